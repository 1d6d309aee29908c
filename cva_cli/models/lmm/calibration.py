"""The market model fitted to stripped caplets: first the abcd shape, then a scale for each forward."""

from dataclasses import replace

import numpy as np

from cva_cli.base.arrays import DAYS_PER_YEAR, Columns, Floats
from cva_cli.base.errors import Findings, Place, refusal
from cva_cli.inputs.schemas.model import AbcdSpec, MarketModelSpec
from cva_cli.inputs.schemas.problems import fold
from cva_cli.market.market import Market
from cva_cli.models.black import black_deviation
from cva_cli.models.calibration.quotes import Convention
from cva_cli.models.calibration.request import Request
from cva_cli.models.calibration.search import Parameter, by_name, minimise, rounded
from cva_cli.models.calibration.selection import select_caps
from cva_cli.models.lmm.assembly import market_model
from cva_cli.models.lmm.caplet_strip import CapletStrip, strip_caps
from cva_cli.models.lmm.parameters import Abcd, MarketModel, caplet_volatility

_FLOOR = 1e-3  # the least fitted volatility, as a share of the mean caplet volatility
_HIGHEST = 20.0
_DECAYS = (0.3, 1.0, 3.0)  # where the search for c starts: the error has several valleys
_PULL = 1e-5  # towards a flat shape; it decides only where the quotes are too few to
_USUAL_SCALES = (0.75, 1.25)
_LARGEST_SCALE = 100.0


def check_calibration(spec: MarketModelSpec, request: Request, horizon: int, findings: Findings) -> None:
    """Record the faults of the request, and raise InputError with those of the quotes that it selects."""
    request.refuse_tree(findings)
    request.check_selection(findings)
    if request.spec.index and fold(request.spec.index) != fold(spec.index):
        cause = f"the model is fitted to caps on its own index, {spec.index}"
        findings.fault(request.place("index"), cause, "Remove it")
    if request.spec.piecewise:
        findings.fault(request.place("piecewise"), "the model already gives each caplet a scale", "Remove it")
    market = request.market
    if request.has_faulty_quotes or not request.can_price(request.quotes_on(spec.index, market.volatilities.caps)):
        return
    longest = _caplet_strip(spec, request).longest
    if horizon > market.day(longest) + DAYS_PER_YEAR:
        findings.warn(
            f"Calibration: the run goes past the longest cap, {longest}; later volatilities are extrapolated."
        )


def calibrate(spec: MarketModelSpec, request: Request, findings: Findings) -> tuple[MarketModelSpec, Columns]:
    """The spec with every parameter filled, and the table `calibration`."""
    caps = _caplet_strip(spec, request)
    spec, model = _fit(spec, caps, request.market, request.model_place(), findings)
    return spec, caps.rows(model)


def _caplet_strip(spec: MarketModelSpec, request: Request) -> CapletStrip:
    flat = request.quotes_on(spec.index, request.market.volatilities.caps)
    if request.index_of(flat).tenor is None:
        cause = f"caps on the overnight index {flat.index} cannot be fitted"
        raise request.refusal(cause, "Give the volatility, use a term index, or fit hull_white to them")
    return strip_caps(
        select_caps(request, flat),
        Convention(flat.type, flat.shift),
        spec,
        request.market,
        request.model_place("displacement"),
    )


def _fit(
    spec: MarketModelSpec, caps: CapletStrip, market: Market, place: Place, findings: Findings
) -> tuple[MarketModelSpec, MarketModel]:
    """Fill whichever of `volatility` and `scales` is missing. The model returned reaches the last caplet."""
    caplets = caps.caplets
    displaced = caplets.strikes + spec.displacement
    targets = black_deviation(displaced, displaced, caplets.prices / caplets.annuities) / np.sqrt(caplets.expiries)

    def built(filled: MarketModelSpec) -> MarketModel:
        return market_model(filled, market, market.day(caps.fixings[-1]), place)

    if spec.volatility is None:
        assert spec.calibrate is not None
        flat = built(spec.model_copy(update={"volatility": AbcdSpec(a=0.0, b=0.0, c=0.0, d=1.0)}))
        shape = _fit_shape(flat, caps, targets, spec.calibrate.objective == "price", findings)
        spec = spec.model_copy(update={"volatility": AbcdSpec.model_construct(**vars(shape))})
    if spec.scales is None:
        scales = targets / np.maximum(caplet_volatility(built(spec))[1:], 1e-100)
        if scales.max() > _LARGEST_SCALE:
            raise refusal(
                place, "the volatility is far too small to be scaled to the caplets", "Leave it out, to fit it"
            )
        if scales.min() < _USUAL_SCALES[0] or scales.max() > _USUAL_SCALES[1]:
            findings.warn(
                f"The calibrated abcd is a poor fit: caplets need scales from {scales.min():.2f} to {scales.max():.2f}."
            )
        spec = spec.model_copy(update={"scales": dict(zip(caps.fixings, map(rounded, scales), strict=True))})
    return spec, built(spec)


def _fit_shape(model: MarketModel, caps: CapletStrip, targets: Floats, by_price: bool, findings: Findings) -> Abcd:
    """Least squares under a + d > 0, c > 0 and d > 0, and with a volatility that stays positive in between."""
    level = float(targets.mean())
    floor = _FLOOR * level

    def shape(values: dict[str, float]) -> Abcd:
        return Abcd(values["a + d"] - values["d"], values["b"], values["c"], values["d"])

    def errors(values: dict[str, float]) -> Floats:
        trial = replace(model, volatility=(volatility := shape(values)))
        if by_price:
            misses = caps.caplets.errors(caps.caplet_prices(trial, caps.caplets.strikes), "price")
        else:
            misses = (caplet_volatility(trial)[1:] - targets) / level
        pulls = _PULL * np.array([volatility.a / level, volatility.b / level, volatility.c - 1])
        return np.concatenate([misses, pulls, [1e3 * max(floor / 2 - volatility.lowest(), 0.0) / level]])

    attempts = []
    for decay in _DECAYS:
        starts = [
            Parameter("a + d", targets[0], floor, _HIGHEST, level),
            Parameter("b", 0.0, -_HIGHEST, _HIGHEST, level),
            Parameter("c", decay, 0.01, 10.0, 1.0),
            Parameter("d", level, floor, _HIGHEST, level),
        ]
        remarks = Findings()
        values = by_name(minimise(errors, starts, remarks))
        attempts.append((float(np.sum(errors(values) ** 2)), shape(values), remarks.warnings))
    _, best, warnings = min(attempts, key=lambda attempt: attempt[0])
    findings.warnings.extend(warnings)
    if best.lowest() < 0.9 * floor:
        findings.warn("Calibration: the abcd volatility dips to its lower bound, next to zero.")
    return replace(best, a=rounded(best.a))
