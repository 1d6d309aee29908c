"""Who is over a limit, who is near one, and who has none."""

import pandas as pd

from cva_cli.base.errors import counted
from cva_cli.output.report.blocks import Section, Table
from cva_cli.output.report.cells import MOST_LISTED, TABLE_ROWS, amounts, dates, excerpt, names, numbers, words
from cva_cli.output.report.exposure import counterparty_chart
from cva_cli.output.report.results import Results, largest_first

_NEXT = 5  # limits that are shown after the breaches, however many those are


def limits(results: Results) -> Section:
    """The section on PFE limits, the most used first. Every breach is listed and charted."""
    every = results.limits.reset_index()
    limited, without = every[every["limit"].notna()], every[every["limit"].isna()]
    breached = list(limited["counterparty"][limited["breached"]])
    introduction = f"Breached: {len(breached):,} of {counted(len(limited), 'limit')}."
    introduction += f" Without a limit: {counted(len(without), 'counterparty', 'counterparties')}." * bool(len(without))
    introduction += " Each breach is charted on a scale of its own." * (len(breached) > 1)
    tables = [build(rows) for build, rows in ((_by_use, limited), (_without, without)) if len(rows)]
    charts = [counterparty_chart(results, name) for name in breached]
    return Section("Limits", introduction, charts=charts, tables=tables, tables_first=True)


def _by_use(every: pd.DataFrame) -> Table:
    rows = every.head(min(max(TABLE_ROWS, int(every["breached"].sum()) + _NEXT), MOST_LISTED))
    columns = [
        names("Counterparty", rows["counterparty"]),
        numbers("PFE level", 100 * rows["level"], ".10g", "%"),
        amounts("Limit", rows["limit"]),
        amounts("Peak PFE", rows["tightest_pfe"]),
        dates("Peak date", rows["tightest_date"]),
        numbers("Utilisation", rows["utilisation"], ".1%", bars=True),
        dates("First breach", rows["first_breach_date"]),
    ]
    if (rows["source"] == "default").any():
        columns.append(words("Source", rows["source"]))
    notes = [
        excerpt(len(rows), len(every), "limits"),
        "A limit by tenor is shown with the peak of the band that is used most."
        * bool((rows["tightest_date"] != rows["peak_date"]).any()),
        "A breach of a limit of zero has no utilisation." * bool(rows["utilisation"].isna().any()),
    ]
    return Table("Limits by utilisation", columns, " ".join(filter(None, notes)), list(rows["breached"]))


def _without(every: pd.DataFrame) -> Table:
    rows = largest_first(every, "peak_pfe").head(TABLE_ROWS)
    columns = [
        names("Counterparty", rows["counterparty"]),
        numbers("PFE level", 100 * rows["level"], ".10g", "%"),
        amounts("Peak PFE", rows["peak_pfe"], bars=True),
        dates("Peak date", rows["peak_date"]),
    ]
    return Table("Counterparties without a limit", columns, excerpt(len(rows), len(every), "limits"))
