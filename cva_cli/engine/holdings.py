"""What netting sets hold beyond plain flows, path by path: the decisions that set factors, and the holdings' values."""

from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import Floats, Integers, Reals, Singles
from cva_cli.base.jit import helper, kernel
from cva_cli.base.scratch import scratch
from cva_cli.engine.credits import Credits, Segments
from cva_cli.engine.line_builder import Decisions, Holdings
from cva_cli.engine.linear.terms import NONE
from cva_cli.engine.plans import Gradient, Request
from cva_cli.engine.tile import Tile

_BAND = 0.25  # at the money, a sixth of the paths are in it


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

    def gradient(self, tile: Tile, values: Reals, weights: Singles, figure: int) -> Gradient:
        gradients = np.zeros((len(self._holdings.line), tile.segments.total))
        _fill_gradients(
            self._holdings, self._days, tile.factors, values, weights, segments=tile.segments, out=gradients
        )
        return _Gradients(gradients)

    def credit(self, gradient: Gradient, credits: Credits) -> None:
        holdings = self._holdings
        credits.add(
            holdings.owner, holdings.weight, _Gradients._make(gradient).holdings, np.arange(len(holdings.owner))
        )


@kernel
def _add_holdings(holdings: Holdings, days: Integers, factors: Singles, values: Reals) -> None:
    total = scratch(values.shape[2], values.dtype)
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
    holdings: Holdings,
    days: Integers,
    factors: Singles,
    values: Reals,
    weights: Singles,
    segments: Segments,
    out: Floats,
) -> None:
    for position, day in enumerate(days):
        for holding, holder in enumerate(holdings.holder):
            if holdings.enters[holding] <= day < holdings.leaves[holding]:
                line, factor = values[position, holdings.line[holding]], factors[holdings.factor[holding]]
                own = weights[position, holder]
                for segment, group in enumerate(segments.groups):
                    first, stop, total = segments.starts[segment], segments.starts[segment + 1], values.dtype.type(0)
                    if holdings.factor[holding] == NONE:
                        for path in range(first, stop):
                            total += own[path] * line[path]
                    else:
                        for path in range(first, stop):
                            total += own[path] * factor[path] * line[path]
                    out[holding, group] += total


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


@helper
def _band(gains: Floats) -> float:
    """Its half width: a share of the mean gain or of the mean loss, whichever is less."""
    gain = loss = gainers = 0.0
    for each in gains:
        gain, loss, gainers = gain + max(each, 0.0), loss + max(-each, 0.0), gainers + (each > 0)
    return _BAND * min(gain / max(gainers, 1.0), loss / max(len(gains) - gainers, 1.0))


@kernel
def decide(decisions: Decisions, values: Floats, factors: Singles, smooth: bool) -> None:
    """Set the factors of one day's decisions, which name rows of values (lines, paths) and slots of factors.

    Exposure jumps where a right is just worth using, and a derivative on the paths would miss that. So a `smooth`
    decision uses a share of the right, which rises from none to all across a narrow band of gains.
    """
    paths = values.shape[1]
    gains, still_open = scratch(paths, np.float64), scratch(paths, np.float32)
    for row, taken in enumerate(decisions.taken):
        given_up, numeraire, before = decisions.given_up[row], decisions.numeraire[row], decisions.open_before[row]
        received, ratio = values[decisions.received[row]], decisions.ratio[row]
        for path in range(paths):
            gains[path] = received[path] - (0.0 if given_up == NONE else ratio * values[given_up, path])
            still_open[path] = 1.0 if before == NONE else factors[before, path]
        band = _band(gains) if smooth else 0.0
        for path in range(paths):
            used = min(max(0.5 + gains[path] / (2 * band), 0.0), 1.0) if band > 0 else 1.0 * (gains[path] > 0)
            factors[taken, path] = still_open[path] * used + (1 - still_open[path] if numeraire == NONE else 0.0)
            still_open[path] *= 1 - used
        for path in range(0 if numeraire == NONE else paths):
            amount = received[path] if decisions.open_after[row] != NONE else gains[path]
            factors[taken, path] *= amount / values[numeraire, path]
        for path in range(0 if decisions.open_after[row] == NONE else paths):
            factors[decisions.open_after[row], path] = still_open[path]
