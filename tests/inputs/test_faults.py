from pathlib import Path

import pytest

from cva_cli.market.market import build_market

CAP = "{id: C, type: cap, counterparty: Acme, notional: 1e6, end: 5Y, index: ESTR, %s}"
CSA = "portfolio.netting_sets.ISDA.csa="


@pytest.mark.parametrize(
    ("file", "old", "new", "start", "said"),
    [
        ("run", "paths", "pahts", "4: simulation.pahts", "'paths'"),
        ("run", "simulation", "simulations", "4: simulations", "'simulation'"),
        ("run", "grid: 3M", "grid: 3M, grid: 6M", "4", "'grid' is repeated"),
        ("run", "1000", "true", "4: simulation.paths", "not a number"),
        ("run", "1000", "10,000", "4: simulation.000", "without commas"),
        ("run", "1000", "10.5", "4: simulation.paths", "whole number"),
        ("run", "3M", "0M", "4: simulation.grid", "no length"),
        ("run", "0.8%", "0.8", "3: model.volatility", "Write 0.8%"),
        ("run", "0.8%", "-1%", "3: model.volatility", "negative"),
        ("run", "mean_reversion: 0.03, ", "", "3: model", "mean_reversion is missing"),
        ("run", "hull_white", "hul_white", "3: model.type", "'hull_white'"),
        ("run", "market.yaml", "gone.yaml", "1: market", "cannot read gone.yaml"),
        ("run", "market.yaml", "[", "3", "not valid YAML"),
        ("run", "market.yaml", "!!python/name:os.system ''", "1", "tag"),
        ("run", "simulation", "---\nsimulation", "5", "second document"),
        ("market", "2.6%", ".nan", "3: curves.ESTR.zero_rates.10Y", "not a number"),
        ("market", "2%, 10Y: 2.6%", "2,0%, 10Y: 2.6%", "3: curves.ESTR.zero_rates.1Y", "decimal point"),
        ("portfolio", "id: S2", "id: S2\n    netting_set: None", "7: trade S2", "placeholder"),
        ("market", "10Y", "1y", "3: curves.ESTR.zero_rates.1y", "twice"),
        ("market", "2.2%}", "2.2%}, discount_factors: {1Y: 0.9}", "4: curves.EURIBOR-6M", "exactly one"),
        ("market", "2.18%", "2.18", "7: fixings.EURIBOR-6M.2026-03-12", "Write 2.18%"),
        ("market", "recovery: 25%", "recovery: 25", "10: credit.Müller.recovery", "Write 25%"),
        ("market", "recovery: 25%", "recovery: 100%", "10: credit.Müller.recovery", "below 1"),
        ("market", "80bp", "-80bp", "9: credit.Acme.cds.1Y", "negative"),
        ("market", "0.99", "1.01", "11: credit.Bank.survival.1Y", "1.01"),
        ("market", "2026-06-30", "2026-06-31", "1: valuation_date", "not a date"),
        ("portfolio", "-0.25%", "2.5", "14: trade S2, fixed_rate", "Write 2.5%"),
        ("portfolio", "1250", "-1250", "11: trade S2, notional", "negative"),
        ("portfolio", "1250", "\n      2027-04-03: 5\n      2028-04-03: x", "13: trade S2, notional", "'x'"),
        ("portfolio", "    side: receiver\n", "", "7: trade S2, side", "missing"),
        ("portfolio", "start: 2027-04", "strat: 2027-04", "12: trade S2", "'start'"),
        ("portfolio", "2032-04-05", "2027-04-03", "13: trade S2, end", "not after the start"),
        ("portfolio", "index: ESTR", "index: ESTR\n    position: short", "16: trade S2, position", "does not apply"),
        ("portfolio", "id: S2", "id: S1", "7: trade S1", "repeated from portfolio.yaml:5"),
        ("portfolio", "id: S2", "id: ISDA", "7: trade ISDA", "no netting_set"),
        ("portfolio", "id: S2", "id: S2\n    netting_set: ISDA", "7: trade S2", "two counterparties"),
        ("portfolio", "Müller", "Muller", "7: trade S2", "write 'Müller'"),
        ("portfolio", "Müller", "Bank", "7: trade S2", "own_name"),
        ("portfolio", "own_name: Bank", "own_name: Us", "1: own_name", "no entry under credit"),
        ("portfolio", "trades:", "  - {id: ISDA, counterparty: Acme}\ntrades:", "4: netting_sets.ISDA", "repeated"),
        ("portfolio", "csa: {threshold: 1000}", "csa: ", "3: netting_sets.ISDA.csa", "mapping is needed"),
    ],
)
def test_fault_names_its_place(job, file, old, new, start, said):
    job.edit(f"{file}.yaml", old, new)
    fault = job.fault()
    assert fault.startswith(f"{file}.yaml:{start}: ")
    assert said in fault


@pytest.mark.parametrize(
    ("override", "said"),
    [
        *[
            (f"{CSA}{{{key}: -1}}", "negative")
            for key in ("threshold", "own_threshold", "minimum_transfer", "rounding")
        ],
        (CSA + "{haircut: 100%}", "below 1"),
        (CSA + "{margin_period: -10BD}", "not a tenor"),
        (CSA + "{call_frequency: 0D}", "no length"),
        (CSA + "{call_frequency: 13M}", "one year"),
        (CSA + "{posting: own_only, threshold: 5}", "counterparty never posts"),
        (CSA + "{posting: own_only, balance: 5}", "counterparty never posts"),
        (CSA + "{posting: counterparty_only, own_threshold: 5}", "we never post"),
        (CSA + "{posting: counterparty_only, balance: -5}", "we never post"),
        ("cva.wrong_way.Acme={type: copula, correlation: 1.5}", "at most 1"),
        ("cva.wrong_way.Acne={type: copula, correlation: 0}", "write 'Acme'"),
        ("limits.Bank=5", "unknown counterparty"),
        ("exposure.pfe_levels=[95]", "Write 95%"),
        ("exposure.pfe_levels=[0.95, 95%]", "twice"),
        ("simulation.grid=[{step: 1M}, {step: 1Y}]", "until is missing"),
        ("output.paths=1001", "Export fewer"),
        ("market.cap_volatilities.ESTR={type: normal, quotes: {1Y: 0.8}}", "Write 0.8%"),
        ("market.curves.ESTR={quotes: {fras: {7x1: 1%}}}", "FRA"),
        (f"portfolio.trades=[{CAP % 'spread: 0'}]", "trade C, strike: strike is missing"),
        (f"portfolio.trades=[{CAP % 'strike: 2%, side: payer'}]", "side does not apply to a cap"),
        ("portfolio.trades.S2.type=swaption", "exercise is missing"),
        ("portfolio.trades=[]", "no trades"),
        ("simulation.pahts=5", "--set simulation.pahts: simulation.pahts: unknown key"),
        ("simulation.pahts=null", "unknown key"),
        ("simulation.paths", "KEY=VALUE"),
        ("simulation.paths.x=1", "has no keys"),
        ("portfolio.trades.S9.end=1Y", "no item 'S9'"),
    ],
)
def test_bad_terms(job, override, said):
    assert said in job.fault(override)


def test_every_fault_at_once_and_the_remainder_is_sound(job):
    job.edit("run.yaml", "0.8%", "x")
    job.edit("run.yaml", "3M", "x")
    job.edit("market.yaml", "2.2%", "x")
    job.edit("market.yaml", "80bp", "x")
    job.edit("portfolio.yaml", "1000", "x")
    job.edit("portfolio.yaml", "1250", "x")
    job.edit("portfolio.yaml", "-0.25%", "x")
    wrong_way = "cva.wrong_way={Acme: {type: copula, correlation: 2}, Nobody: {type: copula, correlation: 0}}"
    inputs = job.remainder(wrong_way)
    assert len(job.findings.faults) == 9
    assert {("curves", "EURIBOR-6M"), ("credit", "Acme")} <= inputs.rejected
    assert (list(inputs.market.curves), list(inputs.market.credit)) == (["ESTR"], ["Müller", "Bank"])
    assert [trade.id for trade in inputs.trades] == ["S1"]


def test_decimal_commas_are_not_called_repeated_keys(job):
    job.edit("market.yaml", "2%, 10Y: 2.6%", "2,0%, 10Y: 3,0%")
    faults = job.faults()
    assert "'2,0%' is split at its comma" in faults[0]
    assert not any("repeated" in fault for fault in faults)


def test_a_non_breaking_space_is_a_space(job):
    market = job.load().market
    job.edit("market.yaml", "  Acme: {recovery: ", "\xa0\xa0Acme:\xa0{recovery:\xa0")
    assert job.load().market == market


def test_an_unreadable_portfolio_does_not_hide_the_curves(job):
    job.write("portfolio.yaml", "trades: [")
    job.edit("market.yaml", "160bp", "1bp")
    build_market(job.remainder(), job.findings)
    assert [Path(fault.place.file).stem for fault in job.findings.faults] == ["portfolio", "market"]


def test_an_unreadable_market_does_not_hide_the_portfolio(job):
    job.write("market.yaml", "")
    job.edit("portfolio.yaml", "1250", "x")
    assert [fault.split(":")[0] for fault in job.faults()] == ["market.yaml", "portfolio.yaml"]


@pytest.mark.parametrize(
    ("override", "said"),
    [
        ("portfolio.trades.S2.fixed_rate=0.54", "54% in trade S2"),
        ("market.curves.ESTR.zero_rates.1Y=0.3", "30% in curve ESTR"),
        ("portfolio.trades.S2.fixed_rate=0.2", "20% in trade S2"),
        ("market.curves.ESTR.zero_rates={1Y: -0.2, 10Y: 0.1}", "-20% in curve ESTR. "),
        ("market.curves.ESTR={discount_factors: {1Y: 2%, 2Y: 2.1%}}", "391.2% in curve ESTR at 1Y and 1 more"),
        ("market.credit.Müller.hazard_rate=0.8", "80% in the credit of Müller"),
        ("market.credit.Acme.cds={5Y: 0.7, 10Y: 0.8}", "70% in the credit of Acme and 1 more"),
        ("market.credit.Bank.survival={2027-06-30: 0.01}", "460.5% in the credit of Bank"),
        ("model.mean_reversion=3", "300%"),
        ("portfolio.trades.S1.netting_set=ISDB", "not used, unless by a what-if: ISDA"),
    ],
)
def test_likely_slips_get_a_warning(job, override, said):
    job.load(override)
    [warning] = job.findings.warnings
    assert said in warning
