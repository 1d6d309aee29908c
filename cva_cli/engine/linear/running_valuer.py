"""A ledger's lines on many days in a row, at a small part of the cost of valuing each day in full.

It has the same terms as the full valuer, but works in single precision on fewer nodes, and keeps the remembered ones
in running sums (see running_sums). Together those move a value by about a millionth of the notional.
"""

from collections.abc import Sequence

import numpy as np

from cva_cli.base.aligned import aligned_empty, aligned_zeros
from cva_cli.base.arrays import Flags, Floats, Integers, Reals, Singles
from cva_cli.engine.credits import Credits
from cva_cli.engine.linear import running_sums
from cva_cli.engine.linear.keys import distinct_rows
from cva_cli.engine.linear.ledger import Ledger, RememberedTerms
from cva_cli.engine.linear.node_weights import BondCredits, NodeWeights, Wanted
from cva_cli.engine.linear.running_sums import DUE, NODES_AT_ONCE, Changes, Columns, Days, Gradients, Sums
from cva_cli.engine.linear.slots import assign_slots, order_by_day
from cva_cli.engine.linear.terms import NONE, Terms
from cva_cli.engine.plans import Gradient, Request
from cva_cli.engine.tile import Tile

LOOK_AHEAD = 183  # days: where the line through M(t, t) that discounts coupons meets M(t, .) again


class _Journal:
    """The changes that one kind of remembered term makes to the sums, and their gradients."""

    def __init__(
        self, terms: Terms, slots: Integers, maturities: Integers, sums_of_line: Integers, credits: Sequence[Credits]
    ) -> None:
        """slots and maturities: by remembered row. Terms that differ only in their trade make one change."""
        self._terms = terms
        examples, self._merged = distinct_rows(terms.line, terms.source, terms.enters, terms.leaves)
        merged, weights = terms.take(examples), np.bincount(self._merged, terms.weight, len(examples))
        days = np.append(merged.enters, merged.leaves)
        self._order = order_by_day(days)
        term = self._order % max(len(examples), 1)
        self._enters = merged.enters[term]
        self.changes = Changes(
            day=days[self._order],
            line=merged.line[term],
            sums=sums_of_line[merged.line[term]],
            slot=slots[merged.source[term]],
            weight=np.append(weights, -weights).astype(np.float64)[self._order],
            maturity=maturities[merged.source[term]],
        )
        self.gradients = [np.zeros((len(days), each.by_owner.shape[1])) for each in credits]  # by figure

    def between(self, after: int, until: int) -> slice:
        return slice(*self.changes.day.searchsorted([after, until], "right"))

    def still_to_leave(self, day: int) -> Integers:
        """The changes by which the terms that count on a day will leave."""
        return np.flatnonzero((self._enters <= day) & (self.changes.day > day))

    def credit(self, credits: Credits) -> None:
        """A term earns its weight times the gradient on leaving less that on entering."""
        places, gradients = np.empty_like(self._order), self.gradients[credits.figure]
        places[self._order] = np.arange(len(places))
        entering, leaving = places.reshape(2, -1)
        credits.add(self._terms.owner, self._terms.weight, gradients[leaving] - gradients[entering], self._merged)


class RunningValuer:
    """Plans the lines marked in `members` for days that never fall, and that include the last of every block.

    The first `set_lines` lines are split among the trades, for each of `credits`.
    """

    def __init__(self, ledger: Ledger, members: Flags, set_lines: int, credits: Sequence[Credits]) -> None:
        self.ledger, self._set_lines, self._day = ledger, set_lines, -1
        self._weights = NodeWeights(ledger, ledger.rough_maturities, len(members))
        self._last_maturities = np.pad(ledger.last_maturity, (0, len(members)))
        self.credits = [
            BondCredits(ledger, ledger.rough_maturities, set_lines, each.by_owner.shape[1]) for each in credits
        ]

        def own(remembered: RememberedTerms) -> Terms:
            return remembered.terms if members.all() else remembered.terms.take(members[remembered.terms.line])

        coupons, due = own(ledger.coupons), own(ledger.due)
        # The days from which, and until which, each line has sums.
        self._opens, self._closes = (
            np.full(len(members), len(ledger.maturities.first)),
            np.zeros(len(members), np.int64),
        )
        for terms in coupons, due:
            np.minimum.at(self._opens, terms.line, terms.enters)
            np.maximum.at(self._closes, terms.line, terms.leaves)
        summed = np.flatnonzero(self._closes)
        self._summed = summed[order_by_day(self._opens[summed])]
        self._opening_days = self._opens[self._summed]
        self._sums_of_line = np.full(len(members), NONE)
        self._sums_of_line[summed] = assign_slots(self._opens[summed], self._closes[summed])
        self.coupons = _Journal(coupons, ledger.coupons.slots, ledger.rates.maturity, self._sums_of_line, credits)
        self.due = _Journal(due, ledger.due.slots, ledger.due_amounts.day, self._sums_of_line, credits)
        self._sum_count = DUE + bool(len(due.line))
        self._sums: dict[int, Sums] = {}  # by tile
        self._totals: dict[tuple[int, int], Floats] = {}  # by tile and figure

    def plan(self, request: Request) -> "RunningPlan | None":
        """None if nothing in this currency counts or changes on those days."""
        days, maturities, after = request.days, self.ledger.rough_maturities, self._day
        first, self._day = maturities.first[days[0]], int(days[-1])
        has_sums = (self._opens[request.lines] <= days[-1]) & (self._closes[request.lines] > days[0])
        holds = has_sums | (self._last_maturities[request.lines] > days[0])
        positions, rows = request.wanted(holds)
        cells = Wanted.of(days, positions, request.lines[rows])
        weights = np.zeros((len(rows), _padded(maturities.nodes - first)), np.float32)
        reach = self._weights.advance_through(cells, weights)
        coupons, due = self.coupons.between(after, self._day), self.due.between(after, self._day)
        if not len(rows) and coupons.start == coupons.stop and due.start == due.stop:
            return None

        discounting = np.zeros((len(days), 2, weights.shape[1]))
        each_day, stencil = np.arange(len(days))[:, None], np.arange(maturities.weights.shape[1])
        for row, maturity in enumerate([days, days + LOOK_AHEAD]):
            nodes = (maturities.first[maturity] - first)[:, None] + stencil
            discounting[each_day, row, nodes] = maturities.weights[maturity]
        discounting[:, 1] = (discounting[:, 1] - discounting[:, 0]) / LOOK_AHEAD
        fresh = self._summed[slice(*self._opening_days.searchsorted([after, self._day], "right"))]
        if request.places is None:
            places = positions * len(request.lines) + rows
            weighted = np.where(rows < request.set_lines, positions * request.set_lines + rows, NONE)
        else:
            places = weighted = request.places[positions, rows]
        summed = has_sums[rows] & (self._closes[cells.lines] > days[positions])
        plan = Days(
            cells=cells,
            places=places,
            weighted=weighted,
            reach=reach,
            sums=np.where(summed, self._sums_of_line[cells.lines], NONE),
            weights=weights,
            discounting=discounting[:, :, : _padded(nodes[-1, -1] + 1)].astype(np.float32),
            fresh_sums=self._sums_of_line[fresh],
            coupons=self.coupons.changes.take(coupons),
            due=self.due.changes.take(due),
        )
        return RunningPlan(self, plan, coupons, due)

    def sums(self, tile: Tile) -> Sums:
        """The running sums on a tile."""
        if tile.number not in self._sums:
            slots = int(self._sums_of_line.max(initial=0)) + 1
            self._sums[tile.number] = Sums(
                coupons=aligned_zeros((slots, 2, tile.width), np.float32),
                due=aligned_zeros((slots * (self._sum_count > DUE), tile.width), np.float64),
            )
        return self._sums[tile.number]

    def totals(self, tile: Tile, figure: int) -> Floats:
        """The gradient so far in the netting sets' sums on a tile: (set lines, sums, paths)."""
        if (tile.number, figure) not in self._totals:
            self._totals[tile.number, figure] = aligned_zeros(
                (self._set_lines, self._sum_count, tile.width), np.float64
            )
        return self._totals[tile.number, figure]

    def close(self, tiles: list[Tile], credits: Credits) -> None:
        """Credit the trades with what is left once the last plan has done so."""
        figure, groups = credits.figure, credits.by_owner.shape[1]
        self.credits[figure].close(credits.by_owner)
        for tile in tiles:
            coupons, due = (kind.still_to_leave(min(tile.last_day, self._day)) for kind in (self.coupons, self.due))
            gradients = Gradients.zeros((0, 0), len(coupons), len(due), groups)
            memory, nothing = tile.memories[self.ledger.currency], np.empty((0, 0), np.float32)
            columns = Columns(nothing[None], nothing, memory.rates, memory.due)
            plan = Days.of_changes(self.coupons.changes.take(coupons), self.due.changes.take(due))
            running_sums.fill_gradients(plan, columns, nothing, self.totals(tile, figure), tile.segments, gradients)
            self.coupons.gradients[figure][coupons] += gradients.coupons
            self.due.gradients[figure][due] += gradients.due
        self.coupons.credit(credits)
        self.due.credit(credits)


class RunningPlan:
    """The Part that values one ledger on some days in a row."""

    def __init__(self, valuer: RunningValuer, plan: Days, coupons: slice, due: slice) -> None:
        """coupons, due: its place in the journals."""
        self._valuer, self._plan, self._coupons, self._due = valuer, plan, coupons, due
        self._nodes = _padded(max(int(plan.reach.max(initial=0)), plan.discounting.shape[2]))
        self._kept: dict[int, Columns] = {}

    def add_values(self, tile: Tile, values: Reals, fresh: bool = False) -> None:
        currency, days = self._valuer.ledger.currency, self._plan.cells.days
        nodes, memory = aligned_empty((len(days), self._nodes, tile.width), np.float32), tile.memories[currency]
        tile.paths.rates(currency).rough_bond_ratios(days, nodes)
        columns = Columns(nodes, tile.fx_factors(currency, days, np.float32), memory.rates, memory.due)
        sums = self._valuer.sums(tile)
        sums.coupons[self._plan.fresh_sums] = 0
        if len(sums.due):
            sums.due[self._plan.fresh_sums] = 0
        cells, first = values.view(np.float32).reshape(-1, values.shape[-1]), tile.first_column(values)
        if fresh and len(self._plan.places) < len(cells):
            cells[np.bincount(self._plan.places, minlength=len(cells)) == 0, first : first + tile.width] = 0
        running_sums.add_values(self._plan, columns, sums, fresh, first, cells)
        if self._valuer.credits:
            self._kept[tile.number] = columns

    def gradient(self, tile: Tile, values: Reals, weights: Singles, figure: int) -> Gradient:
        plan, totals = self._plan, self._valuer.totals(tile, figure)
        nodes = len(plan.places), self._nodes
        gradients = Gradients.zeros(nodes, len(plan.coupons.day), len(plan.due.day), tile.segments.total)
        running_sums.fill_gradients(
            plan, self._kept[tile.number], weights.reshape(-1, tile.width), totals, tile.segments, gradients
        )
        return gradients

    def credit(self, gradient: Gradient, credits: Credits) -> None:
        valuer, plan, gradients, figure = self._valuer, self._plan, Gradients._make(gradient), credits.figure
        valuer.credits[figure].advance_through(plan.cells, gradients.nodes, credits.by_owner)
        valuer.coupons.gradients[figure][self._coupons] = gradients.coupons
        valuer.due.gradients[figure][self._due] = gradients.due


def _padded(nodes: int) -> int:
    return -(-nodes // NODES_AT_ONCE) * NODES_AT_ONCE
