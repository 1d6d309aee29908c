"""The CVA beside another: under stress, and with other trades."""

import pandas as pd

from cva_cli.output.report.blocks import Column, Section, Table
from cva_cli.output.report.cells import (
    TABLE_ROWS,
    amount,
    amounts,
    changes,
    excerpt,
    names,
    numbers,
    ratio,
)
from cva_cli.output.report.results import LEVELS_IN_TABLES, Results, largest_first, pfe_levels


def stress(results: Results) -> Section:
    """The section on stress: the book's CVA under each scenario, and the counterparties that move most."""
    every = results["stress"]
    totals = every.groupby("scenario", sort=False)[["cva", "cva_change"]].sum()
    base = totals["cva"].iloc[0] - totals["cva_change"].iloc[0]
    columns = [
        names("Scenario", totals.index),
        amounts("CVA", totals["cva"]),
        changes("Change", totals["cva_change"], bars=True),
        numbers("Relative change", ratio(totals["cva_change"], base), "+z.1%"),
    ]
    tables = [Table("By scenario, all counterparties", columns)]
    if len(every) > len(totals):
        rows = largest_first(every, "cva_change").head(TABLE_ROWS)
        columns = [
            names("Scenario", rows["scenario"]),
            names("Counterparty", rows["counterparty"]),
            amounts("CVA", rows["cva"]),
            changes("Change", rows["cva_change"], bars=True),
            amounts("Standard error", rows["cva_change_se"]),
        ]
        tables.append(Table("Largest moves", columns, excerpt(len(rows), len(every), "stress")))
    return Section("Stress", f"Without stress, the CVA is {amount(base)}.", tables=tables)


def whatif(results: Results) -> Section:
    """The section on proposed trades: what they add to each counterparty's CVA and peak PFE."""
    every = results["whatif"]
    rows = largest_first(every, "incremental_cva").head(TABLE_ROWS)
    columns = [
        names("Counterparty", rows["counterparty"]),
        amounts("CVA before", rows["cva_before"]),
        amounts("CVA after", rows["cva_after"]),
        changes("Incremental CVA", rows["incremental_cva"]),
        amounts("Standard error", rows["incremental_cva_se"]),
        numbers("Running spread", 1e4 * rows["running_spread"], "z,.2f", " bp"),
        *peak_changes(rows),
    ]
    introduction = "The effect of the proposed trades. No other section includes them."
    return Section("What if", introduction, tables=[Table("", columns, excerpt(len(rows), len(every), "whatif"))])


def peak_changes(rows: pd.DataFrame) -> list[Column]:
    """A column for the change in peak PFE at each of the first levels."""
    levels = list(pfe_levels(rows, "peak_", "_change").items())[:LEVELS_IN_TABLES]
    return [changes(f"Change in peak {label}", rows[f"peak_{column}_change"]) for column, label in levels]
