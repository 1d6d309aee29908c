"""CVA on inputs that change step by step. A step builds only what it changes, and values only whom that touches."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from cva_cli.analytics.agreements import uses_schedule
from cva_cli.analytics.case import Case, agreements_of, horizon_of, last_payment
from cva_cli.analytics.currencies import check_trade_currencies
from cva_cli.analytics.explain.differences import (
    curves_differ,
    fitted_to,
    moved_currencies,
    redefined,
    same_market,
    same_sets,
    shared_settings,
)
from cva_cli.analytics.grid import build_grid
from cva_cli.analytics.initial_margin import margin_scales, scaled, stated_margins
from cva_cli.analytics.priced_book import PricedBook
from cva_cli.analytics.risk.repricing import Repricing, reprice
from cva_cli.base.arrays import Floats
from cva_cli.base.errors import Findings
from cva_cli.engine.executor import Executor
from cva_cli.inputs.load import Inputs
from cva_cli.inputs.schemas.run_file import DevaluationSpec
from cva_cli.inputs.schemas.trade import TradeSpec
from cva_cli.market.market import Market, build_market
from cva_cli.models.definition import Fit
from cva_cli.models.registry import definition_of
from cva_cli.products.book import Book
from cva_cli.products.resolve import resolve_book


class Revaluation:
    """Each counterparty's CVA under the inputs as they now stand, always on the random numbers of their seed."""

    def __init__(self, start: Case, end: Case, selected: Collection[str], executor: Executor) -> None:
        """Value the whole case `start`. With `selected`, other counterparties only help to set the book's last day."""
        self._end, self._selected, self._executor = end, set(selected), executor
        self._case = start
        self.books: dict[str, dict[str, TradeSpec]] = defaultdict(dict)  # by counterparty and id
        for trade in start.inputs.trades:
            self.books[trade.counterparty][trade.id] = trade
        self._longest: dict[str, list[TradeSpec]] = {}  # each counterparty's trades that reach furthest
        self._currencies: dict[str, set[str]] = {}  # whose curves and prices its trades feel
        self._survey(start.book, start.market)
        self._book_end = last_payment(start.book)
        self.cvas: dict[str, Floats] = {}  # by counterparty, summed over each batch's paths
        self.batch_sizes = start.setup().sampling.batch_sizes
        self._value(start, self._wanted(self.books))

    @property
    def inputs(self) -> Inputs:
        return self._case.inputs

    def step(self, inputs: Inputs, traded: Collection[str] = ()) -> set[str]:
        """Move on to `inputs`, and to the trades that are now in `books`, which have changed for those in `traded`.

        Returns the counterparties that were valued again. Raises InputError if the inputs are at fault.
        """
        before, findings = self._case, Findings()  # both runs have given their warnings already
        market = before.market if same_market(inputs, before.inputs) else build_market(inputs, findings)
        findings.stop_on_faults()
        case = replace(before, inputs=inputs, market=market, fit=self._fit(inputs, market, findings))
        touched = {*traded, *self._touched(before, case)}
        if not touched and inputs.run.simulation == before.inputs.run.simulation and same_sets(inputs, before.inputs):
            self._case = case
            return set()
        book = self._resolve(touched, case, findings)
        self._longest = {name: trades for name, trades in self._longest.items() if name not in touched}
        self._survey(book, market)
        # The whole book sets the grid and the horizon, and they can move any figure a little.
        longest = resolve_book([trade for trades in self._longest.values() for trade in trades], market, findings)
        book_end = last_payment(longest)
        grid = build_grid(inputs, market, book_end, findings)
        horizon = horizon_of(inputs, grid, longest)
        findings.stop_on_faults()
        same_grid = inputs.run.cva.formula == "daily" or np.array_equal(grid, before.grid)
        if not (same_grid and (book_end, horizon) == (self._book_end, before.horizon)) and self.books.keys() - touched:
            touched = set(self.books)
            book = self._resolve(touched, case, findings)
        agreements = agreements_of(inputs, market, book, grid=grid, horizon=horizon, book_end=book_end)
        self._case = replace(case, book=book, grid=grid, horizon=horizon, agreements=agreements)
        self._book_end = book_end
        self._value(self._case, self._wanted(touched))
        return self._wanted(touched)

    def _wanted(self, names: Iterable[str]) -> set[str]:
        return {name for name in names if not self._selected or name in self._selected}

    def _resolve(self, names: set[str], case: Case, findings: Findings) -> Book:
        trades = [trade for name in names for trade in self.books[name].values()]
        book = resolve_book(trades, case.market, findings, uses_schedule(case.inputs.portfolio))
        check_trade_currencies(case.inputs, trades, case.market, book, findings)
        findings.stop_on_faults()
        return book

    def _fit(self, inputs: Inputs, market: Market, findings: Findings) -> Fit:
        """The model on this step's quotes. A fit that has been made already is not made again."""
        for known in self._case, self._end:
            if fitted_to(known.inputs) == fitted_to(inputs):
                return known.fit
        spec, place = inputs.run.model, partial(inputs.place, "run", "model")
        definition_of(spec).check(spec, market, self._case.horizon, place, findings)
        findings.stop_on_faults()
        return definition_of(spec).fit(spec, market, place, findings)

    def _survey(self, book: Book, market: Market) -> None:
        """Note the furthest trades and the currencies of each counterparty in a book."""
        priced, periods = PricedBook(book, market, {}), book.periods
        if not len(book.trades.id):
            return
        reach = np.zeros(len(book.trades.id), np.int64)
        np.maximum.at(reach, periods.trade, np.maximum(periods.payment, periods.end))
        spans = pairwise(priced.trade_starts[priced.set_starts].tolist())
        for name, (first, stop) in zip(priced.counterparties, spans, strict=True):
            furthest = {first + int(days[first:stop].argmax()) for days in (reach, book.trades.last_payment)}
            self._longest[name] = [self.books[name][book.trades.id[row]] for row in furthest]
            own = slice(*periods.trade.searchsorted([first, stop]))
            codes = np.union1d(periods.currency[own], periods.fx_currency[own][periods.converted[own]])
            curves = np.unique(periods.curve[own][periods.notional[own] != 0])
            currencies = {
                market.currency,
                *book.trades.currency[first:stop],
                *(market.currencies[code] for code in codes),
            }
            self._currencies[name] = currencies | {market.curve_currencies[book.curves[curve]] for curve in curves}

    def _touched(self, before: Case, after: Case) -> set[str]:
        """The counterparties whose CVA the change from one case's inputs to the other's can move."""
        names = {name for name, trades in self.books.items() if trades and name in self._currencies}
        if shared_settings(before) != shared_settings(after) or redefined(before.inputs, after.inputs):
            return names
        moved = moved_currencies(before.market, after.market)
        old_csas, new_csas = (
            {each.id: each.csa for each in case.inputs.portfolio.netting_sets} for case in (before, after)
        )
        sets = {name for name in old_csas | new_csas if old_csas.get(name) != new_csas.get(name)}
        sets |= {name for name, csa in new_csas.items() if csa and csa.currency in moved}
        old_links, new_links = before.inputs.run.cva.wrong_way, after.inputs.run.cva.wrong_way

        def is_touched(name: str) -> bool:
            link = new_links.get(name)
            return (
                not moved.isdisjoint(self._currencies[name])
                or link != old_links.get(name)
                or (isinstance(link, DevaluationSpec) and link.currency in moved)
                or curves_differ(before.market.credit.get(name), after.market.credit.get(name))
                or (bool(sets) and any(trade.netting_set in sets for trade in self.books[name].values()))
            )

        return set(filter(is_touched, names))

    def _value(self, case: Case, names: set[str]) -> None:
        """Bring the CVAs of these counterparties up to date. One without trades has none."""
        if not names:
            return
        setup = replace(case.setup(), funding=False)
        book = replace(case, margin_scales={}).priced_book.of(names)
        self.batch_sizes = setup.sampling.batch_sizes
        self.cvas |= dict.fromkeys(names, np.zeros(len(self.batch_sizes)))
        if len(book.book.trades.id):
            if stated_margins(case.inputs):  # `today` holds at each step, as a calibration does
                scales = margin_scales(case.inputs, book, setup, Findings())
                book = replace(book, agreements=scaled(book.agreements, scales))
            repricing = Repricing(case, book, [case.market], setup)
            (repriced,) = reprice([repricing], self._executor)
            self.cvas |= zip(book.counterparties, repricing.by_counterparty(repriced.cva)[0], strict=True)
