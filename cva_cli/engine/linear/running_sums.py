"""The kernels of the running valuer, which values a ledger's lines on one day after another.

A line's coupon terms are kept in two sums on each path: A, of weight x rate, and B, of the same times the maturity.
With M(t, T) taken as linear in T, they are worth A M(t, t) + (B - t A) x its slope. A third sum has the due terms.
So a term costs time twice in its life, and not on every day.
"""

from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import Floats, Integers, Reals, Singles
from cva_cli.base.jit import helper, kernel
from cva_cli.engine.credits import Segments
from cva_cli.engine.linear.node_weights import Wanted

NODES_AT_ONCE = 8  # arrays by node are padded with zeros to a multiple of this
DUE = 2  # the place of the third sum, after A and B. It is left out where there are no due terms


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
    discounting_reach: int
    fresh_sums: Integers  # slots that a new line takes
    coupons: Changes
    due: Changes


class Columns(NamedTuple):
    """What those days are on one tile of paths."""

    nodes: Singles  # (days, nodes, paths)
    fx_factors: Singles  # (days, paths)
    rates: Singles  # by slot
    due: Floats


@kernel
def add_values(plan: Days, columns: Columns, sums: Floats, fresh: bool, out: Singles) -> None:
    """sums: (slots, 2 or 3, paths). out: (all cells, paths), which is written over if it is `fresh`."""
    paths, starts = out.shape[1], plan.cells.starts
    total, deflator, slope = np.empty(paths, np.float32), np.empty(paths, np.float32), np.empty(paths, np.float32)
    coupon = due = 0
    for position, day in enumerate(plan.cells.days):
        while coupon < len(plan.coupons.day) and plan.coupons.day[coupon] <= day:
            own, rate = sums[plan.coupons.sums[coupon]], columns.rates[plan.coupons.slot[coupon]]
            weight, maturity, amounts, timed = (
                plan.coupons.weight[coupon],
                plan.coupons.maturity[coupon],
                own[0],
                own[1],
            )
            for path in range(paths):
                amount = weight * rate[path]
                amounts[path] += amount
                timed[path] += amount * maturity
            coupon += 1
        while due < len(plan.due.day) and plan.due.day[due] <= day:
            _add_multiple(plan.due.weight[due], columns.due[plan.due.slot[due]], sums[plan.due.sums[due], DUE])
            due += 1
        nodes, fx_factors = columns.nodes[position], columns.fx_factors[position]
        _fill_discounting(plan, position, nodes, deflator, slope)
        for place in range(starts[position], starts[position + 1]):
            cell, slot = plan.places[place], plan.sums[place]
            for path in range(0 if slot >= 0 else paths):
                total[path] = 0
            for path in range(paths if slot >= 0 else 0):
                timing = np.float32(sums[slot, 1, path] - day * sums[slot, 0, path])
                total[path] = np.float32(sums[slot, 0, path]) * deflator[path] + timing * slope[path]
            for path in range(paths if slot >= 0 and sums.shape[1] > DUE else 0):
                total[path] += np.float32(sums[slot, DUE, path])
            _add_product(plan.weights[place], plan.reach[place], nodes, total)
            for path in range(paths if fresh else 0):
                out[cell, path] = fx_factors[path] * total[path]
            for path in range(0 if fresh else paths):
                out[cell, path] += fx_factors[path] * total[path]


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
    """weights: (cells, paths). totals: the gradient so far in each set line's sums, (lines, 2 or 3, paths)."""
    paths, starts = weights.shape[1], plan.cells.starts
    local, deflator, slope = np.empty(paths, np.float32), np.empty(paths, np.float32), np.empty(paths, np.float32)
    coupon = due = 0
    for position, day in enumerate(plan.cells.days):
        coupon = _coupon_gradients(plan.coupons, coupon, day, columns.rates, totals, segments, out=out.coupons)
        due = _due_gradients(plan.due, due, day, columns.due, totals, segments, out=out.due)
        nodes, fx_factors = columns.nodes[position], columns.fx_factors[position]
        _fill_discounting(plan, position, nodes, deflator, slope)
        for place in range(starts[position], starts[position + 1]):
            row, line = plan.weighted[place], plan.cells.lines[place]
            if row < 0:
                continue
            for path in range(paths):
                local[path] = weights[row, path] * fx_factors[path]
            _dot_products(local, plan.reach[place], nodes, segments, out.nodes[place])
            if plan.sums[place] >= 0:
                first, second, third = totals[line, 0], totals[line, 1], totals[line, -1]
                for path in range(paths):
                    timing = np.float64(local[path] * slope[path])
                    first[path] += local[path] * deflator[path] - day * timing
                    second[path] += timing
                for path in range(paths if totals.shape[1] > DUE else 0):
                    third[path] += local[path]


@kernel
def fill_last_gradients(
    coupons: Changes, due: Changes, columns: Columns, totals: Floats, segments: Segments, out: Gradients
) -> None:
    """For the changes that are still to come when a tile's last day is done."""
    _coupon_gradients(coupons, 0, 1 << 30, columns.rates, totals, segments, out=out.coupons)
    _due_gradients(due, 0, 1 << 30, columns.due, totals, segments, out=out.due)


@helper
def _coupon_gradients(
    changes: Changes, change: int, day: int, rates: Singles, totals: Floats, segments: Segments, out: Floats
) -> int:
    """Those of the changes from `change` up to `day`. Gives the next change."""
    while change < len(changes.day) and changes.day[change] <= day:
        line, slot, maturity = changes.line[change], changes.slot[change], changes.maturity[change]
        for segment in range(len(segments.groups) if line < len(totals) else 0):
            total = 0.0
            for path in range(segments.starts[segment], segments.starts[segment + 1]):
                total += rates[slot, path] * (totals[line, 0, path] + maturity * totals[line, 1, path])
            out[change, segments.groups[segment]] = total
        change += 1
    return change


@helper
def _due_gradients(
    changes: Changes, change: int, day: int, due: Floats, totals: Floats, segments: Segments, out: Floats
) -> int:
    while change < len(changes.day) and changes.day[change] <= day:
        line, slot = changes.line[change], changes.slot[change]
        for segment in range(len(segments.groups) if line < len(totals) else 0):
            total = 0.0
            for path in range(segments.starts[segment], segments.starts[segment + 1]):
                total += due[slot, path] * totals[line, DUE, path]
            out[change, segments.groups[segment]] = total
        change += 1
    return change


@helper
def _add_multiple(weight: float, row: Reals, out: Floats) -> None:
    for path in range(len(out)):
        out[path] += weight * row[path]


@helper
def _fill_discounting(plan: Days, position: int, nodes: Singles, deflator: Singles, slope: Singles) -> None:
    for row in range(2):
        out = slope if row else deflator
        for path in range(len(out)):
            out[path] = 0
        _add_product(plan.discounting[position, row], plan.discounting_reach, nodes, out)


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


@helper
def _dot_products(weights: Singles, reach: int, nodes: Singles, segments: Segments, out: Singles) -> None:
    """out[node, group] = weights . nodes[node] on that group's paths, for the first `reach` nodes."""
    for k in range(0, reach, 4):
        for segment, group in enumerate(segments.groups):
            a = b = c = d = np.float32(0)
            for path in range(segments.starts[segment], segments.starts[segment + 1]):
                a += weights[path] * nodes[k, path]
                b += weights[path] * nodes[k + 1, path]
                c += weights[path] * nodes[k + 2, path]
                d += weights[path] * nodes[k + 3, path]
            out[k, group], out[k + 1, group], out[k + 2, group], out[k + 3, group] = a, b, c, d
