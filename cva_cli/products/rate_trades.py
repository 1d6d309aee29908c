"""The periods of swaps, swaptions, caps, floors, collars and FRAs, one group of trades at a time."""

from collections.abc import Iterator

import numpy as np

from cva_cli.base.arrays import Columns, Flags, Floats, Integers
from cva_cli.inputs.schemas.trade import Steps
from cva_cli.inputs.schemas.values import Tenor
from cva_cli.market.dates.schedules import roll_counts
from cva_cli.products.accruals import Stepped, unpaid
from cva_cli.products.book import Kind
from cva_cli.products.conversion import note_inverted
from cva_cli.products.coupons import Coupons
from cva_cli.products.exercises import entered_periods
from cva_cli.products.flows import Payoff
from cva_cli.products.groups import Group, Leg
from cva_cli.products.leg_schedules import edges, leg_schedule
from cva_cli.products.notionals import exchanges, reset, with_stated_notionals
from cva_cli.products.resolution import Resolution

_STRIPS = ("cap", "floor", "collar")


def rough_period_count(group: Group) -> int:
    """About how many rows the group has, without building them."""
    count = 0
    for leg in group.legs:
        conventions = leg.conventions
        steps = [conventions.frequency, conventions.reset_frequency or (conventions.index and conventions.index.tenor)]
        counts = [int(roll_counts(leg.start, leg.end, step).sum()) for step in steps if isinstance(step, Tenor)]
        count += max(counts, default=len(leg.terms))
    return count


def _opening_notional(notional: Steps | None) -> float:
    """Zero for a resetting leg that states none."""
    return notional[min(notional)] if isinstance(notional, dict) else notional or 0.0


def _is_bounded(leg: Leg) -> Flags:
    """Whether the leg of each trade has a cap or a floor."""
    return leg.terms.given("cap") | leg.terms.given("floor")


def _quoted_only(rows: Columns, is_quoted: Flags) -> Columns:
    """The rows of a leg, with an annuity only in the trades that are quoted on its rate."""
    keys = rows.keys() & {"annuity", "years"}
    if not is_quoted.any():
        return {key: column for key, column in rows.items() if key not in keys}
    return rows if is_quoted.all() else rows | {key: rows[key] * is_quoted[rows["trade"]] for key in keys}


class RateTrades:
    """Builds a group's rows of Periods and Descriptions, and records the facts of its trades."""

    def __init__(self, group: Group, resolution: Resolution) -> None:
        self._group, self._resolution = group, resolution
        self._schedules = [leg_schedule(leg, group, resolution) for leg in group.legs]
        self._notionals = self._period_notionals()
        self._coupons = [
            Coupons(leg, schedule, unpaid(leg, schedule.periods, notionals, wanted), resolution)
            for leg, schedule, notionals, wanted in zip(
                group.legs, self._schedules, self._notionals, self._wanted_periods(), strict=True
            )
        ]
        self._position = np.array([-1 if trade.position == "short" else 1 for trade in group.trades], np.int8)

    def rows(self) -> Iterator[Columns]:
        """Tables of rows, each in order of trade. A column that is left out holds zeros."""
        self._record_facts()
        builders = {"swap": self._swap, "swaption": self._swap, "fra": self._fra} | dict.fromkeys(_STRIPS, self._strip)
        for leg, rows in builders[self._group.type]():
            conventions, trade = leg.conventions, rows["trade"]
            positions = leg.positions[trade]
            rows["position"] = rows.get("position", 1) * self._position[trade]
            if self._group.type == "swaption":
                rows["payoff"] = np.array(Payoff.SWAPTION)
            currency = self._resolution.currency_code(conventions.currency, positions)
            yield rows | {"trade": positions, "leg": np.array(conventions.number), "currency": np.array(currency)}

    def _period_notionals(self) -> list[Floats]:
        """By leg, the notional of each period of its schedule. A resetting leg's are in the other's currency."""
        legs, resolution = self._group.legs, self._resolution
        notionals = []
        for number, (leg, (periods, *_)) in enumerate(zip(legs, self._schedules, strict=True)):
            source = legs[1 - number] if leg.conventions.fx_reset else leg
            term = Stepped("notional", source.terms["notional"], source, resolution)
            amounts = term.of(periods, slice(None))
            if source is not leg:
                amounts = with_stated_notionals(leg, periods, amounts, resolution)
            if (closed_out := resolution.closed_out[leg.positions]).any():
                amounts = np.where(closed_out[periods.leg], 0.0, amounts)
            notionals.append(amounts)
        return notionals

    def _wanted_periods(self) -> list[Flags | None]:
        """By leg, which periods of its schedule belong to the trade. None stands for all of them."""
        group, periods = self._group, [schedule.periods for schedule in self._schedules]
        if group.type == "swaption":
            return [*entered_periods(group, periods, self._resolution)]
        if group.type == "fra":
            return [periods[0].start > 0]
        if group.type in _STRIPS:
            has_first = np.array([trade.first_caplet for trade in group.trades])
            return [~edges(periods[0].leg)[0] | has_first[periods[0].leg]]
        return [None] * len(periods)

    def _record_facts(self) -> None:
        """A trade's own currency and notional are those of its first leg that does not reset."""
        legs, resolution, positions = self._group.legs, self._resolution, self._group.positions
        main = next(coupons for coupons in self._coupons if not coupons.leg.conventions.fx_reset)
        first = edges(main.accruals.trade)[0]
        resolution.currency[positions] = main.leg.conventions.currency
        resolution.notional[positions[main.accruals.trade[first]]] = np.abs(main.accruals.notional[first])
        resolution.end[positions] = np.max([leg.adjusted_end for leg in legs], axis=0)
        if len(legs) > 1:
            resolution.doubt(
                "Every leg is paid, or every leg is received. If that is not meant, correct side in",
                positions[np.abs(sum(leg.sign for leg in legs)) == len(legs)],
            )
        pair = legs[0].conventions.currency, legs[-1].conventions.currency
        if len(legs) == 2 and pair[0] != pair[1]:
            first_leg, second_leg = (np.array(list(map(_opening_notional, leg.terms["notional"]))) for leg in legs)
            rows = np.flatnonzero(first_leg * second_leg)
            note_inverted(pair, second_leg[rows] / first_leg[rows], legs[0].start[rows], positions[rows], resolution)

    def _record_rate(self, rate: Stepped, trades: Flags | slice = slice(None)) -> None:
        """Record the rate on which these trades are quoted."""
        positions = self._group.positions[trades]
        self._resolution.rate[positions] = rate.constant[trades]
        self._resolution.at_par[positions] = rate.at_par[trades]

    def _fra(self) -> Iterator[tuple[Leg, Columns]]:
        (coupons,) = self._coupons
        conventions, rate = coupons.leg.conventions, coupons.term("fixed_rate")
        assert conventions.index is not None
        problem = None
        if conventions.index.tenor is None:
            problem = f"{conventions.index.name} is an overnight index", "Name a term index, or book a swap"
        elif conventions.day_count != conventions.index.day_count:
            problem = f"the day_count is not that of {conventions.index.name}", "Remove it"
        if problem:
            self._resolution.refuse_each(self._group.positions, *problem)
            return
        self._record_rate(rate)
        yield coupons.leg, coupons.fra(rate) | {"payment": coupons.accruals.start}

    def _strip(self) -> Iterator[tuple[Leg, Columns]]:
        """The caplets and floorlets of a cap, a floor or a collar."""
        (coupons,) = self._coupons
        leg, spread = coupons.leg, coupons.term("spread")
        self._refuse(spread.at_par, "the spread of an option cannot be par", "State it")
        if self._group.type == "collar":  # a cap that is bought, and a floor that is sold
            cap, floor = self._bounds(coupons)
            yield leg, coupons.caplets(Kind.CAPLET, cap, spread)
            floorlets = coupons.caplets(Kind.FLOORLET, floor, spread)
            yield leg, floorlets | {"position": np.array(-1), "annuity": np.array(0)}
            return
        strike = Stepped("strike", [trade.strike for trade in self._group.trades], leg, self._resolution)
        self._record_rate(strike)
        yield leg, coupons.caplets(Kind.CAPLET if self._group.type == "cap" else Kind.FLOORLET, strike, spread)

    def _swap(self) -> Iterator[tuple[Leg, Columns]]:
        """Each leg's coupons, the options that cap and floor them, and its notional."""
        rates = [coupons.term("spread" if coupons.leg.conventions.index else "fixed_rate") for coupons in self._coupons]
        quoted = self._quoted_legs(rates)
        for number, (coupons, rate) in enumerate(zip(self._coupons, rates, strict=True)):
            leg, periods, conventions = coupons.leg, coupons.schedule.periods, coupons.leg.conventions
            self._record_rate(rate, quoted == number)
            interest = coupons.floating(rate) if conventions.index else coupons.fixed(rate)
            parts = [_quoted_only(interest, quoted == number)]
            if conventions.index and _is_bounded(leg).any():
                parts += self._embedded_options(coupons, rate, np.logical_or.reduce([each.at_par for each in rates]))
            if conventions.exchange != "none" or conventions.fx_reset:
                parts.append(exchanges(leg, periods, self._notionals[number]))
            if conventions.fx_reset:
                other = self._group.legs[1 - number].conventions.currency
                parts = [reset(rows, leg, periods, other, self._resolution) for rows in parts]
            yield from ((leg, rows) for rows in parts)

    def _quoted_legs(self, rates: list[Stepped]) -> Integers:
        """The leg on whose rate each trade is quoted: that at par, the first fixed one, or the first with a spread."""
        at_par = np.array([rate.at_par for rate in rates])
        self._refuse(at_par.sum(axis=0) > 1, "more than one rate is par", "State all of them but one")
        fixed = np.array([[leg.conventions.index is None] for leg in self._group.legs])
        has_spread = np.array([rate.constant != 0 for rate in rates])
        preference = np.select([at_par, np.broadcast_to(fixed, at_par.shape), has_spread], [3, 2, 1])
        return np.asarray(np.argmax(preference, axis=0))

    def _embedded_options(self, coupons: Coupons, spread: Stepped, at_par: Flags) -> list[Columns]:
        """Whoever receives a capped and floored rate has the rate itself, less a cap and plus a floor."""
        bounded = _is_bounded(coupons.leg)
        self._refuse(bounded & at_par, "par would depend on the model, as a leg has a cap or a floor", "State the rate")
        if coupons.leg.conventions.fx_reset:
            self._refuse(bounded, "a leg with fx_reset cannot have a cap or a floor", "Book the option on its own")
        cap, floor = self._bounds(coupons)
        caplets, floorlets = coupons.caplets(Kind.CAPLET, cap, spread), coupons.caplets(Kind.FLOORLET, floor, spread)
        no_annuity = {"annuity": np.array(0)}
        return [caplets | no_annuity | {"position": -caplets["position"]}, floorlets | no_annuity]

    def _bounds(self, coupons: Coupons) -> tuple[Stepped, Stepped]:
        """A leg's cap and floor, which are NaN where it has none."""
        cap, floor = coupons.term("cap", blank=np.nan), coupons.term("floor", blank=np.nan)
        crossed = coupons.accruals.trade[coupons.by_period(cap) < coupons.by_period(floor)]
        self._refuse(np.unique(crossed), "the cap is below the floor", "Correct one of them")
        return cap, floor

    def _refuse(self, trades: Flags | Integers, cause: str, cure: str) -> None:
        self._resolution.refuse_each(self._group.positions[trades], cause, cure)
