"""Public holidays, from QuantLib."""

from datetime import date
from functools import cache, lru_cache

import numpy as np

from cva_cli.inputs.schemas.limits import FIRST_YEAR, LAST_YEAR

WEEKENDS = "weekends"

# Our name: QuantLib's class, and its market where it has several. All of them rest on Saturday and Sunday.
BUILT_IN_CALENDARS = {
    "TARGET": ("TARGET",),
    "UK": ("UnitedKingdom", "Settlement"),
    "US": ("UnitedStates", "Settlement"),
    "US SOFR": ("UnitedStates", "SOFR"),
    "Australia": ("Australia",),
    "Canada": ("Canada", "Settlement"),
    "Denmark": ("Denmark",),
    "Japan": ("Japan",),
    "Norway": ("Norway",),
    "Poland": ("Poland",),
    "Sweden": ("Sweden",),
    "Switzerland": ("Switzerland",),
    WEEKENDS: ("WeekendsOnly",),
}


@lru_cache(maxsize=256)
def business_days(name: str, added: tuple[date, ...], decades: range) -> np.busdaycalendar:
    """A calendar that is right within `decades`, where 202 stands for the 2020s."""
    holidays = [holiday for decade in decades for holiday in _holidays(name, decade)]
    return np.busdaycalendar(holidays=np.array([*holidays, *added], "datetime64[D]"))


@cache
def _holidays(name: str, decade: int) -> list[np.datetime64]:
    """A built-in calendar's holidays in one decade, without its weekends."""
    import QuantLib as ql

    first, last = max(10 * decade, FIRST_YEAR), min(10 * decade + 9, LAST_YEAR)
    if first > last:
        return []
    kind, *markets = BUILT_IN_CALENDARS[name]
    source = getattr(ql, kind)
    calendar = source(*(getattr(source, market) for market in markets))
    # QuantLib steps one day past the end of the list, and has no day after its last year.
    listed = calendar.holidayList(ql.Date(1, 1, first), ql.Date(30 if last == LAST_YEAR else 31, 12, last))
    return [np.datetime64(holiday.serialNumber() - 25569, "D") for holiday in listed]  # 25569 is 1970-01-01
