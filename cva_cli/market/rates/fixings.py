"""What published fixings have settled of floating periods."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import NamedTuple, Self

import numpy as np

from cva_cli.base.array_idioms import runs
from cva_cli.base.arrays import Floats, Integers
from cva_cli.market.rates.indices import Index


@dataclass(frozen=True, eq=False)
class Fixings:
    """The fixings of one index or currency pair up to today, in order of day."""

    days: Integers = field(default_factory=lambda: np.empty(0, np.int64))
    rates: Floats = field(default_factory=lambda: np.empty(0))

    @classmethod
    def up_to(cls, today: date, history: Mapping[date, float]) -> Self:
        """A history without the dates after today."""
        past = sorted(day for day in history if day <= today)
        return cls(np.array([(day - today).days for day in past], np.int64), np.array([history[day] for day in past]))

    @property
    def first_projected(self) -> int:
        """The first day whose fixing comes from the curve: today, unless today's fixing is given."""
        return int(len(self.days) > 0 and self.days[-1] == 0)

    def on(self, days: Integers) -> Floats:
        """The fixing of each day, or NaN where there is none."""
        position = np.searchsorted(self.days, days)
        return np.where(np.append(self.days, 1)[position] == days, np.append(self.rates, np.nan)[position], np.nan)


class Settled(NamedTuple):
    """The part of floating periods that past fixings have decided.

    Over its period, one unit grows to (1 + interest) x P(rest) / P(end). Both are (periods,).
    """

    interest: Floats  # NaN where a fixing is missing
    rest: Integers  # where projection takes over; the end if nothing is left


def settle(index: Index, fixings: Fixings, fixing: Integers, start: Integers, end: Integers) -> Settled:
    """Apply past fixings to periods. `fixing` is the day of each one's fixing, or of the first that it compounds."""
    interest, rest = np.zeros(len(start)), start.copy()
    begun = np.flatnonzero(fixing < fixings.first_projected)
    if index.tenor is not None:
        interest[begun] = fixings.on(fixing[begun]) * index.accrual(start[begun], end[begun])
        rest[begun] = end[begun]
    elif len(begun):
        spans, span = np.unique(np.stack([start[begun], end[begun]]), axis=1, return_inverse=True)
        counts, days, until = _nights(index, fixings, spans[0], spans[1])
        growth = 1 + fixings.on(days) * index.accrual(np.maximum(days, np.repeat(spans[0], counts)), until)
        stops = np.cumsum(counts)
        interest[begun] = (np.multiply.reduceat(growth, stops - counts) - 1)[span.ravel()]
        rest[begun] = until[stops - 1][span.ravel()]
    return Settled(interest, rest)


def missing_fixings(index: Index, fixings: Fixings, fixing: Integers, start: Integers, end: Integers) -> Integers:
    """The days whose fixings are lacking, for periods that `settle` left as NaN."""
    days = fixing if index.tenor is not None else _nights(index, fixings, start, end)[1]
    return np.unique(days[np.isnan(fixings.on(days))])


def _nights(index: Index, fixings: Fixings, start: Integers, end: Integers) -> tuple[Integers, Integers, Integers]:
    """How many past fixings each period compounds, and then for all of them: the day, and when it stops accruing."""
    earliest = index.calendar.adjust(start, "preceding").min()
    open_days = np.unique(index.calendar.adjust(np.arange(earliest, 2), "following"))
    first = np.searchsorted(open_days, start, "right") - 1
    counts = np.searchsorted(open_days, np.minimum(end, fixings.first_projected)) - first
    nights = runs(first, counts)
    return counts, open_days[nights], np.minimum(open_days[nights + 1], np.repeat(end, counts))
