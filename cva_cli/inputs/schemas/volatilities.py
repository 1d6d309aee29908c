"""The volatility quotes of the market file."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Annotated, Any, Literal, TypeAlias

from cva_cli.inputs.schemas.containers import Spec, by_name, mapping, nested
from cva_cli.inputs.schemas.currencies import PAIR
from cva_cli.inputs.schemas.market_words import VOLATILITY_TYPES
from cva_cli.inputs.schemas.notation import Notation
from cva_cli.inputs.schemas.problems import InvalidError, Problem
from cva_cli.inputs.schemas.table_reference import or_table, or_tables
from cva_cli.inputs.schemas.value_types import (
    LOGNORMAL_VOLATILITY,
    NAME,
    NORMAL_VOLATILITY,
    PILLAR,
    TENOR,
    ValueType,
    choice,
    number,
)
from cva_cli.inputs.schemas.values import Tenor

VolatilityType: TypeAlias = Literal["lognormal", "normal", "shifted_lognormal"]

_TYPE = choice(VolatilityType, VOLATILITY_TYPES)
FX_VOLATILITY = number(0, 5, bare=1)


class RateVolatilitiesSpec(Spec):
    """How the options on one index are quoted."""

    type: Annotated[VolatilityType, _TYPE]
    shift: Annotated[float | None, number(0, 1, bare=0.25)] = None

    def conflicts(self) -> Iterator[Problem]:
        if self.type == "shifted_lognormal" and self.shift is None:
            yield Problem("shift is missing", "Add the shift that the quotes are for, as in shift: 3%")
        elif self.type != "shifted_lognormal" and self.shift:
            cure = "Write type: shifted_lognormal if the quotes are for this shift, or else remove it"
            yield Problem(f"{self.type} quotes have no shift", cure, ("shift",))


class SwaptionVolatilitiesSpec(RateVolatilitiesSpec):
    """At-the-money swaption volatilities, by expiry and then by the swap's tenor."""

    quotes: Annotated[dict[Tenor, dict[Tenor, float]], or_table(mapping(TENOR, mapping(TENOR, LOGNORMAL_VOLATILITY)))]


class CapVolatilitiesSpec(RateVolatilitiesSpec):
    """Flat at-the-money cap volatilities, by maturity."""

    quotes: Annotated[dict[Tenor, float], or_table(mapping(TENOR, LOGNORMAL_VOLATILITY))]


def is_normal(entry: object) -> bool:
    """Whether an entry, as it is written, has the type `normal`."""
    with suppress(InvalidError):
        return isinstance(entry, dict) and _TYPE.read(entry.get("type"), Notation()) == "normal"
    return False


def _by_index(spec: type[Spec], normal_quotes: ValueType) -> ValueType:
    """A section of volatilities by index. Normal ones are held to their own, lower, bounds."""
    normal = mapping(NAME, normal_quotes)

    def read(value: Any, notation: Notation) -> Any:
        if is_normal(value) and "quotes" in value:
            normal.read({"quotes": value["quotes"]}, notation)
        return nested(spec).read(value, notation)

    return by_name(ValueType(read, nested(spec).schema))


SWAPTION_VOLATILITIES = _by_index(SwaptionVolatilitiesSpec, mapping(TENOR, mapping(TENOR, NORMAL_VOLATILITY)))
CAP_VOLATILITIES = _by_index(CapVolatilitiesSpec, mapping(TENOR, NORMAL_VOLATILITY))
FX_VOLATILITIES = or_tables(mapping(PAIR, or_table(mapping(PILLAR, FX_VOLATILITY)), empty=True))
