"""What the trades name of the market. It decides the default currency, and which entries are unused."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import chain

from cva_cli.inputs.schemas.problems import fold
from cva_cli.inputs.schemas.trade import Conventions, TradeSpec


def index_names(trades: Sequence[TradeSpec]) -> set[str]:
    """The indices that the trades name, as written."""
    stubs = {name for conventions in _conventions(trades) for name in conventions.stub_indices or ()}
    return stubs | {leg.index for trade in trades for leg in trade.legs or [trade] if leg.index}


def calendar_names(trades: Sequence[TradeSpec]) -> set[str]:
    """The calendars that the trades name, as written."""
    return {name for conventions in _conventions(trades) for name in conventions.calendar or ()}


def trades_by_currency(trades: Sequence[TradeSpec], index_currencies: Mapping[str, str]) -> Counter[str]:
    """How many trades there are in each currency. `index_currencies` is keyed by the folded name of each index."""
    counts: Counter[str] = Counter()
    plain = Counter(trade.index for trade in trades if trade.index and not (trade.legs or trade.flows))
    for written, count in plain.items():
        counts[index_currencies.get(fold(written), "")] += count
    for trade in trades:
        if trade.legs or trade.flows or not trade.index:
            named = {trade.buy_currency, trade.sell_currency, *(fee.currency for fee in trade.flows)}
            for leg in trade.legs or [trade]:
                stated = leg.conventions.currency or trade.conventions.currency
                named.add(index_currencies.get(fold(leg.index)) if leg.index else stated)
            counts.update(filter(None, named))
    del counts[""]
    return counts


def _conventions(trades: Sequence[TradeSpec]) -> Iterable[Conventions]:
    """Those of the trades and of their legs, without repeats of one object."""
    legs = [leg for trade in trades if trade.legs for leg in trade.legs]
    return {id(each.conventions): each.conventions for each in chain(trades, legs)}.values()
