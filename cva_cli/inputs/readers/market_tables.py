"""Quotes and fixings from tables, put into the market as if they had been written there."""

from functools import partial

from cva_cli.base.errors import Findings
from cva_cli.inputs.readers.files import Reading
from cva_cli.inputs.readers.labelled_dates import labelled_date
from cva_cli.inputs.readers.linked_files import open_table
from cva_cli.inputs.readers.linked_sections import Keys, section_by_name
from cva_cli.inputs.readers.market_layouts import ALL_CREDIT, ENTRIES, FX, NORMAL, SECTIONS, is_table
from cva_cli.inputs.readers.market_rows import Row, RowsByName, credit_entry, history, rows_by_name, tree
from cva_cli.inputs.readers.spellings import market_speller, respelt_values, written_names
from cva_cli.inputs.readers.tables import Layout, Table
from cva_cli.inputs.readers.yaml_documents import Document, Mapping, Origin, Sequence, copied, new_mapping
from cva_cli.inputs.schemas.currencies import known_pair
from cva_cli.inputs.schemas.problems import quote, suggestion
from cva_cli.inputs.schemas.table_reference import names_table
from cva_cli.inputs.schemas.value_types import FRACTION, NAME
from cva_cli.inputs.schemas.volatilities import is_normal


class MarketTables:
    """Reads the tables that a market file names, each once however many entries share it."""

    def __init__(self, document: Document, reading: Reading) -> None:
        self._written, self._reading = document, reading
        self._index_names = market_speller(document.root)
        self._read: dict[tuple[str, str, Layout], RowsByName | None] = {}

    def expand(self) -> Document:
        """The market with each table in place of its reference, and each index by our name for it.

        An entry whose table is faulty is rejected.
        """
        root, reading = copied(self._written.root), self._reading
        reading.entries = [name for section in (*ENTRIES, "indices") for name in written_names(root.get(section))]
        for section in ENTRIES:
            written = root.get(section)
            if written is not None and (section in SECTIONS or isinstance(written, Mapping)):
                spell = str if section == "credit" else self._index_names
                root[section] = section_by_name(self._written, section, self._part, spell, reading)
        if ("curves", "") in reading.rejected:
            root["curves"] = new_mapping(root.origin)
        elif isinstance(root.get("curves"), Mapping) and any(map(_has_basis_swap, root["curves"].values())):
            keys = "against", "index", "spread_on", "fx_reset"
            root["curves"] = respelt_values(root["curves"], keys, self._index_names)
        if isinstance(root.get("discounting"), Mapping):
            root["discounting"] = respelt_values(root["discounting"], root["discounting"], self._index_names)
        if names_table(root.get("fx")):
            root["fx"] = self._all_fx()
            if root["fx"] is None:
                reading.rejected.add(("fx", ""))
        if isinstance(root.get("valuation_date"), Mapping):
            root["valuation_date"], _ = labelled_date(self._written, "valuation_date", reading)
        return Document(root)

    def _part(self, path: Keys) -> Mapping | None:
        """The entries of a section, or of one item of a section that is a list."""
        section, written = path[0], self._written.at(*path)
        if section in SECTIONS and names_table(written):
            return self._all(path, SECTIONS[section])
        entries: Mapping = copied(written)
        for name, entry in written.items():
            for key, layout in ENTRIES[section].items():
                if key is None and names_table(entry):
                    entries[name] = found = self._one(name, (*path, name), layout)
                elif key is not None and isinstance(entry, Mapping) and is_table(key, entry.get(key)):
                    layout = NORMAL.get(layout, layout) if is_normal(entry) else layout
                    entries[name] = copied(entries[name])
                    entries[name][key] = found = self._one(name, (*path, name, key), layout)
                else:
                    continue
                if found is None:
                    self._reject(section, name)
        return entries

    def _reject(self, section: str, name: str) -> None:
        self._reading.rejected.add((section, name if section == "credit" else self._index_names(name)))

    def _one(self, name: str, path: Keys, layout: Layout) -> Mapping | None:
        """One entry's rows, from a table of its own or from one that many share."""
        groups = self._groups(path, layout)
        if groups is None:
            return None
        owner = None if None in groups.rows and len(groups.rows) == 1 else groups.spell(known_pair(name) or name)
        if owner not in groups.rows:
            names, findings = [each for each in groups.rows if each], Findings()
            cure = f"Add them, or correct the name. {suggestion(name, names)}" if names else "Add them"
            findings.fault(self._written.place(*path), f"its table has no rows for {quote(name)}", cure)
            self._reading.add_faults(findings, name if path[0] == "credit" else None)
            return None
        return None if owner in groups.faulty else self._entry(groups.rows[owner], groups.origin, name, path, layout)

    def _all(self, path: Keys, layout: Layout) -> Mapping | None:
        """A whole section from one table, with an entry for each name in it."""
        groups = self._groups(path, layout)
        if groups is None:
            return None
        entries = new_mapping(groups.origin)
        for name, rows in groups.rows.items():
            if name is not None:
                if name not in groups.faulty and (entry := self._entry(rows, groups.origin, name, path, layout)):
                    entries[name], entries.lines[name] = entry, rows[0].line
                else:
                    self._reject(path[0], name)
        return entries

    def _entry(self, rows: list[Row], origin: Origin, name: str, path: Keys, layout: Layout) -> Mapping | None:
        findings = Findings()
        if layout is ALL_CREDIT:
            entry = credit_entry(rows, origin, name, findings)
        else:
            entry = (history if path[0] == "fixings" else tree)(rows, origin, name, findings)
        self._reading.add_faults(findings, name if path[0] == "credit" else None)
        return entry

    def _all_fx(self) -> Mapping | None:
        groups = self._groups(("fx",), FX)
        if groups is None or groups.faulty:
            return None
        rows = [row._replace(keys=(pair,)) for pair, rows in groups.rows.items() for row in rows]
        return tree(rows, groups.origin, "fx", self._reading.findings)

    def _groups(self, path: Keys, layout: Layout) -> RowsByName | None:
        """The rows of the table named at `path`, or None if it cannot be read."""
        holder: Mapping | Sequence = self._written.at(*path[:-1])
        identity = str(holder.origin.folder), repr(holder[path[-1]]), layout
        if identity not in self._read:
            self._read[identity] = None
            with self._reading.findings.recording():
                table = open_table(self._written, path, layout, self._reading)
                read = partial(rows_by_name, table, layout, str(path[-1]), holder.origin)
                self._read[identity] = read(None if path[0] == "credit" else self._index_names, self._reading)
                if layout is ALL_CREDIT and table.empty:
                    self._note_unquoted(table.empty)
        return self._read[identity]

    def _note_unquoted(self, table: Table) -> None:
        """A name whose row has no quote gets no entry. Its recovery is kept, to hold against that of its proxy."""
        names = table.read("name", NAME, lambda *_: None)
        recoveries = table.read("recovery", FRACTION, lambda *_: None)
        self._reading.unquoted |= {name: recovery for name, recovery in zip(names, recoveries, strict=True) if name}


def _has_basis_swap(curve: object) -> bool:
    return isinstance(curve, Mapping) and "basis_swap" in curve
