"""Small tools for result tables."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from cva_cli.analytics.case import Case
from cva_cli.base.arrays import DAYS_PER_YEAR, Columns, Names


def text(value: str, rows: int) -> Names:
    """A column with the same text in every row."""
    return np.full(rows, value, np.object_)


def stacked(tables: Sequence[Columns]) -> Columns:
    """The rows of all the tables, which have the same columns."""

    def joined(columns: list[Any]) -> Any:
        join: Any = np.ma.concatenate if any(map(np.ma.isMaskedArray, columns)) else np.concatenate
        return join(columns)

    return tables[0] if len(tables) == 1 else {name: joined([table[name] for table in tables]) for name in tables[0]}


def by_date(case: Case, keys: Columns, profiles: Columns) -> Columns:
    """A row for each key and date, from keys (rows,) and profiles (dates, rows)."""
    dates, rows = next(iter(profiles.values())).shape
    return {
        **{name: np.repeat(column, dates) for name, column in keys.items()},
        "date": np.tile(case.market.dates(case.grid), rows),
        "time": np.tile(case.grid / DAYS_PER_YEAR, rows),
        **{name: profile.T.ravel() for name, profile in profiles.items()},
    }
