"""The length of a period in years, by section 4.16 of the 2006 ISDA Definitions where that has the day count."""

import numpy as np

from cva_cli.base.arrays import Flags, Floats, Integers
from cva_cli.inputs.schemas.values import DayCount, Tenor
from cva_cli.market.dates.calendar import Calendar

_DAYS_IN_YEAR = {"ACT/360": 360, "ACT/365F": 365, "ACT/364": 364, "ACT/365.25": 365.25}
_FEBRUARY = 1  # months count from January 1970
_YEAR = Tenor(1, "Y")


def year_fraction(day_count: DayCount, calendar: Calendar, start: Integers, end: Integers) -> Floats:
    """For the day counts that need no more than a period's dates. 30/360 is the bond basis, and ACT/ACT is ISDA's."""
    if day_count in _DAYS_IN_YEAR:
        return (end - start) / _DAYS_IN_YEAR[day_count]
    if day_count == "ACT/ACT":
        (start_year, start_part), (end_year, end_part) = _year_and_part(calendar, start), _year_and_part(calendar, end)
        return (end_year - start_year) + (end_part - start_part)
    if day_count == "ACT/365NL":
        return (end - start - _leap_days(calendar, end) + _leap_days(calendar, start)) / 365
    if day_count == "ACT/ACT AFB":
        return _afb(calendar, start, end)
    if day_count == "BUS/252":
        return _business_days(calendar, start, end) / 252
    assert day_count in ("30/360", "30E/360", "30U/360"), f"{day_count} needs the leg's schedule"
    start_day, end_day = np.minimum(_day_of_month(calendar, start), 30), _day_of_month(calendar, end)
    if day_count == "30U/360":
        from_february = _ends_february(calendar, start)
        start_day = np.where(from_february, 30, start_day)
        end_day = np.where(from_february & _ends_february(calendar, end), 30, end_day)
    # Only 30E/360 drops a closing 31st in a period that does not open on the 30th or the 31st.
    end_day = np.where((start_day == 30) | (day_count == "30E/360"), np.minimum(end_day, 30), end_day)
    return np.asarray((30 * (calendar.months(end) - calendar.months(start)) + end_day - start_day) / 360)


def thirty_e_isda(calendar: Calendar, start: Integers, end: Integers, terminates: Flags) -> Floats:
    """30E/360 (ISDA): every month ends on its 30th, but for a February in which the leg `terminates`."""
    start_day = np.where(start == calendar.month_end(start), 30, _day_of_month(calendar, start))
    moved = (end == calendar.month_end(end)) & ~(terminates & _ends_february(calendar, end))
    end_day = np.where(moved, 30, _day_of_month(calendar, end))
    return np.asarray((30 * (calendar.months(end) - calendar.months(start)) + end_day - start_day) / 360)


def _day_of_month(calendar: Calendar, days: Integers) -> Integers:
    return days - calendar.month_start(calendar.months(days)) + 1


def _ends_february(calendar: Calendar, days: Integers) -> Flags:
    return np.asarray((calendar.months(days) % 12 == _FEBRUARY) & (days == calendar.month_end(days)))


def _year_and_part(calendar: Calendar, days: Integers) -> tuple[Integers, Floats]:
    """Each day's calendar year, and the share of that year that lies before it."""
    years = calendar.months(days) // 12
    new_year = calendar.month_start(12 * years)
    return years, (days - new_year) / (calendar.month_start(12 * years + 12) - new_year)


def _leap_days(calendar: Calendar, days: Integers) -> Integers:
    """How many 29ths of February there are up to and including each day, from some fixed year."""
    # The day after a 29th of February opens a year that is counted from March.
    years = (calendar.months(days + 1) - _FEBRUARY - 1) // 12
    return calendar.month_start(12 * years + _FEBRUARY + 1) - 365 * years


def _afb(calendar: Calendar, start: Integers, end: Integers) -> Floats:
    """Whole years counted back from the end, and the rest over 366 if it holds a 29th of February."""
    years, rest = np.zeros(np.shape(end)), end
    while True:
        earlier = calendar.advance(rest, _YEAR, -1)
        earlier = np.where(_ends_february(calendar, rest), calendar.month_end(earlier), earlier)
        if not (whole := earlier >= start).any():
            return years + (rest - start) / (365 + _leap_days(calendar, rest - 1) - _leap_days(calendar, start - 1))
        years, rest = years + whole, np.where(whole, earlier, rest)


def _business_days(calendar: Calendar, start: Integers, end: Integers) -> Integers:
    """How many there are from each start up to, but not including, its end."""
    days = np.arange(np.min(start, initial=0), np.max(end, initial=0) + 1)
    open_days = days[calendar.adjust(days, "following") == days]
    return np.searchsorted(open_days, end) - np.searchsorted(open_days, start)
