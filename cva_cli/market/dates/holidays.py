"""Public holidays and weekends, from QuantLib."""

import re
from datetime import date
from functools import lru_cache
from typing import Any

import numpy as np

from cva_cli.base.arrays import Dates
from cva_cli.base.quantlib_cache import from_quantlib
from cva_cli.inputs.schemas.limits import FIRST_YEAR, LAST_YEAR

WEEKENDS = "weekends"

_OUR_NAMES = {"UnitedKingdom": "UK", "UnitedStates": "US", "WeekendsOnly": WEEKENDS, "NullCalendar": "every day"}
_NOT_OF_A_MARKET = ("Calendar", "BespokeCalendar", "JointCalendar")
_SERIAL_OF_1970 = 25569  # QuantLib numbers its days as Excel does
_FIRST_POLISH_CHRISTMAS_EVE = 2025  # a public holiday since then, which QuantLib lacks


@from_quantlib
def built_in_calendars() -> dict[str, tuple[str, int | None]]:
    """Every calendar of QuantLib by our name for it: its class, and its market where the class has markets.

    A country's name alone is its first market, which is that of settlement where there is one.
    """
    import QuantLib as ql

    calendars: dict[str, tuple[str, int | None]] = {}
    for kind, source in sorted(vars(ql).items()):
        if isinstance(source, type) and issubclass(source, ql.Calendar) and kind not in _NOT_OF_A_MARKET:
            markets = {market: code for market, code in vars(source).items() if type(code) is int and market[0] != "_"}
            country = _OUR_NAMES.get(kind, _spaced(kind))
            calendars[country] = kind, min(markets.values(), default=None)
            calendars |= {f"{country} {_spaced(market)}": (kind, code) for market, code in markets.items()}
    return calendars


def _spaced(name: str) -> str:
    """SouthAfrica as South Africa."""
    return re.sub("(?<=[a-z])(?=[A-Z])", " ", name)


@lru_cache(maxsize=256)
def business_days(names: tuple[str, ...], added: tuple[date, ...], decades: range) -> np.busdaycalendar:
    """The days on which all the named calendars are open. It is right within `decades`, where 202 is the 2020s."""
    listed = [_closed_days(name, _years(decade)) for name in names for decade in decades]
    closed = np.concatenate([*listed, np.array(added, "datetime64[D]")])
    # A weekend can change, and some markets work on one to make up for a holiday. So only a day of the week that is
    # never open counts as weekend, and the other closed days count as holidays.
    first, last = (min(max(year, FIRST_YEAR), LAST_YEAR) for year in (10 * decades[0], 10 * decades[-1] + 9))
    days = np.arange(np.datetime64(f"{first}-01-01"), np.datetime64(f"{last}-12-31"))
    weekdays = (days[~np.isin(days.view(np.int64), closed.view(np.int64))].view(np.int64) + 3) % 7  # Monday is 0
    return np.busdaycalendar(weekmask=np.bincount(weekdays, minlength=7) > 0, holidays=closed)


def _years(decade: int) -> range:
    """Those of a decade that the calendars cover."""
    return range(max(10 * decade, FIRST_YEAR), min(10 * decade + 9, LAST_YEAR) + 1)


@from_quantlib
def _closed_days(name: str, years: range) -> Dates:
    """A built-in calendar's holidays and weekends in these years."""
    import QuantLib as ql

    kind, market = built_in_calendars()[name]
    calendar = getattr(ql, kind)(*([] if market is None else [market]))
    serials = np.array([day.serialNumber() for year in years for day in _closed_in(calendar, year)], np.int64)
    eves = [f"{year}-12-24" for year in years if kind == "Poland" and year >= _FIRST_POLISH_CHRISTMAS_EVE]
    return np.append((serials - _SERIAL_OF_1970).view("datetime64[D]"), np.array(eves, "datetime64[D]"))


def _closed_in(calendar: Any, year: int) -> Any:
    """QuantLib's dates of the days on which one of its calendars is closed in a year."""
    import QuantLib as ql

    # QuantLib steps one day past the end of the list, and has no day after its last year.
    span = ql.Date(1, 1, year), ql.Date(30 if year == LAST_YEAR else 31, 12, year)
    try:
        return calendar.holidayList(*span, True)
    except RuntimeError:  # a year before the market opened, which is only fetched as part of its decade
        return ql.WeekendsOnly().holidayList(*span, True)
