"""Each counterparty's whole sensitivity to each risk, from the rows of the table `sensitivities`."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

EVERY_NAME = "all"  # in the column `name`: every curve, currency or pair at once


def risk_totals(rows: Iterable[Mapping[Any, Any]]) -> dict[str, dict[str, float]]:
    """The change in CVA by counterparty and risk, when all of the risk's names and pillars are bumped.

    A row that bumps them together is taken where there is one. Otherwise the parts are added, which is the same to
    first order.
    """
    parts: dict[tuple[str, str], dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for row in sorted(rows, key=lambda row: row["total"]):  # so that a parallel bump replaces the sum of its pillars
        by_name = parts[row["counterparty"], row["risk"]]
        by_name[row["name"]] = row["cva_change"] + (0.0 if row["total"] else by_name[row["name"]])
    totals: dict[str, dict[str, float]] = defaultdict(dict)
    for (counterparty, risk), by_name in parts.items():
        totals[counterparty][risk] = by_name.get(EVERY_NAME, sum(by_name.values()))
    return totals
