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
    # An option takes one value, so the files after the first of `--from A B C` arrive as arguments.
    more_exports: Annotated[list[Path] | None, typer.Argument(metavar="FILE", hidden=True)] = None,
    exports: Annotated[
        list[Path] | None,
        typer.Option("--from", metavar="FILE...", help="Draft DIR/run.yaml from your workbooks, CSV or Parquet files."),
    ] = None,
    currencies: Annotated[
        bool, typer.Option("--currencies", help="An example in euros and dollars, with FX trades.")
    ] = False,
) -> None:
    """Write a small example, or draft a run from your own exports."""
    run_file = folder / "run.yaml"
    with Session().running():
        if more_exports and not exports:
            raise refusal(Place(str(more_exports[0])), "only one folder can be named", "Put --from before your files")
        if exports and currencies:
            raise refusal(Place("--currencies"), "it chooses an example, and --from writes none", "Give one of them")
        if not exports:
            example = _EXAMPLES / ("two_currencies" if currencies else "one_currency")
            _write_new(folder, {file.name: file.read_bytes() for file in sorted(example.glob("*.yaml"))})
            log.info(f"Wrote an example. Now try: cva run {run_file} --out out --report")
            return
        from cva_cli.drafting.draft import draft_run

        draft = draft_run([*exports, *(more_exports or ())], folder)
        _write_new(folder, {run_file.name: draft.text.encode()})
        warn(draft.warnings)
        for sentence in draft.found:
            log.info(sentence)
        log.info(
            f"Wrote {run_file}. Settle its {draft.questions} lines marked ??, and then try: cva validate {run_file}"
        )


def _write_new(folder: Path, files: dict[str, bytes]) -> None:
    """Write files by name, unless any of them exists."""
    findings = Findings()
    for path in filter(os.path.lexists, map(folder.joinpath, files)):
        findings.fault(Place(str(path)), "it exists already", "Name another folder")
    findings.stop_on_faults()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            with (folder / name).open("xb") as file:
                file.write(content)
    except OSError as error:
        raise refusal(Place(str(folder)), f"cannot write here: {error.strerror}", "Name another folder") from None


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
