"""The charts of what goes into the simulation: curves, default probabilities and the model's paths."""

from itertools import cycle

from cva_cli.output.report.blocks import NAVY, PALETTE, TEAL, Chart, Section, Series
from cva_cli.output.report.exposure import path_series
from cva_cli.output.report.results import Results


def market(results: Results) -> Section:
    curves = list(zip(results["curves"].groupby("curve"), cycle(PALETTE)))
    charts = [
        Chart(
            title, "% a year", [Series(str(name), c["time"], 100 * c[column], colour) for (name, c), colour in curves]
        )
        for title, column in (("Zero rates", "zero_rate"), ("One-day forward rates", "forward_rate"))
    ]
    if "cva" in results:
        charts.append(_default_probabilities(results))
    if "sample_paths" in results:
        paths = results["sample_paths"]
        charts.append(Chart("Short rate", "% a year", path_series(paths, "short_rate", 100, NAVY)))
        if paths["variance"].notna().any():
            series = path_series(paths, "variance", 1e4, TEAL)
            random = paths.groupby("time")["variance"].nunique().max() > 1
            note = "A variance of 1 is a volatility of 100 bp." + ("" if random else " It is the same on every path.")
            charts.append(Chart("Variance of the short rate", "%² a year", series, note=note))
    return Section("Market and model", "Rates are continuously compounded, on ACT/365F.", charts=charts)


def _default_probabilities(results: Results) -> Chart:
    series = [
        Series(name, profile["time"], 100 * (1 - profile["survival"]), colour)
        for (name, profile), colour in zip(results.profiles.items(), PALETTE, strict=False)
    ]
    notes = [f"The {len(series)} counterparties with the largest CVA."] * (len(series) < len(results.ranking))
    notes += ["As the Basel III formula takes them."] * (results.manifest["settings"]["cva"]["formula"] == "basel3")
    return Chart("Default probabilities", "Cumulative probability, %", series, note=" ".join(notes))
