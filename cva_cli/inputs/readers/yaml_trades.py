"""Trades from a YAML list, which is read by column as a table is."""

from collections.abc import Iterator
from typing import Any

from cva_cli.base.errors import Findings, Place
from cva_cli.inputs.readers.bare_rates import warn_of_bare_terms
from cva_cli.inputs.readers.tables import Table
from cva_cli.inputs.readers.trade_assembly import KnownNames, ReadTrades, assembled, trade_label
from cva_cli.inputs.readers.trade_columns import KeyColumns
from cva_cli.inputs.readers.trade_legs import (
    Legs,
    written_legs,
)
from cva_cli.inputs.readers.trade_words import complete_indices, settle_buy_and_sell
from cva_cli.inputs.readers.yaml_documents import Mapping, Sequence, key_place
from cva_cli.inputs.schemas.containers import unknown_key
from cva_cli.inputs.schemas.notation import Notation
from cva_cli.inputs.schemas.problems import Problem, quote
from cva_cli.inputs.schemas.trade_keys import FIELDS, LEG_FIELDS


def yaml_trades(items: Sequence, known: KnownNames, findings: Findings) -> ReadTrades:
    """The trades of a YAML list. Their legs make a second table."""
    trades = _YamlRows(findings, [*FIELDS, "legs"])
    for position, item in enumerate(items):
        trades.add(item, key_place(items, position, "trades"), "trade")
    table = trades.table(items.origin.file)
    legs, owners = _YamlRows(findings, list(LEG_FIELDS)), list[tuple[int, int]]()

    def report(key: str, row: int, problem: Problem) -> None:
        table.faulty.add(row)
        trades.report(row, f"{trade_label(table, row)}, {key}", (key, *problem.path), problem)

    def report_leg(key: str, row: int, problem: Problem) -> None:
        owner, number = owners[row]
        table.faulty.add(owner)
        legs.report(row, f"{trade_label(table, owner)}, leg {number + 1}, {key}", (key, *problem.path), problem)

    for row, key, problem in trades.unknown_keys():
        table.faulty.add(row)
        trades.report(row, trade_label(table, row), (key,), problem)
    for row, listed in enumerate(table.cells.get("legs", ())):
        if listed not in (None, "") and not (isinstance(listed, Sequence) and listed):
            report("legs", row, Problem(f"{quote(listed)} holds no legs", "Write a list with a mapping for each leg"))
        for number, item in enumerate(listed if isinstance(listed, Sequence) else ()):
            if legs.add(item, key_place(listed, number, f"{trade_label(table, row)}, legs"), "leg"):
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
    return assembled(table, columns, by_trade, report, unchecked=unreadable)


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
