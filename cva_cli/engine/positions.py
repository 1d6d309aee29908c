"""The engine's input: netting sets of flows that are already priced on today's curves."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from cva_cli.base.arrays import Flags, Floats, Integers, Names
from cva_cli.engine.margin.agreement import Agreement


@dataclass(frozen=True, eq=False)
class Flows:
    """The periods of products.book.Periods, in order of trade. All arrays are (periods,).

    With M the bond ratio of models.paths.dynamics, a period's discounted value on day t is

        value M(t, payment) + floating (M(t, start) - M(t, end))

    After a term rate's fixing on day s, the second part is floating (M(s, start) / M(s, end) - 1) M(t, payment).
    """

    trade: Integers
    value: Floats  # today's value
    floating: Floats  # zero where the amount is known today
    annuity: Floats  # today's value of one unit of the fixed rate or strike, without its sign
    accrual_start: Integers
    fixing: Integers
    start: Integers
    end: Integers
    payment: Integers
    overnight: Flags

    def take(self, rows: Integers | Flags | slice) -> "Flows":
        return Flows(**{column.name: getattr(self, column.name)[rows] for column in fields(self)})

    @staticmethod
    def joined(parts: Sequence["Flows"]) -> "Flows":
        return Flows(*(np.concatenate([getattr(part, column.name) for part in parts]) for column in fields(Flows)))

    def as_bonds(self) -> tuple[Integers, Floats]:
        """The maturities and today's values of the zero-coupon bonds that the periods equal before they fix."""
        maturities = np.concatenate([self.payment, self.start, self.end])
        values = np.concatenate([self.value, self.floating, -self.floating])
        return maturities[values != 0], values[values != 0]


@dataclass(frozen=True, eq=False)
class Positions:
    flows: Flows
    # (trades,)
    netting_set: Integers
    payoff: Integers
    position: Floats
    exercises: Names
    # (sets,)
    agreements: list[Agreement | None]
    curve: Integers  # the row of `discounts`
    base: Integers  # an earlier set without an agreement, whose value this one's flows add to; or -1
    discounts: Floats  # P(0, day): (curves, days)

    @property
    def sets(self) -> int:
        return len(self.agreements)

    @staticmethod
    def side_by_side(parts: Sequence["Positions"]) -> "Positions":
        """Several books as one, to be valued on the same paths. `base` already counts sets across all of them."""
        if len(parts) == 1:
            return parts[0]
        trades, sets, curves = np.cumsum([(0, 0, 0), *((len(p.payoff), p.sets, len(p.discounts)) for p in parts)], 0).T
        return Positions(
            Flows.joined([replace(part.flows, trade=part.flows.trade + trades[k]) for k, part in enumerate(parts)]),
            np.concatenate([part.netting_set + sets[k] for k, part in enumerate(parts)]),
            np.concatenate([part.payoff for part in parts]),
            np.concatenate([part.position for part in parts]),
            np.concatenate([part.exercises for part in parts]),
            [agreement for part in parts for agreement in part.agreements],
            np.concatenate([part.curve + curves[k] for k, part in enumerate(parts)]),
            np.concatenate([part.base for part in parts]),
            np.concatenate([part.discounts for part in parts]),
        )
