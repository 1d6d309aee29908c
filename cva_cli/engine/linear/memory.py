"""What a tile of paths remembers of one currency's past: the rates that have fixed, and the amounts that are due."""

from typing import NamedTuple

import numpy as np

from cva_cli.base.aligned import aligned_zeros
from cva_cli.base.arrays import Codes, Floats, Integers, Singles
from cva_cli.base.jit import kernel
from cva_cli.engine.linear.ledger import Ledger
from cva_cli.engine.linear.slots import in_block
from cva_cli.engine.linear.terms import NONE
from cva_cli.models.dynamics import RatePaths


class _Adjustments(NamedTuple):
    """The rates that are more than a plain surprise, as FixedRates defines them. All (rates,)."""

    slot: Integers
    previous_slot: Integers
    side: Codes
    strike: Floats


class NewRows(NamedTuple):
    """The rows that one block of days adds to the memory."""

    periods: Integers  # the fixing, start and end of each rate: (rates, 3)
    rate_slots: Integers
    adjustments: _Adjustments
    due_days: Integers  # distinct
    due: Integers  # for each due amount, its place in `due_days`, its slot and its rate's slot: (amounts, 3)

    @staticmethod
    def after(start: int, ledger: Ledger) -> "NewRows":
        """Those of the block that follows the day `start`."""
        rates, rate_slots = ledger.rates, ledger.coupons.slots

        def slots_of(rows: Integers) -> Integers:
            return np.where(rows == NONE, NONE, rate_slots[rows]) if len(rate_slots) else rows

        fixed, due = in_block(rates.fixing, start), in_block(ledger.due_amounts.day, start)
        special = fixed.start + np.flatnonzero((rates.previous[fixed] != NONE) | (rates.side[fixed] != 0))
        due_days = ledger.due_amounts.day[due]
        distinct_days = np.unique(due_days)
        places = distinct_days.searchsorted(due_days)
        return NewRows(
            periods=np.stack([rates.fixing[fixed], rates.start[fixed], rates.end[fixed]], axis=1),
            rate_slots=rate_slots[fixed],
            adjustments=_Adjustments(
                rate_slots[special], slots_of(rates.previous[special]), rates.side[special], rates.strike[special]
            ),
            due_days=distinct_days,
            due=np.stack([places, ledger.due.slots[due], slots_of(ledger.due_amounts.rate[due])], axis=1),
        )


class Memory:
    """The remembered rows by slot: (slots, paths). They are shared by the whole book."""

    def __init__(self, ledger: Ledger, paths: int) -> None:
        # Single precision is enough for a rate's surprise, which is a small part of a flow.
        self.rates = aligned_zeros((int(ledger.coupons.slots.max(initial=0)) + 1, paths), np.float32)
        self.due = aligned_zeros((int(ledger.due.slots.max(initial=0)) + 1, paths), np.float64)

    def remember(self, rows: NewRows, paths: RatePaths) -> None:
        """Write a block's rows, once its paths are simulated."""
        if len(rows.periods):
            paths.growth(rows.periods, rows.rate_slots, self.rates)
        if len(rows.adjustments.slot):
            _adjust(rows.adjustments, self.rates)
        if len(rows.due_days):
            _note_due(rows.due, paths.deflators(rows.due_days), self.rates, self.due)


@kernel
def _adjust(adjustments: _Adjustments, rates: Singles) -> None:
    for row, slot in enumerate(adjustments.slot):
        own, previous = rates[slot], rates[adjustments.previous_slot[row]]
        side, strike = np.float32(adjustments.side[row]), np.float32(adjustments.strike[row])
        if side:
            for path in range(len(own)):
                own[path] = max(side * (own[path] - strike), np.float32(0))
        else:
            for path in range(len(own)):
                own[path] += previous[path] + own[path] * previous[path]


@kernel
def _note_due(due: Integers, deflators: Floats, rates: Singles, out: Floats) -> None:
    for row in range(len(due)):
        place, slot, rate = due[row, 0], due[row, 1], due[row, 2]
        if rate == NONE:
            for path in range(out.shape[1]):
                out[slot, path] = deflators[place, path]
        else:
            for path in range(out.shape[1]):
                out[slot, path] = deflators[place, path] * rates[rate, path]
