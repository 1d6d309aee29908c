"""The user's own columns, such as desk or book, which `carry` takes through to the table `trades`."""

import re
from collections.abc import Collection

import numpy as np

from cva_cli.analytics.case import Case
from cva_cli.base.arrays import Columns


def carried_columns(case: Case, taken: Collection[str]) -> Columns:
    """Text columns, in the order of the book. `taken` are the names that the table has already."""
    distinct = dict.fromkeys(trade.carried for trade in case.inputs.trades)  # trades that are alike share theirs
    if not (headers := dict.fromkeys(header for carried in distinct for header, _ in carried)):
        return {}
    labels = {carried: dict(carried) for carried in distinct}
    by_id = {trade.id: labels[trade.carried] for trade in case.inputs.trades}
    rows = [by_id[name] for name in case.book.trades.id.tolist()]
    columns: Columns = {}
    for header in headers:
        name = re.sub(r"\W+", "_", header.lower()).strip("_") or "column"
        while name in taken or name in columns or name == "valuation_date":
            name = f"own_{name}"
        cells = np.array([row.get(header, "") for row in rows], np.object_)
        columns[name] = np.ma.MaskedArray(cells, cells == "")
    return columns
