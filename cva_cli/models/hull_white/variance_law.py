"""At-the-money options under CIR variance, as a weighted sum of a few Hull-White prices.

Given the variance path the model is Hull-White with y = integral of v(s) exp(-2 a (T - s)) ds, so a price is E[C(y)].
At the money C(y) = sqrt(y) g(y), where g is smooth: for one bond it is a mixture of exp(-r y) with r up to B^2 / 8.
The rule built here is exact for a few r that span this range. Their means follow from L(u) = E[exp(-u y)]:

    E[sqrt(y) exp(-r y)] = integral over u > 0 of (L(r) - L(r + u)) u^(-3/2) du / (2 sqrt(pi))

No density is needed, so the rule holds from no volatility of variance to far past the Feller condition.
"""

from dataclasses import replace

import numpy as np

from cva_cli.base.arrays import Floats
from cva_cli.models.hull_white.parameters import HullWhiteCir, decay_integral

_FEWEST_NODES, _MOST_NODES = 6, 40
_STEPS = 128
_LOG_STEP = 0.6
_ARGUMENTS = np.exp(np.arange(-14.0, 32.0, _LOG_STEP))  # u, in units of 1 / the reach of y


def variance_rule(model: HullWhiteCir, expiries: Floats, loading: float) -> tuple[Floats, Floats]:
    """Values of y and their weights, both (expiries, nodes), for options on bonds whose B is at most `loading`."""
    model = replace(model, initial=max(model.initial, 1e-60))  # so that y has a size
    reach = _reach(model, expiries)[:, None]
    # Where y has a very long tail, g falls off inside it. The nodes then thin out geometrically, and there are more.
    highest = max(float(reach.max()) * loading**2 / 8, 2.5)
    count = min(_FEWEST_NODES + int(2.5 * np.log(highest / 2.5)), _MOST_NODES)
    nodes = np.expm1(np.log1p(highest) * np.sin(np.pi / 2 * (np.arange(count) + 0.5) / count) ** 2) / highest
    rates = np.expm1(np.linspace(0, np.log1p(highest), count))
    arguments = rates[:, None] + np.append(0.0, _ARGUMENTS)
    transform = np.exp(_log_transform(model, expiries, arguments.ravel() / reach)).reshape(-1, *arguments.shape)
    # The trapezoid rule in log u. Past either end its terms fall off geometrically.
    widths = _LOG_STEP / (2 * np.sqrt(np.pi * _ARGUMENTS))
    widths[[0, -1]] /= -np.expm1(-_LOG_STEP / 2)
    means = (transform[:, :, :1] - transform[:, :, 1:]) @ widths
    weights = np.linalg.solve(np.sqrt(nodes) * np.exp(-np.outer(rates, nodes)), means.T).T
    return reach * nodes, weights


def _reach(model: HullWhiteCir, expiries: Floats) -> Floats:
    """A value of y (expiries,) that covers most of its law, from its first two cumulants."""
    memory = decay_integral(2 * model.mean_reversion, expiries)
    small = 1e-3 / (max(model.initial, model.long_run) * memory + (model.volatility * memory) ** 2)
    once, twice = _log_transform(model, expiries, np.outer(small, [1.0, 2.0])).T
    mean, variance = -once / small, np.maximum(twice - 2 * once, 0.0) / small**2
    return np.asarray(1.5 * mean + 3 * np.sqrt(variance) + 20 * variance / mean)


def _log_transform(model: HullWhiteCir, expiries: Floats, arguments: Floats) -> Floats:
    """log L at `arguments` (expiries, points). It is -initial b - reversion long_run (integral of b), where

    db/ds = u exp(-2 a s) - reversion b - volatility^2 b^2 / 2, b(0) = 0, and s runs back from the expiry.
    Each step holds the first term at its mean, and is then solved exactly.
    """
    reversion = max(model.reversion, 1e-9)  # keeps the step's formula clear of 0 / 0
    half_square = model.volatility**2 / 2
    times = np.outer(np.linspace(0, 1, _STEPS + 1) ** 1.5, expiries)[:, :, None]
    lengths = np.diff(times, axis=0)
    loads = np.diff(decay_integral(2 * model.mean_reversion, times), axis=0) / lengths
    loading, integral = np.zeros_like(arguments), np.zeros_like(arguments)
    for length, load in zip(lengths, loads, strict=True):
        source = arguments * load
        speed = np.sqrt(reversion**2 + 4 * half_square * source)
        span = -np.expm1(-speed * length) / speed
        limit = 2 * source / (reversion + speed)
        gap = (loading - limit) * span
        integral += limit * length + (np.log1p(half_square * gap) / half_square if half_square > 1e-100 else gap)
        loading = (source * span + loading * (1 - (speed + reversion) * span / 2)) / (1 + half_square * gap)
    return -model.initial * loading - reversion * model.long_run * integral
