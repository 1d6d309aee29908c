"""The integrals over every day, on some of the paths."""

from collections.abc import Callable

import numpy as np

from cva_cli.analytics.xva.integrals import Totals
from cva_cli.analytics.xva.subsample import Subset
from cva_cli.base.aligned import aligned_empty
from cva_cli.base.arrays import Floats, Integers, Reals, Singles
from cva_cli.base.jit import kernel
from cva_cli.base.threads import Threads
from cva_cli.engine.credits import Segments
from cva_cli.engine.snapshot import PathWeights, Snapshot


class DailySums:
    """The measure that adds up each path's own sums, and hands them to the batches whenever the paths change."""

    def __init__(
        self, totals: Totals, paths_on: Callable[[int], Subset], threads: Threads, *, attributes: bool
    ) -> None:
        """paths_on: gives the paths that are valued on a day."""
        self._totals, self._paths_on, self._threads, self._attributes = totals, paths_on, threads, attributes
        self._start(0)

    def _start(self, day: int) -> None:
        self._subset = self._paths_on(day)
        paths = len(self._subset.numbers)
        self._segments = Segments.of(self._subset.batches, len(self._subset.sampling.batch_sizes))
        self._by_path = [np.zeros((*integral.curves.shape, paths)) for integral in self._totals.integrals]

    def close(self) -> None:
        """Add the paths' sums to the totals."""
        for sums, by_path in zip(self._totals.sums, self._by_path, strict=True):
            sums += self._subset.batch_sums(by_path)

    def observe(self, snapshot: Snapshot) -> list[PathWeights]:
        """Add some days to each path's sums, and note their mean exposure. Gives the figures' gradients."""
        totals, days, sets, paths = self._totals, snapshot.days, snapshot.sets, snapshot.deflators.shape[1]
        if paths != len(self._subset.numbers):
            self.close()
            self._start(int(days[0]))
        cva, inflators = totals.integrals[0], 1 / snapshot.deflators
        values = snapshot.values[cva.basis]
        followed = [each for each in totals.integrals if each.figure is not None and self._attributes]
        gradients = [
            PathWeights(each.basis, 0, aligned_empty(values.shape, np.float32), each.figure or 0) for each in followed
        ]
        profiles = np.empty((2, len(days), len(sets)))

        def add(rows: slice) -> None:
            for integral, by_path in zip(totals.integrals, self._by_path, strict=True):
                _add_days(
                    values=snapshot.values[integral.basis],
                    sign=integral.sign,
                    days=days,
                    sets=sets,
                    first=rows.start,
                    stop=rows.stop,
                    weights=integral.weights,
                    curves=integral.curves,
                    out=by_path,
                )
            if len(totals.exposure):
                _sum_paths(values, rows.start, rows.stop, inflators, profiles)
            for integral, gradient in zip(followed, gradients, strict=True):
                weights = integral.weights[integral.curves[sets[rows], 0], days[:, None]] / paths
                _fill_gradient(snapshot.values[integral.basis], integral.sign, rows.start, weights, gradient.weights)
            for integral, by_batch in zip(totals.integrals, totals.profiles, strict=True):
                if len(own := sets[rows][sets[rows] < integral.profiled]):
                    sums = np.zeros((len(own), len(days), by_batch.shape[2]))
                    _sum_batches(snapshot.values[integral.basis], integral.sign, rows.start, self._segments, sums)
                    by_batch[own, days[0] : days[-1] + 1] = self._subset.scaled_up(sums)

        self._threads.map(add, self._threads.shares(len(sets)))
        if len(totals.exposure):
            profiles *= self._subset.sampling.paths / paths
            totals.discounted_exposure[days[:, None], sets] = profiles[0]
            totals.exposure[days[:, None], sets] = profiles[1] / snapshot.discounts
        return gradients


@kernel
def _add_days(
    values: Reals,
    sign: float,
    days: Integers,
    sets: Integers,
    first: int,
    stop: int,
    weights: Floats,
    curves: Integers,
    out: Floats,
) -> None:
    """For the snapshot's rows from `first` up to `stop`. out: (sets, sums, paths)."""
    for row in range(first, stop):
        for column in range(curves.shape[1] if sets[row] < len(curves) else 0):
            total, curve = out[sets[row], column], curves[sets[row], column]
            for position, day in enumerate(days):
                weight, own = weights[curve, day], values[position, row]
                for path in range(len(total)):
                    value = np.float32(sign) * np.float32(own[path])
                    total[path] += weight * (np.float32(0) if value <= 0 else value)  # keeps a NaN, for the check


@kernel
def _sum_paths(values: Reals, first: int, stop: int, inflators: Floats, out: Floats) -> None:
    """The exposure over all paths, as it is and times the inflator: (2, days, rows)."""
    for day in range(len(values)):
        for row in range(first, stop):
            discounted = inflated = 0.0
            for path in range(values.shape[2]):
                exposure = np.float64(max(values[day, row, path], np.float32(0)))
                discounted += exposure
                inflated += exposure * inflators[day, path]
            out[0, day, row], out[1, day, row] = discounted, inflated


@kernel
def _sum_batches(values: Reals, sign: float, first: int, segments: Segments, out: Floats) -> None:
    """The exposure over each batch's paths. out: (rows from `first` on, days, batches)."""
    for place in range(len(out)):
        for day in range(len(values)):
            own = values[day, first + place]
            for segment, batch in enumerate(segments.groups):
                total = np.float32(0)
                for path in range(segments.starts[segment], segments.starts[segment + 1]):
                    total += max(np.float32(sign) * own[path], np.float32(0))
                out[place, day, batch] += total


@kernel
def _fill_gradient(values: Reals, sign: float, first: int, weights: Floats, out: Singles) -> None:
    """weights: (days, rows from `first` on)."""
    for day in range(len(values)):
        for place in range(weights.shape[1]):
            weight, own, target = (
                np.float32(sign * weights[day, place]),
                values[day, first + place],
                out[day, first + place],
            )
            for path in range(len(own)):
                target[path] = weight if np.float32(sign) * own[path] > 0 else np.float32(0)
