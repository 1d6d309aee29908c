"""Warnings of a rate without a unit that is valid as a decimal, but was likelier meant in percent: a margin of 0.10."""

import re
from collections.abc import Iterable, Sequence
from typing import Any

from cva_cli.base.errors import Findings, Place
from cva_cli.inputs.readers.tables import Table
from cva_cli.inputs.schemas.notation import RATE_UNITS

# From the first size on there is a warning here, and from the second on there is one whatever the unit.
BARE_CDS_SPREADS = 0.1, 0.5
_BARE_MARGINS = 0.03, 0.15
_BARE_COUPONS = 0.1, 0.15
_ANY_SIZE = 1e-9, 1
_UNIT = re.compile("%|bp", re.IGNORECASE)


def warn_of_bare(what: str, found: Sequence[tuple[Place, float]], cure: str, findings: Findings) -> None:
    """One warning for all the values of a kind."""
    if found:
        (place, value), others = found[0], f", as are {len(found) - 1:,} more" if len(found) > 1 else ""
        findings.warn(
            f"The {what} {value:g} at {place} has no unit, so it is read as {100 * value:.4g}%{others}. "
            f"Write {value:g}% if that is meant, or {100 * value:.4g}% to confirm it{cure}."
        )


def _warn_of_bare_column(table: Table, name: str, sizes: tuple[float, float], findings: Findings) -> None:
    """For the cells of a column that have no unit, and a size within `sizes`."""
    notation, cells, (low, high) = table.notations[name], table.cells[name], sizes
    doubtful = {}
    for cell, value in table.meanings[name].items() if not notation.unit else ():
        rate = max(value.values(), key=abs) if type(value) is dict else value
        if type(rate) is float and low <= abs(rate) < high and not _UNIT.search(str(cell)):
            doubtful[cell] = rate
    rows: Iterable[tuple[int, Any]] = enumerate(cells) if doubtful else ()
    found = [(Place(table.file, table.lines[row]), doubtful[cell]) for row, cell in rows if cell in doubtful]
    header = notation.header or name
    cure = f". For the whole column, set units: {{{header!r}: '%'}} or decimal" if notation.table else ""
    warn_of_bare(name, found, cure, findings)


def warn_of_bare_cds_spreads(table: Table, findings: Findings) -> None:
    """For a table of credit. Beside cells that have a unit, a spread of any size is in doubt."""
    beside_units = any(type(cell) is str and _UNIT.search(cell) for cell in table.meanings["spread"])
    sizes = (_ANY_SIZE[0], BARE_CDS_SPREADS[1]) if beside_units else BARE_CDS_SPREADS
    _warn_of_bare_column(table, "spread", sizes, findings)


def warn_of_bare_terms(table: Table, findings: Findings) -> None:
    """For the rates of trades. Beside rates in percent, a margin of any size is in doubt."""
    in_percent = any(each.unit in RATE_UNITS for name, each in table.notations.items() if name.endswith("fixed_rate"))
    for name in table.meanings:
        if name.endswith("spread"):
            _warn_of_bare_column(table, name, _ANY_SIZE if in_percent else _BARE_MARGINS, findings)
        elif name.endswith(("fixed_rate", "strike", "cap", "floor")):
            _warn_of_bare_column(table, name, _BARE_COUPONS, findings)
