"""Where the gradient of a figure such as CVA ends up, once the engine has followed it back to the trades.

Each part of a trade is credited with its weight times the figure's derivative in that weight. A trade has two owners
of credits: one for its amounts and its options, and one for the `floating` of its flows.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cva_cli.base.arrays import Floats, Integers, Singles
from cva_cli.base.jit import kernel

OWNERS = 2  # of each trade
AMOUNTS, FLOATING = 0, 1


def owners_of(trades: Integers, kind: int = AMOUNTS) -> Integers:
    return OWNERS * trades + kind


class Attribution(NamedTuple):
    """What a simulation follows back to the trades."""

    figures: int = 1
    # Derivatives, kept apart by batch. Otherwise shares that add up: collateral is then split as the value is.
    marginal: bool = False


class Segments(NamedTuple):
    """The runs of a tile's paths whose gradients are kept apart, each in one of so many groups."""

    starts: NDArray[np.uint64]  # (segments + 1,); unsigned, so that loops over a run vectorise
    groups: Integers  # (segments,); on one tile they rise
    total: int

    @staticmethod
    def of(groups: Integers, total: int) -> "Segments":
        """From each path's group."""
        firsts = np.flatnonzero(np.diff(groups, prepend=-1))
        return Segments(np.append(firsts, len(groups)).astype(np.uint64), groups[firsts], total)


class UnitCredits(NamedTuple):
    """For the amounts that some netting sets' agreements state, such as thresholds, as they count on some days."""

    days: Integers
    sets: Integers
    credits: Singles  # (days, sets, groups)


class Credits:
    """Those of one figure."""

    def __init__(self, figure: int, trades: int, groups: int) -> None:
        self.figure, self.by_owner = figure, np.zeros((OWNERS * trades, groups))
        self.by_unit: list[UnitCredits] = []  # only marginal ones

    @property
    def by_trade(self) -> Floats:
        """(trades,)"""
        return np.asarray(self.by_owner.reshape(-1, OWNERS * self.by_owner.shape[1]).sum(axis=1))

    def add(self, owners: Integers, weights: Floats, gradients: Floats, rows: Integers) -> None:
        """Credit each owner with its weight times its row of gradients (rows, groups)."""
        if len(owners):
            _add_rows(owners, weights, gradients, rows, self.by_owner)


@kernel
def _add_rows(owners: Integers, weights: Floats, gradients: Floats, rows: Integers, out: Floats) -> None:
    for item, owner in enumerate(owners):
        for group in range(out.shape[1]):
            out[owner, group] += weights[item] * gradients[rows[item], group]
