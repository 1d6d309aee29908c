"""What the engine asks of a model.

A currency's rates are said in one quantity: the bond ratio M(t, T) = D(t) P(t, T) / P(0, T), with D the path's discount
factor in that currency. It starts at one, and it stays at M(T, T), the deflator, after T. Its FX rate X against the
reporting currency is said in one more: the factor Z(t), which is X(t) / X(0) times the reporting currency's discount
factor over its own. Z is one for the reporting currency.

Z(t) M(t, T) is a martingale, also after T, and a flow that is worth w today has the discounted value w Z(t) M(t, T) on
day t. Neither holds a curve or an FX rate, which is why bumped markets can share paths.
"""

from abc import ABC, abstractmethod
from collections.abc import Collection, Sequence
from typing import NamedTuple, Protocol, Self

from cva_cli.base.arrays import Floats, Integers, Reals, Singles
from cva_cli.models.accrual_variance import AccrualLaw
from cva_cli.models.random.brownian import Sampling

HIGHEST_RATE = 10.0  # a path that gets here is discounted to nothing, so holding it there moves no discounted figure


class UnstableModelError(Exception):
    """The paths have left the range in which results mean anything. The arguments are the cause and the cure."""


class Maturities(NamedTuple):
    """M(t, T) = the sum over k of weights[T, k] x M(t, node first[T] + k), for every day T from t on.

    So any number of flows adds up to one weight for each of a few nodes.
    """

    first: Integers  # (days,), rising
    weights: Floats  # (days, stencil)

    @property
    def nodes(self) -> int:
        return int(self.first[-1] + self.weights.shape[1])


class Drivers(NamedTuple):
    """The Brownian motions that move a book's value from one instant to the next, by the model's own numbers."""

    numbers: Sequence[int]
    correlations: Floats  # (drivers, drivers)


class RatePaths(ABC):
    """One currency's rates on a tile of paths, on any days of the current block."""

    @abstractmethod
    def bond_ratios(self, days: Integers, out: Reals) -> None:
        """M(day, node) on days that share their first node, from that node on. out: (days, nodes, paths)."""

    def rough_bond_ratios(self, days: Integers, out: Singles) -> None:
        """The same on the nodes of `rough_maturities`."""
        self.bond_ratios(days, out)

    @abstractmethod
    def deflators(self, days: Integers) -> Floats:
        """M(day, day) = D(day) / P(0, day): (days, paths)."""

    @abstractmethod
    def growth(self, periods: Integers, slots: Integers, out: Singles) -> None:
        """out[slot] = M(fixing, start) / M(fixing, end) - 1 for the rows (fixing, start, end), by fixing."""

    @abstractmethod
    def rate_deviations(self, days: Integers) -> Floats:
        """The short rate less today's forward rate for that day: (days, paths)."""

    @abstractmethod
    def variances(self, days: Integers) -> Floats | None:
        """The short rate's instantaneous variance, where the model has one: (days, paths)."""


class Paths(Protocol):
    """A tile of paths, simulated a block at a time. Block b holds days 32 b + 1 to 32 b + 32, the first also day 0."""

    exploded: int  # how many have been held at HIGHEST_RATE

    def next_block(self) -> None: ...

    def rates(self, currency: str) -> RatePaths: ...

    def fx_factors(self, currency: str, days: Integers) -> Floats | None:
        """Z: (days, paths). None for the reporting currency."""

    def nudged(self, driver: int, days: Integers, moves: Floats) -> "Paths":
        """The paths on some days alone, had one driver just moved on each by so many square roots of a year."""


class OneCurrencyPaths(RatePaths):
    """The Paths of a model that has only the reporting currency."""

    exploded = 0

    @abstractmethod
    def next_block(self) -> None: ...

    @abstractmethod
    def nudged(self, driver: int, days: Integers, moves: Floats) -> Self: ...

    def rates(self, currency: str) -> RatePaths:
        return self

    def fx_factors(self, currency: str, days: Integers) -> None:
        return None


class RateDynamics(ABC):
    """One currency's rates, made ready for simulation up to a horizon. On its own it is a model's Dynamics."""

    maturities: Maturities
    accrual: AccrualLaw
    random_variance = False
    foreign_drifts: Floats | float = 0.0  # by day, what the short rate gains a year under the reporting one's measure

    @property
    def rough_maturities(self) -> Maturities:
        """With fewer nodes, if the model has some to spare for values in single precision."""
        return self.maturities

    @abstractmethod
    def own_paths(self, sampling: Sampling, numbers: Integers) -> OneCurrencyPaths:
        """The paths with those numbers, under this currency's own measure."""

    @abstractmethod
    def drivers(self, currencies: Collection[str], *, options: bool) -> Drivers:
        """As Dynamics.drivers."""

    def rates(self, currency: str) -> Self:
        return self

    def paths(self, sampling: Sampling, numbers: Integers, currencies: Collection[str]) -> Paths:
        return self.own_paths(sampling, numbers)


class Dynamics(Protocol):
    """A model made ready for simulation up to a horizon."""

    def rates(self, currency: str) -> RateDynamics: ...

    def drivers(self, currencies: Collection[str], *, options: bool) -> Drivers:
        """Those of a book in some currencies. A random variance moves only a book with `options`."""

    def paths(self, sampling: Sampling, numbers: Integers, currencies: Collection[str]) -> Paths:
        """The paths with those numbers, in at least those currencies."""
