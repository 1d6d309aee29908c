"""What sums up an exposure over its life: EPE, effective EPE, and the PFE on every day that may hold its peak."""

from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import DAYS_PER_YEAR, Floats, Integers, Reals

YEAR = int(DAYS_PER_YEAR)


class PfeProfile(NamedTuple):
    """On every day that was valued in full: the grid's, and any that may hold a peak."""

    days: Integers
    quantiles: Floats  # (days, levels)

    @staticmethod
    def of(grid: Integers, on_grid: Floats, between: dict[int, Floats]) -> "PfeProfile":
        if not between:
            return PfeProfile(grid, on_grid)
        days, rows = np.unique(np.append(grid, list(between)), return_index=True)
        return PfeProfile(days, np.concatenate([on_grid, list(between.values())])[rows])


class OverTime(NamedTuple):
    """The exposure of netting sets, or of counterparties, over their lives. All by row."""

    epe: Floats
    eepe: Floats
    pfes: list[PfeProfile]

    @property
    def peaks(self) -> Floats:
        """The highest PFEs: (rows, levels)."""
        return np.array([profile.quantiles.max(axis=0) for profile in self.pfes])


class ExpectedExposures:
    """The EE of netting sets on a formula's days."""

    def __init__(self, sums: Reals, paths: int, days: Integers, lives: Integers) -> None:
        """sums: over the paths, (sets, days). lives: each set's last payment day."""
        self._sums, self._paths, self._days, self._lives = sums, paths, days, lives
        self.first_year: Floats = sums[:, : days.searchsorted(YEAR) + 1].astype(np.float64) / paths

    def over_time(self, starts: Integers, pfes: list[PfeProfile]) -> OverTime:
        """For the groups of sets that begin at `starts`, (groups + 1,)."""
        epe, eepe = np.zeros((2, len(pfes)))
        effective = np.maximum.accumulate(np.add.reduceat(self.first_year, starts[:-1]), axis=1)
        for row, life in enumerate(np.maximum.reduceat(self._lives, starts[:-1]).tolist()):
            stop = self._days.searchsorted(life) + 1
            profile = self._sums[starts[row] : starts[row + 1], :stop].sum(axis=0, dtype=np.float64)
            epe[row], eepe[row] = self._average(profile, life), self._average(effective[row, :stop], min(life, YEAR))
        return OverTime(epe / self._paths, eepe, pfes)

    def _average(self, profile: Floats, end: int) -> float:
        """Up to a day. As in Basel, an interval takes its later end."""
        ends = np.minimum(self._days[: len(profile)], end)
        return max(float((profile[1:] * (ends[1:] - ends[:-1])).sum()) / max(int(ends[-1]), 1), 0)
