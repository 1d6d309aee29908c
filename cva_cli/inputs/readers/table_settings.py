"""The settings `units`, `values` and `skip`, which speak of a table's columns by the user's own headers."""

import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from cva_cli.base.errors import Findings, Place, counted, first_few
from cva_cli.inputs.readers.headers import Column, Headers, titles
from cva_cli.inputs.readers.sheets import Cell, Sheet
from cva_cli.inputs.readers.table_body import filled, whole_column
from cva_cli.inputs.schemas.notation import Notation
from cva_cli.inputs.schemas.problems import InvalidError, fold, loosely, quote, suggestion
from cva_cli.inputs.schemas.table_reference import TableSpec
from cva_cli.inputs.schemas.value_types import ValueType


def _plainly(cell: object) -> str:
    """A cell as `values` and `skip` compare it. An error in a workbook's cell is #ERROR."""
    return loosely(unicodedata.normalize("NFC", str(cell).rstrip("\0")))


def skipped_lines(sheet: Sheet, top: int, spec: TableSpec, findings: Findings) -> set[int]:
    """The lines of the rows that `skip` passes over. The log counts them."""
    headers, lines, reasons = titles(sheet.rows[top]), set[int](), Counter[str]()
    positions = {fold(header): position for position, header in enumerate(headers)}
    like_data: list[Cell] = []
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
                if _plainly(cells[row]) not in wanted and filled(sheet.rows[row]) > max(2, len(headers) // 2):
                    like_data.append(cells[row])
    if lines:
        why = ", ".join(f"{count:,} where {reason}" for reason, count in reasons.items())
        findings.notes.append(f"Skipped {counted(len(lines), 'row')} of {sheet.name}: {why}.")
    if like_data:
        findings.warn(
            f"In {sheet.name}, an entry of skip that ends in * passes over rows that look like data: "
            f"{first_few(like_data)}. If they are not to be read, write those cells out in full."
        )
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
