"""An entry under `curves` in the market file."""

import re
from collections.abc import Iterator
from datetime import date
from typing import Annotated, Literal, TypeAlias, cast

from pydantic import Field

from cva_cli.inputs.schemas.containers import Spec, mapping, nested
from cva_cli.inputs.schemas.currencies import CURRENCY_CODE, PAIR
from cva_cli.inputs.schemas.limits import MAXIMUM_YEARS
from cva_cli.inputs.schemas.notation import Notation, read_date, tidy
from cva_cli.inputs.schemas.problems import Problem, fold, invalid, quote
from cva_cli.inputs.schemas.table_reference import or_table
from cva_cli.inputs.schemas.value_types import (
    FLAG,
    LAG,
    NAME,
    NORMAL_VOLATILITY,
    PILLAR,
    RATE,
    TENOR,
    ValueType,
    choice,
    number,
    price,
    tenor,
)
from cva_cli.inputs.schemas.values import Pillar, Tenor

Interpolation: TypeAlias = Literal["log_linear", "linear_zero", "cubic_zero", "monotone_convex"]
Night: TypeAlias = Literal["ON", "TN", "SN"]  # one business day from today, from tomorrow or from spot
DatedPeriod: TypeAlias = date | tuple[date, date]  # its start, or both its ends
FraPeriod: TypeAlias = tuple[int, int] | DatedPeriod  # the former in months from spot

_NIGHTS = {"on": "ON", "overnight": "ON", "tn": "TN", "tomnext": "TN", "sn": "SN", "spotnext": "SN"}
_FRA_MONTHS = re.compile(r"([0-9]{1,4})m? ?x ?([0-9]{1,4})m?")
_TWO_DATES = re.compile(r"(.{6,20}?)(?: ?x ?| to )(.{6,20})")


def _night(value: object) -> Night | None:
    return cast(Night | None, _NIGHTS.get(fold(str(value)).replace("/", "")))


def _or_night(kind: ValueType) -> ValueType:
    return ValueType(lambda value, notation: _night(value) or kind.read(value, notation), NAME.schema)


def _as_text(value: object) -> str:
    return "x".join(map(str, value)) if isinstance(value, tuple) else tidy(str(value))


def _read_dated(
    value: object, notation: Notation, cure: str = "Write the date on which its period starts"
) -> DatedPeriod:
    """The start of a period, or both its ends, as in 2026-12-16 to 2027-03-17."""
    if not (match := _TWO_DATES.fullmatch(_as_text(value))):
        return read_date(value, notation, cure)
    start, end = (read_date(written, notation, cure) for written in match.groups())
    if end <= start:
        raise invalid(f"the end, {end}, is not after the start, {start}", "Correct one of them")
    return start, end


def _read_fra(value: object, notation: Notation) -> FraPeriod:
    """The months to the start and to the end of an FRA such as 3x9, or else its dates."""
    cure = "Write an FRA's start and its later end in months, as in 1x7, or the date on which it starts"
    if not (match := _FRA_MONTHS.fullmatch(_as_text(value))):
        return _read_dated(value, notation, cure)
    if not int(match[1]) < int(match[2]) <= 12 * MAXIMUM_YEARS:
        raise invalid(f"{quote(value)} is not an FRA period", cure)
    return int(match[1]), int(match[2])


def _read_any_key(value: object, notation: Notation) -> str:
    """The key of any kind of quote, as YAML would have it. Only its table knows how a date there is written."""
    if _night(value) or _FRA_MONTHS.fullmatch(_as_text(value)):
        return str(NAME.read(value, notation))
    if _TWO_DATES.fullmatch(_as_text(value)):
        return _as_text(_read_dated(value, notation))
    return str(PILLAR.read(value, notation))


QUOTE_KEY = ValueType(_read_any_key, NAME.schema)
DISCOUNT_FACTOR = number(0, 5, bare=5, exclude=(0,))
FUTURES_PRICE = price(30, 110, "Write the price, such as 97.8 for a rate of 2.2%")
FORWARD_POINTS = price(-1e9, 1e9, "Write the forward points, such as 18.5")


def _quotes(keys: ValueType, values: ValueType = RATE) -> ValueType:
    return mapping(keys, values, empty=True)


class QuotesSpec(Spec):
    """The quotes from which a curve is bootstrapped."""

    deposits: Annotated[dict[Tenor | Night, float], _quotes(_or_night(TENOR))] = Field(default_factory=dict)
    fras: Annotated[dict[FraPeriod, float], _quotes(ValueType(_read_fra, NAME.schema))] = Field(default_factory=dict)
    futures: Annotated[dict[DatedPeriod, float], _quotes(ValueType(_read_dated, NAME.schema), FUTURES_PRICE)] = Field(
        default_factory=dict
    )
    swaps: Annotated[dict[Tenor | Night, float], _quotes(_or_night(TENOR))] = Field(default_factory=dict)
    basis_swaps: Annotated[dict[Tenor, float], _quotes(TENOR)] = Field(default_factory=dict)
    fx_forwards: Annotated[dict[Pillar | Night, float], _quotes(_or_night(PILLAR), FORWARD_POINTS)] = Field(
        default_factory=dict
    )

    @property
    def kinds(self) -> set[str]:
        """The keys that hold some quote."""
        return {kind for kind, quotes in self if quotes}

    def conflicts(self) -> Iterator[Problem]:
        if not self.kinds:
            yield Problem("there are no quotes", f"Give some of {', '.join(QuotesSpec.model_fields)}")


class ConvexitySpec(Spec):
    """The Hull-White model that gives the excess of a futures rate over its forward rate."""

    volatility: Annotated[float, NORMAL_VOLATILITY]
    mean_reversion: Annotated[float, number(0, 1, bare=1)] = 0.0


class BasisSwapSpec(Spec):
    """The terms of a curve's basis swaps. Each name is that of an index."""

    against: Annotated[str, NAME]
    index: Annotated[str | None, NAME] = None  # of the leg in the curve's currency, if the curve has no index
    spread_on: Annotated[str | None, NAME] = None
    fx_reset: Annotated[str | None, NAME] = None
    frequency: Annotated[Tenor | None, tenor(years=1)] = None  # of an overnight leg


# A key of a curve, and the kinds of quote that it concerns.
_SETTINGS = {
    "end_of_month": ("deposits", "fras", "swaps", "basis_swaps"),
    "payment_lag": ("swaps", "basis_swaps"),
    "convexity": ("futures",),
    "basis_swap": ("basis_swaps",),
    "pair": ("fx_forwards",),
    "pip": ("fx_forwards",),
}


class CurveSpec(Spec):
    """An entry under `curves`."""

    zero_rates: Annotated[dict[Pillar, float] | None, or_table(mapping(PILLAR, RATE))] = None
    discount_factors: Annotated[dict[Pillar, float] | None, or_table(mapping(PILLAR, DISCOUNT_FACTOR))] = None
    quotes: Annotated[QuotesSpec | None, or_table(nested(QuotesSpec))] = None
    interpolation: Annotated[Interpolation, choice(Interpolation)] = "log_linear"
    currency: Annotated[str | None, CURRENCY_CODE] = None  # of a curve that only discounts, and so has no index
    end_of_month: Annotated[bool, FLAG] = False
    payment_lag: Annotated[int, LAG] = 0
    convexity: Annotated[ConvexitySpec | None, nested(ConvexitySpec)] = None
    basis_swap: Annotated[BasisSwapSpec | None, nested(BasisSwapSpec)] = None
    pair: Annotated[str | None, PAIR] = None
    pip: Annotated[float | None, number(0, 1000, exclude=(0,))] = None

    @property
    def kinds(self) -> set[str]:
        """The kinds of quote that it has."""
        return self.quotes.kinds if self.quotes else set()

    def conflicts(self) -> Iterator[Problem]:
        yield from self.exactly_one("zero_rates", "discount_factors", "quotes")
        for key, kinds in _SETTINGS.items():
            if getattr(self, key) and not self.kinds.intersection(kinds):
                yield Problem(f"{key} is given, but quotes has no {' or '.join(kinds)}", "Remove it", (key,))
        if "basis_swaps" in self.kinds and self.basis_swap is None:
            yield Problem("basis_swap is missing", "Add it, with the other leg's index, as in {against: EURIBOR-6M}")
        if "fx_forwards" in self.kinds and self.pair is None:
            yield Problem("pair is missing", "Add the pair that the forward points are quoted for, such as EURUSD")
