"""The market model fitted to stripped caplets: first the abcd shape, then a scale for each forward."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from cva_cli.base.arrays import DAYS_PER_YEAR, Columns, Floats
from cva_cli.base.errors import Findings, refusal
from cva_cli.inputs.schemas.model import AbcdSpec, MarketModelSpec
from cva_cli.inputs.schemas.problems import fold
from cva_cli.market.market import Market
from cva_cli.models.black import black_deviation
from cva_cli.models.calibration.quotes import Convention
from cva_cli.models.calibration.request import Request
from cva_cli.models.calibration.response import LeastSquaresResponse
from cva_cli.models.calibration.search import Parameter, by_name, minimise, rounded
from cva_cli.models.calibration.selection import select_caps
from cva_cli.models.lmm.assembly import market_model, model_index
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


@dataclass(frozen=True, eq=False)
class _Targets:
    """The stripped caplets of one market, which the model is to match."""

    spec: MarketModelSpec
    request: Request
    strip: CapletStrip
    volatilities: Floats  # the caplets', as Black's on the model's displaced rates

    @staticmethod
    def of(spec: MarketModelSpec, request: Request) -> "_Targets":
        strip = _caplet_strip(spec, request)
        caplets = strip.caplets
        deviations = black_deviation(caplets.strikes + spec.displacement, caplets.prices / caplets.annuities)
        return _Targets(spec, request, strip, deviations / np.sqrt(caplets.expiries))

    def model(self, filled: MarketModelSpec) -> MarketModel:
        """One that reaches the last caplet."""
        market = self.request.market
        return market_model(filled, market, market.day(self.strip.fixings[-1]), self.request.model_place())

    @cached_property
    def _flat(self) -> MarketModel:
        return self.model(self.spec.model_copy(update={"volatility": AbcdSpec(a=0.0, b=0.0, c=0.0, d=1.0)}))

    def errors(self, values: dict[str, float]) -> Floats:
        """What the search for the shape works on: the misses, a slight pull, and a penalty for a dip to zero."""
        strip, level = self.strip, float(self.volatilities.mean())
        trial = replace(self._flat, volatility=(volatility := _shape(values)))
        if self.request.spec.objective == "price":
            misses = strip.caplets.errors(strip.caplet_prices(trial, strip.caplets.strikes), "price")
        else:
            misses = (caplet_volatility(trial)[1:] - self.volatilities) / level
        pulls = _PULL * np.array([volatility.a / level, volatility.b / level, volatility.c - 1])
        return np.concatenate([misses, pulls, [1e3 * max(_FLOOR * level / 2 - volatility.lowest(), 0.0) / level]])


def calibrate(spec: MarketModelSpec, request: Request, findings: Findings) -> tuple[MarketModelSpec, Columns]:
    """The spec with every parameter filled, and the table `calibration`."""
    targets = _Targets.of(spec, request)
    fitted = _filled(targets, by_name(_search_shape(targets, findings)), findings)
    return fitted, targets.strip.rows(targets.model(fitted))


def refit_market_model(spec: MarketModelSpec, request: Request) -> Callable[[Market], MarketModelSpec]:
    """From a nearby market to the filled spec: the shape to first order, and the scales afresh."""
    targets = _Targets.of(spec, request)
    found = _search_shape(targets, Findings())
    response = LeastSquaresResponse(targets, found, lambda values: lambda nearby: nearby.errors(values))
    fitted, market = _filled(targets, by_name(found), Findings()), request.market
    curves = model_index(spec, market).name, market.discount_name

    def refit(nearby: Market) -> MarketModelSpec:
        same_curves = all(nearby.curves[name] is market.curves[name] for name in curves)
        if same_curves and nearby.volatilities.caps == market.volatilities.caps:
            return fitted
        moved = _Targets.of(spec, replace(request, market=nearby))
        return _filled(moved, response.values(moved), Findings())

    return refit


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


def _filled(targets: _Targets, shape: dict[str, float], findings: Findings) -> MarketModelSpec:
    """Fill whichever of `volatility` and `scales` is missing. `shape` is what the search for the former has found."""
    spec = targets.spec
    if spec.volatility is None:
        abcd = _shape(shape)
        volatility = AbcdSpec.model_construct(**vars(replace(abcd, a=rounded(abcd.a))))
        spec = spec.model_copy(update={"volatility": volatility})
    if spec.scales is None:
        scales = targets.volatilities / np.maximum(caplet_volatility(targets.model(spec))[1:], 1e-100)
        if scales.max() > _LARGEST_SCALE:
            cause = "the volatility is far too small to be scaled to the caplets"
            raise refusal(targets.request.model_place(), cause, "Leave it out, to fit it")
        if scales.min() < _USUAL_SCALES[0] or scales.max() > _USUAL_SCALES[1]:
            findings.warn(
                f"The calibrated abcd is a poor fit: caplets need scales from {scales.min():.2f} to {scales.max():.2f}."
            )
        spec = spec.model_copy(update={"scales": dict(zip(targets.strip.fixings, map(rounded, scales), strict=True))})
    return spec


def _shape(values: dict[str, float]) -> Abcd:
    return Abcd(values["a + d"] - values["d"], values["b"], values["c"], values["d"])


def _search_shape(targets: _Targets, findings: Findings) -> list[Parameter]:
    """Least squares under a + d > 0, c > 0 and d > 0. There is nothing to search for if the shape is given."""
    if targets.spec.volatility is not None:
        return []
    level = float(targets.volatilities.mean())
    floor, attempts = _FLOOR * level, []
    for decay in _DECAYS:
        starts = [
            Parameter("a + d", targets.volatilities[0], floor, _HIGHEST, level),
            Parameter("b", 0.0, -_HIGHEST, _HIGHEST, level),
            Parameter("c", decay, 0.01, 10.0, 1.0),
            Parameter("d", level, floor, _HIGHEST, level),
        ]
        remarks = Findings()
        found = minimise(targets.errors, starts, remarks)
        attempts.append((float(np.sum(targets.errors(by_name(found)) ** 2)), found, remarks.warnings))
    _, best, warnings = min(attempts, key=lambda attempt: attempt[0])
    findings.warnings.extend(warnings)
    if _shape(by_name(best)).lowest() < 0.9 * floor:
        findings.warn("Calibration: the abcd volatility dips to its lower bound, next to zero.")
    return best
