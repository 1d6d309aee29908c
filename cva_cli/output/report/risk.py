"""The CVA's sensitivities: the whole book's by bucket, and each counterparty's in total."""

import math
import re
from collections.abc import Iterator
from datetime import date

from cva_cli.output.report.blocks import NAVY, Chart, Headline, Section, Series, Table
from cva_cli.output.report.cells import TABLE_ROWS, amount, changes, excerpt, names
from cva_cli.output.report.results import Results, largest_first

_BUMPS = {
    "rate": "Rates +1 bp",
    "credit_spread": "Credit spreads +1 bp",
    "volatility": "Volatility +1 bp",
    "recovery": "Recovery +1%",
}
_DAYS = {"D": 1, "BD": 1.4, "W": 7, "M": 365.25 / 12, "Y": 365.25}  # only to put buckets in order


def sensitivities(results: Results) -> Section:
    """The section on sensitivities: totals, a chart by pillar for each risk, and a table by counterparty."""
    every = results["sensitivities"]
    whole = every[every["total"] | (every["risk"] == "recovery")]
    # Where there are several curves, the last total moves them all at once.
    whole = whole.drop_duplicates(["counterparty", "risk"], keep="last")
    totals = whole.pivot(index="counterparty", columns="risk", values="cva_change")
    headlines = [
        Headline(label, amount(totals[risk].sum(), sign="+"), "change in CVA") for risk, label in _BUMPS.items()
    ]
    rows = largest_first(totals.assign(largest=totals.abs().max(axis=1)), "largest").head(TABLE_ROWS)
    columns = [names("Counterparty", rows.index), *(changes(label, rows[risk]) for risk, label in _BUMPS.items())]
    table = Table("By counterparty, parallel bumps", columns, excerpt(len(rows), len(totals), "sensitivities"))
    introduction = "The change in CVA for each bump. Headlines and charts add up all the counterparties."
    return Section("Sensitivities", introduction, headlines, list(_bucket_charts(results)), [table])


def _bucket_charts(results: Results) -> Iterator[Chart]:
    """A bar chart by pillar for each curve or risk that has several pillars."""
    every, today = results["sensitivities"], date.fromisoformat(results.manifest["valuation_date"])
    buckets = every[~every["total"]]
    titles = buckets["risk"].map(_BUMPS).mask(buckets["risk"] == "rate", buckets["name"] + " zero rates +1 bp")
    for title, rows in buckets.groupby(titles, sort=False):
        sums = rows.groupby("bucket", sort=False)["cva_change"].sum()
        labels = list(sums.index)
        if title == _BUMPS["credit_spread"]:  # each counterparty has its own pillars
            labels.sort(key=lambda label: _days(label, today))
        if len(labels) > 1 and sums.any():
            bars = Series("", range(len(labels)), sums[labels], NAVY, "bars")
            yield Chart(str(title), results.currency, [bars], money=True, x_label="Pillar", categories=labels)


def _days(label: str, today: date) -> float:
    """About how many days away a pillar is, to sort by."""
    if tenor := re.fullmatch(r"(\d+)(BD|[DWMY])", label):
        return int(tenor[1]) * _DAYS[tenor[2]]
    return (date.fromisoformat(label) - today).days if re.fullmatch(r"\d{4}-\d\d-\d\d", label) else math.inf
