"""A market table's rows by name, and one name's rows as the mappings that YAML would have."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from cva_cli.base.errors import Fault, Findings, Place
from cva_cli.inputs.readers.files import Reading
from cva_cli.inputs.readers.market_columns import read_columns
from cva_cli.inputs.readers.spellings import Speller
from cva_cli.inputs.readers.tables import Layout, Table
from cva_cli.inputs.readers.yaml_documents import Mapping, Origin, new_mapping
from cva_cli.inputs.schemas.problems import Problem, fold, loosely, respelling


class Row(NamedTuple):
    """A table's row: the keys under which its value goes in the market."""

    line: int
    keys: tuple[Any, ...]
    value: float


@dataclass(eq=False)
class RowsByName:
    """A table's rows by name, which is None where the table has no such column."""

    origin: Origin
    spell: Speller  # a name as the table has it
    rows: dict[str | None, list[Row]] = field(default_factory=dict)
    faulty: set[str | None] = field(default_factory=set)


def rows_by_name(
    table: Table, layout: Layout, owner: str, origin: Origin, index_names: Speller | None, reading: Reading
) -> RowsByName:
    """`index_names` gives our name for an index. It is None for a table of credit."""
    own_faults: list[tuple[int, Fault]] = []

    def report(column: str, row: int, problem: Problem) -> None:
        reading.findings.fault(table.place(column, row), problem.cause, problem.cure)
        if not problem.ambiguous and not problem.unitless:  # those put the whole column in doubt
            own_faults.append((row, reading.findings.faults[-1]))

    columns = read_columns(table, layout, owner, report, reading.findings)
    groups = RowsByName(Origin(table.file, origin.folder), _spelling(columns[0], index_names, table, reading.findings))
    owners = [written and groups.spell(written) for written in columns[0]]
    for row, (name, *keys, value) in enumerate(zip(owners, *columns[1:], strict=True)):
        groups.rows.setdefault(name, []).append(Row(table.lines[row] or 0, tuple(keys), value))
        if row in table.faulty:
            groups.faulty.add(name)
    for row, fault in own_faults if index_names is None else ():
        if owners[row] is not None:
            reading.credit_faults[fault] = owners[row]
    return groups


def _spelling(names: list[str | None], index_names: Speller | None, table: Table, findings: Findings) -> Speller:
    """One spelling for each name, the commonest. A stray one would silently split a curve in two."""
    counts = Counter(filter(None, names))
    simplify: Callable[[str], str] = loosely
    if index_names is not None:
        standard, written = index_names, set(map(fold, counts))
        # Beside rows under our own name for an index, those under another name for it stay apart.
        apart = {fold(name) for name in counts if fold(standard(name)) in written}

        def simplify(name: str) -> str:
            return fold(name if fold(name) in apart else standard(name))

    chosen: dict[str, str] = {}
    for name, _ in counts.most_common():
        chosen.setdefault(simplify(name), name)
    alike: dict[str, str] = {}
    for name in chosen.values():
        plain = index_names(name) if index_names else name
        letters = "".join(filter(str.isalnum, unicodedata.normalize("NFKC", plain).casefold()))
        if (other := alike.setdefault(letters, name)) != name:
            findings.warn(f"{table.file} has rows for both {other!r} and {name!r}, which are kept apart.")
    return respelling(chosen.values(), simplify)


def tree(rows: Iterable[Row], origin: Origin, name: str, findings: Findings) -> Mapping | None:
    """Rows as nested mappings by their keys, or None if a key is repeated."""
    root, sound = new_mapping(origin), True
    for line, keys, value in rows:
        node = root
        for key in map(str, filter(None, keys[:-1])):
            node.lines.setdefault(key, line)
            node = node.setdefault(key, new_mapping(origin))
        if (last := str(keys[-1])) in node:
            cause = f"{last} is repeated from line {node.lines[last]}"
            findings.fault(Place(origin.file, line, name), cause, "Keep one of the rows")
            sound = False
        node[last], node.lines[last] = value, line
    return root if sound else None


def history(rows: Iterable[Row], origin: Origin, name: str, findings: Findings) -> Mapping | None:
    """One history of fixings. Such files are appended to, and the same row twice says nothing new."""
    distinct: dict[object, Row] = {}
    for row in rows:
        distinct.setdefault((row.keys, row.value), row)
    return tree(distinct.values(), origin, name, findings)


def credit_entry(rows: list[Row], origin: Origin, name: str, findings: Findings) -> Mapping | None:
    """One name's recovery and quotes. Its rows must agree on all but their pillars and values."""
    line, (_, recovery, coupon, key), _ = first = rows[0]
    for position, what in enumerate(("recovery", "coupon", "kind of quote"), 1):
        if other := next((row for row in rows if row.keys[position] != first.keys[position]), None):
            cause = f"the {what} differs from that on line {line}"
            findings.fault(Place(origin.file, other.line, name), cause, f"Give one {what} to a name")
            return None
    quotes = tree([row._replace(keys=row.keys[:1]) for row in rows], origin, name, findings)
    entry = new_mapping(origin)
    entry.update({"recovery": recovery, key: quotes} | ({} if coupon is None else {"coupon": coupon}))
    entry.lines.update(dict.fromkeys(entry, line))
    return None if quotes is None else entry
