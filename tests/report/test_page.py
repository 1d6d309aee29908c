import os
import re
import subprocess
import sys
from collections import Counter
from datetime import date
from functools import partial
from html.parser import HTMLParser

import books
import numpy as np
import pytest
from books import CIR, MARKET_MODEL, TODAY, job
from report.reading import column, headlines, number, sections

from cva_cli.jobs.plans import plan_calibration, plan_checks, plan_run, plan_sensitivities, plan_stress, plan_whatif
from cva_cli.output.arrow_tables import arrow_table
from cva_cli.output.diff import compare
from cva_cli.output.folder import Folder
from cva_cli.output.report import cells
from cva_cli.output.report.blocks import Chart, Series
from cva_cli.output.report.charts import chart_style, draw
from cva_cli.output.report.page import render_report

MARKUP, MATH, WIDE = '<script>alert("x")</script> & Co', r"_US$ \frac{ $ {{ 7*7 }}", "三菱 بنك " + "Ω" * 100
SCENARIO, TRADE = "<b>up</b>", "<img src=x>"
swap = partial(books.swap, end="2Y", notional=30_000_000)


class Page(HTMLParser):
    def __init__(self, folder):
        super().__init__()
        self.tags, self.attributes, self.texts = Counter(), [], []
        self.html = render_report(folder.manifest, folder.tables)
        self.feed(self.html)

    def handle_starttag(self, tag, attributes):
        self.tags[tag] += 1
        self.attributes += attributes

    def handle_data(self, data):
        self.texts.append(data)


def lines(chart):
    return {series.label: np.asarray(series.y) for series in chart.series}


def small(trades, **run):
    run["cva"] = {"formula": "daily"} | run.get("cva", {})
    return job(trades, **{"paths": 256, "grid": "6M"} | run)


@pytest.fixture(scope="module")
def content():
    trades = [swap("A1"), swap(TRADE, counterparty=MARKUP, netting_set=MATH)]
    trades += [swap(f"T{k}", counterparty=name, netting_set=None) for k, name in enumerate((MATH, WIDE))]
    content = small(
        trades,
        csa={"threshold": 100_000},
        model={"type": "hull_white", "mean_reversion": 0.03, "calibrate": {"to": "swaptions"}},
        exposure={"pfe_levels": [0.9, 0.975]},
        cva={"wrong_way": {MARKUP: {"type": "copula", "correlation": 0.5}}},
        limits={MARKUP: 200_000, "Acme": 1e9},
    )
    market = content["market"]
    for name, pillar in (MARKUP, "3Y"), (MATH, "6M"), (WIDE, date(2030, 6, 28)):
        market["credit"][name] = {"recovery": 0.4, "cds": {pillar: 0.02}}
    quotes = {"1Y": {"2Y": "80bp", "5Y": "85bp"}, "2Y": {"2Y": "90bp", "5Y": "88bp"}}
    market["swaption_volatilities"] = {"EURIBOR-6M": {"type": "normal", "quotes": quotes}}
    return content


@pytest.fixture(scope="module")
def analyses(publish):
    scenarios = publish.write({"scenarios": [{"name": SCENARIO, "rates": {"shift": "100bp"}}]})
    return {
        "Calibration": plan_calibration,
        "Checks": plan_checks,
        "Sensitivities": plan_sensitivities,
        "Stress": partial(plan_stress, scenarios_file=scenarios),
        "What if": partial(plan_whatif, sources=[publish.write({"trades": [swap("New")]})], removed=[TRADE]),
    }


@pytest.fixture(scope="module")
def full(publish, content, analyses):
    folder = publish(content, plan_run, *analyses.values())
    changes = compare(publish(small([swap("A1")])), folder)
    return Folder(folder.manifest, folder.tables | {name: arrow_table(name, t, TODAY) for name, t in changes.items()})


@pytest.fixture(scope="module")
def page(full):
    return Page(full)


def frame(folder, table):
    return folder.tables[table].to_pandas()


def test_the_page_stands_alone(page):
    assert not page.tags.keys() & {"script", "link", "img", "image", "iframe", "object"}
    ids = [value for name, value in page.attributes if name == "id"]
    assert len(ids) == len(set(ids))
    targets = [value for name, value in page.attributes if name.endswith(("href", "src"))]
    assert {*targets, *re.findall(r"url\((.*?)\)", page.html)} <= {f"#{name}" for name in ids}
    assert "@import" not in page.html
    assert not re.search(r"\b(nan|inf|None|NaT)\b", " ".join(page.texts).replace("None is discounted", ""))


def test_names_stay_text(page, full):
    assert {MARKUP, MATH, WIDE, SCENARIO, TRADE} <= set(page.texts)
    assert ("aria-label", MARKUP) in page.attributes
    assert not page.tags["b"]
    assert any(MARKUP in warning for warning in full.manifest["warnings"])
    assert set(full.manifest["warnings"]) <= set(page.texts)


def test_every_section_is_there_and_every_chart_is_drawn_with_its_units(page, full, analyses):
    found = sections(full)
    assert set(found) == {
        *("Summary", "Limits", "Wrong-way risk", "Since the earlier run", "Exposure", "Exposure by counterparty"),
        *("CVA over time", "Largest trades", "Market and model", "Inputs", "Jump to default", *analyses),
    }
    drawings = re.findall("<svg.*?</svg>", page.html)
    charts = [chart for section in found.values() for chart in section.charts]
    for chart, drawing in zip(charts, drawings, strict=True):
        assert f">{chart.x_label}<" in drawing
        assert re.search(r">[^<]*(EUR|%|bp)[^<]*</text>", drawing), chart.title


def test_headlines_and_ranking_are_the_tables_figures(full):
    summary, cva = sections(full)["Summary"], frame(full, "cva").sort_values("cva", ascending=False)
    expected = {
        "CVA": cva.cva.sum(),
        "DVA": cva.dva.sum(),
        "Bilateral CVA": cva.bilateral_cva.sum(),
        "CVA without collateral": cva.cva_uncollateralised.sum(),
        "CVA without wrong-way risk": cva.cva_independent.sum(),
        "Value of the book": cva.npv.sum(),
        "Peak EE": frame(full, "portfolio_exposure").ee.max(),
        "Peak PFE 90%": frame(full, "portfolio_exposure").pfe_90.max(),
        "Peak PFE 97.5%": frame(full, "portfolio_exposure").pfe_97_5.max(),
        "Largest peak PFE 90%": cva.peak_pfe_90.max(),
        "Largest peak PFE 97.5%": cva.peak_pfe_97_5.max(),
    }
    assert {label: number(text) for label, text in headlines(summary).items()} == pytest.approx(expected, abs=0.5)
    assert column(summary.tables[0], "Counterparty") == list(cva.counterparty)
    shown = list(map(number, column(summary.tables[0], "Peak PFE 97.5%")))
    assert shown == pytest.approx(list(cva.peak_pfe_97_5), abs=0.5)


def test_profiles_are_their_own_counterpartys(full):
    charts = {chart.title: lines(chart) for chart in sections(full)["Exposure by counterparty"].charts}
    profiles = dict(list(frame(full, "counterparty_exposure").groupby("counterparty")))
    for name, label, values in [
        ("Acme", "EE without collateral", profiles["Acme"].ee_uncollateralised),
        ("Acme", "PFE 97.5%", profiles["Acme"].pfe_97_5),
        (MATH, "ENE (below zero)", -profiles[MATH].ene),
        (MARKUP, "EE given default", profiles[MARKUP].ee_given_default),
    ]:
        np.testing.assert_array_equal(charts[name][label], values)
    assert set(charts[MARKUP]["Limit on PFE 95%"]) == {200_000}
    assert set(charts[WIDE]) == {"PFE 90%", "PFE 97.5%", "EE", "ENE (below zero)"}


def test_sensitivities_count_each_bump_once(full):
    section, table = sections(full)["Sensitivities"], frame(full, "sensitivities")
    all_curves = table.cva_change[(table.risk == "rate") & (table.name == "all")].sum()
    assert number(headlines(section)["Rates +1 bp"]) == pytest.approx(all_curves, rel=1e-3)
    rate_bars = sum(lines(chart)[""].sum() for chart in section.charts if "zero rates" in chart.title)
    assert rate_bars == pytest.approx(all_curves, rel=0.02)
    credit = next(chart for chart in section.charts if chart.title == "Credit spreads +1 bp")
    assert credit.categories == ["6M", "1Y", "3Y", "2030-06-28", "5Y"]


def test_breaches_and_failed_checks_are_marked(full):
    limits, without = sections(full)["Limits"].tables
    assert set(column(without, "Counterparty")) == {MATH, WIDE}
    assert (column(limits, "Counterparty"), limits.alerts) == ([MARKUP, "Acme"], [True, False])
    assert len(sections(full)["Checks"].tables) == 1
    checks = full.tables["checks"]
    checks = checks.set_column(checks.column_names.index("passed"), "passed", [np.arange(len(checks)) != 3])
    section = sections(Folder(full.manifest, {"checks": checks}))["Checks"]
    assert f"1 of {len(checks)} failed" in section.introduction
    assert column(section.tables[1], "Date") == [str(checks["date"][3])]


@pytest.mark.parametrize("title", ["Calibration", "Checks", "Sensitivities", "Stress", "What if"])
def test_a_folder_with_one_analysis_alone(publish, content, analyses, title):
    folder = publish(content, analyses[title])
    assert list(sections(folder)) == [title, *["Jump to default"] * (title == "Sensitivities"), "Inputs"]
    assert title in Page(folder).texts


@pytest.mark.parametrize(("model", "charted"), [(CIR, True), (MARKET_MODEL, False)])
def test_variance_is_charted_where_the_model_has_one(publish, model, charted):
    titles = [chart.title for chart in sections(publish(small([swap("A1")], model=model)))["Market and model"].charts]
    assert "Short rate" in titles
    assert ("Variance of the short rate" in titles) == charted


def test_tables_without_rows_are_left_out(full):
    empty = Folder(full.manifest, {name: table.slice(0, 0) for name, table in full.tables.items()})
    assert list(sections(empty)) == ["Inputs"]
    assert "book currency" in Page(empty).texts


def test_a_book_with_one_date(publish):
    folder = publish(small([swap("Old", start=date(2020, 1, 15), end="2Y")]))
    assert len(folder.tables["portfolio_exposure"]) == 1
    assert headlines(sections(folder)["Summary"])["CVA"] == "0"
    assert Page(folder).tags["svg"] > 5


def test_a_selection_is_not_passed_off_as_the_whole_book(publish, content):
    page = Page(publish(content, plan_checks, counterparties=["Acme"]))
    assert "The results of cva check cover only 1 selected counterparty: Acme." in page.texts


def test_a_large_book_charts_the_largest_and_lists_the_rest(publish):
    names = [f"C{k:02}" for k in range(45)]
    content = small([swap(n, counterparty=n, netting_set=None, notional=1e6 * (k + 1)) for k, n in enumerate(names)])
    content["market"]["credit"] |= {name: {"recovery": 0.4, "hazard_rate": 0.02} for name in names}
    folder = publish(content)
    found, largest = sections(folder), names[::-1]
    assert [chart.title for chart in found["Exposure by counterparty"].charts] == largest[:6]
    listed = [column(found[title].tables[0], "Counterparty") for title in ("Summary", "Other counterparties")]
    assert listed == [largest[:20], largest[20:]]
    cumulative, by_year = map(lines, found["CVA over time"].charts)
    total = frame(folder, "cva").cva.sum()
    assert [cumulative["The other 39"][-1], by_year[""].sum()] == pytest.approx([total, total])


@pytest.mark.parametrize(
    ("peak", "label", "drawn"), [(0.17, "EUR", 0.17), (4.2e4, "EUR thousand", 42), (-3e9, "EUR billion", -3)]
)
def test_an_axis_says_how_it_scales_its_amounts(peak, label, drawn):
    with chart_style(""):
        (axes,) = draw(Chart("", "EUR", [Series("", [0, 1], [0, peak], "black")], money=True)).axes
    assert (axes.get_ylabel(), axes.lines[0].get_ydata()[1]) == (label, pytest.approx(drawn))


def test_small_amounts_keep_their_digits_and_bars_share_a_zero():
    assert cells.amounts("", [0.007812, -1e-12, np.nan]).cells == ["0.007812", "0.000000", "\N{EN DASH}"]
    assert cells.amounts("", [1234567.8, -0.2]).cells == ["1,234,568", "0"]
    assert cells.changes("", [3.0, -1.0], bars=True).bars == [(25, 75), (0, 25)]


def test_no_home_no_display_and_another_matplotlibrc_change_nothing(publish, tmp_path):
    folder = publish(small([swap("A1")]), plan_checks)
    path = folder.manifest["inputs"]["run"]["path"].removesuffix(".yaml")
    (tmp_path / "matplotlibrc").write_text("text.usetex: True\nbackend: TkAgg\nlines.marker: x\n")
    environment = {"HOME": str(tmp_path / "matplotlibrc" / "home"), "PATH": os.defpath, "LC_ALL": "C"}
    command = [sys.executable, "-m", "cva_cli", "report", path, "--quiet"]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert (tmp_path / path / "report.html").read_text("utf-8") == render_report(folder.manifest, folder.tables)
