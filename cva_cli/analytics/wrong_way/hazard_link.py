"""Hull and White's (2012) link: hazard = exp(a(t) + b x value), with a(t) fitted to the survival curve."""

import math

import numpy as np

from cva_cli.base.arrays import Floats


class HazardLink:
    """A date's value sets the hazard over that date's window of default times."""

    def __init__(self, b: float, probabilities: Floats, paths: int) -> None:
        self._b, self._probabilities = b, probabilities
        self.survivals = np.ones(paths)
        self._likelihoods = np.ones(paths)

    def advance(self, date: int, values: Floats) -> None:
        target, alive = self._probabilities[date], self.survivals.mean()
        scores = self._b * values
        scores -= scores.max()
        if target < 1e-15 or target > alive - 1e-15:  # no default in the window, or nothing but
            defaults = self.survivals * np.exp(scores) if target < 1e-15 else self.survivals
        else:
            defaults = self._fit(scores, target, -math.log1p(-target / alive))
            self.survivals = self.survivals - defaults
        self._likelihoods = defaults / defaults.mean() if defaults.any() else np.ones(len(values))

    def likelihoods(self, exposures: Floats) -> Floats:
        return self._likelihoods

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
