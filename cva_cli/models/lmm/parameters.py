"""The parameters of the LIBOR market model, as plain numbers. Times are in years of model time."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from cva_cli.base.arrays import DAYS_PER_YEAR, Floats, Integers


@dataclass(frozen=True)
class Abcd:
    """Rebonato's volatility (a + b u) exp(-c u) + d of a forward that fixes in u years."""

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
    """Forward rates L_k that are lognormal once displaced.

        d log(L_k + displacement) = drift dt + scale_k abcd(T_k - t) dW_k, under the spot measure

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


def caplet_volatility(model: MarketModel) -> Floats:
    """The root mean square of each forward's volatility up to its fixing (forwards,), for Black's formula."""
    fixings = model.days[:-1] / DAYS_PER_YEAR
    halves = np.diff(fixings) / 2
    points, weights = _quadrature()
    # Quadrature, because the closed form cancels badly as c nears zero.
    squares = model.volatility(fixings[:-1, None] + halves[:, None] * (points + 1)) ** 2 @ weights * halves
    at_once = np.abs(model.volatility(np.zeros(1)))
    return np.asarray(model.scales * np.append(at_once, np.sqrt(np.cumsum(squares) / fixings[1:])))


@cache
def _quadrature() -> tuple[Floats, Floats]:
    """The points and weights of a Gauss-Legendre rule on [-1, 1]."""
    return np.polynomial.legendre.leggauss(32)
