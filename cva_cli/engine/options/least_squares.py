"""Least-squares Monte Carlo for any model, trained on paths of its own.

A first pass over the training paths finds each option's discounted payoff, with Longstaff and Schwartz's backward
induction for Bermudans (Review of Financial Studies, 2001). A second pass keeps step with the valuation, and
regresses the payoffs on each day's state.
"""

import copy
from collections import defaultdict
from functools import cache, partial

import numpy as np

from cva_cli.base.arrays import Flags, Floats, Singles
from cva_cli.base.threads import Threads
from cva_cli.engine.options.contracts import Continuations, FillContinuations, Option, Output
from cva_cli.engine.options.splines import Splines, evaluate_splines, fit_splines
from cva_cli.engine.options.training import TrainingDay, TrainingPaths, block_of, feature_weights, relative_variances
from cva_cli.models.dynamics import RateDynamics, RatePaths
from cva_cli.models.random.brownian import Sampling


class LeastSquaresPricer:
    """The OptionPricer for any model. `nudged` marks the trades whose slopes set an initial margin."""

    def __init__(
        self, options: list[Option], dynamics: RateDynamics, sampling: Sampling, threads: Threads, nudged: Flags
    ) -> None:
        self._nudged = nudged
        self._options, self._maturities, self._threads = options, dynamics.maturities, threads
        self._new_training = partial(TrainingPaths, dynamics, sampling, threads)
        decisions: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for number, option in enumerate(options):
            for right, day in enumerate(option.days.tolist()):
                decisions[day].append((number, right))
        self._decisions = sorted(decisions.items())  # by day, each an option's number and a right
        # (rights, 2, paths): the option's payoff from each right on, and that of the right's swap. A strip has one
        # row, for all its caplets in later blocks than the current one.
        self._payoffs = [
            np.zeros((1 if option.is_strip else len(option.days), 2, sampling.paths)) for option in options
        ]
        self._caplets_in_block: dict[int, dict[int, Floats]] = {}  # their payoffs, by strip and right
        self._caplet_deltas: dict[int, list[float]] = defaultdict(list)  # today, by strip and right
        self._training = self._new_training()
        self._weights = cache(lambda number, right: feature_weights(options[number], right, dynamics.maturities))
        self._find_payoffs()

    def new_pass(self) -> "LeastSquaresPricer":
        fresh = copy.copy(self)
        fresh._training, fresh._decisions, fresh._payoffs = self._new_training(), self._decisions[:], self._payoffs[:]
        return fresh

    def _find_payoffs(self) -> None:
        states: dict[int, list[tuple[Singles, Floats]]] = defaultdict(list)
        for day, rights in self._decisions:
            self._training.advance_to(block_of(day))
            state = self._training.on(day)
            for number, right in rights:
                option, payoffs = self._options[number], self._payoffs[number]
                own = self._training.payoffs(option, right, state)
                payoffs[min(right, len(payoffs) - 1)] += own
                if option.is_strip:
                    self._caplet_deltas[number].append(_delta(own))
                if right + 1 < len(payoffs):
                    features = self._features((number, right + 1), day, state.nodes)
                    states[number].append((features.astype(np.float32), state.variances))
                elif number in states:
                    _induct(payoffs, states.pop(number))

    def _advance_to(self, block: int) -> None:
        """Move the training paths forward, and take the caplets that fix on the way out of their strips' payoffs."""
        if block != self._training.block:
            self._caplets_in_block = defaultdict(dict)
        while self._decisions and block_of(self._decisions[0][0]) <= block:
            day, rights = self._decisions.pop(0)
            if caplets := [(number, right) for number, right in rights if self._options[number].is_strip]:
                self._training.advance_to(block_of(day))
                state = self._training.on(day)
                for number, right in caplets:
                    payoffs = self._training.payoffs(self._options[number], right, state)
                    self._payoffs[number] = self._payoffs[number] - payoffs  # a new array, as passes share the old
                    if block_of(day) == block:
                        self._caplets_in_block[number][right] = payoffs
        self._training.advance_to(block)

    def plan(self, continuations: Continuations) -> FillContinuations:
        """Fit each continuation's regression on its day. Gives what evaluates them on a tile."""
        self._advance_to(block_of(int(continuations.day[0])))
        wanted = list(zip(continuations.option.tolist(), continuations.right.tolist(), strict=True))
        fits: dict[int, tuple[Splines, float]] = {}
        for day in np.unique(continuations.day).tolist():
            state, places = self._training.on(day), np.flatnonzero(continuations.day == day).tolist()
            splines = self._threads.map(partial(self._fit, day, state), [wanted[place] for place in places])
            fits |= {place: (own, state.mean_variance) for place, own in zip(places, splines, strict=True)}

        def fill(paths: RatePaths, out: Output) -> None:
            days, (_, _, width), places = out.days, out.values.shape, np.flatnonzero(out.rows >= 0).tolist()
            if not places:
                return
            reach = max(self._weights(*wanted[place]).shape[1] for place in places) - self._maturities.first[days[0]]
            nodes = np.empty((len(days), reach, width))
            paths.bond_ratios(days, nodes)
            nodes, values = nodes.swapaxes(0, 1).reshape(reach, -1), np.empty(len(days) * width)
            variances = cache(lambda mean: relative_variances(paths, days, mean).ravel())
            for place in places:
                splines, mean_variance = fits[place]
                evaluate_splines(
                    splines, self._features(wanted[place], days[0], nodes), variances(mean_variance), values
                )
                out.values[:, out.rows[place]] = values.reshape(len(days), width) * out.fx_factors

        return fill

    def _fit(self, day: int, state: TrainingDay, continuation: tuple[int, int]) -> Splines:
        number, right = continuation
        payoffs = self._payoffs[number]
        in_block = self._caplets_in_block.get(number, {})
        left = sum((own for later, own in in_block.items() if later >= right), payoffs[min(right, len(payoffs) - 1)])
        features, nudged = self._features(continuation, day, state.nodes), self._nudged[self._options[number].trade]
        splines = fit_splines(features, state.variances, *left, smooth=nudged and day > 0)
        return _with_slope(splines, self._delta_today(continuation, left)) if nudged and day == 0 else splines

    def _delta_today(self, continuation: tuple[int, int], payoffs: Floats) -> float:
        """The derivative in its first swap's value. A strip's is the mean of its caplets', by their sizes."""
        number, right = continuation
        option = self._options[number]
        if not option.is_strip:
            return _delta(payoffs)
        sizes = np.abs(option.flows.floating) * (option.flows.end - option.flows.start)
        return float(np.average(self._caplet_deltas[number][right:], weights=sizes[right:]))

    def _features(self, continuation: tuple[int, int], day: int, nodes: Floats) -> Floats:
        """Its swaps and their annuities, from the nodes of a day before its right: (2 or 4, paths)."""
        weights = self._weights(*continuation)[:, self._maturities.first[day] :]
        return np.asarray(weights @ nodes[: weights.shape[1]])


def _delta(payoffs: Floats) -> float:
    """The slope of an option's payoffs on its swap's, (2, paths): its delta by Stein's lemma, if those are normal."""
    own, swap = payoffs - payoffs.mean(axis=1, keepdims=True)
    return float(np.clip(np.mean(own * swap) / np.mean(swap * swap), 0, 1)) if swap.any() else float(payoffs[0].any())


def _with_slope(splines: Splines, delta: float) -> Splines:
    """Today all paths are alike, so a fit has the value but no slope, which initial margin needs."""
    knots, coefficients = splines.knots[0], splines.coefficients.copy()
    coefficients[0] += (delta - (splines.cut < 0)) * (knots - knots[len(knots) // 2])
    return splines._replace(coefficients=coefficients)


def _induct(payoffs: Floats, states: list[tuple[Singles, Floats]]) -> None:
    """Turn each right's own exercise value into the payoff of the best policy from that right on."""
    held, own = np.empty(payoffs.shape[2]), payoffs[:, 0]
    for right in reversed(range(len(states))):
        features, variances = states[right][0].astype(np.float64), states[right][1]
        evaluate_splines(fit_splines(features, variances, *payoffs[right + 1]), features, variances, held)
        own[right] = np.where(own[right] > held, own[right], own[right + 1])
