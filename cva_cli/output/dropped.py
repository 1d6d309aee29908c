"""The warning for a command whose --counterparty leaves out results that its output folder holds."""

from collections.abc import Collection, Sequence
from pathlib import Path

from cva_cli.base.errors import InputError, counted, first_few
from cva_cli.output.folder import read_tables
from cva_cli.output.manifest import Manifest

_BY_COUNTERPARTY = "cva", "sensitivities", "stress", "cashflows"  # for each command, a table that names all of them


def dropped_results(folder: Path, before: Manifest | None, command: str, selected: Collection[str]) -> str | None:
    """What goes when `command` replaces its earlier tables with those of the `selected` counterparties, if anything."""
    if not selected or not before or command not in before["commands"]:
        return None
    wanted = [name for name in (*_BY_COUNTERPARTY, "limits") if name in before["commands"][command]["tables"]]
    try:
        tables = read_tables(folder, before, wanted)
    except InputError:  # a damaged folder has nothing sound to lose
        return None
    held = {name for table in tables.values() for name in table["counterparty"].to_pylist()}
    if not (dropped := sorted(held.difference(selected))):
        return None
    message = (
        f"With --counterparty, this replaces the results of cva {command} as of {before['valuation_date']} "
        f"in {folder}, and drops those of {_listed(dropped, 'other counterparty', 'other counterparties')}."
    )
    limits = tables["limits"].to_pylist() if "limits" in tables else []
    if breached := [row["counterparty"] for row in limits if row["breached"] and row["counterparty"] not in selected]:
        message += f" With them goes the record of {_listed(breached, 'limit breach', 'limit breaches')}."
    return f"{message} Run the whole book to get them back, and give a selection an --out of its own."


def _listed(names: Sequence[str], one: str, many: str) -> str:
    return f"{counted(len(names), one, many)} ({first_few(names)})"
