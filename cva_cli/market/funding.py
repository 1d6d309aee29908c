"""Our own funding spreads over the discount curve."""

from functools import partial
from typing import NamedTuple

import numpy as np

from cva_cli.base.errors import Findings, refusal
from cva_cli.inputs.load import Inputs
from cva_cli.inputs.schemas.values import Pillar
from cva_cli.market.credit.survival import FLAT
from cva_cli.market.dates.calendar import Calendar
from cva_cli.market.dates.pillars import Locator, sorted_points
from cva_cli.market.rates.curve import Curve


class Funding(NamedTuple):
    """A pillar's spread is that of money for the whole term, as a zero rate is. Forward spreads are flat in between."""

    borrowing: Curve
    lending: Curve


def build_funding(inputs: Inputs, calendar: Calendar, findings: Findings) -> Funding | None:
    """None without `funding`, or if it is at fault."""
    if (spec := inputs.market.funding) is None:
        return None
    curves = []
    for key, figures in ("borrowing_spread", "fca and mva are"), ("lending_spread", "fba is"):
        if (spreads := getattr(spec, key)) is None:
            findings.warn(f"funding has no {key}, so {figures} zero. Add it, or write {key}: 0.")
        with findings.recording():
            curves.append(_curve(spreads or 0.0, calendar, partial(inputs.place, "market", "funding", key)))
    return Funding(*curves) if len(curves) == len(Funding._fields) else None


def _curve(spreads: float | dict[Pillar, float], calendar: Calendar, place: Locator) -> Curve:
    if not isinstance(spreads, dict):
        return Curve(np.array([365]), FLAT, np.array([spreads]))
    points = sorted_points(spreads, calendar, place)
    if (falls := np.diff(points.values * points.days, prepend=0) < -1e-9).any():
        pillar = points.pillars[int(np.argmax(falls))]
        cause = f"the spread to {pillar} implies a negative spread after the pillar before it"
        raise refusal(place(pillar), cause, "Raise it: each spread is that of the whole term from today")
    return Curve(points.days, points.labels, points.values)
