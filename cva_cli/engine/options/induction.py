"""Bermudan swaptions under Hull-White, by backward induction on a lattice in x. Values are divided by M(t, t).

This is the Gaussian convolution of Hagan's "Evaluating and hedging exotic swap instruments via LGM".
"""

import numpy as np

from cva_cli.base.arrays import Floats
from cva_cli.base.jit import kernel
from cva_cli.base.vector_math import exp, exp_single
from cva_cli.engine.options.contracts import Option
from cva_cli.engine.options.state import StateLaw, step_deviation

_POINTS = 769
_REACH = 6.0  # standard deviations of one step


def exercise_values(option: Option, law: StateLaw) -> Floats:
    """The option's value on each exercise day, just before the decision: (rights, lattice points)."""
    values = np.zeros((len(option.days), _POINTS))
    for right, day in reversed(list(enumerate(option.days.tolist()))):
        x = np.linspace(law.lows[day], law.highs[day], _POINTS)
        if right + 1 < len(values):
            roll_back(law, option.days[right + 1], values[right + 1], day, x, values[right])
        maturities, bonds = option.bonds(right)
        maturities, merged = np.unique(maturities, return_inverse=True)
        loadings = law.loadings[maturities - day, None]
        swap = np.bincount(merged, bonds) @ np.exp(-loadings * (x + loadings / 2 * law.variances[day]))
        np.maximum(values[right], swap, out=values[right])
    return values


@kernel
def roll_back(law: StateLaw, later: int, values: Floats, day: int, x: Floats, out: Floats) -> None:
    """The value on `day`, at the states x, of what is worth `values` on the lattice of the `later` day.

    It is the bond to that day times a Gaussian mean, by the trapezoid rule, under that day's forward measure.
    """
    low, step = law.lows[later], (law.highs[later] - law.lows[later]) / (len(values) - 1)
    loading, variance = law.loadings[later - day], law.variances[day]
    deviation = max(step_deviation(law, day, later) / step, 0.6)  # any narrower would fall between the points
    curvature = np.float32(-0.5 / deviation**2)
    for point in range(len(x)):
        mean = law.decays[later - day] * (x[point] + loading * variance)
        centre = min(max((mean - low) / step, 0.0), len(values) - 1.0)
        first = max(int(centre - _REACH * deviation), 0)
        window, offset = values[first : int(centre + _REACH * deviation) + 2], np.float32(first - centre)
        total = mass = 0.0
        for k in range(len(window)):
            gap = np.float32(np.int32(k)) + offset
            weight = float(exp_single(curvature * gap * gap))
            total += weight * window[k]
            mass += weight
        out[point] = total / mass * exp(-loading * (x[point] + loading / 2 * variance))
