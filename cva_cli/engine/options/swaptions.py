"""Swaptions as functions of Hull-White's state: a closed form for Europeans, and backward induction for Bermudans."""

import numpy as np

from cva_cli.base.arrays import Integers
from cva_cli.base.threads import Threads
from cva_cli.engine.line_builder import Holdings
from cva_cli.engine.options.closed_form import european_rights, tabulate_europeans
from cva_cli.engine.options.contracts import Option, Rights
from cva_cli.engine.options.induction import LATTICE_POINTS, Lattices, fill_exercise_values, tabulate_by_induction
from cva_cli.engine.options.state import StateLaw, Tables, cells_needed
from cva_cli.engine.options.time_value import Span, pricing_days

_MOST_CELLS = 8192
_TABLES_PER_TASK = 32


class SwaptionFunctions:
    """The Functions that are the continuations of some swaptions in one currency, in the order of their Rights."""

    def __init__(self, swaptions: list[Option], holdings: list[Holdings], law: StateLaw, threads: Threads) -> None:
        self._law, self._threads, self._rights = law, threads, Rights.of(swaptions)
        self.holdings, self.count = holdings, len(self._rights.day)
        self._last_days = np.array([option.last_day for option in swaptions])
        self._europeans = european_rights(swaptions, law)
        on_lattice = self._europeans.side[self._rights.option] == 0
        self._lattice_of_right = np.cumsum(on_lattice) - 1
        self._lattices = Lattices(
            self._rights.day[on_lattice], np.empty((on_lattice.sum(), LATTICE_POINTS), np.float32)
        )

        def induct(first_right: int) -> None:
            option, first = swaptions[self._rights.option[first_right]], self._lattice_of_right[first_right]
            fill_exercise_values(option, law, self._lattices.values[first : first + len(option.days)])

        threads.map(induct, np.flatnonzero(on_lattice & (self._rights.right == 0)).tolist())

    def tabulate(self, numbers: Integers, span: Span) -> Tables:
        law, options, expiries = self._law, self._rights.option[numbers], self._rights.day[numbers]
        days, lattices = pricing_days(span, self._rights.opens[numbers], expiries), self._lattice_of_right[numbers]
        cells = cells_needed(law, span, days, expiries, self._last_days[options])
        tables = Tables.empty(law, span, np.minimum(cells, _MOST_CELLS))

        def tabulate(first: int) -> None:
            rows = np.arange(first, min(first + _TABLES_PER_TASK, len(options)))
            closed = self._europeans.side[options[rows]] != 0
            tabulate_europeans(self._europeans, law, options, days, rows[closed], tables)
            if not closed.all():
                tabulate_by_induction(self._lattices, law, lattices, days, rows[~closed], tables)

        self._threads.map(tabulate, range(0, len(options), _TABLES_PER_TASK))
        return tables
