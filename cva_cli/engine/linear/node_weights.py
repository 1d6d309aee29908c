"""Bond terms as weights on the maturity nodes, kept up to date as time moves forward; and the way back to trades."""

import math
from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import Floats, Integers, Reals, Singles
from cva_cli.base.jit import helper, kernel
from cva_cli.engine.linear.ledger import BondChanges, Ledger
from cva_cli.engine.linear.terms import NONE
from cva_cli.models.dynamics import Maturities


class Wanted(NamedTuple):
    """Some lines on each of some rising days, as one list of cells."""

    days: Integers
    starts: Integers  # each day's first cell: (days + 1,)
    lines: Integers  # (cells,)

    @staticmethod
    def of(days: Integers, positions: Integers, lines: Integers) -> "Wanted":
        """From each cell's position among the days, and its line."""
        return Wanted(days, positions.searchsorted(np.arange(len(days) + 1)), lines)


class _Totals(NamedTuple):
    """A running total for each node of each line that has bond terms."""

    row_of_line: Integers  # NONE for any other line
    nodes: Floats  # (rows, nodes), and for gradients (rows, nodes x groups)
    open_terms: Integers  # (rows,)


class _Cursor:
    """A place among a ledger's bond changes, which only moves forward."""

    def __init__(self, ledger: Ledger, maturities: Maturities, lines: int, groups: int = 1) -> None:
        """Lines from the number `lines` on are passed over."""
        self._ledger, self._maturities, self._day, self._next = ledger, maturities, 0, 0
        present = np.flatnonzero(ledger.last_maturity[:lines])
        row_of_line = np.full(max(lines, len(ledger.last_maturity)), NONE)
        row_of_line[present] = np.arange(len(present))
        nodes = np.zeros((len(present), maturities.nodes * groups))
        self._totals = _Totals(row_of_line, nodes, np.zeros(len(present), np.int64))

    def _move(self, days: Integers) -> None:
        if days[0] < self._day:
            raise ValueError(f"this is day {self._day}, and there is no going back to day {days[0]}")
        self._day = int(days[-1])


class NodeWeights(_Cursor):
    """Each line's weight on each node."""

    def __init__(self, ledger: Ledger, maturities: Maturities, lines: int) -> None:
        super().__init__(ledger, maturities, lines)
        _open(ledger.changes, maturities, self._totals)

    def advance_through(self, wanted: Wanted, out: Reals) -> Integers:
        """Move forward through days that share their first node, and note the cells' weights.

        out: (cells, nodes from the first on), all zero. Gives how many of those nodes each cell reaches.
        """
        self._move(wanted.days)
        ledger, reach = self._ledger, np.zeros(len(wanted.lines), np.int64)
        self._next = _note_weights(
            changes=ledger.changes,
            maturities=self._maturities,
            last_maturity=ledger.last_maturity,
            totals=self._totals,
            change=self._next,
            wanted=wanted,
            reach=reach,
            out=out,
        )
        return reach


class BondCredits(_Cursor):
    """Splits a result among the trades: a bond term earns its weight times the result's gradient while it counts."""

    def advance_through(self, wanted: Wanted, gradients: Singles, out: Floats) -> None:
        """Move forward through rising days, and add to out (owners, groups).

        gradients: in the weights that NodeWeights noted, (cells, nodes, groups).
        """
        self._move(wanted.days)
        self._next = _add_gradients(
            changes=self._ledger.changes,
            maturities=self._maturities,
            totals=self._totals,
            change=self._next,
            wanted=wanted,
            gradients=gradients.reshape(len(gradients), math.prod(gradients.shape[1:])),
            out=out,
        )

    def close(self, out: Floats) -> None:
        """Credit the terms that have not left yet."""
        last_day, no_cells = np.array([len(self._maturities.first) - 1]), np.empty(0, np.int64)
        self.advance_through(Wanted.of(last_day, no_cells, no_cells), np.empty((0, 0, 0), np.float32), out)


@helper
def _post(changes: BondChanges, change: int, sign: int, maturities: Maturities, totals: _Totals) -> None:
    row, maturity = totals.row_of_line[changes.line[change]], changes.maturity[change]
    if row != NONE:
        totals.open_terms[row] += sign * changes.direction[change]
        weight, first = sign * changes.weight[change], maturities.first[maturity]
        for k in range(maturities.weights.shape[1]):
            totals.nodes[row, first + k] += weight * maturities.weights[maturity, k]


@kernel
def _open(changes: BondChanges, maturities: Maturities, totals: _Totals) -> None:
    """Today's weights are those that all the changes together take away."""
    for change in range(len(changes.day)):
        _post(changes, change, -1, maturities, totals)


@kernel
def _note_weights(
    changes: BondChanges,
    maturities: Maturities,
    last_maturity: Integers,
    totals: _Totals,
    change: int,
    wanted: Wanted,
    reach: Integers,
    out: Reals,
) -> int:
    """The kernel of `NodeWeights.advance_through`. It starts at the change `change`, and gives the next one."""
    first = maturities.first[wanted.days[0]]
    for position, day in enumerate(wanted.days):
        while change < len(changes.day) and changes.day[change] <= day:
            _post(changes, change, 1, maturities, totals)
            change += 1
        for place in range(wanted.starts[position], wanted.starts[position + 1]):
            line = wanted.lines[place]
            row = totals.row_of_line[line]
            if row != NONE and totals.open_terms[row]:  # any other line is zero, not what rounding left of its sums
                reach[place] = maturities.first[last_maturity[line]] + maturities.weights.shape[1] - first
                for node in range(reach[place]):
                    out[place, node] = totals.nodes[row, first + node]
    return change


@kernel
def _add_gradients(
    changes: BondChanges,
    maturities: Maturities,
    totals: _Totals,
    change: int,
    wanted: Wanted,
    gradients: Singles,
    out: Floats,
) -> int:
    """A term collects the running total when it leaves, less what that total was when it entered."""
    groups = out.shape[1]
    for position, day in enumerate(wanted.days):
        while change < len(changes.day) and changes.day[change] <= day:
            row, maturity = totals.row_of_line[changes.line[change]], changes.maturity[change]
            if row != NONE:
                owner, node = changes.owner[change], maturities.first[maturity]
                for group in range(groups):
                    total = 0.0
                    for k in range(maturities.weights.shape[1]):
                        total += maturities.weights[maturity, k] * totals.nodes[row, (node + k) * groups + group]
                    out[owner, group] -= changes.weight[change] * total
            change += 1
        first = maturities.first[day] * groups
        for place in range(wanted.starts[position], wanted.starts[position + 1]):
            line = wanted.lines[place]  # an option's line can come after the last that has a bond term
            row = totals.row_of_line[line] if line < len(totals.row_of_line) else NONE
            if row != NONE:
                own = totals.nodes[row, first:]
                for item in range(min(len(own), gradients.shape[1])):
                    own[item] += gradients[place, item]
    return change
