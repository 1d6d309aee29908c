"""From a book to its integrals under the run's formula: which passes over the paths it takes, with which measures.

A formula on the grid takes one pass. `daily` first values every day on a subsample of the paths, and then corrects
that on its anchor days in the pass over the grid. Wrong-way risk is a further term: what it adds to the exposure.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from cva_cli.analytics.dispatch import require_finite
from cva_cli.analytics.priced_book import PricedBook
from cva_cli.analytics.wrong_way.excess import WrongWayExcess, dependences_of
from cva_cli.analytics.xva.daily_sums import DailySums
from cva_cli.analytics.xva.integrals import AnchorCorrection, GridSums, Integral, Totals
from cva_cli.analytics.xva.subsample import Subsample, Subset, wrong_way_subset
from cva_cli.base.arrays import Flags, Floats, Integers, Reals, Singles
from cva_cli.engine.credits import Attribution
from cva_cli.engine.executor import Progress
from cva_cli.engine.setup import SimulationSetup
from cva_cli.engine.simulation import MoreDates, PassResult, Simulation, SomePaths
from cva_cli.engine.snapshot import Basis, Measure
from cva_cli.inputs.schemas.run_file import CvaSpec


def formula_days(book: PricedBook, setup: SimulationSetup) -> Integers:
    """The days that the formula sums over: the grid, or every day until both the book and the grid are over."""
    return np.arange(max(book.last_days.max(initial=0), setup.grid[-1]) + 2) if setup.daily else setup.grid


class DateChooser(Measure, Protocol):
    """A measure that wants further dates on all the paths."""

    def choose_dates(self) -> Mapping[int, Integers]:
        """Once the daily pass is done: the rising sets to value on each."""


@dataclass(frozen=True, eq=False)
class Passengers:
    """Other measures, which ride on the same passes."""

    on_dates: Sequence[Measure] = ()
    daily: Sequence[Measure] = ()
    chooser: DateChooser | None = None
    on_every_day: Sequence[Measure] = ()  # these need every set on every day, and take a pass of their own for that


@dataclass(eq=False)
class Estimate:
    """The integrals, in sums over the paths. Arrays by day are empty unless they are asked for."""

    days: Integers  # those that the formula sums over
    independent: list[Floats]  # for each integral, without wrong-way risk: (sets, sums, batches)
    sums: list[Floats]  # with it
    exposure: Reals  # without it: (sets, days)
    discounted_exposure: Reals  # with it
    excess_on_grid: Floats  # what wrong-way risk adds to the exposure: (dates, sets)
    profiles: list[Singles]  # as in Totals
    contributions: list[Floats]  # for each figure that is split among the trades: (trades,)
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
        by_day: bool,
    ) -> None:
        """The integrals of exposure on a default come first."""
        self._by_day = by_day
        self._simulation, self._books, self._cva, self._integrals = simulation, books, cva, integrals
        self._setup, self._days = simulation.setup, formula_days(books[0], simulation.setup)
        self.subsample = Subsample(books[0].market, self._setup.sampling, int(self._days[-1]))
        self._linked = np.concatenate([np.isin(book.owners, list(cva.wrong_way)) for book in books])

    def run(self, progress: Progress, passengers: Passengers) -> Estimate:
        """Make the formula's passes: every day if it is `daily`, then the dates, then every day for wrong-way risk."""
        simulation, setup, by_day = self._simulation, self._setup, self._by_day
        totals, excess = self._new_totals(self._integrals), self._new_totals(self._integrals)
        measures, thin, more = list(passengers.on_dates), set[str](), None
        anchors, all_paths = self._days[:0], Subset(setup.sampling, np.arange(setup.sampling.paths))
        if setup.daily:
            is_plain = self._run_days(totals, passengers, _between(progress, 0, 0.4))
            if passengers.chooser:
                more = MoreDates(passengers.chooser, passengers.chooser.choose_dates(), is_plain)
            correction = AnchorCorrection(totals, simulation, self.subsample)
            measures, anchors = [*measures, correction], correction.days
        else:
            basel = self._cva.formula == "basel3"
            measures.append(
                GridSums(totals, setup.grid, setup.sampling, simulation.threads, basel, simulation.attribution)
            )

        # Under `daily` the grid has wrong-way models of its own only for the column `ee_given_default`.
        on_grid = None
        if self._linked.any() and (by_day or not setup.daily):
            on_grid = self._excess(simulation, self._books, setup.grid, all_paths, None if setup.daily else excess)
            measures.append(on_grid)
        start, end = 0.4 * setup.daily, 1 - 0.2 * (setup.daily and self._linked.any())
        result = simulation.run_on_dates(
            measures,
            _between(progress, start, end),
            more,
            gross_days=anchors,
            last_days=self._last_days(),
        )
        excess_on_grid = np.zeros((len(setup.grid) * by_day, len(self._linked)))
        if on_grid:
            thin |= on_grid.close()
            excess_on_grid = on_grid.exposure if by_day else excess_on_grid
        shared = simulation.attribution and not simulation.attribution.marginal
        contributions = [credits.by_trade for credits in simulation.credits] if shared else []
        if setup.daily and self._linked.any():
            thin |= self._follow_wrong_way(totals, excess, contributions, _between(progress, end, 1))
        return self._estimate(totals, excess, excess_on_grid, result, contributions, thin)

    def _run_days(self, totals: Totals, passengers: Passengers, progress: Progress) -> Flags:
        """The subsample's passes: for the plain sets, which it marks, and for those that need every day."""
        simulation, paths, book = self._simulation, self.subsample.paths, self._books[0]
        plain = book.plain_days(self._linked[: len(book.sets)], len(self._books))
        is_plain = np.isin(np.arange(len(self._linked)), plain.sets)
        daily = DailySums(
            totals, self.subsample.on, simulation.threads, attributes=bool(simulation.credits), plain=plain
        )
        measures, share = [daily, *passengers.daily], float(is_plain.mean())
        if share > 0:
            simulation.run_plain(measures, _between(progress, 0, share), paths, plain)
        if share > 0 and passengers.on_every_day:
            simulation.run_daily(passengers.on_every_day, lambda _: None, paths, is_plain, attributes=False)
        measures += passengers.on_every_day
        has_csa = np.repeat(np.logical_or.reduceat(book.margined, book.set_starts[:-1]), np.diff(book.set_starts))
        long_spans = np.tile(~has_csa, len(self._books)) & (self._setup.training is not None)
        for long in True, False:
            if (sets := ~is_plain & (long_spans == long)).any():
                done, share = share, share + float(sets.mean())
                simulation.run_daily(measures, _between(progress, done, share), paths, sets, long_spans=long)
        daily.close()
        return is_plain

    def _last_days(self) -> Integers:
        """Each set's counterparty's last day. A wrong-way model is followed to the end."""
        book = self._books[0]
        last_days = np.repeat(book.counterparty_last_days, np.diff(book.set_starts))
        return np.where(self._linked, self._setup.horizon, np.tile(last_days, len(self._books)))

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
            by_day=self._by_day,
        )

    def _follow_wrong_way(
        self, totals: Totals, excess: Totals, contributions: list[Floats], progress: Progress
    ) -> set[str]:
        """A daily pass of its own for the counterparties with wrong-way risk. Adds to `excess` and `contributions`.

        With W and P the wrong-way and the plain sum on this pass's paths, and I the better plain one in `totals`, the
        estimate is W + share x (I - P), where share = min(W / P, 1). Under right-way risk W has little of P's noise, so
        taking all of that out would only add it back. Gives the counterparties whose default rests on few paths.
        """
        whole, linked, subset = self._simulation, self._linked, wrong_way_subset(self._setup.sampling)
        simulation = whole.of_sets(linked, Attribution() if contributions else None)
        integrals = [
            each._replace(curves=each.curves[linked[: len(each.curves)]], profiled=0)
            for each in self._integrals
            if each.basis in (Basis.NET, Basis.GROSS)
        ]
        added, plain = self._new_totals(integrals), self._new_totals(integrals)
        books, paths = (
            [book.of(self._cva.wrong_way) for book in self._books],
            [SomePaths(subset.numbers, self._setup.horizon)],
        )
        measure = self._excess(simulation, books, self._days, subset, added)
        plain_sums = DailySums(plain, lambda _: subset, whole.threads, attributes=False)
        simulation.run_daily([measure, plain_sums], progress, paths)
        thin = measure.close()
        plain_sums.close()

        rests = [_lost_share(own, base) for own, base in zip(added.sums, plain.sums, strict=True)]  # 1 - share
        for number, rest in enumerate(rests):
            rows = linked[: len(totals.sums[number])]
            excess.sums[number][rows] = added.sums[number] + rest * (plain.sums[number] - totals.sums[number][rows])
        rest = rests[0][:, 0, 0]
        gaps = plain.discounted_exposure - totals.discounted_exposure[linked]
        excess.discounted_exposure[linked] = added.discounted_exposure + rest[:, None] * gaps
        if not contributions:
            return thin
        added_contributions = simulation.credits[0].by_trade
        if rest.any():
            again = DailySums(self._new_totals(integrals[:1]), lambda _: subset, whole.threads, attributes=True)
            simulation.run_daily([again], lambda _: None, paths)
            plain_contributions = simulation.credits[0].by_trade - added_contributions
            rest_of_set = np.zeros(len(linked))
            rest_of_set[linked] = rest
            contributions[0] += rest_of_set[whole.positions.trades.netting_set] * (
                plain_contributions - contributions[0]
            )
        contributions[0] += added_contributions
        return thin

    def _estimate(
        self,
        totals: Totals,
        excess: Totals,
        excess_on_grid: Floats,
        result: PassResult,
        contributions: list[Floats],
        thin: set[str],
    ) -> Estimate:
        """Put the independent totals and wrong-way risk's excess together."""
        sums = [independent + more for independent, more in zip(totals.sums, excess.sums, strict=True)]
        require_finite(sums[0])
        totals.discounted_exposure[self._linked] += excess.discounted_exposure[self._linked]
        return Estimate(
            days=self._days,
            independent=[self._not_negative(each) for each in totals.sums],
            sums=[self._not_negative(each) for each in sums],
            exposure=totals.exposure,
            discounted_exposure=totals.discounted_exposure,
            excess_on_grid=excess_on_grid,
            profiles=totals.profiles,
            contributions=contributions,
            result=result,
            thin_defaults=thin,
        )

    def _not_negative(self, sums: Floats) -> Floats:
        """Where hardly a path has an exposure, a correction's noise can take a total below zero. Its error is kept."""
        sampling, total = self._setup.sampling, sums.sum(axis=-1, keepdims=True)
        return np.asarray(sums - np.minimum(total, 0) * sampling.batch_sizes / sampling.paths)


def _between(progress: Progress, start: float, end: float) -> Progress:
    """For a step that takes the whole from one fraction to another."""
    return lambda done: progress(start + (end - start) * done)


def _lost_share(excess: Floats, plain: Floats) -> Floats:
    """How much of a plain sum right-way risk takes away, from 0 to 1. From (sets, sums, batches) to (sets, sums, 1)."""
    lost, whole = -excess.sum(axis=-1, keepdims=True), plain.sum(axis=-1, keepdims=True)
    return np.asarray(np.clip(lost / np.where(whole > 0, whole, np.inf), 0, 1))
