"""The full measurement of part of a book: every statistic of every netting set on every date."""

import itertools
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from cva_cli.analytics.default_weights import DefaultWeights
from cva_cli.analytics.dispatch import require_finite
from cva_cli.analytics.priced_book import PricedBook
from cva_cli.analytics.wrong_way.links import Links
from cva_cli.base.arrays import Floats
from cva_cli.base.threads import Threads
from cva_cli.engine.executor import Progress
from cva_cli.engine.simulation import Scenarios, Simulation
from cva_cli.engine.snapshot import Snapshot
from cva_cli.engine.statistics import Sum, batch_sums, measure_tails, positive_sums
from cva_cli.specs.run import CvaSpec

_SETS_PER_TASK = 12


@dataclass(frozen=True, eq=False)
class ProfileTask:
    book: PricedBook
    scenarios: Scenarios
    cva: CvaSpec
    levels: Floats
    kept_paths: int  # how many paths of every set's value to keep


@dataclass(eq=False)
class Profiles:
    """Sums over paths, most of them by batch. Nothing here is divided by the number of paths yet."""

    sums: Floats  # (dates, sets, Sum, batches)
    discounted_given_default: Floats  # (dates, sets, batches)
    given_default: Floats  # (dates, sets)
    uncollateralised: Floats  # (dates, sets)
    discounted_uncollateralised: Floats  # given default: (dates, sets)
    collateral: Floats  # (dates, sets)
    set_quantiles: Floats  # (dates, sets, levels)
    counterparty_tails: Floats  # (dates, counterparties, levels + 1), ending in the count of paths with exposure
    book_exposures: Floats  # (dates, paths)
    book_values: Floats
    kept_values: Floats  # value and collateral: (dates, 2, sets, kept paths)
    kept_states: Floats  # deflator, rate deviation and variance: (dates, 3, kept paths)
    mean_deflators: Floats  # (dates,)
    trade_values: Floats = field(init=False)  # today
    contributions: Floats = field(init=False)  # to CVA, not yet made to add up for margined sets
    thin_defaults: set[str] = field(default_factory=set)  # counterparties whose default weight rests on few paths

    @staticmethod
    def empty(task: ProfileTask) -> "Profiles":
        dates, sets, paths = len(task.scenarios.grid), len(task.book.sets), task.scenarios.sampling.paths
        batches, levels, kept = len(task.scenarios.sampling.batch_sizes), len(task.levels), task.kept_paths
        shapes = [(sets, len(Sum), batches), (sets, batches), (sets,), (sets,), (sets,), (sets,), (sets, levels)]
        shapes += [(len(task.book.counterparties), levels + 1), (paths,), (paths,), (2, sets, kept), (3, kept)]
        return Profiles(*(np.zeros((dates, *shape)) for shape in shapes), mean_deflators=np.zeros(dates))  # type: ignore[misc, arg-type]


def measure_profiles(task: ProfileTask, thread_count: int, progress: Progress) -> Profiles:
    book, scenarios, profiles = task.book, task.scenarios, Profiles.empty(task)
    credit, grid = book.market.credit, scenarios.grid
    losses = [DefaultWeights.of(credit[name], task.cva.formula, grid).losses() for name in book.counterparties]
    scales = (
        np.repeat(np.reshape(losses, (-1, len(grid))), np.diff(book.set_starts), axis=0).T / scenarios.sampling.paths
    )
    # Fixed groups of counterparties, so that the order of the whole book's sums does not depend on the threads.
    firsts = np.unique(book.set_starts[:-1] // _SETS_PER_TASK, return_index=True)[1].tolist()
    groups = list(itertools.pairwise([*firsts, len(book.counterparties)]))
    with Threads(thread_count) as threads:
        simulation = Simulation(book.positions(scenarios.horizon), scenarios, threads, attributes=True)
        links = Links([book], task.cva.wrong_way, task.cva.formula, scenarios, threads)
        for snapshot in simulation.dates():
            date, inflators = snapshot.date, 1 / snapshot.deflators
            for exposures, values in threads.map(partial(_measure_group, task, snapshot, inflators, profiles), groups):
                profiles.book_exposures[date] += exposures
                profiles.book_values[date] += values
            likelihoods = _measure_defaults(task, snapshot, inflators, links, profiles)
            simulation.attribute(np.ascontiguousarray(scales[date]), likelihoods)
            _keep_paths(task.kept_paths, simulation, snapshot, inflators, profiles)
            progress((date + 1) / len(grid))
    require_finite(profiles.sums)
    profiles.trade_values, profiles.contributions = simulation.trade_values(), simulation.contributions()
    return profiles


def _measure_group(
    task: ProfileTask, snapshot: Snapshot, inflators: Floats, profiles: Profiles, group: tuple[int, int]
) -> tuple[Floats, Floats]:
    """Fill in some counterparties' statistics, and give their total exposure and value on each path."""
    date, starts, bits = (
        snapshot.date,
        task.book.set_starts[group[0] : group[1] + 1],
        task.scenarios.sampling.batch_bits,
    )
    sets, exposures = slice(starts[0], starts[-1]), np.zeros(len(inflators))
    profiles.sums[date, sets] = sums = batch_sums(snapshot.net_values[sets], snapshot.bonds[sets], inflators, bits)
    quantiles, tails = profiles.set_quantiles[date], profiles.counterparty_tails[date, group[0] : group[1]]
    measure_tails(snapshot.net_values, snapshot.bonds, inflators, starts, task.levels, quantiles, tails, exposures)
    profiles.discounted_given_default[date, sets] = sums[:, Sum.DISCOUNTED_EE]
    totals = sums.sum(axis=-1)
    profiles.given_default[date, sets] = totals[:, Sum.EE]
    if len(snapshot.margined):
        gross = batch_sums(snapshot.values[sets], snapshot.bonds[sets], inflators, bits).sum(axis=-1)
        accounts = slice(*np.searchsorted(snapshot.margined, [sets.start, sets.stop]))
        held = batch_sums(snapshot.collateral[accounts], snapshot.bonds[sets], inflators, bits).sum(axis=-1)
        profiles.collateral[date, snapshot.margined[accounts]] = held[:, Sum.EE] - held[:, Sum.ENE]
        totals = gross
    profiles.uncollateralised[date, sets] = totals[:, Sum.EE]
    profiles.discounted_uncollateralised[date, sets] = totals[:, Sum.DISCOUNTED_EE]
    return exposures, snapshot.values[sets].sum(axis=0) * inflators / snapshot.bonds[sets.start]


def _measure_defaults(
    task: ProfileTask, snapshot: Snapshot, inflators: Floats, links: Links, profiles: Profiles
) -> dict[int, Floats]:
    """Weight the exposures given default by each wrong-way model, and give the likelihoods by netting set."""
    date, bits, by_set = snapshot.date, task.scenarios.sampling.batch_bits, dict[int, Floats]()
    for link, likelihoods in zip(links.links, links.advance(snapshot), strict=True):
        sets = link.sets
        net, gross = snapshot.net_values[sets], snapshot.values[sets]
        profiles.discounted_given_default[date, sets] = positive_sums(net, bits, likelihoods)
        profiles.given_default[date, sets] = (
            positive_sums(net, bits, likelihoods * inflators).sum(1) / snapshot.bonds[sets]
        )
        unmargined = link.likelihoods(snapshot.values, snapshot) if len(snapshot.margined) else likelihoods
        profiles.discounted_uncollateralised[date, sets] = positive_sums(gross, bits, unmargined).sum(axis=1)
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
