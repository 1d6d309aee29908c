"""What a command may do to an output folder: which files it replaces, keeps and removes."""

import logging
import os
import re
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

import pyarrow as pa

from cva_cli.base.errors import Findings, Place, refusal
from cva_cli.base.threads import Threads
from cva_cli.output.dropped import dropped_results
from cva_cli.output.folder import read_tables
from cva_cli.output.formats import write_csv, write_parquet
from cva_cli.output.lock import locked
from cva_cli.output.manifest import (
    MANIFEST,
    REPORT,
    TABLE_FORMATS,
    Manifest,
    compose,
    file_hash,
    file_hashes,
    read_manifest,
    same_origin,
    table_files,
)
from cva_cli.output.staging import Draft, drafting, recover
from cva_cli.output.stand_in import public_path

_log = logging.getLogger("cva_cli")


@dataclass
class Contribution:
    """What one command adds to a folder."""

    command: str
    origin: Manifest  # has the keys of manifest.ORIGIN
    details: Manifest = field(default_factory=dict)  # for the command's record, such as its further `inputs`
    tables: dict[str, pa.Table] = field(default_factory=dict)
    texts: dict[str, str] = field(default_factory=dict)  # other files, by name
    binaries: dict[str, bytes] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    timings: dict[str, float] = field(default_factory=dict)
    charted: Sequence[str] = ()  # the counterparties that its report is to draw

    def reads(self, path: Path) -> bool:
        """Whether the file is one of the command's inputs."""
        inputs = [*self.origin["inputs"].values(), *self.details.get("inputs", {}).values()]
        return os.path.realpath(path) in {file["path"] for file in inputs}


def dated_folder(template: Path, valuation_date: str) -> Path:
    """The path given to --out, with {valuation_date} filled in."""
    path = str(template).replace("{valuation_date}", valuation_date)
    if unknown := re.search(r"\{[^{}/]*date[^{}/]*\}", path, re.IGNORECASE):
        raise refusal(Place("--out"), f"{unknown[0]} is not known", "Write {valuation_date}")
    return Path(path)


@contextmanager
def open_destination(folder: Path) -> Iterator["Destination"]:
    """Lock an output folder, and finish what a killed command left half done in it."""
    folder = public_path(folder)
    with locked(folder):
        recover(folder)
        yield Destination(folder)


class Destination:
    """An output folder whose lock is held."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._before = folder, read_manifest(folder)
        self._hashes = file_hashes(self._before)

    def admit(self, new: Contribution, names: Iterable[str]) -> None:
        """Refuse a command that would mix two runs, or whose files `names` would replace a user's own."""
        if self._before and new.command != "run" and not same_origin(self._before, new.origin):
            others = [command for command in self._before["commands"] if command not in (new.command, "report")]
            if others:
                cause = f"it holds results of cva {others[0]} from different inputs ({self._difference(new.origin)})"
                cure = "Use another --out, or first replace them with cva run on these inputs"
                raise refusal(Place(str(self._folder)), cause, cure)
        findings = Findings()
        for name in names:
            path = self._folder / name
            if new.reads(path):
                findings.fault(Place(str(path)), "it is an input, and a result would replace it", "Use another --out")
            elif os.path.lexists(path) and (name not in self._hashes or path.is_dir()):
                cause = f"a result would replace it, and no {MANIFEST} says that cva wrote it"
                findings.fault(Place(str(path)), cause, "Move it away, or use another folder")
        findings.stop_on_faults()

    def warning(self, new: Contribution) -> str | None:
        """What a command that covers only some counterparties is about to drop from the folder, if anything."""
        return dropped_results(self._folder, self._before, new.command, new.details.get("counterparties", ()))

    def publish(self, new: Contribution, threads: int, report: bool = False) -> None:
        """Write the command's files and the manifest, so that a reader sees all of them or none."""
        self.admit(new, [*table_files(new.tables), *new.texts, *new.binaries, *[REPORT] * report])
        try:
            with drafting(self._folder) as draft:
                manifest = self._draft_results(draft, new, threads)
                if report:
                    manifest = self._draft_report(draft, manifest, new.tables, new.charted)
                draft.commit(manifest, self._stale_files(manifest, new))
        except OSError as error:
            raise OSError(f"cannot write the results to {self._folder}: {error.strerror or error}") from error

    def _difference(self, origin: Manifest) -> str:
        """Which inputs differ from those of the results in the folder, for a message."""
        assert self._before
        old, new = (
            {role: file["sha256"] for role, file in side["inputs"].items()}
            | {"--set": side["settings"].get("overrides"), "the release of cva": side["versions"]["cva"]}
            for side in (self._before, origin)
        )
        return "changed: " + ", ".join(key for key in old | new if old.get(key) != new.get(key))

    def _draft_results(self, draft: Draft, new: Contribution, threads: int) -> Manifest:
        """Draft the tables and other files, and return the manifest that the folder will then have."""
        started = time.perf_counter()
        tables = _draft_tables(draft, new.tables, threads)
        files = {name: {"sha256": draft.write_text(name, text)} for name, text in new.texts.items()}
        files |= {name: {"sha256": draft.write_bytes(name, content)} for name, content in new.binaries.items()}
        commands = self._kept_commands(new, tables)
        if tables:
            timings = new.timings | {"writing": time.perf_counter() - started}
            commands[new.command] = new.details | _record(tables, files, new.warnings, timings)
        before = self._before or {"tables": {}, "files": {}}
        joins_a_run = "run" in commands and new.command != "run"
        return compose(
            before if joins_a_run else new.origin, commands, before["tables"] | tables, before["files"] | files
        )

    def _kept_commands(self, new: Contribution, tables: Manifest) -> Manifest:
        """The records of the earlier commands whose results stay in the folder."""
        if not self._before or not same_origin(self._before, new.origin):
            return {}
        commands = {name: record for name, record in self._before["commands"].items() if name != new.command}
        if any(self._before["tables"].get(name, entry) != entry for name, entry in tables.items()):
            commands.pop("report", None)  # it shows a table that is being replaced
        if new.command != "run":
            return commands
        # A run always leaves a folder that can be read.
        return {
            name: record
            for name, record in commands.items()
            if all(map(self._is_intact, [*table_files(record["tables"]), *record["files"]]))
        }

    def _draft_report(
        self, draft: Draft, manifest: Manifest, tables: dict[str, pa.Table], charted: Sequence[str]
    ) -> Manifest:
        """Draft report.html from the new tables and those that stay, and add it to the manifest."""
        from cva_cli.output.report.page import render_report

        started = time.perf_counter()
        kept = read_tables(self._folder, manifest, [name for name in manifest["tables"] if name not in tables])
        files = {REPORT: {"sha256": draft.write_text(REPORT, render_report(manifest, kept | tables, charted))}}
        record = _record({}, files, [], {"writing": time.perf_counter() - started})
        return compose(
            manifest, manifest["commands"] | {"report": record}, manifest["tables"], manifest["files"] | files
        )

    def _is_intact(self, name: str) -> bool:
        """Whether the file is still as the manifest describes it."""
        return file_hash(self._folder / name) == self._hashes[name]

    def _stale_files(self, manifest: Manifest, new: Contribution) -> list[str]:
        """Ours that are no longer wanted. One that a user has edited, or reads as an input, has become theirs."""
        stale = []
        for name in sorted(self._hashes.keys() - file_hashes(manifest).keys()):
            path = self._folder / name
            if self._is_intact(name) and not new.reads(path):
                stale.append(name)
            elif path.exists() and not new.reads(path):
                _log.warning(f"{path} is from an earlier run. It was edited, so it is left where it is.")
        if stale:
            _log.info(f"Removing what is now out of date: {', '.join(stale)}")
        return stale


def _record(tables: Manifest, files: Manifest, warnings: list[str], timings: dict[str, float]) -> Manifest:
    """A command's entry in the manifest."""
    return {
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "tables": list(tables),
        "files": list(files),
        "warnings": warnings,
        "timings": {
            stage: round(seconds, 3) for stage, seconds in (timings | {"total": sum(timings.values())}).items()
        },
    }


def _draft_tables(draft: Draft, tables: dict[str, pa.Table], thread_count: int) -> Manifest:
    """Draft each table in each format, and return their entries in the manifest."""

    def write(file: tuple[str, str]) -> str:
        name, suffix = file
        writer = partial(write_csv, thread_count=thread_count) if suffix == "csv" else write_parquet
        return draft.write(f"{name}.{suffix}", partial(writer, tables[name]))

    largest_first = sorted(tables, key=lambda name: -tables[name].num_rows)
    files = [(name, suffix) for suffix in sorted(TABLE_FORMATS) for name in largest_first]  # CSV takes longest
    with Threads(thread_count) as threads:
        hashes = dict(zip(files, threads.map(write, files), strict=True))
    return {
        name: {"rows": table.num_rows, "sha256": {suffix: hashes[name, suffix] for suffix in TABLE_FORMATS}}
        for name, table in tables.items()
    }
