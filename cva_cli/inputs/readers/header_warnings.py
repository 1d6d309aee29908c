"""Warnings of a header whose unit or currency may not be what its column is read in."""

import re
from collections.abc import Sequence
from contextlib import suppress

from cva_cli.base.errors import Findings
from cva_cli.inputs.readers.headers import Column
from cva_cli.inputs.readers.sheets import Cell
from cva_cli.inputs.readers.table_settings import takes_unit
from cva_cli.inputs.schemas.currencies import KNOWN_CURRENCIES
from cva_cli.inputs.schemas.notation import RATE_UNITS, SCALES
from cva_cli.inputs.schemas.problems import quote
from cva_cli.inputs.schemas.value_types import ValueType

_SAMPLE = 1000  # cells, which are enough to show the size of a column's numbers
# Words that suggest a unit wherever they stand in a header, by one unit of the kind of column that they bear on.
_HINTS = {
    "%": r"%|‰|(?<![a-z])(?<!valuation.)(?:pct|per ?cent|prozent|pour ?cent|basis ?points?)|(?<!g)bps?(?![a-z])",
    "million": r"(?<![a-z])(?:k|mm|mn|mln|mio|mil|mill|mrd|mds?|bn|tsd|lakhs?|crores?)(?![a-z])"
    r"|thousand|tausend|[mb]illi[oae]|(?<![0-9])1?000",
}
# The numbers of a column in percent are in doubt if all are below these.
_SMALLEST_PERCENTS = {("rate", "strike"): 0.1, ("recovery", "valuation_percentage"): 1.001}


def warn_of_header_unit(name: str, column: Column, cells: Sequence[Cell], file: str, findings: Findings) -> None:
    """A header may state how its numbers are shown elsewhere, while the export holds them in full."""
    sizes = []
    for cell in cells[:_SAMPLE] if column.unit in RATE_UNITS or column.unit in SCALES else ():
        with suppress(ValueError):
            sizes.append(abs(float(str(cell).replace(",", ".") if column.unit == "%" else cell)))
    largest = max(sizes, default=0)
    bound = next((bound for endings, bound in _SMALLEST_PERCENTS.items() if name.endswith(endings)), 0)
    small = column.unit == "%" and 0 < largest < bound
    large = column.unit in SCALES and largest * SCALES[column.unit] >= 1e12
    if small or large:
        findings.warn(
            f"In {file}, {largest:g} under {quote(column.header)} is read as {largest:g} {column.unit}. Set units: "
            f"{{{quote(column.header)}: decimal}} if the numbers are in full, or name the unit there to confirm it."
        )


def warn_of_unread_unit(kind: ValueType, header: str, cells: Sequence[Cell], file: str, findings: Findings) -> None:
    """For a header in which no unit could be told for certain."""
    for unit, hints in _HINTS.items():
        if re.search(hints, header, re.IGNORECASE) and takes_unit(kind, unit) and _any_bare(cells):
            findings.warn(
                f"In {file}, {quote(header)} seems to state a unit, but none is applied to its numbers. Name the unit "
                f"with units: {{{quote(header)}: ...}}, or write decimal there if they are in full."
            )


def _any_bare(cells: Sequence[Cell]) -> bool:
    return any(str(cell).strip(" )")[-1:].isdigit() for cell in cells)


def header_currencies(header: str) -> set[str]:
    """The currencies whose codes are in a header, as in `Limit (USD m)`, `Limit_kUSD` or `Limit (TEUR)`."""
    return set(KNOWN_CURRENCIES.intersection(re.findall("(?<![A-Z])[KMT]?([A-Z]{3})(?![A-Z])", header)))
