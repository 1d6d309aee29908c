"""Whether the simulation passed its checks."""

from itertools import cycle

import numpy as np
import pandas as pd

from cva_cli.base.arrays import DAYS_PER_YEAR
from cva_cli.output.report import cells
from cva_cli.output.report.blocks import PALETTE, RED, Chart, Section, Series, Table
from cva_cli.output.report.cells import TABLE_ROWS, excerpt, names, numbers, ratio, words
from cva_cli.output.report.results import Results, largest_first


def checks(results: Results) -> Section:
    """The section on `cva check`: how much of its tolerance each check used."""
    every = results["checks"]
    misses = (every["simulated"] - every["exact"]).abs()
    every = every.assign(
        used=np.where(misses == 0, 0.0, ratio(misses, every["tolerance"])),
        failed=~every["passed"],
        time=(every["date"] - every["valuation_date"]).dt.days / DAYS_PER_YEAR,
    )
    groups, failed = every.groupby("check", sort=False), every[every["failed"]]
    columns = [
        words("Check", groups.size().index),
        cells.counts("Comparisons", groups.size()),
        cells.counts("Failed", groups["failed"].sum()),
        numbers("Largest miss, of its tolerance", groups["used"].max(), ".0%"),
    ]
    tables = [Table("By check", columns, alerts=list(groups["failed"].any()))]
    if len(failed):
        tables.append(_failures(failed))
    series = [Series("Tolerance", [0, every["time"].max()], [100, 100], RED, "dashed")]
    for (check, rows), colour in zip(groups, cycle(PALETTE)):
        worst = rows.groupby("time")["used"].max()
        series.append(Series(str(check), worst.index, 100 * worst, colour, "dots"))
    verdict = f"{len(failed):,} of {len(every):,} failed." if len(failed) else f"All {len(every):,} passed."
    chart = Chart("Largest miss on each date", "% of the tolerance", series)
    return Section("Checks", f"Simulated figures against exact ones. {verdict}", charts=[chart], tables=tables)


def _failures(failed: pd.DataFrame) -> Table:
    """The checks that failed, worst first."""
    rows = largest_first(failed, "used").head(TABLE_ROWS)
    figures = {"Simulated": "simulated", "Exact": "exact", "Standard error": "standard_error", "Tolerance": "tolerance"}
    columns = [
        words("Check", rows["check"]),
        names("Name", rows["name"]),
        cells.dates("Date", rows["date"]),
        *(numbers(heading, rows[column], ",.8g") for heading, column in figures.items()),
    ]
    return Table("Failures, worst first", columns, excerpt(len(rows), len(failed), "checks"), [True] * len(rows))
