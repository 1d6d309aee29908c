"""The command `cva capital`."""

from typing import Annotated

import typer

from cva_cli.cli.options import (
    ExpectedDate,
    LogFormat,
    Logs,
    Out,
    Overrides,
    Quiet,
    Report,
    RunFile,
    Scheduler,
    Stdout,
    StdoutFormat,
    TableFormat,
    Threads,
    file_or_input,
)
from cva_cli.cli.session import Session
from cva_cli.jobs.request import Request

_ONLY = "Only this measure: sa_ccr, imm, ba_cva or sa_cva. May repeat. sa_ccr and ba_cva simulate nothing."


def capital(
    run_file: RunFile,
    out: Out = None,
    only: Annotated[list[str] | None, typer.Option("--only", metavar="MEASURE", help=_ONLY)] = None,
    report: Report = False,
    overrides: Overrides = None,
    expected_date: ExpectedDate = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
    stdout: Stdout = None,
    stdout_format: StdoutFormat = TableFormat.CSV,
    quiet: Quiet = False,
    log_format: Logs = LogFormat.TEXT,
) -> None:
    """Compute exposure at default and CVA capital by the Basel rules."""
    request = Request(file_or_input(run_file), overrides or (), expected_date, threads=threads, scheduler=scheduler)
    with Session(quiet, log_format, out, stdout, stdout_format).running() as session:
        from cva_cli.jobs.capital_plan import plan_capital

        session.carry_out(lambda: plan_capital(request, only or ()), report)
