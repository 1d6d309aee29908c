"""The resets of a term rate within a leg's periods."""

from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import Flags, Integers
from cva_cli.inputs.schemas.values import Stub, Tenor
from cva_cli.market.dates.schedules import Rolled, Rules, rolled
from cva_cli.products.accruals import Accruals
from cva_cli.products.groups import Leg
from cva_cli.products.leg_schedules import FEW_DAYS, LegSchedule, edges, merged, usual_days

_ALIKE = 0.15  # two lengths within this share of each other are taken for the same tenor, as 4W and 1M are


class Resets(NamedTuple):
    """The times for which a rate is set once, in order of period and date. All arrays are (resets,)."""

    period: Integers
    start: Integers
    end: Integers
    stub: Flags
    over_tenor: Flags  # projected over the index's tenor, as that is not how often the leg pays


def leg_resets(leg: Leg, tenor: Tenor, schedule: LegSchedule, accruals: Accruals) -> Resets:
    """A period that is longer than the leg's reset frequency is cut into resets. Any other has one."""
    frequency, step = leg.conventions.frequency, leg.conventions.reset_frequency or tenor
    step_days, tenor_days = 365.25 * step.rough_years, 365.25 * tenor.rough_years
    if frequency is None:  # listed dates are never quite regular, so only periods that are clearly longer are cut
        period_days = usual_days(schedule.periods, len(leg.terms)).astype(np.float64)
        is_cut = period_days > 1.5 * step_days
    else:
        period_days = np.full(len(leg.terms), 365.25 * frequency.rough_years if frequency != "once" else np.inf)
        is_cut = period_days > (1 + _ALIKE) * step_days
    unlike = is_cut | (np.abs(period_days / tenor_days - 1) > _ALIKE)
    whole = Rolled(
        np.arange(len(accruals.row)), accruals.start, accruals.end, accruals.start, schedule.periods.stub[accruals.row]
    )
    resets = whole
    if is_cut.any():
        cut = is_cut[accruals.trade]
        resets = merged([whole.take(~cut), *_cut(leg, step, schedule, accruals, cut)])
    over_tenor = unlike[accruals.trade[resets.leg]] & ~resets.stub if unlike.any() else np.zeros_like(resets.stub)
    return Resets(resets.leg, resets.start, resets.end, resets.stub, over_tenor)


def _cut(leg: Leg, step: Tenor, schedule: LegSchedule, accruals: Accruals, cut: Flags) -> list[Rolled]:
    """The resets of the periods marked in `cut`. They roll on the leg's roll day, away from any stub's odd end."""
    conventions, periods, rows = leg.conventions, schedule.periods, accruals.row
    first, last = (edge[rows] for edge in edges(periods.leg))
    start = periods.unadjusted_start[rows]
    end = np.where(last, leg.end[accruals.trade], np.roll(periods.unadjusted_start, -1)[rows])
    backward = np.where(first & last, schedule.backward[accruals.trade], first & periods.stub[rows])
    parts = []
    for goes_back, side in (True, "front"), (False, "back"):
        own = np.flatnonzero(cut & (backward == goes_back))
        stub: Stub = "short_front" if goes_back else "short_back"
        if conventions.frequency == "once" and conventions.rules.stub.endswith(side):
            stub = conventions.rules.stub
        rules, roll_day = Rules(conventions.rules.roll, stub), schedule.roll_day[accruals.trade[own]]
        resets = rolled(conventions.calendar, start[own], end[own], step, rules, roll_day)
        resets = resets._replace(leg=own[resets.leg])
        parts.append(_without_slivers(resets) if step.rough_years * 365 > 2 * FEW_DAYS else resets)
    return parts


def _without_slivers(resets: Rolled) -> Rolled:
    """Join a reset of a few days at either end of a period to its neighbour. Only adjusted dates leave one."""
    first, last = edges(resets.leg)
    sliver = resets.stub & (resets.end - resets.start <= FEW_DAYS) & ~(first & last)
    leading = sliver & first
    trailing = sliver & last & ~np.roll(leading, 1)
    start = np.where(np.roll(leading, 1), np.roll(resets.start, 1), resets.start)
    end = np.where(np.roll(trailing, -1), np.roll(resets.end, -1), resets.end)
    return resets._replace(start=start, end=end).take(~(leading | trailing))
