"""The terms of a curve's basis swaps, and the legs of those between two indices of one currency."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from cva_cli.base.arrays import Integers
from cva_cli.base.errors import refusal
from cva_cli.inputs.schemas.curves import BasisSwapSpec
from cva_cli.inputs.schemas.problems import fold, suggestion
from cva_cli.inputs.schemas.values import Tenor
from cva_cli.market.dates.day_counts import year_fraction
from cva_cli.market.rates.curve import Curve
from cva_cli.market.rates.curve_entries import CurveEntry
from cva_cli.market.rates.fixings import Fixings
from cva_cli.market.rates.indices import Index, known_name
from cva_cli.market.rates.quoted_legs import Floating, LegDates, Legs, Payments, QuoteDates, floating_leg

_QUARTER = Tenor(3, "M")


@dataclass(frozen=True, eq=False)
class BasisLeg:
    """One side of a basis swap."""

    index: Index
    fixings: Fixings
    frequency: Tenor
    has_spread: bool
    resets: bool  # its notional follows the FX rate
    _rolled: dict[tuple[QuoteDates, int, Tenor], tuple[LegDates, Floating]] = field(default_factory=dict)

    def rolled(self, dates: QuoteDates, start: Integers, tenor: Tenor) -> tuple[LegDates, Floating]:
        """The leg from `start` for a tenor. It is kept, as risk to quotes asks for it on many curves."""
        if (key := (dates, int(start[0]), tenor)) not in self._rolled:
            periods = dates.periods(start, tenor, self.frequency)
            self._rolled[key] = periods, floating_leg(self.index, self.fixings, periods, self.frequency, dates)
        return self._rolled[key]


@dataclass(frozen=True, eq=False)
class BasisSwap:
    """The terms that a curve's basis swaps share."""

    own: BasisLeg  # in the curve's currency, and on its index if it has one
    other: BasisLeg
    dates: QuoteDates
    between_fixed_rates: bool  # the quote is the difference of the fixed rates of two standard swaps


def basis_swap_of(entry: CurveEntry, entries: Mapping[str, CurveEntry], fixings: Mapping[str, Fixings]) -> BasisSwap:
    """Check the key `basis_swap` of a curve, and fill in its defaults. Raises InputError."""
    spec = entry.spec.basis_swap
    assert spec is not None
    own, other = _indices(entry, spec, entries)

    def leg_named(key: str, written: str) -> Index:
        if (name := known_name(written, [own.name, other.name])) is None:
            raise refusal(
                entry.place("basis_swap", key), f"{written} is on neither leg", f"Write {own.name} or {other.name}"
            )
        return own if name == own.name else other

    fixed = entry.index is not None and fold(spec.spread_on or "") == "fixed"
    spread = leg_named("spread_on", spec.spread_on) if spec.spread_on and not fixed else _usual_spread(own, other)
    if spread is None:
        cure = f"Write spread_on: {own.name} or spread_on: {other.name}"
        raise refusal(entry.place("basis_swap"), "it is not clear which leg pays the spread", cure)
    if spec.fx_reset and entry.index is not None:
        raise refusal(entry.place("basis_swap", "fx_reset"), f"both legs are in {own.currency}", "Remove fx_reset")
    if spec.frequency and own.tenor and other.tenor:
        raise refusal(entry.place("basis_swap", "frequency"), "each term rate is paid at its own tenor", "Remove it")
    resetting = leg_named("fx_reset", spec.fx_reset) if spec.fx_reset else None

    def leg(index: Index) -> BasisLeg:
        overnight = spec.frequency or (index.float_frequency if fixed else own.tenor or other.tenor or _QUARTER)
        return BasisLeg(index, fixings[index.name], index.tenor or overnight, index is spread, index is resetting)

    dates = QuoteDates(own.calendar.joint(other.calendar), entry.spec.end_of_month, entry.spec.payment_lag)
    return BasisSwap(leg(own), leg(other), dates, fixed)


def _indices(entry: CurveEntry, spec: BasisSwapSpec, entries: Mapping[str, CurveEntry]) -> tuple[Index, Index]:
    """The indices of the two legs: of one currency if the curve has an index, and of two if it only discounts."""
    indices = {name: each.index for name, each in entries.items() if each.index}

    def with_curve(key: str, written: str) -> Index:
        if (name := known_name(written, indices)) is None:
            cure = f"{suggestion(written, indices)}, or add its curve"
            raise refusal(entry.place("basis_swap", key), f"{written} is not an index with a sound curve", cure)
        return indices[name]

    if entry.index is None and spec.index is None:
        raise refusal(entry.place("basis_swap"), "index is missing", f"Add the index of the {entry.currency} leg")
    own, other = with_curve("index", spec.index or entry.name), with_curve("against", spec.against)
    if own.currency != entry.currency or entry.index not in (None, own):
        cure = "Remove index" if entry.index else f"Name a {entry.currency} index"
        raise refusal(entry.place("basis_swap", "index"), f"{entry.name} is no curve for a leg on {own.name}", cure)
    if own is other or (own.currency == other.currency) != (entry.index is not None):
        cause = f"{entry.name} cannot be built from basis swaps of {own.name} against {other.name}"
        cure = "Name another currency's index for a curve that only discounts, and otherwise another of the same"
        raise refusal(entry.place("basis_swap", "against"), cause, cure)
    return own, other


def _usual_spread(own: Index, other: Index) -> Index | None:
    """The market puts the spread on the shorter rate, and across currencies on the leg that is not in dollars."""
    if own.currency != other.currency:
        return own if other.currency == "USD" else other if own.currency == "USD" else None
    own_years, other_years = (index.tenor.rough_years if index.tenor else 0 for index in (own, other))
    return None if own_years == other_years else own if own_years < other_years else other


def tenor_basis_legs(swap: BasisSwap, other_curve: Curve, tenor: Tenor) -> Legs:
    """A basis swap in one currency. The annuity is negative if the spread is on the leg of the curve being built."""
    start = swap.dates.calendar.adjust(swap.own.index.spot(), "following")
    own_periods, own = swap.own.rolled(swap.dates, start, tenor)
    other_periods, other = swap.other.rolled(swap.dates, start, tenor)
    index, periods = (swap.own.index, own_periods) if swap.own.has_spread else (swap.other.index, other_periods)
    day_count = index.day_count
    if swap.between_fixed_rates:
        longer = swap.other.index if swap.own.has_spread else swap.own.index
        periods, day_count = swap.dates.periods(start, tenor, longer.fixed_frequency), longer.fixed_day_count
    accruals = year_fraction(day_count, index.calendar, periods.start, periods.end)
    annuity = Payments(periods.payment, -accruals if swap.own.has_spread else accruals)
    return Legs(annuity, own, Payments(other.payment, -other.projected(other_curve)))
