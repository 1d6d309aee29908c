"""Cash flows priced on today's curves: all that the engine knows of a product."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from enum import IntEnum

import numpy as np

from cva_cli.base.arrays import Codes, Flags, Floats, Integers


class Payoff(IntEnum):
    """When a period's amount is paid."""

    LINEAR = 0  # always
    CAPLET = 1  # if it is positive: one period of a cap or a floor
    SWAPTION = 2  # if its trade is exercised on or before the period's `accrual_start`


@dataclass(frozen=True, eq=False)
class Flows:
    """A book's periods with their values today, in order of trade. All arrays are (flows,).

    With M the bond ratio of models.dynamics, a flow's discounted value on day t is

        value M(t, payment) + floating (M(t, start) - M(t, end))

    After a term rate's fixing on day s, the second part is floating (M(s, start) / M(s, end) - 1) M(t, payment).
    """

    trade: Integers
    payoff: Codes  # a Payoff
    position: Codes  # -1 in an option that we have sold, whose amounts are its holder's; otherwise +1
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
        """The rows of all the parts, one part after another."""
        return Flows(*(np.concatenate([getattr(part, column.name) for part in parts]) for column in fields(Flows)))

    def as_bonds(self) -> tuple[Integers, Floats]:
        """The maturities and today's values of the zero-coupon bonds that the flows equal before they fix."""
        maturities = np.concatenate([self.payment, self.start, self.end])
        values = np.concatenate([self.value, self.floating, -self.floating])
        return maturities[values != 0], values[values != 0]
