"""The trades that a what-if adds and removes, read and checked against the book."""

import re
from collections.abc import Sequence
from pathlib import Path

from cva_cli.base.errors import Findings, Place, refusal
from cva_cli.inputs import crosschecks, plausibility
from cva_cli.inputs.load import Inputs, check_book, known_names
from cva_cli.inputs.readers.files import InputFile, Reading, Source, gathering_faults, too_large
from cva_cli.inputs.readers.sheets import is_binary
from cva_cli.inputs.readers.table_reading import read_table
from cva_cli.inputs.readers.trade_assembly import KnownNames, ReadTrades
from cva_cli.inputs.readers.trades import TRADE_LAYOUT, table_trades, trades_in
from cva_cli.inputs.readers.yaml_parsing import read_document
from cva_cli.inputs.schemas.containers import unknown_key
from cva_cli.inputs.schemas.limits import MAXIMUM_TABLE_BYTES, MAXIMUM_YAML_BYTES
from cva_cli.inputs.schemas.problems import NAMED_ON_COMMAND_LINE, quote, suggestion
from cva_cli.inputs.schemas.table_reference import TableSpec
from cva_cli.inputs.schemas.trade import TradeSpec

_YAML_START = re.compile(r"""^[ \t{]*["']?trades["']?\s*:\s*(?:$|[\[{#&]|\S+\.\w+\s*$)|\A\s*- """, re.MULTILINE)


def check_removed(inputs: Inputs, removed: Sequence[str], findings: Findings) -> None:
    """The ids that a what-if takes out must be in the book."""
    ids = dict.fromkeys(trade.id for trade in inputs.trades)
    for name in removed if not findings.faults else ():  # a faulty trade is not among the ids
        if name not in ids:
            findings.fault(Place("--remove"), f"the book has no trade {quote(name)}", suggestion(name, ids))


def load_extra_trades(
    source: Path | None, inputs: Inputs, removed: Sequence[str], findings: Findings
) -> tuple[list[TradeSpec], InputFile]:
    """The trades of a what-if: a YAML file with `trades`, or a table. None is standard input."""
    with gathering_faults(findings):
        check_removed(inputs, removed, findings)
        reading = Reading(findings, names=inputs.market.credit)
        opened = reading.open("trades", source, MAXIMUM_TABLE_BYTES)
        listed = _extra_trades(
            opened, known_names(inputs.market, inputs.portfolio, inputs.trades, inputs.spell), reading
        )
        if not listed.trades and not removed:
            raise refusal(Place(opened.name), "there are no trades", "Give a trade to add, or an id to remove")
        gone = set(removed)
        book = [trade for trade in inputs.trades if trade.id not in gone] + listed.trades
        listed.faulty.update(check_book(listed.trades, book, inputs.portfolio, inputs.credit, findings))
        trades = listed.sound()
        plausibility.warn_of_high_rates(None, trades, findings)
        crosschecks.warn_of_new_sets(trades, inputs.trades, inputs.portfolio, findings)
        return trades, reading.files["trades"]


def _extra_trades(source: Source, known: KnownNames, reading: Reading) -> ReadTrades:
    """The trades in a file that is either a table or YAML. Without a YAML suffix, its content tells which."""
    named_yaml = source.name.lower().endswith((".yaml", ".yml", ".json"))
    if not named_yaml and (is_binary(source) or not _YAML_START.search(Reading(Findings()).text(source)[:10_000])):
        table = read_table(source, TableSpec(file=source.name), TRADE_LAYOUT, reading, NAMED_ON_COMMAND_LINE)
        return table_trades(table, known, reading.findings)
    if len(source.content) > MAXIMUM_YAML_BYTES:
        raise too_large(source.name, MAXIMUM_YAML_BYTES)
    document = read_document(source, reading)
    document.report((unknown_key(key, ["trades"]) for key in document.root if key != "trades"), reading.findings)
    return trades_in(document, known, reading)
