"""The variance that an overnight rate gains within its own period, which an option on that rate must price.

On day u the compounded rate to the period's end still moves with the bond to that end, so what is left is the integral
of (volatility(u) x loading(u, end))^2. See Lyashenko and Mercurio, "Looking forward to backward-looking rates" (2019).
"""

from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import DAYS_PER_YEAR, Floats, Integers
from cva_cli.base.jit import kernel


class AccrualLaw(NamedTuple):
    """How a model's short bonds move. Where its variance is random, this is for a variance of one."""

    volatilities: Floats  # of the short rate, by day
    moves_from: Integers  # by day: the first day of the rates that can still move on it
    loadings: Floats  # of a bond's logarithm on those rates, by the days that they cover

    def variances(self, days: Integers, ends: Integers) -> Floats:
        """Of the logarithm of the growth, from each day to each period's end. The two are broadcast."""
        days, ends = np.broadcast_arrays(days, ends)
        out = np.empty(days.size)
        _integrate(self, days.flatten(), ends.flatten(), out)
        return out.reshape(days.shape)


@kernel
def _integrate(law: AccrualLaw, days: Integers, ends: Integers, out: Floats) -> None:
    for row, end in enumerate(ends):
        total = 0.0
        for day in range(days[row], end):
            morning = law.loadings[max(end - law.moves_from[day], 0)]
            night = law.loadings[max(end - max(law.moves_from[day], day + 1), 0)]
            total += law.volatilities[day] ** 2 * (morning * morning + morning * night + night * night) / 3
        out[row] = total / DAYS_PER_YEAR
