"""Weighted sums of tables, how paths look them up, and the way back from the paths to each table's weight.

Tables have as few cells as they can. A sum starts with its coarsest, halves their cells by cubic interpolation, adds
those that are that fine, and so on.
"""

from typing import Any, NamedTuple

import numpy as np

from cva_cli.base.array_idioms import runs
from cva_cli.base.arrays import Floats, Integers, Reals, Singles
from cva_cli.base.jit import helper, kernel
from cva_cli.base.scratch import scratch
from cva_cli.engine.credits import Segments
from cva_cli.engine.line_builder import Holdings
from cva_cli.engine.linear.terms import NONE
from cva_cli.engine.options.state import FEWEST_CELLS, Tables, table_of
from cva_cli.engine.options.time_value import Span

# Lagrange's cubic through four points, halfway between the first and second, the second and third, and the last two.
_HALFWAY = np.array([[5, 15, -5, 1], [-1, 9, 9, -1], [1, -5, 15, 5]]) / 16


class _Members(NamedTuple):
    """The tables in each sum, one sum after another."""

    starts: Integers  # (sums + 1,)
    table: Integers  # (members,)
    weight: Floats
    owner: Integers


class TableSums:
    """A sum for each holder and factor, and each run of a span's days in which no option comes or goes.

    holder, factor, enters and leaves are as in Holdings: (sums,). `starts` and `bounds` are as in Lookups.
    """

    def __init__(self, holdings: Holdings, tables: Tables, span: Span) -> None:
        """`holdings` are in order of holder and factor, and name tables in place of lines."""
        self.tables, first, days = tables, span[0], span[1] - span[0] + 2
        # Lay each holder and factor's days end to end. A run ends wherever a holding enters or leaves.
        group = np.cumsum((np.diff(holdings.holder, prepend=0) != 0) | (np.diff(holdings.factor, prepend=0) != 0))
        ends = group * days + np.clip(np.stack([holdings.enters, holdings.leaves]) - first, 0, days - 1)
        is_edge = np.bincount(ends.ravel()) > 0
        edges, (first_run, stop_run) = np.flatnonzero(is_edge), (np.cumsum(is_edge) - 1)[ends]
        run = runs(first_run, stop_run - first_run)
        order = np.argsort(run, kind="stable")
        run, member = run[order], np.repeat(np.arange(len(group)), stop_run - first_run)[order]
        firsts = np.flatnonzero(np.diff(run, prepend=-1))
        self.holder, self.factor = holdings.holder[member[firsts]], holdings.factor[member[firsts]]
        self.enters, self.leaves = first + edges[run[firsts]] % days, first + edges[run[firsts] + 1] % days
        table, weight = holdings.line[member], holdings.weight[member]
        self._members = _Members(np.append(firsts, len(run)), table, weight, holdings.owner[member])

        self.starts = np.append(0, np.cumsum(np.maximum.reduceat(np.diff(tables.starts)[table], firsts)))
        self._cubics = np.empty((self.starts[-1], 4))
        _fill_cubics(self._members, tables, self.starts, self._cubics)
        self._in_precision: dict[np.dtype[Any], Reals] = {}
        # Interpolation overshoots beside a kink, but options that are all bought are never worth less than nothing.
        lowest = np.where(np.minimum.reduceat(weight, firsts) < 0, -np.inf, 0.0)
        highest = np.where(np.maximum.reduceat(weight, firsts) > 0, np.inf, 0.0)
        self.bounds = np.stack([lowest, highest], axis=1)

    def cubics(self, precision: np.dtype[Any]) -> Reals:
        """The four coefficients of each point's cubic in the distance from it, one point after another."""
        if precision not in self._in_precision:
            self._in_precision[precision] = self._cubics.astype(precision, copy=False).ravel()
        return self._in_precision[precision]

    def credit(self, gradients: Floats, sums: Integers, out: Floats) -> None:
        """Add to out (owners, groups), for the members of some sums. gradients: in all the points, (groups, points)."""
        _credit(self._members, self.tables, self.starts, sums, gradients, out)


@helper
def _stencil(cell: int, cells: int) -> int:
    """The first of the four points whose cubic serves a cell."""
    return min(max(cell - 1, 0), cells - 3)


@kernel
def _fill_cubics(members: _Members, tables: Tables, starts: Integers, out: Floats) -> None:
    """Add up each sum, and give each of its points the cubic through the four nearest. out: (points, 4)."""
    for number in range(len(starts) - 1):
        first, finest = starts[number], starts[number + 1] - starts[number] - 1
        levels = scratch(3 * finest + 1, np.float64)  # the sum at each fineness: that with n cells starts at 2 n
        for member in range(members.starts[number], members.starts[number + 1]):
            table, weight = table_of(tables, members.table[member])[0], members.weight[member]
            level = levels[2 * (len(table) - 1) :]
            for point in range(len(table)):
                level[point] += weight * table[point]
        cells = FEWEST_CELLS
        while cells < finest:
            coarse, fine = levels[2 * cells :], levels[4 * cells :]
            for cell in range(cells):
                left = _stencil(cell, cells)
                fine[2 * cell] += coarse[cell]
                for k in range(4):
                    fine[2 * cell + 1] += _HALFWAY[cell - left, k] * coarse[left + k]
            fine[2 * cells] += coarse[cells]
            cells *= 2
        total = levels[2 * finest :]
        for point in range(finest + 1):
            left = _stencil(point, finest)
            a, b, c, d, u = total[left], total[left + 1], total[left + 2], total[left + 3], point - left
            second, third = (c - 2 * b + a) / 2, (d - a + 3 * (b - c)) * (1 / 6)
            out[first + point, 0] = total[point]
            out[first + point, 1] = b - a + second * (2 * u - 1) + third * (3 * u * u - 6 * u + 2)
            out[first + point, 2], out[first + point, 3] = second + third * (3 * u - 3), third


@kernel
def _credit(
    members: _Members, tables: Tables, starts: Integers, sums: Integers, gradients: Floats, out: Floats
) -> None:
    """The transpose of the sums in `_fill_cubics`."""
    for number in sums:
        first, finest = starts[number], starts[number + 1] - starts[number] - 1
        levels = scratch(3 * finest + 1, np.float64)
        for group in range(len(gradients)):
            for point in range(finest + 1):
                levels[2 * finest + point] = gradients[group, first + point]
            cells = finest // 2
            while cells >= FEWEST_CELLS:
                coarse, fine = levels[2 * cells :], levels[4 * cells :]
                for point in range(cells + 1):
                    coarse[point] = fine[2 * point]
                for cell in range(cells):
                    left = _stencil(cell, cells)
                    for k in range(4):
                        coarse[left + k] += _HALFWAY[cell - left, k] * fine[2 * cell + 1]
                cells //= 2
            for member in range(members.starts[number], members.starts[number + 1]):
                table, total = table_of(tables, members.table[member])[0], 0.0
                level = levels[2 * (len(table) - 1) :]
                for point in range(len(table)):
                    total += level[point] * table[point]
                out[members.owner[member], group] += members.weight[member] * total


class Lookups(NamedTuple):
    """Where and when the paths look up each sum. All (sums,), but the last two."""

    row: Integers  # of the values
    factor: Integers  # its slot, or NONE
    first: Integers  # places among the days
    stop: Integers
    starts: Integers  # of its points: (sums + 1,)
    bounds: Floats  # its lowest and highest value: (sums, 2)


class States(NamedTuple):
    """Where a tile's paths stand."""

    places: Reals  # of x in the tables' range, from 0 to 1: (days, paths)
    scales: Reals  # Z(t) M(t, t): (days, paths)
    factors: Singles  # (slots, paths)


@kernel
def add_looked_up(lookups: Lookups, cubics: Reals, states: States, out: Reals) -> None:
    """Add each sum's value at x, times the scale and any factor, to its row of out (days, lines, paths).

    The cubics are flat, as finding a row of four would cost a multiplication on every path.
    """
    paths, real = out.shape[2], out.dtype.type
    firsts, found = scratch(paths, np.uint32), scratch(paths, out.dtype)
    for number, row in enumerate(lookups.row):
        own, factor = cubics[4 * lookups.starts[number] : 4 * lookups.starts[number + 1]], lookups.factor[number]
        lowest, highest = real(lookups.bounds[number, 0]), real(lookups.bounds[number, 1])
        cells = real(len(own) // 4 - 1)
        for day in range(lookups.first[number], lookups.stop[number]):
            for path in range(paths):
                place = states.places[day, path]
                place = cells * min(place if place > 0 else real(0), real(1))
                firsts[path], found[path] = 4 * np.int32(place), place - np.floor(place)
            for path in range(paths):
                first, u = np.int64(firsts[path]), found[path]
                found[path] = own[first] + u * (own[first + 1] + u * (own[first + 2] + u * own[first + 3]))
            for path in range(0 if factor == NONE else paths):
                found[path] *= states.factors[factor, path]
            for path in range(paths):
                out[day, row, path] += states.scales[day, path] * min(max(found[path], lowest), highest)


@kernel
def spread_weights(lookups: Lookups, states: States, weights: Singles, segments: Segments, out: Floats) -> None:
    """The transpose of `add_looked_up`, from weights (days, lines, paths) to the sums' points: out (groups, points)."""
    paths, single = weights.shape[2], np.float32
    lefts, offsets, own = scratch(paths, np.uint32), scratch(paths, single), scratch(paths, single)
    a, b, c, d = scratch(paths, single), scratch(paths, single), scratch(paths, single), scratch(paths, single)
    for number, row in enumerate(lookups.row):
        first, factor = lookups.starts[number], lookups.factor[number]
        cells = single(lookups.starts[number + 1] - first - 1)
        for day in range(lookups.first[number], lookups.stop[number]):
            for path in range(paths):
                place = states.places[day, path]
                place = cells * min(place if place > 0 else single(0), single(1))
                left = min(max(np.floor(place) - single(1), single(0)), cells - single(3))
                lefts[path], offsets[path] = np.int32(left), place - left
                own[path] = weights[day, row, path] * states.scales[day, path]
            for path in range(0 if factor == NONE else paths):
                own[path] *= states.factors[factor, path]
            for path in range(paths):  # Lagrange's shares of the four points
                u, weight = offsets[path], own[path]
                v, w, z = u - single(1), u - single(2), u - single(3)
                a[path], b[path] = weight * v * w * z * single(-1 / 6), weight * u * w * z * single(0.5)
                c[path], d[path] = weight * u * v * z * single(-0.5), weight * u * v * w * single(1 / 6)
            for segment, group in enumerate(segments.groups):
                total = out[group, first:]
                for path in range(segments.starts[segment], segments.starts[segment + 1]):
                    for k, share in enumerate((a[path], b[path], c[path], d[path])):
                        total[np.uint64(lefts[path] + k)] += share
