"""The valuation date from a cell of an export, so that each night's file brings its own."""

import re
from collections.abc import Iterator
from itertools import pairwise

from cva_cli.base.errors import Place, refusal
from cva_cli.inputs.readers.files import Reading
from cva_cli.inputs.readers.linked_files import open_source
from cva_cli.inputs.readers.sheets import HEADER_ROWS, Rows, read_sheet
from cva_cli.inputs.readers.tables import is_blank
from cva_cli.inputs.readers.yaml_documents import Document
from cva_cli.inputs.schemas.containers import nested
from cva_cli.inputs.schemas.notation import Notation
from cva_cli.inputs.schemas.problems import NAMED_IN_YAML, InvalidError, fold, quote
from cva_cli.inputs.schemas.table_reference import LabelledCellSpec, TableSpec
from cva_cli.inputs.schemas.value_types import DATE

_DATE_AFTER_LABEL = re.compile(r"(\D*?[^\W\d])[ :=]+((?:[0-9]|[A-Za-z]{3,9} [0-9]{1,2}\b).{5,})")


def labelled_cells(rows: Rows) -> Iterator[tuple[str, str]]:
    """Each text that could be a label, with what follows it: the rest of its cell, or the next cell to its right."""
    for row in rows:
        cells = [str(cell).strip() for cell in row if not is_blank(cell)]
        yield from ((match[1], match[2]) for cell in cells if (match := _DATE_AFTER_LABEL.fullmatch(cell)))
        yield from ((label.rstrip(":= "), cell) for label, cell in pairwise(cells) if re.search("[0-9]{2}", cell))


def _cells_of(label: str, rows: Rows) -> list[str]:
    """The different cells that go with a label: those beside it, or else those of the column that it heads."""
    wanted = fold(label.rstrip(":= "))
    cells = [cell for each, cell in labelled_cells(rows[:HEADER_ROWS]) if fold(each) == wanted]
    for top, row in enumerate(rows[:HEADER_ROWS] if not cells else ()):
        for position in (position for position, cell in enumerate(row) if fold(str(cell)) == wanted):
            cells += (str(each[position]).strip() for each in rows[top + 1 :] if position < len(each))
    return [cell for cell in dict.fromkeys(cells) if cell]


def labelled_date(document: Document, key: str, reading: Reading) -> tuple[str, Place]:
    """The date that the mapping under `key` points to, as YAML would have it, and where it stands."""
    spec, source = open_source(document, (key,), nested(LabelledCellSpec), reading)
    table = TableSpec.model_construct(file=spec.file, sheet=spec.sheet, encoding=spec.encoding)
    sheet = read_sheet(source, table, reading, lambda rows: 2 * bool(_cells_of(spec.label, rows)), NAMED_IN_YAML)
    cells, place = _cells_of(spec.label, sheet.rows), Place(sheet.name, None, spec.label)
    if not cells:
        cure = "Give as label the text that stands before the date, or above it"
        raise refusal(document.place(key, "label"), f"{sheet.name} has no date by the label {quote(spec.label)}", cure)
    settings = {"date_order": spec.date_order} if spec.date_order else {}
    notation = Notation(table=True, settings=dict(settings), epoch=sheet.epoch, complete=True)
    try:
        days = sorted({DATE.read(cell, notation) for cell in cells})
    except InvalidError as error:
        raise refusal(place, error.problems[0].cause, error.problems[0].cure) from None
    if len(days) > 1:
        raise refusal(place, f"it gives both {days[0]} and {days[-1]}", "Name a label with one date, or write the date")
    return str(days[0]), place
