"""Every currency's curves and FX rate on each path and day."""

import numpy as np

from cva_cli.models.cross_currency.parameters import Driver
from slow_reference.adapter import daily_states
from slow_reference.rates import piecewise, rates_of


class World:
    """`rates` has each currency's Rates. An FX rate is the price of a currency in the reporting one, paid at once."""

    def __init__(self, market, model, rates, fx_factors):
        self.market, self.model, self.rates, self._fx_factors = market, model, rates, fx_factors

    @classmethod
    def of(cls, case):
        model, states, fx_factors = daily_states(case)
        rates = {
            currency: rates_of(case.definition.rates_of(model, currency), case.market.discount_curve(currency), own)
            for currency, own in states.items()
        }
        return cls(case.market, model, rates, fx_factors)

    def supposing(self, currency, day):
        """One currency alone on a future day, for a fine grid of states in place of the paths."""
        return World(self.market, self.model, {currency: self.rates[currency].supposing(day)}, {})

    def fx(self, currency, day):
        """It drifts with the gap between the two currencies' overnight rates."""
        if currency == self.market.currency:
            return 1.0
        carry = self.rates[self.market.currency].interest(0, day) / self.rates[currency].interest(0, day)
        return self.market.fx.price(currency) * self._fx_factors[currency][day] * carry

    def forward(self, base, quote, day, delivery):
        """The price of `base` in `quote`, agreed on `day`, by covered interest parity."""
        first, second = (self.fx(each, day) * self.rates[each].bond(day, delivery) for each in (base, quote))
        return first / second

    def forward_variance(self, base, quote, day, expiry, delivery):
        """Of the logarithm of `forward` from `day` to `expiry`: its loadings on the drivers, summed day by day."""
        noons, drivers = np.arange(day, expiry) + 0.5, self.model.drivers
        loadings = np.zeros((len(drivers), len(noons)))
        for sign, currency in (1, base), (-1, quote):
            rates = self.rates[currency]
            bond_volatility = piecewise(rates.model, noons) * rates.loading(delivery - noons)
            loadings[drivers.index(Driver("rate", currency))] = -sign * bond_volatility
            if currency != self.market.currency:
                loadings[drivers.index(Driver("fx", currency))] = sign * piecewise(self.model.fx[currency], noons)
        return np.einsum("it,ij,jt", loadings, self.model.correlations, loadings) / 365
