"""ORE's schedules. Their dates come from QuantLib, as they do in ORE, and our keys must give the very same ones."""

from dataclasses import dataclass
from datetime import date
from functools import cache, lru_cache
from itertools import pairwise
from typing import Any, NamedTuple, cast

import numpy as np
import QuantLib as ql

from cva_cli.inputs.schemas.limits import MAXIMUM_DATES
from cva_cli.inputs.schemas.values import Roll, Stub, Tenor
from cva_cli.market.dates.calendar import Calendar
from cva_cli.market.dates.holidays import built_in_calendars
from cva_cli.market.dates.schedules import THIRD_WEDNESDAY, Rules, in_months, rolled
from cva_cli.ore import words
from cva_cli.ore.converted import Keys, given
from cva_cli.ore.elements import Element, UnsupportedError

_RULE = words.one_of("the schedule Rule", {name: name for name in ("Forward", "Backward", "Zero", "ThirdWednesday")})


@dataclass(frozen=True)
class Schedule:
    """The dates between which a leg accrues."""

    dates: tuple[date, ...]  # adjusted
    calendars: tuple[str, ...]
    rule_keys: Keys | None = None  # our keys that roll out these dates, if there are any

    def listed_keys(self) -> Keys:
        """Our keys that list the dates one by one."""
        return {"dates": list(self.dates), "roll": "unadjusted"}


class _OreRules(NamedTuple):
    """The content of a Rules element."""

    start: date
    end: date
    tenor: Tenor
    calendars: tuple[str, ...]
    roll: str
    end_roll: str
    rule: str
    end_of_month: bool
    first: date | None
    last: date | None


def read_schedule(element: Element) -> Schedule:
    """A ScheduleData, whose parts follow one another."""
    parts = [*map(_from_rules, element.every("Rules")), *map(_from_dates, element.every("Dates"))]
    element.refuse_unread()
    for part in parts:
        if len(part.dates) < 2:
            raise UnsupportedError("a schedule with no period")
    if len(parts) == 1:
        return parts[0]
    parts.sort(key=lambda part: part.dates[0])
    if any(one.dates[-1] != other.dates[0] or one.calendars != other.calendars for one, other in pairwise(parts)):
        raise UnsupportedError("a schedule whose parts do not meet, or have different calendars")
    return Schedule(tuple(sorted({day for part in parts for day in part.dates})), parts[0].calendars)


def advance(day: date, calendars: tuple[str, ...], lag: int, roll: str) -> date:
    """The day `lag` business days later or, with no lag, the day adjusted by `roll`."""
    moved = _quantlib_calendar(calendars).advance(_quantlib_date(day), lag, ql.Days, _quantlib_roll(roll))
    return cast(date, moved.to_date())


def plus(day: date, tenor: Tenor) -> date:
    """The day that long after, unadjusted."""
    return cast(date, (_quantlib_date(day) + ql.Period(str(tenor))).to_date())


def calendar_key(calendars: tuple[str, ...]) -> str | list[str]:
    """The value of our key `calendar`."""
    return calendars[0] if len(calendars) == 1 else list(calendars)


def _from_dates(element: Element) -> Schedule:
    calendars = element.get("Calendar", words.calendars, words.NO_HOLIDAYS)
    roll = element.get("Convention", words.roll, "unadjusted")
    element.pass_over("Tenor", "EndOfMonth")  # they only describe the dates
    element.refuse_unless("IncludeDuplicateDates", words.flag, False)
    dates = {advance(each.value(words.day), calendars, 0, roll) for each in element.items("Dates", "Date")}
    return Schedule(tuple(sorted(dates)), calendars)


def _from_rules(element: Element) -> Schedule:
    for tag in "RemoveFirstDate", "RemoveLastDate", "AdjustEndDateToPreviousMonthEnd":
        element.refuse_unless(tag, words.flag, False)
    roll = element.get("Convention", words.roll, "modified_following")
    rules = _OreRules(
        start=element.need("StartDate", words.day),
        end=element.need("EndDate", words.day),
        tenor=element.need("Tenor", lambda text: words.period("0D" if text == "1T" else text)),  # 1T: the whole term
        calendars=element.get("Calendar", words.calendars, words.NO_HOLIDAYS),
        roll=roll,
        end_roll=element.get("TermConvention", words.roll, roll),
        rule=element.get("Rule", _RULE, "Forward"),
        end_of_month=element.get("EndOfMonth", words.flag, False),
        first=element.get("FirstDate", words.day, None),
        last=element.get("LastDate", words.day, None),
    )
    if (rules.end - rules.start).days > MAXIMUM_DATES * 365 * rules.tenor.rough_years > 0:
        raise UnsupportedError(f"a schedule of over {MAXIMUM_DATES:,} dates")
    try:
        return _rolled_out(rules)
    except RuntimeError as error:
        raise element.fault(f"they give no schedule: {error}", "Correct the dates") from None


@lru_cache(maxsize=4096)
def _rolled_out(rules: _OreRules) -> Schedule:
    # QuantLib's constructor takes no keywords.
    span = _quantlib_date(rules.start), _quantlib_date(rules.end), ql.Period(str(rules.tenor))
    rolling = _quantlib_calendar(rules.calendars), _quantlib_roll(rules.roll), _quantlib_roll(rules.end_roll)
    stubs = (_quantlib_date(day) if day else ql.Date() for day in (rules.first, rules.last))
    generated = ql.Schedule(*span, *rolling, getattr(ql.DateGeneration, rules.rule), rules.end_of_month, *stubs)
    dates = tuple(sorted({day.to_date() for day in generated}))
    return Schedule(dates, rules.calendars, _rule_keys(rules, dates) if in_months(rules.tenor) else None)


def _rule_keys(rules: _OreRules, dates: tuple[date, ...]) -> Keys | None:
    """Our keys for the same rule, if our own schedule then has these dates."""
    if not rules.tenor.count:
        return None
    calendar = Calendar(rules.start, rules.calendars[0], joined=rules.calendars[1:])
    backward = rules.rule == "Backward"
    roll_day = THIRD_WEDNESDAY if rules.rule == "ThirdWednesday" else (rules.end if backward else rules.start).day
    roll_day = 31 if rules.end_of_month and min(day.day for day in dates) > 24 else roll_day
    stub: Stub = "short_front" if backward else "short_back"
    start, end = np.array([0]), np.array([calendar.day(rules.end)])
    ours = rolled(calendar, start, end, rules.tenor, Rules(cast(Roll, rules.roll), stub), np.array([roll_day]))
    if tuple(calendar.dates(np.append(ours.start, ours.end[-1:])).tolist()) != dates:
        return None
    plain = rules.start.day == rules.end.day == roll_day
    return given(
        {
            "start": rules.start,
            "end": rules.end,
            "frequency": str(rules.tenor),
            "roll": None if rules.roll == Rules.roll else rules.roll,
            "roll_day": None if plain else "imm" if roll_day == THIRD_WEDNESDAY else roll_day,
            "stub": stub if ours.stub.any() or not plain else None,
        }
    )


def _quantlib_date(day: date) -> Any:
    return ql.Date(day.day, day.month, day.year)


def _quantlib_roll(roll: str) -> int:
    return int(getattr(ql, roll.title().replace("_", "")))


@cache
def _quantlib_calendar(names: tuple[str, ...]) -> Any:
    kind, market = built_in_calendars()[names[0]]
    calendar = getattr(ql, kind)(*([] if market is None else [market]))
    return ql.JointCalendar(calendar, _quantlib_calendar(names[1:])) if names[1:] else calendar
