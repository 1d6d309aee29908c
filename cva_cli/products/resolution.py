"""What is gathered while trades are resolved, apart from their periods."""

from collections import defaultdict

import numpy as np

from cva_cli.base.arrays import Flags, Floats, Integers, Names
from cva_cli.base.errors import Findings, first_few
from cva_cli.inputs.schemas.trade import TradeSpec
from cva_cli.market.market import Market
from cva_cli.market.rates.indices import Index
from cva_cli.products.book import NO_BREAK
from cva_cli.products.formulas import FormulaList


class Resolution:
    """The refusals, the doubts and the facts of each trade. A trade is known by its position in `trades`."""

    def __init__(self, trades: list[TradeSpec], market: Market, findings: Findings) -> None:
        self.trades, self.market, self.findings = trades, market, findings
        self.refused: set[int] = set()
        self.doubts: dict[str, set[int]] = defaultdict(set)  # by the text of the warning
        self.formulas = FormulaList()
        self._reported: set[tuple[int, str]] = set()
        self._unpriced: dict[str, set[int]] = defaultdict(set)  # by currency

        count = len(trades)
        breaks = [market.day(trade.break_date) if trade.break_date else NO_BREAK for trade in trades]
        self.break_day: Integers = np.array(breaks, np.int64)
        self.closed_out: Flags = self.break_day <= 0  # such a trade has no periods, and needs no market data
        self.currency: Names = np.full(count, market.currency, object)
        self.notional: Floats = np.full(count, np.nan)
        self.end: Integers = np.zeros(count, np.int64)
        self.rate: Floats = np.full(count, np.nan)  # on which it is quoted; zero so far for `par`
        self.at_par: Flags = np.zeros(count, np.bool_)
        self.cash_fixed: Flags = np.zeros(count, np.bool_)  # an FX option whose fixing has set what it pays
        self.exercises: dict[int, tuple[int, ...]] = {}  # of each option that is exercised as a whole

    def refuse(self, position: int, cause: str, cure: str) -> None:
        """Leave a trade out. A cause that several of its legs share is reported once."""
        self.refused.add(int(position))
        if (position, cause) not in self._reported:
            self._reported.add((int(position), cause))
            self.findings.fault(self.trades[position].place, cause, cure)

    def refuse_each(self, positions: Integers, cause: str, cure: str) -> None:
        """Leave out these trades, each with the same fault."""
        for position in positions.tolist():
            self.refuse(position, cause, cure)

    def doubt(self, warning: str, positions: Integers) -> None:
        """Name these trades in a warning, if they turn out to be live."""
        if len(positions):
            self.doubts[warning].update(positions.tolist())

    def curve(self, index: Index, positions: Integers) -> int:
        """The position of an index's curve. If there is none, the trades at `positions`, which need it, are refused."""
        if index.name in self.market.curves:
            return list(self.market.curves).index(index.name)
        for position in np.unique(positions).tolist():
            self.refused.add(position)
            if not self.market.given.has("curves", index.name):
                self.refuse(position, f"there is no curve for {index.name}", "Add it under curves in the market file")
        return 0

    def currency_code(self, currency: str, positions: Integers) -> int:
        """The position of a currency in the market's. If it is not there, the trades at `positions` are refused."""
        if currency in self.market.currencies:
            return self.market.currencies.index(currency)
        self._unpriced[currency].update(positions.tolist())
        self.refused.update(positions.tolist())
        return 0

    def report_currencies(self) -> None:
        """One fault for each currency that the market cannot price, however many trades are in it."""
        for currency, trades in self._unpriced.items():
            if trades and (problem := self.market.missing_currency(currency)):
                first, *others = sorted(trades)
                ids = [self.trades[other].id for other in others]
                also = f" (it is also needed by {first_few(ids)})" if ids else ""
                self.refuse(first, problem[0] + also, problem[1])

    def refuse_missing_fixings(self, name: str, positions: Integers, days: Integers, *, reported: bool) -> None:
        """Refuse the trade at each position for want of that day's fixing, silently if the fixings' fault is known."""
        lacking: dict[int, set[int]] = defaultdict(set)
        for position, day in zip(positions.tolist(), days.tolist(), strict=True):
            lacking[position].add(day)
        self.refused.update(lacking)
        for position, own in () if reported else lacking.items():
            dates = self.market.dates(np.array(sorted(own))).tolist()
            cure = f"Add {'it' if len(dates) == 1 else 'them'} under fixings in the market file"
            self.refuse(position, f"the {name} fixing is missing for {first_few(dates)}", cure)
