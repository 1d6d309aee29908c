"""Today's value of a book's periods, from the curves alone."""

import numpy as np

from cva_cli.base.arrays import Floats
from cva_cli.market.market import Market
from cva_cli.products.book import Book
from cva_cli.products.flows import Flows


def period_values(book: Book, market: Market) -> tuple[Floats, Floats]:
    """Each (periods,): the expected amount x P(0, payment), and notional x forward growth x P(0, payment)."""
    periods = book.periods
    days = np.arange(periods.payment.max(initial=0) + 1)
    projection = np.array([market.curves[name].discount(days) for name in book.curves]).ravel()
    row = periods.curve * len(days)
    growth = projection.take(row + periods.start) / projection.take(row + periods.end)
    discount = market.discount.discount(days).take(periods.payment)
    return (periods.known + periods.notional * (growth - 1)) * discount, periods.notional * growth * discount


def price_flows(book: Book, market: Market) -> Flows:
    """The book's periods as the engine takes them."""
    periods = book.periods
    values, floating = period_values(book, market)
    return Flows(
        trade=periods.trade,
        payoff=periods.payoff,
        position=periods.position,
        currency=np.zeros(len(values), np.int8),
        value=values,
        # A term rate that is projected for today is as good as fixed.
        floating=np.where(periods.overnight | (periods.fixing > 0), floating, 0.0),
        annuity=np.abs(periods.annuity) * market.discount.discount(periods.payment),
        accrual_start=periods.accrual_start,
        fixing=periods.fixing,
        start=periods.start,
        end=periods.end,
        payment=periods.payment,
        overnight=periods.overnight,
        compounds=np.zeros(len(values), np.bool_),
        fx_currency=np.zeros(len(values), np.int8),
        fx_fixing=np.zeros(len(values), np.int32),
        fx_delivery=np.zeros(len(values), np.int32),
    )


def par_rates(book: Book, market: Market) -> Floats:
    """(trades,): the fixed rate or strike at which the remaining periods sum to nothing. Masked where none does."""
    periods, count = book.periods, len(book.trades.id)
    value = np.bincount(periods.trade, period_values(book, market)[0], count)
    annuity = np.bincount(periods.trade, periods.annuity * market.discount.discount(periods.payment), count)
    rates = book.trades.fixed_rate - value / np.where(annuity == 0, 1, annuity)
    return np.ma.MaskedArray(rates, annuity == 0)
