"""What the regulatory schedule of initial margin asks for each trade (Basel Framework, MGN20.16).

It is a share of the notional that is running: by the years that are left for a rate trade, cross-currency swaps
included, and one share for FX. FX forwards that are settled physically are exempt (MGN10).
"""

import numpy as np

from cva_cli.base.arrays import Flags, Floats, Integers, Names
from cva_cli.engine.positions import ScheduledMargin
from cva_cli.inputs.schemas.values import Tenor
from cva_cli.market.market import Market
from cva_cli.products.book import Book, Kind

_RATE_SHARES = np.array([0.04, 0.02, 0.01])  # with so many years left, or more: and with fewer
_RATE_YEARS = np.array([5, 2])
_FX_SHARE = 0.06


def scheduled_margins(book: Book, market: Market, chosen: Flags) -> Names:
    """A ScheduledMargin for each live trade that is `chosen` and not exempt, and None for the others: (trades,)."""
    trades, periods, margins = book.trades, book.periods, np.full(len(chosen), None)
    starts = periods.trade.searchsorted(np.arange(len(chosen) + 1))
    for trade in np.flatnonzero(chosen & (trades.status == "live")).tolist():
        assert book.descriptions, "a book under a schedule is resolved with them"
        rows, last = np.arange(starts[trade], starts[trade + 1]), trades.last_payment[trade : trade + 1]
        currency = market.currencies.index(trades.currency[trade])
        if trades.type[trade] in ("fx_forward", "fx_option"):
            if trades.type[trade] == "fx_option" or periods.converted[rows].any():
                margins[trade] = ScheduledMargin(currency, last, _FX_SHARE * np.abs(trades.notional[[trade]]))
            continue
        rows = rows[(book.descriptions.face[rows] != 0) & (book.descriptions.kind[rows] != Kind.NOTIONAL)]
        if not len(rows):
            continue
        legs = book.descriptions.leg[rows]
        stated_in = np.where(periods.converted[rows], periods.fx_currency[rows], periods.currency[rows])
        first = int(np.argmax(stated_in == currency))  # of a leg in the trade's own currency, if one is left
        rows = rows[(legs == legs[first]) & (stated_in == stated_in[first])]
        rows = rows[np.argsort(periods.payment[rows], kind="stable")]
        drops = market.advance(trades.end[trade : trade + 1], Tenor(1, "Y"), -_RATE_YEARS) + 1
        steps = _steps(periods.payment[rows], np.abs(book.descriptions.face[rows]), drops, int(last[0]))
        margins[trade] = ScheduledMargin(int(stated_in[first]), *steps)
    return margins


def _steps(payments: Integers, notionals: Floats, drops: Integers, last: int) -> tuple[Integers, Floats]:
    """The ends and the amounts. The share falls on the days `drops`, and a period's notional runs until it is paid."""
    ends = np.unique(np.clip([*payments[:-1][np.diff(notionals) != 0], *drops, last], 0, last))
    running = np.minimum(payments.searchsorted(ends - 1, "right"), len(payments) - 1)
    return ends, notionals[running] * _RATE_SHARES[drops.searchsorted(ends - 1, "right")]
