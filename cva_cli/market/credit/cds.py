"""Hazard rates from CDS par spreads, for many names at once.

With S the survival, P the discount factor, f its forward rate and u the time since the last premium date, a CDS to T
that pays its accrued premium on default has, after integrating by parts,

    annuity = 365/360 x the integral of S P (1 - f u) dt
    protection = (1 - recovery) x [P(T) (1 - S(T)) + the integral of (1 - S) f P dt]

Both are linear in S, so the quadrature weights serve every name with the same pillars. f is flat within a quarter.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import DAYS_PER_YEAR, Floats
from cva_cli.base.errors import Findings, Place
from cva_cli.inputs.schemas.values import Tenor
from cva_cli.market.credit.survival import CreditCurve
from cva_cli.market.dates.calendar import TODAY, Calendar
from cva_cli.market.rates.curve import Curve

_LARGEST_HAZARD = 100.0
_ROUNDING = 1e-12

# Eight Gauss-Legendre points on [0, 1], by Golub and Welsch, and then the end of the interval with no weight.
_BAND = np.diag(np.arange(1, 8) / np.sqrt(4 * np.arange(1, 8) ** 2 - 1), -1)
_ROOTS, _VECTORS = np.linalg.eigh(_BAND)
_POINTS, _WEIGHTS = np.append((_ROOTS + 1) / 2, 1.0), np.append(_VECTORS[0] ** 2, 0.0)


class _Piece(NamedTuple):
    """The quadrature from one pillar to the next, per unit of survival at its start. All are (points,).

    With e = exp(-hazard x times), it adds sum(annuity x e) to the annuity and
    (1 - recovery) x sum(protection x (1 - e)) to the protection.
    """

    times: Floats
    annuity: Floats
    protection: Floats


def bootstrap_credit(
    quoted: Mapping[str, CreditCurve],
    discount: Curve,
    calendar: Calendar,
    place: Callable[[str, int], Place],
    findings: Findings,
) -> dict[str, CreditCurve]:
    """Fit every curve that has spreads. One that cannot be fitted is left out, with a fault at place(name, pillar)."""
    curves = dict(quoted)
    alike: dict[tuple[int, ...], dict[str, Floats]] = defaultdict(dict)
    for name, curve in quoted.items():
        if curve.spreads is not None:
            alike[tuple(curve.pillars.tolist())][name] = curve.spreads
    for pillars, spreads in alike.items():
        pieces = _pieces(pillars, discount, calendar)
        losses = np.array([1 - quoted[name].recovery for name in spreads])
        with np.errstate(all="ignore"):  # quotes that cannot be met end as NaN
            hazards, repriced = _strip(pieces, np.array(list(spreads.values())), losses)
        averages = np.cumsum(np.maximum(hazards, 0) * np.diff(pillars, prepend=0), axis=1) / pillars
        sound = (hazards >= -_ROUNDING) & (hazards <= _LARGEST_HAZARD)
        for row, name in enumerate(spreads):
            if sound[row].all():
                curves[name] = replace(quoted[name], average_hazards=averages[row], repriced=repriced[row])
                continue
            pillar = int(np.argmin(sound[row]))
            quote = f"{name}'s {curves.pop(name).labels[pillar]} CDS quote of {1e4 * spreads[name][pillar]:.6g}bp"
            if hazards[row, pillar] < 0:
                cause, cure = f"{quote} implies a negative hazard rate", "Raise it, or lower the quotes before it"
            else:
                cause = f"{quote} is too high for any hazard rate up to {_LARGEST_HAZARD:g}"
                cure = "Lower it or the recovery, or raise the quotes before it"
            findings.fault(place(name, pillar), cause, cure)
    return curves


@lru_cache(maxsize=16)
def _pieces(pillars: tuple[int, ...], discount: Curve, calendar: Calendar) -> list[_Piece]:
    """The quadrature weights of both legs, from each pillar to the next."""
    premiums = calendar.advance(TODAY, Tenor(3, "M"), np.arange(pillars[-1] // 89 + 1))
    days = np.array(sorted({*premiums[premiums < pillars[-1]].tolist(), *pillars}))
    integral = discount.integral(days)
    starts, widths = days[:-1, None] / DAYS_PER_YEAR, np.diff(days)[:, None] / DAYS_PER_YEAR
    forwards, elapsed = np.diff(integral)[:, None] / widths, widths * _POINTS  # (intervals, points)
    factors = np.exp(-integral[:-1, None] - forwards * elapsed)
    accrued = starts - premiums[np.searchsorted(premiums, days[:-1], "right") - 1, None] / DAYS_PER_YEAR + elapsed
    annuity = widths * _WEIGHTS * factors * (1 - forwards * accrued) * DAYS_PER_YEAR / 360
    protection = widths * _WEIGHTS * factors * forwards
    stops = np.searchsorted(days, pillars)
    protection[stops - 1, -1] = factors[stops - 1, -1]
    pieces = []
    for first, stop in zip([0, *stops[:-1]], stops, strict=True):
        times = starts[first:stop] - starts[first] + elapsed[first:stop]
        pieces.append(_Piece(times.ravel(), annuity[first:stop].ravel(), protection[first:stop].ravel()))
    return pieces


def _strip(pieces: list[_Piece], spreads: Floats, losses: Floats) -> tuple[Floats, Floats]:
    """Solve for one hazard rate after another (O'Kane, Modelling Single-name and Multi-name Credit Derivatives, 2008).

    spreads: (names, pillars). Returns each piece's hazard rate and the repriced spreads, in the same shape.
    """
    hazards, repriced = np.empty_like(spreads), np.empty_like(spreads)
    survival, annuity, protection, previous = np.ones(len(losses)), *np.zeros((3, len(losses)))
    for pillar, piece in enumerate(pieces):
        spread = spreads[:, pillar]
        # The earlier pieces balance at the previous spread. Using that keeps the digits when little survival is left.
        target = losses * piece.protection.sum() + (previous - spread) * annuity / np.maximum(survival, 1e-300)
        weights = losses[:, None] * piece.protection + spread[:, None] * piece.annuity
        hazards[:, pillar] = hazard = _solve(weights, piece.times, target)
        defaulted = -np.expm1(-hazard[:, None] * piece.times)
        annuity = annuity + survival * (piece.annuity * (1 - defaulted)).sum(axis=1)
        protection = protection + survival * losses * (piece.protection * defaulted).sum(axis=1)
        repriced[:, pillar] = protection / annuity
        survival, previous = survival * np.exp(-hazard * piece.times[-1]), spread
    return hazards, repriced


def _solve(weights: Floats, times: Floats, target: Floats) -> Floats:
    """The h with sum(weights x exp(-h times)) = target in each row, by Newton's method on the logarithm.

    A row stops on its own, so its result does not depend on the others. A negative root is only shown to be negative.
    """
    hazard, moving = np.zeros(len(target)), np.ones(len(target), bool)
    for _ in range(100):
        terms = weights * np.exp(-hazard[:, None] * times)
        total = terms.sum(axis=1)
        step = np.log(total / target) * total / (terms * times).sum(axis=1)
        hazard = np.where(moving, hazard + step, hazard)
        moving &= (np.abs(step) > 1e-9) & (hazard > 0)
        if not moving.any():
            break
    return np.where(moving, np.nan, hazard)
