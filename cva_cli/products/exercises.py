"""The days on which swaptions can be exercised, and the periods that they then enter."""

from bisect import bisect_left

import numpy as np

from cva_cli.base.arrays import Flags
from cva_cli.base.errors import first_few
from cva_cli.market.dates.schedules import Rolled
from cva_cli.products.book import NEVER
from cva_cli.products.groups import Group
from cva_cli.products.resolution import Resolution

_NEARBY = 10  # days


def entered_periods(group: Group, schedules: list[Rolled], resolution: Resolution) -> list[Flags]:
    """Whether each leg's periods start on or after the first exercise day that has not passed. Records those days."""
    market, count = resolution.market, len(group.trades)
    bounds = [np.searchsorted(periods.leg, np.arange(count + 1)).tolist() for periods in schedules]
    first, begun, odd = np.empty(count, np.int64), [], []
    for row, (position, trade) in enumerate(zip(group.positions.tolist(), group.trades, strict=True)):
        own = [slice(*limits[row : row + 2]) for limits in bounds]
        starts = [periods.start[rows].tolist() for periods, rows in zip(schedules, own, strict=True)]
        named = [periods.unadjusted_start[rows].tolist() for periods, rows in zip(schedules, own, strict=True)]
        for leg, unadjusted in zip(group.legs, named, strict=True):
            unadjusted[0] = max(unadjusted[0], int(leg.start[row]))  # which need not be a roll date
        days = [_exercise_day(market.day(day), starts, named) for day in trade.exercise]
        last_start = min(leg[-1] for leg in starts)
        if late := [written for written, day in zip(trade.exercise, days, strict=True) if day > last_start]:
            latest = market.dates(last_start)
            cause = f"the exercise date {first_few(late)} is after the swap's last period starts, on {latest}"
            cure = "Exercise must enter a period of each leg: remove the date, or correct start and end"
            resolution.refuse(position, cause, cure)
        left = tuple(sorted({day for day in days if day >= 0}))
        resolution.exercises[position], first[row] = left, left[0] if left else NEVER
        if left and days[0] < 0:
            begun.append(position)
        if left and not late and _enters_oddly(left, starts):
            odd.append(position)
    resolution.doubt("Bermudans with exercise dates that have passed are taken as not exercised", np.array(begun))
    resolution.doubt(
        "An exercise date enters the legs on different dates, or just misses the first period. If that is not meant, "
        "put it on or before the period's start. See",
        np.array(odd),
    )
    return [periods.start >= first[periods.leg] for periods in schedules]


def _exercise_day(day: int, starts: list[list[int]], unadjusted_starts: list[list[int]]) -> int:
    """The day itself, or the earlier adjusted start of a period whose unadjusted start it names. Lists are by leg."""
    moved = day
    for adjusted, unadjusted in zip(starts, unadjusted_starts, strict=True):
        period = bisect_left(unadjusted, day)
        if period < len(adjusted):
            moved = min(moved, adjusted[period])
    return moved


def _enters_oddly(days: tuple[int, ...], starts: list[list[int]]) -> bool:
    """Whether an exercise enters the legs on dates far apart, or comes just after the swap's own start."""
    entered = [[leg[bisect_left(leg, day)] for leg in starts] for day in days]
    swap_start = min(leg[0] for leg in starts)
    missed = 0 < days[0] - swap_start <= _NEARBY < min(entered[0]) - swap_start
    return missed or any(max(legs) - min(legs) > _NEARBY for legs in entered)
