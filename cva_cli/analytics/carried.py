"""The user's own columns, such as desk or book, which `carry` takes through to the table `trades`."""

import re
from collections.abc import Collection

import numpy as np

from cva_cli.analytics.case import Case
from cva_cli.base.arrays import Columns


def carried_columns(case: Case, taken: Collection[str]) -> Columns:
    """Text columns, in the order of the book. `taken` are the names that the table has already."""
    if not case.inputs.trades[0].carried:  # a portfolio has one table, so all its trades carry the same columns
        return {}
    by_id = {trade.id: trade.carried for trade in case.inputs.trades}
    rows = [by_id[name] for name in case.book.trades.id.tolist()]
    columns: Columns = {}
    for position, (header, _) in enumerate(case.inputs.trades[0].carried):
        name = re.sub(r"\W+", "_", header.lower()).strip("_") or "column"
        while name in taken or name in columns or name == "valuation_date":
            name = f"own_{name}"
        cells = np.array([row[position][1] for row in rows], np.object_)
        columns[name] = np.ma.MaskedArray(cells, cells == "")
    return columns
