"""From a file to a `Table`: find the header, match it to a layout, apply the settings, and make a wide table long."""

import re
from collections.abc import Sequence
from dataclasses import replace

from cva_cli.base.errors import Findings, InputError, Place, refusal
from cva_cli.inputs.readers.files import Reading, Source
from cva_cli.inputs.readers.header_warnings import warn_of_header_unit, warn_of_unread_unit
from cva_cli.inputs.readers.headers import Column, Headers, Matched, titles
from cva_cli.inputs.readers.sheets import HEADER_ROWS, Cell, Sheet, read_sheet
from cva_cli.inputs.readers.table_body import as_shown, body, check_titles, filled
from cva_cli.inputs.readers.table_settings import (
    ColumnSettings,
    skipped_lines,
    takes_unit,
    translated,
)
from cva_cli.inputs.readers.tables import Layout, Table, is_blank
from cva_cli.inputs.schemas.notation import RATE_UNITS, Notation
from cva_cli.inputs.schemas.problems import NAMED_IN_YAML, TableAdvice, fold, quote, suggestion
from cva_cli.inputs.schemas.table_reference import TableSpec


def read_table(
    source: Source, spec: TableSpec, layout: Layout, reading: Reading, advice: TableAdvice = NAMED_IN_YAML
) -> Table:
    """Find a table's header and match it to `layout`. Raises InputError where the needed columns cannot be told."""
    headers, findings = Headers(layout, spec, advice, reading.entries), reading.findings
    sheet = read_sheet(source, spec, reading, fit=lambda rows: headers.best_row(rows)[0], advice=advice)
    fit, top = headers.best_row(sheet.rows)
    if not fit:
        cause = "it has no header that we know" if any(map(filled, sheet.rows[:HEADER_ROWS])) else "it is empty"
        cure = f"Start with a row that names the columns {', '.join(layout.required)}, or map yours with `columns`"
        raise refusal(Place(sheet.name), cause, cure)
    check_titles(sheet, top, findings)
    reader = _TableReader(sheet, top, spec, layout, headers, findings)
    matched = headers.match(sheet.rows[top], [not all(map(is_blank, each)) for each in reader.columns], reader.place)
    if any(headers.missing(matched)):
        raise InputError(matched.faults)
    findings.faults += matched.faults
    return reader.table(matched, advice)


class _TableReader:
    """Reads the columns of a sheet whose header is on the row `top`."""

    def __init__(
        self, sheet: Sheet, top: int, spec: TableSpec, layout: Layout, headers: Headers, findings: Findings
    ) -> None:
        self._sheet, self._top, self._spec, self._layout = sheet, top, spec, layout
        self._headers, self._findings = headers, findings
        self._titles, self.place = titles(sheet.rows[top]), Place(sheet.name, sheet.lines[top] or None)
        self._units = ColumnSettings("units", spec.units, headers)
        self._values = ColumnSettings("values", spec.values, headers)
        rows, self._lines = body(sheet, top, skipped_lines(sheet, top, spec, findings), findings)
        self.columns: list[Sequence[Cell]] = list(zip(*rows, strict=True)) or [()] * len(self._titles)

    def table(self, matched: Matched, advice: TableAdvice) -> Table:
        """The table in its long form, with a row for each value."""
        settings: dict[str, str] = self._spec.model_dump(include={"decimal", "date_order"}, exclude_none=True)

        def notation(unit: str = "", header: str = "") -> Notation:
            epoch = self._sheet.epoch
            return Notation(table=True, settings=settings, unit=unit, header=header, epoch=epoch, advice=advice)

        table = Table({}, {}, self._sheet.name, self._lines, carried=self._carried())
        for name, column in matched.found.items():
            table.cells[name], unit = self._read(column, [name])
            table.notations[name] = notation(unit, column.header)
        if matched.axis:
            table = self._made_long(table, matched, notation(), notation())
        elif self._spec.holds:
            self._findings.fault(self.place, "holds is set, but the table is not wide", "Remove it")
        for written, cell in self._spec.constants.items():
            ours = self._headers.ours(written)
            if ours is None or ours in table.cells:
                cause = f"constants names {quote(written)}, which {'the table has' if ours else 'is not known'}"
                self._findings.fault(
                    self.place, cause, "Remove it" if ours else suggestion(written, self._layout.kinds)
                )
            else:
                table.cells[ours], table.notations[ours] = [cell] * len(table.lines), Notation(advice=advice)
        self._add_copies(table)
        for setting in self._units, self._values:
            setting.check_all_used(self._titles, self.place, self._findings)
        return table

    def _add_copies(self, table: Table) -> None:
        """Let one column serve as two of ours, as a counterparty's name may also name its netting set."""
        for new, old in self._spec.copies.items():
            target, source = self._headers.ours(new), self._headers.ours(old)
            if target is None or target in table.cells or source is None or source not in table.cells:
                cure = "Give our name of a column that the table lacks, and then that of one that it has"
                raise refusal(self.place, f"{quote(new)} cannot be a copy of {quote(old)}", cure)
            table.cells[target] = table.cells[source]
            table.notations[target] = replace(table.notations[source], shown={})

    def _cells(self, position: int, unit: str = "") -> Sequence[Cell]:
        if not self._sheet.excel:
            return self.columns[position]
        return as_shown(self._sheet, self._top, self._lines, position, unit, self._findings)

    def _read(self, column: Column, names: Sequence[str]) -> tuple[Sequence[Cell], str]:
        """A column's cells and its unit. `names` are ours for it, the one that it is read as first."""
        stated = self._units.of(column, names, self._titles)
        unit = stated or column.unit
        cells = translated(self._cells(column.position, unit), self._values.of(column, names, self._titles))
        if stated and not takes_unit(self._layout.kind(names[0]), stated):
            cause = f"{quote(column.header)} has the unit {stated}, which does not apply to {names[0]}"
            self._findings.fault(self.place, cause, "Correct it under units, or remove it")
            return cells, ""
        if not stated and unit in RATE_UNITS and self._sheet.percent is None:
            cause = f"under {quote(column.header)}, this workbook's percent cells cannot be told from plain numbers"
            cure = f"Save it as .xlsx or, under units, set {unit} for plain numbers or decimal for percent cells"
            self._findings.fault(self.place, cause, cure)
        elif not unit:
            warn_of_unread_unit(self._layout.kind(names[0]), column.header, cells, self._sheet.name, self._findings)
        elif not stated:
            warn_of_header_unit(names[0], column, cells, self._sheet.name, self._findings)
        return cells, unit

    def _made_long(self, table: Table, matched: Matched, of_keys: Notation, of_values: Notation) -> Table:
        """A row for each filled cell of a wide table. The rows with none are kept apart, as `empty`."""
        assert self._layout.wide is not None
        options = self._layout.wide.values
        value = self._headers.ours(self._spec.holds or options[0])
        if value is None or value not in options:
            raise refusal(self.place, f"holds is {quote(self._spec.holds)}", f"Write one of {', '.join(options)}")
        if any(is_blank(self._sheet.rows[self._top][column.position]) for column in matched.found.values()):
            self._warn_of_corner(matched)
        columns = [self._read(column, [value, *options]) for _, column in matched.spread]
        units = {unit for _, unit in columns}
        if len(units) > 1 and not units <= {"", "decimal", *RATE_UNITS}:
            raise refusal(self.place, "the columns of values have different units", "Give one unit to all of them")
        unit = next(iter(units)) if len(units) == 1 else ""
        by_row = zip(*(cells if len(units) == 1 else _with_unit(cells, own) for cells, own in columns), strict=True)
        given = [(row, at, cell) for row, own in enumerate(by_row) for at, cell in enumerate(own) if not is_blank(cell)]
        rows = [row for row, _, _ in given]
        long = table.take(rows)
        long.cells |= {matched.axis: [matched.spread[at][0] for _, at, _ in given], value: [c for _, _, c in given]}
        long.notations |= {matched.axis: of_keys, value: replace(of_values, unit=unit)}
        long.headers = [matched.spread[at][1].header for _, at, _ in given]
        if empty := sorted(set(range(len(table.lines))).difference(rows)):
            long.empty = table.take(empty)
        return long

    def _warn_of_corner(self, matched: Matched) -> None:
        """A matrix that is read the wrong way round gives plausible numbers."""
        name, column = list(matched.found.items())[-1]
        if fold(column.header) not in map(fold, self._spec.columns):
            self._findings.warn(
                f"In {self._sheet.name} the first column has no header, so it is read as the {name}, and the headers "
                f"as the {matched.axis}. Say which it is with columns: {{{column.header}: {name}}}."
            )

    def _carried(self) -> dict[str, list[str]]:
        """The columns that go through to the results, as text."""
        carried, positions = {}, {fold(header): position for position, header in enumerate(self._titles)}
        for wanted in self._spec.carry:
            if "counterparty" not in self._layout.required or "type" not in self._layout.required:
                cause = "only a table of trades can carry columns"
                self._findings.fault(self.place, cause, "Write ignore in place of carry")
            elif (position := positions.get(fold(wanted))) is None:
                cause = f"there is no column {quote(wanted)} to carry"
                self._findings.fault(self.place, cause, suggestion(wanted, self._titles))
            else:
                carried[wanted] = [str(cell).strip().rstrip("\0") for cell in self._cells(position)]
        return carried


def _with_unit(cells: Sequence[Cell], unit: str) -> Sequence[Cell]:
    """The unit of a column of rates, written into each of its numbers that has none."""
    if unit not in RATE_UNITS:
        return cells
    return [re.sub(r"(?<=[0-9])(\)?)\s*$", rf"{unit}\1", str(cell)) for cell in cells]
