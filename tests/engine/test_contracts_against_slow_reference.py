"""Legs, FX trades and foreign collateral, path by path, against a valuation of what their contracts promise."""

from datetime import date

import numpy as np
import pytest
from books import HULL_WHITE, MODELS, abroad, cap, case_of, job, swap, swaption
from slow_reference import SlowBook, fast_values, replay_margin

NOTIONAL, START, END = 10_000_000, date(2026, 9, 15), date(2028, 3, 15)
# Before the start, between a fixing and its period, in and just after periods, around a break, and past the end.
GRID = [date(2026, 8, 20), date(2026, 9, 14), date(2026, 11, 4), date(2027, 2, 10), date(2027, 3, 12)]
GRID += [date(2027, 3, 22), date(2027, 6, 16), date(2027, 7, 1), date(2027, 9, 21), date(2028, 1, 12)]
GRID += [date(2028, 3, 20), date(2028, 5, 2)]
CROSS_CURRENCY = {
    "type": "cross_currency",
    "rates": {
        "EUR": {"mean_reversion": 0.03, "volatility": 0.008},
        "USD": {"mean_reversion": 0.1, "volatility": {"1Y": 0.015, "5Y": 0.01}},
        "GBP": {"mean_reversion": 0, "volatility": 0.012},
    },
    "fx": {"EURUSD": {"volatility": {"6M": 0.12, "5Y": 0.09}}, "GBPEUR": {"volatility": 0.07}},
    "correlations": [["EUR", "USD", 0.5], ["USD", "EURUSD", -0.4], ["GBP", "GBPEUR", 0.3], ["EURUSD", "GBPEUR", -0.3]],
}


def contract(name, kind, **terms):
    return {"id": name, "type": kind, "counterparty": "Acme", "netting_set": "ISDA"} | terms


def legs(name, received, paid=None, **terms):
    """A swap. Unless another leg is given, it pays a fixed rate in euros."""
    paid = paid or {"currency": "EUR", "fixed_rate": 0.022, "frequency": "6M"}
    both = [{"side": "receive"} | received, {"side": "pay"} | paid]
    terms = {"notional": NOTIONAL, "start": START, "end": END, "calendar": "TARGET", "day_count": "ACT/360"} | terms
    return contract(name, "swap", legs=both, **terms)


def exchange(name, kind, bought, sold, **terms):
    amounts = {"EUR": NOTIONAL, "USD": 1.17 * NOTIONAL, "GBP": 0.88 * NOTIONAL}
    sides = {"buy_currency": bought, "buy_amount": amounts[bought], "sell_currency": sold, "sell_amount": amounts[sold]}
    return contract(name, kind, end=date(2027, 3, 16), **sides | terms)


EURIBOR, ESTR, SOFR = ({"index": index, "frequency": "6M"} for index in ("EURIBOR-6M", "ESTR", "SOFR"))
FRA = {"side": "payer", "notional": NOTIONAL, "fixed_rate": 0.02, "index": "EURIBOR-6M"}
LINEAR = [
    legs("basis", {"index": "EURIBOR-3M", "frequency": "3M", "spread": 0.001, "gearing": 1.5}, EURIBOR),
    legs("compounded", {"index": "EURIBOR-3M", "frequency": "18M", "spread": 0.002}),
    legs("break", ESTR, break_date=date(2027, 6, 22)),
    legs("loan", EURIBOR, {"currency": "EUR", "fixed_rate": 0.03, "frequency": "18M", "exchange": "both"}),
    contract("FRA", "fra", start=date(2027, 3, 15), end=date(2027, 9, 15), **FRA),
]
BOUNDED = [
    legs("floored", EURIBOR | {"floor": 0.022, "spread": 0.001}),
    legs("collared and paid", ESTR, EURIBOR | {"floor": 0.015, "cap": 0.025, "gearing": 0.9}),
    legs("inverse", EURIBOR | {"gearing": -1, "spread": 0.04, "floor": 0.015}),
    legs("overnight cap", ESTR | {"cap": 0.022}),
    legs("overnight floor with a break", ESTR | {"floor": 0.02}, break_date=date(2027, 6, 22)),
]
DOLLARS = {"notional": 1.15 * NOTIONAL}
EXPIRY = {"exercise": date(2027, 3, 12)}
FOREIGN = [
    legs("dollar swap", SOFR, {"currency": "USD", "fixed_rate": 0.04, "frequency": "6M"}),
    legs("floored dollars", SOFR | {"floor": 0.04}, {"currency": "USD", "fixed_rate": 0.04, "frequency": "6M"}),
    legs("cross-currency", SOFR | DOLLARS, EURIBOR, exchange="both"),
    legs("resetting dollars", SOFR | DOLLARS | {"fx_reset": True, "spread": 0.002}, EURIBOR, exchange="both"),
    legs("resetting euros", EURIBOR | {"fx_reset": True}, SOFR | DOLLARS, exchange="both"),
    exchange("forward", "fx_forward", "USD", "GBP", flows=[{"date": START, "amount": -90_000, "currency": "GBP"}]),
    exchange("non-deliverable", "fx_forward", "EUR", "USD", settlement="cash", currency="USD"),
    exchange("call", "fx_option", "USD", "EUR", **EXPIRY),
    exchange("cross option", "fx_option", "GBP", "USD", position="short", **EXPIRY),
    exchange("cash option", "fx_option", "EUR", "USD", settlement="cash", currency="USD", **EXPIRY),
]
ABROAD = {"index": "SOFR", "fixed_rate": 0.04, "start": date(2027, 3, 15), "end": "2Y", "fixed_frequency": "6M"}
RESOLVED = [  # their schedules and past fixings are the product's
    swap("running", index="SOFR", start=date(2026, 1, 20), end="2Y", fixed_rate=0.04),
    swap("running sterling", index="SONIA", start=date(2026, 3, 17), end="1Y", fixed_rate=0.04, side="receiver"),
    cap("running cap", index="SOFR", start=date(2026, 1, 20), end="2Y", strike=0.04),
    swaption("Bermudan", exercise=[date(2027, 3, 11), date(2027, 9, 13)], **ABROAD),
    swaption("cash swaption", exercise=date(2027, 3, 11), settlement="cash", **ABROAD),
]


def case_in(model, trades, csa=None):
    content = job(trades, model=model, csa=csa, paths=32, grid=GRID, simulation={"training_paths": 256})
    return case_of(abroad(content) if model is CROSS_CURRENCY else content)


def errors_by_trade(model, contracts, resolved=()):
    """The engine's value less the reference's, for each trade: (dates, paths)."""
    case = case_in(model, [trade | {"netting_set": trade["id"]} for trade in (*contracts, *resolved)])
    slow, fast = SlowBook(case, contracts), fast_values(case)[0].swapaxes(0, 1)
    return {name: values - slow.values([name]) for name, values in zip(case.priced_book.sets, fast, strict=True)}


def test_every_kind_of_coupon_under_hull_white():
    for name, errors in errors_by_trade(HULL_WHITE, LINEAR + BOUNDED).items():
        assert np.abs(errors).max() < 5, name


@pytest.mark.parametrize("model", ["cir", "lmm_factors"])
def test_every_kind_of_coupon_under_the_other_models(model):
    """A floored or capped coupon is compared once its last rate is set, as until then least squares estimates it."""
    for name, errors in errors_by_trade(MODELS[model], LINEAR + BOUNDED[:3]).items():
        first_date = 0 if name in [trade["id"] for trade in LINEAR] else -4
        assert np.abs(errors[first_date:]).max() < 1, name


def test_a_rate_that_is_paid_off_its_tenor_agrees_to_second_order():
    """Neither has convexity today. On a path the engine's is a martingale, and forward x discount factor is not."""
    [errors] = errors_by_trade(HULL_WHITE, [legs("off its tenor", EURIBOR | {"frequency": "3M"})]).values()
    assert np.abs(errors[0]).max() < 0.01 and np.abs(errors).max() < 2e-4 * NOTIONAL


def test_every_kind_of_trade_in_several_currencies():
    for name, errors in errors_by_trade(CROSS_CURRENCY, FOREIGN, RESOLVED).items():
        assert np.abs(errors).max() < 10, name


def test_every_kind_of_coupon_under_a_csa():
    csa = {"threshold": 50_000, "call_frequency": "1M"}
    case = case_in(HULL_WHITE, LINEAR + BOUNDED, csa)
    replay = replay_margin(SlowBook(case, LINEAR + BOUNDED), csa)
    np.testing.assert_allclose(fast_values(case)[1][:, 0], replay.net_values, rtol=0, atol=20)


@pytest.mark.parametrize(
    "csa",
    [
        {"currency": "USD", "threshold": 200_000, "independent_amount": 300_000, "valuation_percentage": 0.92},
        {"currency": "GBP", "posting": "counterparty_only", "independent_amount": -100_000, "haircut": 0.05},
        {"flows_in_margin_period": "paid", "own_threshold": 500_000},
    ],
)
def test_several_currencies_under_a_csa_in_any_of_them(csa):
    """Several of the dates have notionals, coupons and cash settlements in other currencies unpaid."""
    csa = csa | {"call_frequency": "1M"}
    case = case_in(CROSS_CURRENCY, FOREIGN + RESOLVED, csa)
    replay = replay_margin(SlowBook(case, FOREIGN), csa)
    np.testing.assert_allclose(fast_values(case)[1][:, 0], replay.net_values, rtol=0, atol=30)


def test_daily_calls_in_dollars_with_a_minimum_transfer():
    csa = {"currency": "USD", "minimum_transfer": 250_000, "own_minimum_transfer": 100_000, "balance": 1_000_000}
    trades = [trade for trade in FOREIGN if trade["id"] in ("resetting dollars", "forward", "cross option")]
    case = case_in(CROSS_CURRENCY, [*trades, RESOLVED[0]], csa)
    replay_margin(SlowBook(case, trades), csa).assert_matches(fast_values(case)[1][:, 0], csa, tolerance=100)
