"""How small moves of the curves and the FX rates change the flows' values: the derivative of `pricing`."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import Codes, Days, Floats, Integers
from cva_cli.market.market import Market
from cva_cli.products.book import Book
from cva_cli.products.flows import Flows
from cva_cli.products.pricing import forwards


class Dependence(NamedTuple):
    """Some flows' derivatives in the logarithm of one quantity each. All (flows that have one,)."""

    flow: Integers
    quantity: Integers  # a row of MarketMoves.table
    value: Floats
    floating: Floats


class MarketMoves:
    """The relative change, from a base market to each of some others, in all that a book's flows are priced with."""

    def __init__(self, book: Book, base: Market, others: Sequence[Market], last_day: int) -> None:
        self._book, self._base = book, base
        self._days = days = np.arange(
            max(last_day, book.formulas.end.max(initial=0), book.periods.fx_delivery.max(initial=0)) + 1
        )
        integrals = np.array([base.curves[name].integral(days) for name in book.curves])
        discounts = np.zeros((len(others), *integrals.shape))
        for own, market in zip(discounts, others, strict=True):
            for row, name in enumerate(book.curves):
                if market.curves[name] is not base.curves[name]:
                    own[row] = integrals[row] - market.curves[name].integral(days)
        prices = np.array(
            [[market.fx.price(name) / base.fx.price(name) - 1 for name in base.currencies] for market in others]
        )
        # Today's value of one unit of a currency: (others, currencies, days).
        self.units = (
            discounts[:, [book.curves.index(base.discounting[name]) for name in base.currencies]] + prices[:, :, None]
        )
        columns = [discounts.reshape(len(others), -1), self.units.reshape(len(others), -1)]
        if len(book.formulas.formula):
            growths = book.formulas.growths(np.exp(-integrals))[0]
            columns.append(
                np.array([book.formulas.growths(np.exp(own - integrals))[0] / growths - 1 for own in discounts])
            )
        # Each curve's discount factor on each day, then the units, then each formula's growth: (quantities, others).
        self.table: Floats = np.hstack(columns).T

    def dependences(self, flows: Flows) -> Iterator[Dependence]:
        """For the book's flows on the base market. Their changes are the sum over all of these."""
        periods, days, (growth, _, price) = self._book.periods, len(self._days), forwards(self._book, self._base)
        first_unit = len(self._book.curves) * days
        first_formula = first_unit + len(self._base.currencies) * days

        def of(rows: Integers, quantities: Integers, values: Floats, sign: int) -> Dependence:
            return Dependence(rows, quantities, sign * values[rows], sign * flows.floating[rows])

        def unit(rows: Integers, currencies: Codes, on: Integers | Days, sign: int) -> Dependence:
            return of(rows, first_unit + currencies[rows].astype(np.int64) * days + on[rows], flows.value, sign)

        yield unit(np.arange(len(growth)), periods.currency, periods.payment, 1)
        if len(rows := np.flatnonzero(periods.converted)):
            yield unit(rows, periods.fx_currency, periods.fx_delivery, 1)
            yield unit(rows, periods.currency, periods.fx_delivery, -1)
        grown = np.where(periods.compounds, 0, periods.notional * growth * price)
        rows = np.flatnonzero((periods.notional != 0) & (periods.formula == 0))
        for sign, ends in (1, periods.start), (-1, periods.end):
            yield of(rows, periods.curve[rows] * days + ends[rows], grown, sign)
        if len(rows := np.flatnonzero(periods.formula)):
            yield of(rows, first_formula + periods.formula[rows].astype(np.int64), grown, 1)
