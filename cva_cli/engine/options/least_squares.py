"""Least-squares Monte Carlo for any model, trained on paths of its own.

A first pass over the training paths finds each option's discounted payoff, with Longstaff and Schwartz's backward
induction for Bermudans. A second pass keeps step with the valuation, and regresses the payoffs on each day's state.
"""

from collections import defaultdict
from functools import partial

import numpy as np

from cva_cli.base.arrays import Floats, Integers, Singles
from cva_cli.base.threads import Threads
from cva_cli.engine.options.contracts import Continuation, Option
from cva_cli.engine.options.splines import Splines, evaluate_splines, fit_splines
from cva_cli.engine.tile import WIDE_TILE_PATHS
from cva_cli.models.dynamics import Dynamics, Maturities, Paths
from cva_cli.models.random.brownian import BLOCK_DAYS, Sampling


def _bonds(paths: Paths, day: int, nodes: int, width: int) -> Floats:
    out = np.empty((1, nodes, width))
    paths.bonds(np.array([day]), out)
    return np.asarray(out[0])


def _relative_variance(paths: Paths, day: int, mean: float, width: int) -> Floats:
    variance = paths.variance(day)
    return np.zeros(width) if variance is None or mean == 0 else variance / mean - 1


class _TrainingPaths:
    """All the training paths, on one day after another."""

    def __init__(self, dynamics: Dynamics, sampling: Sampling, threads: Threads) -> None:
        self._dynamics, self._threads = dynamics, threads
        self._tiles = [(dynamics.paths(sampling, span), len(span)) for span in sampling.tiles(WIDE_TILE_PATHS)]
        self._blocks, self._day = 0, -1
        self.bonds = self.variance = np.empty(0)
        self.mean_variance = 0.0

    def move_to(self, day: int) -> None:
        if day == self._day:
            return
        blocks = max(-(-day // BLOCK_DAYS), 1)
        maturities = self._dynamics.maturities

        def advance(tile: tuple[Paths, int]) -> Floats:
            for _ in range(self._blocks, blocks):
                tile[0].next_block()
            return _bonds(tile[0], day, maturities.nodes - maturities.first[day], tile[1])

        self.bonds = np.hstack(self._threads.map(advance, self._tiles))
        self._blocks, self._day = blocks, day
        if self._dynamics.random_variance:
            self.mean_variance = float(np.hstack([np.asarray(paths.variance(day)) for paths, _ in self._tiles]).mean())
        self.variance = np.hstack([_relative_variance(paths, day, self.mean_variance, n) for paths, n in self._tiles])


def _swap_weights(option: Option, periods: Integers, day: int, maturities: Maturities) -> Floats:
    """The node weights of some periods' value and annuity: (2, the nodes up to the option's last payment)."""
    flows = option.flows.take(periods)
    nodes = maturities.first[option.flows.payment.max()] + maturities.weights.shape[1] - maturities.first[day]
    annuities = flows.annuity if flows.annuity.any() else np.ones(len(periods))
    rows = maturities.project(day, *flows.as_bonds()), maturities.project(day, flows.payment, annuities)
    return np.stack(rows)[:, :nodes]


def _feature_weights(option: Option, day: int, maturities: Maturities) -> Floats:
    """Two swaps say where an option stands: all that it can still give, and a cap's next or a Bermudan's last right."""
    right, last = option.next_right(day), len(option.days) - 1
    if option.holds_all_rights:
        whole, part = np.arange(right, last + 1), option.periods(right)
    else:
        whole, part = option.periods(right), option.periods(last)
    first = _swap_weights(option, whole, day, maturities)
    return np.vstack([first, _swap_weights(option, part, day, maturities) if right < last else np.zeros_like(first)])


class LeastSquaresPricer:
    def __init__(self, options: list[Option], dynamics: Dynamics, sampling: Sampling, threads: Threads) -> None:
        self._options, self._maturities, self._threads = options, dynamics.maturities, threads
        decisions: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for number, option in enumerate(options):
            for right, day in enumerate(option.days.tolist()):
                decisions[day].append((number, right))
        self._decisions = sorted(decisions.items())
        # (rights, 2, paths): the option's payoff from each right on, and that of the right's swap. A cap has one
        # row, for all the caplets that are still to fix.
        rows = [1 if option.holds_all_rights else len(option.days) for option in options]
        self._payoffs = [np.zeros((count, 2, sampling.paths)) for count in rows]
        self._find_payoffs(_TrainingPaths(dynamics, sampling, threads))
        self._training = _TrainingPaths(dynamics, sampling, threads)

    def _exercise_values(self, training: _TrainingPaths, number: int, right: int) -> Floats:
        option = self._options[number]
        weights = _swap_weights(option, option.periods(right), option.days[right], self._maturities)[0]
        swap = weights @ training.bonds[: len(weights)]
        return np.stack([np.maximum(swap, 0), swap])

    def _find_payoffs(self, training: _TrainingPaths) -> None:
        states: dict[int, list[Singles]] = defaultdict(list)
        for day, rights in self._decisions:
            training.move_to(day)
            for number, right in rights:
                option, payoffs = self._options[number], self._payoffs[number]
                payoffs[min(right, len(payoffs) - 1)] += self._exercise_values(training, number, right)
                if right + 1 < len(payoffs):
                    weights = _feature_weights(option, day, self._maturities)
                    features = weights @ training.bonds[: weights.shape[1]]
                    states[number].append(np.vstack([features, training.variance], dtype=np.float32))
                elif number in states:
                    _induct(payoffs, states.pop(number))

    def continuation(self, day: int, options: Integers) -> Continuation:
        training = self._training
        while self._decisions and self._decisions[0][0] <= day:
            fixing, rights = self._decisions.pop(0)
            for number, right in rights:
                if self._options[number].holds_all_rights:
                    training.move_to(fixing)
                    self._payoffs[number][0] -= self._exercise_values(training, number, right)
        training.move_to(day)
        fits, mean_variance = self._threads.map(partial(self._fit, day), options.tolist()), training.mean_variance
        nodes = max(weights.shape[1] for weights, _ in fits)

        def fill(paths: Paths, out: Floats) -> None:
            bonds = _bonds(paths, day, nodes, out.shape[1])
            variance = _relative_variance(paths, day, mean_variance, out.shape[1])
            for (weights, splines), row in zip(fits, out, strict=True):
                evaluate_splines(splines, weights @ bonds[: weights.shape[1]], variance, row)

        return fill

    def _fit(self, day: int, number: int) -> tuple[Floats, Splines]:
        option, payoffs, training = self._options[number], self._payoffs[number], self._training
        weights = _feature_weights(option, day, self._maturities)
        features = weights @ training.bonds[: weights.shape[1]]
        return weights, fit_splines(
            features, training.variance, *payoffs[min(option.next_right(day), len(payoffs) - 1)]
        )


def _induct(payoffs: Floats, states: list[Singles]) -> None:
    """Turn each right's own exercise value into the payoff of the best policy from that right on."""
    held, own = np.empty(payoffs.shape[2]), payoffs[:, 0]
    for right in reversed(range(len(states))):
        state = states[right].astype(np.float64)
        evaluate_splines(fit_splines(state[:4], state[4], *payoffs[right + 1]), state[:4], state[4], held)
        own[right] = np.where(own[right] > held, own[right], own[right + 1])
