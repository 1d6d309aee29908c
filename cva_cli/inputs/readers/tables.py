"""A table: its header is found and matched to our names, and each distinct cell of a column is read once."""

import re
from bisect import bisect
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from cva_cli.base.errors import Fault, Findings, InputError, Place, refusal
from cva_cli.inputs.readers.files import Reading, Source
from cva_cli.inputs.readers.sheets import BROKEN_CELLS, HEADER_ROWS, Cell, Rows, Sheet, check_size, read_sheet
from cva_cli.inputs.schemas.notation import Notation
from cva_cli.inputs.schemas.problems import (
    NAMED_IN_YAML,
    InvalidError,
    Problem,
    TableAdvice,
    fold,
    nearest,
    quote,
    suggestion,
)
from cva_cli.inputs.schemas.table_reference import TableSpec
from cva_cli.inputs.schemas.value_types import ValueType

_UNIT = re.compile(r"(.*?)[ _(\[]+(?:in )?(%|bp)s?[)\]]?", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Layout:
    """The columns of a kind of table: the type of each, those that it must have, and other names for them."""

    kinds: Mapping[str, ValueType]
    required: Collection[str]
    synonyms: Mapping[str, str] = field(default_factory=dict)


@dataclass(eq=False)
class Table:
    """A table's cells by column, not yet read as values, with the line of each row."""

    cells: dict[str, Sequence[Any]]  # by our name for the column
    notations: dict[str, Notation]
    file: str
    lines: Sequence[int | None]
    faulty: set[int] = field(default_factory=set)  # rows
    carried: dict[str, list[str]] = field(default_factory=dict)  # the columns under `carry`, by their own header
    _assumed: list[tuple[str, int, Callable[[int, Problem], None]]] = field(default_factory=list)  # date, row, report

    def read(self, name: str, kind: ValueType, report: Callable[[int, Problem], None]) -> list[Any]:
        """The values of a column: None for a blank cell, and for a bad one, whose row is reported."""
        if name not in self.cells:
            return [None] * len(self.lines)
        cells, notation = self.cells[name], self.notations[name]
        values: dict[Any, Any] = dict.fromkeys(cells)
        errors = _read_cells(list(values), kind, notation, values)
        notation.complete = True
        undecided = [cell for cell, error in errors.items() if any(problem.ambiguous for problem in error.problems)]
        for cell in undecided:
            del errors[cell]
        errors |= _read_cells(undecided, kind, notation, values)
        if notation.table and errors:
            _offer_header(name, errors.values(), sum(isinstance(value, float) for value in values.values()))
        told = False  # one setting cures every ambiguous cell, so the first speaks for the rest
        for row, cell in enumerate(cells if errors else ()):
            for problem in errors[cell].problems if cell in errors else ():
                self.faulty.add(row)
                if not (told and problem.ambiguous):
                    report(row, problem)
                told |= problem.ambiguous
        for setting, proofs in notation.shown.items():
            if notation.table and len(proofs) > 1:
                first, second = proofs.values()
                row = next(row for row, cell in enumerate(cells) if second.strip() in str(cell))
                cause = f"{quote(second)} and {quote(first)} in the same column do not agree on {setting}"
                report(row, Problem(cause, "Write the whole column in one way"))
                self.faulty.add(row)
        if notation.assumed:
            row = next((row for row, cell in enumerate(cells) if notation.assumed.strip() in str(cell)), 0)
            self._assumed.append((notation.assumed, row, report))
        self._check_assumed_dates(notation)
        return list(map(values.__getitem__, cells))

    def _check_assumed_dates(self, notation: Notation) -> None:
        """Dotted dates are not taken to have the day first once any column has shown the month first."""
        proofs = (each.shown.get("date_order", {}).get("month_first") for each in self.notations.values())
        proof = next(filter(None, proofs), None)
        while proof and self._assumed:
            written, row, report = self._assumed.pop()
            cure = "Write the dates with the year first"
            if notation.table:
                cure += f", or {notation.advice.to_set('date_order: month_first')}"
            report(row, Problem(f"{quote(written)} has two readings, as {quote(proof)} has the month first", cure))
            self.faulty.add(row)

    def blank_rows(self, name: str) -> Iterable[int]:
        """The rows that give nothing in this column."""
        if name not in self.cells:
            return range(len(self.lines))
        return [row for row, cell in enumerate(self.cells[name]) if cell is None or is_blank(cell)]


def _read_cells(
    cells: list[Any], kind: ValueType, notation: Notation, values: dict[Any, Any]
) -> dict[Any, InvalidError]:
    """Put each cell's value into `values`, and return the error of each cell that has none."""
    errors = {}
    for cell in cells:
        if cell is not None and not is_blank(cell):
            try:
                values[cell] = kind.read(cell, notation)
            except InvalidError as error:
                errors[cell] = error
                if cell in BROKEN_CELLS:
                    error.problems = [Problem(f"the cell holds {cell[:-1]}", "Mend it in Excel, and save again")]
    return errors


def _offer_header(name: str, errors: Iterable[InvalidError], sound: int) -> None:
    """Where most numbers of a column lack their unit, one header cures them all."""
    bare = [error for error in errors if error.problems[0].unitless]
    cure = f". If the whole column is in that unit, head it '{name} (%)' or '{name} (bp)'"
    for error in bare if len(bare) >= sound else ():
        error.problems = [problem._replace(cure=problem.cure + cure) for problem in error.problems]


def is_blank(cell: object) -> bool:
    return type(cell) is str and not cell.strip()


def _filled(row: Sequence[Cell]) -> int:
    """How many of the row's cells hold something."""
    return sum(not is_blank(cell) for cell in row)


class _Header:
    """Matches headers to our names."""

    def __init__(self, layout: Layout, spec: TableSpec, advice: TableAdvice) -> None:
        self.layout, self.advice = layout, advice
        self.ours = {fold(name): name for name in layout.kinds}
        self.ours |= {fold(other): name for other, name in layout.synonyms.items()}
        self.mapped = {fold(theirs): ours for theirs, ours in spec.columns.items()}
        self.ignored, self.carried = set(map(fold, spec.ignore)), set(map(fold, spec.carry))

    def match(self, header: str) -> tuple[str | None, str]:
        """Our name for a header, and the unit that it gives, as in "spread (bp)"."""
        with_unit = _UNIT.fullmatch(header[:200].strip())
        bare, unit = (with_unit[1], with_unit[2].lower()) if with_unit else (header, "")
        return self.ours.get(fold(self.mapped.get(fold(header), bare))), unit

    def best_row(self, rows: Rows) -> tuple[int, int]:
        """How many of our names the likeliest header has, and its row."""
        counts = [len({self.match(str(cell))[0] for cell in row[:500]} - {None}) for row in rows[:HEADER_ROWS]]
        return (max(counts), counts.index(max(counts))) if counts else (0, 0)

    def columns(self, sheet: Sheet, top: int, filled: Sequence[bool]) -> tuple[dict[str, tuple[int, str]], list[Fault]]:
        """The position and the unit of each column, by our name."""
        place, names = Place(sheet.name, sheet.lines[top] or None), list(self.layout.kinds)
        found: dict[str, tuple[int, str]] = {}
        faults = [
            Fault(place, f"a column is mapped to {quote(ours)}, which is not known", suggestion(ours, names))
            for ours in self.mapped.values()
            if fold(ours) not in self.ours
        ]
        suggested = set()
        for position, cell in enumerate(sheet.rows[top]):
            header = str(cell).strip() or f"column {position + 1}"
            name, unit = self.match(header)
            if fold(header) in self.ignored or (is_blank(cell) and not filled[position]):
                continue
            if name is None and fold(header) in self.carried:
                continue
            if name is None:
                suggested.add(close := nearest(header, names))
                cure = (
                    f"Write {close!r} if that is what you meant, or" if close else f"Use one of {', '.join(names)}; or"
                )
                settings = f"ignore: [{quote(header)}]", f"columns: {{{quote(header)}: {close or '...'}}}"
                faults.append(
                    Fault(place, f"unknown column {quote(header)}", f"{cure} {self.advice.to_set(*settings)}")
                )
            elif name in found:
                faults.append(Fault(place, f"the column {name} is given twice", "Remove one, or list it under ignore"))
            else:
                found[name] = position, unit
                if unit and sheet.percent is None:
                    cause = f"under {quote(header)}, this workbook's percent cells cannot be told from plain numbers"
                    faults.append(
                        Fault(place, cause, "Save it from Excel as .xlsx, or take the unit out of the header")
                    )
        for name in self.layout.required:
            if name not in found and name not in suggested:
                cure = "Add it, or " + self.advice.to_set(f"columns: {{YOUR HEADER: {name}}}")
                faults.append(Fault(place, f"the column {name} is missing", cure))
        return found, faults


def read_table(
    source: Source, spec: TableSpec, layout: Layout, reading: Reading, advice: TableAdvice = NAMED_IN_YAML
) -> Table:
    """Find a table's header and match it to `layout`. Raises InputError where the needed columns cannot be told."""
    header = _Header(layout, spec, advice)
    sheet = read_sheet(source, spec, reading, fit=lambda rows: header.best_row(rows)[0], advice=advice)
    known, top = header.best_row(sheet.rows)
    if not known:
        cause = "it has no header that we know" if any(map(_filled, sheet.rows[:HEADER_ROWS])) else "it is empty"
        cure = f"Start with a row that names the columns {', '.join(layout.required)}, or map yours with `columns`"
        raise refusal(Place(source.name), cause, cure)
    _check_titles(sheet, top, reading.findings)
    rows, lines = _body(sheet, top, reading.findings)
    columns: list[Sequence[Cell]] = list(zip(*rows, strict=True)) or [()] * len(sheet.rows[top])
    found, faults = header.columns(sheet, top, [not all(map(is_blank, column)) for column in columns])
    if any(name not in found for name in layout.required):
        raise InputError(faults)
    reading.findings.faults += faults
    settings: dict[str, str] = spec.model_dump(include={"decimal", "date_order"}, exclude_none=True)
    notations = {
        name: Notation(table=True, settings=settings, unit=unit, epoch=sheet.epoch, advice=advice)
        for name, (_, unit) in found.items()
    }
    cells = {
        name: _as_shown(sheet, top, lines, column=position, unit=unit, findings=reading.findings)
        if sheet.excel
        else columns[position]
        for name, (position, unit) in found.items()
    }
    carried = {}
    positions = {fold(str(cell)): position for position, cell in enumerate(sheet.rows[top])}
    for wanted in spec.carry:
        place = Place(sheet.name, sheet.lines[top] or None)
        if "notional" not in layout.kinds:
            reading.findings.fault(place, "only a table of trades can carry columns", "Write ignore in place of carry")
        elif (position := positions.get(fold(wanted))) is None:
            cure = suggestion(wanted, map(str, sheet.rows[top]))
            reading.findings.fault(place, f"there is no column {quote(wanted)} to carry", cure)
        else:
            shown = columns[position]
            if sheet.excel:
                shown = _as_shown(sheet, top, lines, column=position, unit="", findings=reading.findings)
            carried[wanted] = [str(cell).strip().rstrip("\0") for cell in shown]
    return Table(cells, notations, source.name, lines, carried=carried)


def _as_shown(sheet: Sheet, top: int, lines: list[int], column: int, unit: str, findings: Findings) -> list[Cell]:
    """A workbook's column as its reader sees it: percent cells in the header's unit, and merged cells filled down."""
    cells = [row[column] if column < len(row) else "" for row in sheet.rows]
    for row, cell in enumerate(cells if unit and sheet.percent else ()):
        if (row, column) in (sheet.percent or ()):
            with suppress(ValueError):  # a blank cell has a format too
                cells[row] = float(cell) * (100 if unit == "%" else 10_000)
    for (first, left), (last, right) in sheet.merged:
        if not left <= column <= right or not (covered := lines[bisect(lines, first) : bisect(lines, last + 1)]):
            continue
        if left == column and first > top:
            cells[first : last + 1] = [cells[first]] * len(cells[first : last + 1])
        elif first < len(sheet.rows) and _filled(sheet.rows[first][left : left + 1]):
            place = Place(sheet.name, covered[0], str(sheet.rows[top][column]))
            findings.fault(place, "the cell is merged with another column or with the header", "Unmerge it")
    return [cells[line - 1] for line in lines]


def _check_titles(sheet: Sheet, top: int, findings: Findings) -> None:
    """Rows above the header are passed over, so none of them may look like data."""
    for row, line in zip(sheet.rows[:top], sheet.lines, strict=False):
        if _filled(row) > max(2, _filled(sheet.rows[top]) // 2) and re.search("[0-9]", "".join(map(str, row))):
            cause = f"this row looks like data, but is above the header on line {sheet.lines[top]}"
            findings.fault(Place(sheet.name, line), cause, "Move it below the header, or remove it")


def _body(sheet: Sheet, top: int, findings: Findings) -> tuple[list[Sequence[Cell]], list[int]]:
    """The rows below the header that hold something, each as wide as the header."""
    width = len(sheet.rows[top])
    needed = max(position for position, cell in enumerate(sheet.rows[top]) if not is_blank(cell)) + 1
    check_size(sheet.name, len(sheet.rows), len(sheet.rows) * width)
    rows, lines = [], []
    for row, line in zip(sheet.rows[top + 1 :], sheet.lines[top + 1 :], strict=True):
        if len(row) != width or is_blank(row[0]):
            if not _filled(row):
                continue
            if _filled(row[width:]) or len(row) < needed:
                cure = "Put quotes round a cell that holds the separator" if len(row) > width else "Complete the row"
                findings.fault(Place(sheet.name, line), f"the row has {len(row)} cells, and the header {needed}", cure)
                continue
            row = [*row[:width], *[""] * (width - len(row))]
        rows.append(row)
        lines.append(line)
    return rows, lines
