"""A date in a trade means the same whether it is given adjusted or not, and a doubtful booking gets a warning."""

from datetime import date, timedelta

import pytest
import QuantLib as ql
from market.support import ROLLS, load, ql_date, trade

TARGET = ql.TARGET()
# Every day round the ends of two months, one of them with Easter.
STARTS = [first + timedelta(day) for first in (date(2027, 3, 24), date(2027, 7, 27)) for day in range(9)]


def later(day, years):
    return day.replace(year=day.year + years)


def adjusted(day, roll):
    return TARGET.adjust(ql_date(day), ROLLS[roll]).to_date()


def rows(book, name):
    periods = book.take(book.trades.id == name).periods
    return periods.accrual_start.tolist(), periods.payment.tolist(), periods.known.tolist()


@pytest.mark.parametrize("roll", ["modified_following", "following", "preceding"])
def test_adjusted_dates_give_the_periods_of_the_unadjusted_ones(roll):
    pairs = []
    for start in STARTS:
        end, step = later(start, 4), later(start, 1)
        plain = {"start": start, "end": end, "roll": roll, "notional": {start: 3e6, step: 1e6}}
        plain["fixed_rate"] = {start: 0.02, step: 0.03}
        steps = {
            key: {adjusted(day, roll): value for day, value in plain[key].items()} for key in ("notional", "fixed_rate")
        }
        back = plain | {"stub": "short_back"}
        stubbed = plain | {"start": start - timedelta(50), "first_regular": start, "notional": 1e6, "fixed_rate": 0.02}
        pairs += [(plain, plain | steps), (plain | {"roll_day": start.day}, plain)]
        pairs += [(stubbed, stubbed | {"first_regular": adjusted(start, roll)})]
        pairs += [
            (plain, plain | {"end": adjusted(end, roll)}),
            (back, back | steps | {"start": adjusted(start, roll)}),
        ]
        both = {"start": adjusted(start, roll), "end": adjusted(end, roll), "roll_day": start.day}
        pairs += [(plain, plain | steps | both)]
    trades = [
        trade(id=f"{n}{side}", **terms) for n, pair in enumerate(pairs) for side, terms in zip("ab", pair, strict=True)
    ]
    _, book, findings = load(trades)
    assert [pair[1] for n, pair in enumerate(pairs) if rows(book, f"{n}a") != rows(book, f"{n}b")] == []
    assert findings.warnings == []


def test_a_step_on_an_unadjusted_start_holds_for_that_period():
    sunday = date(2029, 9, 30)
    market, book, _ = load([trade(start=date(2027, 9, 30), end="3Y", notional={date(2027, 9, 30): 2e6, sunday: 1e6})])
    floating = book.periods.notional != 0
    assert book.periods.notional[floating].tolist() == [2e6] * 4 + [1e6] * 2
    assert book.periods.accrual_start[floating][4] == market.day(date(2029, 9, 28))


def test_an_exercise_on_an_unadjusted_start_enters_that_period():
    terms = {"type": "swaption", "start": date(2027, 9, 30), "end": "4Y", "index": "ESTR"}
    named, friday = [date(2028, 9, 30), date(2029, 9, 30)], [date(2028, 9, 29), date(2029, 9, 28)]
    market, book, findings = load([trade(id="a", exercise=named, **terms), trade(id="b", exercise=friday, **terms)])
    assert book.trades.exercises.tolist() == [tuple(map(market.day, friday))] * 2
    assert rows(book, "a") == rows(book, "b") and min(rows(book, "a")[0]) == market.day(friday[0])
    assert findings.warnings == []


def test_an_exercise_on_the_stated_start_enters_the_first_period():
    sunday = date(2027, 10, 31)  # the dates roll on the 30th, and both days adjust to the Friday
    market, book, _ = load([trade(type="swaption", start=sunday, end=date(2030, 10, 30), exercise=sunday)])
    assert book.trades.exercises[0] == (market.day(date(2027, 10, 29)),) == (book.periods.accrual_start.min(),)


RUNNING = {"start": date(2026, 6, 22), "end": date(2031, 8, 14)}
IMM, NEARLY = (
    {"start": date(2026, 9, 16), "end": date(2030, 9, 18)},
    {"start": date(2027, 1, 12), "end": date(2030, 1, 15)},
)
STEPS = {"start": date(2027, 1, 12), "notional": {date(2027, 1, 12): 2e6, date(2028, 1, 14): 1e6}}
LATE = {"type": "swaption", "start": date(2027, 1, 12), "exercise": date(2027, 1, 14)}
TOO_SHORT = RUNNING | {"stub_indices": ["EURIBOR-3M", "EURIBOR-6M"]}
DOUBTS = [
    (IMM, "roll_day: imm", {"roll_day": "imm"}),
    (IMM, "roll_day: imm", {"roll_day": 18}),
    (NEARLY, "stub of a few days", {"stub": "long_front"}),
    (NEARLY, "stub of a few days", {"stub": "short_front"}),
    (NEARLY, "stub of a few days", {"first_regular": date(2027, 1, 15)}),
    (RUNNING, "Write stub_indices", {"stub_indices": ["EURIBOR-1M", "EURIBOR-3M"]}),
    (RUNNING, "Write stub_indices", {"stub_indices": "EURIBOR-6M"}),
    (TOO_SHORT, "not between the tenors", {"stub_indices": "EURIBOR-3M"}),
    (STEPS, "just after a period's start", {"roll_day": 14, "start": date(2027, 1, 14)}),
    (LATE, "just misses the first period", {"exercise": date(2027, 1, 8)}),
]


@pytest.mark.parametrize(("terms", "said", "decision"), DOUBTS)
def test_a_booking_with_two_readings_gets_a_warning_until_it_is_decided(terms, said, decision):
    fixings = {f"EURIBOR-{months}M": {date(2026, 6, 18): 0.02} for months in (1, 3, 6)}
    trades = [trade(id="open", **terms), trade(id="decided", **terms | decision)]
    [warning] = load(trades, fixings=fixings).findings.warnings
    assert said in warning and warning.endswith(": open")
