"""CVA, DVA and their kin are each a weighted sum of discounted exposure over time. This adds them up on full dates."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cva_cli.analytics.exposure.statistics import Sum, batch_sums, snapshot_sums
from cva_cli.analytics.xva.slopes import Slopes
from cva_cli.analytics.xva.subsample import Subsample
from cva_cli.base.aligned import sparse_zeros
from cva_cli.base.arrays import Floats, Integers, Reals
from cva_cli.base.threads import Threads
from cva_cli.engine.credits import Attribution
from cva_cli.engine.positions import Positions
from cva_cli.engine.simulation import Simulation
from cva_cli.engine.snapshot import Basis, PathWeights, Snapshot
from cva_cli.models.random.brownian import Sampling

OWED, OWING = 1.0, -1.0  # the sign of the values that are at stake: on their default, and on ours


class Integral(NamedTuple):
    """For each set, some sums over days of weight x discounted max(sign x value, 0)."""

    basis: Basis
    sign: float
    weights: Reals  # (curves, days)
    curves: Integers  # the row of `weights` for each set and sum: (sets, sums)
    figure: int | None = None  # under which its first sum is followed back to the trades, if any are
    profiled: int = 0  # for how many first sets the exposure is also kept by day and batch


class Totals:
    """What is known so far of some integrals, in sums over the paths. The first sum of the first one is the CVA."""

    def __init__(self, integrals: Sequence[Integral], batches: int, *, by_day: bool) -> None:
        self.integrals = integrals
        self.sums = [np.zeros((*integral.curves.shape, batches)) for integral in integrals]  # (sets, sums, batches)
        # The first integral's exposure, discounted and not: (sets, days), with no days unless they are kept `by_day`.
        shape = len(integrals[0].curves), integrals[0].weights.shape[1] * by_day
        self.discounted_exposure, self.exposure = (
            sparse_zeros(shape, integrals[0].weights.dtype.type) for _ in range(2)
        )
        # Each integral's discounted exposure, to be summed with other weights: (profiled sets, days, batches).
        self.profiles = [
            sparse_zeros((each.profiled, each.weights.shape[1], batches), np.float32) for each in integrals
        ]


def _at_stake(sums: Floats, sign: float) -> tuple[Floats, Floats]:
    """From `batch_sums`, that side's exposure, discounted and not: each (rows, batches)."""
    return (
        (sums[:, Sum.DISCOUNTED_EE], sums[:, Sum.EE])
        if sign == OWED
        else (sums[:, Sum.DISCOUNTED_ENE], sums[:, Sum.ENE])
    )


@dataclass(frozen=True, eq=False)
class GridSums:
    """The measure for a formula that sums over the grid. Under `basel3`, today's curve does the discounting."""

    totals: Totals
    grid: Integers
    sampling: Sampling
    threads: Threads
    todays_discounting: bool
    attribution: Attribution | None

    def observe(self, snapshot: Snapshot) -> list[PathWeights]:
        totals, date, inflators = self.totals, int(self.grid.searchsorted(snapshot.days[0])), 1 / snapshot.deflators[0]
        scales, gradients = inflators if self.todays_discounting else np.ones(len(inflators)), []
        for number, (integral, sums) in enumerate(zip(totals.integrals, totals.sums, strict=True)):
            own = snapshot_sums(snapshot, integral.basis, self.sampling.batch_bits, self.threads)
            (discounted, plain), sets = _at_stake(own, integral.sign), snapshot.sets
            counted = plain * snapshot.discounts[0, :, None] if self.todays_discounting else discounted
            sums[sets] += integral.weights[integral.curves[sets], date][:, :, None] * counted[:, None]
            totals.profiles[number][sets[sets < integral.profiled], date] = counted[sets < integral.profiled]
            if number == 0 and totals.exposure.size:
                totals.discounted_exposure[sets, date] = counted.sum(axis=1)
                totals.exposure[sets, date] = plain.sum(axis=1)
            if self.attribution and integral.figure is not None:
                weights = integral.weights[integral.curves[sets, 0], date] / len(inflators)
                slopes = Slopes(integral.sign, weights, scales)
                gradients.append(slopes.gradient(snapshot, integral.basis, integral.figure))
        return gradients


def control_caps(positions: Positions, basis: Basis, sign: float) -> Floats:
    """The most that each set's exposure could be if margin were called and paid at once, in its agreement's units."""
    caps = np.full(positions.set_count, 0.0 if basis is Basis.POSTED_MARGIN else np.inf)
    for number, agreement in enumerate(positions.agreements if basis in (Basis.NET, Basis.FUNDED) else ()):
        if agreement:
            threshold, margin = (
                agreement.threshold if sign == OWED else agreement.own_threshold,
                agreement.initial_margin,
            )
            covered = basis is Basis.NET and margin and (margin.they_post if sign == OWED else margin.we_post)
            caps[number] = 0 if covered and threshold < np.inf else max(threshold - sign * agreement.netted_amount, 0)
    return caps


class AnchorCorrection:
    """The measure that takes most of the noise out of sums over a Subsample's days: a control variate.

    On each anchor it adds a control's mean over all the paths less that over the few, with the weights of the
    anchor's days. That has a mean of zero, whatever the control. The control is the exposure if margin were called and
    paid at once, min(max(value, 0), threshold), as that is the part that moves slowly. See Giles, "Multilevel Monte
    Carlo methods" (Acta Numerica, 2015).
    """

    def __init__(self, totals: Totals, simulation: Simulation, subsample: Subsample) -> None:
        self._totals, self._simulation, self._subsample = totals, simulation, subsample
        self._last_days = simulation.positions.sets.last_day
        self.days = subsample.anchors_before(int(self._last_days.max(initial=0)))
        self._waiting = set(self.days.tolist())
        self._caps = [control_caps(simulation.positions, each.basis, each.sign) for each in totals.integrals]

    def observe(self, snapshot: Snapshot) -> list[PathWeights]:
        """If the snapshot is of an anchor, add its correction. Gives that correction's gradient."""
        day, totals, gradients = int(snapshot.days[0]), self._totals, []
        if day not in self._waiting:
            return []
        self._waiting.remove(day)
        positions, threads, attribution = (
            self._simulation.positions,
            self._simulation.threads,
            self._simulation.attribution,
        )
        subset, days, inflators = self._subsample.on(day), self._subsample.days_around(day), 1 / snapshot.deflators[0]
        sets, bits, discounts = snapshot.sets, subset.sampling.batch_bits, snapshot.discounts[0]
        alive, around = days < self._last_days[sets, None], slice(days[0], days[-1] + 1)  # alive: (sets, days)
        units = positions.unit_values[positions.sets.collateral[sets], day]
        values, uncapped = snapshot.values[Basis.GROSS][0], snapshot_sums(snapshot, Basis.GROSS, bits, threads)
        uncapped_few = batch_sums(values, discounts, inflators, bits, in_a_batch := subset.in_a_batch)
        for number, (integral, sums) in enumerate(zip(totals.integrals, totals.sums, strict=True)):
            if not (caps := self._caps[number][sets] * units).any():
                continue
            own, few = (each * (caps == np.inf)[:, None, None] for each in (uncapped, uncapped_few))
            for row in np.flatnonzero((caps > 0) & (caps < np.inf)).tolist():
                bound = integral.sign * caps[row] * snapshot.deflators
                capped = (np.minimum if integral.sign == OWED else np.maximum)(values[row], bound)
                for out, taken in (own, 1 << bits), (few, in_a_batch):
                    out[row] = batch_sums(capped, discounts[row : row + 1], inflators, bits, taken)[0]
            corrections, undiscounted = _at_stake(own - subset.scaled_up(few), integral.sign)
            # Added up in order, so that the last bit does not depend on how long the rest of the book runs.
            by_day = integral.weights[integral.curves[sets], around] * alive[:, None]
            weights = np.cumsum(by_day, axis=-1, dtype=np.float64)[:, :, -1]
            sums[sets] += weights[:, :, None] * corrections[:, None]
            if len(live := np.flatnonzero(alive[:, 0] & (sets < integral.profiled))):
                totals.profiles[number][sets[live], around] += alive[live, :, None] * corrections[live, None]
            if number == 0 and totals.exposure.size:
                totals.discounted_exposure[sets, around] += alive * corrections.sum(axis=1, keepdims=True)
                totals.exposure[sets, around] += alive * undiscounted.sum(axis=1, keepdims=True)
            if attribution and integral.figure is not None:
                scales = np.full(len(inflators), 1 / len(inflators))
                scales[subset.numbers] -= 1 / len(subset.numbers)
                slopes = Slopes(integral.sign, weights[:, 0].copy(), scales, caps, attribution.marginal)
                gradients.append(slopes.gradient(snapshot, Basis.GROSS, integral.figure))
        return gradients
