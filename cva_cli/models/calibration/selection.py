"""The swaption and cap quotes that a request selects."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np

from cva_cli.base.errors import Findings, Place
from cva_cli.inputs.schemas.values import Tenor
from cva_cli.market.market import Market
from cva_cli.market.volatility.volatilities import CapVolatilities, SwaptionVolatilities
from cva_cli.models.calibration.request import Request


@dataclass(frozen=True)
class SwaptionQuote:
    """One cell of a swaption matrix, or a point between its cells."""

    expiry: Tenor
    tenor: Tenor
    volatility: float
    locate: Callable[[], Place]  # places are slow to find, so only a fault asks for one
    interpolated: bool = False

    @property
    def place(self) -> Place:
        return self.locate()

    @property
    def label(self) -> str:
        return f"swaption {self.expiry} x {self.tenor}{' (interpolated)' if self.interpolated else ''}"


@dataclass(frozen=True)
class CapQuote:
    """The flat volatility of one cap."""

    maturity: Tenor
    volatility: float
    place: Place


def select_swaptions(request: Request, matrix: SwaptionVolatilities, coterminal: Tenor | None) -> list[SwaptionQuote]:
    """The chosen cells of the matrix, or the strip that ends at `coterminal`, in order of expiry and tenor."""
    findings = Findings()
    chosen = _cells(request, matrix, findings) if coterminal is None else _strip(request, matrix, coterminal, findings)
    _refuse_zeros(chosen, findings)
    findings.stop_on_faults()
    if not chosen:
        raise request.refusal("no quote is selected", "Check expiries, tenors and coterminal against the quotes")
    return chosen


def select_caps(request: Request, flat: CapVolatilities) -> list[CapQuote]:
    """The chosen caps, in order of maturity."""
    findings = Findings()
    chosen = [
        CapQuote(maturity, flat.quotes[maturity], flat.place("quotes", maturity))
        for maturity in request.chosen("expiries", flat.quotes, findings)
    ]
    _refuse_zeros(chosen, findings)
    findings.stop_on_faults()
    return chosen


def _cells(request: Request, matrix: SwaptionVolatilities, findings: Findings) -> list[SwaptionQuote]:
    """The quoted swaptions that the request lists. Beside a strip, they are those of the rows that it reads."""
    if request.spec.coterminal and request.spec.expiries:
        rows = {row for expiry in request.spec.expiries for row in _rows_around(expiry, matrix.quotes, request.market)}
        expiries = sorted(rows, key=request.market.day)
    else:
        expiries = request.chosen("expiries", matrix.quotes, findings)
    tenors = request.chosen("tenors", {tenor for expiry in expiries for tenor in matrix.quotes[expiry]}, findings)
    return [
        SwaptionQuote(expiry, tenor, matrix.quotes[expiry][tenor], partial(matrix.place, "quotes", expiry, tenor))
        for expiry in expiries
        for tenor in tenors
        if tenor in matrix.quotes[expiry]
    ]


def _strip(request: Request, matrix: SwaptionVolatilities, end: Tenor, findings: Findings) -> list[SwaptionQuote]:
    """The swaptions into swaps that all end together: at the listed expiries, or else at the quoted ones."""
    day = request.market.day
    quoted = {day(expiry): expiry for expiry in matrix.quotes}
    strip = []
    for when, expiry in sorted({day(expiry): expiry for expiry in request.spec.expiries or matrix.quotes}.items()):
        if quote := _coterminal_quote(quoted.get(when, expiry), end, matrix, request.market, findings):
            strip.append(quote)
        elif request.spec.expiries:
            cause = f"the quotes do not span a swaption that expires at {expiry} into a swap that ends at {end}"
            findings.fault(request.place("expiries"), cause, "Leave that expiry out")
    return strip


def _coterminal_quote(
    expiry: Tenor, end: Tenor, matrix: SwaptionVolatilities, market: Market, findings: Findings
) -> SwaptionQuote | None:
    """The swaption of this expiry into a swap to `end`, read linearly in tenor and expiry but never past the quotes."""
    months = _months(end) - _months(expiry)
    rows = _rows_around(expiry, matrix.quotes, market)
    if months < 1 or not rows:
        return None
    volatilities, cells = [], []
    for row in rows:
        by_months = {_months(tenor): tenor for tenor in matrix.quotes[row]}
        if not (around := _around(months, by_months)):
            return None
        read = [
            SwaptionQuote(row, tenor, matrix.quotes[row][tenor], partial(matrix.place, "quotes", row, tenor))
            for tenor in map(by_months.__getitem__, around)
        ]
        volatilities.append(np.interp(months, around, [cell.volatility for cell in read]))
        cells += read
    _refuse_zeros(cells, findings)
    tenor = Tenor(months, "M") if months % 12 else Tenor(months // 12, "Y")
    volatility = float(np.interp(market.day(expiry), [market.day(row) for row in rows], volatilities))
    return SwaptionQuote(expiry, tenor, volatility, cells[0].locate, interpolated=len(cells) > 1)


def _rows_around(expiry: Tenor, quoted: Iterable[Tenor], market: Market) -> list[Tenor]:
    """The quoted expiry that is this one, or the two on either side of it; none if it lies outside."""
    by_day = {market.day(row): row for row in quoted}
    return [by_day[day] for day in _around(market.day(expiry), by_day)]


def _around(point: int, known: Collection[int]) -> list[int]:
    """The point if it is known, or else its two neighbours; none if it lacks one."""
    below, above = [each for each in known if each <= point], [each for each in known if each >= point]
    return sorted({max(below), min(above)}) if below and above else []


def _months(tenor: Tenor) -> int:
    return round(12 * tenor.rough_years)


def _refuse_zeros(chosen: Iterable[SwaptionQuote | CapQuote], findings: Findings) -> None:
    for quote in chosen:
        if quote.volatility == 0:
            findings.fault(quote.place, "a volatility of zero is not a quote", "Remove it, or give the quote")
