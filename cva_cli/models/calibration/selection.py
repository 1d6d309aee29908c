"""The swaption and cap quotes that a request selects."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from cva_cli.base.errors import Findings, Place
from cva_cli.inputs.schemas.values import Tenor
from cva_cli.market.volatility.volatilities import CapVolatilities, SwaptionVolatilities
from cva_cli.models.calibration.request import Request


@dataclass(frozen=True)
class SwaptionQuote:
    """One cell of a swaption matrix, or a point between its cells."""

    expiry: Tenor
    tenor: Tenor
    volatility: float
    place: Place
    interpolated: bool = False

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
    expiries = request.chosen("expiries", matrix.quotes, findings)
    tenors = request.chosen("tenors", {tenor for expiry in expiries for tenor in matrix.quotes[expiry]}, findings)
    chosen = []
    for expiry in expiries:
        row = {tenor: matrix.quotes[expiry][tenor] for tenor in tenors if tenor in matrix.quotes[expiry]}
        if coterminal is None:
            chosen += [SwaptionQuote(expiry, tenor, row[tenor], matrix.place("quotes", expiry, tenor)) for tenor in row]
        elif quote := _coterminal_quote(expiry, row, coterminal, matrix.place("quotes", expiry)):
            chosen.append(quote)
        elif request.spec.expiries:
            cause = f"no quoted tenors at the expiry {expiry} span a swap that ends at {coterminal}"
            findings.fault(request.place("expiries"), cause, "Leave that expiry out")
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


def _coterminal_quote(expiry: Tenor, row: dict[Tenor, float], end: Tenor, place: Place) -> SwaptionQuote | None:
    """The swaption of this expiry into a swap to `end`, read linearly between the row's tenors but never past them."""
    quoted = [_months(tenor) for tenor in row]
    months = _months(end) - _months(expiry)
    if not row or not max(quoted[0], 1) <= months <= quoted[-1]:
        return None
    tenor = Tenor(months, "M") if months % 12 else Tenor(months // 12, "Y")
    volatility = float(np.interp(months, quoted, list(row.values())))
    return SwaptionQuote(expiry, tenor, volatility, place, interpolated=months not in quoted)


def _months(tenor: Tenor) -> int:
    return round(12 * tenor.rough_years)


def _refuse_zeros(chosen: Iterable[SwaptionQuote | CapQuote], findings: Findings) -> None:
    for quote in chosen:
        if quote.volatility == 0:
            findings.fault(quote.place, "a volatility of zero is not a quote", "Remove it, or give the quote")
