"""A folder's tables as frames, with the facts that several sections share."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import pandas as pd
import pyarrow as pa

from cva_cli.output.manifest import Manifest

_CHARTED_COUNTERPARTIES = 6
LEVELS_IN_TABLES = 2  # of PFE: no more columns fit on paper


class Results:
    """The tables of an output folder, each turned into a pandas frame when it is first asked for."""

    def __init__(self, manifest: Manifest, tables: dict[str, pa.Table], chosen: Sequence[str] = ()) -> None:
        """`chosen` are the counterparties that the user wants charted."""
        self.manifest, self._tables, self.chosen = manifest, tables, list(dict.fromkeys(chosen))
        self._frames: dict[str, pd.DataFrame] = {}

    def __contains__(self, table: str) -> bool:
        """Whether the folder has the table, with something in it."""
        return table in self._tables and self._tables[table].num_rows > 0

    def __getitem__(self, table: str) -> pd.DataFrame:
        if table not in self._frames:
            self._frames[table] = self._tables[table].to_pandas(date_as_object=False)
        return self._frames[table]

    @cached_property
    def currency(self) -> str:
        """The currency of the results, which only some tables and run files name."""
        named = self.manifest["settings"].get("currency") or "book currency"
        tables = "cva", "diff", "sa_ccr", "cva_capital", "explain_counterparties"
        return next((self[table]["currency"].iloc[0] for table in tables if table in self), named)

    @property
    def daily(self) -> bool:
        """Whether the peaks in `cva` and `limits` are those of any day, and so can lie between the grid's dates."""
        return bool(self.manifest["settings"]["cva"]["formula"] == "daily")

    @cached_property
    def ranking(self) -> pd.DataFrame:
        """The table `cva`, largest CVA first."""
        return largest_first(self["cva"], "cva")

    @cached_property
    def profiles(self) -> dict[str, pd.DataFrame]:
        """The exposure of the counterparties with the largest CVA, the largest first."""
        return {name: self.profile(name) for name in self.ranking["counterparty"].head(_CHARTED_COUNTERPARTIES)}

    def profile(self, counterparty: str) -> pd.DataFrame:
        """One counterparty's rows of `counterparty_exposure`."""
        return self["counterparty_exposure"].take(self._profile_rows[counterparty])

    @cached_property
    def _profile_rows(self) -> dict[Any, Any]:
        return dict(self["counterparty_exposure"].groupby("counterparty").indices)

    @cached_property
    def limits(self) -> pd.DataFrame:
        """The table `limits` by counterparty: breaches first, and the most used first. It may be empty."""
        if "limits" not in self:
            return pd.DataFrame()
        every = self["limits"]
        if "source" not in every:  # the first release had flat limits only
            every = every.assign(source="own", tightest_pfe=every["peak_pfe"], tightest_date=every["peak_date"])
        order = every.sort_values(["breached", "utilisation", "tightest_pfe"], ascending=False, na_position="first")
        return order.set_index("counterparty")

    @cached_property
    def margined(self) -> set[str]:
        """The counterparties that have a CSA."""
        sets = self["netting_sets"]
        return set(sets["counterparty"][sets["margined"]])

    @property
    def linked(self) -> dict[str, Manifest]:
        """The wrong-way model of each counterparty that has one."""
        return dict(self.manifest["settings"]["cva"]["wrong_way"])


def largest_first(frame: pd.DataFrame, column: str) -> pd.DataFrame:
    """The rows in falling order of the column's absolute value."""
    return frame.sort_values(column, key=abs, ascending=False, kind="stable")


def pfe_levels(frame: pd.DataFrame, prefix: str = "", suffix: str = "") -> dict[str, str]:
    """The label of each of a table's PFE columns: {"pfe_97_5": "PFE 97.5%"}, without the columns' prefix and suffix."""
    columns = frame.columns.str.extract(rf"^{prefix}pfe_([\d_]*\d){suffix}$", expand=False).dropna()
    return {f"pfe_{digits}": f"PFE {digits.replace('_', '.')}%" for digits in columns}
