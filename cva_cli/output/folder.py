"""Reading an output folder. Tables that do not match the manifest are refused."""

import hashlib
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet

from cva_cli.base.errors import Findings, InputError, Place, refusal
from cva_cli.output.manifest import MANIFEST, Manifest, file_hash, read_manifest


@dataclass(frozen=True, eq=False)
class Folder:
    """The contents of an output folder: its manifest, and its tables by name."""

    manifest: Manifest
    tables: dict[str, pa.Table]


def read_folder(path: Path) -> Folder:
    """Read all of an output folder, again if a run replaces it meanwhile."""
    while True:
        manifest = require_manifest(path)
        try:
            return Folder(manifest, read_tables(path, manifest, manifest["tables"]))
        except InputError:
            if read_manifest(path) == manifest:  # otherwise a run has just replaced the results
                raise


def require_manifest(path: Path) -> Manifest:
    """The folder's manifest. A folder without one is refused."""
    if (manifest := read_manifest(path)) is None:
        cause = f"it has no {MANIFEST}" if path.is_dir() else "there is no such folder"
        raise refusal(Place(str(path)), cause, "Name a folder that a cva command wrote with --out")
    return manifest


def read_tables(path: Path, manifest: Manifest, names: Iterable[str]) -> dict[str, pa.Table]:
    """The named tables, each checked against its hashes in the manifest."""
    findings, tables = Findings(), {}
    for name in names:
        content = b""  # read once, so that what is hashed is what is used
        with suppress(FileNotFoundError, IsADirectoryError):
            content = (path / f"{name}.parquet").read_bytes()
        found = {"parquet": hashlib.sha256(content).hexdigest(), "csv": file_hash(path / f"{name}.csv")}
        for suffix, digest in found.items():
            if digest != manifest["tables"][name]["sha256"][suffix]:
                file = path / f"{name}.{suffix}"
                cause = f"it does not match {MANIFEST}" if file.exists() else f"{MANIFEST} lists it, but it is missing"
                findings.fault(Place(str(file)), cause, "The folder was changed or is half written: run the job again")
        if not findings.faults:
            tables[name] = pyarrow.parquet.ParquetFile(pa.BufferReader(content)).read()
    findings.stop_on_faults()
    return tables
