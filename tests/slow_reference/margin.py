"""A CSA replayed call by call, as the ISDA annex words it. Dates come from QuantLib."""

from itertools import count, takewhile
from typing import NamedTuple

import numpy as np
import QuantLib as ql

CALENDAR = ql.TARGET()
_LUMPY_TERMS = {"minimum_transfer", "own_minimum_transfer", "rounding"}


class Replay(NamedTuple):
    """Each (dates, paths)."""

    net_values: np.ndarray  # the value on default, less the collateral
    closest_call: np.ndarray  # the least change in a value so far that would have made a call go another way

    def assert_matches(self, net_values, csa, tolerance, flipped=0.01):
        """For values that were good to `tolerance` at each call, so that a call as close as that could go either way.

        Both balances are then still within a minimum transfer, or a unit of rounding, of what the CSA calls for.
        `flipped` is the share of the values that may be out for that reason.
        """
        errors, clear = np.abs(net_values - self.net_values), self.closest_call > tolerance
        slack = max(csa.get(key, 0) for key in _LUMPY_TERMS) / csa.get("valuation_percentage", 1)
        assert clear.mean() > 0.2, "too few calls are clear for the comparison to mean much"
        assert errors[clear].max() < tolerance, errors[clear].max()
        assert errors.max() < tolerance + 2 * slack, errors.max()
        assert np.mean(errors > tolerance) < flipped, np.mean(errors > tolerance)
        assert np.median(errors) < tolerance / 100, np.median(errors)


def replay_margin(book, csa):
    """For a SlowBook under `csa`, the mapping that the portfolio file holds, with a margin period of 10BD.

    Calls and balances are in the CSA's currency. A balance earns that currency's overnight rate, and one that is
    given comes on top of what the CSA calls for at a value of zero.
    """
    currency, counted = csa.get("currency", book.case.market.currency), csa.get("valuation_percentage", 1)
    rates, (calls, starts) = book.world.rates[currency], _timetable(book.case, csa)

    def required(day):
        return _credit_support_amount(csa, book.value(day) / book.world.fx(currency, day))

    standing = _credit_support_amount(csa, 0.0)

    opening = np.full(book.paths, csa["balance"] + standing / counted) if "balance" in csa else required(0) / counted
    history = [(0, opening, np.full(book.paths, np.inf))]
    for day in calls:
        last, balance, closest = history[-1]
        credited, margin = _call(csa, counted * balance * rates.interest(last, day), required(day))
        history.append((day, credited / counted, np.minimum(closest, margin)))

    net_values, closest_calls = [], []
    for day, start in zip(book.case.grid, starts, strict=True):
        called, balance, closest = next((entry for entry in reversed(history) if entry[0] <= start), history[0])
        parts = balance * rates.interest(called, day), _amount_apart(csa) / counted
        held = sum(part - csa.get("haircut", 0) * np.maximum(part, 0) for part in parts)
        returned = csa.get("final_return", True) and called >= book.case.book.trades.last_payment.max()
        cutoff = day if csa.get("flows_in_margin_period") == "paid" else max(start, 0)
        net_values.append(book.value(day, cutoff) - (0 if returned else held * book.world.fx(currency, day)))
        closest_calls.append(closest)
    return Replay(np.array(net_values), np.array(closest_calls))


def _timetable(case, csa):
    """The days of the calls, and the day on which each date's margin period starts."""
    today, last = ql.Date.from_date(case.market.valuation_date), int(case.grid[-1])
    starts = [CALENDAR.advance(today + int(day), -10, ql.Days) - today for day in case.grid]
    if "call_frequency" in csa:
        step = ql.Period(csa["call_frequency"])
        calls = list(takewhile(lambda day: day <= last, ((today + step * number) - today for number in count())))
    else:
        calls = [day for day in range(last + 1) if CALENDAR.isBusinessDay(today + day)]
    return calls, starts


def _amount_apart(csa):
    """The independent amount of a side that posts nothing else. It takes no part in the calls."""
    amount = csa.get("independent_amount", 0)
    return amount if csa.get("posting") == ("own_only" if amount > 0 else "counterparty_only") else 0


def _credit_support_amount(csa, value):
    """What we should hold, or below zero have posted."""
    value = value + csa.get("independent_amount", 0) - _amount_apart(csa)
    theirs = np.maximum(value - csa.get("threshold", 0), 0) * (csa.get("posting") != "own_only")
    ours = np.maximum(-value - csa.get("own_threshold", 0), 0) * (csa.get("posting") != "counterparty_only")
    return theirs - ours


def _call(csa, balance, target):
    """The balance after a call, as it counts in calls, and how near the call was to going another way."""
    if not csa.keys() & _LUMPY_TERMS:
        return target, np.inf  # nothing of the last balance stays, even if it is not known
    transfer, theirs = target - balance, csa.get("minimum_transfer", 0)
    minimum = np.where(transfer > 0, theirs, csa.get("own_minimum_transfer", theirs))
    made = np.abs(transfer) >= minimum
    margin = np.where(minimum > 0, np.abs(np.abs(transfer) - minimum), np.inf)
    if unit := csa.get("rounding"):
        margin = np.minimum(margin, np.where(made, np.abs(transfer - unit * np.round(transfer / unit)), np.inf))
        rounded = np.where(target > 0, np.ceil(transfer / unit - 1e-9), np.floor(transfer / unit + 1e-9)) * unit
        transfer = np.where(target == 0, transfer, rounded)
    return balance + made * transfer, margin
