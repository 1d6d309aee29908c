"""Quotes and fixings from tables, put into the market as if they had been written there."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from cva_cli.base.errors import InputError, Place
from cva_cli.inputs.readers.files import Reading
from cva_cli.inputs.readers.linked_files import open_table
from cva_cli.inputs.readers.market_layouts import ALL_CREDIT, ALL_FIXINGS, ENTRIES, FIXINGS, FX, is_table, read_columns
from cva_cli.inputs.readers.tables import Layout
from cva_cli.inputs.readers.yaml_documents import Document, Mapping, Origin, copied, new_mapping
from cva_cli.inputs.schemas.currencies import known_pair
from cva_cli.inputs.schemas.problems import fold, loosely, quote, respelling, suggestion
from cva_cli.inputs.schemas.table_reference import names_table


class _Row(NamedTuple):
    """A table's row: the keys under which its value goes in the market."""

    line: int
    keys: tuple[Any, ...]
    value: float


@dataclass(eq=False)
class _Groups:
    """A table's rows by name, which is None where the table has no such column."""

    origin: Origin
    spell: Callable[[str], str]  # a name as the table has it
    rows: dict[str | None, list[_Row]] = field(default_factory=dict)
    faulty: set[str | None] = field(default_factory=set)


class MarketTables:
    """Reads the tables that a market file names, each once however many entries share it."""

    def __init__(self, document: Document, reading: Reading) -> None:
        self._written, self._reading = document, reading
        self._read: dict[tuple[str, str, Layout], _Groups | None] = {}

    def expand(self) -> Document:
        """The market with each table in place of its reference. An entry whose table is faulty is rejected."""
        root = copied(self._written.root)
        for section in ("curves", "credit", "fixings"):
            if section != "curves" and names_table(root.get(section)):
                whole = self._all_credit() if section == "credit" else self._all_fixings(root.get("curves"))
                root[section] = whole
                if whole is None:
                    self._reading.rejected.add((section, ""))
            elif isinstance(root.get(section), Mapping):
                root[section] = self._entries(section, copied(root[section]))
        if names_table(root.get("fx")):
            root["fx"] = self._all_fx()
            if root["fx"] is None:
                self._reading.rejected.add(("fx", ""))
        return Document(root)

    def _entries(self, section: str, entries: Mapping) -> Mapping:
        """A section's entries, with each one's own table read in."""
        for name, entry in list(entries.items()):
            parts: list[tuple[Mapping, tuple[str, ...], Layout]] = []
            if section == "fixings":
                parts = [(entries, (section, name), FIXINGS)]
            elif isinstance(entry, Mapping):
                entries[name] = entry = copied(entry)
                parts = [(entry, (section, name, key), layout) for key, layout in ENTRIES[section].items()]
            for holder, path, layout in parts:
                if is_table(path[-1] if section != "fixings" else section, holder.get(path[-1])):
                    holder[path[-1]] = self._one(name, path, layout)
                    if holder[path[-1]] is None:
                        self._reading.rejected.add((section, name))
        return entries

    def _one(self, name: str, path: tuple[str, ...], layout: Layout) -> Mapping | None:
        """One entry's rows, from a table of its own or from one that many share."""
        groups = self._groups(path, layout)
        if groups is None:
            return None
        spelt = (layout is FIXINGS and known_pair(name)) or name
        owner = None if None in groups.rows and len(groups.rows) == 1 else groups.spell(spelt)
        if owner not in groups.rows:
            names = [each for each in groups.rows if each]
            cure = f"Add them, or correct the name. {suggestion(name, names)}" if names else "Add them"
            self._reading.findings.fault(self._written.place(*path), f"its table has no rows for {quote(name)}", cure)
            return None
        build = self._history if layout is FIXINGS else self._tree
        return None if owner in groups.faulty else build(groups.rows[owner], groups.origin, name)

    def _all_fixings(self, curves: object) -> Mapping | None:
        spell = respelling(curves if isinstance(curves, dict) else (), fold)
        return self._all("fixings", ALL_FIXINGS, spell, self._history)

    def _all_fx(self) -> Mapping | None:
        groups = self._groups(("fx",), FX)
        if groups is None or groups.faulty:
            return None
        rows = [row._replace(keys=(pair,)) for pair, rows in groups.rows.items() for row in rows]
        return self._tree(rows, groups.origin, "fx")

    def _all_credit(self) -> Mapping | None:
        return self._all("credit", ALL_CREDIT, str, self._credit_entry)

    def _all(
        self,
        section: str,
        layout: Layout,
        spell: Callable[[str], str],
        build: Callable[[list[_Row], Origin, str], Mapping | None],
    ) -> Mapping | None:
        """A whole section from one table, with an entry for each name in it."""
        groups = self._groups((section,), layout)
        if groups is None:
            return None
        entries = new_mapping(groups.origin)
        for name, rows in groups.rows.items():
            if name is not None:
                if name not in groups.faulty and (entry := build(rows, groups.origin, name)) is not None:
                    entries[spell(name)], entries.lines[spell(name)] = entry, rows[0].line
                else:
                    self._reading.rejected.add((section, spell(name)))
        return entries

    def _credit_entry(self, rows: list[_Row], origin: Origin, name: str) -> Mapping | None:
        """One name's recovery and quotes. Its rows must agree on all but their pillars and values."""
        line, (_, recovery, coupon, key), _ = first = rows[0]
        for position, what in enumerate(("recovery", "coupon", "kind of quote"), 1):
            if other := next((row for row in rows if row.keys[position] != first.keys[position]), None):
                cause = f"the {what} differs from that on line {line}"
                self._reading.findings.fault(Place(origin.file, other.line, name), cause, f"Give one {what} to a name")
                return None
        quotes = self._tree([row._replace(keys=row.keys[:1]) for row in rows], origin, name)
        entry = new_mapping(origin)
        entry.update({"recovery": recovery, "coupon": coupon, key: quotes})
        entry.lines.update(dict.fromkeys(entry, line))
        return None if quotes is None else entry

    def _history(self, rows: list[_Row], origin: Origin, name: str) -> Mapping | None:
        """One history of fixings. Such files are appended to, and the same row twice says nothing new."""
        distinct: dict[object, _Row] = {}
        for row in rows:
            distinct.setdefault((row.keys, row.value), row)
        return self._tree(distinct.values(), origin, name)

    def _tree(self, rows: Iterable[_Row], origin: Origin, name: str) -> Mapping | None:
        """Rows as nested mappings by their keys, or None if a key is repeated."""
        root, sound = new_mapping(origin), True
        for line, keys, value in rows:
            node = root
            for key in keys[:-1]:
                node.lines.setdefault(key, line)
                node = node.setdefault(key, new_mapping(origin))
            if (last := str(keys[-1])) in node:
                cause = f"{last} is repeated from line {node.lines[last]}"
                self._reading.findings.fault(Place(origin.file, line, name), cause, "Keep one of the rows")
                sound = False
            node[last], node.lines[last] = value, line
        return root if sound else None

    def _groups(self, path: tuple[str, ...], layout: Layout) -> _Groups | None:
        """The rows of the table named at `path`, or None if it cannot be read."""
        holder = self._written.at(*path[:-1])
        identity = str(holder.origin.folder), repr(holder[path[-1]]), layout
        if identity not in self._read:
            try:
                self._read[identity] = self._read_groups(path, layout, holder.origin)
            except InputError as error:
                self._reading.findings.faults += error.faults
                self._read[identity] = None
        return self._read[identity]

    def _read_groups(self, path: tuple[str, ...], layout: Layout, origin: Origin) -> _Groups:
        table = open_table(self._written, path, layout, self._reading)
        columns = read_columns(table, layout, path[-1], self._reading.findings)
        spell = self._spelling(columns[0], loosely if path[0] == "credit" else fold, table.file)
        groups = _Groups(Origin(table.file, origin.folder), spell)
        for row, (written, *keys, value) in enumerate(zip(*columns, strict=True)):
            owner = written and spell(written)
            groups.rows.setdefault(owner, []).append(_Row(table.lines[row] or 0, tuple(keys), value))
            if row in table.faulty:
                groups.faulty.add(owner)
        return groups

    def _spelling(self, names: list[str | None], simplify: Callable[[str], str], file: str) -> Callable[[str], str]:
        """One spelling for each name, the commonest. A stray one would silently split a curve in two."""
        chosen: dict[str, str] = {}
        for name, _ in Counter(filter(None, names)).most_common():
            chosen.setdefault(simplify(name), name)
        alike: dict[str, str] = {}
        for name in chosen.values():
            letters = "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold()))
            if (other := alike.setdefault(letters, name)) != name:
                self._reading.findings.warn(f"{file} has rows for both {other!r} and {name!r}, which are kept apart.")
        return respelling(chosen.values(), simplify)
