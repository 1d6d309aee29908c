"""Trades in several currencies, against QuantLib's curves and coupons."""

from datetime import date
from itertools import pairwise

import numpy as np
import pytest
import QuantLib as ql
from market.support import CURVES, TODAY, only_fault, ql_date, trade
from products.quantlib_market import (
    END,
    NOTIONAL,
    START,
    TARGET,
    VALUATION_DATES,
    TwoMarkets,
    fx_fixing,
    fx_spot_date,
    schedule,
    swap,
)

from cva_cli.products.flows import Payoff
from cva_cli.products.pricing import price_flows

STEP = date(2026, 9, 15)
EUROS = {"side": "pay", "index": "EURIBOR-3M", "notional": {START: NOTIONAL, date(2027, 3, 15): 6e7}}
DOLLARS = {"currency": "USD", "fixed_rate": 0.04, "frequency": "3M", "day_count": "ACT/360"}
EURO_NOTIONALS = [NOTIONAL] * 6 + [6e7] * 6


def fx(kind="fx_forward", **terms):
    amounts = {"buy_currency": "USD", "buy_amount": 12e6, "sell_currency": "EUR", "sell_amount": 1e7}
    return {"id": "T", "type": kind, "counterparty": "Acme", "end": STEP, **amounts, **terms}


def cash(amount, day):
    return [ql.SimpleCashFlow(amount, day if isinstance(day, ql.Date) else ql_date(day))]


def loan(notionals):
    """Each period's notional goes out at its start, and comes back at its end."""
    periods = zip(notionals, pairwise(schedule("3M")), strict=True)
    return [flow for amount, (start, end) in periods for flow in cash(-amount, start) + cash(amount, end)]


def rate_fixed_on(market, day):
    return fx_fixing(day.to_date()) if day.to_date() < market.today else market.forward(fx_spot_date(day))


@pytest.mark.parametrize("today", VALUATION_DATES, ids=str)
def test_values_match_quantlib(today):
    market = TwoMarkets(today)
    shared = {"exchange": "both", "calendar": "TARGET", "notional": None}
    trades = [
        swap(EUROS, DOLLARS | {"notional": {START: 12e7, date(2027, 3, 15): 7e7}}, id="amortising", **shared),
        swap(EUROS, DOLLARS | {"fx_reset": True}, id="resetting", **shared),
        swap(EUROS, {"index": "SOFR", "frequency": "3M", "fx_reset": True, "notional": 11e7}, id="stated", **shared),
        fx(id="forward", flows=[{"date": STEP, "amount": 5000, "currency": "USD"}]),
        fx(id="in dollars", settlement="cash"),
        fx(id="in euros", settlement="cash", currency="EUR", fixing_date=date(2026, 9, 1)),
        fx("fx_swap", id="swap", start=STEP, end=END, far_buy_amount=9.8e6),
    ]
    euros = market.value(
        [*ql.IborLeg(EURO_NOTIONALS, schedule("3M"), market.indices["EURIBOR-3M"]), *loan(EURO_NOTIONALS)]
    )
    fixed_on = [TARGET.advance(day, -2, ql.Days) for day in schedule("3M")]
    reset = [amount * rate_fixed_on(market, day) for amount, day in zip(EURO_NOTIONALS, fixed_on, strict=False)]
    stated = [11e7, *reset[1:]]

    def fixed_dollars(notionals):
        return market.value(
            [*ql.FixedRateLeg(schedule("3M"), ql.Actual360(), notionals, [0.04]), *loan(notionals)], "USD"
        )

    forward = market.value(cash(12e6, STEP), "USD") - market.value(cash(1e7, STEP))
    expected = {
        "amortising": fixed_dollars([12e7] * 6 + [7e7] * 6) - euros,
        "resetting": fixed_dollars(reset) - euros,
        "stated": market.value([*ql.OvernightLeg(stated, schedule("3M"), market.indices["SOFR"]), *loan(stated)], "USD")
        - euros,
        "forward": forward + market.value(cash(5000, STEP), "USD"),
        "in dollars": market.value(cash(12e6 - 1e7 * rate_fixed_on(market, ql.Date(11, 9, 2026)), STEP), "USD"),
        "in euros": market.value(cash(12e6 / rate_fixed_on(market, ql.Date(1, 9, 2026)) - 1e7, STEP)),
        "swap": forward + market.value(cash(9.8e6, END)) - market.value(cash(12e6, END), "USD"),
    }
    assert market.values(trades) == pytest.approx(expected, abs=1e-3)


def test_the_rows_of_a_future_reset_say_when_and_from_what_they_are_converted():
    resetting = swap(DOLLARS | {"fx_reset": True}, EUROS, exchange="both", calendar="TARGET", notional=None)
    market, book, _ = TwoMarkets(date(2026, 9, 11)).load([resetting])
    flows = price_flows(book, market)
    pending = flows.take(flows.fx_fixing > 0)
    # The reset of today needs no simulation. Each of the other seven has a coupon, and a notional each way.
    assert np.unique(pending.fx_fixing, return_counts=True)[1].tolist() == [3] * 7
    assert (set(pending.currency), set(pending.fx_currency)) == ({market.currencies.index("USD")}, {0})
    assert market.dates(pending.fx_delivery.min()) == date(2026, 12, 15)
    assert (book.trades.currency[0], book.trades.notional[0]) == ("EUR", NOTIONAL)


def test_an_fx_option_holds_its_forward_from_the_holders_side():
    option = {"position": "short", "end": "1Y"}
    trades = [
        fx("fx_option", id="lapsed", exercise=date(2026, 6, 29), **option),
        fx(id="forward", end=date(2027, 7, 2)),
    ]
    market, book, findings = TwoMarkets(TODAY).load([*trades, fx("fx_option", id="open", exercise=TODAY, **option)])
    flows = price_flows(book, market)
    assert flows.value[2:].tolist() == flows.value[:2].tolist() and flows.value[0] > 0
    assert flows.payoff[2:].tolist() == [Payoff.FX_OPTION] * 2 and flows.position.tolist() == [1, 1, -1, -1]
    assert book.trades.exercises.tolist() == [(), (), (0,)] and book.trades.status[1] == "expired"
    assert findings.warnings[0].endswith("book the forward of any that was exercised: lapsed")


def test_an_expired_cash_option_pays_at_its_fixing_or_asks_for_it():
    expiry, markets = date(2026, 6, 29), TwoMarkets(TODAY)
    option = fx("fx_option", settlement="cash", exercise=expiry, end=date(2026, 7, 1))
    _, book, findings = markets.load([option], fixings={"EURUSD": {expiry: 1.15}})
    assert book.periods.known.tolist() == pytest.approx([12e6 - 1.15 * 1e7]) and not findings.warnings
    (warning,) = markets.load([option], fixings={})[2].warnings
    assert "the fixing of their exercise date is missing" in warning


def test_amounts_that_look_mixed_up_get_a_warning():
    same_notional = swap({"side": "pay", "index": "EURIBOR-3M"}, DOLLARS, id="equal", start=STEP)
    trades = [
        fx(id="sound"),
        fx(id="old", buy_amount=14e6),
        fx(id="inverted", buy_amount=8.7e6),
        fx(id="units", buy_amount=12e3),
    ]
    [warning] = TwoMarkets(TODAY).load([*trades, same_notional]).findings.warnings
    assert warning.endswith(": equal, inverted, units")


DOLLAR_CURVE = {"curves": CURVES | {"SOFR": CURVES["ESTR"]}, "currency": "EUR"}
BOTH = DOLLAR_CURVE | {"discounting": {"EUR": "ESTR", "USD": "SOFR"}}


@pytest.mark.parametrize(
    ("market", "said"),
    [
        (DOLLAR_CURVE | {"fx": {"EURUSD": 1.15}}, "trade A: USD has no discount curve (it is also needed by B)"),
        (BOTH, "trade A: USD has no FX rate against EUR (it is also needed by B)"),
    ],
)
def test_a_currency_that_the_market_lacks_is_refused_once(market, said):
    matured = fx(id="matured", end=date(2026, 1, 15), buy_currency="JPY")
    assert said in only_fault([trade(id="A", index="SOFR"), fx(id="B"), matured, trade()], **market)


@pytest.mark.parametrize(
    ("faulty", "said"),
    [
        (fx(end=date(2026, 7, 1), settlement="cash"), "the EURUSD fixing is missing for 2026-06-29"),
        (fx(sell_currency="USD"), "buy_currency and sell_currency are both USD"),
        (fx(currency="GBP"), "GBP is neither bought nor sold"),
        (fx(fixing_date=STEP), "the forward is delivered"),
        (fx(notional=5), "notional does not apply to an fx_forward"),
        (fx(flows=[{"date": STEP, "amount": 1}]), "has no currency, and the trade is in EUR and USD"),
        (fx("fx_swap"), "far_buy_amount is missing"),
        (fx("fx_option", exercise=END), "the exercise date is after the end"),
        (fx("fx_option", exercise=[TODAY, STEP]), "FX options are European"),
        (swap(DOLLARS | {"fx_reset": True}, start=STEP), "fx_reset finds no other leg"),
        (swap(EUROS, DOLLARS, type="swaption", exercise=STEP), "A swaption has one currency"),
        (
            swap(EUROS, {"index": "SOFR", "fx_reset": True, "floor": 0}, start=STEP),
            "fx_reset cannot have a cap or a floor",
        ),
    ],
)
def test_a_faulty_trade_is_refused(faulty, said):
    assert said in only_fault([faulty], fx={"EURUSD": 1.15}, **BOTH)
