"""How an export writes its numbers and dates.

Another cell may settle a doubtful one today, but not tomorrow, so the draft writes down what today's cells show.
"""

from collections.abc import Callable, Iterable
from functools import partial

from cva_cli.drafting.exports import Column
from cva_cli.drafting.matching import Match
from cva_cli.drafting.units import USUAL_RATES
from cva_cli.drafting.writing import Asked
from cva_cli.inputs.readers.trade_legs import SIDE_COLUMNS
from cva_cli.inputs.schemas.notation import Notation, read_date, read_number
from cva_cli.inputs.schemas.problems import InvalidError

_DATE_KEYS = {"start", "end", "date", "pillar", "exercise", "break_date", "first_regular", "last_regular"}
_TEXT_KEYS = {"id", "name", "counterparty", "netting_set", "group", "credit_curve"}


def notation(match: Match) -> dict[str, str | Asked]:
    """The settings `decimal` and `date_order`, where they are needed."""
    keys = {column: SIDE_COLUMNS.get(key, key) for column, (key, _) in match.keys.items()}
    keys |= dict.fromkeys(match.wide, match.kind.value)
    found = {"decimal": _decimal(keys, match.kind.section), "date_order": _date_order(keys)}
    return {setting: choice for setting, choice in found.items() if choice}


def _decimal(keys: dict[Column, str], section: str) -> str | Asked | None:
    figures = [column for column, key in keys.items() if key not in _DATE_KEYS | _TEXT_KEYS]
    rates = [column for column in figures if keys[column] in {*USUAL_RATES, "volatility"}]
    shown, doubtful = _survey(figures, "decimal", partial(read_number, small=False))
    if doubtful and not shown and section != "credit":  # only a credit spread runs into thousands of basis points
        shown = _survey(rates, "decimal", partial(read_number, small=True))[0]
    if len(shown) == 1 and (doubtful or "comma" in shown):
        return shown.pop()
    if not doubtful or shown:
        return None
    is_rate = any(doubtful in column.distinct for column in rates)  # in an amount, the mark more likely parts thousands
    likely = "comma" if ("," in doubtful) == is_rate else "point"
    return Asked(likely, f"{doubtful!r} has two readings. Is the decimal mark a point or a comma?")


def _date_order(keys: dict[Column, str]) -> str | Asked | None:
    shown, doubtful = _survey((column for column, key in keys.items() if key in _DATE_KEYS), "date_order", read_date)
    if doubtful and not shown:
        return Asked("day_first", f"Is {doubtful!r} written day_first or month_first?")
    return shown.pop() if len(shown) == 1 else None


def _survey(columns: Iterable[Column], setting: str, read: Callable[[str, Notation], object]) -> tuple[set[str], str]:
    """The choices of a setting that some cell proves, and the first cell that has two readings, if any has."""
    seen, doubtful = Notation(table=True), ""
    for cell in dict.fromkeys(cell for column in columns for cell in column.distinct if isinstance(cell, str)):
        try:
            read(cell, seen)
        except InvalidError as error:
            doubtful = doubtful or (cell if error.problems[0].ambiguous else "")
    return set(seen.shown.get(setting, ())), doubtful
