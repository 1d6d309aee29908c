"""Notionals that are paid, and notionals that follow an FX rate."""

import numpy as np

from cva_cli.base.arrays import Columns, Floats, Integers
from cva_cli.market.dates.schedules import Rolled
from cva_cli.products.book import NO_DATE, Kind
from cva_cli.products.conversion import converted
from cva_cli.products.coupons import take
from cva_cli.products.groups import Leg
from cva_cli.products.leg_schedules import edges
from cva_cli.products.resolution import Resolution

_RESET_LAG = 2  # business days before a period starts


def exchanges(leg: Leg, periods: Rolled, notionals: Floats) -> Columns:
    """The rows of the notional that is still to change hands. `notionals` (periods,) have no sign.

    A received leg is a loan that we make: its notional goes out at the start and comes back at the end.
    """
    exchange, resets = leg.conventions.exchange, leg.conventions.fx_reset
    (first, last), signed = edges(periods.leg), notionals * leg.sign[periods.leg]
    at_start, at_end = exchange in ("start", "both"), exchange in ("end", "both")
    if resets:  # each period's notional has its own FX rate, so it comes back and goes out again in full
        lent, repaid = signed * (~first | at_start), signed * (~last | at_end)
    else:
        lent, repaid = signed * first * at_start, (signed - np.roll(signed, -1) * ~last) * at_end
    amount = np.column_stack([-lent, repaid]).ravel()
    day = leg.payment_days(np.column_stack([periods.start, periods.end]).ravel())
    row = np.repeat(np.arange(len(signed)), 2)
    columns = {"trade": periods.leg[row], "known": amount, "accrual_start": day, "payment": day, "schedule_row": row}
    columns |= {"kind": np.array(Kind.NOTIONAL), "fixing_day": np.array(NO_DATE)}
    return take(columns, (day > 0) & (amount != 0))


def with_stated_notionals(leg: Leg, periods: Rolled, others: Floats, resolution: Resolution) -> Floats:
    """The notionals of a resetting leg: the other leg's (periods,), but its own in the first period if it has one."""
    written = leg.terms["notional"]
    cure = "Give that of the first period alone, and put the steps on the other leg"
    stepped = leg.positions[[isinstance(notional, dict) for notional in written]]
    resolution.refuse_each(stepped, "the notional has steps, but with fx_reset it follows the other leg's", cure)
    stated = np.array([notional if isinstance(notional, float) else np.nan for notional in written])
    own = stated[periods.leg]
    return np.where(edges(periods.leg)[0] & ~np.isnan(own), own, others)


def reset(rows: Columns, leg: Leg, periods: Rolled, other_currency: str, resolution: Resolution) -> Columns:
    """Convert the rows of a resetting leg from the other leg's currency, each at the rate of its own period."""
    period: Integers = rows["schedule_row"]
    follows = ~(edges(periods.leg)[0] & leg.terms.given("notional")[periods.leg])[period]
    fixing = leg.conventions.calendar.offset(periods.start[period], -_RESET_LAG)
    pair = other_currency, leg.conventions.currency
    return converted(rows, follows, pair, fixing, positions=leg.positions[rows["trade"]], resolution=resolution)
