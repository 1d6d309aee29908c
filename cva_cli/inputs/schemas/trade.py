"""A trade, and how each of its fields is written."""

import re
from dataclasses import dataclass
from datetime import date
from typing import Literal, TypeAlias

from cva_cli.base.errors import Place
from cva_cli.inputs.schemas.containers import either, is_mapping, mapping, one_or_list
from cva_cli.inputs.schemas.notation import Notation
from cva_cli.inputs.schemas.problems import fold, invalid, quote
from cva_cli.inputs.schemas.value_types import (
    DATE,
    DAY_COUNT,
    FLAG,
    LAG,
    NAME,
    PILLAR,
    RATE,
    TENOR,
    ValueType,
    choice,
    number,
)
from cva_cli.inputs.schemas.values import DayCount, Pillar, Roll, Stub, Tenor

TradeType: TypeAlias = Literal["swap", "swaption", "cap", "floor"]
Side: TypeAlias = Literal["payer", "receiver"]
Position: TypeAlias = Literal["long", "short"]
Settlement: TypeAlias = Literal["physical", "cash"]


@dataclass(slots=True)
class TradeSpec:
    """One record for every type of trade. None stands for the index's own convention.

    Trades are checked by column and not one by one, which is why this is not a pydantic model.
    """

    id: str
    type: TradeType
    counterparty: str
    netting_set: str  # the id, for a trade outside any set
    notional: float | dict[date, float]
    end: Pillar
    index: str
    side: Side | None = None
    start: date | None = None  # None: spot
    fixed_rate: float | Literal["par"] | None = None
    strike: float | Literal["par"] | None = None
    spread: float = 0.0
    fixed_frequency: Tenor | None = None
    fixed_day_count: DayCount | None = None
    float_frequency: Tenor | None = None
    roll: Roll = "modified_following"
    stub: Stub = "short_front"
    end_of_month: bool = False
    payment_lag: int = 0
    fixing_lag: int | None = None
    position: Position = "long"
    exercise: tuple[date, ...] = ()  # in order
    settlement: Settlement = "physical"
    standalone: bool = False  # it named no netting set
    file: str = ""
    line: int | None = None

    @property
    def place(self) -> Place:
        return Place(self.file, self.line, f"trade {self.id}")


_LARGEST_NOTIONAL = 1e18
_CONSTANT = number(0, _LARGEST_NOTIONAL, exclude=(0,))
_NOTIONAL = either(is_mapping, mapping(DATE, number(0, _LARGEST_NOTIONAL)), _CONSTANT)
_DATES = one_or_list(DATE, distinct=True)


def _items(cell: str, otherwise: str) -> list[str]:
    """The parts of a cell that holds a list. A comma can be part of a number or a date, so it is the last resort."""
    text = cell.strip("[]{}")
    parts = re.split(r"[;|\n]" if re.search(r"[;|\n]", text) else otherwise, text)
    return [item for part in parts if (item := part.strip().strip("'\""))]


def _read_notional(value: object, notation: Notation) -> object:
    if isinstance(value, str) and (":" in value or "=" in value):
        steps = [re.split("[:=]", item) for item in _items(value, r",\s|,(?=[0-9]{4}-)")]
        if any(len(step) != 2 for step in steps) or len({step[0] for step in steps}) < len(steps):
            cure = "Give each date once, as in 2027-09-01: 30000000; 2030-09-01: 20000000"
            raise invalid(f"{quote(value)} is not a list of steps", cure)
        value = {day.strip("'\" "): amount for day, amount in steps}
    notional = _NOTIONAL.read(value, notation)
    if isinstance(notional, dict) and not any(notional.values()):
        raise invalid("every step is zero", "Give a notional above zero")
    return notional


def _read_exercise(value: object, notation: Notation) -> tuple[date, ...]:
    if isinstance(value, str):
        value = _items(value, r"(?<![A-Za-z] [0-9])(?<![A-Za-z] [0-9]{2}),|\s+(?=[0-9]{4}-)")
    return tuple(sorted(_DATES.read(value, notation)))


def _or_word(word: str, meaning: object, kind: ValueType) -> ValueType:
    special = ValueType(lambda *_: meaning, choice(Literal[word]).schema)
    return either(lambda value: isinstance(value, str) and fold(value) == word, special, kind)


FIELDS = {
    "id": NAME,
    "type": choice(TradeType),
    "counterparty": NAME,
    "netting_set": NAME,
    "notional": ValueType(_read_notional, lambda: {"anyOf": [_NOTIONAL.schema(), {"type": "string"}]}),
    "end": PILLAR,
    "index": NAME,
    "side": choice(Side),
    "start": _or_word("spot", None, DATE),
    "fixed_rate": _or_word("par", "par", RATE),
    "strike": _or_word("par", "par", RATE),
    "spread": RATE,
    "fixed_frequency": TENOR,
    "fixed_day_count": DAY_COUNT,
    "float_frequency": TENOR,
    "roll": choice(Roll),
    "stub": choice(Stub),
    "end_of_month": FLAG,
    "payment_lag": LAG,
    "fixing_lag": LAG,
    "position": choice(Position),
    "exercise": ValueType(_read_exercise, _DATES.schema),
    "settlement": choice(Settlement),
}

REQUIRED = ("id", "type", "counterparty", "notional", "end", "index")

_SWAPS, _STRIPS = ("swap", "swaption"), ("cap", "floor")

# The fields that only some types take: those types, and whether they must give it.
TAKEN_BY: dict[str, tuple[tuple[str, ...], bool]] = {
    "side": (_SWAPS, True),
    "fixed_rate": (_SWAPS, True),
    "fixed_frequency": (_SWAPS, False),
    "fixed_day_count": (_SWAPS, False),
    "strike": (_STRIPS, True),
    "position": (("swaption", *_STRIPS), False),
    "exercise": (("swaption",), True),
    "settlement": (("swaption",), False),
}
