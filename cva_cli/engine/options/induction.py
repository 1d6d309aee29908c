"""Bermudan swaptions under Hull-White, by backward induction on a lattice in x. Values are divided by M(t, t).

This is the Gaussian convolution of Hagan's "Evaluating and hedging exotic swap instruments via LGM".
"""

from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import Floats, Integers, Singles
from cva_cli.base.jit import kernel
from cva_cli.base.scratch import scratch
from cva_cli.base.vector_math import exp, exp_single, exponentials
from cva_cli.engine.options.contracts import Option
from cva_cli.engine.options.state import StateLaw, Tables, step_deviation, table_of

LATTICE_POINTS = 769
_REACH = 6.0  # standard deviations of one step


def fill_exercise_values(option: Option, law: StateLaw, out: Singles) -> None:
    """The option's value on each exercise day, just before the decision. out: (rights, lattice points)."""
    for right, day in reversed(list(enumerate(option.days.tolist()))):
        x = np.linspace(law.lows[day], law.highs[day], LATTICE_POINTS)
        held = np.zeros(LATTICE_POINTS)
        if right + 1 < len(out):
            _roll_back(law, option.days[right + 1], out[right + 1], day, x, held)
        maturities, bonds = option.bonds(right)
        maturities, merged = np.unique(maturities, return_inverse=True)
        loadings = law.loadings[maturities - day, None]
        prices = exponentials(-loadings * (x + loadings / 2 * law.variances[day]), np.arange(len(loadings)))
        out[right] = np.maximum(held, np.bincount(merged, bonds) @ prices)


class Lattices(NamedTuple):
    """What `fill_exercise_values` gives, for all the rights of some swaptions."""

    expiry: Integers  # (rights,)
    values: Singles  # (rights, lattice points)


@kernel
def tabulate_by_induction(
    lattices: Lattices, law: StateLaw, rights: Integers, days: Integers, rows: Integers, tables: Tables
) -> None:
    """Fill each table `row` with the value on days[row] of what is left of an option from rights[row] on."""
    for row in rows:
        table, step = table_of(tables, row)
        x = scratch(len(table), np.float64)
        for point in range(len(x)):
            x[point] = tables.low + step * point
        _roll_back(law, lattices.expiry[rights[row]], lattices.values[rights[row]], days[row], x, table)


@kernel
def _roll_back(law: StateLaw, later: int, values: Singles, day: int, x: Floats, out: Floats) -> None:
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
        total = mass = np.float32(0)
        for k in range(len(window)):
            gap = np.float32(np.int32(k)) + offset
            weight = exp_single(curvature * gap * gap)
            total += weight * window[k]
            mass += weight
        out[point] = total / mass * exp(-loading * (x[point] + loading / 2 * variance))
