"""The regression of least-squares Monte Carlo: linear splines in two swap rates.

With U the discounted value of a swap, A its annuity and v the variance's relative distance from its mean,

    discounted value = (U1 where it is in the money) + A1 f(U1 / A1) + A2 g(U2 / A2) + A1 v h(U1 / A1)

U1 is known exactly, so where it is in the money only the payoff less that swap's is regressed. That has little noise,
and is the same for a cap and a floor, which keeps their parity. Knots follow the paths' quantiles, and one sits at
the money, where the kink forms as expiry nears.
"""

from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import Floats
from cva_cli.base.jit import helper, kernel

_KNOT_LEVELS = np.array([0.003, 0.015, 0.05, 0.12, 0.23, 0.36, 0.5, 0.64, 0.77, 0.88, 0.95, 0.985, 0.997])
KNOTS = len(_KNOT_LEVELS)
_SAMPLE = 4096
_SMALLEST_GAP = 1e-9


class Splines(NamedTuple):
    """A fitted regression."""

    knots: Floats  # (2, KNOTS)
    cut: float  # U1 is added above this: zero, or infinite where all knots are on one side of the money
    coefficients: Floats  # f, g and h at the knots: (3, KNOTS)


def fit_splines(features: Floats, variance: Floats, payoffs: Floats, swap_payoffs: Floats) -> Splines:
    """The penalised least-squares fit of an option's payoffs.

    features: the rows U1, A1, U2, A2, of shape (4, paths); A2 is zero where there is no second swap.
    The payoffs (paths,) are those of the option, and of the swap whose value is U1.
    """
    sample = features[:, :_SAMPLE]
    rates = np.sort(sample[::2] / np.maximum(sample[1::2], 1e-300))
    ranks = (_KNOT_LEVELS * rates.shape[1]).astype(np.int64)
    knots = (rates[:, ranks] + rates[:, -1 - ranks[::-1]]) / 2 + _SMALLEST_GAP * (np.arange(KNOTS) - KNOTS // 2)
    straddles = (knots[:, 0] < -1e3 * _SMALLEST_GAP) & (knots[:, -1] > 1e3 * _SMALLEST_GAP)
    for row in np.flatnonzero(straddles):
        knots[row, 1 + np.abs(knots[row, 1:-1]).argmin()] = 0.0
    cut = 0.0 if straddles[0] else -np.inf if knots[0, KNOTS // 2] > 0 else np.inf
    payoffs = payoffs - swap_payoffs * (features[0] > cut)
    gram, moments = np.zeros((3 * KNOTS, 3 * KNOTS)), np.zeros(3 * KNOTS)
    _add_equations(knots, features, variance, payoffs, gram, moments)
    # Penalties of a fraction of one path's weight settle what the data leave open. A constant in f is free,
    # so the fit keeps the payoffs' mean.
    steps = np.diff(np.eye(KNOTS), axis=0)
    penalty = np.eye(3 * KNOTS)
    penalty[:KNOTS, :KNOTS] = steps.T @ steps
    penalty[KNOTS : 2 * KNOTS] *= max((sample[3].mean() / sample[1].mean()) ** 2, 1e-6)
    coefficients = np.linalg.solve(gram + 0.01 * sample[1].mean() * penalty, moments)
    return Splines(knots, cut, coefficients.reshape(3, KNOTS))


@helper
def _locate(knots: Floats, swap: int, features: Floats, path: int) -> tuple[int, float]:
    """The cell of a swap's rate, and its place in that cell. Beyond the knots, the end cells go on in a line."""
    rate = features[2 * swap, path] / max(features[2 * swap + 1, path], 1e-300)
    cell = 0
    for knot in range(1, KNOTS - 1):
        cell += rate >= knots[swap, knot]
    return cell, (rate - knots[swap, cell]) / (knots[swap, cell + 1] - knots[swap, cell])


@kernel
def _add_equations(
    knots: Floats, features: Floats, variance: Floats, payoffs: Floats, gram: Floats, out: Floats
) -> None:
    """The normal equations, with each path weighted by 1 / A1."""
    for path in range(len(payoffs)):
        first, u = _locate(knots, 0, features, path)
        second, w = _locate(knots, 1, features, path)
        a, b, c = features[1, path], features[3, path], features[1, path] * variance[path]
        columns = first, first + 1, KNOTS + second, KNOTS + second + 1, 2 * KNOTS + first, 2 * KNOTS + first + 1
        values = a * (1 - u), a * u, b * (1 - w), b * w, c * (1 - u), c * u
        for i in range(6):
            weighted = values[i] / a
            out[columns[i]] += weighted * payoffs[path]
            for j in range(6):
                gram[columns[i], columns[j]] += weighted * values[j]


@kernel
def evaluate_splines(splines: Splines, features: Floats, variance: Floats, out: Floats) -> None:
    """The fitted discounted value, and never below zero or U1, which the holder can always have."""
    f, g, h = splines.coefficients[0], splines.coefficients[1], splines.coefficients[2]
    for path in range(len(out)):
        first, u = _locate(splines.knots, 0, features, path)
        second, w = _locate(splines.knots, 1, features, path)
        left, right = f[first] + variance[path] * h[first], f[first + 1] + variance[path] * h[first + 1]
        swap = features[0, path]
        value = features[1, path] * (left + u * (right - left)) + (swap if swap > splines.cut else 0.0)
        out[path] = max(value + features[3, path] * (g[second] + w * (g[second + 1] - g[second])), swap, 0.0)
