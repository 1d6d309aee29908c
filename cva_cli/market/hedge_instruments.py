"""The instruments that hedge the curves and the FX rates: one for each pillar, and one for each foreign currency.

Each is dealt today at the market's rate, on a unit notional. A quoted swap stays at its quote however the others move,
so only its own quote changes its value, by its annuity. The rest are valued afresh on each moved market.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from cva_cli.base.arrays import Integers
from cva_cli.inputs.schemas.values import Tenor
from cva_cli.market.market import Market
from cva_cli.market.quote_slopes import QuotedCurve
from cva_cli.market.rates.bootstrap import Quote
from cva_cli.market.rates.index_quotes import swap_legs
from cva_cli.market.rates.indices import Index
from cva_cli.market.rates.quoted_legs import QuoteDates, par_rates

SPOT = "spot"
_KINDS = {"deposits": "deposit", "fras": "fra", "futures": "future", "swaps": "swap", "basis_swaps": "basis_swap"}
_SHORTEST = 5  # days after spot: a hedge that ends sooner would need a huge notional for next to no risk


@dataclass(frozen=True, eq=False)
class Instrument:
    """A hedge of one quote, on the side that is named first in the table `hedges`."""

    kind: str
    name: str  # of the curve, or the currency of a forward for spot delivery
    bucket: str
    currency: str  # of its notional
    end: int
    rate: float  # at which it is dealt, as the market quotes it
    against: str | None = None  # the other currency, if there is one
    annuity: float = 0.0  # its gain in the reporting currency for a unit rise of its own quote
    value: Callable[[Market], float] | None = None  # in the reporting currency, less what `annuity` accounts for
    reads: frozenset[str] = frozenset()  # the curves that `value` depends on


def curve_instruments(curve: QuotedCurve, market: Market) -> Iterator[Instrument]:
    """A curve's quoted instruments. One that is given by its zero rates has a standard one for each pillar."""
    entry, built = curve.plan.entry, market.curves[curve.name]
    others = [currency for currency in market.currencies if currency != entry.currency]
    if entry.currency not in market.currencies:
        return
    for label, quote in zip(built.labels, curve.quotes, strict=False):
        if entry.index is not None:
            yield _quoted(curve, label, quote, market)
        elif (against := market.curve_currencies[curve.plan.discount or ""]) not in others:
            return
        elif quote.kind == "basis_swaps":
            yield _cross_currency_swap(curve, label, quote, against, market)
        elif quote.end > market.fx.conventions.spot_days(entry.currency, against)[0]:
            yield fx_forward(market, entry.currency, against, quote.end, name=curve.name, bucket=label)
    for label, day in zip(built.labels, built.pillars.tolist(), strict=True) if not curve.quotes else ():
        if entry.index is not None:
            if day >= entry.index.spot()[0] + _SHORTEST:
                yield _standard_swap(curve, entry.index, label, day, market)
        elif market.discounting[entry.currency] == curve.name and day >= _SHORTEST:
            if others:
                delivery = market.fx.conventions.calendar(entry.currency, others[0]).adjust(
                    np.array([day]), "preceding"
                )
                yield fx_forward(market, entry.currency, others[0], int(delivery[0]), name=curve.name, bucket=label)
            else:
                yield _deposit(market, label, day)


def fx_forward(market: Market, currency: str, against: str, day: int, *, name: str, bucket: str) -> Instrument:
    """Buying one unit of a currency. Its rate is that unit's price in the other one."""
    delivery = np.array([day])
    rate = float(market.fx_forward(currency, against, delivery)[0])
    return Instrument(
        kind="fx_forward",
        name=name,
        bucket=bucket,
        currency=currency,
        end=day,
        rate=rate,
        against=against,
        value=lambda moved: _worth(moved, currency, delivery) - rate * _worth(moved, against, delivery),
        reads=frozenset(market.discounting.values()),  # a cross rate's carry to spot can pass through any of them
    )


def _worth(market: Market, currency: str, day: Integers) -> float:
    """Today's value of one unit of a currency on that day."""
    return market.fx.price(currency) * float(market.discount_curve(currency).discount(day)[0])


def _quoted(curve: QuotedCurve, label: str, quote: Quote[Any], market: Market) -> Instrument:
    """Paying the quoted rate or spread. A future is settled each day, so its gain is not discounted."""
    currency, payments = curve.plan.entry.currency, quote.terms.annuity
    factors = 1.0 if quote.kind == "futures" else market.discount_curve(currency).discount(payments.day)
    annuity = market.fx.price(currency) * abs(float(np.sum(payments.amount * factors)))
    return Instrument(_KINDS[quote.kind], curve.name, label, currency, quote.end, quote.value, annuity=annuity)


def _cross_currency_swap(curve: QuotedCurve, label: str, quote: Quote[Any], against: str, market: Market) -> Instrument:
    """Paying the spread. Unless a leg resets, each has a value of its own, which an FX rate moves."""
    currency, terms = curve.plan.entry.currency, quote.terms
    annuity, own_leg = terms.sizes(market.curves[curve.name].integral(terms.days), quote.rate)
    spot, prices = _worth(market, currency, terms.days[:1]), market.fx.prices

    def value(moved: Market) -> float:
        rises = [moved.fx.price(each) / prices[each] for each in (currency, against)]
        return float(-np.sign(annuity) * spot * own_leg * (rises[0] - rises[1]))

    return Instrument(
        kind="cross_currency_swap",
        name=curve.name,
        bucket=label,
        currency=currency,
        end=quote.end,
        rate=quote.value,
        against=against,
        annuity=spot * abs(annuity),
        value=value,
    )


def _standard_swap(curve: QuotedCurve, index: Index, label: str, day: int, market: Market) -> Instrument:
    """Paying fixed from spot, for the pillar's tenor or up to its date."""
    spec = curve.plan.entry.spec
    pillar = next(each for each in spec.zero_rates or spec.discount_factors or () if str(each) == label)
    tenor = pillar if isinstance(pillar, Tenor) else Tenor(day - int(index.spot()[0]), "D")
    legs = swap_legs(index, market.fixings[index.name], QuoteDates(index.calendar), tenor)

    def par_rate(on: Market) -> float:
        return float(par_rates([legs], on.discount_curve(index.currency))(on.curves[index.name])[0])

    rate, factors = par_rate(market), market.discount_curve(index.currency).discount(legs.annuity.day)
    annuity = market.fx.price(index.currency) * float(legs.annuity.amount @ factors)
    return Instrument(
        kind="swap",
        name=curve.name,
        bucket=label,
        currency=index.currency,
        end=int(legs.floating.end[-1]),
        rate=rate,
        value=lambda moved: annuity * (par_rate(moved) - rate),
        reads=frozenset({index.name, market.discounting[index.currency]}),
    )


def _deposit(market: Market, label: str, day: int) -> Instrument:
    """Borrowing from today, at simple interest on ACT/360: the hedge of a discount curve that has no index."""
    end, name = np.array([day]), market.discount_name
    repaid = 1 / _worth(market, market.currency, end)
    return Instrument(
        kind="deposit",
        name=name,
        bucket=label,
        currency=market.currency,
        end=day,
        rate=(repaid - 1) * 360 / day,
        value=lambda moved: 1 - repaid * _worth(moved, market.currency, end),
        reads=frozenset({name}),
    )
