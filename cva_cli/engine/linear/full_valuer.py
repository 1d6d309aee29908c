"""A ledger's lines with every term valued as it is defined.

A plan is for one day, or for scattered cells on several. Those only serve quantiles, so single precision is enough.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cva_cli.base.aligned import aligned_as, aligned_empty
from cva_cli.base.arrays import Floats, Integers, Reals, Singles
from cva_cli.base.jit import kernel
from cva_cli.base.scratch import scratch
from cva_cli.engine.credits import Credits
from cva_cli.engine.linear.keys import distinct_rows
from cva_cli.engine.linear.ledger import Ledger, RememberedTerms
from cva_cli.engine.linear.node_weights import BondCredits, NodeWeights, Wanted
from cva_cli.engine.linear.sparse import Sparse, entry_gradients, fill_row_product
from cva_cli.engine.linear.terms import NONE
from cva_cli.engine.plans import Gradient, Request
from cva_cli.engine.tile import Tile


class FullValuer:
    """Plans days that never fall. The first `set_lines` lines are split among the trades, for each of `credits`."""

    def __init__(self, ledger: Ledger, lines: int, set_lines: int, credits: Sequence[Credits]) -> None:
        self.ledger, self.lines = ledger, lines
        self.weights = NodeWeights(ledger, ledger.maturities, lines)
        self.credits = [BondCredits(ledger, ledger.maturities, set_lines, each.by_owner.shape[1]) for each in credits]

    def plan(self, request: Request) -> "FullPlan | None":
        """None if the lines hold nothing in this currency on those days."""
        plan = FullPlan(self, request)
        return plan if any(len(matrix.columns) for matrix in plan.matrices) else None

    def close(self, tiles: list[Tile], credits: Credits) -> None:
        """Credit the trades with what is left once the last plan has done so."""
        self.credits[credits.figure].close(credits.by_owner)


class _Matrices(NamedTuple):
    """The cells' weights. The columns are nodes, distinct coupons, both by day, and slots of due amounts."""

    bonds: Sparse
    coupons: Sparse
    due: Sparse


class _Gradients(NamedTuple):
    """For each entry of the matrix of that name."""

    bonds: Floats
    coupons: Floats
    due: Floats


class _Summed(NamedTuple):
    """The remembered terms that count in some cells, added up by cell and remembered row."""

    matrix: Sparse  # its columns are remembered rows
    positions: Integers  # of each entry's day
    terms: Integers
    entries: Integers  # of the matrix, for each term


class _Columns(NamedTuple):
    """What the matrices' columns were on a tile, kept for the gradient."""

    nodes: Singles
    coupons: Singles
    fx_factors: Floats | None


class FullPlan:
    """The Part that values one ledger."""

    def __init__(self, valuer: FullValuer, request: Request) -> None:
        ledger, days = valuer.ledger, request.days
        self._ledger, self._request, self._credits = ledger, request, valuer.credits
        self._precision: type[np.floating] = np.float64 if request.places is None else np.float32
        self._kept: dict[int, _Columns] = {}
        maturities, first = ledger.maturities, ledger.maturities.first[days[0]]
        self._positions, rows = request.wanted()
        weights = np.zeros((len(rows), maturities.nodes - first))
        reach = valuer.weights.advance_through(Wanted.of(days, self._positions, request.lines[rows]), weights)

        row_of_line = np.full(valuer.lines, NONE)
        row_of_line[request.lines] = np.arange(len(request.lines))
        places = np.arange(len(rows))[None] if request.places is None else request.places
        self._coupons, self._due = (_summed(kind, days, row_of_line, places) for kind in (ledger.coupons, ledger.due))
        examples, coupon_of_entry = distinct_rows(self._coupons.positions, self._coupons.matrix.columns)
        rates, stencil = self._coupons.matrix.columns[examples], maturities.weights.shape[1]
        self._rate_slots, payments = ledger.coupons.slots[rates], ledger.rates.maturity[rates]
        first_nodes = maturities.first[payments] - first
        self._nodes = int(max(reach.max(initial=0), first_nodes.max(initial=-stencil) + stencil))  # on each day

        self._discounting = Sparse(  # M(t, maturity) of each coupon
            stencil * np.arange(len(rates) + 1),
            ((self._coupons.positions[examples] * self._nodes + first_nodes)[:, None] + np.arange(stencil)).ravel(),
            maturities.weights[payments].astype(np.float32).ravel(),
        )
        self._bond_rows, nodes = np.nonzero(np.arange(weights.shape[1]) < reach[:, None])
        on_nodes: Reals = weights[self._bond_rows, nodes].astype(self._precision, copy=False)
        coupons, due = self._coupons.matrix, self._due.matrix
        self.matrices = _Matrices(
            bonds=Sparse.of(
                self._bond_rows, self._positions[self._bond_rows] * self._nodes + nodes, on_nodes, len(rows)
            ),
            coupons=Sparse(coupons.starts, coupon_of_entry, coupons.weights.astype(np.float32)),
            due=due._replace(columns=ledger.due.slots[due.columns]),
        )

    def add_values(self, tile: Tile, values: Reals, fresh: bool = False) -> None:
        currency, days, memory = self._ledger.currency, self._request.days, tile.memories[self._ledger.currency]
        nodes = aligned_empty((len(days) * self._nodes, tile.width), self._precision)
        if self._nodes:
            tile.paths.rates(currency).bond_ratios(days, nodes.reshape(len(days), -1, tile.width))
        singles = aligned_as(nodes, np.float32)
        coupons = aligned_empty((len(self._rate_slots), tile.width), np.float32)
        if len(coupons):
            _fill_coupons(self._discounting, singles, memory.rates, self._rate_slots, coupons)
        factors = tile.paths.fx_factors(currency, days)
        columns = nodes, coupons, memory.due, tile.fx_factors(currency, days) if factors is None else factors
        _sum_lines(self.matrices, columns, self._positions, fresh, tile.first_column(values), values[0])
        if self._credits:
            self._kept[tile.number] = _Columns(singles, coupons, factors)

    def gradient(self, tile: Tile, values: Reals, weights: Singles, figure: int) -> Gradient:
        columns, matrices = self._kept[tile.number], self.matrices
        local = weights[0] if columns.fx_factors is None else weights[0] * columns.fx_factors.astype(np.float32)
        return _Gradients(
            bonds=entry_gradients(matrices.bonds, columns.nodes, local, tile.segments),
            coupons=entry_gradients(matrices.coupons, columns.coupons, local, tile.segments),
            due=entry_gradients(matrices.due, tile.memories[self._ledger.currency].due, local, tile.segments),
        )

    def credit(self, gradient: Gradient, credits: Credits) -> None:
        request, gradients = self._request, _Gradients._make(gradient)
        by_node = np.zeros((len(request.lines), self._nodes, credits.by_owner.shape[1]), np.float32)
        by_node[self._bond_rows, self.matrices.bonds.columns] = gradients.bonds
        own = Wanted.of(request.days, self._positions[: request.set_lines], request.lines[: request.set_lines])
        self._credits[credits.figure].advance_through(own, by_node, credits.by_owner)
        for terms, summed, by_entry in (
            (self._ledger.coupons.terms, self._coupons, gradients.coupons),
            (self._ledger.due.terms, self._due, gradients.due),
        ):
            credits.add(terms.owner[summed.terms], terms.weight[summed.terms], by_entry, summed.entries)


def _summed(remembered: RememberedTerms, days: Integers, row_of_line: Integers, places: Integers) -> _Summed:
    """places: each cell's row of the matrix, or NONE: (days, rows)."""
    terms, counting, height = remembered.terms, remembered.between(days[0], days[-1]), int(places.max(initial=-1)) + 1
    counting = counting[row_of_line[terms.line[counting]] != NONE]
    if not len(counting):
        return _Summed(Sparse(np.zeros(height + 1, np.int64), counting, np.empty(0)), counting, counting, counting)
    cells = places[:, row_of_line[terms.line[counting]]]
    within = (terms.enters[counting] <= days[:, None]) & (terms.leaves[counting] > days[:, None])
    positions, own = np.nonzero(within & (cells != NONE))
    cells, counting = cells[positions, own], counting[own]
    examples, entries = distinct_rows(cells, terms.source[counting])
    weights = np.bincount(entries, terms.weight[counting]).astype(np.float64, copy=False)
    matrix = Sparse.of(cells[examples], terms.source[counting[examples]], weights, height)
    return _Summed(matrix, positions[examples], counting, entries)


@kernel
def _fill_coupons(discounting: Sparse, nodes: Singles, rates: Singles, slots: Integers, out: Singles) -> None:
    """Each distinct coupon's rate x M(t, maturity)."""
    for row, slot in enumerate(slots):
        own = out[row]
        fill_row_product(discounting, row, nodes, own)
        for path in range(len(own)):
            own[path] *= rates[slot, path]


@kernel
def _sum_lines(
    matrices: _Matrices,
    columns: tuple[Reals, Singles, Floats, Floats],
    positions: Integers,
    fresh: bool,
    first: int,
    out: Floats,
) -> None:
    """Each matrix times its columns, times the day's FX factor, from the column `first` of `out` on.

    It goes cell by cell, so that each is finished while it is in the cache.
    """
    (bonds, coupons, due), (nodes, coupon_values, due_values, fx_factors) = matrices, columns
    paths = nodes.shape[1]
    total, fixed = scratch(paths, nodes.dtype), scratch(paths, np.float32)
    for row, position in enumerate(positions):
        before = bonds.starts[row] + coupons.starts[row] + due.starts[row]
        if not fresh and before == bonds.starts[row + 1] + coupons.starts[row + 1] + due.starts[row + 1]:
            continue
        fill_row_product(bonds, row, nodes, total)
        fill_row_product(coupons, row, coupon_values, fixed)
        for entry in range(due.starts[row], due.starts[row + 1]):
            weight, slot = due.weights[entry], due.columns[entry]
            for path in range(paths):
                total[path] += weight * due_values[slot, path]
        target = out[row, first:]
        for path in range(paths if fresh else 0):
            target[path] = fx_factors[position, path] * (total[path] + fixed[path])
        for path in range(0 if fresh else paths):
            target[path] += fx_factors[position, path] * (total[path] + fixed[path])
