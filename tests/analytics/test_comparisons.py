"""Sensitivities, stress and what-if against the difference of two separate runs."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from books import (
    HULL_WHITE,
    MODELS,
    cap,
    case_of,
    changed,
    cva,
    frames,
    funded,
    job,
    load,
    mixed_swaps,
    plus,
    run,
    swap,
)

from cva_cli.analytics.case import prepare_case
from cva_cli.analytics.risk.proposals import proposals_of, touched_by
from cva_cli.analytics.risk.sensitivities import sensitivity_tables
from cva_cli.analytics.risk.stress import stress_tables
from cva_cli.analytics.risk.whatif import whatif_tables
from cva_cli.base.errors import Findings, InputError
from cva_cli.engine.executor import LocalExecutor
from cva_cli.inputs.load import load_inputs
from cva_cli.inputs.load_whatif import load_extra_trades
from cva_cli.inputs.readers.scenarios import load_scenarios

BETA = {"counterparty": "Beta", "netting_set": "B"}
BOOK = [*mixed_swaps(3, years=(2, 3)), *mixed_swaps(2, 2, years=(1, 2), **BETA)]
SMALL = {"paths": 300, "grid": "6M"}
PIECES = HULL_WHITE | {"volatility": {"2Y": 0.01, "5Y": 0.008}}
JOBS = {
    "plain": job(BOOK, model=PIECES, **SMALL),
    "margined, with a cap": job(
        [*BOOK, cap("cap", end="2Y")], model=PIECES, **SMALL, csa={"threshold": 50_000, "independent_amount": -9000}
    ),
    "wrong-way": job(BOOK, model=PIECES, **SMALL, cva={"wrong_way": {"Acme": {"type": "hazard_link", "b": 1e-6}}}),
    "market model": job(BOOK, model=MODELS["lmm_factors"], **SMALL),
    "every day": job(
        [trade | {"end": "18M" if trade["counterparty"] == "Acme" else "1Y"} for trade in BOOK],
        model=PIECES,
        **SMALL,
        csa={"threshold": 50_000},
        cva={"formula": "daily", "wrong_way": {"Beta": {"type": "copula", "correlation": 0.3}}},
    ),
}


def zero_rates(curve, *pillar):
    return ("market", "curves", curve, "zero_rates", *pillar)


@pytest.mark.parametrize("name", JOBS)
def test_each_kind_of_sensitivity_is_the_difference_of_two_runs(name):
    content, acme = JOBS[name], ("market", "credit", "Acme")
    table = frames(sensitivity_tables(case_of(content), LocalExecutor(2), Findings(), bump=True))["sensitivities"]
    found = table.query("counterparty == 'Acme'").set_index(["risk", "name", "bucket"]).cva_change
    bumps = {
        ("rate", "ESTR", "3Y"): [zero_rates("ESTR", "3Y")],
        ("rate", "EURIBOR-6M", "1Y"): [zero_rates("EURIBOR-6M", "1Y")],
        ("rate", "EURIBOR-3M", "parallel"): [zero_rates("EURIBOR-3M")],
        ("rate", "all", "parallel"): [zero_rates(curve) for curve in content["market"]["curves"]],
        ("credit_spread", "Acme", "1Y"): [(*acme, "cds", "1Y")],
        ("credit_spread", "Acme", "parallel"): [(*acme, "cds")],
        ("recovery", "Acme", "all"): [(*acme, "recovery")],
    }
    if content["model"] is PIECES:
        bumps["volatility", "hull_white", "2Y"] = [("model", "volatility", "2Y")]
        bumps["volatility", "hull_white", "parallel"] = [("model", "volatility")]
    alone = with_trades(content, [trade for trade in content["portfolio"]["trades"] if trade["counterparty"] == "Acme"])
    base = cva(alone).Acme
    # The days between are in single precision. Under wrong-way risk a run and a repricing agree to eight digits.
    rounding = {"every day": 1e-6 * base, "wrong-way": 1e-8 * base}.get(name, 1e-6)
    for bump, places in bumps.items():
        step = 0.01 if bump[0] == "recovery" else 1e-4
        other = changed(alone, *((keys, plus(step)) for keys in places))
        assert found[bump] == pytest.approx(cva(other).Acme - base, rel=1e-6, abs=rounding), bump
    buckets = table.query("not total and risk == 'rate'").groupby(["counterparty", "name"]).cva_change.sum()
    totals = table.query("total and risk == 'rate'").set_index(["counterparty", "name"]).cva_change
    np.testing.assert_allclose(buckets, totals[buckets.index], rtol=0.05, atol=0.5)


@pytest.mark.parametrize("name", JOBS)
def test_stress_is_a_run_on_the_stressed_inputs(name):
    content, curves = JOBS[name] | {"limits": {"Acme": 1.5e6, "Beta": 1e9}}, JOBS[name]["market"]["curves"]
    credit = [("market", "credit", "Acme", "cds"), ("market", "credit", "Beta", "hazard_rate")]
    volatilities = (
        [("model", "volatility")] if content["model"] is PIECES else [("model", "volatility", k) for k in "abd"]
    )
    others = {
        "up": changed(content, *((zero_rates(curve), plus(0.01)) for curve in curves)),
        "crisis": changed(content, *((keys, lambda value: 1.5 * value) for keys in credit + volatilities)),
    }
    scenarios = [{"name": "up", "rates": {"shift": "100bp"}}]
    scenarios += [{"name": "crisis", "credit_spreads": {"scale": 1.5}, "volatility": {"scale": 1.5}}]
    file = load({"scenarios": scenarios}, lambda path: load_scenarios(path, Findings()))
    table = frames(stress_tables(case_of(content), file, LocalExecutor(2), Findings()))["stress"]
    for scenario, other in others.items():
        rows, plain = table[table.scenario == scenario], run(other)
        expected = plain["cva"].cva.to_numpy()
        np.testing.assert_allclose(rows.peak_pfe_95, plain["cva"].peak_pfe_95, rtol=1e-6)
        assert rows.breached.tolist() == plain["limits"].breached.tolist()
        np.testing.assert_allclose(rows.cva, expected, rtol=1e-6 if name == "every day" else 1e-7)
        np.testing.assert_allclose(rows.cva_change, expected - cva(content), rtol=1e-4 if name == "every day" else 1e-6)


def whatif(content, added, removed=(), findings=None, netting_sets=()):
    findings = findings or Findings()
    inputs = load(content, lambda path: load_inputs(path, [], findings))
    trades, _ = load({"trades": added}, lambda path: load_extra_trades(path, inputs, removed, findings))
    proposals = proposals_of(inputs, trades, removed, netting_sets, findings)
    case = prepare_case(inputs, findings, focus=touched_by(proposals))
    return frames(whatif_tables(case, proposals, LocalExecutor(1), findings))["whatif"].set_index("counterparty")


def with_trades(content, trades):
    return content | {"portfolio": content["portfolio"] | {"trades": trades}}


@pytest.mark.parametrize("name", JOBS)
def test_what_if_is_the_difference_of_two_runs(name):
    """The new trade outlives the book, so the two runs do not even share their grid."""
    content, new = JOBS[name], swap("new", end="4Y", start=date(2026, 9, 1))
    trades = [trade for trade in content["portfolio"]["trades"] if trade["id"] != BOOK[0]["id"]]
    before, after = (
        {column: cva(side, column).Acme for column in ("cva", "peak_pfe_95")}
        for side in (content, with_trades(content, [*trades, new]))
    )
    table = whatif(content, [new], [BOOK[0]["id"]])
    assert table.index.tolist() == ["Acme"]
    assert table.incremental_cva.Acme == pytest.approx(after["cva"] - before["cva"], rel=1e-10)
    assert table.peak_pfe_95_change.Acme == pytest.approx(after["peak_pfe_95"] - before["peak_pfe_95"])


@pytest.mark.parametrize("name", ["market model", "every day"])
def test_a_trade_in_several_netting_sets_costs_what_it_does_in_a_run_with_each(name):
    """The book outlives the trade, so all share one simulation; and its longest trade is another name's."""
    content = JOBS[name] | {"default_limit": 3e6, "simulation": {"paths": 128, "grid": "6M"}}
    new = swap("new", end="6M", index="ESTR", lookback=2)
    content["market"] = content["market"] | {
        "credit": content["market"]["credit"] | {"Far": {"recovery": 0, "hazard_rate": 0}}
    }
    far = [swap("long", end="4Y"), swap("broken", end="20Y", break_date=date(2027, 7, 2)), swap("short", end="1Y")]
    trades = [*content["portfolio"]["trades"], *(trade | {"counterparty": "Far", "netting_set": "F"} for trade in far)]
    table = whatif(with_trades(content, trades), [new], netting_sets=["B", "isda"])
    assert table.netting_set.to_dict() == {"Beta": "B", "Acme": "ISDA"}
    old = run(with_trades(content, trades))
    for counterparty, row in table.iterrows():
        placed = new | {"counterparty": counterparty, "netting_set": row.netting_set}
        before, after = (
            (tables["cva"].merge(tables["limits"], on="counterparty").set_index("counterparty").loc[counterparty])
            for tables in (old, run(with_trades(content, [*trades, placed])))
        )
        assert [row.cva_before, row.incremental_cva, row.incremental_dva] == pytest.approx(
            [before.cva, after.cva - before.cva, after.dva - before.dva], rel=1e-8
        )
        assert [row.utilisation_before, row.utilisation_after] == pytest.approx([before.utilisation, after.utilisation])


def under_margin(**margin):
    """Acme has one set under initial margin, and one without a CSA."""
    trades = [swap("old", end="3Y"), swap("open", end="3Y", netting_set="Open", side="receiver")]
    content = job(trades, csa={"initial_margin": margin}, paths=256, grid="6M")
    return funded(content, {"borrowing_spread": 0.009, "lending_spread": {"1Y": 0.004, "4Y": 0.005}})


@pytest.mark.parametrize("margin", [{"level": 0.99}, {"method": "schedule"}])
def test_what_if_quotes_the_funding_of_a_trade_in_each_netting_set(margin):
    content, new, figures = under_margin(**margin), swap("new", end="2Y"), ["cva", "fca", "fba", "mva"]
    table, before = whatif(content, [new], netting_sets=["ISDA", "Open"]), run(content)["cva"][figures].iloc[0]
    for _, row in table.iterrows():
        trades = [*content["portfolio"]["trades"], new | {"netting_set": row.netting_set}]
        change = run(with_trades(content, trades))["cva"][figures].iloc[0] - before
        assert [row[f"incremental_{name}"] for name in figures] == pytest.approx(change.tolist(), rel=1e-6, abs=1e-6)
        assert row.incremental_total == pytest.approx(change.cva + change.fca - change.fba + change.mva, rel=1e-6)
        assert row.total_spread / row.incremental_total == pytest.approx(row.running_spread / row.incremental_cva)
    assert table.incremental_mva.iloc[0] > 0


def test_a_scenario_moves_the_funding_spreads():
    content, figures = under_margin(level=0.99), ["fca", "fba", "mva"]
    scenarios = [{"name": "steeper", "funding_spreads": {"shift": {"1Y": "10bp", "4Y": "100bp"}}}]
    file = load({"scenarios": scenarios}, lambda path: load_scenarios(path, Findings()))
    table = frames(stress_tables(case_of(content), file, LocalExecutor(1), Findings()))["stress"]
    content["market"]["funding"] = {"borrowing_spread": {"1Y": 0.01, "4Y": 0.019}}
    content["market"]["funding"]["lending_spread"] = {"1Y": 0.005, "4Y": 0.015}
    np.testing.assert_allclose(table[figures], run(content)["cva"][figures], rtol=1e-7)
    del content["market"]["funding"]
    with pytest.raises(InputError, match="funding_spreads has nothing to move"):
        stress_tables(case_of(content), file, LocalExecutor(1), Findings())


def test_the_running_spread_pays_for_a_new_counterpartys_cva():
    row = whatif(job(BOOK[:3]), [swap("new", **BETA)]).loc["Beta"]
    days = (
        pd.to_datetime(["2027-07-02", "2028-07-03", "2029-07-02", "2030-07-02", "2031-07-02"])
        - pd.Timestamp("2026-06-30")
    ).days
    annuity = 1e7 * case_of(job(BOOK)).market.discount.discount(days.to_numpy()) @ np.exp(-0.03 * days / 365)
    assert row.cva_before == 0
    assert row.running_spread * annuity == pytest.approx(row.incremental_cva, rel=1e-3)


def test_what_if_warns_of_a_limit_that_it_would_break():
    findings = Findings()
    whatif(job(BOOK, limits={"Acme": {"pfe": 1e7, "level": 0.99}}), [swap("new", notional=1e9)], findings=findings)
    assert any("Acme would be over its PFE limit" in warning for warning in findings.warnings)


def test_a_credit_bump_that_cannot_go_up_goes_down_or_is_left_out():
    content, findings = job(BOOK, paths=64), Findings()
    content["market"]["credit"] |= {"Acme": {"recovery": 0.4, "cds": {"1Y": 0, "5Y": 0}}}
    content["market"]["credit"]["Beta"]["recovery"] = 0.995
    table = frames(sensitivity_tables(case_of(content), LocalExecutor(1), findings))["sensitivities"]
    recovery = table.query("counterparty == 'Beta' and risk == 'recovery'").cva_change.item()
    assert recovery == pytest.approx(-2 * cva(content).Beta)
    assert table.query("counterparty == 'Acme' and risk == 'credit_spread'").bucket.tolist() == ["5Y", "parallel"]
    assert "Acme's credit curve cannot take a bump of credit_spread at 1Y" in findings.warnings[0]


def test_a_shift_that_falls_between_a_curves_pillars_is_warned_of():
    scenarios, findings = [{"name": "kink", "rates": {"shift": {"3Y": 0, "4Y": "100bp", "5Y": 0}}}], Findings()
    file = load({"scenarios": scenarios}, lambda path: load_scenarios(path, findings))
    stress_tables(case_of(job(BOOK, paths=64)), file, LocalExecutor(1), findings)
    assert "too few pillars" in findings.warnings[0]
