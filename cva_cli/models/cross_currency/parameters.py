"""The parameters of the cross-currency model, as plain numbers. Times are in years of model time.

Every FX rate here is the price X of a foreign currency in the reporting one, whichever way round the user wrote it.
Turning a pair round keeps its volatility, and changes the sign of its correlations.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from cva_cli.base.arrays import Floats
from cva_cli.models.hull_white.parameters import HullWhite


class Driver(NamedTuple):
    """One Brownian motion: that of a currency's short rate, or of its price in the reporting currency."""

    kind: Literal["rate", "fx"]
    currency: str


def drivers_of(currencies: tuple[str, ...]) -> tuple[Driver, ...]:
    """The reporting currency's rate, and then each foreign currency's price and rate."""
    home, *foreign = currencies
    return Driver("rate", home), *(each for name in foreign for each in (Driver("fx", name), Driver("rate", name)))


@dataclass(frozen=True, eq=False)
class FxVolatility:
    """The lognormal volatility of a currency's price: dX / X = (home rate - foreign rate) dt + sigma(t) dW."""

    pair: str  # as the user wrote it, for the rows of tables
    volatilities: Floats  # (pieces,)
    breaks: Floats  # (pieces - 1,) piece k holds up to breaks[k], and the last one for ever


@dataclass(frozen=True, eq=False)
class CrossCurrency:
    """A Hull-White model for each currency and a lognormal price for each foreign one, all correlated."""

    currencies: tuple[str, ...]  # the reporting one, then the others as they are written under `rates`
    rates: dict[str, HullWhite]  # each under its own currency's measure
    fx: dict[str, FxVolatility]  # by foreign currency
    correlations: Floats  # (drivers, drivers), positive semidefinite to rounding error, and perhaps singular

    @cached_property
    def drivers(self) -> tuple[Driver, ...]:
        """In the order of `correlations`. It does not depend on the book, and a further currency comes last."""
        return drivers_of(self.currencies)

    def correlation(self, first: Driver, second: Driver) -> float:
        """That of two drivers' shocks."""
        return float(self.correlations[self.drivers.index(first), self.drivers.index(second)])
