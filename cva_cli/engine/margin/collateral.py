"""Plans for margin calls, and for the collateral that they leave on later days."""

from collections.abc import Mapping, Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np

from cva_cli.base.aligned import aligned_empty, aligned_zeros
from cva_cli.base.arrays import Integers, Reals, Singles
from cva_cli.engine.credits import Attribution, Credits, UnitCredits
from cva_cli.engine.margin import calls
from cva_cli.engine.margin.accounts import Accounts
from cva_cli.engine.margin.agreement import NO_CALL
from cva_cli.engine.margin.calls import CallDays, Covers, Outcomes, Rates
from cva_cli.engine.margin.initial import MarginPlan
from cva_cli.engine.plans import Gradient
from cva_cli.engine.tile import Tile


class Held(Enum):
    """What a call leaves."""

    COLLATERAL = "as it counts on a default"
    VARIATION_MARGIN = "with nobody in default"
    THEIR_INITIAL_MARGIN = "which covers our loss"
    OUR_INITIAL_MARGIN = "which covers theirs"


INITIAL_MARGINS = Held.THEIR_INITIAL_MARGIN, Held.OUR_INITIAL_MARGIN


class CallGradients(NamedTuple):
    """What some calls take of a figure's gradient on one tile, besides what they pass on to the values."""

    units: Singles | None  # as in UnitCredits
    nudged: list[list[Gradient]]  # in the valuations that initial margin takes


class Calls:
    """The plan for some accounts' calls on some days. If those start today, the opening balances come first."""

    def __init__(
        self,
        owner: Accounts,
        days: Integers,
        plan: CallDays,
        *,
        recorded: bool,
        attribution: Attribution | None,
        margins: MarginPlan | None,
    ) -> None:
        """The outcomes are kept if they are `recorded`, and with `attribution` so is what each value added to them."""
        self._owner, self.days, self.plan, self._margins = owner, days, plan, margins
        self._opens = bool(recorded and days[0] == 0)
        self.recorded_days = np.append(days, [NO_CALL] if self._opens else days[:0]) if recorded else days[:0]
        self._attributes = attribution is not None and recorded
        self._outcomes: dict[int, Outcomes] = {}  # these three by tile
        self._rates: dict[int, Rates] = {}
        self._initial: dict[int, Reals] = {}
        self._weights: dict[tuple[int, int, Held], Singles] = {}  # by tile and figure, from the days that they cover
        self.weighted = False  # whether any of those has a gradient

    def run(self, tile: Tile, values: Reals) -> None:
        owner, shape, nothing = self._owner, (len(self.recorded_days), len(self.plan.accounts), tile.width), (0, 0, 0)
        outcomes = Outcomes(
            balances=aligned_empty(shape, values.dtype.type),
            shares=aligned_empty(shape if self._attributes else nothing, np.float32),
            rests=np.zeros(shape if self._attributes and self.plan.marginal else nothing, np.float32),
        )
        rates = owner.rates(tile, self.days, values.dtype.type)
        if len(self.recorded_days):
            self._outcomes[tile.number], self._rates[tile.number] = outcomes, rates
        if self._opens:
            calls.open_accounts(owner.rules, self.plan, values, owner.balances(tile), outcomes)
        calls.make_calls(owner.rules, self.plan, rates, values, owner.balances(tile), outcomes)
        if self._margins:
            margins = self._margins.on(tile, values, rates)
            self._initial[tile.number] = np.concatenate([margins, margins[:, :1]], axis=1) if self._opens else margins

    def left(self, tile: Tile, held: Held) -> Reals | None:
        """The discounted amounts in each account's own currency, if there are any: (recorded days, accounts, paths)."""
        if held not in INITIAL_MARGINS:
            return self._outcomes[tile.number].balances
        return self._initial[tile.number][INITIAL_MARGINS.index(held)] if self._margins else None

    def weights_on(self, tile: Tile, figure: int, held: Held) -> Singles:
        """A figure's gradient so far in those amounts."""
        if (key := (tile.number, figure, held)) not in self._weights:
            self._weights[key] = aligned_zeros(self._outcomes[tile.number].balances.shape, np.float32)
        return self._weights[key]

    def pass_back(self, tile: Tile, figure: int, out: Singles) -> CallGradients:
        """Add a figure's weights on the values at the calls to `out`, (days, set lines, paths)."""
        outcomes, rules = self._outcomes[tile.number], self._owner.rules
        on_units = np.zeros((len(self.days), len(self.plan.accounts), tile.width * self.plan.marginal), np.float32)
        for held, apart in (Held.COLLATERAL, rules.apart), (Held.VARIATION_MARGIN, -rules.standing):
            if (weights := self._weights.pop((tile.number, figure, held), None)) is None:
                continue
            calls.pass_to_values(self.plan, outcomes.shares, weights, out)
            if self.plan.marginal:
                on_units += self._by_day(weights * outcomes.rests)
            if self.plan.marginal and (amounts := apart[self.plan.accounts]).any():
                deflators = self._rates[tile.number].deflators[rules.currency[self.plan.accounts]]
                on_units += self._by_day(weights) * (amounts * self.plan.units)[:, :, None] * deflators.swapaxes(0, 1)
        nudged = []
        if self._margins:
            sides = [self._weights.pop((tile.number, figure, held), None) for held in INITIAL_MARGINS]
            by_day = [None if side is None else self._by_day(side) for side in sides]
            nudged = self._margins.pass_back(tile, figure, by_day, out, on_units)
        if not self.plan.marginal:
            return CallGradients(None, nudged)
        units, segments = np.zeros((*on_units.shape[:2], tile.segments.total), np.float32), tile.segments
        units[:, :, segments.groups] = np.add.reduceat(on_units, segments.starts[:-1].astype(np.int64), axis=2)
        return CallGradients(units, nudged)

    def credit(self, by_tile: Sequence[CallGradients], credits: Credits) -> None:
        """Hand on what `pass_back` took on all the tiles."""
        if self._margins:
            self._margins.credit([each for own in by_tile for each in own.nudged], credits)
        if units := [own.units for own in by_tile if own.units is not None]:
            credits.by_unit.append(
                UnitCredits(self.days, self._owner.sets[self.plan.accounts], sum(units[1:], units[0]))
            )

    def _by_day(self, recorded: Singles) -> Singles:
        """With the opening balance's row added to today's."""
        if not self._opens:
            return recorded
        by_day = recorded[:-1].copy()
        by_day[0] += recorded[-1]
        return by_day


class Collateral:
    """The plan for what some accounts hold on some days: on a default then, or after the `latest` call."""

    def __init__(
        self, owner: Accounts, days: Integers, accounts: Integers, records: Mapping[int, Calls], *, latest: bool
    ) -> None:
        """records: the calls so far, by day."""
        self._owner, self._days, self._units = owner, days, owner.units(days, accounts)
        positions, rows = np.nonzero(days[:, None] < (owner.closed_from if latest else owner.returned_from)[accounts])
        call_days = (owner.latest_calls if latest else owner.last_calls)(days, accounts)[positions, rows]
        self._covers: list[tuple[Calls, Covers]] = []
        for record in dict.fromkeys(records[day] for day in np.unique(call_days).tolist()):
            within = (call_days >= record.days[0]) & (call_days <= record.days[-1])
            own = np.flatnonzero(within | ((call_days == NO_CALL) & (record.days[0] == 0)))
            covered = accounts[rows[own]]
            call = np.where(call_days[own] == NO_CALL, len(record.days), record.days.searchsorted(call_days[own]))
            covers = Covers(positions[own], rows[own], covered, call, record.plan.accounts.searchsorted(covered))
            self._covers.append((record, covers))
        self._rates: dict[int, Rates] = {}  # by tile

    def mark_weighted(self) -> None:
        """Tell the calls that weights are on their way."""
        for record, _ in self._covers:
            record.weighted = True

    def on(self, tile: Tile, held: Held, like: Reals) -> Reals:
        """Discounted, in the reporting currency and in the precision of `like`: (days, accounts, paths)."""
        amounts = np.zeros((*self._units.shape, tile.width), like.dtype)
        if tile.number not in self._rates:
            self._rates[tile.number] = self._owner.rates(tile, self._days, like.dtype.type)
        for record, covers in self._covers:
            if (left := record.left(tile, held)) is not None:
                calls.fill_collateral(self._rules(held), covers, left, self._rates[tile.number], self._units, amounts)
        return amounts

    def pass_back(self, tile: Tile, held: Held, figure: int, weights: Singles) -> None:
        """Hand a figure's weights on those amounts back to the calls that set them."""
        for record, covers in self._covers:
            if (left := record.left(tile, held)) is not None:
                out = record.weights_on(tile, figure, held)
                calls.pass_to_calls(self._rules(held), covers, left, self._rates[tile.number], weights, out)

    def _rules(self, held: Held) -> calls.Rules:
        rules = self._owner.rules
        if held in INITIAL_MARGINS:
            return rules.of_initial_margin()
        return rules if held is Held.COLLATERAL else rules.of_variation_margin()
