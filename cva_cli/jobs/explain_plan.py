"""The job of `cva explain`, read and checked but not yet computed."""

import time
from collections.abc import Sequence
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path

from cva_cli.analytics.case import prepare_case
from cva_cli.analytics.explain.respelt_run import respelt
from cva_cli.analytics.explain.tables import EXPLAIN_TABLES, Side, explain_tables
from cva_cli.base.errors import Findings, Place, refusal
from cva_cli.inputs.load import load_inputs
from cva_cli.inputs.readers.spellings import CounterpartyNames
from cva_cli.inputs.schemas.problems import suggestion
from cva_cli.jobs.kept_inputs import unpack_inputs
from cva_cli.jobs.plans import Plan
from cva_cli.jobs.request import Request
from cva_cli.output.folder import read_tables, require_manifest


def plan_explain(old: Path | None, request: Request, singly: int) -> Plan:
    """`request` names the new run, to which the results belong. Its overrides and counterparties hold for both."""
    started, findings = time.perf_counter(), Findings()
    sides, covered = [], []
    for run_file in old, request.run_file:
        own = Findings()
        with findings.recording():
            side, selection = _read_side(replace(request, run_file=run_file, counterparties=()), own)
            sides.append(side)
            covered += [set(selection)] if selection else []
        findings.warnings[:], findings.notes[:] = own.warnings, own.notes  # the old run's are yesterday's news
    findings.stop_on_faults()
    before, after = sides
    if (was := before.case.market.currency) != (now := after.case.market.currency):
        cause = f"its amounts are in {now}, and those of OLD in {was}"
        raise refusal(Place("NEW"), cause, f"Compare runs in the same currency, or give --set currency={now}")
    if after.case.market.valuation_date < before.case.market.valuation_date:
        findings.warn("NEW is of an earlier date than OLD, so time runs backwards. They may be the wrong way round.")
    before = respelt(before, after)
    selected = _selection([before, after], covered, request.counterparties)
    inputs = {f"old {role}": asdict(file) for role, file in before.case.inputs.files.items()}
    return Plan(
        command="explain",
        request=request,
        case=after.case,
        findings=findings,
        timings={"preparing": time.perf_counter() - started},
        tables=list(EXPLAIN_TABLES),
        compute=partial(explain_tables, before, after, selected=selected, singly=singly),
        details={"inputs": inputs, "counterparties": selected},
    )


def _read_side(request: Request, findings: Findings) -> tuple[Side, Sequence[str]]:
    """A run with its whole book, and the counterparties that it was cut to, if it was."""
    kept, sources = unpack_inputs(request)
    case = prepare_case(load_inputs(kept.run_file, kept.overrides, findings, sources), findings)
    folder, stored = request.run_file, None
    if folder and folder.is_dir() and not request.overrides:
        table = read_tables(folder, require_manifest(folder), ["cva"])["cva"]
        stored = dict(zip(table["counterparty"].to_pylist(), table["cva"].to_pylist(), strict=True))
    return Side(case, stored), kept.counterparties


def _selection(sides: list[Side], covered: list[set[str]], asked: Sequence[str]) -> list[str]:
    """The counterparties that were asked for, or else those that both runs covered. An empty list is all."""
    traded = {name for side in sides for name in side.case.book.trades.counterparty}
    spell = CounterpartyNames(sorted(traded))
    known = set.intersection(*(set(map(spell, names)) for names in covered)) if covered else traded
    if not known:
        raise refusal(Place("NEW"), "it covers other counterparties than OLD", "Select the same ones in both runs")
    findings = Findings()
    asked = list(map(CounterpartyNames(sorted(known)), asked))
    for name in sorted(set(asked) - known):
        findings.fault(Place("--counterparty"), f"{name} is not in these runs", suggestion(name, sorted(known)))
    findings.stop_on_faults()
    return sorted(set(asked) or (known if covered else ()))
