"""A tile: some of the paths, few enough for the cache, with all that they remember. Threads share out tiles."""

import copy
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cva_cli.base.aligned import aligned_zeros
from cva_cli.base.arrays import Floats, Integers, Reals
from cva_cli.engine.credits import Segments
from cva_cli.engine.linear.ledger import Ledger
from cva_cli.engine.linear.memory import Memory, NewRows
from cva_cli.models.dynamics import Paths
from cva_cli.models.random.brownian import BLOCK_DAYS

TILE_PATHS = 1680  # a row is whole cache lines, and the default 10,000 paths make six nearly equal tiles
DAILY_TILE_PATHS = 960  # whole runs of the running valuer's vectors, which are 32 singles long
WIDE_TILE_PATHS = 2048  # with many paths there are tiles enough for the threads, and wide ones cost Python less
MANY_PATHS = 40_000
_MOST_TILES = 1 << 20
_NOT_ASKED = "", np.empty(0, np.int64), np.empty(0)


@cache
def _ones(paths: int, precision: np.dtype[Any]) -> Reals:
    """For the days of a block. They are shared, and so not to be written to."""
    return np.ones((BLOCK_DAYS + 1, paths), precision)


class Tile:
    """The paths in some `columns` of a simulation's results, which are simulated up to `last_day`."""

    def __init__(
        self,
        *,
        number: int,
        columns: slice,
        last_day: int,
        paths: Paths,
        ledgers: Sequence[Ledger],
        factors: int,
        segments: Segments,
    ) -> None:
        self.number, self.columns, self.last_day, self.paths = number, columns, last_day, paths
        self.segments = segments
        self.width: int = columns.stop - columns.start
        self.memories = {ledger.currency: Memory(ledger, self.width) for ledger in ledgers}
        self.factors = aligned_zeros((max(factors, 1), self.width), np.float32)  # of holdings, by slot
        self._deflators = _NOT_ASKED

    def enter_block(self, new_rows: dict[str, NewRows]) -> None:
        """Simulate the next block of days, and remember what each currency needs of it."""
        self.paths.next_block()
        for currency, rows in new_rows.items():
            self.memories[currency].remember(rows, self.paths.rates(currency))

    def twin(self, driver: int, paths: Paths) -> "Tile":
        """The tile that remembers what this one does, but is on paths with that driver nudged."""
        twin = copy.copy(self)
        twin.number, twin.paths = self.number + (driver + 1) * _MOST_TILES, paths
        twin._deflators = _NOT_ASKED
        return twin

    def first_column(self, values: Reals) -> int:
        """Where its paths start in an array that has either them alone, or all the paths of the pass."""
        return int(self.columns.start) if values.shape[-1] > self.width else 0

    def deflators(self, currency: str, days: Integers) -> Floats:
        """As RatePaths.deflators. The calls, the collateral and the snapshot of one event all ask for the same."""
        last_currency, last_days, deflators = self._deflators
        if currency != last_currency or days is not last_days:
            deflators = self.paths.rates(currency).deflators(days)
            self._deflators = currency, days, deflators
        return deflators

    def fx_factors(self, currency: str, days: Integers, precision: type[np.floating] = np.float64) -> NDArray[Any]:
        """Z of models.dynamics, which is one for the reporting currency: (days, paths)."""
        factors = self.paths.fx_factors(currency, days)
        return (
            _ones(self.width, np.dtype(precision))[: len(days)]
            if factors is None
            else factors.astype(precision, copy=False)
        )
