"""The periods of many legs at once."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cva_cli.base.array_idioms import runs
from cva_cli.base.arrays import Integers
from cva_cli.inputs.schemas.values import Roll, Stub, Tenor
from cva_cli.market.dates.calendar import Calendar


@dataclass(frozen=True)
class Rules:
    roll: Roll = "modified_following"
    stub: Stub = "short_front"
    end_of_month: bool = False


class Schedule(NamedTuple):
    """Adjusted periods in order of leg and date, none of them empty. All (periods,)."""

    leg: Integers
    start: Integers
    end: Integers


def maturity(calendar: Calendar, start: Integers, tenor: Tenor, rules: Rules) -> Integers:
    """The unadjusted end of legs that last for `tenor`."""
    end = calendar.advance(start, tenor)
    if rules.end_of_month and tenor.unit in ("M", "Y"):
        return np.where(calendar.closes_month(start), calendar.month_end(end), end)
    return end


def roll_counts(start: Integers, end: Integers, frequency: Tenor) -> Integers:
    """Enough steps of `frequency` to get from each start past its end."""
    return ((end - start) / (365.25 * frequency.rough_years)).astype(np.int64) + (4 if frequency.unit == "BD" else 2)


def schedule(calendar: Calendar, start: Integers, end: Integers, frequency: Tenor, rules: Rules) -> Schedule:
    """start < end: (legs,), unadjusted. Dates roll away from the anchor, towards the end that takes the stub."""
    backward = rules.stub.endswith("front")
    anchor, far = (end, start) if backward else (start, end)
    # Roll past the far end and clip. The repeats that this leaves go out with the stubs that adjust to nothing.
    steps = roll_counts(start, end, frequency)
    leg = np.repeat(np.arange(len(start)), steps + 1)
    multiples = runs(-steps * backward, steps + 1)
    days = calendar.advance(anchor[leg], frequency, multiples)
    if rules.end_of_month and frequency.unit in ("M", "Y"):
        month_ends = calendar.month_end(days)
        at_far = calendar.closes_month(far)[leg] & (month_ends == calendar.month_end(far)[leg])
        moved = calendar.closes_month(anchor)[leg] & (multiples != 0)
        days = np.where(moved, np.where(at_far, far[leg], month_ends), days)
    rolled = calendar.adjust(days, rules.roll)
    first, last = calendar.adjust(start, rules.roll)[leg], calendar.adjust(end, rules.roll)[leg]
    days = np.minimum(np.maximum(rolled, first), last)
    if rules.stub.startswith("long"):
        edge = first if backward else last
        irregular = np.bincount(leg[rolled == edge], minlength=len(start)) == 0
        beside_edge = np.roll(days == edge, 1 if backward else -1) & (first < days) & (days < last)
        days = np.where(irregular[leg] & beside_edge, edge, days)
    opening = np.flatnonzero((days[1:] > days[:-1]) & (leg[1:] == leg[:-1]))
    return Schedule(leg[opening], days[opening], days[1:][opening])
