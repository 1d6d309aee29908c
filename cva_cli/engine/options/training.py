"""The paths on which least squares is trained. They work in single precision, which is far finer than their noise."""

from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import Integers, Singles
from cva_cli.base.threads import Threads
from cva_cli.engine.options.contracts import Option
from cva_cli.engine.options.exchange import fill_exchange_values
from cva_cli.engine.options.features import Swaps, fill_swap
from cva_cli.models.dynamics import RateDynamics
from cva_cli.models.random.brownian import Sampling

_TILE_PATHS = 2048


class TrainingDay(NamedTuple):
    """All the training paths on one day."""

    first_node: int
    nodes: Singles  # M(day, node), from that node on: (nodes, paths)
    variances: Singles  # the variance over its mean, less one: (paths,), or empty where it is not random
    mean_variance: float  # one where it is not random

    def value(self, swaps: Swaps, right: int, swap: int) -> Singles:
        """U of one swap: (paths,)."""
        out = np.empty((2, self.nodes.shape[1]), np.float32)
        fill_swap(swaps, right, swap, self.first_node, self.nodes, out)
        return np.asarray(out[0])

    def features(self, swaps: Swaps, rights: Integers) -> Singles:
        """U1, A1, U2 and A2: (rights, 4, paths). A right with one swap has it twice."""
        out = np.empty((len(rights), 4, self.nodes.shape[1]), np.float32)
        for right, own in zip(rights.tolist(), out, strict=True):
            fill_swap(swaps, right, 0, self.first_node, self.nodes, own[:2])
            if swaps.counts[right] == 2:
                fill_swap(swaps, right, 1, self.first_node, self.nodes, own[2:])
            else:
                own[2:] = own[:2]
        return out


class TrainingPaths:
    """Paths of one currency under its own measure, one block after another."""

    def __init__(self, dynamics: RateDynamics, sampling: Sampling, threads: Threads) -> None:
        self.dynamics, self.sampling, self.threads, self.block = dynamics, sampling, threads, -1
        self._tiles = [(dynamics.own_paths(sampling, numbers), len(numbers)) for numbers in sampling.tiles(_TILE_PATHS)]

    def from_today(self) -> "TrainingPaths":
        """The same paths again."""
        return TrainingPaths(self.dynamics, self.sampling, self.threads)

    def advance_to(self, block: int) -> None:
        if block < self.block:
            raise ValueError(f"the training paths are in block {self.block}, and cannot go back to block {block}")
        for _ in range(self.block, block):
            self.threads.map(lambda tile: tile[0].next_block(), self._tiles)
        self.block = block

    def on(self, day: int, stop_node: int) -> TrainingDay:
        """For any day of the current block, with the nodes before `stop_node`."""
        first, days = int(self.dynamics.maturities.first[day]), np.array([day])
        nodes = [np.empty((1, stop_node - first, width), np.float32) for _, width in self._tiles]
        for (paths, _), own in zip(self._tiles, nodes, strict=True):
            paths.bond_ratios(days, own)
        variances, mean = np.empty(0), 1.0
        if self.dynamics.random_variance:
            variances = np.hstack([np.asarray(paths.variances(days))[0] for paths, _ in self._tiles])
            mean = float(variances.mean()) or 1.0
        return TrainingDay(first, np.concatenate(nodes, axis=2)[0], (variances / mean - 1).astype(np.float32), mean)

    def payoffs(self, option: Option, right: int, swap: Singles, state: TrainingDay) -> Singles:
        """On a right's own day: its discounted value if it is the only one, and that of its `swap`: (2, paths)."""
        payoffs = np.stack([np.maximum(swap, 0), swap])
        if option.is_strip and option.flows.overnight[right]:  # its rate has yet to accrue
            floating, day = option.flows.floating[right], option.days[right : right + 1]
            shares = self.dynamics.maturities.weights[day[0]]
            grown, values = abs(floating) * shares @ state.nodes[: len(shares)], np.empty(len(swap))
            variance = self.dynamics.accrual.variances(day, option.flows.end[right : right + 1])
            scales = state.mean_variance * (1 + state.variances) if len(state.variances) else np.ones(len(swap))
            received, paid = (grown, grown - swap) if floating > 0 else (grown + swap, grown)
            fill_exchange_values(received, paid, np.sqrt(np.maximum(variance * scales, 0)), values)
            payoffs[0] = values
        return payoffs
