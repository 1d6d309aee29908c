"""What changed in the trades and agreements that two runs share, and in their breaches of limits."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import DTypeLike, NDArray

from cva_cli.base.arrays import Columns
from cva_cli.output.folder import Folder

_Row = dict[str, Any]
# For each kind of amendment: the table of terms, its key, and the table and column that give its part in CVA.
_KINDS = {
    "trade": ("trade_terms", "trade", "trades", "cva_contribution"),
    "csa": ("netting_set_terms", "netting_set", "netting_sets", "cva"),
}


def amendment_table(old: Folder, new: Folder, covered: set[str] | None) -> Columns:
    """The table `diff_amendments`: a row for each changed field, the largest change in CVA first."""
    rows: list[_Row] = []
    for kind, (terms, key, results, figure) in _KINDS.items():
        before, after = (_by_key(side.tables[results], key, figure) for side in (old, new))
        owners = _by_key(new.tables[terms], key, "counterparty")
        for name, field, was, now in _changed_fields(old.tables[terms], new.tables[terms], key):
            if (covered is None or owners[name] in covered) and (kind, field) != ("csa", "counterparty"):
                row = {"kind": kind, "name": name, "counterparty": owners[name], "field": field, "old": was, "new": now}
                rows.append(row | {"cva_change": after[name] - before[name]})
    rows.sort(key=lambda row: (-abs(row["cva_change"]), row["kind"], row["name"]))
    table = {name: _column(rows, name, np.object_) for name in ("kind", "name", "counterparty", "field", "old", "new")}
    return table | {"cva_change": _column(rows, "cva_change", np.float64)}


def _by_key(table: pa.Table, key: str, column: str) -> dict[str, Any]:
    return dict(zip(table[key].to_pylist(), table[column].to_pylist(), strict=True))


def _changed_fields(old: pa.Table, new: pa.Table, key: str) -> Iterator[tuple[str, str, str | None, str | None]]:
    """The name, the field and both its texts, for the rows that are in both tables."""
    old_rows = {name: row for row, name in enumerate(old[key].to_pylist())}
    shared = [(name, old_rows[name], row) for row, name in enumerate(new[key].to_pylist()) if name in old_rows]
    for field in dict.fromkeys([*new.column_names, *old.column_names]):
        if field not in (key, "valuation_date"):
            was, now = (
                side[field].to_pylist() if field in side.column_names else [None] * len(side) for side in (old, new)
            )
            yield from ((name, field, was[one], now[other]) for name, one, other in shared if was[one] != now[other])


def readable(text: str | None) -> str:
    """An old or new value for people, to whom a tenfold notional is plain only with its digits grouped."""
    return "(default)" if not text else f"{int(text):,}" if re.fullmatch(r"-?[1-9][0-9]{4,30}", text) else text


def breach_table(old: Folder, new: Folder, covered: set[str] | None) -> Columns:
    """The table `diff_limits`: each counterparty that is in breach in either run.

    A breach that ends because its limit was taken away is not called cured.
    """
    before, after = (
        {row["counterparty"]: row for row in side.tables["limits"].to_pylist()} if "limits" in side.tables else {}
        for side in (old, new)
    )
    trading = set(new.tables["cva"]["counterparty"].to_pylist())
    rows = []
    for name in sorted(name for name in before | after if covered is None or name in covered):
        was, now = before.get(name, {}), after.get(name, {})
        if now.get("breached"):
            status = "continuing" if was.get("breached") else "new"
        elif was.get("breached"):
            status = "limit_removed" if name in trading and now.get("limit") is None else "cured"
        else:
            continue
        row = {"counterparty": name, "status": status, "first_breach_date": now.get("first_breach_date")}
        for side, own in ("old", was), ("new", now):
            row |= {f"{key}_{side}": own.get(key) for key in ("limit", "utilisation")}
            row[f"pfe_{side}"] = own.get("tightest_pfe") or own.get("peak_pfe")  # the first release has only the latter
        rows.append(row)
    rows.sort(key=lambda row: -(row["utilisation_new"] or (math.inf if row["pfe_new"] else 0)))
    rows.sort(key=lambda row: ["new", "cured", "limit_removed", "continuing"].index(row["status"]))
    figures = [f"{name}_{side}" for name in ("limit", "pfe", "utilisation") for side in ("old", "new")]
    return {
        **{name: _column(rows, name, np.object_) for name in ("counterparty", "status")},
        **{name: _column(rows, name, np.float64) for name in figures},
        "first_breach_date": _column(rows, "first_breach_date", "datetime64[D]"),
    }


def _column(rows: Sequence[_Row], name: str, kind: DTypeLike) -> NDArray[Any]:
    """One key of each row, with an empty cell where it has no value."""
    values = [row.get(name) for row in rows]
    return np.ma.array(np.array(values, kind), mask=np.array([value is None for value in values], np.bool_))
