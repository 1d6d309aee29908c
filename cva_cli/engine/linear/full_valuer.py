"""A ledger's lines on one day, with every term valued as it is defined."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cva_cli.base.aligned import aligned_empty
from cva_cli.base.arrays import Floats, Integers, Reals, Singles
from cva_cli.base.jit import kernel
from cva_cli.engine.credits import Credits
from cva_cli.engine.linear.keys import distinct_rows
from cva_cli.engine.linear.ledger import Ledger, RememberedTerms
from cva_cli.engine.linear.node_weights import BondCredits, NodeWeights, Wanted
from cva_cli.engine.linear.sparse import Sparse, add_row_product, entry_gradients
from cva_cli.engine.linear.terms import NONE
from cva_cli.engine.plans import Gradient, Request
from cva_cli.engine.tile import Tile


class FullValuer:
    """Plans one day after another. The first `set_lines` lines are split among the trades, for each of `credits`."""

    def __init__(self, ledger: Ledger, lines: int, set_lines: int, credits: Sequence[Credits]) -> None:
        self.ledger, self.lines = ledger, lines
        self.weights = NodeWeights(ledger, ledger.maturities, lines)
        self.credits = [BondCredits(ledger, ledger.maturities, set_lines, each.by_owner.shape[1]) for each in credits]

    def plan(self, request: Request) -> "FullPlan | None":
        """None if the lines hold nothing in this currency on that day."""
        plan = FullPlan(self, request)
        return plan if any(len(matrix.columns) for matrix in plan.matrices) else None

    def close(self, tiles: list[Tile], credits: Credits) -> None:
        """Credit the trades with what is left once the last plan has done so."""
        self.credits[credits.figure].close(credits.by_owner)


class _Matrices(NamedTuple):
    """The lines' weights. The columns are nodes, the day's distinct coupons, and slots of due amounts."""

    bonds: Sparse
    coupons: Sparse
    due: Sparse


class _Gradients(NamedTuple):
    """For each entry of the matrix of that name."""

    bonds: Floats
    coupons: Floats
    due: Floats


class _Summed(NamedTuple):
    """The remembered terms that count on a day, added up by line and row."""

    matrix: Sparse  # its columns are remembered rows
    terms: Integers
    entries: Integers  # of the matrix, for each term


class _Columns(NamedTuple):
    """What the matrices' columns were on a tile, kept for the gradient."""

    nodes: Singles
    coupons: Singles
    fx_factors: Floats | None


class FullPlan:
    """The Part that values one ledger on one day."""

    def __init__(self, valuer: FullValuer, request: Request) -> None:
        ledger, day, height = valuer.ledger, int(request.days[0]), len(request.lines)
        self._ledger, self._request, self._credits = ledger, request, valuer.credits
        self._kept: dict[int, _Columns] = {}
        maturities, first = ledger.maturities, ledger.maturities.first[day]
        weights = np.zeros((height, maturities.nodes - first))
        reach = valuer.weights.advance_through(Wanted.on_one_day(request.days, request.lines), weights)
        self._bond_rows, nodes = np.nonzero(np.arange(weights.shape[1]) < reach[:, None])
        bonds = Sparse.of(self._bond_rows, np.ascontiguousarray(nodes), weights[self._bond_rows, nodes], height)

        row_of_line = np.full(valuer.lines, NONE)
        row_of_line[request.lines] = np.arange(height)
        self._coupons, self._due = (_summed(kind, day, row_of_line, height) for kind in (ledger.coupons, ledger.due))
        rates, places = np.unique(self._coupons.matrix.columns, return_inverse=True)
        due = self._due.matrix._replace(columns=ledger.due.slots[self._due.matrix.columns])
        self.matrices = _Matrices(
            bonds, Sparse(self._coupons.matrix.starts, places, self._coupons.matrix.weights.astype(np.float32)), due
        )

        payments, stencil = ledger.rates.maturity[rates], maturities.weights.shape[1]
        nodes = ((maturities.first[payments] - first)[:, None] + np.arange(stencil)).ravel()
        shares = maturities.weights[payments].astype(np.float32).ravel()
        self._discounting = Sparse(stencil * np.arange(len(rates) + 1), nodes, shares)  # M(t, maturity) of each coupon
        self._rate_slots = ledger.coupons.slots[rates]
        self._nodes = int(max(reach.max(initial=0), nodes.max(initial=-1) + 1))

    def add_values(self, tile: Tile, values: Reals, fresh: bool = False) -> None:
        currency, days = self._ledger.currency, self._request.days
        nodes, memory = aligned_empty((self._nodes, tile.width), np.float64), tile.memories[currency]
        if self._nodes:
            tile.paths.rates(currency).bond_ratios(days, nodes[None])
        singles = aligned_empty(nodes.shape, np.float32)
        coupons = aligned_empty((len(self._rate_slots), tile.width), np.float32)
        if len(coupons) or self._credits:
            singles[:] = nodes
        if len(coupons):
            _fill_coupons(self._discounting, singles, memory.rates, self._rate_slots, coupons)
        factors = tile.paths.fx_factors(currency, days)
        _sum_lines(
            self.matrices,
            nodes,
            coupons,
            memory.due,
            np.ones(tile.width) if factors is None else factors[0],
            fresh=fresh,
            out=values[0],
        )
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
        own = Wanted.on_one_day(request.days, request.lines[: request.set_lines])
        self._credits[credits.figure].advance_through(own, by_node, credits.by_owner)
        for terms, summed, by_entry in (
            (self._ledger.coupons.terms, self._coupons, gradients.coupons),
            (self._ledger.due.terms, self._due, gradients.due),
        ):
            credits.add(terms.owner[summed.terms], terms.weight[summed.terms], by_entry, summed.entries)


def _summed(remembered: RememberedTerms, day: int, row_of_line: Integers, height: int) -> _Summed:
    terms, counting = remembered.terms, remembered.on(day)
    counting = counting[row_of_line[terms.line[counting]] != NONE]
    if not len(counting):
        return _Summed(Sparse(np.zeros(height + 1, np.int64), counting, np.empty(0)), counting, counting)
    rows, sources = row_of_line[terms.line[counting]], terms.source[counting]
    examples, entries = distinct_rows(rows, sources)
    weights = np.bincount(entries, terms.weight[counting]).astype(np.float64, copy=False)
    return _Summed(Sparse.of(rows[examples], sources[examples], weights, height), counting, entries)


@kernel
def _fill_coupons(discounting: Sparse, nodes: Singles, rates: Singles, slots: Integers, out: Singles) -> None:
    """Each distinct coupon's rate x M(t, maturity)."""
    for row, slot in enumerate(slots):
        own = out[row]
        for path in range(len(own)):
            own[path] = 0
        add_row_product(discounting, row, nodes, own)
        for path in range(len(own)):
            own[path] *= rates[slot, path]


@kernel
def _sum_lines(
    matrices: _Matrices, nodes: Floats, coupons: Singles, due: Floats, fx_factors: Floats, fresh: bool, out: Floats
) -> None:
    """Each matrix times its columns, line by line, so that a line is finished while it is in the cache."""
    paths = out.shape[1]
    total, fixed = np.zeros(paths), np.zeros(paths, np.float32)
    for row in range(len(out)):
        entries = 0
        for starts in (matrices.bonds.starts, matrices.coupons.starts, matrices.due.starts):
            entries += starts[row + 1] - starts[row]
        if not entries and not fresh:
            continue
        add_row_product(matrices.bonds, row, nodes, total)
        add_row_product(matrices.due, row, due, total)
        add_row_product(matrices.coupons, row, coupons, fixed)
        for path in range(paths if fresh else 0):
            out[row, path] = fx_factors[path] * (total[path] + fixed[path])
            total[path] = fixed[path] = 0
        for path in range(0 if fresh else paths):
            out[row, path] += fx_factors[path] * (total[path] + fixed[path])
            total[path] = fixed[path] = 0
