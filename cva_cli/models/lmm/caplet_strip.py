"""Caplet volatilities stripped from flat at-the-money cap volatilities.

Caplet k is on the market model's forward k. A cap to T_n holds caplets 1 to n - 1, since forward 0 has fixed, and its
strike is the swap rate over them. The caplets that a cap adds to the one before share a volatility, which is set so
that the cap, with each caplet at its own volatility, is worth what its flat volatility says.
"""

from dataclasses import dataclass, replace

import numpy as np

from cva_cli.base.arrays import DAYS_PER_YEAR, Columns, Floats
from cva_cli.base.errors import Place, refusal
from cva_cli.inputs.schemas.model import MarketModelSpec
from cva_cli.inputs.schemas.values import Tenor
from cva_cli.market.market import Market
from cva_cli.models.black import black_price, invert
from cva_cli.models.calibration.caps import at_the_money_caps, caplet_labels, period_counts
from cva_cli.models.calibration.quotes import CapQuotes, Convention, Quotes, joined_rows
from cva_cli.models.calibration.selection import CapQuote
from cva_cli.models.lmm.assembly import forward_rates, forward_tenor, model_index
from cva_cli.models.lmm.parameters import MarketModel, caplet_volatility


@dataclass(frozen=True, eq=False)
class CapletStrip:
    """Quoted caps, and the caplets that they are made of."""

    caps: CapQuotes
    caplets: Quotes  # each at its own forward, with its stripped volatility
    fixings: list[Tenor]  # (caplets,)
    longest: Tenor  # the last cap's maturity

    def caplet_prices(self, model: MarketModel, strikes: Floats) -> Floats:
        """Black's formula on displaced rates. The model's forwards must reach the last caplet."""
        caplets, shift = self.caplets, model.displacement
        deviations = caplet_volatility(model)[1 : len(self.fixings) + 1] * np.sqrt(caplets.expiries)
        return caplets.annuities * black_price(caplets.strikes + shift, strikes + shift, deviations)

    def rows(self, model: MarketModel) -> Columns:
        """The table `calibration`: the caps as quoted, then the caplets."""
        caps = self.caps.rows(self.caps.totals(self.caplet_prices(model, self.caps.strikes[:, None])))
        return joined_rows([caps, self.caplets.rows(self.caplet_prices(model, self.caplets.strikes))])


def strip_caps(
    chosen: list[CapQuote], convention: Convention, spec: MarketModelSpec, market: Market, place: Place
) -> CapletStrip:
    """Strip the caps, which are in order of maturity. `place` is that of the model's displacement."""
    days, accruals, forwards = forward_rates(spec, market, market.day(chosen[-1].maturity) - 1, place)
    tenor = forward_tenor(model_index(spec, market))
    counts = period_counts(chosen, tenor, market, fewest=2) - 1
    caplets = Quotes(
        name=market.currency,
        labels=caplet_labels(tenor, 1, len(forwards)),
        convention=convention,
        volatilities=np.zeros(len(forwards) - 1),
        strikes=forwards[1:],
        expiries=days[1:-1] / DAYS_PER_YEAR,
        annuities=accruals[1:] * market.discount.discount(days[2:]),
    )
    caps, volatilities = at_the_money_caps(chosen, caplets, counts), np.zeros(len(caplets.labels))
    for quote, strike, first, last in zip(chosen, caps.strikes, [0, *counts[:-1]], counts, strict=True):
        rest = (
            caplets.prices_at(strike, quote.volatility)[:last].sum()
            - caplets.prices_at(strike, volatilities)[:first].sum()
        )
        volatilities[first:last] = _shared_volatility(caplets, slice(first, last), strike, rest, quote)
    caplets = replace(caplets, volatilities=volatilities)
    unreachable = caplets.prices / caplets.annuities >= caplets.strikes + spec.displacement
    if unreachable.any():
        label = caplets.labels[np.argmax(unreachable)]
        raise refusal(
            place, f"the {label} is worth more than any volatility gives with this displacement", "Raise displacement"
        )
    fixings = [Tenor(tenor.count * multiple, tenor.unit) for multiple in range(1, len(forwards))]
    return CapletStrip(caps, caplets, fixings, chosen[-1].maturity)


def _shared_volatility(caplets: Quotes, added: slice, strike: float, target: float, quote: CapQuote) -> float:
    """The one volatility at which the `added` caplets are together worth `target`."""

    def price(volatility: Floats | float) -> Floats:
        return np.asarray(caplets.prices_at(strike, volatility)[added].sum())

    highest = caplets.convention.highest_volatility
    if not price(0.0) < target < price(highest):
        cause = (
            f"the cap to {quote.maturity} is too {'cheap' if target <= price(0.0) else 'dear'} beside the shorter caps "
            "for any volatility of its last caplets"
        )
        raise refusal(quote.place, cause, "Check this quote and the one before it")
    return float(invert(price, target, highest))
