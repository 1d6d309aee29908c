"""The margin calls between the decisive ones, which matter only through minimum transfers and rounding.

There is one every business day, so each must cost little. Coupons that have fixed are kept in running sums, and are
discounted with M(t, payment) taken as linear in the payment day. That and single precision move a value by about a
millionth of the notional. The last call before each date is valued in full.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cva_cli.base.aligned import aligned_empty, aligned_zeros
from cva_cli.base.arrays import Flags, Floats, Integers, Reals, Singles
from cva_cli.base.jit import helper, kernel
from cva_cli.engine.linear.history import order_by_day
from cva_cli.engine.linear.keys import distinct_rows
from cva_cli.engine.linear.ledger import Ledger
from cva_cli.engine.linear.terms import PastTerms
from cva_cli.engine.margin.agreement import make_call
from cva_cli.engine.tile import Tile

LOOK_AHEAD = 183  # days: where the line through M(t, t) meets M(t, .) again
LONGEST_PERIOD = 400  # days from fixing to payment; a set with a longer period has every call valued in full


class Events(NamedTuple):
    """A remembered row enters a set's running sums, or leaves them with the opposite weight. In order of day."""

    day: Integers
    member: Integers
    slot: Integers
    weight: Floats
    payment: Integers

    def between(self, after: int, until: int) -> "Events":
        window = slice(*self.day.searchsorted([after, until], "right"))
        return Events._make(column[window] for column in self)


def _events(terms: PastTerms, member_of_line: Integers) -> Events:
    own = np.flatnonzero((member_of_line[terms.line] >= 0) & (terms.born < terms.payment))
    first, merged = distinct_rows(member_of_line[terms.line[own]], terms.row[own], terms.payment[own])
    weights, source = np.bincount(merged, terms.weight[own]).astype(np.float64), own[first]
    days = np.concatenate([terms.born[source], terms.payment[source]])
    order = order_by_day(days)
    source = np.tile(source, 2)[order]
    slots = terms.row[source] % terms.ring.capacity
    return Events(
        days[order],
        member_of_line[terms.line[source]],
        slots,
        np.append(weights, -weights)[order],
        terms.payment[source],
    )


class Stretch(NamedTuple):
    """Days that share a block and a first node."""

    days: Integers  # those with a call
    calls: Flags  # (days, members)
    weights: Singles  # (days, members + 2, nodes + 3 zeros); the last two rows give M(t, t) and its slope in T
    bonds: Floats  # P(0, day): (days, members)
    resets: Events
    matured: Events


@dataclass(eq=False)
class RunningCalls:
    ledger: Ledger
    sets: Integers  # the members
    accounts: Integers  # their rows among the balances and rules
    rules: Floats
    calls: Flags  # (days, members)
    bonds: Floats  # (days, members)

    def __post_init__(self) -> None:
        member_of_line = np.full(self.ledger.lines, -1)
        member_of_line[self.sets] = np.arange(len(self.sets))
        self._resets = _events(self.ledger.resets, member_of_line)
        self._matured = _events(self.ledger.matured, member_of_line)
        self._sums: dict[int, Floats] = {}

    def plan(self, after: int, until: int) -> Stretch:
        maturities = self.ledger.maturities
        days = after + 1 + np.flatnonzero(self.calls[after + 1 : until + 1].any(axis=1))
        first, stencil = maturities.first[until], np.arange(maturities.weights.shape[1])
        nodes = maturities.nodes - first
        weights = np.zeros((len(days), len(self.sets) + 2, nodes + 3), np.float32)
        for position, day in enumerate(days.tolist()):
            self.ledger.advance_to(day)
            weights[position, :-2, :nodes] = self.ledger.node_weights(self.sets)
        rows = np.arange(len(days))[:, None]
        for line, ahead in (-2, days), (-1, days + LOOK_AHEAD):
            weights[rows, line, (maturities.first[ahead] - first)[:, None] + stencil] = maturities.weights[ahead]
        weights[:, -1] = (weights[:, -1] - weights[:, -2]) / LOOK_AHEAD
        events = self._resets.between(after, until), self._matured.between(after, until)
        return Stretch(days, self.calls[days], weights, self.bonds[days], *events)

    def run(self, stretch: Stretch, tile: Tile, balances: Floats) -> None:
        if tile.number not in self._sums:
            self._sums[tile.number] = aligned_zeros((len(self.sets), 3, tile.width), np.float64)
        nodes = aligned_empty((len(stretch.days), stretch.weights.shape[2] - 3, tile.width), np.float32)
        if len(nodes):
            tile.paths.bonds(stretch.days, nodes)
        sums = self._sums[tile.number]
        _run(stretch, nodes, tile.growths, tile.deflators, self.rules, self.accounts, sums, balances)


@kernel
def _run(
    stretch: Stretch,
    nodes: Singles,
    growths: Singles,
    deflators: Floats,
    rules: Floats,
    accounts: Integers,
    sums: Floats,
    balances: Floats,
) -> None:
    """sums: (members, 3, paths): the fixed coupons, the same times their payment days, and the matured bonds."""
    members, paths = len(accounts), sums.shape[2]
    one, two = np.empty(paths, np.float32), np.empty(paths, np.float32)
    deflator, slope, values = np.empty(paths), np.empty(paths), np.empty(paths)
    reset = matured = 0
    for position in range(len(stretch.days) + 1):
        day = stretch.days[position] if position < len(stretch.days) else 1 << 30
        reset = _apply(stretch.resets, reset, day, growths, sums, 0, 2)
        matured = _apply(stretch.matured, matured, day, deflators, sums, 2, 3)
        if position == len(stretch.days):
            break
        weights, rows = stretch.weights[position], nodes[position]
        _multiply_pair(weights, members, rows, one, two)
        for path in range(paths):
            deflator[path], slope[path] = one[path], two[path]
        for member in range(members):
            if member % 2 == 0:
                _multiply_pair(weights, member, rows, one, two)
            if stretch.calls[position, member]:
                own = two if member % 2 else one
                for path in range(paths):
                    fixed = sums[member, 0, path]
                    coupons = fixed * deflator[path] + (sums[member, 1, path] - day * fixed) * slope[path]
                    values[path] = own[path] + coupons + sums[member, 2, path]
                account = accounts[member]
                make_call(rules, account, values, deflator, stretch.bonds[position, member], balances[account])


@helper
def _multiply_pair(weights: Singles, first: int, rows: Singles, one: Singles, two: Singles) -> None:
    """Two rows of weights x rows. Reading the rows is the cost, so a pair shares it."""
    for path in range(len(one)):
        one[path] = 0
    for path in range(len(two)):
        two[path] = 0
    for k in range(0, len(rows), 4):
        a, b, c, d = weights[first, k], weights[first, k + 1], weights[first, k + 2], weights[first, k + 3]
        e, f, g, h = (
            weights[first + 1, k],
            weights[first + 1, k + 1],
            weights[first + 1, k + 2],
            weights[first + 1, k + 3],
        )
        if a or b or c or d or e or f or g or h:
            second, third, fourth = min(k + 1, len(rows) - 1), min(k + 2, len(rows) - 1), min(k + 3, len(rows) - 1)
            for path in range(len(one)):
                p, q, r, s = rows[k, path], rows[second, path], rows[third, path], rows[fourth, path]
                one[path] += a * p + b * q + c * r + d * s
                two[path] += e * p + f * q + g * r + h * s


@helper
def _apply(events: Events, event: int, day: int, rows: Reals, sums: Floats, first: int, stop: int) -> int:
    """Add the events from `event` up to `day` to the sums from `first` to `stop`, and give the next event."""
    while event < len(events.day) and events.day[event] <= day:
        member, slot, weight = events.member[event], events.slot[event], events.weight[event]
        for kind in range(first, stop):
            for path in range(sums.shape[2]):
                sums[member, kind, path] += weight * rows[slot, path]
            weight *= events.payment[event]
        event += 1
    return event
