"""The dates of the standard CDS contract, as ISDA has set them since December 2015."""

import numpy as np

from cva_cli.base.arrays import Integers
from cva_cli.inputs.schemas.values import Tenor
from cva_cli.market.dates.calendar import TODAY, Calendar

_MARCH = 2  # months count from January 1970
_SETTLEMENT_LAG = 3


def standard_maturity(calendar: Calendar, tenor: Tenor) -> int:
    """Tenors count from 20 June for deals struck from 20 March, and from 20 December for those from 20 September."""
    rolled = _last_twentieth(calendar, every=6)
    return int(calendar.advance(calendar.month_start(rolled + 3) + 19, tenor)[0])


def standard_accrual_starts(calendar: Calendar, last_day: int) -> Integers:
    """When premiums start to accrue, from the running one until `last_day`.

    Premiums fall due on 20 March, June, September and December, or on the Monday after. A day here is its end, and
    a period takes in the whole of its first day, so it starts on the day before.
    """
    months = _last_twentieth(calendar, every=3) + 3 * np.arange(-1, last_day // 89 + 2)
    starts = Calendar(calendar.today).adjust(calendar.month_start(months) + 19, "following") - 1
    return starts[np.searchsorted(starts, 0, "right") - 1 :]


def cash_settlement(calendar: Calendar) -> Integers:
    """When the upfront and the accrued premium are paid: three weekdays from today."""
    return Calendar(calendar.today).offset(TODAY, _SETTLEMENT_LAG)


def _last_twentieth(calendar: Calendar, every: int) -> Integers:
    """The latest month whose 20th has come, among March and every so many months from it."""
    month = calendar.months(TODAY) - (calendar.today.day < 20)
    return month - (month - _MARCH) % every
