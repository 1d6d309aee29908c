"""A name's survival probabilities."""

from dataclasses import dataclass

import numpy as np

from cva_cli.base.arrays import DAYS_PER_YEAR, Floats, Integers
from cva_cli.market.rates.curve import Curve, Repriced

FLAT = ("flat",)  # the labels of a single hazard rate, whose one pillar is of no account


@dataclass(frozen=True, eq=False)
class CreditCurve:
    """A name's recovery and hazard rates, which are flat between pillars. The last one holds beyond.

    All arrays are (pillars,).
    """

    recovery: float
    pillars: Integers
    labels: tuple[str, ...]
    average_hazards: Floats  # from today to each pillar
    spreads: Floats | None = None  # the CDS quotes, if it was bootstrapped
    repriced: Floats | None = None

    def survival(self, days: Integers) -> Floats:
        """The probability of no default up to each day."""
        return Curve(self.pillars, self.labels, self.average_hazards).discount(days)

    def basel_survival(self, days: Integers) -> Floats:
        """Survival as Basel III's CVA formula has it: exp(-spread(t) t / (1 - recovery)), which can rise.

        Without CDS quotes it is the curve's own survival.
        """
        if self.spreads is None:
            return self.survival(days)
        spreads = np.interp(days, self.pillars, self.spreads)
        return np.asarray(np.exp(-spreads * days / DAYS_PER_YEAR / (1 - self.recovery)))

    @property
    def repricing(self) -> tuple[Repriced, ...]:
        """Each CDS quote beside the value that the curve gives it."""
        if self.spreads is None or self.repriced is None:
            return ()
        names = [f"CDS {label}" for label in self.labels]
        return tuple(map(Repriced, names, self.pillars.tolist(), self.spreads.tolist(), self.repriced.tolist()))
