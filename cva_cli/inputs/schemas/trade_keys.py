"""How each key of a trade or a leg is written, in YAML or in a table's cell."""

import re
from datetime import date
from typing import Annotated, Literal

from cva_cli.inputs.schemas import market_words
from cva_cli.inputs.schemas.containers import Spec, converted, either, is_mapping, listing, mapping, nested, one_or_list
from cva_cli.inputs.schemas.currencies import CURRENCY
from cva_cli.inputs.schemas.notation import Notation
from cva_cli.inputs.schemas.problems import InvalidError, fold, invalid, quote
from cva_cli.inputs.schemas.trade import Compounding, Exchange, Fee, LegSide, Position, Settlement, SwapSide, TradeType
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
    integer,
    number,
    tenor,
)
from cva_cli.inputs.schemas.values import Roll, Stub

_LARGEST_NOTIONAL = 1e18
_AMOUNT = number(0, _LARGEST_NOTIONAL, exclude=(0,))
_SIGNED_AMOUNT = number(-_LARGEST_NOTIONAL, _LARGEST_NOTIONAL)
_BETWEEN_STEPS = r",\s|,(?=[0-9]{4}-)"
_BETWEEN_DATES = r"(?<![A-Za-z] [0-9])(?<![A-Za-z] [0-9]{2}),|\s+(?=[0-9]{4}-)"


def _items(cell: str, otherwise: str) -> list[str]:
    """The parts of a cell that holds a list. A comma can be part of a number or a date, so it is the last resort."""
    text = cell.strip("[]{}")
    parts = re.split(r"[;|\n]" if re.search(r"[;|\n]", text) else otherwise, text)
    return [item for part in parts if (item := part.strip().strip("'\""))]


def _dated_items(cell: str) -> list[list[str]]:
    """The parts of a cell such as `2027-09-01: 5; 2030-09-01: 3`, each split at its colon."""
    return [[part.strip("'\" ") for part in re.split("[:=]", item)] for item in _items(cell, _BETWEEN_STEPS)]


def _steps(constant: ValueType, step: ValueType, example: str) -> ValueType:
    """One value, or values by date."""
    kind = either(is_mapping, mapping(DATE, step), constant)

    def read(value: object, notation: Notation) -> object:
        if isinstance(value, str) and (":" in value or "=" in value):
            items = _dated_items(value)
            if any(len(item) != 2 for item in items) or len({item[0] for item in items}) < len(items):
                raise invalid(f"{quote(value)} is not a list of steps", f"Give each date once, as in {example}")
            value = {item[0]: item[1] for item in items}
        return kind.read(value, notation)

    return ValueType(read, lambda: {"anyOf": [kind.schema(), {"type": "string"}]})


def _some_notional(notional: object) -> object:
    if isinstance(notional, dict) and not any(notional.values()):
        raise invalid("every step is zero", "Give a notional above zero")
    return notional


def _some_gearing(gearing: float) -> float:
    if not gearing:
        raise invalid("a gearing of 0 leaves nothing of the index", "Leave it blank for 1, or write a fixed_rate")
    return gearing


def _cell_list(item: ValueType, separator: str) -> ValueType:
    """One value or several different ones, as a sorted tuple."""
    kind = one_or_list(item, distinct=True)

    def read(value: object, notation: Notation) -> tuple[object, ...]:
        return tuple(sorted(kind.read(_items(value, separator) if isinstance(value, str) else value, notation)))

    return ValueType(read, kind.schema)


def _whole_schedule(dates: tuple[date, ...]) -> tuple[date, ...]:
    if len(dates) < 2:
        raise invalid("one date makes no period", "List the start, each date between, and the end")
    return dates


def _or_word(word: str, meaning: object, kind: ValueType) -> ValueType:
    """A value of `kind`, or one special word."""
    special = ValueType(lambda *_: meaning, choice(Literal[word]).schema)
    return either(lambda value: isinstance(value, str) and fold(value) == word, special, kind)


class FeeSpec(Spec):
    """One of a trade's `flows`, as YAML has it."""

    date: Annotated[date, DATE]
    amount: Annotated[float, _SIGNED_AMOUNT]
    currency: Annotated[str | None, CURRENCY] = None


_FEES = listing(converted(nested(FeeSpec), lambda fee: Fee(fee.date, fee.amount, fee.currency)), empty=True)


def _read_fees(value: object, notation: Notation) -> tuple[Fee, ...]:
    if not isinstance(value, str):
        return tuple(_FEES.read(value, notation))
    fees = []
    for item in _dated_items(value):
        if len(item) != 2:
            example = "2027-07-02: -450000; 2028-07-03: 1000 USD"
            raise invalid(f"{quote(value)} is not a list of flows", f"Write each date and amount, as in {example}")
        named = re.fullmatch(r"(.*[0-9])\s*([A-Za-z]{3})", item[1])
        amount, currency = (named[1], named[2].upper()) if named else (item[1], None)
        fees.append(Fee(DATE.read(item[0], notation), _SIGNED_AMOUNT.read(amount, notation), currency))
    return tuple(fees)


def _read_roll_day(value: object, notation: Notation) -> object:
    try:
        return _ROLL_DAY.read(value, notation)
    except InvalidError:
        cure = "Write 1 to 31, or imm for third Wednesdays"
        raise invalid(f"{quote(value)} is not a day of the month", cure) from None


def _read_frequency(value: object, notation: Notation) -> object:
    word = fold(value) if isinstance(value, str) else ""
    if word == "daily":
        cure = "Write how often the leg pays, such as 1Y, or 1BD if it does pay every day"
        raise invalid(f"{quote(value)} can mean how often the rate fixes, or how often it is paid", cure)
    return "once" if word in map(fold, market_words.ONCE) else TENOR.read(value, notation)


_ROLL_DAY = _or_word("imm", "imm", integer(1, 31))
_RATES = _steps(RATE, RATE, "2027-09-01: 2%; 2030-09-01: 3%")
_NOTIONALS = _steps(_AMOUNT, number(0, _LARGEST_NOTIONAL), "2027-09-01: 30000000; 2030-09-01: 20000000")
_FREQUENCY = ValueType(_read_frequency, TENOR.schema)
_DATES = _cell_list(DATE, _BETWEEN_DATES)
_NAMES = _cell_list(NAME, "[,+]")

LEG_FIELDS = {
    "side": choice(LegSide, market_words.LEG_SIDES),
    "notional": converted(_NOTIONALS, _some_notional),
    "start": _or_word("spot", None, DATE),
    "end": PILLAR,
    "index": NAME,
    "fixed_rate": _or_word("par", "par", _RATES),
    "spread": _or_word("par", "par", _RATES),
    "gearing": converted(number(-100, 100, bare=20), _some_gearing),
    "cap": _RATES,
    "floor": _RATES,
    "currency": CURRENCY,
    "calendar": _NAMES,
    "frequency": _FREQUENCY,
    "fixed_frequency": _FREQUENCY,
    "float_frequency": _FREQUENCY,
    "reset_frequency": tenor(years=1),
    "day_count": DAY_COUNT,
    "fixed_day_count": DAY_COUNT,
    "compounding": choice(Compounding, {"simple": "none"}),
    "roll": choice(Roll, market_words.ROLLS),
    "stub": choice(Stub, market_words.STUBS),
    "end_of_month": FLAG,
    "roll_day": ValueType(_read_roll_day, _ROLL_DAY.schema),
    "first_regular": DATE,
    "last_regular": DATE,
    "dates": converted(_DATES, _whole_schedule),
    "payment_lag": LAG,
    "payment_roll": choice(Roll, market_words.ROLLS),
    "fixing_lag": LAG,
    "stub_indices": _NAMES,
    "lookback": LAG,
    "observation_shift": FLAG,
    "lockout": LAG,
    "averaging": FLAG,
    "exchange": choice(Exchange),
    "fx_reset": FLAG,
}

# A trade's keys, apart from `legs`.
FIELDS = {
    "id": NAME,
    "type": choice(TradeType, market_words.TRADE_TYPES),
    "counterparty": NAME,
    "netting_set": NAME,
    **LEG_FIELDS,
    "side": choice(SwapSide, market_words.SWAP_SIDES),
    "strike": _or_word("par", "par", _RATES),
    "first_caplet": FLAG,
    "position": choice(Position, market_words.POSITIONS),
    "exercise": _DATES,
    "settlement": choice(Settlement, market_words.SETTLEMENTS),
    "flows": ValueType(_read_fees, lambda: {"anyOf": [_FEES.schema(), {"type": "string"}]}),
    "break_date": DATE,
    "buy_currency": CURRENCY,
    "buy_amount": _AMOUNT,
    "sell_currency": CURRENCY,
    "sell_amount": _AMOUNT,
    "far_buy_amount": _AMOUNT,
    "far_sell_amount": _AMOUNT,
    "fixing_date": DATE,
    "own_value": _SIGNED_AMOUNT,
    "own_value_currency": CURRENCY,
}

REQUIRED = ("id", "type", "counterparty")

# In a table with a row for each leg, the column `side` holds the sides of legs and of whole swaps.
ANY_SIDE = choice(Literal[SwapSide, LegSide], market_words.ANY_SIDES)
