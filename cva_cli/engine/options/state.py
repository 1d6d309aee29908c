"""The law of Hull-White's one state variable x, and functions of x as tables that paths look up."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import DAYS_PER_YEAR, Floats, Integers
from cva_cli.base.jit import helper, kernel
from cva_cli.models.parameters import HullWhite, decay_integral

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
def look_up(tables: Tables, x: Floats, deflator: Floats, out: Floats) -> None:
    """out[row] = deflator x the table's cubic interpolant at x, and never below zero."""
    paths = len(x)
    cells, offsets = np.empty(paths, np.uint32), np.empty(paths)
    for row in range(len(out)):
        table, scale = tables.values[tables.starts[row] : tables.starts[row + 1]], 1 / tables.steps[row]
        last = len(table) - 1.0
        for path in range(paths):
            position = min(max((x[path] - tables.low) * scale, 0.0), last)
            cell = min(max(np.floor(position) - 1, 0.0), last - 3)
            cells[path], offsets[path] = np.int32(cell), position - cell
        for path in range(paths):
            cell, u = cells[path], offsets[path]
            a, b, c, d = table[cell], table[cell + 1], table[cell + 2], table[cell + 3]
            value = a + u * (b - a + (u - 1) * ((c - 2 * b + a) / 2 + (u - 2) * (d - a + 3 * (b - c)) * (1 / 6)))
            out[row, path] = deflator[path] * max(value, 0.0)
