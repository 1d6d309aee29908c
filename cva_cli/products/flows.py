"""Cash flows priced on today's curves: all that the engine knows of a product."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from enum import IntEnum

import numpy as np

from cva_cli.base.arrays import Codes, Days, Flags, Floats, Integers


class Payoff(IntEnum):
    """When a period's amount is paid."""

    LINEAR = 0  # always
    CAPLET = 1  # if it is positive: one period of a cap or a floor
    SWAPTION = 2  # if its trade is exercised on or before the period's `accrual_start`
    FX_OPTION = 3  # if its trade is exercised: the amount bought, or the amount sold


@dataclass(frozen=True, eq=False)
class Flows:
    """A book's periods with their values today in the reporting currency, in order of trade. All arrays are (flows,).

    With M the bond ratio of models.dynamics in the flow's currency, its discounted value on day t is

        value M(t, payment) + floating (M(t, start) - M(t, end))

    After a term rate's fixing on day s, the second part is floating (M(s, start) / M(s, end) - 1) M(t, payment).

    `end` can lie on either side of `payment`, and an FRA, whose amount falls with growth, has `start` after `end`.
    Always 0 <= fixing <= min(start, end, payment). An overnight rate has fixing == start < end <= payment.
    The rows and their dates do not depend on the curves, so two markets can be compared row by row.
    """

    trade: Integers
    payoff: Codes  # a Payoff
    position: Codes  # -1 in an option that we have sold, whose amounts are its holder's; otherwise +1
    currency: Codes  # in which it is paid, as a position in Market.currencies
    value: Floats  # today's value
    floating: Floats  # the derivative of `value` in log(P(start) / P(end)); zero where the rate is known today
    annuity: Floats  # today's value of one unit of the rate on which the trade is quoted, without its sign
    accrual_start: Integers
    fixing: Integers
    start: Integers
    end: Integers
    payment: Integers
    overnight: Flags
    compounds: Flags  # a further reset of the row above: it starts on that row's `end`, and has the same `floating`
    fx_currency: Codes  # in which the amount is stated, where there is an `fx_fixing`
    fx_fixing: Days  # when the rate is set that converts the amount; 0 if none is still to be set
    fx_delivery: Days  # that fixing's spot day, whose forward rate is in `value` and `floating`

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
