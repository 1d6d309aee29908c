"""The few trades that can be a book's last, found without working out any schedule."""

import math
from collections.abc import Sequence
from datetime import date

from cva_cli.inputs.schemas.trade import LegSpec, TradeSpec
from cva_cli.inputs.schemas.values import Tenor

# More than spot lags, rolls and payment lags, and the tenor of a last fixing, can add up to.
_SLACK = 500  # days


def last_trades(trades: Sequence[TradeSpec], today: date) -> list[TradeSpec]:
    """Some of the trades, among which are the one that pays last and the one that reads the curves furthest."""
    ends = [_rough_end(trade, today) for trade in trades]
    reached = max((end for trade, end in zip(trades, ends, strict=True) if _runs_to_its_end(trade)), default=-math.inf)
    return [trade for trade, end in zip(trades, ends, strict=True) if end + _SLACK >= reached]


def _rough_end(trade: TradeSpec, today: date) -> float:
    """About the last date that a trade names, as an ordinal."""
    if not trade.legs and not trade.flows:
        return _leg_end(trade, today)
    return max(
        [*(_leg_end(leg, today) for leg in trade.legs or [trade]), *(fee.date.toordinal() for fee in trade.flows)]
    )


def _leg_end(leg: LegSpec, today: date) -> float:
    if leg.end is None or leg.dates:
        return leg.dates[-1].toordinal() if leg.dates else math.inf
    if not isinstance(leg.end, Tenor):
        return leg.end.toordinal()
    if leg.end.unit == "BD" or (leg.start is None and isinstance(leg, TradeSpec) and leg.exercise):
        return math.inf  # too hard to tell, so it is kept
    return (leg.start or today).toordinal() + 365.25 * leg.end.rough_years


def _runs_to_its_end(trade: TradeSpec) -> bool:
    """Whether it surely pays at about its end, as a plain swap or forward does."""
    if trade.break_date or trade.legs or trade.flows or trade.end is None or getattr(trade.end, "unit", "") == "BD":
        return False
    return trade.type == "fx_forward" or (trade.type == "swap" and isinstance(trade.notional, float))
