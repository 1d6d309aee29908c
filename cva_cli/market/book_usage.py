"""What the trades name of the market. It decides the default currency, and which entries are unused."""

from collections import Counter
from collections.abc import Mapping, Sequence

from cva_cli.inputs.schemas.problems import fold
from cva_cli.inputs.schemas.trade import TradeSpec


def index_names(trades: Sequence[TradeSpec]) -> set[str]:
    """The indices that the trades name, as written."""
    return {trade.index for trade in trades}


def calendar_names(trades: Sequence[TradeSpec]) -> set[str]:
    """The calendars that the trades name, as written."""
    return set()


def trades_by_currency(trades: Sequence[TradeSpec], index_currencies: Mapping[str, str]) -> Counter[str]:
    """How many trades there are in each currency. `index_currencies` is keyed by the folded name of each index."""
    counts: Counter[str] = Counter()
    for written, count in Counter(trade.index for trade in trades).items():
        if currency := index_currencies.get(fold(written)):
            counts[currency] += count
    return counts
