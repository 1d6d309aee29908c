"""Accrued interest, which is what lies between a trade's dirty value and its clean one."""

from collections.abc import Sequence

import numpy as np

from cva_cli.base.arrays import Floats
from cva_cli.base.errors import Findings
from cva_cli.inputs.schemas.trade import TradeSpec
from cva_cli.market.market import Market
from cva_cli.products.book import Kind
from cva_cli.products.pricing import conversion_rates, expected_amounts, forwards
from cva_cli.products.resolve import resolve_book


def accrued_interest(trades: Sequence[TradeSpec], market: Market) -> Floats:
    """(trades,): the undiscounted part of each running coupon that is earned by today, in the run's currency.

    A coupon accrues evenly by calendar day. Of an overnight one, what past fixings have settled is earned in full.
    """
    book = resolve_book(list(trades), market, Findings(), described=True)
    periods, described = book.periods, book.descriptions
    assert described is not None
    running = np.isin(described.kind, (Kind.FIXED, Kind.FLOATING, Kind.COMPOUNDED)) & (periods.accrual_start < 0)
    elapsed = np.minimum(-periods.accrual_start / np.maximum(described.accrual_end - periods.accrual_start, 1), 1)
    earned = np.where(running, elapsed * expected_amounts(periods, forwards(book, market).growth), 0.0)
    by_id = {trade.id: trade for trade in trades}
    for row in np.flatnonzero(running & periods.overnight).tolist():
        trade = by_id[book.trades.id[periods.trade[row]]]
        leg = trade.legs[described.leg[row] - 1] if trade.legs else trade
        if leg.spread is None or isinstance(leg.spread, float):  # one that steps is left to accrue evenly
            spread = (leg.spread or 0.0) * described.face[row] * described.accrual[row]
            earned[row] = periods.known[row] - spread * (1 - elapsed[row])
    prices = np.array([market.fx.price(currency) for currency in market.currencies])[periods.currency]
    totals = np.bincount(periods.trade, earned * conversion_rates(book, market) * prices, len(book.trades.id))
    of_trade = dict(zip(book.trades.id.tolist(), totals.tolist(), strict=True))
    return np.array([of_trade[trade.id] for trade in trades])
