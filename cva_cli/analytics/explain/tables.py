"""The tables of `cva explain`."""

import logging
from collections import defaultdict
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from cva_cli.analytics.case import Case
from cva_cli.analytics.columns import text
from cva_cli.analytics.explain.steps import CAUSES, TradeRow, Walk
from cva_cli.base.arrays import Columns, Flags, Floats
from cva_cli.base.errors import Findings, first_few
from cva_cli.engine.executor import Executor

EXPLAIN_TABLES = "explain", "explain_counterparties", "explain_trades"
_ROUNDING = 1e-5  # of a CVA: paths are held in single precision, and a run adds them up in another order

_log = logging.getLogger("cva_cli")


class Side(NamedTuple):
    """One of the two runs."""

    case: Case
    stored: Mapping[str, float] | None  # the CVAs in its folder, by counterparty, if it has one


def explain_tables(
    old: Side, new: Side, executor: Executor, findings: Findings, *, selected: Collection[str] = (), singly: int
) -> dict[str, Columns]:
    """The move of each counterparty, or of the `selected` ones, by cause. `singly` is that of a Walk."""
    walk = Walk(old.case, new.case, selected=selected, singly=singly, executor=executor)
    walk.run()
    _log_steps(walk)
    names = sorted(walk.cvas)
    changes = np.array([[walk.changes[name, cause] for cause in CAUSES] for name in names])
    (before, old_differs), (after, new_differs) = (
        _as_stored(side, label, names, cvas, findings)
        for side, label, cvas in ((old, "OLD", walk.old_cvas), (new, "NEW", walk.cvas))
    )
    # What the folders hold is what must be explained. Their rounding goes with the largest cause.
    causes = np.where(
        old_differs | new_differs | ~changes.any(axis=1), CAUSES.index("settings"), np.abs(changes).argmax(axis=1)
    )
    changes[np.arange(len(names)), causes] += after - before - changes.sum(axis=1)
    return {
        "explain": {
            "counterparty": np.repeat(np.array(names, np.object_), len(CAUSES)),
            "cause": np.tile(np.array(CAUSES, np.object_), len(names)),
            "cva_change": changes.ravel(),
            "cva_change_se": np.array([walk.error(name, cause) for name in names for cause in CAUSES]),
        },
        "explain_counterparties": {
            "counterparty": np.array(names, np.object_),
            "currency": text(new.case.market.currency, len(names)),
            "old_date": np.full(len(names), np.datetime64(old.case.market.valuation_date, "D")),
            "cva_old": before,
            "cva_new": after,
            "cva_change": after - before,
        },
        "explain_trades": _trade_table(walk.trade_rows),
    }


def _as_stored(
    side: Side, label: str, names: list[str], valued: Mapping[str, float], findings: Findings
) -> tuple[Floats, Flags]:
    """The CVAs in the side's folder, or else as they were just valued, and where the two are different figures."""
    cvas, stored = (np.array([each.get(name, 0.0) for name in names]) for each in (valued, side.stored or valued))
    differ = np.abs(stored - cvas) > _ROUNDING * np.abs(stored)
    if changed := np.array(names)[differ].tolist():
        findings.warn(
            f"This release of cva does not give the CVA that {label} holds for {first_few(changed)}. "
            "The difference is counted under settings."
        )
    return stored, differ


def _trade_table(rows: list[TradeRow]) -> Columns:
    """One row for a trade that took two steps, and for all that a counterparty changed together under one status."""
    amounts: dict[tuple[str, str, str | None], list[float | None]] = defaultdict(list)
    for row in rows:
        amounts[row.counterparty, row.status, row.trade].append(row.cva_change)
    keys = sorted(amounts, key=lambda key: (*key[:2], key[2] is None, key[2]))
    sums = [sum(known) if (known := [each for each in amounts[key] if each is not None]) else None for key in keys]
    ids = [trade for *_, trade in keys]
    return {
        "counterparty": np.array([key[0] for key in keys], np.object_),
        "trade": np.ma.array(np.array(ids, np.object_), mask=np.array([each is None for each in ids], np.bool_)),
        "status": np.array([key[1] for key in keys], np.object_),
        "cva_change": np.ma.masked_invalid(np.array(sums, np.float64)),
    }


def _log_steps(walk: Walk) -> None:
    taken = ", ".join(f"{cause} {len(names):,}" for cause, names in walk.valued.items() if names)
    skipped = ", ".join(cause for cause, names in walk.valued.items() if not names)
    _log.info(f"Counterparties valued again: {taken or 'none'}." + (f" Unchanged: {skipped}." if skipped else ""))
