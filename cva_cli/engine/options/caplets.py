"""Caplets before their periods fix, as functions of Hull-White's state.

A caplet on a notional of one is worth, over M(t, t), Black's formula on the growth P(t, start) / P(t, end) times the
bond to its payment. That is Jamshidian's price (Journal of Finance, 1989) where it pays at its end, and otherwise
leaves out the convexity, as today's value of a coupon does. An overnight caplet adds the variance that accrues
within its period. The formula is tabulated in x once for all the caplets that share their dates and strike.
"""

import math
from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import Floats, Integers
from cva_cli.base.jit import kernel
from cva_cli.base.threads import Threads
from cva_cli.base.vector_math import exp, normal_cdf
from cva_cli.engine.line_builder import Holdings, LineBuilder
from cva_cli.engine.linear.keys import distinct_rows
from cva_cli.engine.linear.terms import caplet_strikes
from cva_cli.engine.options.state import StateLaw, Tables, cells_needed, step_deviation, table_of
from cva_cli.engine.options.time_value import Span, pricing_days
from cva_cli.models.accrual_variance import AccrualLaw

_MOST_CELLS_ON_A_DAY, _MOST_CELLS_IN_A_SPAN = 256, 128  # one period's kink is small
_CAPLETS_PER_TASK = 512


class _Caplets(NamedTuple):
    """The distinct caplets, each on a notional of one. All (caplets,)."""

    fixing: Integers
    start: Integers
    end: Integers
    payment: Integers
    side: Floats  # -1 for a floorlet
    strike: Floats  # on the growth over today's forward growth
    accrual_variance: Floats


class CapletFunctions:
    """The Functions that are the distinct caplets among some rows of flows in one currency."""

    def __init__(
        self, builder: LineBuilder, rows: Integers, law: StateLaw, accrual: AccrualLaw, threads: Threads
    ) -> None:
        flows, self._law, self._threads = builder.flows, law, threads
        overnight, floating = flows.overnight[rows], flows.floating[rows]
        dates = flows.fixing[rows], flows.start[rows], flows.end[rows]
        columns = *dates, np.where(overnight, flows.end[rows], flows.payment[rows])
        sides, strikes = np.sign(floating), 1 + caplet_strikes(flows, rows)
        examples, places = distinct_rows(*columns, overnight, sides, strikes)
        fixing, start, end, payment = (column[examples] for column in columns)
        self._caplets = _Caplets(
            fixing=fixing,
            start=start,
            end=end,
            payment=payment,
            side=sides[examples],
            strike=strikes[examples],
            accrual_variance=accrual.variances(start, np.where(overnight[examples], end, start)),
        )
        self.count = len(examples)
        self.holdings = [
            Holdings.of(seen, places, flows.position[rows] * np.abs(floating), flows.trade[rows])
            for _, seen in builder.see(flows.trade[rows], flows.currency[rows], stop=flows.fixing[rows])
        ]

    def tabulate(self, numbers: Integers, span: Span) -> Tables:
        caplets, law = self._caplets, self._law
        days = pricing_days(span, 0, caplets.fixing[numbers])
        cells = cells_needed(law, span, days, caplets.fixing[numbers], caplets.end[numbers])
        most = _MOST_CELLS_ON_A_DAY if span[0] == span[1] else _MOST_CELLS_IN_A_SPAN
        tables = Tables.empty(law, span, np.minimum(cells, most))

        def tabulate(first: int) -> None:
            _tabulate(caplets, law, numbers, days, np.arange(first, min(first + _CAPLETS_PER_TASK, len(days))), tables)

        self._threads.map(tabulate, range(0, len(numbers), _CAPLETS_PER_TASK))
        return tables


@kernel
def _tabulate(
    caplets: _Caplets, law: StateLaw, numbers: Integers, days: Integers, rows: Integers, tables: Tables
) -> None:
    """Fill each table `row` with the value of the caplet numbers[row] on days[row]."""
    loadings = law.loadings
    for row in rows:
        (table, step), number, day = table_of(tables, row), numbers[row], days[row]
        fixing, start, end = caplets.fixing[number], caplets.start[number], caplets.end[number]
        moved = (loadings[end - fixing] - loadings[start - fixing]) * step_deviation(law, day, fixing)
        spread = math.sqrt(moved**2 + caplets.accrual_variance[number])
        near, far, paid = loadings[start - day], loadings[end - day], loadings[caplets.payment[number] - day]
        side, strike, y = caplets.side[number], caplets.strike[number], law.variances[day]
        log_strike, per_spread = math.log(max(strike, 1e-100)), 1 / spread
        for point in range(len(table)):
            x = tables.low + step * np.int32(point)
            log_growth = (far - near) * (x + (far + near) / 2 * y)
            score = (log_growth - log_strike) * per_spread + spread / 2
            black = exp(log_growth) * normal_cdf(side * score) - strike * normal_cdf(side * (score - spread))
            table[point] = side * black * exp(-paid * (x + paid / 2 * y))
