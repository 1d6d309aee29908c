"""Each trade's value on each path, coupon by coupon."""

from dataclasses import fields
from functools import cache
from types import SimpleNamespace

import numpy as np

from cva_cli.models.hull_white.parameters import HullWhite
from cva_cli.products.flows import Payoff
from slow_reference.adapter import daily_states
from slow_reference.rates import rates_of


class SlowBook:
    """The book as one netting set. Values are undiscounted: (paths,).

    Rights that are still open have a value only under plain Hull-White, by quadrature. Under the other models it is
    NaN, and so is a Bermudan once a decision has depended on it.
    """

    def __init__(self, case):
        self.case = case
        model, states = daily_states(case)
        self.rates, self.paths = rates_of(model, case.market.discount, states), states.shape[-1]
        self.trades = {name: SlowTrade(self, number) for number, name in enumerate(case.book.trades.id)}

    def value(self, day, cutoff=None):
        """With the flows due after `cutoff` still owed, with interest."""
        return sum(trade.value(day, day if cutoff is None else cutoff) for trade in self.trades.values())

    def values(self):
        """On each date of the grid: (dates, paths)."""
        return np.array([self.value(day) for day in self.case.grid])


def _row(table, number):
    return SimpleNamespace(**{column.name: getattr(table, column.name)[number] for column in fields(table)})


class SlowTrade:
    def __init__(self, book, number):
        resolved, self.rates, self.paths = book.case.book, book.rates, book.paths
        self.curves = [book.case.market.curves[name] for name in resolved.curves]
        self.terms = _row(resolved.trades, number)
        self.periods = [_row(resolved.periods, row) for row in np.flatnonzero(resolved.periods.trade == number)]
        self.optional = [period for period in self.periods if period.payoff == Payoff.SWAPTION]
        self.exact = isinstance(self.rates.model, HullWhite)
        self.payoff_on, self.decision = cache(self._payoff_on), cache(self._decision)

    def value(self, day, cutoff):
        total = np.zeros(self.paths)
        for period in self.periods:
            if period.payment > cutoff and period.payoff == Payoff.LINEAR:
                total += self.coupon(period, self.rates, day)
            elif period.payment > cutoff and period.payoff == Payoff.CAPLET:
                total += period.position * self.caplet(period, day)
        return total + self.optional[0].position * self.swaption(day, cutoff) if self.optional else total

    def growth(self, period, rates, day):
        """What one unit lent at the period's index becomes: as fixed or accrued so far, and then as projected."""
        curve = self.curves[period.curve]
        if period.overnight and day > period.start:
            now = min(day, period.end)
            return rates.interest(period.start, now, curve) / rates.bond(now, period.end, curve)
        seen = min(day, period.fixing)
        return rates.bond(seen, period.start, curve) / rates.bond(seen, period.end, curve)

    def coupon(self, period, rates, day):
        amount = period.known + (period.notional * (self.growth(period, rates, day) - 1) if period.notional else 0)
        return amount * rates.unit(day, period.payment)

    def caplet(self, period, day):
        if not period.notional or period.fixing <= day:
            return np.maximum(self.coupon(period, self.rates, day), 0)
        if not self.exact:
            return np.nan
        on_fixing = self.coupon(period, self.rates.supposing(period.fixing), period.fixing)
        return self.rates.price(day, period.fixing, np.maximum(on_fixing, 0))

    def entered(self, exercise, rates, day, cutoff):
        """The holder's value of what exercise on the day `exercise` gives."""
        if self.terms.cash_settled and cutoff >= exercise:
            return 0.0
        periods = [period for period in self.optional if period.accrual_start >= exercise and period.payment > cutoff]
        if self.terms.cash_settled:
            return sum(self.coupon(period, rates, exercise) for period in periods) * rates.unit(day, exercise)
        return sum(self.coupon(period, rates, day) for period in periods)

    def swaption(self, day, cutoff):
        total, waiting = np.zeros(self.paths), np.ones(self.paths)
        for exercise in self.terms.exercises:
            if exercise <= day:
                used = waiting * self.decision(exercise)
                total, waiting = total + used * self.entered(exercise, self.rates, day, cutoff), waiting - used
        return total + waiting * self.open_rights(self.rates, day)

    def open_rights(self, rates, day):
        """The value of the right to exercise after `day`."""
        later = [exercise for exercise in self.terms.exercises if exercise > day]
        if not later:
            return 0.0
        return rates.price(day, later[0], self.payoff_on(later[0])) if self.exact else np.nan

    def _payoff_on(self, exercise):
        rates = self.rates.supposing(exercise)
        return np.maximum(self.entered(exercise, rates, exercise, exercise - 1), self.open_rights(rates, exercise))

    def _decision(self, exercise):
        """One on the paths where the swap is worth more than waiting, and zero on the others."""
        gain = self.entered(exercise, self.rates, exercise, exercise - 1) - self.open_rights(self.rates, exercise)
        return np.heaviside(gain, 0)
