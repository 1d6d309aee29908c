"""Black's and Bachelier's formulas for an undiscounted call, and their inverses at the money. Arguments broadcast.

The sources are Black, The Pricing of Commodity Contracts (1976), and Bachelier, Theorie de la speculation (1900).
A `deviation` is volatility x sqrt(time to expiry). A put is the call less (forward - strike).
"""

import math
from collections.abc import Callable
from statistics import NormalDist

import numpy as np

from cva_cli.base.arrays import Floats

_erfc = np.frompyfunc(math.erfc, 1, 1)
_normal_quantile = np.frompyfunc(NormalDist().inv_cdf, 1, 1)
_TINY = 1e-100  # stands in for a deviation of zero
_BISECTIONS, _SECANTS = 16, 3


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


def black_deviation(forward: Floats | float, price: Floats | float) -> Floats:
    """The inverse of `black_price` at the money, F (2 N(s / 2) - 1). NaN for a price that no volatility reaches."""
    probability = np.maximum((1 + price / forward) / 2, 0.5)
    scores = _normal_quantile(np.where(probability < 1, probability, 0.5))
    return np.where(probability < 1, 2 * np.asarray(scores, dtype=np.float64), np.nan)


def bachelier_deviation(price: Floats | float) -> Floats:
    """The inverse of `bachelier_price` at the money, s n(0)."""
    return np.asarray(price * math.sqrt(2 * math.pi))


def invert(rising: Callable[[Floats], Floats], target: Floats | float, highest: Floats | float) -> Floats:
    """Where in [0, highest] a rising function meets `target`, element by element; the nearer end if it never does.

    Bisection finds a bracket in which a smooth function is nearly straight, and the secant method does the rest.
    """
    width = np.asarray(highest, dtype=np.float64)
    low = np.zeros_like(width)
    for _ in range(_BISECTIONS):
        width = width / 2
        low = np.where(rising(low + width) < target, low + width, low)
    earlier, earlier_miss, point = low, rising(low) - target, low + width
    for _ in range(_SECANTS):
        miss = rising(point) - target
        step = miss * (point - earlier) / np.where(miss == earlier_miss, np.inf, miss - earlier_miss)
        earlier, earlier_miss, point = point, miss, np.clip(point - step, low, low + width)
    return np.asarray(point)
