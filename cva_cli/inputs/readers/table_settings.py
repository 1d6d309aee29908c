"""The settings `units`, `values` and `skip`, which speak of a table's columns by the user's own headers."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from cva_cli.base.errors import Findings, Place, counted
from cva_cli.inputs.readers.headers import Column, Headers, titles
from cva_cli.inputs.readers.sheets import Cell, Sheet
from cva_cli.inputs.readers.table_body import filled, whole_column
from cva_cli.inputs.schemas.notation import RATE_UNITS, SCALES, Notation
from cva_cli.inputs.schemas.problems import InvalidError, fold, loosely, quote, suggestion
from cva_cli.inputs.schemas.table_reference import TableSpec
from cva_cli.inputs.schemas.value_types import ValueType

_SAMPLE = 1000  # cells, which are enough to show the size of a column's numbers


def _plainly(cell: object) -> str:
    """A cell as `values` and `skip` compare it. An error in a workbook's cell is #ERROR."""
    return loosely(unicodedata.normalize("NFC", str(cell).rstrip("\0")))


def skipped_lines(sheet: Sheet, top: int, spec: TableSpec, findings: Findings) -> set[int]:
    """The lines of the rows that `skip` passes over. The log counts them."""
    headers, lines, reasons = titles(sheet.rows[top]), set[int](), Counter[str]()
    positions = {fold(header): position for position, header in enumerate(headers)}
    for header, unwanted in spec.skip.items():
        if fold(header) not in positions:
            place = Place(sheet.name, sheet.lines[top] or None)
            findings.fault(place, f"skip names {quote(header)}, which is no column", suggestion(header, headers))
            continue
        cells, wanted = whole_column(sheet, top, positions[fold(header)]), {_plainly(each): each for each in unwanted}
        hits = {cell: wanted[_plainly(cell)] for cell in set(cells) if _plainly(cell) in wanted}
        for start in (each[:-1] for each in wanted if each.endswith("*") and each.strip("*")):  # as in `Rows: *`
            hits |= {cell: wanted[f"{start}*"] for cell in set(cells) if _plainly(cell).startswith(start)}
        for row in range(top + 1, len(cells)):
            if cells[row] in hits and sheet.lines[row] not in lines and filled(sheet.rows[row]):
                lines.add(sheet.lines[row])
                reasons[f"{header} is {quote(hits[cells[row]]) if hits[cells[row]] else 'blank'}"] += 1
    if lines:
        why = ", ".join(f"{count:,} where {reason}" for reason, count in reasons.items())
        findings.warn(f"Skipped {counted(len(lines), 'row')} of {sheet.name}: {why}.")
    return lines


class ColumnSettings:
    """One setting by column. It names a column by its header, or else by our name for it."""

    def __init__(self, key: str, settings: Mapping[str, Any], headers: Headers) -> None:
        self._key, self._settings, self._headers = key, settings, headers
        self._unused = dict.fromkeys(settings)

    def of(self, column: Column, ours: Sequence[str], others: Iterable[str]) -> Any:
        """What is set for a column that has one of the names `ours`, or None. `others` are all the table's headers."""
        taken = set(map(fold, others))
        by_header = [name for name in self._settings if fold(name) == fold(column.header)]
        by_name = [name for name in self._settings if fold(name) not in taken and self._headers.ours(name) in ours]
        for name in by_header + by_name:
            self._unused.pop(name, None)
        return next((self._settings[name] for name in by_header + by_name), None)

    def check_all_used(self, headers: list[str], place: Place, findings: Findings) -> None:
        """A misspelt header would silently lose its unit. That of a column which is not read does no harm."""
        for name in self._unused:
            if fold(name) not in map(fold, headers):
                findings.fault(place, f"{self._key} names {quote(name)}, which is no column", suggestion(name, headers))


def translated(cells: Sequence[Cell], values: Mapping[str, str] | None) -> Sequence[Cell]:
    """A column with our word in place of each of the user's."""
    if not values:
        return cells
    ours = {_plainly(theirs): word for theirs, word in values.items()}
    meanings = {cell: ours.get(_plainly(cell), cell) for cell in set(cells)}
    return list(map(meanings.__getitem__, cells))


def takes_unit(kind: ValueType, unit: str) -> bool:
    """Whether the unit changes what a number means in a column of this kind."""

    def meaning(cell: str, unit: str) -> object:
        with suppress(InvalidError):
            return kind.read(cell, Notation(table=True, unit=unit))
        return None

    samples = "1", "2030-01-01: 1"
    return unit == "decimal" or any(meaning(cell, unit) not in (None, meaning(cell, "")) for cell in samples)


def warn_of_header_unit(name: str, column: Column, cells: Sequence[Cell], file: str, findings: Findings) -> None:
    """A header may state how its numbers are shown elsewhere, while the export holds them in full."""
    sizes = []
    for cell in cells[:_SAMPLE] if column.unit in RATE_UNITS or column.unit in SCALES else ():
        with suppress(ValueError):
            sizes.append(abs(float(cell)))
    largest = max(sizes, default=0)
    small = column.unit == "%" and name.endswith(("rate", "strike")) and 0 < largest < 0.1
    large = column.unit in SCALES and largest * SCALES[column.unit] >= 1e12
    if small or large:
        findings.warn(
            f"In {file}, {largest:g} under {quote(column.header)} is read as {largest:g} {column.unit}. Set units: "
            f"{{{quote(column.header)}: decimal}} if the numbers are in full, or name the unit there to confirm it."
        )
