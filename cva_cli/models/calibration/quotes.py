"""Quoted options on one rate each: their prices, their implied volatilities and how far a model misses them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cva_cli.base.arrays import DAYS_PER_YEAR, Columns, Floats, Integers
from cva_cli.inputs.schemas.market_file import VolatilityType
from cva_cli.inputs.schemas.model import Objective
from cva_cli.models.black import bachelier_deviation, bachelier_price, black_deviation, black_price


@dataclass(frozen=True, eq=False)
class Quotes:
    """At-the-money options on a unit notional. All arrays are (quotes,)."""

    labels: list[str]
    type: VolatilityType
    expiry_days: Integers
    forwards: Floats
    annuities: Floats  # today's value of one unit of rate
    volatilities: Floats

    @property
    def expiries(self) -> Floats:
        """In years."""
        return self.expiry_days / DAYS_PER_YEAR

    @cached_property
    def prices(self) -> Floats:
        """The market's prices."""
        return self.prices_at(self.forwards, self.volatilities)

    def prices_at(self, strikes: Floats | float, volatilities: Floats | float) -> Floats:
        """Prices at other strikes and volatilities, by the formula that the quotes are for."""
        formula = black_price if self.type == "lognormal" else bachelier_price
        return self.annuities * formula(self.forwards, strikes, volatilities * np.sqrt(self.expiries))

    def implied(self, prices: Floats) -> Floats:
        """The volatilities that give these prices. NaN where a price is beyond any lognormal volatility."""
        inverse = black_deviation if self.type == "lognormal" else bachelier_deviation
        return inverse(self.forwards, self.forwards, prices / self.annuities) / np.sqrt(self.expiries)

    def errors(self, prices: Floats, objective: Objective) -> Floats:
        """What least squares works on: differences of price or of volatility, over the mean quote."""
        if objective == "price":
            return np.asarray((prices - self.prices) / self.prices.mean())
        # Black's price is bounded and a Gaussian model's is not. Past the bound the error rises with the price.
        reachable = np.minimum(prices, 0.9999 * self.forwards * self.annuities) if self.type == "lognormal" else prices
        misses = self.implied(reachable) - self.volatilities + (prices - reachable) / self.prices
        return np.asarray(misses / self.volatilities.mean())

    def rows(self, prices: Floats) -> Columns:
        """The table `calibration` for a model that gives these prices."""
        return table_rows(
            self.labels, self.type, self.forwards, (self.prices, prices), (self.volatilities, self.implied(prices))
        )


def table_rows(
    labels: list[str],
    quoted_as: VolatilityType,
    strikes: Floats,
    prices: tuple[Floats, Floats],
    volatilities: tuple[Floats, Floats],
) -> Columns:
    """Rows of the table `calibration`. Each pair is the market's, then the model's."""
    unreachable = np.isnan(volatilities[1])
    implied = np.ma.MaskedArray(np.nan_to_num(volatilities[1]), unreachable)
    return {
        "instrument": np.array(labels, dtype=object),
        "strike": strikes,
        "market_price": prices[0],
        "model_price": prices[1],
        "volatility_type": np.full(len(labels), quoted_as, dtype=object),
        "market_volatility": volatilities[0],
        "model_volatility": implied,
        "residual": implied - volatilities[0],
    }
