"""The interest that an index pays on one unit over each period: what fixings have settled, and what is projected."""

from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import Columns, Flags, Floats, Integers
from cva_cli.products.formulas import FormulaList, Formulas
from cva_cli.products.leg_schedules import edges


class Interest(NamedTuple):
    """Interest = settled + scale x (growth - 1), with growth as in Periods. All arrays are (rows,).

    A period has one row, and a further one for each further reset that is still to fix.
    """

    period: Integers | slice  # the position of each row's period
    settled: Floats
    scale: Floats  # zero where nothing is projected
    columns: Columns  # of Periods and Descriptions, that say how the growth is found


class Observations(NamedTuple):
    """The index's rates that make up some periods, in order of period and day. All arrays are (observations,)."""

    period: Integers
    curve: Integers
    fixing: Integers
    start: Integers  # of the time over which the rate is projected
    end: Integers
    weight: Floats  # the years for which the rate accrues, over its own years from `start` to `end`
    settled: Floats  # the interest that its fixing has settled; zero if it is projected
    projected: Flags
    adds: Flags  # to the interest of the observation above; otherwise it compounds with it

    def take(self, rows: Integers | Flags) -> "Observations":
        return Observations._make(column[rows] for column in self)


def settled_growth(observations: Observations) -> Floats:
    """What one unit has grown to through the known fixings of each period: (periods,). None is without observations."""
    begins = ~observations.adds
    growths = 1 + np.bincount(np.cumsum(begins) - 1, observations.settled)
    return np.asarray(np.multiply.reduceat(growths, np.flatnonzero(edges(observations.period[begins])[0])))


def add_formulas(terms: Observations, window_days: Integers, formulas: FormulaList) -> Integers:
    """Make a formula of each period's projected `terms`. Returns its number by period, or 0 for one that has none.

    `window_days` (periods,) is the length of the window on which the simulation measures each period's rate.
    """
    first = edges(terms.period)[0]
    numbers = np.zeros(len(window_days), np.int64)
    if first.any():
        numbers[terms.period[first]] = formulas.new_numbers(int(first.sum()))
        formulas.parts.append(
            Formulas(
                formula=numbers[terms.period],
                curve=terms.curve,
                start=terms.start,
                end=terms.end,
                weight=terms.weight,
                adds=terms.adds & ~first,
                share=(terms.end - terms.start) / window_days[terms.period],
            )
        )
    return numbers


def ratio(numerator: Floats, denominator: Floats) -> Floats:
    """The quotient of two year fractions. Under 30/360 a day can count for nothing, and then it is 1."""
    return np.asarray(np.divide(numerator, denominator, out=np.ones_like(numerator), where=denominator != 0))
