"""SA-CVA for a book: the capital of every risk class, its split among the counterparties, and the tables of it."""

import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple, get_args

import numpy as np

from cva_cli.analytics.capital.ba_cva import Allocation
from cva_cli.analytics.capital.cva_sensitivities import FactorChange
from cva_cli.analytics.capital.factors import bump_size, tenors_of
from cva_cli.analytics.capital.parameters import Parameters
from cva_cli.analytics.capital.sa_cva import NO_TENOR, ClassCapital, Factor, class_capital
from cva_cli.analytics.exposure.statistics import standard_error
from cva_cli.base.arrays import Columns, Floats, Integers
from cva_cli.inputs.schemas.capital import RiskClass

SA_CVA_TABLES = "sa_cva", "sa_cva_sensitivities"


class SaCva(NamedTuple):
    """The capital, with its Monte Carlo error and its tables."""

    allocation: Allocation
    standard_error: float
    tables: dict[str, Columns]


def sa_cva(
    changes: Mapping[Factor, FactorChange],
    of_hedges: Mapping[Factor, float],
    *,
    counterparties: Sequence[str],
    batch_sizes: Integers,
    parameters: Parameters,
) -> SaCva:
    """From the changes in CVA and in the hedges' value for each factor's bump."""
    factors = sorted({*changes, *of_hedges}, key=lambda factor: (get_args(RiskClass).index(factor.risk_class), factor))
    paths, bumps = batch_sizes.sum(), np.array([bump_size(factor.risk_class, parameters) for factor in factors])
    weights, batches = np.array([factor.risk_weight for factor in factors]), np.zeros((len(factors), len(batch_sizes)))
    for row, factor in enumerate(factors):
        if factor in changes:
            batches[row] = changes[factor].sums.sum(axis=0)
    cva, hedges = batches.sum(axis=1) / paths, np.array([of_hedges.get(factor, 0.0) for factor in factors])

    classes: dict[str, ClassCapital] = {}
    slopes, hedge_contributions = np.zeros((2, len(factors)))  # the first is in each factor's change in CVA
    for risk_class, members in itertools.groupby(range(len(factors)), lambda row: factors[row].risk_class):
        rows = list(members)
        own = class_capital([factors[row] for row in rows], (cva / bumps)[rows], (hedges / bumps)[rows], parameters)
        classes[risk_class], hedge_contributions[rows] = own, own.hedge_contributions
        slopes[rows] = own.slopes * (weights / bumps)[rows]

    shares, other_hedges = np.zeros(len(counterparties)), 0.0
    for factor, slope, of_hedge in zip(factors, slopes.tolist(), hedge_contributions.tolist(), strict=True):
        if change := changes.get(factor):
            shares[change.counterparties] += slope * change.sums.sum(axis=1) / paths
        if change and factor.risk_class == "credit_spread_delta":
            shares[change.counterparties] += of_hedge
        else:
            other_hedges += of_hedge

    sensitivities = _factor_keys(factors, parameters) | {
        "bump": bumps,
        "cva_change": cva,
        "cva_change_se": standard_error(batches, batch_sizes),
        "hedge_change": hedges,
        "risk_weight": weights,
        "weighted_sensitivity": weights * (cva - hedges) / bumps,
    }
    error = float(standard_error((slopes @ batches)[None], batch_sizes)[0])
    tables = dict(zip(SA_CVA_TABLES, (_by_bucket(classes), sensitivities), strict=True))
    return SaCva(Allocation(shares, other_hedges), error, tables)


def _factor_keys(factors: Sequence[Factor], parameters: Parameters) -> Columns:
    def tenor(factor: Factor) -> str:
        years = tenors_of(factor.risk_class, parameters)[factor.tenor]
        return "parallel" if factor.tenor == NO_TENOR else f"{years:g}Y" if years >= 1 else f"{12 * years:g}M"

    keys = {key: [getattr(factor, key) for factor in factors] for key in ("risk_class", "bucket", "name")}
    return {key: np.array(column, object) for key, column in (keys | {"tenor": list(map(tenor, factors))}).items()}


def _by_bucket(classes: Mapping[str, ClassCapital]) -> Columns:
    def joined(columns: list[Floats]) -> Floats:
        return np.concatenate([np.empty(0), *columns])

    results = classes.values()
    return {
        "risk_class": np.array([name for name, own in classes.items() for _ in own.buckets], object),
        "bucket": np.array([bucket for own in results for bucket in own.buckets], object),
        "bucket_capital": joined([own.bucket_capital for own in results]),
        "bucket_sum": joined([own.bucket_sums for own in results]),
        "class_capital": joined([np.full(len(own.buckets), own.capital) for own in results]),
        "contribution": joined([own.contributions for own in results]),
    }
