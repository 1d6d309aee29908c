"""FX forwards and cross-currency basis swaps, as quotes for the curve that discounts one of their two currencies.

With P each currency's discount factor, the outright rates of a pair for two days have the ratio

    far / near = [P_base(far) / P_base(near)] / [P_quote(far) / P_quote(near)]

The notionals of a swap are equal at the spot rate, so it is fair when its legs have the same value per unit of
notional on the spot date. A leg that resets has the notional of the other at each period's forward rate.
Source: Fujii, Shimada and Takahashi, A Note on Construction of Multiple Swap Curves with and without Collateral (2010).
"""

from collections.abc import Callable, Iterator, Mapping
from datetime import date
from functools import partial
from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import DAYS_PER_YEAR, Floats, Integers
from cva_cli.base.errors import refusal
from cva_cli.inputs.schemas.currencies import split_pair
from cva_cli.inputs.schemas.curves import Night
from cva_cli.inputs.schemas.values import Pillar, Tenor
from cva_cli.market.dates.calendar import TODAY
from cva_cli.market.fx.fx_rates import FxRates
from cva_cli.market.rates.basis_swaps import BasisLeg, BasisSwap
from cva_cli.market.rates.bootstrap import Quote
from cva_cli.market.rates.curve import Curve
from cva_cli.market.rates.curve_entries import CurveEntry
from cva_cli.market.rates.quoted_legs import QuoteDates

# What a forward point is worth, by the pair's second currency. For others it differs from one screen to another.
_FOUR_PLACES = "AUD BRL CAD CHF CNH CNY DKK EUR GBP HKD ILS MXN NOK NZD PLN SEK SGD TRY USD ZAR"
_PIPS = dict.fromkeys(_FOUR_PLACES.split(), 1e-4) | {"JPY": 1e-2}


class FxTerms(NamedTuple):
    """An instrument's rate as a function of -log P on some days, where P is the curve that is being built."""

    days: Integers
    rate: Callable[[Floats], float]
    # Of a swap at a given spread, per unit of notional at spot: the annuity of the spread, which is negative if that
    # is on the other leg, and the value of a leg whose notional stays in this currency, or zero if either resets.
    sizes: Callable[[Floats, float], tuple[float, float]] | None = None


def implied_rates(instruments: list[FxTerms]) -> Callable[[Curve], Floats]:
    """The function from a trial curve to the instruments' rates."""
    days = np.unique(np.concatenate([terms.days for terms in instruments]))
    positions = [np.searchsorted(days, terms.days) for terms in instruments]

    def rates(curve: Curve) -> Floats:
        integral = curve.integral(days)
        return np.array([terms.rate(integral[own]) for terms, own in zip(instruments, positions, strict=True)])

    return rates


def forward_quotes(entry: CurveEntry, other_discount: Curve, fx: FxRates) -> Iterator[Quote[FxTerms]]:
    """A curve's forward points. The rate of each is far / near - 1. Raises InputError."""
    assert entry.spec.pair is not None and entry.spec.quotes is not None
    pair, points = entry.spec.pair, entry.spec.quotes.fx_forwards
    base, quote = split_pair(pair)
    spot, pip = fx.spot(base, quote), entry.spec.pip or _PIPS.get(quote)
    if spot is None:
        raise refusal(entry.place("pair"), f"{pair} has no sound spot rate", "Add it under fx")
    if pip is None:
        raise refusal(entry.place(), "pip is missing", f"Add what one point adds to {pair}, such as 0.01 or 1")
    spot_day = fx.conventions.spot_days(base, quote)
    dates = QuoteDates(fx.conventions.calendar(base, quote, "USD"), end_of_month=True)
    sign = 1.0 if entry.currency == quote else -1.0
    for key, value in points.items():
        near, far = _forward_days(key, spot_day, dates)
        place = partial(entry.place, "quotes", "fx_forwards", key)
        if far <= near:
            raise refusal(place(), f"{key} is not after the spot date, {dates.calendar.dates(near)}", "Write ON or TN")
        if far < spot_day[0] and "TN" not in points:
            raise refusal(place(), "ON ends before the spot date", "Add TN, which links the two")
        # Points before spot count backwards from it.
        before_spot = (value if far <= spot_day[0] else 0.0) + (points["TN"] if far < spot_day[0] else 0.0)
        if (near_rate := spot - pip * before_spot) <= 0:
            raise refusal(place(), "the outright rate is not above zero", "Check pip")
        days = np.array([near, far])
        terms = _forward_terms(days, float(np.diff(other_discount.integral(days))[0]), sign)
        per_yield = sign * (1 + value * pip / near_rate) * (far - near) / DAYS_PER_YEAR
        yield Quote("fx_forwards", key, value, terms, end=far, pillar=far, unit=near_rate / pip, per_yield=per_yield)


def _forward_terms(days: Integers, other_carry: float, sign: float) -> FxTerms:
    return FxTerms(days, lambda integral: float(np.expm1(sign * (integral[1] - integral[0] - other_carry))))


def _forward_days(key: Pillar | Night, spot_day: Integers, dates: QuoteDates) -> tuple[int, int]:
    """The two delivery days of a quoted FX swap. Where spot is tomorrow, TN is the same as SN."""
    calendar, spot = dates.calendar, int(spot_day[0])
    tomorrow = int(calendar.offset(TODAY, 1)[0])
    if isinstance(key, Tenor):
        return spot, int(dates.after(spot_day, key)[0])
    if isinstance(key, date):
        return spot, calendar.day(key)
    if key == "ON":
        return 0, tomorrow
    return (tomorrow, spot) if key == "TN" and tomorrow < spot else (spot, int(calendar.offset(spot_day, 1)[0]))


class _Leg(NamedTuple):
    """A leg of a cross-currency swap, as loans of one period each. All are (periods,)."""

    start: Integers
    end: Integers
    payment: Integers
    interest: Floats
    accrual: Floats  # zero unless it pays the spread
    resets: bool


def swap_quotes(
    entry: CurveEntry, swap: BasisSwap, curves: Mapping[str, Curve], other_discount: Curve, fx: FxRates
) -> Iterator[Quote[FxTerms]]:
    """A curve's cross-currency basis swaps, which exchange their notionals. The rate of each is its spread."""
    assert entry.spec.quotes is not None
    spot = fx.conventions.spot_days(swap.own.index.currency, swap.other.index.currency)
    start = swap.dates.calendar.adjust(spot, "following")

    def rolled(leg: BasisLeg, tenor: Tenor) -> _Leg:
        periods, floating = leg.rolled(swap.dates, start, tenor)
        accrual = leg.index.accrual(periods.start, periods.end) * leg.has_spread
        return _Leg(*periods, floating.projected(curves[leg.index.name]), accrual, leg.resets)

    for tenor, spread in entry.spec.quotes.basis_swaps.items():
        own, other = rolled(swap.own, tenor), rolled(swap.other, tenor)
        terms = _swap_terms(own, other, int(spot[0]), other_discount)
        yield Quote("basis_swaps", tenor, spread, terms, end=int(own.end[-1]), pillar=int(own.payment[-1]))


def _swap_terms(own: _Leg, other: _Leg, spot: int, other_discount: Curve) -> FxTerms:
    """The spread at which two legs have the same value."""
    days = np.unique(np.concatenate([[spot], *own[:3], *other[:3]]))
    positions = [np.searchsorted(days, leg[:3]) for leg in (own, other)]
    other_factors = other_discount.discount(days) / other_discount.discount(days[:1])

    def value_and_annuity(leg: _Leg, position: Integers, factors: Floats, opposite: Floats) -> tuple[float, float]:
        start, end, payment = factors[position]
        notional = opposite[position[0]] / start if leg.resets else np.ones(len(start))
        return notional @ (end - start + leg.interest * payment), notional @ (leg.accrual * payment)

    def legs(integral: Floats) -> tuple[float, float, float, float]:
        factors = np.exp(integral[0] - integral)
        own_leg = value_and_annuity(own, positions[0], factors, other_factors)
        return *own_leg, *value_and_annuity(other, positions[1], other_factors, factors)

    def spread(integral: Floats) -> float:
        own_value, own_annuity, other_value, other_annuity = legs(integral)
        return (other_value - own_value) / (own_annuity - other_annuity)

    def sizes(integral: Floats, quoted: float) -> tuple[float, float]:
        own_value, own_annuity, _, other_annuity = legs(integral)
        return own_annuity - other_annuity, 0.0 if own.resets or other.resets else own_value + quoted * own_annuity

    return FxTerms(days, spread, sizes)
