"""A tile: some of the paths, few enough for the cache, with all that they remember. Threads share out tiles."""

from typing import NamedTuple

import numpy as np

from cva_cli.base.aligned import aligned_empty, aligned_zeros
from cva_cli.base.arrays import Floats, Integers, Singles
from cva_cli.base.jit import kernel
from cva_cli.engine.linear.ledger import Ledger, LinePlan
from cva_cli.engine.linear.sparse import Sparse, add_row_product, moments
from cva_cli.models.dynamics import Paths

TILE_PATHS = 1008  # a row is whole cache lines, and the default 10,000 paths make ten nearly equal tiles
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
        self.growths = aligned_zeros((ledger.resets.ring.capacity, self.width), np.float32)
        self.deflators = aligned_zeros((ledger.matured.ring.capacity, self.width), np.float64)

    def enter(self, block: Block) -> None:
        self.paths.next_block()
        if len(block.periods):
            self.paths.growth(block.periods, block.period_slots, self.growths)
        for day, slot in block.days:
            self.deflators[slot] = self.paths.deflator(day)

    def value(self, plan: LinePlan) -> tuple[Floats, LineRows]:
        """The lines' discounted values: (lines, paths)."""
        basis = aligned_empty((plan.nodes + len(plan.matured.slots), self.width), np.float64)
        if plan.nodes:
            self.paths.bonds(np.array([plan.day]), basis[None, : plan.nodes])
        if len(plan.matured.slots):
            basis[plan.nodes :] = self.deflators[plan.matured.slots]
        singles = aligned_empty(basis.shape, np.float32)
        resets = aligned_empty((len(plan.resets.slots), self.width), np.float32)
        values = aligned_empty((len(plan.lines), self.width), np.float64)
        singles[:] = basis
        if len(resets):
            _fill_resets(plan.discounting, singles, self.growths, plan.resets.slots, resets)
        _sum_lines(plan.bonds, plan.matured.matrix, plan.resets.matrix, basis, basis[plan.nodes :], resets, values)
        return values, LineRows(singles, resets)


@kernel
def _fill_resets(discounting: Sparse, basis: Singles, growths: Singles, slots: Integers, out: Singles) -> None:
    for row, slot in enumerate(slots):
        for path in range(out.shape[1]):
            out[row, path] = 0
        add_row_product(discounting, row, basis, out)
        for path in range(out.shape[1]):
            out[row, path] *= growths[slot, path]


@kernel
def _sum_lines(
    bonds: Sparse, matured: Sparse, resets: Sparse, nodes: Floats, deflators: Floats, growths: Singles, out: Floats
) -> None:
    """Each matrix times its rows, line by line, so that a line is finished while it is in the cache."""
    for line in range(len(out)):
        for path in range(out.shape[1]):
            out[line, path] = 0
        add_row_product(bonds, line, nodes, out)
        add_row_product(matured, line, deflators, out)
        add_row_product(resets, line, growths, out)
