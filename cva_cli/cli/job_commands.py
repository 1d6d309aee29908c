"""The commands that start from a run file."""

from pathlib import Path
from typing import Annotated

import typer

from cva_cli.base.errors import Place, refusal
from cva_cli.cli.log import log
from cva_cli.cli.options import (
    Counterparties,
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
    require_one_input,
)
from cva_cli.cli.session import Session, note, warn
from cva_cli.jobs.request import Request


def run(
    run_file: RunFile,
    out: Out = None,
    report: Report = False,
    keep_inputs: Annotated[
        bool, typer.Option("--keep-inputs", help="Store the inputs with the results, for a rerun or cva explain.")
    ] = False,
    overrides: Overrides = None,
    expected_date: ExpectedDate = None,
    counterparties: Counterparties = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
    stdout: Stdout = None,
    stdout_format: StdoutFormat = TableFormat.CSV,
    quiet: Quiet = False,
    log_format: Logs = LogFormat.TEXT,
) -> None:
    """Simulate exposure and CVA, and write the tables."""
    request = Request(
        file_or_input(run_file),
        overrides or (),
        expected_date,
        counterparties=counterparties or (),
        threads=threads,
        scheduler=scheduler,
        keep_inputs=keep_inputs,
    )
    with Session(quiet, log_format, out, stdout, stdout_format).running() as session:
        if keep_inputs and not out:
            raise refusal(Place("--out"), "there is nowhere to keep the inputs", "Give --out DIR")
        from cva_cli.jobs.plans import plan_run

        session.carry_out(lambda: plan_run(request), report)


def validate(
    run_file: RunFile,
    overrides: Overrides = None,
    expected_date: ExpectedDate = None,
    quiet: Quiet = False,
    log_format: Logs = LogFormat.TEXT,
) -> None:
    """Check every input, and simulate nothing."""
    with Session(quiet, log_format).running():
        from cva_cli.jobs import plans

        case, findings = plans.validate(Request(file_or_input(run_file), overrides or (), expected_date))
        note(findings.notes)
        warn(list(dict.fromkeys(findings.warnings)))
        log.info(f"The inputs are valid. {plans.describe(case)}")


def cashflows(
    run_file: RunFile,
    out: Out = None,
    overrides: Overrides = None,
    expected_date: ExpectedDate = None,
    counterparties: Counterparties = None,
    stdout: Stdout = None,
    stdout_format: StdoutFormat = TableFormat.CSV,
    quiet: Quiet = False,
    log_format: Logs = LogFormat.TEXT,
) -> None:
    """List every remaining flow, to see how trades were read."""
    request = Request(file_or_input(run_file), overrides or (), expected_date, counterparties or ())
    with Session(quiet, log_format, out, stdout if out else stdout or "cashflows", stdout_format).running() as session:
        from cva_cli.jobs.plans import plan_cashflows

        session.carry_out(lambda: plan_cashflows(request))


def calibrate(
    run_file: RunFile,
    out: Out = None,
    overrides: Overrides = None,
    expected_date: ExpectedDate = None,
    stdout: Stdout = None,
    stdout_format: StdoutFormat = TableFormat.CSV,
    quiet: Quiet = False,
    log_format: Logs = LogFormat.TEXT,
) -> None:
    """Fit the model to volatility quotes."""
    request = Request(file_or_input(run_file), overrides or (), expected_date)
    with Session(quiet, log_format, out, stdout, stdout_format).running() as session:
        from cva_cli.jobs.plans import plan_calibration

        session.carry_out(lambda: plan_calibration(request))


def check(
    run_file: RunFile,
    out: Out = None,
    overrides: Overrides = None,
    expected_date: ExpectedDate = None,
    counterparties: Counterparties = None,
    threads: Threads = None,
    stdout: Stdout = None,
    stdout_format: StdoutFormat = TableFormat.CSV,
    quiet: Quiet = False,
    log_format: Logs = LogFormat.TEXT,
) -> None:
    """Test the simulation against closed forms."""
    request = Request(
        file_or_input(run_file), overrides or (), expected_date, counterparties=counterparties or (), threads=threads
    )
    with Session(quiet, log_format, out, stdout, stdout_format).running() as session:
        from cva_cli.jobs.plans import plan_checks

        session.carry_out(lambda: plan_checks(request))


def sensitivities(
    run_file: RunFile,
    quotes: Annotated[bool, typer.Option("--quotes", help="Also give the risk to each quote, and the hedges.")] = False,
    bump: Annotated[bool, typer.Option("--bump", help="Revalue each rate and FX bump in full. Much slower.")] = False,
    out: Out = None,
    overrides: Overrides = None,
    expected_date: ExpectedDate = None,
    counterparties: Counterparties = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
    stdout: Stdout = None,
    stdout_format: StdoutFormat = TableFormat.CSV,
    quiet: Quiet = False,
    log_format: Logs = LogFormat.TEXT,
) -> None:
    """Show how CVA moves with each market input."""
    request = Request(
        file_or_input(run_file),
        overrides or (),
        expected_date,
        counterparties=counterparties or (),
        threads=threads,
        scheduler=scheduler,
    )
    with Session(quiet, log_format, out, stdout, stdout_format).running() as session:
        from cva_cli.jobs.plans import plan_sensitivities

        session.carry_out(lambda: plan_sensitivities(request, quotes, bump))


def stress(
    run_file: RunFile,
    scenarios: Annotated[
        Path, typer.Argument(metavar="SCENARIOS.yaml", help="The scenarios, or - for standard input.")
    ],
    out: Out = None,
    overrides: Overrides = None,
    expected_date: ExpectedDate = None,
    counterparties: Counterparties = None,
    threads: Threads = None,
    scheduler: Scheduler = None,
    stdout: Stdout = None,
    stdout_format: StdoutFormat = TableFormat.CSV,
    quiet: Quiet = False,
    log_format: Logs = LogFormat.TEXT,
) -> None:
    """Compute CVA under scenarios."""
    request = Request(
        file_or_input(run_file),
        overrides or (),
        expected_date,
        counterparties=counterparties or (),
        threads=threads,
        scheduler=scheduler,
    )
    with Session(quiet, log_format, out, stdout, stdout_format).running() as session:
        require_one_input(run_file, scenarios)
        from cva_cli.jobs.plans import plan_stress

        session.carry_out(lambda: plan_stress(request, file_or_input(scenarios)))
