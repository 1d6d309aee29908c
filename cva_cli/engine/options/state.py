"""The law of Hull-White's one state variable x, and functions of x as tables."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import DAYS_PER_YEAR, Floats, Integers
from cva_cli.base.jit import helper
from cva_cli.engine.options.time_value import Span
from cva_cli.models.hull_white.parameters import HullWhite, decay_integral

_DEVIATIONS = 7.0
_NEXT_DAYS_DEVIATIONS = 0.5  # x has no spread today, but initial margin nudges it by less than this
_SMALLEST_DEVIATION = 1e-10  # stands in for zero, so that no volatility needs no special case
FEWEST_CELLS = 8
_CELLS_ON_A_DAY, _CELLS_IN_A_SPAN = 6, 3  # to a deviation, where a day has a table of its own and where days share one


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
    """Functions of x, one after another. Each cuts the same range into even cells, a power of two in number."""

    low: float
    width: float
    starts: Integers  # (tables + 1,)
    values: Floats  # at the cells' edges

    @staticmethod
    def empty(law: StateLaw, span: Span, cells: Integers) -> "Tables":
        """Over the range that x keeps to in a span, with at least so many cells each."""
        points = (1 << np.ceil(np.log2(np.maximum(cells, FEWEST_CELLS))).astype(np.int64)) + 1
        low, high = law.lows[span[1]], law.highs[span[1]]
        return Tables(low, high - low, np.append(0, np.cumsum(points)), np.zeros(points.sum()))

    def followed_by(self, other: "Tables") -> "Tables":
        starts = np.append(self.starts, self.starts[-1] + other.starts[1:])
        return self._replace(starts=starts, values=np.append(self.values, other.values))


def cells_needed(law: StateLaw, span: Span, days: Integers, expiries: Integers, maturities: Integers) -> Integers:
    """For the values on some days of options on bonds up to `maturities`.

    The kink at expiry is blurred by the deviation of x until then, so a far option needs few cells and a near one many.
    """
    decays = law.decays[expiries - days]
    blur = np.sqrt(np.maximum(law.variances[expiries] - decays**2 * law.variances[days], _SMALLEST_DEVIATION**2))
    bends = np.maximum(decays / blur, 2 * law.loadings[maturities - days])  # a long bond is curved too
    density = _CELLS_ON_A_DAY if span[0] == span[1] else _CELLS_IN_A_SPAN
    return np.asarray(density * (law.highs[span[1]] - law.lows[span[1]]) * bends).astype(np.int64)


@helper
def table_of(tables: Tables, row: int) -> tuple[Floats, float]:
    """One table's values, and the step in x between them."""
    values = tables.values[tables.starts[row] : tables.starts[row + 1]]
    return values, tables.width / (len(values) - 1)
