"""The CVA beside another: under stress, and with other trades."""

import numpy as np
import pandas as pd

from cva_cli.output.diff import FUNDING
from cva_cli.output.report.blocks import Column, Section, Table
from cva_cli.output.report.cells import (
    TABLE_ROWS,
    amount,
    amounts,
    changes,
    counts,
    dates,
    excerpt,
    names,
    numbers,
    ratio,
    words,
)
from cva_cli.output.report.results import LEVELS_IN_TABLES, Results, largest_first, pfe_levels


def stress(results: Results) -> Section:
    """The section on stress: the book under each scenario, the counterparties that move most, and the breaches."""
    every = results["stress"]
    funding = [name for name in FUNDING if f"{name}_change" in every and every[name].any()]
    totals = every.groupby("scenario", sort=False).sum(numeric_only=True)
    base = totals["cva"].iloc[0] - totals["cva_change"].iloc[0]
    columns = [
        names("Scenario", totals.index),
        amounts("CVA", totals["cva"]),
        changes("Change", totals["cva_change"], bars=True),
        numbers("Relative change", ratio(totals["cva_change"], base), "+z.1%"),
        *(changes(f"Change in {name.upper()}", totals[f"{name}_change"]) for name in funding),
        *([counts("Breaches", totals["breached"])] if "breached" in every else []),
    ]
    tables = [Table("By scenario, all counterparties", columns)]
    if len(every) > len(totals) or peak_changes(every):
        rows = largest_first(every, "cva_change").head(TABLE_ROWS)
        columns = [
            names("Scenario", rows["scenario"]),
            names("Counterparty", rows["counterparty"]),
            amounts("CVA", rows["cva"]),
            changes("Change", rows["cva_change"], bars=True),
            amounts("Standard error", rows["cva_change_se"]),
            *_peaks(rows),
            *peak_changes(rows)[:1],
        ]
        tables.append(Table("Largest moves", columns, excerpt(len(rows), len(every), "stress")))
    if "breached" in every and every["breached"].any():
        tables.append(_stressed_breaches(every[every["breached"]]))
    return Section("Stress", f"Without stress, the CVA is {amount(base)}.", tables=tables)


def _stressed_breaches(every: pd.DataFrame) -> Table:
    """Those that a scenario causes come first, and are marked."""
    order = every.sort_values(["breached_before", "utilisation"], ascending=[True, False], na_position="first")
    rows = order.head(TABLE_ROWS)
    columns = [
        names("Scenario", rows["scenario"]),
        names("Counterparty", rows["counterparty"]),
        *_peaks(rows),
        numbers("Limit used without", rows["utilisation_before"], ".1%"),
        numbers("Under stress", rows["utilisation"], ".1%", bars=True),
        words("Breach", ("already" if before else "new" for before in rows["breached_before"])),
    ]
    return Table("Limit breaches", columns, excerpt(len(rows), len(every), "stress"), list(~rows["breached_before"]))


def whatif(results: Results) -> Section:
    """The section on proposed trades: what they are, what they cost, and what they use of limits and capital."""
    every = results["whatif"]
    rows = largest_first(every, "incremental_cva").head(TABLE_ROWS)
    keys, note = [names("Counterparty", rows["counterparty"])], excerpt(len(rows), len(every), "whatif")
    if "netting_set" in rows and rows["netting_set"].notna().any():
        keys.append(names("If booked in", rows["netting_set"]))
    columns = [
        *keys,
        amounts("CVA before", rows["cva_before"]),
        amounts("CVA after", rows["cva_after"]),
        changes("Incremental CVA", rows["incremental_cva"]),
        amounts("Standard error", rows["incremental_cva_se"]),
        numbers("Running spread", 1e4 * rows["running_spread"], "z,.2f", " bp"),
        *peak_changes(rows),
    ]
    tables = [_proposed_trades(results["whatif_trades"])] if "whatif_trades" in results else []
    tables.append(Table("CVA", columns, note))
    if others := _other_adjustments(rows):
        total = "The total is CVA + FCA - FBA + MVA." * ("incremental_total" in rows)
        tables.append(Table("Other adjustments", [*keys, *others], f"{total} {note}".strip()))
    if uses := _limits_and_capital(rows):
        alerts = list(rows["breached_after"]) if "breached_after" in rows else []
        title = " and ".join(
            word for word, key in (("limits", "breached_after"), ("capital", "ead_change")) if key in rows
        )
        tables.append(Table(title.capitalize(), [*keys, *uses], note, alerts))
    return Section("What if", "The effect of the proposed trades. No other section includes them.", tables=tables)


def _proposed_trades(every: pd.DataFrame) -> Table:
    rows = every.head(TABLE_ROWS)
    columns = [
        words("Action", rows["action"]),
        names("Trade", rows["trade"]),
        names("Counterparty", rows["counterparty"]),
        names("Netting set", rows["netting_set"]),
        *(words(name.capitalize(), rows[name]) for name in ("type", "side", "currency")),
        amounts("Notional", rows["notional"]),
        dates("Maturity", rows["end"]),
        numbers("Rate or strike", rows["fixed_rate"], "z.3%"),
    ]
    return Table("Trades", columns, excerpt(len(rows), len(every), "whatif_trades"))


def _other_adjustments(rows: pd.DataFrame) -> list[Column]:
    """The changes in DVA and the funding figures, where there are any, and their total as a spread."""
    moved = [name for name in ("dva", *FUNDING) if f"incremental_{name}" in rows and rows[f"incremental_{name}"].any()]
    columns = [changes(f"Incremental {name.upper()}", rows[f"incremental_{name}"]) for name in moved]
    if "incremental_total" in rows:
        columns.append(changes("Total", rows["incremental_total"]))
        columns.append(numbers("Total as a spread", 1e4 * rows["total_spread"], "z,.2f", " bp"))
    return columns


def _limits_and_capital(rows: pd.DataFrame) -> list[Column]:
    columns = []
    if "breached_after" in rows:
        verdicts = [
            ("already" if before else "new") if after else "cured" if before else "no limit" if pd.isna(use) else "none"
            for before, after, use in rows[["breached_before", "breached_after", "utilisation_after"]].to_numpy()
        ]
        columns += [numbers(f"Limit used {when}", rows[f"utilisation_{when}"], ".1%") for when in ("before", "after")]
        columns.append(words("Breach", verdicts))
    if "ead_change" in rows:
        columns += [changes("Change in EAD", rows["ead_change"]), changes("Change in BA-CVA", rows["ba_cva_change"])]
    return columns


def _peaks(rows: pd.DataFrame) -> list[Column]:
    """A column of peak PFE at the first level, if the table has one."""
    return [
        amounts(f"Peak {label}", rows[f"peak_{name}"]) for name, label in list(pfe_levels(rows, "peak_").items())[:1]
    ]


def peak_changes(rows: pd.DataFrame) -> list[Column]:
    """A column for the change in peak PFE at each of the first levels."""
    levels = list(pfe_levels(rows, "peak_", "_change").items())[:LEVELS_IN_TABLES]
    # A change that is mere rounding must not be shown to ten decimals.
    largest = float(rows.filter(regex="^peak_pfe_").abs().to_numpy(np.float64).max(initial=0))
    return [changes(f"Change in peak {label}", rows[f"peak_{name}_change"], like=largest) for name, label in levels]
