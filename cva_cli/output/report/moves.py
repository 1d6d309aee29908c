"""What moved since an earlier run, and why."""

import numpy as np
import pandas as pd

from cva_cli.base.errors import counted
from cva_cli.output.amendments import readable
from cva_cli.output.diff import FUNDING
from cva_cli.output.report.blocks import NAVY, ORANGE, TEAL, Chart, Headline, Section, Series, Table
from cva_cli.output.report.cells import (
    HASH_DIGITS,
    TABLE_ROWS,
    amount,
    amounts,
    changes,
    counts,
    dates,
    excerpt,
    names,
    numbers,
    words,
)
from cva_cli.output.report.comparisons import peak_changes
from cva_cli.output.report.results import Results, largest_first

_STATUSES = "new", "amended", "matured", "removed"


def explain(results: Results) -> Section:
    """The section on `cva explain`: a waterfall of the causes, and their parts by counterparty and by trade."""
    totals, every = results["explain_counterparties"], results["explain"]
    causes = list(dict.fromkeys(every["cause"]))
    by_name = every.pivot_table("cva_change", "counterparty", "cause", aggfunc="sum")[causes]
    by_name = by_name.rename(columns=lambda cause: "FX" if cause == "fx" else cause.capitalize())
    old, new, first = totals["cva_old"].sum(), totals["cva_new"].sum(), totals.iloc[0]
    headlines = [
        Headline("Old CVA", amount(old), f"as of {first['old_date']:%Y-%m-%d}"),
        Headline("New CVA", amount(new), f"as of {first['valuation_date']:%Y-%m-%d}"),
        Headline("Change", amount(new - old, sign="+"), f"{(new - old) / old:+z.1%}" if old else ""),
    ]
    rows = largest_first(totals, "cva_change").head(TABLE_ROWS)
    shown = by_name.loc[rows["counterparty"], by_name.any()]
    largest = float(np.abs(shown.to_numpy()).max(initial=0))
    columns = [
        names("Counterparty", rows["counterparty"]),
        amounts("Old CVA", rows["cva_old"]),
        changes("Change", rows["cva_change"], bars=True, like=largest),
        *(changes(str(cause), shown[cause].replace(0, np.nan), like=largest) for cause in shown),
    ]
    tables = [Table("By counterparty", columns, excerpt(len(rows), len(totals), "explain"))]
    tables += _trade_tables(results["explain_trades"]) if "explain_trades" in results else []
    introduction = (
        "Each cause is one step from the old inputs to the new, on the same random numbers. They add up exactly."
    )
    return Section("Why CVA moved", introduction, headlines, [_waterfall(by_name.sum(), results.currency)], tables)


def _waterfall(causes: "pd.Series[float]", currency: str) -> Chart:
    """Each bar starts where the one before it ends. Zero is the old CVA, which would dwarf a day's move."""
    steps = causes.to_numpy()
    ends, positions, total = steps.cumsum(), np.arange(len(steps)), float(steps.sum())
    largest = max(np.abs(steps).max(), abs(total))
    series = [
        Series(
            label,
            positions[own],
            ends[own],
            colour,
            "bars",
            base=(ends - steps)[own],
            captions=[amount(step, largest, "+" if step else "") for step in steps[own]],
        )
        for label, colour, own in (
            ("Raises CVA", ORANGE, steps > 0),
            ("Lowers CVA", TEAL, steps < 0),
            ("", NAVY, steps == 0),
        )
        if own.any()
    ]
    series.append(Series("Whole move", [len(steps)], [total], NAVY, "bars", captions=[amount(total, largest, "+")]))
    series.append(Series("", np.arange(len(steps) + 1), [*ends, total], "#9aa5b1", "links"))
    categories = [*causes.index, "Whole move"]
    return Chart(
        "From the old CVA to the new", currency, series, money=True, x_label="Cause", categories=categories, wide=True
    )


def _trade_tables(every: pd.DataFrame) -> list[Table]:
    """The trades' part by status, and the largest single ones."""
    groups = every.groupby("status")
    statuses = [status for status in _STATUSES if status in groups.groups]
    columns = [
        words("Status", statuses),
        counts("Trades", groups["trade"].nunique()[statuses]),
        changes("Change in CVA", groups["cva_change"].sum()[statuses], bars=True),
    ]
    tables, valued = [Table("Trades by status", columns)], every[every["cva_change"].notna()]
    if len(rows := largest_first(valued, "cva_change").head(TABLE_ROWS)):
        columns = [
            names("Trade", rows["trade"].fillna("(others, together)")),
            names("Counterparty", rows["counterparty"]),
            words("Status", rows["status"]),
            changes("Change in CVA", rows["cva_change"], bars=True),
        ]
        tables.append(Table("Trades by their effect", columns, excerpt(len(rows), len(valued), "explain_trades")))
    return tables


def diff(results: Results) -> Section:
    """The section on what has changed since an earlier run."""
    every = results["diff"]
    rows = every.head(TABLE_ROWS)
    others = {f"{name}_change": name.upper() for name in FUNDING} | {"initial_margin_change": "initial margin"}
    remarks = rows["status"].replace("kept", "").mask(rows["within_noise"], "within noise")
    columns = [
        names("Counterparty", rows["counterparty"]),
        amounts("Old CVA", rows["cva_old"]),
        amounts("New CVA", rows["cva_new"]),
        changes("Change", rows["cva_change"], bars=True),
        *peak_changes(rows),
        *(changes(f"Change in {label}", rows[key]) for key, label in others.items() if key in rows and rows[key].any()),
        words("Remark", remarks),
    ]
    trades = results["diff_trades"]["status"]
    introduction = (
        f"The CVA moved by {amount(every['cva_change'].sum(), sign='+')}. "
        f"Trades added: {(trades == 'added').sum():,}; removed: {(trades == 'removed').sum():,}."
    )
    if "diff_amendments" in results:
        amended = results["diff_amendments"].groupby("kind")["name"].nunique()
        introduction += (
            f" Amended: {counted(amended.get('trade', 0), 'trade')} and {counted(amended.get('csa', 0), 'CSA')}."
        )
    builders = {"diff_limits": _breaches, "diff_amendments": _amendments, "diff_inputs": _inputs}
    tables = [Table("", columns, excerpt(len(rows), len(every), "diff"))]
    tables += [build(results[name]) for name, build in builders.items() if name in results]
    return Section("Since the earlier run", introduction, tables=tables)


def _breaches(every: pd.DataFrame) -> Table:
    rows = every.head(TABLE_ROWS)
    columns = [
        names("Counterparty", rows["counterparty"]),
        words("Breach", rows["status"].str.replace("_", " ")),
        amounts("Limit", rows["limit_new"]),
        amounts("Peak PFE", rows["pfe_new"]),
        numbers("Used before", rows["utilisation_old"], ".1%"),
        numbers("Used now", rows["utilisation_new"], ".1%"),
        dates("First breach", rows["first_breach_date"]),
    ]
    return Table(
        "Limit breaches", columns, excerpt(len(rows), len(every), "diff_limits"), list(rows["status"] == "new")
    )


def _amendments(every: pd.DataFrame) -> Table:
    rows = every.head(TABLE_ROWS)
    columns = [
        words("Kind", rows["kind"].replace("csa", "CSA")),
        names("Name", rows["name"]),
        names("Counterparty", rows["counterparty"]),
        words("Field", rows["field"]),
        *(names(side.capitalize(), map(readable, rows[side].fillna(""))) for side in ("old", "new")),
    ]
    return Table("Amendments", columns, excerpt(len(rows), len(every), "diff_amendments"))


def _inputs(every: pd.DataFrame) -> Table:
    rows = every.head(TABLE_ROWS)
    columns = [words("Kind", rows["kind"]), names("Name", rows["name"])]
    for side in "old", "new":
        columns.append(names(side.capitalize(), rows[side].mask(rows["kind"] == "file", rows[side].str[:HASH_DIGITS])))
    return Table("Inputs that differ", columns, excerpt(len(rows), len(every), "diff_inputs"))
