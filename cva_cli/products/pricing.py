"""Today's value of a book's periods, from the curves alone."""

from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import Floats
from cva_cli.market.market import Market
from cva_cli.products.book import NO_BREAK, Book, Periods
from cva_cli.products.flows import Flows, Payoff


class Forwards(NamedTuple):
    """What today's market expects of each period. All arrays are (periods,)."""

    growth: Floats  # as in Periods
    slope: Floats  # its derivative in log(P(start) / P(end))
    price: Floats  # today's value in the reporting currency of one unit of the period's amount


def forwards(book: Book, market: Market) -> Forwards:
    """A rate is projected on its index's curve, and an amount is discounted on the curve of its currency."""
    periods, formulas = book.periods, book.formulas
    last = max(column.max(initial=0) for column in (periods.payment, periods.start, periods.end, formulas.end))
    days = np.arange(last + 1)
    factors = np.array([market.curves[name].discount(days) for name in book.curves]).reshape(-1, len(days))
    row = periods.curve * len(days)
    growth = slope = factors.take(row + periods.start) / factors.take(row + periods.end)
    if len(rows := np.flatnonzero(periods.formula)):
        growths, slopes = formulas.growths(factors)
        slope = growth.copy()
        growth[rows], slope[rows] = growths[periods.formula[rows]], slopes[periods.formula[rows]]

    price = market.discount.discount(days).take(periods.payment)
    currencies = market.currencies
    if periods.currency.any():
        for code in np.flatnonzero(np.bincount(periods.currency)[1:]) + 1:
            rows, currency = np.flatnonzero(periods.currency == code), currencies[code]
            price[rows] = market.fx.price(currency) * market.discount_curve(currency).discount(periods.payment[rows])
    return Forwards(growth, slope, price * conversion_rates(book, market) if periods.converted.any() else price)


def conversion_rates(book: Book, market: Market) -> Floats:
    """(periods,): the forward FX rate at which each amount is turned into the currency paid, or 1 if it is not."""
    periods, currencies = book.periods, market.currencies
    rates, rows = np.ones(len(periods.trade)), np.flatnonzero(periods.converted)
    pairs = periods.fx_currency[rows].astype(np.int64) * len(currencies) + periods.currency[rows]
    for pair in np.unique(pairs).tolist():
        own, (stated, paid) = rows[pairs == pair], divmod(pair, len(currencies))
        rates[own] = market.fx_forward(currencies[stated], currencies[paid], periods.fx_delivery[own].astype(np.int64))
    return rates


def expected_amounts(periods: Periods, growth: Floats) -> Floats:
    """(periods,): each amount in the currency in which it is stated, before any option's choice."""
    amounts = periods.known + periods.notional * (growth - 1)
    amounts[periods.compounds] = 0.0
    return amounts


def price_flows(book: Book, market: Market) -> Flows:
    """The book's periods as the engine takes them."""
    periods, (growth, slope, price) = book.periods, forwards(book, market)
    annuity = np.abs(periods.annuity) * price
    if (book.trades.break_day != NO_BREAK).any():  # a running spread stops with the trade
        annuity[(periods.payment > book.trades.break_day[periods.trade]) & (periods.payoff != Payoff.SWAPTION)] = 0.0
    return Flows(
        trade=periods.trade,
        payoff=periods.payoff,
        position=periods.position,
        currency=periods.currency,
        value=expected_amounts(periods, growth) * price,
        # A term rate that is projected for today is as good as fixed.
        floating=np.where(periods.overnight | (periods.fixing > 0), periods.notional * slope * price, 0.0),
        annuity=annuity,
        accrual_start=periods.accrual_start,
        fixing=periods.fixing,
        start=periods.start,
        end=periods.end,
        payment=periods.payment,
        overnight=periods.overnight,
        compounds=periods.compounds,
        fx_currency=periods.fx_currency,
        fx_fixing=periods.fx_fixing,
        fx_delivery=periods.fx_delivery,
    )
