"""The jobs that start from output folders."""

from collections.abc import Callable, Collection
from datetime import date
from pathlib import Path

from cva_cli.jobs.outcome import Outcome
from cva_cli.output.arrow_tables import arrow_table
from cva_cli.output.destination import Contribution, dated_folder, open_destination
from cva_cli.output.diff import compare
from cva_cli.output.folder import read_folder, require_manifest
from cva_cli.output.manifest import MANIFEST, REPORT, file_hash


def write_report(folder: Path) -> Path:
    """Add report.html to an output folder, and return its path."""
    require_manifest(folder)  # before the lock makes a folder
    with open_destination(folder) as destination:
        destination.publish(Contribution("report", require_manifest(folder)), threads=1, report=True)
    return folder / REPORT


def compare_folders(old: Path, new: Path, out: Path | None, accept: Callable[[Collection[str]], None]) -> Outcome:
    """The job of `cva diff`.

    The comparison belongs with the new run, so `out` may be its folder. `accept` sees the tables' names before anything
    is written, and may refuse them.
    """
    before, after = read_folder(old), read_folder(new)
    day = after.manifest["valuation_date"]
    tables = {name: arrow_table(name, table, date.fromisoformat(day)) for name, table in compare(before, after).items()}
    accept(tables)
    folder = dated_folder(out, day) if out else None
    if folder:
        inputs = {"old": {"path": str((old / MANIFEST).resolve()), "sha256": file_hash(old / MANIFEST)}}
        with open_destination(folder) as destination:
            destination.publish(Contribution("diff", after.manifest, {"inputs": inputs}, tables), threads=1)
    return Outcome(tables, folder)
