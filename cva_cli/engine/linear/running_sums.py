"""The kernels of the running valuer, which values a ledger's lines on one day after another.

A line's coupon terms are kept in two sums on each path: A, of weight x rate, and B, of the same times the maturity.
With M(t, T) taken as linear in T, they are worth A M(t, t) + (B - t A) x its slope. A third sum has the due terms.
So a term costs time twice in its life, and not on every day.
"""

from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import Floats, Integers, Singles
from cva_cli.base.jit import helper, kernel
from cva_cli.base.scratch import scratch
from cva_cli.engine.credits import Segments
from cva_cli.engine.linear.node_weights import Wanted

NODES_AT_ONCE = 8  # arrays by node are padded with zeros to a multiple of this
DUE = 2  # the place of the third sum among the gradients, after A and B
_NEVER = 1 << 30  # a day


class Changes(NamedTuple):
    """Remembered rows as they enter a line's sums, or leave them with the opposite weight. In order of day."""

    day: Integers
    line: Integers
    sums: Integers  # the slot of that line's sums
    slot: Integers  # of the remembered row
    weight: Floats
    maturity: Integers

    def take(self, rows: slice | Integers) -> "Changes":
        return Changes._make(column[rows] for column in self)


class Days(NamedTuple):
    """The plan for some days that share a block and a first node."""

    cells: Wanted  # of the lines that hold something in this currency
    places: Integers  # these four are (cells,): each one's row of the values
    weighted: Integers  # and of a figure's weights, or a negative number if it is not a netting set's own
    reach: Integers  # how many nodes it has weights on
    sums: Integers  # the slot of its line's sums, or a negative number if it has none
    weights: Singles  # (cells, nodes)
    discounting: Singles  # the weights that give M(t, t) and its slope in T: (days, 2, nodes)
    fresh_sums: Integers  # slots that a new line takes
    coupons: Changes
    due: Changes

    @staticmethod
    def of_changes(coupons: Changes, due: Changes) -> "Days":
        """A plan with no days."""
        none, weights = np.empty(0, np.int64), np.empty((0, 0), np.float32)
        return Days(
            Wanted(none, none, none),
            **dict.fromkeys(["places", "weighted", "reach", "sums", "fresh_sums"], none),
            weights=weights,
            discounting=weights[None],
            coupons=coupons,
            due=due,
        )


class Columns(NamedTuple):
    """What those days are on one tile of paths."""

    nodes: Singles  # (days, nodes, paths)
    fx_factors: Singles  # (days, paths)
    rates: Singles  # by slot
    due: Floats


class Sums(NamedTuple):
    """The lines' sums on a tile, by slot."""

    coupons: Singles  # A and B, which are small beside the notional: (slots, 2, paths)
    due: Floats  # these are not, so their rounding must not gather: (slots, paths), or empty without due terms


@kernel
def add_values(plan: Days, columns: Columns, sums: Sums, fresh: bool, first: int, out: Singles) -> None:
    """out: (all cells, paths from the column `first` on), written over if `fresh`."""
    (days, starts, _), coupons, due, paths = plan.cells, plan.coupons, plan.due, sums.coupons.shape[2]
    total, discounting = scratch(paths, np.float32), scratch((2, paths), np.float32)
    next_coupon = next_due = 0
    for position, day in enumerate(days):
        while next_coupon < len(coupons.day) and coupons.day[next_coupon] <= day:
            amounts, timed = sums.coupons[coupons.sums[next_coupon], 0], sums.coupons[coupons.sums[next_coupon], 1]
            weight, maturity = np.float32(coupons.weight[next_coupon]), np.float32(coupons.maturity[next_coupon])
            slot = coupons.slot[next_coupon]
            for path in range(paths):
                amount = weight * columns.rates[slot, path]
                amounts[path] += amount
                timed[path] += amount * maturity
            next_coupon += 1
        while next_due < len(due.day) and due.day[next_due] <= day:
            own, slot, weight = due.sums[next_due], due.slot[next_due], due.weight[next_due]
            for path in range(paths):
                sums.due[own, path] += weight * columns.due[slot, path]
            next_due += 1
        nodes = columns.nodes[position]
        _fill_discounting(plan.discounting[position], nodes, discounting)
        for cell in range(starts[position], starts[position + 1]):
            own, target = plan.sums[cell], out[plan.places[cell], first:]
            for path in range(0 if own >= 0 else paths):
                total[path] = 0
            for path in range(paths if own >= 0 else 0):
                timing = sums.coupons[own, 1, path] - np.float32(day) * sums.coupons[own, 0, path]
                total[path] = sums.coupons[own, 0, path] * discounting[0, path] + timing * discounting[1, path]
            for path in range(paths if own >= 0 and len(sums.due) else 0):
                total[path] += np.float32(sums.due[own, path])
            _add_product(plan.weights[cell], plan.reach[cell], nodes, total)
            for path in range(paths if fresh else 0):
                target[path] = columns.fx_factors[position, path] * total[path]
            for path in range(0 if fresh else paths):
                target[path] += columns.fx_factors[position, path] * total[path]


class Gradients(NamedTuple):
    """Of a weighted sum of values: in the node weights (cells, nodes), and for each change of either kind.

    A change's is the gradient in its term's weight over all the days before it, as if the term had always counted.
    Each has a last axis for the groups of paths.
    """

    nodes: Singles
    coupons: Floats
    due: Floats

    @staticmethod
    def zeros(nodes: tuple[int, int], coupons: int, due: int, groups: int) -> "Gradients":
        return Gradients(np.zeros((*nodes, groups), np.float32), np.zeros((coupons, groups)), np.zeros((due, groups)))


@kernel
def fill_gradients(
    plan: Days, columns: Columns, weights: Singles, totals: Floats, segments: Segments, out: Gradients
) -> None:
    """weights: (cells, paths). totals: the gradient so far in each set line's sums, (lines, 2 or 3, paths).

    Changes that come after the last of the days get their gradients too.
    """
    (days, starts, lines), paths, nodes = plan.cells, totals.shape[2], columns.nodes
    local, discounting = scratch(paths, np.float32), scratch((2, paths), np.float32)
    coupon = due = 0
    for position in range(len(days) + 1):
        day = days[position] if position < len(days) else _NEVER
        while coupon < len(plan.coupons.day) and plan.coupons.day[coupon] <= day:
            line, slot, maturity = plan.coupons.line[coupon], plan.coupons.slot[coupon], plan.coupons.maturity[coupon]
            for segment in range(len(segments.groups) if line < len(totals) else 0):
                total = 0.0
                for each in range(segments.starts[segment], segments.starts[segment + 1]):
                    total += columns.rates[slot, each] * (totals[line, 0, each] + maturity * totals[line, 1, each])
                out.coupons[coupon, segments.groups[segment]] = total
            coupon += 1
        while due < len(plan.due.day) and plan.due.day[due] <= day:
            line, slot = plan.due.line[due], plan.due.slot[due]
            for segment in range(len(segments.groups) if line < len(totals) else 0):
                total = 0.0
                for each in range(segments.starts[segment], segments.starts[segment + 1]):
                    total += columns.due[slot, each] * totals[line, DUE, each]
                out.due[due, segments.groups[segment]] = total
            due += 1
        if day == _NEVER:
            break
        _fill_discounting(plan.discounting[position], nodes[position], discounting)
        for cell in range(starts[position], starts[position + 1]):
            row, line = plan.weighted[cell], lines[cell]
            if row < 0:
                continue
            for path in range(paths):
                local[path] = weights[row, path] * columns.fx_factors[position, path]
            if plan.sums[cell] >= 0:
                on_amounts, on_timed = totals[line, 0], totals[line, 1]
                for path in range(paths):
                    timing = np.float64(local[path] * discounting[1, path])
                    on_amounts[path] += local[path] * discounting[0, path] - day * timing
                    on_timed[path] += timing
                for path in range(paths if totals.shape[1] > DUE else 0):
                    totals[line, DUE, path] += local[path]
            for node in range(0, plan.reach[cell], 4):
                for segment, group in enumerate(segments.groups):
                    a = b = c = d = np.float32(0)
                    for each in range(segments.starts[segment], segments.starts[segment + 1]):
                        a += local[each] * nodes[position, node, each]
                        b += local[each] * nodes[position, node + 1, each]
                        c += local[each] * nodes[position, node + 2, each]
                        d += local[each] * nodes[position, node + 3, each]
                    out.nodes[cell, node, group], out.nodes[cell, node + 1, group] = a, b
                    out.nodes[cell, node + 2, group], out.nodes[cell, node + 3, group] = c, d


@helper
def _fill_discounting(weights: Singles, nodes: Singles, out: Singles) -> None:
    """M(t, t) and its slope in T: (2, paths)."""
    for row in range(len(out)):
        for path in range(out.shape[1]):
            out[row, path] = 0
        _add_product(weights[row], weights.shape[1], nodes, out[row])


@helper
def _add_product(weights: Singles, reach: int, nodes: Singles, out: Singles) -> None:
    """out += the first `reach` weights x nodes."""
    for k in range(0, reach, NODES_AT_ONCE):
        a, b, c, d = weights[k], weights[k + 1], weights[k + 2], weights[k + 3]
        e, f, g, h = weights[k + 4], weights[k + 5], weights[k + 6], weights[k + 7]
        if a == b == c == d == e == f == g == h == 0:  # as in most of a bumped market's lines
            continue
        for path in range(len(out)):
            near = a * nodes[k, path] + b * nodes[k + 1, path] + c * nodes[k + 2, path] + d * nodes[k + 3, path]
            far = e * nodes[k + 4, path] + f * nodes[k + 5, path] + g * nodes[k + 6, path] + h * nodes[k + 7, path]
            out[path] += near + far
