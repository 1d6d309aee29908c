"""A tile: some of the paths, few enough for the cache, with all that they remember. Threads share out tiles."""

from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import Floats, Integers, Singles
from cva_cli.base.jit import kernel
from cva_cli.base.vector_math import add_rows
from cva_cli.engine.ledger import Ledger, LinePlan
from cva_cli.engine.sparse import Sparse, add_product, moments
from cva_cli.models.paths.dynamics import Paths

TILE_PATHS = 1008  # the default 10,000 paths make ten nearly equal tiles
WIDE_TILE_PATHS = 2048  # with many paths there are tiles enough for the threads, and wide ones cost Python less
MANY_PATHS = 40_000


class Block(NamedTuple):
    """What the paths must remember of a block of days."""

    periods: Integers  # (fixings, 3)
    period_slots: Integers
    days: list[tuple[int, int]]  # a day, and the slot for its deflator

    @staticmethod
    def after(start: int, ledger: Ledger) -> "Block":
        resets, matured = ledger.resets.ring, ledger.matured.ring
        fixings, days = resets.of_block(start), matured.of_block(start)
        pairs = zip(matured.born[days].tolist(), (days % matured.capacity).tolist(), strict=True)
        return Block(ledger.periods[fixings, :3], fixings % resets.capacity, list(pairs))


class LineRows(NamedTuple):
    """The rows that a plan's matrices were multiplied with."""

    basis: Singles
    resets: Singles

    def moments(self, plan: LinePlan, path_weights: Singles) -> list[Floats]:
        """The arguments of `Ledger.attribute`, given weights (lines, paths) on the first lines."""
        return [
            moments(plan.bonds, self.basis, path_weights),
            moments(plan.matured.matrix, self.basis[plan.nodes :], path_weights),
            moments(plan.resets.matrix, self.resets, path_weights),
        ]


class Tile:
    def __init__(self, number: int, span: range, paths: Paths, ledger: Ledger) -> None:
        self.number, self.paths, self.width = number, paths, len(span)
        self.columns = slice(span.start, span.stop)
        # Single precision is enough for a rate's surprise, which is a small part of a flow. All sums are in double.
        self.growths = np.zeros((ledger.resets.ring.capacity, self.width), np.float32)
        self.deflators = np.zeros((ledger.matured.ring.capacity, self.width))

    def enter(self, block: Block) -> None:
        self.paths.next_block()
        if len(block.periods):
            self.paths.growth(block.periods, block.period_slots, self.growths)
        for day, slot in block.days:
            self.deflators[slot] = self.paths.deflator(day)

    def value(self, plan: LinePlan) -> tuple[Floats, LineRows]:
        """The lines' discounted values: (lines, paths)."""
        basis = np.empty((plan.nodes + len(plan.matured.slots), self.width))
        resets = np.empty((len(plan.resets.slots), self.width), np.float32)
        values = np.zeros((len(plan.lines), self.width))
        if plan.nodes:
            self.paths.bonds(np.array([plan.day]), basis[None, : plan.nodes])
            add_product(plan.bonds, basis, values)
        if len(plan.matured.slots):
            basis[plan.nodes :] = self.deflators[plan.matured.slots]
            add_product(plan.matured.matrix, basis[plan.nodes :], values)
        singles = basis.astype(np.float32)
        if len(resets):
            _fill_resets(plan.discounting, singles, self.growths, plan.resets.slots, resets)
            add_product(plan.resets.matrix, resets, values)
        return values, LineRows(singles, resets)


@kernel
def _fill_resets(discounting: Sparse, basis: Singles, growths: Singles, slots: Integers, out: Singles) -> None:
    for row, slot in enumerate(slots):
        for path in range(out.shape[1]):
            out[row, path] = 0
        begin, stop = discounting.starts[row], discounting.starts[row + 1]
        add_rows(out, row, discounting.weights, discounting.columns, begin, stop, basis)
        for path in range(out.shape[1]):
            out[row, path] *= growths[slot, path]
