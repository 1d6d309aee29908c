"""The market file."""

import re
from collections.abc import Iterator
from datetime import date
from typing import Annotated, Literal, TypeAlias

from pydantic import Field

from cva_cli.inputs.schemas.containers import Spec, by_name, either, listing, mapping, nested
from cva_cli.inputs.schemas.currencies import CURRENCY, FX_RATE, PAIR, known_pair
from cva_cli.inputs.schemas.limits import MAXIMUM_YEARS
from cva_cli.inputs.schemas.notation import Notation, tidy
from cva_cli.inputs.schemas.problems import InvalidError, Problem, fold, invalid, quote
from cva_cli.inputs.schemas.table_reference import or_table
from cva_cli.inputs.schemas.value_types import (
    ABOVE_ONE,
    DATE,
    DAY_COUNT,
    FRACTION,
    LAG,
    NAME,
    PILLAR,
    RATE,
    TENOR,
    ValueType,
    choice,
    number,
    tenor,
)
from cva_cli.inputs.schemas.values import DayCount, Pillar, Tenor
from cva_cli.inputs.schemas.volatilities import (
    CAP_VOLATILITIES,
    FX_VOLATILITIES,
    SWAPTION_VOLATILITIES,
    CapVolatilitiesSpec,
    SwaptionVolatilitiesSpec,
)

Interpolation: TypeAlias = Literal["log_linear", "linear_zero", "cubic_zero", "monotone_convex"]


def _read_fra(value: object, _: Notation) -> tuple[int, int]:
    """The months to the start and to the end of an FRA such as 3x9."""
    text = "x".join(map(str, value)) if isinstance(value, tuple) else tidy(str(value))
    match = re.fullmatch(r"([0-9]{1,4})m? ?x ?([0-9]{1,4})m?", text)
    if not match or not int(match[1]) < int(match[2]) <= 12 * MAXIMUM_YEARS:
        raise invalid(f"{quote(value)} is not an FRA period", "Write its start and its later end in months, as in 1x7")
    return int(match[1]), int(match[2])


FRA = ValueType(_read_fra, NAME.schema)
DISCOUNT_FACTOR = number(0, 5, bare=5, exclude=(0,))
SURVIVAL = number(0, 1, bare=ABOVE_ONE, exclude=(0,))
HAZARD_RATE = number(0, 100, bare=1)
CDS_SPREAD = number(0, 100, bare=1)


class QuotesSpec(Spec):
    """The quotes from which a curve is bootstrapped."""

    deposits: Annotated[dict[Tenor, float], mapping(TENOR, RATE, empty=True)] = Field(default_factory=dict)
    fras: Annotated[dict[tuple[int, int], float], mapping(FRA, RATE, empty=True)] = Field(default_factory=dict)
    swaps: Annotated[dict[Tenor, float], mapping(TENOR, RATE, empty=True)] = Field(default_factory=dict)

    def conflicts(self) -> Iterator[Problem]:
        if not (self.deposits or self.fras or self.swaps):
            yield Problem("there are no quotes", "Give deposits, fras or swaps")


class CurveSpec(Spec):
    """An entry under `curves`."""

    zero_rates: Annotated[dict[Pillar, float] | None, or_table(mapping(PILLAR, RATE))] = None
    discount_factors: Annotated[dict[Pillar, float] | None, or_table(mapping(PILLAR, DISCOUNT_FACTOR))] = None
    quotes: Annotated[QuotesSpec | None, or_table(nested(QuotesSpec))] = None
    interpolation: Annotated[Interpolation, choice(Interpolation)] = "log_linear"
    currency: Annotated[str | None, CURRENCY] = None  # of a curve that only discounts, and so has no index

    def conflicts(self) -> Iterator[Problem]:
        return self.exactly_one("zero_rates", "discount_factors", "quotes")


class CreditSpec(Spec):
    """An entry under `credit`."""

    recovery: Annotated[float, FRACTION]
    cds: Annotated[dict[Pillar, float] | None, or_table(mapping(PILLAR, CDS_SPREAD))] = None
    hazard_rate: Annotated[float | None, HAZARD_RATE] = None
    survival: Annotated[dict[Pillar, float] | None, or_table(mapping(PILLAR, SURVIVAL))] = None

    def conflicts(self) -> Iterator[Problem]:
        return self.exactly_one("cds", "hazard_rate", "survival")


def _is_overnight(value: object) -> bool:
    return value is None or (isinstance(value, str) and fold(value) == "overnight")


_OVERNIGHT = ValueType(lambda *_: None, choice(Literal["overnight"]).schema)
_FREQUENCY = tenor(years=1)


class IndexSpec(Spec):
    """An entry under `indices`: a floating rate of the user's own."""

    currency: Annotated[str, CURRENCY]
    calendar: Annotated[str, NAME]
    day_count: Annotated[DayCount, DAY_COUNT]
    tenor: Annotated[Tenor | None, either(_is_overnight, _OVERNIGHT, _FREQUENCY)]  # None: overnight
    spot_lag: Annotated[int, LAG]
    fixing_lag: Annotated[int, LAG] = 0
    fixed_frequency: Annotated[Tenor, _FREQUENCY]
    fixed_day_count: Annotated[DayCount, DAY_COUNT]
    float_frequency: Annotated[Tenor | None, _FREQUENCY] = None

    def conflicts(self) -> Iterator[Problem]:
        if self.tenor is not None and "fixing_lag" not in self.model_fields_set:
            yield Problem("fixing_lag is missing", "Add it: a term rate fixes this many business days before it starts")


_RATE_HISTORY = or_table(mapping(DATE, RATE, empty=True))
_FX_HISTORY = or_table(mapping(DATE, FX_RATE, empty=True))
_AS_WRITTEN = ValueType(lambda value, _: value, lambda: {"anyOf": [_RATE_HISTORY.schema(), _FX_HISTORY.schema()]})


def _read_fixings(value: object, notation: Notation) -> dict[str, dict[date, float]]:
    """A history holds FX rates if its name is a currency pair, and interest rates if not."""
    histories, problems = by_name(_AS_WRITTEN).read(value, notation), []
    for name, written in histories.items():
        try:
            histories[name] = (_FX_HISTORY if known_pair(name) else _RATE_HISTORY).read(written, notation)
        except InvalidError as error:
            problems += error.under(name)
    if problems:
        raise InvalidError(problems)
    return dict(histories)


_FIXINGS = or_table(ValueType(_read_fixings, by_name(_AS_WRITTEN).schema))


class MarketSpec(Spec):
    """The whole market file."""

    valuation_date: Annotated[date, DATE]
    curves: Annotated[dict[str, CurveSpec], by_name(nested(CurveSpec))]
    discounting: Annotated[dict[str, str], mapping(CURRENCY, NAME)]
    fx: Annotated[dict[str, float], or_table(mapping(PAIR, FX_RATE, empty=True))] = Field(default_factory=dict)
    fixings: Annotated[dict[str, dict[date, float]], _FIXINGS] = Field(default_factory=dict)
    credit: Annotated[dict[str, CreditSpec], or_table(by_name(nested(CreditSpec)))] = Field(default_factory=dict)
    swaption_volatilities: Annotated[dict[str, SwaptionVolatilitiesSpec], SWAPTION_VOLATILITIES] = Field(
        default_factory=dict
    )
    cap_volatilities: Annotated[dict[str, CapVolatilitiesSpec], CAP_VOLATILITIES] = Field(default_factory=dict)
    fx_volatilities: Annotated[dict[str, dict[Pillar, float]], FX_VOLATILITIES] = Field(default_factory=dict)
    indices: Annotated[dict[str, IndexSpec], by_name(nested(IndexSpec))] = Field(default_factory=dict)
    holidays: Annotated[dict[str, list[date]], by_name(listing(DATE, empty=True))] = Field(default_factory=dict)
