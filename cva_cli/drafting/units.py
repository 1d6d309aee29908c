"""The units of an export's numbers. A size only ever suggests a unit."""

from collections.abc import Iterable, Sequence

from cva_cli.drafting import cells
from cva_cli.drafting.exports import Column
from cva_cli.drafting.matching import Match
from cva_cli.drafting.writing import Asked
from cva_cli.inputs.readers.tables import is_blank
from cva_cli.inputs.readers.trade_legs import SIDE_COLUMNS

NORMAL_VOLATILITY, LOGNORMAL_VOLATILITY = 0.008, 0.25

# The usual size of each kind of rate, by its key, or by its section and key.
USUAL_RATES = dict.fromkeys(("fixed_rate", "strike", "cap", "floor", "rate", "zero_rate"), 0.02)
USUAL_RATES |= {"trades spread": 0.003, "spread": 0.01, "coupon": 0.01, "hazard_rate": 0.02, "upfront": 0.03}
USUAL_RATES |= {"haircut": 0.03, "fx_volatilities volatility": 0.09, "fx rate": 0.0}
_SHARES = {"recovery", "valuation_percentage", "level"}  # at most 1, and never as small as 1%
# An amount below this is more likely in thousands or millions.
_SMALLEST = dict.fromkeys(("notional", "buy_amount", "sell_amount", "pfe"), 2e5)
_SMALLEST |= dict.fromkeys(("threshold", "own_threshold", "minimum_transfer", "own_minimum_transfer"), 1e4)
_SMALLEST |= dict.fromkeys(("independent_amount", "balance"), 1e3)
LENGTHS = {"margin_period": "BD", "call_frequency": "BD", "reset_frequency": "M"}
_UNIT_NAMES = {"BD": "business days (BD) or calendar days (D)", "M": "months (M)"}


def bare_numbers(columns: Iterable[Column], decimal: str | None = None) -> list[float]:
    """The numbers that have no unit from their header, their cell or its format."""
    found = []
    for column in columns:
        plain = (cell for row, cell in enumerate(column.cells) if row not in column.percent_rows)
        for cell in dict.fromkeys(plain) if not column.unit else ():
            if not is_blank(cell) and (read := cells.number(cell, decimal)) and not read[1]:
                found.append(read[0])
    return found


def units(match: Match, decimal: str | None, usual_volatility: float) -> dict[str, str | Asked]:
    """The setting `units`, with a question for each column whose unit is not stated."""
    groups = {column.header: (key, [column]) for column, (key, _) in match.keys.items()}
    if match.wide:
        groups[match.kind.value] = match.kind.value, list(match.wide)
    found: dict[str, str | Asked] = {}
    for name, (key, columns) in groups.items():
        key = SIDE_COLUMNS.get(key, key)
        usual = USUAL_RATES.get(
            f"{match.kind.section} {key}", usual_volatility if key == "volatility" else USUAL_RATES.get(key)
        )
        if usual and not any(column.distinct or column.unit for column in columns):
            found[name] = Asked("%", f"{name!r} is empty today. When it is not, is its unit % or bp or decimal?")
        elif (usual or key in {*_SHARES, *_SMALLEST, *LENGTHS}) and (numbers := bare_numbers(columns, decimal)):
            subject = repr(name) if columns[0].header == name else f"the {match.export.label}"
            if unit := _unit(key, numbers, usual, subject):
                found[name] = unit
    return found


def _unit(key: str, numbers: Sequence[float], usual: float | None, subject: str) -> str | Asked | None:
    size = cells.typical_size(numbers)
    example = f"{min(numbers, key=lambda each: abs(abs(each) - size)):,.10g}"
    if usual:
        return Asked(
            cells.likely_unit(size, usual)[0], f"Is the unit of {subject}, as in {example}, % or bp or decimal?"
        )
    if key in _SHARES:
        return "%" if size > 1 else None
    if key in LENGTHS:
        return Asked(LENGTHS[key], f"Does {subject}, as in {example}, count {_UNIT_NAMES[LENGTHS[key]]}?")
    if 0 < size < _SMALLEST[key]:
        likely = "million" if size < _SMALLEST[key] / 400 else "thousand"
        return Asked(
            likely, f"Is the unit of {subject}, as in {example}, thousand or million? If neither, write decimal."
        )
    return None
