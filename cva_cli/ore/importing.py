"""A whole import: read ORE's files, convert them, and write ours only if nothing is refused."""

import csv
import io
import os
from collections import defaultdict
from dataclasses import dataclass, field, replace
from pathlib import Path

from cva_cli.base.errors import Fault, Findings, Place, first_few, refusal
from cva_cli.inputs.readers.files import Reading, gathering_faults
from cva_cli.inputs.readers.open_questions import MARK
from cva_cli.ore.case_files import CaseFiles, MarketOptions, index_definitions
from cva_cli.ore.converted import Converted, History, Keys
from cva_cli.ore.fixings import gather_fixings, used_fixings
from cva_cli.ore.netting import read_csas
from cva_cli.ore.portfolio import read_portfolio
from cva_cli.ore.reports import CurvesReport, add_own_values, read_curves_report
from cva_cli.ore.trial import try_trades
from cva_cli.ore.yaml_text import dumped, portfolio_head, section

SKIPPED = "skipped.csv"
INDICES = "indices.yaml"


@dataclass(frozen=True)
class ImportRequest:
    """ORE's files, and what the user says about them."""

    portfolio: Path
    netting: Path | None = None
    curves: Path | None = None
    fixings: Path | None = None
    npv: Path | None = None
    market: MarketOptions = field(default_factory=MarketOptions)
    skip_unsupported: bool = False


@dataclass(frozen=True)
class Imported:
    """The text of each file by its name, and what the user is told."""

    files: dict[str, str]
    converted: int
    skipped: int
    warnings: list[str]
    next_step: str


def convert(request: ImportRequest) -> Imported:
    """Raises InputError for any fault, and for any refused trade unless those are to be skipped."""
    findings, today = Findings(), request.market.today
    with gathering_faults(findings):
        reading = Reading(findings)
        everything = read_portfolio(request.portfolio, reading)
        csas = read_csas(request.netting, everything, reading) if request.netting else {}
        report = read_curves_report(request.curves, today, reading) if request.curves and today else None
        fixings = gather_fixings(request.fixings, _sound(everything), reading)
        if request.npv:
            add_own_values(request.npv, _sound(everything), reading)
        texts = {trade: dumped([trade.entry()]) for trade in _sound(everything)}
        if texts and not findings.faults:
            try_trades(texts, csas, today, fixings, findings)
        trades, skipped = _sound(everything), {trade: trade.refusal for trade in everything if trade.refusal}
        if not (request.skip_unsupported and trades):
            otherwise = ", or leave it out with --skip-unsupported" if trades else ""
            findings.faults += [replace(fault, cure=fault.cure + otherwise) for fault in skipped.values()]
        findings.stop_on_faults()

    if not request.netting and any(trade.netting_set for trade in trades):
        findings.warn("No netting set has a CSA, as there is no --netting")
    files, next_step = _market_files(trades, csas, report, used_fixings(fixings, trades), request.market)
    note = f"# {len(skipped):,} of the trades are left out: see {SKIPPED}.\n" if skipped else ""
    files["portfolio.yaml"] = note + portfolio_head(trades, csas) + "".join(texts[trade] for trade in trades)
    if skipped:
        files[SKIPPED] = _skipped_table(skipped)
    return Imported(files, len(trades), len(skipped), findings.warnings + _trade_warnings(trades, skipped), next_step)


def _sound(trades: list[Converted]) -> list[Converted]:
    return [trade for trade in trades if not trade.refusal]


def _market_files(
    trades: list[Converted],
    csas: dict[str, Keys],
    report: CurvesReport | None,
    fixings: dict[str, History],
    options: MarketOptions,
) -> tuple[dict[str, str], str]:
    """The files that go with the portfolio, and what the user has to do before it runs."""
    if report:
        case = CaseFiles(trades, csas, report, options)
        files = {"market.yaml": case.market(fixings), "run.yaml": case.run()}
        return files, f"Fill in the lines marked {MARK}in market.yaml and run.yaml: {'; '.join(case.missing)}"
    next_step = "It needs a market file and a run file, which --curves would draft"
    entries = index_definitions({index for trade in trades for index in trade.indices}) + section("fixings", fixings)
    if not entries:
        return {}, next_step
    files = {INDICES: "# The trades need these entries in the market file.\n" + entries}
    return files, f"{next_step}. Copy the entries of {INDICES} into the market file"


def _trade_warnings(trades: list[Converted], skipped: dict[Converted, Fault]) -> list[str]:
    """One warning for each approximation and for each feature that we lack, with its trades."""
    ids = defaultdict(list)
    for trade in trades:
        for warning in dict.fromkeys(trade.warnings):
            ids[warning].append(trade.id)
    for trade, fault in skipped.items():
        ids[f"Left out ({fault.cause})"].append(trade.id)
    return [f"{warning}: {first_few(own)}" for warning, own in ids.items()]


def _skipped_table(skipped: dict[Converted, Fault]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["id", "counterparty", "netting_set", "line", "reason"])
    for trade, fault in skipped.items():
        writer.writerow([trade.id, trade.counterparty, trade.netting_set, fault.place.line, fault.cause])
    return text.getvalue()


def write_files(files: dict[str, str], folder: Path, overwrite: bool) -> None:
    """Each file is written beside its place, and they are moved there only once all are whole."""
    findings = Findings()
    for name in dict.fromkeys([*files, SKIPPED]):  # an earlier list would no longer be true
        if (folder / name).is_dir() or (os.path.lexists(folder / name) and not overwrite):
            findings.fault(Place(str(folder / name)), "it exists already", "Name another folder, or give --overwrite")
    findings.stop_on_faults()
    staged = {}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            staged[name] = folder / f".{name}.{os.getpid()}"
            staged[name].write_text(text, encoding="utf-8")
        (folder / SKIPPED).unlink(missing_ok=True)
        for name, path in staged.items():
            path.replace(folder / name)
    except OSError as error:
        raise refusal(Place(str(folder)), f"cannot write here: {error.strerror}", "Name another folder") from None
    finally:
        for path in filter(os.path.lexists, staged.values()):
            path.unlink()
