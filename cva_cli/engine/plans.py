"""The seams of a valuation. Work is planned once for some days, and the plan is then run on each tile of paths."""

from collections.abc import Callable
from typing import NamedTuple, Protocol, TypeAlias

import numpy as np

from cva_cli.base.arrays import Flags, Integers, Reals, Singles
from cva_cli.engine.credits import Credits
from cva_cli.engine.linear.terms import NONE
from cva_cli.engine.tile import Tile


class Request(NamedTuple):
    """Which lines are to be valued on which days. Their values are an array (days, lines, paths)."""

    days: Integers  # rising, within one block
    span: tuple[int, int]  # the first and last of the days, around these, that share one time value for each option
    lines: Integers  # rising, so the netting sets' own come first
    set_lines: int  # how many those are
    # Where only some lines are wanted on each day: as in Cells. The values are then (1, cells, paths).
    places: Integers | None = None

    def shape(self, lines: int) -> tuple[int, int]:
        """That of the values of so many first lines on one path."""
        return (len(self.days), lines) if self.places is None else (1, int(self.places.max(initial=-1)) + 1)

    def wanted(self, lines: Flags | bool = True) -> tuple[Integers, Integers]:
        """The position of the day and the row of the line for each value, or for those of the marked rows."""
        every_day = np.broadcast_to(lines, (len(self.days), len(self.lines)))
        positions, rows = np.nonzero(every_day if self.places is None else every_day & (self.places != NONE))
        return np.ascontiguousarray(positions), np.ascontiguousarray(rows)

    def rows(self, lines: Integers) -> Integers:
        """Where some of the lines are among the values."""
        return self.lines.searchsorted(lines)

    def among(self, lines: Integers) -> Integers:
        """The positions of those of some rising lines that are asked for."""
        if not len(lines):
            return lines
        places = np.minimum(lines.searchsorted(self.lines), len(lines) - 1)
        return np.asarray(places[lines[places] == self.lines])


Fill: TypeAlias = Callable[[Tile, Reals], None]  # writes its lines into the values
Gradient: TypeAlias = tuple[Reals, ...]  # a named tuple of arrays that add up across tiles, by group of paths


class Part(Protocol):
    """A plan that adds something to the netting sets' values, and can tell which trades that came from."""

    def add_values(self, tile: Tile, values: Reals) -> None: ...

    def gradient(self, tile: Tile, values: Reals, weights: Singles, figure: int) -> Gradient:
        """Of the sum of weights x the netting sets' values, in its own weights. weights: (days, set lines, paths)."""

    def credit(self, gradient: Gradient, credits: Credits) -> None:
        """Credit each trade with its weights times their gradient. Plans do so in order of day."""


class LedgerPart(Part, Protocol):
    """The Part of one currency's ledger."""

    def add_values(self, tile: Tile, values: Reals, fresh: bool = False) -> None:
        """`fresh` values hold nothing yet, not even zeros. They have either the tile's paths, or all of the pass's."""


class Formula(Protocol):
    """Lines that are a function of the model's state and of other lines, such as open options."""

    def new_pass(self) -> "Formula":
        """The formula, ready to start from today."""

    def inputs(self, lines: Integers) -> Integers:
        """The lines of flows that are needed for those among some rising lines that are its own."""

    def plan(self, request: Request) -> Fill | None:
        """None if none of its lines is asked for."""
