"""Warnings about a book: one for each kind, however many trades it concerns."""

from collections.abc import Sequence

import numpy as np

from cva_cli.base.errors import Findings
from cva_cli.inputs.schemas.trade import TradeSpec
from cva_cli.market.credit.survival import FLAT
from cva_cli.market.market import Market
from cva_cli.products.book import Book

_GRACE = 10  # days: a 10Y swap from spot ends just after a 10Y pillar, which is not worth a warning


def some(items: Sequence[object]) -> str:
    """The first few of a list."""
    shown = ", ".join(map(str, items[:5]))
    return shown if len(items) <= 5 else f"{shown} and {len(items) - 5:,} more"


def warn_of_book(book: Book, specs: list[TradeSpec], market: Market, findings: Findings) -> None:
    """`specs` are in the order of the book's trades."""

    def warn(subject: str, names: Sequence[object]) -> None:
        if len(names):
            findings.warn(f"{subject}: {some(names)}")

    trades, periods = book.trades, book.periods
    warn("Trades that have matured count as zero", trades.id[trades.status == "matured"].tolist())
    expired = trades.id[trades.status == "expired"].tolist()
    warn("Swaptions that have expired count as zero, so book the swap of any that was exercised", expired)
    begun = [spec.id for spec, left in zip(specs, trades.exercises, strict=True) if 0 < len(left) < len(spec.exercise)]
    warn("Bermudans with exercise dates that have passed are taken as not exercised", begun)
    options = np.flatnonzero(trades.type == "swaption").tolist()
    warn(
        "An exercise date enters the two legs on different dates, or just misses the first period, whose start may "
        "have rolled back. If that is not meant, put it on or before the adjusted start. See",
        [specs[trade].id for trade in options if _enters_oddly(book, trade, specs[trade], market)],
    )

    for position, name in enumerate(book.curves):
        last = market.curves[name].pillars[-1]
        rows = np.flatnonzero((periods.payment if name == market.discount_name else periods.end) > last + _GRACE)
        rows = rows if name == market.discount_name else rows[periods.curve[rows] == position]
        beyond = trades.id[np.flatnonzero(np.bincount(periods.trade[rows]))].tolist()
        warn(f"The curve {name} is extrapolated past its last pillar, {market.dates(last)}, for the trades", beyond)

    reach = {name: int(curve.pillars[-1]) + _GRACE for name, curve in market.credit.items() if curve.labels != FLAT}
    ends = zip(trades.counterparty.tolist(), trades.last_payment.tolist(), strict=True)
    outlived = dict.fromkeys(name for name, day in ends if day > reach.get(name, day))
    warn("Trades run past the last credit pillar, so the last hazard rate is carried on, for", list(outlived))


def _enters_oddly(book: Book, trade: int, spec: TradeSpec, market: Market) -> bool:
    exercises = book.trades.exercises[trade]
    if not exercises:
        return False
    own = slice(*book.periods.trade.searchsorted([trade, trade + 1]))
    starts, fixed = book.periods.accrual_start[own], book.periods.annuity[own] != 0
    legs = [np.append(np.sort(starts[leg]), starts.max()) for leg in (fixed, ~fixed)]
    entered = np.array([leg[np.searchsorted(leg, exercises)] for leg in legs])
    stated = market.day(spec.start) if spec.start else None
    missed = stated is not None and abs(exercises[0] - stated) <= _GRACE < entered[:, 0].min() - stated
    return bool(missed or np.ptp(entered, axis=0).max() > _GRACE)
