"""The scenarios file."""

import math
import re
from collections.abc import Iterator
from typing import Annotated, Any, TypeAlias

from pydantic import Field

from cva_cli.inputs.schemas.containers import Spec, either, is_mapping, listing, mapping, nested
from cva_cli.inputs.schemas.currencies import CURRENCY, PAIR, known_pair
from cva_cli.inputs.schemas.notation import Notation
from cva_cli.inputs.schemas.problems import Problem, invalid
from cva_cli.inputs.schemas.value_types import NAME, PILLAR, ValueType, number
from cva_cli.inputs.schemas.values import Pillar

_SHIFT = number(-10, 10, bare=1)


class ShiftSpec(Spec):
    """A move of one kind of input: an amount to add, which may be by pillar, or a factor."""

    shift: Annotated[float | dict[Pillar, float] | None, either(is_mapping, mapping(PILLAR, _SHIFT), _SHIFT)] = None
    scale: Annotated[float | None, number(0, 100, bare=math.inf)] = None

    def conflicts(self) -> Iterator[Problem]:
        return self.exactly_one("shift", "scale")


class FxMoveSpec(Spec):
    """A factor on a currency's price in the reporting one, or on a pair's rate as it is written."""

    scale: Annotated[float, number(0, 100, bare=math.inf, exclude=(0,))]


def _read_fx_move(value: object, notation: Notation) -> Any:
    """A shift of 10% could add 0.1 to the rate or multiply it by 1.1, so only a scale is taken."""
    if not is_mapping(value) or (isinstance(value, dict) and "shift" in value):
        raise invalid("an FX rate moves by a scale", "Write {scale: 1.1} for a rise of 10%, or {scale: 0.9} for a fall")
    return nested(FxMoveSpec).read(value, notation)


def _is_currency(key: object) -> bool:
    return re.fullmatch("[A-Za-z]{3}", str(key).strip()) is not None


def _is_by_currency(value: object) -> bool:
    return isinstance(value, dict) and any(_is_currency(key) or known_pair(key) for key in value)


def _read_fx_moves(value: object, notation: Notation) -> Any:
    if isinstance(value, dict) and value.keys() & {"shift", "scale"}:
        raise invalid("no currency is named", "Write, for example, {USD: {scale: 1.1}} for a dollar that is 10% dearer")
    return _FX_MOVES.read(value, notation)


Moves: TypeAlias = ShiftSpec | dict[str, ShiftSpec] | None  # one for every currency, or one for each that is named

_CURRENCY_OR_PAIR = either(_is_currency, CURRENCY, PAIR)
_MOVE = nested(ShiftSpec)
_BY_CURRENCY = either(_is_by_currency, mapping(CURRENCY, _MOVE), _MOVE)
_BY_PAIR = either(_is_by_currency, mapping(_CURRENCY_OR_PAIR, _MOVE), _MOVE)
_FX_MOVES = mapping(_CURRENCY_OR_PAIR, ValueType(_read_fx_move, nested(FxMoveSpec).schema))


class ScenarioSpec(Spec):
    """One named set of moves."""

    name: Annotated[str, NAME]
    rates: Annotated[Moves, _BY_CURRENCY] = None
    credit_spreads: Annotated[ShiftSpec | None, _MOVE] = None
    volatility: Annotated[Moves, _BY_CURRENCY] = None
    fx: Annotated[dict[str, FxMoveSpec], ValueType(_read_fx_moves, _FX_MOVES.schema)] = Field(default_factory=dict)
    fx_volatility: Annotated[Moves, _BY_PAIR] = None
    funding_spreads: Annotated[ShiftSpec | None, _MOVE] = None

    def conflicts(self) -> Iterator[Problem]:
        for path, move in self.moves():
            if path[0] in ("volatility", "fx_volatility") and isinstance(move.shift, dict):
                yield Problem(f"{path[0]} does not shift by pillar", "Give one number", (*path, "shift"))

    def moves(self) -> Iterator[tuple[tuple[str, ...], ShiftSpec]]:
        """Every shift or scale but those of FX rates, with the keys that lead to it."""
        for key in "rates", "credit_spreads", "volatility", "fx_volatility", "funding_spreads":
            moves = getattr(self, key)
            if isinstance(moves, dict):
                yield from (((key, name), move) for name, move in moves.items())
            elif moves is not None:
                yield (key,), moves

    def rates_of(self, currency: str) -> ShiftSpec | None:
        """The move of a currency's curves."""
        return self.rates.get(currency) if isinstance(self.rates, dict) else self.rates


class ScenariosSpec(Spec):
    """The whole scenarios file."""

    scenarios: Annotated[list[ScenarioSpec], listing(nested(ScenarioSpec))]

    def conflicts(self) -> Iterator[Problem]:
        seen = set()
        for position, scenario in enumerate(self.scenarios):
            if scenario.name in seen:
                yield Problem("the name is repeated", "Give each scenario its own", ("scenarios", position))
            seen.add(scenario.name)
