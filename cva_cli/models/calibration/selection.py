"""The quotes that `calibrate` asks for, and what can be wrong with the request."""

from collections.abc import Iterable

import numpy as np

from cva_cli.base.arrays import DAYS_PER_YEAR
from cva_cli.base.errors import Findings, Place, refusal
from cva_cli.inputs.load import Inputs
from cva_cli.inputs.schemas.model import CalibrateSpec, HullWhiteCirSpec, HullWhiteSpec, MarketModelSpec, ModelSpec
from cva_cli.inputs.schemas.problems import fold
from cva_cli.inputs.schemas.values import Tenor
from cva_cli.market.market import Market
from cva_cli.market.rates.indices import known_name
from cva_cli.models.assembly import model_index
from cva_cli.models.calibration.caps import CapQuote, Caps, strip_caps
from cva_cli.models.calibration.swaptions import SwaptionQuote, Swaptions, resolve_swaptions

_CALIBRATE = ("run", "model", "calibrate")
# The pricer under CIR loses accuracy as volatility / (reversion + 1 / expiry) passes this.
_WILDEST, _LONG_EXPIRY = 5.0, 30.0
_SECTIONS = {"swaptions": "swaption_volatilities", "caps": "cap_volatilities"}


def check_quotes(inputs: Inputs, market: Market, horizon: int, findings: Findings) -> None:
    """Record the faults of the request, and raise InputError with those of the quotes that it selects."""
    spec, request = inputs.run.model, _request(inputs)
    _check_request(inputs, findings)
    section = _SECTIONS[request.to]
    if any(part == section for part, _ in inputs.rejected):
        return
    key = _quoted_index(inputs)
    name = known_name(key, market.indices)
    # An unknown index, a faulty curve and the market model's own index are reported where they are read.
    if name not in market.curves or market.discount_name not in market.curves:
        if name and not market.given.has("curves", name) and not isinstance(spec, MarketModelSpec):
            findings.fault(inputs.place("market", section, key), f"there is no curve for {name}", "Add it to curves")
    elif isinstance(spec, MarketModelSpec):
        longest = select_caps(inputs, market).quotes[-1].maturity
        if horizon > market.day(longest) + DAYS_PER_YEAR:
            findings.warn(
                f"Calibration: the run goes past the longest cap, {longest}; later volatilities are extrapolated."
            )
    else:
        select_swaptions(inputs, market, request.coterminal)
        if isinstance(spec, HullWhiteSpec) and request.coterminal and spec.mean_reversion is None:
            select_swaptions(inputs, market, None)


def _quoted_index(inputs: Inputs) -> str:
    """The key of the quotes in the market file."""
    spec, request = inputs.run.model, _request(inputs)
    section = _SECTIONS[request.to]
    quoted: list[str] = list(getattr(inputs.market, section))
    name = spec.index if isinstance(spec, MarketModelSpec) else request.index
    if name is None and len(quoted) > 1:
        cause = f"the market has {section} for {' and '.join(quoted)}"
        raise refusal(inputs.place(*_CALIBRATE), cause, "Choose one with calibrate.index")
    key = known_name(name, quoted) if name else next(iter(quoted), None)
    if key is None:
        cause = f"the market has no {section}{f' for {name}' if name else ''}"
        cure = "Add them, or give the model's parameters and remove calibrate"
        raise refusal(inputs.place(*_CALIBRATE), cause, cure)
    return key


def select_swaptions(inputs: Inputs, market: Market, coterminal: Tenor | None) -> Swaptions:
    """The chosen cells of the matrix, or the strip that ends at `coterminal`, in order of expiry and tenor."""
    spec, request, name = inputs.run.model, _request(inputs), _quoted_index(inputs)
    matrix = inputs.market.swaption_volatilities[name]
    path = ("market", "swaption_volatilities", name, "quotes")
    findings = Findings()
    expiries = _chosen(matrix.quotes, "expiries", inputs, market, findings)
    wanted = _chosen(
        {tenor for expiry in expiries for tenor in matrix.quotes[expiry]}, "tenors", inputs, market, findings
    )
    chosen = []
    for expiry in expiries:
        row = matrix.quotes[expiry]
        tenors = [tenor for tenor in wanted if tenor in row]
        if coterminal is None:
            chosen += [SwaptionQuote(expiry, tenor, row[tenor], inputs.place(*path, expiry, tenor)) for tenor in tenors]
        elif quote := _coterminal_quote(
            expiry, {tenor: row[tenor] for tenor in tenors}, coterminal, inputs.place(*path, expiry)
        ):
            chosen.append(quote)
        elif request.expiries:
            cause = f"no quoted tenors at the expiry {expiry} span a swap that ends at {coterminal}"
            findings.fault(inputs.place(*_CALIBRATE, "expiries"), cause, "Leave that expiry out")
    _refuse_zeros(chosen, findings)
    findings.stop_on_faults()
    if not chosen:
        raise refusal(
            inputs.place(*_CALIBRATE),
            "no quote is selected",
            "Check expiries, tenors and coterminal against the quotes",
        )
    index = market.indices[known_name(name, market.indices) or name]
    if index.currency != market.currency:
        cause = f"{index.name} is a {index.currency} index, and the book is in {market.currency}"
        raise refusal(inputs.place(*path), cause, f"Calibrate to {market.currency} swaptions")
    if len(chosen) == 1 and _fits_two(spec, coterminal):
        cause = "one quote cannot decide both the mean reversion and the volatility"
        raise refusal(inputs.place(*_CALIBRATE), cause, "Give mean_reversion, or select more quotes")
    return resolve_swaptions(chosen, matrix.type, index, market)


def select_caps(inputs: Inputs, market: Market) -> Caps:
    spec, name = inputs.run.model, _quoted_index(inputs)
    assert isinstance(spec, MarketModelSpec)
    if model_index(spec, market).tenor is None:
        cause = f"caps on the overnight index {name} cannot be fitted"
        raise refusal(inputs.place(*_CALIBRATE), cause, "Give the volatility, or use a term index")
    flat = inputs.market.cap_volatilities[name]
    findings = Findings()
    chosen = [
        CapQuote(maturity, flat.quotes[maturity], inputs.place("market", "cap_volatilities", name, "quotes", maturity))
        for maturity in _chosen(flat.quotes, "expiries", inputs, market, findings)
    ]
    _refuse_zeros(chosen, findings)
    findings.stop_on_faults()
    return strip_caps(chosen, flat.type, spec, market, inputs.place("run", "model", "displacement"))


def _request(inputs: Inputs) -> CalibrateSpec:
    assert inputs.run.model.calibrate is not None
    return inputs.run.model.calibrate


def _fits_two(spec: ModelSpec, coterminal: Tenor | None) -> bool:
    if isinstance(spec, HullWhiteCirSpec):
        return spec.mean_reversion is None and None in (spec.variance.initial, spec.variance.long_run)
    return isinstance(spec, HullWhiteSpec) and (spec.mean_reversion, spec.volatility, coterminal) == (None, None, None)


def _check_request(inputs: Inputs, findings: Findings) -> None:
    spec, request = inputs.run.model, _request(inputs)

    def refuse(key: str, cause: str, cure: str = "Remove it") -> None:
        findings.fault(inputs.place(*_CALIBRATE, key), cause, cure)

    if request.pricer == "tree" and not isinstance(spec, HullWhiteSpec):
        refuse("pricer", "the tree prices only under hull_white")
    if isinstance(spec, HullWhiteCirSpec):
        variance = spec.variance
        if variance.reversion == 0 and variance.long_run is None and variance.initial is not None:
            cause = "without reversion, long_run moves no price and cannot be fitted"
            findings.fault(inputs.place("run", "model", "variance"), cause, "Give long_run, or a reversion above zero")
        if variance.volatility > _WILDEST * (variance.reversion + 1 / _LONG_EXPIRY):
            findings.warn("Calibration: the volatility of variance is so high that long swaptions may be mispriced.")
    if isinstance(spec, MarketModelSpec):
        for key in ("tenors", "coterminal"):
            if getattr(request, key) is not None:
                refuse(key, f"{key} selects swaptions, not caps", "Select the caps' maturities with expiries")
        if request.index and fold(request.index) != fold(spec.index):
            refuse("index", f"the model is fitted to caps on its own index, {spec.index}")
    elif request.coterminal is not None:
        if request.tenors is not None:
            refuse("tenors", "coterminal already sets the tenor of each swaption")
        if request.coterminal.unit not in "MY":
            refuse("coterminal", f"{request.coterminal} is not in months or years", "Write it as in 10Y")
        if isinstance(spec, HullWhiteSpec) and spec.volatility is not None:
            refuse("coterminal", "the volatility is given, so none is left to bootstrap", "Remove one of the two")


def _chosen(quoted: Iterable[Tenor], key: str, inputs: Inputs, market: Market, findings: Findings) -> list[Tenor]:
    """The quoted tenors that the request lists under `key`, in order. 12M and 1Y are the same."""
    ordered = sorted(quoted, key=lambda tenor: (market.day(tenor), tenor.unit))
    wanted = getattr(_request(inputs), key) or ordered
    for tenor in wanted:
        if market.day(tenor) not in map(market.day, ordered):
            cure = f"Choose among {', '.join(map(str, ordered))}"
            findings.fault(inputs.place(*_CALIBRATE, key), f"there is no quote for {tenor}", cure)
    days = set(map(market.day, wanted))
    return [tenor for tenor in ordered if market.day(tenor) in days]


def _coterminal_quote(expiry: Tenor, row: dict[Tenor, float], end: Tenor, place: Place) -> SwaptionQuote | None:
    """The swaption of this expiry into a swap to `end`, read linearly between the row's tenors but never past them."""
    quoted = [_months(tenor) for tenor in row]
    months = _months(end) - _months(expiry)
    if not row or not max(quoted[0], 1) <= months <= quoted[-1]:
        return None
    tenor = Tenor(months, "M") if months % 12 else Tenor(months // 12, "Y")
    return SwaptionQuote(
        expiry, tenor, float(np.interp(months, quoted, list(row.values()))), place, months not in quoted
    )


def _months(tenor: Tenor) -> int:
    return round(12 * tenor.rough_years)


def _refuse_zeros(chosen: Iterable[SwaptionQuote | CapQuote], findings: Findings) -> None:
    for quote in chosen:
        if quote.volatility == 0:
            findings.fault(quote.place, "a volatility of zero is not a quote", "Remove it, or give the quote")
