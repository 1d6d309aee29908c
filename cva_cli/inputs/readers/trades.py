"""Trades from a YAML list or a table. Both are read by column, each distinct cell once."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date
from functools import cache
from typing import Any

from cva_cli.base.errors import Findings, Place, refusal
from cva_cli.inputs.readers.bare_rates import warn_of_bare_terms
from cva_cli.inputs.readers.files import Reading
from cva_cli.inputs.readers.linked_files import open_table
from cva_cli.inputs.readers.spellings import Speller
from cva_cli.inputs.readers.tables import Layout, Table
from cva_cli.inputs.readers.trade_columns import KeyColumns, Report
from cva_cli.inputs.readers.trade_legs import (
    SIDE_COLUMNS,
    Legs,
    completed,
    legs_from_columns,
    legs_from_rows,
    written_legs,
)
from cva_cli.inputs.readers.trade_words import complete_indices, settle_buy_and_sell, warn_of_header_currency
from cva_cli.inputs.readers.yaml_documents import Document, Mapping, Sequence, key_place
from cva_cli.inputs.schemas.containers import converted, unknown_key
from cva_cli.inputs.schemas.index_names import index_speller
from cva_cli.inputs.schemas.notation import Notation
from cva_cli.inputs.schemas.problems import Problem, fold, loosely, quote, respelling
from cva_cli.inputs.schemas.table_reference import names_table
from cva_cli.inputs.schemas.trade import TradeSpec
from cva_cli.inputs.schemas.trade_keys import ANY_SIDE, FIELDS, LEG_FIELDS, REQUIRED
from cva_cli.inputs.schemas.trade_rules import key_problems
from cva_cli.inputs.schemas.value_types import NAME, ValueType

# The columns of the two sides are known names, but too many to list in a message.
TRADE_LAYOUT = Layout(FIELDS | {"leg": NAME}, REQUIRED, synonyms={name: name for name in SIDE_COLUMNS})


@dataclass(frozen=True)
class KnownNames:
    """The names that a trade may write in another way."""

    curves: Collection[str] = ()
    own_indices: Collection[str] = ()  # those that the market file defines
    counterparty: Speller = str
    netting_sets: Collection[str] = ()

    def trade_kinds(self) -> dict[str, ValueType]:
        """How each key of a trade is read, with these names respelt."""
        standard, as_curve = index_speller(self.own_indices), respelling([*{*self.curves, *self.own_indices}], fold)
        return FIELDS | {
            "index": converted(NAME, lambda name: as_curve(standard(name))),
            "stub_indices": converted(FIELDS["stub_indices"], lambda names: tuple(sorted(map(standard, names)))),
            "counterparty": converted(NAME, self.counterparty),
            "netting_set": converted(NAME, respelling(self.netting_sets, loosely)),
        }


@dataclass(frozen=True, eq=False)
class Listed:
    """Every trade of a file, so that ids and names are checked in faulty trades too. A bad key has its default."""

    trades: list[TradeSpec]
    faulty: set[int]  # positions in `trades`

    def sound(self) -> list[TradeSpec]:
        return [trade for row, trade in enumerate(self.trades) if row not in self.faulty]


def trades_in(document: Document, known: KnownNames, reading: Reading) -> Listed:
    """What stands under the key `trades`. Raises InputError where there is nothing to read."""
    value = document.root.get("trades")
    if isinstance(value, Sequence) and value and all(isinstance(item, dict) and names_table(item) for item in value):
        return _joined_tables(document, known, reading)
    if isinstance(value, Sequence):
        return _listed_trades(value, known, reading.findings)
    if names_table(value):
        return table_trades(open_table(document, ("trades",), TRADE_LAYOUT, reading), known, reading.findings)
    cause = f"{quote(value)} is neither a list nor a table" if "trades" in document.root else "trades is missing"
    raise refusal(document.place("trades"), cause, "Give a list of trades, or the path of a CSV, Excel or Parquet file")


def _joined_tables(document: Document, known: KnownNames, reading: Reading) -> Listed:
    """The trades of a list of tables, such as a sheet for each product."""
    joined = Listed([], set())
    for position in range(len(document.at("trades"))):
        part = table_trades(open_table(document, ("trades", position), TRADE_LAYOUT, reading), known, reading.findings)
        joined.faulty.update(len(joined.trades) + row for row in part.faulty)
        joined.trades.extend(part.trades)
    return joined


def table_trades(table: Table, known: KnownNames, findings: Findings) -> Listed:
    """The trades of a table whose columns follow TRADE_LAYOUT."""
    # A column that is absent is reported once, and not at all where an unknown header has been taken for it.
    cures = [fault.cure for fault in findings.faults if fault.place.file == table.file]
    absent = {key for key in FIELDS if any(cure.startswith((f"Write {key!r}", f"Write '{key} (")) for cure in cures)}

    def report(key: str, row: int, problem: Problem) -> None:
        table.faulty.add(row)
        cause, cure = problem.cause, problem.cure
        if cause == f"{key} is missing" and key not in table.cells:
            if key in absent:
                return
            absent.add(key)
            cause = f"the column {key} is missing"
            cure = "Add it, or " + table.notations["id"].advice.to_set(f"columns: {{YOUR HEADER: {key}}}")
        elif cause == "counterparty is missing" and (header := table.notations["id"].header):
            setting = f"skip: {{{quote(header)}: [{quote(table.cells['id'][row] or '...')}]}}"
            cure = f"Add it. If the row is no trade, {table.notations['id'].advice.to_set(setting)}"
        findings.fault(Place(table.file, table.lines[row], f"{_label(table, row)}, {key}"), cause, cure)

    kinds = known.trade_kinds()
    kinds |= {name: kinds[key] for name, key in SIDE_COLUMNS.items()}
    if "leg" in table.cells:
        kinds |= {"leg": NAME, "side": ANY_SIDE}
    settle_buy_and_sell(table)
    columns = KeyColumns.read(table, kinds, report)
    warn_of_bare_terms(table, findings)
    warn_of_header_currency(table, columns, findings)
    for prefix in "", "pay_", "receive_":
        complete_indices(columns, prefix, set(known.own_indices), report, table.file, findings)
    legs, further_rows = legs_from_columns(columns, report), set[int]()
    if "leg" in table.cells:
        for row in legs:
            if columns.given["leg"][row]:
                report("leg", row, Problem("the row of a leg also fills pay_ or receive_ columns", "Use one way only"))
        by_row, further_rows = legs_from_rows(table, columns, report)
        legs |= by_row
    return _assembled(table, columns, legs, report, further_rows)


def _listed_trades(items: Sequence, known: KnownNames, findings: Findings) -> Listed:
    """The trades of a YAML list. Their legs make a second table."""
    trades = _YamlRows(findings, [*FIELDS, "legs"])
    for position, item in enumerate(items):
        trades.add(item, key_place(items, position, "trades"), "trade")
    table = trades.table(items.origin.file)
    legs, owners = _YamlRows(findings, list(LEG_FIELDS)), list[tuple[int, int]]()

    def report(key: str, row: int, problem: Problem) -> None:
        table.faulty.add(row)
        trades.report(row, f"{_label(table, row)}, {key}", (key, *problem.path), problem)

    def report_leg(key: str, row: int, problem: Problem) -> None:
        owner, number = owners[row]
        table.faulty.add(owner)
        legs.report(row, f"{_label(table, owner)}, leg {number + 1}, {key}", (key, *problem.path), problem)

    for row, key, problem in trades.unknown_keys():
        table.faulty.add(row)
        trades.report(row, _label(table, row), (key,), problem)
    for row, listed in enumerate(table.cells.get("legs", ())):
        if listed not in (None, "") and not (isinstance(listed, Sequence) and listed):
            report("legs", row, Problem(f"{quote(listed)} holds no legs", "Write a list with a mapping for each leg"))
        for number, item in enumerate(listed if isinstance(listed, Sequence) else ()):
            if legs.add(item, key_place(listed, number, f"{_label(table, row)}, legs"), "leg"):
                owners.append((row, number))
            else:
                table.faulty.add(row)
    for row, key, problem in legs.unknown_keys():
        report_leg(str(key), row, problem._replace(path=()))

    kinds = known.trade_kinds()
    settle_buy_and_sell(table)
    columns = KeyColumns.read(table, kinds, report)
    leg_kinds = LEG_FIELDS | {key: kinds[key] for key in ("index", "stub_indices")}
    leg_table = legs.table(table.file)
    leg_columns = KeyColumns.read(leg_table, leg_kinds, report_leg)
    for written, own, reporter in (table, columns, report), (leg_table, leg_columns, report_leg):
        warn_of_bare_terms(written, findings)
        complete_indices(own, "", set(known.own_indices), reporter, table.file, findings)
    by_trade: Legs = {}
    for (row, _), leg in zip(owners, written_legs(leg_columns, report_leg, range(len(owners))), strict=True):
        by_trade.setdefault(row, []).append(leg)
    unreadable = {row for row, listed in enumerate(table.cells.get("legs", ())) if listed and row not in by_trade}
    return _assembled(table, columns, by_trade, report, unchecked=unreadable)


class _YamlRows:
    """Mappings of a YAML file, to be read as the rows of a table."""

    def __init__(self, findings: Findings, known: list[str]) -> None:
        self._findings, self._known = findings, known
        self._rows: list[Mapping] = []
        self._starts: list[Place] = []

    def add(self, item: object, place: Place, what: str) -> bool:
        """Whether the item is a mapping, and so a new row."""
        if not isinstance(item, Mapping):
            cause = f"{quote(item)} stands where a {what} is needed"
            self._findings.fault(place, cause, f"Write each {what} as key: value pairs")
            return False
        self._rows.append(item)
        self._starts.append(place)
        return True

    def table(self, file: str) -> Table:
        keys = {"id"}.union(*self._rows)
        cells: dict[str, Any] = {key: [row.get(key) for row in self._rows] for key in self._known if key in keys}
        return Table(cells, {key: Notation() for key in cells}, file, [start.line for start in self._starts])

    def unknown_keys(self) -> Iterator[tuple[int, object, Problem]]:
        unknown = {key: unknown_key(key, self._known) for key in set().union(*self._rows).difference(self._known)}
        for row, item in enumerate(self._rows if unknown else ()):
            yield from ((row, key, unknown[key]) for key in item if key in unknown)

    def report(self, row: int, label: str, path: tuple[Any, ...], problem: Problem) -> None:
        """Record a fault on the line of the last key in `path` that the row has."""
        node: Any = self._rows[row]
        place = self._starts[row]
        for key in path:
            if isinstance(node, Mapping | Sequence) and key in node.lines:
                place, node = key_place(node, key), node[key]
        self._findings.fault(Place(place.file, place.line, label), problem.cause, problem.cure)


def _label(table: Table, row: int) -> str:
    written = table.cells["id"][row]
    return f"trade {quote(written)[1:-1].strip()}" if written and isinstance(written, str | float) else "trade"


def _assembled(
    table: Table,
    columns: KeyColumns,
    legs: Legs,
    report: Report,
    dropped: Collection[int] = (),
    unchecked: Collection[int] = (),
) -> Listed:
    """Check each row's keys against its type, and build the trades. The `dropped` rows are only legs."""
    ids, sets, keys = columns.column("id"), columns.column("netting_set"), columns.keys_given()
    problems_of = cache(key_problems)
    for row, trade_type in enumerate(columns.column("type")):
        own = legs.get(row, ())
        problems = problems_of(trade_type, keys[row], tuple(leg.keys for leg in own) if own else ())
        for number, key, cause, cure in problems if problems and row not in dropped and row not in unchecked else ():
            if number is None:
                report(key, row, Problem(cause, cure))
            else:
                own[number].report(key, own[number].row, Problem(cause, cure))
                table.faulty.add(row)
    for row, problem in _bad_ends(columns):
        report("end", row, problem)

    trades = columns.records(
        TradeSpec,
        netting_set=[name or own for name, own in zip(sets, ids, strict=True)],
        standalone=[name is None for name in sets],
        file=[table.file] * columns.count,
        line=table.lines,
    )
    if table.carried:
        labelled = cache(lambda *cells: tuple(zip(table.carried, cells, strict=True)))
        for trade, carried in zip(trades, map(labelled, *table.carried.values()), strict=True):
            trade.carried = carried
    for row, written in legs.items():
        trades[row].legs = tuple(completed(leg, trades[row], keys[row]) for leg in written)
    if not dropped:
        return Listed(trades, table.faulty)
    kept = [row for row in range(columns.count) if row not in dropped]
    return Listed([trades[row] for row in kept], {position for position, row in enumerate(kept) if row in table.faulty})


def _bad_ends(columns: KeyColumns) -> Iterator[tuple[int, Problem]]:
    """The ends that are wrong on any calendar."""
    for row, (start, end) in enumerate(zip(columns.column("start"), columns.column("end"), strict=True)):
        if type(end) is date:
            if start is not None and end <= start:
                yield row, Problem(f"the end {end} is not after the start {start}", "Correct one of them")
        elif end is not None and end.count == 0:
            yield row, Problem(f"{end} has no length", "Write a tenor above zero")
