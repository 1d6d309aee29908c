"""Daily Brownian shocks that depend on the seed and the number of paths alone, not on the grid or the book.

Time is cut into blocks of 32 days. The blocks' increments come from a Brownian bridge on a fixed binary tree, whose
largest moves take the leading Sobol dimensions, by way of their principal components. A pseudo-random bridge fills in
the days of each block.
"""

import heapq
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import Floats, Integers, Singles
from cva_cli.base.jit import kernel
from cva_cli.models.random.normals import (
    SOBOL_DIMENSIONS,
    fill_bridge,
    fill_normals,
    key_of,
    normal_table,
    sobol_directions,
)

BLOCK_DAYS = 32
_FEWEST_BATCHES = 16
# (first block, blocks) of each tree. Together they reach 179 years.
_TREES = ((0, 128), (128, 128), (256, 256), (512, 512), (1024, 1024))
# The share of a typical CVA's variance that the first few drivers carry. Later drivers are pseudo-random.
_DRIVER_IMPORTANCE = (1.0, 3e-3, 1e-3, 3e-4)
_ROTATED_MOVES = 32
_MAJOR_DRIVERS, _MAJOR_COMPONENTS = 48, 12  # how many of them take Sobol dimensions, and for how many components
_NO_DIRECTIONS = np.empty(0, np.uint64)


class RandomSource(NamedTuple):
    """The random numbers of an independent driver. The lower its rank, the better they are."""

    name: str
    rank: int
    major: bool = False  # it matters as much as the main driver, as another currency's do; ranks then count from 1


RATES = RandomSource("rates", 0)  # every model's main driver
VARIANCE = RandomSource("variance", 1)

Move = tuple[int, int, int, bool]  # driver, first block, blocks, and whether it splits the span or spans it


@dataclass(frozen=True)
class Sampling:
    """How many paths there are, and which random numbers they take."""

    paths: int
    seed: int
    sobol: bool
    stream: str = "valuation"  # another name gives independent paths

    @property
    def batch_bits(self) -> int:
        """Sobol points balance in powers of two, so a batch is the largest one that leaves 16 batches or more."""
        return max(self.paths // _FEWEST_BATCHES, 1).bit_length() - 1

    @property
    def batch_sizes(self) -> Integers:
        return np.diff(np.append(np.arange(0, self.paths, 1 << self.batch_bits), self.paths))

    def tiles(self, width: int) -> list[Integers]:
        """The paths' numbers, in runs of that many."""
        return [np.arange(first, min(first + width, self.paths)) for first in range(0, self.paths, width)]


@cache
def _sobol_dimensions() -> dict[Move, int]:
    """Rank the moves by the variance that they give to the integral of the path, with far dates counting less."""

    def ranked(move: Move) -> tuple[float, Move]:
        driver, first, blocks, splits = move
        size = blocks**3 / (48 if splits else 3)
        return -_DRIVER_IMPORTANCE[driver] * size / (1 + first / 48) ** 5, move

    drivers = range(len(_DRIVER_IMPORTANCE))
    waiting = sorted(ranked((driver, *tree, False)) for driver in drivers for tree in _TREES)
    dimensions: dict[Move, int] = {}
    while len(dimensions) < SOBOL_DIMENSIONS:
        _, move = heapq.heappop(waiting)
        dimensions[move] = len(dimensions)
        driver, first, blocks, splits = move
        half = blocks // 2
        for start, length in [(first, half), (first + half, half)] if splits else [(first, blocks)]:
            if length > 1:
                heapq.heappush(waiting, ranked((driver, start, length, True)))
    return dimensions


@cache
def _rotation() -> tuple[list[Move], Floats]:
    """The first driver's largest moves, and the orthogonal matrix that makes them from their principal components."""
    moves = [move for move in _sobol_dimensions() if move[0] == 0][:_ROTATED_MOVES]
    ends = np.arange(1, 513)
    shapes = []
    for _, first, blocks, splits in moves:
        share = np.clip((ends - first) / blocks, 0, 1)
        shapes.append(math.sqrt(blocks) * (np.minimum(share, 1 - share) if splits else share) / (1 + ends / 64) ** 2)
    components = np.linalg.eigh(np.inner(shapes, shapes))[1][:, ::-1]
    return moves, components * np.sign(components.sum(axis=0))


@cache
def _major_dimensions() -> dict[tuple[int, int], int]:
    """The dimension of each major driver's leading principal components, by rank and component.

    A model with major drivers has no minor ones, so they take those dimensions, and then further ones. The main
    driver keeps its own, and with them the paths that it has in a model of one currency.
    """
    wanted = itertools.product(range(1, _MAJOR_DRIVERS + 1), range(_MAJOR_COMPONENTS))
    spare = sorted(dimension for move, dimension in _sobol_dimensions().items() if move[0])
    ranked = sorted(wanted, key=lambda pair: (pair[0] + 2) * (pair[1] + 1) ** 2)
    return dict(zip(ranked, itertools.chain(spare, itertools.count(SOBOL_DIMENSIONS)), strict=False))


class Brownian:
    """One independent Brownian motion on a tile of paths, read block after block."""

    def __init__(self, sampling: Sampling, numbers: Integers, driver: RandomSource) -> None:
        self._sampling, self._numbers, self._driver = sampling, numbers, driver
        self._block = 0
        self._rotated: dict[Move, Floats] = {}
        self._totals: Iterator[Floats] = itertools.repeat(np.empty(0))  # pseudo-random shocks need no bridge
        if not sampling.sobol or driver.rank >= (_MAJOR_DRIVERS + 1 if driver.major else len(_DRIVER_IMPORTANCE)):
            return
        if driver.major or driver.rank == 0:
            moves, rotation = _rotation()
            moves = [(driver.rank, *move[1:]) for move in moves]
            components = [self._normals(move, self._dimension(move, place)) for place, move in enumerate(moves)]
            self._rotated = dict(zip(moves, rotation @ components, strict=True))
        self._totals = (
            total
            for first, blocks in _TREES
            for total in self._split(first, blocks, self._move(first, blocks, False) * math.sqrt(blocks * BLOCK_DAYS))
        )

    def fill(self, shocks: Singles) -> None:
        """The next block's shocks, each of unit variance. shocks: (BLOCK_DAYS, paths)."""
        fill_bridge(self._key(self._block), normal_table(), self._numbers, next(self._totals), shocks)
        self._block += 1

    def _split(self, first: int, blocks: int, total: Floats) -> Iterator[Floats]:
        """The increments of each block in a span, by the Brownian bridge. It uses up `total`, which is their sum."""
        if blocks == 1:
            yield total
            return
        half = blocks // 2
        early, late = self._move(first, blocks, True), total
        _halve(math.sqrt(blocks * BLOCK_DAYS), early, late)
        yield from self._split(first, half, early)
        yield from self._split(first + half, half, late)

    def _move(self, first: int, blocks: int, splits: bool) -> Floats:
        move = self._driver.rank, first, blocks, splits
        return self._rotated.pop(move) if move in self._rotated else self._normals(move, self._dimension(move, None))

    def _dimension(self, move: Move, component: int | None) -> int | None:
        """The Sobol dimension of a move, or of the principal component that stands in for it. None: pseudo-random."""
        if not self._driver.major:
            return _sobol_dimensions().get(move)
        return None if component is None else _major_dimensions().get((self._driver.rank, component))

    def _normals(self, move: Move, dimension: int | None) -> Floats:
        directions, normals = _NO_DIRECTIONS, np.empty(len(self._numbers))
        if dimension is not None:
            count = SOBOL_DIMENSIONS + (len(_major_dimensions()) if dimension >= SOBOL_DIMENSIONS else 0)
            directions = sobol_directions(self._sampling.batch_bits, count)[dimension]
        fill_normals(self._key(*move), directions, self._numbers, normals)
        return normals

    def _key(self, *use: object) -> np.uint64:
        return key_of(self._sampling.seed, self._sampling.stream, self._driver.rank, *use)


@kernel
def _halve(scale: float, move: Floats, total: Floats) -> None:
    """Turn a span's move and total into its early and its late half."""
    for path in range(len(total)):
        move[path] = (total[path] + move[path] * scale) / 2
        total[path] -= move[path]
