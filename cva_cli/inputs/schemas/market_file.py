"""The market file."""

from collections.abc import Iterator
from datetime import date
from typing import Annotated, Literal, TypeAlias

from pydantic import Field

from cva_cli.inputs.schemas.containers import Spec, by_name, either, is_mapping, listing, mapping, nested
from cva_cli.inputs.schemas.currencies import CURRENCY, FX_RATE, PAIR, known_pair
from cva_cli.inputs.schemas.curves import CurveSpec
from cva_cli.inputs.schemas.funding import FundingSpec
from cva_cli.inputs.schemas.notation import Notation
from cva_cli.inputs.schemas.problems import InvalidError, Problem, fold
from cva_cli.inputs.schemas.table_reference import or_labelled_cell, or_table, or_tables
from cva_cli.inputs.schemas.value_types import (
    ABOVE_ONE,
    DATE,
    DAY_COUNT,
    FRACTION,
    LAG,
    NAME,
    PILLAR,
    RATE,
    ValueType,
    choice,
    number,
    tenor,
)
from cva_cli.inputs.schemas.values import SCHEDULE_DAY_COUNTS, DayCount, Pillar, Tenor
from cva_cli.inputs.schemas.volatilities import (
    CAP_VOLATILITIES,
    FX_VOLATILITIES,
    SWAPTION_VOLATILITIES,
    CapVolatilitiesSpec,
    SwaptionVolatilitiesSpec,
)

CdsDates: TypeAlias = Literal["from_today", "standard"]


SURVIVAL = number(0, 1, bare=ABOVE_ONE, exclude=(0,))
HAZARD_RATE = number(0, 100, bare=1)
CDS_SPREAD = number(0, 100, bare=1)
UPFRONT = number(-1, 1, bare=1, exclude=(-1, 1))
_HAZARD_RATES = or_table(either(is_mapping, mapping(PILLAR, HAZARD_RATE), HAZARD_RATE))


class CreditSpec(Spec):
    """An entry under `credit`."""

    recovery: Annotated[float, FRACTION]
    cds: Annotated[dict[Pillar, float] | None, or_table(mapping(PILLAR, CDS_SPREAD))] = None
    upfronts: Annotated[dict[Pillar, float] | None, or_table(mapping(PILLAR, UPFRONT))] = None
    coupon: Annotated[float | None, CDS_SPREAD] = None  # the running premium that goes with the upfronts
    hazard_rate: Annotated[float | dict[Pillar, float] | None, _HAZARD_RATES] = None
    survival: Annotated[dict[Pillar, float] | None, or_table(mapping(PILLAR, SURVIVAL))] = None

    def conflicts(self) -> Iterator[Problem]:
        yield from self.exactly_one("cds", "upfronts", "hazard_rate", "survival")
        if self.upfronts is not None and self.coupon is None:
            yield Problem("coupon is missing", "Add the running premium that the upfronts go with, such as 500bp")
        if self.upfronts is None and self.coupon is not None:
            yield Problem("coupon is given without upfronts", "Remove it: cds holds par spreads", ("coupon",))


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
        for key in "day_count", "fixed_day_count":
            if getattr(self, key) in SCHEDULE_DAY_COUNTS:
                cause = f"{getattr(self, key)} is only for the fixed legs of trades"
                yield Problem(cause, "Give it on each trade, and here the day count of the quotes", (key,))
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


_FIXINGS = or_tables(ValueType(_read_fixings, by_name(_AS_WRITTEN).schema))


class MarketSpec(Spec):
    """The whole market file."""

    valuation_date: Annotated[date, or_labelled_cell(DATE)]
    curves: Annotated[dict[str, CurveSpec], or_tables(by_name(nested(CurveSpec)))]
    discounting: Annotated[dict[str, str], mapping(CURRENCY, NAME)]
    fx: Annotated[dict[str, float], or_table(mapping(PAIR, FX_RATE, empty=True))] = Field(default_factory=dict)
    fixings: Annotated[dict[str, dict[date, float]], _FIXINGS] = Field(default_factory=dict)
    cds_dates: Annotated[CdsDates, choice(CdsDates)] = "from_today"
    credit: Annotated[dict[str, CreditSpec], or_tables(by_name(nested(CreditSpec)))] = Field(default_factory=dict)
    swaption_volatilities: Annotated[dict[str, SwaptionVolatilitiesSpec], SWAPTION_VOLATILITIES] = Field(
        default_factory=dict
    )
    cap_volatilities: Annotated[dict[str, CapVolatilitiesSpec], CAP_VOLATILITIES] = Field(default_factory=dict)
    fx_volatilities: Annotated[dict[str, dict[Pillar, float]], FX_VOLATILITIES] = Field(default_factory=dict)
    funding: Annotated[FundingSpec | None, nested(FundingSpec)] = None
    indices: Annotated[dict[str, IndexSpec], by_name(nested(IndexSpec))] = Field(default_factory=dict)
    holidays: Annotated[dict[str, list[date]], by_name(listing(DATE, empty=True))] = Field(default_factory=dict)
