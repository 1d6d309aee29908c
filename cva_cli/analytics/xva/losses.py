"""When the CVA is lost: each day's part of it."""

from dataclasses import dataclass

import numpy as np

from cva_cli.analytics.priced_book import PricedBook
from cva_cli.analytics.xva.estimator import Estimate
from cva_cli.analytics.xva.integrals import Integral
from cva_cli.base.arrays import Floats, Integers

_STRANDED_SHARE = 0.02


@dataclass(frozen=True, eq=False)
class Losses:
    """Those of a book, in sums over the paths. `cva` is the estimate's first integral."""

    book: PricedBook
    estimate: Estimate
    cva: Integral

    def by_date(self, grid: Integers) -> Floats:
        """Each day's loss is shared between the dates around it: (dates, counterparties).

        The nearer date takes more, and the last takes all that comes after it.
        """
        book, days, size = self.book, self.estimate.days, len(grid) + 1
        places = np.interp(days, grid, np.arange(len(grid)))
        earlier, later_shares = places.astype(np.int64), places % 1
        by_date = np.zeros((len(book.counterparties), size))
        stops = days.searchsorted(book.counterparty_last_days, "right")
        for out, first, end, stop in zip(by_date, book.set_starts, book.set_starts[1:], stops, strict=False):
            losses = sum((self._by_day(row, stop) for row in range(first + 1, end)), self._by_day(first, stop))
            later = np.bincount(earlier[:stop], later_shares[:stop] * losses, size)
            out += np.bincount(earlier[:stop], losses, size) - later + np.roll(later, 1)
        return by_date.T[:-1]

    def stranded_sets(self) -> list[str]:
        """Those that owe a real part of their CVA to collateral that outlives their trades."""
        book, days, names = self.book, self.estimate.days, []
        for row, (name, life) in enumerate(zip(book.sets, book.lives, strict=True)):
            if name in book.agreements:
                losses = self._by_day(row, int(days.searchsorted(book.last_days[row], "right")))
                after = book.agreements[name].timetable.last_calls[days].searchsorted(life) + 1
                if losses[after:].sum() > _STRANDED_SHARE * losses.sum():
                    names.append(name)
        return names

    def _by_day(self, row: int, stop: int) -> Floats:
        """A netting set's, on the formula's first `stop` days."""
        weights = self.cva.weights[self.cva.curves[row, 0], :stop]
        losses = np.multiply(self.estimate.discounted_exposure[row, :stop], weights, dtype=np.float64)
        # Under `daily`, these and the CVA were summed in single precision, in different orders.
        total, cva = losses.sum(), self.estimate.sums[0][row, 0].sum()
        return np.asarray(losses * (max(cva, 0) / total if total > 0 else 0))
