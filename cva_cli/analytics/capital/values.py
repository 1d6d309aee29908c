"""Each trade's value today. Only an option that is still open needs the model, and none needs the run's paths."""

from dataclasses import replace

import numpy as np

from cva_cli.analytics.case import Case
from cva_cli.analytics.dispatch import dispatch, require_finite
from cva_cli.analytics.priced_book import PricedBook
from cva_cli.base.arrays import Flags, Floats
from cva_cli.base.threads import Threads
from cva_cli.engine.executor import Executor, Progress
from cva_cli.engine.positions import Positions
from cva_cli.engine.setup import SimulationSetup
from cva_cli.engine.simulation import Simulation
from cva_cli.products.book import Book
from cva_cli.products.flows import Payoff

_FEWEST_PATHS = 2  # all paths agree today


def has_open_option(book: Book) -> Flags:
    """Whether each trade holds an option that is not yet decided: (trades,)."""
    periods = book.periods
    has_fixed = (periods.notional == 0) | ((periods.fixing == 0) & ~periods.overnight)
    is_open = (periods.payoff != Payoff.LINEAR) & ~((periods.payoff == Payoff.CAPLET) & has_fixed)
    return np.bincount(periods.trade[is_open], minlength=len(book.trades.id)) > 0


def trade_values(case: Case, period_values: Floats, executor: Executor) -> Floats:
    """(trades,), as in the table `trades` of a run. `period_values` are those of the expected amounts."""
    book, periods = case.book, case.book.periods
    paid = np.where(periods.payoff == Payoff.CAPLET, np.maximum(period_values, 0), period_values) * periods.position
    values = np.bincount(periods.trade, paid, len(book.trades.id)).astype(np.float64)
    if (optional := has_open_option(book)).any():
        setup = case.setup()
        today = replace(setup, sampling=replace(setup.sampling, paths=_FEWEST_PATHS), grid=setup.grid[:1], daily=False)
        options = PricedBook(replace(book, descriptions=None).take(optional), case.market, {})
        (values[optional],) = dispatch(case, executor, _value_today, [(options.positions(setup.horizon), today)])
    return values


def _value_today(task: tuple[Positions, SimulationSetup], thread_count: int, _: Progress) -> Floats:
    with Threads(thread_count) as threads:
        values = Simulation(*task, threads).run_on_dates([], lambda _: None).trade_values
    assert values is not None
    require_finite(values)
    return values
