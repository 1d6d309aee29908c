"""Flows taken apart into the three kinds of term that a line's discounted value is the sum of.

A line is any sum of flows that is valued as one: a netting set, a swaption's swap, a caplet.
"""

from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import Flags, Floats, Integers
from cva_cli.engine.linear.history import Ring, order_by_day
from cva_cli.engine.linear.keys import distinct_rows
from cva_cli.products.flows import Flows


class BondTerms(NamedTuple):
    """weight x M(t, maturity), before the day `release`. In order of release."""

    line: Integers
    trade: Integers
    weight: Floats
    maturity: Integers
    release: Integers


class PastTerms(NamedTuple):
    """weight x a remembered row, from the day `born` until it is paid. In order of birth."""

    line: Integers
    trade: Integers
    weight: Floats
    row: Integers  # in `ring`
    born: Integers
    payment: Integers
    paid_by: Integers  # the last payment of this term and all before it
    ring: Ring

    def unpaid(self, day: int, cutoffs: Integers) -> Integers:
        """The terms born by `day` and paid after their line's cutoff. cutoffs: (lines,)."""
        first = int(np.searchsorted(self.paid_by, cutoffs.min(initial=day), "right"))
        window = slice(first, np.searchsorted(self.born, day, "right"))
        return first + np.flatnonzero(self.payment[window] > cutoffs[self.line[window]])


def bond_terms(flows: Flows, lines: Integers) -> BondTerms:
    floats = np.flatnonzero(flows.floating)
    source = np.concatenate([np.arange(len(lines)), floats, floats])
    weight, overnight, fixing = flows.floating[floats], flows.overnight[floats], flows.fixing[floats]
    start, end = flows.start[floats], flows.end[floats]
    release = np.concatenate([flows.payment, fixing, np.where(overnight, end, fixing)])
    order = order_by_day(release)
    source = source[order]
    weights, maturities = np.concatenate([flows.value, weight, -weight]), np.concatenate([flows.payment, start, end])
    return BondTerms(lines[source], flows.trade[source], weights[order], maturities[order], release[order])


def reset_terms(flows: Flows, lines: Integers, delay: int) -> tuple[PastTerms, Integers]:
    """Term rates that have fixed. Their rows are (M(s, start) / M(s, end) - 1) x M(t, payment).

    A flow can stay in the value `delay` days after its payment. Also gives the rows' (fixing, start, end, payment).
    """
    source = np.flatnonzero((flows.floating != 0) & ~flows.overnight)
    source = source[order_by_day(flows.fixing[source])]
    fixing, payment = flows.fixing[source], flows.payment[source]
    dates = fixing, flows.start[source], flows.end[source], payment
    examples, rows = distinct_rows(*dates)
    periods = np.stack([column[examples] for column in dates], axis=1)
    ring = Ring.holding(periods[:, 0].copy(), periods[:, 3] + delay)
    paid_by = np.maximum.accumulate(payment)
    return PastTerms(
        lines[source], flows.trade[source], flows.floating[source], rows, fixing, payment, paid_by, ring
    ), periods


def matured_terms(flows: Flows, lines: Integers, late: Flags, delay: int) -> PastTerms:
    """Bonds that have matured while their flow is unpaid. Their rows are M(T, T).

    These are the ends of overnight periods, and the `late` flows (periods,) that fall due in a margin period.
    """
    due, nightly = np.flatnonzero(late), np.flatnonzero((flows.floating != 0) & flows.overnight)
    born = np.concatenate([flows.payment[due], flows.start[nightly], flows.end[nightly]])
    weight = np.concatenate([flows.value[due], flows.floating[nightly], -flows.floating[nightly]])
    order = order_by_day(born)
    source, born = np.concatenate([due, nightly, nightly])[order], born[order]
    days, rows = np.unique(born, return_inverse=True)
    payment = flows.payment[source]
    paid_by = np.maximum.accumulate(payment)
    ring = Ring.holding(days, paid_by[np.searchsorted(born, days, "right") - 1] + delay)
    return PastTerms(lines[source], flows.trade[source], weight[order], rows, born, payment, paid_by, ring)
