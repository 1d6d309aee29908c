"""The three CVA formulas, each as a weight on every date's discounted exposure."""

from dataclasses import dataclass

import numpy as np

from cva_cli.base.arrays import Floats, Integers
from cva_cli.inputs.schemas.run_file import Formula
from cva_cli.market.credit.survival import CreditCurve


@dataclass(frozen=True, eq=False)
class DefaultWeights:
    """An interval's default probability goes to its later end, or half to each end. All arrays are (dates,)."""

    survival: Floats
    loss: float  # given default
    later_share: float

    @staticmethod
    def of(curve: CreditCurve, formula: Formula, grid: Integers) -> "DefaultWeights":
        survival = curve.basel_survival(grid) if formula == "basel3" else curve.survival(grid)
        return DefaultWeights(survival, 1 - curve.recovery, 1.0 if formula == "end_point" else 0.5)

    def probabilities(self, other_survival: Floats | None = None) -> Floats:
        """With the other party's survival, only the defaults that come first count."""
        intervals = np.maximum(-np.diff(self.survival), 0) * (1 if other_survival is None else other_survival[:-1])
        later, earlier = np.append(0, intervals), np.append(intervals, 0)
        return np.asarray(self.later_share * later + (1 - self.later_share) * earlier)

    def losses(self, other_survival: Floats | None = None) -> Floats:
        return self.loss * self.probabilities(other_survival)
