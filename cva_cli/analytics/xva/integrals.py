"""CVA, DVA and their kin are each a weighted sum of discounted exposure over time. This adds them up on full dates."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cva_cli.analytics.exposure.statistics import capped_sums
from cva_cli.analytics.xva.subsample import Subsample
from cva_cli.base.aligned import aligned_empty
from cva_cli.base.arrays import Floats, Integers, Singles
from cva_cli.base.jit import kernel
from cva_cli.base.threads import Threads
from cva_cli.engine.positions import Positions
from cva_cli.engine.snapshot import Basis, PathWeights, Snapshot
from cva_cli.models.random.brownian import Sampling

OWED, OWING = 1.0, -1.0  # the sign of the values that are at stake: on their default, and on ours


class Integral(NamedTuple):
    """For each of the first sets, some sums over days of weight x discounted max(sign x value, 0)."""

    basis: Basis
    sign: float
    weights: Floats  # (curves, days)
    curves: Integers  # the row of `weights` for each set and sum: (first sets, sums)


class Totals:
    """What is known so far of some integrals, in sums over the paths. The first sum of the first one is the CVA."""

    def __init__(self, integrals: Sequence[Integral], batches: int, *, by_day: bool) -> None:
        self.integrals = integrals
        self.sums = [np.zeros((*integral.curves.shape, batches)) for integral in integrals]  # (sets, sums, batches)
        # The first integral's exposure, discounted and not: (days, sets), with no days unless they are kept `by_day`.
        shape = integrals[0].weights.shape[1] * by_day, len(integrals[0].curves)
        self.discounted_exposure, self.exposure = np.zeros(shape), np.zeros(shape)


@dataclass(frozen=True, eq=False)
class GridSums:
    """The measure for a formula that sums over the grid. Under `basel3`, today's curve does the discounting."""

    totals: Totals
    grid: Integers
    sampling: Sampling
    threads: Threads
    todays_discounting: bool
    attributes: bool

    def observe(self, snapshot: Snapshot) -> list[PathWeights]:
        totals, date, inflators = self.totals, int(self.grid.searchsorted(snapshot.days[0])), 1 / snapshot.deflators[0]
        for number, (integral, sums) in enumerate(zip(totals.integrals, totals.sums, strict=True)):
            values = snapshot.values[integral.basis][0, : len(sums)]
            discounted, inflated = capped_sums(values, integral.sign, inflators, self.sampling.batch_bits, self.threads)
            counted = inflated if self.todays_discounting else discounted
            sums += integral.weights[integral.curves, date][:, :, None] * counted[:, None]
            if number == 0 and len(totals.exposure):
                totals.discounted_exposure[date] = counted.sum(axis=1)
                totals.exposure[date] = inflated.sum(axis=1) / snapshot.discounts[0]
        if not self.attributes:
            return []
        first, scales = totals.integrals[0], inflators if self.todays_discounting else np.ones(len(inflators))
        weights = first.weights[first.curves[:, 0], date] / len(inflators)
        return [_gradient(snapshot, first.basis, weights, scales, np.full(len(weights), np.inf), self.threads)]


class AnchorCorrection:
    """The measure that takes most of the noise out of sums over a Subsample's days: a control variate.

    On each anchor it adds a control's mean over all the paths less that over the few, with the weights of the
    anchor's days. That has a mean of zero, whatever the control. The control is the exposure if margin were called and
    paid at once, min(max(value, 0), threshold), as that is the part that moves slowly. See Giles, "Multilevel Monte
    Carlo methods" (Acta Numerica, 2015).
    """

    def __init__(
        self, totals: Totals, positions: Positions, subsample: Subsample, threads: Threads, *, attributes: bool
    ) -> None:
        self._totals, self._positions, self._subsample = totals, positions, subsample
        self._threads, self._attributes, self._last_days = threads, attributes, positions.sets.last_day
        self.days = subsample.anchors[(subsample.anchors > 0) & (subsample.anchors < self._last_days.max(initial=0))]
        self._waiting = set(self.days.tolist())
        self._caps = {OWED: np.full(positions.set_count, np.inf), OWING: np.full(positions.set_count, np.inf)}
        for number, agreement in enumerate(positions.agreements):
            if agreement:
                self._caps[OWED][number] = max(agreement.threshold - agreement.netted_amount, 0)
                self._caps[OWING][number] = max(agreement.own_threshold + agreement.netted_amount, 0)

    def observe(self, snapshot: Snapshot) -> list[PathWeights]:
        """If the snapshot is of an anchor, add its correction. Gives that correction's gradient."""
        day, totals, gradients = int(snapshot.days[0]), self._totals, []
        if day not in self._waiting:
            return []
        self._waiting.remove(day)
        subset, anchors, inflators = self._subsample.on(day), self._subsample.anchor_of_day, 1 / snapshot.deflators[0]
        days = np.arange(*anchors.searchsorted([anchors[day], anchors[day] + 1]))
        alive = days < self._last_days[:, None]  # (sets, days)
        units = self._positions.unit_values[self._positions.sets.collateral, day]
        values = snapshot.values[Basis.GROSS][0]
        few, few_inflators = values.take(subset.numbers, axis=1), inflators[subset.numbers]
        for number, (integral, sums) in enumerate(zip(totals.integrals, totals.sums, strict=True)):
            sets, bits = len(sums), subset.sampling.batch_bits
            caps = (self._caps[integral.sign] * units if integral.basis == Basis.NET else np.inf * units)[:sets]
            discounted, inflated = capped_sums(values[:sets], integral.sign, inflators, bits, self._threads, caps)
            controls = np.clip(integral.sign * few[:sets], 0, caps[:, None] / few_inflators)
            corrections = discounted - subset.batch_sums(controls)
            # Added up in order, so that the last bit does not depend on how long the rest of the book runs.
            weights = np.cumsum(integral.weights[:, days][integral.curves] * alive[:sets, None], axis=-1)[:, :, -1]
            sums += weights[:, :, None] * corrections[:, None]
            if number == 0 and len(totals.exposure):
                stand_in = (controls * few_inflators).mean(axis=1) * len(inflators)
                totals.discounted_exposure[days] += alive.T * corrections.sum(axis=1)
                totals.exposure[days] += alive.T * (inflated.sum(axis=1) - stand_in) / snapshot.discounts[0]
            if number == 0 and self._attributes:
                scales = np.full(len(inflators), 1 / len(inflators))
                scales[subset.numbers] -= 1 / len(subset.numbers)
                gradients.append(_gradient(snapshot, Basis.GROSS, weights[:, 0].copy(), scales, caps, self._threads))
        return gradients


def _gradient(
    snapshot: Snapshot, basis: Basis, weights: Floats, scales: Floats, caps: Floats, threads: Threads
) -> PathWeights:
    """Of the sum of weight x scale x min(max(value, 0), cap x deflator). A capped value is shared in proportion."""
    values = snapshot.values[basis][0]
    out = aligned_empty(values.shape, np.float32)

    def fill(rows: slice) -> None:
        _fill_gradient(values[rows], weights[rows], scales, caps[rows], snapshot.deflators[0], out[rows])

    threads.map(fill, threads.shares(len(values)))
    return PathWeights(basis, 0, out[None])


@kernel
def _fill_gradient(
    values: Floats, weights: Floats, scales: Floats, caps: Floats, deflators: Floats, out: Singles
) -> None:
    for row, weight in enumerate(weights):
        for path in range(len(scales)):
            out[row, path] = weight * scales[path] if values[row, path] > 0 else 0.0
        for path in range(len(scales) if caps[row] < np.inf else 0):
            out[row, path] *= min(caps[row] * deflators[path] / max(values[row, path], 1e-100), 1.0)
