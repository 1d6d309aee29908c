"""Trades from a YAML list or a table. Both are read by column, each distinct cell once."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import MISSING, dataclass, fields
from datetime import date
from functools import cache, partial
from itertools import repeat
from typing import Any

from cva_cli.base.errors import Findings, Place, refusal
from cva_cli.inputs.readers.files import Reading
from cva_cli.inputs.readers.linked_files import open_table
from cva_cli.inputs.readers.tables import Layout, Table
from cva_cli.inputs.readers.yaml_documents import Document, Mapping, Sequence, key_place
from cva_cli.inputs.schemas.containers import converted, unknown_key
from cva_cli.inputs.schemas.notation import Notation
from cva_cli.inputs.schemas.problems import Problem, fold, loosely, quote, respelling
from cva_cli.inputs.schemas.table_reference import names_table
from cva_cli.inputs.schemas.trade import FIELDS, REQUIRED, TAKEN_BY, TradeSpec
from cva_cli.inputs.schemas.value_types import NAME

TRADE_LAYOUT = Layout(FIELDS, REQUIRED)

_DEFAULTS = {each.name: None if each.default is MISSING else each.default for each in fields(TradeSpec)}
_INSTEAD = {"strike": "fixed_rate", "fixed_rate": "strike", "side": "position", "position": "side"}


@dataclass(frozen=True)
class KnownNames:
    """A table may write these in another letter case."""

    indices: Collection[str] = ()
    counterparties: Collection[str] = ()
    netting_sets: Collection[str] = ()


@dataclass(frozen=True, eq=False)
class Listed:
    trades: list[TradeSpec]  # every row, so that ids and names are checked in faulty trades too; a bad field is None
    faulty: set[int]

    def sound(self) -> list[TradeSpec]:
        return [trade for row, trade in enumerate(self.trades) if row not in self.faulty]


def trades_in(document: Document, known: KnownNames, reading: Reading) -> Listed:
    """What stands under the key `trades`. Raises InputError where there is nothing to read."""
    value = document.root.get("trades")
    if isinstance(value, Sequence):
        return _listed_trades(value, known, reading.findings)
    if names_table(value):
        return table_trades(open_table(document, ("trades",), TRADE_LAYOUT, reading), known, reading.findings)
    cause = f"{quote(value)} is neither a list nor a table" if "trades" in document.root else "trades is missing"
    raise refusal(document.place("trades"), cause, "Give a list of trades, or the path of a CSV, Excel or Parquet file")


def table_trades(table: Table, known: KnownNames, findings: Findings) -> Listed:
    return _read(table, known, findings, lambda row, _: Place(table.file, table.lines[row]))


def _listed_trades(items: Sequence, known: KnownNames, findings: Findings) -> Listed:
    rows: list[Mapping] = []
    starts = []
    for position, item in enumerate(items):
        if isinstance(item, Mapping):
            rows.append(item)
            starts.append(key_place(items, position))
        else:
            cause = f"{quote(item)} stands where a trade is needed"
            findings.fault(key_place(items, position, "trades"), cause, "Write each trade as key: value pairs")
    keys = set().union(*rows)
    cells: dict[str, Any] = {
        name: [row.get(name) for row in rows] for name in FIELDS if name in keys or name in REQUIRED
    }
    table = Table(cells, {name: Notation() for name in cells}, items.origin.file, [start.line for start in starts])

    def locate(row: int, path: tuple[Any, ...]) -> Place:
        node: Any = rows[row]
        place = starts[row]
        for key in path:
            if isinstance(node, Mapping | Sequence) and key in node.lines:
                place, node = key_place(node, key), node[key]
        return place

    unknown = cache(lambda key: unknown_key(key, list(FIELDS)))
    for row, item in enumerate(rows if keys - FIELDS.keys() else ()):
        for key in item:
            if key not in FIELDS:
                table.faulty.add(row)
                findings.fault(key_place(item, key, _label(table, row)), unknown(key).cause, unknown(key).cure)
    return _read(table, KnownNames(known.indices), findings, locate)


def _label(table: Table, row: int) -> str:
    written = table.cells["id"][row]
    return f"trade {quote(written)[1:-1].strip()}" if written and isinstance(written, str | float) else "trade"


def _read(
    table: Table, known: KnownNames, findings: Findings, locate: Callable[[int, tuple[object, ...]], Place]
) -> Listed:
    def report(name: str, row: int, problem: Problem) -> None:
        place = locate(row, (name, *problem.path))
        findings.fault(Place(place.file, place.line, f"{_label(table, row)}, {name}"), problem.cause, problem.cure)
        table.faulty.add(row)

    kinds = FIELDS | {
        "index": converted(NAME, respelling(known.indices, fold)),
        "counterparty": converted(NAME, respelling(known.counterparties, loosely)),
        "netting_set": converted(NAME, respelling(known.netting_sets, loosely)),
    }
    values = {name: table.read(name, kind, partial(report, name)) for name, kind in kinds.items()}
    for name, row, problem in _conflicts(table, values):
        report(name, row, problem)

    columns: dict[str, Any] = {name: repeat(default) for name, default in _DEFAULTS.items()}
    for name in table.cells:
        default = _DEFAULTS[name]
        columns[name] = (
            values[name] if default is None else [default if each is None else each for each in values[name]]
        )
    columns["standalone"] = [name is None for name in values["netting_set"]]
    columns["netting_set"] = [name or own for name, own in zip(values["netting_set"], values["id"], strict=True)]
    columns["file"], columns["line"] = repeat(table.file), table.lines
    return Listed(list(map(TradeSpec, *columns.values())), table.faulty)


def _conflicts(table: Table, values: dict[str, list[Any]]) -> Iterator[tuple[str, int, Problem]]:
    """Fields that are missing, that do not belong to the trade's type, or that contradict each other."""
    for name in REQUIRED:
        for row in table.blank_rows(name) if None in values[name] else ():
            yield name, row, Problem(f"{name} is missing", "Add it")
    types = values["type"]
    present = set(types) - {None}
    for name, (takers, needed) in TAKEN_BY.items():
        if needed and present.intersection(takers) and None in values[name]:
            for row in table.blank_rows(name):
                if types[row] in takers:
                    yield name, row, Problem(f"{name} is missing", f"Add it: a {types[row]} needs one")
        if name in table.cells and present.difference(takers):
            cure = f"Remove it, or write {_INSTEAD[name]} instead" if name in _INSTEAD else "Remove it"
            for row, (trade_type, value) in enumerate(zip(types, values[name], strict=True)):
                if trade_type and trade_type not in takers and value not in (None, _DEFAULTS[name]):
                    yield name, row, Problem(f"{name} does not apply to a {trade_type}", cure)
    for row, (start, end) in enumerate(zip(values["start"], values["end"], strict=True)):
        if type(end) is date:
            if start is not None and end <= start:
                yield "end", row, Problem(f"the end {end} is not after the start {start}", "Correct one of them")
        elif end is not None and end.count == 0:
            yield "end", row, Problem(f"{end} has no length", "Write a tenor above zero")
