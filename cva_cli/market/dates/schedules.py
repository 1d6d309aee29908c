"""The periods of many legs at once."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cva_cli.base.array_idioms import runs
from cva_cli.base.arrays import Flags, Integers
from cva_cli.inputs.schemas.values import Roll, Stub, Tenor
from cva_cli.market.dates.calendar import Calendar

# A roll day is a day of the month, or one of these.
ANCHORS_DAY = 0  # that of the date from which the schedule rolls
THIRD_WEDNESDAY = 32


@dataclass(frozen=True)
class Rules:
    """How a schedule's dates are found and moved to business days."""

    roll: Roll = "modified_following"
    stub: Stub = "short_front"
    end_of_month: bool = False

    @property
    def backward(self) -> bool:
        """Whether dates roll back from the end, which leaves any stub at the front."""
        return self.stub.endswith("front")


class Rolled(NamedTuple):
    """Adjusted periods in order of leg and date, none of them empty. All (periods,)."""

    leg: Integers
    start: Integers
    end: Integers
    unadjusted_start: Integers
    stub: Flags  # its start or its end is not a roll date

    def take(self, rows: Integers | Flags) -> "Rolled":
        return Rolled._make(column[rows] for column in self)


def in_months(tenor: Tenor) -> bool:
    """Whether the tenor is in months or years, and so keeps a day of the month."""
    return tenor.unit in ("M", "Y")


def maturity(
    calendar: Calendar, start: Integers, tenor: Tenor, rules: Rules, multiples: Integers | int = 1
) -> Integers:
    """The unadjusted end of legs that last for `multiples` x `tenor`."""
    end = calendar.advance(start, tenor, multiples)
    if rules.end_of_month and in_months(tenor):
        return np.where(calendar.closes_month(start), calendar.month_end(end), end)
    return end


def delivery_day(calendar: Calendar, start: Integers, tenor: Tenor, *, end_of_month: bool) -> Integers:
    """The adjusted end of a deposit or an FX forward. Only one in days or weeks may roll into the next month."""
    end = maturity(calendar, start, tenor, Rules(end_of_month=end_of_month))
    return calendar.adjust(end, "modified_following" if in_months(tenor) else "following")


def roll_date(calendar: Calendar, months: Integers, roll_day: Integers | int) -> Integers:
    """The unadjusted roll date in each month. A day that the month lacks becomes its last."""
    first = calendar.month_start(months)
    weekday = (first + calendar.today.weekday()) % 7  # Monday is 0
    numbered = np.minimum(first + roll_day - 1, calendar.month_start(months + 1) - 1)
    return np.where(roll_day == THIRD_WEDNESDAY, first + 14 + (2 - weekday) % 7, numbered)


def roll_month(calendar: Calendar, days: Integers, roll_day: Integers, roll: Roll) -> Integers:
    """The month of each day, or the one beside it whose roll date adjusts to the same business day."""
    months, adjusted = calendar.months(days), calendar.adjust(days, roll)
    found = months
    for neighbour in months - 1, months + 1:
        found = np.where(calendar.adjust(roll_date(calendar, neighbour, roll_day), roll) == adjusted, neighbour, found)
    return found


def roll_counts(start: Integers, end: Integers, frequency: Tenor) -> Integers:
    """Enough steps of `frequency` to get from each start past its end."""
    steps = ((end - start) / (365.25 * frequency.rough_years)).astype(np.int64)
    # Some calendars have more business days in a year than a tenor's rough length allows for.
    return steps + steps // 4 + 4 if frequency.unit == "BD" else steps + 2


def rolled(
    calendar: Calendar, start: Integers, end: Integers, frequency: Tenor, rules: Rules, roll_day: Integers | None = None
) -> Rolled:
    """The periods of legs from `start` to `end`, which are unadjusted. These and any `roll_day` are (legs,).

    Dates roll away from one end, the anchor, towards the end with the stub.
    """
    # Roll past both ends and clip. The repeats that this leaves go out with the stubs that adjust to nothing.
    leg, unadjusted = _roll_dates(calendar, (start, end), frequency, rules, roll_day)
    adjusted = calendar.adjust(unadjusted, rules.roll)
    first, last = calendar.adjust(start, rules.roll)[leg], calendar.adjust(end, rules.roll)[leg]
    days = np.minimum(np.maximum(adjusted, first), last)
    if rules.stub.startswith("long"):
        edge = first if rules.backward else last
        irregular = np.bincount(leg[adjusted == edge], minlength=len(start)) == 0
        beside_edge = np.roll(days == edge, 1 if rules.backward else -1) & (first < days) & (days < last)
        days = np.where(irregular[leg] & beside_edge, edge, days)
    opening = np.flatnonzero((days[1:] > days[:-1]) & (leg[1:] == leg[:-1]))
    moved = days != adjusted
    leg, unadjusted, odd_start = leg[opening], unadjusted[opening], moved[opening]
    unadjusted[odd_start] = start[leg[odd_start]]
    return Rolled(leg, days[opening], days[1:][opening], unadjusted, odd_start | moved[1:][opening])


def _roll_dates(
    calendar: Calendar, span: tuple[Integers, Integers], frequency: Tenor, rules: Rules, roll_day: Integers | None
) -> tuple[Integers, Integers]:
    """Rising unadjusted dates that cover each leg's span, and the leg of each."""
    anchor, far = span[::-1] if rules.backward else span
    stated = roll_day if roll_day is not None and roll_day.any() and in_months(frequency) else None
    margin = 0 if stated is None else 1  # a roll day can fall just inside either end
    steps = roll_counts(*span, frequency) + margin
    leg = np.repeat(np.arange(len(anchor)), steps + 1 + margin)
    multiples = runs(-steps if rules.backward else np.full_like(steps, -margin), steps + 1 + margin)
    days = calendar.advance(anchor[leg], frequency, multiples)
    if rules.end_of_month and in_months(frequency):
        month_ends = calendar.month_end(days)
        at_far = calendar.closes_month(far)[leg] & (month_ends == calendar.month_end(far)[leg])
        moved = calendar.closes_month(anchor)[leg] & (multiples != 0)
        days = np.where(moved, np.where(at_far, far[leg], month_ends), days)
    if stated is not None:
        months = roll_month(calendar, anchor, stated, rules.roll)[leg] + multiples * round(12 * frequency.rough_years)
        days = np.where(stated[leg] == ANCHORS_DAY, days, roll_date(calendar, months, stated[leg]))
    return leg, days
