"""Interpolation of y(t) = -log P(0, t), the integral of the forward rate.

Each method takes the nodes' times and integrals, both (nodes,) and starting with 0, and times up to the last node.
It returns y at those times and the forward rate at the last node, which every curve keeps from there on.
"""

from collections.abc import Callable

import numpy as np

from cva_cli.base.arrays import Floats, Integers
from cva_cli.inputs.schemas.curves import Interpolation


def interpolate(method: Interpolation, nodes: Floats, integrals: Floats, times: Floats) -> Floats:
    """y at any times, with a flat forward rate beyond the last node."""
    inside = np.minimum(times, nodes[-1])
    values, last_forward = _METHODS[method](nodes, integrals, inside)
    return np.asarray(values + last_forward * (times - inside))


def _log_linear(nodes: Floats, integrals: Floats, times: Floats) -> tuple[Floats, float]:
    """y is linear between nodes, so the forward rate is flat there."""
    return np.interp(times, nodes, integrals), (integrals[-1] - integrals[-2]) / (nodes[-1] - nodes[-2])


def _linear_zero(nodes: Floats, integrals: Floats, times: Floats) -> tuple[Floats, float]:
    """The zero rate y / t is linear between nodes."""
    rates = _zero_rates(nodes, integrals)
    slope = (rates[-1] - rates[-2]) / (nodes[-1] - nodes[-2])
    return np.interp(times, nodes, rates) * times, rates[-1] + nodes[-1] * slope


def _cubic_zero(nodes: Floats, integrals: Floats, times: Floats) -> tuple[Floats, float]:
    """The zero rate is a natural cubic spline (Press et al., Numerical Recipes, section 3.3).

    It is solved here because importing scipy would take longer than a small run.
    """
    rates, widths = _zero_rates(nodes, integrals), np.diff(nodes)
    slopes = np.diff(rates) / widths
    # The second derivatives m solve w[i-1] m[i-1] + 2 (w[i-1] + w[i]) m[i] + w[i] m[i+1] = 6 (slope[i] - slope[i-1]).
    diagonal, right, curvature = 2 * (widths[:-1] + widths[1:]), 6 * np.diff(slopes), np.zeros(len(nodes))
    for i in range(1, len(diagonal)):
        factor = widths[i] / diagonal[i - 1]
        diagonal[i] -= factor * widths[i]
        right[i] -= factor * right[i - 1]
    for i in reversed(range(len(diagonal))):
        curvature[i + 1] = (right[i] - widths[i + 1] * curvature[i + 2]) / diagonal[i]
    piece, x = _locate(nodes, times)
    bend = x * (1 - x) * ((2 - x) * curvature[piece] + (1 + x) * curvature[piece + 1]) * widths[piece] ** 2 / 6
    last_slope = slopes[-1] + widths[-1] * curvature[-2] / 6
    return (np.interp(times, nodes, rates) - bend) * times, rates[-1] + nodes[-1] * last_slope


def _monotone_convex(nodes: Floats, integrals: Floats, times: Floats) -> tuple[Floats, float]:
    """The monotone convex method, without the collar that keeps forwards positive.

    Source: Hagan and West, Interpolation Methods for Curve Construction, Applied Mathematical Finance 13 (2006).
    On a piece the forward is its mean plus g(x), 0 <= x <= 1, where g runs from g0 to g1 and integrates to zero.
    """
    widths = np.diff(nodes)
    means = np.diff(integrals) / widths
    if len(means) == 1:
        return _log_linear(nodes, integrals, times)
    inner = (widths[:-1] * means[1:] + widths[1:] * means[:-1]) / (widths[:-1] + widths[1:])
    forwards = np.concatenate([[1.5 * means[0] - inner[0] / 2], inner, [1.5 * means[-1] - inner[-1] / 2]])
    g0, g1 = forwards[:-1] - means, forwards[1:] - means
    # Where a single parabola would overshoot, g is two parabolas that meet, flat, at the point (turn, level).
    late, early = np.abs(g1) > 2 * np.abs(g0), np.abs(g0) > 2 * np.abs(g1)
    same_sign = g0 * g1 > 0
    with np.errstate(all="ignore"):  # the cases that are not chosen may divide by zero
        turn = np.select([same_sign, late, early], [g1 / (g0 + g1), (g1 + 2 * g0) / (g1 - g0), 3 * g1 / (g1 - g0)])
        level = np.select([same_sign, late, early], [-g0 * g1 / (g0 + g1), g0, g1])
    piece, x = _locate(nodes, times)
    g0, g1, turn, level = g0[piece], g1[piece], turn[piece], level[piece]
    before = turn - np.maximum(turn - x, 0) ** 3 / np.maximum(turn**2, 1e-300)
    after = np.maximum(x - turn, 0) ** 3 / np.maximum((1 - turn) ** 2, 1e-300)
    two_parabolas = level * x + ((g0 - level) * before + (g1 - level) * after) / 3
    one_parabola = x * (1 - x) * (g0 * (1 - x) - g1 * x)
    excess = np.where((same_sign | late | early)[piece], two_parabolas, one_parabola)
    return np.interp(times, nodes, integrals) + widths[piece] * excess, forwards[-1]


def _zero_rates(nodes: Floats, integrals: Floats) -> Floats:
    """The zero rate at each node. Time zero takes the first pillar's."""
    rates = integrals[1:] / nodes[1:]
    return np.append(rates[0], rates)


def _locate(nodes: Floats, times: Floats) -> tuple[Integers, Floats]:
    """Each time's piece, and how far along it is, from 0 to 1."""
    piece = np.searchsorted(nodes[1:-1], times, "right")
    return piece, (times - nodes[piece]) / (nodes[piece + 1] - nodes[piece])


_METHODS: dict[Interpolation, Callable[[Floats, Floats, Floats], tuple[Floats, float]]] = {
    "log_linear": _log_linear,
    "linear_zero": _linear_zero,
    "cubic_zero": _cubic_zero,
    "monotone_convex": _monotone_convex,
}
