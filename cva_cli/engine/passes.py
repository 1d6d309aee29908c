"""One pass over the paths: the one loop over dates. Each event is planned once, and then run on every tile."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from cva_cli.base.aligned import aligned_zeros
from cva_cli.base.arrays import DAYS_PER_YEAR, Floats, Reals, Singles
from cva_cli.base.threads import Threads
from cva_cli.engine.executor import Progress
from cva_cli.engine.holdings import decide, in_rows, lines_to_decide
from cva_cli.engine.layout import Layout
from cva_cli.engine.line_builder import Decisions
from cva_cli.engine.linear.memory import NewRows
from cva_cli.engine.linear.slots import in_block
from cva_cli.engine.margin.accounts import Accounts, Calls, Collateral
from cva_cli.engine.margin.calls import CallDays
from cva_cli.engine.plans import Gradient
from cva_cli.engine.positions import Positions
from cva_cli.engine.report import Buffers, Report
from cva_cli.engine.snapshot import Measure, PathWeights
from cva_cli.engine.tile import Tile
from cva_cli.engine.timeline import EnterBlock, Event, Revalue
from cva_cli.engine.valuation import Valuation, Valuer
from cva_cli.models.dynamics import HIGHEST_RATE, UnstableModelError

TileWork = Callable[[Tile], None]
_MOST_EXPLODED = 0.01
_MOST_PLANNED = 64  # bounds the memory of plans, and the wait for an interrupt


@dataclass(eq=False)
class _Planned:
    """A Revalue event, planned. With attribution it waits for the weights of every default that its calls cover."""

    valuation: Valuation
    calls: Calls | None
    report: Report | None
    tiles: list[Tile]
    last_covered: int
    keeps_values: bool
    gross_only: bool
    weighted: bool = False  # whether a measure has given its snapshot a gradient
    values: dict[int, Reals] = field(default_factory=dict)  # these three by tile
    weights: dict[int, Singles] = field(default_factory=dict)
    gradients: dict[int, list[Gradient]] = field(default_factory=dict)

    def run(self, tile: Tile) -> None:
        values = self.valuation.values_on(tile)
        if self.calls:
            self.calls.run(tile, values)
        if self.report:
            self.report.fill(tile, values)
        if self.keeps_values:
            self.values[tile.number] = values

    @property
    def is_idle(self) -> bool:
        """Whether no gradient has reached it, as on a day valued only for its PFE. Running sums need every day."""
        in_full = self.valuation.precision is np.float64
        return in_full and not self.weighted and not (self.calls and self.calls.weighted)

    def weights_on(self, tile: Tile) -> Singles:
        if tile.number not in self.weights:
            request = self.valuation.request
            self.weights[tile.number] = aligned_zeros((len(request.days), request.set_lines, tile.width), np.float32)
        return self.weights[tile.number]

    def take_gradients(self, tile: Tile) -> None:
        weights = self.weights_on(tile)
        if self.calls:
            self.calls.add_weights(tile, weights)
        self.gradients[tile.number] = self.valuation.gradients_on(tile, self.values.pop(tile.number), weights)
        del self.weights[tile.number]


class Pass:
    """Runs a list of events. With `attributes`, the measures' gradients are split among the trades."""

    def __init__(
        self,
        *,
        positions: Positions,
        layout: Layout,
        accounts: Accounts,
        tiles: list[Tile],
        threads: Threads,
        attributes: bool,
    ) -> None:
        self._positions, self._layout, self._accounts = positions, layout, accounts
        self._tiles, self._threads, self._attributes = tiles, threads, attributes
        self._formulas = [formula.new_pass() for formula in layout.formulas]
        # A block's decisions are all taken as it is entered, so they have a valuer with a clock of its own.
        self._decider = Valuer(layout, self._formulas, attributes=False) if len(layout.decisions.day) else None
        self._valuers: dict[bool, Valuer] = {}  # by whether they value in full
        self._records: dict[int, Calls] = {}  # by day, the calls that can still cover a default
        self._waiting: deque[_Planned] = deque()  # in order of day, those that have not credited the trades yet
        self._buffers = Buffers()
        self.contributions = np.zeros(positions.trade_count)
        self.option_values = np.zeros(positions.trade_count)  # today, of what is held outside the ledgers

    def run(self, events: Sequence[Event], measures: Sequence[Measure], progress: Progress) -> None:
        """Plan the events in order. Their work waits for the next snapshot, so that threads get long tasks."""
        self._make_valuers([event for event in events if isinstance(event, Revalue)])
        work: list[TileWork] = []
        tiles = self._tiles
        for number, event in enumerate(events, 1):
            if isinstance(event, EnterBlock):
                work += self._plan_block(event.start)
                continue
            tiles = [tile for tile in tiles if tile.last_day >= event.days[0]]
            planned = self._plan(event, tiles)
            work.append(planned.run)
            if planned.report or len(work) > _MOST_PLANNED:
                self._threads.map(partial(_run_all, work), tiles)
                work = []
            if planned.report:
                self._stop_if_exploded(int(event.days[-1]))
                self._observe(planned, planned.report, measures)
                progress(number / len(events))
        if self._attributes:
            self._attribute(math.inf, None)
            for valuer in self._valuers.values():
                valuer.close(self._tiles, self.contributions)

    @property
    def exploded(self) -> int:
        """On how many paths rates have been held at HIGHEST_RATE."""
        return sum(tile.paths.exploded for tile in self._tiles)

    def _make_valuers(self, events: list[Revalue]) -> None:
        for in_full in True, False:
            if own := [event for event in events if event.in_full == in_full]:
                attributes = self._attributes and any(event.reported for event in own)
                sets = None if in_full else own[0].sets  # sets only ever drop out
                self._valuers[in_full] = Valuer(self._layout, self._formulas, attributes=attributes, running_sets=sets)

    def _plan_block(self, start: int) -> list[TileWork]:
        layout = self._layout
        new_rows = {ledger.currency: NewRows.after(start, ledger) for ledger in layout.ledgers}
        work: list[TileWork] = [partial(Tile.enter_block, new_rows=new_rows)]
        days = layout.decisions.day
        for day in np.unique(days[in_block(days, start)]).tolist() if self._decider else ():
            assert self._decider
            due = slice(*days.searchsorted([day, day + 1]))
            decisions = Decisions._make(column[due] for column in layout.decisions)
            valuation = self._decider.plan_lines(day, lines_to_decide(decisions))
            work.append(partial(_decide, in_rows(decisions, valuation.request), valuation))
        return work

    def _plan(self, event: Revalue, tiles: list[Tile]) -> _Planned:
        """An event's valuation, its margin calls if it has any, and its snapshot if it is reported."""
        accounts, days, views = self._accounts, event.days, self._layout.views
        on_default = event.reported and not event.gross_only
        valuation = self._valuers[event.in_full].plan(days, views.lines_of(event.sets) if on_default else event.sets)
        own = accounts.of(event.sets[:0] if event.gross_only else event.sets)
        calls, report, last_covered = None, None, int(days[-1])
        if event.called is not None:
            plan = CallDays(own, valuation.request.rows(accounts.sets[own]), event.called, accounts.units(days, own))
            calls = Calls(accounts, days, plan, recorded=event.recorded, attributes=self._attributes)
            self._records |= dict.fromkeys(calls.recorded_days.tolist(), calls)
            last_covered = accounts.last_covered(int(days[-1]))
        if event.reported:
            report = Report(
                positions=self._positions,
                views=views if on_default else None,
                valuation=valuation,
                sets=event.sets,
                margined=event.sets.searchsorted(accounts.sets[own]),
                collateral=Collateral(accounts, days, own, self._records) if len(own) else None,
                tiles=tiles,
                buffers=self._buffers,
            )
            if self._records:
                oldest = accounts.last_calls(days[-1:], np.arange(len(accounts.sets))).min()
                self._records = {day: calls for day, calls in self._records.items() if day >= oldest}
        attributed = self._attributes and (event.reported or event.recorded)
        keeps_values = attributed or bool(report and event.in_full and days[0] == 0)
        planned = _Planned(
            valuation,
            calls,
            report,
            tiles,
            last_covered=last_covered,
            keeps_values=keeps_values,
            gross_only=event.gross_only,
        )
        if attributed:
            self._waiting.append(planned)
        return planned

    def _observe(self, planned: _Planned, report: Report, measures: Sequence[Measure]) -> None:
        snapshot, request = report.snapshot, planned.valuation.request
        if request.days[0] == 0 and planned.valuation.precision is np.float64:
            own_lines = request.lines[: request.set_lines] < self._positions.set_count
            planned.valuation.add_option_values(planned.tiles[0], planned.values[0], own_lines, self.option_values)
        gradients: list[PathWeights] = [each for measure in measures for each in measure.observe(snapshot) or ()]
        if self._attributes:
            if gradients:
                report.mark_weighted()
                planned.weighted = True
            # A day's snapshot before collateral comes first, so that day's calls may still have a default to cover.
            done = int(snapshot.days[-1]) - planned.gross_only
            pass_back = partial(_pass_back, planned, report, gradients)
            self._attribute(done, pass_back if gradients else None)
            planned.report = None

    def _attribute(self, day: float, pass_back: TileWork | None) -> None:
        """Pass the last snapshot's weights back, and follow those that are complete by `day` through to the trades."""
        reported = self._waiting[-1].tiles if pass_back else []
        self._waiting = deque(each for each in self._waiting if each.last_covered > day or not each.is_idle)
        ready = [each for each in self._waiting if each.last_covered <= day and not each.gradients]

        def work(tile: Tile) -> None:
            if pass_back and tile in reported:
                pass_back(tile)
            for planned in ready:
                if tile in planned.tiles:
                    planned.take_gradients(tile)

        self._threads.map(work, ready[0].tiles if ready else reported)
        while self._waiting and self._waiting[0].gradients:
            planned = self._waiting.popleft()
            planned.valuation.credit([planned.gradients[tile.number] for tile in planned.tiles], self.contributions)

    def _stop_if_exploded(self, day: int) -> None:
        if self.exploded > max(_MOST_EXPLODED * self._tiles[-1].columns.stop, 1):
            raise UnstableModelError(
                f"rates explode, passing {HIGHEST_RATE:,.0%} on over {_MOST_EXPLODED:.0%} of the paths within "
                f"{day / DAYS_PER_YEAR:.1f} years",
                "Lower the volatility, or use a larger displacement with a volatility that is lower in proportion",
            )


def _run_all(work: list[TileWork], tile: Tile) -> None:
    for each in work:
        each(tile)


def _pass_back(planned: _Planned, report: Report, gradients: list[PathWeights], tile: Tile) -> None:
    report.pass_back(tile, gradients, planned.weights_on(tile))


def _decide(decisions: Decisions, valuation: Valuation, tile: Tile) -> None:
    values: Floats = valuation.values_on(tile)[0]
    decide(decisions, values, tile.factors)
