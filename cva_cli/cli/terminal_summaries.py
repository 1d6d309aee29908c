"""The short tables that a command shows on a terminal."""

from collections.abc import Callable

from cva_cli.cli.capital_summaries import capital_summary, exposure_summary
from cva_cli.cli.move_summaries import MOVE_SUMMARIES
from cva_cli.cli.risk_summaries import RISK_SUMMARIES
from cva_cli.cli.terminal_tables import (
    PERCENT,
    Row,
    Summary,
    grouped,
    largest_first,
    peak_pfe_column,
    print_summary,
    total_row,
)
from cva_cli.jobs.outcome import Outcome
from cva_cli.output.diff import FUNDING, posted_today

_VOLATILITY = "{:z.3%}".format


def print_summaries(outcome: Outcome) -> None:
    """Print the job's text files, and a summary of each of its tables that has one."""
    tables = outcome.tables
    for text in outcome.texts.values():
        print(text)
    for name, summarise in _SUMMARIES.items():
        made = summarise(tables[name].to_pylist()) if name in tables and tables[name].num_rows else []
        for summary in made if isinstance(made, list) else [made]:
            if summary.rows:
                print_summary(summary, name)
    if "counterparty_exposure" in tables and (posted := sum(posted_today(tables["counterparty_exposure"]).values())):
        print(f"Initial margin that we post today: {posted:,.0f}.")
    if "reconciliation" in tables and tables["reconciliation"].num_rows:
        agree = tables["reconciliation"]["within_tolerance"].to_pylist()
        largest = max(tables["reconciliation"]["difference"].to_pylist(), key=abs)
        counts = f"{sum(agree):,} of {len(agree):,} trades"
        print(f"Reconciliation: {counts} agree with your own values. The largest difference is {largest:+z,.2f}.")


def _cva(rows: list[Row]) -> Summary:
    columns = {"counterparty": "Counterparty", "npv": "NPV", "cva": "CVA", "cva_se": "Std error"}
    columns |= {"dva": "DVA"} if any(row["dva"] for row in rows) else {}
    columns |= {name: name.upper() for name in FUNDING if any(row.get(name) for row in rows)}
    title = f"CVA in {rows[0]['currency']} as of {rows[0]['valuation_date']}"
    total = total_row(rows, "npv", "cva", "dva", *FUNDING) if len(rows) > 1 else None
    return Summary(title, columns | dict([peak_pfe_column(rows[0])]), largest_first(rows, "cva"), total)


def _funding(rows: list[Row]) -> Summary:
    columns = {name: name.upper() for name in ("fca", "fba")}
    return Summary("Funding, netted across counterparties", columns, rows, same_decimals=True)


def _limits(rows: list[Row]) -> Summary:
    """Breaches come first, and then the counterparties that have no limit."""
    columns = {"counterparty": "Counterparty", "limit": "Limit", "tightest_pfe": "Peak PFE", "utilisation": "Used"}
    columns |= {"first_breach_date": "First breach"} | ({"note": ""} if any(r["source"] != "own" for r in rows) else {})
    for row in rows:
        row["note"] = {"default": "default limit", "none": "no limit"}.get(row["source"])
        row["tightest_pfe"] = row["peak_pfe"] if row["limit"] is None else row["tightest_pfe"]
    rows = sorted(
        largest_first(rows, "utilisation"), key=lambda row: (not row["breached"], row["utilisation"] is not None)
    )
    return Summary("PFE limits", columns, rows, formats={"utilisation": PERCENT})


def _limit_bands(rows: list[Row]) -> Summary:
    """Why a limit by tenor is shown as zero: the exposure that outlasts its last pillar."""
    beyond = [row for row in rows if row["last_date"] is None and row["breached"]]
    columns = {"counterparty": "Counterparty", "first_date": "Zero from", "peak_pfe": "Peak PFE since"}
    return Summary("A limit by tenor is zero after its last pillar", columns, largest_first(beyond, "peak_pfe"))


def _calibration(rows: list[Row]) -> Summary:
    volatilities = {"market_volatility": "Market", "model_volatility": "Model", "residual": "Residual"}
    columns, formats = {"instrument": "Instrument"} | volatilities, dict.fromkeys(volatilities, _VOLATILITY)
    if len({row["name"] for row in rows}) > 1:
        columns = {"name": "Quoted on"} | columns
    return Summary(
        "Calibrated volatilities, worst fit first", columns, largest_first(rows, "residual"), formats=formats
    )


def _checks(rows: list[Row]) -> Summary:
    """A row for each kind of check, with its worst miss as a share of the tolerance."""
    counts = [
        {
            "check": check,
            "count": len(group),
            "failed": sum(not row["passed"] for row in group),
            "worst": max(abs(row["simulated"] - row["exact"]) / (row["tolerance"] or 1) for row in group),
        }
        for check, group in grouped(rows, "check").items()
    ]
    columns = {"check": "Check", "count": "Tests", "failed": "Failed", "worst": "Worst miss / tolerance"}
    return Summary("Checks", columns, counts, formats={"worst": PERCENT})


def _diff(rows: list[Row]) -> Summary:
    amounts = {"cva_old": "Old CVA", "cva_new": "New CVA", "cva_change": "Change"}
    amounts |= {
        f"{name}_change": f"{name.upper()} change" for name in FUNDING if any(r.get(f"{name}_change") for r in rows)
    }
    amounts |= {"initial_margin_change": "IM change"} if any(row.get("initial_margin_change") for row in rows) else {}
    peaks = [peak_pfe_column(rows[0], "_change")] if any(name.startswith("peak_pfe") for name in rows[0]) else []
    columns = {"counterparty": "Counterparty"} | amounts | {column: f"{heading} change" for column, heading in peaks}
    for row in rows:
        row["note"] = "within noise" if row["within_noise"] else None if row["status"] == "kept" else row["status"]
    total = total_row(rows, *amounts) if len(rows) > 1 else None
    return Summary(f"CVA in {rows[0]['currency']}, largest move first", columns | {"note": ""}, rows, total)


def _diff_trades(rows: list[Row]) -> Summary:
    columns = {"trade": "Trade", "status": "", "counterparty": "Counterparty", "cva_contribution": "CVA contribution"}
    return Summary("Trades added and removed", columns, largest_first(rows, "cva_contribution"))


def _diff_inputs(rows: list[Row]) -> Summary:
    for row in rows:
        if row["kind"] == "file":
            row |= {side: row[side] and row[side][:12] for side in ("old", "new")}  # enough of a hash to tell
    return Summary("Inputs that differ", {"kind": "Kind", "name": "Name", "old": "Old", "new": "New"}, rows)


_SUMMARIES: dict[str, Callable[[list[Row]], Summary | list[Summary]]] = {
    "calibration": _calibration,
    "cva": _cva,
    "portfolio_funding": _funding,
    "limits": _limits,
    "limit_bands": _limit_bands,
    "checks": _checks,
    **RISK_SUMMARIES,
    "sa_ccr": exposure_summary,
    "cva_capital": capital_summary,
    "diff": _diff,
    "diff_trades": _diff_trades,
    **MOVE_SUMMARIES,
    "diff_inputs": _diff_inputs,
}
