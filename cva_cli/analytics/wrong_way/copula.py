"""A Gaussian copula between the default time and the rank of the exposure on each date."""

import math

import numpy as np

from cva_cli.base.arrays import Floats
from cva_cli.base.jit import kernel
from cva_cli.base.vector_math import normal_cdf
from cva_cli.models.random.normals import normal_quantiles

_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(12)


class Copula:
    """Default comes by t if Z < N^-1(1 - survival(t)). The exposure's normal score is Y = -rho Z + sqrt(1 - rho^2) e.

    A path's likelihood is the chance that Y falls in its rank's cell, given a default in the date's window.
    """

    def __init__(self, correlation: float, probabilities: Floats, paths: int) -> None:
        self._correlation, self._probabilities = correlation, probabilities
        self._edges = normal_quantiles(np.arange(1, paths) / paths)
        self._below = np.zeros(paths + 1)  # the chance that Y is below each cell's edge

    def advance(self, date: int, values: Floats) -> None:
        levels = self._probabilities[:date].sum() + self._probabilities[date] * (1 + _NODES) / 2
        means = -self._correlation * normal_quantiles(np.clip(levels, 1e-15, 1 - 1e-15))
        deviation = max(math.sqrt(1 - self._correlation**2), 1e-9)
        _mix(self._edges, means, _NODE_WEIGHTS / 2, deviation, self._below[1:-1])
        self._below[-1] = 1.0

    def likelihoods(self, exposures: Floats) -> Floats:
        if self._correlation == 0:
            return np.ones(len(exposures))
        # Paths with equal exposures share their cells.
        _, group, counts = np.unique(exposures, return_inverse=True, return_counts=True)
        return np.asarray(np.diff(self._below[np.append(0, np.cumsum(counts))]) * len(exposures) / counts)[group]


@kernel
def _mix(edges: Floats, means: Floats, weights: Floats, deviation: float, out: Floats) -> None:
    for node in range(len(means)):
        kept, mean, weight = 1.0 if node else 0.0, means[node], weights[node]
        for edge in range(len(edges)):
            out[edge] = kept * out[edge] + weight * normal_cdf((edges[edge] - mean) / deviation)
