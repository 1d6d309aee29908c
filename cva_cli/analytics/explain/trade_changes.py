"""Which trades differ between two runs, and in what order they are changed."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from cva_cli.analytics.case import Case
from cva_cli.analytics.terms import amended_ids
from cva_cli.inputs.schemas.trade import TradeSpec

Status: TypeAlias = Literal["new", "amended", "matured", "removed"]


class TradeChange(NamedTuple):
    """A trade that enters a counterparty's book, leaves it or changes within it."""

    counterparty: str
    trade: str
    status: Status
    becomes: TradeSpec | None  # None: it leaves
    size: float  # only to choose the trades that get a step of their own


Round: TypeAlias = dict[str, list[TradeChange]]  # by counterparty, the changes that one valuation makes


class TradeChanges(NamedTuple):
    """The differences between two books."""

    changes: list[TradeChange]
    run_off: list[TradeChange]  # trades that matured and are still in the file as they were, which is time's doing


def trade_changes(old: Case, new: Case) -> TradeChanges:
    """By id. A trade that moves to another counterparty is amended for both: it leaves one and enters the other."""
    before, after = ({trade.id: trade for trade in side.inputs.trades} for side in (old, new))
    shared = [name for name in before if name in after]
    amended = amended_ids([before[name] for name in shared], [after[name] for name in shared])
    sizes, elapsed = _sizes(old) | _sizes(new), (new.market.valuation_date - old.market.valuation_date).days
    last_days = _last_days(old)

    def change(trade: TradeSpec, status: Status, stays: bool) -> TradeChange:
        return TradeChange(trade.counterparty, trade.id, status, trade if stays else None, sizes.get(trade.id, 0.0))

    changes = [change(trade, "new", True) for name, trade in after.items() if name not in before]
    for name in sorted(before.keys() - after.keys()):
        matured = name in last_days and last_days[name] <= max(elapsed, 0)
        changes.append(change(before[name], "matured" if matured else "removed", False))
    for name in sorted(amended):
        changes.append(change(after[name], "amended", True))
        if before[name].counterparty != after[name].counterparty:
            changes.append(change(before[name], "amended", False))
    ended = set(old.book.trades.id[old.book.trades.status == "live"]) & set(
        new.book.trades.id[new.book.trades.status != "live"]
    )
    return TradeChanges(changes, [change(after[name], "matured", True) for name in sorted(ended - amended)])


def _last_days(case: Case) -> dict[str, int]:
    """Each trade's last payment or, for an option that enters another trade, its last chance of exercise."""
    trades = case.book.trades
    ends = zip(trades.id, trades.last_payment.tolist(), trades.exercises, strict=True)
    return {name: max(exercises) if exercises else last for name, last, exercises in ends}


def _sizes(case: Case) -> dict[str, float]:
    """Each trade's notional in the reporting currency, times its remaining days."""
    trades, prices = case.book.trades, case.market.fx.prices
    sizes = (
        np.abs(np.nan_to_num(trades.notional)) * trades.last_payment * [prices.get(own, 1.0) for own in trades.currency]
    )
    return dict(zip(trades.id, sizes.tolist(), strict=True))


def rounds(changes: Iterable[TradeChange], singly: int) -> list[Round]:
    """Counterparties share no figure, so each changes one trade in every round: its largest `singly`, then the rest."""
    by_counterparty: Round = defaultdict(list)
    for change in sorted(changes, key=lambda change: (-change.size, change.trade)):
        by_counterparty[change.counterparty].append(change)
    found: dict[int, Round] = defaultdict(lambda: defaultdict(list))
    for name, own in by_counterparty.items():
        for position, change in enumerate(own):
            found[min(position, singly)][name].append(change)
    return [found[position] for position in sorted(found)]
