"""FRAs, collars, fees, breaks, swaptions on legs and par rates."""

from datetime import date

import numpy as np
import pytest
import QuantLib as ql
from market.support import load, ql_date, trade
from products.quantlib_market import NOTIONAL, VALUATION_DATES, TwoMarkets, swap

from cva_cli.products.flows import Payoff
from cva_cli.products.par import par_rates
from cva_cli.products.pricing import price_flows

FUTURE = {"start": date(2027, 1, 15), "end": "4Y"}
STRIP = {"side": None, "fixed_rate": None, **FUTURE}
FEE = [{"date": date(2027, 7, 2), "amount": -45_000}]


@pytest.mark.parametrize("today", VALUATION_DATES, ids=str)
def test_an_fra_has_quantlibs_value(today):
    market, start, end = TwoMarkets(today), date(2026, 9, 15), date(2027, 3, 15)
    fra = trade(type="fra", side="receiver", notional=NOTIONAL, start=start, end=end, fixed_rate=0.03)
    theirs = ql.ForwardRateAgreement(
        market.indices["EURIBOR-6M"], ql_date(start), ql.Position.Short, 0.03, NOTIONAL, market.curves["ESTR"]
    )
    assert market.values([fra])["T"] == pytest.approx(theirs.NPV() if today < start else 0, abs=1e-4)


def test_an_fra_falls_with_growth_as_its_row_says():
    market, book, _ = load([trade(type="fra", start=date(2027, 1, 15), end="6M", fixed_rate=0.03)])
    flows, curve = price_flows(book, market), market.curves["EURIBOR-6M"]
    assert (flows.end, flows.payment) == (market.day(date(2027, 1, 15)),) * 2 and flows.start > flows.end
    rate = ((curve.discount(flows.end) / curve.discount(flows.start)) * 1.01 - 1) * 360 / 181  # after 1% more growth
    paid = 1e6 * (rate - 0.03) * 181 / 360 / (1 + rate * 181 / 360)
    assert flows.value + flows.floating * (1 / 1.01 - 1) == pytest.approx(
        paid * market.discount.discount(flows.payment)
    )


@pytest.mark.parametrize("index", ["EURIBOR-3M", "ESTR"])
def test_a_collar_is_a_cap_less_a_floor_and_the_first_caplet_can_be_left_out(index):
    terms = STRIP | {"index": index, "frequency": "3M"}
    trades = [
        trade(id="cap", type="cap", strike=0.03, **terms),
        trade(id="collar", type="collar", cap=0.03, floor=0.01, position="short", **terms),
        trade(id="floor", type="floor", strike=0.01, **terms),
        trade(id="later", type="cap", strike=0.03, **terms | {"start": date(2027, 4, 15), "end": "45M"}),
        trade(id="quoted", type="cap", strike=0.03, first_caplet=False, **terms),
    ]
    market, book, _ = load(trades)
    flows = price_flows(book, market)
    cap, collar, floor, later, quoted = (flows.take(flows.trade == position) for position in range(5))
    assert collar.value.tolist() == [*cap.value, *floor.value] and collar.position.tolist() == [-1] * 16 + [1] * 16
    assert (cap.floating > 0).all() and (floor.floating < 0).all() and set(flows.overnight) == {index == "ESTR"}
    assert quoted.value.tolist() == later.value.tolist() == cap.value[1:].tolist()


def test_a_premium_is_ours_whoever_holds_the_option_and_outlives_it():
    sold = {"type": "swaption", "position": "short", "settlement": "cash", "flows": FEE, **FUTURE}
    trades = [
        trade(id="lapsed", exercise=date(2026, 1, 2), **sold),
        trade(id="open", exercise=date(2027, 1, 13), **sold),
    ]
    market, book, findings = load(trades)
    flows, day = price_flows(book, market), market.day(date(2027, 7, 2))
    fees = flows.take(flows.payoff == Payoff.LINEAR)
    assert fees.value * fees.position == pytest.approx([-45_000 * market.discount.discount(np.array([day]))[0]] * 2)
    assert book.trades.last_payment.tolist() == [day, day] and book.trades.status.tolist() == ["live"] * 2
    assert [warning.endswith("was exercised: lapsed") for warning in findings.warnings] == [True]


def test_a_break_ends_the_trade_and_leaves_its_value():
    old = {"start": date(2020, 1, 15), "end": "10Y", "index": "SOFR", "flows": FEE}
    trades = [trade(id="break", break_date=date(2028, 7, 3)), trade(id="closed", break_date=date(2026, 6, 30), **old)]
    loaded = load([*trades, trade(id="plain")], currency="EUR")
    trades, day = loaded.book.trades, loaded.market.day(date(2028, 7, 3))
    assert loaded.values["break"] == loaded.values["plain"]
    assert (trades.break_day[0], trades.last_payment[0]) == (day, day)
    assert (trades.status[1], trades.last_payment[1], trades.currency[1]) == ("matured", 0, "USD")


def test_legs_give_what_the_flat_keys_give():
    shared = {"spread": 0.001, "payment_lag": 1, "notional": 1e6, **FUTURE}
    legs = {"side": "pay", "fixed_rate": 0.025}, {"index": "EURIBOR-6M"}
    option = {"type": "swaption", "exercise": [date(2028, 1, 13), date(2029, 1, 11)], "position": "short"}
    for extra in {}, option:
        flat, listed = load([trade(**shared, **extra)]), load([swap(*legs, **shared, **extra)])
        ours, theirs = price_flows(listed.book, listed.market), price_flows(flat.book, flat.market)
        assert all(np.array_equal(column, vars(theirs)[name]) for name, column in vars(ours).items())
        assert listed.book.trades.exercises.tolist() == flat.book.trades.exercises.tolist()


FLOATING = {"side": "pay", "index": "EURIBOR-6M"}
AT_A_RATE = {
    "zero coupon": lambda rate: swap(
        {"fixed_rate": rate, "frequency": "once", "compounding": "annual"}, FLOATING, **FUTURE
    ),
    "basis": lambda rate: swap(FLOATING, {"index": "EURIBOR-3M", "spread": rate, "frequency": "6M"}, **FUTURE),
    "two fixed legs": lambda rate: swap(
        {"fixed_rate": rate}, {"fixed_rate": 0.01, "frequency": "3M"}, FLOATING, **FUTURE
    ),
    "fee": lambda rate: trade(fixed_rate=rate, flows=FEE),
    "fra": lambda rate: trade(type="fra", start=date(2028, 3, 15), end="6M", fixed_rate=rate),
}


@pytest.mark.parametrize("kind", AT_A_RATE)
def test_a_trade_booked_at_its_par_rate_is_worth_nothing(kind):
    loaded = load([AT_A_RATE[kind]("par") | {"id": "par"}, AT_A_RATE[kind](0.05) | {"id": "stated"}])
    rate = float(loaded.book.trades.fixed_rate[0])
    assert par_rates(loaded.book, loaded.market).tolist() == pytest.approx([rate] * 2, abs=1e-14)
    assert [loaded.values["par"], load([AT_A_RATE[kind](rate)]).values["T"]] == pytest.approx([0, 0], abs=1e-6)
    assert abs(loaded.values["stated"]) > 1e3


def test_an_options_par_rate_leaves_out_its_premium_and_a_floored_swap_has_none():
    option = {"type": "swaption", "exercise": date(2027, 1, 13), "flows": FEE}
    market, book, _ = load(
        [trade(id="floored", floor=0), trade(id="option", **option, **FUTURE), trade(id="swap", **FUTURE)]
    )
    floored, with_premium, forward = par_rates(book, market).tolist()
    assert floored is None and with_premium == forward
