"""The report, the summaries and the comparison of a book in several currencies, under the daily formula."""

import re
from pathlib import Path

import numpy as np
import pytest
import yaml
from report import reading
from report.reading import headlines, number

import cva_cli
from cva_cli.cli.terminal_summaries import print_summaries
from cva_cli.jobs.outcome import Outcome
from cva_cli.jobs.plans import plan_run, plan_sensitivities
from cva_cli.output.diff import compare
from cva_cli.output.report.page import render_report

EXAMPLE = Path(cva_cli.__file__).parent / "cli" / "examples" / "two_currencies"


def read(name):
    return yaml.safe_load((EXAMPLE / f"{name}.yaml").read_text())


@pytest.fixture(scope="module")
def content():
    """Two of the example's trades, with sterling as a third currency and with the dollar's volatilities fitted."""
    run, market, portfolio = read("run"), read("market"), read("portfolio")
    forward = portfolio["trades"][1]
    sterling = forward | {"id": "G", "counterparty": "Borealis", "netting_set": "G", "sell_currency": "GBP"}
    market["curves"] = {
        name: {"zero_rates": {"1Y": rate, "5Y": rate}}
        for name, rate in [("ESTR", 0.02), ("SOFR", 0.04), ("SONIA", 0.04)]
    }
    market |= {"discounting": {"EUR": "ESTR", "USD": "SOFR", "GBP": "SONIA"}, "fx": {"EURUSD": 1.15, "EURGBP": 0.86}}
    market["fx_volatilities"] = {"EURUSD": {"6M": "7%", "2Y": "8%"}}
    market["swaption_volatilities"] = {"SOFR": {"type": "normal", "quotes": {"1Y": {"2Y": "90bp", "3Y": "99bp"}}}}
    run["model"]["rates"] |= {"USD": {"mean_reversion": 0.05, "calibrate": {"to": "swaptions"}}}
    run["model"]["rates"] |= {"GBP": {"mean_reversion": 0.05, "volatility": 0.01}}
    run["model"]["fx"] = {"EURUSD": {"calibrate": {"to": "fx_options"}}, "EURGBP": {"volatility": 0.06}}
    trades = [
        forward,
        sterling | {"buy_currency": "GBP", "buy_amount": 4e6, "sell_currency": "USD", "sell_amount": 5.4e6},
    ]
    # The forwards' exposure peaks just before they are paid, which is long after the last date before that.
    run |= {"simulation": {"paths": 512, "grid": ["3M", "18M"]}, "limits": {"Acme": 1e6}}
    return run | {"market": market, "portfolio": {"trades": trades}}


@pytest.fixture(scope="module")
def folder(publish, content):
    return publish(content, plan_run, plan_sensitivities)


@pytest.fixture(scope="module")
def sections(folder):
    return reading.sections(folder)


def test_the_page_has_no_holes(folder):
    text = re.sub(r"<[^>]*>", " ", render_report(folder.manifest, folder.tables))
    assert not re.search(r"\b(nan|inf|NaT)\b", text)
    assert "and the other amounts are in EUR" in text and "Short rate of EUR" in text


def test_peaks_between_the_dates_are_shown(folder, sections):
    cva, [limit, *_] = folder.tables["cva"].to_pandas(), folder.tables["limits"].to_pylist()
    on_the_grid = folder.tables["portfolio_exposure"].to_pandas().pfe_95.max()
    assert number(headlines(sections["Summary"])["Largest peak PFE 95%"]) == round(cva.peak_pfe_95.max())
    assert number(headlines(sections["Summary"])["Peak PFE 95%"]) == round(on_the_grid)
    chart = next(chart for chart in sections["Exposure by counterparty"].charts if chart.title == "Acme")
    lines = {series.label: series for series in chart.series}
    assert list(lines["Its peak on any day"].y) == [limit["peak_pfe"]]
    assert 0.8 < lines["Its peak on any day"].x[0] < 1.01 and limit["peak_pfe"] > 1.5 * max(lines["PFE 95%"].y)
    assert f"PFE 95% reaches {limit['peak_pfe']:,.0f}" in chart.note


def test_each_risk_adds_up_over_its_currencies(folder, sections, capsys):
    table, section = folder.tables["sensitivities"].to_pandas(), sections["Sensitivities"]
    whole = table[table.total | (table.risk == "fx")].query("name != 'all'").groupby("risk").cva_change.sum()
    labels = {"fx": "Foreign currencies +1%", "volatility": "Volatility +1 bp", "fx_volatility": "FX volatility +1 bp"}
    for risk, label in labels.items():
        assert number(headlines(section)[label]) == pytest.approx(whole[risk], rel=1e-3)
    charts = {chart.title: chart for chart in section.charts}
    assert charts["Each currency +1% against EUR"].categories == ["GBP", "USD"]
    assert np.sum(charts["Each currency +1% against EUR"].series[0].y) == pytest.approx(whole.fx)
    assert charts["EURUSD volatility +1 bp"].categories == ["6M", "2Y"]

    print_summaries(Outcome({"sensitivities": folder.tables["sensitivities"]}, None))
    lines = capsys.readouterr().out.splitlines()
    totals = next(line for line in lines if line.startswith("Total")).split()[1:]
    assert "FX +1%" in lines[1] and number(totals[1]) == pytest.approx(whole.fx, abs=0.5)


def test_volatilities_of_each_type_keep_their_own_units(folder, sections, capsys):
    section = sections["Calibration"]
    charts = {chart.title: chart for chart in section.charts}
    assert list(charts["FX option volatilities, EURUSD"].series[1].y) == pytest.approx([7, 8])
    assert list(charts["Swaption volatilities, USD"].series[1].y) == pytest.approx([90, 99])
    assert [table.title for table in section.tables] == [
        f"Largest misses in {kind} volatilities" for kind in ("normal", "lognormal")
    ]
    print_summaries(Outcome({"calibration": folder.tables["calibration"]}, None))
    assert re.search(r"EURUSD +fx_option 2Y +8.000%", capsys.readouterr().out)


def test_a_comparison_names_the_one_correlation_that_moved(publish, content, folder):
    moved = [["USD", "EUR", 0.6], ["USD", "EURUSD", -0.1], ["EUR", "EURUSD", 0.1]]
    changes = compare(folder, publish(content | {"model": content["model"] | {"correlations": moved}}))["diff_inputs"]
    rows = zip(changes["kind"], changes["name"], changes["old"], changes["new"], strict=True)
    assert [row[1:] for row in rows if row[0] == "setting"] == [("model.correlations[EURUSD, USD]", "-0.3", "-0.1")]
