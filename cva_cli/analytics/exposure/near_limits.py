"""Breaches between the grid's dates. A counterparty that comes near its limit is valued every day on every path."""

import numpy as np

from cva_cli.analytics.exposure.every_path import daily_pfes
from cva_cli.analytics.exposure.limits import Limit
from cva_cli.analytics.exposure.peaks import PeakSearch
from cva_cli.analytics.priced_book import PricedBook
from cva_cli.base.arrays import Flags, Floats
from cva_cli.engine.simulation import Simulation

_NEAR_LIMIT = 0.7  # a PFE on a few paths that is below this share of a limit is surely no breach


class LimitWatch:
    """Follows the limits of a book's counterparties through a search for peaks."""

    def __init__(self, book: PricedBook, limits: dict[str, Limit], levels: list[float], search: PeakSearch) -> None:
        """Made before the search runs, which must then find a peak in each band of a limit, however low that is."""
        self._book, self._levels, self._search = book, levels, search
        self._limits = {row: limits[name] for row, name in enumerate(book.counterparties) if name in limits}
        self._days = np.arange(search.estimates.shape[-1])
        for row, limit in self._limits.items():
            later = limit.first_days[1:]
            search.restarts[search.group_of_counterparty[row], later[later < len(self._days)]] = True

    def follow(self, simulation: Simulation, found: dict[int, dict[int, Floats]]) -> None:
        """Add to `found`, which is by group and day, each day that sets a record within a band of a near limit."""
        near = self._near()
        if not near.any():
            return
        groups = self._search.group_of_counterparty[near]
        restarts = self._search.restarts[groups]
        pfes = daily_pfes(simulation, self._book.set_starts, near, np.array(self._levels), restarts)
        for row, group, by_level in zip(np.flatnonzero(near).tolist(), groups.tolist(), pfes, strict=True):
            limit, own = self._limits[row], found.setdefault(group, {})
            level = self._levels.index(limit.level)
            pfe = by_level[level]
            records = np.concatenate([np.maximum.accumulate(band) for band in np.split(pfe, limit.first_days[1:])])
            for day in np.flatnonzero((pfe == records) & (pfe > 0)).tolist():
                known = own.setdefault(day, np.zeros(len(self._levels)))
                known[level] = known[level] or pfe[day]

    def _near(self) -> Flags:
        """Which counterparties may be in breach. A few paths cannot rule that out where the limit is zero."""
        near = np.zeros(len(self._book.counterparties), np.bool_)
        lives = np.maximum.reduceat(self._book.lives, self._book.set_starts[:-1])
        for row, limit in self._limits.items():
            amounts = limit.amounts[limit.bands(self._days)]
            estimates = self._search.estimates[self._search.group_of_counterparty[row], self._levels.index(limit.level)]
            near[row] = (estimates > _NEAR_LIMIT * amounts).any() or (amounts[: lives[row]] == 0).any()
        return near
