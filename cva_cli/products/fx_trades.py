"""The periods of FX forwards, FX swaps and FX options, one currency pair at a time."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cva_cli.base.arrays import DAYS_PER_YEAR, Columns, Flags, Floats, Integers
from cva_cli.inputs.schemas.trade import TradeSpec
from cva_cli.inputs.schemas.values import Pillar, Tenor
from cva_cli.market.dates.schedules import delivery_day
from cva_cli.products.book import NO_DATE, Kind
from cva_cli.products.conversion import converted, note_inverted
from cva_cli.products.coupons import take
from cva_cli.products.flows import Payoff
from cva_cli.products.groups import beyond_limit, last_day
from cva_cli.products.resolution import Resolution


def fx_rows(positions: Sequence[int], resolution: Resolution) -> Iterator[Columns]:
    """Tables of rows of Periods and Descriptions for the FX trades at these positions."""
    alike = defaultdict(list)
    for position in positions:
        trade = resolution.trades[position]
        if problem := _problem(trade):
            resolution.refuse(position, *problem)
        else:
            key = trade.type, trade.buy_currency, trade.sell_currency, trade.settlement, _own_currency(trade)
            alike[key].append(position)
    for members in alike.values():
        yield from _FxTrades(
            [resolution.trades[position] for position in members], np.array(members), resolution
        ).rows()


def _problem(trade: TradeSpec) -> tuple[str, str] | None:
    """The cause and the cure, if the trade's keys contradict each other."""
    if trade.buy_currency == trade.sell_currency:
        return f"buy_currency and sell_currency are both {trade.buy_currency}", "Correct one of them"
    if (currency := trade.conventions.currency) not in (None, trade.buy_currency, trade.sell_currency):
        return f"the currency {currency} is neither bought nor sold", "Name one of the two, or remove it"
    if trade.fixing_date and trade.settlement != "cash":
        return "fixing_date is given, but the forward is delivered", "Remove it, or write settlement: cash"
    if len(trade.exercise) > 1:
        return "exercise has several dates", "Give one: FX options are European"
    return None


def _own_currency(trade: TradeSpec) -> str:
    """The one stated or else the one bought, but cash is settled in dollars or euros where they are in the pair."""
    usual = ("USD", "EUR") if trade.settlement == "cash" else ()
    settled = (currency for currency in usual if currency in (trade.buy_currency, trade.sell_currency))
    return trade.conventions.currency or next(settled, trade.buy_currency)


@dataclass(frozen=True, eq=False)
class _FxTrades:
    """Trades of one type that buy and sell the same currencies, and settle alike. All arrays are (trades,)."""

    trades: list[TradeSpec]
    positions: Integers
    resolution: Resolution

    @property
    def pair(self) -> tuple[str, str]:
        """The currency bought, and the one sold."""
        return self.trades[0].buy_currency, self.trades[0].sell_currency

    @cached_property
    def start(self) -> Integers:
        market = self.resolution.market
        spot = int(market.fx.conventions.spot_days(*self.pair)[0])
        return np.array([market.day(trade.start) if trade.start else spot for trade in self.trades])

    @cached_property
    def end(self) -> Integers:
        """A date is taken as it is. A tenor counts from the start as in the market's forward quotes."""
        calendar, ends = self.resolution.market.fx.conventions.calendar(*self.pair, "USD"), np.zeros_like(self.start)
        alike: dict[Pillar | None, list[int]] = defaultdict(list)
        for row, trade in enumerate(self.trades):
            alike[trade.end].append(row)
        for end, rows in alike.items():
            if isinstance(end, Tenor):
                ends[rows] = delivery_day(calendar, self.start[rows], end, end_of_month=True)
            elif end is not None:
                ends[rows] = calendar.day(end)
        return ends

    def rows(self) -> Iterator[Columns]:
        trades, resolution, own = self.trades, self.resolution, _own_currency(self.trades[0])
        bought = np.array([trade.buy_amount for trade in trades])
        sold = np.array([trade.sell_amount for trade in trades])
        resolution.currency[self.positions], resolution.end[self.positions] = own, self.end
        resolution.notional[self.positions] = bought if own == self.pair[0] else sold
        calendar = resolution.market.calendar
        for row in np.flatnonzero(self.end > last_day(calendar)).tolist():
            resolution.refuse(self.positions[row], beyond_limit("the end", self.end[row], calendar), "Correct end")

        if trades[0].type == "fx_swap":
            self._refuse(self.end <= self.start, "the end is not after the start", "Correct start or end")
            # At the end the currencies change places: we sell back what we bought.
            returned = np.array([trade.far_sell_amount or trade.buy_amount for trade in trades])
            recovered = np.array([trade.far_buy_amount or trade.sell_amount for trade in trades])
            yield from self._exchange(bought, -sold, self.start, leg=1)
            yield from self._exchange(-returned, recovered, self.end, leg=2)
        elif trades[0].type == "fx_option":
            yield from self._option(bought, sold)
        else:
            yield from self._exchange(bought, -sold, self.end, leg=1)

    def _option(self, bought: Floats, sold: Floats) -> Iterator[Columns]:
        expiry = np.array([self.resolution.market.day(trade.exercise[0]) for trade in self.trades])
        self._refuse(expiry > self.end, "the exercise date is after the end", "Correct exercise or end")
        signs = np.array([-1 if trade.position == "short" else 1 for trade in self.trades])
        cash = self._fixed_cash(bought, sold, expiry)
        is_open, is_fixed = (expiry >= 0) & np.isnan(cash), np.isfinite(cash)
        for position, day, own_open in zip(self.positions.tolist(), expiry.tolist(), is_open.tolist(), strict=True):
            self.resolution.exercises[position] = (day,) if own_open else ()
        self.resolution.cash_fixed[self.positions] = is_fixed
        if is_fixed.any():
            paid, days = signs * np.nan_to_num(cash), np.where(is_fixed, self.end, 0)
            yield self._payments(_own_currency(self.trades[0]), paid, days, leg=1)
        for rows in self._exchange(bought, -sold, np.where(is_open, self.end, 0), leg=1):
            own = np.searchsorted(self.positions, rows["trade"])
            yield rows | {"payoff": np.array(Payoff.FX_OPTION), "position": signs[own]}

    def _fixed_cash(self, bought: Floats, sold: Floats, expiry: Integers) -> Floats:
        """What a cash-settled option pays its holder, where its rate has fixed. NaN for any other."""
        cash, fixed = np.full(len(expiry), np.nan), np.flatnonzero((expiry <= 0) & (self.end > 0))
        if self.trades[0].settlement == "cash" and len(fixed):
            prices = self.resolution.market.fx.fixings(*self.pair, expiry[fixed])
            in_sold = np.maximum(bought[fixed] * prices - sold[fixed], 0)
            cash[fixed] = in_sold / prices if _own_currency(self.trades[0]) == self.pair[0] else in_sold
        return cash

    def _due(self, days: Integers) -> Integers:
        """The trades whose payment on those days is still to come."""
        limit, closed_out = last_day(self.resolution.market.calendar), self.resolution.closed_out[self.positions]
        return np.flatnonzero((days > 0) & (days <= limit) & ~closed_out)

    def _payments(self, currency: str, amounts: Floats, days: Integers, leg: int) -> Columns:
        """The rows of amounts in one currency, where they are still to be paid."""
        rows = {"trade": self.positions, "known": amounts, "accrual_start": days, "payment": days}
        rows |= {"position": np.array(1), "kind": np.array(Kind.FX), "leg": np.array(leg)}
        rows["fixing_day"] = np.array(NO_DATE)
        if currency == _own_currency(self.trades[0]) and days is not self.start:
            rows["annuity"] = amounts * days / DAYS_PER_YEAR  # a running spread would accrue on it until the end
        due = self._due(days)
        return take(rows, due) | {"currency": np.array(self.resolution.currency_code(currency, self.positions[due]))}

    def _exchange(self, first: Floats, second: Floats, days: Integers, leg: int) -> Iterator[Columns]:
        """The rows of amounts in the pair's two currencies. A non-deliverable forward pays both in its own."""
        resolution, own, due = self.resolution, _own_currency(self.trades[0]), self._due(days)
        positions = self.positions[due]
        note_inverted(self.pair, -second[due] / first[due], days[due], positions, resolution)
        for currency, amounts in zip(self.pair, (first, second), strict=True):
            rows = self._payments(currency, amounts, days, leg)
            if currency != own and self.trades[0].type == "fx_forward" and self.trades[0].settlement == "cash":
                fixing, everything = self._fixing_days()[due], np.ones(len(due), np.bool_)
                rows = converted(rows, everything, (currency, own), fixing, positions=positions, resolution=resolution)
                rows |= {"fixing_day": fixing, "currency": np.array(resolution.currency_code(own, positions))}
            yield rows

    def _fixing_days(self) -> Integers:
        """When the rate of each non-deliverable forward is fixed."""
        market = self.resolution.market
        days = market.fx.conventions.fixing_days(*self.pair, self.end).copy()
        for row, trade in enumerate(self.trades):
            if trade.fixing_date:
                days[row] = market.day(trade.fixing_date)
        self._refuse(days > self.end, "the fixing_date is after the end", "Correct one of them")
        return np.minimum(days, self.end)

    def _refuse(self, trades: Flags, cause: str, cure: str) -> None:
        self.resolution.refuse_each(self.positions[trades], cause, cure)
