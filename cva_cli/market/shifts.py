"""Bumped markets. Each function returns new objects, or raises InputError at the caller's place."""

from dataclasses import replace

import numpy as np

from cva_cli.base.arrays import Floats
from cva_cli.base.errors import Findings, Place, refusal
from cva_cli.market.credit.cds import bootstrap_credit
from cva_cli.market.credit.survival import CreditCurve
from cva_cli.market.market import Market
from cva_cli.market.rates.rate_curves import OVERFLOW

BASIS_POINT, FX_STEP = 1e-4, 0.01  # the bumps of the sensitivities
SHIFT_CURE = "Use a smaller or smoother shift"


def shift_rates(market: Market, shifts: dict[str, Floats], place: Place) -> Market:
    """Add to the zero rates at the named curves' pillars. Other curves, FX spot and CDS quotes stay put."""
    moved = with_rates(market, shifts, place)
    return replace(moved, credit=refit_credit(moved, market.credit, place)) if market.discount_name in shifts else moved


def shift_fx(market: Market, currency: str, factor: float) -> Market:
    """Multiply a currency's price against every other by `factor`. The curves and the others' prices stay put."""
    spots = tuple(
        spot._replace(rate=spot.rate * factor ** ((spot.base == currency) - (spot.quote == currency)))
        for spot in market.fx.spots
    )
    return replace(market, fx=replace(market.fx, spots=spots).priced_on(market.discount_curves))


def shift_credit(market: Market, name: str, spread_shifts: Floats, recovery_shift: float, place: Place) -> CreditCurve:
    """Add to a name's spread at each pillar, and to its recovery."""
    curve = market.credit[name]
    recovery = curve.recovery + recovery_shift
    # A total recovery leaves no loss for a CDS to pay, so its quotes cannot be met.
    if not 0 <= recovery <= 1 or (recovery == 1 and curve.spreads is not None):
        raise refusal(place, f"the recovery of {name} moves to {recovery:.2%}", "Keep it from 0 to below 100%")
    return refit_credit(market, {name: replace(with_spreads(curve, spread_shifts), recovery=recovery)}, place)[name]


def with_rates(market: Market, shifts: dict[str, Floats], place: Place) -> Market:
    """The market with shifts added to the named curves' zero rates. Every quote of FX and credit stays put."""
    curves = dict(market.curves)
    for name, shift in shifts.items():
        curves[name] = replace(curves[name], zero_rates=curves[name].zero_rates + shift, repricing=())
        if curves[name].overflows():
            raise refusal(place, f"once {name} is shifted, {OVERFLOW}", SHIFT_CURE)
    moved = replace(market, curves=curves, discount=curves[market.discount_name])
    return replace(moved, fx=market.fx.priced_on(moved.discount_curves))


def with_spreads(curve: CreditCurve, shifts: Floats) -> CreditCurve:
    """A credit curve with shifted spreads, yet to be fitted.

    Upfronts give way to the par spreads that they imply, so that a basis point means the same for every name.
    Without CDS quotes, the spread is taken to be the average hazard rate x (1 - recovery).
    """
    if curve.spreads is None:
        return replace(curve, average_hazards=curve.average_hazards + shifts / (1 - curve.recovery))
    return replace(curve, spreads=curve.spreads + shifts, upfronts=None) if shifts.any() else curve


def refit_credit(market: Market, credit: dict[str, CreditCurve], place: Place) -> dict[str, CreditCurve]:
    """Bootstrap shifted credit curves on the market's discount curve, and refuse negative hazard rates."""
    findings = Findings()
    for name, curve in credit.items():
        if curve.spreads is None:
            rising = np.diff(curve.average_hazards * curve.pillars, prepend=0) < -1e-9
            if rising.any():
                label = curve.labels[int(np.argmax(rising))]
                findings.fault(place, f"{name} has a negative hazard rate at its {label} pillar", SHIFT_CURE)
    fitted = bootstrap_credit(credit, market.discount, market.calendar, lambda *_: place, findings)
    findings.faults = [
        replace(fault, cause=f"after the shift, {fault.cause}", cure=SHIFT_CURE) for fault in findings.faults
    ]
    findings.stop_on_faults()
    return fitted
