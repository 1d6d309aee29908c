"""The market file's curves, built with each discount curve before those that lean on it."""

from functools import partial

import numpy as np

from cva_cli.base.arrays import DAYS_PER_YEAR
from cva_cli.base.errors import Findings, InputError, refusal
from cva_cli.market.dates.pillars import sorted_factors, sorted_points
from cva_cli.market.fx.fx_rates import FxRates
from cva_cli.market.rates.bootstrap import bootstrap
from cva_cli.market.rates.curve import Curve
from cva_cli.market.rates.curve_entries import CurveEntry
from cva_cli.market.rates.fixings import Fixings

OVERFLOW = "its rates are so extreme that discount factors overflow"


def build_curves(
    entries: dict[str, CurveEntry],
    discounting: dict[str, str],
    fixings: dict[str, Fixings],
    fx: FxRates,
    findings: Findings,
) -> dict[str, Curve]:
    """Every sound curve by name, in the order of the file. `discounting` names a curve for each currency."""
    curves: dict[str, Curve] = {}
    for name in sorted(entries, key=lambda name: name not in discounting.values()):
        # Where the discount curve is at fault, this one discounts itself, so that its own faults are still found.
        discount = curves.get(discounting.get(entries[name].currency, ""))
        try:
            curves[name] = _curve(entries[name], fixings, discount)
        except InputError as error:
            findings.faults.extend(error.faults)
    return {name: curves[name] for name in entries if name in curves}


def _curve(entry: CurveEntry, fixings: dict[str, Fixings], discount: Curve | None) -> Curve:
    """One curve, from whichever form the file gives it in. Raises InputError."""
    spec, index, place = entry.spec, entry.index, entry.place
    if spec.quotes is not None:
        if index is None:
            raise refusal(
                place("quotes"), "a curve with no index has no conventions for its quotes", "Name it after an index"
            )
        curve = bootstrap(
            spec.quotes, spec.interpolation, index, fixings[index.name], discount, partial(place, "quotes")
        )
    elif spec.zero_rates is not None:
        points = sorted_points(spec.zero_rates, entry.calendar, partial(place, "zero_rates"))
        curve = Curve(points.days, points.labels, points.values, spec.interpolation)
    else:
        assert spec.discount_factors is not None
        points = sorted_factors(spec.discount_factors, entry.calendar, partial(place, "discount_factors"))
        rates = -np.log(points.values) * DAYS_PER_YEAR / points.days
        curve = Curve(points.days, points.labels, rates, spec.interpolation)
    if curve.overflows():
        raise refusal(place(), OVERFLOW, "Check its values, above all the last two, whose forward rate carries on")
    return curve
