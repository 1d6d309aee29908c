"""The reports that ORE writes: its curves, and its trades' values."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import date
from itertools import dropwhile
from pathlib import Path
from typing import TypeVar

from cva_cli.base.errors import Place, first_few, refusal
from cva_cli.inputs.readers.files import Reading
from cva_cli.inputs.readers.sheets import Rows, read_sheet
from cva_cli.inputs.schemas.limits import FIRST_YEAR, LAST_YEAR, MAXIMUM_TABLE_BYTES
from cva_cli.inputs.schemas.problems import NAMED_IN_YAML, quote
from cva_cli.inputs.schemas.table_reference import TableSpec
from cva_cli.inputs.schemas.values import Tenor
from cva_cli.ore import words
from cva_cli.ore.converted import Converted, History
from cva_cli.ore.schedules import advance, plus

Value = TypeVar("Value")

_LONGEST_ADJUSTMENT = 5  # days by which the report moves a tenor's date to a business day


@dataclass(frozen=True, eq=False)
class CurvesReport:
    """A row for each date, and a column of discount factors or survival probabilities for each curve."""

    file: str
    names: list[str]
    rows: dict[date, tuple[int, list[str]]]  # each with its line

    def respelt(self, names: Iterable[str]) -> "CurvesReport":
        """The report with its columns spelt as these names are, where only their letter case differs."""
        spellings = {name.casefold(): name for name in names if name not in self.names}
        return replace(self, names=[spellings.get(name.casefold(), name) for name in self.names])

    def are_equal(self, one: str, other: str) -> bool:
        """Whether two columns hold the same curve."""
        first, second = self.names.index(one), self.names.index(other)
        return all(cells[first] == cells[second] for _, cells in self.rows.values())

    def column(self, name: str) -> History:
        """Only the columns in use are read: others hold inflation indices, or nothing."""
        if self.names.count(name) > 1:
            raise refusal(Place(self.file), f"two columns are named {name}", "Keep one of them")
        position = self.names.index(name)
        return {
            day: read_cell(cells[position], _factor, Place(self.file, line, name))
            for day, (line, cells) in self.rows.items()
        }


def read_curves_report(path: Path, today: date, reading: Reading) -> CurvesReport:
    """The report does not state its valuation date, but its tenors and dates must agree with `today`."""
    names, (tenor_column, date_column), lines = _read_report(path, "curves", ("Tenor", "Date"), reading)
    rows: dict[date, tuple[int, list[str]]] = {}
    pillars = []
    for line, cells in lines:
        place = Place(str(path), line)
        tenor, day = (
            read_cell(cells[tenor_column], words.period, place),
            read_cell(cells[date_column], words.day, place),
        )
        pillars.append((place, tenor, day))
        if rows.setdefault(day, (line, cells))[1][date_column + 1 :] != cells[date_column + 1 :]:
            raise refusal(place, f"{day} has other values on line {rows[day][0]}", "Keep one of the rows")
    _check_valuation_date(pillars, today)
    return CurvesReport(str(path), names, rows)


def _check_valuation_date(pillars: list[tuple[Place, Tenor, date]], today: date) -> None:
    """Each date is its tenor after today, or the next business day. A date that is a day early leaves none exact."""
    exact, unexplained = False, []
    for place, tenor, day in pillars:
        if tenor.unit == "D":  # ORE counts these as business days
            continue
        due = plus(today, tenor) if tenor.rough_years + today.year < LAST_YEAR and today.year >= FIRST_YEAR else None
        cause = f"{day} is not {tenor} after the valuation date, {today}"
        error = refusal(place, cause, "Give the asofDate of ORE's run as --valuation-date")
        if due is None or not 0 <= (day - due).days <= _LONGEST_ADJUSTMENT:
            raise error
        exact |= day == due
        if day != advance(due, ("TARGET",), 0, "following"):  # the report's calendar, unless the user set another
            unexplained.append(error)
    if unexplained and not exact:
        raise unexplained[0]


def add_own_values(path: Path, trades: list[Converted], reading: Reading) -> None:
    """Give each trade its value in ORE's npv report, against which every run then reconciles it."""
    _, columns, lines = _read_report(path, "npv", ("TradeId", "NPV", "NpvCurrency"), reading)
    unvalued = {trade.id: trade for trade in trades}
    for line, cells in lines:
        name, value, currency = (cells[column] for column in columns)
        if name in unvalued and value != "#N/A":
            place, keys = Place(str(path), line, f"trade {name}"), unvalued.pop(name).keys
            keys["own_value"] = read_cell(value, words.number, place)
            keys["own_value_currency"] = read_cell(currency, words.currency, place)
    if unvalued:
        reading.findings.warn(f"These trades have no value in {path}: {first_few(list(unvalued))}")


def _read_report(
    path: Path, analytic: str, titles: tuple[str, ...], reading: Reading
) -> tuple[list[str], list[int], list[tuple[int, list[str]]]]:
    """A report's header, where each of the `titles` stands in it, and its rows with their lines."""

    def columns(row: Iterable[object]) -> list[int]:
        cells = [str(cell).strip("# ").lower() for cell in row]
        return [cells.index(title.lower()) for title in titles if title.lower() in cells]

    def fit(rows: Rows) -> int:
        return max((len(columns(row)) for row in rows), default=0)

    source = reading.open(analytic, path, MAXIMUM_TABLE_BYTES)
    sheet = read_sheet(source, TableSpec(file=source.name), reading, fit, NAMED_IN_YAML)
    lines = [(line, [str(cell).strip() for cell in row]) for line, row in zip(sheet.lines, sheet.rows, strict=True)]
    lines = list(dropwhile(lambda line: len(columns(line[1])) < len(titles), (line for line in lines if any(line[1]))))
    if len(lines) < 2:
        cause = f"it has no rows under a header with {', '.join(titles)}"
        raise refusal(Place(source.name), cause, f"Give the report that ORE's analytic `{analytic}` writes")
    (_, header), *rows = lines
    for line, cells in rows:
        if len(cells) != len(header):
            cause = f"it has {len(cells)} cells, and the header has {len(header)}"
            raise refusal(Place(source.name, line), cause, "Give the report as ORE wrote it")
    return header, columns(header), rows


def _factor(text: str) -> float:
    if not 0 < (value := words.number(text.replace(",", "."))) < 3:  # so small, a comma can only be the decimal mark
        raise ValueError("a discount factor or a survival probability")
    return value


def read_cell(text: str, reader: Callable[[str], Value], place: Place) -> Value:
    """A value in a file other than XML."""
    try:
        return reader(text)
    except ValueError as expected:
        raise refusal(place, f"{quote(text)} is not {expected}", "Give the file as ORE has it") from None
