"""Users' collateral terms, resolved against the calendar and the grid."""

import math
from functools import cache

import numpy as np

from cva_cli.analytics.grid import multiples
from cva_cli.analytics.priced_book import PricedBook
from cva_cli.base.arrays import Integers
from cva_cli.engine.margin.agreement import NO_CALL, Agreement
from cva_cli.inputs.schemas.portfolio_file import PortfolioSpec
from cva_cli.inputs.schemas.values import Tenor
from cva_cli.market.market import Market
from cva_cli.products.book import Book


def build_agreements(portfolio: PortfolioSpec, market: Market, book: Book, grid: Integers) -> dict[str, Agreement]:
    """By netting set."""

    @cache
    def timetable(frequency: Tenor, margin_period: Tenor) -> tuple[Integers, Integers, Integers]:
        calls, starts = multiples(market, frequency, 0, grid[-1]), market.advance(grid, margin_period, -1)
        if frequency == Tenor(1, "BD"):
            # Under daily margining the margin period runs from the last call, so 10D is ten days over a weekend too.
            calls = np.union1d(calls, starts[starts >= 0])
        last_calls = np.where(starts < 0, NO_CALL, calls[np.searchsorted(calls, starts, "right") - 1])
        return calls, last_calls, np.maximum(starts, 0)

    unmargined, agreements = PricedBook(book, market, {}), {}
    lives = dict(zip(unmargined.sets, unmargined.lives, strict=True))
    for netting_set in portfolio.netting_sets:
        if csa := netting_set.csa:
            calls, last_calls, starts = timetable(csa.call_frequency, csa.margin_period)
            agreements[netting_set.id] = Agreement(
                threshold=math.inf if csa.posting == "own_only" else csa.threshold,
                own_threshold=math.inf if csa.posting == "counterparty_only" else csa.own_threshold,
                minimum_transfer=csa.minimum_transfer,
                rounding=csa.rounding,
                independent_amount=csa.independent_amount,
                haircut=csa.haircut,
                balance=csa.balance,
                call_days=calls,
                last_calls=last_calls,
                cutoffs=starts if csa.flows_in_margin_period == "unpaid" else grid,
                returned=(last_calls >= lives.get(netting_set.id, 0)) & csa.final_return,
            )
    return agreements
