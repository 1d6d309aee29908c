"""Words whose meaning depends on a trade's other keys: Buy and Sell, an index with no tenor, a header's currency."""

from contextlib import suppress
from functools import cache
from typing import Any

from cva_cli.base.errors import Findings, first_few
from cva_cli.inputs.readers.header_warnings import header_currencies
from cva_cli.inputs.readers.tables import Report, Table, is_blank
from cva_cli.inputs.readers.trade_columns import KeyColumns
from cva_cli.inputs.schemas.index_names import index_family
from cva_cli.inputs.schemas.notation import Notation
from cva_cli.inputs.schemas.problems import InvalidError, Problem, quote
from cva_cli.inputs.schemas.trade_keys import FIELDS
from cva_cli.inputs.schemas.values import Tenor

SIDELESS_TYPES = ("cap", "floor", "collar", "fx_option")  # they have a position instead
_TENOR_KEYS = ("reset_frequency", "float_frequency", "frequency")  # the first that is given decides


def _word(key: str, cell: object) -> Any:
    with suppress(InvalidError):
        return FIELDS[key].read(cell, Notation())
    return None


def settle_buy_and_sell(table: Table) -> None:
    """Under `side`, who buys an FRA pays its fixed rate, and who buys an option with no side is long."""
    held = {cell: position for cell in set(table.cells.get("side", ())) if (position := _word("position", cell))}
    if not held or "type" not in table.cells:
        return
    types = {cell: _word("type", cell) for cell in set(table.cells["type"])}
    sides, positions = list(table.cells["side"]), list(table.cells.get("position", [None] * len(table.lines)))
    for row, (side, written) in enumerate(zip(sides, table.cells["type"], strict=True)):
        if side in held and types[written] == "fra":
            sides[row] = "payer" if held[side] == "long" else "receiver"
        elif side in held and types[written] in SIDELESS_TYPES and (positions[row] is None or is_blank(positions[row])):
            sides[row], positions[row] = None, held[side]
    table.cells |= {"side": sides, "position": positions}
    table.notations.setdefault("position", table.notations["side"])


def complete_indices(
    columns: KeyColumns, prefix: str, defined: set[str], report: Report, file: str, findings: Findings
) -> None:
    """Give a tenor to each term index that is named without one, in the column `prefix` + index.

    `defined` are the names that stand for themselves, as the market file defines them.
    """
    indices = columns.values.get(f"{prefix}index", [])
    families = {name: family for name in set(indices) - defined if name and (family := index_family(name))}
    keys = [name for key in _TENOR_KEYS for name in dict.fromkeys([prefix + key, key]) if name in columns.values]
    inferred: dict[tuple[str, str], dict[str, None]] = {}

    @cache
    def named(written: str, key: str, tenor: object) -> str | None:
        if not isinstance(tenor, Tenor) or tenor.unit not in ("M", "Y"):
            return None
        name = f"{families[written]}-{round(12 * tenor.rough_years)}M"
        if not key.endswith("reset_frequency"):
            inferred.setdefault((written, key), {})[name] = None
        return name

    for row, written in enumerate(indices if families else ()):
        if written in families:
            key = next((key for key in keys if columns.given[key][row]), None)
            tenor = key and columns.values[key][row]
            if name := key and named(written, key, tenor):
                indices[row] = name
            elif key is None or tenor is not None:  # a bad cell has been reported
                cure = f"Write it as in {families[written]}-3M, or give its tenor in months as reset_frequency"
                report(f"{prefix}index", row, Problem(f"{quote(written)} names no tenor", cure))
    for (written, key), names in inferred.items():
        findings.warn(
            f"In {file}, {written} names no tenor, so each trade's {key} gives it: {', '.join(sorted(names))}. "
            "For a trade that resets more often than it pays, give reset_frequency."
        )


def warn_of_header_currency(table: Table, columns: KeyColumns, findings: Findings) -> None:
    """A column headed `Notional (EUR m)` may hold every trade's notional as it is worth in euros."""
    header = table.notations["notional"].header if "notional" in table.notations else ""
    named = header_currencies(header)
    if named and (others := sorted(set(columns.values.get("currency", ())) - named - {None})):
        findings.warn(
            f"In {table.file}, {quote(header)} is read in each trade's own currency, which for some is "
            f"{first_few(others)}. If it is converted to {min(named)}, use the column of the original notionals."
        )
