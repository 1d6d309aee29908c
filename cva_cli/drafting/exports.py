"""The user's files as tables, before it is known what any of them holds."""

import os
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from cva_cli.drafting import vocabulary
from cva_cli.drafting.cells import is_figure
from cva_cli.drafting.vocabulary import words
from cva_cli.inputs.readers.files import Reading
from cva_cli.inputs.readers.headers import split_unit, titles
from cva_cli.inputs.readers.sheets import HEADER_ROWS, Cell, Rows, Sheet, is_binary, read_sheet
from cva_cli.inputs.readers.table_body import whole_column
from cva_cli.inputs.readers.tables import is_blank
from cva_cli.inputs.schemas.limits import MAXIMUM_TABLE_BYTES
from cva_cli.inputs.schemas.problems import NAMED_IN_YAML
from cva_cli.inputs.schemas.table_reference import TableSpec

_TOTAL = re.compile(r"(grand |sub-? ?)?totals?\b|sum$|summe\b|gesamt\b|end of (report|file)|\W*end\W*$", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Column:
    """A column of an export."""

    header: str  # as a table's settings name it
    cells: Sequence[Cell]  # one for each row of data
    percent_rows: frozenset[int] = frozenset()  # the cells that a workbook shows as percentages

    @cached_property
    def distinct(self) -> list[Cell]:
        """Each cell that holds something, once."""
        return [cell for cell in dict.fromkeys(self.cells) if not is_blank(cell)]

    @cached_property
    def names(self) -> list[str]:
        """The same as text."""
        return list(dict.fromkeys(str(cell).strip() for cell in self.distinct))

    @cached_property
    def bare_header(self) -> str:
        return split_unit(self.header)[0]

    @cached_property
    def unit(self) -> str:
        """The one that its header states, if any."""
        return split_unit(self.header)[1]

    @cached_property
    def words(self) -> frozenset[str]:
        return words(self.bare_header)


@dataclass(frozen=True, eq=False)
class Export:
    """A CSV or Parquet file, or one sheet of a workbook."""

    file: str  # as the run file names it
    sheet: str | None
    titles: Rows  # above the header; every row, if there is no header
    opening: Rows = ()  # its first rows, whatever they hold
    columns: list[Column] = field(default_factory=list)
    totals: dict[str, list[str]] = field(default_factory=dict)  # by header, the cells that mark a row of totals
    strays: dict[str, list[str]] = field(default_factory=dict)  # the same of other rows that seem to hold no data

    @property
    def source(self) -> dict[str, str]:
        """The settings that name it."""
        return {"file": self.file} | ({"sheet": self.sheet} if self.sheet else {})

    @property
    def label(self) -> str:
        """Its name in a question."""
        return f"sheet {self.sheet!r}" if self.sheet else f"file {Path(self.file).name!r}"

    @property
    def captions(self) -> list[str]:
        """What it says of itself: its name, and the titles above its header."""
        above = [str(cell).strip() for row in self.titles[:HEADER_ROWS] for cell in row if not is_blank(cell)]
        return [self.sheet or Path(self.file).stem, *above]

    @cached_property
    def hints(self) -> frozenset[str]:
        return words(" ".join(self.captions))


def read_exports(path: Path, folder: Path, reading: Reading) -> Iterator[Export]:
    """Each table of a file, for a run file that will stand in `folder`."""
    source = reading.open(str(path), path, MAXIMUM_TABLE_BYTES)
    keeps_path = path.is_absolute() and not path.resolve().is_relative_to(folder.resolve())
    # The file's own name is kept, as it may be a link that is moved to each night's export.
    file = str(path) if keeps_path else os.path.relpath(path.parent.resolve() / path.name, folder.resolve())

    def read(name: str | None, fit: Callable[[Rows], float]) -> Sheet:
        return read_sheet(source, TableSpec.model_construct(file=file, sheet=name), reading, fit, NAMED_IN_YAML)

    if not is_binary(source):
        yield _export(file, None, read(None, lambda rows: _header_row(rows)[0]))
        return
    first = read(None, lambda _: 0)
    if not first.excel:
        yield _export(file, None, first)
        return
    *_, workbook = reading.workbooks[source.record.sha256]
    for name in workbook.sheet_names:
        yield _export(file, name, read(name, lambda _: 0))


def _filled(row: Sequence[Cell]) -> list[Cell]:
    return [cell for cell in row if not is_blank(cell)]


def _header_row(rows: Rows) -> tuple[int, int]:
    """A score, which is 0 where there is no header, and the header's row: a wide one with no figures in it."""
    filled = [_filled(row) for row in rows[:HEADER_ROWS]]
    widest = max(map(len, filled), default=0)
    scores = [
        (len(cells) + 2 * sum(words(str(cell)) in vocabulary.KNOWN for cell in cells), -number)
        for number, cells in enumerate(filled)
        if len(cells) >= max(2, widest / 2) and not any(map(is_figure, cells))
    ]
    score, number = max(scores, default=(0, 0))
    return score, -number


def _export(file: str, name: str | None, sheet: Sheet) -> Export:
    score, top = _header_row(sheet.rows)
    if not score:
        return Export(file, name, sheet.rows, sheet.rows[:HEADER_ROWS])
    headers = titles(sheet.rows[top])
    export, width = Export(file, name, sheet.rows[:top], sheet.rows[:HEADER_ROWS]), len(_filled(sheet.rows[top]))
    data = []  # the rows' numbers
    for number, row in enumerate(sheet.rows[top + 1 :], top + 1):
        if not (filled := _filled(row[: len(headers)])):
            continue
        first = str(filled[0]).strip()
        # A counterparty may well be called Total, but its row is not mostly blank.
        if _TOTAL.match(first) and len(filled) <= width / 2 and all(map(is_figure, filled[1:])):
            labels = export.totals if _TOTAL.fullmatch(first.rstrip(": ")) else export.strays
        elif len(row) < width or (len(filled) == 1 and width > 2 and not is_figure(first) and _is_last(sheet, number)):
            labels = export.strays
        else:
            data.append(number)
            continue
        listed = labels.setdefault(headers[row.index(filled[0])], [])
        label = first if labels is export.totals else _lasting(first)
        listed += [label] * (label not in listed)
    shown_as_percent = sheet.percent or ()
    for position, header in enumerate(headers):
        whole = whole_column(sheet, top, position)
        percent = frozenset(row for row, number in enumerate(data) if (number, position) in shown_as_percent)
        column = Column(header, [whole[number] for number in data], percent)
        if column.distinct or not is_blank(sheet.rows[top][position]):
            export.columns.append(column)
    return export


def _lasting(label: str) -> str:
    """What `skip` can know a row by on other nights too, when its count or its time of day has changed."""
    start = re.match(r"\D{4,}(?=[0-9])|sub-? ?total", label, re.IGNORECASE)
    return f"{start[0].rstrip()}*" if start else label


def _is_last(sheet: Sheet, number: int) -> bool:
    """Whether only footnotes follow the row."""
    return all(len(_filled(sheet.rows[later])) <= 1 for later in range(number + 1, len(sheet.rows)))
