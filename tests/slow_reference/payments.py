"""What a trade is made of, and the rates that its amounts depend on."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from slow_reference.rates import SHOCKS, WEIGHTS


@dataclass(frozen=True)
class Payment:
    """`amount(world, day)` is what is expected on that day to be paid. Once all its rates are set, it is the amount."""

    currency: str
    due: int
    amount: Callable
    accrual_start: int = 0

    def value(self, world, day):
        """In its own currency. One that is overdue has earned that currency's interest."""
        return self.amount(world, day) * world.rates[self.currency].unit(day, self.due)


@dataclass(frozen=True)
class Growth:
    """What one unit lent at an index from `start` to `end` becomes. An overnight rate has no `fixing`."""

    currency: str
    curve: object
    start: int
    end: int
    fixing: int | None

    def __call__(self, world, day):
        """As fixed or accrued so far, and from then on as projected."""
        rates = world.rates[self.currency]
        if self.fixing is None and day > self.start:
            now = min(day, self.end)
            return rates.interest(self.start, now, self.curve) / rates.bond(now, self.end, self.curve)
        seen = day if self.fixing is None else min(day, self.fixing)
        return rates.bond(seen, self.start, self.curve) / rates.bond(seen, self.end, self.curve)


def on_growth(growth, payoff, due):
    """The `amount` of a payment that is any function of one growth. Before that is known it needs Hull-White."""

    @cache
    def on_fixing(world):
        supposed = world.supposing(growth.currency, growth.fixing)
        return payoff(growth(supposed, growth.fixing)) * supposed.rates[growth.currency].bond(growth.fixing, due)

    def amount(world, day):
        rates = world.rates[growth.currency]
        if day >= (growth.end if growth.fixing is None else growth.fixing):
            return payoff(growth(world, day))
        if not rates.gaussian:
            return np.nan
        if growth.fixing is not None:
            return rates.price(day, growth.fixing, on_fixing(world)) / rates.bond(day, due)
        variance = rates.compounding_variance(day, growth.start, growth.end)
        return payoff(growth(world, day)[:, None] * np.exp(np.sqrt(variance) * SHOCKS - variance / 2)) @ WEIGHTS

    return amount
