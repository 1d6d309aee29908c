"""Rate indices, their conventions and their standard swaps."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import Floats, Integers
from cva_cli.base.errors import Findings
from cva_cli.inputs.load import Inputs
from cva_cli.inputs.schemas.problems import InvalidError, fold
from cva_cli.inputs.schemas.values import DayCount, Tenor
from cva_cli.market.dates.calendar import TODAY, Calendar
from cva_cli.market.dates.day_counts import year_fraction
from cva_cli.market.dates.named_calendars import Calendars
from cva_cli.market.dates.schedules import Rules, delivery_day, rolled
from cva_cli.market.entries import Entries
from cva_cli.market.rates.built_in_indices import FAMILIES

_YEAR = Tenor(1, "Y")
NO_LOOKBACK = "an overnight rate is compounded over its own period, with no lookback", "Remove fixing_lag"


class SwapLeg(NamedTuple):
    """Periods that pay on their end. All (periods,)."""

    start: Integers
    end: Integers
    accrual: Floats


class StandardSwap(NamedTuple):
    """The two legs of the swap that is quoted on an index."""

    fixed: SwapLeg
    floating: SwapLeg


@dataclass(frozen=True)
class Index:
    """A floating rate, with the conventions of its fixings and of its quoted swaps."""

    name: str
    currency: str
    calendar: Calendar
    day_count: DayCount
    tenor: Tenor | None  # None: overnight
    spot_lag: int
    fixing_lag: int
    fixed_frequency: Tenor
    fixed_day_count: DayCount
    float_frequency: Tenor

    def spot(self, days: Integers = TODAY) -> Integers:
        """When a deal struck on each day starts."""
        return self.calendar.offset(self.calendar.adjust(days, "following"), self.spot_lag)

    def fixing(self, start: Integers, lag: int | None = None) -> Integers:
        """When the rate is set for a period from each start."""
        lag = self.fixing_lag if lag is None else lag
        return self.calendar.offset(start, -lag) if lag else self.calendar.adjust(start, "preceding")

    def deposit(self, fixing: Integers) -> tuple[Integers, Integers]:
        """The start and the end of the deposit whose rate a term index publishes on each day."""
        assert self.tenor is not None
        start = self.calendar.offset(fixing, self.fixing_lag)
        return start, delivery_day(self.calendar, start, self.tenor, end_of_month=True)

    def accrual(self, start: Integers, end: Integers) -> Floats:
        """The length of periods in years, by the index's day count."""
        return year_fraction(self.day_count, self.calendar, start, end)

    def standard_swap(self, start: int, tenor: Tenor) -> StandardSwap:
        """The quoted swap from the day `start`: what a trade on this index gets when it overrides nothing."""
        first = np.array([start])
        last = self.calendar.advance(first, tenor)

        def leg(frequency: Tenor, day_count: DayCount) -> SwapLeg:
            _, starts, ends, *_ = rolled(self.calendar, first, last, frequency, Rules())
            return SwapLeg(starts, ends, year_fraction(day_count, self.calendar, starts, ends))

        return StandardSwap(leg(self.fixed_frequency, self.fixed_day_count), leg(self.float_frequency, self.day_count))


def known_name(written: str, names: Iterable[str]) -> str | None:
    """The name that was meant, in whatever letter case and spacing it was written."""
    return next((name for name in names if fold(name) == fold(written)), None)


def unknown_index(written: str, names: Iterable[str]) -> tuple[str, str]:
    """The cause and the cure of the fault of naming an index that does not exist."""
    # The nearest spelling is no guide: that of LIBOR-3M is TIBOR-3M.
    cure = f"Use one of {', '.join(names)}, or define it under indices in the market file"
    return f"{written} is not a known index", cure


def indices_named(
    inputs: Inputs, section: str, keys: Iterable[str], indices: dict[str, Index], findings: Findings
) -> dict[str, Index]:
    """The index that each key of a section of the market file names. Unknown and repeated ones are faults."""
    found: dict[str, Index] = {}
    for key in keys:
        name = known_name(key, indices)
        if name is None and not is_defined(key, inputs):
            findings.fault(inputs.place("market", section, key), *unknown_index(key, indices))
        elif name is not None and indices[name] in found.values():
            cure = "Give it once, with one spelling"
            findings.fault(inputs.place("market", section, key), f"{name} is given twice", cure)
        elif name is not None:
            found[key] = indices[name]
    return found


def is_defined(name: str, inputs: Inputs) -> bool:
    """Whether the market file has an index of this name, though it may have been left out for its faults."""
    return known_name(name, inputs.market.indices) is not None or Entries.of(inputs.rejected).has("indices", name)


def build_indices(inputs: Inputs, calendars: Calendars, findings: Findings) -> dict[str, Index]:
    """The built-in indices and the user's. One of the user's replaces a built-in one of the same name."""
    indices = {index.name: index for index in _built_in(calendars)}
    for name, spec in inputs.market.indices.items():
        if (earlier := known_name(name, inputs.market.indices)) != name:
            findings.fault(inputs.place("market", "indices", name), f"it repeats {earlier}", "Keep one of them")
        indices.pop(known_name(name, indices) or name, None)
        calendar = None
        try:
            calendar = calendars.named(spec.calendar)
        except InvalidError as error:
            if ("holidays", "") not in inputs.rejected:
                cause, cure, *_ = error.problems[0]
                findings.fault(inputs.place("market", "indices", name, "calendar"), cause, cure)
        if spec.tenor is None and spec.fixing_lag:
            findings.fault(inputs.place("market", "indices", name, "fixing_lag"), *NO_LOOKBACK)
        elif calendar is not None:
            terms = dict(spec)
            terms.update(calendar=calendar, float_frequency=spec.float_frequency or spec.tenor or _YEAR)
            indices[name] = Index(name, **terms)
    return indices


def _built_in(calendars: Calendars) -> Iterator[Index]:
    """The indices that need no entry in the market file."""
    for family in FAMILIES:
        for months in family.months or (0,):
            tenor = Tenor(months, "M") if months else None
            fixed_frequency = _YEAR if family.fixed_months == 12 else Tenor(family.fixed_months, "M")
            yield Index(
                name=f"{family.name}-{tenor}" if tenor else family.name,
                currency=family.currency,
                calendar=calendars.named(family.calendar),
                day_count=family.day_count,
                tenor=tenor,
                spot_lag=family.spot_lag,
                fixing_lag=family.fixing_lag,
                fixed_frequency=fixed_frequency,
                fixed_day_count=family.fixed_day_count or family.day_count,
                float_frequency=tenor or fixed_frequency,
            )
