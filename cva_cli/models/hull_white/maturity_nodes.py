"""The few maturities between which a short-rate model's bond ratio is interpolated."""

import math
from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import DAYS_PER_YEAR, Floats
from cva_cli.models.dynamics import Maturities, UnstableModelError
from cva_cli.models.hull_white.parameters import HullWhite, HullWhiteCir, decay_integral

_STENCIL = 8
_DEVIATIONS = 7.0
_NARROWEST_PANEL = 30  # days


class Fineness(NamedTuple):
    """How closely the maturity nodes are set."""

    tolerance: float  # of a bond's value, that many standard deviations out; at two it is 20,000 times smaller
    widest_panel: int  # days


FINE, ROUGH = Fineness(3e-6, 4400), Fineness(1e-3, 6600)


def _high_state_variance(model: HullWhite | HullWhiteCir, time: float) -> float:
    """A value of y at that time which few paths pass."""
    if isinstance(model, HullWhite):
        return float(model.state_variance(time))
    level = max(model.initial, model.long_run)
    # The mean of y and three standard deviations. A shock to v reaches y through both decays.
    ages = np.linspace(0, time, 33)
    slow, fast = sorted((2 * model.mean_reversion, model.reversion))
    response = np.exp(-slow * ages) * decay_integral(fast - slow, ages)
    deviation = model.volatility * math.sqrt(level * time * np.mean(response**2))
    return float(level * decay_integral(2 * model.mean_reversion, time) + 3 * deviation)


def _panel_days(model: HullWhite | HullWhiteCir, start: int, fineness: Fineness) -> int:
    """The widest panel on which Chebyshev's error bound for exp(-B x), 2 (|x| half-width / 2)^n / n!, holds."""
    reversion = model.mean_reversion
    days = min(fineness.widest_panel, int(2 * DAYS_PER_YEAR / max(abs(reversion), 1e-9)))
    while days >= _NARROWEST_PANEL:
        end = (start + days) / DAYS_PER_YEAR
        variance = _high_state_variance(model, end)
        reach = _DEVIATIONS * math.sqrt(variance) + 2 * decay_integral(reversion, end) * variance
        half_width = decay_integral(-reversion, days / DAYS_PER_YEAR) / 2
        if reach * half_width / 2 <= (fineness.tolerance * math.factorial(_STENCIL) / 2) ** (1 / _STENCIL):
            return days
        days = int(days * 0.9)
    raise UnstableModelError(
        f"rates explode within {start / DAYS_PER_YEAR:.1f} years under these parameters",
        "Lower the volatility, or bring the mean reversion into its usual range of 0 to 1",
    )


def panels(model: HullWhite | HullWhiteCir, horizon: int, fineness: Fineness) -> tuple[Maturities, Floats]:
    """Cut the maturities into panels, and interpolate in B through Chebyshev nodes on each. Also the nodes' times."""
    reversion = model.mean_reversion
    points = (1 - np.cos((np.arange(_STENCIL) + 0.5) * np.pi / _STENCIL)) / 2
    first, weights, times = [], [], list[Floats]()
    start = 0
    while start <= horizon:
        days = _panel_days(model, start, fineness)
        nodes = points * decay_integral(reversion, days / DAYS_PER_YEAR)
        offsets = nodes if abs(reversion) < 1e-100 else -np.log1p(-reversion * nodes) / reversion
        gaps = decay_integral(reversion, np.arange(days) / DAYS_PER_YEAR) - nodes[:, None]
        others = [np.delete(np.arange(_STENCIL), k) for k in range(_STENCIL)]
        weights.append(np.stack([gaps[j].prod(axis=0) / (nodes[k] - nodes[j]).prod() for k, j in enumerate(others)], 1))
        first.append(np.full(days, _STENCIL * len(times)))
        times.append(start / DAYS_PER_YEAR + offsets)
        start += days
    maturities = Maturities(np.concatenate(first)[: horizon + 1], np.concatenate(weights)[: horizon + 1])
    return maturities, np.concatenate(times)
