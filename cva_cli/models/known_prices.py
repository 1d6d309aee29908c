"""Options whose prices a model knows without simulation. `cva check` holds the paths against them."""

from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from cva_cli.base.arrays import Floats, Integers

MOST_OPTIONS = 20  # of one kind in a check
SCHEME_ERROR = 2e-3  # the share of a price that time steps may cost, in a model that is not stepped exactly

# The day of an exercise, the days of the flows that it enters (none earlier), and those flows' values today.
Exercise: TypeAlias = tuple[int, Integers, Floats]


class ReferencePrice(NamedTuple):
    """A price, and the share of it by which its method may be out."""

    price: float
    error: float


@dataclass(frozen=True, eq=False)
class PayerSwap:
    """Periods that receive a rate which fixes on their start, and pay a fixed amount. All arrays are (periods,)."""

    start: Integers
    end: Integers  # also the day of payment
    value: Floats  # today's value of the period
    floating: Floats  # today's value of the notional, grown at the forward rate and paid at the end; zero once fixed

    def exercise(self, day: int) -> Exercise:
        """The right on that day to the periods that have not started, as zero-coupon flows."""
        left = self.start >= day
        maturities = np.concatenate([self.end[left], self.start[left], self.end[left]])
        values = np.concatenate([self.value[left], self.floating[left], -self.floating[left]])
        return day, maturities[values != 0], values[values != 0]


@dataclass(frozen=True, eq=False)
class KnownPrices:
    """One method's prices of the right to enter a swap on each of some days. All arrays are (expiries,)."""

    check: str  # with `name`, the keys of its rows in the table `checks`
    name: str
    expiries: Integers
    prices: Floats
    allowance: Floats  # for the error of the method and of the time steps


@dataclass(frozen=True, eq=False)
class KnownOption:
    """A swap, and the prices of options on it. On a reset date its discounted EE is the price of that option."""

    swap: PayerSwap
    prices: list[KnownPrices]
