"""The full measurement of part of a book: every statistic of every netting set on every date."""

import itertools
from dataclasses import dataclass
from functools import partial

import numpy as np

from cva_cli.analytics.dispatch import require_finite
from cva_cli.analytics.exposure.statistics import Sum, batch_sums, measure_tails, positive_sums
from cva_cli.analytics.priced_book import PricedBook
from cva_cli.analytics.wrong_way.links import Links
from cva_cli.analytics.xva.default_weights import DefaultWeights
from cva_cli.base.arrays import Floats
from cva_cli.base.threads import Threads
from cva_cli.engine.executor import Progress
from cva_cli.engine.simulation import Simulation, SimulationSetup
from cva_cli.engine.snapshot import Snapshot
from cva_cli.inputs.schemas.run_file import CvaSpec

_SETS_PER_TASK = 12


@dataclass(frozen=True, eq=False)
class ProfileTask:
    book: PricedBook
    setup: SimulationSetup
    cva: CvaSpec
    levels: Floats
    kept_paths: int  # how many paths of every set's value to keep


@dataclass(frozen=True, eq=False)
class Exposures:
    """Sums over paths, most of them by batch. Nothing here is divided by the number of paths yet."""

    sums: Floats  # (dates, sets, Sum, batches)
    discounted_given_default: Floats  # (dates, sets, batches)
    given_default: Floats  # (dates, sets)
    set_quantiles: Floats  # (dates, sets, levels)
    counterparty_tails: Floats  # (dates, counterparties, levels + 1), ending in the count of paths with exposure
    whole_book: Floats  # (dates, paths)

    @staticmethod
    def empty(task: ProfileTask) -> "Exposures":
        dates, sampling, sets = len(task.setup.grid), task.setup.sampling, len(task.book.sets)
        batches, levels = len(sampling.batch_sizes), len(task.levels)
        shapes = [(sets, len(Sum), batches), (sets, batches), (sets,), (sets, levels)]
        shapes += [(len(task.book.counterparties), levels + 1), (sampling.paths,)]
        return Exposures(*(np.zeros((dates, *shape)) for shape in shapes))


class Profiles:
    trade_values: Floats  # today
    contributions: Floats  # to CVA, not yet made to add up for margined sets
    exploded: int  # paths

    def __init__(self, task: ProfileTask) -> None:
        dates, sets = len(task.setup.grid), len(task.book.sets)
        self.net = Exposures.empty(task)  # after collateral
        self.gross = Exposures.empty(task) if task.book.margined.any() else self.net
        self.collateral = np.zeros((dates, sets))  # summed over paths
        self.book_values = np.zeros((dates, task.setup.sampling.paths))
        self.kept_values = np.zeros((dates, 2, sets, task.kept_paths))  # value and collateral
        self.kept_states = np.zeros((dates, 3, task.kept_paths))  # deflator, rate deviation and variance
        self.mean_deflators = np.zeros(dates)
        self.thin_defaults: set[str] = set()  # counterparties whose default weight rests on few paths

    def sides(self, snapshot: Snapshot) -> list[tuple[Exposures, Floats]]:
        """What to measure, and where it goes: the values after collateral, and before it if they differ."""
        return [(self.net, snapshot.net_values), (self.gross, snapshot.values)][: 1 + (self.gross is not self.net)]


def measure_profiles(task: ProfileTask, thread_count: int, progress: Progress) -> Profiles:
    book, setup, profiles = task.book, task.setup, Profiles(task)
    credit, grid = book.market.credit, setup.grid
    losses = [DefaultWeights.of(credit[name], task.cva.formula, grid).losses() for name in book.counterparties]
    scales = np.repeat(np.reshape(losses, (-1, len(grid))), np.diff(book.set_starts), axis=0).T / setup.sampling.paths
    # Fixed groups of counterparties, so that the order of the whole book's sums does not depend on the threads.
    firsts = np.unique(book.set_starts[:-1] // _SETS_PER_TASK, return_index=True)[1].tolist()
    groups = list(itertools.pairwise([*firsts, len(book.counterparties)]))
    with Threads(thread_count) as threads:
        simulation = Simulation(book.positions(setup.horizon), setup, threads, attributes=True)
        links = Links([book], task.cva.wrong_way, task.cva.formula, setup, threads)

        def measure(snapshot: Snapshot) -> None:
            date, inflators = snapshot.date, 1 / snapshot.deflators
            totals = [profiles.book_values, *(exposures.whole_book for exposures, _ in profiles.sides(snapshot))]
            for shares in threads.map(partial(_measure_group, task, snapshot, inflators, profiles), groups):
                for total, share in zip(totals, shares, strict=True):
                    total[date] += share
            likelihoods = _measure_defaults(task, snapshot, inflators, links, profiles)
            simulation.attribute(np.ascontiguousarray(scales[date]), likelihoods)
            _keep_paths(task.kept_paths, simulation, snapshot, inflators, profiles)

        simulation.run([measure], progress)
    require_finite(profiles.net.sums)
    profiles.trade_values, profiles.contributions = simulation.trade_values(), simulation.contributions()
    profiles.exploded = simulation.exploded
    return profiles


def _measure_group(
    task: ProfileTask, snapshot: Snapshot, inflators: Floats, profiles: Profiles, group: tuple[int, int]
) -> list[Floats]:
    """Fill in some counterparties' statistics, and give their total value, then exposures, on each path."""
    date, starts, bits = (
        snapshot.date,
        task.book.set_starts[group[0] : group[1] + 1],
        task.setup.sampling.batch_bits,
    )
    sets, bonds = slice(starts[0], starts[-1]), snapshot.bonds
    totals = [snapshot.values[sets].sum(axis=0) * inflators / bonds[sets.start]]
    for exposures, values in profiles.sides(snapshot):
        exposures.sums[date, sets] = sums = batch_sums(values[sets], bonds[sets], inflators, bits)
        exposures.discounted_given_default[date, sets] = sums[:, Sum.DISCOUNTED_EE]
        exposures.given_default[date, sets] = sums[:, Sum.EE].sum(axis=-1)
        quantiles, tails = exposures.set_quantiles[date], exposures.counterparty_tails[date, slice(*group)]
        totals.append(np.zeros(len(inflators)))
        measure_tails(values, bonds, inflators, starts, task.levels, quantiles, tails, totals[-1])
    if len(snapshot.margined):
        accounts = slice(*np.searchsorted(snapshot.margined, [sets.start, sets.stop]))
        held = batch_sums(snapshot.collateral[accounts], bonds[sets], inflators, bits).sum(axis=-1)
        profiles.collateral[date, snapshot.margined[accounts]] = held[:, Sum.EE] - held[:, Sum.ENE]
    return totals


def _measure_defaults(
    task: ProfileTask, snapshot: Snapshot, inflators: Floats, links: Links, profiles: Profiles
) -> dict[int, Floats]:
    """Weight the exposures given default by each wrong-way model, and give the likelihoods by netting set."""
    date, bits, by_set = snapshot.date, task.setup.sampling.batch_bits, dict[int, Floats]()
    for link, likelihoods in zip(links.links, links.advance(snapshot), strict=True):
        sets = link.sets
        for exposures, values in profiles.sides(snapshot):
            weights = likelihoods if exposures is profiles.net else link.likelihoods(values, snapshot)
            exposures.discounted_given_default[date, sets] = positive_sums(values[sets], bits, weights)
            undiscounted = positive_sums(values[sets], bits, weights * inflators)
            exposures.given_default[date, sets] = undiscounted.sum(axis=1) / snapshot.bonds[sets]
        if len(likelihoods) < 10 * (likelihoods**2).mean():
            profiles.thin_defaults.add(link.counterparty)
        by_set |= dict.fromkeys(range(sets.start, sets.stop), likelihoods)
    return by_set


def _keep_paths(count: int, simulation: Simulation, snapshot: Snapshot, inflators: Floats, profiles: Profiles) -> None:
    date, scales = snapshot.date, inflators[:count] / snapshot.bonds[:, None]
    profiles.kept_values[date, 0] = snapshot.values[:, :count] * scales
    profiles.kept_values[date, 1, snapshot.margined] = snapshot.collateral[:, :count] * scales[snapshot.margined]
    profiles.kept_states[date] = snapshot.deflators[:count], *simulation.states(count)
    profiles.mean_deflators[date] = snapshot.deflators.mean()
