"""From validated files to a case that is ready to simulate. Every remaining fault in the input is found here."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from cva_cli.analytics.agreements import build_agreements, longest_wind_down, uses_schedule, warn_of_haircuts
from cva_cli.analytics.currencies import check_other_currencies, check_trade_currencies
from cva_cli.analytics.exposure.limits import Limit, check_limits
from cva_cli.analytics.grid import build_grid
from cva_cli.analytics.initial_margin import margin_scales, scaled, stated_margins
from cva_cli.analytics.memory import check_memory
from cva_cli.analytics.priced_book import PricedBook
from cva_cli.analytics.wrong_way.intensity import warn_of_negative_intensity
from cva_cli.base.arrays import Integers
from cva_cli.base.errors import Findings, Place
from cva_cli.engine.linear.running_valuer import LOOK_AHEAD
from cva_cli.engine.margin.agreement import Agreement
from cva_cli.engine.setup import SimulationSetup
from cva_cli.inputs.load import Inputs
from cva_cli.inputs.schemas.problems import suggestion
from cva_cli.market.market import Market, build_market
from cva_cli.models.definition import Fit
from cva_cli.models.random.brownian import Sampling
from cva_cli.models.registry import Definition, definition_of
from cva_cli.products.book import Book
from cva_cli.products.last_trades import last_trades
from cva_cli.products.resolve import resolve_book

_TRAINING_PATHS = 16_384, 65_536  # the default follows the valuation's paths within these bounds


@dataclass(frozen=True, eq=False)
class Case:
    """A run's inputs, checked and resolved: all that a job starts from."""

    inputs: Inputs
    market: Market
    book: Book
    grid: Integers
    horizon: int
    agreements: dict[str, Agreement]
    fit: Fit
    # What `today` multiplies initial margin by. It is set on the book and the market as they are, and then stays.
    margin_scales: dict[str, float] = field(default_factory=dict)
    # Under a focus: enough of the other counterparties' trades to tell their last payment and their horizon.
    end_of_the_rest: Book | None = None

    @property
    def definition(self) -> Definition:
        """That of the run's kind of model."""
        return definition_of(self.fit.spec)

    @property
    def model_place(self) -> Place:
        return self.inputs.place("run", "model")

    @property
    def priced_book(self) -> PricedBook:
        return PricedBook(self.book, self.market, scaled(self.agreements, self.margin_scales))

    @property
    def levels(self) -> list[float]:
        """The PFE levels to measure: those to show, then any that only a limit needs."""
        run = self.inputs.run
        return list(dict.fromkeys([*run.exposure.pfe_levels, *(limit.level for limit in run.every_limit)]))

    def limit(self, counterparty: str) -> Limit | None:
        """The counterparty's limit on PFE, or else the default one, if there is either."""
        spec = self.inputs.run.limit_of(counterparty)
        return Limit.of(spec, self.market.calendar) if spec else None

    def with_new_horizon(self) -> "Case":
        """After a change of the book or its CSAs: with the horizon and the agreements that they need on this grid."""
        horizon, book_end = horizon_of(self.inputs, self.grid, self.book), last_payment(self.book)
        agreements = agreements_of(
            self.inputs, self.market, self.book, grid=self.grid, horizon=horizon, book_end=book_end
        )
        return replace(self, horizon=horizon, agreements=agreements)

    def setup(self) -> SimulationSetup:
        """What the engine needs besides the book."""
        settings = self.inputs.run.simulation
        model = self.definition.build(self.fit.spec, self.market, self.horizon, self.model_place)
        sobol, training = settings.sampler == "sobol", None
        if settings.option_method == "least_squares" or not self.definition.has_exact_options:
            paths = settings.training_paths or int(np.clip(settings.paths, *_TRAINING_PATHS))
            training = Sampling(paths, settings.seed, sobol, "training")
        return SimulationSetup(
            model=model,
            sampling=Sampling(settings.paths, settings.seed, sobol),
            training=training,
            grid=self.grid,
            horizon=self.horizon,
            daily=self.inputs.run.cva.formula == "daily",
            funding=self.market.funding is not None,
        )


def last_payment(book: Book) -> int:
    return int(book.trades.last_payment.max(initial=0))


def horizon_of(inputs: Inputs, grid: Integers, book: Book) -> int:
    """The last day that the model must know. Periods count here even if a break or cash settlement comes first."""
    last = max(int(book.periods.payment.max(initial=0)), int(book.periods.end.max(initial=0)))
    wind_down = longest_wind_down(inputs.portfolio) if inputs.run.cva.formula == "daily" else 0
    return max(last + wind_down, int(grid[-1])) + LOOK_AHEAD


def agreements_of(
    inputs: Inputs, market: Market, book: Book, *, grid: Integers, horizon: int, book_end: int
) -> dict[str, Agreement]:
    """The CSAs of a book that is part of one whose last payment is `book_end`."""
    days = np.arange(horizon + 1) if inputs.run.cva.formula == "daily" else grid
    return build_agreements(inputs.portfolio, market, book, default_days=days, horizon=horizon, book_end=book_end)


def prepare_case(
    inputs: Inputs,
    findings: Findings,
    counterparties: Sequence[str] = (),
    calibrate: bool | Callable[[Book], bool] = True,
    *,
    described: bool = False,
    focus: Collection[str] | None = None,
) -> Case:
    """Build the market, the book, the grid and the model. Raises InputError with every fault found so far.

    counterparties: the book is cut to theirs, and keeps the grid of the whole.
    focus: the same, but quicker, as the other counterparties' trades are neither resolved nor checked.
    calibrate: whether the model is fitted, or a function that decides that from the book.
    described: whether the book has its Descriptions.
    """
    market = build_market(inputs, findings)
    trades = inputs.trades if focus is None else [trade for trade in inputs.trades if trade.counterparty in focus]
    book = resolve_book(trades, market, findings, described or uses_schedule(inputs.portfolio))
    rest = None if focus is None else _end_of_the_rest(inputs, market, focus)
    books = [book] if rest is None else [book, rest]
    book_end = max(map(last_payment, books))
    grid = build_grid(inputs, market, book_end, findings)
    horizon = max(horizon_of(inputs, grid, each) for each in books)
    _check_model(inputs, market, horizon, findings)
    check_trade_currencies(inputs, inputs.trades, market, book, findings)
    check_other_currencies(inputs, market, findings)
    check_limits(inputs, market.calendar, findings)
    if counterparties := [inputs.spell(name) for name in counterparties]:
        known = dict.fromkeys(trade.counterparty for trade in inputs.trades)
        for name in sorted(set(counterparties) - known.keys()) if known else ():  # none if the portfolio is unreadable
            findings.fault(Place("--counterparty"), f"{name} has no trades in the book", suggestion(name, known))
        book = PricedBook(book, market, {}).of(counterparties).book
    findings.stop_on_faults()
    agreements = agreements_of(inputs, market, book, grid=grid, horizon=horizon, book_end=book_end)
    check_memory(inputs, PricedBook(book, market, agreements), grid, horizon, findings)
    findings.stop_on_faults()
    spec, definition = inputs.run.model, definition_of(inputs.run.model)
    definition.warn_of_book(spec, market, book, findings)
    warn_of_haircuts(inputs.portfolio, findings)
    warn_of_negative_intensity(inputs.run.cva.wrong_way, market, book_end, findings)
    calibrate = calibrate(book) if callable(calibrate) else calibrate
    fit = (
        definition.fit(spec, market, partial(inputs.place, "run", "model"), findings) if calibrate else Fit(spec, None)
    )
    findings.stop_on_faults()
    case = Case(
        inputs=inputs,
        market=market,
        book=book,
        grid=grid,
        horizon=horizon,
        agreements=agreements,
        fit=fit,
        end_of_the_rest=rest,
    )
    if calibrate and stated_margins(inputs):
        case = replace(case, margin_scales=margin_scales(inputs, case.priced_book, case.setup(), findings))
        findings.stop_on_faults()
    return case


def _end_of_the_rest(inputs: Inputs, market: Market, focus: Collection[str]) -> Book:
    others = [trade for trade in inputs.trades if trade.counterparty not in focus]
    return resolve_book(last_trades(others, market.valuation_date), market, Findings())


def _check_model(inputs: Inputs, market: Market, horizon: int, findings: Findings) -> None:
    spec, definition = inputs.run.model, definition_of(inputs.run.model)
    definition.check(spec, market, horizon, partial(inputs.place, "run", "model"), findings)
    if inputs.run.simulation.option_method == "exact" and not definition.has_exact_options:
        place = inputs.place("run", "simulation", "option_method")
        findings.fault(place, f"{spec.type} has no exact option values", "Write least_squares, or remove the key")
