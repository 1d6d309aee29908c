"""The resolved book: what the engine sees of users' trades. It holds no curve, so it serves every bumped market."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from cva_cli.base.arrays import Codes, Flags, Floats, Integers, Names

NO_BREAK = 10**6  # a day later than any


@dataclass(frozen=True, eq=False)
class Periods:
    """Every period of every leg that is still to be paid, in order of trade. All arrays are (periods,).

    A period's amount is known + notional x (growth - 1), where growth is what one unit lent at the index from `start`
    to `end` becomes. Signs are ours for a swap, and the holder's for an option.
    """

    trade: Integers  # position in Trades
    payoff: Codes  # a Payoff
    position: Codes  # -1 in an option that we have sold; otherwise +1
    accrual_start: Integers  # adjusted; negative for a period that has begun
    payment: Integers  # above zero
    known: Floats  # a fixed coupon, a spread, a strike, and whatever past fixings have settled
    annuity: Floats  # the change in `known` for a unit change in the trade's fixed rate or strike
    notional: Floats  # zero where nothing is left to project; the remaining arrays then hold zeros
    curve: Integers  # position in Book.curves
    overnight: Flags  # compounded day by day; otherwise a term rate, set on the day `fixing`
    fixing: Integers  # 0 <= fixing <= start; equal to `start` for an overnight period
    start: Integers
    end: Integers  # start < end <= payment


@dataclass(frozen=True, eq=False)
class Trades:
    """Sorted by counterparty, netting set and id, so that no result depends on their order in a file. All (trades,)."""

    id: Names
    counterparty: Names
    netting_set: Names
    type: Names  # as the user wrote it: swap, swaption, cap or floor
    status: Names  # live, matured or expired; a trade that is not live has no periods
    fixed_rate: Floats  # or the strike; `par` is resolved once, on the unbumped market
    exercises: Names  # of tuple[int, ...]: the days, from 0 on, on which a swaption can still be exercised
    cash_settled: Flags  # exercise pays the value of what it enters, at once
    last_payment: Integers  # the last day on which the trade can pay; 0 if it is not live
    break_day: Integers  # on which it is closed out for cash, or NO_BREAK; `last_payment` is no later
    currency: Names  # its own; for an FX trade that is settled in cash, that of the settlement


@dataclass(frozen=True, eq=False)
class Book:
    trades: Trades
    periods: Periods
    curves: tuple[str, ...]

    def take(self, keep: Flags) -> "Book":
        """The book of the trades marked in `keep` (trades,)."""
        periods = _rows(self.periods, keep[self.periods.trade])
        periods["trade"] = (np.cumsum(keep) - 1)[periods["trade"]]
        return Book(Trades(**_rows(self.trades, keep)), Periods(**periods), self.curves)

    def projects(self, curve: str) -> Flags:
        """Whether each trade has a rate of that curve's index still to fix: (trades,)."""
        rows = (self.periods.notional != 0) & (self.periods.curve == self.curves.index(curve))
        return np.bincount(self.periods.trade[rows], minlength=len(self.trades.id)) > 0


def _rows(table: Trades | Periods, keep: Flags) -> dict[str, Any]:
    return {column.name: getattr(table, column.name)[keep] for column in fields(table)}
