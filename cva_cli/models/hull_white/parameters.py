"""The parameters of the short-rate models, as plain numbers. Times are in years of model time."""

from dataclasses import dataclass

import numpy as np

from cva_cli.base.arrays import Floats


def decay_integral(rate: float, time: Floats | float) -> Floats:
    """(1 - exp(-rate time)) / rate, which is `time` at a rate of zero. Hull-White's B(t, t + time)."""
    span = np.asarray(time, dtype=np.float64)
    return span if abs(rate) < 1e-100 else -np.expm1(-rate * span) / rate


@dataclass(frozen=True, eq=False)
class HullWhite:
    """A Gaussian short rate: today's forward rate f(0, t) plus a state x, with mean reversion a and volatility sigma.

    dx = (y - a x) dt + sigma(t) dW        dy = (sigma(t)^2 - 2 a y) dt
    """

    mean_reversion: float
    volatilities: Floats  # (pieces,)
    breaks: Floats  # (pieces - 1,) piece k holds up to breaks[k], and the last one for ever

    def state_variance(self, time: Floats | float) -> Floats:
        """y(t), the variance of x(t): the integral of sigma(s)^2 exp(-2 a (t - s)) from 0 to t."""
        until = np.asarray(time, dtype=np.float64)[..., None]
        begins = np.minimum(np.append(0.0, self.breaks), until)
        ends = np.minimum(np.append(self.breaks, np.inf), until)
        rate = 2 * self.mean_reversion
        pieces = self.volatilities**2 * np.exp(-rate * (until - ends)) * decay_integral(rate, ends - begins)
        return np.asarray(pieces.sum(axis=-1))


@dataclass(frozen=True, eq=False)
class HullWhiteCir:
    """Hull-White with sigma^2 = v, where dv = reversion (long_run - v) dt + volatility sqrt(v) dZ, Z independent."""

    mean_reversion: float
    initial: float
    long_run: float
    reversion: float
    volatility: float
