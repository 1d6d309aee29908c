"""Each command's job, read and checked but not yet computed.

The code of the other commands is imported by their own plans, so that a run does not wait for it.
"""

import time
from collections.abc import Callable, Collection, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from cva_cli.analytics.case import Case, prepare_case
from cva_cli.analytics.exposure.limit_tables import limit_table_names
from cva_cli.analytics.reconciliation.table import check_value_currencies, has_own_values
from cva_cli.analytics.run import run_tables
from cva_cli.analytics.terms import TERM_TABLES
from cva_cli.base.arrays import Columns
from cva_cli.base.errors import Findings, counted
from cva_cli.engine.executor import Executor
from cva_cli.inputs.load import load_inputs
from cva_cli.inputs.schemas.trade import TradeSpec
from cva_cli.jobs.kept_inputs import pack_inputs, unpack_inputs
from cva_cli.jobs.request import Request
from cva_cli.models.model_file import model_yaml
from cva_cli.models.registry import definition_of
from cva_cli.output.manifest import KEPT_INPUTS
from cva_cli.products.book import Book

_RUN_TABLES = [
    *("cva", "netting_sets", "exposure", "counterparty_exposure", "portfolio_exposure", "trades", "curves"),
    *("value_distribution", "sample_paths", *TERM_TABLES),
]


@dataclass(frozen=True, eq=False)
class Plan:
    """A job whose inputs have been read and found sound, with the function that computes its tables."""

    command: str
    request: Request
    case: Case
    findings: Findings
    timings: dict[str, float]
    tables: list[str]  # those that `compute` will return, so that a clash or a misspelt name is found before the work
    compute: Callable[[Executor, Findings], dict[str, Columns]]
    texts: dict[str, str] = field(default_factory=dict)  # other files to write
    binaries: dict[str, bytes] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)  # for the manifest
    book_size: str = ""  # for the log, where the job is not on the case's book as it stands


class Planner:
    """Gathers the faults of the run's files and of the command's own, to report them together."""

    def __init__(self, command: str, request: Request, *, whole_book: bool = False) -> None:
        """With `whole_book`, a selection of counterparties that was kept with the inputs does not apply."""
        self._command, self._started, self.findings = command, time.perf_counter(), Findings()
        request, sources = unpack_inputs(request)
        request = replace(request, counterparties=()) if whole_book else request
        self._request, self.inputs = request, load_inputs(request.run_file, request.overrides, self.findings, sources)
        self._binaries = (
            {KEPT_INPUTS: pack_inputs(request, sources)} if request.keep_inputs and command == "run" else {}
        )
        self._timings = {"reading": time.perf_counter() - self._started}
        found, expected = self.inputs.market.valuation_date, request.expected_date
        if expected not in (None, found):
            place = self.inputs.place("market", "valuation_date")
            cause = f"the market data is of {found}, and {expected} is expected"
            self.findings.fault(place, cause, "Refresh the market file, or correct --expect-date")

    def case(
        self,
        calibrate: bool | Callable[[Book], bool] = True,
        *,
        described: bool = False,
        focus: Collection[str] | None = None,
    ) -> Case:
        """Build the market, the book and the model. Raises InputError with every fault found so far."""
        case = prepare_case(
            self.inputs, self.findings, self._request.counterparties, calibrate, described=described, focus=focus
        )
        check_value_currencies(case, self.findings)
        self._timings["preparing"] = time.perf_counter() - self._started - self._timings["reading"]
        return case

    def plan(
        self, case: Case, tables: list[str], compute: Callable[[Executor, Findings], dict[str, Columns]], **details: Any
    ) -> Plan:
        """The finished plan. `details` go into the command's record in the manifest."""
        texts = {"model.yaml": model_yaml(case.fit.spec)} if "calibration" in tables else {}
        details["counterparties"] = sorted(set(map(self.inputs.spell, self._request.counterparties)))
        if self.findings.notes:
            details["notes"] = list(dict.fromkeys(self.findings.notes))
        return Plan(
            command=self._command,
            request=self._request,
            case=case,
            findings=self.findings,
            timings=self._timings,
            tables=tables,
            compute=compute,
            texts=texts,
            binaries=self._binaries,
            details=details,
        )


def describe(case: Case, book_size: str = "") -> str:
    """One line on the size of a job, for the log."""
    trades, run = case.book.trades, case.inputs.run
    book_size = book_size or _size_in_words(len(trades.id), len(set(trades.counterparty)))
    simulation = f"{run.model.type}, {run.simulation.paths:,} paths, {len(case.grid):,} dates"
    return f"{book_size} as of {case.market.valuation_date}: {simulation}"


def _size_in_words(trades: int, names: int) -> str:
    return f"{counted(trades, 'trade')} with {counted(names, 'counterparty', 'counterparties')}"


def validate(request: Request) -> tuple[Case, Findings]:
    """The case, with nothing fitted, and what was found in it."""
    planner = Planner("validate", request)
    case = planner.case(calibrate=False)
    if case.inputs.run.capital:
        from cva_cli.analytics.capital.job import check_settings

        check_settings(case, planner.findings)
    return case, planner.findings


def plan_run(request: Request) -> Plan:
    """The job of `cva run`: exposure and CVA."""
    planner = Planner("run", request)
    case, run = planner.case(), planner.inputs.run
    optional = {"paths": run.output.paths, "calibration": case.fit.calibration}
    optional["reconciliation"] = has_own_values(case)
    optional["portfolio_funding"] = case.market.funding is not None
    tables = [*_RUN_TABLES, *limit_table_names(run), *(name for name, wanted in optional.items() if wanted)]
    return planner.plan(case, tables, partial(run_tables, case))


def plan_cashflows(request: Request) -> Plan:
    """The job of `cva cashflows`. Nothing is fitted or simulated."""
    from cva_cli.analytics.cashflows import cashflow_tables

    planner = Planner("cashflows", request)
    case = planner.case(calibrate=False)
    return planner.plan(case, ["cashflows"], lambda *_: cashflow_tables(case))


def plan_calibration(request: Request) -> Plan:
    """The job of `cva calibrate`. The fit is made here, as building the case does it."""
    planner = Planner("calibrate", request)
    model = planner.inputs.run.model
    if not (definition := definition_of(model)).calibrates(model):
        cure = f"Add {definition.calibration_example}, and leave out the parameters that are to be fitted"
        planner.findings.fault(planner.inputs.place("run", "model"), "there is nothing to calibrate", cure)
    case = planner.case()
    assert case.fit.calibration is not None
    tables = {"calibration": case.fit.calibration}
    return planner.plan(case, list(tables), lambda *_: tables)


def plan_checks(request: Request) -> Plan:
    """The job of `cva check`: the simulation against closed forms."""
    from cva_cli.analytics.checks import check_tables

    planner = Planner("check", request)
    case = planner.case()
    return planner.plan(case, ["checks"], partial(check_tables, case))


def plan_sensitivities(request: Request, quotes: bool = False, bump: bool = False) -> Plan:
    """The job of `cva sensitivities`."""
    from cva_cli.analytics.risk.sensitivities import sensitivity_tables

    planner = Planner("sensitivities", request)
    case = planner.case()
    tables = ["sensitivities", "jump_to_default", *["hedges"] * quotes]
    return planner.plan(case, tables, partial(sensitivity_tables, case, quotes=quotes, bump=bump))


def plan_stress(request: Request, scenarios_file: Path | None) -> Plan:
    """The job of `cva stress`. None stands for standard input."""
    from cva_cli.analytics.risk.stress import stress_tables
    from cva_cli.inputs.readers.scenarios import load_scenarios

    planner = Planner("stress", request)
    scenarios = load_scenarios(scenarios_file, planner.findings)
    case, inputs = planner.case(), {"scenarios": asdict(scenarios.file)}
    return planner.plan(case, ["stress"], partial(stress_tables, case, scenarios), inputs=inputs)


def plan_whatif(
    request: Request, sources: Sequence[Path | None], removed: Sequence[str], netting_sets: Sequence[str] = ()
) -> Plan:
    """The job of `cva whatif`. `sources` holds the file of new trades, or nothing where trades are only removed."""
    from cva_cli.analytics.risk.proposals import proposals_of, touched_by
    from cva_cli.analytics.risk.whatif import whatif_tables
    from cva_cli.inputs.load_whatif import check_removed, load_extra_trades

    planner, removed = Planner("whatif", request, whole_book=True), list(dict.fromkeys(removed))
    added: list[TradeSpec] = []
    inputs = {}
    if sources:
        added, file = load_extra_trades(sources[0], planner.inputs, removed, planner.findings)
        inputs["trades"] = asdict(file)
    else:
        check_removed(planner.inputs, removed, planner.findings)
    proposals = proposals_of(planner.inputs, added, removed, netting_sets, planner.findings)
    touched = touched_by(proposals)
    case = planner.case(focus=touched)
    compute = partial(whatif_tables, case, proposals)
    plan = planner.plan(
        case, ["whatif", "whatif_trades"], compute, inputs=inputs, removed=removed, netting_sets=list(netting_sets)
    )
    before = len(case.book.trades.id)
    after = _size_in_words(before + len(added) - len(removed), len(touched))
    return replace(plan, book_size=f"{after} ({before:,} before the change)")
