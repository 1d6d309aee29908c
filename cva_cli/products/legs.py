"""The periods that a group of trades has still to pay."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import Columns, Floats, Integers
from cva_cli.market.dates.day_counts import year_fraction
from cva_cli.market.dates.schedules import Schedule, schedule
from cva_cli.market.market import Market
from cva_cli.market.rates.fixings import missing_fixings, settle
from cva_cli.products.conventions import Group, Refusals
from cva_cli.products.flows import Payoff
from cva_cli.products.notices import some

_NEVER = 10**6  # a day later than any
_PAYOFFS = {"swap": Payoff.LINEAR, "cap": Payoff.CAPLET, "floor": Payoff.CAPLET, "swaption": Payoff.SWAPTION}


class _Coupons(NamedTuple):
    """All (periods,)."""

    trade: Integers  # in the group
    start: Integers
    end: Integers
    payment: Integers
    notional: Floats  # positive where the floating rate is received


def legs(group: Group, rates: Floats, market: Market, refusals: Refusals) -> Iterator[Columns]:
    """Some columns of Periods for each leg. Those left out hold zeros. rates: (trades,) fixed rates or strikes."""
    calendar = group.index.calendar
    schedules = [schedule(calendar, group.start, group.end, step, group.rules) for step in group.frequencies]
    if group.conventions.type == "swaption":
        schedules = _exercisable(group, schedules, refusals)
    notionals = _Notionals(group, refusals)
    coupons = [_unpaid(group, periods, notionals) for periods in schedules]
    if group.has_fixed_leg:
        fixed = coupons[0]
        day_count = group.conventions.fixed_day_count or group.index.fixed_day_count
        annuity = -fixed.notional * year_fraction(day_count, calendar, fixed.start, fixed.end)
        yield _dated(group, fixed) | {"known": annuity * rates[fixed.trade], "annuity": annuity}
    yield _floating_leg(group, coupons[-1], rates, market, refusals)


class _Notionals:
    """Every trade's steps in one sorted table. A constant notional is a single step."""

    def __init__(self, group: Group, refusals: Refusals) -> None:
        calendar = group.index.calendar
        first_start = calendar.adjust(group.start, group.rules.roll)
        days, amounts, counts = [], [], []
        for i, trade in enumerate(group.trades):
            sign = -1.0 if trade.side == "receiver" or trade.type == "floor" else 1.0
            days.append(-_NEVER)
            if not isinstance(trade.notional, dict):
                amounts.append(sign * trade.notional)
                counts.append(1)
                continue
            steps = sorted(trade.notional)
            # A first step on the stated start is in time, even where that start rolls back.
            if calendar.day(steps[0]) > max(first_start[i], group.start[i]):
                begins = calendar.dates(first_start[i])
                cause = f"the notional steps begin on {steps[0]}, after the first period starts on {begins}"
                refusals.add(group.positions[i], cause, f"Add a step dated on or before {begins}")
            days += map(calendar.day, steps[1:])
            amounts += [sign * trade.notional[step] for step in steps]
            counts.append(len(steps))
        self._constant = len(amounts) == len(counts)
        self._keys = np.repeat(np.arange(len(counts)), counts) * 2 * _NEVER + np.array(days)
        self._amounts = np.array(amounts)

    def on(self, trade: Integers, days: Integers) -> Floats:
        step = trade if self._constant else np.searchsorted(self._keys, trade * 2 * _NEVER + days, "right") - 1
        return self._amounts[step]


def _exercisable(group: Group, schedules: list[Schedule], refusals: Refusals) -> list[Schedule]:
    """Each leg's periods from the first exercise day that has not passed."""
    calendar = group.index.calendar
    stops = np.arange(len(group.trades)) + 1
    last_start = np.min([periods.start[np.searchsorted(periods.leg, stops) - 1] for periods in schedules], axis=0)
    first = np.empty(len(group.trades), np.int64)
    for i, trade in enumerate(group.trades):
        days = [calendar.day(day) for day in trade.exercise]
        first[i] = next((day for day in days if day >= 0), _NEVER)
        if days[-1] > last_start[i]:
            late = [day for day in trade.exercise if calendar.day(day) > last_start[i]]
            latest = calendar.dates(last_start[i])
            cause = f"the exercise date {some(late)} is after the swap's last period starts, on {latest}"
            cure = "Exercise must enter a period of each leg: remove the date, or correct start and end"
            refusals.add(group.positions[i], cause, cure)
    entered = [periods.start >= first[periods.leg] for periods in schedules]
    return [Schedule(*(column[keep] for column in periods)) for periods, keep in zip(schedules, entered, strict=True)]


def _unpaid(group: Group, periods: Schedule, notionals: _Notionals) -> _Coupons:
    payment = group.index.calendar.offset(periods.end, group.conventions.payment_lag)
    notional = notionals.on(periods.leg, periods.start)
    keep = np.flatnonzero((payment > 0) & (notional != 0))
    return _Coupons(periods.leg[keep], periods.start[keep], periods.end[keep], payment[keep], notional[keep])


def _dated(group: Group, coupons: _Coupons) -> Columns:
    positions = np.array([-1 if trade.position == "short" else 1 for trade in group.trades], np.int8)
    return {
        "trade": group.positions[coupons.trade],
        "payoff": np.full(len(coupons.trade), _PAYOFFS[group.conventions.type], np.int8),
        "position": positions[coupons.trade],
        "accrual_start": coupons.start,
        "payment": coupons.payment,
    }


def _floating_leg(group: Group, coupons: _Coupons, strikes: Floats, market: Market, refusals: Refusals) -> Columns:
    index, (trade, start, end, _, notional) = group.index, coupons
    fixings, fixing = market.fixings[index.name], index.fixing(start, group.conventions.fixing_lag)
    interest, rest = settle(index, fixings, fixing, start, end)
    lacking = np.flatnonzero(np.isnan(interest))
    owners, firsts = np.unique(trade[lacking], return_index=True)
    for owner, own in zip(group.positions[owners].tolist(), np.split(lacking, firsts)[1:], strict=True):
        refusals.positions.add(owner)
        if not market.given.has("fixings", index.name):
            dates = market.dates(missing_fixings(index, fixings, fixing[own], start[own], end[own])).tolist()
            cure = f"Add {'it' if len(dates) == 1 else 'them'} under fixings in the market file"
            refusals.add(owner, f"the {index.name} fixing is missing for {some(dates)}", cure)

    exposed = notional * index.accrual(start, end)
    margins = np.array([spec.spread for spec in group.trades]) - (0 if group.has_fixed_leg else strikes)
    projected = rest < end
    curve = list(market.curves).index(index.name) if index.name in market.curves else 0
    columns = _dated(group, coupons) | {
        "known": notional * interest + exposed * margins[trade],
        "notional": np.where(projected, notional * (1 + interest), 0.0),
        "curve": curve * projected,
        "overnight": projected & (index.tenor is None),
        "fixing": (rest if index.tenor is None else fixing) * projected,
        "start": rest * projected,
        "end": end * projected,
    }
    return columns if group.has_fixed_leg else columns | {"annuity": -exposed}
