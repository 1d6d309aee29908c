"""The headline figures, and the tables by counterparty and by trade."""

from collections.abc import Iterator

from cva_cli.base.errors import counted
from cva_cli.output.diff import flat_settings
from cva_cli.output.report import cells
from cva_cli.output.report.blocks import Headline, Section, Table
from cva_cli.output.report.cells import TABLE_ROWS, amount, amounts, changes, excerpt, names, numbers, ratio
from cva_cli.output.report.funding import funding_headlines
from cva_cli.output.report.results import LEVELS_IN_TABLES, Results, largest_first, pfe_levels


def summary(results: Results) -> Section:
    """The opening section: the book's totals, and the counterparties with the largest CVA."""
    ranking = results.ranking
    table = _ranking_table(results, "Counterparties by CVA", 0, TABLE_ROWS)
    sizes = [
        counted(ranking["trades"].sum(), "trade"),
        counted(len(results["netting_sets"]), "netting set"),
        counted(len(ranking), "counterparty", "counterparties"),
    ]
    introduction = "{} in {} with {}. A positive value is owed to us.".format(*sizes)
    return Section("Summary", introduction, list(_headlines(results)), tables=[table])


def _headlines(results: Results) -> Iterator[Headline]:
    """The book's totals, leaving out those that the run has no use for."""
    totals = results.ranking.sum(numeric_only=True)
    # Counterparties share their paths, so the sum of their errors is a bound on the error of the sum.
    yield Headline("CVA", amount(totals["cva"]), f"standard error at most {amount(totals['cva_se'])}")
    if totals["dva"]:
        yield Headline("DVA", amount(totals["dva"]), "from our own default")
        yield Headline("Bilateral CVA", amount(totals["bilateral_cva"]), "only the first default counts")
    yield from funding_headlines(results)
    if results.margined:
        yield _alternative("CVA without collateral", totals["cva_uncollateralised"], totals["cva"])
    if "cva_without_netting" in totals:
        yield _alternative("CVA without netting", totals["cva_without_netting"], totals["cva"])
    if results.linked:
        yield _alternative("CVA without wrong-way risk", totals["cva_independent"], totals["cva"])
    yield Headline("Value of the book", amount(totals["npv"]), "before CVA and collateral")
    yield from _peaks(results)


def _peaks(results: Results) -> Iterator[Headline]:
    """The whole book's peaks, which are known on the grid's dates, and under `daily` the highest on any day."""
    book, ranking = results["portfolio_exposure"], results.ranking
    levels, where = pfe_levels(book), "grid date " if results.daily else ""
    for column, label in ({"ee": "EE"} | ({} if results.daily and len(ranking) == 1 else levels)).items():
        peak = book.iloc[int(book[column].argmax())]
        yield Headline(f"Peak {label}", amount(peak[column]), f"whole book, on {where}{peak['date']:%Y-%m-%d}")
    for column, label in levels.items() if results.daily else ():
        top = ranking.iloc[int(ranking[f"peak_{column}"].argmax())]
        yield Headline(f"Largest peak {label}", amount(top[f"peak_{column}"]), f"{top['counterparty']}, on any day")


def _alternative(label: str, figure: float, cva: float) -> Headline:
    """What the CVA would be on other terms, and how far that is from the real one."""
    difference = amount(abs(figure - cva), max(figure, cva))
    return Headline(label, amount(figure), f"{difference} {'less' if figure < cva else 'more'} than the CVA")


def _ranking_table(results: Results, title: str, first: int, end: int) -> Table:
    """The counterparties ranked from `first` up to `end` by CVA, counting from 0."""
    ranking = results.ranking
    rows = ranking.iloc[first:end]
    columns = [
        cells.counts("#", range(first + 1, first + len(rows) + 1)),
        names("Counterparty", rows["counterparty"]),
        amounts("CVA", rows["cva"], bars=not first),
        numbers("Share", ratio(rows["cva"], ranking["cva"].sum()), ".1%" if len(ranking) < 100 else ".2%"),
        amounts("Standard error", rows["cva_se"]),
    ]
    if ranking["dva"].any():
        columns.append(amounts("DVA", rows["dva"]))
    columns += [cells.counts("Trades", rows["trades"]), amounts("Value", rows["npv"]), amounts("EEPE", rows["eepe"])]
    levels = list(pfe_levels(rows, "peak_").items())[:LEVELS_IN_TABLES]
    columns += [amounts(f"Peak {label}", rows[f"peak_{column}"]) for column, label in levels]
    if "proxy" in rows and rows["spread_scale"].notna().any():
        scales = (f" x {scale:g}" if scale != 1 else "" for scale in rows["spread_scale"])
        proxies = (name + scale if name else None for name, scale in zip(rows["proxy"].fillna(""), scales, strict=True))
        columns.append(names("Credit proxy", proxies))
    if not first and len(ranking) > end:
        return Table(title, columns, "The ranking goes on under Other counterparties, at the end.")
    return Table(title, columns, excerpt(end, len(ranking), "cva"))


def other_counterparties(results: Results) -> Section | None:
    """The rest of the ranking, if the summary could not hold it all."""
    if len(results.ranking) <= TABLE_ROWS:
        return None
    return Section("Other counterparties", tables=[_ranking_table(results, "", TABLE_ROWS, cells.MOST_LISTED)])


def wrong_way(results: Results) -> Section | None:
    """The section that sets CVA with wrong-way risk beside CVA without it, if any counterparty has it."""
    linked, ranking = results.linked, results.ranking
    every = ranking[ranking["counterparty"].isin(linked)]
    if every.empty:
        return None
    rows = largest_first(every.assign(change=every["cva"] - every["cva_independent"]), "change").head(TABLE_ROWS)
    models = (flat_settings(linked[name]) for name in rows["counterparty"])
    columns = [
        names("Counterparty", rows["counterparty"]),
        names("Model", (", ".join(f"{key} {value}" for key, value in model).removeprefix("type ") for model in models)),
        amounts("Independent CVA", rows["cva_independent"]),
        amounts("CVA", rows["cva"]),
        changes("Change", rows["change"], bars=True),
        numbers("Ratio", ratio(rows["cva"], rows["cva_independent"]), ".2f"),
    ]
    introduction = "These counterparties' default depends on the exposure. Their CVA includes that throughout."
    return Section("Wrong-way risk", introduction, tables=[Table("", columns, excerpt(len(rows), len(every), "cva"))])


def trades(results: Results) -> Section:
    """The section on the trades that contribute most to CVA."""
    every = results["trades"]
    rows = largest_first(every, "cva_contribution").head(TABLE_ROWS)
    several_currencies = "currency" in every and (every["currency"] != results.currency).any()
    columns = [
        names("Trade", rows["trade"]),
        names("Counterparty", rows["counterparty"]),
        names("Netting set", rows["netting_set"]),
        cells.words("Type", rows["type"]),
        *([cells.words("Side", rows["side"])] if "side" in rows else []),
        *([cells.words("Currency", rows["currency"])] if several_currencies else []),
        *([amounts("Notional", rows["notional"]), cells.dates("Maturity", rows["end"])] if "end" in rows else []),
        numbers("Rate or strike", rows["fixed_rate"], "z.3%"),
        amounts("Value", rows["npv"]),
        amounts("CVA contribution", rows["cva_contribution"], bars=True),
    ]
    introduction = (
        "By the size of their contribution. Contributions add up to their netting set's CVA, "
        "and a negative one offsets the rest of its set."
        + (
            f" A notional is in its trade's currency, and the other amounts are in {results.currency}."
            if several_currencies
            else ""
        )
    )
    return Section(
        "Largest trades", introduction, tables=[Table("", columns, excerpt(len(rows), len(every), "trades"))]
    )
