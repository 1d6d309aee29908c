"""The change in each counterparty's CVA for the bump of each of SA-CVA's risk factors, on the same random numbers."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cva_cli.analytics.capital.factors import currency_factors, spread_factors
from cva_cli.analytics.capital.parameters import Parameters
from cva_cli.analytics.capital.sa_cva import Factor
from cva_cli.analytics.capital.scope import CreditName
from cva_cli.analytics.capital.tenor_bumps import rate_bumps, spread_ramps
from cva_cli.analytics.case import Case
from cva_cli.analytics.risk.variations import Variation, figure_changes
from cva_cli.base.arrays import Floats, Integers
from cva_cli.engine.executor import Executor
from cva_cli.inputs.schemas.capital import RiskClass
from cva_cli.market.shifts import shift_fx
from cva_cli.models.definition import VolatilityShift
from cva_cli.models.registry import Model


class FactorChange(NamedTuple):
    """The change in CVA for one factor's bump."""

    counterparties: slice  # those that it can move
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
    setup = case.setup()
    if not names:
        return {}, setup.sampling.batch_sizes
    bumps, place = dict(_market_bumps(case, setup.model, parameters)), case.inputs.place("market", "credit")
    ramps = spread_ramps(market, listed, parameters.spread_tenors, parameters.absolute_bump, place)
    # Under wrong-way risk exposure depends on credit, so such names need markets of their own.
    linked = set(listed) & case.inputs.run.cva.wrong_way.keys()
    on_ramps = [
        Variation(replace(market, credit=market.credit | {name: ramp[name] for name in linked}))
        for ramp in (ramps if linked else ())
    ]
    curves = {name: [ramp[name] for ramp in ramps] for name in listed if name not in linked}
    changes = figure_changes(
        case, replace(setup, funding=False), [*bumps.values(), *on_ramps], executor, curves, first_order=True
    )["cva"]

    result = {
        factor: FactorChange(slice(None), sums) for factor, sums in zip(bumps, changes.by_variation, strict=False)
    }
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


def _market_bumps(case: Case, model: Model, parameters: Parameters) -> Iterator[tuple[Factor, Variation]]:
    """Those of rates, FX rates and their volatilities."""
    market, scale = case.market, 1 + parameters.relative_bump

    def factors(risk_class: RiskClass, currency: str) -> list[Factor]:
        return currency_factors(risk_class, currency, market.currency, parameters)

    def with_volatility(shift: VolatilityShift) -> Variation:
        return Variation(market, case.definition.shifted(model, shift, case.model_place))

    for currency in _currencies(case):
        deltas, place = factors("rate_delta", currency), case.inputs.place("market", "curves")
        markets = rate_bumps(market, currency, parameters.rate_tenors[: len(deltas)], parameters.absolute_bump, place)
        yield from zip(deltas, map(Variation, markets), strict=True)
        yield factors("rate_vega", currency)[0], with_volatility(VolatilityShift(scale=scale, name=currency))
        if currency != market.currency:
            shift = VolatilityShift(scale=scale, risk="fx_volatility", name=market.currency + currency)
            yield factors("fx_delta", currency)[0], Variation(shift_fx(market, currency, scale))
            yield factors("fx_vega", currency)[0], with_volatility(shift)


def _currencies(case: Case) -> list[str]:
    """The reporting currency, and those of the book's payments and collateral. No other can move its CVA."""
    periods, market = case.book.periods, case.market
    codes = np.union1d(np.flatnonzero(np.bincount(periods.currency)), periods.fx_currency[periods.converted])
    of_collateral = {case.agreements[name].currency for name in case.priced_book.sets if name in case.agreements}
    return sorted({market.currency, *(market.currencies[code] for code in codes.tolist()), *of_collateral})
