"""The figures that are charged and hedged: CVA and, with funding, FCA, FBA and MVA. Each is a weight on each day.

With S the probability that both parties survive, F the value less variation margin, and D the discount factor:

    FCA = the integral of the borrowing spread x S x E[D max(F, 0)]
    FBA = the integral of the lending spread x S x E[D max(-F, 0)]
    MVA = the integral of the borrowing spread x S x E[D x the initial margin that we post]

See Gregory, The xVA Challenge (2020), on funding and on MVA.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from cva_cli.analytics.priced_book import PricedBook
from cva_cli.analytics.xva.default_weights import DefaultWeights, at_ends
from cva_cli.analytics.xva.integrals import OWED, OWING, Integral
from cva_cli.base.aligned import sparse_zeros
from cva_cli.base.arrays import Floats, Integers, Reals
from cva_cli.engine.setup import SimulationSetup
from cva_cli.engine.snapshot import Basis
from cva_cli.inputs.schemas.run_file import Formula
from cva_cli.market.credit.survival import CreditCurve
from cva_cli.market.funding import Funding
from cva_cli.market.market import Market

FUNDING_FIGURES = "fca", "fba", "mva"
_AT_STAKE = {
    "cva": (Basis.NET, OWED),
    "fca": (Basis.FUNDED, OWED),
    "fba": (Basis.FUNDED, OWING),
    "mva": (Basis.POSTED_MARGIN, OWED),
}


def figures_of(market: Market) -> list[str]:
    """Those that a market's results show."""
    return ["cva", *FUNDING_FIGURES] if market.funding else ["cva"]


def simulated_figures(book: PricedBook, setup: SimulationSetup) -> list[str]:
    """Those that a setup asks for, less an MVA that is zero as the book has no initial margin. That one is the last."""
    figures = figures_of(book.market) if setup.funding else ["cva"]
    return [name for name in figures if name != "mva" or book.margin_methods().any()]


def weighted_days(book: PricedBook, days: Integers) -> Integers:
    """How many of a formula's days each counterparty needs weights for: up to one after its last exposure."""
    return np.asarray(days.searchsorted(book.counterparty_last_days, "right") + 1)


class Spreads(NamedTuple):
    """All that the weights of one counterparty's figures depend on."""

    credit: CreditCurve | None  # None leaves its survival out
    own_credit: CreditCurve | None  # this one only with `funding`
    funding: Funding | None


@dataclass(frozen=True, eq=False)
class Weigher:
    """Gives the figures' weights under one formula."""

    formula: Formula
    own_name: str | None

    def spreads(self, market: Market, counterparty: str | None) -> Spreads:
        own = market.credit[self.own_name] if self.own_name and market.funding else None
        return Spreads(market.credit[counterparty] if counterparty else None, own, market.funding)

    def weights(self, figure: str, spreads: Spreads, days: Integers) -> Floats:
        """On the discounted exposure of each day: (days,)."""
        if figure == "cva":
            assert spreads.credit
            return DefaultWeights.of(spreads.credit, self.formula, days).losses()
        assert spreads.funding
        curve = spreads.funding.lending if figure == "fba" else spreads.funding.borrowing
        weights = at_ends(np.diff(curve.integral(days)), 1.0 if self.formula == "end_point" else 0.5)
        for credit in filter(None, [spreads.credit, spreads.own_credit]):
            weights *= credit.survival(days)
        return weights

    def integrals(self, figures: Sequence[str], books: Sequence[PricedBook], days: Integers) -> list[Integral]:
        """One for each figure, with one sum for each set of books that are simulated side by side."""
        rows: dict[Spreads, int] = {}  # markets share most of their curves
        curves = [rows.setdefault(self.spreads(book.market, name), len(rows)) for book in books for name in book.owners]
        stops, integrals = np.zeros(len(rows), np.int64), []
        own_stops = np.repeat(weighted_days(books[0], days), np.diff(books[0].set_starts))
        np.maximum.at(stops, np.array(curves, np.int64), np.tile(own_stops, len(books)))
        for name in figures:
            weights = self._table(len(rows), days)
            for row, (spreads, stop) in enumerate(zip(rows, stops.tolist(), strict=True)):
                weights[row, :stop] = self.weights(name, spreads, days[:stop])
            columns = np.array(curves, np.int64).reshape(-1, 1)
            integrals.append(Integral(*_AT_STAKE[name], weights, columns, figure=list(_AT_STAKE).index(name)))
        return integrals

    def default_integrals(self, book: PricedBook, days: Integers) -> dict[str, Integral]:
        """A run's `cva` and `dva`, whose second sums count only a first default; and any `uncollateralised`."""
        credit, count, formula = book.market.credit, len(book.counterparties), self.formula
        own = (
            DefaultWeights.of(credit[self.own_name], formula, days) if self.own_name else DefaultWeights.riskless(days)
        )
        owed, owing = self._table(2 * count, days), self._table(1 + count, days)
        owing[0] = own.losses()
        for row, (name, stop) in enumerate(zip(book.counterparties, weighted_days(book, days), strict=True)):
            theirs = DefaultWeights.of(credit[name], formula, days[:stop])
            ours = replace(own, survival=own.survival[:stop])
            owed[row, :stop], owed[count + row, :stop] = theirs.losses(), theirs.losses(ours.survival)
            owing[1 + row, :stop] = ours.losses(theirs.survival)
        owners = np.repeat(np.arange(count), np.diff(book.set_starts))
        integrals = {
            "cva": Integral(Basis.NET, OWED, owed, np.stack([owners, count + owners], axis=1), figure=0),
            "dva": Integral(Basis.NET, OWING, owing, np.stack([0 * owners, 1 + owners], axis=1)),
        }
        if book.margined.any():
            integrals["uncollateralised"] = Integral(Basis.GROSS, OWED, owed, owners[:, None].copy())
        return integrals

    def _table(self, curves: int, days: Integers) -> Reals:
        """Room for weights. Those of every day take much of it, and meet values in single precision anyway."""
        precision: type[np.floating] = np.float32 if self.formula == "daily" else np.float64
        return sparse_zeros((curves, len(days)), precision)
