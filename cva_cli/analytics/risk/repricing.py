"""CVA alone, for one book on many markets, all on the same random numbers."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from cva_cli.analytics.case import Case
from cva_cli.analytics.dispatch import dispatch, require_finite
from cva_cli.analytics.exposure.statistics import positive_sums
from cva_cli.analytics.memory import counterparty_bytes, split_book
from cva_cli.analytics.priced_book import PricedBook, as_changes
from cva_cli.analytics.wrong_way.links import Links
from cva_cli.analytics.xva.default_weights import DefaultWeights
from cva_cli.base.arrays import Floats
from cva_cli.base.threads import Threads
from cva_cli.engine.executor import Executor, Progress
from cva_cli.engine.positions import Positions
from cva_cli.engine.simulation import Simulation, SimulationSetup
from cva_cli.engine.snapshot import Snapshot
from cva_cli.inputs.schemas.run_file import CvaSpec
from cva_cli.market.market import Market

_SETS_PER_TASK = 64
_BUMP_SHARE = 0.15  # of the base book's memory, for each further market


@dataclass(frozen=True, eq=False)
class RepricingTask:
    book: PricedBook
    markets: Sequence[Market]
    setup: SimulationSetup
    cva: CvaSpec


class Repriced(NamedTuple):
    """Sums over each batch's paths."""

    cva: Floats  # by netting set: (markets, sets, batches)
    exposure: Floats  # the first market's discounted exposure given default: (dates, counterparties, batches)


def reprice_part(task: RepricingTask, thread_count: int, progress: Progress) -> Repriced:
    setup, starts, bits = task.setup, task.book.set_starts, task.setup.sampling.batch_bits
    books = [task.book.on(market) for market in task.markets]
    grid, batches = setup.grid, len(setup.sampling.batch_sizes)
    losses = [
        DefaultWeights.of(market.credit[name], task.cva.formula, grid).losses()
        for market in task.markets
        for name in task.book.counterparties
    ]
    weights = np.repeat(np.reshape(losses, (-1, len(grid))), np.tile(np.diff(starts), len(books)), axis=0).T
    cva, exposure = np.zeros((weights.shape[1], batches)), np.zeros((len(grid), len(starts) - 1, batches))
    with Threads(thread_count) as threads:
        base = books[0].positions(setup.horizon)
        changes = threads.map(lambda book: as_changes(book.positions(setup.horizon), base), books[1:])
        simulation = Simulation(Positions.side_by_side([base, *changes]), setup, threads, attributes=False)
        del changes
        links = Links(books, task.cva.wrong_way, task.cva.formula, setup, threads)

        def measure(snapshot: Snapshot) -> None:
            groups = np.split(snapshot.net_values, range(_SETS_PER_TASK, len(cva), _SETS_PER_TASK))
            sums = np.concatenate(threads.map(partial(positive_sums, bits=bits), groups))
            for link, likelihoods in zip(links.links, links.advance(snapshot), strict=True):
                sums[link.sets] = positive_sums(snapshot.net_values[link.sets], bits, likelihoods)
            cva[:] += weights[snapshot.date, :, None] * sums
            exposure[snapshot.date] = np.add.reduceat(sums[: starts[-1]], starts[:-1])

        simulation.run([measure], progress)
    require_finite(cva)
    return Repriced(cva.reshape(len(books), starts[-1], batches), exposure)


@dataclass(frozen=True, eq=False)
class Repricing:
    """A book on several markets, under one model."""

    case: Case
    book: PricedBook
    markets: Sequence[Market]
    setup: SimulationSetup

    def parts(self, workers: int) -> list[tuple[int, int]]:
        sizes = counterparty_bytes(self.book, self.setup.sampling.paths, 0)
        plain = not self.book.agreements and not self.book.optional.any()
        return split_book(self.book, sizes * (1 + (len(self.markets) - 1) * (_BUMP_SHARE if plain else 1)), workers)

    def tasks(self, workers: int) -> Iterator[RepricingTask]:
        for part in self.parts(workers):
            yield RepricingTask(self.book.part(*part), self.markets, self.setup, self.case.inputs.run.cva)

    def by_counterparty(self, repriced: Repriced) -> Floats:
        """The CVA's batch sums: (markets, counterparties, batches)."""
        return np.add.reduceat(repriced.cva, self.book.set_starts[:-1], axis=1)


def reprice(repricings: Sequence[Repricing], executor: Executor) -> list[Repriced]:
    counts = [len(repricing.parts(executor.workers)) for repricing in repricings]
    executor.expect(sum(counts))
    tasks = itertools.chain.from_iterable(repricing.tasks(executor.workers) for repricing in repricings)
    results = list(dispatch(repricings[0].case, executor, reprice_part, tasks))
    groups = (results[first:stop] for first, stop in itertools.pairwise(np.cumsum([0, *counts])))
    return [Repriced(*(np.concatenate(parts, axis=1) for parts in zip(*group, strict=True))) for group in groups]
