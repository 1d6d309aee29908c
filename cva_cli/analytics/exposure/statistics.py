"""Exposure statistics of values on paths. Sums are kept by batch, because the batches' spread is the error."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import Floats, Integers, Reals
from cva_cli.base.jit import helper, kernel
from cva_cli.base.scratch import scratch
from cva_cli.base.threads import Threads
from cva_cli.engine.snapshot import Basis, Snapshot


class Sum(IntEnum):
    """What is added up over each batch's paths."""

    DISCOUNTED_EE = 0
    DISCOUNTED_ENE = 1
    EE = 2
    ENE = 3
    POSITIVE_PATHS = 4


_SAMPLE = 256
_CACHED_SUMS = 100_000  # more are taken a row at a time, which keeps the working arrays in the cache


def standard_error(sums: Floats, batch_sizes: Integers) -> Floats:
    """Of the mean over all paths, from independent batches' sums (..., batches). The last batch may be smaller."""
    if sums.ndim > 2 and sums.size > _CACHED_SUMS:
        return np.array([standard_error(each, batch_sizes) for each in sums])
    paths = batch_sizes.sum()
    gaps = sums - sums.sum(axis=-1, keepdims=True) * (batch_sizes / paths)
    gaps = np.where(np.abs(gaps) > 1e-13 * np.abs(sums), gaps, 0.0)  # a certain value has no error
    return np.asarray(np.sqrt((gaps**2).sum(axis=-1) / (paths**2 - (batch_sizes**2).sum())))


def batch_sums(values: Reals, discounts: Floats, inflators: Floats, bits: int, taken: int | None = None) -> Floats:
    """(rows, Sum, batches) from discounted values (rows, paths). Undiscounting is x inflator / discount.

    With `taken`, only that many first paths of each batch count.
    """
    out = np.empty((len(values), len(Sum), -(-values.shape[1] >> bits)))
    _sum_batches(values, discounts, inflators, bits, taken or 1 << bits, out)
    return out


def snapshot_sums(snapshot: Snapshot, basis: Basis, bits: int, threads: Threads) -> Floats:
    """The `batch_sums` of a snapshot of one day, which are worked out once for all measures."""
    values = snapshot.values[basis]
    if id(values) not in snapshot.shared:
        inflators, discounts = 1 / snapshot.deflators[0], snapshot.discounts[0]
        shares = threads.shares(len(discounts))
        parts = threads.map(lambda rows: batch_sums(values[0, rows], discounts[rows], inflators, bits), shares)
        snapshot.shared[id(values)] = np.concatenate(parts)
    return snapshot.shared[id(values)]


@kernel
def _sum_batches(values: Reals, discounts: Floats, inflators: Floats, bits: int, taken: int, out: Floats) -> None:
    for row in range(len(values)):
        for batch in range(out.shape[2]):
            part, scales = values[row, batch << bits : (batch << bits) + taken], inflators[batch << bits :]
            discounted_ee = discounted_ene = ee = ene = positive = 0.0
            for path in range(len(part)):
                value = part[path]
                gain = value if value > 0 else 0.0
                loss = gain - value  # keeps a NaN, for the check that follows
                discounted_ee += gain
                discounted_ene += loss
                ee += gain * scales[path]
                ene += loss * scales[path]
                positive += 1.0 if value > 0 else 0.0
            out[row, 0, batch], out[row, 1, batch], out[row, 4, batch] = discounted_ee, discounted_ene, positive
            out[row, 2, batch], out[row, 3, batch] = ee / discounts[row], ene / discounts[row]


@helper
def _select(values: Floats, count: int, rank: int) -> tuple[float, float]:
    """The value of this rank, from 1 for the largest, among values[:count], and the value ranked before it.

    Hoare's quickselect, which here counts and then packs, so that no branch depends on a value. It overwrites them.
    """
    before = np.inf
    while True:
        a, b, c = values[0], values[count // 2], values[count - 1]
        pivot, above, level = max(min(a, b), min(max(a, b), c)), 0, 0
        for position in range(count):
            above += values[position] > pivot
            level += not values[position] < pivot
        if above < rank <= level:
            for position in range(count if rank == above + 1 else 0):
                before = min(before, values[position] if values[position] > pivot else before)
            return pivot, before if rank == above + 1 else pivot
        sign = 1.0 if rank <= above else -1.0
        count = _pack(values, count, sign, pivot, values)
        if sign < 0:
            rank, before = rank - level, pivot


@helper
def _pack(values: Floats, count: int, sign: float, bound: float, out: Floats) -> int:
    """Copy those of values[:count] that are above the bound, or for a sign of -1 below it, and count them."""
    kept = np.uint64(0)
    for position in range(count):
        out[kept] = value = values[position]
        kept += np.uint64(sign * (value - bound) > 0)
    return int(np.int64(kept))


@kernel
def exposure_quantile(exposures: Floats, level: float, work: Floats) -> float:
    """numpy's default quantile of values that are never negative. work: scratch of the same size.

    A small sample gives a floor that the quantile almost surely lies above, so only the tail needs ordering.
    """
    paths, size = len(exposures), min(len(exposures), _SAMPLE)
    position = level * (paths - 1)
    rank = paths - int(position)
    safe_rank = int(size * (1 - level) + 2.5 * (size * level * (1 - level)) ** 0.5 + 2)
    count = _pack(exposures, size, 1.0, 0.0, work)
    floor = _select(work, count, safe_rank)[0] if safe_rank <= count else 0.0
    count = _pack(exposures, paths, 1.0, floor, work)
    if count < rank and floor > 0:
        count = _pack(exposures, paths, 1.0, 0.0, work)
    if rank > count + 1 or count == 0:
        return 0.0
    lower, upper = _select(work, count, min(rank, count))
    if rank > count:
        lower, upper = 0.0, lower
    return lower + (position - int(position)) * (upper - lower) if rank > 1 else lower


@helper
def quantile_above(exposures: Floats, level: float, floor: float, work: Floats) -> float:
    """The same quantile, but zero unless it is above a floor, which is quick to rule out."""
    position = level * (len(exposures) - 1)
    rank, above = len(exposures) - int(position), 0
    for path in range(len(exposures)):
        above += exposures[path] > floor
    if above < rank:
        return 0.0
    lower, upper = _select(work, _pack(exposures, len(exposures), 1.0, floor, work), rank)
    return lower + (position - int(position)) * (upper - lower) if rank > 1 else lower


class RowStatistics(NamedTuple):
    """Of some netting sets on one date."""

    sums: Floats  # as `batch_sums` gives them
    set_quantiles: Floats  # (sets, levels)
    counterparty_tails: Floats  # (counterparties, levels + 1), ending in the count of paths with exposure
    totals: Floats  # (2, paths), to which the exposures and the discounted values are added


@kernel
def measure_rows(
    values: Reals,
    discounts: Floats,
    inflators: Floats,
    starts: Integers,
    levels: Floats,
    bits: int,
    out: RowStatistics,
) -> None:
    """For the counterparties whose sets begin at `starts`, (counterparties + 1,). Each set is read from memory once."""
    paths, (sums, set_quantiles, counterparty_tails, totals) = len(inflators), out
    exposures, summed, work = scratch(paths, np.float64), scratch(paths, np.float64), scratch(paths, np.float64)
    gross, net = totals[0], totals[1]
    for counterparty in range(len(starts) - 1):
        first, stop = starts[counterparty], starts[counterparty + 1]
        for row in range(first, stop):
            _sum_batches(values[row : row + 1], discounts[row:], inflators, bits, 1 << bits, sums[row : row + 1])
            own, scale = exposures if row > first else summed, 1 / discounts[row]
            for path in range(paths):
                own[path] = (values[row, path] if values[row, path] > 0 else 0.0) * inflators[path] * scale
                net[path] += values[row, path]
            for column, level in enumerate(levels):
                set_quantiles[row, column] = exposure_quantile(own, level, work)
            for path in range(paths if row > first else 0):
                summed[path] += exposures[path]
        for column, level in enumerate(levels):
            alone = stop == first + 1
            quantile = set_quantiles[first, column] if alone else exposure_quantile(summed, level, work)
            counterparty_tails[counterparty, column] = quantile
        positive = 0.0
        for path in range(paths):
            gross[path] += summed[path]
            positive += 1.0 if summed[path] > 0 else 0.0
        counterparty_tails[counterparty, len(levels)] = positive
