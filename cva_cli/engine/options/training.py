"""The paths on which least squares is trained, and the two swaps by which it knows where an option stands."""

from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import Floats, Integers
from cva_cli.base.threads import Threads
from cva_cli.engine.options.contracts import Option
from cva_cli.engine.options.exchange import fill_exchange_values
from cva_cli.engine.tile import WIDE_TILE_PATHS
from cva_cli.models.dynamics import Maturities, OneCurrencyPaths, RateDynamics, RatePaths
from cva_cli.models.random.brownian import BLOCK_DAYS, Sampling


def block_of(day: int) -> int:
    return max(day - 1, 0) // BLOCK_DAYS


def relative_variances(paths: RatePaths, days: Integers, mean: float) -> Floats:
    """The variance's distance from its mean, as a share of that mean: (days, paths). It has no paths without a mean."""
    variances = paths.variances(days) if mean else None
    return np.empty((len(days), 0)) if variances is None else variances / mean - 1


class TrainingDay(NamedTuple):
    """All the training paths on one day."""

    nodes: Floats  # M(day, node), from that day's first node on: (nodes, paths)
    variances: Floats  # relative: (paths,), or empty where the variance is not random
    mean_variance: float  # zero where the variance is not random


class TrainingPaths:
    """Paths of one currency under its own measure, one block after another."""

    def __init__(self, dynamics: RateDynamics, sampling: Sampling, threads: Threads) -> None:
        self.dynamics, self._threads, self.block = dynamics, threads, -1
        self._tiles = [
            (dynamics.own_paths(sampling, numbers), len(numbers)) for numbers in sampling.tiles(WIDE_TILE_PATHS)
        ]

    def advance_to(self, block: int) -> None:
        if block < self.block:
            raise ValueError(f"the training paths are in block {self.block}, and cannot go back to block {block}")
        for _ in range(self.block, block):
            self._threads.map(lambda tile: tile[0].next_block(), self._tiles)
        self.block = block

    def on(self, day: int) -> TrainingDay:
        """For any day of the current block."""
        maturities, days = self.dynamics.maturities, np.array([day])

        def nodes(tile: tuple[OneCurrencyPaths, int]) -> Floats:
            out = np.empty((1, maturities.nodes - maturities.first[day], tile[1]))
            tile[0].bond_ratios(days, out)
            return np.asarray(out[0])

        mean = 0.0
        if self.dynamics.random_variance:
            mean = float(np.hstack([np.asarray(paths.variances(days)) for paths, _ in self._tiles]).mean())
        variances = np.hstack([relative_variances(paths, days, mean)[0] for paths, _ in self._tiles])
        return TrainingDay(np.hstack(self._threads.map(nodes, self._tiles)), variances, mean)

    def payoffs(self, option: Option, right: int, state: TrainingDay) -> Floats:
        """On a right's own day: its discounted value if it is the only one, and that of what it enters: (2, paths)."""
        maturities, day = self.dynamics.maturities, int(option.days[right])
        weights = _swap_weights(option, right, option.periods(right), day, maturities)[0]
        swap = weights @ state.nodes[: len(weights)]
        payoffs = np.stack([np.maximum(swap, 0), swap])
        if option.is_strip and option.flows.overnight[right]:  # its rate has yet to accrue
            floating, on_day = option.flows.floating[right], option.days[right : right + 1]
            grown = abs(floating) * maturities.project(day, on_day, np.ones(1)) @ state.nodes
            variance = self.dynamics.accrual.variances(on_day, option.flows.end[right : right + 1])
            scales = state.mean_variance * (1 + state.variances) if len(state.variances) else np.ones(len(swap))
            received, paid = (grown, grown - swap) if floating > 0 else (grown + swap, grown)
            fill_exchange_values(received, paid, np.sqrt(np.maximum(variance * scales, 0)), payoffs[0])
        return payoffs


def feature_weights(option: Option, right: int, maturities: Maturities) -> Floats:
    """The node weights today of two swaps and their annuities, for an option whose next right is `right`.

    They are all that it can still give, and a strip's next or a Bermudan's last right, if that differs from the
    first: (2 or 4, nodes).
    """
    last = len(option.days) - 1
    if option.is_strip:
        whole, part = np.arange(right, last + 1), option.periods(right)
    else:
        whole, part = option.periods(right), option.periods(last)
    return np.vstack([_swap_weights(option, right, own, 0, maturities) for own in [whole, part][: 1 + (right < last)]])


def _swap_weights(option: Option, right: int, periods: Integers, day: int, maturities: Maturities) -> Floats:
    """The node weights of some periods' value and annuity: (2, the nodes up to the option's last day)."""
    flows, last_day = option.flows.take(periods), max(option.flows.payment.max(), option.flows.end.max())
    nodes = maturities.first[last_day] + maturities.weights.shape[1] - maturities.first[day]
    annuities = flows.annuity if flows.annuity.any() else np.ones(len(periods))
    rows = maturities.project(day, *option.bonds(right, periods)), maturities.project(day, flows.payment, annuities)
    return np.stack(rows)[:, :nodes]
