"""The law of Hull-White's one state variable x, and functions of x as tables that paths look up."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import DAYS_PER_YEAR, Floats, Integers, Reals
from cva_cli.base.jit import helper, kernel
from cva_cli.models.hull_white.parameters import HullWhite, decay_integral

_DEVIATIONS = 7.0
_NEXT_DAYS_DEVIATIONS = 0.5  # x has no spread today, but initial margin nudges it by less than this
_SMALLEST_DEVIATION = 1e-10  # stands in for zero, so that no volatility needs no special case
_POINTS_PER_DEVIATION = 4
_FEWEST_POINTS, _MOST_POINTS = 96, 8192


class StateLaw(NamedTuple):
    """How x is distributed. All arrays are by day."""

    decays: Floats  # exp(-a t)
    loadings: Floats  # B(0, t)
    variances: Floats  # y(t)
    lows: Floats  # the range that x keeps to
    highs: Floats

    @staticmethod
    def of(model: HullWhite, drifts: Floats) -> "StateLaw":
        """drifts: by day, what a foreign currency's x gains a year under the reporting currency's measure."""
        times = np.arange(len(drifts)) / DAYS_PER_YEAR
        decays, variances = np.exp(-model.mean_reversion * times), model.state_variance(times)
        decay = float(decays[1])

        def accumulated(rates: Floats) -> Floats:
            steps = (rates / DAYS_PER_YEAR).tolist()
            return np.array(list(itertools.accumulate(steps, lambda mean, step: mean * decay + step)))

        reach = _DEVIATIONS * np.maximum(np.sqrt(variances), _SMALLEST_DEVIATION)
        reach[:-1] = np.maximum(reach[:-1], _NEXT_DAYS_DEVIATIONS * np.sqrt(variances[1:]))
        shifts = accumulated(drifts)
        lows, highs = np.minimum(shifts, 0) - reach, accumulated(variances) + np.maximum(shifts, 0) + reach
        return StateLaw(decays, decay_integral(model.mean_reversion, times), variances, lows, highs)


@helper
def step_deviation(law: StateLaw, day: int, later: int) -> float:
    """The standard deviation of x on the `later` day, given x on `day`."""
    variance = law.variances[later] - law.decays[later - day] ** 2 * law.variances[day]
    return math.sqrt(max(variance, _SMALLEST_DEVIATION**2))


class Tables(NamedTuple):
    """Functions of x on evenly spaced points, one after another."""

    days: Integers  # (tables,)
    lows: Floats
    steps: Floats
    starts: Integers  # (tables + 1,)
    values: Floats

    @staticmethod
    def before(law: StateLaw, days: Integers, expiries: Integers) -> "Tables":
        """Empty tables that resolve a kink on each expiry. The nearer that is to the day, the more points it takes."""
        lows, widths, decays = law.lows[days], law.highs[days] - law.lows[days], law.decays[expiries - days]
        blur = np.sqrt(np.maximum(law.variances[expiries] - decays**2 * law.variances[days], _SMALLEST_DEVIATION**2))
        points = np.clip(_POINTS_PER_DEVIATION * widths * decays / blur, _FEWEST_POINTS, _MOST_POINTS).astype(np.int64)
        return Tables(days, lows, widths / (points - 1), np.append(0, np.cumsum(points)), np.zeros(points.sum()))

    def points(self, row: int) -> Floats:
        return np.asarray(self.lows[row] + self.steps[row] * np.arange(self.starts[row + 1] - self.starts[row]))


@kernel
def fill_cubics(tables: Tables, out: Floats) -> None:
    """For each point, the cubic in the distance from it that passes through the four nearest: (points, 4)."""
    for row in range(len(tables.steps)):
        first, stop = tables.starts[row], tables.starts[row + 1]
        for point in range(first, stop):
            left = min(max(point - 1, first), stop - 4)
            a, b, c, d = tables.values[left], tables.values[left + 1], tables.values[left + 2], tables.values[left + 3]
            second, third, u = (c - 2 * b + a) / 2, (d - a + 3 * (b - c)) / 6, point - left
            out[point, 0] = tables.values[point]
            out[point, 1] = b - a + second * (2 * u - 1) + third * (3 * u * u - 6 * u + 2)
            out[point, 2], out[point, 3] = second + third * (3 * u - 3), third


@kernel
def look_up(tables: Tables, cubics: Floats, states: Floats, scales: Floats, rows: Integers, out: Reals) -> None:
    """out[:, rows[table]] = scale x the table's value at x, and never below zero. A negative row is passed over.

    states and scales: (days, paths). out: (days, lines, paths).
    """
    paths = states.shape[1]
    cells, offsets = np.empty(paths, np.uint32), np.empty(paths)
    for table, row in enumerate(rows):
        first, low, per_step = tables.starts[table], tables.lows[table], 1 / tables.steps[table]
        last = tables.starts[table + 1] - first - 1.0
        for day in range(len(states) if row >= 0 else 0):
            for path in range(paths):
                position = (states[day, path] - low) * per_step
                position = position if position > 0 else 0.0
                position = position if position < last else last
                cells[path], offsets[path] = np.int32(position) + first, position - np.floor(position)
            for path in range(paths):
                cell, u = cells[path], offsets[path]
                offsets[path] = cubics[cell, 0] + u * (cubics[cell, 1] + u * (cubics[cell, 2] + u * cubics[cell, 3]))
            for path in range(paths):
                out[day, row, path] = scales[day, path] * (offsets[path] if offsets[path] > 0 else 0.0)
