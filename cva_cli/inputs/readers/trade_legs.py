"""The three ways to write a trade's legs: a list in YAML, columns `pay_KEY` and `receive_KEY`, or a row for each."""

from collections import defaultdict
from dataclasses import fields
from typing import NamedTuple

from cva_cli.inputs.readers.tables import Report, Table
from cva_cli.inputs.readers.trade_columns import KeyColumns
from cva_cli.inputs.schemas.problems import Problem, fold, quote
from cva_cli.inputs.schemas.trade import LegSpec, TradeSpec
from cva_cli.inputs.schemas.trade_keys import FIELDS, LEG_FIELDS
from cva_cli.inputs.schemas.trade_rules import FIXED_KEYS, FLOATING_KEYS, ROLLING_KEYS, Keys, is_floating

SIDES = ("pay", "receive")
SIDE_COLUMNS = {f"{side}_{key}": key for side in SIDES for key in LEG_FIELDS if key != "side"}

_SIDE_WORDS = {"pay": "pay", "receive": "receive", "rec": "receive"}  # a leg of this name needs no side
_TERMS = [field.name for field in fields(LegSpec) if field.name in LEG_FIELDS and field.name != "side"]
_TRADE_KEYS = [key for key in FIELDS if key not in LEG_FIELDS]


class WrittenLeg(NamedTuple):
    """A leg with only its own keys, and the way to report a problem with one of them."""

    spec: LegSpec
    keys: Keys
    report: Report
    row: int  # as `report` takes it


Legs = dict[int, list[WrittenLeg]]  # by the row of their trade


def written_legs(columns: KeyColumns, report: Report, rows: list[int] | range) -> list[WrittenLeg]:
    """A leg for each row of `columns`, where `rows` are the numbers by which `report` knows them."""
    legs = zip(columns.records(LegSpec), columns.keys_given(), rows, strict=True)
    return [WrittenLeg(spec, keys, report, row) for spec, keys, row in legs]


def legs_from_columns(columns: KeyColumns, report: Report) -> Legs:
    """Two legs for each row that gives anything under `pay_KEY` or `receive_KEY`."""
    flags = [columns.given[name] for name in SIDE_COLUMNS if name in columns.given]
    rows = [row for row, given in enumerate(zip(*flags, strict=True)) if any(given)]

    def of_side(side: str) -> list[WrittenLeg]:
        own = columns.select({key: f"{side}_{key}" for key in LEG_FIELDS}, rows)
        own.values["side"], own.given["side"] = [side] * len(rows), [True] * len(rows)
        return written_legs(own, lambda key, row, problem: report(f"{side}_{key}", row, problem), rows)

    return {row: list(legs) for row, *legs in zip(rows, *map(of_side, SIDES), strict=True)}


def legs_from_rows(table: Table, columns: KeyColumns, report: Report) -> tuple[Legs, set[int]]:
    """The legs of the rows that give a `leg`, and the rows that are no trades of their own.

    The first row of an id stands for the trade: it gains the others' trade keys, and loses its own leg keys.
    """
    ids, labels = columns.column("id"), columns.column("leg")
    sides = columns.values.setdefault("side", [None] * columns.count)
    has_side = columns.given.setdefault("side", [False] * columns.count)
    trades: dict[object, list[int]] = defaultdict(list)
    for row, label in enumerate(labels):
        if label is not None:
            trades[ids[row] or row].append(row)
            if (named := _SIDE_WORDS.get(fold(label))) and not has_side[row]:
                sides[row], has_side[row] = named, True
        elif sides[row] in SIDES:  # on the row of a whole swap, it is the fixed rate that is paid or received
            sides[row] = "payer" if sides[row] == "pay" else "receiver"
        if problem := _side_problem(sides[row], label):
            report("side", row, problem)
    rows = [row for own in trades.values() for row in own]
    written = written_legs(columns.select({key: key for key in LEG_FIELDS}, rows), report, rows)
    by_row = dict(zip(rows, written, strict=True))
    for first, *others in trades.values():
        _gather_trade_keys(columns, first, others, report)
        if table.faulty.intersection(others):
            table.faulty.add(first)
        for key in LEG_FIELDS.keys() & columns.values.keys():
            columns.values[key][first], columns.given[key][first] = None, False
    legs = {own[0]: [by_row[row] for row in sorted(own, key=labels.__getitem__)] for own in trades.values()}
    return legs, set(rows) - legs.keys()


def _side_problem(side: str | None, label: str | None) -> Problem | None:
    """`payer` on each leg's row may well be the side of the whole swap, so it is not taken for `pay`."""
    if side is None or label is None:
        return None
    if side not in SIDES:
        return Problem(f"{quote(side)} is the side of a whole swap", "Write pay or receive on the row of a leg")
    if _SIDE_WORDS.get(fold(label), side) != side:
        return Problem(f"the side {quote(side)} contradicts the leg {quote(label)}", "Correct one of them")
    return None


def _gather_trade_keys(columns: KeyColumns, first: int, others: list[int], report: Report) -> None:
    """Move to a trade's first row the trade keys that only its other rows give. Rows must not disagree."""
    labels = columns.values["leg"]
    seen = {fold(labels[first])}
    for row in others:
        if fold(labels[row]) in seen:
            report("leg", row, Problem(f"the leg {quote(labels[row])} is given twice", "Give each leg its own name"))
        seen.add(fold(labels[row]))
        for key in _TRADE_KEYS:
            values = columns.values.get(key)
            if values is None or values[row] is None or values[row] == values[first]:
                continue
            if values[first] is None:
                values[first], columns.given[key][first] = values[row], columns.given[key][row]
            else:
                cure = "Write the same on each of the trade's rows, or fill only one"
                report(key, row, Problem(f"{key} differs from that on the trade's first row", cure))


def completed(leg: WrittenLeg, trade: TradeSpec, trade_keys: Keys) -> LegSpec:
    """The leg, with the trade's value for each key that it leaves out and can take."""
    spec = leg.spec
    withheld = FIXED_KEYS if is_floating(trade_keys, leg.keys) else FLOATING_KEYS
    if spec.dates:
        withheld |= ROLLING_KEYS | {"start", "end"}
    if spec.conventions.end_of_month:
        withheld |= {"roll_day"}
    if spec.conventions.fx_reset:  # the trade's notional is then the other leg's, in the other currency
        withheld |= {"notional"}
    for key in _TERMS:
        if key in trade_keys and key not in withheld and getattr(spec, key) is None:
            setattr(spec, key, getattr(trade, key))
    return spec
