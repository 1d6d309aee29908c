"""The integrals over every day, on some of the paths."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cva_cli.analytics.xva.integrals import Totals
from cva_cli.analytics.xva.slopes import Slopes
from cva_cli.analytics.xva.subsample import Subset
from cva_cli.base.arrays import Floats, Integers, Singles
from cva_cli.base.jit import kernel
from cva_cli.base.scratch import scratch
from cva_cli.base.threads import Threads
from cva_cli.engine.cells import Cells, PlainDays
from cva_cli.engine.credits import Segments
from cva_cli.engine.snapshot import PathWeights, Snapshot


class DailySums:
    """The measure that adds up each path's own sums, and hands them to the batches whenever the paths change."""

    def __init__(
        self,
        totals: Totals,
        paths_on: Callable[[int], Subset],
        threads: Threads,
        *,
        attributes: bool,
        plain: PlainDays | None = None,
    ) -> None:
        """paths_on: gives the paths that are valued on a day. With `plain`, such sets count on fewer days."""
        self._plain = plain
        self._totals, self._paths_on, self._threads, self._attributes = totals, paths_on, threads, attributes
        self._start(0)

    def _start(self, day: int) -> None:
        self._subset = self._paths_on(day)
        paths = len(self._subset.numbers)
        self._segments = Segments.of(self._subset.batches, len(self._subset.sampling.batch_sizes))
        self._by_path = [np.zeros((*integral.curves.shape, paths), np.float32) for integral in self._totals.integrals]

    def close(self) -> None:
        """Add the paths' sums to the totals."""
        for sums, by_path in zip(self._totals.sums, self._by_path, strict=True):
            sums += self._subset.batch_sums(by_path)

    def observe(self, snapshot: Snapshot) -> list[PathWeights]:
        """Add some days to each path's sums, and note their mean exposure. Gives the figures' gradients."""
        totals, sets, paths, sampling = self._totals, snapshot.sets, snapshot.deflators.shape[1], self._subset.sampling
        if paths != len(self._subset.numbers):
            self.close()
            self._start(int(snapshot.days[0]))
        weights = [np.empty(len(snapshot.by_cell(each.basis))) for each in totals.integrals]  # of each first sum
        cells = self._plain.own(snapshot.days, sets, snapshot.cells) if self._plain else snapshot.cells
        inflators = (1 / snapshot.deflators).astype(np.float32)

        def add(rows: slice) -> None:
            share = _Share(cells, sets, rows.start, rows.stop)
            for number, (integral, by_path) in enumerate(zip(totals.integrals, self._by_path, strict=True)):
                values, sign = snapshot.by_cell(integral.basis), np.float32(integral.sign)
                _add_days(share, values, sign, integral.weights, integral.curves, out=by_path, firsts=weights[number])
                if integral.profiled:
                    _sum_batches(share, values, sign, self._segments, sampling.batch_sizes, totals.profiles[number])
                if number == 0 and totals.exposure.size:
                    scales = sampling.paths / paths, inflators, snapshot.discounts
                    _sum_paths(share, values, *scales, discounted=totals.discounted_exposure, plain=totals.exposure)

        self._threads.map(add, self._threads.shares(len(sets)))
        return [
            Slopes(each.sign, own, np.full(paths, 1 / paths)).gradient(snapshot, each.basis, each.figure)
            for each, own in zip(totals.integrals, weights, strict=True)
            if self._attributes and each.figure is not None
        ]


class _Share(NamedTuple):
    """A thread's share of a snapshot: its rows from `first` up to `stop`."""

    cells: Cells
    sets: Integers
    first: int
    stop: int


@kernel
def _add_days(
    share: _Share, values: Singles, sign: np.float32, weights: Singles, curves: Integers, out: Singles, firsts: Floats
) -> None:
    """out: (sets, sums, paths). firsts: (cells,), which takes each one's weight in the first sum."""
    cells, zero = share.cells, np.float32(0)
    for row in range(share.first, share.stop):
        own = share.sets[row]
        for position in range(len(cells.places)):
            place = cells.places[position, row]
            for column in range(curves.shape[1] if place >= 0 else 0):
                weight = 0.0
                for day in range(cells.firsts[position, row], cells.stops[position, row]):
                    weight += weights[curves[own, column], day]
                for path in range(values.shape[1] if weight else 0):
                    value = sign * values[place, path]
                    out[own, column, path] += np.float32(weight) * (zero if value <= 0 else value)  # keeps a NaN
                if column == 0:
                    firsts[place] = weight


@kernel
def _sum_paths(
    share: _Share,
    values: Singles,
    scale: float,
    inflators: Singles,
    discounts: Floats,
    discounted: Singles,
    plain: Singles,
) -> None:
    """The exposure over all the paths, times `scale`: discounted and not, each (all sets, all days)."""
    places, firsts, stops = share.cells
    for position in range(len(places)):
        for row in range(share.first, share.stop):
            place, total, inflated = places[position, row], np.float32(0), np.float32(0)
            if place < 0:
                continue
            for path in range(values.shape[1]):
                exposure = max(values[place, path], np.float32(0))
                total += exposure
                inflated += exposure * inflators[position, path]
            for day in range(firsts[position, row], stops[position, row]):
                discounted[share.sets[row], day] = scale * total
                plain[share.sets[row], day] = scale * inflated / discounts[position, row]


@kernel
def _sum_batches(
    share: _Share, values: Singles, sign: np.float32, segments: Segments, sizes: Integers, out: Singles
) -> None:
    """The exposure as `Subset.batch_sums` gives it. out: (first sets, all days, batches)."""
    (places, firsts, stops), paths, all_paths = share.cells, values.shape[1], sizes.sum()
    sums, counts = scratch(len(sizes), np.float64), scratch(len(sizes), np.float64)
    for segment, batch in enumerate(segments.groups):
        counts[batch] += segments.starts[segment + 1] - segments.starts[segment]
    for row in range(share.first, share.stop):
        for position in range(len(places) if share.sets[row] < len(out) else 0):
            place, mean = places[position, row], 0.0
            if place < 0:
                continue
            for batch in range(len(sums)):
                sums[batch] = 0
            for segment, batch in enumerate(segments.groups):
                total = np.float32(0)
                for path in range(segments.starts[segment], segments.starts[segment + 1]):
                    total += max(sign * values[place, path], np.float32(0))
                sums[batch], mean = sums[batch] + total, mean + total / paths
            for batch in range(len(sums)):
                sums[batch] = sizes[batch] * mean + (sums[batch] - counts[batch] * mean) * all_paths / paths
            for day in range(firsts[position, row], stops[position, row]):
                for batch in range(len(sums)):
                    out[share.sets[row], day, batch] = sums[batch]
