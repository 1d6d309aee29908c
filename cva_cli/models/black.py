"""Black's and Bachelier's formulas for an undiscounted call, and their inverses. Arguments broadcast.

The sources are Black, The Pricing of Commodity Contracts (1976), and Bachelier, Theorie de la speculation (1900).
A `deviation` is volatility x sqrt(time to expiry). A put is the call less (forward - strike).
"""

import math
from collections.abc import Callable

import numpy as np

from cva_cli.base.arrays import Floats

_erfc = np.frompyfunc(math.erfc, 1, 1)
_TINY = 1e-100  # stands in for a deviation of zero
_BISECTIONS = 60


def normal_cdf(x: Floats | float) -> Floats:
    """N(x), the standard normal distribution function."""
    return 0.5 * np.asarray(_erfc(-x / math.sqrt(2)), dtype=np.float64)


def black_price(forward: Floats | float, strike: Floats | float, deviation: Floats | float) -> Floats:
    """F N(d) - K N(d - s), with d = log(F / K) / s + s / 2. F is positive; a strike at or below zero gives F - K."""
    spread = np.maximum(deviation, _TINY)
    score = np.where(strike > 0, np.log(forward / np.maximum(strike, _TINY)) / spread + spread / 2, np.inf)
    return forward * normal_cdf(score) - strike * normal_cdf(score - spread)


def bachelier_price(forward: Floats | float, strike: Floats | float, deviation: Floats | float) -> Floats:
    """(F - K) N(d) + s n(d), with d = (F - K) / s."""
    score = (forward - strike) / np.maximum(deviation, _TINY)
    density = np.exp(-(score**2) / 2) / math.sqrt(2 * math.pi)
    return np.asarray((forward - strike) * normal_cdf(score) + deviation * density)


def black_deviation(forward: Floats | float, strike: Floats | float, price: Floats | float) -> Floats:
    """The inverse of `black_price`. NaN for a price at or above the forward, which no volatility reaches."""
    deviation = invert(lambda trial: black_price(forward, strike, trial), price, 20.0)
    return np.where(price < forward, deviation, np.nan)


def bachelier_deviation(forward: Floats | float, strike: Floats | float, price: Floats | float) -> Floats:
    """The inverse of `bachelier_price`."""
    return invert(lambda trial: bachelier_price(forward, strike, trial), price, 3 * (price + np.abs(forward - strike)))


def invert(rising: Callable[[Floats], Floats], target: Floats | float, highest: Floats | float) -> Floats:
    """Where in [0, highest] a rising function meets `target`, element by element; the nearer end if it never does."""
    width = np.asarray(highest, dtype=np.float64)
    low = np.zeros_like(width)
    for _ in range(_BISECTIONS):
        width = width / 2
        low = np.where(rising(low + width) < target, low + width, low)
    return low
