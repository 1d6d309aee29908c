"""A name's survival probabilities."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import DAYS_PER_YEAR, Floats, Integers
from cva_cli.market.rates.curve import Curve, Repriced

FLAT = ("flat",)  # the labels of a single hazard rate, whose one pillar is of no account


class Upfronts(NamedTuple):
    """CDS quotes as what the buyer pays at once, less accrued premium, for protection at a running coupon."""

    coupon: float
    quotes: Floats  # (pillars,), as shares of the notional


@dataclass(frozen=True, eq=False)
class CreditCurve:
    """A name's recovery and hazard rates, which are flat between pillars. The last one holds beyond.

    All arrays are (pillars,).
    """

    recovery: float
    pillars: Integers
    labels: tuple[str, ...]
    average_hazards: Floats  # from today to each pillar
    spreads: Floats | None = None  # par spreads, if it is bootstrapped: the quotes, or those that upfronts imply
    repriced: Floats | None = None  # the quotes as the curve gives them
    upfronts: Upfronts | None = None
    standard_dates: bool = False  # whether premiums fall due on the standard contract's dates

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
    def reach(self) -> int:
        """The last day that the quotes speak for. A standard contract can end a quarter short of its tenor."""
        return int(self.pillars[-1]) + (92 if self.standard_dates else 0)

    @property
    def repricing(self) -> tuple[Repriced, ...]:
        """Each CDS quote beside the value that the curve gives it."""
        if self.spreads is None or self.repriced is None:
            return ()
        kind, quotes = ("CDS", self.spreads) if self.upfronts is None else ("upfront", self.upfronts.quotes)
        names = [f"{kind} {label}" for label in self.labels]
        return tuple(map(Repriced, names, self.pillars.tolist(), quotes.tolist(), self.repriced.tolist()))
