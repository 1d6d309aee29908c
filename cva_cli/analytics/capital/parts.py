"""What SA-CCR sees of a trade: one part, or several where the rules take it apart, as they do a cap."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cva_cli.base.arrays import Floats, Integers
from cva_cli.market.market import Market


class AssetClass(IntEnum):
    """The kinds of hedging set."""

    RATES = 0  # one for each currency
    BASIS = 1  # for each pair of indices
    FX = 2  # for each pair of currencies


class PartKind(IntEnum):
    """What a part is, in the words of the table `sa_ccr_trades`."""

    SWAP = 0
    FRA = 1
    SWAPTION = 2
    CAPLET = 3
    FLOORLET = 4
    FX_FORWARD = 5
    FX_OPTION = 6
    CROSS_CURRENCY_SWAP = 7


CALL, PUT = 1, -1


@dataclass(frozen=True, eq=False)
class Parts:
    """All arrays are (parts,). Amounts are in the reporting currency, and times in years from today."""

    trade: Integers  # position in the book
    kind: Integers  # a PartKind
    asset_class: Integers  # an AssetClass
    currency: Integers  # of a rate, as a position in Market.currencies; in a pair, the one whose price is quoted
    first_index: Integers  # of a basis, which is this index less the second; positions in Market.indices
    second_index: Integers
    quote_currency: Integers  # of a pair
    notional: Floats
    trade_notional: Floats  # the same, but in a strip of options the mean over the strip
    start: Floats  # S and E of CRE52.31, for rates
    end: Floats
    maturity: Floats  # M
    direction: Floats  # +1 if it gains as its rate rises, or for an option if we have bought it; otherwise -1
    right: Integers  # CALL or PUT; 0 where there is no option
    forward: Floats  # P, K and T of CRE52.40
    strike: Floats
    expiry: Floats

    @staticmethod
    def of(trade: Integers, **columns: ArrayLike) -> "Parts":
        """A column may be one value for all. One that is left out holds zeros, but `trade_notional` the notional."""
        columns.setdefault("trade_notional", columns["notional"])
        filled: dict[str, NDArray[Any]] = {}
        for column in fields(Parts)[1:]:
            kind = np.float64 if column.type is Floats else np.int64
            filled[column.name] = np.broadcast_to(np.asarray(columns.pop(column.name, 0), kind), len(trade))
        return Parts(trade, **filled, **columns)  # type: ignore[arg-type]  # what is left of `columns` is misspelt

    @staticmethod
    def in_trade_order(tables: Sequence["Parts"]) -> "Parts":
        """The parts of all the tables."""
        order = np.argsort(np.concatenate([table.trade for table in tables]), kind="stable")
        return Parts(
            *(np.concatenate([getattr(table, each.name) for table in tables])[order] for each in fields(Parts))
        )


def spot_prices(market: Market) -> Floats:
    """Each of the market's currencies in the reporting one, at the quote that a reader can look up: (currencies,)."""
    return np.array([market.fx.spot(currency, market.currency) or 1.0 for currency in market.currencies])
