"""The way back from the measures' gradients to the trades.

A margin call counts for defaults on later days, so a step waits here until the last of those has given its weights.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from cva_cli.base.aligned import aligned_zeros
from cva_cli.base.arrays import Reals, Singles
from cva_cli.base.threads import Threads
from cva_cli.engine.credits import Credits
from cva_cli.engine.margin.collateral import CallGradients, Calls
from cva_cli.engine.plans import Gradient
from cva_cli.engine.report import Report
from cva_cli.engine.snapshot import PathWeights
from cva_cli.engine.tile import Tile
from cva_cli.engine.valuation import Valuation


class _Taken(NamedTuple):
    """One figure's gradients on one tile."""

    of_valuation: list[Gradient]
    of_calls: CallGradients | None


@dataclass(eq=False)
class Step:
    """A Revalue event, planned."""

    valuation: Valuation
    calls: Calls | None
    report: Report | None
    tiles: list[Tile]
    last_covered: int
    keeps_values: bool
    gross_only: bool
    weighted: bool = False  # whether a measure has given its snapshot a gradient
    values: dict[int, Reals] = field(default_factory=dict)  # these two by tile
    taken: dict[int, list[_Taken]] = field(default_factory=dict)
    weights: dict[tuple[int, int], Singles] = field(default_factory=dict)  # by tile and figure

    def run(self, tile: Tile) -> None:
        values = self.valuation.values_on(tile, self.report.shared_values if self.report else None)
        if self.calls:
            self.calls.run(tile, values)
        if self.report:
            self.report.fill(tile, values)
        if self.keeps_values:
            self.values[tile.number] = values

    @property
    def in_full(self) -> bool:
        return self.valuation.precision is np.float64

    @property
    def is_idle(self) -> bool:
        """Whether no gradient has reached it, as on a day valued only for its PFE. Running sums need every day."""
        return self.in_full and not self.weighted and not (self.calls and self.calls.weighted)

    @property
    def shape(self) -> tuple[int, int]:
        """That of a figure's weights on the netting sets' lines, on one path."""
        return self.valuation.request.shape(self.valuation.request.set_lines)

    def take_gradients(self, tile: Tile, figures: int) -> None:
        """Once the weights are complete."""
        values, taken = self.values.pop(tile.number), []
        for figure in range(figures):
            if (weights := self.weights.pop((tile.number, figure), None)) is None:
                weights = aligned_zeros((*self.shape, tile.width), np.float32)
            of_calls = self.calls.pass_back(tile, figure, weights) if self.calls else None
            taken.append(_Taken(self.valuation.gradients_on(tile, values, weights, figure), of_calls))
        self.taken[tile.number] = taken

    def credit(self, credits: Credits) -> None:
        """Once every tile's gradients are taken."""
        by_tile = [self.taken[tile.number][credits.figure] for tile in self.tiles]
        self.valuation.credit([each.of_valuation for each in by_tile], credits)
        if self.calls:
            self.calls.credit([each.of_calls for each in by_tile if each.of_calls], credits)


class Backlog:
    """The steps that have not credited the trades yet, in order of day."""

    def __init__(self, credits: Sequence[Credits], threads: Threads) -> None:
        self._credits, self._threads, self._steps = credits, threads, deque[Step]()

    def append(self, step: Step) -> None:
        if self._steps and not step.in_full:  # running sums take their gradients in order, also after the last call
            step.last_covered = max(step.last_covered, self._steps[-1].last_covered)
        self._steps.append(step)

    def is_due(self, day: int) -> bool:
        """Whether any step that is complete by `day` has yet to take its gradients."""
        return any(each.last_covered <= day and not each.taken and not each.is_idle for each in self._steps)

    def work_off(self, day: float, gradients: Sequence[PathWeights] = ()) -> None:
        """Pass back the gradients of the last step's snapshot, and finish the steps that are complete by `day`."""
        last = self._steps[-1] if gradients else None
        by_figure = {each.figure: [own for own in gradients if own.figure == each.figure] for each in gradients}
        if last and last.report:
            last.weighted = True
            last.report.mark_weighted()
        self._steps = deque(each for each in self._steps if each.last_covered > day or not each.is_idle)
        ready = [each for each in self._steps if each.last_covered <= day and not each.taken]

        def work(tile: Tile) -> None:
            if last and last.report and tile in last.tiles:
                for figure, own in by_figure.items():
                    last.weights[tile.number, figure] = last.report.pass_back(tile, own, last.shape)
            for step in ready:
                if tile in step.tiles:
                    step.take_gradients(tile, len(self._credits))

        self._threads.map(work, ready[0].tiles if ready else last.tiles if last else [])
        while self._steps and self._steps[0].taken:
            self._threads.map(self._steps.popleft().credit, self._credits)
