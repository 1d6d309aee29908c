"""The length of a period in years."""

import numpy as np

from cva_cli.base.arrays import Floats, Integers
from cva_cli.inputs.schemas.values import DayCount
from cva_cli.market.dates.calendar import Calendar


def year_fraction(day_count: DayCount, calendar: Calendar, start: Integers, end: Integers) -> Floats:
    """By section 4.16 of the 2006 ISDA Definitions. 30/360 is the bond basis, and ACT/ACT is ISDA's."""
    if day_count == "ACT/360":
        return (end - start) / 360
    if day_count == "ACT/365F":
        return (end - start) / 365
    if day_count == "ACT/ACT":
        (start_year, start_part), (end_year, end_part) = _year_and_part(calendar, start), _year_and_part(calendar, end)
        return (end_year - start_year) + (end_part - start_part)
    start_month, end_month = calendar.months(start), calendar.months(end)
    start_day = np.minimum(start - calendar.month_start(start_month) + 1, 30)
    end_day = end - calendar.month_start(end_month) + 1
    # The bond basis keeps a closing 31st, unless the period opens on the 30th or the 31st.
    end_day = np.where((start_day == 30) | (day_count == "30E/360"), np.minimum(end_day, 30), end_day)
    return np.asarray((30 * (end_month - start_month) + end_day - start_day) / 360)


def _year_and_part(calendar: Calendar, days: Integers) -> tuple[Integers, Floats]:
    """Each day's calendar year, and the share of that year that lies before it."""
    years = calendar.months(days) // 12
    new_year = calendar.month_start(12 * years)
    return years, (days - new_year) / (calendar.month_start(12 * years + 12) - new_year)
