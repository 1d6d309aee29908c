"""The CVA's sensitivities: the whole book's by bucket, and each counterparty's in total."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from datetime import date

import numpy as np
import pandas as pd

from cva_cli.output.diff import FUNDING
from cva_cli.output.report.blocks import NAVY, Chart, Headline, Section, Series, Table, on_one_scale
from cva_cli.output.report.cells import TABLE_ROWS, amount, changes, excerpt, names
from cva_cli.output.report.results import Results, largest_first
from cva_cli.output.risk_totals import EVERY_NAME, risk_totals

_BUMPS = {
    "rate": "Rates +1 bp",
    "fx": "Foreign currencies +1%",
    "credit_spread": "Credit spreads +1 bp",
    "volatility": "Volatility +1 bp",
    "fx_volatility": "FX volatility +1 bp",
    "recovery": "Recovery +1%",
}
_MOST_CHARTS, _MOST_BARS = 12, 30
_DAYS = {"D": 1, "BD": 1.4, "W": 7, "M": 365.25 / 12, "Y": 365.25}  # only to put buckets in order


def sensitivities(results: Results) -> Section:
    """The section on sensitivities: totals, a chart by pillar for each risk, and a table by counterparty."""
    totals = pd.DataFrame.from_dict(risk_totals(results["sensitivities"].to_dict("records")), orient="index")
    bumps = {risk: label for risk, label in _BUMPS.items() if risk in totals}
    headlines = [
        Headline(label, amount(totals[risk].sum(), sign="+"), "change in CVA") for risk, label in bumps.items()
    ]
    rows = largest_first(totals.assign(largest=totals.abs().max(axis=1)), "largest").head(TABLE_ROWS)
    columns = [names("Counterparty", rows.index), *(changes(label, rows[risk]) for risk, label in bumps.items())]
    table = Table("By counterparty, parallel bumps", columns, excerpt(len(rows), len(totals), "sensitivities"))
    introduction = "The change in CVA for each bump. Headlines and charts add up all the counterparties."
    introduction += " The charts of one risk share a scale."
    charts = [*_currency_chart(results), *_bucket_charts(results)]
    if len(charts) > _MOST_CHARTS:
        introduction += f" Of {len(charts)} charts, the {_MOST_CHARTS} with the largest bars are shown."
        largest = sorted(charts, key=lambda chart: -np.abs(chart.series[0].y).max())[:_MOST_CHARTS]
        charts = [chart for chart in charts if chart in largest]
    return Section("Sensitivities", introduction, headlines, charts, [table, *_funding_risks(results)])


def _funding_risks(results: Results) -> Iterator[Table]:
    """The whole book's change in each funding figure, for each risk."""
    every, bumps = results["sensitivities"], _BUMPS | {"funding_spread": "Funding spreads +1 bp"}
    totals = {}
    for name in (name for name in FUNDING if f"{name}_change" in every and every[f"{name}_change"].any()):
        rows = every.assign(cva_change=every[f"{name}_change"]).to_dict("records")
        totals[name] = pd.DataFrame.from_dict(risk_totals(rows), orient="index").sum()
    if totals:
        risks = [risk for risk in bumps if risk in set(every["risk"])]
        columns = [changes(f"Change in {name.upper()}", own[risks]) for name, own in totals.items()]
        yield Table("Funding adjustments, all counterparties", [names("Bump", map(bumps.get, risks)), *columns])


def _bar_chart(title: str, sums: "pd.Series[float]", x_label: str, currency: str) -> Chart:
    bars = Series("", range(len(sums)), sums, NAVY, "bars")
    return Chart(title, currency, [bars], money=True, x_label=x_label, categories=list(sums.index))


def _currency_chart(results: Results) -> Iterator[Chart]:
    """A bar for each foreign currency's price, if there are several."""
    every = results["sensitivities"]
    rows = every[(every["risk"] == "fx") & (every["name"] != EVERY_NAME)]
    sums = rows.drop_duplicates(["counterparty", "name"]).groupby("name")["cva_change"].sum()
    if len(sums) > 1:
        yield _bar_chart(f"Each currency +1% against {results.currency}", sums, "Currency", results.currency)


def _bucket_charts(results: Results) -> Iterator[Chart]:
    """A bar chart by pillar for each curve or volatility that has several, and one for all credit spreads."""
    every, today = results["sensitivities"], date.fromisoformat(results.manifest["valuation_date"])
    buckets = every[~every["total"]]
    titles = buckets["risk"].map(_BUMPS).mask(buckets["risk"] == "rate", buckets["name"] + " zero rates +1 bp")
    if results.manifest["settings"]["model"]["type"] == "cross_currency":  # a volatility's name then tells whose it is
        titles = titles.mask(buckets["risk"].str.endswith("volatility"), buckets["name"] + " volatility +1 bp")
    titles = titles.mask(buckets["risk"] == "rate_quote", buckets["name"] + " quotes +1 bp")
    titles = titles.mask(buckets["risk"] == "volatility_quote", buckets["name"] + " volatility quotes +1 bp")
    by_risk: dict[str, list[Chart]] = defaultdict(list)
    for name, rows in buckets.groupby(titles, sort=False):
        title, risk = str(name), rows["risk"].iloc[0]
        sums = rows.groupby("bucket", sort=False)["cva_change"].sum()
        labels = list(sums.index)
        if title == _BUMPS["credit_spread"]:  # each counterparty has its own pillars
            labels.sort(key=lambda label: _days(label, today))
        if len(labels) > _MOST_BARS:  # a matrix of swaption quotes, most of which a book hardly feels
            labels = [label for label in labels if label in sums.abs().nlargest(_MOST_BARS).index]
            title = f"{title}: the {_MOST_BARS} largest of {len(sums):,}"
        if len(labels) > 1 and sums.any():
            x_label = "Quote" if risk.endswith("quote") else "Pillar"
            by_risk[risk].append(_bar_chart(title, sums[labels], x_label, results.currency))
    for charts in by_risk.values():
        yield from on_one_scale(charts)


def _days(label: str, today: date) -> float:
    """About how many days away a pillar is, to sort by."""
    if parts := re.findall(r"(\d+)(BD|[DWMY])", label):
        return sum(int(count) * _DAYS[unit] for count, unit in parts)
    return (date.fromisoformat(label) - today).days if re.fullmatch(r"\d{4}-\d\d-\d\d", label) else math.inf
