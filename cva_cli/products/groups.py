"""Trades that share their conventions, so that each leg of all of them is built at once."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from itertools import compress
from operator import attrgetter
from typing import Any

import numpy as np

from cva_cli.base.arrays import Flags, Floats, Integers
from cva_cli.inputs.schemas.limits import LAST_YEAR, MAXIMUM_YEARS
from cva_cli.inputs.schemas.problems import InvalidError
from cva_cli.inputs.schemas.trade import LegSpec, TradeSpec
from cva_cli.market.dates.calendar import Calendar
from cva_cli.market.dates.day_counts import year_fraction
from cva_cli.market.dates.pillars import LAST_DAY
from cva_cli.market.dates.schedules import ANCHORS_DAY, THIRD_WEDNESDAY, in_months, maturity, roll_date, roll_month
from cva_cli.products.conventions import LegConventions, leg_conventions
from cva_cli.products.resolution import Resolution


class Terms:
    """What is written for the same leg of many trades, by key."""

    def __init__(self, specs: Sequence[LegSpec]) -> None:
        self.specs = specs  # for a trade without `legs`, the trade itself
        self._columns: dict[str, list[Any]] = {}

    def __len__(self) -> int:
        return len(self.specs)

    def __getitem__(self, key: str) -> list[Any]:
        if key not in self._columns:
            self._columns[key] = list(map(attrgetter(key), self.specs))
        return self._columns[key]

    def given(self, key: str) -> Flags:
        """Whether each trade gives the key: (trades,)."""
        column = self[key]
        if column[0] is None and column.count(None) == len(column):
            return np.zeros(len(column), np.bool_)
        return np.array([value is not None for value in column])


@dataclass(frozen=True, eq=False)
class Leg:
    """The same leg of each trade in a group. All arrays are (trades,)."""

    conventions: LegConventions
    terms: Terms
    positions: Integers  # of the trades in the book
    start: Integers  # as stated, before adjustment
    end: Integers
    roll_day: Integers

    @cached_property
    def sign(self) -> Floats:
        """+1 where we receive it. A cap's leg is received, and in a swaption `we` are its holder."""
        paying = ("pay", "receiver" if self.conventions.index else "payer")
        return np.array([-1.0 if side in paying else 1.0 for side in self.terms["side"]])

    @cached_property
    def adjusted_start(self) -> Integers:
        return self.adjust(self.start)

    @cached_property
    def adjusted_end(self) -> Integers:
        return self.adjust(self.end)

    def adjust(self, days: Integers) -> Integers:
        return self.conventions.calendar.adjust(days, self.conventions.rules.roll)

    def payment_days(self, days: Integers, lag: int = 0) -> Integers:
        """When what falls due on these days is paid."""
        calendar = self.conventions.calendar
        return calendar.adjust(calendar.offset(days, lag), self.conventions.payment_roll)

    def accrual(self, start: Integers, end: Integers) -> Floats:
        return year_fraction(self.conventions.day_count, self.conventions.calendar, start, end)

    def take(self, keep: Flags) -> "Leg":
        terms = Terms(list(compress(self.terms.specs, keep)))
        return Leg(self.conventions, terms, self.positions[keep], self.start[keep], self.end[keep], self.roll_day[keep])


@dataclass(frozen=True, eq=False)
class Group:
    """Trades of one type whose legs have the same conventions."""

    trades: list[TradeSpec]
    legs: list[Leg]

    @property
    def type(self) -> str:
        return self.trades[0].type

    @property
    def positions(self) -> Integers:
        return self.legs[0].positions


class Grouper:
    """Sorts trades into groups, and refuses those whose conventions or dates make no sense."""

    def __init__(self, resolution: Resolution) -> None:
        self._resolution = resolution
        self._conventions: dict[Hashable, list[LegConventions] | InvalidError] = {}

    def groups(self, positions: Sequence[int]) -> Iterator[Group]:
        """The groups of the interest rate trades at these positions."""
        everything, alike = self._resolution.trades, defaultdict[Hashable, list[int]](list)
        for position in positions:
            trade = everything[position]
            legs = tuple(map(_likeness, trade.legs)) if trade.legs else None
            alike[trade.type, trade.index, id(trade.conventions), trade.dates is None, legs].append(position)
        for key, members in alike.items():
            trades = [everything[position] for position in members]
            if key not in self._conventions:
                try:
                    self._conventions[key] = leg_conventions(trades[0], self._resolution.market)
                except InvalidError as error:
                    self._conventions[key] = error
            found = self._conventions[key]
            if isinstance(found, InvalidError):
                self._resolution.refused.update(members)
                for problem in found.problems:
                    for position in members:
                        self._resolution.refuse(position, problem.cause, problem.cure)
            elif group := self._dated(trades, np.array(members), found):
                yield group

    def _dated(self, trades: list[TradeSpec], positions: Integers, conventions: list[LegConventions]) -> Group | None:
        """The group of those of the trades whose starts and ends make sense."""
        legs: list[Leg] = []
        for number, own in enumerate(conventions):
            if legs and not trades[0].legs:  # flat keys give both legs the same terms
                legs.append(replace(legs[0], conventions=own))
            else:
                terms = Terms([trade.legs[number] for trade in trades] if trades[0].legs else trades)
                legs.append(Leg(own, terms, positions, *_spans(terms, own)))
        sound = np.logical_and.reduce([_check_span(leg, self._resolution) for leg in legs])
        if sound.all():
            return Group(trades, legs)
        return Group(list(compress(trades, sound)), [leg.take(sound) for leg in legs]) if sound.any() else None


def _likeness(leg: LegSpec) -> Hashable:
    # Equal conventions from one file are one object, and its identity is far quicker to hash than its value.
    return leg.index, id(leg.conventions), leg.dates is None


def _spans(terms: Terms, conventions: LegConventions) -> tuple[Integers, Integers, Integers]:
    """The unadjusted start and end of each leg, and its roll day."""
    calendar, rules = conventions.calendar, conventions.rules
    today, starts, ends = calendar.today.toordinal(), terms["start"], terms["end"]
    if conventions.frequency is None:
        starts = [stated or dates[0] for stated, dates in zip(starts, terms["dates"], strict=True)]
        ends = [stated or dates[-1] for stated, dates in zip(ends, terms["dates"], strict=True)]
    start = np.array([conventions.spot if day is None else day.toordinal() - today for day in starts])
    end, roll_day = np.zeros_like(start), np.full_like(start, ANCHORS_DAY)
    for row in np.flatnonzero(terms.given("roll_day")).tolist():
        roll_day[row] = THIRD_WEDNESDAY if terms["roll_day"][row] == "imm" else terms["roll_day"][row]
    lasting = defaultdict(list)  # by the identity of the tenor, which trades from one file share
    for row, stated in enumerate(ends):
        if type(stated) is date:
            end[row] = stated.toordinal() - today
        else:
            lasting[id(stated)].append(row)
    for members in lasting.values():
        rows, tenor = np.array(members), ends[members[0]]
        end[rows] = maturity(calendar, start[rows], tenor, rules)
        if in_months(tenor) and roll_day[rows].any():
            # A leg that starts on its roll day ends on it too, though the third Wednesday has another number then.
            months = roll_month(calendar, start[rows], roll_day[rows], rules.roll)
            rolls = calendar.adjust(roll_date(calendar, months, roll_day[rows]), rules.roll)
            on_roll = (roll_day[rows] != ANCHORS_DAY) & (rolls == calendar.adjust(start[rows], rules.roll))
            last_roll = roll_date(calendar, months + round(12 * tenor.rough_years), roll_day[rows])
            end[rows] = np.where(on_roll, last_roll, end[rows])
    return start, end, roll_day


def last_day(calendar: Calendar) -> int:
    """The latest day on which a trade may end."""
    return min(LAST_DAY, calendar.day(date(LAST_YEAR, 12, 31)))


def beyond_limit(what: str, day: int, calendar: Calendar) -> str:
    """The cause for a day after `last_day`."""
    limit = f"{MAXIMUM_YEARS} years from the valuation date" if day > LAST_DAY else f"the year {LAST_YEAR}"
    return f"{what}, {calendar.dates(day)}, is beyond the limit of {limit}"


def _check_span(leg: Leg, resolution: Resolution) -> Flags:
    """Whether each leg has a length, and ends within the limit. The others are refused."""
    calendar, start, end = leg.conventions.calendar, leg.start, leg.end
    empty, too_long = leg.adjusted_end <= leg.adjusted_start, end > last_day(calendar)
    for row in np.flatnonzero(empty | too_long).tolist():
        if leg.positions[row] in resolution.refused:
            continue
        if too_long[row]:
            resolution.refuse(leg.positions[row], beyond_limit("the end", end[row], calendar), "Correct end")
            continue
        cause = f"the end, {calendar.dates(end[row])}, is not after the start, {calendar.dates(start[row])}"
        adjusted = ", once both are moved to business days" if end[row] > start[row] else ""
        spot = "; without a start, the trade starts on the spot date" if leg.terms["start"][row] is None else ""
        resolution.refuse(leg.positions[row], cause + adjusted, f"Correct start or end{spot}")
    return ~(empty | too_long)
