"""What changed between two runs: each counterparty's figures, the trades, and the inputs."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from cva_cli.base.arrays import Columns, Floats, Names
from cva_cli.base.errors import Findings, Place, refusal
from cva_cli.output.amendments import amendment_table, breach_table
from cva_cli.output.folder import Folder
from cva_cli.output.manifest import Manifest
from cva_cli.output.respelt_folder import respelt

FUNDING = "fca", "fba", "mva"  # columns that a run has if its market has `funding`
_MARGIN = "expected_initial_margin"
_NOISE_MULTIPLE = 2.0  # standard errors
_TRADE_KEY = "trade", "counterparty", "netting_set"
_TRADE_FIGURES = "npv", "cva_contribution"

_Row = dict[str, Any]


def compare(old: Folder, new: Folder) -> dict[str, Columns]:
    """The tables of `cva diff`. Amendments need the terms, which the folders of earlier releases do not hold."""
    _require_comparable(old, new)
    old = respelt(old, new)
    covered = _shared_selection(old.manifest, new.manifest)
    peaks = [name for name in new.tables["cva"].column_names if name.startswith("peak_pfe_")]
    measures = ["cva", *(name for name in peaks if name in old.tables["cva"].column_names)]
    measures += [name for name in FUNDING if all(name in side.tables["cva"].column_names for side in (old, new))]
    columns = ["counterparty", "currency", "cva_se", *measures]
    old_totals, new_totals = (_rows(side, "cva", columns, covered) for side in (old, new))
    if any(_MARGIN in side.tables["counterparty_exposure"].column_names for side in (old, new)):
        measures.append("initial_margin")
        for side, rows in (old, old_totals), (new, new_totals):
            posted = posted_today(side.tables["counterparty_exposure"])
            rows[:] = [row | {"initial_margin": posted.get(row["counterparty"], 0.0)} for row in rows]
    old_trades, new_trades = (_rows(side, "trades", [*_TRADE_KEY, *_TRADE_FIGURES], covered) for side in (old, new))
    tables = {
        "diff": _counterparty_table(old_totals, new_totals, measures),
        "diff_trades": _trade_table(old_trades, new_trades),
        "diff_inputs": _input_table(old.manifest, new.manifest),
        "diff_limits": breach_table(old, new, covered),
    }
    if all("trade_terms" in side.tables for side in (old, new)):
        tables["diff_amendments"] = amendment_table(old, new, covered)
    return tables


def posted_today(exposure: pa.Table) -> dict[str, float]:
    """The initial margin that we post to each counterparty, from `counterparty_exposure`. Empty if the run has none."""
    if _MARGIN not in exposure.column_names:
        return {}
    times, margins = (exposure[name].to_pylist() for name in ("time", _MARGIN))
    rows = zip(exposure["counterparty"].to_pylist(), times, margins, strict=True)
    return {name: margin for name, time, margin in rows if time == 0}


def _require_comparable(old: Folder, new: Folder) -> None:
    """Refuse folders that do not both hold a run, in the same currency."""
    findings = Findings()
    for argument, side in ("OLD_DIR", old), ("NEW_DIR", new):
        if "cva" not in side.tables:
            findings.fault(Place(argument), "it holds no results of cva run", "Name a folder that cva run wrote")
    findings.stop_on_faults()
    before, after = (side.tables["cva"]["currency"][0].as_py() for side in (old, new))
    if before != after:
        cause = f"its amounts are in {after}, and those of OLD_DIR in {before}"
        raise refusal(Place("NEW_DIR"), cause, "Compare runs in the same currency")


def _shared_selection(old: Manifest, new: Manifest) -> set[str] | None:
    """The counterparties that both runs covered, or None for all. One that was not selected has not left the book."""
    selections = [set(side["counterparties"]) for side in (old, new) if side["counterparties"]]
    if not selections:
        return None
    if shared := set.intersection(*selections):
        return shared
    raise refusal(Place("NEW_DIR"), "it covers other counterparties than OLD_DIR", "Select the same ones in both runs")


def _rows(folder: Folder, table: str, columns: list[str], covered: set[str] | None) -> list[_Row]:
    """Some columns of a table, for the counterparties that are `covered`."""
    rows = folder.tables[table].select(columns).to_pylist()
    return [row for row in rows if covered is None or row["counterparty"] in covered]


def _texts(values: list[Any]) -> Names:
    return np.array(values, np.object_)


def _counterparty_table(old_rows: list[_Row], new_rows: list[_Row], measures: list[str]) -> Columns:
    """The table `diff`: each measure before and after, with the largest move in CVA first."""
    old, new = ({row["counterparty"]: row for row in rows} for rows in (old_rows, new_rows))
    either = old | new
    names = sorted(either)

    def figures(side: dict[str, _Row], column: str) -> Floats:
        return np.array([side[name][column] if name in side else 0.0 for name in names], np.float64)

    table: Columns = {
        "counterparty": _texts(names),
        "currency": _texts([either[name]["currency"] for name in names]),
        "status": _texts(["added" if name not in old else "kept" if name in new else "removed" for name in names]),
    }
    for measure in measures:
        before, after = figures(old, measure), figures(new, measure)
        table |= {f"{measure}_old": before, f"{measure}_new": after, f"{measure}_change": after - before}
        if measure == "cva":
            # As for independent runs, since a folder does not keep the batches that would give their covariance.
            table["cva_change_se"] = error = np.hypot(figures(old, "cva_se"), figures(new, "cva_se"))
            table["within_noise"] = (np.abs(after - before) <= _NOISE_MULTIPLE * error) & (table["status"] == "kept")
    order = np.argsort(-np.abs(table["cva_change"]), kind="stable")
    return {name: column[order] for name, column in table.items()}


def _trade_table(old_rows: list[_Row], new_rows: list[_Row]) -> Columns:
    """A trade that moved to another counterparty or netting set is removed from one and added to the other."""
    old, new = ({tuple(row[part] for part in _TRADE_KEY): row for row in rows} for rows in (old_rows, new_rows))
    rows = [new[key] | {"status": "added"} for key in sorted(new.keys() - old.keys())]
    rows += [old[key] | {"status": "removed"} for key in sorted(old.keys() - new.keys())]
    table: Columns = {name: _texts([row[name] for row in rows]) for name in (*_TRADE_KEY, "status")}
    return table | {name: np.array([row[name] for row in rows], np.float64) for name in _TRADE_FIGURES}


def _input_table(old: Manifest, new: Manifest) -> Columns:
    """The table `diff_inputs`: the files, settings and versions that differ."""
    before, after = _facts(old), _facts(new)
    keys = sorted(key for key in before | after if before.get(key) != after.get(key))
    table: Columns = {"kind": _texts([kind for kind, _ in keys]), "name": _texts([name for _, name in keys])}
    for column, facts in ("old", before), ("new", after):
        table[column] = np.ma.array(_texts([facts.get(key) for key in keys]), mask=[key not in facts for key in keys])
    return table


def _facts(manifest: Manifest) -> dict[tuple[str, str], str]:
    """All that a run's results depend on, by kind and name."""
    scope = {"valuation_date": manifest["valuation_date"], "counterparties": manifest["counterparties"] or None}
    return {
        **{("file", role): file["sha256"] for role, file in manifest["inputs"].items()},
        **{("setting", key): value for key, value in flat_settings(scope | manifest["settings"])},
        **{("version", name): version for name, version in manifest["versions"].items()},
    }


def flat_settings(settings: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """The settings that have a value, under the dotted keys that --set takes. Each correlation has a key of its own."""
    for key, value in settings.items():
        if isinstance(value, dict):
            yield from flat_settings(value, f"{prefix}{key}.")
        elif key == "correlations" and value is not None:
            yield from ((f"{prefix}{key}[{', '.join(sorted(pair))}]", str(number)) for *pair, number in value)
        elif value is not None:
            yield f"{prefix}{key}", value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
