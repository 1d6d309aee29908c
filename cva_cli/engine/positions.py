"""The engine's input: netting sets of flows that are already priced on today's curves."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import Flags, Floats, Integers, Names
from cva_cli.engine.margin.agreement import Agreement
from cva_cli.products.flows import Flows


class ScheduledMargin(NamedTuple):
    """What the regulatory schedule asks for one trade before any netting, as steps through its life."""

    currency: int  # a position in Positions.currencies
    ends: Integers  # each amount holds until the day before its end, and nothing after the last
    amounts: Floats


class TradeTerms(NamedTuple):
    """What the engine knows of each trade beyond its flows. All (trades,)."""

    netting_set: Integers
    exercises: Names  # of tuple[int, ...]
    cash_settled: Flags
    currency: Integers  # in which cash settlement is paid, as a position in Positions.currencies
    break_day: Integers
    schedule: Names  # of ScheduledMargin, or None


@dataclass(frozen=True, eq=False)
class NettingSets:
    """All arrays are (sets,), apart from the last."""

    agreement: Names  # of Agreement, or None
    last_day: Integers  # on which the set can have an exposure
    discounting: Integers  # the row of Positions.unit_values for the reporting currency; any others follow it
    collateral: Integers  # and that for the currency of its agreement
    base: Integers  # an earlier set without an agreement, whose value this one's flows add to; or -1
    on_default: Floats  # what the counterparty's default multiplies each currency's price by: (sets, currencies)

    def take(self, rows: Integers) -> "NettingSets":
        return NettingSets(**{column.name: getattr(self, column.name)[rows] for column in fields(self)})


@dataclass(frozen=True, eq=False)
class Positions:
    """A book as the engine takes it."""

    flows: Flows
    trades: TradeTerms
    sets: NettingSets
    currencies: tuple[str, ...]  # the reporting one first
    unit_values: Floats  # today's value of one unit of some currency, paid on each day: (rows, days)

    @property
    def trade_count(self) -> int:
        return len(self.trades.netting_set)

    @property
    def set_count(self) -> int:
        return len(self.sets.base)

    @property
    def agreements(self) -> list[Agreement | None]:
        return list(self.sets.agreement)

    @cached_property
    def scheduled(self) -> Flags:
        """Whether each trade has flows here, and is under the schedule of initial margin."""
        scheduled = self.trades.schedule.astype(np.bool_)
        return (
            scheduled & (np.bincount(self.flows.trade, minlength=len(scheduled)) > 0) if scheduled.any() else scheduled
        )

    @cached_property
    def nudged(self) -> Flags:
        """Whether each trade is in a set whose initial margin comes from the model."""
        margins = [each and each.initial_margin for each in self.agreements]
        return np.array([bool(each and each.method == "model") for each in margins], np.bool_)[self.trades.netting_set]

    def of_sets(self, keep: Flags) -> "Positions":
        """The netting sets marked in `keep`, which include their bases. Trades keep their numbers."""
        numbers, sets = np.cumsum(keep) - 1, self.sets.take(np.flatnonzero(keep))
        return replace(
            self,
            flows=self.flows.take(keep[self.trades.netting_set[self.flows.trade]]),
            trades=self.trades._replace(netting_set=numbers[self.trades.netting_set]),
            sets=replace(sets, base=np.where(sets.base < 0, -1, numbers[sets.base])),
        )

    @staticmethod
    def side_by_side(parts: Sequence["Positions"]) -> "Positions":
        """Several books as one, to be valued on the same paths. `base` already counts sets across all of them."""
        if len(parts) == 1:
            return parts[0]
        flows, trades, sets = [], [], []
        first_trade = first_set = first_row = 0
        for part in parts:
            flows.append(replace(part.flows, trade=part.flows.trade + first_trade))
            trades.append(part.trades._replace(netting_set=part.trades.netting_set + first_set))
            own = part.sets
            sets.append(replace(own, discounting=own.discounting + first_row, collateral=own.collateral + first_row))
            first_trade, first_set = first_trade + part.trade_count, first_set + part.set_count
            first_row += len(part.unit_values)
        columns = [column.name for column in fields(NettingSets)]
        return Positions(
            flows=Flows.joined(flows),
            trades=TradeTerms._make(map(np.concatenate, zip(*trades, strict=True))),
            sets=NettingSets(**{name: np.concatenate([getattr(own, name) for own in sets]) for name in columns}),
            currencies=parts[0].currencies,
            unit_values=np.concatenate([part.unit_values for part in parts]),
        )
