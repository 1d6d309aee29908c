"""How well the model fits its quotes, and whether the simulation passed its checks."""

from itertools import cycle

import numpy as np
import pandas as pd

from cva_cli.output.report import cells
from cva_cli.output.report.blocks import NAVY, ORANGE, PALETTE, RED, Chart, Headline, Section, Series, Table
from cva_cli.output.report.cells import TABLE_ROWS, excerpt, names, numbers, ratio, words
from cva_cli.output.report.results import Results, largest_first


def calibration(results: Results) -> Section:
    """The section that sets the model's volatilities beside the market's."""
    quotes = results["calibration"]
    kind = quotes["volatility_type"].iloc[0]
    multiple, unit, miss_unit = (1e4, " bp", " bp") if kind == "normal" else (100, "%", " points")
    quotes = quotes.assign(**{name: multiple * quotes[name] for name in ("market_volatility", "model_volatility")})
    quotes["residual"] *= multiple
    headlines = [
        Headline("Instruments", f"{len(quotes):,}", f"{kind} volatilities"),
        Headline(
            "Typical miss",
            f"{np.sqrt((quotes['residual'] ** 2).mean()):.2f}{miss_unit}",
            "in the volatility, root mean square",
        ),
        Headline("Largest miss", f"{quotes['residual'].abs().max():.2f}{miss_unit}", "in the volatility"),
    ]
    if unreached := int(quotes["residual"].isna().sum()):
        note = "no volatility gives the model's price"
        headlines[1:] = [Headline("Without a model volatility", f"{unreached:,}", note, alert=True)]
    groups = quotes.groupby(quotes["instrument"].str.split().str[0], sort=False)
    axis = f"{kind.capitalize()} volatility, {unit.strip()}"
    charts = [_fit_chart(str(instrument), rows, axis) for instrument, rows in groups]
    rows = largest_first(quotes.assign(miss=quotes["residual"].fillna(np.inf)), "miss").head(TABLE_ROWS // 2)
    columns = [
        words("Instrument", rows["instrument"]),
        numbers("Market price", 1e4 * rows["market_price"], ",.2f", " bp"),
        numbers("Model price", 1e4 * rows["model_price"], ",.2f", " bp"),
        numbers("Market volatility", rows["market_volatility"], ".2f", unit),
        numbers("Model volatility", rows["model_volatility"], ".2f", unit),
        numbers("Miss", rows["residual"], "+z.2f", miss_unit),
    ]
    note = f"Prices are in basis points of notional. {excerpt(len(rows), len(quotes), 'calibration')}"
    table = Table("Largest misses", columns, note)
    return Section("Calibration", "The fitted parameters are in model.yaml.", headlines, charts, [table])


def _fit_chart(instrument: str, rows: pd.DataFrame, axis: str) -> Chart:
    """Market and model volatilities of one kind of instrument."""
    positions, labels = range(len(rows)), list(rows["instrument"].str.removeprefix(f"{instrument} "))
    series = [
        Series("Model", positions, rows["model_volatility"], NAVY),
        Series("Market", positions, rows["market_volatility"], ORANGE, "dots"),
    ]
    x_label = {"swaption": "Expiry x tenor", "cap": "Maturity"}.get(instrument, "Period")
    return Chart(f"{instrument.capitalize()} volatilities", axis, series, x_label=x_label, categories=labels)


def checks(results: Results) -> Section:
    """The section on `cva check`: how much of its tolerance each check used."""
    every = results["checks"]
    misses = (every["simulated"] - every["exact"]).abs()
    every = every.assign(
        used=np.where(misses == 0, 0.0, ratio(misses, every["tolerance"])),
        failed=~every["passed"],
        time=(every["date"] - every["valuation_date"]).dt.days / 365,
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
