"""The three kinds of term that a line of flows is the sum of. Both valuers work from these, and from nothing else.

    bond term     weight x M(t, maturity)             an amount that is known, or either end of a rate still to fix
    coupon term   weight x rate x M(t, maturity)      a rate that has fixed on the path, until it is due
    due term      weight x rate x M(maturity, maturity)   either of the two once it is due; a bond's rate is one

Due terms are the past ends of overnight periods, and flows that go unpaid in a margin period.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import Codes, Flags, Floats, Integers
from cva_cli.engine.credits import AMOUNTS, FLOATING, owners_of
from cva_cli.engine.linear.keys import distinct_rows
from cva_cli.products.flows import Flows, Payoff

NONE = -1  # in a column of row numbers: no row


class Terms(NamedTuple):
    """Terms of one kind, each of which counts from the day `enters` until the day before `leaves`. All (terms,)."""

    line: Integers
    owner: Integers  # of its credits
    weight: Floats
    source: Integers  # a bond term's maturity; otherwise the row that the paths remember for it
    enters: Integers
    leaves: Integers

    def take(self, rows: Integers | Flags) -> "Terms":
        return Terms._make(column[rows] for column in self)

    def between(self, first: Integers | int, stop: Integers) -> "Terms":
        """Cut down to the days from `first` until the day before `stop`. Terms with no day left are dropped."""
        cut = self._replace(enters=np.maximum(self.enters, first), leaves=np.minimum(self.leaves, stop))
        counts = cut.enters < cut.leaves
        return cut if counts.all() else cut.take(np.flatnonzero(counts))

    @staticmethod
    def joined(parts: Sequence["Terms"]) -> "Terms":
        """The terms of all the parts, one part after another."""
        parts = [part for part in parts if len(part.line)]
        if len(parts) < 2:
            return parts[0] if parts else NO_TERMS
        return Terms._make(map(np.concatenate, zip(*parts, strict=True)))


_EMPTY = np.empty(0, np.int64)
NO_TERMS = Terms(line=_EMPTY, owner=_EMPTY, weight=np.empty(0), source=_EMPTY, enters=_EMPTY, leaves=_EMPTY)


class FixedRates(NamedTuple):
    """The distinct term rates of one currency, in order of fixing. All (rates,).

    What a path remembers of one is its surprise, g = M(fixing, start) / M(fixing, end) - 1. A further reset of a
    compounding period remembers (1 + the previous reset's) (1 + g) - 1, and a caplet max(side (g - strike), 0).
    """

    fixing: Integers
    start: Integers
    end: Integers
    maturity: Integers  # the payment, or the end of a reset that another follows
    previous: Integers
    side: Codes  # +1 for a caplet, -1 for a floorlet, 0 for a plain rate
    strike: Floats


class Postings(NamedTuple):
    """Flows that are put into lines, in full or as a multiple, for some days. All (postings,)."""

    flow: Integers
    line: Integers
    scale: Floats
    enters: Integers
    leaves: Integers

    def take(self, rows: Flags) -> "Postings":
        return self if rows.all() else Postings._make(column[rows] for column in self)


def caplet_strikes(flows: Flows, rows: Integers) -> Floats:
    """The surprise at which each caplet is at the money. Rounded, so that notionals do not tell equal ones apart."""
    return np.round(-flows.value[rows] / flows.floating[rows], 13)


def fixed_rates(flows: Flows, in_currency: Flags) -> tuple[FixedRates, Integers]:
    """The rates of the flows marked `in_currency`, and the rate of each flow: NONE for one without a term rate."""
    rows = np.flatnonzero(in_currency & (flows.floating != 0) & ~flows.overnight)
    compounds, followed = flows.compounds[rows], np.append(flows.compounds[1:], False)[rows]
    caplets = flows.payoff[rows] == Payoff.CAPLET
    rates = FixedRates(
        fixing=flows.fixing[rows],
        start=flows.start[rows],
        end=flows.end[rows],
        maturity=np.where(followed, flows.end[rows], flows.payment[rows]),
        previous=np.where(compounds, rows - 1, NONE),
        side=(caplets * np.sign(flows.floating[rows])).astype(np.int8),
        strike=np.where(caplets, caplet_strikes(flows, rows), 0.0),
    )
    examples, places = distinct_rows(*(rates if caplets.any() or compounds.any() else rates[:4]))
    rate_of_flow = np.full(len(in_currency), NONE)
    rate_of_flow[rows] = places
    rates = FixedRates._make(column[examples] for column in rates)
    return rates._replace(previous=np.where(rates.previous == NONE, NONE, rate_of_flow[rates.previous])), rate_of_flow


def take_apart(flows: Flows, postings: Postings, rate_of_flow: Integers) -> tuple[Terms, Terms]:
    """The bonds and the fixed rates in some postings, each for all its days, also after it is due.

    Of a caplet these are only what it pays once its rate has fixed: until then, an option pricer values it.
    """

    def terms(chosen: Flags, weights: Floats, sources: Integers, kind: int) -> tuple[Terms, Integers]:
        own = postings.take(chosen)
        owners, weight = owners_of(flows.trade[own.flow], kind), weights[own.flow] * own.scale
        return Terms(own.line, owners, weight, sources[own.flow], own.enters, own.leaves), own.flow

    floats, caplets = flows.floating[postings.flow] != 0, flows.payoff[postings.flow] == Payoff.CAPLET
    known = np.where(flows.payoff == Payoff.CAPLET, np.maximum(flows.value, 0), flows.value)
    bonds = [terms(~(floats & caplets), known, flows.payment, AMOUNTS)[0]]
    for sign, maturities in (1, flows.start), (-1, flows.end):
        ends, flow = terms(floats & ~caplets, sign * flows.floating, maturities, FLOATING)
        bonds.append(ends.between(0, np.where(flows.overnight[flow], ends.leaves, flows.fixing[flow])))
    notionals = np.where(flows.payoff == Payoff.CAPLET, np.abs(flows.floating), flows.floating)
    coupons, flow = terms(rate_of_flow[postings.flow] != NONE, notionals, rate_of_flow, FLOATING)
    following = np.minimum(flow + 1, len(flows.trade) - 1)
    replaced = flows.compounds[following] & (following > flow)
    coupons = coupons.between(flows.fixing[flow], np.where(replaced, flows.fixing[following], coupons.leaves))
    return Terms.joined(bonds), coupons
