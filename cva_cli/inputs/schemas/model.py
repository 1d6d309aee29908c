"""The `model` mapping of the run file."""

import math
from collections.abc import Iterator
from typing import Annotated, Literal, TypeAlias, get_args

from pydantic import Field

from cva_cli.inputs.schemas.containers import Spec, either, is_mapping, listing, mapping, nested, one_or_list, tagged
from cva_cli.inputs.schemas.currencies import CURRENCY, PAIR, known_pair
from cva_cli.inputs.schemas.notation import Notation
from cva_cli.inputs.schemas.problems import Problem, invalid
from cva_cli.inputs.schemas.value_types import (
    ABOVE_ONE,
    CORRELATION,
    FLAG,
    NAME,
    NORMAL_VOLATILITY,
    PILLAR,
    TENOR,
    ValueType,
    choice,
    integer,
    number,
)
from cva_cli.inputs.schemas.values import Pillar, Tenor
from cva_cli.inputs.schemas.volatilities import FX_VOLATILITY

Target: TypeAlias = Literal["swaptions", "caps"]
Objective: TypeAlias = Literal["volatility", "price"]
PricingMethod: TypeAlias = Literal["formula", "tree"]

_MEAN_REVERSION = number(-1, 10, bare=math.inf)
_VARIANCE = number(0, 1)
_ABCD_TERM = number(-20, 20, bare=math.inf)
SPEED = number(0, 100, bare=math.inf)


class CalibrateSpec(Spec):
    """The quotes that a model of rates is fitted to, and how."""

    to: Annotated[Target, choice(Target)]
    objective: Annotated[Objective, choice(Objective)] = "volatility"
    pricer: Annotated[PricingMethod, choice(PricingMethod)] = "formula"
    index: Annotated[str | None, NAME] = None
    expiries: Annotated[list[Tenor] | None, one_or_list(TENOR, distinct=True)] = None
    tenors: Annotated[list[Tenor] | None, one_or_list(TENOR, distinct=True)] = None
    coterminal: Annotated[Tenor | None, TENOR] = None
    piecewise: Annotated[bool, FLAG] = False  # of Hull-White's volatility, with a piece for each cap


def _unfilled(
    calibrate: CalibrateSpec | None, targets: list[Target], parameters: dict[str, object]
) -> Iterator[Problem]:
    """Parameters may be left out only for a calibration to fill, and that must be to one of the `targets`."""
    if calibrate is None:
        for name, value in parameters.items():
            if value is None:
                yield Problem(f"{name} is missing", f"Add it, or fit it with calibrate: {{to: {targets[0]}}}")
    elif calibrate.to not in targets:
        yield Problem(f"this model is not fitted to {calibrate.to}", f"Write to: {targets[0]}", ("calibrate", "to"))


def _piecewise(volatility: ValueType) -> ValueType:
    """One volatility, or a mapping in which each holds up to its pillar."""
    return either(is_mapping, mapping(PILLAR, volatility), volatility)


class HullWhiteSpec(Spec):
    """Hull-White, with a constant or piecewise volatility."""

    type: Annotated[Literal["hull_white"], choice(Literal["hull_white"])] = "hull_white"
    mean_reversion: Annotated[float | None, _MEAN_REVERSION] = None
    volatility: Annotated[float | dict[Pillar, float] | None, _piecewise(NORMAL_VOLATILITY)] = None
    calibrate: Annotated[CalibrateSpec | None, nested(CalibrateSpec)] = None

    def conflicts(self) -> Iterator[Problem]:
        parameters: dict[str, object] = {"mean_reversion": self.mean_reversion, "volatility": self.volatility}
        return _unfilled(self.calibrate, ["swaptions", "caps"], parameters)


class VarianceSpec(Spec):
    """The square-root process of the short rate's variance."""

    initial: Annotated[float | None, _VARIANCE] = None
    long_run: Annotated[float | None, _VARIANCE] = None
    reversion: Annotated[float, SPEED]
    volatility: Annotated[float, number(0, 10, bare=ABOVE_ONE)]


class HullWhiteCirSpec(Spec):
    """Hull-White with a random variance."""

    type: Annotated[Literal["hull_white_cir"], choice(Literal["hull_white_cir"])] = "hull_white_cir"
    mean_reversion: Annotated[float | None, _MEAN_REVERSION] = None
    variance: Annotated[VarianceSpec, nested(VarianceSpec)]
    calibrate: Annotated[CalibrateSpec | None, nested(CalibrateSpec)] = None

    def conflicts(self) -> Iterator[Problem]:
        levels: dict[str, object] = {"variance.initial": self.variance.initial}
        levels |= {"variance.long_run": self.variance.long_run, "mean_reversion": self.mean_reversion}
        return _unfilled(self.calibrate, ["swaptions"], levels)


class AbcdSpec(Spec):
    """The volatility (a + b u) exp(-c u) + d of a forward that fixes in u years."""

    a: Annotated[float, _ABCD_TERM]
    b: Annotated[float, _ABCD_TERM]
    c: Annotated[float, SPEED]
    d: Annotated[float, number(0, 20, bare=5)]


class MarketModelSpec(Spec):
    """The LIBOR market model on one index's forward rates."""

    type: Annotated[Literal["lmm"], choice(Literal["lmm"])] = "lmm"
    index: Annotated[str, NAME]
    volatility: Annotated[AbcdSpec | None, nested(AbcdSpec)] = None
    scales: Annotated[dict[Pillar, float] | None, mapping(PILLAR, number(0, 100))] = None
    correlation_decay: Annotated[float, SPEED]
    factors: Annotated[int | None, integer(1, 1200)] = None
    displacement: Annotated[float, number(0, 10, bare=1)] = 0.0
    calibrate: Annotated[CalibrateSpec | None, nested(CalibrateSpec)] = None

    def conflicts(self) -> Iterator[Problem]:
        return _unfilled(self.calibrate, ["caps"], {"volatility": self.volatility})


class FxCalibrateSpec(Spec):
    """The quotes that a pair's volatility is fitted to."""

    to: Annotated[Literal["fx_options"], choice(Literal["fx_options"])]
    expiries: Annotated[list[Pillar] | None, one_or_list(PILLAR, distinct=True)] = None


class FxSpec(Spec):
    """The lognormal volatility of one pair's spot rate."""

    volatility: Annotated[float | dict[Pillar, float] | None, _piecewise(FX_VOLATILITY)] = None
    calibrate: Annotated[FxCalibrateSpec | None, nested(FxCalibrateSpec)] = None

    def conflicts(self) -> Iterator[Problem]:
        if self.volatility is None and self.calibrate is None:
            yield Problem("volatility is missing", "Add it, or fit it with calibrate: {to: fx_options}")


def _read_correlation(value: object, notation: Notation) -> tuple[str, str, float]:
    """Two currencies or pairs, and their correlation."""
    if not isinstance(value, list | tuple) or len(value) != 3:
        cure = "Write two names and a number with a decimal point, as in [USD, EURUSD, -0.3]"
        raise invalid("a correlation is a list of three items", cure)
    first, second = (known_pair(name) or CURRENCY.read(name, notation) for name in value[:2])
    return first, second, CORRELATION.read(value[2], notation)


_CORRELATIONS = listing(
    ValueType(_read_correlation, lambda: {"type": "array", "minItems": 3, "maxItems": 3}), empty=True
)


class CrossCurrencySpec(Spec):
    """Hull-White for each currency, a volatility for each pair against the reporting currency, and correlations."""

    type: Annotated[Literal["cross_currency"], choice(Literal["cross_currency"])] = "cross_currency"
    rates: Annotated[dict[str, HullWhiteSpec], mapping(CURRENCY, nested(HullWhiteSpec))]
    fx: Annotated[dict[str, FxSpec], mapping(PAIR, nested(FxSpec), empty=True)] = Field(default_factory=dict)
    correlations: Annotated[list[tuple[str, str, float]], _CORRELATIONS] = Field(default_factory=list)


ModelSpec: TypeAlias = HullWhiteSpec | HullWhiteCirSpec | MarketModelSpec | CrossCurrencySpec
MODEL = tagged(*get_args(ModelSpec))
