"""Trades that share their conventions, with their own terms as arrays."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from operator import attrgetter

import numpy as np

from cva_cli.base.arrays import Integers
from cva_cli.base.errors import Findings
from cva_cli.inputs.schemas.limits import LAST_YEAR, MAXIMUM_YEARS
from cva_cli.inputs.schemas.trade import TradeSpec
from cva_cli.inputs.schemas.values import Tenor
from cva_cli.market.dates.pillars import LAST_DAY
from cva_cli.market.dates.schedules import Rules, maturity, roll_counts
from cva_cli.market.rates.indices import Index

_CONVENTIONS = attrgetter(
    *("index", "type", "fixed_frequency", "fixed_day_count", "float_frequency"),
    *("roll", "stub", "end_of_month", "payment_lag", "fixing_lag"),
)


@dataclass(frozen=True, eq=False)
class Refusals:
    """The trades that are at fault, by their position in `trades`."""

    trades: list[TradeSpec]
    findings: Findings
    positions: set[int] = field(default_factory=set)

    def add(self, position: int, cause: str, cure: str) -> None:
        self.positions.add(int(position))
        self.findings.fault(self.trades[position].place, cause, cure)


@dataclass(frozen=True, eq=False)
class Group:
    """All arrays are (trades,)."""

    index: Index
    rules: Rules
    trades: list[TradeSpec]
    positions: Integers  # in the book
    start: Integers  # unadjusted
    end: Integers

    @property
    def conventions(self) -> TradeSpec:
        return self.trades[0]

    @property
    def has_fixed_leg(self) -> bool:
        return self.conventions.type in ("swap", "swaption")

    @property
    def frequencies(self) -> list[Tenor]:
        """Of the fixed leg, if there is one, and then of the floating leg."""
        fixed = [self.conventions.fixed_frequency or self.index.fixed_frequency] if self.has_fixed_leg else []
        return [*fixed, self.conventions.float_frequency or self.index.float_frequency]

    def most_periods(self) -> int:
        return sum(int(roll_counts(self.start, self.end, frequency).sum()) for frequency in self.frequencies)


def groups(positions: range, indices: dict[str, Index], refusals: Refusals) -> Iterator[Group]:
    """Those of the trades at `positions` that are not refused, and whose dates make sense. indices: as written."""
    alike = defaultdict(list)
    for position in positions:
        if position not in refusals.positions:
            alike[_CONVENTIONS(refusals.trades[position])].append(position)
    for members in alike.values():
        trades = [refusals.trades[position] for position in members]
        index, rules = indices[trades[0].index], Rules(trades[0].roll, trades[0].stub, trades[0].end_of_month)
        start, end = _spans(trades, index, rules)
        calendar = index.calendar
        empty = calendar.adjust(end, rules.roll) <= calendar.adjust(start, rules.roll)
        too_long = end > min(LAST_DAY, calendar.day(date(LAST_YEAR, 12, 31)))
        for i in np.flatnonzero(empty):
            cause = f"the end, {calendar.dates(end[i])}, is not after the start, {calendar.dates(start[i])}"
            adjusted = ", once both are moved to business days" if end[i] > start[i] else ""
            spot = "; without a start, the trade starts on the spot date" if trades[i].start is None else ""
            refusals.add(members[i], cause + adjusted, f"Correct start or end{spot}")
        for i in np.flatnonzero(too_long):
            limit = f"{MAXIMUM_YEARS} years from the valuation date" if end[i] > LAST_DAY else f"the year {LAST_YEAR}"
            refusals.add(
                members[i], f"the end, {calendar.dates(end[i])}, is beyond the limit of {limit}", "Correct end"
            )
        sound = np.flatnonzero(~(empty | too_long))
        if len(sound):
            yield Group(index, rules, [trades[i] for i in sound], np.array(members)[sound], start[sound], end[sound])


def _spans(trades: list[TradeSpec], index: Index, rules: Rules) -> tuple[Integers, Integers]:
    today, spot = index.calendar.today, int(index.spot()[0])
    start = np.array([spot if trade.start is None else (trade.start - today).days for trade in trades])
    end = np.zeros_like(start)
    lasting = defaultdict(list)
    for i, trade in enumerate(trades):
        if isinstance(trade.end, Tenor):
            lasting[trade.end].append(i)
        else:
            end[i] = (trade.end - today).days
    for tenor, members in lasting.items():
        end[members] = maturity(index.calendar, start[members], tenor, rules)
    return start, end
