"""The key `trades`, and the trades of a table. They are read by column, each distinct cell once."""

from cva_cli.base.errors import Findings, Place, refusal
from cva_cli.inputs.readers.bare_rates import warn_of_bare_terms
from cva_cli.inputs.readers.files import Reading
from cva_cli.inputs.readers.linked_files import open_table
from cva_cli.inputs.readers.tables import Layout, Table
from cva_cli.inputs.readers.trade_assembly import KnownNames, ReadTrades, assembled, trade_label
from cva_cli.inputs.readers.trade_columns import KeyColumns
from cva_cli.inputs.readers.trade_legs import (
    SIDE_COLUMNS,
    legs_from_columns,
    legs_from_rows,
)
from cva_cli.inputs.readers.trade_words import complete_indices, settle_buy_and_sell, warn_of_header_currency
from cva_cli.inputs.readers.yaml_documents import Document, Sequence
from cva_cli.inputs.readers.yaml_trades import yaml_trades
from cva_cli.inputs.schemas.problems import Problem, quote
from cva_cli.inputs.schemas.table_reference import names_table
from cva_cli.inputs.schemas.trade_keys import ANY_SIDE, FIELDS, REQUIRED
from cva_cli.inputs.schemas.value_types import NAME

# The columns of the two sides are known names, but too many to list in a message.
TRADE_LAYOUT = Layout(FIELDS | {"leg": NAME}, REQUIRED, synonyms={name: name for name in SIDE_COLUMNS})


def trades_in(document: Document, known: KnownNames, reading: Reading) -> ReadTrades:
    """What stands under the key `trades`. Raises InputError where there is nothing to read."""
    value = document.root.get("trades")
    if isinstance(value, Sequence) and value and all(isinstance(item, dict) and names_table(item) for item in value):
        return _joined_tables(document, known, reading)
    if isinstance(value, Sequence):
        return yaml_trades(value, known, reading.findings)
    if names_table(value):
        return table_trades(open_table(document, ("trades",), TRADE_LAYOUT, reading), known, reading.findings)
    cause = f"{quote(value)} is neither a list nor a table" if "trades" in document.root else "trades is missing"
    raise refusal(document.place("trades"), cause, "Give a list of trades, or the path of a CSV, Excel or Parquet file")


def _joined_tables(document: Document, known: KnownNames, reading: Reading) -> ReadTrades:
    """The trades of a list of tables, such as a sheet for each product."""
    joined = ReadTrades([], set())
    for position in range(len(document.at("trades"))):
        part = table_trades(open_table(document, ("trades", position), TRADE_LAYOUT, reading), known, reading.findings)
        joined.faulty.update(len(joined.trades) + row for row in part.faulty)
        joined.trades.extend(part.trades)
    return joined


def table_trades(table: Table, known: KnownNames, findings: Findings) -> ReadTrades:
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
        findings.fault(Place(table.file, table.lines[row], f"{trade_label(table, row)}, {key}"), cause, cure)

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
    return assembled(table, columns, legs, report, further_rows)
