"""The accrual periods of a leg, from the dates that its trades state.

A stated date may already be adjusted, so it matches a roll date whenever both adjust to the same business day.
"""

from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import Flags, Integers
from cva_cli.inputs.schemas.values import Stub, Tenor
from cva_cli.market.dates.schedules import (
    ANCHORS_DAY,
    THIRD_WEDNESDAY,
    Rolled,
    in_months,
    maturity,
    roll_date,
    rolled,
)
from cva_cli.products.groups import Group, Leg
from cva_cli.products.resolution import Resolution

FEW_DAYS = 7  # what adjustment can move a date by, over a long weekend


class LegSchedule(NamedTuple):
    """A leg's periods from its start, paid or not, and how their dates were found."""

    periods: Rolled  # whose `leg` is the trade's position in the group
    roll_day: Integers  # (trades,): the day of the month on which it rolls, or ANCHORS_DAY if `dates` lists them all
    backward: Flags  # (trades,): whether its dates roll back from a later one


def leg_schedule(leg: Leg, group: Group, resolution: Resolution) -> LegSchedule:
    """The leg's periods. Dates that contradict each other are refused, and doubtful ones are noted."""
    frequency, backward = leg.conventions.frequency, np.full(len(leg.start), leg.conventions.rules.backward)
    if frequency is None:
        return LegSchedule(_listed_periods(leg, resolution), leg.roll_day, backward)
    if not isinstance(frequency, Tenor) or not in_months(frequency):
        _refuse_monthly_keys(leg, resolution)
    start, end = _unadjusted_span(leg, group)
    if not isinstance(frequency, Tenor):
        whole = Rolled(np.arange(len(start)), leg.adjust(start), leg.adjust(end), start, np.zeros_like(backward))
        return LegSchedule(whole, _roll_days(leg, np.where(backward, end, start)), backward)
    stated = leg.terms.given("first_regular") | leg.terms.given("last_regular")
    if stated.any():
        schedule = _with_stated_stubs(leg, (start, end), frequency, resolution)
    else:
        periods = rolled(leg.conventions.calendar, start, end, frequency, leg.conventions.rules, leg.roll_day)
        schedule = LegSchedule(periods, _roll_days(leg, np.where(backward, end, start)), backward)
    if in_months(frequency):
        _note_other_readings(leg, schedule.periods, ~stated, resolution)
    return schedule


def edges(owner: Integers) -> tuple[Flags, Flags]:
    """Whether each row is the first, and whether it is the last, of its run of equal values."""
    changes = np.ones(len(owner) + 1, np.bool_)
    changes[1:-1] = owner[1:] != owner[:-1]
    return changes[:-1], changes[1:]


def merged(parts: list[Rolled]) -> Rolled:
    """The periods of all the parts, in order of leg and date."""
    periods = Rolled(*(np.concatenate(columns) for columns in zip(*parts, strict=True)))
    return periods.take(np.lexsort((periods.start, periods.leg)))


def _nearest_roll(leg: Leg, anchor: Integers, far: Integers, frequency: Tenor) -> Integers:
    """The unadjusted date nearest to `far` among those that roll from `anchor`, in either direction."""
    multiples = np.rint((far - anchor) / (365.25 * frequency.rough_years)).astype(np.int64)
    return maturity(leg.conventions.calendar, anchor, frequency, leg.conventions.rules, multiples)


def _reaches(leg: Leg, anchor: Integers, far: Integers, frequency: Tenor) -> Flags:
    """Whether rolling from `anchor` leaves no stub at `far`."""
    return np.asarray(leg.adjust(_nearest_roll(leg, anchor, far, frequency)) == leg.adjust(far))


def _unadjusted_span(leg: Leg, group: Group) -> tuple[Integers, Integers]:
    """The start and the end, with an anchor that was stated already adjusted put back on its roll date.

    That is an anchor which is the adjusted image of a date that rolls from the other end, unless that end is as well
    explained by the anchor. The periods of any of the trade's legs can show it, so that all roll on the same day.
    """
    own, backward = leg.conventions.frequency, leg.conventions.rules.backward
    anchor, far = (leg.end, leg.start) if backward else (leg.start, leg.end)
    frequencies = [each.conventions.frequency for each in group.legs] + [_reset_step(each) for each in group.legs]
    monthly = {each for each in frequencies if isinstance(each, Tenor) and in_months(each)}
    candidates = monthly if not isinstance(own, Tenor) or in_months(own) else {own} if own.unit == "W" else set()
    open_to_doubt = np.array([type(end) is date for end in leg.terms["end"]]) & (leg.roll_day == ANCHORS_DAY)
    for frequency in sorted(candidates, key=lambda tenor: tenor.rough_years) if open_to_doubt.any() else ():
        roll = _nearest_roll(leg, far, anchor, frequency)
        back = _nearest_roll(leg, anchor, far, frequency)
        explained = (back == far) | (leg.adjust(back) == far)
        anchor = np.where(open_to_doubt & (leg.adjust(roll) == anchor) & ~explained, roll, anchor)
    return (far, anchor) if backward else (anchor, far)


def _reset_step(leg: Leg) -> Tenor | None:
    index = leg.conventions.index
    return leg.conventions.reset_frequency or (index.tenor if index else None)


def _roll_days(leg: Leg, anchor: Integers) -> Integers:
    """The roll day that is stated, or else that of the date from which the leg rolls."""
    calendar = leg.conventions.calendar
    days = anchor - calendar.month_start(calendar.months(anchor)) + 1
    if leg.conventions.rules.end_of_month:
        days = np.where(calendar.closes_month(anchor), 31, days)
    return np.where(leg.roll_day == ANCHORS_DAY, days, leg.roll_day)


def _refuse_monthly_keys(leg: Leg, resolution: Resolution) -> None:
    """Refuse a roll day on a leg that does not roll by months, and stubs on a leg with one period."""
    frequency = leg.conventions.frequency
    for key in ("first_regular", "last_regular") if frequency == "once" else ("roll_day",):
        for position in leg.positions[leg.terms.given(key)].tolist():
            trade = resolution.trades[position]
            if not (trade.legs and getattr(trade, key)):  # a key for every leg need not suit each one
                cause = f"{key} does not apply to a leg with the frequency {frequency}"
                resolution.refuse(position, cause, "Remove it, or correct the frequency")


def _with_stated_stubs(
    leg: Leg, span: tuple[Integers, Integers], frequency: Tenor, resolution: Resolution
) -> LegSchedule:
    """Regular periods from `first_regular` to `last_regular`, with a stub before and after them."""
    calendar, rules, (start, end) = leg.conventions.calendar, leg.conventions.rules, span
    has_first, has_last = leg.terms.given("first_regular"), leg.terms.given("last_regular")
    first = np.where(has_first, [calendar.day(day or calendar.today) for day in leg.terms["first_regular"]], start)
    last = np.where(has_last, [calendar.day(day or calendar.today) for day in leg.terms["last_regular"]], end)
    # Whichever end shows the roll day is the anchor. If neither does, the stub goes where no date is stated.
    either = _reaches(leg, last, first, frequency) | (has_last & ~_reaches(leg, first, last, frequency))
    backward = np.where(has_first | has_last, either, rules.backward)
    ordered = (np.diff(leg.adjust(np.stack([start, first, last, end])), axis=0) >= 0).all(axis=0)
    first, last = np.where(ordered, first, start), np.where(ordered, last, end)

    parts = []
    for goes_back, side in (True, "front"), (False, "back"):
        rows = np.flatnonzero(backward == goes_back)
        stub: Stub = rules.stub if rules.stub.endswith(side) else "short_front" if goes_back else "short_back"
        regular = rolled(calendar, first[rows], last[rows], frequency, replace(rules, stub=stub), leg.roll_day[rows])
        parts.append(regular._replace(leg=rows[regular.leg]))
    uneven = np.zeros(len(start), np.bool_)
    for part in parts:
        uneven[part.leg[part.stub]] = True
    for opening, closing in (start, first), (last, end):
        rows = np.flatnonzero(leg.adjust(opening) < leg.adjust(closing))
        opening, closing = opening[rows], closing[rows]
        whole = leg.adjust(maturity(calendar, opening, frequency, rules)) == leg.adjust(closing)
        parts.append(Rolled(rows, leg.adjust(opening), leg.adjust(closing), opening, ~whole))

    cause = "start, first_regular, last_regular and end are not in that order"
    resolution.refuse_each(leg.positions[~ordered], cause, "Correct the one that is out of place")
    cause = f"first_regular and last_regular are not a whole number of {frequency} periods apart"
    cure = "Correct one of them or roll_day, or list the whole schedule under dates"
    resolution.refuse_each(leg.positions[ordered & has_first & has_last & uneven], cause, cure)
    return LegSchedule(merged(parts), _roll_days(leg, np.where(backward, last, first)), backward)


def _listed_periods(leg: Leg, resolution: Resolution) -> Rolled:
    """The periods between `dates`. The first or the last is a stub if it is unlike the others in length."""
    calendar = leg.conventions.calendar
    owner = np.repeat(np.arange(len(leg.terms)), list(map(len, leg.terms["dates"])))
    unadjusted = np.array([calendar.day(day) for dates in leg.terms["dates"] for day in dates])
    days, (opens, closes) = leg.adjust(unadjusted), edges(owner)
    for key, stated, listed in ("start", leg.start, days[opens]), ("end", leg.end, days[closes]):
        for row in np.flatnonzero(leg.adjust(stated) != listed).tolist():
            cause = f"the {key} is {calendar.dates(stated[row])}, but by dates it is {calendar.dates(listed[row])}"
            resolution.refuse(leg.positions[row], cause, f"Correct one of them, or leave {key} out")
    rows = np.flatnonzero(~closes[:-1] & (days[1:] > days[:-1]))
    periods = Rolled(owner[rows], days[rows], days[rows + 1], unadjusted[rows], np.zeros(len(rows), np.bool_))
    odd = np.abs(periods.end - periods.start - usual_days(periods, len(leg.terms))[periods.leg]) > FEW_DAYS
    return periods._replace(stub=odd & np.logical_or(*edges(periods.leg)))


def usual_days(periods: Rolled, legs: int) -> Integers:
    """The median length of each leg's periods, and of two the longer: (legs,)."""
    lengths = periods.end - periods.start
    counts = np.bincount(periods.leg, minlength=legs)
    by_length = np.append(lengths[np.lexsort((lengths, periods.leg))], 0)
    return np.asarray(by_length[np.cumsum(counts) - counts + counts // 2])


def _note_other_readings(leg: Leg, periods: Rolled, open_to_doubt: Flags, resolution: Resolution) -> None:
    """Note the bookings that were likely meant to roll on another day than they do."""
    calendar = leg.conventions.calendar
    open_to_doubt = open_to_doubt & (leg.roll_day == ANCHORS_DAY)
    on_wednesdays = open_to_doubt.copy()
    for days in leg.start, leg.end:
        on_wednesdays &= days == roll_date(calendar, calendar.months(days), THIRD_WEDNESDAY)
    if on_wednesdays.any():
        on_wednesdays &= np.bincount(periods.leg, minlength=len(leg.start)) > 1
        resolution.doubt(
            "Start and end are both third Wednesdays, but the dates between roll on a numbered day. Write "
            "roll_day: imm for IMM dates, or that day's number to confirm it, in",
            leg.positions[on_wednesdays],
        )
    stubs = periods.take(np.flatnonzero(periods.stub))
    tiny = stubs.leg[(stubs.end - stubs.start <= FEW_DAYS) & (open_to_doubt & ~on_wednesdays)[stubs.leg]]
    if not leg.conventions.stub_stated:
        resolution.doubt(
            "There is a stub of a few days, as when start and end were exported already adjusted. Write roll_day for "
            "the day on which the dates roll, or stub to confirm the stub or make it long, in",
            leg.positions[tiny],
        )
