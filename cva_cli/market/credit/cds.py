"""Hazard rates from CDS par spreads or upfronts, for many names at once.

With S the survival, P the discount factor, f its forward rate and u the time since the last premium date, a CDS to T
that pays its accrued premium on default has, after integrating by parts,

    annuity = 365/360 x the integral of S P (1 - f u) dt
    protection = (1 - recovery) x [P(T) (1 - S(T)) + the integral of (1 - S) f P dt]

A quote says that protection - premium x annuity = upfront, where a par spread is the premium that needs no upfront.
The standard contract pays its first premium in full, and has the part that accrued before today paid back at once.
The annuity above is net of that.

Both legs are linear in S, so the quadrature weights serve every name with the same pillars.
f is flat within a quarter.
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
from cva_cli.market.credit.standard_dates import cash_settlement, standard_accrual_starts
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
    alike: dict[tuple[tuple[int, ...], bool], list[str]] = defaultdict(list)
    for name, curve in quoted.items():
        if curve.spreads is not None:
            alike[tuple(curve.pillars.tolist()), curve.standard_dates].append(name)
    for (pillars, standard), names in alike.items():
        pieces = _pieces(pillars, discount, calendar, standard)
        settlement = float(discount.discount(cash_settlement(calendar))[0]) if standard else 1.0
        premiums, upfronts = np.stack([_premiums_and_upfronts(quoted[name]) for name in names], axis=1)
        losses = np.array([1 - quoted[name].recovery for name in names])
        with np.errstate(all="ignore"):  # quotes that cannot be met end as NaN
            hazards, annuities, protections = _strip(pieces, premiums, upfronts * settlement, losses)
            spreads, implied_upfronts = protections / annuities, (protections - premiums * annuities) / settlement
        averages = np.cumsum(np.maximum(hazards, 0) * np.diff(pillars, prepend=0), axis=1) / pillars
        sound = (hazards >= -_ROUNDING) & (hazards <= _LARGEST_HAZARD)
        for row, (name, fits) in enumerate(zip(names, np.all(sound, axis=1), strict=True)):
            curve = quoted[name]
            if not fits:
                pillar = int(np.argmin(sound[row]))
                findings.fault(place(name, pillar), *_misfit(name, curves.pop(name), pillar, hazards[row, pillar] < 0))
            elif curve.upfronts is None:
                curves[name] = replace(curve, average_hazards=averages[row], repriced=spreads[row])
            else:
                fitted = {"average_hazards": averages[row], "spreads": spreads[row], "repriced": implied_upfronts[row]}
                curves[name] = replace(curve, **fitted)
    return curves


def protection_slopes(curve: CreditCurve, discount: Curve, calendar: Calendar) -> Floats:
    """What the buyer of each quoted CDS gains for a unit rise of each par spread: (spreads, contracts).

    A contract is worth (its par spread - its premium) x its annuity, so one at par feels only its own spread.
    """
    assert curve.spreads is not None
    count, step = len(curve.pillars), 1e-7
    pieces = _pieces(tuple(curve.pillars.tolist()), discount, calendar, curve.standard_dates)
    spreads = curve.spreads + step * np.eye(count + 1, count, -1)  # as they are, and then with each raised
    _, annuities, _ = _strip(pieces, spreads, np.zeros_like(spreads), np.full(count + 1, 1 - curve.recovery))
    values = (spreads - _premiums_and_upfronts(curve)[0]) * annuities
    return np.asarray((values[1:] - values[0]) / step)


def par_spreads(curve: CreditCurve, discount: Curve, calendar: Calendar) -> Floats:
    """The par spread to each pillar that the curve's hazard rates give: (pillars,)."""
    integrals = np.append(0, curve.average_hazards * curve.pillars)
    hazards = np.diff(integrals) / np.diff(curve.pillars, prepend=0)
    legs = []
    pieces = _pieces(tuple(curve.pillars.tolist()), discount, calendar, curve.standard_dates)
    for piece, hazard, survival in zip(pieces, hazards, np.exp(-integrals / DAYS_PER_YEAR), strict=False):
        defaulted = -np.expm1(-hazard * piece.times)
        legs.append([survival * piece.annuity @ (1 - defaulted), survival * piece.protection @ defaulted])
    annuities, protections = np.cumsum(legs, axis=0).T
    return np.asarray((1 - curve.recovery) * protections / annuities)


def _premiums_and_upfronts(curve: CreditCurve) -> tuple[Floats, Floats]:
    """What the buyer pays each year and at once, for protection to each pillar."""
    if curve.upfronts is not None:
        return np.full(len(curve.pillars), curve.upfronts.coupon), curve.upfronts.quotes
    assert curve.spreads is not None
    return curve.spreads, np.zeros(len(curve.pillars))


def _misfit(name: str, curve: CreditCurve, pillar: int, negative: bool) -> tuple[str, str]:
    """The cause and the cure of the fault of a quote that no hazard rate meets."""
    premium, upfront = (each[pillar] for each in _premiums_and_upfronts(curve))
    size = f"CDS quote of {1e4 * premium:.6g}bp" if curve.upfronts is None else f"upfront of {100 * upfront:.6g}%"
    quote = f"{name}'s {curve.labels[pillar]} {size}"
    if negative:
        return f"{quote} implies a negative hazard rate", "Raise it, or lower the quotes before it"
    cause = f"{quote} is too high for any hazard rate up to {_LARGEST_HAZARD:g}"
    return cause, "Lower it or the recovery, or raise the quotes before it"


@lru_cache(maxsize=16)
def _pieces(pillars: tuple[int, ...], discount: Curve, calendar: Calendar, standard: bool) -> list[_Piece]:
    """The quadrature weights of both legs, from each pillar to the next."""
    if standard:
        premiums = standard_accrual_starts(calendar, pillars[-1])
    else:
        premiums = calendar.advance(TODAY, Tenor(3, "M"), np.arange(pillars[-1] // 89 + 1))
    days = np.array(sorted({0, *premiums[(premiums > 0) & (premiums < pillars[-1])].tolist(), *pillars}))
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


def _strip(pieces: list[_Piece], premiums: Floats, upfronts: Floats, losses: Floats) -> tuple[Floats, Floats, Floats]:
    """Solve for one hazard rate after another (O'Kane, Modelling Single-name and Multi-name Credit Derivatives, 2008).

    premiums, upfronts: (names, pillars). Returns each piece's hazard rate, and the annuity and the protection to each
    pillar, in the same shape.
    """
    hazards, annuities, protections = np.empty((3, *premiums.shape))
    survival, annuity, protection = np.ones(len(losses)), *np.zeros((2, len(losses)))
    premium_steps, upfront_steps = (np.diff(quotes, axis=1, prepend=0) for quotes in (premiums, upfronts))
    for pillar, piece in enumerate(pieces):
        # The earlier pieces balance at the previous quote. Using that keeps the digits when little survival is left.
        extra = premium_steps[:, pillar] * annuity + upfront_steps[:, pillar]
        target = losses * piece.protection.sum() - extra / np.maximum(survival, 1e-300)
        weights = losses[:, None] * piece.protection + premiums[:, pillar, None] * piece.annuity
        hazards[:, pillar] = hazard = _solve(weights, piece.times, target)
        defaulted = -np.expm1(-hazard[:, None] * piece.times)
        annuities[:, pillar] = annuity = annuity + survival * (piece.annuity * (1 - defaulted)).sum(axis=1)
        protections[:, pillar] = protection = protection + survival * losses * (piece.protection * defaulted).sum(
            axis=1
        )
        survival = survival * np.exp(-hazard * piece.times[-1])
    return hazards, annuities, protections


def _solve(weights: Floats, times: Floats, target: Floats) -> Floats:
    """The h with sum(weights x exp(-h times)) = target in each row, by Newton's method on the logarithm.

    A row stops on its own, so its result does not depend on the others. A negative root is only shown to be negative.
    """
    hazard, moving = np.zeros(len(target)), np.ones(len(target), bool)
    terms = weights  # at a hazard rate of zero
    for _ in range(100):
        total = terms.sum(axis=1)
        step = np.log(total / target) * total / (terms * times).sum(axis=1)
        hazard = np.where(moving, hazard + step, hazard)
        moving &= (np.abs(step) > 1e-9) & (hazard > 0)
        if not moving.any():
            break
        terms = weights * np.exp(-hazard[:, None] * times)
    return np.where(moving, np.nan, hazard)
