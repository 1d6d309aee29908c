"""Interest-rate options as rights to flows."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cva_cli.base.array_idioms import runs
from cva_cli.base.arrays import Floats, Integers
from cva_cli.engine.linear.keys import distinct_rows
from cva_cli.engine.positions import Positions
from cva_cli.products.flows import Flows, Payoff


@dataclass(frozen=True, eq=False)
class Option:
    """A swaption, whose holder can use one of its rights, or a strip of caplets, whose holder has them all."""

    trade: int
    is_strip: bool
    rows: Integers  # of its flows in the book's
    flows: Flows  # from the holder's side; in a strip, one for each right
    days: Integers  # on which each right is decided, in order

    @property
    def last_day(self) -> int:
        """The longest maturity among its bonds."""
        return int(max(self.flows.payment.max(), self.flows.end.max()))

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


class Rights(NamedTuple):
    """Those of some options, one option after another. All (rights,).

    Each stands for its continuation: what is left of the option from that right on.
    """

    option: Integers
    right: Integers  # its place among the option's
    opens: Integers  # the day of the right before, or 0
    day: Integers

    @staticmethod
    def of(options: list[Option]) -> "Rights":
        counts = np.array([len(option.days) for option in options])
        right, days = runs(np.zeros_like(counts), counts), np.concatenate([option.days for option in options])
        return Rights(np.repeat(np.arange(len(options)), counts), right, np.where(right, np.roll(days, 1), 0), days)
