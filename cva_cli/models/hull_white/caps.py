"""Quoted caps on their real dates, and their prices under Hull-White.

A caplet from s to e is a call on the growth factor G = 1 + accrual x rate, which is lognormal under the forward measure
of e. So it is worth P(0, e) x Black(G, 1 + accrual x strike, sqrt(v)). For a term rate that fixes at f,

    v = (B(e - f) - B(s - f))^2 y(f)

An overnight rate goes on moving through its period: f is s, and v gains the integral of (sigma(u) B(e - u))^2 from s
to e. A quoted volatility then accrues for s + (e - s) / 3 years, as in Lyashenko and Mercurio, Looking Forward to
Backward-Looking Rates (2019).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cva_cli.base.arrays import DAYS_PER_YEAR, Floats
from cva_cli.inputs.schemas.model import PricingMethod
from cva_cli.inputs.schemas.values import Tenor
from cva_cli.models.black import black_price
from cva_cli.models.calibration.caps import at_the_money_caps, caplet_labels, period_counts
from cva_cli.models.calibration.quotes import CapQuotes, Convention, Quotes
from cva_cli.models.calibration.request import Request
from cva_cli.models.calibration.selection import select_caps
from cva_cli.models.hull_white.loading_integrals import loading_product_integral
from cva_cli.models.hull_white.parameters import HullWhite, decay_integral

_QUARTER = Tenor(3, "M")  # the period of a quoted cap on an overnight rate


@dataclass(frozen=True, eq=False)
class Caps:
    """At-the-money caps that Hull-White is fitted to. The arrays are (caplets,), and times are in years."""

    quotes: CapQuotes
    piece_ends: list[Tenor]  # (caps,) when each cap's last rate is known
    fixings: Floats
    starts: Floats
    ends: Floats
    accruals: Floats
    overnight: bool

    def pricer(self, method: PricingMethod, only: int | None = None) -> Callable[[HullWhite], Floats]:
        """The prices (caps,) of a model, or (1,) for the cap at position `only`. Caps have only the formula."""
        return self.by_formula if only is None else lambda model: self.by_formula(model)[only : only + 1]

    def nearby_pricer(self, model: HullWhite) -> Callable[["Caps"], Floats]:
        """The model's prices of these caps on any curves."""
        return lambda caps: caps.by_formula(model)

    def by_formula(self, model: HullWhite) -> Floats:
        """Every cap's price."""
        caplets = self.quotes.caplets
        growths, strikes = 1 + self.accruals * caplets.strikes, 1 + self.accruals * self.quotes.strikes[:, None]
        calls = black_price(growths, strikes, np.sqrt(self._variances(model)))
        return self.quotes.totals(caplets.annuities / self.accruals * calls)

    def _variances(self, model: HullWhite) -> Floats:
        reversion = model.mean_reversion
        near, far = (decay_integral(reversion, times - self.fixings) for times in (self.starts, self.ends))
        variances = (far - near) ** 2 * model.state_variance(self.fixings)
        if self.overnight:
            starts, ends = self.starts[:, None], self.ends[:, None]
            edges = np.clip(np.concatenate([[0.0], model.breaks, [np.inf]]), starts, ends)  # (caplets, pieces + 1)
            variances -= np.diff(loading_product_integral(reversion, reversion, ends - edges)) @ model.volatilities**2
        return np.asarray(variances)


def requested_caps(request: Request) -> Caps:
    """The chosen caps. They start at spot, and on a term rate leave out the first caplet, which fixes today."""
    market = request.market
    flat = request.quotes_on(request.spec.index, market.volatilities.caps)
    chosen, index = select_caps(request, flat), request.index_of(flat)
    overnight, tenor = index.tenor is None, index.tenor or _QUARTER
    first = 0 if overnight else 1
    counts = period_counts(chosen, tenor, market, fewest=first + 1)
    unadjusted = index.calendar.advance(index.spot(), tenor, np.arange(first, counts[-1] + 1))
    days = index.calendar.adjust(unadjusted, "modified_following")
    starts, ends = days[:-1], days[1:]
    fixings, accruals = starts if overnight else index.fixing(starts), index.accrual(starts, ends)
    projection = market.curves[index.name].discount
    caplets = Quotes(
        name=request.currency,
        labels=caplet_labels(tenor, first, counts[-1]),
        convention=Convention(flat.type, flat.shift),
        volatilities=np.zeros(len(starts)),
        strikes=(projection(starts) / projection(ends) - 1) / accruals,
        expiries=(starts + (ends - starts) / 3 if overnight else fixings) / DAYS_PER_YEAR,
        annuities=accruals * request.discount.discount(ends),
    )
    return Caps(
        quotes=at_the_money_caps(chosen, caplets, counts - first),
        piece_ends=[_multiple(tenor, count - first) for count in counts.tolist()],
        fixings=fixings / DAYS_PER_YEAR,
        starts=starts / DAYS_PER_YEAR,
        ends=ends / DAYS_PER_YEAR,
        accruals=accruals,
        overnight=overnight,
    )


def _multiple(tenor: Tenor, count: int) -> Tenor:
    """So many tenors, in years where they make whole ones."""
    units = count * tenor.count
    return Tenor(units // 12, "Y") if tenor.unit == "M" and units % 12 == 0 else Tenor(units, tenor.unit)
