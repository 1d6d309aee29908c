"""The command `cva whatif`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cva_cli.base.errors import Place, refusal
from cva_cli.cli.options import (
    ExpectedDate,
    LogFormat,
    Logs,
    Out,
    Overrides,
    Quiet,
    RunFile,
    Stdout,
    StdoutFormat,
    TableFormat,
    Threads,
    file_or_input,
    require_one_input,
)
from cva_cli.cli.session import Session, Status
from cva_cli.jobs.request import Request

if TYPE_CHECKING:
    from cva_cli.jobs.plans import Plan

_TRADES = "New trades, as YAML or a table, or - for standard input."
_NETTING_SET = "Price the new trades in this netting set, in place of their own. Repeat it to compare several."
_FAIL_ON_BREACH = "End with status 3 if a counterparty would be over its limit."


def whatif(
    run_file: RunFile,
    trades: Annotated[Path | None, typer.Argument(metavar="TRADES", help=_TRADES)] = None,
    removed: Annotated[
        list[str] | None, typer.Option("--remove", metavar="ID", help="Take this trade out. May repeat.")
    ] = None,
    netting_sets: Annotated[list[str] | None, typer.Option("--netting-set", metavar="NAME", help=_NETTING_SET)] = None,
    fail_on_breach: Annotated[bool, typer.Option("--fail-on-breach", help=_FAIL_ON_BREACH)] = False,
    out: Out = None,
    overrides: Overrides = None,
    expected_date: ExpectedDate = None,
    threads: Threads = None,
    stdout: Stdout = None,
    stdout_format: StdoutFormat = TableFormat.CSV,
    quiet: Quiet = False,
    log_format: Logs = LogFormat.TEXT,
) -> None:
    """Price adding or removing trades."""
    request = Request(file_or_input(run_file), overrides or (), expected_date, threads=threads)

    def make_plan() -> "Plan":
        from cva_cli.jobs.plans import plan_whatif

        plan = plan_whatif(request, [file_or_input(trades)] if trades else [], removed or (), netting_sets or ())
        if fail_on_breach and not plan.case.inputs.run.every_limit:
            cure = "Add limits or default_limit to the run file"
            raise refusal(Place("--fail-on-breach"), "the run has no limits, so nothing could breach one", cure)
        return plan

    with Session(quiet, log_format, out, stdout, stdout_format).running() as session:
        require_one_input(run_file, trades)
        if not trades and not removed:
            raise refusal(Place("TRADES"), "nothing is added or removed", "Give a file of trades, --remove ID or both")
        if netting_sets and not trades:
            raise refusal(Place("--netting-set"), "there are no new trades to put in it", "Give a file of trades")
        outcome = session.carry_out(make_plan)
        if fail_on_breach and any(outcome.tables["whatif"]["breached_after"].to_pylist()):
            raise typer.Exit(Status.ALARM)
