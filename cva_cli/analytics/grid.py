"""The days on which exposure is measured."""

import numpy as np

from cva_cli.base.arrays import DAYS_PER_YEAR, Integers
from cva_cli.base.errors import Findings
from cva_cli.inputs.load import Inputs
from cva_cli.inputs.schemas.limits import MAXIMUM_DATES, MAXIMUM_YEARS
from cva_cli.inputs.schemas.run_file import GridStep
from cva_cli.inputs.schemas.values import Tenor
from cva_cli.market.market import Market

_FEWEST_DAYS = {"D": 1, "BD": 1, "W": 7, "M": 28, "Y": 365}
_LAST_DAY = 366 * MAXIMUM_YEARS


def multiples(market: Market, step: Tenor, start: int, until: int) -> Integers:
    """start + 0, 1, 2, ... steps, unadjusted, to the first day on or after `until`."""
    count = max(until - start, 0) // (step.count * _FEWEST_DAYS[step.unit]) + 2
    days = market.advance(np.array([start]), step, np.arange(count))
    return days[: np.searchsorted(days, until) + 1]


def build_grid(inputs: Inputs, market: Market, last_payment: int, findings: Findings) -> Integers:
    """The days of the exposure tables, from today. Steps go on to the first day on or after the last payment."""
    spec, place = inputs.run.simulation.grid, inputs.place("run", "simulation", "grid")
    entries = [GridStep(step=spec)] if isinstance(spec, Tenor) else spec
    days = [0]
    for entry in entries:
        pillar = entry.until if isinstance(entry, GridStep) else entry
        day = last_payment if pillar is None else market.day(pillar)
        if pillar is not None and not 0 <= day <= _LAST_DAY:
            cause = "is before the valuation date" if day < 0 else f"is past the limit of {MAXIMUM_YEARS} years"
            findings.fault(place, f"{pillar} {cause}", "Remove it from the grid")
        elif not isinstance(entry, GridStep):
            days.append(day)
        elif day <= days[-1] < last_payment:
            findings.fault(place, f"until: {pillar} is not after the step before it", "Put the steps in order of time")
        elif days[-1] < last_payment:
            days += _steps(market, entry.step, days[-1], min(day, last_payment), pillar is not None and day)
    grid = np.unique(days)
    if len(grid) > MAXIMUM_DATES:
        findings.fault(
            place, f"the grid has {len(grid):,} dates, past the limit of {MAXIMUM_DATES:,}", "Take longer steps"
        )
    if grid[-1] < last_payment and inputs.run.cva.formula != "daily":
        findings.warn(
            f"The grid ends {(last_payment - grid[-1]) / DAYS_PER_YEAR:.2f} years before the last payment, on "
            f"{market.dates(np.array([last_payment]))[0]}: CVA and the other measures leave out what comes after it."
        )
    return grid


def _steps(market: Market, step: Tenor, start: int, until: int, cap: int) -> list[int]:
    """The steps after `start`, none of them past `cap` if there is one."""
    # Counting from the valuation date, where that passes through `start`, keeps the 31st after a short month.
    days = multiples(market, step, 0, until)
    if start not in days:
        days = multiples(market, step, start, until)
    return [min(day, cap or day) for day in days.tolist() if day > start]
