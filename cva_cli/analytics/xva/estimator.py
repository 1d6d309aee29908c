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
    """The integrals, in sums over the paths. Arrays by day are empty unless they were asked for."""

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
        self,
        simulation: Simulation,
        books: Sequence[PricedBook],
        cva: CvaSpec,
        integrals: Sequence[Integral],
        *,
        by_day: bool = False,
    ) -> None:
        self._by_day = by_day
        self._simulation, self._books, self._cva, self._integrals = simulation, books, cva, integrals
        self._setup, self._days = simulation.setup, formula_days(books[0], simulation.setup)
        self.subsample = Subsample(books[0].market, self._setup.sampling, int(self._days[-1]))
        self._linked = np.concatenate([np.isin(book.owners, list(cva.wrong_way)) for book in books])

    def run(self, progress: Progress, passengers: Passengers) -> Estimate:
        """Make the formula's passes: every day if it is `daily`, then the dates, then every day for wrong-way risk."""
        simulation, setup, attributes = self._simulation, self._setup, self._simulation.attributes
        totals, excess = self._new_totals(self._integrals), self._new_totals(self._integrals)
        measures, contributions, thin = (
            list(passengers.on_dates),
            np.zeros(simulation.positions.trade_count),
            set[str](),
        )
        anchors, all_paths = self._days[:0], Subset(setup.sampling, np.arange(setup.sampling.paths))
        if setup.daily:
            daily = DailySums(totals, self.subsample.on, simulation.threads, attributes=attributes)
            measured = [daily, *passengers.daily]
            contributions += simulation.run_daily(measured, lambda done: progress(0.4 * done), self.subsample.paths)[0]
            daily.close()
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
        start, end = 0.4 * setup.daily, 1 - 0.2 * (setup.daily and self._linked.any())
        result = simulation.run_on_dates(
            measures, lambda done: progress(start + (end - start) * done), passengers.more_dates(), gross_days=anchors
        )
        excess_on_grid = np.zeros((len(setup.grid) * attributes, len(self._linked)))
        if on_grid:
            thin |= on_grid.close()
            excess_on_grid = on_grid.exposure if attributes else excess_on_grid
        contributions += result.contributions
        if setup.daily and self._linked.any():
            thin |= self._follow_wrong_way(totals, excess, contributions, lambda done: progress(end + (1 - end) * done))
        return self._estimate(totals, excess, excess_on_grid, result._replace(contributions=contributions), thin)

    def _new_totals(self, integrals: Sequence[Integral]) -> Totals:
        return Totals(integrals, len(self._setup.sampling.batch_sizes), by_day=self._by_day)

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

    def _follow_wrong_way(self, totals: Totals, excess: Totals, contributions: Floats, progress: Progress) -> set[str]:
        """A daily pass of its own for the counterparties with wrong-way risk. Adds to `excess` and `contributions`.

        With W and P the wrong-way and the plain sum on this pass's paths, and I the better plain one in `totals`, the
        estimate is W + share x (I - P), where share = min(W / P, 1). Under right-way risk W has little of P's noise, so
        taking all of that out would only add it back. Gives the counterparties whose default rests on few paths.
        """
        whole, linked, subset = self._simulation, self._linked, wrong_way_subset(self._setup.sampling)
        simulation = whole.of_sets(linked, attributes=whole.attributes)
        integrals = [each._replace(curves=each.curves[linked[: len(each.curves)]]) for each in self._integrals]
        added, plain = self._new_totals(integrals), self._new_totals(integrals)
        books, paths = (
            [book.of(self._cva.wrong_way) for book in self._books],
            [SomePaths(subset.numbers, self._setup.horizon)],
        )
        measure = self._excess(simulation, books, self._days, subset, added)
        plain_sums = DailySums(plain, lambda _: subset, whole.threads, attributes=False)
        added_contributions = simulation.run_daily([measure, plain_sums], progress, paths).contributions
        thin = measure.close()
        plain_sums.close()

        rests = [_lost_share(own, base) for own, base in zip(added.sums, plain.sums, strict=True)]  # 1 - share
        for number, rest in enumerate(rests):
            rows = linked[: len(totals.sums[number])]
            excess.sums[number][rows] = added.sums[number] + rest * (plain.sums[number] - totals.sums[number][rows])
        rest = rests[0][:, 0, 0]
        gaps = plain.discounted_exposure - totals.discounted_exposure[:, linked]
        excess.discounted_exposure[:, linked] = added.discounted_exposure + rest * gaps
        if whole.attributes and rest.any():
            again = DailySums(self._new_totals(integrals[:1]), lambda _: subset, whole.threads, attributes=True)
            plain_contributions = simulation.run_daily([again], lambda _: None, paths).contributions
            rest_of_set = np.zeros(len(linked))
            rest_of_set[linked] = rest
            contributions += rest_of_set[whole.positions.trades.netting_set] * (plain_contributions - contributions)
        contributions += added_contributions
        return thin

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


def _lost_share(excess: Floats, plain: Floats) -> Floats:
    """How much of a plain sum right-way risk takes away, from 0 to 1. From (sets, sums, batches) to (sets, sums, 1)."""
    lost, whole = -excess.sum(axis=-1, keepdims=True), plain.sum(axis=-1, keepdims=True)
    return np.asarray(np.clip(lost / np.where(whole > 0, whole, np.inf), 0, 1))
