"""Least-squares Monte Carlo for any model, trained on paths of its own.

A first pass over the training paths finds each option's discounted payoff. A second pass keeps step with the
valuation, and regresses the payoffs on each day's state.
"""

import copy
from typing import NamedTuple

import numpy as np

from cva_cli.base.aligned import aligned_empty
from cva_cli.base.arrays import Flags, Floats, Integers, Reals
from cva_cli.base.jit import kernel
from cva_cli.base.scratch import scratch
from cva_cli.engine.linear.slots import block_of
from cva_cli.engine.options.contracts import Option, Rights
from cva_cli.engine.options.features import Swaps, fill_swap
from cva_cli.engine.options.payoffs import Payoffs
from cva_cli.engine.options.splines import Hinges, evaluate_splines, fit_splines
from cva_cli.engine.options.time_value import Span, shared_pricing_days
from cva_cli.engine.options.training import TrainingDay, TrainingPaths
from cva_cli.engine.plans import Fill, Request
from cva_cli.engine.tile import Tile

_FITS_AT_ONCE = 8
_KEPT_SPANS = 2  # margin calls and snapshots take turns


class _Fits(NamedTuple):
    """The regressions of some continuations in one span. All (continuations,)."""

    right: Integers
    hinges: Hinges
    mean_variance: Floats  # on the training paths, on the day of the fit


class _Wanted(NamedTuple):
    """Where and when their values go. All (continuations,)."""

    row: Integers
    first: Integers  # places among the days
    stop: Integers


class LeastSquares:
    """The Formula for one currency's continuations, with a line for each of the options' Rights."""

    def __init__(
        self, currency: str, options: list[Option], lines: Integers, training: TrainingPaths, nudged: Flags
    ) -> None:
        """`nudged` marks the trades whose slopes set an initial margin."""
        self._currency, self._lines, self._rights = currency, lines, Rights.of(options)
        self._dynamics, self._swaps = training.dynamics, Swaps.of(options, training.dynamics.maturities)
        self._nudged = nudged[[option.trade for option in options]][self._rights.option]
        self._payoffs = Payoffs(options, self._rights, self._swaps, training)
        self._fitted: dict[tuple[Span, bytes], _Fits] = {}

    def new_pass(self) -> "LeastSquares":
        fresh = copy.copy(self)
        fresh._payoffs, fresh._fitted = self._payoffs.from_today(), {}
        return fresh

    def inputs(self, lines: Integers) -> Integers:
        return lines[:0]

    def plan(self, request: Request) -> Fill | None:
        asked, days, swaps = request.among(self._lines), request.days, self._swaps
        if not len(asked):
            return None
        key = request.span, asked.tobytes()
        fits = self._fitted.pop(key, None) or self._fit(asked, request.span)
        self._fitted = dict([*self._fitted.items(), (key, fits)][-_KEPT_SPANS:])
        opens, closes = (days.searchsorted(each[fits.right]) for each in (self._rights.opens, self._rights.day))
        wanted = _Wanted(request.rows(self._lines[fits.right]), opens, closes)
        first_node, stop_node = int(self._dynamics.maturities.first[days[0]]), int(swaps.stop[asked].max())

        def fill(tile: Tile, values: Reals) -> None:
            paths = tile.paths.rates(self._currency)
            nodes = aligned_empty((len(days), stop_node - first_node, tile.width), values.dtype.type)
            paths.bond_ratios(days, nodes)
            variances = paths.variances(days) if self._dynamics.random_variance else None
            variances = np.empty((len(days), 0)) if variances is None else variances
            state = _State(first_node, nodes, variances, tile.fx_factors(self._currency, days, values.dtype.type))
            _fill_values(fits, swaps, wanted, state, values)

        return fill if (opens < closes).any() else None

    def _fit(self, rights: Integers, span: Span) -> _Fits:
        """Each near the middle of its days in the span. They come back in order of those days."""
        days = shared_pricing_days(span, self._rights.opens[rights], self._rights.day[rights])
        self._payoffs.advance_to(int(block_of(np.array(span[0]))))
        training, distinct = self._payoffs.training, np.unique(days).tolist()
        states = training.threads.map(
            lambda day: training.on(day, self._swaps.stop[rights[days == day]].max()), distinct
        )
        tasks = [
            (day, state, own[first : first + _FITS_AT_ONCE])
            for day, state in zip(distinct, states, strict=True)
            for own in [rights[days == day]]
            for first in range(0, len(own), _FITS_AT_ONCE)
        ]
        hinges = training.threads.map(lambda task: self._fit_on(*task), tasks)
        return _Fits(
            right=np.concatenate([own for *_, own in tasks]),
            hinges=Hinges._make(map(np.concatenate, zip(*hinges, strict=True))),
            mean_variance=np.concatenate([np.full(len(own), state.mean_variance) for _, state, own in tasks]),
        )

    def _fit_on(self, day: int, state: TrainingDay, rights: Integers) -> Hinges:
        payoffs, nudged = [self._payoffs.of(right) for right in rights.tolist()], np.flatnonzero(self._nudged[rights])
        features, counts = state.features(self._swaps, rights), self._swaps.counts[rights]
        splines = fit_splines(features, counts, state.variances, payoffs, smooth=nudged.tolist() if day else ())
        # Today all paths are alike, so a fit has the value but no slope, which initial margin needs.
        for fit in () if day else nudged.tolist():
            knots, slope = splines.knots[fit, 0], self._payoffs.delta_today(int(rights[fit])) - (splines.cut[fit] < 0)
            splines.values[fit, 0] += slope * (knots - knots[len(knots) // 2])
        return splines.hinges()


class _State(NamedTuple):
    """A tile's paths on some days."""

    first_node: int
    nodes: Reals  # (days, nodes, paths)
    variances: Floats  # (days, paths), with no paths where the variance is not random
    fx_factors: Reals  # (days, paths)


@kernel
def _fill_values(fits: _Fits, swaps: Swaps, wanted: _Wanted, state: _State, out: Reals) -> None:
    paths = out.shape[2]
    features, variances = scratch((4, paths), out.dtype), scratch(state.variances.shape[1], out.dtype)
    for day in range(len(out)):
        for fit, right in enumerate(fits.right):
            if wanted.first[fit] <= day < wanted.stop[fit]:
                own, per_mean = out[day, wanted.row[fit]], 1 / fits.mean_variance[fit]
                for swap in range(swaps.counts[right]):
                    fill_swap(swaps, right, swap, state.first_node, state.nodes[day], features[2 * swap :])
                for path in range(len(variances)):
                    variances[path] = state.variances[day, path] * per_mean - 1
                evaluate_splines(fits.hinges, fit, features, variances, own)
                for path in range(paths):
                    own[path] *= state.fx_factors[day, path]
