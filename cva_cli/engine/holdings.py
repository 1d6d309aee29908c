"""What netting sets hold beyond plain flows, path by path: the decisions that set factors, and the holdings' values."""

from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import Floats, Integers, Reals, Singles
from cva_cli.base.jit import kernel
from cva_cli.engine.line_builder import Decisions, Holdings
from cva_cli.engine.linear.terms import NONE
from cva_cli.engine.plans import Gradient, Request
from cva_cli.engine.tile import Tile


class _Gradients(NamedTuple):
    """In each holding's weight."""

    holdings: Floats


class HoldingsPlan:
    """The Part that adds some holdings to their netting sets' lines."""

    def __init__(self, holdings: Holdings, request: Request) -> None:
        """`holdings` are in order of holder, and their factors are slots."""
        self._days = request.days
        self._holdings = holdings._replace(holder=request.rows(holdings.holder), line=request.rows(holdings.line))

    def add_values(self, tile: Tile, values: Reals) -> None:
        _add_holdings(self._holdings, self._days, tile.factors, values)

    def gradient(self, tile: Tile, values: Reals, weights: Singles) -> Gradient:
        gradients = np.zeros(len(self._holdings.line))
        _fill_gradients(self._holdings, self._days, tile.factors, values, weights, gradients)
        return _Gradients(gradients)

    def credit(self, gradient: Gradient, contributions: Floats) -> None:
        np.add.at(contributions, self._holdings.trade, self._holdings.weight * _Gradients(*gradient).holdings)


@kernel
def _add_holdings(holdings: Holdings, days: Integers, factors: Singles, values: Reals) -> None:
    total = np.zeros(values.shape[2], values.dtype)
    for position, day in enumerate(days):
        for holding, holder in enumerate(holdings.holder):
            if holdings.enters[holding] <= day < holdings.leaves[holding]:
                line, factor = values[position, holdings.line[holding]], factors[holdings.factor[holding]]
                weight = values.dtype.type(holdings.weight[holding])
                if holdings.factor[holding] == NONE:
                    for path in range(len(total)):
                        total[path] += weight * line[path]
                else:
                    for path in range(len(total)):
                        total[path] += weight * factor[path] * line[path]
            if holding + 1 == len(holdings.holder) or holdings.holder[holding + 1] != holder:
                own = values[position, holder]
                for path in range(len(total)):
                    own[path] += total[path]
                    total[path] = 0


@kernel
def _fill_gradients(
    holdings: Holdings, days: Integers, factors: Singles, values: Reals, weights: Singles, out: Floats
) -> None:
    for position, day in enumerate(days):
        for holding, holder in enumerate(holdings.holder):
            if holdings.enters[holding] <= day < holdings.leaves[holding]:
                line, factor = values[position, holdings.line[holding]], factors[holdings.factor[holding]]
                own, total = weights[position, holder], values.dtype.type(0)
                if holdings.factor[holding] == NONE:
                    for path in range(len(own)):
                        total += own[path] * line[path]
                else:
                    for path in range(len(own)):
                        total += own[path] * factor[path] * line[path]
                out[holding] += total


def lines_to_decide(decisions: Decisions) -> Integers:
    """The rising lines that some decisions read."""
    lines = np.unique(np.concatenate([decisions.received, decisions.given_up, decisions.numeraire]))
    return np.asarray(lines[lines != NONE])


def in_rows(decisions: Decisions, request: Request) -> Decisions:
    """The same decisions, naming rows of the request's values in place of lines."""

    def rows(lines: Integers) -> Integers:
        return np.where(lines == NONE, NONE, request.rows(lines))

    return decisions._replace(
        received=rows(decisions.received), given_up=rows(decisions.given_up), numeraire=rows(decisions.numeraire)
    )


@kernel
def decide(decisions: Decisions, values: Floats, factors: Singles) -> None:
    """Set the factors of one day's decisions, which name rows of values (lines, paths) and slots of factors."""
    paths = values.shape[1]
    gains, still_open = np.empty(paths), np.empty(paths, np.float32)
    for row, taken in enumerate(decisions.taken):
        given_up, numeraire, before = decisions.given_up[row], decisions.numeraire[row], decisions.open_before[row]
        received, ratio = values[decisions.received[row]], decisions.ratio[row]
        for path in range(paths):
            gains[path] = received[path] - (0.0 if given_up == NONE else ratio * values[given_up, path])
            still_open[path] = 1.0 if before == NONE else factors[before, path]
        for path in range(paths):
            factors[taken, path] = still_open[path] * (gains[path] > 0)
            still_open[path] *= not gains[path] > 0
        for path in range(0 if numeraire == NONE else paths):
            amount = received[path] if decisions.open_after[row] != NONE else gains[path]
            factors[taken, path] *= amount / values[numeraire, path]
        for path in range(0 if decisions.open_after[row] == NONE else paths):
            factors[decisions.open_after[row], path] = still_open[path]
