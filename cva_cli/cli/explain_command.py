"""The command `cva explain`."""

from pathlib import Path
from typing import Annotated

import typer

from cva_cli.cli.options import (
    Counterparties,
    LogFormat,
    Logs,
    Out,
    Overrides,
    Quiet,
    Report,
    Scheduler,
    Stdout,
    StdoutFormat,
    TableFormat,
    Threads,
    file_or_input,
    require_one_input,
)
from cva_cli.cli.session import Session
from cva_cli.jobs.request import Request


def explain(
    old: Annotated[Path, typer.Argument(metavar="OLD", help="A run file, or a folder from cva run --keep-inputs.")],
    new: Annotated[Path, typer.Argument(metavar="NEW", help="The same for the later run.")],
    out: Out = None,
    report: Report = False,
    singly: Annotated[
        int,
        typer.Option(
            "--trades",
            metavar="N",
            min=0,
            help="Give an amount each to a counterparty's N largest trades of each status.",
        ),
    ] = 3,
    overrides: Overrides = None,
    counterparties: Counterparties = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
    stdout: Stdout = None,
    stdout_format: StdoutFormat = TableFormat.CSV,
    quiet: Quiet = False,
    log_format: Logs = LogFormat.TEXT,
) -> None:
    """Split the move in CVA between two runs by cause."""
    request = Request(
        file_or_input(new), overrides or (), counterparties=counterparties or (), threads=threads, scheduler=scheduler
    )
    with Session(quiet, log_format, out, stdout, stdout_format, answers=True).running() as session:
        require_one_input(old, new)
        from cva_cli.jobs.explain_plan import plan_explain

        session.carry_out(lambda: plan_explain(file_or_input(old), request, singly), report)
