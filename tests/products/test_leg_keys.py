"""Each key of a leg against QuantLib: before the start, seasoned, and on both sides of a payment."""

from datetime import date
from itertools import pairwise

import numpy as np
import pytest
import QuantLib as ql
from market.support import ql_date
from products.quantlib_market import (
    END,
    FOLLOWING,
    NOTIONAL,
    START,
    TARGET,
    VALUATION_DATES,
    TwoMarkets,
    schedule,
    swap,
)

from cva_cli.products import resolve
from cva_cli.products.flows import Payoff
from cva_cli.products.pricing import price_flows

ACT_360, BOND_BASIS = ql.Actual360(), ql.Thirty360(ql.Thirty360.BondBasis)
FIXED = {"fixed_rate": 0.03, "currency": "EUR", "frequency": "6M", "day_count": "30/360"}
THREE_MONTHS, NIGHTLY = {"index": "EURIBOR-3M"}, {"index": "ESTR", "frequency": "3M"}
STEP = date(2026, 9, 15)
LISTED = [START, date(2025, 12, 20), date(2026, 3, 16), date(2026, 6, 12), date(2026, 9, 15), date(2026, 12, 17)]
ODD_START, ODD_END = date(2026, 7, 20), date(2028, 7, 31)
REGULAR = date(2026, 9, 15), date(2028, 3, 15)
STUBS = {"start": ODD_START, "end": ODD_END, "first_regular": REGULAR[0], "last_regular": REGULAR[1]}


def fixed(dates, rates=(0.03,), notionals=(NOTIONAL,)):
    return ql.FixedRateLeg(dates, BOND_BASIS, notionals, rates)


def term(index, dates, day_count=ACT_360, **terms):
    """With no volatility, a cap or a floor is worth what it pays at the forward rate."""
    leg = ql.IborLeg([NOTIONAL], dates, index, day_count, **terms)
    still = ql.ConstantOptionletVolatility(0, TARGET, FOLLOWING, 0.0, ACT_360, ql.Normal)
    ql.setCouponPricer(leg, ql.BlackIborCouponPricer(ql.OptionletVolatilityStructureHandle(still)))
    return leg


def nightly(market, **terms):
    return ql.OvernightLeg([NOTIONAL], schedule("3M"), market.indices["ESTR"], **{"paymentDayCounter": ACT_360} | terms)


def resetting(index, payments, resets, gearing=1.0, spread=0.0, floor=None):
    """Each reset takes the index's own rate, and those of a period compound."""
    flows = []
    for start, end in pairwise(payments):
        cuts = [start, *(day for day in resets if start < day < end), end]
        rates = np.array([index.fixing(index.fixingDate(day)) for day in cuts[:-1]])
        years = np.array([ACT_360.yearFraction(*span) for span in pairwise(cuts)])
        interest = gearing * (np.prod(1 + rates * years) - 1) + spread * years.sum()
        interest += 0 if floor is None else np.maximum(floor - gearing * rates - spread, 0) @ years
        flows.append(ql.SimpleCashFlow(NOTIONAL * interest, end))
    return flows


def interpolated(market):
    coupons = list(term(market.indices["EURIBOR-6M"], schedule("6M", ODD_START, ODD_END, regular=REGULAR)))
    for position, names in (0, ("EURIBOR-1M", "EURIBOR-3M")), (-1, ("EURIBOR-3M", "EURIBOR-6M")):
        stub, indices = ql.as_floating_rate_coupon(coupons[position]), [market.indices[name] for name in names]
        tenors = [index.maturityDate(stub.accrualStartDate()) - stub.accrualStartDate() for index in indices]
        rate = np.interp(stub.accrualDays(), tenors, [index.fixing(stub.fixingDate()) for index in indices])
        coupons[position] = ql.SimpleCashFlow(NOTIONAL * rate * stub.accrualPeriod(), stub.date())
    return coupons


def exchanged(*amounts):
    return [
        *fixed(schedule("6M"), notionals=[NOTIONAL, NOTIONAL, 6e7]),
        *(ql.SimpleCashFlow(a, ql_date(d)) for a, d in amounts),
    ]


def annually_compounded(dates):
    rate = ql.InterestRate(0.03, BOND_BASIS, ql.Compounded, ql.Annual)
    return [ql.SimpleCashFlow(NOTIONAL * (rate.compoundFactor(*span) - 1), span[1]) for span in pairwise(dates)]


def bounded_nightly(market):
    coupons = map(ql.as_floating_rate_coupon, nightly(market, lookbackDays=2))
    return [
        ql.SimpleCashFlow(NOTIONAL * np.clip(c.rate(), 0.0202, 0.021) * c.accrualPeriod(), c.date()) for c in coupons
    ]


AMORTISING = {"notional": {START: NOTIONAL, STEP: 6e7}}
JOINT = ql.JointCalendar(TARGET, ql.Japan())  # 15 September 2025 is a holiday in Japan
# Our leg, and the function that gives QuantLib's flows from the market and EURIBOR-3M.
CASES = {
    "stepped rate": (
        FIXED | {"fixed_rate": {START: 0.01, STEP: 0.04}},
        lambda m, i: fixed(schedule("6M"), [0.01, 0.01, 0.04]),
    ),
    "zero coupon": (
        FIXED | {"frequency": "once", "compounding": "annual"},
        lambda m, i: annually_compounded([ql_date(START), ql_date(END)]),
    ),
    "compounding": (FIXED | {"compounding": "annual"}, lambda m, i: annually_compounded(schedule("6M"))),
    "payment roll": (
        FIXED | {"roll": "unadjusted", "payment_roll": "following", "end": date(2029, 9, 15), "exchange": "end"},
        lambda m, i: [
            *fixed(ql.Schedule([ql_date(START) + ql.Period(6 * step, ql.Months) for step in range(9)], TARGET)),
            ql.SimpleCashFlow(NOTIONAL, ql.Date(17, 9, 2029)),
        ],
    ),
    "exchange start": (FIXED | AMORTISING | {"exchange": "start"}, lambda m, i: exchanged((-NOTIONAL, START))),
    "exchange end": (FIXED | AMORTISING | {"exchange": "end"}, lambda m, i: exchanged((4e7, STEP), (6e7, END))),
    "exchange both": (
        FIXED | AMORTISING | {"exchange": "both"},
        lambda m, i: exchanged((-NOTIONAL, START), (4e7, STEP), (6e7, END)),
    ),
    "gearing and stepped spread": (
        THREE_MONTHS | {"gearing": 1.3, "spread": {START: 0.001, STEP: -0.002}},
        lambda m, i: term(i, schedule("3M"), gearings=[1.3], spreads=[0.001] * 4 + [-0.002]),
    ),
    "cap and floor": (
        THREE_MONTHS | {"gearing": 1.1, "spread": 0.01, "floor": 0.034, "cap": 0.035},
        lambda m, i: term(i, schedule("3M"), gearings=[1.1], spreads=[0.01], floors=[0.034], caps=[0.035]),
    ),
    "inverse floater": (
        THREE_MONTHS | {"gearing": -2, "spread": 0.045, "floor": 0},
        lambda m, i: term(i, schedule("3M"), gearings=[-2], spreads=[0.045], floors=[0]),
    ),
    "day count": (THREE_MONTHS | {"day_count": "30/360"}, lambda m, i: term(i, schedule("3M"), BOND_BASIS)),
    "joint calendar": (FIXED | {"calendar": ["TARGET", "Japan"]}, lambda m, i: fixed(schedule("6M", calendar=JOINT))),
    "fixing dates keep their calendar": (
        THREE_MONTHS | {"calendar": ["TARGET", "Japan"]},
        lambda m, i: term(i, schedule("3M", calendar=JOINT)),
    ),
    "imm": (
        THREE_MONTHS | {"start": date(2025, 9, 17), "end": "3Y", "roll_day": "imm"},
        lambda m, i: term(
            i, schedule("3M", date(2025, 9, 17), date(2028, 9, 20), rule=ql.DateGeneration.ThirdWednesday)
        ),
    ),
    "roll day": (
        THREE_MONTHS | {"start": date(2025, 10, 1), "end": date(2028, 7, 31), "roll_day": 15},
        lambda m, i: term(i, schedule("3M", date(2025, 10, 1), date(2028, 7, 31), regular=[None, date(2028, 7, 15)])),
    ),
    "two stubs": (THREE_MONTHS | STUBS, lambda m, i: term(i, schedule("3M", ODD_START, ODD_END, regular=REGULAR))),
    "first regular": (
        FIXED | STUBS | {"last_regular": None},
        lambda m, i: fixed(schedule("6M", ODD_START, ODD_END, rule=ql.DateGeneration.Forward, regular=REGULAR[:1])),
    ),
    "last regular": (
        FIXED | STUBS | {"first_regular": None},
        lambda m, i: fixed(schedule("6M", ODD_START, ODD_END, regular=[None, REGULAR[1]])),
    ),
    "dates": (
        THREE_MONTHS | {"dates": LISTED},
        lambda m, i: term(i, ql.Schedule([TARGET.adjust(ql_date(day), FOLLOWING) for day in LISTED], TARGET)),
    ),
    "interpolated stubs": (
        STUBS | {"index": "EURIBOR-6M", "stub_indices": ["EURIBOR-6M", "EURIBOR-1M", "EURIBOR-3M"]},
        lambda m, i: interpolated(m),
    ),
    "paid more often than its tenor": (
        {"index": "EURIBOR-6M", "frequency": "3M"},
        lambda m, i: resetting(m.indices["EURIBOR-6M"], schedule("3M"), schedule("3M")),
    ),
    "paid less often than its tenor": (
        THREE_MONTHS | {"frequency": "1Y", "spread": 0.002, "gearing": 0.9},
        lambda m, i: resetting(i, schedule("1Y"), schedule("3M"), gearing=0.9, spread=0.002),
    ),
    "paid once": (
        THREE_MONTHS | {"frequency": "once"},
        lambda m, i: resetting(i, [ql_date(START), ql_date(END)], schedule("3M")),
    ),
    "reset more often": (
        THREE_MONTHS | {"reset_frequency": "1M"},
        lambda m, i: resetting(i, schedule("3M"), schedule("1M")),
    ),
    "reset less often": (
        THREE_MONTHS | {"frequency": "1Y", "reset_frequency": "1Y"},
        lambda m, i: resetting(i, schedule("1Y"), schedule("1Y")),
    ),
    "several resets between listed dates": (
        THREE_MONTHS | {"dates": [START, STEP, date(2027, 9, 15)]},
        lambda m, i: resetting(i, list(schedule("1Y"))[:3], schedule("3M")),
    ),
    "floor on each reset": (
        THREE_MONTHS | {"frequency": "1Y", "floor": 0.022},
        lambda m, i: resetting(i, schedule("1Y"), schedule("3M"), floor=0.022),
    ),
    "lookback": (NIGHTLY | {"lookback": 2}, lambda m, i: nightly(m, lookbackDays=2)),
    "lookback of a week": (NIGHTLY | {"lookback": 5}, lambda m, i: nightly(m, lookbackDays=5)),
    "observation shift": (
        NIGHTLY | {"lookback": 2, "observation_shift": True, "payment_lag": 1},
        lambda m, i: nightly(m, lookbackDays=2, applyObservationShift=True, paymentLag=1),
    ),
    "lockout": (NIGHTLY | {"lockout": 3}, lambda m, i: nightly(m, lockoutDays=3)),
    "lookback and lockout": (
        NIGHTLY | {"lookback": 3, "lockout": 2, "gearing": 0.8, "spread": 0.001},
        lambda m, i: nightly(m, lookbackDays=3, lockoutDays=2, gearings=[0.8], spreads=[0.001]),
    ),
    "averaging": (NIGHTLY | {"averaging": True}, lambda m, i: nightly(m, averagingMethod=ql.RateAveraging.Simple)),
    "overnight day count": (NIGHTLY | {"day_count": "30/360"}, lambda m, i: nightly(m, paymentDayCounter=BOND_BASIS)),
    "overnight cap and floor": (
        NIGHTLY | {"lookback": 2, "floor": 0.0202, "cap": 0.021},
        lambda m, i: bounded_nightly(m),
    ),
}
TRADES = [swap(leg, id=name) for name, (leg, _) in CASES.items()]


@pytest.mark.parametrize("today", VALUATION_DATES, ids=str)
def test_each_leg_has_quantlibs_value_and_the_opposite_when_paid(today):
    market = TwoMarkets(today)
    paid = [swap(leg | {"side": "pay"}, id=f"paid {name}") for name, (leg, _) in CASES.items()]
    expected = {name: market.value(flows(market, market.indices["EURIBOR-3M"])) for name, (_, flows) in CASES.items()}
    expected |= {f"paid {name}": -value for name, value in expected.items()}
    assert market.values(TRADES + paid) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("today", VALUATION_DATES[::2], ids=str)
def test_flows_keep_their_promises_to_the_engine(today):
    market, book, _ = TwoMarkets(today).load(TRADES)
    flows = price_flows(book, market)
    assert (np.diff(flows.trade) >= 0).all() and (flows.payment > 0).all()
    rates = flows.take(flows.floating != 0)
    assert (rates.fixing >= ~rates.overnight).all()
    assert (rates.fixing <= np.minimum(rates.start, rates.payment)).all() and (rates.start < rates.end).all()
    nights = rates.take(rates.overnight)
    assert (nights.fixing == nights.start).all() and (nights.end <= nights.payment).all()
    further = np.flatnonzero(flows.compounds)
    later, earlier = flows.take(further), flows.take(further - 1)
    assert len(further) and not later.value.any() and (later.payoff == Payoff.LINEAR).all()
    assert (later.start == earlier.end).all() and (later.payment == earlier.payment).all()
    assert (later.floating == earlier.floating).all() and later.floating.all()


def test_a_part_of_a_book_keeps_its_values_and_only_its_own_formulas(monkeypatch):
    two = TwoMarkets(date(2026, 8, 2))
    market, book, _ = two.load(TRADES)
    monkeypatch.setattr(resolve, "_BLOCK", 5)
    twice = two.load([*TRADES, *(trade | {"id": f"~{trade['id']}"} for trade in TRADES)]).book
    part = twice.take(np.arange(2 * len(TRADES)) >= len(TRADES))
    assert price_flows(part, market).value.tolist() == price_flows(book, market).value.tolist()
    assert len(part.formulas.formula) == len(book.formulas.formula) < len(twice.formulas.formula)


def test_floating_is_the_change_in_value_as_the_projected_rates_move_alike():
    two = TwoMarkets(date(2026, 8, 2))
    market, book, _ = two.load(TRADES)
    flows, bump = price_flows(book, market), 1e-7
    curves = {
        name: {"zero_rates": {p: r + bump for p, r in c["zero_rates"].items()}}
        for name, c in two.file["curves"].items()
    }
    bumped = price_flows(book, two.load(TRADES, curves=curves).market)
    change = np.bincount(flows.trade, bumped.value * np.exp(bump * flows.payment / 365) - flows.value)
    expected = np.bincount(flows.trade, flows.floating * bump * (flows.end - flows.start) / 365)
    assert change == pytest.approx(expected, rel=1e-5, abs=1e-6)
