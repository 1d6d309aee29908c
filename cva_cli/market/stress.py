"""The market under a user's scenario. A move that cannot be made raises InputError at the scenario's place."""

from dataclasses import replace

import numpy as np

from cva_cli.base.arrays import Floats, Integers
from cva_cli.base.errors import Findings, Place, refusal
from cva_cli.inputs.schemas.currencies import split_pair
from cva_cli.inputs.schemas.scenarios_file import ScenarioSpec, ShiftSpec
from cva_cli.market.credit.survival import FLAT, CreditCurve
from cva_cli.market.dates.pillars import Points, sorted_points
from cva_cli.market.funding import Funding
from cva_cli.market.market import Market
from cva_cli.market.rates.curve import Curve
from cva_cli.market.shifts import SHIFT_CURE, refit_credit, shift_fx, with_rates, with_spreads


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
            credit[name] = with_spreads(curve, _shifts(spreads, points, curve.pillars, levels))
    return replace(market, credit=refit_credit(market, credit, place))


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
            curve = Curve(days, tuple(labels[day] for day in days), curve.zero_rates_on(days))
        spreads = curve.zero_rates + _shifts(spec, points, curve.pillars, curve.zero_rates)
        if (np.diff(spreads * curve.pillars, prepend=0) < -1e-9).any():
            raise refusal(place, f"after the shift, the {name} spread is negative", f"{SHIFT_CURE}, or a scale")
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
