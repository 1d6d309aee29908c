"""CVA alone, for one book on many markets, all on the same random numbers."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from cva_cli.analytics.case import Case
from cva_cli.analytics.dispatch import dispatch
from cva_cli.analytics.memory import counterparty_bytes, split_book
from cva_cli.analytics.priced_book import PricedBook, as_changes
from cva_cli.analytics.xva.default_weights import DefaultWeights
from cva_cli.analytics.xva.estimator import Estimator, Passengers, formula_days
from cva_cli.analytics.xva.integrals import OWED, Integral
from cva_cli.base.arrays import Floats, Integers
from cva_cli.base.threads import Threads
from cva_cli.engine.executor import Executor, Progress
from cva_cli.engine.positions import Positions
from cva_cli.engine.setup import SimulationSetup
from cva_cli.engine.simulation import Simulation
from cva_cli.engine.snapshot import Basis, Snapshot
from cva_cli.inputs.schemas.run_file import CvaSpec
from cva_cli.market.credit.survival import CreditCurve
from cva_cli.market.market import Market

_BUMP_SHARE = 0.15  # of the base book's memory, for each further market


@dataclass(frozen=True, eq=False)
class RepricingTask:
    """Some whole counterparties of a Repricing."""

    book: PricedBook
    markets: Sequence[Market]
    setup: SimulationSetup
    cva: CvaSpec
    other_credit: Mapping[str, Sequence[CreditCurve]]


class Repriced(NamedTuple):
    """CVAs by netting set, summed over each batch's paths."""

    cva: Floats  # (markets, sets, batches)
    on_other_credit: Floats  # the first market's, with each of its counterparty's other curves: (curves, sets, batches)
    exposure_today: Floats  # on the first market: (1, sets)


class ExposureToday:
    """The measure of what the first netting sets would owe us on a default today."""

    def __init__(self, sets: int) -> None:
        self.by_set = np.zeros(sets)

    def observe(self, snapshot: Snapshot) -> None:
        if snapshot.days[0] == 0 and Basis.DEVALUED_NET in snapshot.values:
            rows = snapshot.rows(0, len(self.by_set))
            values = snapshot.values[Basis.DEVALUED_NET][0, rows]
            self.by_set[snapshot.sets[rows]] = np.maximum(values, 0).mean(axis=-1, dtype=np.float64)


def reprice_part(task: RepricingTask, thread_count: int, progress: Progress) -> Repriced:
    """Simulate a task's book on all its markets side by side."""
    setup, books, wrong_way = task.setup, [task.book.on(market) for market in task.markets], task.cva.wrong_way
    if setup.daily:  # no table is wanted, so the grid's dates need no values
        setup = replace(setup, grid=setup.grid[:1])
    with Threads(thread_count) as threads:
        base = books[0].positions(setup.horizon, wrong_way)
        changes = threads.map(lambda book: as_changes(book.positions(setup.horizon, wrong_way), base), books[1:])
        simulation = Simulation(Positions.side_by_side([base, *changes]), setup, threads, attributes=False)
        del changes
        estimator = Estimator(simulation, books, task.cva, _integrals(task, formula_days(task.book, setup)))
        today = ExposureToday(len(task.book.sets))
        cva, on_other_credit = estimator.run(progress, Passengers([today])).sums
    return Repriced(
        cva.reshape(len(books), len(task.book.sets), -1), on_other_credit.swapaxes(0, 1), today.by_set[None]
    )


def _integrals(task: RepricingTask, days: Integers) -> list[Integral]:
    """CVA on every market; and on the first with the other credit curves, of which a name's own fills any gap."""
    rows: dict[CreditCurve, int] = {}  # markets share most of their curves

    def row_of(curve: CreditCurve) -> int:
        return rows.setdefault(curve, len(rows))

    owners, credit = task.book.owners, task.markets[0].credit
    by_market = np.array([row_of(market.credit[name]) for market in task.markets for name in owners], np.int64)
    others = np.empty((len(owners), max(map(len, task.other_credit.values()), default=0)), np.int64)
    for name, own in zip(owners, others, strict=True):
        curves = task.other_credit.get(name, ())
        own[:] = [*map(row_of, curves), *[row_of(credit[name])] * (len(own) - len(curves))]
    weights = np.empty((len(rows), len(days)))
    for curve, row in rows.items():
        weights[row] = DefaultWeights.of(curve, task.cva.formula, days).losses()
    return [Integral(Basis.NET, OWED, weights, by_market[:, None].copy()), Integral(Basis.NET, OWED, weights, others)]


@dataclass(frozen=True, eq=False)
class Repricing:
    """A book on several markets, under one model.

    Without wrong-way risk, exposure does not depend on credit, so `other_credit` curves by name cost little more.
    """

    case: Case
    book: PricedBook
    markets: Sequence[Market]
    setup: SimulationSetup
    other_credit: Mapping[str, Sequence[CreditCurve]] = field(default_factory=dict)

    def parts(self, workers: int) -> list[tuple[int, int]]:
        """The ranges of counterparties that are simulated together."""
        sizes = counterparty_bytes(self.book, self.setup, tables=False)
        plain = not self.book.agreements and not self.book.optional.any()
        sizes *= 1 + (len(self.markets) - 1) * (_BUMP_SHARE if plain else 1)
        return split_book(self.book, sizes, workers, daily_markets=len(self.markets) * self.setup.daily)

    def tasks(self, workers: int) -> Iterator[RepricingTask]:
        for part in self.parts(workers):
            yield RepricingTask(
                self.book.part(*part), self.markets, self.setup, self.case.inputs.run.cva, self.other_credit
            )

    def by_counterparty(self, by_set: Floats) -> Floats:
        """Add up (..., sets, batches) to (..., counterparties, batches)."""
        return np.add.reduceat(by_set, self.book.set_starts[:-1], axis=-2)


def reprice(repricings: Sequence[Repricing], executor: Executor) -> list[Repriced]:
    """The result of each repricing, for its whole book."""
    counts = [len(repricing.parts(executor.workers)) for repricing in repricings]
    executor.expect(sum(counts))
    tasks = itertools.chain.from_iterable(repricing.tasks(executor.workers) for repricing in repricings)
    results = list(dispatch(repricings[0].case, executor, reprice_part, tasks))
    groups = (results[first:stop] for first, stop in itertools.pairwise(np.cumsum([0, *counts])))
    return [Repriced(*(np.concatenate(parts, axis=1) for parts in zip(*group, strict=True))) for group in groups]
