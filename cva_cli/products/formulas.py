"""The growth of periods that take more than one forward rate: several resets, daily rates or an interpolated stub."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, fields
from typing import Self

import numpy as np
from numpy.typing import NDArray

from cva_cli.base.arrays import Flags, Floats, Integers


@dataclass(frozen=True, eq=False)
class Formulas:
    """Terms in order of formula. All arrays are (terms,). Formulas are numbered from 1, and periods can share one.

    A term is the interest weight x (P(start) / P(end) - 1). With I the sum of a run of terms that add up,

        growth = the product over the formula's runs of (1 + I)
    """

    formula: Integers
    curve: Integers
    start: Integers
    end: Integers
    weight: Floats
    adds: Flags  # to the term above; otherwise it begins a run, and compounds
    share: Floats  # its days over those of the window on which the simulation measures the period's rate

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """The terms of all the parts, one part after another."""
        if not parts:
            none = np.empty(0, np.int64)
            return cls(none, none, none, none, weight=np.empty(0), adds=np.empty(0, np.bool_), share=np.empty(0))
        return cls(*(np.concatenate([getattr(part, column.name) for part in parts]) for column in fields(cls)))

    def used_by(self, numbers: NDArray[np.int32]) -> tuple["Formulas", NDArray[np.int32]]:
        """Only the formulas among `numbers`, numbered afresh, and `numbers` as they then read. 0 stays 0."""
        used = np.bincount(numbers, minlength=self.formula.max(initial=0) + 1) > 0
        used[0] = False
        renumbered = np.cumsum(used) * used
        kept = {column.name: getattr(self, column.name)[used[self.formula]] for column in fields(self)}
        return Formulas(**kept | {"formula": renumbered[kept["formula"]]}), renumbered.astype(np.int32)[numbers]

    def growths(self, factors: Floats) -> tuple[Floats, Floats]:
        """Each formula's growth, and its derivative in the logarithm of the window's growth as all rates move alike.

        `factors` are discount factors (curves, days). Both results are (formulas + 1,), by the formula's number.
        """
        ratio = factors[self.curve, self.start] / factors[self.curve, self.end]
        run = np.cumsum(~self.adds) - 1
        run_growth = 1 + np.bincount(run, self.weight * (ratio - 1))
        first_runs = np.flatnonzero(np.diff(self.formula[~self.adds], prepend=0))
        growth = np.append(1.0, np.multiply.reduceat(run_growth, first_runs))
        return growth, growth * np.bincount(self.formula, self.weight * ratio * self.share / run_growth[run])


@dataclass(eq=False)
class FormulaList:
    """Gathers the formulas of a book while it is resolved."""

    parts: list[Formulas] = field(default_factory=list)
    count: int = 0
    # For each kind of overnight rate, what has been found for the dates of each period so far.
    by_dates: dict[Hashable, dict[int, tuple[float, ...]]] = field(default_factory=dict)

    def new_numbers(self, count: int) -> Integers:
        """The numbers of the next formulas, whose terms the caller then appends to `parts`."""
        self.count += count
        return np.arange(self.count - count, self.count) + 1
