"""The jobs that start from output folders."""

from collections.abc import Callable, Collection, Sequence
from datetime import date
from pathlib import Path

from cva_cli.base.errors import Findings, Place, refusal
from cva_cli.inputs.readers.spellings import CounterpartyNames
from cva_cli.inputs.schemas.problems import suggestion
from cva_cli.jobs.outcome import Outcome
from cva_cli.output.arrow_tables import arrow_table
from cva_cli.output.destination import Contribution, dated_folder, open_destination
from cva_cli.output.diff import compare
from cva_cli.output.folder import read_folder, read_tables, require_manifest
from cva_cli.output.manifest import MANIFEST, REPORT, Manifest, file_hash

_NO_TERMS = "Amended trades and CSAs cannot be named, as a folder of an earlier release does not hold their terms."


def write_report(folder: Path, charted: Sequence[str] = ()) -> Path:
    """Add report.html to an output folder, and return its path. `charted` are the counterparties to draw."""
    require_manifest(folder)  # before the lock makes a folder
    with open_destination(folder) as destination:
        manifest = require_manifest(folder)
        if charted:
            charted = _as_in_results(folder, manifest, charted)
        destination.publish(Contribution("report", manifest, charted=charted), threads=1, report=True)
    return folder / REPORT


def _as_in_results(folder: Path, manifest: Manifest, charted: Sequence[str]) -> list[str]:
    """The names as the results spell them. One that they lack is refused."""
    if "cva" not in manifest["tables"]:
        raise refusal(Place("--counterparty"), f"{folder} holds no exposure to chart", "Write cva run's results there")
    known, findings = read_tables(folder, manifest, ["cva"])["cva"]["counterparty"].to_pylist(), Findings()
    charted = list(dict.fromkeys(map(CounterpartyNames(known), charted)))
    for name in sorted(set(charted).difference(known)):
        findings.fault(Place("--counterparty"), f"{name} is not in the results in {folder}", suggestion(name, known))
    findings.stop_on_faults()
    return charted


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
    return Outcome(tables, folder, [] if "diff_amendments" in tables else [_NO_TERMS])
