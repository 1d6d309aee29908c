"""Markets that are bumped at the regulatory tenors, whatever pillars their curves have.

A bump is a triangle that peaks at its tenor and falls to zero at the tenors on each side. The first and the last stay
level outside, so that all of them together are a parallel shift. Source: Ho, Key Rate Durations (1992).
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cva_cli.base.arrays import DAYS_PER_YEAR, Floats, Integers
from cva_cli.base.errors import Findings, Place
from cva_cli.market.credit.cds import bootstrap_credit, par_spreads
from cva_cli.market.credit.survival import CreditCurve
from cva_cli.market.dates.pillars import LAST_DAY
from cva_cli.market.market import Market
from cva_cli.market.rates.curve import Curve
from cva_cli.market.shifts import shift_rates, with_spreads

# Spreads move only at pillars. These, in years, hold a bump to its shape between the tenors and beyond them.
_MORE_CREDIT_PILLARS = 0.75, 2, 4, 7, 15, 20, 30, 50
_NEARBY = 10  # days
_NEARLY_SURE_DEFAULT = 0.05  # with less survival than this, a higher spread may be out of any hazard rate's reach


def tenor_shares(years: Floats, tenors: Sequence[float]) -> Floats:
    """How much of each tenor's bump falls at each time: (tenors, times)."""
    return np.array([np.interp(years, tenors, peak) for peak in np.eye(len(tenors))])


def rate_bumps(market: Market, currency: str, tenors: Sequence[float], size: float, place: Place) -> list[Market]:
    """For each tenor, the market with the zero rates of all the currency's curves raised. One tenor moves them all."""
    days = np.arange(1, LAST_DAY + 1)
    own = [name for name in market.curves if market.curve_currencies[name] == currency]
    # With a pillar on every day, a curve keeps its discount factors and can take a bump of any shape.
    daily = {name: Curve(days, (), market.curves[name].zero_rates_on(days)) for name in own}
    refined = replace(market, curves=market.curves | daily)
    shares = tenor_shares(days / DAYS_PER_YEAR, tenors)
    return [shift_rates(refined, dict.fromkeys(own, size * share), place) for share in shares]


def spread_ramps(
    market: Market, names: Sequence[str], tenors: Sequence[float], size: float, place: Place
) -> list[dict[str, CreditCurve]]:
    """The names' curves with the bumps of each tenor and of all later ones, and last with none: tenors + 1 of them.

    A tenor's own effect is the difference of two neighbours. A lone triangle could make a hazard rate negative.
    """
    refined = {name: _refined(market.credit[name], tenors, market) for name in names}
    ramps, findings = [], Findings()
    for first in range(len(tenors)):
        heights = size * (np.arange(len(tenors)) >= first)
        bumped = {
            name: with_spreads(curve, np.interp(curve.pillars / DAYS_PER_YEAR, tenors, heights))
            for name, curve in refined.items()
        }
        ramps.append(bootstrap_credit(bumped, market.discount, market.calendar, lambda *_: place, findings))
    cure = "Check the name's quotes, or leave SA-CVA out with --only"
    findings.faults = [replace(each, cause=f"after SA-CVA's bump, {each.cause}", cure=cure) for each in findings.faults]
    findings.stop_on_faults()
    return [*ramps, refined]


def _refined(curve: CreditCurve, tenors: Sequence[float], market: Market) -> CreditCurve:
    """The same survival probabilities on more pillars, with the par spreads that they imply there."""
    more: Integers = np.round(DAYS_PER_YEAR * np.array([*tenors, *_MORE_CREDIT_PILLARS])).astype(np.int64)
    more = more[np.abs(more[:, None] - curve.pillars).min(axis=1) > _NEARBY]
    if curve.spreads is not None:
        more = more[(more < curve.pillars[-1]) | (curve.survival(more) > _NEARLY_SURE_DEFAULT)]
    pillars = np.union1d(curve.pillars, more)
    hazards = Curve(curve.pillars, curve.labels, curve.average_hazards).zero_rates_on(pillars)
    labels = tuple(str(day) for day in market.dates(pillars))
    refined = replace(curve, pillars=pillars, labels=labels, average_hazards=hazards, repriced=None, upfronts=None)
    if curve.spreads is None:
        return refined
    return replace(refined, spreads=par_spreads(refined, market.discount, market.calendar))
