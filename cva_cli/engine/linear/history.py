"""What a path must remember of its past: one row for each fixing that is still unpaid, shared by the whole book."""

from dataclasses import dataclass

import numpy as np

from cva_cli.base.arrays import Integers
from cva_cli.models.random.brownian import BLOCK_DAYS


@dataclass(frozen=True, eq=False)
class Ring:
    """Rows in order of birth. Row i lives in slot i mod capacity until it is no longer needed."""

    born: Integers  # (rows,) rising
    capacity: int

    @staticmethod
    def holding(born: Integers, needed_until: Integers) -> "Ring":
        # A whole block's rows are written as the block begins.
        starts = np.arange(0, born.max(initial=0) + 1, BLOCK_DAYS)
        oldest = np.searchsorted(np.maximum.accumulate(needed_until), starts)
        newest = np.searchsorted(born, starts + BLOCK_DAYS, "right")
        return Ring(born, max(int((newest - oldest).max()), 1))

    def of_block(self, start: int) -> Integers:
        """The rows born in the block that follows the day `start`."""
        return np.arange(*np.searchsorted(self.born, [start if start else -1, start + BLOCK_DAYS], "right"))


def order_by_day(days: Integers) -> Integers:
    """A stable order. Days fit in 16 bits, where numpy sorts in linear time."""
    return np.argsort(days.astype(np.uint16), kind="stable")
