"""Options are priced afresh only every few days where every day is valued.

Between those days an option keeps one function of the state, and the state still moves daily. The function is that
of the middle day, so the time value is as often too high as too low. A span is a 32nd of the time from today or less.
A long one is an 8th. That spares least squares many regressions, but would show in the little that collateral leaves.
"""

from typing import TypeAlias

import numpy as np

from cva_cli.base.arrays import Integers

Span: TypeAlias = tuple[int, int]  # its first and last day

_LONGEST_SPAN = 32  # days; a block is whole spans
_DAYS_PER_SPAN_DAY, _DAYS_PER_LONG_SPAN_DAY = 32, 8


def span_of(day: int, *, long: bool = False) -> Span:
    """The days that share their option prices with this one."""
    if day == 0:
        return 0, 0
    longest = (day - 1) // (_DAYS_PER_LONG_SPAN_DAY if long else _DAYS_PER_SPAN_DAY)
    length = min(1 << max(longest.bit_length() - 1, 0), _LONGEST_SPAN)
    first = (day - 1) // length * length + 1
    return first, first + length - 1


def pricing_days(span: Span, opens: Integers | int, expiries: Integers) -> Integers:
    """For options that are open from one day until the day before another, the middle of their days in a span."""
    first, last = span
    rounds_up = first // (last - first + 1) % 2  # in every second span, so that half days cancel
    return np.asarray((np.maximum(opens, first) + np.minimum(expiries - 1, last) + rounds_up) // 2)


def shared_pricing_days(span: Span, opens: Integers, expiries: Integers) -> Integers:
    """The same, rounded to every 8th part of the span, where each distinct day has a cost of its own."""
    (first, last), days = span, pricing_days(span, opens, expiries)
    middle, step = pricing_days(span, 0, np.array(last + 1)), max((last - first + 1) // 8, 1)
    rounded = middle + step * np.rint((days - middle) / step).astype(np.int64)
    return np.asarray(np.clip(rounded, np.maximum(opens, first), np.minimum(expiries - 1, last)))
