"""One pass over the paths: the one loop over dates. Each event is planned once, and then run on every tile."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np

from cva_cli.base.arrays import DAYS_PER_YEAR, Floats, Integers
from cva_cli.base.threads import Threads
from cva_cli.engine.backlog import Backlog, Step
from cva_cli.engine.credits import Attribution, Credits
from cva_cli.engine.executor import Progress
from cva_cli.engine.holdings import decide, in_rows, lines_to_decide
from cva_cli.engine.layout import Layout
from cva_cli.engine.line_builder import Decisions
from cva_cli.engine.linear.memory import NewRows
from cva_cli.engine.linear.slots import in_block
from cva_cli.engine.margin.accounts import Accounts
from cva_cli.engine.margin.calls import CallDays
from cva_cli.engine.margin.collateral import Calls, Collateral
from cva_cli.engine.margin.initial import InitialMargins
from cva_cli.engine.positions import Positions
from cva_cli.engine.report import Buffers, Margins, Report
from cva_cli.engine.snapshot import Measure
from cva_cli.engine.tile import Tile
from cva_cli.engine.timeline import EnterBlock, Event, Revalue
from cva_cli.engine.valuation import Valuation, Valuer
from cva_cli.models.dynamics import HIGHEST_RATE, UnstableModelError

TileWork = Callable[[Tile], None]
_MOST_EXPLODED = 0.01
_MOST_PLANNED = 64  # bounds the memory of plans, and the wait for an interrupt


class Pass:
    """Runs a list of events. With `credits`, the gradients of that many figures are followed back to the trades."""

    def __init__(
        self,
        *,
        positions: Positions,
        layout: Layout,
        accounts: Accounts,
        tiles: list[Tile],
        threads: Threads,
        attribution: Attribution | None,
        credits: Sequence[Credits],
    ) -> None:
        self._positions, self._layout, self._accounts = positions, layout, accounts
        self._tiles, self._threads, self._attribution, self._credits = tiles, threads, attribution, credits
        self._marginal = attribution is not None and attribution.marginal
        self._formulas = [formula.new_pass() for formula in layout.formulas]
        # A block's decisions are all taken as it is entered, so they have a valuer with a clock of its own.
        self._decider = Valuer(layout, self._formulas) if len(layout.decisions.day) else None
        self._valuers: dict[bool, Valuer] = {}  # by whether they value in full
        self._initial_margins: InitialMargins | None = None
        self._records: dict[int, Calls] = {}  # by day, the calls that can still cover a default
        self._backlog, self._buffers = Backlog(credits, threads), Buffers()
        # Today, of what is held outside the ledgers.
        self.option_values = Credits(
            0, positions.trade_count * (layout.has_time_value and not self._marginal), tiles[0].segments.total
        )

    def run(
        self,
        events: Sequence[Event],
        measures: Sequence[Measure],
        progress: Progress,
        of_scattered: Sequence[Measure] = (),
    ) -> None:
        """Plan the events in order. Their work waits for the next snapshot, so that threads get long tasks.

        The snapshots of scattered events have measures of their own, and no gradients.
        """
        in_full = self._make_valuers([event for event in events if isinstance(event, Revalue) and not event.scattered])
        work: list[TileWork] = []
        tiles = self._tiles
        for number, event in enumerate(events, 1):
            if isinstance(event, EnterBlock):
                if self._backlog.is_due(event.start):  # the next block writes over slots that their gradients read
                    self._threads.map(partial(_run_all, work), tiles)
                    work = []
                    self._backlog.work_off(event.start)
                work += self._plan_block(event.start)
                continue
            tiles = [tile for tile in tiles if tile.last_day >= event.days[0]]
            step = self._plan(event, tiles)
            work.append(step.run)
            if step.report or len(work) > _MOST_PLANNED:
                self._threads.map(partial(_run_all, work), tiles)
                work = []
            if step.report:
                self._stop_if_exploded(int(event.days[-1]))
                if event.scattered:
                    for measure in of_scattered:
                        measure.observe(step.report.snapshot)
                else:
                    self._observe(step, step.report, measures)
                progress(number / len(events))
        self._backlog.work_off(math.inf)
        if in_full is None:
            return
        for credits in self._credits:
            self._valuers[in_full].close(self._tiles, credits)
            if self._initial_margins:
                self._initial_margins.close(self._tiles, credits)

    @property
    def exploded(self) -> int:
        """On how many paths rates have been held at HIGHEST_RATE."""
        return sum(tile.paths.exploded for tile in self._tiles)

    @cached_property
    def _scattered_valuer(self) -> Valuer:
        return Valuer(self._layout, [])

    def _make_valuers(self, events: list[Revalue]) -> bool | None:
        """Gives whether the snapshots are valued in full, or None if there are none."""
        layout, reported = self._layout, next((event.in_full for event in events if event.reported), None)
        for in_full in True, False:
            if own := [event for event in events if event.in_full == in_full]:
                lines = None if in_full else self._lines_of(own[0])  # the first event has them all
                credits = self._credits if in_full == reported else ()
                self._valuers[in_full] = Valuer(layout, self._formulas, credits=credits, running_lines=lines)
        if any(event.cells for event in events):
            self._decider = None  # plain flows have no use for decisions
        elif self._accounts.has_initial_margin and reported is not None:
            self._initial_margins = InitialMargins(
                self._positions, layout, self._accounts, self._credits, in_full=reported
            )
        return reported

    def _lines_of(self, event: Revalue) -> Integers:
        return self._layout.views.lines_of(event.sets) if event.on_default else event.sets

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
            work.append(partial(_decide, in_rows(decisions, valuation.request), valuation, self._marginal))
        return work

    def _plan(self, event: Revalue, tiles: list[Tile]) -> Step:
        """An event's valuation, its margin calls if it has any, and its snapshot if it is reported."""
        accounts, days, views = self._accounts, event.days, self._layout.views
        valuer = self._scattered_valuer if event.scattered else self._valuers[event.in_full]
        valuation = valuer.plan(
            days, self._lines_of(event), event.cells and event.cells.places, long_spans=event.long_spans
        )
        own = accounts.of(event.sets[:0] if event.gross_only else event.sets)
        calls, report, last_covered = self._plan_calls(event, own, valuation), None, int(days[-1])
        if calls:
            self._records |= dict.fromkeys(calls.recorded_days.tolist(), calls)
            last_covered = accounts.last_covered(int(days[-1]))
        if event.reported:
            collateral = partial(Collateral, accounts, days, own, self._records)
            report = Report(
                positions=self._positions,
                views=views if event.on_default else None,
                valuation=valuation,
                sets=event.sets,
                cells=event.cells,
                margins=Margins(
                    places=event.sets.searchsorted(accounts.sets[own]),
                    on_default=collateral(latest=False) if len(own) else None,
                    latest=collateral(latest=True) if len(own) and event.funded else None,
                    initial=accounts.has_initial_margin,
                    funded=event.funded,
                ),
                tiles=tiles,
                buffers=self._buffers,
            )
            if self._records and not event.scattered:
                oldest = accounts.last_calls(days[-1:], np.arange(len(accounts.sets))).min()
                self._records = {day: calls for day, calls in self._records.items() if day >= oldest}
        attributed = bool(self._credits) and (event.reported or event.recorded) and not event.scattered
        keeps_values = attributed or bool(report and event.in_full and days[0] == 0)
        step = Step(
            valuation, calls, report, tiles, last_covered, keeps_values=keeps_values, gross_only=event.gross_only
        )
        if attributed:
            self._backlog.append(step)
        return step

    def _plan_calls(self, event: Revalue, own: Integers, valuation: Valuation) -> Calls | None:
        if event.called is None:
            return None
        plan = CallDays(
            accounts=own,
            rows=valuation.request.rows(self._accounts.sets[own]),
            called=event.called,
            tried=np.zeros_like(event.called) if event.tried is None else event.tried,
            marginal=self._marginal,
            units=self._accounts.units(event.days, own),
        )
        margins = self._initial_margins.plan(event.days, plan) if self._initial_margins and event.recorded else None
        return Calls(
            self._accounts, event.days, plan, recorded=event.recorded, attribution=self._attribution, margins=margins
        )

    def _observe(self, step: Step, report: Report, measures: Sequence[Measure]) -> None:
        snapshot, request = report.snapshot, step.valuation.request
        if request.days[0] == 0 and step.valuation.precision is np.float64 and not self._marginal:
            own_lines = request.lines[: request.set_lines] < self._positions.set_count
            step.valuation.add_option_values(step.tiles[0], step.values[0], own_lines, self.option_values)
        gradients = [each for measure in measures for each in measure.observe(snapshot) or ()]
        if self._credits:
            # A day's snapshot before collateral comes first, so that day's calls may still have a default to cover.
            self._backlog.work_off(int(snapshot.days[-1]) - step.gross_only, gradients)
            step.report = None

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


def _decide(decisions: Decisions, valuation: Valuation, smooth: bool, tile: Tile) -> None:
    values: Floats = valuation.values_on(tile)[0]
    decide(decisions, values, tile.factors, smooth)
