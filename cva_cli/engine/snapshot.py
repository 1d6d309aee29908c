"""Every netting set's value on every path, on one date. This is all that the analytics see of models and products."""

from collections.abc import Callable

import numpy as np

from cva_cli.base.aligned import aligned_empty
from cva_cli.base.arrays import Floats, Integers, Singles
from cva_cli.base.jit import kernel
from cva_cli.engine.margin.accounts import Accounts, Call
from cva_cli.engine.positions import Positions
from cva_cli.engine.tile import Tile
from cva_cli.engine.valuation import TileValues, Valuation


class Snapshot:
    """Values are discounted. A set's discount factor on a path is bonds[set] x deflators[path]."""

    def __init__(self, positions: Positions, accounts: Accounts | None, paths: int, attributes: bool) -> None:
        self._positions, self._accounts, self._attributes = positions, accounts, attributes
        self.date = self.day = 0
        self.margined = accounts.sets if accounts else np.empty(0, np.int64)
        self.values = aligned_empty((positions.sets, paths), np.float64)  # before collateral
        self.net_values = np.empty_like(self.values) if accounts else self.values  # on default, less the collateral
        self.collateral = np.empty((len(self.margined), paths))
        self.deflators = np.empty(paths)
        self.bonds = np.empty(positions.sets)
        self.option_values = np.zeros(positions.trades)  # by trade, on the first path; set on the first date
        self.valuations: list[Valuation] = []  # all sets; those with unpaid flows; then one for each source
        self._sources: list[tuple[Call, Integers, Integers]] = []
        self._kept: dict[int, tuple[list[TileValues], Floats]] = {}

    def plan(
        self, date: int, day: int, value: Callable[[Integers, Integers], Valuation], calls: dict[int, Call]
    ) -> None:
        positions, accounts = self._positions, self._accounts
        self.date, self.day, self.bonds = date, day, positions.discounts[positions.curve, day]
        self.valuations = [value(np.arange(positions.sets), np.full(positions.sets, day))]
        if accounts:
            late = accounts.cutoffs[date] < day
            if late.any():
                self.valuations.append(value(accounts.sets[late], accounts.cutoffs[date, late]))
            self._sources = []
            for call_day in np.unique(accounts.last_calls[date]).tolist():
                call, covered = calls[call_day], np.flatnonzero(accounts.last_calls[date] == call_day)
                self._sources.append((call, np.searchsorted(call.accounts, covered), covered))
            self.valuations += [call.valuation for call, _, _ in self._sources]

    def fill(self, tile: Tile) -> None:
        today = self.valuations[: len(self.valuations) - len(self._sources)]
        valued = [valuation.on(tile) for valuation in today]
        self.deflators[tile.columns] = deflator = tile.paths.deflator(self.day)
        _publish(valued[0].sets, self._positions.base, tile.columns.start, self.values)
        net = valued[0].sets
        if self._accounts:
            net = valued[0].sets.copy()
            if len(today) > 1:
                net[today[1].sets] = valued[1].sets
            self.collateral[:, tile.columns] = held = self._accounts.held(
                self.date, self.day, self._sources, tile, deflator
            )
            net[self.margined] -= held
            _publish(net, self._positions.base, tile.columns.start, self.net_values)
        if self.date == tile.number == 0 and today[0].options:
            self.option_values[today[0].options.trades] = valued[0].first_path
        if self._attributes:
            self._kept[tile.number] = valued, net

    def moments(self, scales: Floats, likelihoods: dict[int, Floats], tile: Tile) -> list[list[Floats]]:
        """One tile's moments for each of `valuations`: the derivatives of the weighted exposure in their weights."""
        valued, net = self._kept.pop(tile.number)
        weights = aligned_empty(valued[0].sets.shape, np.float32)
        _weigh_exposed(net, scales, weights)
        for netting_set, likelihood in likelihoods.items():
            weights[netting_set] *= likelihood[tile.columns]
        later = []
        for call, rows, accounts in self._sources:
            outcome = call.outcomes[tile.number]
            assert outcome.values
            covered = np.zeros_like(outcome.shares, np.float32)
            covered[rows] = -weights[self.margined[accounts]] * outcome.shares[rows]
            later.append(call.valuation.moments(outcome.values, covered))
        if len(valued) > 1:
            late = self.valuations[1]
            later.insert(0, late.moments(valued[1], weights[late.sets]))
            weights[late.sets] = 0
        return [self.valuations[0].moments(valued[0], weights), *later]


@kernel
def _publish(values: Floats, base: Integers, first: int, out: Floats) -> None:
    paths = values.shape[1]
    for row in range(len(values)):
        own, target = values[row], out[row, first : first + paths]
        shared, factor = values[max(base[row], 0)], 1.0 if base[row] >= 0 else 0.0
        for path in range(paths):
            target[path] = own[path] + factor * shared[path]


@kernel
def _weigh_exposed(values: Floats, scales: Floats, out: Singles) -> None:
    for row, scale in enumerate(scales):
        for path in range(values.shape[1]):
            out[row, path] = scale if values[row, path] > 0 else 0.0
