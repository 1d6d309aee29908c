"""Which netting sets are valued on which days of a daily pass, and which days each such cell stands for.

Between two payments, the expected exposure of plain flows without collateral is smooth. So it is valued at both ends of
that interval and on a lattice between them, and each day takes its nearest cell, which is the trapezoid rule. The
lattice's step is at most a 64th of the set's life, and a quarter of the time from today, as exposure first rises like
the root of time. That is within about 0.03% of valuing every day. An interval that is short against the step is valued
once, in its middle.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cva_cli.base.arrays import Flags, Integers
from cva_cli.base.jit import helper, kernel
from cva_cli.engine.linear.terms import NONE
from cva_cli.models.random.brownian import BLOCK_DAYS

_STEPS_FROM_TODAY, _STEPS_IN_A_LIFE = 4, 64  # at the least


class Cells(NamedTuple):
    """Those of some days and sets. All (days, sets)."""

    places: Integers  # among the values, taken as (cells, paths); NONE where the set is not valued on that day
    firsts: Integers  # of the days that it stands for
    stops: Integers

    @staticmethod
    def every_day(days: Integers, sets: int) -> "Cells":
        firsts = np.repeat(days[:, None], sets, axis=1)
        return Cells(np.arange(firsts.size).reshape(firsts.shape), firsts, firsts + 1)


class PlainDays:
    """The cells of a book's plain sets, and of copies of that book that stand side by side with it.

    A set's sums take its own cells alone, so they do not depend on any other set. But a counterparty's PFE needs all
    its sets on the same days, so they are valued together: on each one's days, or every day if any is not plain.
    """

    def __init__(self, jumps: Flags, plain: Flags, set_starts: Integers, copies: int) -> None:
        """jumps: whether a flow leaves a set on a day, (sets, days). set_starts: each counterparty's first set."""
        firsts, counts = set_starts[:-1], np.diff(set_starts)
        whole = np.logical_and.reduceat(plain, firsts) & np.logical_or.reduceat(jumps.any(axis=1), firsts)
        several = np.flatnonzero(whole & (counts > 1))
        shared = [jumps[set_starts[each] : set_starts[each + 1]].any(axis=0) for each in several]
        rows = np.vstack([jumps & plain[:, None], *shared])  # the sets, then the counterparties that have several
        self._before, self._after = np.zeros((2, len(rows), rows.shape[1] + 1), np.int8)  # with a day that has none
        _choose_days(rows, self._before, self._after)
        valued_as = firsts.copy()
        valued_as[several] = len(plain) + np.arange(len(several))
        for each in several.tolist():
            own = self._after[valued_as[each]]
            own[(own == 0) & self._after[set_starts[each] : set_starts[each + 1]].any(axis=0)] = 1
        self._plain, chosen = plain, np.tile(np.repeat(whole, counts), copies)
        self.sets = np.flatnonzero(chosen)  # those that are not valued on every day
        self._rows = np.tile(np.repeat(valued_as, counts), copies)[chosen]
        self._any_shared = bool((counts > 1).any())
        self._before, self._after = self._before.T.copy(), self._after.T.copy()  # they are read a few days at a time
        day, row = np.nonzero(self._after)
        by_day = np.bincount(day, np.bincount(self._rows, minlength=len(rows))[row])
        self.counts: Integers = np.trim_zeros(by_day.astype(np.int64), "b")  # of their cells, by day

    def on(self, days: Integers) -> tuple[Integers, Cells]:
        """Those of `sets` that are valued on some days, and their cells."""
        chosen = np.flatnonzero(self._after[days].any(axis=0)[self._rows])
        firsts, stops = self._spans(days, self._rows[chosen])
        places = np.where(stops > firsts, np.cumsum(stops > firsts).reshape(stops.shape) - 1, NONE)
        return self.sets[chosen], Cells(places, firsts, stops)

    def own(self, days: Integers, sets: Integers, valued: Cells) -> Cells:
        """The cells of any sets as their sums take them. One that is only there for another set stands for no day."""
        rows = sets % len(self._plain)
        plain = self._plain[rows]
        if plain.all() and not self._any_shared:
            return valued
        firsts, stops = self._spans(days, rows)
        return Cells(valued.places, np.where(plain, firsts, valued.firsts), np.where(plain, stops, valued.stops))

    def _spans(self, days: Integers, rows: Integers) -> tuple[Integers, Integers]:
        before, after = (
            each.take(days, axis=0, mode="clip").take(rows, axis=1) for each in (self._before, self._after)
        )
        return days[:, None] - before, days[:, None] + after


@helper
def _step(day: int, life: int) -> int:
    """A power of two, so that all sets share the lattice."""
    step = 1
    while 2 * step <= min(day // _STEPS_FROM_TODAY, life // _STEPS_IN_A_LIFE, BLOCK_DAYS):
        step *= 2
    return step


@kernel
def _choose_days(jumps: Flags, before: NDArray[np.int8], after: NDArray[np.int8]) -> None:
    """A valued day stands for so many days before it, and so many from it on. Ties go to each side in turn."""
    for group in range(len(jumps)):
        first = turn = life = 0
        for day in range(jumps.shape[1]):
            life = day if jumps[group, day] else life
        for end in range(1, life + 1):
            if not jumps[group, end]:
                continue
            day = first
            if 2 * (end - first) <= _step(first, life):
                day, turn = (first + end - 1 + turn) // 2, turn ^ ((first + end - 1) % 2)
            else:
                while day < end - 1:
                    following = min((day // _step(day, life) + 1) * _step(day, life), end - 1)
                    stop, turn = (day + following + 1 + turn) // 2, turn ^ ((day + following + 1) % 2)
                    before[group, day], after[group, day] = day - first, stop - day
                    first, day = stop, following
            before[group, day], after[group, day] = day - first, end - day
            first = end
