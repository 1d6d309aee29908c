"""Every day on every path, for the few figures of `daily` that a subsample would get wrong, as they take a maximum."""

import numpy as np

from cva_cli.analytics.exposure.peaks import DailyPfe
from cva_cli.analytics.xva.daily_sums import DailySums
from cva_cli.analytics.xva.integrals import OWED, Integral, Totals
from cva_cli.analytics.xva.subsample import Subset
from cva_cli.base.arrays import Flags, Floats, Integers
from cva_cli.engine.simulation import Simulation, SomePaths
from cva_cli.engine.snapshot import Basis, Measure


def daily_pfes(simulation: Simulation, set_starts: Integers, chosen: Flags, levels: Floats, restarts: Flags) -> Floats:
    """The PFE of the chosen counterparties, or zero where it is far below an earlier day's: (chosen, levels, days)."""
    setup, counts = simulation.setup, np.diff(set_starts)
    stops = np.cumsum(counts[chosen])
    measure = DailyPfe(
        stops - counts[chosen],
        stops,
        levels,
        days=setup.horizon + 1,
        paths=setup.sampling.paths,
        threads=simulation.threads,
    )
    measure.restarts = restarts
    _run(simulation, np.repeat(chosen, counts), measure, setup.horizon)
    return measure.estimates.astype(np.float64)


def daily_ees(simulation: Simulation, sets: Flags, last_day: int) -> Floats:
    """The EE of some netting sets, from today to `last_day`: (those sets, days)."""
    sampling = simulation.setup.sampling
    no_sums = Integral(
        Basis.NET, OWED, np.zeros((1, last_day + 1), np.float32), np.zeros((int(sets.sum()), 0), np.int64)
    )
    totals, every_path = Totals([no_sums], 0, by_day=True), Subset(sampling, np.arange(sampling.paths))
    _run(simulation, sets, DailySums(totals, lambda _: every_path, simulation.threads, attributes=False), last_day)
    return totals.exposure.astype(np.float64) / sampling.paths


def _run(whole: Simulation, sets: Flags, measure: Measure, last_day: int) -> None:
    simulation = whole.of_sets(sets)
    simulation.run_daily([measure], lambda _: None, [SomePaths(np.arange(whole.setup.sampling.paths), last_day)])
