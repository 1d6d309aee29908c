"""From the lines of a valuation to a snapshot, and from weights on the snapshot back to those lines."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cva_cli.base.aligned import aligned_empty, aligned_zeros
from cva_cli.base.arrays import Floats, Integers, Reals, Singles
from cva_cli.base.jit import kernel
from cva_cli.engine.cells import Cells
from cva_cli.engine.linear.terms import NONE
from cva_cli.engine.margin.collateral import INITIAL_MARGINS, Collateral, Held
from cva_cli.engine.plans import Request
from cva_cli.engine.positions import Positions
from cva_cli.engine.snapshot import Basis, PathWeights, Snapshot
from cva_cli.engine.tile import Tile
from cva_cli.engine.valuation import Valuation
from cva_cli.engine.views import Views


class Buffers:
    """Room for the snapshots' large arrays, which is kept so that the system need not clear fresh pages each time."""

    def __init__(self) -> None:
        self._room: dict[object, Reals] = {}

    def take(self, name: object, shape: tuple[int, ...], precision: type[np.floating]) -> Reals:
        if name not in self._room or len(self._room[name]) < math.prod(shape):
            self._room[name] = aligned_empty((math.prod(shape),), precision)
        return self._room[name][: math.prod(shape)].reshape(shape)


class Margins(NamedTuple):
    """What the margined sets of a snapshot hold."""

    places: Integers  # of those sets among the snapshot's
    on_default: Collateral | None
    latest: Collateral | None
    initial: bool  # whether any set of the simulation has initial margin
    funded: bool  # whether the snapshot is to have the bases that need the latest calls


class Report:
    """The plan for one snapshot."""

    def __init__(
        self,
        *,
        positions: Positions,
        views: Views | None,
        valuation: Valuation,
        sets: Integers,
        cells: Cells | None,
        margins: Margins,
        tiles: list[Tile],
        buffers: Buffers,
    ) -> None:
        """Without `views`, it has gross values only."""
        request, self._margins, self._currency = valuation.request, margins, positions.currencies[0]
        margined = margins.places
        self._rows, self._same_as = _rows_by_basis(request, sets, positions.sets.base[sets], views, margins)
        if cells:  # such sets have only one basis
            on_days, rows = np.nonzero(cells.places != NONE)
            own = self._rows[Basis.GROSS][rows]
            self._rows = {Basis.GROSS: np.where(own == NONE, NONE, cells.places[on_days[:, None], own])}
        # Whether the snapshot is just the first lines as they are.
        self._is_plain = len(set(self._same_as.values())) == 1 and bool((self._rows[Basis.GROSS][:, 1] == NONE).all())
        held_in = [positions.currencies.index(each.currency) for each in positions.sets.agreement[sets[margined]]]
        self._scales = {  # of what is held on default
            Basis.NET: np.ones(len(margined)),
            Basis.DEVALUED_NET: positions.sets.on_default[sets[margined], held_in],
        }
        days, paths, precision = request.days, tiles[-1].columns.stop, valuation.precision
        arrays = {
            basis: buffers.take(basis, (*request.shape(len(sets)), paths), precision)
            for basis in set(self._same_as.values())
        }
        # Those of the snapshot, if they are the valuation's own, which then need no copying.
        self.shared_values: Reals | None = None
        if self._is_plain and valuation.is_linear and len(request.lines) == len(sets) and not len(margined):
            self.shared_values = arrays[Basis.GROSS]
        self.snapshot = Snapshot(
            days=days,
            sets=sets,
            values={basis: arrays[same] for basis, same in self._same_as.items()},
            margined=margined,
            collateral=buffers.take("collateral", (len(days), len(margined), paths), precision),
            deflators=np.empty((len(days), paths)),
            discounts=positions.unit_values[positions.sets.discounting[sets], days[:, None]],
            tiles=[tile.paths.rates(self._currency) for tile in tiles],
            chosen=cells,
        )

    def fill(self, tile: Tile, values: Reals) -> None:
        """Write a tile's columns of the snapshot, from its values of the lines."""
        snapshot, first, (places, on_default, latest, initial, _) = self.snapshot, tile.columns.start, self._margins
        snapshot.deflators[:, tile.columns] = tile.deflators(self._currency, snapshot.days)
        for basis, rows in self._rows.items() if self.shared_values is None else ():
            _add_up(values, rows, first, snapshot.values[basis])
        if on_default:
            snapshot.collateral[:, :, tile.columns] = held = on_default.on(tile, Held.COLLATERAL, values)
            sides = [on_default.on(tile, side, values) for side in INITIAL_MARGINS] if initial else []
            for basis in self._rows.keys() & self._scales.keys():
                _subtract(held, self._scales[basis], places, first, snapshot.values[basis])
                if sides:
                    _cover(sides[0], sides[1], self._scales[basis], places, first, snapshot.values[basis])
        if latest:
            held = latest.on(tile, Held.VARIATION_MARGIN, values)
            _subtract(held, self._scales[Basis.NET], places, first, snapshot.values[Basis.FUNDED])
        if (posted := snapshot.values.get(Basis.POSTED_MARGIN)) is not None:
            posted[:, :, tile.columns] = 0
            if latest:
                posted[:, places, tile.columns] = latest.on(tile, Held.OUR_INITIAL_MARGIN, values)

    def mark_weighted(self) -> None:
        """Tell the calls behind the collateral that weights are on their way."""
        for collateral in filter(None, [self._margins.on_default, self._margins.latest]):
            collateral.mark_weighted()

    def pass_back(self, tile: Tile, gradients: Sequence[PathWeights], shape: tuple[int, int]) -> Singles:
        """A tile's share of one figure's weights on the set lines, of that shape by path. The calls get theirs too.

        Weights on a net value are on what we are owed, which is where their initial margin counts.
        """
        (places, on_default, latest, initial, _), figure = self._margins, gradients[0].figure
        shares = [each.on(tile.columns) for each in gradients]
        if self._is_plain and len(shares) == 1 and shares[0].shape[:2] == shape:
            return shares[0]
        out = aligned_zeros((*shape, tile.width), np.float32)
        on_margins: dict[Basis, Singles] = defaultdict(
            lambda: np.zeros((len(out), len(places), tile.width), np.float32)
        )
        for (asked, first_row, *_), weights in zip(gradients, shares, strict=True):
            basis, stop = self._same_as[asked], first_row + weights.shape[1]
            if basis in self._rows:
                _spread(weights, self._rows[basis][first_row:stop], out)
            if basis not in (Basis.GROSS, Basis.DEVALUED_GROSS):
                own = slice(*places.searchsorted([first_row, stop]))
                scales = self._scales.get(basis, self._scales[Basis.NET])[own]
                target = on_margins[Basis.NET if basis in self._scales else basis]
                _subtract_back(weights, scales, places[own] - first_row, own.start, target)
        if on_default and Basis.NET in on_margins:
            for held in [Held.COLLATERAL, Held.THEIR_INITIAL_MARGIN][: 1 + initial]:
                on_default.pass_back(tile, held, figure, on_margins[Basis.NET])
        if latest and Basis.FUNDED in on_margins:
            latest.pass_back(tile, Held.VARIATION_MARGIN, figure, on_margins[Basis.FUNDED])
        if latest and Basis.POSTED_MARGIN in on_margins:
            latest.pass_back(tile, Held.OUR_INITIAL_MARGIN, figure, -on_margins[Basis.POSTED_MARGIN])
        return out


def _rows_by_basis(
    request: Request, sets: Integers, bases: Integers, views: Views | None, margins: Margins
) -> tuple[dict[Basis, Integers], dict[Basis, Basis]]:
    """The two rows of the values that each distinct basis adds up, (sets, 2); and which of those each basis equals.

    The second row may be NONE. A set with a base has no agreement and no devaluation, so it never needs a third.
    """

    def rows(first: Integers, second: Integers) -> Integers:
        lines = np.stack([first, second], axis=1)
        return np.where(lines == NONE, NONE, request.rows(lines))

    distinct, same_as = {Basis.GROSS: rows(sets, bases)}, {Basis.GROSS: Basis.GROSS}
    if views is None:
        return distinct, same_as
    margined = margins.on_default is not None
    if margins.funded:
        same_as[Basis.FUNDED] = funded = Basis.FUNDED if margined else Basis.GROSS
        distinct[funded] = distinct[Basis.GROSS]
    if margins.funded and margins.initial:
        same_as[Basis.POSTED_MARGIN] = Basis.POSTED_MARGIN
    unpaid, devalued = np.maximum(bases, views.unpaid.line_of_set[sets]), views.devalued.line_of_set[sets]
    same_as[Basis.NET] = net = Basis.NET if margined else Basis.GROSS
    distinct[net] = rows(sets, unpaid)
    if (devalued == NONE).all():
        return distinct, same_as | {Basis.DEVALUED_GROSS: Basis.GROSS, Basis.DEVALUED_NET: net}
    same_as[Basis.DEVALUED_GROSS] = Basis.DEVALUED_GROSS
    same_as[Basis.DEVALUED_NET] = net = Basis.DEVALUED_NET if margined else Basis.DEVALUED_GROSS
    own = np.where(devalued == NONE, sets, devalued)
    distinct[Basis.DEVALUED_GROSS] = rows(own, bases)
    distinct[net] = rows(own, np.where(devalued == NONE, unpaid, views.devalued_unpaid.line_of_set[sets]))
    return distinct, same_as


@kernel
def _add_up(values: Reals, rows: Integers, first: int, out: Reals) -> None:
    """out[:, set] = the sum of the values in that set's two rows, from the column `first` on."""
    paths = values.shape[2]
    for day in range(len(out)):
        for place in range(len(rows)):
            own, other = values[day, rows[place, 0]], values[day, max(rows[place, 1], 0)]
            target = out[day, place, first : first + paths]
            if rows[place, 1] == NONE:
                for path in range(paths):
                    target[path] = own[path]
            else:
                for path in range(paths):
                    target[path] = own[path] + other[path]


@kernel
def _subtract(held: Reals, scales: Floats, places: Integers, first: int, out: Reals) -> None:
    for day in range(len(out)):
        for account, place in enumerate(places):
            target, scale = out[day, place, first : first + held.shape[2]], held.dtype.type(scales[account])
            for path in range(len(target)):
                target[path] -= scale * held[day, account, path]


@kernel
def _subtract_back(weights: Singles, scales: Floats, places: Integers, first_account: int, out: Singles) -> None:
    """The transpose of `_subtract`, for the accounts from that one on."""
    for day in range(len(out)):
        for account, place in enumerate(places):
            scale = np.float32(scales[account])
            for path in range(out.shape[2]):
                out[day, first_account + account, path] -= scale * weights[day, place, path]


@kernel
def _cover(theirs: Reals, ours: Reals, scales: Floats, places: Integers, first: int, out: Reals) -> None:
    """Each side's initial margin covers the other's loss, and is itself never at risk."""
    zero = out.dtype.type(0)
    for day in range(len(out)):
        for account, place in enumerate(places):
            target, scale = out[day, place, first : first + ours.shape[2]], out.dtype.type(scales[account])
            for path in range(len(target)):
                owed, owing = (
                    target[path] - scale * theirs[day, account, path],
                    -target[path] - scale * ours[day, account, path],
                )
                target[path] = (zero if owed < 0 else owed) - (zero if owing < 0 else owing)


@kernel
def _spread(weights: Singles, rows: Integers, out: Singles) -> None:
    """The transpose of `_add_up`."""
    for day in range(len(out)):
        for place in range(len(rows)):
            own = weights[day, place]
            for row in rows[place]:
                for path in range(0 if row == NONE else len(own)):
                    out[day, row, path] += own[path]
