"""CVA under users' scenarios."""

import numpy as np

from cva_cli.analytics.case import Case
from cva_cli.analytics.exposure.statistics import standard_error
from cva_cli.analytics.risk.variations import Variation, cva_changes
from cva_cli.base.arrays import Columns
from cva_cli.base.errors import Findings, InputError, Place
from cva_cli.engine.executor import Executor
from cva_cli.inputs.readers.scenarios import ScenariosFile
from cva_cli.inputs.schemas.scenarios_file import ScenarioSpec
from cva_cli.market.dates.pillars import sorted_points
from cva_cli.market.market import Market
from cva_cli.market.shifts import stress_market
from cva_cli.models.definition import VolatilityShift
from cva_cli.models.registry import Model


def stress_tables(case: Case, file: ScenariosFile, executor: Executor, findings: Findings) -> dict[str, Columns]:
    """The table `stress`. The faults of all scenarios are reported together."""
    setup, book, variations = case.setup(), case.priced_book, []
    for position, scenario in enumerate(file.scenarios):
        try:
            _warn_of_unseen_shifts(case.market, scenario, file.place(position), findings)
            variations.append(_variation(case, setup.model, scenario, file.place(position)))
        except InputError as error:
            findings.faults.extend(error.faults)
    findings.stop_on_faults()
    base, changes, *_ = cva_changes(case, setup, variations, executor)
    sizes, names = setup.sampling.batch_sizes, [scenario.name for scenario in file.scenarios]
    cvas = base + changes
    table: Columns = {
        "scenario": np.repeat(np.array(names, np.object_), len(book.counterparties)),
        "counterparty": np.tile(book.counterparties, len(names)),
    }
    for name, sums in ("cva", cvas), ("cva_change", changes):
        table |= {name: sums.sum(axis=-1).ravel() / sizes.sum(), f"{name}_se": standard_error(sums, sizes).ravel()}
    return {"stress": table}


def _variation(case: Case, model: Model, scenario: ScenarioSpec, place: Place) -> Variation:
    """The market and the model under a scenario."""
    market, stressed = stress_market(case.market, scenario, place), None
    for (key, *names), move in scenario.moves():
        if key in ("volatility", "fx_volatility"):
            assert not isinstance(move.shift, dict)  # refused when the file is read
            shift = VolatilityShift(
                shift=move.shift or 0.0,
                scale=1.0 if move.scale is None else move.scale,
                risk="volatility" if key == "volatility" else "fx_volatility",
                name=names[0] if names else None,
            )
            stressed = case.definition.stressed(stressed or model, shift, case.market, place)
    return Variation(market, stressed)


def _warn_of_unseen_shifts(market: Market, scenario: ScenarioSpec, place: Place, findings: Findings) -> None:
    """A curve moves at its own pillars, so it misses a shape that is finer than they are."""
    for name, curve in market.curves.items():
        if (rates := scenario.rates_of(market.curve_currencies[name])) and isinstance(rates.shift, dict):
            points = sorted_points(rates.shift, market.calendar, lambda _: place)
            taken = np.interp(points.days, curve.pillars, np.interp(curve.pillars, points.days, points.values))
            if np.abs(taken - points.values).max() > np.abs(points.values).max() / 2:
                findings.warn(f"Scenario {scenario.name}: {name} has too few pillars to take this shift. Add some.")
