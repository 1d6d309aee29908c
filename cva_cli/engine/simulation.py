"""The march through time. For each date, the work is planned once and then carried out on every tile of paths."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from cva_cli.base.arrays import DAYS_PER_YEAR, Floats, Integers
from cva_cli.base.threads import Threads
from cva_cli.engine.executor import Progress
from cva_cli.engine.linear.ledger import Delays, Ledger
from cva_cli.engine.margin.accounts import Accounts, Call
from cva_cli.engine.margin.running_calls import RunningCalls, Stretch
from cva_cli.engine.options.contracts import Option, OptionPricer, split_lines
from cva_cli.engine.options.exact import ExactPricer
from cva_cli.engine.options.holdings import Holdings
from cva_cli.engine.options.least_squares import LeastSquaresPricer
from cva_cli.engine.positions import Positions
from cva_cli.engine.snapshot import Snapshot
from cva_cli.engine.tile import MANY_PATHS, TILE_PATHS, WIDE_TILE_PATHS, Block, Tile
from cva_cli.engine.timeline import CallsBetween, EnterBlock, Event, Exercise, MarginCall, Report, timeline
from cva_cli.engine.valuation import Valuation
from cva_cli.models.dynamics import HIGHEST_RATE, Dynamics, UnstableModelError
from cva_cli.models.hull_white.parameters import HullWhite
from cva_cli.models.random.brownian import Sampling
from cva_cli.models.registry import Model, dynamics_of

Step = Callable[[Tile], None]
Measure = Callable[[Snapshot], None]
_MOST_EXPLODED = 0.01
_MOST_PLANNED_STEPS = 64  # bounds the memory of plans, and the wait for an interrupt


@dataclass(frozen=True, eq=False)
class SimulationSetup:
    """All that the paths depend on, so that any process can make them again."""

    model: Model
    sampling: Sampling
    training: Sampling | None  # the paths for least-squares Monte Carlo; None for the exact option pricer
    grid: Integers  # the days on which exposure is measured, from 0
    horizon: int  # LOOK_AHEAD days past the last date and the last payment


class Simulation:
    def __init__(self, positions: Positions, setup: SimulationSetup, threads: Threads, attributes: bool) -> None:
        """With `attributes`, what is needed to split a result among the trades is kept."""
        self._positions, self._grid, self._threads = positions, setup.grid, threads
        dynamics = dynamics_of(setup.model, setup.horizon)
        flows, lines, options = split_lines(positions)
        self._ledger = ledger = Ledger(flows, lines, _delays(positions, options, setup), dynamics.maturities)
        sampling = setup.sampling
        spans = sampling.tiles(TILE_PATHS if sampling.paths < MANY_PATHS else WIDE_TILE_PATHS)
        self._tiles = [Tile(number, span, dynamics.paths(sampling, span), ledger) for number, span in enumerate(spans)]
        self._holdings = None
        if options:
            self._holdings = Holdings(options, positions, _pricer(options, setup, dynamics, threads), self._tiles)
        self._accounts = Accounts(positions, ledger, self._tiles, attributes) if any(positions.agreements) else None
        self._calls: dict[int, Call] = {}
        self._snapshot = Snapshot(positions, self._accounts, sampling.paths, attributes)
        self._option_contributions = np.zeros(positions.trades)
        self._option_positions = np.ones(positions.trades)
        self._option_positions[flows.trade] = flows.position
        self._flow_values = np.bincount(flows.trade, flows.value * (lines < positions.sets), positions.trades)

    def run(self, measures: Sequence[Measure], progress: Progress) -> None:
        """The one loop over dates: plan each event, carry the plans out on the paths, and show each date's values."""
        exercises = set(self._holdings.exercise_days.tolist()) if self._holdings else set()
        steps: list[Step] = []
        for event in timeline(self._grid, exercises, self._accounts, self._ledger.maturities):
            steps.append(self._plan(event))
            if isinstance(event, Report) or len(steps) > _MOST_PLANNED_STEPS:
                self._carry_out(steps)
            if isinstance(event, Report):
                self._stop_if_exploded(event.day)
                for measure in measures:
                    measure(self._snapshot)
                self._calls = {day: call for day, call in self._calls.items() if call.needed_until > event.date}
                progress((event.date + 1) / len(self._grid))

    def attribute(self, scales: Floats, likelihoods: dict[int, Floats]) -> None:
        """Split scale x the sum over paths of likelihood x discounted exposure, on the current date, among the trades.

        scales: (sets,). likelihoods: (paths,) by set, for the sets where they are not all one.
        """
        shares = self._threads.map(partial(self._snapshot.moments, scales, likelihoods), self._tiles)
        for valuation, *by_tile in zip(self._snapshot.valuations, *shares, strict=True):
            sums = [sum(parts[1:], parts[0]) for parts in zip(*by_tile, strict=True)]
            valuation.attribute(sums, self._ledger, self._positions.sets, self._option_contributions)

    def states(self, count: int) -> tuple[Floats, Floats]:
        """The rate deviation and the variance, zero if the model has none, of the first paths on the current date."""
        day, tiles = self._snapshot.day, self._tiles[: count // TILE_PATHS + 1]
        variances = [np.zeros(tile.width) if (v := tile.paths.variance(day)) is None else v for tile in tiles]
        return np.hstack([tile.paths.rate_deviation(day) for tile in tiles])[:count], np.hstack(variances)[:count]

    def trade_values(self) -> Floats:
        """Each trade's value today, once the first date is done."""
        return np.asarray(self._flow_values + self._option_positions * self._snapshot.option_values)

    def contributions(self) -> Floats:
        """Each trade's share of all that was attributed, once the last date is done."""
        return self._ledger.contributions(len(self._option_contributions)) + self._option_contributions

    @property
    def exploded(self) -> int:
        return sum(tile.paths.exploded for tile in self._tiles)

    def _stop_if_exploded(self, day: int) -> None:
        if self.exploded > max(_MOST_EXPLODED * len(self._snapshot.deflators), 1):
            raise UnstableModelError(
                f"rates explode, passing {HIGHEST_RATE:,.0%} on over {_MOST_EXPLODED:.0%} of the paths within "
                f"{day / DAYS_PER_YEAR:.1f} years",
                "Lower the volatility, or use a larger displacement with a volatility that is lower in proportion",
            )

    def _carry_out(self, steps: list[Step]) -> None:
        self._threads.map(lambda tile: [step(tile) for step in steps], self._tiles)
        steps.clear()

    def _plan(self, event: Event) -> Step:
        """What each tile of paths must do for an event."""
        if isinstance(event, EnterBlock):
            return partial(Tile.enter, block=Block.after(event.start, self._ledger))
        if isinstance(event, CallsBetween):
            running = self._accounts.running if self._accounts else None
            assert running
            return partial(self._run_calls, running, running.plan(event.after, event.until))
        self._ledger.advance_to(max(event.day, 0))
        if isinstance(event, Exercise):
            assert self._holdings
            return partial(self._holdings.exercise, self._holdings.plan_exercise(self._ledger))
        if isinstance(event, MarginCall):
            assert self._accounts
            return self._plan_call(self._accounts, event.day, event.accounts)
        self._snapshot.plan(event.date, event.day, partial(Valuation.plan, self._ledger, self._holdings), self._calls)
        return self._snapshot.fill

    def _run_calls(self, running: RunningCalls, stretch: Stretch, tile: Tile) -> None:
        assert self._accounts
        running.run(stretch, tile, self._accounts.balances[tile.number])

    def _plan_call(self, accounts: Accounts, day: int, called: Integers) -> Step:
        valued = max(day, 0)
        valuation = Valuation.plan(self._ledger, self._holdings, accounts.sets[called], np.full(len(called), valued))
        needed_until = np.flatnonzero((accounts.last_calls == day).any(axis=1)).max(initial=-1)
        call = Call(day, called, valuation, int(needed_until))
        if needed_until >= 0:
            self._calls[day] = call
        return partial(accounts.call, call)


def _delays(positions: Positions, options: list[Option], setup: SimulationSetup) -> Delays:
    grid, earliest = setup.grid, setup.grid
    delayed = np.zeros(positions.sets, np.bool_)
    for number, agreement in enumerate(positions.agreements):
        if agreement:
            delayed[number], earliest = (agreement.cutoffs < grid).any(), np.minimum(earliest, agreement.cutoffs)
    days = np.arange(setup.horizon + 1)
    in_margin_period = np.append(earliest, setup.horizon)[np.searchsorted(grid, days)] < days
    holders = [positions.netting_set[option.trade] for option in options]
    lines = np.append(delayed, np.repeat(delayed[holders], [len(option.days) for option in options]))
    return Delays(lines, in_margin_period, int((grid - earliest).max()))


def _pricer(options: list[Option], setup: SimulationSetup, dynamics: Dynamics, threads: Threads) -> OptionPricer:
    if setup.training:
        return LeastSquaresPricer(options, dynamics, setup.training, threads)
    assert isinstance(setup.model, HullWhite)
    return ExactPricer(options, setup.model, setup.horizon, threads)
