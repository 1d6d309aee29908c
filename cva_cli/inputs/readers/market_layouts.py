"""The columns of the market's tables, and how their cells are read."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Literal

from cva_cli.base.errors import Findings, Place, refusal
from cva_cli.inputs.readers.tables import Layout, Table
from cva_cli.inputs.schemas.currencies import FX_RATE, PAIR, known_pair
from cva_cli.inputs.schemas.curves import DISCOUNT_FACTOR, FORWARD_POINTS, FUTURES_PRICE, QUOTE_KEY
from cva_cli.inputs.schemas.market_file import CDS_SPREAD, HAZARD_RATE, SURVIVAL, UPFRONT
from cva_cli.inputs.schemas.market_words import INSTRUMENTS
from cva_cli.inputs.schemas.problems import Problem
from cva_cli.inputs.schemas.table_reference import names_table
from cva_cli.inputs.schemas.value_types import DATE, FRACTION, NAME, PILLAR, RATE, ValueType, choice

_PILLARS = {"tenor": "pillar", "date": "pillar", "maturity": "pillar"}
_CURVES = _PILLARS | {"curve": "name", "index": "name"}
_CREDIT = _PILLARS | {"counterparty": "name"}
_Kind = Literal["deposits", "fras", "futures", "swaps", "basis_swaps", "fx_forwards"]
_INSTRUMENT = choice(_Kind, INSTRUMENTS)


def _points(value: str, kind: ValueType, synonyms: dict[str, str]) -> Layout:
    """The layout of a table with one value for each pillar."""
    return Layout({"name": NAME, "pillar": PILLAR, value: kind}, ("pillar", value), synonyms)


# In each layout the first column names whose row it is, the last holds the value, and those between are its keys.
FIXINGS = Layout({"index": NAME, "date": DATE, "rate": RATE}, ("date", "rate"), {"pair": "index"})
ALL_FIXINGS = Layout(FIXINGS.kinds, list(FIXINGS.kinds), FIXINGS.synonyms)
FX = Layout({"pair": PAIR, "rate": FX_RATE}, ("pair", "rate"), {"spot": "rate"})
_QUOTES = Layout(
    {"name": NAME, "instrument": _INSTRUMENT, "pillar": QUOTE_KEY, "rate": RATE},
    ("instrument", "pillar", "rate"),
    _CURVES | {"quote": "rate", "price": "rate", "points": "rate"},
)
ENTRIES = {
    "curves": {
        "zero_rates": _points("zero_rate", RATE, _CURVES | {"rate": "zero_rate"}),
        "discount_factors": _points("discount_factor", DISCOUNT_FACTOR, _CURVES),
        "quotes": _QUOTES,
    },
    "credit": {
        "cds": _points("spread", CDS_SPREAD, _CREDIT | {"cds": "spread"}),
        "upfronts": _points("upfront", UPFRONT, _CREDIT),
        "hazard_rate": _points("hazard_rate", HAZARD_RATE, _CREDIT),
        "survival": _points("survival", SURVIVAL, _CREDIT),
    },
}

# The table of all credit is read as name, pillar, recovery, coupon, the key that its value goes under, and the value.
_CREDIT_KEYS = {"spread": "cds", "upfront": "upfronts", "hazard_rate": "hazard_rate"}
ALL_CREDIT = Layout(
    {"name": NAME, "pillar": PILLAR, "recovery": FRACTION, "coupon": CDS_SPREAD}
    | {"spread": CDS_SPREAD, "upfront": UPFRONT, "hazard_rate": HAZARD_RATE},
    ("name", "pillar", "recovery"),
    _CREDIT | {"cds": "spread"},
)


def is_table(key: str, value: object) -> bool:
    """Whether a key of an entry names a table. A single hazard rate is text too, but has no file's extension."""
    if key == "hazard_rate" and isinstance(value, str):
        return re.search(r"\.[A-Za-z]{3,7}\s*$", value) is not None
    return names_table(value)


def read_columns(table: Table, layout: Layout, owner: str, findings: Findings) -> list[list[Any]]:
    """The columns in the order of the layout. `owner` is whose rows they are if the table does not say."""

    def report(column: str, row: int, problem: Problem) -> None:
        findings.fault(Place(table.file, table.lines[row], column), problem.cause, problem.cure)

    columns: dict[str, list[Any]] = {}
    for name, kind in layout.kinds.items():
        prices: list[ValueType | None] = []
        if name == "rate" and layout in (FIXINGS, ALL_FIXINGS):
            pairs = {index: known_pair(index or owner) for index in set(columns["index"])}
            prices = [FX_RATE if pairs[index] else None for index in columns["index"]]
            columns["index"] = [index and (pairs[index] or index) for index in columns["index"]]
        elif name == "rate" and layout is _QUOTES:
            prices = [
                {"futures": FUTURES_PRICE, "fx_forwards": FORWARD_POINTS}.get(each) for each in columns["instrument"]
            ]
        read = partial(_rates_and_prices, table, prices) if any(prices) else partial(table.read, name, kind)
        columns[name] = read(partial(report, name))
    optional = {"coupon", *_CREDIT_KEYS} if layout is ALL_CREDIT else set()
    for name in table.cells:
        for row in table.blank_rows(name) if name not in optional else ():
            report(name, row, _BLANK)
            table.faulty.add(row)
    return _credit_columns(table, columns, report) if layout is ALL_CREDIT else list(columns.values())


_BLANK = Problem("the cell is blank", "Fill it in, or remove the row")


def _rates_and_prices(
    table: Table, prices: list[ValueType | None], report: Callable[[int, Problem], None]
) -> list[Any]:
    """The column `rate`, which holds a price in each row for which `prices` gives a kind of one."""
    cells, notation = table.cells["rate"], table.notations["rate"]
    values: dict[ValueType | None, list[Any]] = {}
    for kind in dict.fromkeys([None, *prices]):
        own = [cell if price is kind else None for cell, price in zip(cells, prices, strict=True)]
        values[kind] = replace(table, cells={"rate": own}, notations={"rate": notation}).read(
            "rate", kind or RATE, report
        )
        # A price has no unit, whatever the header says, but it has the decimal mark that other rows have shown.
        shown = {setting: dict(proofs) for setting, proofs in notation.shown.items() if len(proofs) == 1}
        notation = replace(notation, unit="", shown=shown, complete=False)
    return [values[kind][row] for row, kind in enumerate(prices)]


def _credit_columns(
    table: Table, columns: dict[str, list[Any]], report: Callable[[str, int, Problem], None]
) -> list[list[Any]]:
    """Each row of the table of all credit must fill just one of the columns that can hold its value."""
    present = [name for name in _CREDIT_KEYS if name in table.cells]
    if not present:
        cure = "Add it, upfront or hazard_rate, or name the table in YAML as {file: ..., columns: {HEADER: spread}}"
        raise refusal(Place(table.file), "the column spread is missing", cure)
    keys, values = [], []
    for row in range(len(table.lines)):
        filled = [name for name in present if columns[name][row] is not None]
        if len(filled) != 1 and row not in table.faulty:
            report(present[0], row, Problem(f"{' and '.join(filled)} are both given", "Keep one") if filled else _BLANK)
            table.faulty.add(row)
        name = (filled or present)[0]
        keys.append(_CREDIT_KEYS[name])
        values.append(columns[name][row])
    return [*(columns[name] for name in ("name", "pillar", "recovery", "coupon")), keys, values]
