"""The two ways into the engine: its paths, and the values that it finds on them."""

from types import SimpleNamespace

import numpy as np

from cva_cli.base.threads import Threads
from cva_cli.engine.simulation import Simulation
from cva_cli.engine.snapshot import Basis
from cva_cli.models.lmm.parameters import MarketModel
from cva_cli.models.registry import dynamics_of


def daily_states(case):
    """The model, and its state on each day up to the grid's last: (days, variables, paths).

    A short-rate model's variables are x, y and log(D(t) / P(0, t)). The market model's are D(t) P(t, T) / P(0, T) for
    each of its tenor dates T.
    """
    setup = case.setup()
    model, count, dynamics = setup.model, setup.sampling.paths, dynamics_of(setup.model, case.horizon)
    paths, states = dynamics.own_paths(setup.sampling, np.arange(count)), []
    for day in range(case.grid[-1] + 1):
        if day == 0 or (day > 1 and day % 32 == 1):
            paths.next_block()
        if isinstance(model, MarketModel):
            states.append(np.full((dynamics.maturities.nodes, count), np.nan))
            paths.bond_ratios(np.array([day]), states[-1][None, dynamics.maturities.first[day] :])
        else:
            states.append(paths._state[day - paths._start].copy())
    return model, np.array(states)


def fast_values(case):
    """The engine's undiscounted values before and after collateral: each (dates, sets, paths)."""
    dates = []

    def observe(snapshot):
        values = np.array([snapshot.values[basis][0] for basis in (Basis.GROSS, Basis.NET)])
        dates.append(values / np.outer(snapshot.discounts, snapshot.deflators))

    with Threads(1) as threads:
        simulation = Simulation(case.priced_book.positions(case.horizon), case.setup(), threads, attributes=False)
        simulation.run_on_dates([SimpleNamespace(observe=observe)], lambda _: None)
    return np.swapaxes(dates, 0, 1)
