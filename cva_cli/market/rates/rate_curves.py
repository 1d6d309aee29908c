"""The market file's curves, each built after those that its quotes lean on."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from cva_cli.base.arrays import DAYS_PER_YEAR
from cva_cli.base.errors import Findings, refusal
from cva_cli.inputs.schemas.currencies import split_pair
from cva_cli.market.dates.pillars import sorted_factors, sorted_points
from cva_cli.market.fx.fx_rates import FxRates
from cva_cli.market.fx.implied_quotes import forward_quotes, implied_rates, swap_quotes
from cva_cli.market.rates.basis_swaps import BasisSwap, basis_swap_of, tenor_basis_legs
from cva_cli.market.rates.bootstrap import Pricer, Quote, bootstrap
from cva_cli.market.rates.curve import Curve
from cva_cli.market.rates.curve_entries import CurveEntry
from cva_cli.market.rates.fixings import Fixings
from cva_cli.market.rates.index_quotes import index_quotes
from cva_cli.market.rates.quote_notices import warn_of_quotes
from cva_cli.market.rates.quoted_legs import par_rates

OVERFLOW = "its rates are so extreme that discount factors overflow"

_MOST_ROUNDS = 40
_SETTLED = 1e-13  # the largest move of a zero rate in the last round


@dataclass(frozen=True, eq=False)
class CurvePlan:
    """A curve with the names of those that it leans on."""

    entry: CurveEntry
    discount: str | None = None  # that of its quotes, if not itself; for FX quotes, that of the other currency
    basis_swap: BasisSwap | None = None

    @property
    def needs(self) -> set[str]:
        """The curves that it cannot be built without. It can make a start by discounting its own swaps."""
        names = {self.discount} if self.discount and self.entry.from_fx_quotes else set()
        if self.basis_swap:
            names |= {self.basis_swap.own.index.name, self.basis_swap.other.index.name}
        return names - {self.entry.name}


def build_curves(
    entries: dict[str, CurveEntry],
    discounting: dict[str, str],
    fixings: dict[str, Fixings],
    fx: FxRates,
    findings: Findings,
) -> dict[str, Curve]:
    """Every sound curve by name, in the order of the file. `discounting` names a curve for each currency."""
    curves: dict[str, Curve] = {}
    provisional = False
    for plan in (ordered := curve_plans(entries, discounting, fixings, findings)):
        # One whose discount curve is at fault discounts itself, so that its own faults are still found.
        if plan.needs <= curves.keys():
            with findings.recording():
                curves[plan.entry.name] = _curve(plan, curves, fixings, fx)
                provisional |= plan.discount is not None and plan.discount not in curves
                warn_of_quotes(plan.entry, curves[plan.entry.name], fx, findings)
    if provisional and len(curves) == len(entries):
        with findings.recording():
            _settle(ordered, curves, fixings, fx)
    return {name: curves[name] for name in entries if name in curves}


def curve_plans(
    entries: dict[str, CurveEntry], discounting: dict[str, str], fixings: dict[str, Fixings], findings: Findings
) -> list[CurvePlan]:
    """Those of the sound entries, in an order in which they can be built."""
    plans = {}
    for name in sorted(entries, key=lambda name: name not in discounting.values()):
        with findings.recording():
            plans[name] = _plan(entries[name], entries, discounting, fixings)
    return list(_in_order(plans, findings))


def _plan(
    entry: CurveEntry, entries: dict[str, CurveEntry], discounting: dict[str, str], fixings: dict[str, Fixings]
) -> CurvePlan:
    """Find what a curve leans on, and check that its kinds of quote suit it. Raises InputError."""
    spec = entry.spec
    if entry.index is not None and "fx_forwards" in spec.kinds:
        cure = "Put them in a curve that only discounts, with a name of its own and the key currency"
        raise refusal(entry.place("quotes", "fx_forwards"), f"FX forwards do not project {entry.name}", cure)
    if entry.index is None and (kinds := sorted(spec.kinds - {"fx_forwards", "basis_swaps"})):
        cure = "Name the curve after their index, or give fx_forwards and basis_swaps"
        raise refusal(entry.place("quotes", kinds[0]), f"{kinds[0]} need the conventions of an index", cure)
    basis_swap = basis_swap_of(entry, entries, fixings) if spec.basis_swap else None
    if entry.from_fx_quotes:
        other = _other_currency(entry, basis_swap)
        if other not in discounting:
            cause = f"its quotes are against {other}, which has no sound discount curve"
            raise refusal(entry.place(), cause, f"Give {other} one under discounting")
        return CurvePlan(entry, discounting[other], basis_swap)
    discount = discounting.get(entry.currency) if spec.quotes else None
    if discount is not None and entries[discount].from_fx_quotes:
        # Quoted swaps are margined in their own currency, whatever the collateral that the book is discounted for.
        same = [each.index for each in entries.values() if each.index and each.currency == entry.currency]
        discount = next((index.name for index in same if index.tenor is None), None)
    return CurvePlan(entry, None if discount == entry.name else discount, basis_swap)


def _other_currency(entry: CurveEntry, basis_swap: BasisSwap | None) -> str:
    """The currency that a curve's FX quotes are against."""
    against = basis_swap.other.index.currency if basis_swap else None
    if entry.spec.pair is None:
        assert against is not None
        return against
    pair = set(split_pair(entry.spec.pair))
    if entry.currency not in pair or (against and against not in pair):
        cure = f"Name a pair of {entry.currency} and {against or 'another currency'}"
        raise refusal(entry.place("pair"), f"{entry.spec.pair} does not belong to this curve", cure)
    return (pair - {entry.currency}).pop()


def _in_order(plans: dict[str, CurvePlan], findings: Findings) -> Iterator[CurvePlan]:
    """Each curve after those that it needs, and after its discount curve unless that one needs it."""
    waiting = dict(plans)
    while waiting:
        ready = [plan for plan in waiting.values() if not plan.needs & waiting.keys()]
        if not ready:
            cause = f"the curves {', '.join(waiting)} are each built from another of them"
            findings.fault(
                next(iter(waiting.values())).entry.place(), cause, "Give one of them quotes that need no other"
            )
            return
        plan = next((plan for plan in ready if plan.discount not in waiting), ready[0])
        yield waiting.pop(plan.entry.name)


def _settle(ordered: list[CurvePlan], curves: dict[str, Curve], fixings: dict[str, Fixings], fx: FxRates) -> None:
    """Build the curves again until none moves, where a discount curve is quoted against one that it discounts."""
    for _ in range(_MOST_ROUNDS):
        moved = []
        for plan in ordered:
            before, curve = curves[plan.entry.name], _curve(plan, curves, fixings, fx)
            curves[plan.entry.name] = curve
            if np.abs(curve.zero_rates - before.zero_rates).max() > _SETTLED:
                moved.append(plan.entry)
        if not moved:
            return
    cause = f"no curves reprice the quotes of {', '.join(entry.name for entry in moved)} together"
    raise refusal(moved[0].place(), cause, "Check the basis swaps, or give the discount curve swaps of its own")


def _curve(plan: CurvePlan, curves: dict[str, Curve], fixings: dict[str, Fixings], fx: FxRates) -> Curve:
    """One curve, from whichever form the file gives it in. Raises InputError."""
    entry, spec, place = plan.entry, plan.entry.spec, plan.entry.place
    if spec.zero_rates is not None:
        points = sorted_points(spec.zero_rates, entry.calendar, partial(place, "zero_rates"))
        curve = Curve(points.days, points.labels, points.values, spec.interpolation)
    elif spec.discount_factors is not None:
        points = sorted_factors(spec.discount_factors, entry.calendar, partial(place, "discount_factors"))
        rates = -np.log(points.values) * DAYS_PER_YEAR / points.days
        curve = Curve(points.days, points.labels, rates, spec.interpolation)
    else:
        curve = bootstrap(*quotes_of(plan, curves, fixings, fx), spec.interpolation, partial(place, "quotes"))
    if curve.overflows():
        raise refusal(place(), OVERFLOW, "Check its values, above all the last two, whose forward rate carries on")
    return curve


def quotes_of(
    plan: CurvePlan,
    curves: Mapping[str, Curve],
    fixings: dict[str, Fixings],
    fx: FxRates,
    made: list[Quote[Any]] | None = None,
) -> tuple[list[Quote[Any]], Pricer[Any]]:
    """A curve's quotes and their pricer, given the `curves` that it leans on. Raises InputError.

    Quotes that were `made` before are used again. They must not be of a kind whose terms hold another curve's rates.
    """
    entry, discount, swap = plan.entry, curves.get(plan.discount or ""), plan.basis_swap
    if entry.index is not None:
        basis_legs = partial(tenor_basis_legs, swap, curves[swap.other.index.name]) if swap else None
        place = partial(entry.place, "quotes")
        quotes = made or index_quotes(entry.spec, entry.index, fixings[entry.name], basis_legs, place)
        return quotes, partial(par_rates, discount=discount)
    assert discount is not None
    forwards = forward_quotes(entry, discount, fx) if entry.spec.pair else ()
    return [*forwards, *(swap_quotes(entry, swap, curves, discount, fx) if swap else ())], implied_rates
