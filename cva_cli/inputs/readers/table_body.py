"""The rows below a table's header, and the cells of a column as someone who looks at the sheet sees them."""

import re
from bisect import bisect
from collections.abc import Collection, Sequence
from contextlib import suppress

from cva_cli.base.errors import Findings, Place
from cva_cli.inputs.readers.files import check_size
from cva_cli.inputs.readers.sheets import Cell, Sheet
from cva_cli.inputs.readers.tables import is_blank

_PER_UNIT = {"%": 100, "bp": 10_000}


def filled(row: Sequence[Cell]) -> int:
    """How many of the row's cells hold something."""
    return sum(not is_blank(cell) for cell in row)


def check_titles(sheet: Sheet, top: int, findings: Findings) -> None:
    """Rows above the header are passed over, so none of them may look like data."""
    for row, line in zip(sheet.rows[:top], sheet.lines, strict=False):
        if filled(row) > max(2, filled(sheet.rows[top]) // 2) and re.search("[0-9]", "".join(map(str, row))):
            cause = f"this row looks like data, but is above the header on line {sheet.lines[top]}"
            findings.fault(Place(sheet.name, line), cause, "Move it below the header, or remove it")


def body(
    sheet: Sheet, top: int, skipped: Collection[int], findings: Findings
) -> tuple[list[Sequence[Cell]], list[int]]:
    """The rows below the header that hold something, each as wide as the header, and their lines."""
    width = len(sheet.rows[top])
    needed = max(position for position, cell in enumerate(sheet.rows[top]) if not is_blank(cell)) + 1
    check_size(sheet.name, len(sheet.rows), len(sheet.rows) * width)
    rows, lines = [], []
    for row, line in zip(sheet.rows[top + 1 :], sheet.lines[top + 1 :], strict=True):
        if line in skipped:
            continue
        if len(row) != width or is_blank(row[0]):
            if not filled(row):
                continue
            if filled(row[width:]) or len(row) < needed:
                cure = "Put quotes round a cell that holds the separator" if len(row) > width else "Complete the row"
                findings.fault(Place(sheet.name, line), f"the row has {len(row)} cells, and the header {needed}", cure)
                continue
            row = [*row[:width], *[""] * (width - len(row))]
        rows.append(row)
        lines.append(line)
    return rows, lines


def whole_column(sheet: Sheet, top: int, column: int, unit: str = "") -> list[Cell]:
    """A column's cell in every row of the sheet: percent cells in the column's unit, and merged cells filled down."""
    cells = [row[column] if column < len(row) else "" for row in sheet.rows]
    for row, cell in enumerate(cells if unit in _PER_UNIT and sheet.percent else ()):
        if (row, column) in (sheet.percent or ()):
            with suppress(ValueError):  # a blank cell has a format too
                cells[row] = float(cell) * _PER_UNIT[unit]
    for (first, left), (last, _) in sheet.merged:
        if left == column and top < first < len(cells):
            cells[first : last + 1] = [cells[first]] * len(cells[first : last + 1])
    return cells


def as_shown(sheet: Sheet, top: int, lines: list[int], column: int, unit: str, findings: Findings) -> list[Cell]:
    """A workbook's column on these lines. A cell that is merged with another column's is a fault."""
    for (first, left), (last, right) in sheet.merged:
        if not left <= column <= right or not (covered := lines[bisect(lines, first) : bisect(lines, last + 1)]):
            continue
        if (left != column or first <= top) and first < len(sheet.rows) and filled(sheet.rows[first][left : left + 1]):
            place = Place(sheet.name, covered[0], str(sheet.rows[top][column]))
            findings.fault(place, "the cell is merged with another column or with the header", "Unmerge it")
    cells = whole_column(sheet, top, column, unit)
    return [cells[line - 1] for line in lines]
