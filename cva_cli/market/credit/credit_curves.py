"""The market file's credit curves."""

from functools import partial

import numpy as np

from cva_cli.base.arrays import DAYS_PER_YEAR
from cva_cli.base.errors import Findings, InputError, Place
from cva_cli.inputs.load import Inputs
from cva_cli.inputs.schemas.market_file import CreditSpec
from cva_cli.market.credit.cds import bootstrap_credit
from cva_cli.market.credit.survival import FLAT, CreditCurve
from cva_cli.market.dates.calendar import Calendar
from cva_cli.market.dates.pillars import Locator, sorted_factors, sorted_points
from cva_cli.market.rates.curve import Curve


def build_credit(inputs: Inputs, discount: Curve, calendar: Calendar, findings: Findings) -> dict[str, CreditCurve]:
    """Every sound entry under `credit` as a curve, by name."""
    quoted = {}
    for name, spec in inputs.market.credit.items():
        try:
            quoted[name] = _as_quoted(spec, calendar, partial(inputs.place, "market", "credit", name))
        except InputError as error:
            findings.faults.extend(error.faults)

    def place(name: str, position: int) -> Place:
        pillar = sorted(inputs.market.credit[name].cds or (), key=calendar.day)[position]
        return inputs.place("market", "credit", name, "cds", pillar)

    return bootstrap_credit(quoted, discount, calendar, place, findings)


def _as_quoted(spec: CreditSpec, calendar: Calendar, place: Locator) -> CreditCurve:
    """An entry with its pillars in order. One of CDS quotes has no hazard rates yet."""
    if spec.cds is not None:
        points = sorted_points(spec.cds, calendar, partial(place, "cds"))
        return CreditCurve(spec.recovery, points.days, points.labels, np.empty(0), points.values)
    if spec.survival is None:
        return CreditCurve(spec.recovery, np.array([365]), FLAT, np.array([spec.hazard_rate]))
    points, findings = sorted_factors(spec.survival, calendar, partial(place, "survival")), Findings()
    for earlier in np.flatnonzero(np.diff(points.values) > 0):
        before, after = (f"{points.values[i]:.10g} at {points.pillars[i]}" for i in (earlier, earlier + 1))
        cure = "Give survival probabilities, which never rise, and not default probabilities"
        findings.fault(place("survival", points.pillars[earlier + 1]), f"survival rises from {before} to {after}", cure)
    findings.stop_on_faults()
    return CreditCurve(spec.recovery, points.days, points.labels, -np.log(points.values) * DAYS_PER_YEAR / points.days)
