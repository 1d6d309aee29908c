"""The terminal's summaries of what moved between two runs."""

from collections import defaultdict
from collections.abc import Callable

from cva_cli.cli.terminal_tables import PERCENT, Row, Summary, largest_first, total_row
from cva_cli.output.amendments import readable

_CAUSES = {"fx": "FX"}  # any other is written with a capital


def _explain(rows: list[Row]) -> Summary:
    """A row for each counterparty, and a column for each cause that moved any."""
    by_name: dict[str, Row] = defaultdict(lambda: {"change": 0.0})
    for row in rows:
        by_name[row["counterparty"]] |= {"counterparty": row["counterparty"], row["cause"]: row["cva_change"]}
        by_name[row["counterparty"]]["change"] += row["cva_change"]
    moved = {row["cause"] for row in rows if row["cva_change"]}
    causes = {
        row["cause"]: _CAUSES.get(row["cause"], row["cause"].capitalize()) for row in rows if row["cause"] in moved
    }
    totals = largest_first(list(by_name.values()), "change")
    total = total_row(totals, "change", *causes) if len(totals) > 1 else None
    columns = {"counterparty": "Counterparty", "change": "Change"} | causes
    return Summary("The change in CVA by cause", columns, totals, total, same_decimals=True)


def _explain_totals(rows: list[Row]) -> Summary:
    columns = {"cva_old": f"CVA on {rows[0]['old_date']}", "cva_new": f"CVA on {rows[0]['valuation_date']}"}
    columns |= {"cva_change": "Change"}
    return Summary(f"CVA in {rows[0]['currency']}", columns, [total_row(rows, *columns)], same_decimals=True)


def _explain_trades(rows: list[Row]) -> Summary:
    """The trades that have an amount, and a row for those that were changed together."""
    shown = [row | {"trade": row["trade"] or "(others)"} for row in rows if row["cva_change"] is not None]
    columns = {"trade": "Trade", "status": "", "counterparty": "Counterparty", "cva_change": "Change in CVA"}
    return Summary("Trades", columns, largest_first(shown, "cva_change"))


def _amendments(rows: list[Row]) -> Summary:
    columns = {"kind": "", "name": "Name", "counterparty": "Counterparty", "field": "Field", "old": "Old", "new": "New"}
    for row in rows:
        row |= {side: readable(row[side]) for side in ("old", "new")}
        row["kind"] = row["kind"].replace("csa", "CSA")
    return Summary("Trades and CSAs amended", columns, rows)


def _breaches(rows: list[Row]) -> Summary:
    columns = {"counterparty": "Counterparty", "status": "Breach", "limit_new": "Limit", "pfe_new": "Peak PFE"}
    shares = {"utilisation_old": "Used before", "utilisation_new": "Used now"}
    rows = [row | {"status": row["status"].replace("_", " ")} for row in rows]
    formats = dict.fromkeys(shares, PERCENT)
    return Summary("Limit breaches", columns | shares | {"first_breach_date": "From"}, rows, formats=formats)


MOVE_SUMMARIES: dict[str, Callable[[list[Row]], Summary]] = {
    "diff_amendments": _amendments,
    "diff_limits": _breaches,
    "explain_counterparties": _explain_totals,
    "explain": _explain,
    "explain_trades": _explain_trades,
}
