"""Putting pillars in order."""

from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from cva_cli.base.arrays import Floats, Integers
from cva_cli.base.errors import Findings, Place
from cva_cli.inputs.schemas.limits import MAXIMUM_YEARS
from cva_cli.inputs.schemas.values import Pillar
from cva_cli.market.dates.calendar import Calendar

LAST_DAY = int(365.25 * MAXIMUM_YEARS) + 45  # the longest tenor still fits when it counts from spot

# The place of the value under some further keys. Places are slow to find, so only a fault asks for one.
Locator: TypeAlias = Callable[..., Place]


class Points(NamedTuple):
    """A mapping by pillar, in order of date."""

    pillars: tuple[Pillar, ...]
    days: Integers
    values: Floats

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(map(str, self.pillars))


def sorted_points(values: Mapping[Pillar, float], calendar: Calendar, place: Locator) -> Points:
    """Values by pillar, in order of date. Raises InputError as `date_order` does."""
    return points_on([calendar.day(pillar) for pillar in values], values, place)


def points_on(days: Sequence[int], values: Mapping[Pillar, float], place: Locator) -> Points:
    """The same, for pillars whose days are given."""
    pillars = list(values)
    order = date_order(days, pillars, lambda position: place(pillars[position]))
    ordered = tuple(pillars[position] for position in order)
    return Points(ordered, np.array(sorted(days)), np.array([values[pillar] for pillar in ordered]))


def sorted_factors(factors: Mapping[Pillar, float], calendar: Calendar, place: Locator) -> Points:
    """Discount factors or survival probabilities in order, less today's 1, with which exports often start."""
    later = {pillar: factor for pillar, factor in factors.items() if factor != 1 or calendar.day(pillar) != 0}
    return sorted_points(later or factors, calendar, place)


def date_order(days: Sequence[int], names: Sequence[object], place: Callable[[int], Place]) -> list[int]:
    """The positions by date. Raises InputError for pillars that are past, too far out or on one date."""
    findings = Findings()
    order = sorted(range(len(days)), key=days.__getitem__)
    for position in order:
        if days[position] <= 0:
            cause = f"the pillar {names[position]} is not after the valuation date"
            findings.fault(place(position), cause, "Remove it, or correct valuation_date")
        elif days[position] > LAST_DAY:
            cause = f"the pillar {names[position]} is beyond the limit of {MAXIMUM_YEARS} years"
            findings.fault(place(position), cause, "Remove it")
    for earlier, later in pairwise(order):
        if days[earlier] == days[later]:
            cause = f"the pillars {names[earlier]} and {names[later]} fall on the same date"
            findings.fault(place(later), cause, "Keep one of them")
    findings.stop_on_faults()
    return order
