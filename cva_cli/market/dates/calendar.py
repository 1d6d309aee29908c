"""Date arithmetic on arrays of days, where day 0 is the valuation date."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np

from cva_cli.base.array_idioms import tabulated
from cva_cli.base.arrays import Dates, Flags, Integers
from cva_cli.inputs.schemas.values import Pillar, Roll, Tenor
from cva_cli.market.dates.holidays import WEEKENDS, business_days

TODAY = np.zeros(1, np.int64)
_FEW_DAYS = 256  # so few are quicker to work out than to look up


@dataclass(frozen=True)
class Calendar:
    """The business days of a market, with the valuation date from which days are counted."""

    today: date
    name: str = WEEKENDS  # a built-in calendar
    added: tuple[date, ...] = ()  # further holidays
    joined: tuple[str, ...] = ()  # further built-in calendars, whose holidays count too

    @cached_property
    def _origin(self) -> int:
        """The valuation date, in days since 1970."""
        return int(np.datetime64(self.today, "D").astype(np.int64))

    @cached_property
    def _tenor_days(self) -> dict[Tenor, int]:
        return {}

    @cached_property
    def _step_tables(self) -> dict[tuple[int, str], tuple[int, Integers]]:
        """By count and roll: a first day, and where `_step` takes each day from that one on."""
        return {}

    def joint(self, *others: "Calendar") -> "Calendar":
        """The calendar that is open only when this one and all the others are."""
        parts = (self, *others)
        names = list(dict.fromkeys(name for part in parts for name in (part.name, *part.joined)))
        added = tuple(dict.fromkeys(day for part in parts for day in part.added))
        return Calendar(self.today, names[0], added, tuple(names[1:]))

    def day(self, pillar: Pillar) -> int:
        """The day of a date, or of a tenor from today, unadjusted."""
        if isinstance(pillar, date):
            return (pillar - self.today).days
        if pillar not in self._tenor_days:
            self._tenor_days[pillar] = int(self.advance(TODAY, pillar)[0])
        return self._tenor_days[pillar]

    def dates(self, days: Integers | int) -> Dates:
        """The dates of days."""
        return np.asarray(np.asarray(days, np.int64) + self._origin).view("datetime64[D]")

    def months(self, days: Integers) -> Integers:
        """The month of each day, counted from January 1970."""
        return tabulated(lambda keys: self.dates(keys).astype("datetime64[M]").view(np.int64), days)

    def month_start(self, months: Integers) -> Integers:
        """The first day of each month, where months count from January 1970."""
        return tabulated(lambda keys: self._days(keys.astype("datetime64[M]").astype("datetime64[D]")), months)

    def month_end(self, days: Integers) -> Integers:
        """The last day of each day's month."""
        return self.month_start(self.months(days) + 1) - 1

    def closes_month(self, days: Integers) -> Flags:
        """Whether each day is on or after the last business day of its month."""
        return np.asarray(self.offset(days, 1) > self.month_end(days))

    def advance(self, days: Integers, tenor: Tenor, multiples: Integers | int = 1) -> Integers:
        """days + multiples x tenor, unadjusted. A day of the month that does not exist becomes the last one."""
        days, count = np.asarray(days, np.int64), tenor.count * multiples
        if tenor.unit == "BD":
            return self.offset(days, count)
        if tenor.unit in ("D", "W"):
            return days + count * (7 if tenor.unit == "W" else 1)
        months = self.months(days)
        target = months + count * (12 if tenor.unit == "Y" else 1)
        return np.minimum(
            self.month_start(target) + (days - self.month_start(months)), self.month_start(target + 1) - 1
        )

    def offset(self, days: Integers, count: Integers | int) -> Integers:
        """The count-th business day after each day, or before it if negative. Zero stays put, even on a holiday."""
        if isinstance(count, np.ndarray):
            later, earlier = self._step(days, count, "preceding"), self._step(days, count, "following")
            return np.where(count > 0, later, np.where(count < 0, earlier, days))
        if count == 0:
            return days
        return self._step_by_table(days, count, "preceding" if count > 0 else "following")

    def adjust(self, days: Integers, roll: Roll) -> Integers:
        """Move each holiday to a business day by the convention `roll`."""
        if roll == "unadjusted":
            return days
        return self._step_by_table(days, 0, roll.replace("_", ""))

    def _step_by_table(self, days: Integers, count: int, roll: str) -> Integers:
        """`_step`, from a table that is kept. A book's groups of trades ask for the same days again and again."""
        if days.size <= _FEW_DAYS:
            return self._step(days, count, roll)
        low, high = int(days.min()), int(days.max())
        first, table = self._step_tables.get((count, roll), (low, TODAY[:0]))
        if low < first or high >= first + len(table):
            low, high = min(low, first), max(high, first + len(table) - 1)
            if high - low >= days.size:
                return self._step(days, count, roll)
            first, table = self._step_tables[count, roll] = low, self._step(np.arange(low, high + 1), count, roll)
        return table.take(days - first)

    def _step(self, days: Integers, count: Integers | int, roll: Any) -> Integers:
        """Roll each day to a business day, and then move it by `count` business days."""
        # Only the decades that can be reached are fetched. A count of business days spans under twice as many days.
        earliest = np.min(days, initial=0) + 2 * np.min(count, initial=0)
        latest = np.max(days, initial=0) + 2 * np.max(count, initial=0)
        first, last = (int(self.today.year + day / 365.25) for day in (earliest, latest))
        calendar = business_days((self.name, *self.joined), self.added, range((first - 1) // 10, (last + 2) // 10 + 1))
        return self._days(np.busday_offset(self.dates(days), count, roll, busdaycal=calendar))

    def _days(self, dates: Dates) -> Integers:
        return dates.astype(np.int64) - self._origin
