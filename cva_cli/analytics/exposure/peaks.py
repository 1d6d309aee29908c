"""Peaks of PFE between the grid's dates. The daily pass finds the likely days, which are then valued on all paths."""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from cva_cli.analytics.exposure.statistics import exposure_quantile, quantile_above
from cva_cli.analytics.xva.subsample import Subsample
from cva_cli.base.aligned import sparse_zeros
from cva_cli.base.arrays import Flags, Floats, Integers, Reals
from cva_cli.base.jit import helper, kernel
from cva_cli.base.scratch import scratch
from cva_cli.base.threads import Threads
from cva_cli.engine.cells import Cells
from cva_cli.engine.snapshot import Basis, Snapshot

_CANDIDATES = 3  # for each netting set, counterparty and level: the best days of so many anchors
_NEAR = 0.8  # a day whose PFE on a few paths is below this share of the highest so far is not the peak

Candidates = dict[int, dict[int, set[int]]]  # by day and group, the numbers of the levels that may peak then


class DailyPfe:
    """The measure of PFE on a daily pass, for each group of sets whose exposures are added up."""

    def __init__(
        self, firsts: Integers, stops: Integers, levels: Floats, *, days: int, paths: int, threads: Threads
    ) -> None:
        """A group is the sets from its first up to its stop. Only so many of a snapshot's first `paths` are used."""
        self.firsts, self.stops, self._levels, self._paths, self._threads = firsts, stops, levels, paths, threads
        self.estimates = sparse_zeros((len(firsts), len(levels), days), np.float32)  # zero if far below an earlier day
        self.restarts = np.zeros((len(firsts), days), np.bool_)  # days on which earlier ones cease to count for that
        self._highest = np.zeros(self.estimates.shape[:2])

    def observe(self, snapshot: Snapshot) -> None:
        rows = np.stack([snapshot.sets.searchsorted(self.firsts), snapshot.sets.searchsorted(self.stops)], axis=1)
        inflators = 1 / snapshot.deflators[:, : self._paths]

        def search(groups: slice) -> None:
            _estimate_quantiles(
                values=snapshot.by_cell(Basis.NET),
                inflators=inflators,
                discounts=snapshot.discounts,
                cells=snapshot.cells,
                rows=rows[groups],
                levels=self._levels,
                restarts=self.restarts[groups],
                highest=self._highest[groups],
                out=self.estimates[groups],
            )

        self._threads.map(search, self._threads.shares(len(rows)))


class PeakSearch(DailyPfe):
    """PFE on a Subsample's paths. The groups are each netting set, and then each counterparty that has several."""

    def __init__(self, set_starts: Integers, levels: Floats, subsample: Subsample, threads: Threads) -> None:
        sets, several = np.arange(set_starts[-1]), np.flatnonzero(np.diff(set_starts) > 1)
        firsts, stops = np.append(sets, set_starts[several]), np.append(sets + 1, set_starts[several + 1])
        paths = sum(len(some.numbers) for some in subsample.paths[:2])  # the widest would only slow the search down
        super().__init__(firsts, stops, levels, days=len(subsample.anchor_of_day), paths=paths, threads=threads)
        self._subsample, self.group_of_counterparty = subsample, set_starts[:-1].copy()
        self.group_of_counterparty[several] = len(sets) + np.arange(len(several))

    def candidates(self) -> Candidates:
        """What to value in full: the best day of each of the best anchors, and of each band of a limit."""
        subsample, groups = self._subsample, defaultdict[int, dict[int, set[int]]](lambda: defaultdict(set))
        edges = np.flatnonzero(np.diff(subsample.anchor_of_day, prepend=-1, append=-1))  # of the anchors' days
        highest = np.maximum.reduceat(self.estimates, edges[:-1], axis=-1)
        ranked = len(edges) - 2 - np.argsort(-highest[..., ::-1], axis=-1, kind="stable")  # of equals, the later first
        # The last subset has few paths, whose noise must not crowd out the best day of the wider ones.
        is_wider = edges[:-1] <= subsample.paths[:2][-1].last_day
        for group, level in np.ndindex(*highest.shape[:2]):
            own, anchors = highest[group, level], ranked[group, level]
            wider = anchors[is_wider[anchors]][:1]
            chosen = [*anchors[:_CANDIDATES], *wider[own[wider] > _NEAR * own[anchors[0]]]]
            spans = [(edges[anchor], edges[anchor + 1]) for anchor in chosen]
            if len(restarts := np.flatnonzero(self.restarts[group])):
                spans += pairwise([0, *restarts, edges[-1]])
            for first, stop in spans:
                backwards = self.estimates[group, level, first:stop][::-1]  # PFE rises through the days of a cell
                if backwards.any():
                    groups[int(stop - 1 - backwards.argmax())][group].add(level)
        return groups


class Peaks:
    """The measure of PFE on all the paths, on the days that a search has picked."""

    def __init__(self, search: PeakSearch, levels: Floats) -> None:
        self._search, self._levels = search, levels
        self._groups: Candidates = {}
        self.found: dict[int, dict[int, Floats]] = defaultdict(dict)  # by group and day: (levels,)

    def choose_dates(self) -> dict[int, Integers]:
        """Once the search is done: the sets to value on each day."""
        self._groups, firsts, stops = self._search.candidates(), self._search.firsts, self._search.stops
        return {
            day: np.array(sorted({each for group in groups for each in range(firsts[group], stops[group])}))
            for day, groups in self._groups.items()
        }

    def observe(self, snapshot: Snapshot) -> None:
        """Take the quantiles that are wanted of the groups which are in the snapshot."""
        work = np.empty(snapshot.deflators.shape[1])
        for position, day in enumerate(snapshot.days.tolist() if Basis.NET in snapshot.values else ()):
            for group, levels in self._groups.get(day, {}).items():
                rows = snapshot.rows(self._search.firsts[group], self._search.stops[group])
                if rows.start == rows.stop or (place := snapshot.cells.places[position, rows.start]) < 0:
                    continue
                exposures = np.maximum(snapshot.by_cell(Basis.NET)[place : place + rows.stop - rows.start], 0).sum(
                    axis=0
                )
                exposures /= snapshot.deflators[position]
                # Any other level stays at zero, so that its peak does not depend on which levels are asked for.
                self.found[group][day] = found = np.zeros(len(self._levels))
                for level in levels:
                    found[level] = exposure_quantile(exposures, self._levels[level], work)
                found /= snapshot.discounts[position, rows.start]


@kernel
def _estimate_quantiles(
    values: Reals,
    inflators: Floats,
    discounts: Floats,
    cells: Cells,
    rows: Integers,
    levels: Floats,
    restarts: Flags,
    highest: Floats,
    out: Reals,
) -> None:
    """out: (groups, levels, all days), left at zero where the quantile is far below the highest so far."""
    exposures, work = scratch(inflators.shape[1], np.float64), scratch(inflators.shape[1], np.float64)
    for group in range(len(rows)):
        first, stop = rows[group, 0], rows[group, 1]
        for position in range(len(cells.places) if first < stop else 0):
            place, discount = cells.places[position, first], discounts[position, first]
            if place < 0:  # the sets of a group share their days
                continue
            _sum_exposures(values[place : place + stop - first], inflators[position], exposures)
            days = range(cells.firsts[position, first], cells.stops[position, first])
            for column, level in enumerate(levels):
                for day in days:
                    highest[group, column] *= not restarts[group, day]
                quantile = quantile_above(exposures, level, _NEAR * highest[group, column] * discount, work) / discount
                highest[group, column] = max(highest[group, column], quantile)
                for day in days:
                    out[group, column, day] = quantile


@helper
def _sum_exposures(values: Reals, inflators: Floats, out: Floats) -> None:
    for path in range(len(out)):
        out[path] = 0
    for row in range(len(values)):
        for path in range(len(out)):
            out[path] += max(values[row, path], np.float32(0)) * inflators[path]
