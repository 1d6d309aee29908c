"""SA-CCR from users' files: each type of trade and each term of a CSA against a calculation by hand."""

import math
import re
from dataclasses import replace
from datetime import date
from pathlib import Path
from statistics import NormalDist

import numpy as np
import pytest
import yaml
from books import TODAY, abroad, cap, job, mixed_swaps, run, swap, swaption

from cva_cli.analytics.capital.parameters import parameters_of
from cva_cli.base.errors import InputError

MANUAL = (Path(__file__).parents[2] / "docs" / "reference" / "trades.md").read_text().partition("## Keys")[0]
EXAMPLES = [trade for block in re.findall(r"```yaml\n(.*?)```", MANUAL, re.DOTALL) for trade in yaml.safe_load(block)]
MODEL = {
    "type": "cross_currency",
    "rates": {currency: {"mean_reversion": 0.03, "volatility": 0.01} for currency in ("EUR", "USD", "GBP")},
    "fx": {"EURUSD": {"volatility": 0.08}, "EURGBP": {"volatility": 0.07}},
}
SPOT = "2026-07-02"


def years(day):
    return max((date.fromisoformat(day) - TODAY).days, 0) / 365


def rates(notional, start, end, maturity=None):
    """The effective notional of a long position that is not margined."""
    duration = (math.exp(-0.05 * years(start)) - math.exp(-0.05 * years(end))) / 0.05
    return notional * max(duration, 0.04) * factor(maturity or end)


def factor(maturity):
    return math.sqrt(min(max(years(maturity), 0.04), 1))


def call(forward, strike, expiry, volatility=0.5):
    deviation = volatility * math.sqrt(years(expiry))
    return NormalDist().cdf(math.log(forward / strike) / deviation + deviation / 2)


def forward(start, end, basis):
    """A simple ACT/360 rate on the tests' curves."""
    times, zeros = np.array([0, 365, 1096, 2557]) / 365, np.array([0, 0.02, 0.022, 0.026]) + basis
    first, last = np.interp([years(start), years(end)], times, times * zeros)
    return math.expm1(last - first) / ((years(end) - years(start)) * 365 / 360)


OTHERS = [
    swap("geared", gearing=2, netting_set=None),
    swap("last_period", start=date(2021, 7, 6), netting_set=None),
    swap("dollars", index="SOFR", side="receiver", netting_set=None),
    {"id": "cross", "type": "fx_forward", "end": date(2026, 12, 15)}
    | {"buy_currency": "USD", "buy_amount": 6.5e6, "sell_currency": "GBP", "sell_amount": 5e6},
    {"id": "sold_put", "type": "fx_option", "position": "short", "exercise": date(2027, 1, 13)}
    | {"end": date(2027, 1, 15), "buy_currency": "USD", "buy_amount": 12e6, "sell_currency": "EUR", "sell_amount": 1e7},
    swaption("midcurve", exercise=date(2027, 9, 13), netting_set=None),
    swap("matured", start=date(2019, 7, 8), netting_set=None),
]


@pytest.fixture(scope="module")
def every_type(capital):
    content = abroad(job([trade | {"counterparty": "Acme"} for trade in EXAMPLES + OTHERS], model=MODEL, paths=2))
    return capital(content), run(content | {"simulation": {"paths": 2, "grid": ["1M"]}})["trades"].set_index("trade")


def test_values_are_those_of_a_run(every_type):
    tables, trades = every_type
    assert tables["sa_ccr"].set_index("netting_set").npv.to_dict() == pytest.approx(trades.npv.to_dict(), abs=1e-6)


def test_every_type_of_trade(every_type):
    tables, trades = every_type
    par, parts = trades.par_rate, tables["sa_ccr_trades"]
    amortised = (30e6 * 730 + 20e6 * 731 + 10e6 * 731) / 2192

    def eurusd(delivery):
        carry = np.interp(years(delivery), [0, 1, 1096 / 365], [0, 0.02, 0.022 * 1096 / 365])
        dollars = np.interp(years(delivery), [0, 1, 1826 / 365], [0, 0.04, 0.044 * 1826 / 365])
        return 1.15 * math.exp(dollars - carry - 0.02 * years(SPOT))

    expected = {
        "plain": ("EUR", rates(10e6, SPOT, "2031-07-02")),
        "amortising": ("EUR", -rates(amortised, "2026-09-30", "2032-09-30")),
        "imm_step_up": ("EUR", rates(20e6, "2026-09-16", "2030-09-18")),
        "two_stubs": ("EUR", rates(20e6, "2026-08-03", "2031-04-10")),
        "own_dates": ("EUR", rates(5e6, "2026-10-05", "2027-07-05")),
        "lookback": ("EUR", rates(50e6, "2026-07-15", "2029-07-16")),
        "floored_loan_hedge": ("EUR", rates(30e6, SPOT, "2031-07-02")),
        "fee_and_break": ("EUR", -rates(10e6, SPOT, "2036-07-02")),
        "fra": ("EUR", rates(200e6, "2028-03-15", "2028-09-15")),
        "basis": ("EURIBOR-3M/EURIBOR-6M", -rates(100e6, SPOT, "2032-07-02")),
        "zero_coupon": ("EUR", -rates(10e6, SPOT, "2036-07-02")),
        "cross_currency": ("EURUSD", 115e6 / 1.15),
        "resetting": ("EURUSD", -100e6),
        "european": ("EUR", rates(25e6, "2028-06-13", "2033-06-15") * call(par.european, 0.028, "2028-06-13")),
        "bermudan": ("EUR", rates(25e6, "2027-06-11", "2030-06-17") * (1 - call(par.bermudan, 0.024, "2029-06-13"))),
        "forward": ("EURUSD", -60e6 / 1.15),
        "non_deliverable": ("EURUSD", -11.7e6 / 1.15),
        "fx_swap": ("EURUSD", 11.5e6 / 1.15 * 0.2 - 11.62e6 / 1.15 * factor("2027-01-04")),
        "euro_call": ("EURUSD", 30e6 / 1.15 * call(eurusd("2028-06-15"), 1.2, "2028-06-13", 0.15)),
        "geared": ("EUR", rates(20e6, SPOT, "2031-07-02")),
        "last_period": ("EUR", 10e6 * 0.04 * 0.2),
        "dollars": ("USD", -rates(10e6 / 1.15, SPOT, "2031-07-02")),
        "cross": ("GBPUSD", -5e6 * 1.34 / 1.15 * factor("2026-12-15")),
        "sold_put": (
            "EURUSD",
            12e6 / 1.15 * factor("2027-01-15") * (1 - call(eurusd("2027-01-15"), 1.2, "2027-01-13", 0.15)),
        ),
        "midcurve": ("EUR", rates(10e6, "2028-09-15", "2033-09-15") * call(par.midcurve, 0.025, "2027-09-13")),
    }
    whole = parts[~parts.part.isin(["caplet", "floorlet"])].groupby("trade")
    assert whole.hedging_set.first().to_dict() == {name: each[0] for name, each in expected.items()}
    assert whole.effective_notional.sum().to_dict() == pytest.approx({n: each[1] for n, each in expected.items()})

    def third(trade, part):
        return parts[(parts.trade == trade) & (parts.part == part)].effective_notional.iloc[2]

    quarter, half = ("2027-01-04", "2027-04-02"), ("2028-01-03", "2028-07-03")
    in_quarter, term = rates(20e6, *quarter), forward(*quarter, 0.001)
    assert third("quoted_cap", "caplet") == pytest.approx(
        rates(20e6, *half) * call(forward(*half, 0.002), 0.0275, half[0])
    )
    assert third("collar", "caplet") == pytest.approx(in_quarter * call(term, 0.035, quarter[0]))
    assert third("collar", "floorlet") == pytest.approx(in_quarter * (1 - call(term, 0.015, quarter[0])))
    assert third("overnight_floor", "floorlet") == pytest.approx(
        in_quarter * (call(forward(*quarter, 0), 0.015, quarter[0]) - 1)
    )
    assert third("floored_loan_hedge", "floorlet") == pytest.approx(
        1.5 * in_quarter * (call(term + 0.01, 0.01, quarter[0]) - 1)
    )
    assert {trade["id"] for trade in EXAMPLES} <= {*expected, "quoted_cap", "collar", "overnight_floor"}


def test_the_tables_add_up(every_type):
    tables = every_type[0]
    sets, hedging_sets = tables["sa_ccr"].set_index("netting_set"), tables["sa_ccr_hedging_sets"]
    assert sets.ead.to_numpy() == pytest.approx(1.4 * (sets.replacement_cost + sets.multiplier * sets.add_on))
    assert sets.ead.matured == 0
    add_ons = hedging_sets.groupby("netting_set").add_on.sum()
    assert add_ons.to_dict() == pytest.approx(sets.add_on.drop("matured").to_dict())
    assert add_ons.basis == pytest.approx(0.0025 * rates(100e6, SPOT, "2032-07-02"))
    assert add_ons.forward == pytest.approx(0.04 * 60e6 / 1.15)
    maturities = sets.effective_maturity[["fee_and_break", "european", "fra", "fx_swap"]]
    assert maturities.tolist() == pytest.approx([*map(years, ("2031-07-02", "2028-06-13", "2028-03-15")), 1])


def test_a_cap_weighs_once_in_the_effective_maturity(capital):
    sets = capital(job([cap("C", end="2Y"), swap("S", end="8Y", notional=30e6)]))["sa_ccr"]
    assert sets.effective_maturity[0] == pytest.approx((years("2028-07-03") + 3 * years("2034-07-03")) / 4)


def test_splitting_trades_changes_nothing(capital):
    trades = [*mixed_swaps(4), swaption("O"), cap("C")]
    halves = [t | {"id": f"{t['id']}-{s}", "notional": t["notional"] * s} for t in trades for s in (0.25, 0.75)]
    whole, split = (capital(job(each))["sa_ccr"] for each in (trades, halves))
    assert split.ead[0] == pytest.approx(whole.ead[0])
    assert split.effective_maturity[0] == pytest.approx(whole.effective_maturity[0])


def test_negative_rates(capital):
    trades = [swaption("low", fixed_rate=-0.005), swaption("high", fixed_rate=0.03)]
    rate = run(job(trades, paths=2, grid=["1M"]))["trades"].par_rate[0]

    def deltas(*shifts):
        strikes = zip((0.03, -0.005), shifts, strict=True)
        return pytest.approx([call(rate + shift, strike + shift, "2028-09-13") for strike, shift in strikes])

    derived = capital(job(trades))
    assert derived["sa_ccr_trades"].delta.tolist() == deltas(0.006, 0.006)
    assert "capital.rate_shifts" in derived["warnings"]
    stated = capital(job(trades) | {"capital": {"rate_shifts": {"EUR": "1%"}}})
    assert stated["sa_ccr_trades"].delta.tolist() == deltas(0.01, 0.01)
    assert "rate_shifts" not in stated["warnings"]
    assert capital(job(trades) | {"capital": {"regime": "eu"}})["sa_ccr_trades"].delta.tolist() == deltas(0, 0.006)
    with pytest.raises(InputError, match=r"strike of -0.500%, which this does not lift"):
        capital(job(trades) | {"capital": {"rate_shifts": {"EUR": "0.5%"}}})


OWED, OWING = swap("S", fixed_rate=0.01, end="10Y"), swap("S", fixed_rate=0.03, end="10Y")
UNLIMITED = {"threshold": "unlimited", "own_threshold": "unlimited"}


@pytest.mark.parametrize(
    ("trade", "csa", "collateral", "uncalled", "days"),
    [
        (OWED, {"threshold": 5e4, "minimum_transfer": 1e4}, lambda value: value - 5e4, 6e4, 10),
        (OWED, {"call_frequency": "1W", "balance": 1e6}, lambda _: 1e6, 0, 14),
        (OWED, {"margin_period": "3W", "independent_amount": 1e5}, lambda value: value + 1e5, 0, 15),
        (OWED, {"margin_period": "5BD", "independent_amount": -1e5}, lambda value: value - 1e5, 1e5, 10),
        (OWED, {"threshold": 3e5, "independent_amount": 1e5}, lambda value: value - 2e5, 2e5, 10),
        (OWED, {"haircut": 0.02, "valuation_percentage": 1}, lambda value: 0.98 * value, 0, 10),
        (OWED, {"valuation_percentage": 0.98}, lambda value: value, 0, 10),
        (OWING, {"valuation_percentage": 0.98}, lambda value: value / 0.98 * 1.02, 0, 10),
        (OWED, {"currency": "USD", "threshold": 115e3}, lambda value: value - 1e5, 1e5, 10),
        (OWING, {"posting": "own_only"}, lambda value: value, 0, None),
        (OWED, {"posting": "own_only", "independent_amount": 1e5}, lambda _: 1e5, 0, None),
        (OWED, UNLIMITED | {"independent_amount": 1e5}, lambda _: 1e5, 0, None),
        (OWED, {"minimum_transfer": 3e5, "initial_margin": {"amount": 1e5}}, lambda value: value + 1e5, 2e5, 10),
        (OWED, {"initial_margin": {"today": 2e5, "threshold": 1e5}}, lambda value: value + 2e5, 0, 10),
        (OWED, {"initial_margin": {"method": "schedule", "threshold": 1e5}}, lambda value: value + 3e5, 0, 10),
        (OWED, {"initial_margin": {"amount": 1e5, "posting": "own_only"}}, lambda value: value, 0, 10),
    ],
)
def test_the_terms_of_a_csa(capital, trade, csa, collateral, uncalled, days):
    row = capital(abroad(job([trade], csa=csa, model=MODEL)))["sa_ccr"].iloc[0]
    add_on = 0.005 * rates(10e6, SPOT, "2036-07-02") * (1.5 * math.sqrt(days / 250) if days else 1)
    uncovered = row.npv - collateral(row.npv)
    multiplier = min(1, 0.05 + 0.95 * math.exp(uncovered / (1.9 * add_on)))
    assert (row.margined, row.capped) == (days is not None, False)
    assert row.ead == pytest.approx(1.4 * (max(uncovered, uncalled, 0) + multiplier * add_on), rel=1e-4)


def test_modelled_initial_margin_is_that_of_a_run(capital):
    content = job([swap("S", end="2Y")], csa={"initial_margin": {}}, paths=2, grid=["1M"])
    held = capital(content)["sa_ccr"].independent_collateral[0]
    assert held == pytest.approx(run(content)["exposure"].expected_initial_margin[0])
    assert held > 0


def test_a_high_threshold_is_capped(capital):
    capped, alone = (capital(job([OWED], csa=csa))["sa_ccr"].iloc[0] for csa in ({"threshold": 1e8}, None))
    assert capped.capped
    assert capped.ead == alone.ead


def test_the_floors_of_the_margin_period(capital):
    def days(trades, **more):
        content = job(trades, csa={"call_frequency": "1W", "margin_period": "5BD"})
        content["portfolio"]["counterparties"] = {"Acme": {"clearing_house": more.pop("cleared", False)}}
        return capital(content | {"capital": more})["sa_ccr"].margin_period_days[0]

    assert days([OWED], margin_period_floors={"ISDA": "20BD"}) == 24
    assert days([OWED], margin_period_floors={"isda": "5BD"}) == 9
    with pytest.raises(InputError, match="IDSA is not a netting set with a CSA"):
        days([OWED], margin_period_floors={"IDSA": "20BD"})
    with pytest.MonkeyPatch.context() as patch:
        small = replace(parameters_of("basel"), large_set_trades=3)
        patch.setattr("cva_cli.analytics.capital.job.parameters_of", lambda _: small)
        assert (days(mixed_swaps(3)), days(mixed_swaps(4)), days(mixed_swaps(4), cleared=True)) == (14, 24, 14)


def test_swaps_need_no_model(capital, monkeypatch):
    for name in "models.hull_white.definition.HullWhiteDefinition.fit", "engine.simulation.Simulation.__init__":
        monkeypatch.setattr(f"cva_cli.{name}", None)
    content = job(mixed_swaps(3), csa={"initial_margin": {"today": 1e5}})
    content["portfolio"]["counterparties"] = {"Acme": {"sector": "other", "quality": "unrated"}}
    assert capital(content, "sa_ccr", "ba_cva")["cva_capital"].capital[0] > 0


def test_the_internal_model_takes_the_floor_of_the_margin_period(capital):
    def content(margin_period):
        return job([swap("S", end="2Y")], csa={"margin_period": margin_period}, paths=1024)  # more than the daily few

    funded = content("2BD")
    funded["market"]["funding"] = {"borrowing_spread": 0.01, "lending_spread": 0.005}  # which it has no use for
    tables = capital(funded, "imm")
    assert tables["sa_ccr"].imm_ead[0] == pytest.approx(1.4 * run(content("10BD"))["netting_sets"].eepe[0])
    assert "supervisory floor in ISDA (10BD)" in tables["warnings"]
