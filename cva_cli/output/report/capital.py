"""Regulatory capital: exposure at default by netting set, and CVA capital by approach, counterparty and risk class."""

from collections.abc import Iterator

from cva_cli.output.capital_words import APPROACHES, RISK_CLASSES, SPREAD_BUCKETS
from cva_cli.output.report.blocks import Headline, Section, Table
from cva_cli.output.report.cells import TABLE_ROWS, amount, amounts, excerpt, names, numbers, words
from cva_cli.output.report.results import Results, largest_first

_REGIMES = {"basel": "the Basel Framework", "eu": "the EU's Capital Requirements Regulation"}


def capital(results: Results) -> Section:
    """The section on capital, with whichever measures the folder holds."""
    builders = {"sa_ccr": _netting_sets, "capital_allocation": _counterparties, "sa_cva": _buckets}
    regime = (results.manifest["settings"].get("capital") or {}).get("regime", "basel")
    introduction = f"By the rules of {_REGIMES[regime]}."
    if "cva_capital" in results:
        introduction += " The approaches to CVA capital are alternatives, and do not add up."
    tables = [build(results) for table, build in builders.items() if table in results]
    return Section("Capital", introduction, list(_headlines(results)), tables=tables)


def _headlines(results: Results) -> Iterator[Headline]:
    if "sa_ccr" in results:
        sets = results["sa_ccr"]
        yield Headline("EAD by SA-CCR", amount(sets["ead"].sum()), "sum over netting sets")
        if sets["imm_ead"].notna().all():
            yield Headline("EAD by the internal model", amount(sets["imm_ead"].sum()), "1.4 x EEPE")
    for row in results["cva_capital"].to_dict("records") if "cva_capital" in results else ():
        yield Headline(APPROACHES[row["approach"]], amount(row["capital"]), f"capital; RWA {amount(row['rwa'])}")


def _netting_sets(results: Results) -> Table:
    every = results["sa_ccr"]
    rows = largest_first(every, "ead").head(TABLE_ROWS)
    basis = rows["margined"].map({True: "margined", False: "unmargined"}).mask(rows["capped"], "capped")
    columns = [
        names("Counterparty", rows["counterparty"]),
        names("Netting set", rows["netting_set"]),
        words("Basis", basis),
        amounts("Replacement cost", rows["replacement_cost"]),
        amounts("Add-on", rows["add_on"]),
        numbers("Multiplier", rows["multiplier"], ".3f"),
        amounts("EAD", rows["ead"], bars=True),
        *([amounts("Internal model", rows["imm_ead"])] if rows["imm_ead"].notna().all() else []),
    ]
    notes = [excerpt(len(rows), len(every), "sa_ccr")]
    notes += ["A capped set is margined, but its EAD is lower as if it were not."] * bool(rows["capped"].any())
    return Table("Exposure at default", columns, " ".join(filter(None, notes)))


def _counterparties(results: Results) -> Table:
    every = results["capital_allocation"].pivot_table("capital", "counterparty", "approach", aggfunc="sum")
    rows = largest_first(every.assign(largest=every.abs().max(axis=1)), "largest").head(TABLE_ROWS)
    shares = [amounts(label, rows[approach]) for approach, label in APPROACHES.items() if approach in rows]
    note = excerpt(len(rows), len(every), "capital_allocation") or "Each column adds up to its approach's capital."
    return Table("CVA capital by counterparty", [names("Counterparty", rows.index), *shares], note)


def _buckets(results: Results) -> Table:
    every = results["sa_cva"]
    rows = largest_first(every, "contribution").head(TABLE_ROWS).sort_index()
    columns = [
        words("Risk class", rows["risk_class"].map(RISK_CLASSES)),
        words("Bucket", (SPREAD_BUCKETS.get(bucket, bucket) for bucket in rows["bucket"])),
        amounts("The bucket alone", rows["bucket_capital"]),
        amounts("Contribution", rows["contribution"], bars=True),
    ]
    note = (
        f"The {len(rows)} largest of {len(every)} are shown; all are in sa_cva.csv." if len(rows) < len(every) else ""
    )
    return Table("SA-CVA by risk class and bucket", columns, note)
