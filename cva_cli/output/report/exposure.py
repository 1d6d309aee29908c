"""The charts of exposure, value and CVA through time."""

import numpy as np
import pandas as pd

from cva_cli.base.arrays import DAYS_PER_YEAR
from cva_cli.output.report.blocks import (
    GREY,
    NAVY,
    ORANGE,
    PALETTE,
    PURPLE,
    RED,
    TEAL,
    Chart,
    Section,
    Series,
    on_one_scale,
)
from cva_cli.output.report.cells import amount
from cva_cli.output.report.results import Results, pfe_levels

_PFE_COLOURS = ORANGE, "#8a3b00", "#eeb06b", "#b59a1c", "#e58fb5", "#58a6d8"
_FAN = ("01", "99", "#dfe9f3"), ("05", "95", "#bcd2e6"), ("25", "75", "#8fb4d6")
_LEAST_UTILISATION = 0.25  # a limit further off would flatten the chart
_VISIBLY_ABOVE = 1.01


def _profile_series(profile: pd.DataFrame, suffix: str = "") -> list[Series]:
    """The lines of PFE, EE and ENE, from the columns whose names end in `suffix`."""
    time = profile["time"]
    return [
        *(
            Series(label, time, profile[column + suffix], _PFE_COLOURS[position % len(_PFE_COLOURS)])
            for position, (column, label) in enumerate(pfe_levels(profile).items())
        ),
        Series("EE", time, profile["ee" + suffix], NAVY),
        Series("ENE (below zero)", time, -profile["ene" + suffix], TEAL),
    ]


def book_exposure(results: Results) -> Section:
    """The section on the whole book's exposure and value through time."""
    book, currency = results["portfolio_exposure"], results.currency
    title = "Whole book, after collateral" if results.margined else "Whole book"
    charts = [Chart(title, currency, _profile_series(book), money=True, wide=not results.margined)]
    if results.margined:
        held = Series("Expected collateral held", book["time"], book["expected_collateral"], PURPLE, "dashed")
        series = [*_profile_series(book, "_uncollateralised"), held]
        charts.append(Chart("Whole book, without collateral", currency, series, money=True))
    introduction = (
        "EE is the mean of what we are owed after netting and collateral, PFE is a quantile of it, and ENE is the mean "
        "of what we owe. None is discounted." + ("" if results.margined else " No netting set has collateral.")
    )
    return Section("Exposure", introduction, charts=[*on_one_scale(charts), _fan(results)])


def _fan(results: Results) -> Chart:
    """Quantiles of the book's value as nested bands, with a few paths on top."""
    fan = results["value_distribution"]
    time = fan["time"]
    series = [
        Series(f"{int(low)}% to {high}%", time, fan[f"quantile_{high}"], colour, "band", base=fan[f"quantile_{low}"])
        for low, high, colour in _FAN
    ]
    series += path_series(results["sample_paths"], "book_value", 1, "#52606d")
    series += [Series("Median", time, fan["quantile_50"], NAVY), Series("Mean", time, fan["mean"], ORANGE, "dashed")]
    note = "Before collateral. Unlike exposure, it lets one netting set offset another."
    return Chart("Distribution of the book's value", results.currency, series, money=True, wide=True, note=note)


def path_series(paths: pd.DataFrame, column: str, multiple: float, colour: str) -> list[Series]:
    """One faint line for each sample path of a column, which is scaled by `multiple`."""
    groups = paths.groupby("path")
    return [
        Series(
            "" if position else f"{len(groups)} sample paths", path["time"], multiple * path[column], colour, "faint"
        )
        for position, (_, path) in enumerate(groups)
    ]


def counterparty_exposure(results: Results) -> Section:
    """The section with an exposure chart for each of the largest counterparties, or for those that were chosen."""
    charts = [counterparty_chart(results, name) for name in results.chosen or results.profiles]
    count = len(results.ranking)
    which = "that were chosen" if results.chosen else "with the largest CVA"
    introduction = f"The {len(charts)} of {count:,} {which}. " * (len(charts) < count)
    introduction += "The charts share one scale." * (len(charts) > 1)
    return Section("Exposure by counterparty", introduction.strip(), charts=on_one_scale(charts))


def counterparty_chart(results: Results, name: str) -> Chart:
    """One counterparty's exposure up to its last trade's end, with its limit if that is near."""
    profile = results.profile(name)
    last_live = np.flatnonzero(profile[["ee", "ene", "ee_uncollateralised"]].any(axis=1)).max(initial=-2)
    profile = profile.head(last_live + 2 or len(profile))  # the grid goes on to the end of the whole book
    time, series = profile["time"], _profile_series(profile)
    if name in results.margined:
        series.append(Series("EE without collateral", time, profile["ee_uncollateralised"], GREY, "dashed"))
    if name in results.linked:
        series.append(Series("EE given default", time, profile["ee_given_default"], PURPLE, "dashed"))
    if name in results.limits.index:
        series += _limit_series(results, name, float(time.max()))
    return Chart(name, results.currency, series, money=True, note=_hidden_peaks(results, name))


def _limit_series(results: Results, name: str, end: float) -> list[Series]:
    """A limit as steps up to `end` years, with the peak under each step. Nothing if it is far off."""
    limit = results.limits.loc[[name]].iloc[0]
    if not (limit["breached"] or limit["utilisation"] >= _LEAST_UTILISATION):
        return []
    today, bands = limit["valuation_date"], results.limits.loc[[name]].assign(first_date=limit["valuation_date"])
    if "limit_bands" in results and (own := results["limit_bands"]["counterparty"] == name).any():
        bands = results["limit_bands"][own]
    starts, peaks = (
        (bands[column] - today).dt.days.to_numpy() / DAYS_PER_YEAR for column in ("first_date", "peak_date")
    )
    exposed = bands["peak_pfe"].to_numpy() > 0
    end = max(end, peaks[exposed].max(initial=0))
    drawn, level = starts <= end, f"{100 * limit['level']:.10g}%"
    edges = np.repeat([*starts[drawn], end], 2)[1:-1]
    series = [Series(f"Limit on PFE {level}", edges, np.repeat(bands["limit"].to_numpy()[drawn], 2), RED, "dashed")]
    if exposed.any() and (results.daily or f"PFE {level}" not in pfe_levels(results.profile(name)).values()):
        label = "Peak in each band" if len(bands) > 1 else "Its peak on any day" if results.daily else "Its peak"
        series.append(Series(label, peaks[exposed], bands["peak_pfe"].to_numpy()[exposed], RED, "dots"))
    return series


def _hidden_peaks(results: Results, name: str) -> str:
    """A note on the peaks of PFE that lie between the grid's dates, visibly above the lines."""
    profile, totals = results.profile(name), results.ranking.set_index("counterparty").loc[name].to_dict()
    peaks = [
        f"{label} reaches {amount(totals[f'peak_{column}'])}"
        for column, label in pfe_levels(profile).items()
        if totals[f"peak_{column}"] > _VISIBLY_ABOVE * profile[column].max()
    ]
    return f"Between the dates that are drawn, {' and '.join(peaks)}." if peaks else ""


def cva_over_time(results: Results) -> Section:
    """The section that splits today's CVA by the date of default."""
    exposure, currency = results["counterparty_exposure"], results.currency
    by_time = exposure.groupby("time")["cva_contribution"].sum()
    series, base = [], np.zeros(len(by_time))
    for (name, profile), colour in zip(results.profiles.items(), PALETTE, strict=False):
        top = base + profile["cva_contribution"].to_numpy().cumsum()
        series.append(Series(name, by_time.index, top, colour, "band", base=base))
        base = top
    if others := len(results.ranking) - len(series):
        series.append(Series(f"The other {others:,}", by_time.index, by_time.cumsum(), "#cbd2d9", "band", base=base))
    by_year = exposure.groupby(exposure["date"].dt.year)["cva_contribution"].sum()
    years = range(by_year.index[0], by_year.index[-1] + 1)
    bars = Series("", range(len(years)), by_year.reindex(years, fill_value=0.0), NAVY, "bars")
    charts = [
        Chart("Cumulative CVA, stacked by counterparty", currency, series, money=True),
        Chart("CVA by year", currency, [bars], money=True, x_label="Calendar year", categories=list(map(str, years))),
    ]
    return Section("CVA over time", "Today's CVA, split by the date of the exposure that causes it.", charts=charts)
