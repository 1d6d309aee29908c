"""The square-root (CIR) process, by Andersen's quadratic-exponential scheme.

Each step matches the exact mean and variance and cannot go below zero, however far the Feller condition is broken.
"""

import math

import numpy as np

from cva_cli.base.arrays import DAYS_PER_YEAR, Floats, Singles
from cva_cli.base.jit import kernel
from cva_cli.base.scratch import scratch
from cva_cli.base.vector_math import normal_cdf
from cva_cli.models.random.brownian import BLOCK_DAYS

STEP_DAYS = 4
STEPS = BLOCK_DAYS // STEP_DAYS


class SquareRootPaths:
    """dv = reversion (long_run - v) dt + volatility sqrt(v) dZ."""

    def __init__(self, initial: float, long_run: float, reversion: float, volatility: float, paths: int) -> None:
        step = STEP_DAYS / DAYS_PER_YEAR
        decay, span = (
            math.exp(-reversion * step),
            -math.expm1(-reversion * step) / reversion if reversion > 1e-100 else step,
        )
        # The mean and the variance after one step, each as intercept and slope in the value before it.
        self._moments = (
            long_run * (1 - decay),
            decay,
            long_run * volatility**2 * span * (1 - decay) / 2,
            volatility**2 * span * decay,
        )
        self.levels = np.full((STEPS + 1, paths), float(initial))  # at the ends of the current block's steps

    def next_block(self, shocks: Singles) -> None:
        self.levels[0] = self.levels[-1]
        _step(*self._moments, shocks, self.levels)

    def at(self, offset: int) -> Floats:
        """The level `offset` days into the block."""
        step = min(offset // STEP_DAYS, STEPS - 1)
        share = offset / STEP_DAYS - step
        return np.asarray((1 - share) * self.levels[step] + share * self.levels[step + 1])

    def averages(self) -> Floats:
        """The mean level over each step: (STEPS, paths)."""
        return np.asarray((self.levels[:-1] + self.levels[1:]) / 2)


@kernel
def _step(mean_0: float, mean_1: float, variance_0: float, variance_1: float, shocks: Singles, levels: Floats) -> None:
    """One block of steps of the scheme (Journal of Computational Finance, 2008)."""
    paths = levels.shape[1]
    before, normals, ratios = scratch(paths, np.float64), scratch(paths, np.float64), scratch(paths, np.float64)
    for step in range(STEPS):
        day, after = step * STEP_DAYS, levels[step + 1]
        for path in range(paths):
            before[path] = levels[step, path]
        for path in range(paths):
            normals[path] = (
                shocks[day, path] + shocks[day + 1, path] + shocks[day + 2, path] + shocks[day + 3, path]
            ) / 2
        for path in range(paths):
            ratios[path] = (variance_0 + variance_1 * before[path]) / ((mean_0 + mean_1 * before[path]) ** 2 + 1e-300)
        for path in range(paths):
            # Andersen's a (b + Z)^2, written in the share of the mean that Z^2 carries, so that ratio = 0 is ordinary.
            share = 1 - math.sqrt(1 - (ratios[path] if ratios[path] < 1.5 else 1.5) / 2)
            after[path] = (mean_0 + mean_1 * before[path]) * (
                math.sqrt(1 - share) + math.sqrt(share) * normals[path]
            ) ** 2
        for path in range(paths):
            if ratios[path] > 1.5:  # near zero: a mass at zero and an exponential tail
                alive, tail = 2 / (ratios[path] + 1), max(normal_cdf(-normals[path]), 1e-300)
                mean = mean_0 + mean_1 * before[path]
                after[path] = mean / alive * math.log(alive / tail) if tail < alive else 0.0
