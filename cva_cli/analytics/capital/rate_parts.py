"""The parts of trades on interest rates in one currency (CRE52.31 to CRE52.46)."""

from typing import NamedTuple

import numpy as np

from cva_cli.analytics.capital.legs import FIXED, Legs, days_left
from cva_cli.analytics.capital.parts import CALL, PUT, AssetClass, PartKind, Parts, spot_prices
from cva_cli.base.arrays import DAYS_PER_YEAR, Flags, Floats, Integers
from cva_cli.engine.linear.keys import distinct_rows
from cva_cli.market.market import Market
from cva_cli.products.book import Book, Kind
from cva_cli.products.flows import Payoff

_SPOT_LAG = 10  # days: a swap that starts no later than this after an expiry counts from the expiry
_ROUNDING = 1e-9


class _Risk(NamedTuple):
    """The main risk of each trade's legs. All arrays are (trades,), for the whole book."""

    notional: Floats
    direction: Floats
    is_basis: Flags
    first_index: Integers
    second_index: Integers


def swap_parts(legs: Legs, book: Book, market: Market) -> Parts:
    """One part for each swap, FRA and swaption. All the legs of a trade are in one currency."""
    trades, count = book.trades, len(book.trades.id)
    risk, (own, firsts) = _main_risk(legs, market, count), np.unique(legs.trade, return_index=True)
    start, end = np.minimum.reduceat(legs.start, firsts), np.maximum.reduceat(legs.end, firsts)
    is_option = trades.type[own] == "swaption"
    options, expiry = np.flatnonzero(is_option), np.zeros(len(own))
    exercises = trades.exercises[own[options]]
    expiry[options] = [days[-1] for days in exercises]
    earliest = np.array([days[0] for days in exercises], np.int64)
    from_exercise = (expiry[options] > earliest) | (start[options] - earliest <= _SPOT_LAG)
    start[options] = np.where(from_exercise, earliest, start[options])

    # A call is the right to receive the rate that it is on, and to pay the strike.
    is_struck = np.sign(legs.notional_days) != risk.direction[legs.trade]
    rate_value, strike_value = (np.bincount(legs.trade, legs.value * side, count) for side in (~is_struck, is_struck))
    annuity, either = (np.bincount(legs.trade, legs.annuity * side, count) for side in (is_struck, 1))
    per_rate = risk.direction[own] / np.where(annuity > 0, annuity, np.maximum(either, _ROUNDING))[own]
    return Parts.of(
        own,
        kind=np.select([is_option, trades.type[own] == "fra"], [PartKind.SWAPTION, PartKind.FRA], PartKind.SWAP),
        asset_class=np.where(risk.is_basis[own], AssetClass.BASIS, AssetClass.RATES),
        currency=legs.currency[firsts],
        first_index=risk.first_index[own],
        second_index=risk.second_index[own],
        notional=risk.notional[own],
        start=start / DAYS_PER_YEAR,
        end=end / DAYS_PER_YEAR,
        maturity=trades.last_payment[own] / DAYS_PER_YEAR,
        direction=np.where(is_option, legs.position[firsts], risk.direction[own]),
        right=risk.direction[own] * is_option,
        forward=rate_value[own] * per_rate * is_option,
        strike=-strike_value[own] * per_rate * is_option,
        expiry=expiry / DAYS_PER_YEAR,
    )


def _main_risk(legs: Legs, market: Market, count: int) -> _Risk:
    """A trade is a basis swap if more than half of the floating notional on one side is met by another index.

    Any other has its net floating notional, or without one that of its larger fixed side.
    """
    floating = legs.take(legs.rate_index != FIXED)
    examples, means = floating.mean_notionals(floating.rate_index, geared=True)
    trade, index = floating.trade[examples], floating.rate_index[examples]
    received, paid = (np.bincount(trade, np.maximum(side * means, 0), count) for side in (1, -1))
    larger, net = np.maximum(received, paid), received - paid
    is_basis = np.minimum(received, paid) > larger / 2

    received_index, paid_index = np.zeros((2, count), np.int64)
    order = np.lexsort([means, trade])
    lowest, highest = order[np.diff(trade[order], prepend=-1) != 0], order[np.diff(trade[order], append=count) != 0]
    paid_index[trade[lowest]], received_index[trade[highest]] = index[lowest], index[highest]
    rank = np.argsort(np.argsort(list(market.indices)))
    receives_first = rank[received_index] < rank[paid_index]

    fixed, fixed_notional = legs.take(legs.rate_index == FIXED), np.zeros(count)
    examples, means = fixed.mean_notionals(fixed.notional_days > 0)
    np.maximum.at(fixed_notional, fixed.trade[examples], np.abs(means))
    floats = np.abs(net) > _ROUNDING * np.maximum(larger, fixed_notional)
    rises = np.select(
        [is_basis, floats], [receives_first, net > 0], np.bincount(fixed.trade, fixed.timed_value, count) < 0
    )
    return _Risk(
        notional=np.select([is_basis, floats], [larger, np.abs(net)], fixed_notional),
        direction=np.where(rises, 1.0, -1.0),
        is_basis=is_basis,
        first_index=np.where(receives_first, received_index, paid_index) * is_basis,
        second_index=np.where(receives_first, paid_index, received_index) * is_basis,
    )


def caplet_parts(book: Book, market: Market, amounts: Floats) -> Parts:
    """One part for each caplet and floorlet, also of a capped or floored leg. `amounts` are (periods,), as expected."""
    periods, described = book.periods, book.descriptions
    assert described is not None
    rows = np.flatnonzero((periods.payoff == Payoff.CAPLET) & ~periods.compounds)
    trade, is_cap, gearing = periods.trade[rows], described.kind[rows] == Kind.CAPLET, described.gearing[rows]
    notional = np.abs(described.face[rows] * gearing) * spot_prices(market)[periods.currency[rows]]
    strip, days = distinct_rows(trade, described.leg[rows], is_cap)[1], days_left(book, rows)
    start, end = np.maximum(periods.accrual_start[rows], 0), np.maximum(described.accrual_end[rows], 0)
    # An overnight rate is still open once its period has begun.
    is_open = (periods.notional[rows] != 0) & (periods.overnight[rows] | (periods.fixing[rows] > 0))
    accrued = described.face[rows] * described.accrual[rows]
    excess = np.divide(amounts[rows], accrued, out=np.zeros(len(rows)), where=accrued != 0)
    return Parts.of(
        trade,
        kind=np.where(is_cap, PartKind.CAPLET, PartKind.FLOORLET),
        asset_class=AssetClass.RATES,
        currency=periods.currency[rows],
        notional=notional,
        trade_notional=(np.bincount(strip, notional * days) / np.bincount(strip, days))[strip],
        start=start / DAYS_PER_YEAR,
        end=end / DAYS_PER_YEAR,
        maturity=np.minimum(periods.payment[rows], book.trades.break_day[trade]) / DAYS_PER_YEAR,
        direction=periods.position[rows] * np.where(gearing < 0, -1, 1),
        right=np.where(is_cap, CALL, PUT),
        forward=described.strike[rows] + excess,
        strike=described.strike[rows],
        expiry=np.where(start > 0, start, end) * is_open / DAYS_PER_YEAR,
    )
