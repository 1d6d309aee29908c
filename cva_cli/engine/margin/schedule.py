"""The regulatory schedule of initial margin on the paths (Basel Framework, MGN20.16).

    margin = gross x (0.4 + 0.6 NGR),    NGR = max(sum of values, 0) / sum of max(value, 0)

Gross is the sum of the trades' scheduled shares of their notionals. NGR is one where nothing is owed, and for what we
post the values change their signs.
"""

import numpy as np

from cva_cli.base.arrays import Floats, Integers
from cva_cli.engine.positions import Positions
from cva_cli.engine.tile import Tile
from cva_cli.engine.valuation import Valuation

_GROSS_SHARE = 0.4
_DAYS = 1 << 20  # more than any day, so that a trade and a day make one key


class ScheduledTrades:
    """The trades under a schedule, in order of netting set."""

    def __init__(self, positions: Positions) -> None:
        self.trades = np.flatnonzero(positions.scheduled)
        schedules = positions.trades.schedule[self.trades].tolist()
        self.sets = positions.trades.netting_set[self.trades]
        self.currencies = np.array([each.currency for each in schedules], np.int64)
        ends = [number * _DAYS + np.append(each.ends, _DAYS - 1) for number, each in enumerate(schedules)]
        self._ends = np.concatenate([self.trades[:0], *ends])
        self._amounts = np.concatenate([np.empty(0), *(np.append(each.amounts, 0.0) for each in schedules)])
        # An option that has lapsed on a path is worth exactly nothing there.
        exercises = positions.trades.exercises[self.trades]
        self.last_exercises = np.array([max(days or (_DAYS,)) for days in exercises], np.int64)
        self.positions = positions

    def amounts(self, chosen: Integers, days: Integers) -> Floats:
        """Today's value of some trades' gross margins on some days: (days, chosen)."""
        positions = self.positions
        units = positions.unit_values[
            positions.sets.discounting[self.sets[chosen]] + self.currencies[chosen], days[:, None]
        ]
        return np.asarray(units * self._amounts[self._ends.searchsorted(chosen * _DAYS + days[:, None], "right")])

    def shares(self, weights: Floats, days: Integers) -> Floats:
        """Each trade's gross margin summed over days with its set's weights (sets, days), by which MVA is shared."""
        shares, days = np.zeros(len(self.trades)), np.minimum(days, self.positions.unit_values.shape[1] - 1)
        for number, own in enumerate(self.sets.tolist()):
            shares[number] = self.amounts(np.array([number]), days)[:, 0] @ weights[own]
        return shares


class Schedule:
    """The plan for some sets on some days."""

    def __init__(self, trades: ScheduledTrades, chosen: Integers, valuation: Valuation) -> None:
        """chosen: the places among `trades` of all those of the sets. valuation: of each one's own line."""
        self._valuation, self._days = valuation, valuation.request.days
        self.sets, self._firsts = np.unique(trades.sets[chosen], return_index=True)
        self._amounts, self._lapsed = (
            trades.amounts(chosen, self._days),
            self._days[:, None] >= trades.last_exercises[chosen],
        )
        codes, self._places = np.unique(trades.currencies[chosen], return_inverse=True)
        self._currencies = [trades.positions.currencies[code] for code in codes]

    def on(self, tile: Tile) -> Floats:
        """Theirs and ours, discounted and in the reporting currency: (2, days, sets, paths)."""
        days, margins = self._days, np.empty((2, len(self._days), len(self.sets), tile.width))
        values = self._valuation.values_on(tile)[:, : len(self._places)]
        units = [tile.paths.rates(name).deflators(days) * tile.fx_factors(name, days) for name in self._currencies]
        for place, (first, stop) in enumerate(zip(self._firsts, [*self._firsts[1:], len(self._places)], strict=True)):
            own, amounts, gross = values[:, first:stop], self._amounts[:, first:stop], np.zeros((len(days), tile.width))
            for currency, unit in enumerate(units):
                counted = amounts * (self._places[first:stop] == currency)
                gross += unit * counted.sum(axis=1)[:, None]
                if (lapsed := counted * self._lapsed[:, first:stop]).any():
                    gross -= unit * np.einsum("dt,dtp->dp", lapsed, own == 0)
            net, owed = own.sum(axis=1), np.maximum(own, 0).sum(axis=1)
            for side, (netted, summed) in enumerate([(net, owed), (-net, owed - net)]):
                ratio = np.divide(np.maximum(netted, 0), summed, out=np.ones_like(gross), where=summed > 0)
                margins[side, :, place] = gross * (_GROSS_SHARE + (1 - _GROSS_SHARE) * np.minimum(ratio, 1))
        return margins
