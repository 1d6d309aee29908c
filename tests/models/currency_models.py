"""A market and a model in three currencies, and a slow variance of its forward FX rates."""

from datetime import date

import numpy as np
from scipy.integrate import quad

RATES = {
    "EUR": {"mean_reversion": 0.03, "volatility": 0.008},
    "USD": {"mean_reversion": 0.05, "volatility": {"2Y": 0.012, "10Y": 0.01}},
    "GBP": {"mean_reversion": 0.0, "volatility": 0.009},
}
FX = {"EURUSD": {"volatility": {"1Y": 0.075, "10Y": 0.09}}, "GBPEUR": {"volatility": 0.065}}
CORRELATIONS = [
    *(["EUR", "USD", 0.6], ["EUR", "GBP", 0.65], ["USD", "GBP", 0.7]),
    *(["EUR", "EURUSD", 0.15], ["USD", "EURUSD", -0.3], ["GBP", "EURUSD", -0.05]),
    *(["EUR", "EURGBP", 0.1], ["USD", "EURGBP", -0.1], ["GBP", "GBPEUR", 0.25], ["EURUSD", "EURGBP", 0.45]),
]
ZERO_RATES = {"ESTR": 0.02, "SOFR": 0.04, "SONIA": 0.035}


def model(**changes):
    return {"type": "cross_currency", "rates": RATES, "fx": FX, "correlations": CORRELATIONS} | changes


def market(**changes):
    return {
        "valuation_date": date(2026, 6, 30),
        "curves": {name: {"zero_rates": {"30Y": rate}} for name, rate in ZERO_RATES.items()},
        "discounting": {"EUR": "ESTR", "USD": "SOFR", "GBP": "SONIA"},
        "fx": {"EURUSD": 1.15, "GBPUSD": 1.34},
    } | changes


def integrated_variance(built, base, quote, start, expiry, delivery):
    """Of the squared length of the forward's volatility vector, by adaptive quadrature."""

    def rate(time):
        vector = dict.fromkeys(built.drivers, 0.0)
        for currency, sign in (base, 1), (quote, -1):
            rates, fx, left = built.rates[currency], built.fx.get(currency), delivery / 365 - time
            loading = -np.expm1(-rates.mean_reversion * left) / rates.mean_reversion if rates.mean_reversion else left
            vector["rate", currency] -= sign * loading * rates.volatilities[np.searchsorted(rates.breaks, time)]
            if fx:
                vector["fx", currency] += sign * fx.volatilities[np.searchsorted(fx.breaks, time)]
        vector = np.array(list(vector.values()))
        return vector @ built.correlations @ vector

    pieces = [*built.rates.values(), *built.fx.values()]
    breaks = [time for each in pieces for time in each.breaks if start < 365 * time < expiry]
    return quad(rate, start / 365, expiry / 365, points=breaks or None, epsabs=0, epsrel=1e-12)[0]
