"""The interest of overnight legs.

Source: the compounding and averaging methods of the 2021 ISDA Interest Rate Derivatives Definitions. No convexity is
added for a lookback, a lockout or an average.
"""

import numpy as np

from cva_cli.base.array_idioms import runs
from cva_cli.base.arrays import Flags, Floats, Integers
from cva_cli.market.rates.fixings import Fixings, missing_fixings, settle
from cva_cli.market.rates.indices import Index
from cva_cli.products.accruals import Accruals
from cva_cli.products.conventions import OvernightRules
from cva_cli.products.groups import Leg
from cva_cli.products.interest import Interest, Observations, add_formulas, ratio, settled_growth
from cva_cli.products.leg_schedules import edges
from cva_cli.products.resolution import Resolution

_LONGEST = 2**20  # more days than any period has


def overnight_interest(leg: Leg, index: Index, accruals: Accruals, resolution: Resolution) -> Interest:
    """The rate is found over the period, or over the shifted one, and then accrues by the leg's day count."""
    rules, start, end = leg.conventions.overnight, accruals.start, accruals.end
    if rules.observation_shift:
        start, end = index.calendar.offset(start, -rules.lookback), index.calendar.offset(end, -rules.lookback)
        end = np.maximum(end, start + 1)  # a period that lies wholly within the index's holidays
        rules = rules._replace(lookback=0)
    positions = leg.positions[accruals.trade]
    if rules.lookback or rules.lockout or rules.averaging:
        interest = _night_by_night(index, rules, (start, end), positions, resolution)
    else:
        interest = _compounded(index, start, end, positions, resolution)
    projected, columns = interest.scale != 0, interest.columns
    early = (accruals.payment < accruals.end) & (columns["end"] > accruals.payment)
    cause = "payment_roll pays an overnight coupon before its last night is over"
    resolution.refuse_each(positions[early], cause, "Write following, or give a payment_lag")
    window_start, window_end = columns["start"] * projected, np.minimum(columns["end"], accruals.payment) * projected
    curve = resolution.curve(index, positions[projected]) * projected
    columns |= {
        "overnight": projected,
        "curve": curve,
        "fixing": window_start,
        "start": window_start,
        "end": window_end,
    }
    accrued = ratio(leg.accrual(accruals.start, accruals.end), index.accrual(start, end))
    return interest._replace(settled=interest.settled * accrued, scale=interest.scale * accrued)


def _compounded(index: Index, start: Integers, end: Integers, positions: Integers, resolution: Resolution) -> Interest:
    """Plain compounding, whose projected nights cancel down to P(start) / P(end)."""
    fixings, first = resolution.market.fixings[index.name], index.fixing(start)
    settled, rest = settle(index, fixings, first, start, end)
    lacking = np.flatnonzero(np.isnan(settled))
    for own in np.split(lacking, np.flatnonzero(edges(positions[lacking])[0]))[1:]:
        days = missing_fixings(index, fixings, first[own], start[own], end[own])
        _refuse(index, np.full(len(days), positions[own[0]]), days, resolution)
    columns = {"start": rest, "end": end, "fixing_day": first}
    return Interest(slice(None), settled, np.where(rest < end, 1 + settled, 0.0), columns)


def _night_by_night(
    index: Index, rules: OvernightRules, span: tuple[Integers, Integers], positions: Integers, resolution: Resolution
) -> Interest:
    """Periods whose nights each take their own weight. All those of a book with the same dates share one formula."""
    if not len(positions):
        return _compounded(index, *span, positions, resolution)
    (start, end), fixings = span, resolution.market.fixings[index.name]
    keys, first, shared = np.unique(start * _LONGEST + (end - start), return_index=True, return_inverse=True)
    found = resolution.formulas.by_dates.setdefault((index.name, rules), {})
    if (new := np.array([key not in found for key in keys.tolist()])).any():
        nights = _nights(index, fixings, rules, start[first[new]], end[first[new]])
        nights.curve[:] = resolution.curve(index, positions[:0])
        columns = [column.tolist() for column in _new_formulas(nights, resolution)]
        found.update(zip(keys[new].tolist(), zip(*columns, strict=True), strict=True))
    growth, formula, window_start, window_end, fixing_day = (
        np.array(column)[shared] for column in zip(*map(found.__getitem__, keys.tolist()), strict=True)
    )
    if len(lacking := np.flatnonzero(np.isnan(growth))):
        nights = _nights(index, fixings, rules, start[lacking], end[lacking])
        nights = nights.take(np.isnan(nights.settled))
        _refuse(index, positions[lacking][nights.period], nights.fixing, resolution)
    scale = np.where(formula == 0, 0.0, 1.0 if rules.averaging else growth)
    window = {"start": window_start, "end": window_end}
    return Interest(slice(None), growth - 1, scale, window | {"formula": formula, "fixing_day": fixing_day})


def _new_formulas(nights: Observations, resolution: Resolution) -> tuple[Floats | Integers, ...]:
    """By period: the settled growth, the formula, the start and the end of what is projected, and the first fixing."""
    terms, growth = nights.take(nights.projected), settled_growth(nights)
    first, last = edges(terms.period)
    start, end = np.zeros((2, len(growth)), np.int64)
    start[terms.period[first]], end[terms.period[last]] = terms.start[first], terms.end[last]
    formula = add_formulas(_telescoped(terms), end - start, resolution.formulas)
    return growth, formula, start, end, nights.fixing[edges(nights.period)[0]]


def _nights(index: Index, fixings: Fixings, rules: OvernightRules, start: Integers, end: Integers) -> Observations:
    """One observation for each business day of each period. A holiday accrues at the rate of the day before it."""
    calendar = index.calendar
    earliest, latest = calendar.offset(start, -rules.lookback - 1).min(), calendar.offset(end, 1).max()
    open_days = np.unique(calendar.adjust(np.arange(earliest, latest + 1), "following"))
    first = np.searchsorted(open_days, start, "right") - 1
    counts = np.searchsorted(open_days, end) - first
    period, night = np.repeat(np.arange(len(start)), counts), runs(first, counts)
    accrual = index.accrual(np.maximum(open_days[night], start[period]), np.minimum(open_days[night + 1], end[period]))
    last_unlocked = np.maximum(first + counts - 1 - rules.lockout, first)
    observed = np.minimum(night, last_unlocked[period]) - rules.lookback
    day, next_day = open_days[observed], open_days[observed + 1]
    projected = day >= fixings.first_projected
    return Observations(
        period=period,
        curve=np.zeros_like(period),
        fixing=day,
        start=day,
        end=next_day,
        weight=ratio(accrual, index.accrual(day, next_day)),
        settled=np.where(projected, 0.0, fixings.on(day) * accrual),
        projected=projected,
        adds=~edges(period)[0] & bool(rules.averaging),
    )


def _telescoped(terms: Observations) -> Observations:
    """The same growth from fewer terms: adjoining nights that compound at full weight cancel down to one."""
    plain = (terms.weight == 1) & ~terms.adds & ~np.roll(terms.adds, -1)
    continues: Flags = plain & np.roll(plain, 1) & (terms.start == np.roll(terms.end, 1)) & ~edges(terms.period)[0]
    return terms.take(~continues)._replace(end=terms.end[~np.roll(continues, -1)])


def _refuse(index: Index, positions: Integers, days: Integers, resolution: Resolution) -> None:
    reported = resolution.market.given.has("fixings", index.name)
    resolution.refuse_missing_fixings(index.name, positions, days, reported=reported)
