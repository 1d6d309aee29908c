"""The change in each counterparty's CVA for the bump of each of SA-CVA's risk factors, on the same random numbers."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cva_cli.analytics.capital.factors import currency_factors, spread_factors
from cva_cli.analytics.capital.parameters import Parameters
from cva_cli.analytics.capital.sa_cva import Factor
from cva_cli.analytics.capital.scope import CreditName
from cva_cli.analytics.capital.tenor_bumps import rate_bumps, spread_ramps
from cva_cli.analytics.case import Case
from cva_cli.analytics.risk.repricing import Repricing, reprice
from cva_cli.analytics.risk.variations import Variation, figure_changes
from cva_cli.base.arrays import Flags, Floats, Integers
from cva_cli.engine.executor import Executor
from cva_cli.engine.setup import SimulationSetup
from cva_cli.inputs.schemas.capital import RiskClass
from cva_cli.market.shifts import shift_fx
from cva_cli.models.definition import VolatilityShift


class FactorChange(NamedTuple):
    """The change in CVA for one factor's bump."""

    counterparties: slice | Flags  # those that it can move
    sums: Floats  # over each batch's paths: (those counterparties, batches)


def factor_changes(
    case: Case, names: Sequence[CreditName], parameters: Parameters, executor: Executor
) -> tuple[dict[Factor, FactorChange], Integers]:
    """For the counterparties in `names`, which are in the book's order. Also gives the sizes of the batches."""
    listed = [each.name for each in names]
    book = case.priced_book.of(listed).book
    # A bump of the discount curve refits every credit curve in the market, so the others are dropped.
    kept = {*listed, case.inputs.portfolio.own_name}
    market = replace(case.market, credit={name: curve for name, curve in case.market.credit.items() if name in kept})
    case = _on_market_survival(replace(case, book=book, market=market))
    setup = replace(case.setup(), funding=False)
    if not names:
        return {}, setup.sampling.batch_sizes
    users, place = _users_of_currencies(case), case.inputs.place("market", "credit")
    bumps = dict(_deltas(case, users, parameters))
    ramps = spread_ramps(market, listed, parameters.spread_tenors, parameters.absolute_bump, place)
    # Under wrong-way risk exposure depends on credit, so such names need markets of their own.
    linked = set(listed) & case.inputs.run.cva.wrong_way.keys()
    on_ramps = [
        Variation(replace(market, credit=market.credit | {name: ramp[name] for name in linked}))
        for ramp in (ramps if linked else ())
    ]
    curves = {name: [ramp[name] for ramp in ramps] for name in listed if name not in linked}
    changes = figure_changes(case, setup, [*bumps.values(), *on_ramps], executor, curves, first_order=True)["cva"]

    result = {
        factor: FactorChange(slice(None), sums) for factor, sums in zip(bumps, changes.by_variation, strict=False)
    }
    result |= _vegas(case, setup, users, base=changes.base, parameters=parameters, executor=executor)
    for row, name in enumerate(names):
        by_ramp = changes.by_variation[len(bumps) :] if name.name in linked else changes.by_credit_curve
        for factor, sums in zip(spread_factors(name, parameters), -np.diff(by_ramp[:, row], axis=0), strict=True):
            result[factor] = FactorChange(slice(row, row + 1), sums[None])
    return result, setup.sampling.batch_sizes


def _on_market_survival(case: Case) -> Case:
    """The formula basel3 only approximates survival, and the rules ask for the market's (MAR50.32)."""
    run = case.inputs.run
    if run.cva.formula != "basel3":
        return case
    run = run.model_copy(update={"cva": run.cva.model_copy(update={"formula": "trapezoid"})})
    return replace(case, inputs=replace(case.inputs, run=run))


def _users_of_currencies(case: Case) -> dict[str, Flags]:
    """By currency, the counterparties whose CVA it can move: those with a payment or collateral in it, or all."""
    book, periods, currencies = case.priced_book, case.book.periods, case.market.currencies
    owner = np.repeat(np.arange(len(book.counterparties)), np.diff(book.trade_starts[book.set_starts]))[periods.trade]
    uses = np.zeros((len(currencies), len(book.counterparties)), np.bool_)
    uses[0] = True
    uses[periods.currency, owner] = True
    uses[periods.fx_currency[periods.converted], owner[periods.converted]] = True
    for name, row in zip(book.sets, np.repeat(np.arange(uses.shape[1]), np.diff(book.set_starts)), strict=True):
        if name in case.agreements:
            uses[currencies.index(case.agreements[name].currency), row] = True
    return {currency: own for currency, own in zip(currencies, uses, strict=True) if own.any()}


def _deltas(case: Case, currencies: Iterable[str], parameters: Parameters) -> Iterator[tuple[Factor, Variation]]:
    """The bumps of interest rates and FX rates."""
    market, place = case.market, case.inputs.place("market", "curves")
    for currency in currencies:
        factors = currency_factors("rate_delta", currency, market.currency, parameters)
        markets = rate_bumps(market, currency, parameters.rate_tenors[: len(factors)], parameters.absolute_bump, place)
        yield from zip(factors, map(Variation, markets), strict=True)
        if currency != market.currency:
            (factor,) = currency_factors("fx_delta", currency, market.currency, parameters)
            yield factor, Variation(shift_fx(market, currency, 1 + parameters.relative_bump))


def _vegas(
    case: Case,
    setup: SimulationSetup,
    users: Mapping[str, Flags],
    *,
    base: Floats,
    parameters: Parameters,
    executor: Executor,
) -> dict[Factor, FactorChange]:
    """Each needs paths of its own, so it simulates only its currency's users. `base` is (counterparties, batches)."""
    market, book, scale = case.market, case.priced_book, 1 + parameters.relative_bump
    repricings = {}
    for currency, own in users.items():
        shifts: dict[RiskClass, VolatilityShift] = {"rate_vega": VolatilityShift(scale=scale, name=currency)}
        if currency != market.currency:
            shifts["fx_vega"] = VolatilityShift(scale=scale, risk="fx_volatility", name=market.currency + currency)
        part = book if own.all() else book.of(book.counterparties[own])
        for risk_class, shift in shifts.items():
            (factor,) = currency_factors(risk_class, currency, market.currency, parameters)
            model = case.definition.shifted(setup.model, shift, case.model_place)
            repricings[factor] = Repricing(case, part, [market], replace(setup, model=model))
    results = zip(repricings.items(), reprice(list(repricings.values()), executor), strict=True)
    return {
        factor: FactorChange(users[factor.name], repricing.by_counterparty(result.cva[0]) - base[users[factor.name]])
        for (factor, repricing), result in results
    }
