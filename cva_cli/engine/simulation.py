"""The engine's front door: a book under a model, and the two kinds of pass over its paths."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import Flags, Floats, Integers
from cva_cli.base.threads import Threads
from cva_cli.engine.cells import PlainDays
from cva_cli.engine.credits import Attribution, Credits, Segments
from cva_cli.engine.executor import Progress
from cva_cli.engine.layout import Layout, certain_values
from cva_cli.engine.margin.accounts import Accounts
from cva_cli.engine.passes import Pass
from cva_cli.engine.positions import Positions
from cva_cli.engine.setup import SimulationSetup
from cva_cli.engine.snapshot import Measure
from cva_cli.engine.tile import DAILY_TILE_PATHS, MANY_PATHS, TILE_PATHS, WIDE_TILE_PATHS, Tile
from cva_cli.engine.timeline import daily_events, events_on_dates, plain_events
from cva_cli.models.random.brownian import BLOCK_DAYS


class SomePaths(NamedTuple):
    """Some of a simulation's paths by their numbers, and the last day on which they are valued."""

    numbers: Integers
    last_day: int


class MoreDates(NamedTuple):
    """Days besides the grid's, for one measure."""

    measure: Measure
    dates: Mapping[int, Integers]  # the rising sets to value on each
    plain: Flags  # the sets of plain flows without collateral, which are cheaper to value


class PassResult(NamedTuple):
    """What a pass over the dates gives besides what its measures took in."""

    exploded: int  # on how many paths rates were held at their ceiling
    trade_values: Floats  # today


class Simulation:
    """With an `attribution`, each pass follows its measures' gradients back to the trades, and adds to `credits`."""

    def __init__(
        self, positions: Positions, setup: SimulationSetup, threads: Threads, attribution: Attribution | None = None
    ) -> None:
        self.positions, self.setup, self.threads, self.attribution = positions, setup, threads, attribution
        timetables = {agreement.timetable for agreement in positions.agreements if agreement and attribution}
        delay = max((timetable.longest_wait + 2 * BLOCK_DAYS for timetable in timetables), default=0)
        self._layout = Layout(positions, setup, threads, delay)
        self._groups = len(setup.sampling.batch_sizes) if attribution and attribution.marginal else 1
        figures = range(attribution.figures if attribution else 0)
        self.credits = [Credits(figure, positions.trade_count, self._groups) for figure in figures]

    def of_sets(self, keep: Flags, attribution: Attribution | None = None) -> "Simulation":
        """The netting sets marked in `keep`, on the same paths and with no funding."""
        return Simulation(self.positions.of_sets(keep), replace(self.setup, funding=False), self.threads, attribution)

    def run_on_dates(
        self,
        measures: Sequence[Measure],
        progress: Progress,
        more: MoreDates | None = None,
        *,
        gross_days: Iterable[int] = (),
        last_days: Integers | None = None,
    ) -> PassResult:
        """Value every set in full on all the paths, on the grid's days and before collateral on `gross_days`.

        After its day in `last_days`, a set is left out of the snapshots.
        """
        paths, grid = self.setup.sampling.paths, self.setup.grid.tolist()
        until = np.full(self.positions.set_count, self.setup.horizon) if last_days is None else last_days
        longest = until == until.max(initial=0)  # they stay, as the paths themselves are wanted on every date
        live = {day: np.flatnonzero(longest | (until >= day)) for day in {*grid, *map(int, gross_days)}}
        dates, scattered = {day: live.pop(day) for day in grid}, dict[int, Integers]()
        if more:
            scattered = {day: own for day, sets in more.dates.items() if len(own := sets[more.plain[sets]])}
            dates = {day: own for day, sets in more.dates.items() if len(own := sets[~more.plain[sets]])} | dates
        width = TILE_PATHS if paths < MANY_PATHS else WIDE_TILE_PATHS
        accounts = Accounts(self.positions)
        one_pass = self._new_pass(accounts, [SomePaths(np.arange(paths), self.setup.horizon)], width)
        funded_days = set(grid if self.setup.funding or accounts.has_initial_margin else ())
        events = events_on_dates(
            dates,
            live,
            self._layout,
            accounts,
            funded_days=funded_days,
            tile_paths=min(width, paths),
            scattered=scattered,
        )
        of_more = [more.measure] if more else []
        one_pass.run(events, [*measures, *of_more], progress, of_more)
        flows = self.positions.flows
        values = np.bincount(flows.trade, certain_values(flows) * (flows.fx_fixing == 0), self.positions.trade_count)
        options = one_pass.option_values.by_trade
        return PassResult(one_pass.exploded, values + options if len(options) else values.astype(np.float64))

    def run_daily(
        self,
        measures: Sequence[Measure],
        progress: Progress,
        paths: Sequence[SomePaths],
        sets: Flags | None = None,
        *,
        attributes: bool = True,
        long_spans: bool = False,
    ) -> None:
        """Value each set, or those marked, every day up to its last. The paths that last longest come first."""
        accounts, last_days = Accounts(self.positions), np.minimum(self.positions.sets.last_day, paths[0].last_day)
        last_days = last_days if sets is None else np.where(sets, last_days, -1)
        events = daily_events(
            last_days,
            self._layout,
            accounts,
            self._paths_by_day(paths),
            funded=self.setup.funding,
            long_spans=long_spans,
        )
        self._new_pass(accounts, paths, DAILY_TILE_PATHS, attributes).run(events, measures, progress)

    def run_plain(
        self, measures: Sequence[Measure], progress: Progress, paths: Sequence[SomePaths], plain: PlainDays
    ) -> None:
        """The same for sets of plain flows without collateral, on the days that stand for all the others."""
        events = plain_events(plain, self._layout, self._paths_by_day(paths), funded=self.setup.funding)
        self._new_pass(Accounts(self.positions), paths, DAILY_TILE_PATHS).run(events, measures, progress)

    def _paths_by_day(self, paths: Sequence[SomePaths]) -> Integers:
        days = np.arange(self.setup.horizon + 1)
        return sum((len(some.numbers) * (days <= some.last_day) for some in paths), np.zeros_like(days))

    def _new_pass(self, accounts: Accounts, paths: Sequence[SomePaths], width: int, attributes: bool = True) -> Pass:
        """A pass whose tiles have at most `width` paths each."""
        layout, tiles = self._layout, list[Tile]()
        for some in paths:
            for first in range(0, len(some.numbers), width):
                numbers, column = some.numbers[first : first + width], tiles[-1].columns.stop if tiles else 0
                tiles.append(
                    Tile(
                        number=len(tiles),
                        columns=slice(column, column + len(numbers)),
                        last_day=some.last_day,
                        paths=layout.dynamics.paths(self.setup.sampling, numbers, layout.currencies),
                        ledgers=layout.ledgers,
                        factors=layout.factor_slots,
                        segments=Segments.of((numbers >> self.setup.sampling.batch_bits) % self._groups, self._groups),
                    )
                )
        return Pass(
            positions=self.positions,
            layout=layout,
            accounts=accounts,
            tiles=tiles,
            threads=self.threads,
            attribution=self.attribution if attributes else None,
            credits=self.credits if attributes else (),
        )
