"""The model `hull_white_cir`: Hull-White whose variance is itself random."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cva_cli.base.errors import Findings, Place
from cva_cli.inputs.schemas.model import HullWhiteCirSpec
from cva_cli.market.dates.pillars import Locator
from cva_cli.market.market import Market
from cva_cli.market.rates.curve import Curve
from cva_cli.models.calibration.request import Request
from cva_cli.models.calibration.verdict import judge_fit
from cva_cli.models.definition import Fit, ModelDefinition, VolatilityShift
from cva_cli.models.dynamics import Dynamics
from cva_cli.models.hull_white.assembly import hull_white_cir
from cva_cli.models.hull_white.cir_calibration import calibrate, check_calibration
from cva_cli.models.hull_white.known_options import cir_swaptions
from cva_cli.models.hull_white.parameters import HullWhiteCir
from cva_cli.models.hull_white.recalibration import refit_hull_white_cir
from cva_cli.models.hull_white.short_rate_paths import ShortRateDynamics
from cva_cli.models.known_prices import KnownOption


class HullWhiteCirDefinition(ModelDefinition[HullWhiteCirSpec, HullWhiteCir]):
    """Hull-White with a square-root variance (Cox, Ingersoll and Ross, 1985) that is independent of rates."""

    spec_type = HullWhiteCirSpec
    model_type = HullWhiteCir
    has_exact_options = False
    has_short_rate_variance = True
    calibration_example = "calibrate: {to: swaptions} to the model"

    def check(self, spec: HullWhiteCirSpec, market: Market, horizon: int, place: Locator, findings: Findings) -> None:
        if spec.calibrate is not None:
            with findings.recording():
                check_calibration(spec, Request(spec.calibrate, market.currency, market, place), findings)

    def calibrates(self, spec: HullWhiteCirSpec) -> bool:
        return spec.calibrate is not None

    def fit(self, spec: HullWhiteCirSpec, market: Market, place: Locator, findings: Findings) -> Fit:
        if spec.calibrate is None:
            return Fit(spec, None)
        fitted, table = calibrate(spec, Request(spec.calibrate, market.currency, market, place), findings)
        judge_fit(spec, fitted, table, findings)
        return Fit(fitted.model_copy(update={"calibrate": None}), table)

    def recalibration(
        self, spec: HullWhiteCirSpec, market: Market, place: Locator
    ) -> Callable[[Market], HullWhiteCirSpec]:
        assert spec.calibrate is not None
        return refit_hull_white_cir(spec, Request(spec.calibrate, market.currency, market, place))

    def build(self, spec: HullWhiteCirSpec, market: Market, horizon: int, place: Place) -> HullWhiteCir:
        return hull_white_cir(spec)

    def dynamics(self, model: HullWhiteCir, horizon: int) -> Dynamics:
        return ShortRateDynamics(model, horizon)

    def shifted(self, model: HullWhiteCir, shift: VolatilityShift, place: Place) -> HullWhiteCir:
        """The volatilities that move are the square roots of `initial` and `long_run`."""
        initial, long_run = (shift.applied(np.sqrt([model.initial, model.long_run]), place) ** 2).tolist()
        return replace(model, initial=initial, long_run=long_run)

    def known_options(self, model: HullWhiteCir, curve: Curve, last_day: int) -> list[KnownOption]:
        return cir_swaptions(model, curve, last_day)
