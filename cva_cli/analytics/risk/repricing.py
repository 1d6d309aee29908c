"""CVA and the funding figures alone, for one book on many markets, all on the same random numbers."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from cva_cli.analytics.case import Case
from cva_cli.analytics.dispatch import dispatch
from cva_cli.analytics.memory import counterparty_bytes, split_book
from cva_cli.analytics.priced_book import PricedBook, as_changes
from cva_cli.analytics.risk.adjoint import Adjoint
from cva_cli.analytics.xva.estimator import Estimate, Estimator, Passengers, formula_days
from cva_cli.analytics.xva.figures import Spreads, Weigher, simulated_figures
from cva_cli.base.arrays import Floats
from cva_cli.base.threads import Threads
from cva_cli.engine.credits import Attribution
from cva_cli.engine.executor import Executor, Progress
from cva_cli.engine.positions import Positions
from cva_cli.engine.setup import SimulationSetup
from cva_cli.engine.simulation import Simulation
from cva_cli.engine.snapshot import Basis, Snapshot
from cva_cli.inputs.schemas.run_file import CvaSpec
from cva_cli.market.credit.survival import CreditCurve
from cva_cli.market.market import Market

_BUMP_SHARE = 0.15  # of the base book's memory, for each further market
_ADJOINT_SHARE = 1.5  # of that memory, for each figure's derivatives
_TWINS = 4  # that an option has, at the most


@dataclass(frozen=True, eq=False)
class RepricingTask:
    """Some whole counterparties of a Repricing."""

    book: PricedBook
    markets: Sequence[Market]
    setup: SimulationSetup
    cva: CvaSpec
    own_name: str | None
    other_credit: Mapping[str, Sequence[CreditCurve]]
    first_order: bool


class Repriced(NamedTuple):
    """By netting set, summed over each batch's paths. The figures are CVA and, with funding, FCA, FBA and MVA."""

    figures: Floats  # (figures, markets, sets, batches)
    credit_changes: Floats  # on the first market, for each of a name's other curves: (figures, curves, sets, batches)
    exposure_today: Floats  # on the first market: (1, 1, sets, 1)

    @property
    def cva(self) -> Floats:
        return np.asarray(self.figures[0])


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
    """Simulate a task's book: on all its markets side by side, or once with its derivatives."""
    with Threads(thread_count) as threads:
        return _Repricer(task, threads, progress).run()


class _Repricer:
    """Carries out a task."""

    def __init__(self, task: RepricingTask, threads: Threads, progress: Progress) -> None:
        self._task, self._threads, self._progress = task, threads, progress
        self._book, self._weigher = task.book.on(task.markets[0]), Weigher(task.cva.formula, task.own_name)
        # Under `daily` no table is wanted, so the grid's dates need no values.
        self._setup = replace(task.setup, grid=task.setup.grid[:1]) if task.setup.daily else task.setup
        self._figures = simulated_figures(self._book, task.setup)
        self._days, self._today = formula_days(self._book, self._setup), ExposureToday(len(task.book.sets))

    def run(self) -> Repriced:
        task, weigher, base = self._task, self._weigher, self._task.markets[0]
        figures, estimate = self._to_first_order() if task.first_order else self._in_full(task.markets)
        others = [
            [weigher.spreads(base, name)._replace(credit=curve) for curve in task.other_credit.get(name, ())]
            for name in self._book.counterparties
        ]
        credit_changes = self._reweighed(estimate, others, max(map(len, task.other_credit.values()), default=0))
        no_mva = [(0, 4 - len(figures) if task.setup.funding else 0), (0, 0), (0, 0), (0, 0)]
        return Repriced(
            np.pad(figures, no_mva), np.pad(credit_changes, no_mva), self._today.by_set[None, None, :, None]
        )

    def _in_full(self, markets: Sequence[Market]) -> tuple[Floats, Estimate]:
        books, horizon, wrong_way = (
            [self._book.on(market) for market in markets],
            self._setup.horizon,
            self._task.cva.wrong_way,
        )
        base = books[0].positions(horizon, wrong_way)
        changes = self._threads.map(lambda book: as_changes(book.positions(horizon, wrong_way), base), books[1:])
        simulation = Simulation(Positions.side_by_side([base, *changes]), self._setup, self._threads)
        del changes
        return self._estimate(simulation, books)

    def _to_first_order(self) -> tuple[Floats, Estimate]:
        markets = self._task.markets
        adjoint = Adjoint(self._book, markets, self._setup)
        simulation = Simulation(
            adjoint.positions, self._setup, self._threads, Attribution(len(self._figures), marginal=True)
        )
        figures, estimate = self._estimate(simulation, [self._book])
        changes, smoothed = adjoint.changes(simulation.credits), any(adjoint.positions.trades.exercises)
        del adjoint, simulation
        if smoothed:  # so the figures themselves are not quite the run's
            figures, estimate = self._in_full(markets[:1])
        spreads = [[self._weigher.spreads(market, name) for market in markets] for name in self._book.counterparties]
        return figures + changes + self._reweighed(estimate, spreads, len(markets)), estimate

    def _estimate(self, simulation: Simulation, books: Sequence[PricedBook]) -> tuple[Floats, Estimate]:
        """The figures, (figures, books, sets, batches), and all else that their estimate holds."""
        task, sets = self._task, len(self._book.sets)
        profiled = sets if task.first_order or task.other_credit else 0
        integrals = [
            each._replace(profiled=profiled) for each in self._weigher.integrals(self._figures, books, self._days)
        ]
        estimate = Estimator(simulation, books, task.cva, integrals, by_day=False).run(
            self._progress, Passengers([self._today])
        )
        return np.reshape(
            estimate.sums, (len(integrals), len(books), sets, len(self._setup.sampling.batch_sizes))
        ), estimate

    def _reweighed(self, estimate: Estimate, others: Sequence[Sequence[Spreads]], count: int) -> Floats:
        """The changes for each counterparty's other spreads, at the same exposure: (figures, count, sets, batches)."""
        book, weigher = self._book, self._weigher
        changes = np.zeros((len(self._figures), count, len(book.sets), len(self._setup.sampling.batch_sizes)))
        for name, first, stop, own in zip(
            book.counterparties, book.set_starts, book.set_starts[1:], others, strict=False
        ):
            base = weigher.spreads(book.market, name)
            if not (moved := [number for number, spreads in enumerate(own) if spreads != base]):
                continue
            days = self._days[: book.last_days[first:stop].max() + 2] if self._setup.daily else self._days
            for figure, profiles, out in zip(self._figures, estimate.profiles, changes, strict=True):
                weights = np.array([weigher.weights(figure, own[number], days) for number in moved])
                weights -= weigher.weights(figure, base, days)
                out[moved, first:stop] = (weights @ profiles[first:stop, : len(days)].astype(np.float64)).swapaxes(0, 1)
        return changes


@dataclass(frozen=True, eq=False)
class Repricing:
    """A book on several markets, under one model. To `first_order`, all are small moves from the first.

    Without wrong-way risk, exposure does not depend on credit, so `other_credit` curves by name cost little more.
    """

    case: Case
    book: PricedBook
    markets: Sequence[Market]
    setup: SimulationSetup
    other_credit: Mapping[str, Sequence[CreditCurve]] = field(default_factory=dict)
    first_order: bool = False

    def parts(self, workers: int) -> list[tuple[int, int]]:
        """The ranges of counterparties that are simulated together."""
        book, setup, figures = self.book, self.setup, 4 if self.setup.funding else 1
        sizes = counterparty_bytes(book, setup, tables=False)
        if self.first_order:
            sizes *= 1 + figures * _ADJOINT_SHARE + _TWINS * book.optional.any()
        else:
            sizes *= 1 + (len(self.markets) - 1) * (1 if book.agreements or book.optional.any() else _BUMP_SHARE)
        if setup.daily and (self.first_order or self.other_credit):  # the exposure by day and batch
            sizes += (
                4 * figures * len(setup.sampling.batch_sizes) * np.add.reduceat(book.last_days, book.set_starts[:-1])
            )
        return split_book(
            book, sizes, workers, daily_markets=(1 if self.first_order else len(self.markets)) * setup.daily
        )

    def tasks(self, workers: int) -> Iterator[RepricingTask]:
        for part in self.parts(workers):
            yield RepricingTask(
                book=self.book.part(*part),
                markets=self.markets,
                setup=self.setup,
                cva=self.case.inputs.run.cva,
                own_name=self.case.inputs.portfolio.own_name,
                other_credit=self.other_credit,
                first_order=self.first_order,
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
    return [Repriced(*(np.concatenate(parts, axis=2) for parts in zip(*group, strict=True))) for group in groups]
