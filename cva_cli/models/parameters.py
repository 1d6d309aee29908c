"""The parameters of each model, as plain numbers. Times are in years of model time."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from cva_cli.base.arrays import Floats, Integers


def decay_integral(rate: float, time: Floats | float) -> Floats:
    """(1 - exp(-rate time)) / rate, which is `time` at a rate of zero. Hull-White's B(t, t + time)."""
    span = np.asarray(time, dtype=np.float64)
    return span if abs(rate) < 1e-100 else -np.expm1(-rate * span) / rate


@dataclass(frozen=True, eq=False)
class HullWhite:
    """dx = (y - a x) dt + sigma(t) dW, dy = (sigma(t)^2 - 2 a y) dt; the short rate is f(0, t) + x."""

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


@dataclass(frozen=True)
class Abcd:
    """The volatility (a + b u) exp(-c u) + d of a forward that fixes in u years."""

    a: float
    b: float
    c: float
    d: float

    def __call__(self, time_left: Floats) -> Floats:
        return (self.a + self.b * time_left) * np.exp(-self.c * time_left) + self.d

    def lowest(self) -> float:
        """The least volatility over the next hundred years: at either end, or where the slope is zero."""
        turn = 1 / self.c - self.a / self.b if self.b and self.c else 0.0
        return float(self(np.clip([0.0, turn, 100.0], 0.0, 100.0)).min())


@dataclass(frozen=True, eq=False)
class MarketModel:
    """d log(L_k + displacement) = drift dt + scale_k abcd(T_k - t) dW_k, under the spot measure.

    Forward k fixes on T_k and accrues until T_(k+1). W_j and W_k have correlation exp(-decay |T_j - T_k|).
    """

    days: Integers  # (forwards + 1,) T_k: the valuation date + k index tenors, unadjusted
    accruals: Floats  # (forwards,) on the index's day count
    forwards: Floats  # (forwards,) L_k(0), from the index's curve
    volatility: Abcd
    scales: Floats  # (forwards,)
    correlation_decay: float
    factors: int | None  # None: as many as there are forwards
    displacement: float


Model: TypeAlias = HullWhite | HullWhiteCir | MarketModel
