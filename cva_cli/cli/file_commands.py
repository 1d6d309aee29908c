"""The commands that need no run file."""

import json
import os
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from cva_cli.base.errors import Findings, Place, refusal
from cva_cli.cli.log import log
from cva_cli.cli.options import LogFormat, Logs, Out, Quiet, Stdout, StdoutFormat, TableFormat
from cva_cli.cli.session import Session, standard_output, warn

_EXAMPLES = Path(__file__).with_name("examples")


class FileKind(StrEnum):
    """The input files that have a JSON Schema."""

    RUN = "run"
    MARKET = "market"
    PORTFOLIO = "portfolio"
    SCENARIOS = "scenarios"


def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write it.")],
    currencies: Annotated[
        bool, typer.Option("--currencies", help="A book in euros and dollars, with FX trades.")
    ] = False,
) -> None:
    """Write a small commented example, in one currency or two."""
    example = _EXAMPLES / ("two_currencies" if currencies else "one_currency")
    with Session().running():
        files, findings = {folder / file.name: file for file in sorted(example.glob("*.yaml"))}, Findings()
        for path in filter(os.path.lexists, files):
            findings.fault(Place(str(path)), "it exists already", "Name another folder")
        findings.stop_on_faults()
        try:
            folder.mkdir(parents=True, exist_ok=True)
            for path, source in files.items():
                with path.open("xb") as file:
                    file.write(source.read_bytes())
        except OSError as error:
            raise refusal(Place(str(folder)), f"cannot write here: {error.strerror}", "Name another folder") from None
        log.info(f"Wrote an example. Now try: cva run {folder / 'run.yaml'} --out out --report")


def diff(
    old: Annotated[Path, typer.Argument(metavar="OLD_DIR", help="The earlier run's output folder.")],
    new: Annotated[Path, typer.Argument(metavar="NEW_DIR", help="The later run's.")],
    out: Out = None,
    stdout: Stdout = None,
    stdout_format: StdoutFormat = TableFormat.CSV,
    quiet: Quiet = False,
    log_format: Logs = LogFormat.TEXT,
) -> None:
    """Compare two runs."""
    with Session(quiet, log_format, out, stdout, stdout_format).running() as session:
        from cva_cli.jobs.folder_jobs import compare_folders

        outcome = compare_folders(old, new, out, session.require_table)
        warn(outcome.warnings)
        session.present(outcome, summarise=not (quiet and out))


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="An output folder.")],
    charted: Annotated[
        list[str] | None,
        typer.Option("--counterparty", metavar="NAME", help="Chart this one in place of the largest. May repeat."),
    ] = None,
    quiet: Quiet = False,
    log_format: Logs = LogFormat.TEXT,
) -> None:
    """Write DIR/report.html from the tables in DIR."""
    with Session(quiet, log_format).running():
        from cva_cli.jobs.folder_jobs import write_report

        log.info(f"Wrote {write_report(folder, charted or ())}")


def schema(kind: Annotated[FileKind, typer.Argument(help="Which file.")] = FileKind.RUN) -> None:
    """Print the JSON Schema of an input file."""
    with Session().running(), standard_output():
        from cva_cli.inputs.schemas.json_schema import json_schema

        print(json.dumps(json_schema(kind.value), indent=2))
