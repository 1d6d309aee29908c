"""The law of Hull-White's one state variable x, and functions of x as tables that paths look up."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import DAYS_PER_YEAR, Floats, Integers
from cva_cli.base.jit import helper, kernel
from cva_cli.models.hull_white.parameters import HullWhite, decay_integral

_DEVIATIONS = 7.0
_SMALLEST_DEVIATION = 1e-10  # stands in for zero, so that no volatility needs no special case
_POINTS_PER_DEVIATION = 4
_FEWEST_POINTS, _MOST_POINTS = 96, 8192


class StateLaw(NamedTuple):
    """All arrays are by day."""

    decays: Floats  # exp(-a t)
    loadings: Floats  # B(0, t)
    variances: Floats  # y(t)
    lows: Floats  # the range that x keeps to
    highs: Floats

    @staticmethod
    def of(model: HullWhite, horizon: int) -> "StateLaw":
        times = np.arange(horizon + 1) / DAYS_PER_YEAR
        decays, variances = np.exp(-model.mean_reversion * times), model.state_variance(times)
        decay = float(decays[1])
        means = list(itertools.accumulate((variances / DAYS_PER_YEAR).tolist(), lambda mean, y: mean * decay + y))
        reach = _DEVIATIONS * np.maximum(np.sqrt(variances), _SMALLEST_DEVIATION)
        return StateLaw(decays, decay_integral(model.mean_reversion, times), variances, -reach, means + reach)


@helper
def step_deviation(law: StateLaw, day: int, later: int) -> float:
    """The standard deviation of x on the `later` day, given x on `day`."""
    variance = law.variances[later] - law.decays[later - day] ** 2 * law.variances[day]
    return math.sqrt(max(variance, _SMALLEST_DEVIATION**2))


class Tables(NamedTuple):
    """Functions of x on evenly spaced points from `low`, one after another."""

    low: float
    steps: Floats  # (tables,)
    starts: Integers  # (tables + 1,)
    values: Floats

    @staticmethod
    def before(law: StateLaw, day: int, expiries: Integers) -> "Tables":
        """Empty tables that resolve a kink on each expiry. The nearer it is, the more points it takes."""
        low, width = law.lows[day], law.highs[day] - law.lows[day]
        decays = law.decays[expiries - day]
        blur = np.sqrt(np.maximum(law.variances[expiries] - decays**2 * law.variances[day], _SMALLEST_DEVIATION**2))
        points = np.clip(_POINTS_PER_DEVIATION * width * decays / blur, _FEWEST_POINTS, _MOST_POINTS).astype(np.int64)
        return Tables(low, width / (points - 1), np.append(0, np.cumsum(points)), np.zeros(points.sum()))

    def points(self, row: int) -> Floats:
        return np.asarray(self.low + self.steps[row] * np.arange(self.starts[row + 1] - self.starts[row]))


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
def look_up(tables: Tables, cubics: Floats, x: Floats, deflator: Floats, out: Floats) -> None:
    """out[row] = deflator x the table's value at x, and never below zero."""
    paths = len(x)
    cells, offsets = np.empty(paths, np.uint32), np.empty(paths)
    for row in range(len(out)):
        first, scale = tables.starts[row], 1 / tables.steps[row]
        last = tables.starts[row + 1] - first - 1.0
        for path in range(paths):
            position = (x[path] - tables.low) * scale
            position = position if position > 0 else 0.0
            position = position if position < last else last
            cells[path], offsets[path] = np.int32(position) + first, position - np.floor(position)
        for path in range(paths):
            cell, u = cells[path], offsets[path]
            offsets[path] = cubics[cell, 0] + u * (cubics[cell, 1] + u * (cubics[cell, 2] + u * cubics[cell, 3]))
        for path in range(paths):
            out[row, path] = deflator[path] * (offsets[path] if offsets[path] > 0 else 0.0)
