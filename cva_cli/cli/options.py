"""The arguments and options that commands share."""

from datetime import date
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from cva_cli.base.errors import Place, refusal


class LogFormat(StrEnum):
    """The choices of --log-format."""

    TEXT = "text"
    JSON = "json"


class TableFormat(StrEnum):
    """The choices of --stdout-format."""

    CSV = "csv"
    JSONL = "jsonl"


def file_or_input(argument: Path) -> Path | None:
    """The path, or None for `-`, which is standard input."""
    return None if argument == Path("-") else argument


def require_one_input(*arguments: Path | None) -> None:
    """Refuse a command line on which two files are both standard input."""
    if arguments.count(Path("-")) > 1:
        raise refusal(Place("-"), "standard input can hold only one of the files", "Give the path of the other")


def parse_date(text: str) -> date:
    try:
        return date.today() if text == "today" else date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter("write a date such as 2026-06-30, or today") from None


def parse_folder(text: str) -> Path:
    if not text:  # as from a variable that is not set
        raise typer.BadParameter("the path is empty")
    return Path(text)


RunFile = Annotated[
    Path, typer.Argument(metavar="RUN.yaml", help="The run file, - for standard input, or a folder with kept inputs.")
]
Out = Annotated[
    Path | None,
    typer.Option("--out", metavar="DIR", parser=parse_folder, help="The output folder. It may hold {valuation_date}."),
]
Report = Annotated[bool, typer.Option("--report", help="Also write report.html.")]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a key, as in simulation.paths=50000. May repeat."),
]
ExpectedDate = Annotated[
    date | None,
    typer.Option(
        "--expect-date", metavar="DATE", parser=parse_date, help="Refuse market data of another date. Or: today."
    ),
]
Counterparties = Annotated[
    list[str] | None, typer.Option("--counterparty", metavar="NAME", help="Only this counterparty. May repeat.")
]
Threads = Annotated[
    int | None, typer.Option("--threads", metavar="N", min=1, max=1024, help="Default: the CPUs that cva may use.")
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Spread counterparties over a Dask cluster.")
]
Stdout = Annotated[str | None, typer.Option("--stdout", metavar="TABLE", help="Print this table on standard output.")]
StdoutFormat = Annotated[TableFormat, typer.Option("--stdout-format", help="The form of that table.")]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="No log, progress or summary: only errors.")]
Logs = Annotated[LogFormat, typer.Option("--log-format", help="The form of the log on standard error.")]
