"""Least-squares Monte Carlo for any model, trained on paths of its own.

A first pass over the training paths finds each option's discounted payoff, with Longstaff and Schwartz's backward
induction for Bermudans (Review of Financial Studies, 2001). A second pass keeps step with the valuation, and
regresses the payoffs on each day's state.
"""

import copy
from collections import defaultdict
from functools import cache, partial

import numpy as np

from cva_cli.base.arrays import Floats, Singles
from cva_cli.base.threads import Threads
from cva_cli.engine.options.contracts import Continuations, FillContinuations, Option, Output
from cva_cli.engine.options.splines import Splines, evaluate_splines, fit_splines
from cva_cli.engine.options.training import TrainingDay, TrainingPaths, block_of, feature_weights, relative_variances
from cva_cli.models.dynamics import RateDynamics, RatePaths
from cva_cli.models.random.brownian import Sampling


class LeastSquaresPricer:
    """The OptionPricer for any model."""

    def __init__(self, options: list[Option], dynamics: RateDynamics, sampling: Sampling, threads: Threads) -> None:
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
        self._training = self._new_training()
        self._find_payoffs()

    def new_pass(self) -> "LeastSquaresPricer":
        fresh = copy.copy(self)
        fresh._training, fresh._decisions, fresh._payoffs = self._new_training(), self._decisions[:], self._payoffs[:]
        return fresh

    def _find_payoffs(self) -> None:
        states: dict[int, list[Singles]] = defaultdict(list)
        for day, rights in self._decisions:
            self._training.advance_to(block_of(day))
            state = self._training.on(day)
            for number, right in rights:
                option, payoffs = self._options[number], self._payoffs[number]
                payoffs[min(right, len(payoffs) - 1)] += self._training.payoffs(option, right, state)
                if right + 1 < len(payoffs):
                    weights = feature_weights(option, right + 1, day, self._maturities)
                    features = weights @ state.nodes[: weights.shape[1]]
                    states[number].append(np.vstack([features, state.variances], dtype=np.float32))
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

        @cache
        def weights_on(day: int, place: int) -> Floats:
            return feature_weights(self._options[wanted[place][0]], wanted[place][1], day, self._maturities)

        def fill(paths: RatePaths, out: Output) -> None:
            days, (_, _, width) = out.days, out.values.shape
            weights = {place: weights_on(int(days[0]), place) for place in np.flatnonzero(out.rows >= 0).tolist()}
            if not weights:
                return
            nodes = np.empty((len(days), max(own.shape[1] for own in weights.values()), width))
            paths.bond_ratios(days, nodes)
            nodes, values = nodes.swapaxes(0, 1).reshape(nodes.shape[1], -1), np.empty(len(days) * width)
            variances = cache(lambda mean: relative_variances(paths, days, mean, width).ravel())
            for place, own in weights.items():
                splines, mean_variance = fits[place]
                evaluate_splines(splines, own @ nodes[: own.shape[1]], variances(mean_variance), values)
                out.values[:, out.rows[place]] = values.reshape(len(days), width) * out.fx_factors

        return fill

    def _fit(self, day: int, state: TrainingDay, continuation: tuple[int, int]) -> Splines:
        number, right = continuation
        option, payoffs = self._options[number], self._payoffs[number]
        in_block = self._caplets_in_block.get(number, {})
        left = sum((own for later, own in in_block.items() if later >= right), payoffs[min(right, len(payoffs) - 1)])
        weights = feature_weights(option, right, day, self._maturities)
        return fit_splines(weights @ state.nodes[: weights.shape[1]], state.variances, *left)


def _induct(payoffs: Floats, states: list[Singles]) -> None:
    """Turn each right's own exercise value into the payoff of the best policy from that right on."""
    held, own = np.empty(payoffs.shape[2]), payoffs[:, 0]
    for right in reversed(range(len(states))):
        state = states[right].astype(np.float64)
        evaluate_splines(fit_splines(state[:4], state[4], *payoffs[right + 1]), state[:4], state[4], held)
        own[right] = np.where(own[right] > held, own[right], own[right + 1])
