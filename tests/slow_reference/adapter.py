"""The two ways into the engine: its paths, and the values that it finds on them."""

from types import SimpleNamespace

import numpy as np

from cva_cli.base.threads import Threads
from cva_cli.engine.simulation import Simulation
from cva_cli.engine.snapshot import Basis
from cva_cli.models.lmm.parameters import MarketModel
from cva_cli.models.registry import dynamics_of


def daily_states(case):
    """The model, and by currency its states (days, variables, paths) and FX factors (days, paths), to the grid's end.

    A short-rate model's variables are x, y and log(D(t) / P(0, t)). The market model's are D(t) P(t, T) / P(0, T) for
    each of its tenor dates T. An FX factor is the FX rate's martingale part, which starts at one.
    """
    setup, currencies = case.setup(), case.definition.currencies(case.fit.spec, case.market)
    model, count, dynamics = setup.model, setup.sampling.paths, dynamics_of(setup.model, case.horizon)
    paths = dynamics.paths(setup.sampling, np.arange(count), currencies)
    states, fx_factors = {name: [] for name in currencies}, {name: [] for name in currencies[1:]}
    for day in range(case.grid[-1] + 1):
        if day == 0 or (day > 1 and day % 32 == 1):
            paths.next_block()
        for name, own in states.items():
            rates = paths.rates(name)
            if isinstance(model, MarketModel):
                own.append(np.full((dynamics.maturities.nodes, count), np.nan))
                rates.bond_ratios(np.array([day]), own[-1][None, dynamics.maturities.first[day] :])
            else:
                (x, log_deflators, y, y_levels), row = rates._state, day - rates._start
                own.append(np.array([x[row], y[min(row, len(y) - 1)] * y_levels[row], log_deflators[row]]))
        for name, own in fx_factors.items():
            own.append(paths.fx_factors(name, np.array([day]))[0])
    return model, states, fx_factors


def fast_values(case):
    """The engine's undiscounted values before and after collateral: each (dates, sets, paths)."""
    dates = []

    def observe(snapshot):
        values = np.array([snapshot.values[basis][0] for basis in (Basis.GROSS, Basis.NET)])
        dates.append(values / np.outer(snapshot.discounts, snapshot.deflators))

    with Threads(1) as threads:
        simulation = Simulation(case.priced_book.positions(case.horizon), case.setup(), threads)
        simulation.run_on_dates([SimpleNamespace(observe=observe)], lambda _: None)
    return np.swapaxes(dates, 0, 1)
