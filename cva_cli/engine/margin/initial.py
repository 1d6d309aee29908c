"""Initial margin at the calls, by each account's method. It has no memory: each call sets it afresh."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import Flags, Floats, Integers, Reals, Singles
from cva_cli.engine.credits import Credits
from cva_cli.engine.layout import Layout
from cva_cli.engine.margin.accounts import Accounts
from cva_cli.engine.margin.agreement import InitialMargin
from cva_cli.engine.margin.calls import CallDays, Rates
from cva_cli.engine.margin.deviations import Deviations
from cva_cli.engine.margin.schedule import Schedule, ScheduledTrades
from cva_cli.engine.plans import Gradient
from cva_cli.engine.positions import Positions
from cva_cli.engine.tile import Tile
from cva_cli.engine.valuation import Valuer

_NONE = InitialMargin("amount", multiple=0.0, threshold=0.0, they_post=False, we_post=False)


class _Terms(NamedTuple):
    """Those of InitialMargin for some accounts. All (accounts,), but the last two."""

    multiple: Floats
    threshold: Floats
    currency: Integers  # as in Rules
    running: Flags  # whether the set has payments to come: (days, accounts)
    posts: Floats  # one or zero, for them and for us: (2, accounts)


class InitialMargins:
    """Plans the initial margin of one pass, on days that never fall. They are valued in full, or else all in a row."""

    def __init__(
        self, positions: Positions, layout: Layout, accounts: Accounts, credits: Sequence[Credits], *, in_full: bool
    ) -> None:
        self._positions, self._layout, self._accounts, self._credits = positions, layout, accounts, credits
        self._margins = [each or _NONE for each in accounts.initial_margins]
        self._methods = np.array([each.method for each in self._margins])
        self._scheduled, modelled = ScheduledTrades(positions), accounts.sets[self._methods == "model"]

        def valuer(lines: Integers, own_credits: Sequence[Credits]) -> Valuer | None:
            formulas = [formula.new_pass() for formula in layout.formulas] if len(lines) else []
            running = None if in_full else lines
            return Valuer(layout, formulas, credits=own_credits, running_lines=running) if len(lines) else None

        self._of_sets = valuer(modelled, credits)
        self._of_trades = valuer(layout.views.line_of_trade[self._scheduled.trades], ())
        flows = positions.flows.take(np.isin(positions.trades.netting_set[positions.flows.trade], modelled))
        codes = {0, *np.unique(flows.currency).tolist(), *np.unique(flows.fx_currency[flows.fx_fixing > 0]).tolist()}
        currencies = {positions.currencies[code] for code in codes} | set(accounts.currencies)
        self._drivers = layout.dynamics.drivers(currencies, options=bool(flows.payoff.any()))

    def plan(self, days: Integers, calls: CallDays) -> "MarginPlan | None":
        """None if none of the accounts has initial margin."""
        own, accounts = [self._margins[account] for account in calls.accounts.tolist()], self._accounts
        if all(each is _NONE for each in own):
            return None
        terms = _Terms(
            multiple=np.array([each.multiple for each in own]),
            threshold=np.array([each.threshold for each in own]),
            currency=accounts.rules.currency[calls.accounts],
            running=days[:, None] < np.array([each.last_payment for each in own]),
            posts=np.array([[each.they_post for each in own], [each.we_post for each in own]], np.float64),
        )
        sets, methods = accounts.sets[calls.accounts], self._methods[calls.accounts]
        deviations = schedule = None
        if self._of_sets and len(modelled := np.flatnonzero(methods == "model")):
            names = [accounts.currencies[code] for code in terms.currency[modelled]]
            foreign = None if set(names) == {self._positions.currencies[0]} else names
            valuation = self._of_sets.plan(days, sets[modelled])
            deviations = Deviations(valuation, self._drivers, foreign, attributes=bool(self._credits))
        if self._of_trades and len(chosen := np.flatnonzero(np.isin(self._scheduled.sets, sets))):
            lines = self._layout.views.line_of_trade[self._scheduled.trades[chosen]]
            schedule = Schedule(self._scheduled, chosen, self._of_trades.plan(days, lines))
        return MarginPlan(calls, terms, sets=sets, methods=methods, deviations=deviations, schedule=schedule)

    def close(self, tiles: list[Tile], credits: Credits) -> None:
        """Credit the trades with what is left once the last plan has done so."""
        if self._of_sets:
            twins = [tile.twin(driver, tile.paths) for tile in tiles for driver in self._drivers.numbers]
            self._of_sets.close(twins, credits)


class MarginPlan:
    """The initial margin of some accounts on some days."""

    def __init__(
        self,
        calls: CallDays,
        terms: _Terms,
        *,
        sets: Integers,
        methods: Integers,
        deviations: Deviations | None,
        schedule: Schedule | None,
    ) -> None:
        self._calls, self._terms, self._deviations, self._schedule = calls, terms, deviations, schedule
        self._modelled, self._fixed = np.flatnonzero(methods == "model"), np.flatnonzero(methods == "amount")
        self._scheduled = sets.searchsorted(schedule.sets) if schedule else sets[:0]
        self._kept: dict[int, tuple[Reals, Reals | None]] = {}  # by tile

    def on(self, tile: Tile, values: Reals, rates: Rates) -> Reals:
        """Theirs and ours, discounted in each account's own currency: (2, days, accounts, paths)."""
        terms, deviations = self._terms, None
        margins = np.zeros((2, *self._calls.units.shape, tile.width), values.dtype)

        def units(places: Integers) -> Floats:
            return self._calls.units[:, places, None] * rates.deflators[terms.currency[places]].swapaxes(0, 1)

        def note(places: Integers, measures: Reals) -> None:
            amounts = measures * terms.multiple[places, None]
            if terms.threshold[places].any():
                amounts = np.maximum(amounts - terms.threshold[places, None] * units(places), 0)
            margins[:, :, places] = amounts

        if self._deviations:
            note(self._modelled, deviations := self._deviations.on(tile, values[:, self._calls.rows[self._modelled]]))
        if self._schedule:
            fx_factors = rates.fx_factors[terms.currency[self._scheduled]].swapaxes(0, 1)
            note(self._scheduled, self._schedule.on(tile) / fx_factors)
        if len(fixed := self._fixed[terms.multiple[self._fixed] > 0]):
            note(fixed, units(fixed) * terms.running[:, fixed, None])
        for side, posts in zip(margins, terms.posts, strict=True):
            side[:, posts == 0] = 0
        self._kept[tile.number] = margins, deviations
        return margins

    def pass_back(
        self, tile: Tile, figure: int, sides: list[Singles | None], on_values: Singles, on_units: Singles
    ) -> list[list[Gradient]]:
        """From weights on their margin and on ours, add to those on the values and, if marginal, on the units.

        Gives the gradients of the nudged valuations. A schedule counts as if it were a stated amount.
        """
        (margins, deviations), marginal, modelled = self._kept[tile.number], self._calls.marginal, self._modelled
        on_deviations = np.zeros((len(on_values), len(modelled), tile.width), np.float32)
        for weights, amounts in zip(sides, margins, strict=True):
            if weights is None:
                continue
            if marginal:
                on_units += weights * amounts
            if deviations is not None:
                own = amounts[:, modelled]
                slopes = (
                    (own > 0) * self._terms.multiple[modelled, None]
                    if marginal
                    else own / np.maximum(deviations, 1e-30)
                )
                on_deviations += weights[:, modelled] * slopes
        if self._deviations is None or deviations is None:
            return []
        if marginal:
            on_units[:, modelled] -= on_deviations * deviations
        own_weights, gradients = self._deviations.pass_back(tile, figure, on_deviations)
        on_values[:, self._calls.rows[modelled]] += own_weights
        return gradients

    def credit(self, gradients: list[list[Gradient]], credits: Credits) -> None:
        if self._deviations:
            self._deviations.valuation.credit(gradients, credits)
