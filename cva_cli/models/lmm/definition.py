"""The model `lmm`: the LIBOR market model, with displaced lognormal forward rates."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from cva_cli.base.arrays import DAYS_PER_YEAR
from cva_cli.base.errors import Findings, Place, first_few
from cva_cli.inputs.schemas.model import MarketModelSpec
from cva_cli.market.dates.pillars import Locator, sorted_points
from cva_cli.market.market import Market
from cva_cli.market.rates.curve import Curve
from cva_cli.market.rates.indices import known_name
from cva_cli.models.black import black_price
from cva_cli.models.calibration.request import Request
from cva_cli.models.calibration.verdict import judge_fit
from cva_cli.models.definition import Fit, ModelDefinition, VolatilityShift
from cva_cli.models.dynamics import Dynamics
from cva_cli.models.known_prices import MOST_OPTIONS, SCHEME_ERROR, KnownOption, KnownPrices, PayerSwap
from cva_cli.models.lmm.assembly import forward_rates, forward_tenor, market_model, model_index
from cva_cli.models.lmm.calibration import calibrate, check_calibration, refit_market_model
from cva_cli.models.lmm.forward_rate_paths import ForwardRateDynamics
from cva_cli.models.lmm.parameters import Abcd, MarketModel, caplet_volatility
from cva_cli.products.book import Book

_LONGEST_QUARTER = 100  # days


class MarketModelDefinition(ModelDefinition[MarketModelSpec, MarketModel]):
    """The market model of Brace, Gatarek and Musiela (1997), under Jamshidian's spot measure (1997)."""

    spec_type = MarketModelSpec
    model_type = MarketModel
    has_exact_options = False
    has_short_rate_variance = False
    calibration_example = "calibrate: {to: caps} to the model"

    def check(self, spec: MarketModelSpec, market: Market, horizon: int, place: Locator, findings: Findings) -> None:
        if known_name(spec.index, market.indices) in market.curves:
            if (currency := model_index(spec, market).currency) != market.currency:
                cause = f"{spec.index} is a {currency} index, and the book is in {market.currency}"
                findings.fault(place("index"), cause, f"Name a {market.currency} index")
            with findings.recording():
                forward_rates(spec, market, horizon, place("displacement"))
        elif not market.given.has("curves", spec.index):
            cure = f"Add it to the market's curves, or name one of {', '.join(market.curves)}"
            findings.fault(place("index"), f"there is no curve for {spec.index}", cure)
        if spec.scales is not None:
            with findings.recording():
                sorted_points(spec.scales, market.calendar, partial(place, "scales"))
        if spec.volatility is not None and (lowest := Abcd(**dict(spec.volatility)).lowest()) < 0:
            cause = f"(a + b u) exp(-c u) + d falls to {lowest:.4g}, and a volatility cannot be negative"
            findings.fault(place("volatility"), cause, "Raise a, b or d")
        if spec.calibrate is not None:
            with findings.recording():
                check_calibration(spec, Request(spec.calibrate, market.currency, market, place), horizon, findings)

    def calibrates(self, spec: MarketModelSpec) -> bool:
        return spec.calibrate is not None

    def fit(self, spec: MarketModelSpec, market: Market, place: Locator, findings: Findings) -> Fit:
        fitted, table = spec, None
        if spec.calibrate is not None:
            fitted, table = calibrate(spec, Request(spec.calibrate, market.currency, market, place), findings)
            judge_fit(spec, fitted, table, findings)
        return Fit(fitted.model_copy(update={"index": model_index(spec, market).name, "calibrate": None}), table)

    def recalibration(
        self, spec: MarketModelSpec, market: Market, place: Locator
    ) -> Callable[[Market], MarketModelSpec]:
        assert spec.calibrate is not None
        return refit_market_model(spec, Request(spec.calibrate, market.currency, market, place))

    def build(self, spec: MarketModelSpec, market: Market, horizon: int, place: Place) -> MarketModel:
        return market_model(spec, market, horizon, place)

    def dynamics(self, model: MarketModel, horizon: int) -> Dynamics:
        return ForwardRateDynamics(model, horizon)

    def shifted(self, model: MarketModel, shift: VolatilityShift, place: Place) -> MarketModel:
        """The volatilities that move are the caplets'. The first forward has fixed, so its own is of no account."""
        volatilities = shift.applied(caplet_volatility(model)[1:], place)
        shape = replace(model, scales=np.ones_like(model.scales))
        if not caplet_volatility(shape)[1:].all():  # no scale can raise a volatility of zero
            shape = replace(shape, volatility=Abcd(0.0, 0.0, 0.0, 1.0))
        return replace(shape, scales=np.append(model.scales[0], volatilities / caplet_volatility(shape)[1:]))

    def on_market(
        self, spec: MarketModelSpec, model: MarketModel, market: Market, horizon: int, place: Place
    ) -> MarketModel:
        """The model starts from its index's forward rates, so it follows that curve."""
        _, _, forwards = forward_rates(spec, market, horizon, place)
        return model if np.array_equal(forwards, model.forwards) else replace(model, forwards=forwards)

    def state_bytes(self, spec: MarketModelSpec, horizon: int) -> float:
        forwards = horizon / 91
        drivers = min(spec.factors or forwards, forwards)
        return super().state_bytes(spec, horizon) + 40 * forwards + 250 * drivers

    def known_options(self, model: MarketModel, curve: Curve, last_day: int) -> list[KnownOption]:
        """At-the-money caplets by Black's formula, each as an option on a swap of one period."""
        volatilities, count = caplet_volatility(model), int(np.searchsorted(model.days, last_day, "right"))
        options = []
        for k in range(1, count - 1, -(-count // MOST_OPTIONS)):
            fixing, payment = model.days[k : k + 1], model.days[k + 1 : k + 2]
            factor, accrual, forward = curve.discount(payment), model.accruals[k], model.forwards[k]
            swap = PayerSwap(fixing, payment, value=np.zeros(1), floating=factor * (1 + accrual * forward))
            displaced, deviation = forward + model.displacement, volatilities[k] * np.sqrt(fixing / DAYS_PER_YEAR)
            price = factor * accrual * black_price(displaced, displaced, deviation)
            prices = KnownPrices("caplet", "at the money", fixing, price, allowance=SCHEME_ERROR * price + 1e-9)
            options.append(KnownOption(swap, [prices]))
        return options

    def warn_of_book(self, spec: MarketModelSpec, market: Market, book: Book, findings: Findings) -> None:
        """Warn of trades on rates that are shorter than the model's forwards, where those are over a quarter."""
        periods, tenor = book.periods, forward_tenor(model_index(spec, market))
        indices = [market.indices.get(name) for name in book.curves]  # a curve that only discounts has none
        lengths = np.array([market.day(forward_tenor(index)) if index else 0 for index in indices])
        trades = np.unique(periods.trade[(periods.notional != 0) & (lengths < market.day(tenor))[periods.curve]])
        if len(trades) and market.day(tenor) > _LONGEST_QUARTER:
            findings.warn(
                f"The market model's {tenor} forwards stop moving once they fix, so it understates the exposure of "
                f"trades on shorter rates: {first_few(book.trades.id[trades].tolist())}. Model a shorter index."
            )
