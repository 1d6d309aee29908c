"""The short-rate models' calibrations, repeated to first order on nearby markets.

A calibration on the tree is followed by the formula, whose prices move alike and are smooth in the parameters.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Generic, TypeVar

import numpy as np

from cva_cli.base.arrays import Floats
from cva_cli.base.errors import Findings
from cva_cli.inputs.schemas.model import HullWhiteCirSpec, HullWhiteSpec
from cva_cli.market.market import Market
from cva_cli.models.calibration.request import Request
from cva_cli.models.calibration.response import Conditions, LeastSquaresResponse, Response
from cva_cli.models.calibration.search import Parameter, minimise
from cva_cli.models.calibration.selection import select_caps, select_swaptions
from cva_cli.models.hull_white import calibration, cir_calibration
from cva_cli.models.hull_white.assembly import hull_white, hull_white_cir
from cva_cli.models.hull_white.calibration import HIGHEST_VOLATILITY, Options
from cva_cli.models.hull_white.swaptions import Swaptions, requested_swaptions

OptionsT = TypeVar("OptionsT", bound=Options)


class _Selection(Generic[OptionsT]):
    """The options that a request selects, on its own market and on nearby ones."""

    def __init__(self, request: Request, build: Callable[[Request], OptionsT], *, strip: bool) -> None:
        self._request, self._build, self._strip, self.options = request, build, strip, build(request)
        self._curves = request.index_of(request.quoted).name, request.market.discounting[request.currency]

    def on(self, market: Market) -> OptionsT:
        """The same object, if nothing that it reads has moved."""
        request, volatilities = replace(self._request, market=market), market.volatilities
        if any(market.curves[name] is not self._request.market.curves[name] for name in self._curves):
            return self._build(request)
        if request.quoted is self._request.quoted:
            return self.options
        if request.spec.to == "caps":
            caps = select_caps(request, request.quotes_on(request.spec.index, volatilities.caps))
            quoted = [quote.volatility for quote in caps]
        else:
            matrix = request.quotes_on(request.spec.index, volatilities.swaptions)
            swaptions = select_swaptions(request, matrix, request.spec.coterminal if self._strip else None)
            quoted = [quote.volatility for quote in swaptions]
        quotes: Any = replace(self.options.quotes, volatilities=np.array(quoted))
        return replace(self.options, quotes=quotes)


def refit_hull_white(spec: HullWhiteSpec, request: Request) -> Callable[[Market], HullWhiteSpec]:
    """From a nearby market to the spec with every parameter filled, by the steps of `calibration.calibrate`."""
    if not calibration.is_bootstrap(request):
        return _refit_by_least_squares(spec, request)
    reverting = _refit_by_least_squares(spec, request) if spec.mean_reversion is None else lambda _: spec
    return _refit_pieces(reverting, request)


def _refit_by_least_squares(spec: HullWhiteSpec, request: Request) -> Callable[[Market], HullWhiteSpec]:
    selection = _Selection(request, partial(calibration.requested_options, strip=False), strip=False)
    place = request.model_place()

    def errors_at(values: dict[str, float]) -> Callable[[Options], Floats]:
        prices: Any = selection.options.nearby_pricer(hull_white(spec.model_copy(update=values), request.market, place))
        return lambda options: options.quotes.errors(prices(options), request.spec.objective)

    values = _search(selection, calibration.free_parameters(spec, selection.options), errors_at)
    return lambda market: spec.model_copy(update=values(market))


def _search(
    selection: _Selection[OptionsT],
    starts: list[Parameter],
    errors_at: Callable[[dict[str, float]], Callable[[OptionsT], Floats]],
) -> Callable[[Market], dict[str, float]]:
    """From a nearby market to the parameters with the least squares."""
    found = minimise(lambda values: errors_at(values)(selection.options), starts, Findings())
    response = LeastSquaresResponse(selection.options, found, errors_at)
    return lambda market: response.values(selection.on(market))


def _refit_pieces(reverting: Callable[[Market], HullWhiteSpec], request: Request) -> Callable[[Market], HullWhiteSpec]:
    """`reverting` gives the mean reversion. A piece on a bound stays there, and its option is missed."""
    selection = _Selection(request, partial(calibration.requested_options, strip=True), strip=True)
    strip, market = selection.options, request.market
    by_formula = reverting(market).model_copy(
        update={"calibrate": request.spec.model_copy(update={"pricer": "formula"})}
    )
    fitted = calibration.bootstrap_volatility(by_formula, strip, market, Findings())
    model = hull_white(fitted, market, request.model_place())
    free = (model.volatilities > 0) & (model.volatilities < HIGHEST_VOLATILITY)

    def pieces(point: Floats) -> Floats:
        volatilities = model.volatilities.copy()
        volatilities[free] = point
        return volatilities

    def misses(options: Options, mean_reversion: float) -> Conditions:
        def at(point: Floats) -> Floats:
            trial = replace(model, mean_reversion=mean_reversion, volatilities=pieces(point))
            return np.asarray(options.by_formula(trial) / options.quotes.prices - 1)[free]

        return at

    if not free.any():
        return lambda nearby: reverting(nearby).model_copy(update={"volatility": fitted.volatility})
    response = Response(misses(strip, model.mean_reversion), model.volatilities[free], model.volatilities[free])

    def refit(nearby: Market) -> HullWhiteSpec:
        spec = reverting(nearby)
        assert spec.mean_reversion is not None
        options, volatilities = selection.on(nearby), model.volatilities
        if options is not strip or spec.mean_reversion != model.mean_reversion:
            volatilities = pieces(response.root(misses(options, spec.mean_reversion)))
        return spec.model_copy(update={"volatility": dict(zip(strip.piece_ends, volatilities.tolist(), strict=True))})

    return refit


def refit_hull_white_cir(spec: HullWhiteCirSpec, request: Request) -> Callable[[Market], HullWhiteCirSpec]:
    """From a nearby market to the spec with every parameter filled."""
    selection = _Selection(request, partial(requested_swaptions, coterminal=request.spec.coterminal), strip=True)
    starts, filled = cir_calibration.free_parameters(spec, selection.options)

    def errors_at(values: dict[str, float]) -> Callable[[Swaptions], Floats]:
        prices = selection.options.nearby_pricer_under_cir(hull_white_cir(filled(values)))
        return lambda swaptions: swaptions.quotes.errors(prices(swaptions), request.spec.objective)

    values = _search(selection, starts, errors_at)
    return lambda market: filled(values(market))
