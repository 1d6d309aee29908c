import pickle
from dataclasses import fields
from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql
from market.support import CURVES, DAY_COUNTS, ROLLS, TODAY, load, only_fault, ql_curve, ql_date, ql_today, read, trade

from cva_cli.products import resolve
from cva_cli.products.book import Periods
from cva_cli.products.par import par_rates
from cva_cli.products.pricing import price_flows

INDICES = {"ESTR": ql.Estr, "EURIBOR-3M": ql.Euribor3M, "EURIBOR-6M": ql.Euribor6M, "SOFR": ql.Sofr, "SONIA": ql.Sonia}
OWN_INDEX = {
    "currency": "SEK",
    "calendar": "Sweden",
    "day_count": "ACT/360",
    "tenor": "3M",
    "spot_lag": 2,
    "fixing_lag": 2,
    "fixed_frequency": "1Y",
    "fixed_day_count": "30/360",
}


def history(today=TODAY, latest=0):
    return {today - timedelta(age): 0.02 + 0.003 * float(np.sin(age)) for age in range(latest, 400)}


def random_swaps(name, count, today=TODAY):
    random = np.random.default_rng(3)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    trades = []
    for number in range(count):
        start = today + timedelta(int(random.integers(-1500, 400)))
        steps = {start - timedelta(5): 3e6, start + timedelta(500): 2e6, start + timedelta(2000): 5e5}
        terms = {
            "side": pick("payer", "receiver"),
            "notional": pick(1e6, steps),
            "start": start,
            "end": pick("5Y", "66M", "12Y", today + timedelta(int(random.integers(420, 4000)))),
            "spread": pick(0.0, 0.0015),
            "fixed_frequency": pick("1Y", "6M"),
            "fixed_day_count": pick(*DAY_COUNTS),
            "roll": pick(*list(ROLLS)[:4]),
            "payment_lag": pick(0, 0, 2),
        }
        trades.append(trade(id=f"T{number}", index=name, **terms))
    return trades


def quantlib_value(terms, index, discount):
    calendar, roll, start = index.fixingCalendar(), ROLLS[terms["roll"]], ql_date(terms["start"])
    end = ql_date(terms["end"]) if isinstance(terms["end"], date) else start + ql.Period(terms["end"])
    steps = terms["notional"] if isinstance(terms["notional"], dict) else {date.min: terms["notional"]}

    def periods(frequency):
        dates = ql.Schedule(start, end, frequency, calendar, roll, roll, ql.DateGeneration.Backward, False)
        for first, last in zip(dates, list(dates)[1:], strict=False):
            notional = steps[max(step for step in steps if step <= first.to_date())]
            yield calendar.advance(last, terms["payment_lag"], ql.Days), notional, first, last

    day_count, spread = DAY_COUNTS[terms["fixed_day_count"]], terms["spread"]
    fixed = [
        ql.FixedRateCoupon(paid, notional, terms["fixed_rate"], day_count, first, last)
        for paid, notional, first, last in periods(ql.Period(terms["fixed_frequency"]))
    ]
    if isinstance(index, ql.OvernightIndex):
        floating = [ql.OvernightIndexedCoupon(*period, index, 1.0, spread) for period in periods(ql.Period("1Y"))]
    else:
        floating = [ql.IborCoupon(*period, 2, index, 1.0, spread) for period in periods(index.tenor())]
        ql.setCouponPricer(floating, ql.BlackIborCouponPricer())
    swap = ql.Swap(fixed, floating)
    swap.setPricingEngine(ql.DiscountingSwapEngine(discount, False))
    return swap.NPV() * (1 if terms["side"] == "payer" else -1)


@pytest.mark.parametrize("name", INDICES)
@pytest.mark.parametrize(("today", "latest"), [(TODAY, 0), (TODAY, 1), (date(2026, 7, 5), 1)], ids=str)
def test_swap_values_match_quantlib(name, today, latest):
    ql_today(today)
    currency = {"SOFR": "USD", "SONIA": "GBP"}.get(name, "EUR")
    curves, discounting = ({name: CURVES["ESTR"]}, name) if currency != "EUR" else (CURVES, "ESTR")
    index = INDICES[name](ql_curve(curves[name]["zero_rates"], today))
    fixings = {day: rate for day, rate in history(today, latest).items() if index.isValidFixingDate(ql_date(day))}
    index.addFixings([ql_date(day) for day in fixings], list(fixings.values()))
    trades = random_swaps(name, 30, today)
    market = {"valuation_date": today, "curves": curves, "discounting": {currency: discounting}}
    values = load(trades, fixings={name: fixings}, **market).values
    discount = ql_curve(curves[discounting]["zero_rates"], today)
    assert values == pytest.approx({terms["id"]: quantlib_value(terms, index, discount) for terms in trades}, abs=1e-5)


def test_periods_keep_the_promises_of_the_book():
    trades = [
        *random_swaps("ESTR", 40),
        *(terms | {"id": "E" + terms["id"]} for terms in random_swaps("EURIBOR-3M", 40)),
    ]
    market, book, _ = load(trades, fixings={"ESTR": history(), "EURIBOR-3M": history()})
    periods, projected = book.periods, book.periods.notional != 0
    assert (np.diff(periods.trade) >= 0).all() and (periods.payment > 0).all()
    order = [np.zeros_like(periods.start), periods.fixing, periods.start, periods.end - 1, periods.payment - 1]
    assert (np.diff(order, axis=0)[:, projected] >= 0).all()
    assert not np.array([periods.curve, periods.overnight, periods.fixing, periods.start, periods.end])[
        :, ~projected
    ].any()
    assert np.array_equal(periods.fixing[periods.overnight], periods.start[periods.overnight])
    flows = price_flows(pickle.loads(pickle.dumps(book)), market)
    certain = (periods.known - periods.notional) * market.discount.discount(periods.payment)
    moving = periods.overnight | (periods.fixing > 0) | ~projected  # a term rate projected for today has no `floating`
    assert (flows.value - flows.floating)[moving] == pytest.approx(certain[moving])


def test_a_trade_does_not_depend_on_the_rest_of_the_book(monkeypatch):
    trades = [
        terms | {"fixed_rate": "par", "payment_lag": 0, "roll": "following"} for terms in random_swaps("ESTR", 120)
    ]
    fixings = {"ESTR": history()}
    monkeypatch.setattr(resolve, "_BLOCK", 70)
    whole = load(trades[::-1], fixings=fixings).book
    for terms in trades[::15]:
        alone, among = load([terms], fixings=fixings).book, whole.take(whole.trades.id == terms["id"])
        for column in fields(Periods):
            assert np.array_equal(getattr(alone.periods, column.name), getattr(among.periods, column.name))


def test_par_is_worth_nothing_and_equals_the_par_rate():
    terms = {"start": date(2027, 1, 15), "spread": 0.002, "side": "receiver"}
    loaded = load([trade(id="par", fixed_rate="par", **terms), trade(id="stated", **terms)])
    assert loaded.values["par"] == pytest.approx(0, abs=1e-8)
    assert par_rates(loaded.book, loaded.market).tolist() == pytest.approx([loaded.book.trades.fixed_rate[0]] * 2)


def test_a_matured_trade_needs_neither_fixings_nor_a_curve():
    old = {"start": date(2021, 6, 30), "index": "EURIBOR-1M"}
    market, book, findings = load([trade(id="A", **old), trade(id="B", fixed_rate="par", **old)])
    assert book.trades.status.tolist() == ["matured"] * 2
    assert len(book.periods.trade) == 0 and not book.trades.last_payment.any()
    assert par_rates(book, market).mask.all()
    assert findings.warnings == ["Trades that have matured count as zero: A, B"]


def test_a_payment_lag_keeps_an_ended_period_alive():
    terms = trade(index="ESTR", start=date(2026, 6, 26), end=date(2026, 6, 29), payment_lag=2, fixed_rate=0.01)
    loaded = load([terms], fixings={"ESTR": {date(2026, 6, 26): 0.02}})
    assert loaded.values["T"] == pytest.approx(1e6 * 0.01 * 3 / 360 * np.exp(-0.0195 / 365))


def test_an_overnight_period_that_starts_on_a_weekend_takes_fridays_rate():
    terms = trade(index="ESTR", start=date(2026, 6, 28), end="1Y", roll="unadjusted")
    periods = load([terms], fixings={"ESTR": {date(2026, 6, 26): 0.036, date(2026, 6, 29): 0.072}}).book.periods
    assert (periods.start[1], periods.notional[1]) == (0, pytest.approx(1e6 * 1.0001 * 1.0002, rel=1e-14))


def test_only_the_fixings_of_unpaid_periods_are_needed():
    seasoned = trade(start=date(2021, 3, 16), end="12Y")
    assert "trade T: the EURIBOR-6M fixing is missing for 2026-03-12." in only_fault([seasoned])
    assert "missing for 2026-03-16." in only_fault([seasoned | {"fixing_lag": 0}])
    assert load([seasoned], fixings={"EURIBOR-6M": {date(2026, 3, 12): 0.02}}).book.trades.status[0] == "live"


def test_gaps_in_overnight_fixings_are_named():
    fixings = {day: rate for day, rate in history(latest=1).items() if day not in (date(2026, 5, 1), date(2026, 5, 4))}
    fault = only_fault([trade(index="ESTR", start=date(2026, 1, 15))], fixings={"ESTR": fixings})
    assert "the ESTR fixing is missing for 2026-05-04." in fault  # 1 May is a holiday


def test_a_lookback_needs_the_fixings_before_the_start():
    fixings = {day: rate for day, rate in history(latest=1).items() if day >= date(2026, 1, 14)}
    fault = only_fault([trade(index="ESTR", start=date(2026, 1, 15), lookback=3)], fixings={"ESTR": fixings})
    assert "the ESTR fixing is missing for 2026-01-12, 2026-01-13." in fault


def test_later_fixings_are_not_used():
    terms = [trade(start=date(2026, 7, 3))]
    assert load(terms, fixings={"EURIBOR-6M": {date(2026, 7, 1): 0.09}}).values == load(terms).values


def test_faulty_fixings_are_not_also_missing():
    fault = only_fault([trade(start=date(2026, 3, 16))], fixings={"EURIBOR-6M": {date(2026, 3, 12): 2.5}})
    assert "without a unit" in fault


def test_own_index_and_added_holidays():
    market = {"curves": {"STIBOR": CURVES["ESTR"]}, "discounting": {"SEK": "STIBOR"}}
    terms, midsummer_eve = [trade(index="stibor", start=date(2027, 3, 25), end="3M")], date(2027, 6, 25)

    def end(calendar, **holidays):
        loaded = load(terms, indices={"STIBOR": OWN_INDEX | {"calendar": calendar}}, holidays=holidays, **market)
        return loaded.market.dates(loaded.book.trades.last_payment).tolist()[0]

    assert end("weekends") == midsummer_eve
    assert end("Sweden") == end("Mine", Mine=[midsummer_eve]) == date(2027, 6, 28)
    assert end("Sweden", sweden=[date(2027, 6, 28)]) == date(2027, 6, 29)
    fault = only_fault(terms, indices={"STIBOR": OWN_INDEX | {"calendar": "Swedn"}}, **market)
    assert "Swedn is not a known calendar" in fault


def test_added_holidays_move_a_built_in_index():
    assert load(holidays={"TARGET": [date(2026, 7, 1)]}).book.periods.accrual_start[0] == 3


def test_a_first_step_on_a_start_that_rolls_back_is_in_time():
    saturday = date(2027, 7, 31)
    assert load([trade(start=saturday, notional={saturday: 1e6})]).values == load([trade(start=saturday)]).values


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ({"index": "EURIBOR-6"}, "EURIBOR-6 is not a known index"),
        ({"index": "EURIBOR-1M"}, "there is no curve for EURIBOR-1M"),
        ({"end": date(2026, 7, 1)}, "is not after the start"),
        ({"start": date(2026, 9, 12), "end": date(2026, 9, 13)}, "once both are moved to business days"),
        ({"start": date(2060, 1, 5), "end": "80Y"}, "beyond the limit of 100 years"),
        (
            {"notional": {date(2027, 1, 4): 1e6}},
            "steps begin on 2027-01-04, after the first period starts on 2026-07-02",
        ),
        ({"index": "ESTR", "fixing_lag": 2}, "write lookback instead"),
    ],
)
def test_a_faulty_trade_is_named_and_left_out(terms, expected):
    trades = [trade(id="A"), trade(**terms), trade(id="Z", fixed_rate="par")]
    fault = only_fault(trades)
    assert "trade T" in fault and expected in fault
    assert read(trades).book.trades.id.tolist() == ["A", "Z"]


def test_a_book_too_large_for_memory_is_refused_before_it_is_built():
    trades = [trade(id=f"T{n}", end="100Y", fixed_frequency="1D", float_frequency="1D") for n in range(1200)]
    assert "past the memory limit" in str(read(trades).findings.faults[0])


def test_running_past_a_last_pillar_gives_one_warning_for_each_curve():
    trades = [trade(id=f"T{n}", end="50Y") for n in range(7)] + [trade(id="U", end="40Y", index="EURIBOR-3M")]
    warnings = load(trades, credit={"Acme": {"recovery": 0.4, "cds": {"5Y": 0.01}}}).findings.warnings
    assert len(warnings) == 3
    for warning, name in zip(warnings, ("ESTR", "EURIBOR-6M"), strict=False):
        assert name in warning and warning.endswith("2066-06-30, for the trades: T0, T1, T2, T3, T4 and 2 more")
    assert "credit pillar" in warnings[2] and warnings[2].endswith("Acme")
