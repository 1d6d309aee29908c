"""FX rates today and in the past."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from cva_cli.base.arrays import Floats, Integers
from cva_cli.base.errors import Findings
from cva_cli.inputs.load import Inputs
from cva_cli.inputs.schemas.currencies import known_pair, split_pair
from cva_cli.market.fx.conventions import FxConventions
from cva_cli.market.fx.spots import Spot, price_today, read_spots, routes_from
from cva_cli.market.rates.curve import Curve
from cva_cli.market.rates.fixings import Fixings


@dataclass(frozen=True, eq=False)
class FxRates:
    """The spot quotes, the prices that follow from them in the reporting currency, and past fixings."""

    currency: str  # the reporting one
    spots: tuple[Spot, ...]
    prices: dict[str, float]  # of each currency that has a discount curve and that the quotes reach
    conventions: FxConventions
    histories: dict[tuple[str, str], Fixings]  # by base and quote currency, as written
    faulty_fixings: bool  # some were left out for their faults, so one that is missing is not a further fault

    def price(self, currency: str) -> float:
        """Of one unit of a currency in the reporting one, for delivery today."""
        return self.prices[currency]

    def spot(self, base: str, quote: str) -> float | None:
        """The quote of a pair for spot delivery, or the cross of the quotes that link it. None if none do."""
        route = routes_from(base, self.spots).get(quote)
        return None if route is None else math.prod(step.rate for step in route)

    def priced_on(self, discounts: Mapping[str, Curve]) -> Self:
        """The same quotes, with the prices that these discount curves, by currency, give them today."""
        routes = routes_from(self.currency, self.spots) if self.currency in discounts else {}
        others = sorted(routes.keys() & discounts.keys() - {self.currency})
        prices = {currency: 1 / price_today(routes[currency], discounts, self.conventions) for currency in others}
        return replace(self, prices={self.currency: 1.0} | prices)

    def fixings(self, base: str, quote: str, days: Integers) -> Floats:
        """The price of `base` in `quote` that was fixed on each day, or NaN where there is none.

        It is the pair's own fixing, either way round, or else the cross of two through another currency.
        """
        rates = self._published(base, quote, days)
        others = {currency for pair in self.histories for currency in pair} - {base, quote}
        for other in sorted(others, key=lambda currency: (currency != "USD", currency != "EUR", currency)):
            if np.isnan(rates).any():
                cross = self._published(base, other, days) * self._published(other, quote, days)
                rates = np.where(np.isnan(rates), cross, rates)
        return rates

    def _published(self, base: str, quote: str, days: Integers) -> Floats:
        """The pair's own fixings, or the inverse of those the other way round."""
        direct, inverse = (self.histories.get(pair, Fixings()).on(days) for pair in [(base, quote), (quote, base)])
        return np.where(np.isnan(direct), 1 / inverse, direct)


def read_fx_rates(inputs: Inputs, currency: str, conventions: FxConventions, findings: Findings) -> FxRates:
    """The quotes and fixings of the market file. Other currencies have no price until `priced_on` gives them one."""
    spec = inputs.market
    histories: dict[tuple[str, str], Fixings] = {}
    for key, history in spec.fixings.items():
        if pair := known_pair(key):
            if split_pair(pair) in histories:
                cure = "Give it once, with one spelling"
                findings.fault(inputs.place("market", "fixings", key), f"{pair} is given twice", cure)
            histories[split_pair(pair)] = Fixings.up_to(spec.valuation_date, history)
    faulty = any(section == "fixings" and (not name or known_pair(name)) for section, name in inputs.rejected)
    rates = FxRates(currency, read_spots(inputs), {currency: 1.0}, conventions, histories, faulty)
    _warn_of_inverted_fixings(rates, findings)
    return rates


def _warn_of_inverted_fixings(rates: FxRates, findings: Findings) -> None:
    """A pair's last fixing that is far from its spot quote, and near the inverse, has one of the two upside down."""
    for (base, quote), history in rates.histories.items():
        if len(history.days) and (spot := rates.spot(base, quote)):
            last = float(history.rates[-1])
            gap, inverse_gap = abs(math.log(last / spot)), abs(math.log(last * spot))
            if gap > math.log(3) or (gap > 0.15 and inverse_gap < gap / 3):
                findings.warn(
                    f"The last fixing of {base}{quote} is {last:.6g}, but its spot rate is {spot:.6g}. "
                    f"Both must be the price of one {base} in {quote}."
                )
