"""The resolved book: what the engine sees of users' trades. It holds no curve, so it serves every bumped market."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from enum import IntEnum
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from cva_cli.base.arrays import Codes, Days, Flags, Floats, Integers, Names
from cva_cli.products.formulas import Formulas

NEVER = 10**6  # further from today than any day
NO_BREAK, NO_DATE = NEVER, -NEVER


@dataclass(frozen=True, eq=False)
class Periods:
    """Every amount that is still to be paid, in order of trade: one row for each of Flows. All arrays are (periods,).

    A period's amount is known + notional x (growth - 1). Growth is P(start) / P(end) on its curve, which is what one
    unit lent at the index becomes, unless the period has a `formula`. Signs are ours, but an option's are its holder's.
    """

    trade: Integers  # position in Trades
    payoff: Codes  # a Payoff
    position: Codes  # -1 in an option that we have sold; otherwise +1
    currency: Codes  # in which it is paid, as a position in Market.currencies
    accrual_start: Integers  # adjusted; negative for a period that has begun
    payment: Integers  # above zero
    known: Floats  # a fixed coupon, a spread, a strike, and whatever past fixings have settled
    annuity: Floats  # the change in `known` for a unit change in the rate on which the trade is quoted
    years: Floats  # over which that rate compounds annually; zero if it is simple
    notional: Floats  # zero where nothing is left to project; the arrays down to `compounds` then hold zeros
    curve: Integers  # position in Book.curves
    formula: NDArray[np.int32]  # its number in Book.formulas, or 0
    overnight: Flags  # set day by day; otherwise a term rate, set on the day `fixing`
    fixing: Integers  # from 0; equal to `start` for an overnight period
    start: Integers  # after `end` only in an FRA, whose amount is discounted by the growth
    end: Integers
    compounds: Flags  # a further reset of the row above, which holds the amount of both
    converted: Flags  # the amount is stated in `fx_currency`, and paid at a rate that no fixing gives yet
    fx_currency: Codes
    fx_fixing: Days  # from 0
    fx_delivery: Days  # that fixing's spot day


class Kind(IntEnum):
    """What a period is, in the words of the table `cashflows`."""

    FIXED = 0
    FLOATING = 1
    CAPLET = 2
    FLOORLET = 3
    FRA = 4
    NOTIONAL = 5
    FX = 6
    FEE = 7
    COMPOUNDED = 8  # a fixed rate that compounds annually


STRUCK_KINDS = (Kind.CAPLET, Kind.FLOORLET, Kind.FRA)  # those that have a strike


@dataclass(frozen=True, eq=False)
class Descriptions:
    """What a reader wants to know of each period, and a valuation does not need. All arrays are (periods,)."""

    leg: Integers  # from 1; 0 for a fee
    kind: Codes  # a Kind
    accrual_end: Integers
    face: Floats  # the notional on which it accrues, with the sign of an amount at a positive rate; zero if none
    accrual: Floats  # in years
    strike: Floats
    fixing_day: Integers  # of its first fixing, even if that is past; NO_DATE if it has none
    index: NDArray[np.int16]  # of a rate that floats or has floated, as a position in Market.indices
    gearing: Floats  # on that rate; zero in any other period


@dataclass(frozen=True, eq=False)
class Trades:
    """Sorted by counterparty, netting set and id, so that no result depends on their order in a file. All (trades,)."""

    id: Names
    counterparty: Names
    netting_set: Names
    type: Names  # as the user wrote it, such as swap or fx_forward
    status: Names  # live, matured or expired; a trade that is not live has no periods
    fixed_rate: Floats  # the rate on which it is quoted, or NaN; `par` is resolved once, on the unbumped market
    exercises: Names  # of tuple[int, ...]: the days, from 0 on, on which it can still be exercised
    cash_settled: Flags  # exercise pays the value of what it enters, at once
    last_payment: Integers  # the last day on which the trade can pay; 0 if it is not live
    break_day: Integers  # on which it is closed out for cash, or NO_BREAK; `last_payment` is no later
    currency: Names  # its own; for an FX trade that is settled in cash, that of the settlement
    notional: Floats  # in that currency, of the first period that is still to be paid; NaN if there is none
    end: Integers  # adjusted


@dataclass(frozen=True, eq=False)
class Book:
    """Trades and their periods."""

    trades: Trades
    periods: Periods
    curves: tuple[str, ...]
    formulas: Formulas
    descriptions: Descriptions | None = None  # only if they were asked for

    def take(self, keep: Flags) -> "Book":
        """The book of the trades marked in `keep` (trades,)."""
        rows = self._periods_of(keep)
        periods = _rows(self.periods, rows)
        periods = replace(periods, trade=(np.cumsum(keep) - 1)[periods.trade])
        formulas = self.formulas
        if len(formulas.formula):
            formulas, numbers = formulas.used_by(periods.formula)
            periods = replace(periods, formula=numbers)
        descriptions = self.descriptions and _rows(self.descriptions, rows)
        return Book(_rows(self.trades, keep), periods, self.curves, formulas, descriptions)

    def _periods_of(self, keep: Flags) -> Flags | slice:
        """The rows of the marked trades. Trades that stand together give a slice, so that nothing is copied."""
        kept = np.flatnonzero(keep)
        if len(kept) and kept[-1] - kept[0] == len(kept) - 1:
            return slice(*np.searchsorted(self.periods.trade, [kept[0], kept[-1] + 1]))
        return keep[self.periods.trade]

    @staticmethod
    def joined(books: Sequence["Book"]) -> "Book":
        """The trades of books on one market, one book after another."""
        periods, formulas, trades, numbers = [], [], 0, 0
        for book in books:
            own = book.periods
            periods.append(
                replace(own, trade=own.trade + trades, formula=own.formula + (own.formula > 0) * np.int32(numbers))
            )
            formulas.append(replace(book.formulas, formula=book.formulas.formula + numbers))
            trades, numbers = trades + len(book.trades.id), numbers + int(book.formulas.formula.max(initial=0))
        described = [book.descriptions for book in books if book.descriptions]
        return Book(
            trades=_joined([book.trades for book in books]),
            periods=_joined(periods),
            curves=books[0].curves,
            formulas=Formulas.joined(formulas),
            descriptions=_joined(described) if len(described) == len(books) else None,
        )


_Table = TypeVar("_Table", Trades, Periods, Descriptions)


def _joined(tables: Sequence[_Table]) -> _Table:
    columns = {each.name: np.concatenate([getattr(table, each.name) for table in tables]) for each in fields(tables[0])}
    return type(tables[0])(**columns)


def _rows(table: _Table, keep: Flags | slice) -> _Table:
    """The marked rows. A column of zeros is made afresh, as zeros that are never written to take no memory."""

    def kept(column: NDArray[Any]) -> NDArray[Any]:
        if isinstance(keep, slice) or column.dtype == object or column.any():
            return column[keep]
        return np.zeros(np.count_nonzero(keep), column.dtype)

    return type(table)(**{column.name: kept(getattr(table, column.name)) for column in fields(table)})
