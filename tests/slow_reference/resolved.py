"""Plain swaps, caps and swaptions from the periods that the product resolves, with its schedules and past fixings."""

from dataclasses import fields
from types import SimpleNamespace

import numpy as np

from cva_cli.products.flows import Payoff
from slow_reference.payments import Growth, Payment, on_growth
from slow_reference.trade import SlowTrade


def resolved_trade(world, book, number):
    terms = _row(book.trades, number)
    periods = [_row(book.periods, row) for row in np.flatnonzero(book.periods.trade == number)]
    optional = [period for period in periods if period.payoff == Payoff.SWAPTION]
    return SlowTrade(
        world,
        payments=[_payment(period, book, world.market) for period in periods if period.payoff != Payoff.SWAPTION],
        optional=[_payment(period, book, world.market) for period in optional],
        exercises=terms.exercises,
        position=optional[0].position if optional else 1,
        cash_settled=terms.cash_settled,
        break_day=terms.break_day,
    )


def _row(table, number):
    return SimpleNamespace(**{column.name: getattr(table, column.name)[number] for column in fields(table)})


def _payment(period, book, market):
    plain = not (period.formula or period.compounds or period.converted or period.payoff == Payoff.FX_OPTION)
    assert plain, "give SlowBook this trade's contract"
    currency = market.currencies[period.currency]

    def payoff(growth):
        interest = period.known + period.notional * (growth - 1)
        return period.position * np.maximum(interest, 0) if period.payoff == Payoff.CAPLET else interest

    def linear(world, day):
        return payoff(growth(world, day) if period.notional else 1.0)

    if period.notional:
        fixing = None if period.overnight else period.fixing
        growth = Growth(currency, market.curves[book.curves[period.curve]], period.start, period.end, fixing)
    optional = period.notional and period.payoff == Payoff.CAPLET
    amount = on_growth(growth, payoff, period.payment) if optional else linear
    return Payment(currency, period.payment, amount, period.accrual_start)
