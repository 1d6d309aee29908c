"""One currency's curves on each path and day, from each model's own formula for a bond."""

from functools import cache

import numpy as np

from cva_cli.models.hull_white.parameters import HullWhite
from cva_cli.models.lmm.parameters import MarketModel

# A rule for the mean of a function of a standard normal. Its points are close, as payoffs have kinks.
SHOCKS = np.linspace(-6.5, 6.5, 521)
WEIGHTS = np.exp(-(SHOCKS**2) / 2) / np.exp(-(SHOCKS**2) / 2).sum()


@cache
def today(curve, day):
    """Today's discount factor."""
    return curve.discount(np.array([day]))[0]


def piecewise(parameters, days):
    """A piecewise volatility at some times, given in days."""
    return parameters.volatilities[np.searchsorted(parameters.breaks, days / 365)]


def rates_of(model, discount_curve, states):
    return (ForwardRates if isinstance(model, MarketModel) else ShortRates)(model, discount_curve, states)


class Rates:
    """A subclass gives `surprise` and `deflator`. Every curve keeps today's ratio to the discount curve."""

    def __init__(self, model, discount_curve, states):
        self.model, self.discount_curve, self.states = model, discount_curve, states
        self.gaussian = isinstance(model, HullWhite)

    def bond(self, day, maturity, curve=None):
        """P(day, maturity) on the discount curve, or on a projection curve."""
        curve = curve or self.discount_curve
        return today(curve, maturity) / today(curve, day) * self.surprise(day, maturity)

    def interest(self, start, end, curve=None):
        """What one unit has become, lent overnight from `start` to `end`."""
        curve = curve or self.discount_curve
        return today(curve, start) / today(curve, end) * self.deflator(start) / self.deflator(end)

    def unit(self, day, payment):
        """The value of one unit that is due on `payment`. If it is overdue, it has earned interest."""
        return self.bond(day, payment) if payment > day else self.interest(payment, day)


class ShortRates(Rates):
    """Hull-White, with or without CIR variance."""

    def loading(self, days):
        reversion, years = self.model.mean_reversion, days / 365
        return (1 - np.exp(-reversion * years)) / reversion if reversion else years

    def surprise(self, day, maturity):
        x, y, _ = self.states[day]
        loading = self.loading(maturity - day)
        return np.exp(-loading * x - loading**2 / 2 * y)

    def deflator(self, day):
        return np.exp(self.states[day][2])

    def supposing(self, day):
        """Plain Hull-White's curves on a future day, for a fine grid of x in place of the paths."""
        y = self.model.state_variance(day / 365)
        x = np.linspace(-9, 9, 1801) * np.sqrt(y)
        return ShortRates(self.model, self.discount_curve, {day: (x, y, 0.0)})

    def price(self, day, expiry, payoffs):
        """Plain Hull-White's price of `payoffs`, given on the grid of `supposing(expiry)` and paid on `expiry`.

        Under that day's forward measure, x is normal around the forward rate's deviation.
        """
        x, y, _ = self.states[day]
        [(grid, final_y, _)] = self.supposing(expiry).states.values()
        decay = np.exp(-self.model.mean_reversion * (expiry - day) / 365)
        mean = decay * (x + self.loading(expiry - day) * y)
        deviation = np.sqrt(final_y - decay**2 * self.model.state_variance(day / 365))
        return self.bond(day, expiry) * (np.interp(mean[:, None] + deviation * SHOCKS, grid, payoffs) @ WEIGHTS)

    def compounding_variance(self, day, start, end):
        """Plain Hull-White's variance of the integral of the short rate from `start` to `end`, as seen from `day`."""
        times = day + (np.arange(8 * (end - day)) + 0.5) / 8
        response = self.loading(end - times) - self.loading(np.maximum(start - times, 0))
        return np.sum((piecewise(self.model, times) * response) ** 2) / (8 * 365)


class ForwardRates(Rates):
    """The market model, in which a bond between two tenor dates is a mix of theirs in proportion to the days."""

    def surprise(self, day, maturity):
        return self._ratio(day, maturity) / self.deflator(day)

    def deflator(self, day):
        return self._ratio(day, day)

    def _ratio(self, day, maturity):
        tenor_days = self.model.days
        before = np.searchsorted(tenor_days, maturity, "right") - 1
        share = (maturity - tenor_days[before]) / (tenor_days[before + 1] - tenor_days[before])
        return (1 - share) * self.states[day][before] + share * self.states[day][before + 1]
