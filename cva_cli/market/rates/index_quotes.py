"""The legs behind the quotes of an index's curve."""

from collections.abc import Callable
from datetime import date
from typing import Any

import numpy as np

from cva_cli.base.arrays import Integers
from cva_cli.base.errors import Findings
from cva_cli.inputs.schemas.curves import CurveSpec, FraPeriod, Night
from cva_cli.inputs.schemas.problems import InvalidError, invalid
from cva_cli.inputs.schemas.values import Tenor
from cva_cli.market.dates.calendar import TODAY
from cva_cli.market.dates.day_counts import year_fraction
from cva_cli.market.dates.pillars import Locator
from cva_cli.market.rates.bootstrap import Quote
from cva_cli.market.rates.fixings import Fixings
from cva_cli.market.rates.futures import dated_legs, future_legs, single_period
from cva_cli.market.rates.indices import Index
from cva_cli.market.rates.quoted_legs import Legs, Payments, QuoteDates, floating_leg


def index_quotes(
    spec: CurveSpec, index: Index, fixings: Fixings, basis_legs: Callable[[Tenor], Legs] | None, place: Locator
) -> list[Quote[Legs]]:
    """Every quote of a curve with its legs. `place` leads to the quotes. Raises InputError."""
    dates = QuoteDates(index.calendar, spec.end_of_month, spec.payment_lag)
    builders: dict[str, Callable[[Any], Legs]] = {
        "deposits": lambda key: single_period(index, *_loan(index, dates, key)),
        "fras": lambda key: _fra(index, fixings, dates, key),
        "futures": lambda key: future_legs(index, fixings, key, spec.convexity),
        "swaps": lambda key: swap_legs(index, fixings, dates, key),
    }
    if basis_legs is not None:
        builders["basis_swaps"] = basis_legs
    quotes, findings = [], Findings()
    for kind, build in builders.items():
        origin, unit = (100.0, -100.0) if kind == "futures" else (0.0, 1.0)
        for key, value in getattr(spec.quotes, kind).items():
            try:
                legs = build(key)
            except InvalidError as error:
                findings.fault(place(kind, key), error.problems[0].cause, error.problems[0].cure)
                continue
            end = int(legs.floating.end[-1])
            quote = Quote(kind, key, value, legs, end=end, pillar=legs.last_day, origin=origin, unit=unit)
            if legs.annuity.amount.sum() == 0:
                cause = f"the {quote.name} accrues nothing once its dates are adjusted"
                findings.fault(place(kind, key), cause, "Remove it, or quote it as a deposit")
            quotes.append(quote)
    findings.stop_on_faults()
    return quotes


def _loan(index: Index, dates: QuoteDates, key: Tenor | Night) -> tuple[Integers, Integers]:
    """The first and the last day of a deposit."""
    calendar, spot = index.calendar, index.spot()
    if isinstance(key, Tenor):
        return spot, dates.after(spot, key)
    today = calendar.adjust(TODAY, "following")
    start = {"ON": today, "TN": calendar.offset(today, 1), "SN": spot}[key]
    return start, calendar.offset(start, 1)


def _fra(index: Index, fixings: Fixings, dates: QuoteDates, key: FraPeriod) -> Legs:
    """An FRA by months from spot, by its start for the index's tenor, or by both its dates."""
    if isinstance(key, date):
        if index.tenor is None:
            raise invalid(f"{index.name} has no tenor to give this FRA its end", f"Write both, as in {key} to ...")
        start = _business_day(index, key)
        return dated_legs(index, fixings, start, dates.after(start, index.tenor))
    first, last = key
    if isinstance(first, date) and isinstance(last, date):
        return dated_legs(index, fixings, _business_day(index, first), _business_day(index, last))
    assert isinstance(first, int) and isinstance(last, int)
    start = dates.after(index.spot(), Tenor(first, "M"))
    return single_period(index, start, dates.after(start, Tenor(last - first, "M")))


def _business_day(index: Index, day: date) -> Integers:
    return index.calendar.adjust(np.array([index.calendar.day(day)]), "modified_following")


def swap_legs(index: Index, fixings: Fixings, dates: QuoteDates, key: Tenor | Night) -> Legs:
    """The standard swap of an index: what a trade on it gets when it overrides nothing."""
    if isinstance(key, Tenor):
        fixed = dates.periods(index.spot(), key, index.fixed_frequency)
        floating = dates.periods(index.spot(), key, index.float_frequency)
    else:
        fixed = floating = dates.single(*_loan(index, dates, key))
    accruals = year_fraction(index.fixed_day_count, index.calendar, fixed.start, fixed.end)
    return Legs(Payments(fixed.payment, accruals), floating_leg(index, fixings, floating, index.float_frequency, dates))
