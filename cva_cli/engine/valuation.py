"""The value of lines on some days: ledgers first, then the formulas that read them, then what netting sets hold."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cva_cli.base.aligned import aligned_empty
from cva_cli.base.arrays import Flags, Integers, Reals, Singles
from cva_cli.engine.credits import Credits
from cva_cli.engine.holdings import HoldingsPlan
from cva_cli.engine.layout import Layout
from cva_cli.engine.linear.full_valuer import FullValuer
from cva_cli.engine.linear.running_valuer import RunningValuer
from cva_cli.engine.options.time_value import span_of
from cva_cli.engine.plans import Fill, Formula, Gradient, LedgerPart, Part, Request
from cva_cli.engine.tile import Tile


@dataclass(frozen=True, eq=False)
class Valuation:
    """Planned once, and run on each tile."""

    request: Request
    precision: type[np.float32] | type[np.float64]
    ledgers: list[LedgerPart]
    formulas: list[Fill]
    options: list[Part]  # tabulated ones, and holdings

    @property
    def is_linear(self) -> bool:
        return not self.formulas and not self.options

    def values_on(self, tile: Tile, values: Reals | None = None) -> Reals:
        """The discounted values in the reporting currency: (days, lines, paths).

        One that `is_linear` can write them straight into its columns of the `values` on all the paths.
        """
        if values is None:
            values = aligned_empty((*self.request.shape(len(self.request.lines)), tile.width), self.precision)
        if not self.ledgers:
            values[..., tile.first_column(values) :][..., : tile.width] = 0
        for number, ledger in enumerate(self.ledgers):
            ledger.add_values(tile, values, fresh=number == 0)
        for fill in self.formulas:
            fill(tile, values)
        for part in self.options:
            part.add_values(tile, values)
        return values

    def gradients_on(self, tile: Tile, values: Reals, weights: Singles, figure: int) -> list[Gradient]:
        """One for each part, for weights on the netting sets' lines: (days, set lines, paths)."""
        return [part.gradient(tile, values, weights, figure) for part in (*self.ledgers, *self.options)]

    def credit(self, by_tile: Sequence[list[Gradient]], credits: Credits) -> None:
        """Split the weighted sum of values among the trades, from the gradients of all tiles."""
        for part, *gradients in zip((*self.ledgers, *self.options), *by_tile, strict=True):
            part.credit(tuple(sum(own[1:], own[0]) for own in zip(*gradients, strict=True)), credits)

    def add_option_values(self, tile: Tile, values: Reals, own_lines: Flags, trade_values: Credits) -> None:
        """Add what each trade holds outside the ledgers, as it is worth on the first path in the lines of value."""
        weights = np.zeros((1, self.request.set_lines, tile.width), np.float32)
        weights[0, own_lines, 0] = 1
        for part in self.options:
            part.credit(part.gradient(tile, values, weights, trade_values.figure), trade_values)


class Valuer:
    """Plans valuations on days that never fall.

    With `running_lines` it can value only those lines, but on many days at once and at little cost. Without,
    it values any line in full, a day at a time.
    """

    def __init__(
        self,
        layout: Layout,
        formulas: list[Formula],
        *,
        credits: Sequence[Credits] = (),
        running_lines: Integers | None = None,
    ) -> None:
        self._layout, self._formulas, self._running = layout, formulas, running_lines is not None
        set_lines = layout.views.lines
        self._ledgers: list[FullValuer] | list[RunningValuer]
        if running_lines is None:
            self._ledgers = [FullValuer(ledger, layout.lines, set_lines, credits) for ledger in layout.ledgers]
        else:
            held, members = (
                layout.holdings.line[np.isin(layout.holdings.holder, running_lines)],
                np.zeros(layout.lines, np.bool_),
            )
            members[layout.needed_lines(np.append(running_lines, held))] = True
            self._ledgers = [RunningValuer(ledger, members, set_lines, credits) for ledger in layout.ledgers]

    def plan(
        self, days: Integers, set_lines: Integers, places: Integers | None = None, *, long_spans: bool = False
    ) -> Valuation:
        """For some of the netting sets' own lines, which rise. With `places`, they hold only plain flows."""
        layout, day = self._layout, int(days[0])
        span = span_of(day, long=long_spans) if self._running else (day, day)
        if places is not None or not layout.has_time_value:
            return self._plan(Request(days, span, set_lines, len(set_lines), places), [])
        holdings = layout.holdings.within(span, set_lines)
        request = Request(days, span, layout.needed_lines(np.append(set_lines, holdings.line)), len(set_lines))
        return self._plan(request, [HoldingsPlan(holdings, request)] if len(holdings.line) else [])

    def plan_lines(self, day: int, lines: Integers) -> Valuation:
        """For lines that are not netting sets' own."""
        return self._plan(Request(np.array([day]), (day, day), self._layout.needed_lines(lines), 0), [])

    def close(self, tiles: list[Tile], credits: Credits) -> None:
        """Credit the trades with what is left once the last valuation has done so."""
        for valuer in self._ledgers:
            valuer.close(tiles, credits)

    def _plan(self, request: Request, holdings: list[Part]) -> Valuation:
        tabulated = self._layout.tabulated if request.places is None else []
        return Valuation(
            request=request,
            precision=np.float32 if self._running else np.float64,
            ledgers=[plan for valuer in self._ledgers if (plan := valuer.plan(request))],
            formulas=[fill for formula in self._formulas if (fill := formula.plan(request))],
            options=[*(part for each in tabulated if (part := each.plan(request))), *holdings],
        )
