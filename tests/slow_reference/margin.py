"""A CSA replayed call by call, as docs/collateral.md words it. Dates come from QuantLib."""

from typing import NamedTuple

import numpy as np
import QuantLib as ql

CALENDAR = ql.TARGET()


class Replay(NamedTuple):
    """Each (dates, paths)."""

    net_values: np.ndarray  # the value on default, less the collateral
    closest_call: np.ndarray  # the least change in a value so far that would have made a call go another way


def replay_margin(book, csa):
    """For a SlowBook under `csa`, the mapping that the portfolio file holds, with a margin period of 10BD."""
    rates, grid = book.rates, book.case.grid
    calls, starts = _timetable(book.case, csa)
    opening = np.full(book.paths, csa["balance"]) if "balance" in csa else _required(csa, book.value(0))
    history = [(0, opening, np.full(book.paths, np.inf))]
    for day in calls:
        last, balance, closest = history[-1]
        balance, margin = _call(csa, balance * rates.interest(last, day), _required(csa, book.value(day)))
        history.append((day, balance, np.minimum(closest, margin)))
    net_values, closest_calls = [], []
    for day, start in zip(grid, starts, strict=True):
        called, balance, closest = next((entry for entry in reversed(history) if entry[0] <= start), history[0])
        parts = balance * rates.interest(called, day), csa.get("independent_amount", 0)
        held = sum(part - csa.get("haircut", 0) * np.maximum(part, 0) for part in parts)
        cutoff = day if csa.get("flows_in_margin_period") == "paid" else max(start, 0)
        net_values.append(book.value(day, cutoff) - held)
        closest_calls.append(closest)
    return Replay(np.array(net_values), np.array(closest_calls))


def _timetable(case, csa):
    """The days of the calls that matter, and the day on which each date's margin period starts."""
    today, last = ql.Date.from_date(case.market.valuation_date), int(case.grid[-1])
    starts = [CALENDAR.advance(today + int(day), -10, ql.Days) - today for day in case.grid]
    if "call_frequency" in csa:
        step = ql.Period(csa["call_frequency"])
        calls = [day for count in range(min(last, 900)) if (day := (today + step * count) - today) <= last]
    else:
        calls = [day for day in range(last + 1) if CALENDAR.isBusinessDay(today + day)]
    return calls, starts


def _required(csa, value):
    theirs = np.maximum(value - csa.get("threshold", 0), 0) * (csa.get("posting") != "own_only")
    ours = np.maximum(-value - csa.get("own_threshold", 0), 0) * (csa.get("posting") != "counterparty_only")
    return theirs - ours


def _call(csa, balance, target):
    """The balance after a call, and how near the call was to going another way."""
    transfer, minimum = target - balance, csa.get("minimum_transfer", 0)
    if not minimum and "rounding" not in csa:  # nothing of the last balance stays, even if it is not known
        return target, np.inf
    made = np.abs(transfer) >= minimum
    margin = np.abs(np.abs(transfer) - minimum) if minimum else np.inf
    if unit := csa.get("rounding"):
        margin = np.minimum(margin, np.where(made, np.abs(transfer - unit * np.round(transfer / unit)), np.inf))
        rounded = np.where(target > 0, np.ceil(transfer / unit - 1e-9), np.floor(transfer / unit + 1e-9)) * unit
        transfer = np.where(target == 0, transfer, rounded)
    return balance + made * transfer, margin
