"""Numbers as text, and the columns of tables."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cva_cli.output.report.blocks import Column

TABLE_ROWS = 20
MOST_LISTED = 5000  # keeps the page small whatever the book
HASH_DIGITS = 12
_SIGNIFICANT_DIGITS, _MOST_DECIMALS = 4, 10
_EMPTY = "\N{EN DASH}"


def _decimals(largest: float) -> int:
    """Whole units, unless the amounts are so small that they would be rounded away."""
    return min(max(_SIGNIFICANT_DIGITS - 1 - math.floor(math.log10(largest)), 0), _MOST_DECIMALS) if largest else 0


def amount(value: float, like: float | None = None, sign: str = "") -> str:
    """A sum of money as text, with the decimals that suit `like`, which is the value itself by default."""
    return f"{value:{sign}z,.{_decimals(abs(like or value))}f}"


def excerpt(shown: int, rows: int, table: str) -> str:
    """The note under a table that has been cut short."""
    return f"The first {shown:,} of {rows:,} are shown; all are in {table}.csv." if shown < rows else ""


def ratio(top: ArrayLike, bottom: ArrayLike) -> Any:
    """top / bottom. Where the bottom is zero it is NaN, which is shown as an empty cell."""
    return np.asarray(top, np.float64) / np.where(np.equal(bottom, 0), np.nan, bottom)


def numbers(heading: str, values: ArrayLike, form: str, unit: str = "", bars: bool = False) -> Column:
    """A column of numbers in the format `form`. With `bars`, each has a bar of its size beside it."""
    floats = np.asarray(values, np.float64)
    cells = [_EMPTY if math.isnan(value) else f"{value:{form}}{unit}" for value in floats.tolist()]
    if not bars:
        return Column(heading, cells)
    ends = np.nan_to_num(floats)
    low, high = ends.min(initial=0), ends.max(initial=0)
    scale = 100 / (high - low or 1)
    return Column(heading, cells, bars=[((min(end, 0) - low) * scale, abs(end) * scale) for end in ends.tolist()])


def amounts(heading: str, values: ArrayLike, sign: str = "", bars: bool = False, like: float = 0.0) -> Column:
    """A column of money, with the decimals that suit `like`, which is its largest amount by default."""
    largest = like or np.nanmax(np.abs(np.asarray(values, np.float64)), initial=0)
    return numbers(heading, values, f"{sign}z,.{_decimals(largest)}f", bars=bars)


def changes(heading: str, values: ArrayLike, bars: bool = False, like: float = 0.0) -> Column:
    """A column of money in which every amount shows its sign."""
    return amounts(heading, values, "+", bars, like)


def counts(heading: str, values: ArrayLike) -> Column:
    """A column of whole numbers."""
    return numbers(heading, values, ",.0f")


def names(heading: str, values: Iterable[Any]) -> Column:
    """A column of users' text, which may be long and may break anywhere."""
    return Column(heading, [_EMPTY if pd.isna(value) else value for value in values], "name")


def words(heading: str, values: Iterable[str]) -> Column:
    """A column of our own short words, which are never broken."""
    return Column(heading, [_EMPTY if pd.isna(value) else value for value in values], "word")


def dates(heading: str, values: Iterable[Any]) -> Column:
    """A column of dates."""
    return Column(heading, [_EMPTY if pd.isna(value) else f"{value:%Y-%m-%d}" for value in values])
