"""From columns of values to trades, whether the columns come from a table or from a YAML list."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date
from functools import cache

from cva_cli.inputs.readers.spellings import Speller
from cva_cli.inputs.readers.tables import Report, Table
from cva_cli.inputs.readers.trade_columns import KeyColumns
from cva_cli.inputs.readers.trade_legs import (
    Legs,
    completed,
)
from cva_cli.inputs.schemas.containers import converted
from cva_cli.inputs.schemas.index_names import index_speller
from cva_cli.inputs.schemas.problems import Problem, fold, loosely, quote, respelling
from cva_cli.inputs.schemas.trade import TradeSpec
from cva_cli.inputs.schemas.trade_keys import FIELDS
from cva_cli.inputs.schemas.trade_rules import key_problems
from cva_cli.inputs.schemas.value_types import NAME, ValueType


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
class ReadTrades:
    """Every trade of a file, so that ids and names are checked in faulty trades too. A bad key has its default."""

    trades: list[TradeSpec]
    faulty: set[int]  # positions in `trades`

    def sound(self) -> list[TradeSpec]:
        return [trade for row, trade in enumerate(self.trades) if row not in self.faulty]


def trade_label(table: Table, row: int) -> str:
    """What a message calls the trade on a row."""
    written = table.cells["id"][row]
    return f"trade {quote(written)[1:-1].strip()}" if written and isinstance(written, str | float) else "trade"


def assembled(
    table: Table,
    columns: KeyColumns,
    legs: Legs,
    report: Report,
    dropped: Collection[int] = (),
    unchecked: Collection[int] = (),
) -> ReadTrades:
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
        return ReadTrades(trades, table.faulty)
    kept = [row for row in range(columns.count) if row not in dropped]
    return ReadTrades(
        [trades[row] for row in kept], {position for position, row in enumerate(kept) if row in table.faulty}
    )


def _bad_ends(columns: KeyColumns) -> Iterator[tuple[int, Problem]]:
    """The ends that are wrong on any calendar."""
    for row, (start, end) in enumerate(zip(columns.column("start"), columns.column("end"), strict=True)):
        if type(end) is date:
            if start is not None and end <= start:
                yield row, Problem(f"the end {end} is not after the start {start}", "Correct one of them")
        elif end is not None and end.count == 0:
            yield row, Problem(f"{end} has no length", "Write a tenor above zero")
