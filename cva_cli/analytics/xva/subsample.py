"""The paths and days of the formula `daily`: every day is valued on a few paths, and a few days on all of them.

Each day belongs to its nearest anchor day, and the days of one anchor share their paths. Those are the first few of
every batch, which are a Sobol net of their own, so the batches stay independent and their spread is still the error.
Nothing here depends on the book or on the grid.
"""

from dataclasses import dataclass

import numpy as np

from cva_cli.base.arrays import Floats, Integers, Reals
from cva_cli.engine.simulation import SomePaths
from cva_cli.inputs.schemas.values import Tenor
from cva_cli.market.market import Market
from cva_cli.models.random.brownian import Sampling

_FIRST_ANCHORS = [0, 4, 14]  # days; then each month for a year, and then each quarter, as the default grid has them
# Up to the anchor so many months on, one path in so many is valued daily. A short trade has few days to average over.
_SHARES = (12, 4), (60, 16), (None, 64)
_FEWEST_IN_A_BATCH = 8
_WRONG_WAY_SHARE, _FEWEST_FOR_WRONG_WAY = 4, 128  # likelihoods come from ranks and means, which need more paths


@dataclass(frozen=True, eq=False)
class Subset:
    """Some of the paths, standing in for all."""

    sampling: Sampling
    numbers: Integers

    @property
    def batches(self) -> Integers:
        """Each path's."""
        return self.numbers >> self.sampling.batch_bits

    @property
    def in_a_batch(self) -> int:
        """How many of each whole batch's first paths are here."""
        return int(np.count_nonzero(self.batches == 0))

    def batch_sums(self, values: Reals) -> Floats:
        """From values (..., these paths) to what each batch's paths would add up to: (..., batches)."""
        order, counts = np.argsort(self.batches, kind="stable"), np.bincount(self.batches)
        firsts = np.cumsum(counts) - counts
        return self.scaled_up(np.add.reduceat(values.take(order, axis=-1), firsts, axis=-1, dtype=np.float64))

    def scaled_up(self, sums: Floats) -> Floats:
        """The same, from the sums over these paths in each batch."""
        mean, counts = sums.sum(axis=-1, keepdims=True) / len(self.numbers), np.bincount(self.batches)
        spread = (sums - counts * mean) * (self.sampling.paths / len(self.numbers))
        return np.asarray(self.sampling.batch_sizes * mean + spread)


def _in_batches(sampling: Sampling, first: int, stop: int) -> Integers:
    """The paths from the place `first` up to `stop` in their batches."""
    numbers = np.arange(sampling.paths)
    places = numbers & ((1 << sampling.batch_bits) - 1)
    return numbers[(places >= first) & (places < stop)]


def wrong_way_subset(sampling: Sampling) -> Subset:
    """The paths on which a wrong-way model is followed daily."""
    count = max((1 << sampling.batch_bits) // _WRONG_WAY_SHARE, _FEWEST_FOR_WRONG_WAY)
    return Subset(sampling, _in_batches(sampling, 0, count))


class Subsample:
    """The anchors, and the paths that are valued daily around each."""

    def __init__(self, market: Market, sampling: Sampling, last_day: int) -> None:
        """For the days up to `last_day`."""
        months = np.append(np.arange(1, 12), np.arange(12, max(last_day // 28, 60) + 7, 3))
        self.anchors = np.append(_FIRST_ANCHORS, market.advance(np.zeros(1, np.int64), Tenor(1, "M"), months))
        ends = (self.anchors[:-1] + self.anchors[1:]) // 2  # each anchor's last day
        self.anchor_of_day = ends.searchsorted(np.arange(last_day + 1))
        self.paths: list[SomePaths] = []  # those that last longest come first
        taken = 0
        for last_month, share in reversed(_SHARES):
            count = max((1 << sampling.batch_bits) // share, _FEWEST_IN_A_BATCH)
            until = ends[-1] if last_month is None else ends[len(_FIRST_ANCHORS) + months.searchsorted(last_month)]
            if len(numbers := _in_batches(sampling, taken, count)):
                self.paths.append(SomePaths(numbers, int(until)))
            taken = count
        self._sampling = sampling

    def anchors_before(self, day: int) -> Integers:
        """Those that need valuing, as today's paths are all alike."""
        return np.asarray(self.anchors[(self.anchors > 0) & (self.anchors < day)])

    def days_around(self, anchor: int) -> Integers:
        """The days that belong to an anchor."""
        number = self.anchor_of_day[anchor]
        return np.arange(*self.anchor_of_day.searchsorted([number, number + 1]))

    def on(self, day: int) -> Subset:
        """The paths that are valued on a day, in the order of a snapshot's columns."""
        return Subset(self._sampling, np.concatenate([some.numbers for some in self.paths if some.last_day >= day]))
