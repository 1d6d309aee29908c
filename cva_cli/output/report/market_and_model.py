"""The charts of what goes into the simulation: curves, default probabilities and the model's paths."""

from collections.abc import Hashable, Sequence

import pandas as pd

from cva_cli.output.report.blocks import NAVY, PALETTE, TEAL, Chart, Section, Series
from cva_cli.output.report.exposure import path_series
from cva_cli.output.report.results import Results


def market(results: Results) -> Section:
    """The section on today's curves, the default probabilities and the model's sample paths."""
    paths, curves = results["sample_paths"], list(results["curves"].groupby("curve"))
    charts = []
    for first in range(0, len(curves), len(PALETTE)):  # as many to a chart as there are colours
        charts += _curve_charts(curves[first : first + len(PALETTE)], ", continued" if first else "")
    charts.append(_default_probabilities(results))
    whose = f" of {results.currency}" if results.manifest["settings"]["model"]["type"] == "cross_currency" else ""
    charts.append(Chart(f"Short rate{whose}", "% a year", path_series(paths, "short_rate", 100, NAVY)))
    if paths["variance"].max() > paths["variance"].min():  # neither constant nor empty
        series, note = path_series(paths, "variance", 1e4, TEAL), "A variance of 1 is a volatility of 100 bp."
        charts.append(Chart("Variance of the short rate", "%² a year", series, note=note))
    return Section("Market and model", "Rates are continuously compounded, on ACT/365F.", charts=charts)


def _curve_charts(curves: Sequence[tuple[Hashable, pd.DataFrame]], suffix: str) -> list[Chart]:
    """The zero rates and the forward rates of some curves, each given by its name and its rows."""
    zeros, forwards = [], []
    for (name, curve), colour in zip(curves, PALETTE, strict=False):
        zeros.append(Series(str(name), curve["time"], 100 * curve["zero_rate"], colour))
        forwards.append(Series(str(name), curve["time"], 100 * curve["forward_rate"], colour, "steps"))
    note = "Taken on each grid date and pillar, and drawn level up to the next."
    return [
        Chart(f"Zero rates{suffix}", "% a year", zeros),
        Chart(f"One-day forward rates{suffix}", "% a year", forwards, note=note),
    ]


def _default_probabilities(results: Results) -> Chart:
    series = [
        Series(name, profile["time"], 100 * (1 - profile["survival"]), colour)
        for (name, profile), colour in zip(results.profiles.items(), PALETTE, strict=False)
    ]
    notes = [f"The {len(series)} counterparties with the largest CVA."] * (len(series) < len(results.ranking))
    notes += ["As the Basel III formula takes them."] * (results.manifest["settings"]["cva"]["formula"] == "basel3")
    return Chart("Default probabilities", "Cumulative probability, %", series, note=" ".join(notes))
