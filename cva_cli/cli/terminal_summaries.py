"""The short tables that a command shows on a terminal."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

from cva_cli.cli.capital_summaries import capital_summary, exposure_summary
from cva_cli.cli.move_summaries import MOVE_SUMMARIES
from cva_cli.cli.terminal_tables import Row, Summary, largest_first, print_summary, total_row
from cva_cli.jobs.outcome import Outcome
from cva_cli.output.diff import FUNDING
from cva_cli.output.risk_totals import risk_totals

_PERCENT, _VOLATILITY = "{:.0%}".format, "{:z.3%}".format
_RISKS = {
    "rate": "Rates +1bp",
    "fx": "FX +1%",
    "credit_spread": "Spreads +1bp",
    "volatility": "Vol +1bp",
    "fx_volatility": "FX vol +1bp",
    "recovery": "Recovery +1%",
}


def print_summaries(outcome: Outcome) -> None:
    """Print the job's text files, and a summary of each of its tables that has one."""
    tables = outcome.tables
    for text in outcome.texts.values():
        print(text)
    for name, summarise in _SUMMARIES.items():
        if name in tables and tables[name].num_rows and (summary := summarise(tables[name].to_pylist())).rows:
            print_summary(summary, name)
    if "reconciliation" in tables and tables["reconciliation"].num_rows:
        agree = tables["reconciliation"]["within_tolerance"].to_pylist()
        largest = max(tables["reconciliation"]["difference"].to_pylist(), key=abs)
        counts = f"{sum(agree):,} of {len(agree):,} trades"
        print(f"Reconciliation: {counts} agree with your own values. The largest difference is {largest:+z,.2f}.")


def _peak_pfe(row: Row, ending: str = "") -> tuple[str, str]:
    """The column of peak PFE at the first level, and its heading."""
    column = next(name for name in row if name.startswith("peak_pfe") and name.endswith(ending))
    return column, f"Peak PFE {column.removeprefix('peak_pfe_').removesuffix(ending).replace('_', '.')}%"


def _cva(rows: list[Row]) -> Summary:
    columns = {"counterparty": "Counterparty", "npv": "NPV", "cva": "CVA", "cva_se": "Std error"}
    columns |= {"dva": "DVA"} if any(row["dva"] for row in rows) else {}
    columns |= {name: name.upper() for name in FUNDING if any(row.get(name) for row in rows)}
    title = f"CVA in {rows[0]['currency']} as of {rows[0]['valuation_date']}"
    total = total_row(rows, "npv", "cva", "dva", *FUNDING) if len(rows) > 1 else None
    return Summary(title, columns | dict([_peak_pfe(rows[0])]), largest_first(rows, "cva"), total)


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
    return Summary("PFE limits", columns, rows, formats={"utilisation": _PERCENT})


def _calibration(rows: list[Row]) -> Summary:
    volatilities = {"market_volatility": "Market", "model_volatility": "Model", "residual": "Residual"}
    columns, formats = {"instrument": "Instrument"} | volatilities, dict.fromkeys(volatilities, _VOLATILITY)
    if len({row["name"] for row in rows}) > 1:
        columns = {"name": "Quoted on"} | columns
    return Summary(
        "Calibrated volatilities, worst fit first", columns, largest_first(rows, "residual"), formats=formats
    )


def _grouped(rows: list[Row], column: str) -> dict[Any, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[row[column]].append(row)
    return groups


def _checks(rows: list[Row]) -> Summary:
    """A row for each kind of check, with its worst miss as a share of the tolerance."""
    counts = [
        {
            "check": check,
            "count": len(group),
            "failed": sum(not row["passed"] for row in group),
            "worst": max(abs(row["simulated"] - row["exact"]) / (row["tolerance"] or 1) for row in group),
        }
        for check, group in _grouped(rows, "check").items()
    ]
    columns = {"check": "Check", "count": "Tests", "failed": "Failed", "worst": "Worst miss / tolerance"}
    return Summary("Checks", columns, counts, formats={"worst": _PERCENT})


def _sensitivities(rows: list[Row]) -> Summary:
    """A row for each counterparty, with the parallel bump of each risk."""
    totals: list[Row] = [{"counterparty": name, **changes} for name, changes in risk_totals(rows).items()]
    risks = {risk: heading for risk, heading in _RISKS.items() if any(risk in row for row in totals)}
    total = total_row(totals, *risks) if len(totals) > 1 else None
    return Summary(
        "Change in CVA", {"counterparty": "Counterparty"} | risks, largest_first(totals, "credit_spread"), total
    )


def _stress(rows: list[Row]) -> Summary:
    """A row for each scenario, with the counterparty that moves most."""
    totals = [
        total_row(group, "cva", "cva_change")
        | {"scenario": name, "worst": largest_first(group, "cva_change")[0]["counterparty"]}
        for name, group in _grouped(rows, "scenario").items()
    ]
    columns = {"scenario": "Scenario", "cva": "CVA", "cva_change": "Change", "worst": "Largest move"}
    return Summary("The book's CVA under stress", columns, totals)


def _whatif(rows: list[Row]) -> Summary:
    pfe, heading = _peak_pfe(rows[0], "_change")
    columns = {"counterparty": "Counterparty", "cva_before": "CVA before", "incremental_cva": "Change"}
    columns |= {"incremental_cva_se": "Std error", "running_spread": "As spread", pfe: f"{heading} change"}
    formats = {"running_spread": lambda spread: f"{spread * 1e4:.2f}bp"}
    return Summary("What if", columns, largest_first(rows, "incremental_cva"), formats=formats)


def _diff(rows: list[Row]) -> Summary:
    amounts = {"cva_old": "Old CVA", "cva_new": "New CVA", "cva_change": "Change"}
    amounts |= {
        f"{name}_change": f"{name.upper()} change" for name in FUNDING if any(r.get(f"{name}_change") for r in rows)
    }
    peaks = [_peak_pfe(rows[0], "_change")] if any(name.startswith("peak_pfe") for name in rows[0]) else []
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


_SUMMARIES: dict[str, Callable[[list[Row]], Summary]] = {
    "calibration": _calibration,
    "cva": _cva,
    "limits": _limits,
    "checks": _checks,
    "sensitivities": _sensitivities,
    "stress": _stress,
    "whatif": _whatif,
    "sa_ccr": exposure_summary,
    "cva_capital": capital_summary,
    "diff": _diff,
    "diff_trades": _diff_trades,
    **MOVE_SUMMARIES,
    "diff_inputs": _diff_inputs,
}
