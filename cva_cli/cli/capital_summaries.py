"""The short tables that `cva capital` shows on a terminal."""

from cva_cli.cli.terminal_tables import Row, Summary, largest_first, total_row
from cva_cli.output.capital_words import APPROACHES


def exposure_summary(rows: list[Row]) -> Summary:
    """Of the table `sa_ccr`."""
    amounts = {"ead": "EAD"} | ({"imm_ead": "Internal model"} if rows[0]["imm_ead"] is not None else {})
    columns = {"counterparty": "Counterparty", "netting_set": "Netting set", "replacement_cost": "Replacement cost"}
    columns |= {"add_on": "Add-on", "multiplier": "Multiplier"} | amounts
    return Summary(
        title=f"Exposure at default by SA-CCR in {rows[0]['currency']} as of {rows[0]['valuation_date']}",
        columns=columns,
        rows=largest_first(rows, "ead"),
        total=total_row(rows, *amounts) if len(rows) > 1 else None,
        formats={"multiplier": "{:.3f}".format},
    )


def capital_summary(rows: list[Row]) -> Summary:
    """Of the table `cva_capital`."""
    columns = {"approach": "Approach", "capital": "Capital", "rwa": "Risk-weighted assets"}
    columns |= {"capital_se": "Std error of capital"} if any(row["capital_se"] for row in rows) else {}
    title = f"CVA capital in {rows[0]['currency']}, regime {rows[0]['regime']}"
    return Summary(title, columns, rows, formats={"approach": APPROACHES.__getitem__})
