"""Runs the checks and judges them."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cva_cli.analytics.case import Case
from cva_cli.analytics.checks.book_targets import held_long, option_targets, swap_targets
from cva_cli.analytics.checks.probes import Probes, Target
from cva_cli.analytics.columns import stacked, text
from cva_cli.analytics.dispatch import dispatch, require_finite
from cva_cli.analytics.exposure.statistics import Sum, batch_sums, standard_error
from cva_cli.analytics.memory import counterparty_bytes, split_book
from cva_cli.analytics.priced_book import PricedBook
from cva_cli.base.arrays import Columns, Floats, Integers, Names
from cva_cli.base.errors import Findings
from cva_cli.base.threads import Threads
from cva_cli.engine.executor import Executor, Progress
from cva_cli.engine.positions import Positions
from cva_cli.engine.setup import SimulationSetup
from cva_cli.engine.simulation import Simulation
from cva_cli.engine.snapshot import Basis, Snapshot

_FALSE_ALARM = 1e-3  # the chance that noise alone fails any check of a sound model
_REPRICING_TOLERANCE = 1e-10


class Observed(NamedTuple):
    """Sums over each batch's paths."""

    values: Floats  # discounted: (dates, sets, batches)
    exposures: Floats
    deflators: Floats  # (dates, batches)
    trade_values: Floats


class _BatchMeans:
    """The measure of each batch's sums on the grid's dates."""

    def __init__(self, bits: int) -> None:
        self._bits = bits
        self.values: list[Floats] = []
        self.exposures: list[Floats] = []
        self.deflators: list[Floats] = []

    def observe(self, snapshot: Snapshot) -> None:
        deflators = snapshot.deflators[0]
        sums = batch_sums(snapshot.values[Basis.NET][0], snapshot.discounts[0], 1 / deflators, self._bits)
        require_finite(sums)
        self.values.append(sums[:, Sum.DISCOUNTED_EE] - sums[:, Sum.DISCOUNTED_ENE])
        self.exposures.append(sums[:, Sum.DISCOUNTED_EE].copy())
        self.deflators.append(np.add.reduceat(deflators, np.arange(0, len(deflators), 1 << self._bits)))


def observe(task: tuple[Positions, SimulationSetup], thread_count: int, progress: Progress) -> Observed:
    """Simulate some positions on a grid."""
    positions, setup = task
    means = _BatchMeans(setup.sampling.batch_bits)
    with Threads(thread_count) as threads:
        trade_values = Simulation(positions, setup, threads).run_on_dates([means], progress).trade_values
    return Observed(np.array(means.values), np.array(means.exposures), np.array(means.deflators), trade_values)


def check_tables(case: Case, executor: Executor, findings: Findings) -> dict[str, Columns]:
    """The table `checks`: made-up probes first, then the book's own trades, then the curves' quotes."""
    setup = replace(case.setup(), daily=False)
    sizes, currencies = setup.sampling.batch_sizes, case.definition.currencies(case.fit.spec, case.market)
    probes = Probes(setup.model, case.market, currencies, case.grid)
    probed = replace(setup, grid=np.unique(np.concatenate([case.grid, *(t.days for t in probes.targets)])))
    unmargined, linear = PricedBook(case.book, case.market, {}), ~case.priced_book.optional
    parts = [
        book.part(*part)
        for book in (unmargined.where(linear), unmargined.where(~linear).without_netting())
        if len(book.sets)
        for part in split_book(book, _bytes(book, setup), 1, daily_markets=0)
    ]
    executor.expect(1 + len(parts))
    tasks = [
        (probes.positions(case.horizon), probed),
        *((held_long(part.positions(case.horizon), case.horizon), setup) for part in parts),
    ]
    results = dispatch(case, executor, observe, tasks)
    observed = next(results)
    factors, on_grid = case.market.discount.discount(case.grid), np.searchsorted(probed.grid, case.grid)
    discounting = Target(
        check="discount_factor",
        name=case.market.discount_name,
        set=0,
        days=case.grid,
        exact=factors,
        allowance=1e-5 * factors,
    )
    rows = [_rows(case, discounting, observed.deflators[on_grid] * factors[:, None], sizes)]
    rows += [_rows(case, target, _sums(target, observed, probed.grid), sizes) for target in probes.targets]
    for part, (positions, _), observed in zip(parts, tasks[1:], results, strict=True):
        if positions.flows.payoff.any():
            targets = option_targets(part, positions, setup, observed.trade_values)
        else:
            targets = swap_targets(part, positions, case.grid)
        rows += [_rows(case, target, _sums(target, observed, case.grid), sizes) for target in targets]
    table = stacked([*rows, *_repricing_rows(case)])
    errors = table["standard_error"]
    table["tolerance"] = table["tolerance"] + errors * _multiplier(int(np.count_nonzero(errors)), len(sizes))
    table["passed"] = np.abs(table["simulated"] - table["exact"]) <= table["tolerance"]
    if failed := table["check"][~table["passed"]].tolist():
        findings.warn(f"{len(failed)} of {len(table['check'])} checks failed: {', '.join(dict.fromkeys(failed))}.")
    return {"checks": table}


def _bytes(book: PricedBook, setup: SimulationSetup) -> Floats:
    """By counterparty. An option that is never paid out remembers all of its periods."""
    trades, paths = book.book.trades, setup.sampling.paths
    periods = np.bincount(book.book.periods.trade, minlength=len(trades.id)) * book.optional
    remembered = np.add.reduceat(periods, book.trade_starts[book.set_starts[:-1]])
    return np.asarray(counterparty_bytes(book, setup) + 24 * paths * remembered)


def _multiplier(checks: int, batches: int) -> float:
    """Student's quantile for errors estimated from a few batches, with Bonferroni's correction for many checks."""
    from scipy.special import stdtrit

    return float(-stdtrit(batches - 1, _FALSE_ALARM / (2 * max(checks, 1))))


def _sums(target: Target, observed: Observed, grid: Integers) -> Floats:
    """The batch sums that a target is about: (its days, batches)."""
    sums = observed.exposures if target.exposure else observed.values
    return np.asarray(sums[np.searchsorted(grid, target.days), target.set])


def _rows(case: Case, target: Target, sums: Floats, sizes: Integers) -> Columns:
    """A target's rows, whose tolerance is so far its allowance alone."""
    errors = standard_error(sums, sizes)
    if target.trained:
        training = case.inputs.run.simulation.training_paths or sizes.sum()
        errors = np.maximum.accumulate(errors[::-1])[::-1] * np.sqrt(1 + sizes.sum() / training)
    keys = _keys(case, target.check, text(target.name, len(sums)), target.days)
    simulated = sums.sum(axis=1) / sizes.sum()
    return keys | {
        "simulated": simulated,
        "exact": target.exact,
        "standard_error": errors,
        "tolerance": target.allowance,
    }


def _repricing_rows(case: Case) -> Iterator[Columns]:
    """Each quote beside what its bootstrapped curve gives for it."""
    fits = [("curve_repricing", name, curve.repricing) for name, curve in case.market.curves.items()]
    fits += [("cds_repricing", name, curve.repricing) for name, curve in case.market.credit.items()]
    for check, name, repricing in sorted(fit for fit in fits if fit[2]):
        labels, days, quotes, repriced, units = map(np.array, zip(*repricing, strict=True))
        names, errors = np.array([f"{name} {label}" for label in labels], np.object_), np.zeros(len(days))
        figures: Columns = {"simulated": repriced, "exact": quotes, "standard_error": errors}
        yield _keys(case, check, names, days) | figures | {"tolerance": units * _REPRICING_TOLERANCE}


def _keys(case: Case, check: str, names: Names, days: Integers) -> Columns:
    return {"check": text(check, len(days)), "name": names, "date": case.market.dates(days)}
