"""The basic approach to CVA capital. With SCVA each counterparty's own capital, and SNH, IH and HMA from hedges,

    K = sqrt((rho sum(SCVA - SNH) - IH)^2 + (1 - rho^2) sum((SCVA - SNH)^2) + sum(HMA))

The reduced version is a scalar times K without hedges. The full one blends that with K with them.
Source: Basel Committee on Banking Supervision, the Basel Framework, MAR50.13 to MAR50.26.
"""

from typing import NamedTuple

import numpy as np

from cva_cli.analytics.capital.parameters import Parameters
from cva_cli.base.arrays import Floats


class Protection(NamedTuple):
    """What CDS hedges add to the formula."""

    single_names: Floats  # SNH: (counterparties,)
    misalignment: Floats  # HMA: (counterparties,)
    indices: float  # IH

    @staticmethod
    def none(count: int) -> "Protection":
        return Protection(np.zeros(count), np.zeros(count), 0.0)


class Allocation(NamedTuple):
    """Capital, split by Euler's rule: each share is the rise in capital as that position is scaled up."""

    by_counterparty: Floats  # with the hedges that are on it
    other_hedges: float

    @property
    def total(self) -> float:
        return float(self.by_counterparty.sum() + self.other_hedges)


def discounted_maturities(years: Floats, parameters: Parameters) -> Floats:
    """M x DF, where the supervisory discount factor is DF = (1 - exp(-r M)) / (r M)."""
    return np.asarray(-np.expm1(-parameters.discount_rate * years) / parameters.discount_rate)


def ba_cva(standalone: Floats, protection: Protection | None, parameters: Parameters) -> Allocation:
    """From each counterparty's SCVA. It is the full version if there is `protection`, and otherwise the reduced one."""
    shares, of_indices = np.zeros(len(standalone)), 0.0
    for weight, hedges in _blend(len(standalone), protection, parameters):
        size, slopes, systematic = _terms(standalone, hedges, parameters)
        if size:
            shares += weight * ((standalone - hedges.single_names) * slopes + hedges.misalignment) / size
            of_indices -= weight * hedges.indices * systematic / size
    return Allocation(shares, of_indices)


def ba_cva_changes(before: Floats, after: Floats, protection: Protection | None, parameters: Parameters) -> Floats:
    """The change in the book's capital as SCVA moves, split exactly among the counterparties that move.

    K^2 is quadratic, so its change is each move times the mean slope. That over K before + K after is K's change.
    """
    changes = np.zeros(len(before))
    for weight, hedges in _blend(len(before), protection, parameters):
        (old, old_slopes, _), (new, new_slopes, _) = (_terms(side, hedges, parameters) for side in (before, after))
        if old + new:
            changes += weight * (after - before) * (old_slopes + new_slopes) / (old + new)
    return changes


def _blend(count: int, protection: Protection | None, parameters: Parameters) -> list[tuple[float, Protection]]:
    """The weight of each K in the capital, with the hedges that it counts."""
    scalar, unhedged = parameters.discount_scalar, parameters.unhedged_share
    if protection is None:
        return [(scalar, Protection.none(count))]
    return [(scalar * unhedged, Protection.none(count)), (scalar * (1 - unhedged), protection)]


def _terms(standalone: Floats, hedges: Protection, parameters: Parameters) -> tuple[float, Floats, float]:
    """K; half the derivative of K^2 in each SCVA; and the systematic term, before it is squared."""
    rho, net = parameters.systematic_correlation, standalone - hedges.single_names
    systematic = float(rho * net.sum() - hedges.indices)
    size = np.sqrt(systematic**2 + (1 - rho**2) * (net @ net) + hedges.misalignment.sum())
    return float(size), rho * systematic + (1 - rho**2) * net, systematic
