"""What the engine asks of a model.

Everything is said in one quantity: the bond ratio M(t, T) = D(t) P(t, T) / P(0, T), with D the path's discount factor.
It is a martingale that starts at one, and it stays at M(T, T) after T. A flow that is worth w today has the discounted
value w M(t, T) on day t. M holds no curve, which is why bumped curves can share paths.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from cva_cli.base.arrays import Floats, Integers, Reals, Singles
from cva_cli.models.random.brownian import Sampling

HIGHEST_RATE = 10.0  # a path that gets here is discounted to nothing, so holding it there moves no discounted figure


class UnstableModelError(Exception):
    """The paths have left the range in which results mean anything. The arguments are the cause and the cure."""


@dataclass(frozen=True, eq=False)
class Maturities:
    """M(t, T) = the sum over k of weights[T, k] x M(t, node first[T] + k), for every day T from t on.

    So any number of flows adds up to one weight for each of a few nodes.
    """

    first: Integers  # (days,), rising
    weights: Floats  # (days, stencil)

    @property
    def nodes(self) -> int:
        return int(self.first[-1] + self.weights.shape[1])

    def project(self, day: int, maturities: Integers, values: Floats) -> Floats:
        """The weights on that day's rows of `Paths.bonds` of flows that are worth `values` today."""
        columns = (self.first[maturities] - self.first[day])[:, None] + np.arange(self.weights.shape[1])
        shares = self.weights[maturities] * values[:, None]
        return np.bincount(columns.ravel(), shares.ravel(), self.nodes - self.first[day]).astype(np.float64, copy=False)


class Paths(Protocol):
    """A tile of paths, simulated a block at a time. Block b holds days 32 b + 1 to 32 b + 32, the first also day 0."""

    exploded: int  # how many have been held at HIGHEST_RATE

    def next_block(self) -> None: ...

    def bonds(self, days: Integers, out: Reals) -> None:
        """M(day, node) on days that share their first node, from that node on. out: (days, nodes, paths)."""

    def deflator(self, day: int) -> Floats:
        """M(day, day) = D(day) / P(0, day): (paths,)."""

    def growth(self, periods: Integers, slots: Integers, out: Singles) -> None:
        """out[slot] = M(fixing, start) / M(fixing, end) - 1 for the rows (fixing, start, end), by fixing."""

    def rate_deviation(self, day: int) -> Floats:
        """The short rate less today's forward rate for that day: (paths,)."""

    def variance(self, day: int) -> Floats | None:
        """The short rate's instantaneous variance, where the model has one: (paths,)."""


class Dynamics(Protocol):
    """A model made ready for simulation up to a horizon."""

    maturities: Maturities
    random_variance: bool

    def paths(self, sampling: Sampling, tile: range) -> Paths: ...
