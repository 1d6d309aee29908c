"""Netting sets, counterparties, limits and hedges from tables, put into their file as if they were written there."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, cast, get_args

from cva_cli.base.errors import Findings, Place, first_few
from cva_cli.inputs.readers.files import Reading
from cva_cli.inputs.readers.header_warnings import header_currencies
from cva_cli.inputs.readers.linked_files import open_table
from cva_cli.inputs.readers.linked_sections import Keys, section_by_name
from cva_cli.inputs.readers.spellings import CounterpartyNames, Speller
from cva_cli.inputs.readers.table_settings import takes_unit
from cva_cli.inputs.readers.tables import BLANK_CELL, Layout, Table, Wide
from cva_cli.inputs.readers.yaml_documents import (
    Document,
    Mapping,
    Origin,
    Sequence,
    copied,
    key_place,
    new_mapping,
    new_sequence,
)
from cva_cli.inputs.schemas.containers import Spec
from cva_cli.inputs.schemas.counterparties import CounterpartySpec
from cva_cli.inputs.schemas.portfolio_file import CsaSpec
from cva_cli.inputs.schemas.problems import Problem, loosely, quote
from cva_cli.inputs.schemas.table_reference import names_table
from cva_cli.inputs.schemas.value_types import AMOUNT, FLAG, LEVEL, NAME, PILLAR, ValueType

Record = tuple[int, dict[str, Any]]  # a row's line, and the values that it gives


def _inner_specs(spec: type[Spec]) -> dict[str, type[Spec]]:
    """The keys of a spec that hold a mapping of their own."""
    options = ((key, each) for key, field in spec.model_fields.items() for each in get_args(field.annotation))
    return {key: each for key, each in options if isinstance(each, type) and issubclass(each, Spec)}


def _kinds(spec: type[Spec]) -> dict[str, ValueType]:
    """A column for each key. A key that holds a mapping gives a flag, and a column KEY_INNER for each key of that."""
    kinds = {key: field.metadata[0] for key, field in spec.model_fields.items()}
    for key, inner in _inner_specs(spec).items():
        kinds |= {key: FLAG} | {f"{key}_{name}": kind for name, kind in _kinds(inner).items()}
    return kinds


NETTING_SETS = Layout(
    {"id": NAME, "counterparty": NAME, "csa": FLAG} | _kinds(CsaSpec),
    ("id", "counterparty"),
    {"netting_set": "id", "MTA": "minimum_transfer", "MPOR": "margin_period", "IA": "independent_amount"},
)
COUNTERPARTIES = Layout(
    {"name": NAME} | _kinds(CounterpartySpec), ("name",), {"counterparty": "name", "proxy": "credit_curve"}
)
LIMITS = Layout(
    {"counterparty": NAME, "pillar": PILLAR, "level": LEVEL, "pfe": AMOUNT},
    ("counterparty", "pfe"),
    {"name": "counterparty", "limit": "pfe", "tenor": "pillar", "date": "pillar"},
    Wide(axes=("pillar",), values=("pfe",)),
)


def _records(document: Document, path: Keys, layout: Layout, reading: Reading) -> tuple[Origin, list[Record]]:
    """The rows of a table, without their blank and bad cells. A row that lacks what it must have is left out."""
    table = open_table(document, path, layout, reading)

    def report(name: str, row: int, problem: Problem) -> None:
        reading.findings.fault(table.place(name, row), problem.cause, problem.cure)

    columns = {name: table.read(name, layout.kinds[name], partial(report, name)) for name in table.cells}
    for name in (*layout.required, *(["pillar"] if layout.wide and table.headers else ())):
        for row in table.blank_rows(name):
            report(name, row, BLANK_CELL)
    records = []
    for row, line in enumerate(table.lines):
        values = {name: column[row] for name, column in columns.items() if column[row] is not None}
        if all(name in values for name in layout.required) and not (row in table.faulty and layout.wide):
            records.append((line or 0, values))
    _check_header_currencies(table, layout, records, reading)
    return Origin(table.file, document.root.origin.folder), records


def _check_header_currencies(table: Table, layout: Layout, records: list[Record], reading: Reading) -> None:
    """An amount is in its row's currency, or else in the run's, whatever its header says."""
    for name, notation in table.notations.items():
        for header in [notation.header] if notation.header else dict.fromkeys(table.headers or ()):
            if (named := header_currencies(header)) and takes_unit(layout.kinds[name], "million"):
                used = {values.get("currency") for _, values in records if name in values}
                where = f"In {table.file}, {quote(header)}"
                if None in used:
                    reading.headed_currencies.setdefault(min(named), where)
                if others := sorted(each for each in used - named if each):
                    reading.findings.warn(
                        f"{where} is read in each row's own currency, which for some is {first_few(others)}."
                    )


def _entry(spec: type[Spec], values: dict[str, Any], origin: Origin, line: int) -> Mapping:
    """A row as the mapping that YAML would have for `spec`. An inner mapping is there if any of its keys is."""
    entry, inner_specs = new_mapping(origin), _inner_specs(spec)
    for key in spec.model_fields:
        if key in inner_specs:
            prefix = "" if key == "csa" else f"{key}_"
            own = {name.removeprefix(prefix): value for name, value in values.items() if name.startswith(prefix)}
            inner = _entry(inner_specs[key], own, origin, line)
            if values.get(key, bool(inner)):
                entry[key] = inner
        elif key in values:
            entry[key] = values[key]
    entry.lines.update(dict.fromkeys(entry, line))
    return entry


def with_records(
    document: Document, path: tuple[str, ...], spec: type[Spec], reading: Reading, layout: Layout | None = None
) -> Document:
    """The document, with the rows of each table at `path` as the items of a list. The columns are the spec's keys."""
    root = holder = copied(document.root)
    for key in path[:-1]:
        if not isinstance(holder.get(key), Mapping):
            return document
        holder[key] = copied(holder[key])
        holder = holder[key]
    written = holder.get(path[-1])
    if not names_table(written) and not (isinstance(written, Sequence) and any(map(names_table, written))):
        return document
    layout = layout or Layout(_kinds(spec), [key for key, field in spec.model_fields.items() if field.is_required()])
    holder[path[-1]] = items = new_sequence(holder.origin)
    for keys in [(*path, at) for at in range(len(written))] if isinstance(written, Sequence) else [path]:
        for item, place in _items(document, keys, spec, layout, reading):
            items.lines[len(items)] = place
            items.append(item)
    return Document(root)


def _items(
    document: Document, path: Keys, spec: type[Spec], layout: Layout, reading: Reading
) -> Iterator[tuple[Any, Place]]:
    """What stands at `path` with its place, or the rows of the table that it names."""
    if not names_table(document.at(*path)):
        yield document.at(*path), key_place(document.at(*path[:-1]), path[-1])
        return
    with reading.findings.recording():
        origin, records = _records(document, path, layout, reading)
        if layout is NETTING_SETS:
            _warn_of_implied_csas(records, origin, reading.findings)
        yield from ((_entry(spec, values, origin, line), Place(origin.file, line)) for line, values in records)


def _warn_of_implied_csas(records: list[Record], origin: Origin, findings: Findings) -> None:
    """An export may fill a column such as the currency in every row, which would give each set the strictest CSA."""
    telling = {"csa", "threshold", "own_threshold", "minimum_transfer", "posting"}
    implied = [values["id"] for _, values in records if len(values) > 2 and not telling & values.keys()]
    if implied:
        findings.warn(
            f"In {origin.file}, these netting sets have some terms of a CSA, and so a CSA with thresholds of zero: "
            f"{first_few(implied)}. Give a threshold, or a column csa with yes or no."
        )


def with_counterparties(document: Document, spell: Speller, reading: Reading) -> Document:
    """The portfolio, with each table under `counterparties` read in."""
    return _with_names(document, "counterparties", COUNTERPARTIES, _add_counterparty, spell, reading)


def with_limits(document: Document, spell: CounterpartyNames, reading: Reading) -> Document:
    """The run file, with each table under `limits` read in. A limit of `default` or `*` becomes `default_limit`."""
    words = [word for word in ("default", "*") if word not in spell]
    document = _with_names(document, "limits", LIMITS, _add_limit, spell, reading)
    root, limits = document.root, document.root.get("limits")
    for name in [name for name in limits if loosely(name) in words] if isinstance(limits, Mapping) else ():
        place = key_place(root["limits"], name, "limits")
        if root.get("default_limit") is not None:
            reading.findings.fault(place, "the default limit is given twice", "Keep this one, or default_limit")
        root["default_limit"], root.lines["default_limit"] = root["limits"].pop(name), place
    return document


def _with_names(
    document: Document,
    key: str,
    layout: Layout,
    add: Callable[[Mapping, str, Record, Findings], None],
    spell: Speller,
    reading: Reading,
) -> Document:
    def read_part(path: Keys) -> Mapping | None:
        if not names_table(part := document.at(*path)):
            return cast(Mapping, part)
        with reading.findings.recording():
            origin, records = _records(document, path, layout, reading)
            entries = new_mapping(origin)
            for line, values in records:
                add(entries, spell(values[next(iter(layout.required))]), (line, values), reading.findings)
            return entries
        return None

    if document.root.get(key) is None:
        return document
    root = copied(document.root)
    root[key] = section_by_name(document, key, read_part, spell, reading)
    return Document(root)


def _add_counterparty(entries: Mapping, name: str, record: Record, findings: Findings) -> None:
    """A name may have several rows, as in a table by netting set, if they say the same."""
    line, values = record
    entry = _entry(CounterpartySpec, values, entries.origin, line)
    if entries.setdefault(name, entry) != entry:
        cause = f"the row differs from that on line {entries.lines[name]}"
        findings.fault(Place(entries.origin.file, line, name), cause, "Keep one row for each counterparty")
    entries.lines.setdefault(name, line)


def _add_limit(entries: Mapping, name: str, record: Record, findings: Findings) -> None:
    """A name has one row without a pillar, or a row for each pillar, all at one level."""
    (line, values), origin = record, entries.origin
    pillar, place = values.get("pillar") and str(values["pillar"]), Place(origin.file, line, name)
    if name not in entries:
        entries[name], entries.lines[name] = new_mapping(origin), line
        entries[name].update(level=values.get("level"), pfe=new_mapping(origin) if pillar else values["pfe"])
        entries[name].lines.update(level=line, pfe=line)
    elif not pillar or not isinstance(entries[name]["pfe"], Mapping) or pillar in entries[name]["pfe"]:
        cure = "Give one row, or one for each pillar"
        findings.fault(place, f"the limit is repeated from line {entries.lines[name]}", cure)
        return
    elif entries[name]["level"] != values.get("level"):
        findings.fault(place, f"the level differs from that on line {entries.lines[name]}", "Give one level to a name")
    if pillar:
        entries[name]["pfe"][pillar], entries[name]["pfe"].lines[pillar] = values["pfe"], line
