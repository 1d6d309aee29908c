"""The collateral balances of all margined sets, and which calls are simulated how."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cva_cli.base.aligned import aligned_zeros
from cva_cli.base.arrays import Flags, Floats, Integers
from cva_cli.base.jit import kernel
from cva_cli.engine.linear.ledger import Ledger
from cva_cli.engine.margin.agreement import NO_CALL, make_call, required
from cva_cli.engine.margin.running_calls import LONGEST_PERIOD, RunningCalls
from cva_cli.engine.positions import Positions
from cva_cli.engine.tile import Tile
from cva_cli.engine.valuation import TileValues, Valuation


class CallOutcome(NamedTuple):
    balances: Floats  # discounted: (accounts, paths)
    shares: Floats  # the part of the value that the agreement covers
    values: TileValues | None


@dataclass(eq=False)
class Call:
    """Calls on one day that are valued in full. The opening balances count as a call on the day NO_CALL."""

    day: int
    accounts: Integers
    valuation: Valuation
    needed_until: int  # the last date whose collateral it sets, or -1
    outcomes: dict[int, CallOutcome] = field(default_factory=dict)  # by tile


class Accounts:
    def __init__(self, positions: Positions, ledger: Ledger, tiles: list[Tile], attributes: bool) -> None:
        agreements = [agreement for agreement in positions.agreements if agreement]
        self.sets = np.flatnonzero([agreement is not None for agreement in positions.agreements])
        self.last_calls = np.array([agreement.last_calls for agreement in agreements]).T  # (dates, accounts)
        self.cutoffs = np.array([agreement.cutoffs for agreement in agreements]).T
        self._returned = np.array([agreement.returned for agreement in agreements]).T
        self._attributes = attributes
        self._rules = np.array([agreement.rule for agreement in agreements])
        self._kept = np.array([1 - agreement.haircut for agreement in agreements])
        amounts = np.array([agreement.independent_amount for agreement in agreements])
        self._independent = np.where(amounts > 0, amounts * self._kept, amounts)
        self._opening = np.array([np.nan if a.balance is None else a.balance for a in agreements])
        days = max(self.last_calls.max(), 0) + 1
        self._discounts, self._curves = positions.discounts, positions.curve[self.sets]
        self.balances = [aligned_zeros((len(agreements), tile.width), np.float64) for tile in tiles]

        self.in_full = np.zeros((days, len(agreements)), np.bool_)
        between = np.zeros_like(self.in_full)
        for account, agreement in enumerate(agreements):
            self.in_full[agreement.last_calls[agreement.last_calls != NO_CALL], account] = True
            if agreement.remembers:
                between[agreement.call_days[agreement.call_days <= agreement.last_calls[-1]], account] = True
        quick = between.any(axis=0) & _suits_running_sums(positions)[self.sets]
        self.in_full |= between & ~quick
        self.in_full[0] |= between[0]
        members = np.flatnonzero(quick)
        calls, bonds = (between & ~self.in_full)[:, members], self._discounts[self._curves[members], :days].T
        self.running = (
            RunningCalls(ledger, self.sets[members], members, self._rules, calls, bonds) if calls.any() else None
        )

    def call(self, call: Call, tile: Tile) -> None:
        values, day = call.valuation.on(tile), max(call.day, 0)
        balances, accounts = self.balances[tile.number], call.accounts
        shares = np.empty_like(values.sets)
        bonds, rules = self._discounts[self._curves[accounts], day], self._rules[accounts]
        if call.day == NO_CALL:
            rules[:, 2:] = 0
        _call(rules, self._kept, accounts, values.sets, tile.paths.deflator(day), bonds, balances, shares)
        if call.day == NO_CALL:
            given = ~np.isnan(self._opening)
            balances[given], shares[given] = self._opening[given, None], 0
        if call.needed_until >= 0:
            call.outcomes[tile.number] = CallOutcome(balances[accounts], shares, values if self._attributes else None)

    def held(
        self, date: int, day: int, sources: list[tuple[Call, Integers, Integers]], tile: Tile, deflator: Floats
    ) -> Floats:
        """The discounted collateral that counts on default (accounts, paths), from (call, its rows, their accounts)."""
        held = np.empty_like(self.balances[tile.number])
        for call, rows, accounts in sources:
            held[accounts] = call.outcomes[tile.number].balances[rows]
        if (self._kept < 1).any():
            held *= np.where(held > 0, self._kept[:, None], 1.0)
        if self._independent.any():
            held += (self._independent * self._discounts[self._curves, day])[:, None] * deflator
        held[self._returned[date]] = 0
        return held


def _suits_running_sums(positions: Positions) -> Flags:
    flows, suits = positions.flows, np.ones(positions.sets, np.bool_)
    long = (flows.floating != 0) & ~flows.overnight & (flows.payment - flows.fixing > LONGEST_PERIOD)
    suits[positions.netting_set[flows.trade[long | (flows.payoff != 0)]]] = False
    return suits


@kernel
def _call(
    rules: Floats,
    kept: Floats,
    accounts: Integers,
    values: Floats,
    deflators: Floats,
    bonds: Floats,
    balances: Floats,
    shares: Floats,
) -> None:
    for row, account in enumerate(accounts):
        make_call(rules, row, values[row], deflators, bonds[row], balances[account])
        threshold, own_threshold, bond, after_haircut = rules[row, 0], rules[row, 1], bonds[row], kept[account]
        for path in range(len(deflators)):
            value = values[row, path]
            target = required(value, bond * deflators[path], threshold, own_threshold)
            shares[row, path] = target / value * (after_haircut if target > 0 else 1.0) if target != 0 else 0.0
