"""The CVA formulas, each as a weight on the discounted exposure of every day that it sums over."""

from dataclasses import dataclass

import numpy as np

from cva_cli.base.arrays import Floats, Integers
from cva_cli.inputs.schemas.run_file import Formula
from cva_cli.market.credit.survival import CreditCurve


def at_ends(intervals: Floats, later_share: float) -> Floats:
    """Share each interval's amount between the days at its two ends."""
    shares = np.zeros(len(intervals) + 1)
    shares[1:] = later_share * intervals
    shares[:-1] += (1 - later_share) * intervals
    return shares


@dataclass(frozen=True, eq=False)
class DefaultWeights:
    """An interval's default probability goes to its later end, or half to each end. All arrays are (days,)."""

    survival: Floats
    loss: float  # given default
    later_share: float

    @staticmethod
    def of(curve: CreditCurve, formula: Formula, days: Integers) -> "DefaultWeights":
        survival = curve.basel_survival(days) if formula == "basel3" else curve.survival(days)
        return DefaultWeights(survival, 1 - curve.recovery, 1.0 if formula == "end_point" else 0.5)

    @staticmethod
    def riskless(days: Integers) -> "DefaultWeights":
        return DefaultWeights(np.ones(len(days)), 0.0, 1.0)

    def probabilities(self, other_survival: Floats | None = None) -> Floats:
        """Of a default around each day. With the other party's survival, only the defaults that come first count."""
        intervals = np.maximum(self.survival[:-1] - self.survival[1:], 0)
        return at_ends(intervals if other_survival is None else intervals * other_survival[:-1], self.later_share)

    def losses(self, other_survival: Floats | None = None) -> Floats:
        """The probabilities times the loss given default."""
        return self.loss * self.probabilities(other_survival)
