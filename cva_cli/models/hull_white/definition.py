"""The model `hull_white`: one Gaussian factor, with a constant or piecewise volatility.

The code that calibrates and checks it is imported where it is used, so that a plain run does not wait for it.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from cva_cli.base.arrays import Columns
from cva_cli.base.errors import Findings, Place
from cva_cli.inputs.schemas.model import HullWhiteSpec
from cva_cli.market.dates.pillars import Locator
from cva_cli.market.market import Market
from cva_cli.market.rates.curve import Curve
from cva_cli.models.definition import Fit, ModelDefinition, VolatilityShift
from cva_cli.models.dynamics import Dynamics
from cva_cli.models.hull_white.assembly import check_pieces, hull_white, in_date_order, piece_labels
from cva_cli.models.hull_white.parameters import HullWhite
from cva_cli.models.hull_white.short_rate_paths import ShortRateDynamics
from cva_cli.models.known_prices import Exercise, KnownOption, ReferencePrice


class HullWhiteDefinition(ModelDefinition[HullWhiteSpec, HullWhite]):
    """Hull and White's extension of Vasicek's model (Pricing Interest-Rate-Derivative Securities, 1990)."""

    spec_type = HullWhiteSpec
    model_type = HullWhite
    has_exact_options = True
    has_short_rate_variance = True
    calibration_example = "calibrate: {to: swaptions} to the model"

    def check(self, spec: HullWhiteSpec, market: Market, horizon: int, place: Locator, findings: Findings) -> None:
        check_rates(spec, market.currency, market, place, findings)

    def calibrates(self, spec: HullWhiteSpec) -> bool:
        return spec.calibrate is not None

    def fit(self, spec: HullWhiteSpec, market: Market, place: Locator, findings: Findings) -> Fit:
        return Fit(*fit_rates(spec, market.currency, market, place, findings))

    def recalibration(self, spec: HullWhiteSpec, market: Market, place: Locator) -> Callable[[Market], HullWhiteSpec]:
        from cva_cli.models.calibration.request import Request
        from cva_cli.models.hull_white.recalibration import refit_hull_white

        assert spec.calibrate is not None
        return refit_hull_white(spec, Request(spec.calibrate, market.currency, market, place))

    def build(self, spec: HullWhiteSpec, market: Market, horizon: int, place: Place) -> HullWhite:
        return hull_white(spec, market, place)

    def dynamics(self, model: HullWhite, horizon: int) -> Dynamics:
        return ShortRateDynamics(model, horizon)

    def volatility_buckets(self, spec: HullWhiteSpec) -> list[str]:
        return piece_labels(spec.volatility)

    def shifted(self, model: HullWhite, shift: VolatilityShift, place: Place) -> HullWhite:
        return replace(model, volatilities=shift.applied(model.volatilities, place))

    def known_options(self, model: HullWhite, curve: Curve, last_day: int) -> list[KnownOption]:
        from cva_cli.models.hull_white.known_options import hull_white_swaptions

        return hull_white_swaptions(model, curve, last_day)

    def reference_price(
        self, model: HullWhite, curve: Curve, exercises: Sequence[Exercise], *, bermudan: bool
    ) -> ReferencePrice:
        from cva_cli.models.hull_white.known_options import reference_price

        return reference_price(model, curve, exercises, bermudan=bermudan)


def check_rates(spec: HullWhiteSpec, currency: str, market: Market, place: Locator, findings: Findings) -> None:
    """Record the faults of one currency's Hull-White model."""
    check_pieces(spec.volatility, market, partial(place, "volatility"), findings)
    if spec.calibrate is not None:
        from cva_cli.models.calibration.request import Request
        from cva_cli.models.hull_white.calibration import check_calibration

        with findings.recording():
            check_calibration(spec, Request(spec.calibrate, currency, market, place), findings)


def fit_rates(
    spec: HullWhiteSpec, currency: str, market: Market, place: Locator, findings: Findings
) -> tuple[HullWhiteSpec, Columns | None]:
    """One currency's Hull-White model with nothing left to fit, and its rows of `calibration` if it had any."""
    fitted, table = spec, None
    if spec.calibrate is not None:
        from cva_cli.models.calibration.request import Request
        from cva_cli.models.calibration.verdict import judge_fit
        from cva_cli.models.hull_white.calibration import calibrate

        fitted, table = calibrate(spec, Request(spec.calibrate, currency, market, place), findings)
        judge_fit(spec, fitted, table, findings)
    return fitted.model_copy(update={"volatility": in_date_order(fitted.volatility, market), "calibrate": None}), table
