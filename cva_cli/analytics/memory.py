"""How much memory a simulation takes, to refuse one that is too large and to cut a book into parts that fit."""

import itertools
import os

import numpy as np

from cva_cli.analytics.priced_book import PricedBook
from cva_cli.base.arrays import Floats, Integers
from cva_cli.base.errors import Findings
from cva_cli.engine.setup import SimulationSetup
from cva_cli.inputs.load import Inputs
from cva_cli.inputs.schemas.limits import MAXIMUM_MEMORY
from cva_cli.models.registry import definition_of

_PART_BYTES = 6e8  # each part simulates the paths again, so parts are as large as is comfortable
_DAILY_SETS = 500  # in a part. More than that do not fit the processor's cache, and each then takes three times as long
_PLAIN_SHARE = 0.25  # of that, for a set that is not valued on every day
_LONG_JOB = 100_000  # such sets times their days: enough to gain more from a second process than its paths cost
_ROW_BYTES = 1200  # of a result table: in memory, in Arrow and as text
_PERIOD_BYTES = 300
_DAY_BYTES = 32  # of a netting set's daily profiles and default weights, for each day that it lives
_CAPLET_RIGHTS = 0.5  # what a trade's caplets take, against a right of a swaption


def counterparty_bytes(book: PricedBook, setup: SimulationSetup, *, tables: bool = True) -> Floats:
    """What each counterparty adds to a simulation, with or without the tables of a run: (counterparties,)."""
    return _counterparty_bytes(book, setup.sampling.paths, len(setup.grid) * tables, setup.horizon * setup.daily)


def _counterparty_bytes(book: PricedBook, paths: int, dates: int, days: int) -> Floats:
    """days: how many are valued daily."""
    trades = book.book.trades
    periods = np.bincount(book.book.periods.trade, minlength=len(trades.id))
    rights = np.zeros(len(trades.id))
    options = np.flatnonzero(book.optional)
    rights[options] = [2 + len(own) if own else _CAPLET_RIGHTS for own in trades.exercises[options]]
    by_trade = _PERIOD_BYTES * periods + 16 * paths * rights
    by_set = (
        np.add.reduceat(by_trade, book.trade_starts[:-1]) + paths * np.where(book.margined, 96, 24) + dates * _ROW_BYTES
    )
    if days:
        # A call is kept until the last default that it covers.
        timetables = [book.agreements[name].timetable if name in book.agreements else None for name in book.sets]
        waits = {each: each.longest_wait if each and dates else 0 for each in set(timetables)}
        by_set += book.last_days * (_DAY_BYTES if dates else 8) + paths * (
            4 + 10 * np.array([waits[each] for each in timetables])
        )
    return np.asarray(np.add.reduceat(by_set, book.set_starts[:-1]))


def split_book(book: PricedBook, sizes: Floats, workers: int, *, daily_markets: int) -> list[tuple[int, int]]:
    """Ranges of whole counterparties of about equal size, and at least one for each worker if there are enough.

    daily_markets: on how many markets each netting set is valued every day. The ranges must not depend on the threads,
    as the whole book's sums are rounded part by part. A long job has an even number, for processes to share.
    """
    every_day = book.margined | np.logical_or.reduceat(book.optional, book.trade_starts[:-1])
    daily_sets = daily_markets * (every_day.sum() + _PLAIN_SHARE * (~every_day).sum())
    pairs = max(sizes.sum() / _PART_BYTES, daily_sets / _DAILY_SETS) / 2
    work = max(daily_markets, 1) * book.last_days @ np.where(every_day, 1, _PLAIN_SHARE * bool(daily_markets))
    count = max(2 * int(np.ceil(pairs)) if pairs > 0.5 or work > _LONG_JOB else 1, workers)
    cuts = np.searchsorted(np.cumsum(sizes) - sizes / 2, np.arange(1, count) * sizes.sum() / count)
    edges = sorted({0, *cuts.tolist(), len(book.counterparties)})
    return list(itertools.pairwise(edges)) or [(0, 0)]


def check_memory(inputs: Inputs, book: PricedBook, grid: Integers, horizon: int, findings: Findings) -> None:
    """Refuse a job that is past the limit, and warn of one that this machine may not hold."""
    run, periods = inputs.run, book.book.periods
    paths, dates = run.simulation.paths, len(grid)
    largest = book.without_netting() if run.cva.without_netting else book
    state = definition_of(run.model).state_bytes(run.model, horizon)
    longest = int(np.where(periods.notional != 0, periods.payment - periods.fixing, 0).max(initial=0))
    fixings = 8 * min(len(periods.trade), 2 * longest * len(book.market.currencies))
    rows = dates * (len(book.sets) * (1 + run.output.paths / 4) + len(book.counterparties))
    training = (run.simulation.training_paths or 0) if book.optional.any() else 0
    total = (paths + training) * (state + fixings) + paths * dates * 32 + rows * _ROW_BYTES
    total += _counterparty_bytes(largest, max(paths, training), dates, horizon * (run.cva.formula == "daily")).max(
        initial=0
    )
    if total > MAXIMUM_MEMORY:
        findings.fault(
            inputs.place("run", "simulation"),
            f"{paths:,} paths on {dates:,} dates for {len(largest.sets):,} netting sets need an estimated "
            f"{total / 2**30:,.0f} GiB of memory, past the limit of {MAXIMUM_MEMORY / 2**30:.0f} GiB",
            "Use fewer paths or a coarser grid, or run some counterparties at a time",
        )
    elif total > (installed := os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")):
        findings.warn(
            f"The job needs an estimated {total / 2**30:.0f} GiB, and this machine has {installed / 2**30:.0f}."
        )
