"""The report: one HTML page that needs no other file, no network and no scripts."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import jinja2
import pyarrow as pa

from cva_cli.base.errors import counted
from cva_cli.output.diff import flat_settings
from cva_cli.output.manifest import Manifest
from cva_cli.output.report import (
    capital,
    check_results,
    comparisons,
    counterparties,
    exposure,
    funding,
    hedging,
    limits,
    market_and_model,
    model_fit,
    moves,
    reconciliation,
    risk,
)
from cva_cli.output.report.blocks import Section, Table
from cva_cli.output.report.cells import HASH_DIGITS, TABLE_ROWS, names, words
from cva_cli.output.report.charts import svg
from cva_cli.output.report.results import Results

_MODELS = {
    "hull_white": "Hull-White",
    "hull_white_cir": "Hull-White with CIR variance",
    "lmm": "LIBOR market model",
    "cross_currency": "Hull-White in each currency, with lognormal FX rates",
}


def render_report(manifest: Manifest, tables: dict[str, pa.Table], charted: Sequence[str] = ()) -> str:
    """The whole page as HTML. `charted` are the counterparties to draw in place of the largest."""
    results = Results(manifest, tables, charted)
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    warnings, model = manifest["warnings"], manifest["settings"]["model"]["type"]
    if len(warnings) > TABLE_ROWS:
        warnings = [*warnings[:TABLE_ROWS], f"{len(warnings) - TABLE_ROWS:,} more are in manifest.json."]
    return environment.get_template("page.html").render(
        manifest=manifest,
        currency=results.currency,
        model=_MODELS.get(model, model),
        warnings=[*_selections(manifest), *warnings],
        sections=build_sections(results),
        svg=svg,
    )


def build_sections(results: Results) -> list[Section]:
    """The page's sections in order: those that the folder has a table for."""
    builders: list[tuple[str, Callable[[Results], Section | None]]] = [
        ("cva", counterparties.summary),
        ("explain", moves.explain),
        ("diff", moves.diff),
        ("limits", limits.limits),
        ("reconciliation", reconciliation.reconciliation),
        ("cva", counterparties.wrong_way),
        ("cva", funding.funding),
        ("cva", exposure.book_exposure),
        ("cva", exposure.counterparty_exposure),
        ("cva", exposure.cva_over_time),
        ("cva", counterparties.trades),
        ("cva", market_and_model.market),
        ("calibration", model_fit.calibration),
        ("checks", check_results.checks),
        ("sensitivities", risk.sensitivities),
        ("hedges", hedging.hedges),
        ("jump_to_default", hedging.jump_to_default),
        ("stress", comparisons.stress),
        ("whatif", comparisons.whatif),
        ("sa_ccr" if "sa_ccr" in results else "cva_capital", capital.capital),
    ]
    sections = [build(results) for table, build in builders if table in results]
    sections += [_inputs(results.manifest), counterparties.other_counterparties(results) if "cva" in results else None]
    return [section for section in sections if section]


def _selections(manifest: Manifest) -> Iterator[str]:
    """What a reader must know before taking a total for the whole book's."""
    for command, record in manifest["commands"].items():
        if selected := record.get("counterparties"):
            shown = ", ".join(selected[:TABLE_ROWS]) + ", ..." * (len(selected) > TABLE_ROWS)
            count = counted(len(selected), "selected counterparty", "selected counterparties")
            yield f"The results of cva {command} cover only {count}: {shown}."
    yield from dict.fromkeys(note for record in manifest["commands"].values() for note in record.get("notes", ()))


def _inputs(manifest: Manifest) -> Section:
    """The section that lists the input files and the settings."""
    files = dict(manifest["inputs"])
    for command, record in manifest["commands"].items():
        files |= {f"{role} (cva {command})": file for role, file in record.get("inputs", {}).items()}
    shown = dict(list(files.items())[:TABLE_ROWS])
    columns = [
        names("Input", shown),
        names("File", (file["path"] for file in shown.values())),
        words("SHA-256 begins", (file["sha256"][:HASH_DIGITS] for file in shown.values())),
    ]
    note = f"{len(files) - len(shown):,} more are in manifest.json." if len(shown) < len(files) else ""
    # Limits and wrong-way models have their own sections, and may run to thousands of keys.
    settings = manifest["settings"] | {"limits": None, "cva": manifest["settings"]["cva"] | {"wrong_way": None}}
    settings["capital"] = (settings.get("capital") or {}) | {"cds_hedges": None, "hedge_sensitivities": None}
    keys = dict(flat_settings(settings))
    hidden = [key for key in keys if key.startswith("model.correlations")][TABLE_ROWS:]
    keys = {key: value for key, value in keys.items() if key not in hidden}
    more = f"{len(hidden):,} more correlations are in manifest.json." if hidden else ""
    table = Table("Settings", [words("Key", keys), names("Value", keys.values())], more)
    return Section("Inputs", tables=[Table("Files", columns, note), table])
