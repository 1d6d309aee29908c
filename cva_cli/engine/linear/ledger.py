"""One currency's flows, summed into lines before any path is touched.

On a day, a line is a weight on each of the model's few maturity nodes, plus a weight on each distinct row that the
paths remember. The calendar bounds both counts, however many trades there are.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import Codes, Floats, Integers
from cva_cli.engine.linear.keys import distinct_rows
from cva_cli.engine.linear.slots import assign_slots, order_by_day
from cva_cli.engine.linear.terms import NONE, FixedRates, Terms
from cva_cli.models.dynamics import RateDynamics


class DueAmounts(NamedTuple):
    """The distinct rows of due terms, in order of day: M(day, day), times a fixed rate if there is one."""

    day: Integers
    rate: Integers


class BondChanges(NamedTuple):
    """Bond terms as they enter their lines and leave them, in order of day. Those there from day 0 only leave."""

    day: Integers
    line: Integers
    owner: Integers
    weight: Floats  # with its sign turned where the term leaves
    maturity: Integers
    direction: Codes  # +1 where it enters, -1 where it leaves


@dataclass(frozen=True, eq=False)
class RememberedTerms:
    """The coupon terms or the due terms of a ledger, in order of entry, with the slot of each remembered row."""

    terms: Terms
    slots: Integers  # (rows,)
    _gone_by: Integers  # (terms,) the day on which a term and all before it have left

    @staticmethod
    def of(terms: Terms, slots: Integers) -> "RememberedTerms":
        terms = terms.take(order_by_day(terms.enters))
        return RememberedTerms(terms, slots, np.maximum.accumulate(terms.leaves))

    def between(self, first_day: int, last_day: int) -> Integers:
        """The terms that count on any of those days."""
        first, stop = self._gone_by.searchsorted(first_day, "right"), self.terms.enters.searchsorted(last_day, "right")
        return np.asarray(first + np.flatnonzero(self.terms.leaves[first:stop] > first_day))


class Ledger:
    """The terms of one currency. It has no clock and never changes, so any number of valuers can read it."""

    def __init__(
        self, *, currency: str, dynamics: RateDynamics, bonds: Terms, coupons: Terms, rates: FixedRates, delay: int
    ) -> None:
        """`bonds` and `coupons` include their days after they are due. Rows stay `delay` days past their last use."""
        self.currency, self.rates = currency, rates
        self.maturities, self.rough_maturities = dynamics.maturities, dynamics.rough_maturities
        due_bonds = bonds.take(np.flatnonzero(bonds.leaves > bonds.source))
        due_bonds = due_bonds.between(due_bonds.source, due_bonds.leaves)
        due_coupons = coupons.between(rates.maturity[coupons.source], coupons.leaves)
        amounts = DueAmounts(
            day=np.append(due_bonds.source, rates.maturity[due_coupons.source]),
            rate=np.append(np.full(len(due_bonds.source), NONE), due_coupons.source),
        )
        examples, places = distinct_rows(*amounts)
        self.due_amounts = DueAmounts._make(column[examples] for column in amounts)
        due = Terms.joined([due_bonds, due_coupons])._replace(source=places)
        self.due = RememberedTerms.of(due, assign_slots(self.due_amounts.day, _last_uses(due, len(examples)) + delay))

        # A rate is also read on the day that it falls due, and by the reset that follows it.
        last_uses = np.maximum(rates.maturity, _last_uses(coupons, len(rates.fixing)))
        coupons = coupons.between(0, rates.maturity[coupons.source])
        self.coupons = RememberedTerms.of(coupons, assign_slots(rates.fixing, last_uses + delay))

        bonds = bonds.between(0, bonds.source)
        self.changes = _changes(bonds)
        self.last_maturity = np.zeros(bonds.line.max(initial=0) + 1, np.int64)  # by line
        np.maximum.at(self.last_maturity, bonds.line, bonds.source)


def _last_uses(terms: Terms, rows: int) -> Integers:
    """The day on which the last term leaves that reads each remembered row."""
    days = np.zeros(rows, np.int64)
    np.maximum.at(days, terms.source, terms.leaves)
    return days


def _changes(bonds: Terms) -> BondChanges:
    later = np.flatnonzero(bonds.enters)
    days = np.append(bonds.leaves, bonds.enters[later])
    order = order_by_day(days)
    term = np.append(np.arange(len(bonds.line)), later)[order]
    direction = np.where(order < len(bonds.line), -1, 1).astype(np.int8)
    return BondChanges(
        day=days[order],
        line=bonds.line[term],
        owner=bonds.owner[term],
        weight=bonds.weight[term] * direction,
        maturity=bonds.source[term],
        direction=direction,
    )
