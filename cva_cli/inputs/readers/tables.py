"""A kind of table's columns, and a table's cells by column. Each distinct cell of a column is read once."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeAlias

from cva_cli.base.errors import Place
from cva_cli.inputs.readers.workbook_marks import BROKEN_CELLS
from cva_cli.inputs.schemas.notation import Notation
from cva_cli.inputs.schemas.problems import InvalidError, Problem, quote
from cva_cli.inputs.schemas.value_types import ValueType

Report: TypeAlias = Callable[[str, int, Problem], None]  # takes a column, a row, and what is wrong there

BLANK_CELL = Problem("the cell is blank", "Fill it in, or pass over the row with skip")


class Wide(NamedTuple):
    """How a table may be wide: with a column of values for each tenor, date or name, which is its header."""

    axes: tuple[str, ...]  # the columns that can be spread over the headers, the likeliest first
    values: tuple[str, ...]  # those that the cells can then be, the usual one first
    names: str = ""  # the axis that holds names
    corner: str = ""  # what the first column of a matrix is, if it has no header


@dataclass(frozen=True, eq=False)
class Layout:
    """The columns of a kind of table: the type of each, those that it must have, and other names for them."""

    kinds: Mapping[str, ValueType]
    required: Collection[str]
    synonyms: Mapping[str, str] = field(default_factory=dict)
    wide: Wide | None = None

    def kind(self, name: str) -> ValueType:
        """The type of a column, which may be that of one side of a trade."""
        return self.kinds[name if name in self.kinds else name.partition("_")[2]]


@dataclass(eq=False)
class Table:
    """A table's cells by column, not yet read as values, with the line of each row."""

    cells: dict[str, Sequence[Any]]  # by our name for the column
    notations: dict[str, Notation]
    file: str
    lines: Sequence[int | None]
    faulty: set[int] = field(default_factory=set)  # rows
    carried: dict[str, list[str]] = field(default_factory=dict)  # the columns under `carry`, by their own header
    headers: Sequence[str] = ()  # of a table that was wide: the header that each row's value stood under
    empty: "Table | None" = None  # of such a table: its rows that had no value
    meanings: dict[str, dict[Any, Any]] = field(default_factory=dict)  # of each distinct cell, by column that is read
    _assumed: list[tuple[str, int, Callable[[int, Problem], None]]] = field(default_factory=list)  # date, row, report

    def place(self, name: str, row: int) -> Place:
        """Where a row's cell of this column stands."""
        is_spread = self.headers and name in self.notations and not self.notations[name].header
        return Place(self.file, self.lines[row], self.headers[row] if is_spread else name)

    def take(self, rows: Sequence[int]) -> "Table":
        """These rows, as a table that has not been read yet."""
        cells: dict[str, Sequence[Any]] = {name: [column[row] for row in rows] for name, column in self.cells.items()}
        notations = {name: replace(notation, shown={}) for name, notation in self.notations.items()}
        return Table(cells, notations, self.file, [self.lines[row] for row in rows])

    def read(self, name: str, kind: ValueType, report: Callable[[int, Problem], None]) -> list[Any]:
        """The values of a column: None for a blank cell, and for a bad one, whose row is reported."""
        if name not in self.cells:
            return [None] * len(self.lines)
        cells, notation = self.cells[name], self.notations[name]
        values = self.meanings[name] = dict.fromkeys(cells)
        errors = _read_cells(list(values), kind, notation, values)
        notation.complete = True
        undecided = [cell for cell, error in errors.items() if any(problem.ambiguous for problem in error.problems)]
        for cell in undecided:
            del errors[cell]
        errors |= _read_cells(undecided, kind, notation, values)
        if notation.table and errors:
            _offer_unit(name, notation, errors.values(), sum(isinstance(value, float) for value in values.values()))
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
                report(row, Problem(cause, "Write the whole column in one way", ambiguous=True))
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
            cause = f"{quote(written)} has two readings, as {quote(proof)} has the month first"
            report(row, Problem(cause, cure, ambiguous=True))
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
    errors, read = {}, kind.read
    for cell in cells:
        if cell.strip() if type(cell) is str else cell is not None:
            try:
                values[cell] = read(cell, notation)
            except InvalidError as error:
                errors[cell] = error
                if cell in BROKEN_CELLS:
                    error.problems = [Problem(f"the cell holds {cell[:-1]}", "Mend it in Excel, and save again")]
    return errors


def _offer_unit(name: str, notation: Notation, errors: Iterable[InvalidError], sound: int) -> None:
    """Where most numbers of a column lack their unit, one setting cures them all."""
    bare = [error for error in errors if error.problems[0].unitless]
    setting = notation.advice.to_set(f"units: {{{quote(notation.header or name)}: '%'}}")
    heading = f"head it '{name} (%)' or '{name} (bp)', or " if notation.header else ""
    cure = f". If the whole column is in one unit, {heading}{setting} or bp"
    for error in bare if len(bare) >= sound else ():
        error.problems = [problem._replace(cure=problem.cure + cure) for problem in error.problems]


def is_blank(cell: object) -> bool:
    return type(cell) is str and not cell.strip()
