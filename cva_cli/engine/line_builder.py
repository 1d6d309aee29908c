"""The work sheet on which each kind of product sets out its lines, before a simulation starts."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from cva_cli.base.arrays import Codes, Floats, Integers
from cva_cli.engine.credits import owners_of
from cva_cli.engine.linear.keys import distinct_rows
from cva_cli.engine.linear.terms import NONE, Postings, Terms
from cva_cli.engine.positions import Positions
from cva_cli.engine.views import Seen, View, Views


class Holdings(NamedTuple):
    """A netting set's line holds weight x factor x another line, on some days. All (holdings,).

    A factor is a number on each path that a decision has set, such as whether an option was exercised.
    """

    holder: Integers
    line: Integers
    factor: Integers  # or NONE
    weight: Floats
    owner: Integers  # of its credits
    enters: Integers
    leaves: Integers

    @staticmethod
    def of(
        seen: Seen, lines: Integers, weights: Floats | Codes, trades: Integers, factors: Integers | None = None
    ) -> "Holdings":
        """Of the items that a view sees. The other arrays are for all items, seen or not."""
        return Holdings(
            holder=seen.holder,
            line=lines[seen.item],
            factor=np.full(len(seen.item), NONE) if factors is None else factors[seen.item],
            weight=weights[seen.item] * seen.scale,
            owner=owners_of(trades[seen.item]),
            enters=seen.enters,
            leaves=seen.leaves,
        )

    @staticmethod
    def by_holder(parts: list["Holdings"]) -> "Holdings":
        """All the parts as one, in order of holder and then of factor."""
        joined = _joined(Holdings, parts, "weight")
        return joined.take(np.lexsort([joined.factor, joined.holder]))

    def take(self, rows: Integers) -> "Holdings":
        return Holdings._make(column[rows] for column in self)

    def within(self, span: tuple[int, int], holders: Integers) -> "Holdings":
        """Those of some holders that count on any day from the span's first to its last."""
        wanted = np.zeros(max(holders.max(initial=0), self.holder[-1] if len(self.holder) else 0) + 1, np.bool_)
        wanted[holders] = True
        return self.take(np.flatnonzero((self.leaves > span[0]) & (self.enters <= span[1]) & wanted[self.holder]))

    def counts_by_day(self, days: int) -> Integers:
        """How many count on each of the first days."""
        entering, leaving = (np.bincount(column, minlength=days)[:days] for column in (self.enters, self.leaves))
        return np.cumsum(entering - leaving)


class Decisions(NamedTuple):
    """On its day, the holder takes the line `received` in place of `given_up` on the paths where it is worth more.

    The factor `taken` is one where this right or an earlier one was used. With a `numeraire`, it is this right's gain
    in units of that line instead. For a right that another follows, that gain is all of `received`.
    All (decisions,); the four columns from `given_up` on may be NONE.
    """

    day: Integers
    received: Integers
    taken: Integers
    given_up: Integers
    numeraire: Integers
    open_before: Integers  # the factor that is one where the right can still be used
    open_after: Integers  # the factor that is set for the next right
    ratio: Floats  # how many of `given_up` go for one of `received`


Table = TypeVar("Table", Postings, Holdings, Decisions)


def _joined(kind: type[Table], parts: list[Table], real_column: str) -> Table:
    """The rows of all the parts, of which there may be none. All columns but one hold whole numbers."""
    if len(parts) == 1:
        return parts[0]
    empty = kind._make(np.empty(0, np.float64 if name == real_column else np.int64) for name in kind._fields)
    return kind._make(map(np.concatenate, zip(empty, *parts, strict=True)))


class LineBuilder:
    """Collects what products ask for: new lines and factors, flows in lines, holdings and decisions."""

    def __init__(self, positions: Positions, views: Views, horizon: int) -> None:
        self.positions, self.flows, self.views, self.horizon = positions, positions.flows, views, horizon
        self.break_days = np.minimum(positions.trades.break_day, horizon)
        self.lines, self.factors = views.lines, 0
        self.postings: list[Postings] = []
        self.unit_bonds: dict[int, list[Terms]] = defaultdict(list)  # by currency
        self.holdings: list[Holdings] = []
        self.decisions: list[Decisions] = []

    def all_postings(self) -> Postings:
        return _joined(Postings, self.postings, "scale")

    def all_decisions(self) -> Decisions:
        return _joined(Decisions, self.decisions, "ratio")

    def new_lines(self, count: int) -> Integers:
        self.lines += count
        return np.arange(self.lines - count, self.lines)

    def new_factors(self, count: int) -> Integers:
        self.factors += count
        return np.arange(self.factors - count, self.factors)

    def see(
        self,
        trades: Integers,
        currencies: Codes | Integers,
        *,
        paid: Integers | None = None,
        first: Integers | int = 0,
        stop: Integers | None = None,
    ) -> Iterator[tuple[View, Seen]]:
        """Items of trades in each view. They exist from `first` until `stop`, and go when `paid` or on a break."""
        settled = self.break_days[trades] if paid is None else np.minimum(paid, self.break_days[trades])
        sets = self.positions.trades.netting_set[trades]
        for view in self.views.present:
            yield (
                view,
                view.see(
                    view.holders(sets, trades),
                    sets,
                    currencies,
                    settled,
                    first=first,
                    stop=self.horizon if stop is None else stop,
                ),
            )

    def see_flows(
        self, rows: Integers, first: Integers | int = 0, stop: Integers | None = None
    ) -> Iterator[tuple[View, Seen]]:
        """Some flows in each view, from the day `first` until `stop`."""
        flows = self.flows
        return self.see(flows.trade[rows], flows.currency[rows], paid=flows.payment[rows], first=first, stop=stop)

    def post_to_sets(self, rows: Integers) -> None:
        """Put some flows straight into their netting sets' lines."""
        for _, seen in self.see_flows(rows):
            flow = rows[seen.item]
            scale = seen.scale * self.flows.position[flow]
            self.postings.append(Postings(flow, seen.holder, scale, seen.enters, seen.leaves))

    def hold_flows(
        self, rows: Integers, groups: Integers, factors: Integers, first_days: Integers, stops: Integers | None = None
    ) -> Integers:
        """Make a line of each group of flows, which its set holds from a day on, times a factor.

        rows, groups and the days on which flows leave early, `stops`: (flows,). factors and first_days: (groups,).
        Gives the groups' lines in the view of value.
        """
        lines_by_view = []
        for _, seen in self.see_flows(rows, first_days[groups], stops):
            lines_by_view.append(lines := self.new_lines(len(factors)))
            flow, group = rows[seen.item], groups[seen.item]
            self.postings.append(Postings(flow, lines[group], np.ones(len(flow)), seen.enters, seen.leaves))
            present, examples = np.unique(group, return_index=True)
            enters, leaves = np.full(len(factors), self.horizon), np.zeros(len(factors), np.int64)
            np.minimum.at(enters, group, seen.enters)
            np.maximum.at(leaves, group, seen.leaves)
            whole = Seen(present, seen.holder[examples], seen.scale[examples], enters[present], leaves[present])
            example_flows = np.zeros(len(factors), np.int64)
            example_flows[present] = flow[examples]
            self.hold(whole, lines, self.flows.position[example_flows], self.flows.trade[example_flows], factors)
        return lines_by_view[0]

    def hold(
        self, seen: Seen, lines: Integers, weights: Floats | Codes, trades: Integers, factors: Integers | None = None
    ) -> None:
        """Let netting sets hold the items that a view sees. The other arrays are for all items, seen or not."""
        self.holdings.append(Holdings.of(seen, lines, weights, trades, factors))

    def decide(
        self,
        days: Integers,
        received: Integers,
        taken: Integers,
        *,
        ratio: Floats | None = None,
        **optional: Integers,
    ) -> None:
        """Add Decisions. Any of their other columns that is not given is NONE."""
        columns = dict.fromkeys(["given_up", "numeraire", "open_before", "open_after"], np.full(len(days), NONE))
        ratio = np.ones(len(days)) if ratio is None else ratio
        self.decisions.append(Decisions(days, received, taken, ratio=ratio, **columns | optional))

    def bond_lines(self, currencies: Codes | Integers, maturities: Integers, needed_until: Integers) -> Integers:
        """The line Z(t) M(t, maturity) for each row. Rows that are alike share one."""
        examples, places = distinct_rows(currencies, maturities)
        lines, leaves = self.new_lines(len(examples)), np.zeros(len(examples), np.int64)
        np.maximum.at(leaves, places, np.minimum(needed_until + self.views.longest_delay + 1, self.horizon))
        zeros = np.zeros_like(lines)
        terms = Terms(lines, zeros, np.ones(len(lines)), maturities[examples].astype(np.int64), zeros, leaves)
        for currency in np.unique(currencies).tolist():
            self.unit_bonds[currency].append(terms.take(currencies[examples] == currency))
        return lines[places]
