"""One trade's value on each path, payment by payment."""

from dataclasses import dataclass, field
from functools import cache

import numpy as np


@dataclass(eq=False)
class SlowTrade:
    """Payments, and perhaps the right to enter others, which are in one currency and signed for their holder."""

    world: object
    payments: list
    optional: list = field(default_factory=list)
    exercises: tuple = ()
    position: int = 1
    cash_settled: bool = False
    break_day: float = np.inf

    def __post_init__(self):
        self._payoff_on = cache(self._payoff_on)

    def value(self, day, cutoff):
        """In the reporting currency, with the payments due after `cutoff` still owed."""
        # A break that is not yet paid leaves the trade in the close-out, at its value on the day of default.
        return 0.0 if cutoff >= self.break_day else self._live_value(day, cutoff)

    def entered(self, exercise, world, day, cutoff):
        """The holder's value, in its own currency, of what exercise on the day `exercise` gives."""
        if self.cash_settled and cutoff >= exercise:
            return 0.0
        payments = [each for each in self.optional if each.accrual_start >= exercise and each.due > cutoff]
        if self.cash_settled:
            cash = sum(each.value(world, exercise) for each in payments)
            return cash * world.rates[self.optional[0].currency].unit(day, exercise)
        return sum(each.value(world, day) for each in payments)

    def _live_value(self, day, cutoff):
        world = self.world
        owed = [each for each in self.payments if each.due > cutoff]
        total = sum(each.value(world, day) * world.fx(each.currency, day) for each in owed)
        if not self.optional:
            return total
        return total + self.position * self._swaption(day, cutoff) * world.fx(self.optional[0].currency, day)

    def _swaption(self, day, cutoff):
        """The holder exercises on the first day on which the swap is worth more than waiting."""
        world, total, waiting = self.world, 0.0, 1.0
        for exercise in (each for each in self.exercises if each <= day):
            gain = self.entered(exercise, world, exercise, exercise - 1) - self._open_rights(world, exercise)
            used = waiting * np.heaviside(gain, 0)
            total, waiting = total + used * self.entered(exercise, world, day, cutoff), waiting - used
        return total + waiting * self._open_rights(world, day)

    def _open_rights(self, world, day):
        """The value of the right to exercise after `day`."""
        later, rates = [each for each in self.exercises if each > day], world.rates[self.optional[0].currency]
        if not later:
            return 0.0
        return rates.price(day, later[0], self._payoff_on(later[0])) if rates.gaussian else np.nan

    def _payoff_on(self, exercise):
        supposed = self.world.supposing(self.optional[0].currency, exercise)
        return np.maximum(
            self.entered(exercise, supposed, exercise, exercise - 1), self._open_rights(supposed, exercise)
        )
