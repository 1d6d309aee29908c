"""One command from start to end: its log, its progress, what it prints and its exit status."""

import sys
import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import IntEnum
from pathlib import Path
from typing import TYPE_CHECKING, Self

import typer

from cva_cli.base import fault_groups
from cva_cli.base.errors import InputError, Place, refusal
from cva_cli.base.interrupts import Interrupted, interruptible
from cva_cli.cli.log import log, logging_to_stderr
from cva_cli.cli.options import LogFormat, TableFormat

if TYPE_CHECKING:
    from cva_cli.jobs.outcome import Outcome
    from cva_cli.jobs.plans import Plan


class Status(IntEnum):
    """The exit statuses other than 0."""

    FAILED = 1
    BAD_INPUT = 2
    ALARM = 3
    SIGNAL = 128  # plus the signal's number


@dataclass(frozen=True)
class Session:
    """How one command talks to its user: the options that steer its log and its output."""

    quiet: bool = False
    log_format: LogFormat = LogFormat.TEXT
    out: Path | None = None
    stdout: str | None = None
    stdout_format: TableFormat = TableFormat.CSV
    answers: bool = False  # its summary is a result in itself, so it needs no folder and no terminal
    started: float = field(default_factory=time.perf_counter)

    @property
    def summarises(self) -> bool:
        """Whether to print the short tables that are meant for a person at a terminal."""
        if self.answers:
            return not (self.stdout or (self.quiet and self.out))
        return sys.stdout.isatty() and not self.quiet and not self.stdout

    @contextmanager
    def running(self) -> Iterator[Self]:
        """Turns each way of failing into a message and an exit status."""
        with logging_to_stderr(self.log_format, self.quiet):
            try:
                with interruptible():
                    yield self
            except typer.Exit:
                raise
            except (Exception, Interrupted) as error:
                raise typer.Exit(_log_failure(error)) from None

    def carry_out(self, make_plan: "Callable[[], Plan]", report: bool = False) -> "Outcome":
        """Plan a job, run it, and show its warnings and results."""
        from cva_cli.jobs.execution import execute
        from cva_cli.jobs.plans import describe

        if not self.out and (report or not (self.stdout or self.answers)):
            cure = "Give --out DIR" + ("" if report else ", --stdout TABLE or both")
            raise refusal(Place("--out"), "there is nowhere to put the results", cure)
        plan = make_plan()
        self.require_table(plan.tables)
        log.info(describe(plan.case, plan.book_size))
        note(plan.findings.notes)
        early = list(dict.fromkeys(plan.findings.warnings))
        warn(early)
        with self._progress() as progress:
            outcome = execute(plan, self.out, report, progress, may_fork=True)
        warn(outcome.warnings[len(early) :])
        self.present(outcome, self.summarises)
        return outcome

    def require_table(self, names: Collection[str]) -> None:
        """Refuse a --stdout that names none of the job's tables."""
        if self.stdout is not None and self.stdout not in names:
            raise refusal(Place("--stdout"), f"this job has no table {self.stdout}", f"Name one of {', '.join(names)}")

    def present(self, outcome: "Outcome", summarise: bool) -> None:
        """Print the table or the summaries that were asked for, and end with status 3 if there is an alarm."""
        from cva_cli.output.formats import write_csv, write_json_lines

        with standard_output():
            if self.stdout:
                write = write_csv if self.stdout_format == TableFormat.CSV else write_json_lines
                write(outcome.tables[self.stdout], sys.stdout.buffer)
            elif summarise:
                from cva_cli.cli.terminal_summaries import print_summaries

                print_summaries(outcome)
        seconds = round(time.perf_counter() - self.started, 1)
        where = f" Results are in {outcome.folder}" if outcome.folder else ""
        data = {"seconds": seconds, "folder": outcome.folder and str(outcome.folder), "tables": list(outcome.tables)}
        log.info(f"Done in {seconds} s.{where}", extra={"data": data})
        if outcome.alarming:
            raise typer.Exit(Status.ALARM)

    @contextmanager
    def _progress(self) -> Iterator[Callable[[float], None]]:
        """A function that takes the fraction done, and moves a progress bar if there is a terminal."""
        if self.quiet or self.log_format == LogFormat.JSON or not sys.stderr.isatty():
            yield lambda _: None
            return
        from rich.console import Console
        from rich.progress import Progress

        with Progress(console=Console(stderr=True, soft_wrap=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task("Simulating", total=1)
            yield lambda fraction: bar.update(task, completed=fraction)


@contextmanager
def standard_output() -> Iterator[None]:
    """A reader that has had enough, as head does, is no failure. A full disk is."""
    try:
        yield
        sys.stdout.flush()
    except OSError as error:
        if not isinstance(error, BrokenPipeError):
            raise OSError(f"cannot write to standard output: {error.strerror}") from error


def note(messages: list[str]) -> None:
    for message in dict.fromkeys(messages):
        log.info(message)


def warn(messages: list[str]) -> None:
    for message in messages:
        log.warning(message)


def _log_failure(error: BaseException) -> int:
    """Log why the command failed, and return its exit status."""
    if isinstance(error, Interrupted):
        log.error(f"Stopped by {error.signal.name}")
        return Status.SIGNAL + error.signal
    if isinstance(error, InputError):
        for group in fault_groups.grouped(error.faults):
            data = group[0].place.as_fields() | {"cause": group[0].cause, "cure": group[0].cure, "count": len(group)}
            data["places"] = [fault.place.as_fields() for fault in group]
            log.error(fault_groups.message(group), extra={"data": data})
        return Status.BAD_INPUT
    if isinstance(error, MemoryError):
        log.error("Out of memory. Use fewer paths or a coarser grid, or run some counterparties at a time.")
    elif isinstance(error, OSError):
        log.error(str(error))
    else:
        log.error(f"Unexpected failure, which is a bug in cva: {error!r}", exc_info=error)
    return Status.FAILED
