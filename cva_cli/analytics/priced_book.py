"""A book on one market: the engine's positions, with the names that go with them."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cva_cli.base.arrays import Flags, Integers, Names
from cva_cli.engine.margin.agreement import Agreement
from cva_cli.engine.positions import Positions
from cva_cli.market.market import Market
from cva_cli.products.book import Book
from cva_cli.products.flows import Payoff
from cva_cli.products.pricing import price_flows


def _run_starts(names: Names) -> Integers:
    """Where each run of equal names starts, and the end of the last."""
    return np.flatnonzero(np.concatenate([[True], names[1:] != names[:-1], [True]]))[: len(names) + 1]


@dataclass(frozen=True, eq=False)
class PricedBook:
    book: Book
    market: Market
    agreements: dict[str, Agreement]

    @cached_property
    def trade_starts(self) -> Integers:
        """Each netting set's first trade: (sets + 1,)."""
        return _run_starts(self.book.trades.netting_set)

    @cached_property
    def set_starts(self) -> Integers:
        """Each counterparty's first netting set: (counterparties + 1,)."""
        return _run_starts(self.owners)

    @property
    def sets(self) -> Names:
        return self.book.trades.netting_set[self.trade_starts[:-1]]

    @property
    def owners(self) -> Names:
        """Each netting set's counterparty."""
        return self.book.trades.counterparty[self.trade_starts[:-1]]

    @property
    def counterparties(self) -> Names:
        return self.owners[self.set_starts[:-1]]

    @property
    def lives(self) -> Integers:
        """Each netting set's last payment day."""
        return np.maximum.reduceat(self.book.trades.last_payment, self.trade_starts[:-1])

    @property
    def margined(self) -> Flags:
        return np.array([name in self.agreements for name in self.sets], np.bool_)

    @cached_property
    def optional(self) -> Flags:
        """Whether each trade holds an option."""
        periods, optional = self.book.periods, np.zeros(len(self.book.trades.id), np.bool_)
        optional[periods.trade[periods.payoff != Payoff.LINEAR]] = True
        return optional

    def part(self, first: int, stop: int) -> "PricedBook":
        """The counterparties from `first` up to `stop`."""
        if stop - first == len(self.set_starts) - 1:
            return self
        keep = np.zeros(len(self.book.trades.id), np.bool_)
        keep[self.trade_starts[self.set_starts[first]] : self.trade_starts[self.set_starts[stop]]] = True
        return self.where(keep)

    def of(self, counterparties: Collection[str]) -> "PricedBook":
        wanted = set(counterparties)
        return self.where(np.array([name in wanted for name in self.book.trades.counterparty], np.bool_))

    def where(self, keep: Flags) -> "PricedBook":
        """The trades marked in `keep` (trades,)."""
        return replace(self, book=self.book.take(keep))

    def on(self, market: Market) -> "PricedBook":
        return replace(self, market=market)

    def without_netting(self) -> "PricedBook":
        """Each trade alone, and so with no collateral either."""
        trades = self.book.trades
        return PricedBook(replace(self.book, trades=replace(trades, netting_set=trades.id)), self.market, {})

    def positions(self, horizon: int) -> Positions:
        trades, sets = self.book.trades, len(self.trade_starts) - 1
        return Positions(
            flows=price_flows(self.book, self.market),
            netting_set=np.repeat(np.arange(sets), np.diff(self.trade_starts)),
            exercises=trades.exercises,
            cash_settled=trades.cash_settled,
            agreements=[self.agreements.get(name) for name in self.sets],
            curve=np.zeros(sets, np.int64),
            base=np.full(sets, -1),
            discounts=self.market.discount.discount(np.arange(horizon + 1))[None],
        )


def as_changes(positions: Positions, base: Positions) -> Positions:
    """The same book on another market, with each plain netting set cut down to the flows whose values differ.

    A bump of one pillar moves few flows. `base` must come first when the two are put side by side.
    """
    plain = np.array([agreement is None for agreement in base.agreements])
    plain[base.netting_set[base.flows.trade[base.flows.payoff != Payoff.LINEAR]]] = False
    new, old = positions.flows, base.flows
    relative = plain[base.netting_set][old.trade]
    value, floating = new.value - relative * old.value, new.floating - relative * old.floating
    moved = np.abs(value) + np.abs(floating) > 1e-15 * (np.abs(old.value) + np.abs(old.floating))
    flows = replace(new, value=value, floating=floating).take(np.flatnonzero(moved | ~relative))
    return replace(positions, flows=flows, base=np.where(plain, np.arange(base.sets), -1))
