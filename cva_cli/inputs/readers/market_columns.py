"""The cells of a market table, read as values."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from cva_cli.base.errors import Findings, Place, refusal
from cva_cli.inputs.readers.bare_rates import warn_of_bare_cds_spreads
from cva_cli.inputs.readers.market_layouts import ALL_CREDIT, ALL_CURVES, CREDIT_KEYS, CURVE_KEYS
from cva_cli.inputs.readers.tables import BLANK_CELL, Layout, Report, Table
from cva_cli.inputs.schemas.currencies import FX_RATE, known_pair
from cva_cli.inputs.schemas.curves import FORWARD_POINTS, FUTURES_PRICE
from cva_cli.inputs.schemas.problems import NAMED_IN_YAML, Problem
from cva_cli.inputs.schemas.value_types import RATE, ValueType

_PRICES = {"futures": FUTURES_PRICE, "fx_forwards": FORWARD_POINTS}


def read_columns(table: Table, layout: Layout, owner: str, report: Report, findings: Findings) -> list[list[Any]]:
    """Whose each row is, the keys that its value goes under, and the value. `owner` is whose if the table does not say.

    The keys of all curves are the kind of curve, the instrument and the pillar. Those of all credit are the pillar,
    the recovery, the coupon and the kind of quote.
    """
    columns: dict[str, list[Any]] = {}
    for name, kind in layout.kinds.items():
        prices: list[ValueType | None] = []
        if name == "rate" and "index" in columns:
            pairs = {index: known_pair(index or owner) for index in set(columns["index"])}
            prices = [FX_RATE if pairs[index] else None for index in columns["index"]]
            columns["index"] = [index and (pairs[index] or index) for index in columns["index"]]
        elif name == "rate" and "instrument" in columns and name in table.cells:
            prices = [_PRICES.get(each) for each in columns["instrument"]]
        read = partial(_rates_and_prices, table, prices) if any(prices) else partial(table.read, name, kind)
        columns[name] = read(partial(report, name))
    if "spread" in table.cells:
        warn_of_bare_cds_spreads(table, findings)
    optional = {ALL_CREDIT: {"coupon", *CREDIT_KEYS}, ALL_CURVES: {"instrument", *CURVE_KEYS}}.get(layout, set())
    for name in table.cells:
        for row in table.blank_rows(name) if name not in optional else ():
            report(name, row, BLANK_CELL)
            table.faulty.add(row)
    if layout is ALL_CREDIT:
        keys, values = _one_of(CREDIT_KEYS, table, columns, report)
        return [*(columns[name] for name in ("name", "pillar", "recovery", "coupon")), keys, values]
    if layout is ALL_CURVES:
        keys, values = _one_of(CURVE_KEYS, table, columns, report)
        return [
            columns["name"],
            keys,
            _instruments(table, keys, columns["instrument"], report),
            columns["pillar"],
            values,
        ]
    return list(columns.values())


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


def _one_of(
    keys: dict[str, str], table: Table, columns: dict[str, list[Any]], report: Report
) -> tuple[list[str], list[Any]]:
    """Each row's key and value, where it must fill just one of the columns that `keys` lists."""
    present, (usual, *others) = [name for name in keys if name in table.cells], keys
    if not present:
        cure = f"Add it or one of {', '.join(others)}, or {NAMED_IN_YAML.to_set(f'columns: {{YOUR HEADER: {usual}}}')}"
        raise refusal(Place(table.file), f"the column {usual} is missing", cure)
    chosen = []
    for row in range(len(table.lines)):
        filled = [name for name in present if columns[name][row] is not None]
        if len(filled) != 1 and row not in table.faulty:
            report(
                present[0], row, Problem(f"{' and '.join(filled)} are both given", "Keep one") if filled else BLANK_CELL
            )
            table.faulty.add(row)
        chosen.append((filled or present)[0])
    return [keys[name] for name in chosen], [columns[name][row] for row, name in enumerate(chosen)]


def _instruments(table: Table, keys: list[str], instruments: list[Any], report: Report) -> list[Any]:
    """A quote needs its instrument, and a zero rate or a discount factor has none."""
    if "quotes" in keys and "instrument" not in table.cells:
        as_zero = "holds: zero_rates" if table.headers else "columns: {YOUR HEADER: zero_rate}"
        cure = "Add the column instrument, or " + NAMED_IN_YAML.to_set("constants: {instrument: swap}", as_zero)
        raise refusal(Place(table.file), "its rates can be quotes or zero rates", cure)
    for row, (key, instrument) in enumerate(zip(keys, instruments, strict=True)):
        if (key == "quotes") != (instrument is not None) and row not in table.faulty:
            needless = Problem(f"{key} have no instrument", "Leave it blank, or give the quote under rate")
            report("instrument", row, BLANK_CELL if instrument is None else needless)
            table.faulty.add(row)
    return instruments
