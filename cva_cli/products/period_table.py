"""Gathers rows from many groups into the columns of Periods and Descriptions, in order of trade."""

from dataclasses import fields
from typing import Any, get_args, get_type_hints

import numpy as np

from cva_cli.base.arrays import Columns
from cva_cli.products.book import Descriptions, Periods


def _types(table: type) -> dict[str, Any]:
    """The type of each column's items, from its annotation."""
    return {name: get_args(get_args(hint)[-1])[0] for name, hint in get_type_hints(table).items()}


class PeriodTable:
    """Columns that are filled block by block. Room that is never written to takes no memory."""

    def __init__(self, room: int, described: bool) -> None:
        types = _types(Periods) | (_types(Descriptions) if described else {})
        self._columns: Columns = {name: np.zeros(room, kind) for name, kind in types.items()}
        self._described, self._filled = described, 0

    def append(self, parts: list[Columns]) -> None:
        """Add the rows of trades that come after all so far. A column that a part leaves out holds zeros."""
        if not parts:
            return
        order = np.argsort(np.concatenate([part["trade"] for part in parts]), kind="stable")
        rows = slice(self._filled, self._filled + len(order))
        if rows.stop > len(self._columns["trade"]):
            self._grow(2 * rows.stop)
        for name, column in self._columns.items():
            if any(name in part and part[name].any() for part in parts):
                pieces = [np.broadcast_to(part.get(name, 0), len(part["trade"])) for part in parts]
                column[rows] = np.concatenate(pieces, dtype=column.dtype, casting="unsafe").take(order)
        self._filled = rows.stop

    def finished(self) -> tuple[Periods, Descriptions | None]:
        def columns(table: Any) -> Columns:
            return {field.name: self._columns[field.name][: self._filled] for field in fields(table)}

        return Periods(**columns(Periods)), Descriptions(**columns(Descriptions)) if self._described else None

    def _grow(self, room: int) -> None:
        for name, column in self._columns.items():
            self._columns[name] = np.zeros(room, column.dtype)
            if column.any():
                self._columns[name][: self._filled] = column[: self._filled]
