"""A section by name that is a mapping, a table, or a list of both."""

from collections.abc import Callable
from typing import Any, TypeAlias

from cva_cli.base.errors import Place
from cva_cli.inputs.readers.files import Reading
from cva_cli.inputs.readers.spellings import Speller, respelt_keys
from cva_cli.inputs.readers.yaml_documents import Document, Mapping, Sequence, copied, key_place, new_mapping
from cva_cli.inputs.schemas.problems import loosely, quote, respelling
from cva_cli.inputs.schemas.table_reference import names_table

Keys: TypeAlias = tuple[Any, ...]  # those that lead to a value in a document


def section_by_name(
    document: Document, key: str, read_part: Callable[[Keys], Mapping | None], spell: Speller, reading: Reading
) -> Any:
    """The section's entries, or None if a table cannot be read. `read_part` reads one mapping or table of it."""
    written = document.root[key]
    if not isinstance(written, Sequence) and not isinstance(written, Mapping) and not names_table(written):
        return written  # which validation refuses
    merged, sound = new_mapping(document.root.origin), True
    paths = [(key, position) for position in range(len(written))] if isinstance(written, Sequence) else [(key,)]
    for path in paths:
        part = None
        if isinstance(document.at(*path), Mapping) or names_table(document.at(*path)):
            part = read_part(path)
        else:
            cause = f"{quote(document.at(*path))} is neither a table nor a mapping"
            reading.findings.fault(document.place(*path), cause, "Give a table's path, or entries by name")
        sound &= part is not None
        if part is not None:
            # Two spellings of an index's fixings were always read as two indices, of which one is skipped.
            part = respelt_keys(part, spell, None if key == "fixings" else reading.findings)
            _merge(merged, respelt_keys(part, respelling(list(merged), loosely), None), key, reading)
    if not sound:
        reading.rejected.add((key, ""))
    return merged if sound else None


def _merge(merged: Mapping, part: Mapping, label: str, reading: Reading) -> None:
    """Add a part's entries. One that is there already can gain keys, but cannot have one changed."""
    for name, entry in part.items():
        if name not in merged:
            merged[name], merged.lines[name] = entry, key_place(part, name)
        elif isinstance(entry, Mapping) and isinstance(merged[name], Mapping):
            merged[name] = copied(merged[name])
            _merge(merged[name], entry, f"{label}.{name}", reading)
        elif entry != merged[name]:
            place: Place = key_place(part, name, label)
            cause = f"{quote(name)} is repeated from {key_place(merged, name)}"
            reading.findings.fault(place, cause, "Keep one of them, or pass over the table's rows with skip")
