"""The regression of least-squares Monte Carlo: linear splines in two swap rates.

With U the discounted value of a swap, A its annuity and v the variance's relative distance from its mean,

    discounted value = (U1 where it is in the money) + A1 f(U1 / A1) + A2 g(U2 / A2) + A1 v h(U1 / A1)

U1 is known exactly, so where it is in the money only the payoff less that swap's is regressed. That has little noise,
and is the same for a cap and a floor, which keeps their parity. Knots follow the paths' quantiles, and one sits at
the money, where the kink forms as expiry nears.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cva_cli.base.arrays import Floats, Integers, Reals, Singles
from cva_cli.base.jit import helper, kernel
from cva_cli.base.scratch import scratch
from cva_cli.engine.options.smoothing import smoothing

_KNOT_LEVELS = np.array([0.003, 0.015, 0.05, 0.12, 0.23, 0.36, 0.5, 0.64, 0.77, 0.88, 0.95, 0.985, 0.997])
KNOTS = len(_KNOT_LEVELS)
_SAMPLE = 2048  # the paths that set the knots
_SMALLEST_GAP = 1e-6  # between knots: wide enough for single precision
_TINY = np.float32(1e-30)
_PATHS_AT_ONCE = 512
_PAYOFF = 6  # its row in `_add_equations`, after two for each spline
# On the steps of f, and on g and h themselves. A constant in f is free, so the fit keeps the payoffs' mean.
_PENALTY = np.eye(3 * KNOTS)
_PENALTY[:KNOTS, :KNOTS] = np.diff(np.eye(KNOTS), axis=0).T @ np.diff(np.eye(KNOTS), axis=0)


class Hinges(NamedTuple):
    """Splines in the form that paths evaluate, which needs no search:

    A f(U / A) = c[0] A + c[1] U + the sum over the inner knots k of c[k + 1] max(U - knots[k] A, 0)
    """

    counts: Integers  # these three as in Splines
    knots: Floats
    cut: Floats
    coefficients: Floats  # c of f, g and h: (fits, 3, KNOTS)


class Splines(NamedTuple):
    """Some fitted regressions."""

    counts: Integers  # of swaps: (fits,)
    knots: Floats  # (fits, 2, KNOTS)
    cut: Floats  # U1 is added above this: zero, or infinite where all knots are on one side of the money
    values: Floats  # f, g and h at the knots: (fits, 3, KNOTS)

    def hinges(self) -> Hinges:
        knots = self.knots[:, [0, 1, 0]]
        slopes = np.diff(self.values) / np.diff(knots)
        intercepts = self.values[:, :, :1] - slopes[:, :, :1] * knots[:, :, :1]
        return Hinges(*self[:3], np.concatenate([intercepts, slopes[:, :, :1], np.diff(slopes)], axis=2))


def fit_splines(
    features: Singles, counts: Integers, variances: Singles, payoffs: Sequence[Singles], *, smooth: Sequence[int] = ()
) -> Splines:
    """The penalised least-squares fits of some options' payoffs.

    features: U1, A1, U2 and A2, (fits, 4, paths). counts: how many of the two swaps each fit uses. variances: v,
    (paths,) or empty. payoffs: for each fit, the option's and those of the swap whose value is U1, (2, paths).
    The fits that are listed in `smooth` have slopes that can be used too.
    """
    sample, fits = features[:, :, :_SAMPLE], len(features)
    knots, cuts = _knots(sample)
    # Penalties of a fraction of one path's weight settle what the data leave open.
    annuities = sample[:, 1::2].mean(axis=2).astype(np.float64)
    grams, moments = 0.01 * annuities[:, 0, None, None] * _PENALTY, np.zeros((fits, 3 * KNOTS))
    grams[:, KNOTS : 2 * KNOTS] *= np.maximum((annuities[:, 1] / annuities[:, 0]) ** 2, 1e-6)[:, None, None]
    for fit, count in enumerate(counts.tolist()):
        own = knots[fit, :count].astype(np.float32)
        gram, right_side = grams[fit], moments[fit]
        _add_equations(own, cuts[fit], features[fit], variances, payoffs[fit], gram=gram, moments=right_side)
        if fit in smooth:
            penalty, pull = smoothing(knots[fit, :count], cuts[fit], sample[fit], *payoffs[fit][:, :_SAMPLE])
            gram += penalty
            right_side += pull
    used = (3 if len(variances) else 2) * KNOTS
    moments[:, :used] = np.linalg.solve(grams[:, :used, :used], moments[:, :used, None])[:, :, 0]
    return Splines(counts, knots, cuts, moments.reshape(fits, 3, KNOTS))


def _knots(sample: Singles) -> tuple[Floats, Floats]:
    """The knots and cuts of Splines. The quantiles are counted from both ends, so a floor's mirror a cap's."""
    rates = sample[:, ::2] / np.maximum(sample[:, 1::2], _TINY)
    rates.sort()
    ranks = (_KNOT_LEVELS * rates.shape[2]).astype(np.int64)
    middles = (rates[:, :, ranks] + rates[:, :, -1 - ranks[::-1]]) / 2
    gaps = _SMALLEST_GAP * np.maximum(np.abs(middles).max(axis=2, keepdims=True), 1)
    knots = (middles + gaps * np.arange(-(KNOTS // 2), KNOTS // 2 + 1, dtype=np.float32)).astype(np.float64, order="C")
    straddles = (knots[:, :, 0] < -20 * _SMALLEST_GAP) & (knots[:, :, -1] > 20 * _SMALLEST_GAP)
    fits, swaps = np.nonzero(straddles)
    knots[fits, swaps, 1 + np.abs(knots[fits, swaps, 1:-1]).argmin(axis=1)] = 0.0
    return knots, np.where(straddles[:, 0], 0.0, np.where(knots[:, 0, KNOTS // 2] > 0, -np.inf, np.inf))


@helper
def _locate(knots: Singles, swaps: Singles, annuities: Singles, cells: NDArray[np.uint32], places: Singles) -> None:
    """The cell of each swap rate, and its place in that cell. Beyond the knots, the end cells go on in a line."""
    one, zero = np.float32(1), np.float32(0)
    for path in range(len(swaps)):
        rate = swaps[path] / max(annuities[path], _TINY)
        cell, low, high = zero, knots[0], knots[1]
        for k in range(1, KNOTS - 1):
            knot, following = knots[k], knots[k + 1]
            above = rate >= knot
            cell, low, high = cell + (one if above else zero), knot if above else low, following if above else high
        cells[path], places[path] = np.int32(cell), (rate - low) / (high - low)


@helper
def _add_products(terms: int, rows: Floats, cells: NDArray[np.uint32], paths: int, out: Floats) -> None:
    """Add each path's products of the first `terms` rows, with each other and with the payoff, to its cells' sums."""
    for path in range(paths):
        own, payoff = out[cells[0, path], cells[1, path]], rows[_PAYOFF, path]
        on_path = (rows[0, path], rows[1, path], rows[2, path], rows[3, path], rows[4, path], rows[5, path])
        for i in range(terms):
            own[i, _PAYOFF] += on_path[i] * payoff
            for j in range(terms):
                if j >= i:
                    own[i, j] += on_path[i] * on_path[j]


@kernel
def _add_equations(
    knots: Singles, cut: float, features: Singles, variances: Singles, payoffs: Singles, gram: Floats, moments: Floats
) -> None:
    """The normal equations, with each path weighted by 1 / A1.

    On a path, each spline has only the two hat functions at the ends of its cell. So their products are summed by
    the two swaps' cells, and put in their places in the matrix at the end.
    """
    single, swaps = np.float32, len(knots)
    cells, places = scratch((2, _PATHS_AT_ONCE), np.uint32), scratch(_PATHS_AT_ONCE, single)
    rows, roots = scratch((_PAYOFF + 1, _PATHS_AT_ONCE), np.float64), scratch(_PATHS_AT_ONCE, single)
    sums = scratch((KNOTS - 1, KNOTS - 1, _PAYOFF, _PAYOFF + 1), np.float64)
    for first in range(0, features.shape[1], _PATHS_AT_ONCE):
        some = slice(first, first + _PATHS_AT_ONCE)
        values, annuities, own, entered = features[0][some], features[1][some], payoffs[0][some], payoffs[1][some]
        for path in range(len(values)):
            # Half the swap exactly at the money, or a cap and a floor would differ there.
            share = single(0.5) * (single(values[path] > single(cut)) + single(values[path] >= single(cut)))
            roots[path] = single(1) / np.sqrt(max(annuities[path], _TINY))
            rows[_PAYOFF, path] = roots[path] * (own[path] - share * entered[path])
        for swap in range(swaps):
            annuities = features[2 * swap + 1][some]
            _locate(knots[swap], features[2 * swap][some], annuities, cells[swap], places)
            for path in range(len(values)):
                size, place = np.float64(roots[path] * annuities[path]), places[path]
                rows[2 * swap, path], rows[2 * swap + 1, path] = size - size * place, size * place
        relative = variances[some]
        for path in range(len(relative)):
            rows[4, path], rows[5, path] = relative[path] * rows[0, path], relative[path] * rows[1, path]
        # With the count as a constant, the compiler unrolls the products.
        if len(variances):
            _add_products(6, rows, cells, len(values), sums)
        elif swaps == 2:
            _add_products(4, rows, cells, len(values), sums)
        else:
            _add_products(2, rows, cells, len(values), sums)
    for one in range(KNOTS - 1):
        for other in range(KNOTS - 1):
            hats = (one, one + 1, KNOTS + other, KNOTS + other + 1, 2 * KNOTS + one, 2 * KNOTS + one + 1)
            for i in range(_PAYOFF):
                moments[hats[i]] += sums[one, other, i, _PAYOFF]
                for j in range(_PAYOFF):
                    gram[hats[i], hats[j]] += sums[one, other, min(i, j), max(i, j)]


@kernel
def evaluate_splines(hinges: Hinges, fit: int, features: Reals, variances: Reals, out: Reals) -> None:
    """One fit's discounted value, and never below zero or U1, which the holder can always have."""
    real, paths = out.dtype.type, len(out)
    zero, cut, own = real(0), real(hinges.cut[fit]), scratch((2, KNOTS), out.dtype)
    for path in range(paths):
        out[path] = 0
    for spline in range(2 if len(variances) else hinges.counts[fit] - 1, -1, -1):  # h first, to scale it by v
        swap = spline % 2
        for k in range(KNOTS):
            own[0, k], own[1, k] = hinges.knots[fit, swap, k], hinges.coefficients[fit, spline, k]
        for path in range(paths if swap < hinges.counts[fit] else 0):
            value, annuity = features[2 * swap, path], features[2 * swap + 1, path]
            total = own[1, 0] * annuity + own[1, 1] * value
            for k in range(1, KNOTS - 1):
                excess = value - own[0, k] * annuity
                total += own[1, k + 1] * (excess if excess > zero else zero)
            out[path] += total
        for path in range(paths if spline == 2 else 0):
            out[path] *= variances[path]
    for path in range(paths):
        value = features[0, path]
        out[path] = max(out[path] + (value if value > cut else zero), value, zero)
