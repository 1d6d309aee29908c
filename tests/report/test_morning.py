"""The report's sections on moves, limits and proposals show their tables' figures."""

from functools import partial

import numpy as np
import pytest
from books import job, swap
from report.reading import number, sections

from cva_cli.jobs.explain_plan import plan_explain
from cva_cli.jobs.plans import plan_run, plan_stress, plan_whatif
from cva_cli.output.diff import compare
from cva_cli.output.report.charts import chart_style, draw

NAMES = [f"C{number}" for number in range(8)]  # the first has the smallest CVA


def content(notional, **run):
    trades = [
        swap(name, counterparty=name, netting_set=None, notional=notional * (1 + k)) for k, name in enumerate(NAMES)
    ]
    content = job(trades, paths=128, grid="1Y", **run)
    content["market"]["credit"] |= {name: {"recovery": 0.4, "hazard_rate": 0.02} for name in NAMES}
    return content


@pytest.fixture(scope="module")
def folder(publish):
    old = content(1e6)
    old["market"]["credit"]["C7"]["hazard_rate"] = 0.05
    limits = {"C0": {"pfe": {"1Y": 1e6, "3Y": 20_000}}, "C1": 0, "C2": 1e6}
    scenarios = publish.write({"scenarios": [{"name": "Up", "rates": {"shift": "500bp"}}]})
    proposed = publish.write({"trades": [swap("Big", counterparty="C2", netting_set=None, notional=1e8)]})
    return publish(
        content(2e6, limits=limits),
        plan_run,
        lambda request: plan_explain(publish.write(old), request, singly=3),
        partial(plan_stress, scenarios_file=scenarios),
        partial(plan_whatif, sources=[proposed], removed=["C1"]),
    )


def cells(table):
    return {column.heading: column.cells for column in table.columns}


def axes_of(chart):
    with chart_style(""):
        return draw(chart).axes[0]


def test_each_bar_of_the_waterfall_starts_where_the_last_ended(folder):
    causes = folder.tables["explain"].to_pandas().groupby("cause", sort=False).cva_change.sum().to_numpy()
    bars = sorted(axes_of(sections(folder)["Why CVA moved"].charts[0]).patches, key=lambda bar: bar.get_x())
    assert causes.min() < 0 < causes.max()
    assert [1e3 * bar.get_height() for bar in bars] == pytest.approx([*causes, causes.sum()])
    assert [1e3 * bar.get_y() for bar in bars] == pytest.approx([0, *np.cumsum(causes)[:-1], 0])


def test_every_breach_is_charted_with_its_limit_however_small_its_cva(folder):
    charts = {chart.title: chart.series for chart in sections(folder)["Limits"].charts}
    assert charts.keys() == {"C0", "C1"}
    steps = next(series for series in charts["C0"] if series.label == "Limit on PFE 95%")
    assert list(steps.y) == [1e6, 1e6, 20_000, 20_000, 0, 0]
    assert list(steps.x[:5]) == pytest.approx([0, 1, 1, 3, 3], abs=0.01)


def test_chosen_counterparties_are_charted_on_one_scale(folder):
    charts = sections(folder, ["C3", "C7"])["Exposure by counterparty"].charts
    assert [chart.title for chart in charts] == ["C3", "C7"]
    small, large = ((axes.get_ylim(), axes.get_xlim(), axes.get_ylabel()) for axes in map(axes_of, charts))
    assert small == large


def test_trades_are_named_with_their_side_size_and_maturity(folder):
    largest = cells(sections(folder)["Largest trades"].tables[0])
    assert [largest[key][0] for key in ("Trade", "Side", "Notional", "Maturity")] == [
        "C7",
        "payer",
        "16,000,000",
        "2031-07-02",
    ]
    trades, *_, limits = map(cells, sections(folder)["What if"].tables)
    assert (trades["Action"], trades["Trade"]) == (["add", "remove"], ["Big", "C1"])
    assert (limits["Counterparty"], limits["Breach"]) == (["C2", "C1"], ["new", "cured"])


def test_a_breach_that_a_scenario_causes_comes_first(folder):
    breaches = cells(sections(folder)["Stress"].tables[-1])
    assert (breaches["Counterparty"][0], breaches["Breach"]) == ("C2", ["new", "already", "already"])


def test_funding_and_initial_margin_are_shown_and_compared(publish):
    def funded(spread):
        content = job([swap("A", end="2Y")], csa={"threshold": 1e5, "initial_margin": {}}, paths=128, grid="6M")
        content["market"]["funding"] = {"borrowing_spread": spread, "lending_spread": 0.005}
        return publish(content)

    old, new = funded(0.01), funded(0.02)
    totals = new.tables["cva"].to_pylist()[0]
    shown = {each.label: number(each.figure) for each in sections(new)["Summary"].headlines}
    assert [shown[name] for name in ("FCA", "FBA", "MVA")] == pytest.approx(
        [totals[name] for name in ("fca", "fba", "mva")], rel=1e-3
    )
    (chart,) = sections(new)["Funding and initial margin"].charts
    assert list(chart.series[0].y) == new.tables["portfolio_exposure"]["expected_initial_margin"].to_pylist()
    changes = compare(old, new)["diff"]
    assert changes["initial_margin_old"][0] == changes["initial_margin_new"][0] == np.asarray(chart.series[0].y)[0] > 0
    assert (changes["mva_change"][0], changes["fba_change"][0]) == pytest.approx((totals["mva"] / 2, 0), rel=1e-3)
