"""The collateral accounts of a simulation's margined sets: plans for calls, and for the collateral that they leave."""

from collections.abc import Mapping

import numpy as np

from cva_cli.base.aligned import aligned_empty, aligned_zeros
from cva_cli.base.arrays import Flags, Floats, Integers, Reals, Singles
from cva_cli.engine.linear.terms import NONE
from cva_cli.engine.margin import calls
from cva_cli.engine.margin.agreement import NO_CALL
from cva_cli.engine.margin.calls import CallDays, Covers, Outcomes, Rates, Rules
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
        self.remembers = np.array([agreement.remembers for agreement in agreements], np.bool_)
        self.returned_from = np.array([agreement.returned_from for agreement in agreements], np.int64)
        numbers = {each: number for number, each in enumerate(dict.fromkeys(a.timetable for a in agreements))}
        self._timetable = np.array([numbers[agreement.timetable] for agreement in agreements], np.int64)
        self._calls = np.array([timetable.calls for timetable in numbers])
        self._last_calls = np.array([timetable.last_calls for timetable in numbers])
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

    def last_covered(self, day: int) -> int:
        """The last day on which a default can be covered by a call on or before `day`."""
        return max(int(last_calls.searchsorted(day, "right")) for last_calls in self._last_calls) - 1

    def units(self, days: Integers, accounts: Integers) -> Floats:
        return np.asarray(self._unit_values[self._unit_rows[accounts], days[:, None]])

    def rates(self, tile: Tile, days: Integers) -> Rates:
        deflators = [tile.paths.rates(currency).deflators(days) for currency in self.currencies]
        return Rates(np.array(deflators), np.array([tile.fx_factors(currency, days) for currency in self.currencies]))

    def balances(self, tile: Tile) -> Floats:
        if tile.number not in self._balances:
            self._balances[tile.number] = aligned_zeros((len(self.sets), tile.width), np.float64)
        return self._balances[tile.number]


class Calls:
    """The plan for some accounts' calls on some days. If those start today, the opening balances come first."""

    def __init__(self, owner: Accounts, days: Integers, plan: CallDays, *, recorded: bool, attributes: bool) -> None:
        """The outcomes are kept if they are `recorded`, and with `attributes` so is what each value added to them."""
        self._owner, self.days, self.plan = owner, days, plan
        self._opens = bool(recorded and days[0] == 0)
        self.recorded_days = np.append(days, [NO_CALL] if self._opens else days[:0]) if recorded else days[:0]
        self._attributes = attributes and recorded
        self.outcomes: dict[int, Outcomes] = {}  # by tile
        self.weights: dict[int, Singles] = {}  # on the values at the calls, from the defaults that they cover
        self.weighted = False  # whether any of those has a gradient

    def run(self, tile: Tile, values: Reals) -> None:
        owner, shape = self._owner, (len(self.recorded_days), len(self.plan.accounts), tile.width)
        shares = aligned_empty(shape if self._attributes else (0, 0, 0), np.float32)
        self.outcomes[tile.number] = outcomes = Outcomes(aligned_empty(shape, np.float64), shares)
        if self._attributes:
            self.weights[tile.number] = aligned_zeros(shape, np.float32)
        if self._opens:
            calls.open_accounts(owner.rules, self.plan, values, owner.balances(tile), outcomes)
        calls.make_calls(owner.rules, self.plan, owner.rates(tile, self.days), values, owner.balances(tile), outcomes)

    def add_weights(self, tile: Tile, weights: Singles) -> None:
        """Add those on the values at the calls to weights (days, set lines, paths)."""
        own = self.weights.pop(tile.number)
        weights[:, self.plan.rows] += own[: len(self.days)]
        if self._opens:
            weights[0, self.plan.rows] += own[-1]


class Collateral:
    """The plan for the collateral that some accounts hold on a default on some days."""

    def __init__(self, owner: Accounts, days: Integers, accounts: Integers, records: Mapping[int, Calls]) -> None:
        """records: the calls so far, by day."""
        self._owner, self._days, self._units = owner, days, owner.units(days, accounts)
        positions, rows = np.nonzero(days[:, None] < owner.returned_from[accounts])
        call_days = owner.last_calls(days, accounts)[positions, rows]
        self._covers: list[tuple[Calls, Covers]] = []
        for record in dict.fromkeys(records[day] for day in np.unique(call_days).tolist()):
            own = np.flatnonzero(np.isin(call_days, record.recorded_days))
            covered = accounts[rows[own]]
            call = np.where(call_days[own] == NO_CALL, len(record.days), record.days.searchsorted(call_days[own]))
            covers = Covers(positions[own], rows[own], covered, call, record.plan.accounts.searchsorted(covered))
            self._covers.append((record, covers))
        self._rates: dict[int, Rates] = {}  # by tile

    @property
    def records(self) -> list[Calls]:
        """The calls that set this collateral."""
        return [record for record, _ in self._covers]

    def held_on(self, tile: Tile, like: Reals) -> Reals:
        """Discounted, in the reporting currency and in the precision of `like`: (days, accounts, paths)."""
        held = np.zeros((*self._units.shape, tile.width), like.dtype)
        self._rates[tile.number] = rates = self._owner.rates(tile, self._days)
        for record, covers in self._covers:
            balances = record.outcomes[tile.number].balances
            calls.fill_collateral(self._owner.rules, covers, balances, rates, self._units, held)
        return held

    def pass_to_calls(self, tile: Tile, weights: Singles) -> None:
        """Hand weights on the collateral, (days, accounts, paths), back to the calls that set it."""
        for record, covers in self._covers:
            shares, out = record.outcomes[tile.number].shares, record.weights[tile.number]
            calls.pass_to_calls(self._owner.rules, covers, shares, self._rates[tile.number], weights, out)
