"""The `model` mapping of the run file."""

import math
from collections.abc import Iterator
from typing import Annotated, Literal, TypeAlias

from cva_cli.inputs.schemas.containers import Spec, either, is_mapping, mapping, nested, one_or_list, tagged
from cva_cli.inputs.schemas.problems import Problem
from cva_cli.inputs.schemas.value_types import (
    ABOVE_ONE,
    NAME,
    NORMAL_VOLATILITY,
    PILLAR,
    TENOR,
    choice,
    integer,
    number,
)
from cva_cli.inputs.schemas.values import Pillar, Tenor

Target: TypeAlias = Literal["swaptions", "caps"]
Objective: TypeAlias = Literal["volatility", "price"]
PricingMethod: TypeAlias = Literal["formula", "tree"]

_MEAN_REVERSION = number(-1, 10, bare=math.inf)
_VARIANCE = number(0, 1)
_ABCD_TERM = number(-20, 20, bare=math.inf)
SPEED = number(0, 100, bare=math.inf)


class CalibrateSpec(Spec):
    to: Annotated[Target, choice(Target)]
    objective: Annotated[Objective, choice(Objective)] = "volatility"
    pricer: Annotated[PricingMethod, choice(PricingMethod)] = "formula"
    index: Annotated[str | None, NAME] = None
    expiries: Annotated[list[Tenor] | None, one_or_list(TENOR, distinct=True)] = None
    tenors: Annotated[list[Tenor] | None, one_or_list(TENOR, distinct=True)] = None
    coterminal: Annotated[Tenor | None, TENOR] = None


def _unfilled(calibrate: CalibrateSpec | None, target: Target, parameters: dict[str, object]) -> Iterator[Problem]:
    """Parameters may be left out only for a calibration to fill."""
    if calibrate is None:
        for name, value in parameters.items():
            if value is None:
                yield Problem(f"{name} is missing", f"Add it, or fit it with calibrate: {{to: {target}}}")
    elif calibrate.to != target:
        yield Problem(f"this model is not fitted to {calibrate.to}", f"Write to: {target}", ("calibrate", "to"))


class HullWhiteSpec(Spec):
    type: Annotated[Literal["hull_white"], choice(Literal["hull_white"])] = "hull_white"
    mean_reversion: Annotated[float | None, _MEAN_REVERSION] = None
    volatility: Annotated[
        float | dict[Pillar, float] | None, either(is_mapping, mapping(PILLAR, NORMAL_VOLATILITY), NORMAL_VOLATILITY)
    ] = None
    calibrate: Annotated[CalibrateSpec | None, nested(CalibrateSpec)] = None

    def conflicts(self) -> Iterator[Problem]:
        parameters: dict[str, object] = {"mean_reversion": self.mean_reversion, "volatility": self.volatility}
        return _unfilled(self.calibrate, "swaptions", parameters)


class VarianceSpec(Spec):
    initial: Annotated[float | None, _VARIANCE] = None
    long_run: Annotated[float | None, _VARIANCE] = None
    reversion: Annotated[float, SPEED]
    volatility: Annotated[float, number(0, 10, bare=ABOVE_ONE)]


class HullWhiteCirSpec(Spec):
    type: Annotated[Literal["hull_white_cir"], choice(Literal["hull_white_cir"])] = "hull_white_cir"
    mean_reversion: Annotated[float | None, _MEAN_REVERSION] = None
    variance: Annotated[VarianceSpec, nested(VarianceSpec)]
    calibrate: Annotated[CalibrateSpec | None, nested(CalibrateSpec)] = None

    def conflicts(self) -> Iterator[Problem]:
        levels: dict[str, object] = {"variance.initial": self.variance.initial}
        levels |= {"variance.long_run": self.variance.long_run, "mean_reversion": self.mean_reversion}
        return _unfilled(self.calibrate, "swaptions", levels)


class AbcdSpec(Spec):
    a: Annotated[float, _ABCD_TERM]
    b: Annotated[float, _ABCD_TERM]
    c: Annotated[float, SPEED]
    d: Annotated[float, number(0, 20, bare=5)]


class MarketModelSpec(Spec):
    type: Annotated[Literal["lmm"], choice(Literal["lmm"])] = "lmm"
    index: Annotated[str, NAME]
    volatility: Annotated[AbcdSpec | None, nested(AbcdSpec)] = None
    scales: Annotated[dict[Pillar, float] | None, mapping(PILLAR, number(0, 100))] = None
    correlation_decay: Annotated[float, SPEED]
    factors: Annotated[int | None, integer(1, 1200)] = None
    displacement: Annotated[float, number(0, 10, bare=1)] = 0.0
    calibrate: Annotated[CalibrateSpec | None, nested(CalibrateSpec)] = None

    def conflicts(self) -> Iterator[Problem]:
        return _unfilled(self.calibrate, "caps", {"volatility": self.volatility})


ModelSpec: TypeAlias = HullWhiteSpec | HullWhiteCirSpec | MarketModelSpec
MODEL = tagged(HullWhiteSpec, HullWhiteCirSpec, MarketModelSpec)
