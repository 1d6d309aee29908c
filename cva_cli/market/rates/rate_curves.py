"""The market file's curves, built with each discount curve before those that lean on it."""

from functools import partial

import numpy as np

from cva_cli.base.arrays import DAYS_PER_YEAR
from cva_cli.base.errors import Findings, InputError, refusal
from cva_cli.inputs.load import Inputs
from cva_cli.inputs.schemas.market_file import CurveSpec
from cva_cli.market.dates.pillars import Locator, sorted_factors, sorted_points
from cva_cli.market.rates.bootstrap import bootstrap
from cva_cli.market.rates.curve import Curve
from cva_cli.market.rates.fixings import Fixings
from cva_cli.market.rates.indices import Index

OVERFLOW = "its rates are so extreme that discount factors overflow"


def build_curves(
    inputs: Inputs,
    named: dict[str, Index],
    discounting: dict[str, str],
    fixings: dict[str, Fixings],
    findings: Findings,
) -> dict[str, Curve]:
    """Every sound curve, by the name of its index.

    `named` gives the index of each key under `curves`, and `discounting` the name of an index for each currency.
    """
    curves: dict[str, Curve] = {}
    for key in sorted(named, key=lambda key: named[key].name not in discounting.values()):
        index, place = named[key], partial(inputs.place, "market", "curves", key)
        # Where the discount curve is at fault, this one discounts itself, so that its own faults are still found.
        discount = curves.get(discounting.get(index.currency, ""))
        try:
            curves[index.name] = _curve(inputs.market.curves[key], index, fixings[index.name], discount, place)
        except InputError as error:
            findings.faults.extend(error.faults)
    return {index.name: curves[index.name] for index in named.values() if index.name in curves}


def _curve(spec: CurveSpec, index: Index, fixings: Fixings, discount: Curve | None, place: Locator) -> Curve:
    """One curve, from whichever form the file gives it in. Raises InputError."""
    if spec.quotes is not None:
        curve = bootstrap(spec.quotes, spec.interpolation, index, fixings, discount, partial(place, "quotes"))
    elif spec.zero_rates is not None:
        points = sorted_points(spec.zero_rates, index.calendar, partial(place, "zero_rates"))
        curve = Curve(points.days, points.labels, points.values, spec.interpolation)
    else:
        assert spec.discount_factors is not None
        points = sorted_factors(spec.discount_factors, index.calendar, partial(place, "discount_factors"))
        rates = -np.log(points.values) * DAYS_PER_YEAR / points.days
        curve = Curve(points.days, points.labels, rates, spec.interpolation)
    if curve.overflows():
        raise refusal(place(), OVERFLOW, "Check its values, above all the last two, whose forward rate carries on")
    return curve
