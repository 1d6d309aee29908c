"""A book on one market: the engine's positions, with the names that go with them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cva_cli.analytics.margin_schedule import scheduled_margins
from cva_cli.base.arrays import Flags, Floats, Integers, Names
from cva_cli.engine.cells import PlainDays
from cva_cli.engine.margin.agreement import Agreement
from cva_cli.engine.positions import NettingSets, Positions, TradeTerms
from cva_cli.inputs.schemas.run_file import DevaluationSpec, WrongWaySpec
from cva_cli.market.market import Market
from cva_cli.products.book import Book
from cva_cli.products.flows import Payoff
from cva_cli.products.pricing import price_flows


def _run_starts(names: Names | Integers) -> Integers:
    """Where each run of equal names starts, and the end of the last."""
    return np.flatnonzero(np.concatenate([[True], names[1:] != names[:-1], [True]]))[: len(names) + 1]


@dataclass(frozen=True, eq=False)
class PricedBook:
    """A book with its market and its agreements. Its trades are in order of counterparty and netting set."""

    book: Book
    market: Market
    agreements: dict[str, Agreement]
    versions: Integers | None = None  # (trades,), where a counterparty stands several times, as before and after a deal

    @cached_property
    def trade_starts(self) -> Integers:
        """Each netting set's first trade: (sets + 1,)."""
        return _run_starts(self.book.trades.netting_set)

    @cached_property
    def set_starts(self) -> Integers:
        """Each counterparty's first netting set: (counterparties + 1,)."""
        starts = _run_starts(self.owners)
        return (
            starts if self.versions is None else np.union1d(starts, _run_starts(self.versions[self.trade_starts[:-1]]))
        )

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

    @cached_property
    def last_days(self) -> Integers:
        """The last day on which each netting set can have an exposure: later than its life, under a CSA."""
        ends = zip(self.sets, self.lives.tolist(), strict=True)
        return np.array(
            [self.agreements[name].last_day if name in self.agreements else life for name, life in ends], np.int64
        )

    @cached_property
    def counterparty_last_days(self) -> Integers:
        return np.maximum.reduceat(self.last_days, self.set_starts[:-1])

    @cached_property
    def margined(self) -> Flags:
        return np.array([name in self.agreements for name in self.sets], np.bool_)

    def margin_methods(self) -> Names:
        """Each netting set's method of initial margin, or None."""
        margins = (self.agreements[name].initial_margin if name in self.agreements else None for name in self.sets)
        return np.array([margin and margin.method for margin in margins], np.object_)

    @cached_property
    def optional(self) -> Flags:
        """Whether each trade holds an option."""
        periods, optional = self.book.periods, np.zeros(len(self.book.trades.id), np.bool_)
        optional[periods.trade[periods.payoff != Payoff.LINEAR]] = True
        return optional

    def plain_days(self, others: Flags, copies: int) -> PlainDays:
        """For the sets with no collateral and no options, less those marked in `others`, in so many `copies`."""
        periods, trades = self.book.periods, self.book.trades
        special = self.optional | (np.bincount(periods.trade, periods.fx_fixing, len(trades.id)) > 0)
        plain = ~(others | self.margined | np.logical_or.reduceat(special, self.trade_starts[:-1]))
        sets = np.repeat(np.arange(len(plain)), np.diff(self.trade_starts))
        jumps = np.zeros((len(plain), self.lives.max(initial=0) + 1), np.bool_)
        jumps[sets[periods.trade], np.minimum(periods.payment, trades.last_payment[periods.trade])] = True
        return PlainDays(jumps, plain, self.set_starts, copies)

    def part(self, first: int, stop: int) -> "PricedBook":
        """The counterparties from `first` up to `stop`."""
        if stop - first == len(self.set_starts) - 1:
            return self
        keep = np.zeros(len(self.book.trades.id), np.bool_)
        keep[self.trade_starts[self.set_starts[first]] : self.trade_starts[self.set_starts[stop]]] = True
        return self.where(keep)

    def of(self, counterparties: Collection[str]) -> "PricedBook":
        """The trades of some counterparties."""
        wanted = set(counterparties)
        return self.where(np.array([name in wanted for name in self.book.trades.counterparty], np.bool_))

    def where(self, keep: Flags) -> "PricedBook":
        """The trades marked in `keep` (trades,)."""
        return replace(self, book=self.book.take(keep), versions=None if self.versions is None else self.versions[keep])

    def on(self, market: Market) -> "PricedBook":
        """The same book on another market."""
        return replace(self, market=market)

    def without_netting(self) -> "PricedBook":
        """Each trade alone, and so with no collateral either."""
        trades = self.book.trades
        return PricedBook(replace(self.book, trades=replace(trades, netting_set=trades.id)), self.market, {})

    def positions(self, horizon: int, wrong_way: Mapping[str, WrongWaySpec] | None = None) -> Positions:
        """The engine's input, up to the day `horizon`. Of the wrong-way models, it needs to know the devaluations."""
        trades, market, count = self.book.trades, self.market, len(self.trade_starts) - 1
        agreements = np.full(count, None)
        agreements[:] = [self.agreements.get(name) for name in self.sets]
        held_in = [agreement.currency if agreement else market.currency for agreement in agreements]
        scheduled = np.repeat(self.margin_methods() == "schedule", np.diff(self.trade_starts))
        rows = list(market.currencies if scheduled.any() else dict.fromkeys([market.currency, *held_in]))
        days = np.arange(horizon + 1)
        paid_in = np.zeros(len(trades.id), np.int64)
        paid_in[trades.cash_settled] = [market.currencies.index(name) for name in trades.currency[trades.cash_settled]]
        return Positions(
            flows=price_flows(self.book, market),
            trades=TradeTerms(
                netting_set=np.repeat(np.arange(count), np.diff(self.trade_starts)),
                exercises=trades.exercises,
                cash_settled=trades.cash_settled,
                currency=paid_in,
                break_day=trades.break_day,
                schedule=scheduled_margins(self.book, market, scheduled),
            ),
            sets=NettingSets(
                agreement=agreements,
                last_day=self.last_days,
                discounting=np.zeros(count, np.int64),
                collateral=np.array([rows.index(currency) for currency in held_in], np.int64),
                base=np.full(count, -1),
                on_default=self._fx_moves_on_default(wrong_way or {}),
            ),
            currencies=market.currencies,
            unit_values=np.array([market.fx.price(name) * market.discount_curve(name).discount(days) for name in rows]),
        )

    def _fx_moves_on_default(self, wrong_way: Mapping[str, WrongWaySpec]) -> Floats:
        """The factor on each currency's price in the reporting one: (sets, currencies)."""
        factors = np.ones((len(self.sets), len(self.market.currencies)))
        for name, spec in wrong_way.items():
            if isinstance(spec, DevaluationSpec):
                factors[self.owners == name, self.market.currencies.index(spec.currency)] = 1 - spec.share
        return factors / factors[:, :1]


def as_changes(positions: Positions, base: Positions) -> Positions:
    """The same book on another market, with each plain netting set cut down to the flows whose values differ.

    A bump of one pillar moves few flows. `base` must come first when the two are put side by side.
    """
    new, old, sets = positions.flows, base.flows, base.trades.netting_set
    plain = np.array([agreement is None for agreement in base.agreements], np.bool_)
    plain &= (base.sets.on_default == 1).all(axis=1)
    plain[sets[old.trade[old.payoff != Payoff.LINEAR]]] = False
    relative = plain[sets][old.trade]
    value, floating = new.value - relative * old.value, new.floating - relative * old.floating
    # The resets of one compounding period share their `floating`, so they stay or go together.
    floating *= np.abs(floating) > 1e-15 * np.abs(old.floating)
    moved = (floating != 0) | (np.abs(value) > 1e-15 * (np.abs(old.value) + np.abs(old.floating)))
    flows = replace(new, value=value, floating=floating, compounds=new.compounds & (floating != 0))
    changed_sets = replace(positions.sets, base=np.where(plain, np.arange(base.set_count), -1))
    return replace(positions, flows=flows.take(np.flatnonzero(moved | ~relative)), sets=changed_sets)
