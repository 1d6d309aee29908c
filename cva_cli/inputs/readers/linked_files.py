"""Following a path that one file gives to another."""

from typing import Any

from cva_cli.base.errors import Findings, InputError, refusal
from cva_cli.inputs.readers.files import Reading, Source
from cva_cli.inputs.readers.table_reading import read_table
from cva_cli.inputs.readers.tables import Layout, Table
from cva_cli.inputs.readers.yaml_documents import Document, Mapping
from cva_cli.inputs.readers.yaml_parsing import read_document
from cva_cli.inputs.schemas.limits import MAXIMUM_TABLE_BYTES, MAXIMUM_YAML_BYTES
from cva_cli.inputs.schemas.notation import Notation
from cva_cli.inputs.schemas.problems import InvalidError, quote
from cva_cli.inputs.schemas.table_reference import TABLE
from cva_cli.inputs.schemas.value_types import ValueType


def _open(document: Document, path: tuple[Any, ...], written: str, limit: int, reading: Reading) -> Source:
    """Read the file whose path is `written` under the keys `path`. It counts from the file that gives it."""
    folder = document.at(*path[:-1]).origin.folder
    # A run file written on Windows has backslashes.
    file = folder / written.replace("\\", "/")
    return reading.open(
        ".".join(map(str, path[: 2 + sum(isinstance(key, int) for key in path)])), file, limit, document.place(*path)
    )


def open_part(run: Document, key: str, reading: Reading) -> Mapping:
    """The market, the portfolio or the model, which the run file holds or names."""
    value: Any = run.root.get(key)
    if isinstance(value, Mapping):
        return value
    if not value or not isinstance(value, str):
        cause = f"{quote(value)} is neither a path nor a mapping" if key in run.root else f"{key} is missing"
        raise refusal(run.place(key), cause, f"Give the path of the {key} file, or the mapping itself")
    root = read_document(_open(run, (key,), value, MAXIMUM_YAML_BYTES, reading), reading).root
    if key == "model" and list(root) == ["model"] and isinstance(root["model"], Mapping):
        return root["model"]
    return root


def open_source(document: Document, path: tuple[Any, ...], kind: ValueType, reading: Reading) -> tuple[Any, Source]:
    """The settings of `kind` that stand under the keys `path`, and the file that they name."""
    try:
        spec = kind.read(document.at(*path), Notation())
    except InvalidError as error:
        findings = Findings()
        document.report(error.under(*path), findings)
        raise InputError(findings.faults) from None
    return spec, _open(document, path, spec.file, MAXIMUM_TABLE_BYTES, reading)


def open_table(document: Document, path: tuple[Any, ...], layout: Layout, reading: Reading) -> Table:
    """Read the table that a YAML file names under the keys `path`."""
    spec, source = open_source(document, path, TABLE, reading)
    table = read_table(source, spec, layout, reading)
    if not table.lines and not table.empty and path[0] != "trades":  # an export that failed would drop every CSA
        reading.findings.warn(f"{table.file} has no rows, so it gives nothing under {path[0]}.")
    return table
