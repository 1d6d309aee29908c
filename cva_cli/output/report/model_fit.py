"""How well the model fits its quotes."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from cva_cli.output.report.blocks import NAVY, ORANGE, Chart, Headline, Section, Series, Table
from cva_cli.output.report.cells import TABLE_ROWS, excerpt, names, numbers, words
from cva_cli.output.report.results import Results, largest_first


class _Unit(NamedTuple):
    """How one type of volatility is shown."""

    multiple: float
    level: str
    miss: str


def _unit(volatility_type: str) -> _Unit:
    return _Unit(1e4, " bp", " bp") if volatility_type == "normal" else _Unit(100, "%", " points")


_INSTRUMENTS = {"fx_option": "FX option"}
_AXES = {"swaption": "Expiry x tenor", "cap": "Maturity", "fx_option": "Expiry"}


def calibration(results: Results) -> Section:
    """The section that sets the model's volatilities beside the market's.

    Each type of volatility has its own headlines and table, as their misses are in different units.
    """
    quotes = results["calibration"]
    if "name" not in quotes or quotes["name"].nunique() == 1:  # no need to say what each is quoted on
        quotes = quotes.assign(name="")
    types = quotes["volatility_type"].str.replace("_", " ")
    headlines = [Headline("Instruments", f"{len(quotes):,}", f"{' and '.join(types.unique())} volatilities")]
    charts, tables = list[Chart](), []
    for kind, rows in quotes.groupby(types, sort=False):
        unit, which = _unit(str(kind)), f"{kind} " if types.nunique() > 1 else ""
        rows = rows.assign(
            **{name: unit.multiple * rows[name] for name in ("market_volatility", "model_volatility", "residual")}
        )
        headlines += _miss_headlines(rows["residual"], unit, which)
        charts += _fit_charts(rows, f"{str(kind).capitalize()} volatility, {unit.level.strip()}")
        tables.append(_misses(rows, unit, f"Largest misses in {which}volatilities" if which else "Largest misses"))
    return Section("Calibration", "The fitted parameters are in model.yaml.", headlines, charts, tables)


def _miss_headlines(misses: "pd.Series[float]", unit: _Unit, which: str) -> list[Headline]:
    """The typical and the largest miss, unless some of the model's prices have no volatility at all."""
    if unreached := int(misses.isna().sum()):
        note = f"no {which}volatility gives the model's price"
        return [Headline("Without a model volatility", f"{unreached:,}", note, alert=True)]
    typical, note = np.sqrt((misses**2).mean()), f"in the {which}volatility"
    return [
        Headline("Typical miss", f"{typical:.2f}{unit.miss}", f"{note}, root mean square"),
        Headline("Largest miss", f"{misses.abs().max():.2f}{unit.miss}", note),
    ]


def _fit_charts(quotes: pd.DataFrame, axis: str) -> Iterator[Chart]:
    """Market and model volatilities: a chart for each kind of instrument on each index or pair."""
    for (name, instrument), rows in quotes.groupby(["name", quotes["instrument"].str.split().str[0]], sort=False):
        positions, labels = range(len(rows)), list(rows["instrument"].str.removeprefix(f"{instrument} "))
        series = [
            Series("Model", positions, rows["model_volatility"], NAVY),
            Series("Market", positions, rows["market_volatility"], ORANGE, "dots"),
        ]
        title = f"{_INSTRUMENTS.get(str(instrument), str(instrument).capitalize())} volatilities" + (
            f", {name}" if name else ""
        )
        yield Chart(title, axis, series, x_label=_AXES.get(str(instrument), "Period"), categories=labels)


def _misses(quotes: pd.DataFrame, unit: _Unit, title: str) -> Table:
    """The quotes that the model misses by most."""
    rows = largest_first(quotes.assign(miss=quotes["residual"].fillna(np.inf)), "miss").head(TABLE_ROWS // 2)
    columns = [
        *([names("Quoted on", rows["name"])] if (rows["name"] != "").any() else []),
        words("Instrument", rows["instrument"]),
        numbers("Market price", 1e4 * rows["market_price"], ",.2f", " bp"),
        numbers("Model price", 1e4 * rows["model_price"], ",.2f", " bp"),
        numbers("Market volatility", rows["market_volatility"], ".2f", unit.level),
        numbers("Model volatility", rows["model_volatility"], ".2f", unit.level),
        numbers("Miss", rows["residual"], "+z.2f", unit.miss),
    ]
    note = f"Prices are in basis points of notional. {excerpt(len(rows), len(quotes), 'calibration')}"
    return Table(title, columns, note)
