"""Tenors as people write them: 6M, 1Mo, 5 years or 1Y3M."""

import re
from functools import lru_cache
from typing import cast

from cva_cli.inputs.schemas.notation import TIME_UNITS, tidy
from cva_cli.inputs.schemas.problems import invalid, quote
from cva_cli.inputs.schemas.values import Tenor, Unit

_TENOR = re.compile(r"([0-9]{1,9}) ?(bd|business days?|days?|weeks?|wks?|months?|mths?|mos?|years?|yrs?|d|w|m|y)")
_TENOR_IN_PARTS = re.compile(rf"(?:{_TENOR.pattern} ?){{2,4}}")


def written_tenor(value: object, unit: str = "") -> Tenor | None:
    """The tenor that a value spells, or None. A bare count has the `unit` of its column, if that is one of time."""
    if isinstance(value, Tenor):
        return value
    return _spelt_tenor(value, unit) if isinstance(value, str) else None


@lru_cache(maxsize=1024)  # thousands of credit curves share a few pillars
def _spelt_tenor(written: str, unit: str) -> Tenor | None:
    text = tidy(written)
    if unit in TIME_UNITS and (count := re.fullmatch("([0-9]{1,4})(?:[.,]00?)?", text)):
        text = count[1] + unit.lower()
    if match := _TENOR.fullmatch(text):
        return Tenor(int(match[1]), _unit(match[2]))
    return _tenor_in_parts(text) if _TENOR_IN_PARTS.fullmatch(text) else None


def _unit(written: str) -> Unit:
    return cast(Unit, "BD" if written[0] == "b" else written[0].upper())


def _tenor_in_parts(text: str) -> Tenor:
    """1Y3M as 15M, and 1W3D as 10D. Months and days have no common unit."""
    parts = [(_unit(unit), int(count)) for count, unit in _TENOR.findall(text)]
    counts = {unit: count for unit, count in parts if count}
    if len(dict(parts)) == len(parts):
        if len(counts) < 2:
            unit = next(iter(counts), parts[0][0])
            return Tenor(counts.get(unit, 0), unit)
        if counts.keys() == {"Y", "M"}:
            return Tenor(12 * counts["Y"] + counts["M"], "M")
        if counts.keys() == {"W", "D"}:
            return Tenor(7 * counts["W"] + counts["D"], "D")
    cure = "Join years and months, as in 1Y3M, or weeks and days, as in 1W3D"
    raise invalid(f"{quote(text.upper())} joins units that do not add up to one tenor", cure)
