"""The full measurement of part of a book: one task, which runs in this process or on a cluster's worker."""

from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from cva_cli.analytics.dispatch import require_finite
from cva_cli.analytics.exposure.every_path import daily_ees
from cva_cli.analytics.exposure.limits import Limit
from cva_cli.analytics.exposure.near_limits import LimitWatch
from cva_cli.analytics.exposure.over_time import ExpectedExposures, OverTime, PfeProfile
from cva_cli.analytics.exposure.peaks import Peaks, PeakSearch
from cva_cli.analytics.exposure.profiles import ProfileMeasure, Profiles
from cva_cli.analytics.priced_book import PricedBook
from cva_cli.analytics.xva.estimator import Estimate, Estimator, Passengers, formula_days
from cva_cli.analytics.xva.figures import Weigher, figures_of, simulated_figures
from cva_cli.analytics.xva.losses import Losses
from cva_cli.analytics.xva.netted_funding import NettedFunding, NettedValues
from cva_cli.base.arrays import Floats
from cva_cli.base.threads import Threads
from cva_cli.engine.credits import Attribution
from cva_cli.engine.executor import Progress
from cva_cli.engine.margin.schedule import ScheduledTrades
from cva_cli.engine.setup import SimulationSetup
from cva_cli.engine.simulation import Simulation
from cva_cli.inputs.schemas.run_file import CvaSpec


class Purpose(Enum):
    """What a measurement is for. Allocation, and the passes that it does not need, are skipped."""

    RUN = auto()  # all its tables
    COMPARISON = auto()  # the adjustments and the PFEs
    CAPITAL = auto()  # those, and EEPE


@dataclass(frozen=True, eq=False)
class MeasurementTask:
    """Some whole counterparties, and all that is needed to measure them."""

    book: PricedBook
    setup: SimulationSetup
    cva: CvaSpec
    own_name: str | None
    levels: list[float]  # of PFE, with those of the limits
    limits: dict[str, Limit]
    kept_paths: int  # how many paths of every set's value to keep
    purpose: Purpose


@dataclass(frozen=True, eq=False)
class Measured:
    """The result of a task."""

    profiles: Profiles
    adjustments: dict[str, Floats]  # CVA, DVA and their kin by column name, summed over each batch: (sets, batches)
    sets: OverTime
    counterparties: OverTime
    losses: Floats  # each date's part of the CVA, summed over paths: (dates, counterparties)
    excess: Floats  # what wrong-way risk adds to the exposure, summed over paths: (dates, sets)
    trade_values: Floats  # today
    contributions: dict[str, Floats]  # by figure, not yet made to add up for margined sets
    netted: NettedValues | None
    exploded: int  # paths
    thin_defaults: set[str]  # counterparties whose default rests on few paths
    stranded_sets: list[str]  # those that owe a real part of their CVA to collateral that outlives their trades


def measure(task: MeasurementTask, thread_count: int, progress: Progress) -> Measured:
    """Simulate a task's book."""
    with Threads(thread_count) as threads:
        return _Measurement(task, threads).run(progress)


class _Measurement:
    """Sets up the measures that a task needs, runs them, and gathers what they found."""

    def __init__(self, task: MeasurementTask, threads: Threads) -> None:
        book, setup, levels = task.book, task.setup, np.array(task.levels)
        self._task, self._days, self._figures = task, formula_days(book, setup), simulated_figures(book, setup)
        positions, in_full = book.positions(setup.horizon, task.cva.wrong_way), task.purpose is Purpose.RUN
        self._simulation = Simulation(positions, setup, threads, Attribution(len(self._figures)) if in_full else None)
        weigher, funding = Weigher(task.cva.formula, task.own_name), self._figures[1:]
        self._integrals = weigher.default_integrals(book, self._days)
        self._integrals |= zip(funding, weigher.integrals(funding, [book], self._days), strict=True)
        self._estimator = Estimator(self._simulation, [book], task.cva, list(self._integrals.values()), by_day=True)
        subsample = self._estimator.subsample if setup.daily else None
        self._on_grid = ProfileMeasure(book, setup, levels, task.kept_paths, threads)
        self._search = subsample and PeakSearch(book.set_starts, levels, subsample, threads)
        self._netted = None
        if setup.funding and in_full:
            self._netted = NettedFunding(book, positions, self._days, subsample, basel=task.cva.formula == "basel3")

    def run(self, progress: Progress) -> Measured:
        task, book, profiles = self._task, self._task.book, self._on_grid.profiles
        estimate, pfes = self._simulate(progress)
        exposures = ExpectedExposures(estimate.exposure, task.setup.sampling.paths, self._days, book.lives)
        # No anchor steadies a margined set's EE, and a running maximum gathers its noise.
        if task.setup.daily and task.purpose is not Purpose.COMPARISON and book.margined.any():
            last_day = exposures.first_year.shape[1] - 1
            exposures.first_year[book.margined] = daily_ees(self._simulation, book.margined, last_day)

        def profiles_of(on_grid: Floats, groups: list[int]) -> list[PfeProfile]:
            return [
                PfeProfile.of(task.setup.grid, on_grid[:, row], pfes.get(own, {})) for row, own in enumerate(groups)
            ]

        groups = self._search.group_of_counterparty if self._search else book.set_starts[:-1]
        by_set = profiles_of(profiles.net.set_quantiles, list(range(len(book.sets))))
        by_counterparty = profiles_of(profiles.net.counterparty_tails[:, :, :-1], groups.tolist())
        losses = Losses(book, estimate, self._integrals["cva"])
        return Measured(
            profiles=profiles,
            adjustments=self._adjustments(estimate),
            sets=exposures.over_time(np.arange(len(book.sets) + 1), by_set),
            counterparties=exposures.over_time(book.set_starts, by_counterparty),
            losses=losses.by_date(task.setup.grid),
            excess=estimate.excess_on_grid,
            trade_values=estimate.result.trade_values,
            contributions=self._contributions(estimate),
            netted=self._netted.values if self._netted else None,
            exploded=estimate.result.exploded,
            thin_defaults=estimate.thin_defaults,
            stranded_sets=losses.stranded_sets(),
        )

    def _simulate(self, progress: Progress) -> tuple[Estimate, dict[int, dict[int, Floats]]]:
        """Also gives the PFEs between the grid's dates, as `Peaks.found` has them."""
        task, search, netted = self._task, self._search, [self._netted] if self._netted else []
        passengers = Passengers(on_dates=[self._on_grid, *netted], on_every_day=netted)
        if search:
            peaks, watch = Peaks(search, np.array(task.levels)), LimitWatch(task.book, task.limits, task.levels, search)
            passengers = replace(passengers, daily=[search], chooser=peaks)
        estimate = self._estimator.run(progress, passengers)
        require_finite(self._on_grid.profiles.net.sums)
        if not search:
            return estimate, {}
        watch.follow(self._simulation, peaks.found)
        return estimate, peaks.found

    def _adjustments(self, estimate: Estimate) -> dict[str, Floats]:
        sums = dict(zip(self._integrals, estimate.sums, strict=True))
        owed, owing = sums["cva"], sums["dva"]
        funding = figures_of(self._task.book.market)[1:]
        return {
            "cva": owed[:, 0],
            "dva": owing[:, 0],
            "bilateral_cva": owed[:, 1] - owing[:, 1],
            "cva_independent": estimate.independent[0][:, 0],
            "cva_uncollateralised": sums.get("uncollateralised", owed)[:, 0],
        } | {name: sums.get(name, np.zeros_like(owed))[:, 0] for name in funding}

    def _contributions(self, estimate: Estimate) -> dict[str, Floats]:
        contributions = dict(zip(self._figures, estimate.contributions, strict=False))
        if "mva" in contributions and self._simulation.positions.scheduled.any():
            scheduled, mva = ScheduledTrades(self._simulation.positions), self._integrals["mva"]
            weights = mva.weights[mva.curves[:, 0]].astype(np.float64)
            contributions["mva"][scheduled.trades] = scheduled.shares(weights, self._days)
        return contributions
