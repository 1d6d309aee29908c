"""What differs between the inputs of one step and the next, which decides what must be built and valued again."""

from dataclasses import fields

import numpy as np

from cva_cli.analytics.case import Case
from cva_cli.inputs.load import Inputs
from cva_cli.market.credit.survival import CreditCurve
from cva_cli.market.market import Market
from cva_cli.market.rates.curve import Curve
from cva_cli.market.rates.fixings import Fixings


def same_market(one: Inputs, other: Inputs) -> bool:
    return one.market == other.market and one.proxies == other.proxies


def same_sets(one: Inputs, other: Inputs) -> bool:
    """Whether the listed netting sets are the same. Even a CSA that has no trades counts toward the horizon."""
    return one.portfolio.netting_sets == other.portfolio.netting_sets


def fitted_to(inputs: Inputs) -> object:
    """All that a model's fit can depend on."""
    return inputs.run.model, [value for key, value in inputs.market if key not in ("credit", "cds_dates", "funding")]


def shared_settings(case: Case) -> object:
    """What every counterparty's CVA depends on, apart from the curves and the grid."""
    run = case.inputs.run
    simulation = [value for key, value in run.simulation if key != "grid"]
    return case.market.valuation_date, case.fit.spec, simulation, run.cva.formula


def redefined(before: Inputs, after: Inputs) -> bool:
    """Whether an index or a calendar has changed its meaning. Holidays can also be added to a built-in calendar."""
    old, new = before.market, after.market
    return old.holidays != new.holidays or old.indices != new.indices


def moved_currencies(before: Market, after: Market) -> set[str]:
    """The currencies in which a price, a curve, or a fixing differs. One that only one market has does not."""
    if before is after:
        return set()
    moved = {name for name, price in after.fx.prices.items() if before.fx.prices.get(name, price) != price}
    moved |= {name for name, curve in after.discounting.items() if before.discounting.get(name, curve) != curve}
    for name in before.curves.keys() & after.curves.keys():
        if curves_differ(before.curves[name], after.curves[name]):
            moved.add(after.curve_currencies[name])
    for name in before.indices.keys() & after.indices.keys():
        if _revised(before.fixings[name], after.fixings[name]):
            moved.add(after.indices[name].currency)
    for pair in before.fx.histories | after.fx.histories:
        if _revised(*(market.fx.histories.get(pair, Fixings()) for market in (before, after))):
            moved |= set(after.currencies) - {after.currency}  # any cross may go through it
    return moved


def _revised(one: Fixings, other: Fixings) -> bool:
    """Whether two histories disagree on a day, or on having today's. A trade that can be valued needs no other."""
    shared = np.intersect1d(one.days, other.days)
    return one.first_projected != other.first_projected or not np.array_equal(one.on(shared), other.on(shared))


def curves_differ(one: Curve | CreditCurve | None, other: Curve | CreditCurve | None) -> bool:
    """Whether two curves differ in any field."""
    if one is other or one is None or other is None:
        return one is not other
    quotes = "repricing", "repriced", "upfronts"  # they only record what the other fields were built from
    names = [each.name for each in fields(one) if each.name not in quotes]
    return not all(np.array_equal(getattr(one, name), getattr(other, name)) for name in names)
