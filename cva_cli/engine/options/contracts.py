"""Interest-rate options as rights to flows, and the seam between them and their pricers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from cva_cli.base.arrays import Floats, Integers, Reals
from cva_cli.engine.linear.keys import distinct_rows
from cva_cli.engine.positions import Positions
from cva_cli.models.dynamics import RatePaths
from cva_cli.products.flows import Flows, Payoff


@dataclass(frozen=True, eq=False)
class Option:
    """A swaption, whose holder can use one of its rights, or a strip of caplets, whose holder has them all."""

    trade: int
    is_strip: bool
    rows: Integers  # of its flows in the book's
    flows: Flows  # from the holder's side; in a strip, one for each right
    days: Integers  # on which each right is decided, in order

    def periods(self, right: int) -> Integers:
        """The positions in `flows` of what a right gives."""
        return np.array([right]) if self.is_strip else np.flatnonzero(self.flows.accrual_start >= self.days[right])

    def bonds(self, right: int, periods: Integers | None = None) -> tuple[Integers, Floats]:
        """What a right gives, or some other periods on its day, as zero-coupon bonds: maturities and today's values."""
        maturities, values = self.flows.take(self.periods(right) if periods is None else periods).as_bonds()
        return np.maximum(maturities, self.days[right]), values  # a lookback can start a few days before exercise


def swaptions_in(positions: Positions) -> list[Option]:
    flows = positions.flows
    rows = np.flatnonzero(flows.payoff == Payoff.SWAPTION)
    trades, starts = np.unique(flows.trade[rows], return_index=True)
    return [
        Option(trade, False, own, flows.take(own), np.array(positions.trades.exercises[trade], np.int64))
        for trade, own in zip(trades.tolist(), np.split(rows, starts)[1:], strict=True)
    ]


def open_caplets(flows: Flows) -> Integers:
    """The rows of the caplets whose rates are not known today."""
    return np.flatnonzero((flows.payoff == Payoff.CAPLET) & (flows.floating != 0))


def strips_in(flows: Flows) -> list[Option]:
    """The open caplets, in strips that each have one trade, currency, position and side. They decide as they fix."""
    rows = open_caplets(flows)
    _, strip = distinct_rows(flows.trade[rows], flows.currency[rows], flows.position[rows], flows.floating[rows] > 0)
    order = np.lexsort([flows.fixing[rows], strip])
    strips = np.split(rows[order], np.flatnonzero(np.diff(strip[order], prepend=-1)))[1:]
    return [Option(int(flows.trade[own[0]]), True, own, flows.take(own), flows.fixing[own]) for own in strips]


class Continuations(NamedTuple):
    """Each is what is left of an option from one of its rights on, as it is worth on a day. All (continuations,)."""

    option: Integers
    right: Integers
    day: Integers  # no earlier than the right before, and before this one


class Output(NamedTuple):
    """Where the values of some continuations go, on days at or near their own."""

    days: Integers
    rows: Integers
    fx_factors: Floats  # (days, paths)
    values: Reals  # (days, lines, paths)


FillContinuations: TypeAlias = Callable[[RatePaths, Output], None]


class OptionPricer(Protocol):
    """Values the rights that are still open, for a list of options in one currency."""

    def new_pass(self) -> "OptionPricer":
        """The pricer, ready to start from today."""

    def plan(self, continuations: Continuations) -> FillContinuations:
        """All their days lie in one block, and the blocks of successive calls never fall."""
