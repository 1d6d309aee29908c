"""Room for what the paths must remember. A row takes a slot in an array while it is needed, and then frees it."""

import numpy as np

from cva_cli.base.arrays import Integers
from cva_cli.base.jit import kernel
from cva_cli.base.scratch import scratch
from cva_cli.models.random.brownian import BLOCK_DAYS


def order_by_day(days: Integers) -> Integers:
    """A stable order. Days fit in 16 bits, where numpy sorts in linear time."""
    return np.argsort(days.astype(np.uint16), kind="stable")


def block_of(days: Integers) -> Integers:
    """Each day's block, from zero. The first also has day 0."""
    return np.asarray(np.maximum(days - 1, 0) // BLOCK_DAYS)


def in_block(days: Integers, start: int) -> slice:
    """Those of some rising days that lie in the block after the day `start`. The first block also has day 0."""
    return slice(*days.searchsorted([start if start else -1, start + BLOCK_DAYS], "right"))


def assign_slots(first_days: Integers, last_days: Integers) -> Integers:
    """A slot for each row, which no other row takes in any block from its first day to its last. All (rows,)."""
    first, last = block_of(first_days), block_of(np.maximum(first_days, last_days))
    slots = np.empty(len(first), np.int64)
    if len(slots):
        _assign(first, last, order_by_day(first), order_by_day(last), slots)
    return slots


@kernel
def _assign(first: Integers, last: Integers, arrivals: Integers, departures: Integers, slots: Integers) -> None:
    free = scratch(len(slots), np.int64)
    free_count = departed = used = 0
    for row in arrivals:
        while last[departures[departed]] < first[row]:
            free[free_count] = slots[departures[departed]]
            free_count, departed = free_count + 1, departed + 1
        if free_count:
            free_count -= 1
            slots[row] = free[free_count]
        else:
            slots[row] = used
            used += 1
