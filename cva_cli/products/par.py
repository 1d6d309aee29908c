"""Par rates: the fixed rate, strike or spread at which what is left of a trade is worth nothing."""

from dataclasses import replace

import numpy as np

from cva_cli.base.arrays import Flags, Floats
from cva_cli.market.market import Market
from cva_cli.products.book import STRUCK_KINDS, Book, Periods
from cva_cli.products.flows import Payoff
from cva_cli.products.pricing import expected_amounts, forwards

_MOST_STEPS = 60  # of Newton's method, which needs more than one only for a rate that compounds
_SOLVED = 1e-13
_LOWEST_RATE = -0.999  # that can compound


def par_rates(book: Book, market: Market) -> Floats:
    """(trades,), masked where there is none.

    An option's is that of the periods that it is on, without its premium. A swap with a cap or a floor has none.
    """
    trades, periods, count = book.trades, book.periods, len(book.trades.id)
    growth, _, price = forwards(book, market)
    optional = np.bincount(periods.trade[periods.payoff != Payoff.LINEAR], minlength=count) > 0
    if optional.any():
        price = price * (~optional[periods.trade] | (periods.payoff != Payoff.LINEAR))
    is_fra = periods.start > periods.end

    def newton_step(moved: Periods) -> Floats:
        value = np.bincount(periods.trade, expected_amounts(moved, growth) * price, count)
        annuity = moved.annuity * price
        annuity[is_fra] *= growth[is_fra]
        slope = np.bincount(periods.trade, annuity, count)
        return np.asarray(-value / np.where(slope == 0, np.nan, slope))

    rates = trades.fixed_rate + newton_step(periods)
    unsolved = (np.bincount(periods.trade[periods.years != 0], minlength=count) > 0) & ~np.isnan(rates)
    for _ in range(_MOST_STEPS):
        if not unsolved.any():
            break
        rates[unsolved] = np.maximum(rates[unsolved], _LOWEST_RATE)
        step = newton_step(_shifted(periods, trades.fixed_rate, np.where(unsolved, rates - trades.fixed_rate, 0.0)))
        rates[unsolved] += step[unsolved]
        unsolved &= np.abs(step) > _SOLVED
    return np.ma.masked_invalid(np.where(unsolved | (optional & (trades.type == "swap")), np.nan, rates))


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
