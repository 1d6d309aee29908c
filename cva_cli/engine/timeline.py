"""What happens on which day of a simulation. This is only the order of events: nothing here touches a path."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from cva_cli.base.arrays import Integers
from cva_cli.engine.margin.accounts import Accounts
from cva_cli.engine.margin.agreement import NO_CALL
from cva_cli.models.dynamics import Maturities
from cva_cli.models.random.brownian import BLOCK_DAYS


@dataclass(frozen=True)
class EnterBlock:
    """The paths are simulated over the block of days that follows `start`."""

    start: int


@dataclass(frozen=True)
class CallsBetween:
    """The margin calls after one day and up to another that are valued by running sums."""

    after: int
    until: int


@dataclass(frozen=True)
class Exercise:
    """Swaptions are exercised."""

    day: int


@dataclass(frozen=True, eq=False)
class MarginCall:
    """Some accounts are valued in full and called."""

    day: int
    accounts: Integers


@dataclass(frozen=True)
class Report:
    """Every netting set is valued for the grid's date number `date`."""

    day: int
    date: int


Event: TypeAlias = EnterBlock | CallsBetween | Exercise | MarginCall | Report


def timeline(grid: Integers, exercises: set[int], accounts: Accounts | None, maturities: Maturities) -> list[Event]:
    """The events in order. On one day, exercise comes before margin calls, and those before the report."""
    running = accounts.running if accounts else None
    calls = set(np.flatnonzero(accounts.in_full.any(axis=1)).tolist()) if accounts else set()
    dates = {day: date for date, day in enumerate(grid.tolist())}
    stops = {*dates, *range(0, grid[-1], BLOCK_DAYS), *exercises, *calls}
    if running:
        stops.update(np.flatnonzero(np.diff(maturities.first)).tolist())
    events, previous = list[Event](), 0
    for day in sorted(day for day in stops if day <= grid[-1]):
        if day == 0 or (previous and previous % BLOCK_DAYS == 0):
            events.append(EnterBlock(previous))
        if running and previous + 1 < len(running.calls):
            events.append(CallsBetween(previous if day else -1, day))
        if day in exercises:
            events.append(Exercise(day))
        if accounts and day == 0:
            events.append(MarginCall(NO_CALL, np.arange(len(accounts.sets))))
        if accounts and day in calls:
            events.append(MarginCall(day, np.flatnonzero(accounts.in_full[day])))
        if day in dates:
            events.append(Report(day, dates[day]))
        previous = day
    return events
