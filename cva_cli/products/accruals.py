"""The periods that a leg has still to pay, and the terms that step from one period to another."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import Flags, Floats, Integers
from cva_cli.market.dates.schedules import Rolled
from cva_cli.products.book import NEVER
from cva_cli.products.groups import Leg
from cva_cli.products.resolution import Resolution

_JUST_AFTER = 4  # days: a long weekend


class Accruals(NamedTuple):
    """Periods in order of trade and date. All arrays are (periods,)."""

    trade: Integers  # position in the group
    start: Integers
    end: Integers
    payment: Integers
    notional: Floats  # positive if the leg is received
    row: Integers  # in the leg's schedule


class Stepped:
    """One term of each trade's leg, such as its notional: a constant, or steps by date.

    A period takes the last step dated on or before its start, whether adjusted or not.
    """

    def __init__(self, key: str, written: Sequence[object], leg: Leg, resolution: Resolution, blank: float = 0) -> None:
        """`blank` is the value where nothing is written. `par` stands at zero until the book's values are known."""
        self._key, self._leg, self._resolution = key, leg, resolution
        self.at_par: Flags = np.zeros(len(written), np.bool_)
        self._step_keys: Integers | None = None
        kinds = set(map(type, written))
        if kinds <= {float, type(None)}:
            given = np.array(written, np.float64) if float in kinds else np.full(len(written), np.nan)
            self.constant: Floats = np.where(np.isnan(given), blank, given)  # NaN for a trade with steps
            self._values = self.constant
            return
        self.at_par = np.array([value == "par" for value in written])
        constants = [blank if value is None else np.nan if isinstance(value, dict) else value for value in written]
        self.constant = np.where(self.at_par, 0.0, np.array(constants, object)).astype(np.float64)
        self._values = self.constant
        if dict in kinds:
            self._tabulate(written)

    def _tabulate(self, written: Sequence[object]) -> None:
        """Put every trade's steps in one table, sorted by a key that holds the trade and the day."""
        leg, calendar = self._leg, self._leg.conventions.calendar
        first_start = leg.adjusted_start
        keys, values = [], []
        for row, steps in enumerate(written):
            keys.append(2 * NEVER * row - NEVER)
            if not isinstance(steps, dict):
                values.append(self.constant[row])
                continue
            dates: list[date] = sorted(steps)
            if calendar.day(dates[0]) > max(first_start[row], leg.start[row]):
                begins = calendar.dates(first_start[row])
                cause = f"the {self._key} steps begin on {dates[0]}, after the first period starts on {begins}"
                self._resolution.refuse(leg.positions[row], cause, f"Add a step dated on or before {begins}")
            keys += [2 * NEVER * row + calendar.day(day) for day in dates[1:]]
            values += [steps[day] for day in dates]
        self._step_keys, self._values = np.array(keys), np.array(values)

    def on(self, trade: Integers, days: Integers) -> Floats:
        """The value that holds in each trade on each day."""
        if self._step_keys is None:
            return self._values[trade]
        return self._values[np.searchsorted(self._step_keys, 2 * NEVER * trade + days, "right") - 1]

    def of(self, periods: Rolled, rows: Integers | slice) -> Floats:
        """The value in these rows of a schedule."""
        trade = periods.leg[rows]
        if self._step_keys is None:
            return self._values[trade]
        named = np.maximum(periods.start[rows], periods.unadjusted_start[rows])
        values = self.on(trade, named)
        soon = self.on(trade, named + _JUST_AFTER)
        missed = ~np.isclose(soon, values, 0, 0, equal_nan=True) & (periods.end[rows] - named > 5 * _JUST_AFTER)
        self._resolution.doubt(
            "A step is dated just after a period's start, so it only holds from the next period. If that is not "
            "meant, date it on the start, or correct roll_day, in",
            self._leg.positions[trade[missed]],
        )
        return values


def unpaid(leg: Leg, periods: Rolled, notionals: Floats, wanted: Flags | None = None) -> Accruals:
    """Those of the `wanted` periods that pay after today, on a notional. `notionals` (periods,) have no sign."""
    payment = leg.payment_days(periods.end, leg.conventions.payment_lag)
    due = (payment > 0) & (notionals != 0)
    rows = np.flatnonzero(due if wanted is None else due & wanted)
    trade = periods.leg[rows]
    return Accruals(
        trade, periods.start[rows], periods.end[rows], payment[rows], notionals[rows] * leg.sign[trade], rows
    )
