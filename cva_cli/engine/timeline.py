"""What happens on which day of a pass over the paths. This is only the order of events: no path is touched here."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from cva_cli.base.arrays import Flags, Integers
from cva_cli.engine.layout import Layout
from cva_cli.engine.margin.accounts import Accounts
from cva_cli.engine.options.time_value import span_of
from cva_cli.models.random.brownian import BLOCK_DAYS

_VALUES_AT_ONCE = 2_000_000  # lines x days x paths: enough to hide Python's cost, and few enough for the cache


@dataclass(frozen=True)
class EnterBlock:
    """The paths are simulated over the block of days after `start`, and take the decisions that fall in it."""

    start: int


@dataclass(frozen=True, eq=False)
class Revalue:
    """Some netting sets are valued on some days: for margin calls, for a snapshot or for both."""

    days: Integers
    sets: Integers
    in_full: bool  # or else by the running valuer
    called: Flags | None = None  # (days, those sets that are margined)
    recorded: bool = False  # whether those calls can be the last before a default
    reported: bool = False
    gross_only: bool = False  # its snapshot has values before collateral, and no others


Event: TypeAlias = EnterBlock | Revalue


def events_on_dates(
    dates: Mapping[int, Integers],
    gross_dates: Mapping[int, Integers],
    layout: Layout,
    accounts: Accounts,
    tile_paths: int,
) -> list[Event]:
    """To report some sets in full on each of some days. The last call before each is valued in full too.

    The snapshots of `gross_dates` need no calls, and come first on their day.
    """
    in_full: dict[int, set[int]] = defaultdict(set)
    for day, sets in dates.items() if len(accounts.sets) else ():
        own = accounts.of(sets)
        own = own[day < accounts.returned_from[own]]
        last_calls = np.maximum(accounts.last_calls(np.array([day]), own)[0], 0)
        for call in np.unique(last_calls).tolist():
            in_full[call].update(own[last_calls == call].tolist())
    if in_full:
        in_full[0].update(range(len(accounts.sets)))
    events = list(_calls_between(in_full, layout, accounts, tile_paths))
    for day, numbers in in_full.items():
        own = np.array(sorted(numbers), np.int64)
        called = np.ones((1, len(own)), np.bool_)
        events.append(Revalue(np.array([day]), accounts.sets[own], in_full=True, called=called, recorded=True))
    for gross_only, chosen in (True, gross_dates), (False, dates):
        events += [
            Revalue(np.array([day]), sets, in_full=True, reported=True, gross_only=gross_only)
            for day, sets in chosen.items()
        ]
    return _in_blocks(events)


def _calls_between(in_full: dict[int, set[int]], layout: Layout, accounts: Accounts, paths: int) -> Iterator[Revalue]:
    """The other calls of the accounts whose balance depends on them, up to each one's last call in full."""
    if not accounts.remembers.any() or not in_full:
        return
    days = np.arange(max(in_full) + 1)
    called, last_needed = accounts.called(days, np.arange(len(accounts.sets))), np.zeros(len(accounts.sets), np.int64)
    for day in sorted(in_full):
        called[day, list(in_full[day])], last_needed[list(in_full[day])] = False, day
    called &= accounts.remembers & (days[:, None] < last_needed)
    if not called.any():
        return
    values_a_day = (int(accounts.remembers.sum()) + layout.holdings.counts_by_day(len(days))) * paths * 2
    last = int(np.flatnonzero(called.any(axis=1))[-1])
    for run in _runs(last, layout, in_full, lambda day: int(values_a_day[day])):
        own = np.flatnonzero(accounts.remembers & (last_needed > run[0]))
        wanted = run[called[run].any(axis=1) | (run % BLOCK_DAYS == 0)]  # the running valuer needs each block's end
        if len(wanted):
            yield Revalue(wanted, accounts.sets[own], in_full=False, called=called[wanted][:, own])


def daily_events(last_days: Integers, layout: Layout, accounts: Accounts, paths_by_day: Integers) -> list[Event]:
    """To report every set on every day up to its last. The number of paths can fall from one day to the next."""
    last, events = int(last_days.max(initial=0)), []
    live = len(last_days) - np.sort(last_days).searchsorted(np.arange(last + 1))
    values_a_day = (live + layout.holdings.counts_by_day(last + 1)) * paths_by_day[: last + 1]
    for run in _runs(last, layout, np.flatnonzero(np.diff(paths_by_day)).tolist(), lambda day: int(values_a_day[day])):
        sets = np.flatnonzero(last_days >= run[0])
        own = accounts.of(sets)
        called = accounts.called(run, own) if len(own) else None
        events.append(Revalue(run, sets, in_full=False, called=called, recorded=True, reported=True))
    return _in_blocks(events)


def _runs(last: int, layout: Layout, ends: Iterable[int], values_a_day: Callable[[int], int]) -> Iterator[Integers]:
    """The days from 0 to `last`, in runs that share a block, each currency's first node and any options' span."""
    stops = [np.flatnonzero(np.diff(ledger.rough_maturities.first)) for ledger in layout.ledgers]
    stop_days = np.unique(np.concatenate([[last, *ends], np.arange(BLOCK_DAYS, last, BLOCK_DAYS), *stops]))
    day = 0
    while day <= last:
        stop = min(int(stop_days[stop_days.searchsorted(day)]), day + _VALUES_AT_ONCE // max(values_a_day(day), 1))
        stop = min(stop, span_of(day)[1]) if layout.has_time_value else stop
        yield np.arange(day, stop + 1)
        day = stop + 1


def _in_blocks(revaluations: list[Revalue]) -> list[Event]:
    """In order of their last days, keeping the given order within a day, with each block entered before its first."""
    events, entered = list[Event](), 0
    for event in sorted(revaluations, key=lambda each: int(each.days[-1])):
        while entered < max(int(event.days[-1]), 1):
            events.append(EnterBlock(entered))
            entered += BLOCK_DAYS
        events.append(event)
    return events
