"""The legs of swaps, swaptions and FRAs, each summed over the periods that it has left."""

from typing import NamedTuple

import numpy as np

from cva_cli.analytics.capital.parts import spot_prices
from cva_cli.base.arrays import Flags, Floats, Integers
from cva_cli.engine.linear.keys import distinct_rows
from cva_cli.market.market import Market
from cva_cli.products.book import Book, Kind

FIXED = -1  # stands for the index of a fixed leg
_INTEREST = Kind.FIXED, Kind.COMPOUNDED, Kind.FLOATING, Kind.FRA
_INSTANT = 1e-9  # the days that are left of a period that has ended, and waits to be paid


class Legs(NamedTuple):
    """In order of trade: all (legs,). Amounts are in the reporting currency, and an option's are its holder's."""

    trade: Integers
    currency: Integers
    rate_index: Integers  # a position in Market.indices, or FIXED
    gearing: Floats
    position: Integers  # -1 in an option that we have sold
    start: Integers  # today at the earliest
    accrual_end: Integers
    end: Integers  # the later of that and its last payment
    notional_days: Floats  # the sum of notional x days that are left; positive if the leg is received
    value: Floats
    annuity: Floats  # the value of a rate of 100%
    timed_value: Floats  # the sum of value x day of payment, whose sign is that of the loss as rates rise

    def take(self, keep: Flags) -> "Legs":
        return Legs._make(column[keep] for column in self)

    def mean_notionals(self, *keys: Integers | Flags, geared: bool = False) -> tuple[Integers, Floats]:
        """Group each trade's legs by the keys. Gives a leg of each group, and its net notional averaged over time."""
        examples, group = distinct_rows(self.trade, *keys)
        first, last = self.start[examples], self.accrual_end[examples]
        np.minimum.at(first, group, self.start)
        np.maximum.at(last, group, self.accrual_end)
        totals = np.bincount(group, self.notional_days * (self.gearing if geared else 1), len(examples))
        return examples, totals / np.maximum(last - first, _INSTANT)


def days_left(book: Book, rows: Integers) -> Floats:
    """The days from today on for which each of these periods accrues."""
    assert book.descriptions is not None
    return np.maximum(book.descriptions.accrual_end[rows] - np.maximum(book.periods.accrual_start[rows], 0), _INSTANT)


def legs_of(book: Book, market: Market, values: Floats, prices: Floats) -> Legs:
    """`values` and `prices` are (periods,): each amount's value today, and that of one unit of it."""
    periods, described = book.periods, book.descriptions
    assert described is not None
    rows = np.flatnonzero(np.isin(described.kind, _INTEREST) & ~periods.compounds)
    opens = (np.diff(periods.trade[rows], prepend=-1) != 0) | (np.diff(described.leg[rows], prepend=-1) != 0)
    starts, leg = np.flatnonzero(opens), np.cumsum(opens) - 1
    first, last = rows[starts], rows[np.roll(opens, -1)]

    def total(column: Floats) -> Floats:
        return np.bincount(leg, column, len(starts)).astype(np.float64)

    stated_in = np.where(periods.converted[rows], periods.fx_currency[rows], periods.currency[rows])
    notionals = described.face[rows] * spot_prices(market)[stated_in]
    if periods.converted[rows].any():  # a notional that follows an FX rate counts as it stands today (CRE52.37)
        notionals = np.where(
            total(periods.converted[rows].astype(np.float64))[leg] > 0, notionals[starts][leg], notionals
        )
    floats = np.isin(described.kind[first], (Kind.FLOATING, Kind.FRA))
    return Legs(
        trade=periods.trade[first],
        currency=periods.currency[first].astype(np.int64),
        rate_index=np.where(floats, described.index[first], FIXED).astype(np.int64),
        # An FRA has no gearing.
        gearing=np.where(described.kind[first] == Kind.FLOATING, described.gearing[first], 1.0),
        position=periods.position[first].astype(np.int64),
        start=np.maximum(periods.accrual_start[first], 0),
        accrual_end=np.maximum(described.accrual_end[last], 0),
        end=np.maximum(described.accrual_end[last], periods.payment[last]),
        notional_days=total(notionals * days_left(book, rows)),
        value=total(values[rows]),
        annuity=total(np.abs(described.face[rows]) * described.accrual[rows] * prices[rows]),
        timed_value=total(values[rows] * periods.payment[rows]),
    )
