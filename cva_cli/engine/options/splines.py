"""The regression of least-squares Monte Carlo: linear splines in two swap rates.

With U the discounted value of a swap, A its annuity and v the variance's relative distance from its mean,

    discounted value = (U1 where it is in the money) + A1 f(U1 / A1) + A2 g(U2 / A2) + A1 v h(U1 / A1)

U1 is known exactly, so where it is in the money only the payoff less that swap's is regressed. That has little noise,
and is the same for a cap and a floor, which keeps their parity. Knots follow the paths' quantiles, and one sits at
the money, where the kink forms as expiry nears.
"""

from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import Floats, Integers
from cva_cli.base.jit import helper, kernel
from cva_cli.engine.options.smoothing import smoothing

_KNOT_LEVELS = np.array([0.003, 0.015, 0.05, 0.12, 0.23, 0.36, 0.5, 0.64, 0.77, 0.88, 0.95, 0.985, 0.997])
KNOTS = len(_KNOT_LEVELS)
_SAMPLE = 4096
_SMALLEST_GAP = 1e-9
_ONE = np.uint64(1)
# On the steps of f, and on g and h themselves. A constant in f is free, so the fit keeps the payoffs' mean.
_PENALTY = np.eye(3 * KNOTS)
_PENALTY[:KNOTS, :KNOTS] = np.diff(np.eye(KNOTS), axis=0).T @ np.diff(np.eye(KNOTS), axis=0)


class Splines(NamedTuple):
    """A fitted regression."""

    knots: Floats  # (swaps, KNOTS)
    cut: float  # U1 is added above this: zero, or infinite where all knots are on one side of the money
    coefficients: Floats  # f, g and h at the knots: (3, KNOTS)


def fit_splines(
    features: Floats, variance: Floats, payoffs: Floats, swap_payoffs: Floats, *, smooth: bool = False
) -> Splines:
    """The penalised least-squares fit of an option's payoffs.

    features: the rows U1, A1 and, where there is a second swap, U2, A2, of shape (2 or 4, paths). variance: (paths,),
    or empty where it is not random. The payoffs (paths,) are those of the option, and of the swap whose value is U1.
    A `smooth` fit has slopes that can be used too.
    """
    sample = features[:, :_SAMPLE]
    rates = sample[::2] / np.maximum(sample[1::2], 1e-300)
    rates.sort()
    ranks = (_KNOT_LEVELS * rates.shape[1]).astype(np.int64)
    knots = (rates[:, ranks] + rates[:, -1 - ranks[::-1]]) / 2 + _SMALLEST_GAP * (np.arange(KNOTS) - KNOTS // 2)
    straddles = (knots[:, 0] < -1e3 * _SMALLEST_GAP) & (knots[:, -1] > 1e3 * _SMALLEST_GAP)
    for row in np.flatnonzero(straddles):
        knots[row, 1 + np.abs(knots[row, 1:-1]).argmin()] = 0.0
    cut = 0.0 if straddles[0] else -np.inf if knots[0, KNOTS // 2] > 0 else np.inf
    # Penalties of a fraction of one path's weight settle what the data leave open.
    annuities = sample[1::2].mean(axis=1)
    gram, moments = 0.01 * annuities[0] * _PENALTY, np.zeros(3 * KNOTS)
    gram[KNOTS : 2 * KNOTS] *= max((annuities[-1] / annuities[0]) ** 2, 1e-6)
    splines = Splines(knots, cut, moments.reshape(3, KNOTS))
    _add_equations(splines, features, variance, payoffs, swap_payoffs, gram)
    if smooth:
        penalty, pull = smoothing(knots, cut, sample, payoffs[:_SAMPLE], swap_payoffs[:_SAMPLE])
        gram, moments = gram + penalty, moments + pull
    return splines._replace(coefficients=np.linalg.solve(gram, moments).reshape(3, KNOTS))


@helper
def _locate(knots: Floats, swaps: Floats, annuities: Floats, cells: Integers, places: Floats) -> None:
    """The cell of each swap rate, and its place in that cell. Beyond the knots, the end cells go on in a line."""
    for path in range(len(cells)):
        rate = swaps[path] / max(annuities[path], 1e-300)
        cell, low, high = 0, knots[0], knots[1]
        for knot in range(1, KNOTS - 1):
            above = rate >= knots[knot]
            cell, low, high = cell + above, knots[knot] if above else low, knots[knot + 1] if above else high
        cells[path], places[path] = cell, (rate - low) / (high - low)


@helper
def _add_block(gram: Floats, row: int, column: int, weight: float, u: float, w: float) -> None:
    """The products of two pairs of hat functions, at the places u and w in their cells."""
    left, right, first, second = weight * (1 - u), weight * u, np.uint64(row), np.uint64(column)
    gram[first, second] += left * (1 - w)
    gram[first, second + _ONE] += left * w
    gram[first + _ONE, second] += right * (1 - w)
    gram[first + _ONE, second + _ONE] += right * w


@kernel
def _add_equations(
    splines: Splines, features: Floats, variance: Floats, payoffs: Floats, swap_payoffs: Floats, gram: Floats
) -> None:
    """The normal equations, with each path weighted by 1 / A1. Their right-hand side goes into the coefficients."""
    paths, swaps, out = len(payoffs), len(splines.knots), splines.coefficients
    cells, places = np.empty((swaps, paths), np.int64), np.empty((swaps, paths))
    for swap in range(swaps):
        _locate(splines.knots[swap], features[2 * swap], features[2 * swap + 1], cells[swap], places[swap])
    for path in range(paths):
        first, u, a = cells[0, path], places[0, path], features[1, path]
        payoff = payoffs[path] - swap_payoffs[path] * (features[0, path] > splines.cut)
        _add_block(gram, first, first, a, u, u)
        out[0, first] += payoff * (1 - u)
        out[0, first + 1] += payoff * u
        second, w, b = cells[swaps - 1, path], places[swaps - 1, path], features[2 * swaps - 1, path]
        if swaps == 2:
            _add_block(gram, first, KNOTS + second, b, u, w)
            _add_block(gram, KNOTS + second, KNOTS + second, b * b / a, w, w)
            out[1, second] += b / a * payoff * (1 - w)
            out[1, second + 1] += b / a * payoff * w
        if len(variance):
            v, third = variance[path], 2 * KNOTS + first
            _add_block(gram, first, third, a * v, u, u)
            _add_block(gram, KNOTS + second, third, b * v * (swaps == 2), w, u)
            _add_block(gram, third, third, a * v * v, u, u)
            out[2, first] += v * payoff * (1 - u)
            out[2, first + 1] += v * payoff * u
    for row in range(KNOTS, 3 * KNOTS):  # the blocks below the diagonal mirror those above it
        for column in range(row // KNOTS * KNOTS):
            gram[row, column] = gram[column, row]


@kernel
def evaluate_splines(splines: Splines, features: Floats, variance: Floats, out: Floats) -> None:
    """The fitted discounted value, and never below zero or U1, which the holder can always have."""
    (f, g, h), paths = splines.coefficients, len(out)
    cells, places = np.empty(paths, np.int64), np.empty(paths)
    for swap in range(len(splines.knots)):
        _locate(splines.knots[swap], features[2 * swap], features[2 * swap + 1], cells, places)
        own = g if swap else f
        for path in range(paths):
            cell = np.uint64(cells[path])
            fitted = own[cell] + places[path] * (own[cell + _ONE] - own[cell])
            if len(variance) and not swap:
                fitted += variance[path] * (h[cell] + places[path] * (h[cell + _ONE] - h[cell]))
            out[path] = features[2 * swap + 1, path] * fitted + (out[path] if swap else 0.0)
    for path in range(paths):
        swap_value = features[0, path]
        out[path] = max(out[path] + (swap_value if swap_value > splines.cut else 0.0), swap_value, 0.0)
