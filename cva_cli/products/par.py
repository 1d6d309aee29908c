"""Par rates: the fixed rate, strike or spread at which what is left of a trade is worth nothing."""

from dataclasses import replace

import numpy as np

from cva_cli.base.arrays import Flags, Floats
from cva_cli.market.market import Market
from cva_cli.products.book import STRUCK_KINDS, Book, Periods
from cva_cli.products.flows import Payoff
from cva_cli.products.pricing import expected_amounts, forwards

_MOST_STEPS = 60  # of Newton's method, which needs more than one only for a rate that compounds
_SOLVED = 1e-14


def par_rates(book: Book, market: Market) -> Floats:
    """(trades,), masked where there is none.

    An option's is that of the periods that it is on, without its premium. A swap with a cap or a floor has none.
    """
    trades, periods, count = book.trades, book.periods, len(book.trades.id)
    growth, _, price = forwards(book, market)
    is_swap = trades.type == "swap"
    optional = np.bincount(periods.trade[periods.payoff != Payoff.LINEAR], minlength=count) > 0
    if optional.any():
        price = price * (~optional[periods.trade] | (periods.payoff != Payoff.LINEAR))
    shift, moved = np.zeros(count), book
    for _ in range(_MOST_STEPS):
        value = np.bincount(periods.trade, expected_amounts(moved, growth) * price, count)
        annuity = moved.periods.annuity * price
        is_fra = periods.start > periods.end
        annuity[is_fra] *= growth[is_fra]
        slope = np.bincount(periods.trade, annuity, count)
        step = -value / np.where(slope == 0, np.nan, slope)
        shift += step
        if not periods.years.any():
            break
        # A compounding rate stays above -100%, and any that has not settled by the last step has no solution.
        shift = np.where(shift + trades.fixed_rate <= -1, (shift - step - trades.fixed_rate - 1) / 2, shift)
        moved = replace(book, periods=_shifted(periods, trades.fixed_rate, np.nan_to_num(shift)))
        if not (np.abs(step) > _SOLVED).any():
            break
    else:
        shift[np.abs(step) > 1e3 * _SOLVED] = np.nan
    rates = np.where(optional & is_swap, np.nan, trades.fixed_rate + shift)
    return np.ma.masked_invalid(rates)


def struck_at_par(book: Book, at_par: Flags, market: Market) -> Book:
    """The book with the marked trades' rates, which stand at zero, moved to par. One that has no par rate gets NaN."""
    rates = np.zeros(len(at_par))
    rates[at_par] = np.ma.filled(par_rates(book.take(at_par), market), np.nan)
    periods = _shifted(book.periods, book.trades.fixed_rate, np.nan_to_num(rates))
    if described := book.descriptions:
        strike = described.strike + np.nan_to_num(rates)[periods.trade] * np.isin(described.kind, STRUCK_KINDS)
        book = replace(book, descriptions=replace(described, strike=strike))
    return replace(book, trades=replace(book.trades, fixed_rate=book.trades.fixed_rate + rates), periods=periods)


def _shifted(periods: Periods, rates: Floats, shifts: Floats) -> Periods:
    """The periods once each trade's quoted rate has moved from `rates` by `shifts`, both (trades,)."""
    change = periods.annuity * shifts[periods.trade]
    if (is_fra := periods.start > periods.end).any():  # its rate is discounted by the growth too
        periods = replace(periods, notional=periods.notional + change * is_fra)
    if len(rows := np.flatnonzero((periods.years != 0) & (change != 0))):
        years, before = periods.years[rows], 1 + rates[periods.trade[rows]]
        after, annuity = before + shifts[periods.trade[rows]], periods.annuity.copy()
        notional = annuity[rows] / (years * before ** (years - 1))
        change[rows], annuity[rows] = notional * (after**years - before**years), notional * years * after ** (years - 1)
        periods = replace(periods, annuity=annuity)
    return replace(periods, known=periods.known + change)
