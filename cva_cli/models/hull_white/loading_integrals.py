"""Integrals of Hull-White's loading B_a(u) = (1 - exp(-a u)) / a, from which the variances of bonds' ratios follow.

The textbook formulas divide by the mean reversions, and lose every digit as those near zero. A power series takes over
there, so any mean reversion is ordinary.
"""

import math

import numpy as np

from cva_cli.base.arrays import Floats
from cva_cli.models.hull_white.parameters import decay_integral

_SERIES_REACH = 0.5  # of mean reversion x time
_TERMS = 18


def loading_integral(reversion: float, times: Floats) -> Floats:
    """The integral of B_a from 0 to each time t, which is (t - B_a(t)) / a."""
    series = times**2 * np.polyval((_series(reversion) / np.arange(2, _TERMS + 2))[::-1], times)
    far = abs(reversion) * times > _SERIES_REACH
    return np.where(far, (times - decay_integral(reversion, times)) / reversion, series) if far.any() else series


def loading_product_integral(first: float, second: float, times: Floats) -> Floats:
    """The integral of B_a B_b from 0 to each time t. With a the larger mean reversion in size, it is

    (the integral of B_b - (B_(a + b)(t) - exp(-a t) B_b(t)) / a) / a
    """
    small, large = sorted((first, second), key=abs)
    product = np.convolve(_series(small), _series(large))[:_TERMS]
    series = times**3 * np.polyval((product / np.arange(3, _TERMS + 3))[::-1], times)
    far = abs(large) * times > _SERIES_REACH
    if not far.any():
        return np.asarray(series)
    decayed = (decay_integral(large + small, times) - np.exp(-large * times) * decay_integral(small, times)) / large
    return np.where(far, (loading_integral(small, times) - decayed) / large, series)


def _series(reversion: float) -> Floats:
    """The coefficients of B_a(u) / u, by rising power of u."""
    return np.array([(-reversion) ** power / math.factorial(power + 1) for power in range(_TERMS)])
