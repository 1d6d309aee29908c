"""An old folder with its counterparties and netting sets spelt as a new folder spells them."""

import pyarrow as pa

from cva_cli.analytics.explain.spellings import new_spellings
from cva_cli.output.folder import Folder


def respelt(old: Folder, new: Folder) -> Folder:
    """For folders that hold a run. A name whose letter case or spacing has changed is still one name."""

    def column(key: str) -> tuple[list[str], list[str]]:
        return old.tables["trades"][key].to_pylist(), new.tables["trades"][key].to_pylist()

    names, sets = new_spellings(*column("counterparty")), column("netting_set")
    # A trade that stands alone gives its netting set its id, which is exact.
    standalone = [name for own, ids in zip(sets, column("trade"), strict=True) for name in set(own) & set(ids)]
    spellings = {"counterparty": names, "netting_set": new_spellings(*sets, exact=standalone)}

    def renamed(table: pa.Table) -> pa.Table:
        for key, spelt in spellings.items():
            if spelt and key in table.column_names:
                values = pa.array([spelt.get(name, name) for name in table[key].to_pylist()], pa.string())
                table = table.set_column(table.column_names.index(key), key, values)
        return table

    manifest = old.manifest | {"counterparties": [names.get(name, name) for name in old.manifest["counterparties"]]}
    return Folder(manifest, {name: renamed(table) for name, table in old.tables.items()})
