"""The lines that each netting set has of its own.

Every set has its value. A margined one may also have the flows that have gone unpaid in the margin period. Where a
default moves an FX rate, the set has both once more, at the rates after that move. Each of the four is a view of the
same trades, which differ in the days on which a flow counts and in a scale by currency.

A fifth view gives a line of its own to each trade under the schedule of initial margin, which needs their values.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import Codes, Flags, Floats, Integers
from cva_cli.engine.linear.terms import NONE
from cva_cli.engine.positions import Positions


class Seen(NamedTuple):
    """Those of some items that count in a view, and how. All (items that count,)."""

    item: Integers
    holder: Integers  # the netting set's line
    scale: Floats
    enters: Integers
    leaves: Integers


@dataclass(frozen=True, eq=False)
class View:
    """One way of looking at the netting sets."""

    line_of_set: Integers  # NONE for a set that lacks it
    scales: Floats  # (sets, currencies)
    # For unpaid flows: by timetable and payment day, the first day on which a default finds that flow paid.
    cleared: Integers | None = None
    timetable_of_set: Integers | None = None
    line_of_trade: Integers | None = None  # in place of the sets' lines

    def holders(self, sets: Integers, trades: Integers) -> Integers:
        """The lines of some trades in their sets."""
        return self.line_of_set[sets] if self.line_of_trade is None else self.line_of_trade[trades]

    def see(
        self,
        holder: Integers,
        sets: Integers,
        currencies: Codes | Integers,
        settled: Integers,
        *,
        first: Integers | int,
        stop: Integers | int,
    ) -> Seen:
        """Items that exist from the day `first` until the day before `stop`, and are paid or end on `settled`."""
        enters, leaves = np.zeros_like(settled), settled
        if self.cleared is not None and self.timetable_of_set is not None:
            enters, leaves = settled, self.cleared[self.timetable_of_set[sets], settled]
        enters, leaves = np.maximum(enters, first), np.minimum(leaves, stop)
        item = np.flatnonzero((holder != NONE) & (enters < leaves))
        return Seen(item, holder[item], self.scales[sets[item], currencies[item]], enters[item], leaves[item])


class Views:
    """All the views. The lines of `value` are the sets' own numbers."""

    def __init__(self, positions: Positions, dates: Integers, horizon: int) -> None:
        """dates: the rising days on which a default is considered."""
        sets, self.lines = positions.sets, 0
        timetables = list(dict.fromkeys(agreement.timetable for agreement in positions.agreements if agreement))
        numbers = {timetable: number for number, timetable in enumerate(timetables, 1)}
        timetable_of_set = np.array([numbers[each.timetable] if each else 0 for each in positions.agreements], np.int64)
        days = np.arange(horizon + 1)
        cleared = np.array([days, *(timetable.cutoffs.searchsorted(days) for timetable in timetables)])
        cleared = np.minimum(cleared, horizon)
        # A flow that is paid again before the next date is never seen unpaid.
        cleared = np.where(np.append(dates, horizon)[dates.searchsorted(days)] < cleared, cleared, days)
        self.longest_delay = int((cleared - days).max())
        delayed, devalued = (
            np.asarray((cleared > days).any(axis=1))[timetable_of_set],
            np.asarray((sets.on_default != 1).any(axis=1)),
        )

        def lines(present: Flags) -> Integers:
            first, self.lines = self.lines, self.lines + int(present.sum())
            return np.where(present, first + np.cumsum(present) - 1, NONE)

        unscaled = np.ones_like(sets.on_default)
        self.value = View(lines(np.ones(positions.set_count, np.bool_)), unscaled)
        self.unpaid = View(lines(delayed), unscaled, cleared, timetable_of_set)
        self.devalued = View(lines(devalued), sets.on_default)
        self.devalued_unpaid = View(lines(devalued & delayed), sets.on_default, cleared, timetable_of_set)
        views = self.value, self.unpaid, self.devalued, self.devalued_unpaid
        self.present = [view for view in views if (view.line_of_set != NONE).any()]
        self.line_of_trade = lines(positions.scheduled)
        if positions.scheduled.any():
            self.present.append(View(np.full(positions.set_count, NONE), unscaled, line_of_trade=self.line_of_trade))

    def lines_of(self, sets: Integers) -> Integers:
        """Every line of some rising sets, in order."""
        lines = np.concatenate([view.line_of_set[sets] for view in self.present] or [sets])
        return np.asarray(lines[lines != NONE])
