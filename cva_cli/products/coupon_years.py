"""The length of a leg's coupons in years, also under the day counts that depend on its schedule."""

import numpy as np

from cva_cli.base.arrays import Floats, Integers
from cva_cli.inputs.schemas.values import Tenor
from cva_cli.market.dates.day_counts import thirty_e_isda
from cva_cli.market.dates.schedules import Rolled, maturity
from cva_cli.products.accruals import Accruals
from cva_cli.products.groups import Leg
from cva_cli.products.leg_schedules import LegSchedule, edges


def coupon_years(leg: Leg, schedule: LegSchedule, accruals: Accruals) -> Floats:
    """(periods,), for some periods of the leg's schedule."""
    day_count, periods = leg.conventions.day_count, schedule.periods
    if day_count == "30E/360 ISDA":
        terminates = edges(periods.leg)[1][accruals.row]
        return thirty_e_isda(leg.conventions.calendar, accruals.start, accruals.end, terminates)
    if day_count == "ACT/ACT ICMA":
        return _regular_periods(leg, schedule)[accruals.row] * _frequency(leg).rough_years
    return leg.accrual(accruals.start, accruals.end)


def _frequency(leg: Leg) -> Tenor:
    assert isinstance(leg.conventions.frequency, Tenor)
    return leg.conventions.frequency


def _regular_periods(leg: Leg, schedule: LegSchedule) -> Floats:
    """How many regular periods each period is worth, by ICMA's rule 251: (periods,).

    A stub is laid against the regular periods that would follow on from its regular end, and takes its share of the
    days of each.
    """
    periods = schedule.periods
    counts, (first, last) = np.ones(len(periods.leg)), edges(periods.leg)
    in_front = first & (~last | schedule.backward[periods.leg])
    for rows, step in (np.flatnonzero(periods.stub & in_front), -1), (np.flatnonzero(periods.stub & ~in_front), 1):
        if len(rows):
            anchor = periods.unadjusted_start[rows] if step > 0 else _unadjusted_ends(leg, periods)[rows]
            counts[rows] = _shares(leg, periods.take(rows), anchor, step)
    return counts


def _unadjusted_ends(leg: Leg, periods: Rolled) -> Integers:
    return np.where(edges(periods.leg)[1], leg.end[periods.leg], np.roll(periods.unadjusted_start, -1))


def _shares(leg: Leg, stubs: Rolled, anchor: Integers, step: int) -> Floats:
    """The stubs' shares of the periods that roll from `anchor`, forward for a `step` of 1 and back for -1."""
    calendar, rules = leg.conventions.calendar, leg.conventions.rules
    # A long stub is shorter than two periods, and adjustment can take it just into a third.
    rolls = [leg.adjust(maturity(calendar, anchor, _frequency(leg), rules, step * count)) for count in range(4)]
    bounds = np.sort(rolls, axis=0)
    covered = np.diff(np.clip(bounds, stubs.start, stubs.end), axis=0)
    return np.asarray((covered / np.diff(bounds, axis=0)).sum(axis=0))
