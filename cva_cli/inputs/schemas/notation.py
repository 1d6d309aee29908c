"""Numbers and dates as people write them. A form with two readings is never guessed."""

import re
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from typing import TypeVar

from cva_cli.inputs.schemas.limits import FIRST_YEAR, LAST_YEAR
from cva_cli.inputs.schemas.problems import NAMED_IN_YAML, InvalidError, Problem, TableAdvice, invalid, quote

Meaning = TypeVar("Meaning")

SERIAL_EPOCH = date(1899, 12, 30)

# The units that a whole column can have: of rates, of amounts and of tenors.
RATE_UNITS = ("%", "bp")
SCALES = {"thousand": 1e3, "million": 1e6, "billion": 1e9}
TIME_UNITS = ("BD", "D", "W", "M", "Y")


@dataclass
class Notation:
    """How one column writes its values. The default is that of a lone value in YAML."""

    table: bool = False
    settings: dict[str, str] = field(default_factory=dict)  # `decimal` and `date_order`, as the user gave them
    unit: str = ""  # from a header such as "spread (bp)", or from the setting `units`
    header: str = ""  # the user's own, by which a cure can name the column
    epoch: date = SERIAL_EPOCH
    advice: TableAdvice = NAMED_IN_YAML
    shown: dict[str, dict[str, str]] = field(default_factory=dict)  # setting -> choice -> a cell that proves it
    assumed: str = ""  # the first cell that was given its usual reading, for want of proof
    year_last: bool = False  # a cell such as 15-Jul-36 has shown it
    complete: bool = False  # every cell of the column has been seen

    def choose(self, setting: str, text: str, readings: dict[str, Meaning], usual: str | None = None) -> Meaning:
        """The right one of a cell's possible readings, which are keyed by the choice of `setting`."""
        if choice := self.settings.get(setting):
            if choice not in readings:
                raise invalid(f"{quote(text)} does not fit {setting}: {choice}", "Correct the value or the setting")
            return readings[choice]
        if len(readings) == 1:
            [(choice, reading)] = readings.items()
            self.shown.setdefault(setting, {}).setdefault(choice, text)
            return reading
        first, second = readings.values()
        if first == second:
            return first
        if self.complete and setting in self.shown:
            return readings[next(iter(self.shown[setting]))]
        if usual and (self.complete or not self.table):
            self.assumed = self.assumed or text
            return readings[usual]
        cause = f"{quote(text)} can be read as {first} or as {second}"
        if not self.table:
            raise invalid(cause, "Write the one that you mean")
        cure = self.advice.to_set(*(f"{setting}: {choice}" for choice in readings), opens_sentence=True)
        raise InvalidError([Problem(f"{cause}, and the rest of the column does not tell which", cure, ambiguous=True)])


_UNITS = {"": 0, "%": -2, "bp": -4, "bps": -4}
_PLAIN = re.compile(r"-?(?:[0-9]+|0(\.[0-9]+))")
_NUMBER = re.compile(r"([-+]?) ?([0-9.,][0-9.,_' ]{0,60}?)(?:e([-+]?[0-9]{1,3}))? ?(%|bps?|)")
_MARKS = {
    choice: re.compile(rf"([0-9]*|[1-9][0-9]{{0,2}}([{group}_' ])[0-9]{{3}}(?:\2[0-9]{{3}})*)(?:[{mark}]([0-9]*))?")
    for choice, mark, group in (("point", ".", ","), ("comma", ",", "."))
}
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'"})


def tidy(text: str) -> str:
    """Lower case, with plain signs and single plain spaces."""
    return " ".join((text if text.isascii() else text.translate(_TYPOGRAPHY)).lower().split())


def read_number(value: object, notation: Notation, *, small: bool) -> tuple[float, str]:
    """The number and the unit that it was written with. A `small` one has no thousands, unless in basis points."""
    implied = notation.unit if notation.unit in RATE_UNITS else ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(f"{value * 10.0 ** _UNITS[implied]:.15g}" if implied else value), implied
    if isinstance(value, str) and not implied and (plain := _PLAIN.fullmatch(value)):  # the usual case, quickly
        return notation.choose("decimal", value, {"point": float(value)}) if plain[1] else float(value), ""
    text = tidy(value) if isinstance(value, str) else ""
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    readings = {}
    if match := _NUMBER.fullmatch(text):
        sign, digits, exponent, unit = match.groups()
        unit = unit or implied
        power = int(exponent or 0) + _UNITS[unit]
        # In YAML a lone point is a decimal point.
        only_point = not notation.table and "," not in digits
        for choice in ("point",) if only_point else _MARKS:
            parts = _MARKS[choice].fullmatch(digits.rstrip())
            if parts and (parts[1] or parts[3]) and not (parts[2] and (exponent or (small and "bp" not in unit))):
                whole = parts[1].replace(parts[2], "") if parts[2] else parts[1]
                readings[choice] = float(f"{sign}{whole}.{parts[3] or 0}e{power}")
    if not readings:
        example = "0.023, 2.3% or 230bp" if small else "2500000 or 2.5e6"
        raise invalid(f"{quote(value)} is not a number", f"Write a finite number such as {example}")
    return notation.choose("decimal", str(value), readings), unit


_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:size]: number for number, name in enumerate(_MONTH_NAMES.split(), 1) for size in (3, 4, 9)}
_MIDNIGHT = re.compile(r"[ t](?:0?0:00(?::00(?:\.0+)?)?(?:z| ?utc| ?[-+][0-9]{2}:?[0-9]{2})?|12:00(?::00)? ?am)$")
_YEAR_FIRST = re.compile(r"([0-9]{4})(?:([-/.])([0-9]{1,2})\2([0-9]{1,2})|([0-9]{2})([0-9]{2}))")
_YEAR_LAST = re.compile(r"([0-9]{1,2})([-/.]) ?([0-9]{1,2})\2 ?([0-9]{4}|[0-9]{2})")
_NAMED_MONTH = re.compile(
    r"(?:([0-9]{1,2})[-/. ]*([a-z]+)[-/., ]*|([a-z]+)[-/. ]+([0-9]{1,2})[-/, ]+)([0-9]{4}|[0-9]{2})"
)
_LAST_CENTURY = 80  # a year of two digits from here on may as well be 19YY
_SERIAL = re.compile(r"([2-9][0-9]{4})(?:[.,]0+)?")


def read_date(value: object, notation: Notation, cure: str = "Write a date such as 2027-03-15") -> date:
    """A date in any of the forms that docs/reference/files.md lists."""
    if isinstance(value, datetime):
        day = value.date() if value.time() == time() else None
    elif isinstance(value, date):
        day = value
    else:
        day = _written_date(value, notation) if isinstance(value, str) else None
    if day is None:
        raise invalid(f"{quote(value)} is not a date", cure)
    if not FIRST_YEAR <= day.year <= LAST_YEAR:
        raise invalid(f"{day} is outside the limit of the years {FIRST_YEAR} to {LAST_YEAR}", "Correct the year")
    return day


def _written_date(written: str, notation: Notation) -> date | None:
    """The date that a text stands for, or None if it has the form of none."""
    match = _YEAR_FIRST.fullmatch(written)
    text = written if match else _MIDNIGHT.sub("", tidy(written))
    if match := match or _YEAR_FIRST.fullmatch(text):
        return _date(int(match[1]), int(match[3] or match[5]), int(match[4] or match[6]))
    if match := _YEAR_LAST.fullmatch(text):
        first, second, year = int(match[1]), int(match[3]), _year(match[4], written, notation)
        orders = {"day_first": _date(year, second, first), "month_first": _date(year, first, second)}
        readings = {order: day for order, day in orders.items() if day}
        # Every locale that writes dates with dots puts the day first.
        usual = "day_first" if match[2] == "." else None
        return notation.choose("date_order", written, readings, usual) if readings else None
    if (match := _NAMED_MONTH.fullmatch(text)) and (month := _MONTHS.get(match[2] or match[3])):
        day, year = int(match[1] or match[4]), int(match[5])
        if len(match[5]) == 4 or year >= _LAST_CENTURY or "date_order" in notation.settings:
            return _date(_year(match[5], written, notation), month, day)
        return _short_date(_date(2000 + year, month, day), bool(match[1]), written, notation)
    if notation.table and (match := _SERIAL.fullmatch(text)):
        return notation.epoch + timedelta(int(match[1]))
    return None


def _short_date(day: date | None, swappable: bool, written: str, notation: Notation) -> date | None:
    """15-Jul-36 has one reading. 15-Jul-27 may have its year first, unless its column holds one like the former."""
    if day is None or not swappable:
        return day
    swapped = _date(2000 + day.day, day.month, day.year - 2000)
    notation.year_last |= swapped is None
    if swapped == day or swapped is None or (notation.complete and notation.year_last):
        return day
    cause, cure = (
        f"{quote(written)} has a year of two digits, and can be read as {day} or as {swapped}",
        "Write all four",
    )
    if notation.table:
        cure += f" or, if the day comes first, {notation.advice.to_set('date_order: day_first')}"
    raise InvalidError([Problem(cause, cure, ambiguous=notation.table)])


def _year(digits: str, written: str, notation: Notation) -> int:
    """A year in full. One of two digits is accepted only where the table sets its `date_order`."""
    if len(digits) == 4:
        return int(digits)
    if "date_order" in notation.settings:
        return 2000 + int(digits)
    cause, cure = f"{quote(written)} has a year of two digits", "Write all four"
    if notation.table:
        cure += f", or {notation.advice.to_set('date_order: day_first')} or month_first to read it as 20YY"
    raise InvalidError([Problem(cause, cure, ambiguous=notation.table)])


def _date(year: int, month: int, day: int) -> date | None:
    """The date, or None if the calendar has no such day."""
    try:
        return date(year, month, day)
    except ValueError:
        return None
