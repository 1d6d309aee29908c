"""manifest.json: what a folder's files are, and what they were made from."""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeAlias

from cva_cli.base.errors import Place, refusal

Manifest: TypeAlias = dict[str, Any]

FORMAT_VERSION = 1
MANIFEST, REPORT, KEPT_INPUTS = "manifest.json", "report.html", "inputs.zip"
TABLE_FORMATS = "parquet", "csv"
ORIGIN = "valuation_date", "versions", "inputs", "input_digest", "settings"  # the keys that all commands share


def read_manifest(folder: Path) -> Manifest | None:
    """The folder's manifest, or None if it has none. A damaged one, or one of another format, is refused."""
    path = folder / MANIFEST
    try:
        manifest: Manifest = json.loads(path.read_bytes())
        version = manifest["format_version"]
        if version != FORMAT_VERSION:
            cause = f"its format version is {version}, and this release knows version {FORMAT_VERSION}"
            raise refusal(Place(str(path)), cause, "Use the release of cva that wrote it")
        plain_names = all(Path(name).name == name for name in file_hashes(manifest))
        if plain_names and manifest.keys() >= {*ORIGIN, "commands", "warnings", "timings"}:
            return manifest
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise refusal(Place(str(path)), f"cannot read it: {error.strerror}", "Check its permissions") from None
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        pass
    raise refusal(Place(str(path)), "it is damaged, or cva did not write it", "Use another folder")


def table_files(tables: Iterable[str]) -> list[str]:
    """The names of the files that hold these tables."""
    return [f"{table}.{suffix}" for table in tables for suffix in TABLE_FORMATS]


def file_hashes(manifest: Manifest | None) -> dict[str, str]:
    """Of every file that the manifest vouches for, by name."""
    if manifest is None:
        return {}
    tables = manifest["tables"].items()
    hashes = {f"{name}.{suffix}": entry["sha256"][suffix] for name, entry in tables for suffix in TABLE_FORMATS}
    return hashes | {name: entry["sha256"] for name, entry in manifest["files"].items()}


def file_hash(path: Path) -> str | None:
    """The file's SHA-256, or None if there is no such file."""
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except (FileNotFoundError, IsADirectoryError):
        return None


def same_origin(one: Manifest, other: Manifest) -> bool:
    """Whether two manifests come from the same inputs and the same release."""
    return all(one[key] == other[key] for key in ("input_digest", "valuation_date")) and (
        one["versions"]["cva"] == other["versions"]["cva"]
    )


def compose(origin: Manifest, commands: Manifest, tables: Manifest, files: Manifest) -> Manifest:
    """Put a manifest together. Of the entries in `tables` and `files`, it keeps those that a command's record names."""
    records = list(commands.values())
    main = commands.get("run", records[0])
    return {
        "format_version": FORMAT_VERSION,
        **{key: origin[key] for key in ORIGIN},
        "counterparties": main.get("counterparties", []),
        "warnings": list(dict.fromkeys(warning for record in records for warning in record["warnings"])),
        "timings": main["timings"],
        "tables": {name: tables[name] for record in records for name in record["tables"]},
        "files": {name: files[name] for record in records for name in record["files"]},
        "commands": commands,
    }
