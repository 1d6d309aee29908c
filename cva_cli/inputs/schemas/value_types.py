"""Kinds of value. Each reads and checks a value, in YAML or in a table's cell, and describes it in JSON Schema."""

import math
import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any, TypeAlias, cast, get_args

from pydantic import BaseModel
from pydantic_core import CoreSchema, core_schema

from cva_cli.inputs.schemas.limits import MAXIMUM_YEARS
from cva_cli.inputs.schemas.market_words import DAY_COUNTS, FREQUENCIES, Words
from cva_cli.inputs.schemas.notation import SCALES, Notation, read_date, read_number
from cva_cli.inputs.schemas.problems import InvalidError, Problem, fold, invalid, quote
from cva_cli.inputs.schemas.tenor_notation import written_tenor
from cva_cli.inputs.schemas.values import DayCount, Pillar, Tenor

Schema: TypeAlias = dict[str, Any]

_LARGER_THAN_ANY_PRICE = 1e12  # a number that may be so large is an amount, and can be in millions


@dataclass(frozen=True, eq=False)
class ValueType:
    """A kind of value: how to read it, and its JSON Schema.

    In `Annotated[float, RATE]`, it stands in for pydantic's own validation of the type.
    """

    read: Callable[[Any, Notation], Any]  # raises InvalidError
    schema: Callable[[], Schema]

    def __get_pydantic_core_schema__(self, _source: object, _handler: object) -> CoreSchema:
        return core_schema.no_info_plain_validator_function(
            lambda value: self.read(value, Notation()),
            serialization=core_schema.plain_serializer_function_ser_schema(_plain),
        )

    def __get_pydantic_json_schema__(self, _core: object, _handler: object) -> Schema:
        return self.schema()


def _plain(value: object) -> object:
    """A value as JSON holds it, in a form that reads back as the same value."""
    if isinstance(value, BaseModel):
        return value.model_dump()
    if isinstance(value, dict):
        return {_plain(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return str(value) if isinstance(value, date | Tenor) else value


def _scalar(description: str) -> Callable[[], Schema]:
    """The schema of any single value."""
    # Other YAML readers turn NO, 007 and dates into other types, and a schema is applied to what they return.
    return lambda: {"description": description, "not": {"type": ["object", "array", "null"]}}


def _numeric(pattern: str, low: float, high: float, description: str) -> Callable[[], Schema]:
    """The schema of a number, which may be written as text."""
    bounds = {"minimum": low, "maximum": high}
    return lambda: {"description": description, "type": ["number", "string"], "pattern": pattern, **bounds}


def number(low: float, high: float, *, bare: float | None = None, exclude: tuple[float, ...] = ()) -> ValueType:
    """A number from `low` to `high`, less the ends in `exclude`.

    With `bare` it may have a unit, % or bp, and must have one from that size on, where a forgotten one is likelier.
    """
    lower = f"{'above' if low in exclude else 'at least'} {low:g}"
    span = f"{lower} and {'below' if high in exclude else 'at most'} {high:g}"

    def read(value: object, notation: Notation) -> float:
        result, unit = read_number(value, notation, small=high <= 100)
        if notation.unit in SCALES and high >= _LARGER_THAN_ANY_PRICE:
            result = float(f"{result * SCALES[notation.unit]:.15g}")  # so that 1.1 million is 1100000 exactly
        if not math.isfinite(result):
            raise invalid(f"{quote(value)} is not a finite number", f"Write a number that is {span}")
        if unit and bare is None:
            raise invalid(f"{quote(value)} has a unit, but this is not a rate", "Write a plain number")
        from_user = notation.table or isinstance(value, str)  # any other number has been read before, or computed
        if bare is not None and from_user and not unit and abs(result) >= bare:
            cure = f"Write {result:g}% or {result:g}bp if that is what you meant"
            if low <= result <= high and result not in exclude:
                cure += f", or {100 * result:g}% to confirm it"
            raise InvalidError([Problem(f"{result:g} without a unit means {100 * result:g}%", cure, unitless=True)])
        if not low <= result <= high or result in exclude:
            cause = "is negative" if result < 0 <= low else "is out of range"
            raise invalid(f"{quote(value)} {cause}", f"Write a number that is {span}")
        return result + 0.0  # never -0.0

    return ValueType(
        read, _numeric("[0-9]", low, high, f"A {'number' if bare is None else 'decimal, % or bp'}, {span}")
    )


def price(low: float, high: float, cure: str) -> ValueType:
    """A number with no unit that may be in the thousands, but is often quoted to three decimals.

    So in a table 1.138 has a decimal point, unless its column shows a decimal comma.
    """
    plain = number(low, high)

    def read(value: object, notation: Notation) -> float:
        if notation.table and notation.complete and "decimal" not in notation.shown and "," not in str(value):
            notation = Notation(table=True, settings={"decimal": "point"} | notation.settings, unit=notation.unit)
        try:
            return float(plain.read(value, notation))
        except InvalidError as error:
            if "can be read as" in (cause := error.problems[0].cause) or "decimal" in cause:
                raise
            raise invalid(cause, cure) from None

    return ValueType(read, plain.schema)


def integer(low: int, high: int) -> ValueType:
    """A whole number from `low` to `high`."""

    def read(value: object, notation: Notation) -> int:
        if type(value) is int or (isinstance(value, str) and re.fullmatch("[0-9]{1,30}", value)):
            result = int(value)  # exact, where a float would round a long seed
        else:
            approximate, unit = read_number(value, notation, small=high <= 100)
            if unit or not approximate.is_integer():
                raise invalid(f"{quote(value)} is not a whole number", f"Write one from {low:,} to {high:,}")
            result = int(approximate)
        if not low <= result <= high:
            cause = f"is above the limit of {high:,}" if result > high else f"is below {low}"
            raise invalid(f"{quote(value)} {cause}", f"Write a whole number from {low:,} to {high:,}")
        return result

    return ValueType(read, _numeric("[0-9]", low, high, "A whole number"))


def _bare(word: str) -> str:
    """A word without its letter case, spaces and punctuation. One that is only punctuation keeps it."""
    return re.sub(r"[()./]", "", fold(word)) or word


def _word_cure(value: object, notation: Notation) -> str:
    """It never offers the nearest spelling: that of MODFOLLOWING is `following`, which is another convention."""
    if not notation.header:
        return "Write the one that is meant"
    setting = f"values: {{{quote(notation.header)}: {{{quote(value)}: ...}}}}"
    return f"Write the one that is meant, or {notation.advice.to_set(setting)}"


def choice(literal: object, others: Words | Mapping[str, str] | None = None) -> ValueType:
    """One of the words of a Literal or of its synonyms, in any letter case and with any spacing and punctuation."""
    words: tuple[str, ...] = get_args(literal)
    synonyms, ambiguous = others if isinstance(others, Words) else (others or {}, {})
    known = {_bare(written): word for written, word in (dict(synonyms) | {word: word for word in words}).items()}
    meanings = {_bare(written): meaning for written, meaning in ambiguous.items()}

    def read(value: object, notation: Notation) -> str:
        written = _bare(value) if isinstance(value, str) else ""
        if word := known.get(written):
            return word
        doubt = f"can mean {meanings[written]}" if written in meanings else f"is not one of {', '.join(words)}"
        raise invalid(f"{quote(value)} {doubt}", _word_cure(value, notation))

    def schema() -> Schema:
        gap = r"[-_\s()./]*"
        forms = "|".join(gap.join(f"[{letter}{letter.upper()}]" for letter in written) for written in known)
        return {"anyOf": [{"enum": list(words)}, {"type": "string", "pattern": f"^{gap}({forms}){gap}$"}]}

    return ValueType(read, schema)


_FREQUENCIES = {_bare(word): tenor for word, tenor in FREQUENCIES.synonyms.items()}
_DOUBTFUL_FREQUENCIES = {_bare(word): meaning for word, meaning in FREQUENCIES.ambiguous.items()}


def tenor(*, zero: bool = False, years: int = MAXIMUM_YEARS) -> ValueType:
    """A tenor of at most `years`, which may have no length only with `zero`."""

    def read(value: object, notation: Notation) -> Tenor:
        result = written_tenor(value, notation.unit) or written_tenor(_FREQUENCIES.get(_bare(str(value))))
        if result is None:
            raise _not_a_tenor(value, notation)
        if result.count == 0 and not zero:
            raise invalid(f"{result} has no length", "Write a tenor above zero")
        if result.rough_years > years + 0.003:
            limit = f"{years} years" if years > 1 else "one year"
            raise invalid(f"{result} is longer than the limit of {limit}", "Write a shorter tenor")
        return result

    return ValueType(read, lambda: {"description": "A tenor such as 6M", "type": "string", "pattern": "[A-Za-z]"})


def _not_a_tenor(value: object, notation: Notation) -> InvalidError:
    if meanings := _DOUBTFUL_FREQUENCIES.get(_bare(str(value))):
        return invalid(f"{quote(value)} can mean {meanings}", _word_cure(value, notation))
    cure = "Write a count and a unit: 3D, 10BD, 2W, 6M or 10Y"
    if notation.header and str(value).strip().isdigit():
        setting = f"units: {{{quote(notation.header)}: ...}}"
        cure += f". For the whole column, {notation.advice.to_set(setting)} with BD for business days, or D, W, M or Y"
    return invalid(f"{quote(value)} is not a tenor", cure)


def _read_pillar(value: object, notation: Notation) -> Pillar:
    if written := written_tenor(value, notation.unit):
        return cast(Tenor, _ANY_TENOR.read(written, notation))
    return read_date(value, notation, "Write a date such as 2027-03-15, or a tenor such as 6M or 10Y")


# Such as #N/A, #REF! and #NAME?, in any language, and the hashes of a column that was too narrow.
_SPREADSHEET_ERROR = re.compile(r"#(?:N/[ADB]\b.*|NV|[¡¿]?[^\W\d][\w/]*[!?]|ERROR|GETTING_DATA|#+)", re.IGNORECASE)


def _read_name(value: object, _: Notation) -> str:
    """Text without the stray spaces and marks that exports leave around it."""
    if type(value) is str and value.isascii() and value.isprintable() and "#" not in value and (plain := value.strip()):
        return plain
    name = str(value) if isinstance(value, float) else value
    if not isinstance(name, str) or not (name := name.strip()):
        raise invalid(f"{quote(value)} is not a name", "Write it as text")
    if not name.isascii():
        name = unicodedata.normalize("NFC", name.replace("\xa0", " ").strip("\ufeff\u200b "))
    if not name or (not name.isprintable() and {"Cc", "Cs"} & set(map(unicodedata.category, name))):
        raise invalid(f"{quote(value)} holds a control character", "Remove it")
    if _SPREADSHEET_ERROR.fullmatch(name):
        raise invalid(f"{quote(value)} is a spreadsheet's error, not a name", "Mend the cell, and export it again")
    return name


def _read_flag(value: object, _: Notation) -> bool:
    word = str(value).strip().lower() if isinstance(value, str | bool) else ""
    if word not in ("true", "yes", "y", "on", "1", "false", "no", "n", "off", "0"):
        raise invalid(f"{quote(value)} is not true or false", "Write true or false")
    return word in ("true", "yes", "y", "on", "1")


_ANY_TENOR = tenor(zero=True)
TENOR = tenor()
DATE = ValueType(read_date, _scalar("A date such as 2027-03-15"))
PILLAR = ValueType(_read_pillar, _scalar("A date or a tenor"))
NAME = ValueType(_read_name, _scalar("A name"))
FLAG = ValueType(_read_flag, lambda: {"type": ["boolean", "string", "integer"]})
LAG = integer(0, 30)
DAY_COUNT = choice(DayCount, DAY_COUNTS)

ABOVE_ONE = math.nextafter(1, 2)
RATE = number(-1, 10, bare=1, exclude=(-1,))
FRACTION = number(0, 1, bare=ABOVE_ONE, exclude=(1,))
LEVEL = number(0, 1, bare=ABOVE_ONE, exclude=(0, 1))
CORRELATION = number(-1, 1, bare=math.inf)
NORMAL_VOLATILITY = number(0, 1, bare=0.25)
LOGNORMAL_VOLATILITY = number(0, 20, bare=5)
LARGEST_AMOUNT = 1e30
AMOUNT = number(0, LARGEST_AMOUNT)
SIGNED_AMOUNT = number(-LARGEST_AMOUNT, LARGEST_AMOUNT)
