"""What a cell can be read as, by the readers' own rules."""

import math
import re
from collections.abc import Sequence
from statistics import median
from typing import Any

from cva_cli.drafting.vocabulary import words
from cva_cli.inputs.readers.sheets import Cell
from cva_cli.inputs.schemas.currencies import KNOWN_CURRENCIES
from cva_cli.inputs.schemas.index_names import index_family, standard_index
from cva_cli.inputs.schemas.notation import Notation, read_number
from cva_cli.inputs.schemas.problems import InvalidError
from cva_cli.inputs.schemas.value_types import DATE, ValueType
from cva_cli.market.rates.built_in_indices import FAMILIES, Family

SAMPLE = 200  # distinct cells, which are enough to tell what a column holds
UNIT_FACTORS = {"decimal": 1.0, "%": 1e-2, "bp": 1e-4}
_TENOR_IN_TEXT = re.compile(r"(?<![0-9.,])([0-9]{1,3}) ?(y|yrs?|years?|m|mo|months?|w|d|j)(?![a-z])", re.IGNORECASE)


def meaning(cell: Cell, kind: ValueType) -> Any:
    """The cell's value, or None if it has none."""
    try:
        return kind.read(cell, Notation(table=True))
    except InvalidError:
        return None


def could_be(cell: Cell, kind: ValueType) -> bool:
    """Whether the cell is of this kind, once its table's unit, decimal mark and order of dates are known."""
    try:
        kind.read(cell, Notation(table=True))
    except InvalidError as error:
        return all(problem.unitless or problem.ambiguous for problem in error.problems)
    return True


def number(cell: Cell, decimal: str | None = None) -> tuple[float, str] | None:
    """A cell's number and its own unit, or None. Where the `decimal` mark is not known, the point is tried first."""
    for mark in [decimal] if decimal else ["point", "comma"]:
        try:
            return read_number(cell, Notation(table=True, settings={"decimal": mark}), small=False)
        except InvalidError:
            continue
    return None


def is_figure(cell: Cell) -> bool:
    """Whether it is a number or a date, which no header is."""
    return number(cell) is not None or could_be(cell, DATE)


def typical_size(numbers: Sequence[float]) -> float:
    """The median size of those that are not zero, or 0."""
    return median([abs(each) for each in numbers if each] or [0.0])


def likely_unit(size: float, usual: float) -> tuple[str, float]:
    """The unit that brings a rate of this size nearest to the `usual` one, and the log of how far off it stays."""
    misses = (
        {unit: abs(math.log(size * factor / usual)) for unit, factor in UNIT_FACTORS.items()} if size else {"%": 0.0}
    )
    return min(misses.items(), key=lambda pair: pair[1])


def tenor_in(text: str) -> str | None:
    """The only tenor in a text such as `CDS 5Y`."""
    found = _TENOR_IN_TEXT.findall(text)
    return f"{int(found[0][0])}{found[0][1][0].upper().replace('J', 'Y')}" if len(found) == 1 else None


def currency_in(text: str) -> str | None:
    """The only currency's code in a text such as `MtM (EUR)`."""
    found = {code for code in re.findall(r"(?<![A-Z])[A-Z]{3}(?![A-Za-z])", text) if code in KNOWN_CURRENCIES}
    return found.pop() if len(found) == 1 else None


def family_of(written: str) -> Family | None:
    """The built-in family of an index, by any of its names."""
    name = (standard_index(written) or index_family(written) or "").partition("-")[0]
    return next((family for family in FAMILIES if family.name == name), None)


def likely_index(text: str) -> str | None:
    """The built-in index that a name such as `EUR OIS` or `Euribor 6M curve` probably means."""
    if sure := standard_index(text):
        return sure
    said, tenor, currency = words(text.upper()), tenor_in(text), currency_in(text.upper())
    families = [family for family in FAMILIES if family.name.lower() in text.lower().replace("€", "e")]
    if not families and (tenor or said & {"ois", "on", "overnight", "disc", "discount", "discounting"}):
        families = [family for family in FAMILIES if family.currency == currency and bool(family.months) == bool(tenor)]
    if not families:
        return None
    return standard_index(f"{families[0].name}-{tenor}") if families[0].months else families[0].name
