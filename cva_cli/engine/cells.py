"""Which netting sets are valued on which days of a daily pass, and which days each such cell stands for.

Between two payments, the expected exposure of plain flows without collateral is smooth. So it is valued at both ends of
that interval and on a lattice between them, and each day takes its nearest cell, which is the trapezoid rule. The
lattice's step is at most an eighth of the time from today, as exposure first rises like the root of time. That is
within about 0.03% of valuing every day. An interval that is short against the step is valued once, in its middle.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cva_cli.base.arrays import Flags, Integers
from cva_cli.base.jit import helper, kernel
from cva_cli.engine.linear.terms import NONE
from cva_cli.models.random.brownian import BLOCK_DAYS

_STEPS_FROM_TODAY, _STEPS_IN_A_LIFE = 8, 32  # at the least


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
    """The cells of some sets of plain flows without collateral, through their whole lives."""

    def __init__(self, sets: Integers, groups: Integers, jumps: Flags) -> None:
        """Sets of one group share their days. jumps: whether a flow of a group leaves on a day, (groups, days)."""
        self.sets, self._groups = sets, groups
        self._before, self._after = np.zeros((2, *jumps.shape), np.int8)
        _choose_days(jumps, self._before, self._after)
        rows, days = np.nonzero(self._after)
        self.counts: Integers = np.bincount(days, np.bincount(groups, minlength=len(jumps))[rows]).astype(
            np.int64
        )  # by day

    def on(self, days: Integers) -> tuple[Integers, Cells]:
        """The sets that have a cell on some days, and those cells."""
        after = self._after[:, days]
        chosen = np.flatnonzero(after.any(axis=1)[self._groups])
        groups = self._groups[chosen]
        after, before = np.ascontiguousarray(after[groups].T), np.ascontiguousarray(self._before[:, days][groups].T)
        places = np.where(after > 0, np.cumsum(after > 0).reshape(after.shape) - 1, NONE)
        return self.sets[chosen], Cells(places, days[:, None] - before, days[:, None] + after)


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
