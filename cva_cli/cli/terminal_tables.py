"""Lays out a summary for people to read."""

import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from cva_cli.cli.log import is_terminal, printable

Row: TypeAlias = dict[str, Any]

_ROWS_ON_A_TERMINAL = 15
_UNBOUNDED = 10_000


@dataclass(frozen=True)
class Summary:
    title: str
    columns: dict[str, str]  # the heading of each
    rows: list[Row]  # the most important first
    total: Row | None = None
    formats: Mapping[str, Callable[[Any], str]] = field(default_factory=dict)  # where the default will not do


def print_summary(summary: Summary, source: str) -> None:
    """A file or a pipe gets every row. `source` is the table that has the rest."""
    terminal = is_terminal(sys.stdout)
    rows = summary.rows[: _ROWS_ON_A_TERMINAL if terminal else None]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    shown = [*rows, *filter(None, [summary.total])]
    for column, heading in summary.columns.items():
        numeric = any(type(row.get(column)) in (int, float) for row in shown)
        cells = [_cell(summary, row, column) for row in shown]
        # Names and headings may fold to fit the width, but a number is never cut.
        width = max(map(len, [*cells, *heading.split()]))
        justify, least = ("right", width) if numeric else ("left", min(width, 12))
        table.add_column(heading, justify=justify, min_width=least, overflow="fold")
    for row in shown:
        cells = [_cell(summary, row, column) for column in summary.columns]
        table.add_row(*map(Text, cells), style="bold" if row is summary.total else None)
    console = Console(width=None if terminal else _UNBOUNDED)
    with console.capture() as captured:  # rich itself ends the process on a closed pipe
        console.print(Text(summary.title, style="bold"), table, crop=False)
        if hidden := len(summary.rows) - len(rows):
            console.print(Text(f"and {hidden:,} more in the table {source}", style="dim"))
    print(captured.get().encode(console.encoding, "replace").decode(console.encoding))


def _cell(summary: Summary, row: Row, column: str) -> str:
    value = row.get(column)
    if value is None:
        return ""
    if column in summary.formats:
        return summary.formats[column](value)
    if isinstance(value, float):
        return (
            f"{value:,.0f}" if abs(value) >= 100 or not value else f"{value:.2f}" if abs(value) >= 1 else f"{value:.2g}"
        )
    return printable(str(value))
