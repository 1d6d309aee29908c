"""The model `cross_currency`: Hull-White for each currency, and a lognormal rate for each FX pair."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from cva_cli.base.arrays import Floats
from cva_cli.base.errors import Findings, Place, refusal
from cva_cli.inputs.schemas.currencies import split_pair
from cva_cli.inputs.schemas.model import CrossCurrencySpec
from cva_cli.market.dates.pillars import Locator
from cva_cli.market.market import Market
from cva_cli.market.rates.curve import Curve
from cva_cli.models.calibration.quotes import joined_rows
from cva_cli.models.cross_currency.assembly import check_currencies, cross_currency, model_currencies
from cva_cli.models.cross_currency.correlations import check_correlations
from cva_cli.models.cross_currency.cross_currency_paths import CrossCurrencyDynamics
from cva_cli.models.cross_currency.fx_calibration import calibrate_fx, check_fx_calibration
from cva_cli.models.cross_currency.parameters import CrossCurrency
from cva_cli.models.cross_currency.recalibration import refit_cross_currency
from cva_cli.models.definition import (
    Fit,
    ModelDefinition,
    VolatilityBump,
    VolatilityRisk,
    VolatilityShift,
    bucket_bumps,
)
from cva_cli.models.dynamics import Dynamics
from cva_cli.models.hull_white.assembly import check_pieces, in_date_order, piece_labels
from cva_cli.models.hull_white.definition import check_rates, fit_rates
from cva_cli.models.hull_white.known_options import hull_white_swaptions
from cva_cli.models.hull_white.parameters import HullWhite
from cva_cli.models.known_prices import KnownOption


class CrossCurrencyDefinition(ModelDefinition[CrossCurrencySpec, CrossCurrency]):
    """Gaussian rates in several currencies with lognormal FX rates, as in Amin and Jarrow (1991)."""

    spec_type = CrossCurrencySpec
    model_type = CrossCurrency
    has_exact_options = True
    has_short_rate_variance = True
    calibration_example = "calibrate: {to: swaptions} to a currency's rates or calibrate: {to: fx_options} to a pair"

    def check(self, spec: CrossCurrencySpec, market: Market, horizon: int, place: Locator, findings: Findings) -> None:
        if check_currencies(spec, market.currency, place, findings):
            check_correlations(spec, self.currencies(spec, market), place, findings)
        for currency, rates in spec.rates.items():
            if missing := market.missing_currency(currency):
                findings.fault(place("rates", currency), *missing)
            elif currency in market.currencies:
                check_rates(rates, currency, market, partial(place, "rates", currency), findings)
        for pair, entry in spec.fx.items():
            check_pieces(entry.volatility, market, partial(place, "fx", pair, "volatility"), findings)
            if entry.calibrate is not None:
                with findings.recording():
                    check_fx_calibration(pair, entry.calibrate, market, partial(place, "fx", pair, "calibrate"))

    def calibrates(self, spec: CrossCurrencySpec) -> bool:
        return any(rates.calibrate for rates in spec.rates.values()) or any(fx.calibrate for fx in spec.fx.values())

    def fit(self, spec: CrossCurrencySpec, market: Market, place: Locator, findings: Findings) -> Fit:
        """Each currency's rates on their own, and then each pair, whose options also feel the rates of two."""
        rates, fx, tables = {}, {}, []
        for currency, given in spec.rates.items():
            remarks = Findings()
            rates[currency], table = fit_rates(given, currency, market, partial(place, "rates", currency), remarks)
            findings.warnings += [f"{currency} rates: {warning}" for warning in remarks.warnings]
            tables += [table] if table else []
        spec = spec.model_copy(update={"rates": rates})
        model = cross_currency(spec, market, place())
        for pair, entry in spec.fx.items():
            if entry.calibrate is not None:
                remarks = Findings()
                entry, table = calibrate_fx(
                    pair, entry, model, market, partial(place, "fx", pair, "calibrate"), remarks
                )
                findings.warnings += [f"{pair}: {warning}" for warning in remarks.warnings]
                tables.append(table)
            fx[pair] = entry.model_copy(
                update={"volatility": in_date_order(entry.volatility, market), "calibrate": None}
            )
        return Fit(spec.model_copy(update={"fx": fx}), joined_rows(tables) if tables else None)

    def recalibration(
        self, spec: CrossCurrencySpec, market: Market, place: Locator
    ) -> Callable[[Market], CrossCurrencySpec]:
        return refit_cross_currency(spec, market, place)

    def build(self, spec: CrossCurrencySpec, market: Market, horizon: int, place: Place) -> CrossCurrency:
        return cross_currency(spec, market, place)

    def dynamics(self, model: CrossCurrency, horizon: int) -> Dynamics:
        return CrossCurrencyDynamics(model, horizon)

    def currencies(self, spec: CrossCurrencySpec, market: Market) -> tuple[str, ...]:
        return model_currencies(spec, market.currency)

    def rates_of(self, model: CrossCurrency, currency: str) -> HullWhite:
        return model.rates[currency]

    def state_bytes(self, spec: CrossCurrencySpec, horizon: int) -> float:
        return super().state_bytes(spec, horizon) * (2 * len(spec.rates) - 1)

    def known_options(self, model: CrossCurrency, curve: Curve, last_day: int) -> list[KnownOption]:
        """Those of the reporting currency. Any other currency's are those of its `rates_of`."""
        return hull_white_swaptions(model.rates[model.currencies[0]], curve, last_day)

    def shifted(self, model: CrossCurrency, shift: VolatilityShift, place: Place) -> CrossCurrency:
        rates, fx = dict(model.rates), dict(model.fx)
        if shift.risk == "volatility":
            if shift.name is not None and shift.name not in rates:
                raise refusal(place, f"the model has no rates for {shift.name}", f"Name one of {', '.join(rates)}")
            for currency in [shift.name] if shift.name else model.rates:
                rates[currency] = replace(
                    rates[currency], volatilities=shift.applied(rates[currency].volatilities, place)
                )
        else:
            for currency in [_currency_of(shift.name, model, place)] if shift.name else model.fx:
                fx[currency] = replace(fx[currency], volatilities=shift.applied(fx[currency].volatilities, place))
        return replace(model, rates=rates, fx=fx)

    def stressed(self, model: CrossCurrency, shift: VolatilityShift, market: Market, place: Place) -> CrossCurrency:
        return self.shifted(model, shift, place)

    def volatility_bumps(
        self, spec: CrossCurrencySpec, model: CrossCurrency, size: float, place: Place
    ) -> Iterator[VolatilityBump[CrossCurrency]]:
        """Each currency's rates, and then each pair, by piece and as a whole."""

        def bumps(risk: VolatilityRisk, name: str, buckets: list[str]) -> Iterator[VolatilityBump[CrossCurrency]]:
            def bumped(shift: float | Floats) -> CrossCurrency:
                return self.shifted(model, VolatilityShift(shift, risk=risk, name=name), place)

            return (VolatilityBump(risk, name, *each) for each in bucket_bumps(buckets, size, bumped))

        for currency in model.currencies:
            yield from bumps("volatility", currency, piece_labels(spec.rates[currency].volatility))
        for pair, entry in spec.fx.items():
            yield from bumps("fx_volatility", pair, piece_labels(entry.volatility))


def _currency_of(pair: str, model: CrossCurrency, place: Place) -> str:
    """The foreign currency of one of the model's pairs, written either way round."""
    for currency, fx in model.fx.items():
        if set(split_pair(fx.pair)) == set(split_pair(pair)):
            return currency
    pairs = ", ".join(fx.pair for fx in model.fx.values())
    raise refusal(place, f"the model has no volatility for {pair}", f"Name one of {pairs}" if pairs else "Remove it")
