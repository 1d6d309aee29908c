"""Whether our values of the trades agree with the user's own."""

from cva_cli.output.report.blocks import Headline, Section, Table
from cva_cli.output.report.cells import amount, amounts, excerpt, names, numbers
from cva_cli.output.report.results import Results, largest_first

_ROWS = 10


def reconciliation(results: Results) -> Section:
    """The section on the table `reconciliation`: the totals, and the largest differences."""
    every = results["reconciliation"]
    outside = every[~every["within_tolerance"]]
    ours, theirs = every["npv"].sum(), every["own_value"].sum()
    headlines = [
        Headline("Outside the tolerance", f"{len(outside):,}", f"of {len(every):,} compared", alert=len(outside) > 0),
        Headline("Value here", amount(ours), results.currency),
        Headline("Your own value", amount(theirs, like=ours), results.currency),
        Headline("Difference", amount(ours - theirs, like=ours, sign="+"), results.currency),
    ]
    listed = outside if len(outside) else every
    rows = largest_first(listed, "difference").head(_ROWS)
    columns = [
        names("Trade", rows["trade"]),
        names("Counterparty", rows["counterparty"]),
        amounts("Value here", rows["npv"]),
        amounts("Your own", rows["own_value"]),
        numbers("Difference", rows["difference"], "+z,.2f"),
        numbers("In bp of notional", rows["difference_bp"], "+z,.2f"),
        amounts("Tolerance", rows["tolerance"]),
    ]
    if rows["likely_cause"].notna().any():
        columns.append(names("Likely cause", rows["likely_cause"].str.replace("_", " ")))
    title = "Outside the tolerance, largest first" if len(outside) else "Largest differences"
    table = Table(title, columns, excerpt(len(rows), len(listed), "reconciliation"), list(~rows["within_tolerance"]))
    introduction = "Today's value of each trade against the one that came with it, as a test of how the book was read."
    return Section("Reconciliation", introduction, headlines, tables=[table])
