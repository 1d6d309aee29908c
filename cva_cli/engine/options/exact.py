"""Swaptions under Hull-White: a continuation's value on a day is a function of x alone, which is tabulated once."""

import numpy as np

from cva_cli.base.threads import Threads
from cva_cli.engine.options.closed_form import european_rights, tabulate_europeans
from cva_cli.engine.options.contracts import Continuations, FillContinuations, Option, Output
from cva_cli.engine.options.induction import exercise_values, roll_back
from cva_cli.engine.options.state import StateLaw, Tables, fill_cubics, look_up
from cva_cli.models.dynamics import RatePaths

_TABLES_PER_TASK = 32


class ExactPricer:
    """The OptionPricer that has a closed form for Europeans, and backward induction for Bermudans."""

    def __init__(self, swaptions: list[Option], law: StateLaw, threads: Threads) -> None:
        self._law, self._threads = law, threads
        self._first_rights = np.cumsum([0, *(len(option.days) for option in swaptions)])
        self._expiries = np.concatenate([option.days for option in swaptions])
        self._europeans = european_rights(swaptions, law)
        others = np.flatnonzero(self._europeans.side == 0).tolist()
        lattices = threads.map(lambda number: exercise_values(swaptions[number], law), others)
        self._lattices = dict(zip(others, lattices, strict=True))

    def new_pass(self) -> "ExactPricer":
        return self

    def plan(self, continuations: Continuations) -> FillContinuations:
        """Tabulate each continuation on its day. Gives what looks the tables up on a tile."""
        options, rights, days = continuations
        expiries = self._expiries[self._first_rights[options] + rights]
        tables = Tables.before(self._law, days, expiries)
        cubics = np.empty((len(tables.values), 4))

        def tabulate(first: int) -> None:
            rows = np.arange(first, min(first + _TABLES_PER_TASK, len(options)))
            closed = self._europeans.side[options[rows]] != 0
            tabulate_europeans(self._europeans, self._law, options, rows[closed], tables)
            for row in rows[~closed].tolist():
                table = tables.values[tables.starts[row] : tables.starts[row + 1]]
                values = self._lattices[options[row]][rights[row]]
                roll_back(self._law, expiries[row], values, days[row], tables.points(row), table)

        def fill(paths: RatePaths, out: Output) -> None:
            scales = paths.deflators(out.days) * out.fx_factors
            look_up(tables, cubics, paths.rate_deviations(out.days), scales, out.rows, out.values)

        self._threads.map(tabulate, range(0, len(options), _TABLES_PER_TASK))
        fill_cubics(tables, cubics)
        return fill
