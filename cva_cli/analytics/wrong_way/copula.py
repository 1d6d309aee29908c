"""A Gaussian copula between the default time and the rank of the exposure on each date.

After Rosen and Saunders, "CVA the wrong way" (Journal of Risk Management in Financial Institutions, 2012).
"""

import math

import numpy as np

from cva_cli.analytics.wrong_way.dependence import Weighing, WrongWayModel
from cva_cli.base.arrays import Floats, Integers, Singles
from cva_cli.base.jit import kernel
from cva_cli.base.vector_math import normal_cdf
from cva_cli.models.random.normals import normal_quantiles

# Gauss-Legendre rules over a date's window of default times: for any window, and for one that is narrow.
_WIDE_RULE, _NARROW_RULE = (np.polynomial.legendre.leggauss(points) for points in (12, 2))
_NARROW = 0.02  # of the default probability before it


class Copula(WrongWayModel):
    """Default comes by t if Z < N^-1(1 - survival(t)). The exposure's normal score is Y = -rho Z + sqrt(1 - rho^2) e.

    A path's likelihood is the chance that Y falls in its rank's cell, given a default in the date's window.
    """

    def __init__(self, correlation: float, probabilities: Floats, paths: int) -> None:
        self._correlation, self._probabilities = correlation, probabilities
        self._earlier = np.cumsum(probabilities) - probabilities
        self._edges = normal_quantiles(np.arange(1, paths) / paths)
        self._below = np.empty((0, paths + 1))  # by day, the chance that Y is below each cell's edge

    def advance(self, dates: Integers, values: Floats) -> None:
        deviation = max(math.sqrt(1 - self._correlation**2), 1e-9)
        self._below = np.zeros((len(dates), len(self._edges) + 2))
        self._below[:, -1] = 1.0
        for date, below in zip(dates.tolist(), self._below, strict=True):
            earlier, own = self._earlier[date], self._probabilities[date]
            nodes, weights = _NARROW_RULE if own < _NARROW * deviation * earlier else _WIDE_RULE
            means = -self._correlation * normal_quantiles(np.clip(earlier + own * (1 + nodes) / 2, 1e-15, 1 - 1e-15))
            _mix(self._edges, means, weights / 2, deviation, below[1:-1])

    def weigh(self, exposures: Floats, ranked: Floats) -> Weighing:
        if self._correlation == 0:
            return super().weigh(exposures, ranked)
        # Single precision makes ties of exposures that differ by rounding alone, such as those at a threshold.
        keys, likelihoods, influence = ranked.astype(np.float32), np.empty(ranked.shape), np.empty(exposures.shape)
        _weigh_ranks(
            keys,
            np.argsort(keys, axis=1),
            self._below,
            np.ascontiguousarray(exposures, np.float64),
            likelihoods,
            influence,
        )
        return Weighing(likelihoods, influence)


@kernel
def _mix(edges: Floats, means: Floats, weights: Floats, deviation: float, out: Floats) -> None:
    for node in range(len(means)):
        mean, weight = means[node], weights[node]
        for edge in range(len(edges)):
            out[edge] += weight * normal_cdf((edges[edge] - mean) / deviation)


@kernel
def _weigh_ranks(
    keys: Singles, orders: Integers, below: Floats, exposures: Floats, all_likelihoods: Floats, all_influence: Floats
) -> None:
    """Paths with equal keys share their cells. A path pushes all those above it up by one rank: its influence."""
    paths = keys.shape[1]
    for day, order in enumerate(orders):
        likelihoods, first = all_likelihoods[day], 0
        for rank in range(1, paths + 1):
            if rank == paths or keys[day, order[rank]] != keys[day, order[first]]:
                for tied in range(first, rank):
                    likelihoods[order[tied]] = (below[day, rank] - below[day, first]) * paths / (rank - first)
                first = rank
        for row in range(exposures.shape[1]):
            own, influence, total = exposures[day, row], all_influence[day, row], 0.0
            influence[order[-1]] = 0.0
            for rank in range(paths - 2, -1, -1):
                lower, upper = order[rank], order[rank + 1]
                total += (likelihoods[upper] - likelihoods[lower]) * (own[upper] + own[lower]) / 2
                influence[lower] = total
            mean = influence.mean()
            for path in range(paths):
                influence[path] -= mean
