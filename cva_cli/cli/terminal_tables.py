"""Lays out a summary for people to read."""

import sys
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from cva_cli.cli.log import printable

Row: TypeAlias = dict[str, Any]

PERCENT = "{:.0%}".format

_ROWS_ON_A_TERMINAL = 15
_UNBOUNDED = 10_000


@dataclass(frozen=True)
class Summary:
    """A short table for the terminal."""

    title: str
    columns: dict[str, str]  # the heading of each
    rows: list[Row]  # the most important first
    total: Row | None = None
    formats: Mapping[str, Callable[[Any], str]] = field(default_factory=dict)  # where the default will not do
    same_decimals: bool = False  # in every column, where a row's amounts add up


def largest_first(rows: list[Row], column: str) -> list[Row]:
    """The rows in falling order of the column's absolute value."""
    return sorted(rows, key=lambda row: -abs(row.get(column) or 0))


def total_row(rows: list[Row], *columns: str) -> Row:
    """A last row with the sums of these columns."""
    return {"counterparty": "Total"} | {column: sum(row.get(column, 0.0) for row in rows) for column in columns}


def peak_pfe_column(row: Row, ending: str = "") -> tuple[str, str]:
    """The column of peak PFE at the first level, and its heading."""
    column = next(name for name in row if name.startswith("peak_pfe") and name.endswith(ending))
    return column, f"Peak PFE {column.removeprefix('peak_pfe_').removesuffix(ending).replace('_', '.')}%"


def grouped(rows: list[Row], column: str) -> dict[Any, list[Row]]:
    """The rows by their value in a column."""
    groups = defaultdict(list)
    for row in rows:
        groups[row[column]].append(row)
    return groups


def print_summary(summary: Summary, source: str) -> None:
    """Print the first rows on a terminal, and all of them to a file or a pipe. `source` is the table with the rest."""
    terminal = sys.stdout.isatty()
    rows = summary.rows[: _ROWS_ON_A_TERMINAL if terminal else None]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    shown = [*rows, *filter(None, [summary.total])]
    cells, every = [], [row.get(column) for row in shown for column in summary.columns]
    for column, heading in summary.columns.items():
        values = [row.get(column) for row in shown]
        cells.append(_cells(values, summary.formats.get(column), every if summary.same_decimals else values))
        width = max(map(len, [*cells[-1], *heading.split()]))
        if any(type(value) in (int, float) for value in values):  # names may fold to fit, but a number never does
            table.add_column(heading, justify="right", min_width=width)
        else:
            table.add_column(heading, min_width=min(width, 12), overflow="fold")
    for row, *texts in zip(shown, *cells, strict=True):
        table.add_row(*map(Text, texts), style="bold" if row is summary.total else None)
    console = Console(width=None if terminal else _UNBOUNDED)
    _make_room_for_names(table, console)
    with console.capture() as captured:  # rich itself ends the process on a closed pipe
        console.print(Text(summary.title, style="bold"), table, crop=False)
        if hidden := len(summary.rows) - len(rows):
            console.print(Text(f"and {hidden:,} more in the table {source}", style="dim"))
    print(captured.get().encode(console.encoding, "replace").decode(console.encoding))


def _make_room_for_names(table: Table, console: Console) -> None:
    """On a narrow terminal the headings of numbers take more lines, and then the gaps shrink, before a name folds."""

    def too_wide() -> bool:
        return console.measure(table, options=console.options.update_width(_UNBOUNDED)).maximum > console.width

    if too_wide():
        for column in table.columns:
            column.max_width = column.min_width if column.justify == "right" else None
        if too_wide():
            table.padding = (0, 0, 0, 0)


def _cells(values: list[Any], form: Callable[[Any], str] | None, like: list[Any]) -> list[str]:
    """A column's values as text, with the decimals that suit the amounts in `like`."""
    if any(isinstance(value, float) for value in values):
        amounts = [abs(value) for value in like if isinstance(value, float)]
        # Enough decimals for three digits of the largest, as a book may have a notional of 1.
        decimals = next((count for count in range(7) if max(amounts) * 10**count >= 100), 0)
        form = form or f"{{:z,.{decimals}f}}".format
    return ["" if value is None else printable((form or str)(value)) for value in values]
