from datetime import date

import numpy as np
import pytest
import QuantLib as ql
from market.support import DAY_COUNTS, ROLLS, TODAY, days_of, load, ql_date

from cva_cli.inputs.schemas.problems import InvalidError
from cva_cli.inputs.schemas.values import Tenor
from cva_cli.market.dates.calendar import Calendar
from cva_cli.market.dates.day_counts import year_fraction
from cva_cli.market.dates.holidays import built_in_calendars
from cva_cli.market.dates.schedules import Rules, maturity, rolled

TARGET = Calendar(TODAY, "TARGET")
QUANTLIB = {"TARGET": ql.TARGET(), "US SOFR": ql.UnitedStates(ql.UnitedStates.SOFR), "UK": ql.UnitedKingdom()}
DAYS = np.random.default_rng(1).integers(-8000, 36000, 600)


def roll_dates(start, end, frequency, **rules):
    start, end = (np.array([TARGET.day(date.fromisoformat(day))]) for day in (start, end))
    periods = rolled(TARGET, start, end, frequency, Rules(**rules))
    assert np.array_equal(periods.start[1:], periods.end[:-1])
    return TARGET.dates(np.append(periods.start[0], periods.end)).astype(str).tolist()


@pytest.mark.parametrize("name", QUANTLIB)
def test_business_days_match_quantlib(name):
    ours, theirs = Calendar(TODAY, name), QUANTLIB[name]
    for roll, convention in ROLLS.items():
        assert ours.adjust(DAYS, roll).tolist() == days_of(theirs.adjust(ql_date(day), convention) for day in DAYS)
    for count in (-10, -1, 2, 5000):
        expected = days_of(theirs.advance(ql_date(day), count, ql.Days) for day in DAYS[:40])
        assert ours.offset(DAYS[:40], count).tolist() == expected
        assert ours.offset(DAYS[:40], np.full(40, count)).tolist() == expected


def is_open(calendar, days):
    return calendar.adjust(days, "following") == days


def test_a_calendar_answers_alike_whatever_it_was_asked_before():
    used = Calendar(TODAY, "TARGET")
    for first, stop in (0, 400), (50, 350), (-300, 500), (400, 700):
        days = np.arange(first, stop)
        expected = [ql.TARGET().adjust(ql_date(TODAY) + day) - ql_date(TODAY) for day in days.tolist()]
        assert used.adjust(days, "following").tolist() == expected


def test_every_calendar_of_quantlib_is_built_in():
    """The years take in the changes of weekend in Saudi Arabia and Israel, and China's working Sundays."""
    days = np.arange(*(TARGET.day(date(year, 1, 1)) for year in (2013, 2028)))[::3]
    dates = [ql_date(day) for day in days]
    assert {"Saudi Arabia", "China IB", "Israel TASE", "US Government Bond", "Brazil"} < built_in_calendars().keys()
    for kind, market in set(built_in_calendars().values()) - {("Poland", 0), ("Poland", 1), ("Poland", None)}:
        name = next(name for name, source in built_in_calendars().items() if source == (kind, market))
        theirs = getattr(ql, kind)(*([] if market is None else [market]))
        assert is_open(Calendar(TODAY, name), days).tolist() == list(map(theirs.isBusinessDay, dates)), name


def test_poland_rests_on_christmas_eve_since_2025():
    eves = np.array([TARGET.day(date(year, 12, 24)) for year in (2024, 2025, 2026)])
    assert is_open(Calendar(TODAY, "Poland"), eves).tolist() == [True, False, False]


def test_a_joint_calendar_matches_quantlib():
    ours, theirs = (
        load().market.calendars.named(["target", "Saudi Arabia"]),
        ql.JointCalendar(ql.TARGET(), ql.SaudiArabia()),
    )
    assert ours.offset(DAYS, 3).tolist() == days_of(theirs.advance(ql_date(day), 3, ql.Days) for day in DAYS)


def test_added_holidays_reach_every_name_of_a_calendar():
    market = load(holidays={"United States": [date(2026, 7, 1)]}).market
    assert market.calendars.named(["TARGET", "US Settlement"]).offset(np.array([0]), 1) == 2
    with pytest.raises(InvalidError) as error:
        market.calendars.named(["TARGET", "Japon"])
    assert error.value.problems[0].cure.startswith("Use TARGET")


def test_calendars_reach_their_first_and_last_year():
    for christmas in date(1901, 12, 25), date(2199, 12, 25):
        assert Calendar(christmas, "TARGET").adjust(np.array([0]), "following")[0] > 0


def test_business_days_from_a_sunday():
    sunday = np.array([TARGET.day(date(2026, 7, 5))])
    assert (TARGET.advance(sunday, Tenor(1, "BD"), np.array([-1, 0, 1])) - sunday).tolist() == [-2, 0, 1]


@pytest.mark.parametrize("tenor", [Tenor(3, "D"), Tenor(2, "W"), Tenor(1, "M"), Tenor(1, "Y")], ids=str)
def test_advance_matches_quantlib(tenor):
    multiples = np.array([-7, 0, 1, 13])
    expected = [days_of(ql_date(day) + int(k) * ql.Period(str(tenor)) for k in multiples) for day in DAYS]
    assert TARGET.advance(DAYS[:, None], tenor, multiples).tolist() == expected


@pytest.mark.parametrize("name", DAY_COUNTS)
def test_day_counts_match_quantlib(name):
    awkward = np.concatenate([TARGET.month_end(DAYS[:20]) - back for back in (0, 1)] + [DAYS[20:30]])
    start, end = (days.ravel() for days in np.meshgrid(awkward, awkward))
    start, end = start[start < end], end[start < end]
    expected = [DAY_COUNTS[name].yearFraction(ql_date(a), ql_date(b)) for a, b in zip(start, end, strict=True)]
    assert year_fraction(name, TARGET, start, end) == pytest.approx(expected, abs=1e-13)


@pytest.mark.parametrize("roll", ROLLS)
@pytest.mark.parametrize("stub", ["short_front", "short_back"])
@pytest.mark.parametrize("frequency", [Tenor(1, "W"), Tenor(1, "M"), Tenor(6, "M"), Tenor(1, "Y")], ids=str)
def test_schedules_match_quantlib(roll, stub, frequency):
    random = np.random.default_rng(2)
    start = random.integers(-3000, 3000, 60)
    # Half are within days of a whole number of periods, where stubs adjust to nothing.
    near = TARGET.advance(start, frequency, random.integers(3, 12, 60)) + random.integers(0, 3, 60)
    end = np.where(np.arange(60) % 2, near, start + random.integers(10, 1500, 60))
    periods = rolled(TARGET, start, end, frequency, Rules(roll, stub))
    rule = ql.DateGeneration.Backward if stub == "short_front" else ql.DateGeneration.Forward
    for leg in range(60):
        span = ql_date(start[leg]), ql_date(end[leg]), ql.Period(str(frequency))
        expected = sorted(set(days_of(ql.Schedule(*span, ql.TARGET(), ROLLS[roll], ROLLS[roll], rule, False))))
        assert periods.start[periods.leg == leg].tolist() == expected[:-1]
        assert periods.end[periods.leg == leg].tolist() == expected[1:]


@pytest.mark.parametrize("frequency", [Tenor(1, "D"), Tenor(1, "BD")], ids=str)
def test_a_daily_leg_has_a_period_for_each_business_day(frequency):
    expected = [day.ISO() for day in ql.TARGET().businessDayList(ql.Date(30, 3, 2026), ql.Date(8, 1, 2029))]
    assert roll_dates("2026-03-30", "2029-01-08", frequency) == expected


@pytest.mark.parametrize(
    ("start", "end", "stub", "expected"),
    [
        ("2026-07-15", "2028-09-15", "long_front", ["2026-07-15", "2027-09-15", "2028-09-15"]),
        ("2026-07-15", "2028-09-15", "long_back", ["2026-07-15", "2027-07-15", "2028-09-15"]),
        ("2026-09-15", "2028-09-15", "long_front", ["2026-09-15", "2027-09-15", "2028-09-15"]),
        ("2026-09-15", "2028-09-15", "long_back", ["2026-09-15", "2027-09-15", "2028-09-15"]),
        ("2026-07-15", "2026-09-15", "long_front", ["2026-07-15", "2026-09-15"]),
        ("2026-07-15", "2026-09-15", "long_back", ["2026-07-15", "2026-09-15"]),
        # Saturday to Sunday is a stub that adjusts to nothing, and there is then no stub to lengthen.
        ("2026-09-12", "2028-09-13", "short_front", ["2026-09-14", "2027-09-13", "2028-09-13"]),
        ("2026-09-12", "2028-09-13", "long_front", ["2026-09-14", "2027-09-13", "2028-09-13"]),
    ],
)
def test_stubs(start, end, stub, expected):
    assert roll_dates(start, end, Tenor(1, "Y"), stub=stub) == expected


def test_end_of_month_matches_quantlib():
    span = ql.Date(27, 2, 2026), ql.Date(28, 2, 2035), ql.Period("3M"), ql.TARGET()
    theirs = ql.Schedule(*span, ql.ModifiedFollowing, ql.ModifiedFollowing, ql.DateGeneration.Backward, True)
    ours = roll_dates("2026-02-27", "2035-02-28", Tenor(3, "M"), end_of_month=True)
    assert ours == [day.ISO() for day in theirs] != roll_dates("2026-02-27", "2035-02-28", Tenor(3, "M"))


def test_end_of_month_never_moves_a_stated_date():
    quarter, rules = Tenor(3, "M"), {"end_of_month": True, "roll": "unadjusted"}
    assert roll_dates("2026-04-30", "2026-10-15", quarter, stub="short_back", **rules) == [
        *("2026-04-30", "2026-07-31", "2026-10-15")
    ]
    # Both ends are the last business day of a month that closes on a weekend.
    assert roll_dates("2027-01-29", "2027-07-30", quarter, **rules) == ["2027-01-29", "2027-04-30", "2027-07-30"]


def test_a_tenor_from_a_month_end_ends_on_one_if_asked():
    start = np.array([TARGET.day(date(2026, 4, 30))])
    ends = [maturity(TARGET, start, Tenor(3, "M"), Rules(end_of_month=rule))[0] for rule in (False, True)]
    assert TARGET.dates(np.array(ends)).tolist() == [date(2026, 7, 30), date(2026, 7, 31)]
