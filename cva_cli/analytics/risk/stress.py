"""CVA, PFE and the funding figures under users' scenarios. Each is a run of its own, on the same random numbers."""

from dataclasses import replace

import numpy as np

from cva_cli.analytics.case import Case
from cva_cli.analytics.columns import stacked, text
from cva_cli.analytics.exposure.summaries import pfe_name
from cva_cli.analytics.risk.counterparty_results import (
    CounterpartyResult,
    adjustment_sums,
    limit_columns,
    limit_uses,
    measure_counterparties,
    with_error,
)
from cva_cli.analytics.xva.figures import figures_of
from cva_cli.base.arrays import Columns, Integers
from cva_cli.base.errors import Findings, Place, first_few
from cva_cli.engine.executor import Executor
from cva_cli.inputs.readers.scenarios import ScenariosFile
from cva_cli.inputs.schemas.scenarios_file import ScenarioSpec
from cva_cli.market.dates.pillars import sorted_points
from cva_cli.market.market import Market
from cva_cli.market.stress import stress_market
from cva_cli.models.definition import VolatilityShift
from cva_cli.models.registry import Model


def stress_tables(case: Case, file: ScenariosFile, executor: Executor, findings: Findings) -> dict[str, Columns]:
    """The table `stress`. The faults of all scenarios are reported together."""
    setup = case.setup()
    states = [(case.market, setup.model)]
    for position, scenario in enumerate(file.scenarios):
        with findings.recording():
            _warn_of_unseen_shifts(case.market, scenario, file.place(position), findings)
            states.append(_stressed(case, setup.model, scenario, file.place(position)))
    findings.stop_on_faults()
    base, *stressed = (
        list(measure_counterparties(case, case.priced_book.on(market), replace(setup, model=model), executor, findings))
        for market, model in states
    )
    tables = []
    for scenario, results in zip(file.scenarios, stressed, strict=True):
        table = _rows(case, base, results, setup.sampling.batch_sizes)
        tables.append({"scenario": text(scenario.name, len(results))} | table)
        if "breached" in table and (names := table["counterparty"][table["breached"]].tolist()):
            findings.warn(f"Scenario {scenario.name}: over the PFE limit would be {first_few(names)}.")
    return {"stress": stacked(tables)}


def _rows(case: Case, base: list[CounterpartyResult], stressed: list[CounterpartyResult], sizes: Integers) -> Columns:
    """A row for each counterparty."""

    def adjustment(name: str) -> Columns:
        old, new = (adjustment_sums(results, name, len(sizes)) for results in (base, stressed))
        return with_error(name, new, sizes) | with_error(f"{name}_change", new - old, sizes)

    run, names = case.inputs.run, case.priced_book.counterparties
    table = {"counterparty": names} | adjustment("cva")
    old_peaks, new_peaks = (np.transpose([each.peaks for each in results]) for results in (base, stressed))
    for level, old, new in zip(run.exposure.pfe_levels, old_peaks, new_peaks, strict=False):
        table |= {f"peak_{pfe_name(level)}": new, f"peak_{pfe_name(level)}_change": new - old}
    if run.every_limit:
        table |= limit_columns(limit_uses(case, names.tolist(), stressed))
        table |= limit_columns(limit_uses(case, names.tolist(), base), "_before")
    for name in figures_of(case.market)[1:]:
        table |= adjustment(name)
    return table


def _stressed(case: Case, model: Model, scenario: ScenarioSpec, place: Place) -> tuple[Market, Model]:
    """The market and the model under a scenario."""
    market, definition = stress_market(case.market, scenario, place), case.definition
    for (key, *names), move in scenario.moves():
        if key in ("volatility", "fx_volatility"):
            assert not isinstance(move.shift, dict)  # refused when the file is read
            shift = VolatilityShift(
                shift=move.shift or 0.0,
                scale=1.0 if move.scale is None else move.scale,
                risk="volatility" if key == "volatility" else "fx_volatility",
                name=names[0] if names else None,
            )
            model = definition.stressed(model, shift, case.market, place)
    return market, definition.on_market(case.fit.spec, model, market, case.horizon, case.model_place)


def _warn_of_unseen_shifts(market: Market, scenario: ScenarioSpec, place: Place, findings: Findings) -> None:
    """A curve moves at its own pillars, so it misses a shape that is finer than they are."""
    for name, curve in market.curves.items():
        if (rates := scenario.rates_of(market.curve_currencies[name])) and isinstance(rates.shift, dict):
            points = sorted_points(rates.shift, market.calendar, lambda _: place)
            taken = np.interp(points.days, curve.pillars, np.interp(curve.pillars, points.days, points.values))
            if np.abs(taken - points.values).max() > np.abs(points.values).max() / 2:
                findings.warn(f"Scenario {scenario.name}: {name} has too few pillars to take this shift. Add some.")
