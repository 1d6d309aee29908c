"""Caplets before their periods fix, under Hull-White. A path looks up one table for all those of a netting set.

A caplet on a notional of one is worth, over M(t, t), Black's formula on the growth P(t, start) / P(t, end) times the
bond to its payment. That is Jamshidian's price (Journal of Finance, 1989) where it pays at its end, and otherwise
leaves out the convexity, as today's value of a coupon does. An overnight caplet adds the variance that accrues
within its period. The formula is tabulated in x once for all the caplets that share their dates and strike.
"""

import math
from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import Floats, Integers, Reals, Singles
from cva_cli.base.jit import helper, kernel
from cva_cli.base.threads import Threads
from cva_cli.base.vector_math import exp, normal_cdf
from cva_cli.engine.credits import Credits, Segments
from cva_cli.engine.line_builder import Holdings, LineBuilder
from cva_cli.engine.linear.keys import distinct_rows
from cva_cli.engine.linear.terms import caplet_strikes
from cva_cli.engine.options.state import StateLaw, step_deviation
from cva_cli.engine.options.time_value import pricing_days
from cva_cli.engine.plans import Gradient, Request
from cva_cli.engine.tile import Tile
from cva_cli.models.accrual_variance import AccrualLaw

_POINTS, _POINTS_IN_A_SPAN = 256, 128  # where a day has a table of its own, and where days share one
_CAPLETS_PER_TASK = 256


class _Caplets(NamedTuple):
    """The distinct caplets, each on a notional of one. All (caplets,)."""

    fixing: Integers
    start: Integers
    end: Integers
    payment: Integers
    side: Floats  # -1 for a floorlet
    strike: Floats  # on the growth over today's forward growth
    accrual_variance: Floats


class _Axis(NamedTuple):
    """The evenly spaced values of x in a table."""

    low: float
    step: float


class _Gradients(NamedTuple):
    """In each point of each netting set's table on each day: (days, holders, groups, points)."""

    tables: Floats


class CapletTables:
    """Plans the open caplets of one currency. In `holdings`, a line is the number of a distinct caplet."""

    def __init__(
        self, builder: LineBuilder, rows: Integers, law: StateLaw, accrual: AccrualLaw, threads: Threads
    ) -> None:
        flows, self._law, self._threads = builder.flows, law, threads
        self.currency = builder.positions.currencies[flows.currency[rows[0]]]
        overnight, floating = flows.overnight[rows], flows.floating[rows]
        dates = flows.fixing[rows], flows.start[rows], flows.end[rows]
        columns = *dates, np.where(overnight, flows.end[rows], flows.payment[rows])
        sides, strikes = np.sign(floating), 1 + caplet_strikes(flows, rows)
        examples, places = distinct_rows(*columns, overnight, sides, strikes)
        fixing, start, end, payment = (column[examples] for column in columns)
        within = accrual.variances(start, np.where(overnight[examples], end, start))
        self._caplets = _Caplets(
            fixing=fixing,
            start=start,
            end=end,
            payment=payment,
            side=sides[examples],
            strike=strikes[examples],
            accrual_variance=within,
        )
        parts = [
            Holdings.of(seen, places, flows.position[rows] * np.abs(floating), flows.trade[rows])
            for _, seen in builder.see(flows.trade[rows], flows.currency[rows], stop=flows.fixing[rows])
        ]
        self._holdings = Holdings.by_holder(parts)
        self._tabulated: dict[tuple[object, ...], tuple[_Axis, Floats]] = {}  # the last two requests'

    def plan(self, request: Request) -> "CapletPlan | None":
        holdings = self._holdings.within(request.span, request.lines[: request.set_lines])
        if not len(holdings.line):
            return None
        used = np.bincount(holdings.line) > 0
        key = request.span, used.tobytes()
        if key not in self._tabulated:
            self._tabulated = dict([*self._tabulated.items()][-1:])
            self._tabulated[key] = self._tabulate(request.span, np.flatnonzero(used))
        holdings = holdings._replace(line=(np.cumsum(used) - 1)[holdings.line])
        return CapletPlan(self.currency, request, holdings, *self._tabulated[key])

    def _tabulate(self, span: tuple[int, int], numbers: Integers) -> tuple[_Axis, Floats]:
        """The values of some caplets in a span: (caplets, points)."""
        law, points = self._law, _POINTS if span[0] == span[1] else _POINTS_IN_A_SPAN
        axis = _Axis(law.lows[span[1]], (law.highs[span[1]] - law.lows[span[1]]) / (points - 1))
        tables = np.empty((len(numbers), points))
        days = pricing_days(span, 0, self._caplets.fixing[numbers])

        def tabulate(first: int) -> None:
            some = slice(first, first + _CAPLETS_PER_TASK)
            _tabulate(self._caplets, law, axis, numbers[some], days[some], tables[some])

        self._threads.map(tabulate, range(0, len(numbers), _CAPLETS_PER_TASK))
        return axis, tables


class CapletPlan:
    """The Part that adds one currency's open caplets to their netting sets' lines."""

    def __init__(self, currency: str, request: Request, holdings: Holdings, axis: _Axis, caplets: Floats) -> None:
        self._currency, self._days, self._axis, self._caplets = currency, request.days, axis, caplets
        opens_holder = np.diff(holdings.holder, prepend=-1) > 0
        firsts = np.flatnonzero(opens_holder)
        self._rows = request.rows(holdings.holder[firsts])
        # From here on a holder is a place among those rows, and days are places among the request's.
        self._holdings = holdings._replace(
            holder=np.cumsum(opens_holder) - 1,
            enters=request.days.searchsorted(holdings.enters),
            leaves=request.days.searchsorted(holdings.leaves),
        )
        self._tables = np.zeros((len(request.days), len(firsts), caplets.shape[1]))
        _sum_tables(self._holdings, caplets, self._tables)
        # Interpolation overshoots beside a kink, but caplets that are all bought are never worth less than nothing.
        lowest = np.where(np.minimum.reduceat(holdings.weight, firsts) < 0, -np.inf, 0.0)
        highest = np.where(np.maximum.reduceat(holdings.weight, firsts) > 0, np.inf, 0.0)
        self._bounds = np.stack([lowest, highest], axis=1)
        self._kept: dict[int, tuple[Floats, Floats]] = {}

    def add_values(self, tile: Tile, values: Reals) -> None:
        paths = tile.paths.rates(self._currency)
        places = (paths.rate_deviations(self._days) - self._axis.low) / self._axis.step
        scales = paths.deflators(self._days) * tile.fx_factors(self._currency, self._days)
        _add_looked_up(self._tables, self._bounds, self._rows, places, scales, values)
        self._kept[tile.number] = places, scales

    def gradient(self, tile: Tile, values: Reals, weights: Singles, figure: int) -> Gradient:
        days, holders, points = self._tables.shape
        gradients = np.zeros((days, holders, tile.segments.total, points))
        _spread_weights(weights, self._rows, *self._kept[tile.number], tile.segments, gradients)
        return _Gradients(gradients)

    def credit(self, gradient: Gradient, credits: Credits) -> None:
        _credit(self._holdings, self._caplets, np.cumsum(_Gradients._make(gradient).tables, axis=0), credits.by_owner)


@kernel
def _tabulate(caplets: _Caplets, law: StateLaw, axis: _Axis, numbers: Integers, days: Integers, out: Floats) -> None:
    loadings = law.loadings
    for row, number in enumerate(numbers):
        day, fixing, start, end = days[row], caplets.fixing[number], caplets.start[number], caplets.end[number]
        moved = (loadings[end - fixing] - loadings[start - fixing]) * step_deviation(law, day, fixing)
        spread = math.sqrt(moved**2 + caplets.accrual_variance[number])
        near, far, paid = loadings[start - day], loadings[end - day], loadings[caplets.payment[number] - day]
        side, strike, y = caplets.side[number], caplets.strike[number], law.variances[day]
        log_strike = math.log(max(strike, 1e-100))
        for point in range(out.shape[1]):
            x = axis.low + axis.step * np.int32(point)
            log_growth = (far - near) * (x + (far + near) / 2 * y)
            score = (log_growth - log_strike) / spread + spread / 2
            black = exp(log_growth) * normal_cdf(side * score) - strike * normal_cdf(side * (score - spread))
            out[row, point] = side * black * exp(-paid * (x + paid / 2 * y))


@kernel
def _sum_tables(holdings: Holdings, caplets: Floats, out: Floats) -> None:
    """Each caplet goes in on the last day that it counts, and the days are then added up backwards."""
    for holding, holder in enumerate(holdings.holder):
        enters, leaves, table = holdings.enters[holding], holdings.leaves[holding], caplets[holdings.line[holding]]
        for day, weight in (leaves - 1, holdings.weight[holding]), (enters - 1, -holdings.weight[holding]):
            for point in range(len(table) if day >= 0 and enters < leaves else 0):
                out[day, holder, point] += weight * table[point]
    for day in range(len(out) - 1, 0, -1):
        later, earlier = out[day].ravel(), out[day - 1].ravel()
        for point in range(len(later)):
            earlier[point] += later[point]


@helper
def _fill_stencils(places: Floats, points: int, cells: Integers, shares: Floats) -> None:
    """Lagrange's cubic through the four points from each path's cell on. shares: (4, paths)."""
    for path in range(len(places)):
        place = min(max(places[path], 0.0), points - 1.0)
        cell = min(max(np.floor(place) - 1.0, 0.0), points - 4.0)
        cells[path], u = np.int32(cell), place - cell
        shares[0, path], shares[1, path] = -(u - 1) * (u - 2) * (u - 3) / 6, u * (u - 2) * (u - 3) / 2
        shares[2, path], shares[3, path] = -u * (u - 1) * (u - 3) / 2, u * (u - 1) * (u - 2) / 6


@kernel
def _add_looked_up(tables: Floats, bounds: Floats, rows: Integers, places: Floats, scales: Floats, out: Reals) -> None:
    paths = out.shape[2]
    cells, shares = np.empty(paths, np.int64), np.empty((4, paths))
    for day in range(len(out)):
        _fill_stencils(places[day], tables.shape[2], cells, shares)
        for holder, row in enumerate(rows):
            table, lowest, highest = tables[day, holder], bounds[holder, 0], bounds[holder, 1]
            for path in range(paths):
                cell, one = np.uint64(cells[path]), np.uint64(1)
                value = shares[0, path] * table[cell] + shares[1, path] * table[cell + one]
                value += shares[2, path] * table[cell + one + one] + shares[3, path] * table[cell + one + one + one]
                out[day, row, path] += scales[day, path] * min(max(value, lowest), highest)


@kernel
def _spread_weights(
    weights: Singles, rows: Integers, places: Floats, scales: Floats, segments: Segments, out: Floats
) -> None:
    paths = weights.shape[2]
    cells, shares = np.empty(paths, np.int64), np.empty((4, paths))
    for day in range(len(out)):
        _fill_stencils(places[day], out.shape[3], cells, shares)
        for holder, row in enumerate(rows):
            for segment, group in enumerate(segments.groups):
                table = out[day, holder, group]
                for path in range(segments.starts[segment], segments.starts[segment + 1]):
                    weight = weights[day, row, path] * scales[day, path]
                    for k in range(4):
                        table[np.uint64(cells[path] + k)] += weight * shares[k, path]


@kernel
def _credit(holdings: Holdings, caplets: Floats, totals: Floats, out: Floats) -> None:
    """totals: the gradients added up to each day."""
    for holding, holder in enumerate(holdings.holder):
        enters, leaves, table = holdings.enters[holding], holdings.leaves[holding], caplets[holdings.line[holding]]
        for day, weight in (leaves - 1, holdings.weight[holding]), (enters - 1, -holdings.weight[holding]):
            for group in range(out.shape[1] if day >= 0 and enters < leaves else 0):
                total = 0.0
                for point in range(len(table)):
                    total += totals[day, holder, group, point] * table[point]
                out[holdings.owner[holding], group] += weight * total
