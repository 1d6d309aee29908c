"""A book's value on each path."""

import numpy as np

from slow_reference.contracts import contract_trade
from slow_reference.resolved import resolved_trade
from slow_reference.world import World


class SlowBook:
    """The book as one netting set. Values are undiscounted, in the reporting currency: (paths,).

    Trades whose mappings are among the `contracts` are valued from those, and the others from their resolved periods.
    Rights that are still open have a value only under plain Hull-White, by quadrature. Under the other models it is
    NaN, and so is a Bermudan once a decision has depended on it.
    """

    def __init__(self, case, contracts=()):
        self.case, self.world, self.paths = case, World.of(case), case.inputs.run.simulation.paths
        self.rates, given = self.world.rates[case.market.currency], {terms["id"]: terms for terms in contracts}
        self.trades = {
            name: contract_trade(self.world, given[name])
            if name in given
            else resolved_trade(self.world, case.book, number)
            for number, name in enumerate(case.book.trades.id)
        }

    def value(self, day, cutoff=None, trades=None):
        """With the flows due after `cutoff` still owed, with interest. `trades` has some ids, if not all count."""
        values = (self.trades[name].value(day, day if cutoff is None else cutoff) for name in trades or self.trades)
        return sum(values, np.zeros(self.paths))

    def values(self, trades=None):
        """On each date of the grid: (dates, paths)."""
        return np.array([self.value(day, trades=trades) for day in self.case.grid])
