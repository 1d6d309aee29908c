"""Notionals, rates and strikes that change from one period of a leg to another."""

from bisect import bisect_right
from datetime import date, timedelta

from cva_cli.inputs.schemas.values import Tenor
from cva_cli.ore import words
from cva_cli.ore.elements import Element, UnsupportedError
from cva_cli.ore.schedules import Schedule, plus

_AMORTISATIONS = ("FixedAmount", "RelativeToInitialNotional", "RelativeToPreviousNotional")
_TYPE = words.one_of("Amortizations of Type", {name: name for name in _AMORTISATIONS})
_SLACK = timedelta(4)  # by which ORE lets an adjusted date fall short of the next amortisation


def by_period(items: list[Element], schedule: Schedule) -> list[float]:
    """A list's value in each period, or nothing if it is empty.

    Without dates there is an item for each period, and the last holds on. With them, a period takes the last item that
    is dated on or before its adjusted start, and the first item holds from the outset.
    """
    starts = schedule.dates[:-1]
    dates = [item.attribute("startDate", words.day) for item in items]
    values = [item.value(words.number) for item in items]
    later = [day for day in dates[1:] if day]
    if not later:
        return (values + values[-1:] * len(starts))[: len(starts)]
    if len(later) < len(items) - 1 or later != sorted(later):
        raise items[0].fault("the steps are not all dated, or not in order", "Give each later one a rising startDate")
    return [values[bisect_right(later, start)] for start in starts]


def as_steps(values: list[float], schedule: Schedule) -> float | dict[date, float] | None:
    """Values by period as our files have them: one number, or steps by date."""
    if len(set(values)) < 2:
        return values[0] if values else None
    return {schedule.dates[row]: value for row, value in enumerate(values) if not row or value != values[row - 1]}


def amortised(notionals: list[float], block: Element, schedule: Schedule) -> list[float]:
    """The notionals by period after one AmortizationData. Once it has begun, it overrides any later ones."""
    kind, value = block.need("Type", _TYPE), block.need("Value", words.number)
    start, end = block.get("StartDate", words.day, date.min), block.get("EndDate", words.day, date.max)
    frequency = block.get("Frequency", words.period, Tenor(0, "D"))
    underflow = block.get("Underflow", words.flag, False)
    amount = value * notionals[0] if kind == "RelativeToInitialNotional" else value
    notionals, latest = list(notionals), None
    for row, day in enumerate(schedule.dates[1:-1], 1):
        before = notionals[row - 1]
        if start <= day < end and (latest is None or day > plus(latest, frequency) - _SLACK):
            after = before * (1 - value) if kind == "RelativeToPreviousNotional" else before - amount
            if after < 0 and underflow:
                raise UnsupportedError("Amortizations that take the notional below zero")
            notionals[row], latest = max(after, 0.0), day
        elif latest:
            notionals[row] = before
    return notionals
