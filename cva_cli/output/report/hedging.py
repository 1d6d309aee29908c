"""What would flatten the CVA's risk, and what a default today would cost."""

import pandas as pd

from cva_cli.output.report.blocks import Section, Table
from cva_cli.output.report.cells import TABLE_ROWS, amounts, changes, dates, excerpt, names, numbers, words
from cva_cli.output.report.results import Results, largest_first


def hedges(results: Results) -> Section:
    """The section on the table `hedges`. CDS have a table of their own, as a large book has thousands."""
    every = results["hedges"]
    credit = every["instrument"] == "cds"
    parts = ("Rates and FX", "Curve or currency", every[~credit]), ("Credit", "Counterparty", every[credit])
    introduction = (
        "The trades in the quoted instruments that offset the CVA's risk to each quote, the largest risk first."
    )
    return Section("Hedges", introduction, tables=[_hedge_table(*part) for part in parts if len(part[2])])


def _hedge_table(title: str, heading: str, every: pd.DataFrame) -> Table:
    rows = largest_first(every, "cva_change").head(TABLE_ROWS)
    columns = [
        words(
            "Instrument",
            rows["instrument"]
            .str.replace("_", " ")
            .str.replace(r"^(cds|fx|fra)\b", lambda word: word[0].upper(), regex=True),
        ),
        names(heading, rows["name"]),
        words("Quote", rows["bucket"]),
        words("Side", rows["side"].str.replace("_", " ")),
        words("Currency", rows["currency"]),
        amounts("Notional", rows["notional"]),
        dates("Maturity", rows["end"]),
        changes("CVA for its bump", rows["cva_change"], bars=True),
    ]
    return Table(title, columns, excerpt(len(rows), len(every), "hedges"))


def jump_to_default(results: Results) -> Section:
    """The section on the loss from each counterparty's default today."""
    every = results["jump_to_default"]
    rows = every.sort_values("jump_to_default", ascending=False, kind="stable").head(TABLE_ROWS)
    columns = [
        names("Counterparty", rows["counterparty"]),
        amounts("Owed to us", rows["exposure"]),
        numbers("Recovery", rows["recovery"], ".0%"),
        amounts("CVA", rows["cva"]),
        changes("Loss beyond CVA", rows["jump_to_default"], bars=True),
    ]
    introduction = (
        "The loss if a counterparty defaulted today, after collateral and less the CVA that is already taken."
    )
    return Section(
        "Jump to default", introduction, tables=[Table("", columns, excerpt(len(rows), len(every), "jump_to_default"))]
    )
