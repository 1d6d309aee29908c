"""The legs of quoted instruments, and the rate at which they balance.

Every quote in one currency is a swap, with D the discount factor and P the curve that is being built:

    rate x annuity = the sum of floating interest x D(payment) + the sum of known amounts x D(payment)

A deposit, an FRA or a future is a swap of one payment, whose discount factor cancels.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from cva_cli.base.arrays import Floats, Integers
from cva_cli.inputs.schemas.values import Tenor
from cva_cli.market.dates.calendar import Calendar
from cva_cli.market.dates.schedules import Rules, delivery_day, maturity, rolled
from cva_cli.market.rates.curve import Curve
from cva_cli.market.rates.fixings import Fixings, settle
from cva_cli.market.rates.indices import Index


class Payments(NamedTuple):
    """Amounts that do not depend on the curve that is being built. Both are (payments,)."""

    day: Integers
    amount: Floats


NO_PAYMENTS = Payments(np.empty(0, np.int64), np.empty(0))


class Floating(NamedTuple):
    """Periods whose interest is weight x (growth x P(start) / P(end) - 1). All are (periods,)."""

    start: Integers
    end: Integers
    payment: Integers
    growth: Floats  # from fixings that are known, and from convexity
    weight: Floats

    def interest(self, exponents: Floats) -> Floats:
        """`exponents` is log(P(start) / P(end)) for each period."""
        return np.asarray(self.weight * (self.growth * np.expm1(exponents) + (self.growth - 1)))

    def projected(self, curve: Curve) -> Floats:
        """The interest on a curve that is already built."""
        return self.interest(curve.integral(self.end) - curve.integral(self.start))


class Legs(NamedTuple):
    """The three sums of the formula above."""

    annuity: Payments
    floating: Floating
    known: Payments = NO_PAYMENTS

    @property
    def last_day(self) -> int:
        return int(max(self.annuity.day.max(), self.floating.end.max(), self.floating.payment.max()))


class LegDates(NamedTuple):
    """The adjusted dates of a leg. All are (periods,)."""

    start: Integers
    end: Integers
    payment: Integers


@dataclass(frozen=True)
class QuoteDates:
    """The rules that turn a quote's tenor into dates."""

    calendar: Calendar
    end_of_month: bool = False
    payment_lag: int = 0

    def after(self, start: Integers, tenor: Tenor) -> Integers:
        """The end of a loan."""
        return delivery_day(self.calendar, start, tenor, end_of_month=self.end_of_month)

    def periods(self, start: Integers, tenor: Tenor, frequency: Tenor) -> LegDates:
        """The periods of a swap's leg, as a trade has them. A swap of a day or two never rolls back to nothing."""
        rules = Rules(end_of_month=self.end_of_month)
        end = maturity(self.calendar, start, tenor, rules)
        if self.calendar.adjust(end, rules.roll)[0] <= start[0]:
            return self.single(start, self.calendar.offset(start, 1))
        periods = rolled(self.calendar, start, end, frequency, rules)
        return self.single(periods.start, periods.end)

    def single(self, start: Integers, end: Integers) -> LegDates:
        """Periods between given days."""
        return LegDates(start, end, self.calendar.offset(end, self.payment_lag))


def floating_leg(index: Index, fixings: Fixings, periods: LegDates, frequency: Tenor, dates: QuoteDates) -> Floating:
    """A swap's floating leg. Today's fixing counts as it does for a trade, unless nothing would be left to project."""
    start, end, payment = periods
    fixed_until, weight = end, np.ones(len(start))
    fixing = index.fixing(start)
    if index.tenor is not None and frequency.rough_years > index.tenor.rough_years:  # its resets compound
        fixed_until = np.minimum(end, dates.after(start, index.tenor))
    elif index.tenor is not None and frequency.rough_years < index.tenor.rough_years:  # each is a whole tenor's rate
        start, end = index.deposit(fixing)
        fixed_until, weight = end, index.accrual(periods.start, periods.end) / index.accrual(start, end)
    interest, rest = settle(index, fixings, fixing, start, fixed_until)
    used = ~np.isnan(interest) & (rest < end).any()
    return Floating(np.where(used, rest, start), end, payment, np.where(used, 1 + interest, 1.0), weight)


Part = TypeVar("Part", Payments, Floating)


def _joined(parts: Sequence[Part]) -> tuple[Part, Integers]:
    """Several instruments' legs as one, and the instrument that owns each row."""
    owners = np.repeat(np.arange(len(parts)), [len(part[0]) for part in parts])
    return type(parts[0])(*map(np.concatenate, zip(*parts, strict=True))), owners


def par_rates(instruments: list[Legs], discount: Curve | None) -> Callable[[Curve], Floats]:
    """The function from a trial curve to the instruments' rates. Without `discount`, the trial curve discounts too."""
    annuity, annuity_owner = _joined([legs.annuity for legs in instruments])
    floating, floating_owner = _joined([legs.floating for legs in instruments])
    known, known_owner = _joined([legs.known for legs in instruments])
    wanted = annuity.day, known.day, floating.start, floating.end, floating.payment
    days = np.unique(np.concatenate(wanted))
    annuity_day, known_day, start, end, payment = (np.searchsorted(days, each) for each in wanted)
    given = None if discount is None else discount.discount(days)

    def rates(curve: Curve) -> Floats:
        integral = curve.integral(days)
        factors = np.exp(-integral) if given is None else given
        value = np.bincount(floating_owner, floating.interest(integral[end] - integral[start]) * factors[payment])
        value += np.bincount(known_owner, known.amount * factors[known_day], len(instruments))
        return np.asarray(value / np.bincount(annuity_owner, annuity.amount * factors[annuity_day]))

    return rates
