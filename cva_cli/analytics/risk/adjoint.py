"""First-order changes for moves of the curves and the FX rates, from the gradient that one simulation leaves.

The engine gives each figure's derivative in every flow, and in the amounts that agreements state. Chaining those
through today's prices takes no further path, however many moves there are. See Giles and Glasserman, "Smoking
adjoints" (Risk, 2006).
"""

from collections.abc import Sequence

import numpy as np

from cva_cli.analytics.priced_book import PricedBook
from cva_cli.analytics.risk.flow_gradients import FlowGradients
from cva_cli.base.arrays import DAYS_PER_YEAR, Flags, Floats, Integers
from cva_cli.base.jit import kernel
from cva_cli.base.scratch import scratch
from cva_cli.engine.credits import AMOUNTS, FLOATING, Credits
from cva_cli.engine.linear.sparse import Sparse
from cva_cli.engine.positions import Positions
from cva_cli.engine.setup import SimulationSetup
from cva_cli.inputs.schemas.run_file import CvaSpec
from cva_cli.market.market import Market
from cva_cli.products.market_moves import Dependence, MarketMoves
from cva_cli.products.pricing import price_flows

_NO_MOVE = 1e-14  # what rounding leaves of a discount factor that has not moved
_USUAL_RATE_MOVE, _USUAL_FX_MOVE = 5e-4, 5e-3  # in a day
_LARGEST_TRANSFER = 1.5  # in days' usual moves of the set's value; a delta is then out by about 1%
_LOOKS = 4  # at that move, through a set's life


class Adjoint:
    """For a book on its own market, and some markets near it. `positions` is what to simulate."""

    def __init__(self, book: PricedBook, markets: Sequence[Market], setup: SimulationSetup) -> None:
        self._book, self._markets, self._setup, self._base = book, markets, setup, book.positions(setup.horizon)
        self._gradients = FlowGradients(self._base, least_squares=setup.training is not None)
        self.positions: Positions = self._gradients.positions

    def changes(self, credits: Sequence[Credits]) -> Floats:
        """Each figure's change on each market, summed over each batch: (figures, markets, sets, batches)."""
        base, sampling = self._base, self._setup.sampling
        moves = MarketMoves(self._book.book, self._book.market, self._markets, self._setup.horizon)
        quantities, markets = np.nonzero(np.abs(moves.table) > _NO_MOVE)
        table = Sparse.of(quantities, np.ascontiguousarray(markets), moves.table[quantities, markets], len(moves.table))
        sets, dependences = base.trades.netting_set[base.flows.trade], list(moves.dependences(base.flows))
        held_in = np.array([base.currencies.index(each.currency) if each else 0 for each in base.agreements], np.int64)
        changes = np.zeros((len(credits), base.set_count, len(self._markets), len(sampling.batch_sizes)))
        for figure, out in zip(credits, changes, strict=True):
            gradients = self._gradients.of(figure.by_owner)
            for dependence in dependences:
                _chain(dependence, gradients, table, sets, out)
            for days, own, by_unit in figure.by_unit:
                out[own] += moves.units[:, held_in[own, None], days].swapaxes(0, 1) @ by_unit.swapaxes(0, 1)
        return _as_batch_sums(changes.swapaxes(1, 2), sampling.batch_sizes)


def _as_batch_sums(shares: Floats, sizes: Integers) -> Floats:
    """From each batch's share of a mean. A short last batch is given no spread, as its share differs by pass."""
    whole, sums = sizes == sizes[0], shares * sizes.sum()
    spread = (sums - sums[..., whole].mean(axis=-1, keepdims=True)) * whole * np.sqrt(len(sizes) / whole.sum())
    return np.asarray(shares.sum(axis=-1, keepdims=True) * sizes + spread)


@kernel
def _chain(dependence: Dependence, gradients: Floats, table: Sparse, sets: Integers, out: Floats) -> None:
    """gradients: (flows, value or floating, batches). table: (quantities, markets). out: (sets, markets, batches)."""
    slopes = scratch(out.shape[2], np.float64)
    for item, flow in enumerate(dependence.flow):
        value, floating, quantity = dependence.value[item], dependence.floating[item], dependence.quantity[item]
        for batch in range(len(slopes)):
            slopes[batch] = value * gradients[flow, AMOUNTS, batch] + floating * gradients[flow, FLOATING, batch]
        for entry in range(table.starts[quantity], table.starts[quantity + 1]):
            own, market, move = sets[flow], table.columns[entry], table.weights[entry]
            for batch in range(len(slopes)):
                out[own, market, batch] += move * slopes[batch]


def needs_bumps(book: PricedBook, cva: CvaSpec) -> Flags:
    """The counterparties whose figures have a part that the paths' gradient misses: (counterparties,).

    Those are wrong-way risk, the schedule's ratio of net to gross, and calls so rare that the balance sticks.
    """
    by_set = np.isin(book.owners, list(cva.wrong_way)) | (book.margin_methods() == "schedule")
    agreements = [book.agreements.get(name) for name in book.sets]
    steps = np.array(
        [
            max(each.minimum_transfer, each.own_minimum_transfer, each.rounding) * book.market.fx.price(each.currency)
            if each
            else 0
            for each in agreements
        ]
    )
    if steps.any():
        by_set[steps > 0] |= steps[steps > 0] > _LARGEST_TRANSFER * _daily_moves(
            book.where(np.repeat(steps > 0, np.diff(book.trade_starts)))
        )
    return np.asarray(np.logical_or.reduceat(by_set, book.set_starts[:-1]))


def _daily_moves(book: PricedBook) -> Floats:
    """Roughly how far each set's value moves in a day, as a root mean square over its life: (sets,)."""
    flows, count, currencies = price_flows(book.book, book.market), len(book.sets), len(book.market.currencies)
    sets = np.repeat(np.arange(count), np.diff(book.trade_starts))[flows.trade]
    cells, moves = sets * currencies + flows.currency, np.zeros(count)
    for share in np.arange(_LOOKS) / _LOOKS:
        day = share * book.lives[sets]
        values, floating = flows.position * flows.value * (flows.payment > day), flows.position * flows.floating
        days = values * (flows.payment - day) + floating * (np.maximum(flows.start, day) - np.maximum(flows.end, day))
        risks = _USUAL_RATE_MOVE * days / DAYS_PER_YEAR, _USUAL_FX_MOVE * values * (flows.currency > 0)
        moves += sum(
            (np.bincount(cells, risk, count * currencies) ** 2).reshape(count, -1).sum(axis=1) for risk in risks
        )
    return np.sqrt(moves / _LOOKS)
