"""The steps from one run's inputs to another's. Each changes one kind of input, and its change in CVA is that cause's.

Trades that leave go first, on the old date: afterwards a matured trade is worth nothing, and the fixings of a removed
one may no longer be delivered. Time comes next, and then the other causes in the order of CAUSES.
"""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from operator import attrgetter
from typing import Any, NamedTuple, get_args

import numpy as np

from cva_cli.analytics.case import Case
from cva_cli.analytics.explain import markets
from cva_cli.analytics.explain.revaluation import Revaluation
from cva_cli.analytics.explain.trade_changes import Status, TradeChange, rounds, trade_changes
from cva_cli.analytics.exposure.statistics import standard_error
from cva_cli.base.arrays import Floats
from cva_cli.base.errors import Findings, InputError, Place
from cva_cli.engine.executor import Executor
from cva_cli.inputs.load import Inputs
from cva_cli.inputs.schemas.market_file import MarketSpec
from cva_cli.market.market import build_market
from cva_cli.products.resolve import resolve_book

CAUSES = "time", "trades", "agreements", "rates", "fx", "volatility", "credit", "settings"


class TradeRow(NamedTuple):
    """A row of `explain_trades`. Trades that are changed together have no amount, and share a row without an id."""

    counterparty: str
    status: Status
    trade: str | None
    cva_change: float | None


class Walk:
    """The way from the old case to the new one, with what each step did. Both cases hold their whole book."""

    def __init__(self, old: Case, new: Case, *, selected: Collection[str], singly: int, executor: Executor) -> None:
        """Of each counterparty's trades with one status, the largest `singly` get a step of their own."""
        self._old, self._new, self._selected, self._singly = old, new, selected, singly
        self._state = Revaluation(old, new, selected, executor)
        self.old_cvas = self.cvas
        self.changes: dict[tuple[str, str], float] = defaultdict(float)  # by counterparty and cause
        self.trade_rows: list[TradeRow] = []
        self.valued: dict[str, set[str]] = {cause: set() for cause in CAUSES}  # whom each cause's steps touched
        self._batch_changes: dict[tuple[str, str], Floats] = {}
        self._batch_sizes = self._state.batch_sizes
        self._unshared_errors: dict[str, float] = {}  # of a step between different random numbers

    @property
    def cvas(self) -> dict[str, float]:
        """Each counterparty's CVA after the steps so far."""
        return {name: float(sums.sum() / self._state.batch_sizes.sum()) for name, sums in self._state.cvas.items()}

    def error(self, name: str, cause: str) -> float:
        """The standard error of a change."""
        sums = self._batch_changes.get((name, cause))
        shared = 0.0 if sums is None else float(standard_error(sums, self._batch_sizes))
        return float(np.hypot(shared, self._unshared_errors.get(name, 0.0) if cause == "settings" else 0.0))

    def run(self) -> None:
        """Take every step."""
        new, currency = self._new.inputs, self._new.market.currency
        changes, run_off = trade_changes(self._old, self._new)
        self.trade_rows += [
            TradeRow(each.counterparty, "matured", each.trade, None) for each in run_off if self._shown(each)
        ]
        aged = self._on_new_date()
        changes += self._stranded(changes, aged)
        self._trade([change for change in changes if not change.becomes])
        self._step("time", aged)
        if not set(self._modelled(self._new)) <= set(self._modelled(self._old)):  # new trades may need the others
            model = markets.with_parameters_of(new.run.model, aged.run.model, currency)
            self._step("settings", self._changed(model=model or new.run.model))
        self._trade([change for change in changes if change.becomes])
        self._step("agreements", replace(self._state.inputs, portfolio=new.portfolio))
        self._step("rates", self._changed(markets.with_new_rates(self._state.inputs.market, new.market)))
        self._step("fx", self._changed(markets.with_new_fx(self._state.inputs.market, new.market)))
        model = markets.with_parameters_of(self._state.inputs.run.model, new.run.model, currency)
        quotes = markets.with_new_volatilities(self._state.inputs.market, new.market)
        self._step("volatility", self._changed(quotes, model=model or self._state.inputs.run.model))
        credit = self._changed(markets.with_new_credit(self._state.inputs.market, new.market))
        self._step("credit", replace(credit, credit=new.credit))
        self._step("settings", new)

    @staticmethod
    def _modelled(case: Case) -> tuple[str, ...]:
        return case.definition.currencies(case.fit.spec, case.market)

    def _shown(self, change: TradeChange) -> bool:
        return not self._selected or change.counterparty in self._selected

    def _changed(self, market: MarketSpec | None = None, **run: Any) -> Inputs:
        """The present inputs with another market, or with other keys of the run file."""
        inputs = self._state.inputs
        return replace(inputs, market=market or inputs.market, run=inputs.run.model_copy(update=run))

    def _on_new_date(self) -> Inputs:
        """The old inputs on the new date. A counterparty or a netting set that has no trades yet has its new terms."""
        old, new = self._old.inputs, self._new.inputs
        elapsed, names = new.market.valuation_date - old.market.valuation_date, set(self._old.book.trades.counterparty)
        used = set(self._old.book.trades.netting_set)
        sets = [each for each in old.portfolio.netting_sets if each.id in used]
        sets += [each for each in new.portfolio.netting_sets if each.id not in used]
        links = {name: link for name, link in old.run.cva.wrong_way.items() if name in names}
        links |= {name: link for name, link in new.run.cva.wrong_way.items() if name not in names}
        proxies = {name: proxy for name, proxy in old.proxies.items() if name in names}
        proxies |= {name: proxy for name, proxy in new.proxies.items() if name not in names}
        needed = old.credit.needed | new.credit.needed
        run = {
            "currency": self._new.market.currency,
            "model": markets.moved_on(old.run.model, new.run.model, elapsed),
            "simulation": markets.moved_on(old.run.simulation, new.run.simulation, elapsed),
            "cva": old.run.cva.model_copy(update={"wrong_way": links}),
        }
        return replace(
            new,
            run=new.run.model_copy(update=run),
            market=markets.on_new_date(self._old, new.market),
            portfolio=new.portfolio.model_copy(update={"netting_sets": sets}),
            credit=replace(new.credit, proxies=proxies, needed=needed),
            trades=[*old.trades, *new.trades],  # the market builds the indices and calendars that these name
        )

    def _stranded(self, changes: list[TradeChange], aged: Inputs) -> list[TradeChange]:
        """Amended trades whose old terms need a fixing that the new date lacks. They leave first, and enter again."""
        books = self._state.books
        amended = {
            each.trade: each for each in changes if each.becomes and each.trade in books.get(each.counterparty, ())
        }
        if not amended:
            return []
        trades = [books[each.counterparty][name] for name, each in amended.items()]
        sound = set(resolve_book(trades, build_market(aged, Findings()), Findings()).trades.id)
        return [each._replace(becomes=None) for name, each in amended.items() if name not in sound]

    def _trade(self, changes: list[TradeChange]) -> None:
        """Make the changes, one status after another."""
        for status in get_args(Status):
            for together in rounds((change for change in changes if change.status == status), self._singly):
                for change in (change for own in together.values() for change in own):
                    if change.becomes:
                        self._state.books[change.counterparty][change.trade] = change.becomes
                    else:
                        del self._state.books[change.counterparty][change.trade]
                for name, amount in self._step("trades", self._state.inputs, together).items():
                    ids = [change.trade for change in together.get(name, ())]
                    if len(ids) == 1:
                        self.trade_rows.append(TradeRow(name, status, ids[0], amount))
                    elif ids or amount:
                        self.trade_rows.append(TradeRow(name, status, None, amount))
                        self.trade_rows += [TradeRow(name, status, trade, None) for trade in ids]

    def _step(self, cause: str, inputs: Inputs, traded: Collection[str] = ()) -> dict[str, float]:
        """Move on to the inputs, and book the change of each counterparty that they touch under the cause."""
        state = self._state
        sums, cvas, sizes, settings = dict(state.cvas), self.cvas, state.batch_sizes, state.inputs.run.simulation
        try:
            touched = state.step(inputs, traded)
        except InputError as error:
            findings = Findings()
            cause = f"each run is sound, but the step for {cause} mixes their inputs, and that has the faults below"
            findings.fault(Place("explain"), cause, "Compare two runs that are closer, or use cva diff")
            raise InputError([*findings.faults, *error.faults]) from None
        now, draws = self.cvas, attrgetter("paths", "seed", "sampler")
        changes = {name: now[name] - cvas.get(name, 0.0) for name in sorted(touched)}
        for name, change in changes.items():
            self.changes[name, cause] += change
            before = sums.get(name, np.zeros(len(sizes)))
            if draws(settings) == draws(inputs.run.simulation):
                self._batch_changes[name, cause] = self._batch_changes.get((name, cause), 0) + state.cvas[name] - before
            else:
                errors = standard_error(before, sizes), standard_error(state.cvas[name], state.batch_sizes)
                self._unshared_errors[name] = float(np.hypot(*errors))
        self.valued[cause] |= touched
        return changes
