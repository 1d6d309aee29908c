"""The value of netting sets on a day: their flows and their options together."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import Floats, Integers, Singles
from cva_cli.engine.linear.ledger import Ledger, LinePlan
from cva_cli.engine.linear.sparse import add_product, moments
from cva_cli.engine.options.holdings import Holdings, OptionPlan
from cva_cli.engine.tile import LineRows, Tile


class TileValues(NamedTuple):
    sets: Floats  # discounted: (sets, paths)
    rows: LineRows
    options: Singles
    first_path: Floats  # the options' values on it, in full precision


@dataclass(frozen=True, eq=False)
class Valuation:
    """Planned once, and carried out on each tile."""

    sets: Integers
    lines: LinePlan
    options: OptionPlan | None
    holdings: Holdings | None

    @staticmethod
    def plan(ledger: Ledger, holdings: Holdings | None, sets: Integers, cutoffs: Integers) -> "Valuation":
        """The value on the ledger's day of the flows of `sets`, which rise, that are paid after each set's cutoff."""
        options = holdings.plan(ledger.day, sets, cutoffs) if holdings else None
        if options is None:
            return Valuation(sets, ledger.plan(sets, cutoffs), None, None)
        lines = ledger.plan(np.append(sets, options.lines), np.append(cutoffs, options.cutoffs))
        return Valuation(sets, lines, options, holdings)

    def on(self, tile: Tile) -> TileValues:
        lines, rows = tile.value(self.lines)
        if self.options is None or self.holdings is None:
            return TileValues(lines, rows, rows.basis[:0], lines[:0, 0])
        sets, options = lines[: len(self.sets)].copy(), self.holdings.value(self.options, tile, lines)
        add_product(self.options.holders, options, sets)
        return TileValues(sets, rows, options.astype(np.float32), options[:, 0].copy())

    def moments(self, values: TileValues, path_weights: Singles) -> list[Floats]:
        """One tile's share of what `attribute` takes, for weights (sets, paths) on the sets' values."""
        options = moments(self.options.holders, values.options, path_weights) if self.options else np.empty(0)
        return [*values.rows.moments(self.lines, path_weights), options]

    def attribute(self, sums: list[Floats], ledger: Ledger, all_sets: int, option_contributions: Floats) -> None:
        ledger.attribute(self.lines, all_sets, *sums[:-1])
        if self.options:
            holders = self.options.holders
            option_contributions[self.options.trades[holders.columns]] += holders.weights * sums[-1]
