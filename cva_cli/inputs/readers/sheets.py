"""CSV, Excel and Parquet files as rows of cells, before any row is known to be the header."""

import csv
import io
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import Decimal
from itertools import islice
from typing import Any, TypeAlias

from cva_cli.base.errors import InputError, Place, refusal, with_sheet
from cva_cli.inputs.readers.files import Reading, Source, check_size, too_large
from cva_cli.inputs.readers.workbook_marks import Marks, Position, inspect_workbook
from cva_cli.inputs.schemas.limits import MAXIMUM_TABLE_BYTES
from cva_cli.inputs.schemas.notation import SERIAL_EPOCH
from cva_cli.inputs.schemas.problems import TableAdvice, fold, quote, suggestion
from cva_cli.inputs.schemas.table_reference import TableSpec

Cell: TypeAlias = str | float
Rows: TypeAlias = Sequence[Sequence[Cell]]

HEADER_ROWS = 50  # a header is looked for among this many first rows

_PARQUET, _ZIP, _OLD_EXCEL = b"PAR1", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


@dataclass(frozen=True, eq=False)
class Sheet:
    """All the cells of a CSV or Parquet file, or of one sheet of a workbook."""

    name: str  # in messages
    rows: Rows
    lines: Sequence[int]  # of each row; in Parquet, the row's number
    excel: bool = False
    epoch: date = SERIAL_EPOCH
    merged: Sequence[tuple[Position, Position]] = ()  # the first and the last cell of each range
    percent: Collection[Position] | None = ()  # the numbers shown as percentages; None where that cannot be known


def is_binary(source: Source) -> bool:
    """Whether the file is Parquet or a workbook."""
    return source.content.startswith((_PARQUET, _ZIP, _OLD_EXCEL))


def read_sheet(
    source: Source, spec: TableSpec, reading: Reading, fit: Callable[[Rows], float], advice: TableAdvice
) -> Sheet:
    """The content tells the format, whatever the file's name. `fit` counts the known names in the best header."""
    workbook = source.content.startswith((_ZIP, _OLD_EXCEL))
    if spec.sheet is not None and not workbook:
        raise refusal(Place(source.name), "a sheet is named, but this is not a workbook", "Remove sheet")
    if not is_binary(source):
        return _read_text(source.name, reading.text(source, spec.encoding), fit)
    try:
        return _read_workbook(source, spec.sheet, fit, advice, reading) if workbook else _read_parquet(source)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        # These readers raise many types for a damaged file, and a Rust panic is not an Exception.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        cause = f"it cannot be read as {'an Excel workbook' if workbook else 'Parquet'}: {quote(error)}"
        raise refusal(Place(source.name), cause, "Save it again, without a password") from None


def _read_text(name: str, text: str, fit: Callable[[Rows], float]) -> Sheet:
    """Read CSV, with the separator under which the header has the most names that we know."""

    def reader(content: str, delimiter: str, *, strict: bool) -> Any:
        return csv.reader(io.StringIO(content, newline=""), delimiter=delimiter, skipinitialspace=True, strict=strict)

    opening = text[: csv.field_size_limit() - 1]
    delimiters = [",", *(each for each in ";\t|" if each in opening)]
    delimiter = max(delimiters, key=lambda each: fit(list(islice(reader(opening, each, strict=False), HEADER_ROWS))))
    breaks = max(text.count("\n"), text.count("\r"))
    check_size(name, breaks, breaks + text.count(delimiter))
    rows, lines = [], [1]
    records = reader(text, delimiter, strict=True)  # or an unclosed quote would swallow the rows below it
    try:
        for row in records:
            rows.append(row)
            lines.append(records.line_num + 1)
    except csv.Error as error:
        cure = "Close the quotes, and double any quote that is part of a cell"
        raise refusal(Place(name, lines[-1]), f"this row is not valid CSV: {error}", cure) from None
    return Sheet(name, rows, lines[:-1])


def _cell(value: object) -> Cell:
    """A typed cell. Only a fraction stays a number, so that it is never taken for one with a thousands separator."""
    if isinstance(value, str):
        return value
    if isinstance(value, Decimal):
        value = int(value) if value == value.to_integral_value() else float(value)
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() else value
    if isinstance(value, datetime) and value.time() == time():
        return str(value.date())
    if isinstance(value, bytes):
        return value.decode()
    if isinstance(value, list):
        return "; ".join(str(_cell(item)) for item in value)
    if isinstance(value, tuple | dict):  # a step of a notional
        return ": ".join(str(_cell(item)) for item in (value.values() if isinstance(value, dict) else value))
    return "" if value is None else str(value)


def _read_parquet(source: Source) -> Sheet:
    import pyarrow as pa
    from pyarrow.parquet import ParquetFile

    def cells(column: Any) -> list[Cell]:
        if pa.types.is_dictionary(column.type):  # each distinct text is then held once, however often it is repeated
            distinct = [*cells(column.dictionary), ""]
            return [distinct[-1 if code is None else code] for code in column.indices.to_pylist()]
        if pa.types.is_float32(column.type):  # by its shortest decimal, so that 0.021 stays 0.021
            column = column.cast(pa.string()).cast(pa.float64())
        elif pa.types.is_timestamp(column.type):  # nanoseconds would need pandas
            column = column.cast(pa.timestamp("us", column.type.tz))
        return list(map(_cell, column.to_pylist()))

    outline = ParquetFile(pa.BufferReader(source.content))
    groups = [outline.metadata.row_group(number) for number in range(outline.num_row_groups)]
    # Not from each column's own metadata: asking for that aborts the process where it is damaged.
    height = sum(group.num_rows for group in groups)
    check_size(source.name, height, height * outline.metadata.num_columns)
    if sum(group.total_byte_size for group in groups) > MAXIMUM_TABLE_BYTES:
        raise too_large(source.name, MAXIMUM_TABLE_BYTES)
    texts = [each.name for each in outline.schema_arrow if each.type in (pa.string(), pa.large_string())]
    file = ParquetFile(pa.BufferReader(source.content), read_dictionary=texts)
    table = file.read(use_threads=False)
    if table.nbytes > MAXIMUM_TABLE_BYTES:
        raise too_large(source.name, MAXIMUM_TABLE_BYTES)
    kept = [number for number, name in enumerate(table.column_names) if not name.startswith("__index_level_")]
    columns = [[cell for chunk in table.column(number).chunks for cell in cells(chunk)] for number in kept]
    rows = [[table.column_names[number] for number in kept], *zip(*columns, strict=True)]
    return Sheet(source.name, rows, range(len(rows)))


def _read_workbook(
    source: Source, wanted: str | None, fit: Callable[[Rows], float], advice: TableAdvice, reading: Reading
) -> Sheet:
    """Read the sheet that is `wanted`, or else the only one whose header we know."""
    from python_calamine import CalamineWorkbook

    if source.record.sha256 not in reading.workbooks:
        inspected = inspect_workbook(source) if source.content.startswith(_ZIP) else ({}, SERIAL_EPOCH)
        reading.workbooks[source.record.sha256] = *inspected, CalamineWorkbook.from_filelike(io.BytesIO(source.content))
    marks, epoch, workbook = reading.workbooks[source.record.sha256]
    names, open_sheet = workbook.sheet_names, workbook.get_sheet_by_name

    def rows(sheet: Any, count: int | None = None) -> list[list[Cell]]:
        return [list(map(_cell, row)) for row in sheet.to_python(skip_empty_area=False, nrows=count)]

    if wanted is not None:
        chosen = [name for name in names if fold(name) == fold(wanted)] if wanted not in names else [wanted]
        if not chosen:
            raise refusal(Place(source.name), f"it has no sheet {quote(wanted)}", suggestion(wanted, names))
    else:
        fits = {name: fit(rows(open_sheet(name), HEADER_ROWS)) for name in names} if len(names) > 1 else {}
        # A wide table may have only one name that we know, and counts if no other sheet has two.
        chosen = [name for name in fits if fits[name] >= 2] or [name for name in fits if fits[name] > 1] or names[:1]
    if len(chosen) > 1:
        cause = f"the sheets {', '.join(map(quote, chosen))} could each be the table"
        raise refusal(Place(source.name), cause, advice.to_set("sheet: ...", opens_sentence=True))
    sheet, (broken, percent) = open_sheet(chosen[0]), marks.get(chosen[0], Marks())
    table = rows(sheet)
    for row, column, content in broken:
        table += [[] for _ in range(row + 1 - len(table))]
        table[row] += [""] * (column + 1 - len(table[row]))
        table[row][column] = content
    return Sheet(
        with_sheet(source.name, chosen[0]),
        table,
        lines=range(1, len(table) + 1),
        excel=True,
        epoch=epoch,
        merged=sheet.merged_cell_ranges or (),
        percent=percent,
    )
