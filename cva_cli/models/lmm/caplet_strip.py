"""Caplet volatilities stripped from flat at-the-money cap volatilities.

Caplet k is on the market model's forward k. A cap to T_n holds caplets 1 to n - 1, since forward 0 has fixed, and its
strike is the swap rate over them. The caplets that a cap adds to the one before share a volatility, which is set so
that the cap, with each caplet at its own volatility, is worth what its flat volatility says.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from cva_cli.base.arrays import Columns, Flags, Floats, Integers
from cva_cli.base.errors import Findings, Place, refusal
from cva_cli.inputs.schemas.market_file import VolatilityType
from cva_cli.inputs.schemas.model import MarketModelSpec
from cva_cli.inputs.schemas.values import Tenor
from cva_cli.market.market import Market
from cva_cli.models.black import black_price, invert
from cva_cli.models.calibration.quotes import Quotes, table_rows
from cva_cli.models.calibration.selection import CapQuote
from cva_cli.models.lmm.assembly import forward_rates, forward_tenor, model_index
from cva_cli.models.lmm.parameters import MarketModel, caplet_volatility

_HIGHEST = {"lognormal": 20.0, "normal": 1.0}


@dataclass(frozen=True, eq=False)
class CapletStrip:
    """Quoted caps, and the caplets that they are made of."""

    caplets: Quotes  # each at its own forward, with its stripped volatility
    fixings: list[Tenor]  # (caplets,)
    quotes: list[CapQuote]
    held: Flags  # (caps, caplets)
    strikes: Floats  # (caps, 1)

    def caplet_prices(self, model: MarketModel, strikes: Floats) -> Floats:
        """Black's formula on displaced rates. The model's forwards must reach the last caplet."""
        caplets, shift = self.caplets, model.displacement
        deviations = caplet_volatility(model)[1 : len(self.fixings) + 1] * np.sqrt(caplets.expiries)
        return caplets.annuities * black_price(caplets.forwards + shift, strikes + shift, deviations)

    def rows(self, model: MarketModel) -> Columns:
        """The table `calibration`: the caps as quoted, then the caplets."""
        flat = np.array([quote.volatility for quote in self.quotes])
        prices = (self.caplet_prices(model, self.strikes) * self.held).sum(axis=1)
        implied = invert(self._flat_prices, prices, np.full(len(flat), _HIGHEST[self.caplets.type]))
        labels = [f"cap {quote.maturity}" for quote in self.quotes]
        caps = table_rows(
            labels, self.caplets.type, self.strikes[:, 0], (self._flat_prices(flat), prices), (flat, implied)
        )
        caplets = self.caplets.rows(self.caplet_prices(model, self.caplets.forwards))
        return {
            name: (np.ma.concatenate if np.ma.isMA(column) else np.concatenate)([column, caplets[name]])
            for name, column in caps.items()
        }

    def _flat_prices(self, volatilities: Floats) -> Floats:
        """The caps' prices (caps,), each with one volatility for all its caplets."""
        prices = self.caplets.prices_at(self.strikes, volatilities[:, None])
        return np.asarray((prices * self.held).sum(axis=1))


def strip_caps(
    chosen: list[CapQuote], quoted_as: VolatilityType, spec: MarketModelSpec, market: Market, place: Place
) -> CapletStrip:
    """Strip the caps, which are in order of maturity. `place` is that of the model's displacement."""
    days, accruals, forwards = forward_rates(spec, market, market.day(chosen[-1].maturity) - 1, place)
    tenor = forward_tenor(model_index(spec, market))
    counts = _caplet_counts(chosen, days, tenor, market)
    multiples = [Tenor(tenor.count * multiple, tenor.unit) for multiple in range(1, len(days))]
    labels = [f"caplet {start} to {end}" for start, end in pairwise(multiples)]
    annuities = accruals[1:] * market.discount.discount(days[2:])
    caplets = Quotes(labels, quoted_as, days[1:-1], forwards[1:], annuities, np.zeros(len(labels)))
    if quoted_as == "lognormal" and caplets.forwards.min() <= 0:
        cause = f"a lognormal volatility has no meaning for a forward rate of {caplets.forwards.min():.4%}"
        raise refusal(chosen[-1].place, cause, "Give type: normal quotes")
    held = np.arange(len(labels)) < counts[:, None]
    strikes = (held * annuities) @ caplets.forwards / (held @ annuities)
    volatilities = np.zeros(len(labels))
    for quote, strike, first, last in zip(chosen, strikes, [0, *counts[:-1]], counts, strict=True):
        rest = (
            caplets.prices_at(strike, quote.volatility)[:last].sum()
            - caplets.prices_at(strike, volatilities)[:first].sum()
        )
        volatilities[first:last] = _shared_volatility(caplets, slice(first, last), strike, rest, quote)
    caplets = replace(caplets, volatilities=volatilities)
    unreachable = caplets.prices / annuities >= caplets.forwards + spec.displacement
    if unreachable.any():
        cause = f"the {labels[np.argmax(unreachable)]} is worth more than any volatility gives with this displacement"
        raise refusal(place, cause, "Raise displacement")
    return CapletStrip(caplets, multiples[:-1], chosen, held, strikes[:, None])


def _caplet_counts(chosen: list[CapQuote], days: Integers, tenor: Tenor, market: Market) -> Integers:
    """How many caplets each cap holds: (caps,). A cap that does not end on one of the model's `days` is refused."""
    findings = Findings()
    for quote in chosen:
        if market.day(quote.maturity) not in days[2:]:
            cause = f"a cap to {quote.maturity} is not two or more whole periods of {tenor}"
            findings.fault(quote.place, cause, "Remove it, or leave it out by calibrate.expiries")
    for shorter, longer in pairwise(chosen):
        if market.day(shorter.maturity) == market.day(longer.maturity):
            findings.fault(longer.place, f"{shorter.maturity} and {longer.maturity} are one cap", "Keep one of them")
    findings.stop_on_faults()
    return np.searchsorted(days, [market.day(quote.maturity) for quote in chosen]) - 1


def _shared_volatility(caplets: Quotes, added: slice, strike: float, target: float, quote: CapQuote) -> float:
    """The one volatility at which the `added` caplets are together worth `target`."""

    def price(volatility: Floats | float) -> Floats:
        return np.asarray(caplets.prices_at(strike, volatility)[added].sum())

    highest = _HIGHEST[caplets.type]
    if not price(0.0) < target < price(highest):
        cause = (
            f"the cap to {quote.maturity} is too {'cheap' if target <= price(0.0) else 'dear'} beside the shorter caps "
            "for any volatility of its last caplets"
        )
        raise refusal(quote.place, cause, "Check this quote and the one before it")
    return float(invert(price, target, highest))
