"""The full measurement of part of a book: one task, which runs in this process or on a cluster's worker."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from cva_cli.analytics.dispatch import require_finite
from cva_cli.analytics.exposure.every_path import daily_ees
from cva_cli.analytics.exposure.limits import Limit
from cva_cli.analytics.exposure.near_limits import LimitWatch
from cva_cli.analytics.exposure.peaks import Peaks, PeakSearch
from cva_cli.analytics.exposure.profiles import ProfileMeasure, Profiles
from cva_cli.analytics.priced_book import PricedBook
from cva_cli.analytics.xva.allocation import onto_grid
from cva_cli.analytics.xva.default_weights import DefaultWeights
from cva_cli.analytics.xva.estimator import Estimate, Estimator, Passengers, formula_days
from cva_cli.analytics.xva.figures import Weigher, figures_of, simulated_figures, weighted_days
from cva_cli.analytics.xva.integrals import OWED, OWING, Integral
from cva_cli.analytics.xva.netted_funding import NettedFunding, NettedValues
from cva_cli.base.arrays import DAYS_PER_YEAR, Floats, Integers
from cva_cli.base.threads import Threads
from cva_cli.engine.credits import Attribution
from cva_cli.engine.executor import Progress
from cva_cli.engine.margin.schedule import ScheduledTrades
from cva_cli.engine.setup import SimulationSetup
from cva_cli.engine.simulation import Simulation
from cva_cli.engine.snapshot import Basis
from cva_cli.inputs.schemas.run_file import CvaSpec

_STRANDED_SHARE = 0.02
_YEAR = int(DAYS_PER_YEAR)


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
    allocates: bool  # or else only the adjustments and the PFEs are wanted, and what the rest needs is skipped
    with_eepe: bool = False  # whether EEPE is wanted all the same


class PfeProfile(NamedTuple):
    """On every day that was valued in full: the grid's, and any that may hold a peak."""

    days: Integers
    quantiles: Floats  # (days, levels)


class OverTime(NamedTuple):
    """The exposure of netting sets, or of counterparties, over their lives. All by row."""

    epe: Floats
    eepe: Floats
    pfes: list[PfeProfile]

    @property
    def peaks(self) -> Floats:
        """The highest PFEs: (rows, levels)."""
        return np.array([profile.quantiles.max(axis=0) for profile in self.pfes])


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
    book, setup, levels = task.book, task.setup, np.array(task.levels)
    starts, days = book.set_starts[:-1], formula_days(book, setup)
    figures = simulated_figures(book) if setup.funding else ["cva"]
    with Threads(thread_count) as threads:
        positions = book.positions(setup.horizon, task.cva.wrong_way)
        simulation = Simulation(positions, setup, threads, Attribution(len(figures)) if task.allocates else None)
        funding = Weigher(task.cva.formula, task.own_name).integrals(figures[1:], [book], days)
        estimator = Estimator(simulation, [book], task.cva, _default_integrals(task) + funding, by_day=True)
        on_grid = ProfileMeasure(book, setup, levels, task.kept_paths, threads)
        profiles, passengers, groups = on_grid.profiles, Passengers([on_grid]), starts
        found: dict[int, dict[int, Floats]] = {}  # PFEs between the grid's dates, by group of sets and day
        if setup.daily:
            search = PeakSearch(book.set_starts, levels, estimator.subsample, threads)
            peaks, watch = Peaks(search, levels), LimitWatch(book, task.limits, task.levels, search)
            passengers = Passengers([on_grid], [search], peaks)
            found, groups = peaks.found, search.group_of_counterparty
        netted = None
        if setup.funding and task.allocates:
            subsample = estimator.subsample if setup.daily else None
            netted = NettedFunding(book, positions, days, subsample, basel=task.cva.formula == "basel3")
            passengers = replace(passengers, on_dates=[*passengers.on_dates, netted], on_every_day=[netted])
        estimate = estimator.run(progress, passengers)
        require_finite(profiles.net.sums)
        first_year = estimate.exposure[:, : days.searchsorted(_YEAR) + 1] / setup.sampling.paths
        if setup.daily:
            watch.follow(simulation, found)
        # No anchor steadies a margined set's EE, and a running maximum gathers its noise.
        if setup.daily and (task.allocates or task.with_eepe) and book.margined.any():
            first_year[book.margined] = daily_ees(simulation, book.margined, first_year.shape[1] - 1)
    contributions = dict(zip(figures, estimate.contributions, strict=False))
    if "mva" in contributions and positions.scheduled.any():
        scheduled = ScheduledTrades(positions)
        contributions["mva"][scheduled.trades] = scheduled.shares(funding[-1].weights[funding[-1].curves[:, 0]], days)
    by_set = [
        _pfe_profile(setup.grid, profiles.net.set_quantiles[:, row], found.get(row, {}))
        for row in range(len(book.sets))
    ]
    tails = profiles.net.counterparty_tails[:, :, :-1]
    by_counterparty = [
        _pfe_profile(setup.grid, tails[:, row], found.get(group, {})) for row, group in enumerate(groups.tolist())
    ]
    each_set, owned = np.arange(len(book.sets) + 1), list(map(slice, starts, book.set_starts[1:]))
    stops = days.searchsorted(np.maximum.reduceat(book.last_days, starts), "right")
    losses = (estimate.losses[rows, :stop].sum(axis=0) for rows, stop in zip(owned, stops, strict=True))
    over_time = partial(_over_time, estimate.exposure, first_year, days, book.lives, setup.sampling.paths)
    return Measured(
        profiles=profiles,
        adjustments=_adjustments(estimate, book),
        sets=over_time(starts=each_set, pfes=by_set),
        counterparties=over_time(starts=book.set_starts, pfes=by_counterparty),
        losses=onto_grid(losses, days, setup.grid),
        excess=estimate.excess_on_grid,
        trade_values=estimate.result.trade_values,
        contributions=contributions,
        netted=netted.values if netted else None,
        exploded=estimate.result.exploded,
        thin_defaults=estimate.thin_defaults,
        stranded_sets=_stranded_sets(book, estimate),
    )


def _default_integrals(task: MeasurementTask) -> list[Integral]:
    """What we are owed and what we owe, each for any default and for the first; and what we are owed without CSAs."""
    book, days, formula = task.book, formula_days(task.book, task.setup), task.cva.formula
    credit, count = book.market.credit, len(book.counterparties)
    own = DefaultWeights.of(credit[task.own_name], formula, days) if task.own_name else DefaultWeights.riskless(days)
    owed, owing = np.zeros((2 * count, len(days))), np.zeros((1 + count, len(days)))
    owing[0] = own.losses()
    for row, (name, stop) in enumerate(zip(book.counterparties, weighted_days(book, days), strict=True)):
        theirs, ours = DefaultWeights.of(credit[name], formula, days[:stop]), replace(own, survival=own.survival[:stop])
        owed[row, :stop], owed[count + row, :stop] = theirs.losses(), theirs.losses(ours.survival)
        owing[1 + row, :stop] = ours.losses(theirs.survival)
    owners = np.repeat(np.arange(count), np.diff(book.set_starts))
    integrals = [
        Integral(Basis.NET, OWED, owed, np.stack([owners, count + owners], axis=1), figure=0),
        Integral(Basis.NET, OWING, owing, np.stack([0 * owners, 1 + owners], axis=1)),
    ]
    return integrals + ([Integral(Basis.GROSS, OWED, owed, owners[:, None].copy())] if book.margined.any() else [])


def _adjustments(estimate: Estimate, book: PricedBook) -> dict[str, Floats]:
    owed, owing, *others = estimate.sums
    without_csas = others.pop(0) if book.margined.any() else owed
    funding = [*others, np.zeros_like(owed)]  # the MVA of a book without initial margin
    return {
        "cva": owed[:, 0],
        "dva": owing[:, 0],
        "bilateral_cva": owed[:, 1] - owing[:, 1],
        "cva_independent": estimate.independent[0][:, 0],
        "cva_uncollateralised": without_csas[:, 0],
    } | {name: sums[:, 0] for name, sums in zip(figures_of(book.market)[1:], funding, strict=False)}


def _pfe_profile(grid: Integers, on_grid: Floats, between: dict[int, Floats]) -> PfeProfile:
    if not between:
        return PfeProfile(grid, on_grid)
    days, rows = np.unique([*grid, *between], return_index=True)
    return PfeProfile(days, np.vstack([on_grid, *between.values()])[rows])


def _over_time(
    exposure: Floats,
    first_year: Floats,
    days: Integers,
    lives: Integers,
    paths: int,
    *,
    starts: Integers,
    pfes: list[PfeProfile],
) -> OverTime:
    """For the groups of sets that begin at `starts`, from the exposure's sums (sets, days) and the first year's EE."""

    def average(profile: Floats, end: int) -> float:
        """Up to a day. As in Basel, an interval takes its later end."""
        spans = np.diff(np.minimum(days[: len(profile)], end))
        return max(float((profile[1:] * spans).sum()) / max(int(spans.sum()), 1), 0)

    epe, eepe = np.zeros((2, len(pfes)))
    effective = np.maximum.accumulate(np.add.reduceat(first_year, starts[:-1]), axis=1)
    for row, life in enumerate(np.maximum.reduceat(lives, starts[:-1]).tolist()):
        stop = days.searchsorted(life) + 1
        epe[row] = average(exposure[starts[row] : starts[row + 1], :stop].sum(axis=0), life) / paths
        eepe[row] = average(effective[row, :stop], min(life, _YEAR))
    return OverTime(epe, eepe, pfes)


def _stranded_sets(book: PricedBook, estimate: Estimate) -> list[str]:
    names = []
    for name, life, losses in zip(book.sets, book.lives, estimate.losses, strict=True):
        if name in book.agreements:
            after = book.agreements[name].timetable.last_calls[estimate.days].searchsorted(life) + 1
            if losses[after:].sum() > _STRANDED_SHARE * losses.sum():
                names.append(name)
    return names
