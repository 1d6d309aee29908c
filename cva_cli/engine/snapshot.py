"""What the analytics see of models and products: netting sets' values on the paths, on one or a few days."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from cva_cli.base.arrays import Floats, Integers, Reals, Singles
from cva_cli.engine.cells import Cells
from cva_cli.models.dynamics import RatePaths


class Basis(Enum):
    """Which value of a netting set is meant."""

    GROSS = auto()  # before collateral
    NET = auto()  # on default: with the flows that have gone unpaid, and less the collateral and any initial margin
    DEVALUED_GROSS = auto()  # the same two, once the default has moved the FX rates that it moves
    DEVALUED_NET = auto()
    FUNDED = auto()  # less the variation margin of the latest call, as nobody has defaulted
    POSTED_MARGIN = auto()  # not a value, but the initial margin that we posted at that call


@dataclass(frozen=True, eq=False)
class Snapshot:
    """Values are discounted, and in the reporting currency. A set's discount factor is its discount x the deflator.

    The large arrays are used again for the next snapshot, so a measure copies whatever it keeps.
    """

    days: Integers
    sets: Integers  # rising
    values: dict[Basis, Reals]  # each (days, sets, paths); bases that do not differ share one array
    margined: Integers  # positions in `sets`
    collateral: Reals  # that counts on default: (days, margined, paths)
    deflators: Floats  # (days, paths)
    discounts: Floats  # today's, to each day: (days, sets)
    tiles: list[RatePaths]  # of the reporting currency, in the order of the paths
    chosen: Cells | None = None  # if not every set is valued on every day; the values are then (1, cells, paths)
    shared: dict[object, Floats] = field(default_factory=dict)  # what one measure has worked out and another needs

    @cached_property
    def cells(self) -> Cells:
        return self.chosen or Cells.every_day(self.days, len(self.sets))

    def by_cell(self, basis: Basis) -> Reals:
        """(cells, paths)"""
        return self.values[basis].reshape(-1, self.deflators.shape[1])

    def rows(self, first: int, stop: int) -> slice:
        """Where those of the sets from `first` up to `stop` are that are here."""
        return slice(*self.sets.searchsorted([first, stop]).tolist())

    def states(self, count: int) -> tuple[Floats, Floats]:
        """The rate deviation and the variance, zero if the model has none, of the first paths: each (days, count)."""
        deviations, variances = [], []
        for paths in self.tiles:
            deviations.append(paths.rate_deviations(self.days))
            variances.append(np.zeros_like(deviations[-1]) if (own := paths.variances(self.days)) is None else own)
            if sum(part.shape[1] for part in deviations) >= count:
                break
        return np.hstack(deviations)[:, :count], np.hstack(variances)[:, :count]


class PathWeights(NamedTuple):
    """A result's gradient in some of a snapshot's values. The engine follows it back to the trades."""

    basis: Basis
    first_row: int
    # Gives a new array for some columns of paths, while the snapshot lasts: (days, rows from that one on, paths).
    on: Callable[[slice], Singles]
    figure: int = 0


class Measure(Protocol):
    """Anything that is worked out from the values: exposure profiles, CVA, checks."""

    def observe(self, snapshot: Snapshot) -> Iterable[PathWeights] | None:
        """Take in the next snapshot, and give the gradient of whatever is to be split among the trades."""
