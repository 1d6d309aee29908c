"""What it costs to fund the book's exposure and its initial margin."""

from collections.abc import Iterator

from cva_cli.output.diff import FUNDING
from cva_cli.output.report.blocks import NAVY, ORANGE, Chart, Headline, Section, Series, Table
from cva_cli.output.report.cells import TABLE_ROWS, amount, amounts, changes, excerpt, names
from cva_cli.output.report.results import Results, largest_first

_MEANINGS = {
    "fca": "cost of funding what we are owed",
    "fba": "benefit of funding from what we owe",
    "mva": "cost of funding our initial margin",
}


def funding_headlines(results: Results) -> Iterator[Headline]:
    """The sums over the counterparties, for the summary."""
    totals = results["cva"]
    for name in FUNDING:
        if name in totals and (name != "mva" or totals[name].any()):
            yield Headline(name.upper(), amount(totals[name].sum()), _MEANINGS[name])


def funding(results: Results) -> Section | None:
    """The section on funding and initial margin, if the run has either."""
    book, funded = results["portfolio_exposure"], "portfolio_funding" in results
    posts = "expected_initial_margin" in book and bool(book["expected_initial_margin"].any())
    if not (funded or posts):
        return None
    title = "Funding and initial margin" if funded and posts else "Funding" if funded else "Initial margin"
    introduction = (
        "Each counterparty's figures stand alone, and the summary adds them up. For the whole book, what one owes us "
        "funds what we owe another, so its netted FCA and FBA are as a rule smaller."
    )
    return Section(
        title,
        introduction if funded else "",
        [*(_netted(results) if funded else ()), *(_margins(results) if posts else ())],
        [_margin_chart(results)] if posts else [],
        [_by_counterparty(results)] if funded else [],
    )


def _netted(results: Results) -> Iterator[Headline]:
    totals = results["portfolio_funding"].iloc[0]
    for name in "fca", "fba":
        note = f"{amount(totals[f'{name}_without_netting'])} without that netting"
        yield Headline(f"{name.upper()}, netted over the book", amount(totals[name]), note)


def _margins(results: Results) -> Iterator[Headline]:
    book = results["portfolio_exposure"]
    posted = book["expected_initial_margin"]
    yield Headline("Initial margin posted", amount(posted.iloc[0]), f"on {book['date'].iloc[0]:%Y-%m-%d}")
    yield Headline("Its expected peak", amount(posted.max()), f"on {book['date'].iloc[int(posted.argmax())]:%Y-%m-%d}")


def _margin_chart(results: Results) -> Chart:
    book = results["portfolio_exposure"]
    series = [Series("Expected", book["time"], book["expected_initial_margin"], NAVY)]
    for column in [name for name in book.columns if name.startswith("initial_margin_")][:1]:
        level = column.removeprefix("initial_margin_").replace("_", ".")
        series.append(Series(f"{level}% quantile", book["time"], book[column], ORANGE))
    return Chart("Initial margin that we post", results.currency, series, money=True, wide=True)


def _by_counterparty(results: Results) -> Table:
    every = results["cva"]
    every = every.assign(net=every["fca"] - every["fba"] + every["mva"], gross=every[list(FUNDING)].sum(axis=1))
    rows = largest_first(every, "gross").head(TABLE_ROWS)
    shown = [name for name in FUNDING if name != "mva" or every[name].any()]
    columns = [
        names("Counterparty", rows["counterparty"]),
        *(amounts(name.upper(), rows[name], like=rows["gross"].max()) for name in shown),
        changes("Net cost", rows["net"], bars=True, like=rows["gross"].max()),
        amounts("CVA", rows["cva"]),
    ]
    return Table("By counterparty", columns, excerpt(len(rows), len(every), "cva"))
