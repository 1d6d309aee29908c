"""The parts of FX forwards, FX swaps, FX options and cross-currency swaps (CRE52.35 and CRE52.58)."""

from typing import NamedTuple

import numpy as np

from cva_cli.analytics.capital.legs import Legs
from cva_cli.analytics.capital.parts import CALL, PUT, AssetClass, PartKind, Parts, spot_prices
from cva_cli.base.arrays import DAYS_PER_YEAR, Floats, Integers
from cva_cli.engine.linear.keys import distinct_rows
from cva_cli.market.market import Market
from cva_cli.products.book import Book, Kind
from cva_cli.products.flows import Payoff

# The market quotes the earlier currency's price in the later one. Any other comes after these, and the yen last.
_QUOTED_FIRST = "EUR", "GBP", "AUD", "NZD", "USD", "CAD", "CHF"
_HOME = 0  # the position of the reporting currency


class _Pairs(NamedTuple):
    """Positions in currency pairs. All arrays are (pairs,)."""

    source: Integers  # one of the amounts that make it up
    base: Integers
    quote: Integers
    notional: Floats
    direction: Floats  # +1 where we gain as the base currency rises


def _quoting_ranks(market: Market) -> Integers:
    """(currencies,): in a pair, the currency with the lower rank comes first."""

    def key(currency: str) -> tuple[bool, int, str]:
        place = _QUOTED_FIRST.index(currency) if currency in _QUOTED_FIRST else len(_QUOTED_FIRST)
        return currency == "JPY", place, currency

    ordered = sorted(market.currencies, key=key)
    return np.array([ordered.index(currency) for currency in market.currencies])


def _pairs(deal: Integers, currency: Integers, amount: Floats, market: Market) -> _Pairs:
    """From each deal's net amount in each of its currencies, valued in the reporting one, in order of deal.

    Two foreign amounts that are exchanged make a cross, on the larger. Any other foreign one stands against our own.
    """
    rows, foreign = np.arange(len(deal)), currency != _HOME
    following, preceding = np.minimum(rows + 1, len(rows) - 1), np.maximum(rows - 1, 0)
    opens_cross = (np.bincount(deal)[deal] == 2) & (deal[following] == deal) & (amount * amount[following] < 0)
    opens_cross &= foreign & foreign[following]
    rows = np.flatnonzero(foreign & ~(opens_cross[preceding] & (rows > 0)))
    is_cross, ranks = opens_cross[rows], _quoting_ranks(market)
    own, other = currency[rows], np.where(is_cross, currency[following[rows]], _HOME)
    is_base = ranks[own] < ranks[other]
    return _Pairs(
        source=rows,
        base=np.where(is_base, own, other),
        quote=np.where(is_base, other, own),
        notional=np.maximum(np.abs(amount[rows]), np.abs(amount[following[rows]]) * is_cross),
        direction=np.where(is_base == (amount[rows] > 0), 1.0, -1.0),
    )


def cross_currency_parts(legs: Legs, book: Book, market: Market) -> Parts:
    """Of swaps whose legs are in several currencies. We hold the currency of a leg that we receive."""
    examples, means = legs.mean_notionals(legs.currency)
    pairs = _pairs(legs.trade[examples], legs.currency[examples], means, market)
    trade = legs.trade[examples[pairs.source]]
    return Parts.of(
        trade,
        kind=PartKind.CROSS_CURRENCY_SWAP,
        asset_class=AssetClass.FX,
        currency=pairs.base,
        quote_currency=pairs.quote,
        notional=pairs.notional,
        maturity=book.trades.last_payment[trade] / DAYS_PER_YEAR,
        direction=pairs.direction,
    )


def exchange_parts(book: Book, market: Market, values: Floats) -> Parts:
    """One part for each forward, each option and each end of an FX swap. `values` are (periods,), today."""
    periods, described, trades = book.periods, book.descriptions, book.trades
    assert described is not None
    rows = np.flatnonzero(described.kind == Kind.FX)
    stated_in = np.where(periods.converted[rows], periods.fx_currency[rows], periods.currency[rows]).astype(np.int64)
    deals, deal = distinct_rows(periods.trade[rows], described.leg[rows])
    examples, group = distinct_rows(deal, stated_in)
    amounts = np.bincount(group, periods.known[rows] * spot_prices(market)[stated_in]).astype(np.float64)
    pairs = _pairs(deal[examples], stated_in[examples], amounts, market)
    own_deal, row = deal[examples[pairs.source]], rows[examples[pairs.source]]
    trade, is_option = periods.trade[row], periods.payoff[row] == Payoff.FX_OPTION

    # An option's strike is the ratio of its amounts, and the forward is to the strike as their values are.
    base_of_deal = np.zeros(len(deals), np.int64)
    base_of_deal[own_deal] = pairs.base
    in_base = stated_in == base_of_deal[deal]

    def base_over_quote(column: Floats) -> Floats:
        base, quote = (np.bincount(deal, np.abs(column[rows]) * side)[own_deal] for side in (in_base, ~in_base))
        return np.asarray(np.divide(base, quote, out=np.ones(len(row)), where=is_option))

    strike, expiry = is_option / base_over_quote(periods.known), np.zeros(len(row))
    expiry[is_option] = [days[0] for days in trades.exercises[trade[is_option]]]
    return Parts.of(
        trade,
        kind=np.where(is_option, PartKind.FX_OPTION, PartKind.FX_FORWARD),
        asset_class=AssetClass.FX,
        currency=pairs.base,
        quote_currency=pairs.quote,
        notional=pairs.notional,
        maturity=np.minimum(periods.payment[row], trades.break_day[trade]) / DAYS_PER_YEAR,
        direction=np.where(is_option, periods.position[row], pairs.direction),
        right=np.where(pairs.direction > 0, CALL, PUT) * is_option,
        forward=strike * base_over_quote(values),
        strike=strike,
        expiry=expiry / DAYS_PER_YEAR,
    )
