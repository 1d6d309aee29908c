"""Bumped and stressed markets. Each function returns new objects, or raises InputError at the caller's place."""

from dataclasses import replace

import numpy as np

from cva_cli.base.arrays import DAYS_PER_YEAR, Floats, Integers
from cva_cli.base.errors import Findings, Place, refusal
from cva_cli.inputs.schemas.currencies import split_pair
from cva_cli.inputs.schemas.scenarios_file import ScenarioSpec, ShiftSpec
from cva_cli.market.credit.cds import bootstrap_credit
from cva_cli.market.credit.survival import FLAT, CreditCurve
from cva_cli.market.dates.pillars import Points, sorted_points
from cva_cli.market.funding import Funding
from cva_cli.market.market import Market
from cva_cli.market.rates.curve import Curve
from cva_cli.market.rates.rate_curves import OVERFLOW

BASIS_POINT, FX_STEP = 1e-4, 0.01  # the bumps of the sensitivities
_CURE = "Use a smaller or smoother shift"


def shift_rates(market: Market, shifts: dict[str, Floats], place: Place) -> Market:
    """Add to the zero rates at the named curves' pillars. Other curves, FX spot and CDS quotes stay put."""
    moved = with_rates(market, shifts, place)
    return replace(moved, credit=_refit(moved, market.credit, place)) if market.discount_name in shifts else moved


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
    return _refit(market, {name: replace(_with_spreads(curve, spread_shifts), recovery=recovery)}, place)[name]


def stress_market(market: Market, scenario: ScenarioSpec, place: Place) -> Market:
    """Apply a scenario's FX rates, interest rates and spreads, and check every currency that it names."""
    _check_currencies(market, scenario, place)
    for name, move in scenario.fx.items():
        currency = _moved_currency(market, name)
        market = shift_fx(market, currency, move.scale if name.startswith(currency) else 1 / move.scale)
    if scenario.funding_spreads is not None:
        market = replace(market, funding=_stressed_funding(market, scenario.funding_spreads, place))
    if scenario.rates is None and scenario.credit_spreads is None:
        return market
    shifts = {}
    for name, rate_curve in market.curves.items():
        if (rates := scenario.rates_of(market.curve_currencies[name])) is not None:
            shifts[name] = _shifts(rates, _points(rates, market, place), rate_curve.pillars, rate_curve.zero_rates)
    market = with_rates(market, shifts, place)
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


def _stressed_funding(market: Market, spec: ShiftSpec, place: Place) -> Funding:
    """Both spreads move alike. A shift by pillar adds its pillars to theirs, so that none of its shape is lost."""
    if market.funding is None:
        raise refusal(place, "funding_spreads has nothing to move", "Add funding to the market file, or remove it")
    points, curves = _points(spec, market, place), []
    for name, curve in market.funding._asdict().items():
        if points is not None:
            labels = dict(zip(points.days.tolist(), points.labels, strict=True))
            labels |= zip(curve.pillars.tolist(), curve.labels, strict=True) if curve.labels != FLAT else ()
            days = np.array(sorted(labels))
            curve = Curve(days, tuple(labels[day] for day in days), curve.integral(days) * DAYS_PER_YEAR / days)
        spreads = curve.zero_rates + _shifts(spec, points, curve.pillars, curve.zero_rates)
        if (np.diff(spreads * curve.pillars, prepend=0) < -1e-9).any():
            raise refusal(place, f"after the shift, the {name} spread is negative", f"{_CURE}, or a scale")
        curves.append(replace(curve, zero_rates=spreads))
    return Funding(*curves)


def _moved_currency(market: Market, name: str) -> str:
    """The currency that a scenario names, alone or in a pair with the reporting one."""
    if len(name) == 3:
        return name
    base, quote = split_pair(name)
    return quote if base == market.currency else base


def _check_currencies(market: Market, scenario: ScenarioSpec, place: Place) -> None:
    """Refuse a move that has nothing to move, that could move either of two currencies, or that is given twice."""
    findings = Findings()
    for key in "rates", "volatility", "fx", "fx_volatility":
        moves, seen = getattr(scenario, key), set[str]()
        of_fx = key.startswith("fx")
        known = market.currencies if of_fx else sorted(set(market.curve_currencies.values()))
        for name in moves if isinstance(moves, dict) else ():
            currency = _moved_currency(market, name) if of_fx else name
            if of_fx and len(name) == 6 and market.currency not in split_pair(name):
                cause = f"{key} names {name}, which does not say how either currency moves against {market.currency}"
                findings.fault(place, cause, "Name {} or {}, or both".format(*split_pair(name)))
            elif currency not in known:
                lacking = "discount curve or no FX rate" if of_fx else "curve"
                findings.fault(
                    place, f"{key} names {currency}, which has no {lacking}", f"Use one of {', '.join(known)}"
                )
            elif key == "fx_volatility" and currency == market.currency:
                findings.fault(
                    place, f"{key} names {currency}, the reporting currency", "Name the other one of the pair"
                )
            elif currency in seen:
                findings.fault(place, f"{key} moves {currency} twice", "Keep one of them")
            seen.add(currency)
    findings.stop_on_faults()


def _points(spec: ShiftSpec, market: Market, place: Place) -> Points | None:
    """A shift's pillars in order, or None if it is the same at all of them."""
    return sorted_points(spec.shift, market.calendar, lambda _: place) if isinstance(spec.shift, dict) else None


def _shifts(spec: ShiftSpec, points: Points | None, pillars: Integers, levels: Floats) -> Floats:
    """The move at each of a curve's pillars. Shifts by pillar are linear in between and flat outside."""
    if points is not None:
        return np.interp(pillars, points.days, points.values)
    return np.full(len(pillars), spec.shift) if spec.scale is None else (spec.scale - 1) * levels


def with_rates(market: Market, shifts: dict[str, Floats], place: Place) -> Market:
    """The market with shifts added to the named curves' zero rates. Every quote of FX and credit stays put."""
    curves = dict(market.curves)
    for name, shift in shifts.items():
        curves[name] = replace(curves[name], zero_rates=curves[name].zero_rates + shift, repricing=())
        if curves[name].overflows():
            raise refusal(place, f"once {name} is shifted, {OVERFLOW}", _CURE)
    moved = replace(market, curves=curves, discount=curves[market.discount_name])
    return replace(moved, fx=market.fx.priced_on(moved.discount_curves))


def _with_spreads(curve: CreditCurve, shifts: Floats) -> CreditCurve:
    """A credit curve with shifted spreads, yet to be fitted.

    Upfronts give way to the par spreads that they imply, so that a basis point means the same for every name.
    Without CDS quotes, the spread is taken to be the average hazard rate x (1 - recovery).
    """
    if curve.spreads is None:
        return replace(curve, average_hazards=curve.average_hazards + shifts / (1 - curve.recovery))
    return replace(curve, spreads=curve.spreads + shifts, upfronts=None) if shifts.any() else curve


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
