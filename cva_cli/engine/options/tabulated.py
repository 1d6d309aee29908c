"""Open options under Hull-White. Each is a function of the one state variable, so a netting set's add up to one table.

A path then looks up one value for the whole set, and one more for each Bermudan that it may have exercised.
"""

from collections.abc import Sequence
from functools import lru_cache, reduce
from typing import NamedTuple, Protocol

import numpy as np

from cva_cli.base.arrays import Floats, Integers, Reals, Singles
from cva_cli.engine.credits import Credits
from cva_cli.engine.line_builder import Holdings
from cva_cli.engine.options.state import Tables
from cva_cli.engine.options.table_sums import Lookups, States, TableSums, add_looked_up, spread_weights
from cva_cli.engine.options.time_value import Span
from cva_cli.engine.plans import Gradient, Request
from cva_cli.engine.tile import Tile

_KEPT_SPANS = 4  # margin calls, initial margin and snapshots take turns


class Functions(Protocol):
    """One kind of option, as functions of x that give its value over M(t, t), and that are numbered from zero."""

    count: int
    holdings: list[Holdings]  # which name functions in place of lines

    def tabulate(self, numbers: Integers, span: Span) -> Tables: ...


class TabulatedOptions:
    """Plans the open options of one currency."""

    def __init__(self, currency: str, kinds: Sequence[Functions], holdings: Holdings) -> None:
        """In `holdings`, the functions are numbered on from one kind to the next."""
        self._currency, self._kinds, self._holdings = currency, kinds, holdings
        self._is_holder = np.bincount(holdings.holder) > 0
        self._sums = lru_cache(_KEPT_SPANS)(self._add_up)

    @staticmethod
    def of(currency: str, kinds: Sequence[Functions]) -> "TabulatedOptions":
        parts, first = [], 0
        for kind in kinds:
            parts += [each._replace(line=each.line + first) for each in kind.holdings]
            first += kind.count
        return TabulatedOptions(currency, kinds, Holdings.by_holder(parts))

    def with_slots(self, slots: Integers) -> "TabulatedOptions":
        """With each factor's slot in place of the factor."""
        holdings = self._holdings._replace(factor=slots[self._holdings.factor])
        return TabulatedOptions(self._currency, self._kinds, holdings)

    def plan(self, request: Request) -> "TablePlan | None":
        """None if the lines hold no open option in that span."""
        lines = request.lines[: request.lines.searchsorted(len(self._is_holder))]
        holders = lines[self._is_holder[lines]]
        sums = self._sums(request.span, holders.tobytes()) if len(holders) else None
        return TablePlan(self._currency, request, sums) if sums else None

    def _add_up(self, span: Span, holders: bytes) -> TableSums | None:
        holdings = self._holdings.within(span, np.frombuffer(holders, np.int64))
        if not len(holdings.line):
            return None
        used, tables, first = np.bincount(holdings.line) > 0, [], 0
        for kind in self._kinds:
            if len(numbers := np.flatnonzero(used[first : first + kind.count])):
                tables.append(kind.tabulate(numbers, span))
            first += kind.count
        holdings = holdings._replace(line=(np.cumsum(used) - 1)[holdings.line])
        return TableSums(holdings, reduce(Tables.followed_by, tables), span)


class _Gradients(NamedTuple):
    """In each point of each sum: (groups, points)."""

    points: Floats


class TablePlan:
    """The Part that adds one currency's open options to their holders' lines."""

    def __init__(self, currency: str, request: Request, sums: TableSums) -> None:
        self._currency, self._days, self._sums = currency, request.days, sums
        self._lookups = Lookups(
            row=request.rows(sums.holder),
            factor=sums.factor,
            first=request.days.searchsorted(sums.enters),
            stop=request.days.searchsorted(sums.leaves),
            starts=sums.starts,
            bounds=sums.bounds,
        )
        self._kept: dict[int, States] = {}  # by tile

    def add_values(self, tile: Tile, values: Reals) -> None:
        currency, days, tables = self._currency, self._days, self._sums.tables
        places = (tile.paths.rates(currency).rate_deviations(days) - tables.low).astype(values.dtype)
        places *= 1 / tables.width
        scales, fx_factors = tile.deflators(currency, days), tile.paths.fx_factors(currency, days)
        scales = (scales if fx_factors is None else scales * fx_factors).astype(values.dtype)
        self._kept[tile.number] = states = States(places, scales, tile.factors)
        add_looked_up(self._lookups, self._sums.cubics(values.dtype), states, values)

    def gradient(self, tile: Tile, values: Reals, weights: Singles, figure: int) -> Gradient:
        gradients = np.zeros((tile.segments.total, self._sums.starts[-1]))
        places, scales, factors = self._kept[tile.number]
        states = States(places.astype(np.float32, copy=False), scales.astype(np.float32, copy=False), factors)
        spread_weights(self._lookups, states, weights, tile.segments, gradients)
        return _Gradients(gradients)

    def credit(self, gradient: Gradient, credits: Credits) -> None:
        used = np.flatnonzero(self._lookups.first < self._lookups.stop)
        self._sums.credit(_Gradients._make(gradient).points, used, credits.by_owner)
