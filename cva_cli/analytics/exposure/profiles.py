"""Every statistic of every netting set's exposure on the grid's dates."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from cva_cli.analytics.exposure.statistics import RowStatistics, Sum, batch_sums, measure_rows
from cva_cli.analytics.priced_book import PricedBook
from cva_cli.base.arrays import Floats, Integers
from cva_cli.base.threads import Threads
from cva_cli.engine.setup import SimulationSetup
from cva_cli.engine.snapshot import Basis, Snapshot

WITH_ERRORS = [Sum.EE, Sum.DISCOUNTED_EE]
SAMPLE_PATHS = 20  # of the whole book
_SETS_PER_TASK, _MOST_TASKS = 12, 12


@dataclass(frozen=True, eq=False)
class Exposures:
    """Sums over paths, and quantiles. Nothing here is divided by the number of paths yet."""

    sums: Floats  # (dates, sets, Sum)
    batches: Floats  # the same by batch, for those WITH_ERRORS: (dates, sets, 2, batches)
    set_quantiles: Floats  # (dates, sets, levels)
    counterparty_tails: Floats  # (dates, counterparties, levels + 1), ending in the count of paths with exposure
    whole_book: Floats  # (dates, paths)

    @staticmethod
    def empty(book: PricedBook, setup: SimulationSetup, levels: int) -> "Exposures":
        dates, sets = len(setup.grid), len(book.sets)
        return Exposures(
            sums=np.zeros((dates, sets, len(Sum))),
            batches=np.zeros((dates, sets, len(WITH_ERRORS), len(setup.sampling.batch_sizes))),
            set_quantiles=np.zeros((dates, sets, levels)),
            counterparty_tails=np.zeros((dates, len(book.counterparties), levels + 1)),
            whole_book=np.zeros((dates, setup.sampling.paths)),
        )


class Profiles:
    """What the exposure tables and the exported paths are made from."""

    def __init__(self, book: PricedBook, setup: SimulationSetup, levels: int, kept_paths: int) -> None:
        dates, sets, states = len(setup.grid), len(book.sets), min(max(SAMPLE_PATHS, kept_paths), setup.sampling.paths)
        self.net = Exposures.empty(book, setup, levels)  # after collateral
        self.gross = Exposures.empty(book, setup, levels) if book.margined.any() else self.net
        self.posted = Exposures.empty(book, setup, levels) if book.margin_methods().any() else None  # initial margin
        self.collateral = np.zeros((dates, sets))  # summed over paths
        self.book_values = np.zeros((dates, setup.sampling.paths))
        self.kept_values, self.kept_collateral = np.zeros((2, dates, sets, kept_paths))
        self.kept_deflators, self.kept_deviations, self.kept_variances = np.zeros((3, dates, states))
        self.mean_deflators = np.zeros(dates)


class ProfileMeasure:
    """The measure that fills in Profiles."""

    def __init__(
        self, book: PricedBook, setup: SimulationSetup, levels: Floats, kept_paths: int, threads: Threads
    ) -> None:
        self.profiles = Profiles(book, setup, len(levels), kept_paths)
        self._set_starts, self._levels, self._kept_paths, self._threads = book.set_starts, levels, kept_paths, threads
        self._dates, self._bits = {day: date for date, day in enumerate(setup.grid.tolist())}, setup.sampling.batch_bits
        # What to measure, and where it goes: the values after collateral, and before it if they differ;
        # and any initial margin.
        self._sides = [(self.profiles.net, Basis.NET), (self.profiles.gross, Basis.GROSS)][: 1 + book.margined.any()]
        self._sides += [(self.profiles.posted, Basis.POSTED_MARGIN)] if self.profiles.posted else []
        # Fixed groups of counterparties, so that the order of the whole book's sums does not depend on the threads.
        size = max(_SETS_PER_TASK, len(book.sets) // _MOST_TASKS)
        self._group_starts = np.append(
            np.unique(book.set_starts[:-1] // size, return_index=True)[1], len(book.counterparties)
        )

    def observe(self, snapshot: Snapshot) -> None:
        """Fill in one date of the grid. Any other day is passed over."""
        if (date := self._dates.get(int(snapshot.days[0]))) is None:
            return
        profiles, inflators, count, sets = self.profiles, 1 / snapshot.deflators[0], self._kept_paths, snapshot.sets
        for exposures, basis in self._sides:  # filled in group by group, for the measures that follow too
            snapshot.shared[id(snapshot.values[basis])] = np.empty((len(sets), len(Sum), exposures.batches.shape[-1]))
        owners = np.flatnonzero(np.isin(self._set_starts[:-1], sets))  # a counterparty is there whole, or not at all
        groups = [own for own in np.split(owners, owners.searchsorted(self._group_starts[1:-1])) if len(own)]
        totals = [profiles.book_values, *(exposures.whole_book for exposures, _ in self._sides)]
        for shares in self._threads.map(partial(self._measure_group, snapshot, date, inflators), groups):
            for total, share in zip(totals, shares, strict=True):
                total[date] += share
        if count:
            scales, margined = inflators[:count] / snapshot.discounts[0, :, None], snapshot.margined
            profiles.kept_values[date, sets] = snapshot.values[Basis.GROSS][0, :, :count] * scales
            profiles.kept_collateral[date, sets[margined]] = snapshot.collateral[0, :, :count] * scales[margined]
        states = profiles.kept_deflators.shape[1]
        (profiles.kept_deviations[date],), (profiles.kept_variances[date],) = snapshot.states(states)
        profiles.kept_deflators[date] = snapshot.deflators[0, :states]
        profiles.mean_deflators[date] = snapshot.deflators.mean()

    def _measure_group(self, snapshot: Snapshot, date: int, inflators: Floats, owners: Integers) -> list[Floats]:
        """Fill in some counterparties' sums and quantiles, and give their total value, then exposures, on each path."""
        starts = snapshot.sets.searchsorted(np.append(self._set_starts[owners], self._set_starts[owners[-1] + 1]))
        rows, discounts, levels = slice(starts[0], starts[-1]), snapshot.discounts[0], self._levels
        totals = []
        for exposures, basis in self._sides:
            values, sets = snapshot.values[basis], snapshot.sets[rows]
            own = RowStatistics(
                sums=snapshot.shared[id(values)][rows],
                set_quantiles=np.empty((len(sets), len(levels))),
                counterparty_tails=np.empty((len(owners), len(levels) + 1)),
                totals=np.zeros((2, len(inflators))),
            )
            measure_rows(values[0, rows], discounts[rows], inflators, starts - rows.start, levels, self._bits, out=own)
            exposures.sums[date, sets], exposures.batches[date, sets] = own.sums.sum(axis=-1), own.sums[:, WITH_ERRORS]
            exposures.set_quantiles[date, sets] = own.set_quantiles
            exposures.counterparty_tails[date, owners] = own.counterparty_tails
            totals.append(own.totals)
        if len(snapshot.margined):
            accounts = slice(*np.searchsorted(snapshot.margined, [rows.start, rows.stop]))
            held = batch_sums(snapshot.collateral[0, accounts], discounts[rows], inflators, self._bits).sum(axis=-1)
            self.profiles.collateral[date, snapshot.sets[snapshot.margined[accounts]]] = (
                held[:, Sum.EE] - held[:, Sum.ENE]
            )
        values = totals[self.profiles.gross is not self.profiles.net][1]
        return [values * inflators / discounts[rows.start], *(own[0] for own in totals)]
