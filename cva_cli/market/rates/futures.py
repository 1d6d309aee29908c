"""Interest-rate futures, and other quotes for one period between given dates.

Daily margining puts a futures rate above its forward rate. Under Hull-White, with B(x) = (1 - exp(-a x)) / a for x > 0
and zero otherwise, the expected growth over a period from s to e is the forward growth times exp(z), where

    term rate:              z = sigma^2 x the integral from 0 to s of (B(e - u) - B(s - u)) B(e - u) du
    compounded overnight:   the same integral, from 0 to e
    averaged overnight:     z = sigma^2 / 2 x the integral from 0 to e of B(e - u)^2 - B(s - u)^2 du, added to interest

Sources: Kirikos and Novak, Convexity Conundrums, Risk (1997), for the first; Henrard, Overnight Futures: Convexity
Adjustment (2018), for the others.
"""

from datetime import date
from typing import Literal

import numpy as np

from cva_cli.base.arrays import DAYS_PER_YEAR, Floats, Integers
from cva_cli.inputs.schemas.curves import ConvexitySpec, DatedPeriod
from cva_cli.inputs.schemas.problems import InvalidError, invalid
from cva_cli.market.rates.fixings import Fixings, missing_fixings, settle
from cva_cli.market.rates.indices import Index
from cva_cli.market.rates.quoted_legs import Floating, Legs, Payments, QuoteDates

_WEDNESDAY = 2


def is_third_wednesday(day: date) -> bool:
    return day.weekday() == _WEDNESDAY and 15 <= day.day <= 21


def future_legs(index: Index, fixings: Fixings, key: DatedPeriod, model: ConvexitySpec | None) -> Legs:
    """The future whose period starts on a date, or has two given ends. Raises InvalidError.

    On an overnight rate, one for a calendar month settles on the average, and any other on the compounded rate.
    """
    calendar, first = index.calendar, key if isinstance(key, date) else key[0]
    start = np.array([calendar.day(first)])
    next_month = calendar.month_end(start) + 1
    if not isinstance(key, date):
        end = np.array([calendar.day(key[1])])
    elif index.tenor is not None:
        end = QuoteDates(calendar).after(start, index.tenor)
    elif first.day == 1:
        end = next_month
    elif is_third_wednesday(first):
        fifteenth = calendar.month_start(calendar.months(start) + 3) + 14
        end = fifteenth + (start - fifteenth) % 7
    else:
        cause = f"{first} starts neither a quarterly future, on a third Wednesday, nor a monthly one, on the 1st"
        raise invalid(cause, f"Write the start of its reference period, or both ends, as in {first} to ...")
    if index.tenor is None and first.day == 1 and end[0] == next_month[0]:
        legs = _averaged(index, fixings, start, end)
        return legs._replace(known=Payments(end, legs.known.amount + convexity(model, "averaged", start[0], end[0])))
    legs = dated_legs(index, fixings, start, end)
    exponent = convexity(model, "term" if index.tenor else "compounded", start[0], end[0])
    return legs._replace(floating=legs.floating._replace(growth=legs.floating.growth * np.exp(exponent)))


def single_period(index: Index, start: Integers, end: Integers) -> Legs:
    """A loan at the index's day count, all of which is projected."""
    return Legs(Payments(end, index.accrual(start, end)), Floating(start, end, end, np.ones(1), np.ones(1)))


def dated_legs(index: Index, fixings: Fixings, start: Integers, end: Integers) -> Legs:
    """A period between given days. On an overnight rate it may have begun. Raises InvalidError."""
    legs, fixing = single_period(index, start, end), int(index.fixing(start)[0])
    if index.tenor is not None and fixing < 0:
        raise _spent(index, fixing)
    if index.tenor is not None or fixing >= fixings.first_projected:
        return legs
    interest, rest = settle(index, fixings, index.fixing(start), start, end)
    if end[0] <= fixings.first_projected or rest[0] >= end[0]:
        raise _spent(index, int(index.calendar.offset(end, -1)[0]))
    if np.isnan(interest[0]):
        raise _lacking(index, missing_fixings(index, fixings, index.fixing(start), start, end))
    return legs._replace(floating=legs.floating._replace(start=rest, growth=1 + interest))


def _averaged(index: Index, fixings: Fixings, start: Integers, end: Integers) -> Legs:
    """The mean over calendar days of an overnight rate, where a holiday takes the rate of the day before."""
    nights, counts = np.unique(index.calendar.adjust(np.arange(start[0], end[0]), "preceding"), return_counts=True)
    mornings, past = index.calendar.offset(nights, 1), nights < fixings.first_projected
    if past.all():
        raise _spent(index, int(nights[-1]))
    if np.isnan(rates := fixings.on(nights[past])).any():
        raise _lacking(index, nights[past][np.isnan(rates)])
    shares, accruals = counts / (mornings - nights), index.accrual(nights, mornings)
    left = len(nights) - len(rates)
    floating = Floating(nights[~past], mornings[~past], np.repeat(end, left), np.ones(left), shares[~past])
    known = Payments(end, np.array([rates @ (shares * accruals)[past]]))
    return Legs(Payments(end, np.array([shares @ accruals])), floating, known)


def _spent(index: Index, last_fixing: int) -> InvalidError:
    cause = f"its rate was set on {index.calendar.dates(last_fixing)}, so it says nothing about the curve"
    return invalid(cause, "Remove it")


def _lacking(index: Index, days: Integers) -> InvalidError:
    others = f" and {len(days) - 1} more" if len(days) > 1 else ""
    cause = f"its period has begun, and {index.name} has no fixing for {index.calendar.dates(days[0])}{others}"
    return invalid(cause, "Add them under fixings, or remove the quote")


def convexity(
    model: ConvexitySpec | None, rate: Literal["term", "compounded", "averaged"], start: int, end: int
) -> float:
    """The z of the formulas above for a period between two days, by Gauss-Legendre quadrature."""
    if model is None:
        return 0.0
    speed, opens, closes = model.mean_reversion, max(start, 0) / DAYS_PER_YEAR, end / DAYS_PER_YEAR

    def loading(time_left: Floats) -> Floats:
        time_left = np.maximum(time_left, 0)
        return -np.expm1(-speed * time_left) / speed if speed else time_left

    points, weights = np.polynomial.legendre.leggauss(24)
    total = 0.0
    for low, high in [(0.0, opens)] if rate == "term" else [(0.0, opens), (opens, closes)]:
        times = low + (high - low) * (points + 1) / 2
        near, far = loading(opens - times), loading(closes - times)
        integrand = (far**2 - near**2) / 2 if rate == "averaged" else (far - near) * far
        total += (high - low) / 2 * float(weights @ integrand)
    return float(model.volatility**2 * total)
