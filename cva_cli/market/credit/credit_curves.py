"""The market file's credit curves."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple, TypeAlias

import numpy as np

from cva_cli.base.arrays import DAYS_PER_YEAR, Integers
from cva_cli.base.errors import Findings, Place, refusal
from cva_cli.inputs.credit_use import warn_of_unused
from cva_cli.inputs.load import Inputs
from cva_cli.inputs.schemas.market_file import CreditSpec
from cva_cli.inputs.schemas.values import Pillar, Tenor
from cva_cli.market.credit.cds import bootstrap_credit
from cva_cli.market.credit.standard_dates import standard_maturity
from cva_cli.market.credit.survival import FLAT, CreditCurve, Upfronts
from cva_cli.market.dates.calendar import Calendar
from cva_cli.market.dates.pillars import Locator, Points, points_on, sorted_factors, sorted_points
from cva_cli.market.rates.curve import Curve

_Maturity: TypeAlias = Callable[[Tenor], int]  # the last day of the standard contract of a tenor


class _Order(NamedTuple):
    """The pillars of CDS quotes, in order of date."""

    positions: Integers  # at which they were written
    days: Integers
    labels: tuple[str, ...]


def build_credit(inputs: Inputs, discount: Curve, calendar: Calendar, findings: Findings) -> dict[str, CreditCurve]:
    """A curve for every sound entry under `credit`, and one of its own for every name with a proxy.

    A faulty curve that nobody needs is left out with a warning.
    """
    market, quoted, unused = inputs.market, {}, Findings()
    maturity = cache(partial(standard_maturity, calendar)) if market.cds_dates == "standard" else None
    needed = inputs.credit.needed or market.credit  # nothing is known to be needed if the trades cannot be read
    orders: dict[tuple[Pillar, ...], _Order] = {}
    for name, spec in market.credit.items():
        with (findings if name in needed else unused).recording():
            quoted[name] = _as_quoted(spec, calendar, maturity, partial(inputs.place, "market", "credit", name), orders)
    if "cds_dates" not in market.model_fields_set and any(spec.upfronts for spec in market.credit.values()):
        findings.warn(
            "Upfronts are quoted for the standard contract, but their tenors count from today. "
            "Write cds_dates: standard in the market file, or cds_dates: from_today if that is meant."
        )

    def place(name: str, position: int) -> Place:
        spec = market.credit[name]
        pillars = {str(pillar): pillar for pillar in spec.cds or spec.upfronts or ()}
        key = "cds" if spec.cds else "upfronts"
        return inputs.place("market", "credit", name, key, pillars[quoted[name].labels[position]])

    def place_of_proxy(name: str, _: int) -> Place:
        keys = ("default_proxy",) if inputs.proxies[name] is inputs.credit.default_proxy else ("counterparties", name)
        return inputs.place("portfolio", *keys, "spread_scale")

    def fitted(curves: dict[str, CreditCurve], place: Callable[[str, int], Place]) -> dict[str, CreditCurve]:
        found: dict[str, CreditCurve] = {}
        for wanted, faults in (True, findings), (False, unused):
            part = {name: curve for name, curve in curves.items() if (name in needed) == wanted}
            found |= bootstrap_credit(part, discount, calendar, place, faults)
        return {name: found[name] for name in curves if name in found}

    own = fitted(quoted, place)
    scaled = {
        name: _scaled(own[proxy.credit_curve], proxy.spread_scale)
        for name, proxy in inputs.proxies.items()
        if proxy.credit_curve in own
    }
    proxied = fitted(scaled, place_of_proxy)
    left_out = [*(name for name in market.credit if name not in own), *(name for name in scaled if name not in proxied)]
    warn_of_unused(unused.faults, [name for name in left_out if name not in needed], findings)
    return {name: curve for name, curve in own.items() if name not in inputs.proxies} | proxied


def _scaled(curve: CreditCurve, scale: float) -> CreditCurve:
    """A curve with its par spreads multiplied, yet to be fitted. Without CDS quotes its hazard rates are."""
    if curve.spreads is None:
        return replace(curve, average_hazards=scale * curve.average_hazards)
    return curve if scale == 1 else replace(curve, spreads=scale * curve.spreads, upfronts=None)


def _as_quoted(
    spec: CreditSpec,
    calendar: Calendar,
    maturity: _Maturity | None,
    place: Locator,
    orders: dict[tuple[Pillar, ...], _Order],
) -> CreditCurve:
    """An entry with its pillars in order. One of CDS quotes has no hazard rates yet.

    `orders` remembers each list of CDS pillars that has been met, as thousands of names share a few.
    """
    if quotes := spec.cds or spec.upfronts:
        written = tuple(quotes)
        if written not in orders:
            points = _cds_points(quotes, calendar, maturity, partial(place, "cds" if spec.cds else "upfronts"))
            orders[written] = _Order(np.array(list(map(written.index, points.pillars))), points.days, points.labels)
        positions, days, labels = orders[written]
        values = np.array(list(quotes.values()))[positions]
        upfronts = None if spec.coupon is None else Upfronts(spec.coupon, values)
        return CreditCurve(
            spec.recovery,
            days,
            labels,
            average_hazards=np.empty(0),
            spreads=values if upfronts is None else np.empty(0),
            upfronts=upfronts,
            standard_dates=maturity is not None,
        )
    if isinstance(spec.hazard_rate, dict):
        points = sorted_points(spec.hazard_rate, calendar, partial(place, "hazard_rate"))
        averages = np.cumsum(points.values * np.diff(points.days, prepend=0)) / points.days
        return CreditCurve(spec.recovery, points.days, points.labels, averages)
    if spec.survival is None:
        return CreditCurve(spec.recovery, np.array([365]), FLAT, np.array([spec.hazard_rate]))
    points, findings = sorted_factors(spec.survival, calendar, partial(place, "survival")), Findings()
    for earlier in np.flatnonzero(np.diff(points.values) > 0):
        before, after = (f"{points.values[i]:.10g} at {points.pillars[i]}" for i in (earlier, earlier + 1))
        cure = "Give survival probabilities, which never rise, and not default probabilities"
        findings.fault(place("survival", points.pillars[earlier + 1]), f"survival rises from {before} to {after}", cure)
    findings.stop_on_faults()
    return CreditCurve(spec.recovery, points.days, points.labels, -np.log(points.values) * DAYS_PER_YEAR / points.days)


def _cds_points(
    quotes: Mapping[Pillar, float], calendar: Calendar, maturity: _Maturity | None, place: Locator
) -> Points:
    """CDS quotes in order of their last day."""
    if maturity is None:
        return sorted_points(quotes, calendar, place)
    for pillar in quotes:
        if isinstance(pillar, Tenor) and not (pillar.unit == "Y" or (pillar.unit == "M" and pillar.count % 3 == 0)):
            raise refusal(place(pillar), f"there is no standard CDS of {pillar}", "Write whole quarters, or a date")
    days = [maturity(pillar) if isinstance(pillar, Tenor) else calendar.day(pillar) for pillar in quotes]
    return points_on(days, quotes, place)
