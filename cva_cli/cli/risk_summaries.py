"""The short tables that `cva sensitivities`, `cva stress` and `cva whatif` show on a terminal."""

from collections import defaultdict
from collections.abc import Callable

from cva_cli.cli.terminal_tables import PERCENT, Row, Summary, grouped, largest_first, peak_pfe_column, total_row
from cva_cli.output.diff import FUNDING
from cva_cli.output.risk_totals import risk_totals

_RISKS = {
    "rate": "Rates +1bp",
    "fx": "FX +1%",
    "credit_spread": "Spreads +1bp",
    "volatility": "Vol +1bp",
    "fx_volatility": "FX vol +1bp",
    "recovery": "Recovery +1%",
}


def _sensitivities(rows: list[Row]) -> list[Summary]:
    """A row for each counterparty, with the parallel bump of each risk; and the book's risk to volatility quotes."""
    totals: list[Row] = [{"counterparty": name, **changes} for name, changes in risk_totals(rows).items()]
    risks = {risk: heading for risk, heading in _RISKS.items() if any(risk in row for row in totals)}
    total = total_row(totals, *risks) if len(totals) > 1 else None
    vegas: dict[tuple[str, str], float] = defaultdict(float)
    for row in rows:
        if row["risk"] == "volatility_quote" and not row["total"]:
            vegas[row["name"], row["bucket"]] += row["cva_change"]
    quotes: list[Row] = [
        {"name": name, "bucket": bucket, "sum": vega} for (name, bucket), vega in vegas.items() if vega
    ]
    return [
        Summary(
            "Change in CVA", {"counterparty": "Counterparty"} | risks, largest_first(totals, "credit_spread"), total
        ),
        Summary(
            "Volatility quotes +1bp",
            {"name": "On", "bucket": "Quote", "sum": "CVA change"},
            largest_first(quotes, "sum"),
        ),
    ]


def _jump_to_default(rows: list[Row]) -> Summary:
    columns = {"counterparty": "Counterparty", "exposure": "Exposure", "cva": "CVA", "jump_to_default": "Further loss"}
    return Summary("On a default today", columns, sorted(rows, key=lambda row: -row["jump_to_default"]))


def _hedges(rows: list[Row]) -> Summary:
    columns = {"instrument": "Hedge", "name": "On", "bucket": "Quote", "side": "Side", "notional": "Notional"}
    columns |= {"currency": "", "cva_change": "CVA change"}
    return Summary("Hedges of CVA, largest risk first", columns, largest_first(rows, "cva_change"))


def _stress(rows: list[Row]) -> list[Summary]:
    """A row for each scenario. Peaks of PFE fall on different days, so the highest is shown and not their sum."""
    pfe, heading = peak_pfe_column(rows[0])
    funding = {f"{name}_change": f"{name.upper()} change" for name in FUNDING if name in rows[0]}
    totals = [
        total_row(group, "cva", "cva_change", *funding)
        | {"scenario": name, "worst": largest_first(group, "cva_change")[0]["counterparty"]}
        | {pfe: max(row[pfe] for row in group), "breaches": sum(row.get("breached", False) for row in group)}
        for name, group in grouped(rows, "scenario").items()
    ]
    columns = {"scenario": "Scenario", "cva": "CVA", "cva_change": "Change", "worst": "Largest move"}
    columns[pfe] = heading.replace("Peak", "Highest")
    columns |= {"breaches": "Over limit"} if "breached" in rows[0] else {}
    return [
        Summary("The book's CVA under stress", columns, totals),
        Summary("Funding under stress", {"scenario": "Scenario"} | funding, totals if funding else []),
    ]


def _whatif(rows: list[Row]) -> list[Summary]:
    """What the change costs, and what it does to the exposure. Of several netting sets, the cheapest comes first."""
    funded = "incremental_total" in rows[0]
    cost, spread = ("incremental_total", "total_spread") if funded else ("incremental_cva", "running_spread")
    keys, title = {"counterparty": "Counterparty"}, "What if: the change in each adjustment"
    if rows[0]["netting_set"]:
        totals = {name: sum(row[cost] for row in group) for name, group in grouped(rows, "netting_set").items()}
        rows, title = sorted(rows, key=lambda row: totals[row["netting_set"]]), f"{title}, cheapest netting set first"
        keys = {"netting_set": "Netting set"} | (keys if len(rows) > len(totals) else {})
    else:
        rows = largest_first(rows, cost)
    parts = [name for name in ("cva", *FUNDING) if funded and any(row[f"incremental_{name}"] for row in rows)]
    costs = {f"incremental_{name}": name.upper() for name in parts}
    costs |= {cost: "Total" if funded else "CVA", f"{cost}_se": "Error", spread: "Spread"}
    costs |= {"incremental_dva": "DVA"} if any(row["incremental_dva"] for row in rows) else {}
    prices = Summary(title, keys | costs, rows, formats={spread: lambda value: f"{value * 1e4:z.2f}bp"})
    capital = {"ead_before": "EAD before", "ead_change": "EAD change", "ba_cva_change": "BA-CVA change"}
    return [
        prices,
        _exposure(rows, keys),
        Summary("What if: capital", keys | capital, rows if "ead_change" in rows[0] else []),
    ]


def _exposure(rows: list[Row], keys: dict[str, str]) -> Summary:
    pfe, heading = peak_pfe_column(rows[0], "_change")
    uses = {"utilisation_before": "Limit used before", "utilisation_after": "Limit used after"}
    columns = keys | {"cva_before": "CVA before", pfe: f"{heading} change"}
    columns |= {name: words for name, words in uses.items() if name in rows[0]}
    if any(row.get("breached_after") for row in rows):
        rows = [row | {"note": "breach" if row["breached_after"] else None} for row in rows]
        columns["note"] = ""
    return Summary("What if: exposure", columns, rows, formats=dict.fromkeys(uses, PERCENT))


def _whatif_trades(rows: list[Row]) -> Summary:
    """Each trade once, though it may have been priced in several netting sets."""
    columns = {"action": "", "trade": "Trade", "type": "Type", "side": "Side", "notional": "Notional", "currency": ""}
    once = list({(row["trade"], row["action"]): row for row in rows}.values())
    formats = {"fixed_rate": "{:z.4%}".format}
    return Summary("The trades", columns | {"end": "End", "fixed_rate": "Rate"}, once, formats=formats)


RISK_SUMMARIES: dict[str, Callable[[list[Row]], Summary | list[Summary]]] = {
    "sensitivities": _sensitivities,
    "jump_to_default": _jump_to_default,
    "hedges": _hedges,
    "stress": _stress,
    "whatif_trades": _whatif_trades,
    "whatif": _whatif,
}
