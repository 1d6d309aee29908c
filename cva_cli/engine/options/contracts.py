"""Options as rights to lines of flows, and the seam between them and their pricers."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from cva_cli.base.arrays import Floats, Integers
from cva_cli.engine.positions import Positions
from cva_cli.models.dynamics import Paths
from cva_cli.products.flows import Flows, Payoff


@dataclass(frozen=True, eq=False)
class Option:
    """Right j is decided on days[j], and gives the ledger's line first_line + j.

    A cap holds all of its rights. A swaption's holder can use only one.
    """

    trade: int
    holds_all_rights: bool  # as a cap does
    cash_settled: bool
    position: float  # -1 if we have sold it
    flows: Flows  # from the holder's side; for a cap, one for each right
    days: Integers
    first_line: int

    def periods(self, right: int) -> Integers:
        """The positions in `flows` of what a right gives."""
        if self.holds_all_rights:
            return np.array([right])
        return np.flatnonzero(self.flows.accrual_start >= self.days[right])

    def next_right(self, day: int) -> int:
        return int(self.days.searchsorted(day, "right"))


# Fills (options, paths) with the discounted value of the rights that are decided after the day.
Continuation = Callable[[Paths, Floats], None]


class OptionPricer(Protocol):
    def continuation(self, day: int, options: Integers) -> Continuation:
        """For options that each have a right after `day`. The days of successive calls never fall."""


def split_lines(positions: Positions) -> tuple[Flows, Integers, list[Option]]:
    """Every line's flows and each flow's line: the netting sets come first, then the options' rights."""
    flows = positions.flows
    payoffs = flows.payoff
    if not payoffs.any():
        return flows, positions.netting_set[flows.trade], []
    # A caplet that is known today is a plain flow.
    known = (payoffs == Payoff.CAPLET) & (flows.floating == 0)
    settled = np.where(known, np.maximum(flows.value, 0) * flows.position, flows.value)
    flows, plain = replace(flows, value=settled), known | (payoffs == Payoff.LINEAR)
    rows, lines = [np.flatnonzero(plain)], [positions.netting_set[flows.trade[plain]]]
    options: list[Option] = []
    line, optional = positions.sets, np.flatnonzero(~plain)
    trades, starts = np.unique(flows.trade[optional], return_index=True)
    for trade, own in zip(trades.tolist(), np.split(optional, starts)[1:], strict=True):
        caplets = bool(payoffs[own[0]] == Payoff.CAPLET)
        days = flows.fixing[own] if caplets else np.array(positions.exercises[trade], np.int64)
        option = Option(
            trade=trade,
            holds_all_rights=caplets,
            cash_settled=bool(positions.cash_settled[trade]),
            position=float(flows.position[own[0]]),
            flows=flows.take(own),
            days=days,
            first_line=line,
        )
        given = [own[option.periods(right)] for right in range(len(days))]
        rows += given
        lines.append(np.repeat(line + np.arange(len(days)), [len(periods) for periods in given]))
        options.append(option)
        line += len(days)
    return flows.take(np.concatenate(rows)), np.concatenate(lines), options
