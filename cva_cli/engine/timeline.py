"""What happens on which day of a pass over the paths. This is only the order of events: no path is touched here."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from cva_cli.base.arrays import Flags, Integers
from cva_cli.engine.cells import Cells, PlainDays
from cva_cli.engine.layout import Layout
from cva_cli.engine.linear.slots import block_of
from cva_cli.engine.linear.terms import NONE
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
    tried: Flags | None = None  # the same, for calls that only show what the balance would be
    cells: Cells | None = None  # if not all of the sets are valued on all of the days
    recorded: bool = False  # whether those calls can be the last before a default
    reported: bool = False
    gross_only: bool = False  # its snapshot has values before collateral, and no others
    funded: bool = False  # its snapshot also has what the latest calls have left
    long_spans: bool = False  # as in time_value

    @property
    def scattered(self) -> bool:
        """Whether it values a few cells in full, out of step with the other events of its block."""
        return self.in_full and self.cells is not None

    @property
    def on_default(self) -> bool:
        """Whether it needs all the views of its sets, and not only their values."""
        return self.reported and not self.gross_only


Event: TypeAlias = EnterBlock | Revalue
AccountsByDay: TypeAlias = dict[int, set[int]]  # the accounts that have one on each day


def events_on_dates(
    dates: Mapping[int, Integers],
    gross_dates: Mapping[int, Integers],
    layout: Layout,
    accounts: Accounts,
    *,
    funded_days: Collection[int],
    tile_paths: int,
    scattered: Mapping[int, Integers],
) -> list[Event]:
    """To report some sets in full on each of some days. The last call before each is valued in full too.

    The snapshots of `gross_dates` need no calls, and come first on their day. Those of `funded_days` need the latest
    call too. That one is only tried, so that asking for it moves no other figure. The dates of `scattered` have only
    a few sets of plain flows each, so a block's are valued together.
    """
    in_full, tried = defaultdict[int, set[int]](set), defaultdict[int, set[int]](set)
    for day, sets in dates.items() if len(accounts.sets) else ():
        own, days = accounts.of(sets), np.array([day])
        at_risk = own[day < accounts.returned_from[own]]
        _note(in_full, at_risk, np.maximum(accounts.last_calls(days, at_risk)[0], 0))
        if day in funded_days:
            still_open = own[day < accounts.closed_from[own]]
            _note(tried, still_open, accounts.latest_calls(days, still_open)[0])
    if in_full:
        in_full[0].update(range(len(accounts.sets)))
    events = list(_calls_between(in_full, tried, layout, accounts, tile_paths))
    for day in sorted(in_full.keys() | tried.keys()):
        own = np.array(sorted(in_full[day] | tried[day]), np.int64)
        called = np.array([[account in in_full[day] for account in own.tolist()]])
        events.append(
            Revalue(np.array([day]), accounts.sets[own], in_full=True, called=called, tried=~called, recorded=True)
        )
    for gross_only, chosen in (True, gross_dates), (False, dates):
        events += [
            Revalue(
                np.array([day]), sets, in_full=True, reported=True, gross_only=gross_only, funded=day in funded_days
            )
            for day, sets in chosen.items()
        ]
    return _in_blocks([*events, *_scattered_events(scattered, layout)])


def _scattered_events(dates: Mapping[int, Integers], layout: Layout) -> Iterator[Revalue]:
    days = np.array(sorted(dates), np.int64)
    keys = [block_of(days), *(ledger.maturities.first[days] for ledger in layout.ledgers)]
    for run in np.split(days, 1 + np.flatnonzero(np.diff(keys).any(axis=0))) if dates else ():
        by_day = [dates[day] for day in run.tolist()]
        sets, rows = np.unique(np.concatenate(by_day), return_inverse=True)
        places = np.full((len(run), len(sets)), NONE)
        places[np.repeat(np.arange(len(run)), [len(own) for own in by_day]), rows] = np.arange(len(rows))
        yield Revalue(
            run, sets, in_full=True, cells=Cells.every_day(run, len(sets))._replace(places=places), reported=True
        )


def _note(by_day: AccountsByDay, accounts: Integers, call_days: Integers) -> None:
    for call in np.unique(call_days).tolist():
        by_day[call].update(accounts[call_days == call].tolist())


def _calls_between(
    in_full: AccountsByDay, tried: AccountsByDay, layout: Layout, accounts: Accounts, paths: int
) -> Iterator[Revalue]:
    """The other calls of the accounts whose balance depends on them, up to each one's last call in full."""
    if not accounts.remembers.any() or not in_full:
        return
    ends = sorted(in_full.keys() | tried.keys())
    days = np.arange(ends[-1] + 1)
    called, last_needed = accounts.called(days, np.arange(len(accounts.sets))), np.zeros(len(accounts.sets), np.int64)
    for day in ends:
        made = list(in_full.get(day, ()))
        called[day, made], last_needed[[*made, *tried.get(day, ())]] = False, day
    called &= accounts.remembers & (days[:, None] < last_needed)
    if not called.any():
        return
    # They count half, as nothing but the calls reads these values.
    values_a_day = (int(accounts.remembers.sum()) + layout.holdings.counts_by_day(len(days))) * paths // 2
    last = int(np.flatnonzero(called.any(axis=1))[-1])
    for run in _runs(layout, ends, values_a_day[: last + 1], spans=layout.has_time_value):
        own = np.flatnonzero(accounts.remembers & (last_needed > run[0]))
        wanted = run[called[run].any(axis=1) | (run % BLOCK_DAYS == 0)]  # the running valuer needs each block's end
        if len(wanted):
            yield Revalue(wanted, accounts.sets[own], in_full=False, called=called[wanted][:, own])


def daily_events(
    last_days: Integers, layout: Layout, accounts: Accounts, paths_by_day: Integers, *, funded: bool, long_spans: bool
) -> list[Event]:
    """To report every set on every day up to its last. The number of paths can fall from one day to the next."""
    last, events = int(last_days.max(initial=0)), []
    live = len(last_days) - np.sort(last_days).searchsorted(np.arange(last + 1))
    values_a_day = (live + layout.holdings.counts_by_day(last + 1)) * paths_by_day[: last + 1]
    drops = np.flatnonzero(np.diff(paths_by_day)).tolist()
    for run in _runs(layout, drops, values_a_day, spans=layout.has_time_value, long=long_spans):
        sets = np.flatnonzero(last_days >= run[0])
        own = accounts.of(sets)
        called = accounts.called(run, own) if len(own) else None
        tried = accounts.latest_calls(run, own) == run[:, None] if len(own) and funded else None
        events.append(
            Revalue(
                run,
                sets,
                in_full=False,
                called=called,
                tried=tried,
                recorded=True,
                reported=True,
                funded=funded,
                long_spans=long_spans,
            )
        )
    return _in_blocks(events)


def plain_events(plain: PlainDays, layout: Layout, paths_by_day: Integers, *, funded: bool) -> list[Event]:
    """To report sets of plain flows on their own days."""
    counts, events = plain.counts, []
    drops = np.flatnonzero(np.diff(paths_by_day)).tolist()
    for run in _runs(layout, drops, counts * paths_by_day[: len(counts)], spans=False):
        days = run[(counts[run] > 0) | (run % BLOCK_DAYS == 0)]  # the running valuer needs each block's end
        if len(days):
            sets, cells = plain.on(days)
            events.append(Revalue(days, sets, in_full=False, cells=cells, reported=True, funded=funded))
    return _in_blocks(events)


def _runs(
    layout: Layout, ends: Iterable[int], values_by_day: Integers, *, spans: bool, long: bool = False
) -> Iterator[Integers]:
    """The days from 0 on, in runs that share a block, each currency's first node and any options' `spans`."""
    stops = [np.flatnonzero(np.diff(ledger.rough_maturities.first)) for ledger in layout.ledgers]
    day, last, totals = 0, len(values_by_day) - 1, np.cumsum(values_by_day)
    stop_days = np.unique(np.concatenate([[last, *ends], np.arange(BLOCK_DAYS, last, BLOCK_DAYS), *stops]))
    while day <= last:
        full = totals.searchsorted(totals[day] + _VALUES_AT_ONCE, "right") - 1
        stop = int(min(stop_days[stop_days.searchsorted(day)], full))
        stop = min(stop, span_of(day, long=long)[1]) if spans else stop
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
