"""Sums each line's flows before any path is touched, and splits the results among the trades again.

The ledger moves forward in time. On a day, a line is a weight on each of the model's few maturity nodes, plus a weight
on each distinct period that has fixed and is unpaid. The calendar bounds both counts, however many trades there are.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import Flags, Floats, Integers
from cva_cli.base.jit import kernel
from cva_cli.engine.linear.sparse import Sparse, from_sorted, from_terms
from cva_cli.engine.linear.terms import BondTerms, PastTerms, bond_terms, matured_terms, reset_terms
from cva_cli.models.dynamics import Maturities
from cva_cli.products.flows import Flows

_NEVER = np.iinfo(np.int64).max


class Delays(NamedTuple):
    """Which flows can stay in a value after their payment day, and for how long."""

    lines: Flags
    days: Flags  # by payment day
    longest: int


class PastPart(NamedTuple):
    matrix: Sparse  # (lines, rows)
    rows: Integers  # in the ring
    slots: Integers
    terms: Integers
    entries: Integers  # of the matrix, for each term


@dataclass(frozen=True, eq=False)
class LinePlan:
    """How to value some lines on a day. The basis is the day's live nodes, then the rows of `matured`."""

    day: int
    lines: Integers
    nodes: int
    bonds: Sparse  # (lines, nodes)
    matured: PastPart
    resets: PastPart
    discounting: Sparse  # M(t, payment) for each reset row: (reset rows, basis)
    released: int  # how many bond terms were gone by then


class Ledger:
    def __init__(self, flows: Flows, lines: Integers, delays: Delays, maturities: Maturities) -> None:
        """lines: each flow's line."""
        self.maturities, self.lines = maturities, len(delays.lines)
        self.bonds = bond_terms(flows, lines)
        self.resets, self.periods = reset_terms(flows, lines, delays.longest)
        self.matured = matured_terms(flows, lines, delays.lines[lines] & delays.days[flows.payment], delays.longest)
        self._weights = np.zeros((self.lines, maturities.nodes))
        self.day = self._released = 0
        self._last_payment = np.zeros(self.lines, np.int64)
        np.maximum.at(self._last_payment, lines, flows.payment)
        self._extent = maturities.first[self._last_payment] + maturities.weights.shape[1]
        self._post(0, len(self.bonds.line), 1.0)
        self._moments = np.zeros((0, maturities.nodes))
        self._contributions = np.zeros(flows.trade.max(initial=-1) + 1)

    def advance_to(self, day: int) -> None:
        """Move forward to `day`, and release the bond terms that end by then."""
        if day < self.day:
            raise ValueError(f"the ledger is on day {self.day}, and cannot go back to day {day}")
        released = int(self.bonds.release.searchsorted(day, "right"))
        if released > self._released:
            self._post(self._released, released, -1.0)
            self._credit(self._released, released, self._moments)
        self.day, self._released = day, released

    def node_weights(self, lines: Integers) -> Floats:
        """The lines' weights on the nodes that are live on the ledger's day: (lines, nodes)."""
        # A line that has ended is exactly zero, not what rounding left of its sums.
        return self._weights[lines, self.maturities.first[self.day] :] * (self._last_payment[lines] > self.day)[:, None]

    def plan(self, lines: Integers, cutoffs: Integers) -> LinePlan:
        """Value the lines on the ledger's day, with every flow that is paid after the line's cutoff."""
        day = self.day
        weights, first = self.node_weights(lines), self.maturities.first[day]
        reach = np.where(self._last_payment[lines] > day, self._extent[lines] - first, 0)
        rows, columns = np.divmod(np.flatnonzero(np.arange(weights.shape[1]) < reach[:, None]), weights.shape[1])
        bonds = from_sorted(rows, columns, weights[rows, columns], len(lines))
        row_of_line, cutoff_of_line = np.zeros(self.lines, np.int64), np.full(self.lines, _NEVER)
        row_of_line[lines], cutoff_of_line[lines] = np.arange(len(lines)), cutoffs
        matured, resets = (
            _past_part(terms, terms.unpaid(day, cutoff_of_line), row_of_line, len(lines))
            for terms in (self.matured, self.resets)
        )
        nodes = int(reach.max(initial=0))
        discounting = self._discounting(day, self.periods[resets.rows, 3], nodes, matured.rows)
        return LinePlan(day, lines, nodes, bonds, matured, resets, discounting, self._released)

    def _discounting(self, day: int, payments: Integers, nodes: int, matured: Integers) -> Sparse:
        first, stencil = self.maturities.first, np.arange(self.maturities.weights.shape[1])
        columns, weights = (first[payments] - first[day])[:, None] + stencil, self.maturities.weights[payments]
        due = payments <= day
        columns[due, 0] = nodes + np.searchsorted(self.matured.ring.born[matured], payments[due])
        weights[due, 0] = 1.0
        used = ~due[:, None] | (stencil == 0)
        return Sparse(np.append(0, np.cumsum(used.sum(axis=1))), columns[used], weights[used].astype(np.float32))

    def attribute(self, plan: LinePlan, sets: int, bonds: Floats, matured: Floats, resets: Floats) -> None:
        """Credit each trade with its terms times their moments, which are given for the entries of a plan's matrices.

        Only the lines below `sets` count. A bond term collects its nodes' moments once, on its release.
        """
        if not len(self._moments):
            self._moments = np.zeros((sets, self.maturities.nodes))
        lines = np.repeat(plan.lines, np.diff(plan.bonds.starts))
        counted = lines < sets
        moments = np.zeros_like(self._moments)
        moments[lines[counted], self.maturities.first[plan.day] + plan.bonds.columns[counted]] = bonds[counted]
        self._moments += moments
        self._credit(plan.released, self._released, moments)
        for terms, part, values in (self.matured, plan.matured, matured), (self.resets, plan.resets, resets):
            np.add.at(self._contributions, terms.trade[part.terms], terms.weight[part.terms] * values[part.entries])

    def contributions(self, trades: int) -> Floats:
        """What `attribute` has credited to each trade. This closes the ledger."""
        self._credit(self._released, len(self.bonds.line), self._moments)
        self._released = len(self.bonds.line)
        return np.pad(self._contributions, (0, trades - len(self._contributions)))

    def _post(self, begin: int, stop: int, sign: float) -> None:
        _post(self.bonds, begin, stop, self.maturities.first, self.maturities.weights, sign, self._weights)

    def _credit(self, begin: int, stop: int, moments: Floats) -> None:
        _credit(self.bonds, begin, stop, self.maturities.first, self.maturities.weights, moments, self._contributions)


def _past_part(terms: PastTerms, unpaid: Integers, row_of_line: Integers, height: int) -> PastPart:
    if not len(unpaid):
        return PastPart(Sparse(np.zeros(height + 1, np.int64), unpaid, np.empty(0)), unpaid, unpaid, unpaid, unpaid)
    rows = terms.row[unpaid]
    oldest = rows.min()
    used = np.bincount(rows - oldest) > 0
    columns = (np.cumsum(used) - 1)[rows - oldest]
    matrix, entries = from_terms(row_of_line[terms.line[unpaid]], columns, terms.weight[unpaid], height)
    rows = oldest + np.flatnonzero(used)
    return PastPart(matrix, rows, rows % terms.ring.capacity, unpaid, entries)


@kernel
def _post(terms: BondTerms, begin: int, stop: int, first: Integers, shares: Floats, sign: float, out: Floats) -> None:
    for term in range(begin, stop):
        line, maturity, weight = terms.line[term], terms.maturity[term], sign * terms.weight[term]
        for k in range(shares.shape[1]):
            out[line, first[maturity] + k] += weight * shares[maturity, k]


@kernel
def _credit(
    terms: BondTerms, begin: int, stop: int, first: Integers, shares: Floats, moments: Floats, out: Floats
) -> None:
    for term in range(begin, stop):
        line, maturity = terms.line[term], terms.maturity[term]
        if line < len(moments):
            total = 0.0
            for k in range(shares.shape[1]):
                total += shares[maturity, k] * moments[line, first[maturity] + k]
            out[terms.trade[term]] += terms.weight[term] * total
