"""European options on zero-coupon flows under Hull-White: Jamshidian's formula, for flows of any sign.

Under the expiry's forward measure, flows worth c_i today are worth V(z) = sum c_i exp(-s_i z - s_i^2 / 2) in today's
money, where z is standard normal and s_i = B(expiry, t_i) sqrt(y(expiry)). The part of E[V] that lies above a root r is
sum c_i N(-r - s_i), so E[max(V, 0)] adds that term where V turns positive and takes it away where V turns negative.
A swap has one root, which is Jamshidian's case; flows of mixed signs may have several.

Source: Jamshidian, An Exact Bond Option Formula (1989).
"""

import numpy as np

from cva_cli.base.arrays import Floats
from cva_cli.models.black import normal_cdf
from cva_cli.models.hull_white.parameters import HullWhite, decay_integral

_REACH = 8.0  # a root more standard deviations out than this moves no price
_CORE = np.linspace(-_REACH, _REACH, 97)
_TAIL = np.linspace(1, 0, 16, endpoint=False)
_REFINEMENTS = 6  # the price is stationary in a root, so its error is the square of the root's


def flows_option(model: HullWhite, expiry: float, times: Floats, values: Floats) -> float:
    """Today's price of the right at `expiry` to the flows at `times` whose values today are `values` (flows,)."""
    if not len(times):
        return 0.0
    deviations = decay_integral(model.mean_reversion, times - expiry) * np.sqrt(model.state_variance(expiry))
    return float(positive_parts(deviations[None], values[None])[0])


def positive_parts(deviations: Floats, values: Floats) -> Floats:
    """E[max(V, 0)] (options,), from s and c (options, flows). A row may be padded with values of zero."""
    return np.asarray(np.maximum((exercise_shares(deviations, values) * values).sum(axis=1), 0.0))


def exercise_shares(deviations: Floats, values: Floats) -> Floats:
    """The share of each flow's value that is in E[max(V, 0)], which is also its derivative: (options, flows)."""
    # Flow i has its weight around z = -s_i, so the search reaches that much further down.
    tail = -_REACH - np.maximum(deviations.max(axis=1, keepdims=True), 0) * _TAIL
    grid = np.hstack([tail, np.broadcast_to(_CORE, (len(values), len(_CORE)))])
    positive = _scaled_value(deviations, values, grid) > 0
    option, cell = np.nonzero(positive[:, 1:] != positive[:, :-1])
    roots = _roots(deviations[option], values[option], grid[option, cell], grid[option, cell + 1])
    above = normal_cdf(-roots[:, None] - deviations[option])
    shares = positive[:, :1] * np.ones(values.shape)
    np.add.at(shares, option, np.where(positive[option, cell, None], -above, above))
    return shares


def _scaled_value(deviations: Floats, values: Floats, states: Floats) -> Floats:
    """V at `states` (options, points), divided by its largest exponential so that nothing overflows."""
    slopes = deviations[:, :, None]
    exponents = np.where(values == 0, -1e300, -(deviations**2) / 2)[:, :, None] - slopes * states[:, None, :]
    exponents -= exponents.max(axis=1, keepdims=True)
    return np.asarray(values[:, None, :] @ np.exp(exponents, out=exponents))[:, 0]


def _roots(deviations: Floats, values: Floats, low: Floats, high: Floats) -> Floats:
    """The root of V in each bracket (roots,), by false position. A midpoint at each step keeps it from stalling."""
    rows = np.arange(len(low))
    guess = (low + high) / 2
    for _ in range(_REFINEMENTS):
        states = np.sort(np.stack([low, guess, (low + high) / 2, high], axis=1))
        heights = _scaled_value(deviations, values, states)
        cell = np.argmax((heights[:, 1:] > 0) != (heights[:, :-1] > 0), axis=1)
        low, high = states[rows, cell], states[rows, cell + 1]
        left, right = np.abs(heights[rows, cell]), np.abs(heights[rows, cell + 1])
        guess = low + (high - low) * left / np.maximum(left + right, 1e-300)
    return guess
