"""Warnings about a book: one for each kind, however many trades it concerns."""

from collections.abc import Mapping, Sequence

import numpy as np

from cva_cli.base.arrays import Flags
from cva_cli.base.errors import Findings, first_few
from cva_cli.market.credit.survival import FLAT
from cva_cli.market.market import Market
from cva_cli.products.book import Book

_GRACE = 10  # days: a 10Y swap from spot ends just after a 10Y pillar, which is not worth a warning


def warn_of_book(
    book: Book, doubts: Mapping[str, Flags], cash_fixed: Flags, market: Market, findings: Findings
) -> None:
    """Warn of trades that count as zero, have two readings or outrun a curve.

    `doubts` mark (trades,) by warning, and `cash_fixed` the FX options that have expired into a known payment.
    """
    trades = book.trades

    def warn(subject: str, names: Sequence[object]) -> None:
        if len(names):
            findings.warn(f"{subject}: {first_few(names)}")

    warn("Trades that have matured count as zero", trades.id[trades.status == "matured"].tolist())
    is_fx = (trades.type == "fx_option") & ~cash_fixed
    still_to_pay = trades.cash_settled & (trades.end > 0)
    for marked, subject in (
        (
            trades.type == "swaption",
            "Swaptions that have expired count as zero, so book the swap of any that was exercised",
        ),
        (
            is_fx & ~still_to_pay,
            "FX options that have expired count as zero, so book the forward of any that was exercised",
        ),
        (
            is_fx & still_to_pay,
            "FX options that are still to pay in cash count as zero, as the fixing of their exercise date is missing. "
            "Add it under fixings in the market file, for",
        ),
    ):
        # An option whose premium is still to be paid is live, though it has expired.
        options = np.flatnonzero(marked & (trades.status != "matured")).tolist()
        warn(subject, [trades.id[option] for option in options if not trades.exercises[option]])
    for subject, doubted in doubts.items():
        warn(subject, trades.id[doubted & (trades.status == "live")].tolist())

    for name in book.curves:
        last = market.curves[name].pillars[-1]
        beyond = trades.id[_outruns(book, market, name, last + _GRACE)].tolist()
        warn(f"The curve {name} is extrapolated past its last pillar, {market.dates(last)}, for the trades", beyond)

    reach = {name: curve.reach + _GRACE for name, curve in market.credit.items() if curve.labels != FLAT}
    ends = zip(trades.counterparty.tolist(), trades.last_payment.tolist(), strict=True)
    outlived = dict.fromkeys(name for name, day in ends if day > reach.get(name, day))
    warn("Trades run past the last credit pillar, so the last hazard rate is carried on, for", list(outlived))


def _outruns(book: Book, market: Market, curve: str, day: int) -> Flags:
    """Whether each trade is discounted or projected on a curve beyond that day: (trades,)."""
    periods = book.periods
    rows = np.flatnonzero(periods.end > day)
    rows = rows[periods.curve[rows] == book.curves.index(curve)]
    for code, currency in enumerate(market.currencies):
        if market.discounting.get(currency) == curve:
            late = np.flatnonzero(periods.payment > day)
            rows = np.append(rows, late[periods.currency[late] == code])
    return np.bincount(periods.trade[rows], minlength=len(book.trades.id)) > 0
