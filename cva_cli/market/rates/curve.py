"""A curve of discount factors."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cva_cli.base.array_idioms import tabulated
from cva_cli.base.arrays import DAYS_PER_YEAR, Floats, Integers
from cva_cli.inputs.schemas.curves import Interpolation
from cva_cli.market.dates.pillars import LAST_DAY
from cva_cli.market.rates.interpolation import interpolate

_LARGEST_INTEGRAL = 300.0  # the ratio of any two discount factors is then a finite number


class Repriced(NamedTuple):
    """A quote beside the value that the bootstrapped curve gives it."""

    instrument: str
    maturity: int
    quote: float
    repriced: float
    unit: float = 1.0  # a rate of 100% in the unit of the quote, which may be a price or forward points


@dataclass(frozen=True, eq=False)
class Curve:
    """Discount factors, held as continuously compounded ACT/365F zero rates at pillars."""

    pillars: Integers  # rising days, above zero
    labels: tuple[str, ...]
    zero_rates: Floats  # at the pillars
    interpolation: Interpolation = "log_linear"
    repricing: tuple[Repriced, ...] = ()  # empty unless bootstrapped

    def discount(self, days: Integers) -> Floats:
        """The discount factor from today to each day."""
        return tabulated(lambda keys: np.exp(-self.integral(keys)), np.asarray(days))

    def integral(self, days: Integers) -> Floats:
        """The integral of the forward rate up to each day, which is -log of the discount factor."""
        nodes = np.append(0, self.pillars) / DAYS_PER_YEAR
        return interpolate(self.interpolation, nodes, np.append(0, self.zero_rates) * nodes, days / DAYS_PER_YEAR)

    def zero_rates_on(self, days: Integers) -> Floats:
        """The zero rate to each day, which must be after today."""
        return np.asarray(self.integral(days) * DAYS_PER_YEAR / days)

    def overflows(self) -> bool:
        """Whether discount factors leave the range of sound arithmetic before the longest maturity."""
        days = np.append(self.pillars, np.arange(LAST_DAY, 0, -365))
        return not np.abs(self.integral(days)).max() <= _LARGEST_INTEGRAL
