"""The collateral accounts of a simulation's margined sets."""

import numpy as np

from cva_cli.base.aligned import aligned_zeros
from cva_cli.base.arrays import Flags, Floats, Integers
from cva_cli.engine.linear.terms import NONE
from cva_cli.engine.margin.calls import Rates, Rules
from cva_cli.engine.positions import Positions
from cva_cli.engine.tile import Tile


class Accounts:
    """One for each margined set, in the sets' order."""

    def __init__(self, positions: Positions) -> None:
        agreements = [agreement for agreement in positions.agreements if agreement]
        self.sets = np.flatnonzero([agreement is not None for agreement in positions.agreements])
        self._account_of_set = np.full(positions.set_count, NONE)
        self._account_of_set[self.sets] = np.arange(len(self.sets))
        self.currencies = sorted({agreement.currency for agreement in agreements})
        self.rules = Rules.of(agreements, self.currencies)
        self.initial_margins = [agreement.initial_margin for agreement in agreements]
        self.has_initial_margin = any(self.initial_margins)
        self.closed_from = np.array([agreement.closed_from for agreement in agreements], np.int64)
        self.remembers = np.array([agreement.remembers for agreement in agreements], np.bool_)
        self.returned_from = np.array([agreement.returned_from for agreement in agreements], np.int64)
        numbers = {each: number for number, each in enumerate(dict.fromkeys(a.timetable for a in agreements))}
        self._timetable = np.array([numbers[agreement.timetable] for agreement in agreements], np.int64)
        self._calls = np.array([timetable.calls for timetable in numbers])
        self._last_calls = np.array([timetable.last_calls for timetable in numbers])
        self._latest_calls = np.array([timetable.latest_calls for timetable in numbers])
        self._unit_values, self._unit_rows = positions.unit_values, positions.sets.collateral[self.sets]
        self._balances: dict[int, Floats] = {}  # by tile

    def of(self, sets: Integers) -> Integers:
        """The accounts of those among some rising sets that have one."""
        accounts = self._account_of_set[sets]
        return np.asarray(accounts[accounts != NONE])

    def called(self, days: Integers, accounts: Integers) -> Flags:
        """Whether each day has a call: (days, accounts)."""
        return np.asarray(self._calls[self._timetable[accounts], days[:, None]])

    def last_calls(self, days: Integers, accounts: Integers) -> Integers:
        """The call that covers a default on each day: (days, accounts)."""
        return np.asarray(self._last_calls[self._timetable[accounts], days[:, None]])

    def latest_calls(self, days: Integers, accounts: Integers) -> Integers:
        """The last call up to each day: (days, accounts)."""
        return np.asarray(self._latest_calls[self._timetable[accounts], days[:, None]])

    def last_covered(self, day: int) -> int:
        """The last day on which a default can be covered by a call on or before `day`."""
        return max(int(last_calls.searchsorted(day, "right")) for last_calls in self._last_calls) - 1

    def units(self, days: Integers, accounts: Integers) -> Floats:
        return np.asarray(self._unit_values[self._unit_rows[accounts], days[:, None]])

    def rates(self, tile: Tile, days: Integers, precision: type[np.floating]) -> Rates:
        deflators = [tile.deflators(currency, days) for currency in self.currencies]
        fx_factors = [tile.fx_factors(currency, days, precision) for currency in self.currencies]
        return Rates(
            np.array(deflators, precision), fx_factors[0][None] if len(fx_factors) == 1 else np.array(fx_factors)
        )

    def balances(self, tile: Tile) -> Floats:
        if tile.number not in self._balances:
            self._balances[tile.number] = aligned_zeros((len(self.sets), tile.width), np.float64)
        return self._balances[tile.number]
