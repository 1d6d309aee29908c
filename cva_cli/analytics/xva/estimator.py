"""From a book to its integrals under the run's formula: which passes over the paths it takes, with which measures.

A formula on the grid takes one pass. `daily` first values every day on a subsample of the paths, and then corrects
that on its anchor days in the pass over the grid. Wrong-way risk is a further term: what it adds to the exposure.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from cva_cli.analytics.dispatch import require_finite
from cva_cli.analytics.priced_book import PricedBook
from cva_cli.analytics.wrong_way.excess import WrongWayExcess, dependences_of
from cva_cli.analytics.xva.daily_sums import DailySums
from cva_cli.analytics.xva.integrals import AnchorCorrection, GridSums, Integral, Totals
from cva_cli.analytics.xva.subsample import Subsample, Subset, wrong_way_subset
from cva_cli.base.arrays import Floats, Integers
from cva_cli.engine.executor import Progress
from cva_cli.engine.setup import SimulationSetup
from cva_cli.engine.simulation import PassResult, Simulation, SomePaths
from cva_cli.engine.snapshot import Measure
from cva_cli.inputs.schemas.run_file import CvaSpec


def formula_days(book: PricedBook, setup: SimulationSetup) -> Integers:
    """The days that the formula sums over: the grid, or every day until both the book and the grid are over."""
    return np.arange(max(book.last_days.max(initial=0), setup.grid[-1]) + 2) if setup.daily else setup.grid


@dataclass(frozen=True, eq=False)
class Passengers:
    """Other measures, which ride on the same passes."""

    on_dates: Sequence[Measure] = ()
    daily: Sequence[Measure] = ()
    # Once the daily pass is done: the further days on which some sets are to be valued in full.
    more_dates: Callable[[], Mapping[int, Integers]] = dict


@dataclass(eq=False)
class Estimate:
    """The integrals, in sums over the paths. Arrays by day are empty unless the simulation attributes."""

    days: Integers  # those that the formula sums over
    independent: list[Floats]  # for each integral, without wrong-way risk: (sets, sums, batches)
    sums: list[Floats]  # with it
    exposure: Floats  # (days, sets)
    losses: Floats  # each day's part of the CVA: (days, sets)
    excess_on_grid: Floats  # what wrong-way risk adds to the exposure: (dates, sets)
    result: PassResult
    thin_defaults: set[str] = field(default_factory=set)  # counterparties whose default rests on few paths


class Estimator:
    """For books that are simulated side by side, and integrals with weights on `formula_days`."""

    def __init__(
        self, simulation: Simulation, books: Sequence[PricedBook], cva: CvaSpec, integrals: Sequence[Integral]
    ) -> None:
        self._simulation, self._books, self._cva, self._integrals = simulation, books, cva, integrals
        self._setup, self._days = simulation.setup, formula_days(books[0], simulation.setup)
        self.subsample = Subsample(books[0].market, self._setup.sampling, int(self._days[-1]))
        self._linked = np.concatenate([np.isin(book.owners, list(cva.wrong_way)) for book in books])

    def run(self, progress: Progress, passengers: Passengers) -> Estimate:
        """Make the formula's passes: every day if it is `daily`, then its wrong-way models, then the dates."""
        simulation, setup, attributes = self._simulation, self._setup, self._simulation.attributes
        totals, excess = self._new_totals(self._integrals), self._new_totals(self._integrals)
        measures, contributions, thin = (
            list(passengers.on_dates),
            np.zeros(simulation.positions.trade_count),
            set[str](),
        )
        anchors, all_paths = self._days[:0], Subset(setup.sampling, np.arange(setup.sampling.paths))
        if setup.daily:
            daily = DailySums(totals, self.subsample, simulation.threads, attributes=attributes)
            measured = [daily, *passengers.daily]
            contributions += simulation.run_daily(measured, lambda done: progress(0.3 * done), self.subsample.paths)[0]
            daily.close()
            if self._linked.any():
                contributions += self._follow_wrong_way(excess, thin, lambda done: progress(0.3 + 0.1 * done))
            correction = AnchorCorrection(
                totals, simulation.positions, self.subsample, simulation.threads, attributes=attributes
            )
            measures, anchors = [*measures, correction], correction.days
        else:
            basel = self._cva.formula == "basel3"
            measures.append(GridSums(totals, setup.grid, setup.sampling, simulation.threads, basel, attributes))

        # Under `daily` the grid has wrong-way models of its own only for the column `ee_given_default`.
        on_grid = None
        if self._linked.any() and (attributes or not setup.daily):
            on_grid = self._excess(simulation, self._books, setup.grid, all_paths, None if setup.daily else excess)
            measures.append(on_grid)
        start = 0.4 * setup.daily
        result = simulation.run_on_dates(
            measures, lambda done: progress(start + (1 - start) * done), passengers.more_dates(), gross_days=anchors
        )
        excess_on_grid = np.zeros((len(setup.grid) * attributes, len(self._linked)))
        if on_grid:
            thin |= on_grid.close()
            excess_on_grid = on_grid.exposure if attributes else excess_on_grid
        result = result._replace(contributions=contributions + result.contributions)
        return self._estimate(totals, excess, excess_on_grid, result, thin)

    def _new_totals(self, integrals: Sequence[Integral]) -> Totals:
        return Totals(integrals, len(self._setup.sampling.batch_sizes), by_day=self._simulation.attributes)

    def _excess(
        self, simulation: Simulation, books: Sequence[PricedBook], days: Integers, subset: Subset, totals: Totals | None
    ) -> WrongWayExcess:
        dependences = dependences_of(books, self._cva, days, subset, simulation.threads)
        return WrongWayExcess(
            dependences,
            simulation,
            days=days,
            subset=subset,
            totals=totals,
            todays_discounting=self._cva.formula == "basel3",
        )

    def _follow_wrong_way(self, excess: Totals, thin: set[str], progress: Progress) -> Floats:
        """A daily pass of its own for the counterparties with wrong-way risk. Gives the trades' contributions."""
        whole, linked, subset = self._simulation, self._linked, wrong_way_subset(self._setup.sampling)
        simulation = Simulation(
            whole.positions.of_sets(linked), self._setup, whole.threads, attributes=whole.attributes
        )
        own = self._new_totals(
            [each._replace(curves=each.curves[linked[: len(each.curves)]]) for each in self._integrals]
        )
        measure = self._excess(
            simulation, [book.of(self._cva.wrong_way) for book in self._books], self._days, subset, own
        )
        result = simulation.run_daily([measure], progress, [SomePaths(subset.numbers, self._setup.horizon)])
        thin |= measure.close()
        for sums, own_sums in zip(excess.sums, own.sums, strict=True):
            sums[linked[: len(sums)]] = own_sums
        excess.discounted_exposure[:, linked] = own.discounted_exposure
        return result.contributions

    def _estimate(
        self, totals: Totals, excess: Totals, excess_on_grid: Floats, result: PassResult, thin: set[str]
    ) -> Estimate:
        """Put the independent totals and wrong-way risk's excess together."""
        sums = [independent + more for independent, more in zip(totals.sums, excess.sums, strict=True)]
        require_finite(sums[0])
        cva, losses = self._integrals[0], totals.discounted_exposure
        if len(losses):
            losses += excess.discounted_exposure
            losses *= cva.weights[cva.curves[:, 0]].T * (sums[0][:, 0].sum(axis=-1) > 0)
        return Estimate(
            days=self._days,
            independent=[self._not_negative(each) for each in totals.sums],
            sums=[self._not_negative(each) for each in sums],
            exposure=totals.exposure,
            losses=losses,
            excess_on_grid=excess_on_grid,
            result=result,
            thin_defaults=thin,
        )

    def _not_negative(self, sums: Floats) -> Floats:
        """Where hardly a path has an exposure, a correction's noise can take a total below zero. Its error is kept."""
        sampling, total = self._setup.sampling, sums.sum(axis=-1, keepdims=True)
        return np.asarray(sums - np.minimum(total, 0) * sampling.batch_sizes / sampling.paths)
