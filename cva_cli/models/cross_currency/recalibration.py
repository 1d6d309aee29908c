"""The cross-currency model's calibration, repeated on nearby markets."""

from collections.abc import Callable
from functools import partial

from cva_cli.inputs.schemas.currencies import split_pair
from cva_cli.inputs.schemas.model import CrossCurrencySpec, FxSpec
from cva_cli.market.dates.pillars import Locator
from cva_cli.market.market import Market
from cva_cli.models.calibration.request import Request
from cva_cli.models.cross_currency.assembly import cross_currency
from cva_cli.models.cross_currency.fx_calibration import refit_fx
from cva_cli.models.hull_white.recalibration import refit_hull_white


def refit_cross_currency(
    spec: CrossCurrencySpec, market: Market, place: Locator
) -> Callable[[Market], CrossCurrencySpec]:
    """Each currency's rates to first order, and then each pair whose quotes or whose currencies' rates have moved."""
    of_rates = {
        currency: refit_hull_white(given, Request(given.calibrate, currency, market, partial(place, "rates", currency)))
        for currency, given in spec.rates.items()
        if given.calibrate
    }
    of_pairs = {
        pair: refit_fx(pair, given, market, partial(place, "fx", pair, "calibrate"))
        for pair, given in spec.fx.items()
        if given.volatility is None
    }
    model_place = place()

    def with_rates(on: Market) -> CrossCurrencySpec:
        rates = spec.rates | {currency: refit(on) for currency, refit in of_rates.items()}
        return spec.model_copy(update={"rates": rates})

    def pairs(names: list[str], fitted: CrossCurrencySpec, on: Market) -> dict[str, FxSpec]:
        return {pair: of_pairs[pair](cross_currency(fitted, market, model_place), on) for pair in names}

    base = with_rates(market)
    base_pairs = spec.fx | pairs(list(of_pairs), base, market)

    def refit(nearby: Market) -> CrossCurrencySpec:
        fitted = with_rates(nearby)
        moved = [
            pair
            for pair in of_pairs
            if nearby.volatilities.fx_of(pair) is not market.volatilities.fx_of(pair)
            or any(fitted.rates[currency] != base.rates[currency] for currency in split_pair(pair))
        ]
        return fitted.model_copy(update={"fx": base_pairs | pairs(moved, fitted, nearby)})

    return refit
