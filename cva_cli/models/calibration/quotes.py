"""Quoted options: their prices, their implied volatilities, and how far a model misses them."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cva_cli.base.arrays import Columns, Flags, Floats
from cva_cli.inputs.schemas.model import Objective
from cva_cli.inputs.schemas.volatilities import VolatilityType
from cva_cli.models.black import bachelier_deviation, bachelier_price, black_deviation, black_price, invert


@dataclass(frozen=True)
class Convention:
    """The formula that a quote is for: Bachelier's if it is normal, or else Black's on rates plus a shift."""

    type: VolatilityType
    shift: float = 0.0

    @property
    def highest_volatility(self) -> float:
        """Where a search for a volatility ends."""
        return 1.0 if self.type == "normal" else 20.0

    def call(self, forwards: Floats, strikes: Floats | float, deviations: Floats) -> Floats:
        """The undiscounted prices of calls."""
        if self.type == "normal":
            return bachelier_price(forwards, strikes, deviations)
        return black_price(forwards + self.shift, strikes + self.shift, deviations)

    def deviation(self, forwards: Floats, prices: Floats) -> Floats:
        """The inverse of `call` at the money. NaN for a price at or above the `ceiling`."""
        if self.type == "normal":
            return bachelier_deviation(prices)
        return black_deviation(forwards + self.shift, prices)

    def ceiling(self, forwards: Floats) -> Floats:
        """What a call's undiscounted price nears as its volatility grows."""
        return np.full(len(forwards), np.inf) if self.type == "normal" else forwards + self.shift

    def fault(self, rate: float, what: str) -> tuple[str, str] | None:
        """The cause and the cure, if the formula has no meaning for a rate so low."""
        if self.type == "normal" or rate + self.shift > 0:
            return None
        if self.type == "lognormal":
            return (
                f"a lognormal volatility has no meaning for a {what} of {rate:.4%}",
                "If the quotes are shifted, write type: shifted_lognormal with the shift that they are quoted for. "
                "If not, get type: normal quotes, or leave it out by calibrate.expiries",
            )
        cause = f"a {what} of {rate:.4%} is at or below minus the shift of {self.shift:.4%}"
        return cause, "Give the shift that the quotes are for, or leave it out by calibrate.expiries"


@dataclass(frozen=True, eq=False)
class QuotedOptions(ABC):
    """At-the-money options on a unit notional, each quoted as one volatility. All arrays are (quotes,)."""

    name: str  # of their currency or pair
    labels: list[str]
    convention: Convention
    volatilities: Floats
    strikes: Floats

    @property
    @abstractmethod
    def prices(self) -> Floats:
        """The market's prices."""

    @property
    @abstractmethod
    def ceilings(self) -> Floats:
        """The prices that no volatility reaches."""

    @abstractmethod
    def implied(self, prices: Floats) -> Floats:
        """The volatilities that give these prices, or NaN where none does."""

    def errors(self, prices: Floats, objective: Objective) -> Floats:
        """What least squares works on: differences of price or of volatility, over the mean quote."""
        if objective == "price":
            return np.asarray((prices - self.prices) / self.prices.mean())
        # Black's price is bounded and a Gaussian model's is not. Past the bound the error rises with the price.
        reachable = np.minimum(prices, 0.9999 * self.ceilings)
        misses = self.implied(reachable) - self.volatilities + (prices - reachable) / self.prices
        return np.asarray(misses / self.volatilities.mean())

    def rows(self, prices: Floats) -> Columns:
        """The table `calibration` for a model that gives these prices."""
        volatilities, count = self.implied(prices), len(self.labels)
        implied = np.ma.MaskedArray(np.nan_to_num(volatilities), np.isnan(volatilities))
        return {
            "instrument": np.array(self.labels, dtype=object),
            "strike": self.strikes,
            "market_price": self.prices,
            "model_price": prices,
            "volatility_type": np.full(count, self.convention.type, dtype=object),
            "market_volatility": self.volatilities,
            "model_volatility": implied,
            "residual": implied - self.volatilities,
            "name": np.full(count, self.name, dtype=object),
            "shift": np.full(count, self.convention.shift),
        }


@dataclass(frozen=True, eq=False)
class Quotes(QuotedOptions):
    """Options on one rate each, which is their strike: swaptions, caplets or FX options."""

    expiries: Floats  # the years over which the quoted volatility accrues
    annuities: Floats  # today's value of one unit of the rate

    @cached_property
    def prices(self) -> Floats:
        return self.prices_at(self.strikes, self.volatilities)

    @property
    def ceilings(self) -> Floats:
        return self.convention.ceiling(self.strikes) * self.annuities

    def prices_at(self, strikes: Floats | float, volatilities: Floats | float) -> Floats:
        """Prices at other strikes and volatilities, by the formula that the quotes are for."""
        return self.annuities * self.convention.call(self.strikes, strikes, volatilities * np.sqrt(self.expiries))

    def implied(self, prices: Floats) -> Floats:
        return self.convention.deviation(self.strikes, prices / self.annuities) / np.sqrt(self.expiries)


@dataclass(frozen=True, eq=False)
class CapQuotes(QuotedOptions):
    """Caps, each quoted as the one volatility at which all its caplets add up to its price."""

    caplets: Quotes  # of the longest cap; their own volatilities are not used
    held: Flags  # (caps, caplets)

    @cached_property
    def prices(self) -> Floats:
        return self._flat_prices(self.volatilities)

    @property
    def ceilings(self) -> Floats:
        return self.totals(np.broadcast_to(self.caplets.ceilings, self.held.shape))

    def totals(self, caplet_prices: Floats) -> Floats:
        """The caps' prices (caps,), from every caplet's at every cap's strike (caps, caplets)."""
        return np.asarray(np.where(self.held, caplet_prices, 0.0).sum(axis=1))

    def implied(self, prices: Floats) -> Floats:
        flat = invert(self._flat_prices, prices, np.full(len(prices), self.convention.highest_volatility))
        return np.where(prices < self.ceilings, flat, np.nan)

    def _flat_prices(self, volatilities: Floats) -> Floats:
        return self.totals(self.caplets.prices_at(self.strikes[:, None], volatilities[:, None]))


def joined_rows(tables: Sequence[Columns]) -> Columns:
    """Several parts of the table `calibration`, one after another."""
    return {
        name: (np.ma.concatenate if np.ma.isMA(column) else np.concatenate)([table[name] for table in tables])
        for name, column in tables[0].items()
    }
