"""The exact pricer under Hull-White: each option's value on a day is a function of x alone, tabulated once."""

import numpy as np

from cva_cli.base.arrays import Floats, Integers
from cva_cli.base.threads import Threads
from cva_cli.engine.options.closed_form import european_rights, tabulate_rights
from cva_cli.engine.options.contracts import Continuation, Option
from cva_cli.engine.options.induction import exercise_values, roll_back
from cva_cli.engine.options.state import StateLaw, Tables, fill_cubics, look_up
from cva_cli.models.dynamics import Paths
from cva_cli.models.hull_white.parameters import HullWhite

_OPTIONS_PER_TASK = 32


class ExactPricer:
    def __init__(self, options: list[Option], model: HullWhite, horizon: int, threads: Threads) -> None:
        self._options, self._threads = options, threads
        self._law = law = StateLaw.of(model, horizon)
        self._rights = rights = european_rights(options, law)
        sides = np.split(rights.side, rights.of_option[1:-1])
        self._closed = np.array([len(side) > 0 and side.all() for side in sides])
        others = np.flatnonzero(~self._closed).tolist()
        lattices = threads.map(lambda number: exercise_values(options[number], law), others)
        self._lattices = dict(zip(others, lattices, strict=True))

    def continuation(self, day: int, options: Integers) -> Continuation:
        contracts = [self._options[number] for number in options.tolist()]
        rights = [option.next_right(day) for option in contracts]
        expiries = np.array([option.days[right] for option, right in zip(contracts, rights, strict=True)])
        tables = Tables.before(self._law, day, expiries)
        cubics = np.empty((len(tables.values), 4))

        def tabulate(first: int) -> None:
            rows = np.arange(first, min(first + _OPTIONS_PER_TASK, len(options)))
            closed = self._closed[options[rows]]
            tabulate_rights(self._rights, self._law, day, options, rows[closed], tables)
            for row in rows[~closed].tolist():
                table = tables.values[tables.starts[row] : tables.starts[row + 1]]
                values = self._lattices[options[row]][rights[row]]
                roll_back(self._law, expiries[row], values, day, tables.points(row), table)

        def fill(paths: Paths, out: Floats) -> None:
            look_up(tables, cubics, paths.rate_deviation(day), paths.deflator(day), out)

        self._threads.map(tabulate, range(0, len(options), _OPTIONS_PER_TASK))
        fill_cubics(tables, cubics)
        return fill
