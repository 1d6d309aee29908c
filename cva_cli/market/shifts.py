"""Bumped and stressed markets. Each function returns new objects, or raises InputError at the caller's place."""

from dataclasses import replace

import numpy as np

from cva_cli.base.arrays import Floats, Integers
from cva_cli.base.errors import Findings, Place, refusal
from cva_cli.inputs.schemas.scenarios_file import ScenarioSpec, ShiftSpec
from cva_cli.market.credit.cds import bootstrap_credit
from cva_cli.market.credit.survival import FLAT, CreditCurve
from cva_cli.market.dates.pillars import Points, sorted_points
from cva_cli.market.market import Market
from cva_cli.market.rates.rate_curves import OVERFLOW

_CURE = "Use a smaller or smoother shift"


def shift_rates(market: Market, shifts: dict[str, Floats], place: Place) -> Market:
    """Add to the zero rates at the named curves' pillars. Other curves and the CDS quotes stay put."""
    moved = _with_rates(market, shifts, place)
    return replace(moved, credit=_refit(moved, market.credit, place)) if market.discount_name in shifts else moved


def shift_credit(market: Market, name: str, spread_shifts: Floats, recovery_shift: float, place: Place) -> CreditCurve:
    """Add to a name's spread at each pillar, and to its recovery."""
    curve = market.credit[name]
    recovery = curve.recovery + recovery_shift
    # A total recovery leaves no loss for a CDS to pay, so its quotes cannot be met.
    if not 0 <= recovery <= 1 or (recovery == 1 and curve.spreads is not None):
        raise refusal(place, f"the recovery of {name} moves to {recovery:.2%}", "Keep it from 0 to below 100%")
    return _refit(market, {name: replace(_with_spreads(curve, spread_shifts), recovery=recovery)}, place)[name]


def stress_market(market: Market, scenario: ScenarioSpec, place: Place) -> Market:
    """Apply a scenario's rates and credit spreads."""
    if scenario.rates is None and scenario.credit_spreads is None:
        return market
    if (rates := scenario.rates) is not None:
        points = _points(rates, market, place)
        shifts = {name: _shifts(rates, points, c.pillars, c.zero_rates) for name, c in market.curves.items()}
        market = _with_rates(market, shifts, place)
    credit = dict(market.credit)
    if (spreads := scenario.credit_spreads) is not None:
        points = _points(spreads, market, place)
        for name, curve in market.credit.items():
            if points is not None and curve.labels == FLAT:
                hazards = np.full(len(points.days), curve.average_hazards[0])
                curve = CreditCurve(curve.recovery, points.days, points.labels, hazards)
            levels = curve.average_hazards * (1 - curve.recovery) if curve.spreads is None else curve.spreads
            credit[name] = _with_spreads(curve, _shifts(spreads, points, curve.pillars, levels))
    return replace(market, credit=_refit(market, credit, place))


def _points(spec: ShiftSpec, market: Market, place: Place) -> Points | None:
    """A shift's pillars in order, or None if it is the same at all of them."""
    return sorted_points(spec.shift, market.calendar, lambda _: place) if isinstance(spec.shift, dict) else None


def _shifts(spec: ShiftSpec, points: Points | None, pillars: Integers, levels: Floats) -> Floats:
    """The move at each of a curve's pillars. Shifts by pillar are linear in between and flat outside."""
    if points is not None:
        return np.interp(pillars, points.days, points.values)
    return np.full(len(pillars), spec.shift) if spec.scale is None else (spec.scale - 1) * levels


def _with_rates(market: Market, shifts: dict[str, Floats], place: Place) -> Market:
    """The market with shifts added to the named curves' zero rates, and nothing else changed."""
    curves = dict(market.curves)
    for name, shift in shifts.items():
        curves[name] = replace(curves[name], zero_rates=curves[name].zero_rates + shift, repricing=())
        if curves[name].overflows():
            raise refusal(place, f"once {name} is shifted, {OVERFLOW}", _CURE)
    return replace(market, curves=curves, discount=curves[market.discount_name])


def _with_spreads(curve: CreditCurve, shifts: Floats) -> CreditCurve:
    """A credit curve with shifted spreads, yet to be fitted.

    Without CDS quotes, the spread is taken to be the average hazard rate x (1 - recovery).
    """
    if curve.spreads is None:
        return replace(curve, average_hazards=curve.average_hazards + shifts / (1 - curve.recovery))
    return replace(curve, spreads=curve.spreads + shifts)


def _refit(market: Market, credit: dict[str, CreditCurve], place: Place) -> dict[str, CreditCurve]:
    """Bootstrap shifted credit curves on the market's discount curve, and refuse negative hazard rates."""
    findings = Findings()
    for name, curve in credit.items():
        if curve.spreads is None:
            rising = np.diff(curve.average_hazards * curve.pillars, prepend=0) < -1e-9
            if rising.any():
                label = curve.labels[int(np.argmax(rising))]
                findings.fault(place, f"{name} has a negative hazard rate at its {label} pillar", _CURE)
    fitted = bootstrap_credit(credit, market.discount, market.calendar, lambda *_: place, findings)
    findings.faults = [replace(fault, cause=f"after the shift, {fault.cause}", cure=_CURE) for fault in findings.faults]
    findings.stop_on_faults()
    return fitted
