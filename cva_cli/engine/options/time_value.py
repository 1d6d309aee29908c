"""Options are priced afresh only every few days where every day is valued.

Between those days an option keeps one function of the state, and the state still moves daily. The function is that
of the middle day, so the time value is as often too high as too low. A span is a 32nd of the time from today or less.
"""

import numpy as np

from cva_cli.base.arrays import Integers

_LONGEST_SPAN = 32  # days; a block is whole spans
_DAYS_PER_SPAN_DAY = 32


def span_of(day: int) -> tuple[int, int]:
    """The first and last of the days that share their option prices with this one."""
    if day == 0:
        return 0, 0
    length = min(1 << max(((day - 1) // _DAYS_PER_SPAN_DAY).bit_length() - 1, 0), _LONGEST_SPAN)
    first = (day - 1) // length * length + 1
    return first, first + length - 1


def pricing_days(span: tuple[int, int], opens: Integers | int, expiries: Integers) -> Integers:
    """For options that are open from one day until the day before another, the middle of their days in a span."""
    first, last = span
    rounds_up = first // (last - first + 1) % 2  # in every second span, so that half days cancel
    return np.asarray((np.maximum(opens, first) + np.minimum(expiries - 1, last) + rounds_up) // 2)
