"""A hazard rate of exp(a(t) + b x value), with a(t) fitted to the survival curve.

Hull and White, "CVA and wrong-way risk" (Financial Analysts Journal, 2012).
"""

import math

import numpy as np

from cva_cli.analytics.wrong_way.dependence import Weighing, WrongWayModel, scaled_to_one
from cva_cli.base.arrays import Floats, Integers


class HazardLink(WrongWayModel):
    """A date's value sets the hazard over that date's window of default times."""

    def __init__(self, b: float, probabilities: Floats, paths: int) -> None:
        self._b, self._probabilities = b, probabilities
        self.survivals = np.ones(paths)
        self._likelihoods = np.ones((0, paths))

    def advance(self, dates: Integers, values: Floats) -> None:
        self._likelihoods = np.array(
            [self._step(*each) for each in zip(self._probabilities[dates], values, strict=True)]
        )

    def weigh(self, exposures: Floats, ranked: Floats) -> Weighing:
        return scaled_to_one(self._likelihoods, (self._likelihoods[:, None] * exposures).mean(axis=2))

    def _step(self, target: float, values: Floats) -> Floats:
        """Take one window's defaults out of the paths' survivals, and give their likelihoods."""
        alive, scores = self.survivals.mean(), self._b * values
        scores -= scores.max()
        if target < 1e-15 or target > alive - 1e-15:  # no default in the window, or nothing but
            defaults = self.survivals * np.exp(scores) if target < 1e-15 else self.survivals
        else:
            defaults = self._fit(scores, target, -math.log1p(-target / alive))
            self.survivals = self.survivals - defaults
        return np.asarray(defaults / defaults.mean()) if defaults.any() else np.ones(len(values))

    def _fit(self, scores: Floats, target: float, flat_hazard: float) -> Floats:
        """Each path's default probability, with a(t) found by Newton's method inside a bracket."""
        low, high = math.log(flat_hazard), math.log(flat_hazard) - scores.min()
        level = low - math.log(np.exp(scores).mean())
        for _ in range(200):
            hazards = np.exp(np.minimum(level + scores, 50))
            defaults = -self.survivals * np.expm1(-hazards)
            excess, slope = defaults.mean() - target, ((self.survivals - defaults) * hazards).mean()
            if abs(excess) <= 1e-12 * target:
                break
            low, high = (low, level) if excess > 0 else (level, high)
            level -= excess / max(slope, 1e-300)
            if not low < level < high:
                level = (low + high) / 2
        return np.asarray(defaults)
