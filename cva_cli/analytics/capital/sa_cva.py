"""The standardised approach to CVA capital: from sensitivities to the capital of one risk class.

With WS = risk weight x (the CVA's sensitivity - the hedges'), and H = risk weight x the hedges' sensitivity,

    K_b = sqrt(sum over k and l of rho_kl WS_k WS_l + R sum of H_k^2)      for each bucket b
    S_b = the sum of WS_k, held between -K_b and K_b
    K = m sqrt(sum of K_b^2 + sum over b != c of gamma_bc S_b S_c)

Source: Basel Committee on Banking Supervision, the Basel Framework, MAR50.42 to MAR50.65.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cva_cli.analytics.capital.parameters import Parameters
from cva_cli.base.arrays import Floats, Integers
from cva_cli.engine.linear.keys import distinct_rows
from cva_cli.inputs.schemas.capital import RiskClass

NO_TENOR = -1  # of a factor that moves a whole curve, a price or a volatility


class Factor(NamedTuple):
    """One risk factor, with all that its weight and its correlations depend on."""

    risk_class: RiskClass
    bucket: str  # a currency, or the number of a group of sectors
    name: str  # a currency, or a credit name
    tenor: int  # a position among the regulatory tenors, or NO_TENOR
    risk_weight: float
    group: str = ""
    investment_grade: bool = False


class ClassCapital(NamedTuple):
    """The capital K of one risk class, with its buckets in order of name."""

    capital: float
    buckets: list[str]
    bucket_capital: Floats  # K_b
    bucket_sums: Floats  # S_b
    contributions: Floats  # of each bucket to K, by Euler's rule
    slopes: Floats  # the derivative of K in each WS: (factors,)
    hedge_contributions: Floats  # of each factor's hedges to K: (factors,)


def class_capital(factors: Sequence[Factor], of_cva: Floats, of_hedges: Floats, parameters: Parameters) -> ClassCapital:
    """For factors of one risk class. The sensitivities are (factors,), and not yet weighted."""
    weights = np.array([factor.risk_weight for factor in factors])
    net, hedges = weights * (of_cva - of_hedges), weights * of_hedges
    buckets, bucket = np.unique([factor.bucket for factor in factors], return_inverse=True)
    correlated, disallowed = _correlated(factors, bucket, net, parameters), parameters.hedging_disallowance * hedges**2
    squares = np.maximum(np.bincount(bucket, net * correlated + disallowed), 0)
    bucket_capital, sums = np.sqrt(squares), np.bincount(bucket, net).astype(np.float64)
    held = np.clip(sums, -bucket_capital, bucket_capital)
    gamma = _bucket_correlations(factors[0].risk_class, buckets.tolist(), parameters)
    others = (gamma - np.diag(np.diag(gamma))) @ held
    size = math.sqrt(max(squares.sum() + held @ others, 0))

    # Where a bucket's sum is held at its K_b, it moves with that K_b and not with the sum.
    scale, is_held = parameters.sa_cva_multiplier / size if size else 0.0, np.abs(sums) > bucket_capital
    through_square = scale * (
        1 + np.divide(others * held, squares, out=np.zeros(len(buckets)), where=is_held & (squares > 0))
    )
    slopes = through_square[bucket] * correlated + (scale * others * ~is_held)[bucket]
    return ClassCapital(
        capital=parameters.sa_cva_multiplier * size,
        buckets=buckets.tolist(),
        bucket_capital=bucket_capital,
        bucket_sums=held,
        contributions=scale * (squares + held * others),
        slopes=slopes,
        hedge_contributions=through_square[bucket] * disallowed - slopes * hedges,
    )


def _bucket_correlations(risk_class: RiskClass, buckets: list[str], parameters: Parameters) -> Floats:
    """gamma: (buckets, buckets). Its diagonal is not used."""
    if risk_class == "credit_spread_delta":
        rows = [int(bucket) - 1 for bucket in buckets]
        return np.array(parameters.spread_bucket_correlations)[np.ix_(rows, rows)]
    of_rates = risk_class.startswith("rate")
    gamma = parameters.rate_bucket_correlation if of_rates else parameters.fx_bucket_correlation
    return np.full((len(buckets), len(buckets)), gamma)


def _correlated(factors: Sequence[Factor], bucket: Integers, net: Floats, parameters: Parameters) -> Floats:
    """For each factor k, the sum over its bucket of rho_kl WS_l."""
    tenor = np.array([factor.tenor for factor in factors])
    if factors[0].risk_class == "credit_spread_delta":
        return _correlated_spreads(factors, bucket, tenor, net, parameters)
    by_tenor = np.array(parameters.rate_correlations)[np.ix_(tenor, tenor)]  # a bucket without tenors has one factor
    return np.asarray((by_tenor * (bucket[:, None] == bucket)) @ net)


def _correlated_spreads(
    factors: Sequence[Factor], bucket: Integers, tenor: Integers, net: Floats, parameters: Parameters
) -> Floats:
    """rho = that of the tenors x that of the names x that of the qualities.

    Each of the three is a sum of steps, of which a pair of factors takes those whose label they share. So rho x WS is
    a few sums by label, and thousands of names need no matrix.
    """
    rho = parameters.spread_correlations
    name, group, grade = (
        np.unique([getattr(factor, key) for factor in factors], return_inverse=True)[1]
        for key in ("name", "group", "investment_grade")
    )
    of_indices = np.array([factor.bucket == str(parameters.spread_buckets["index"]) for factor in factors])
    unrelated, related = np.where(of_indices, rho["index"], rho["name"]), rho["related_name"]
    steps: list[list[tuple[float | Floats, Integers]]] = [
        [(rho["tenor"], bucket), (1 - rho["tenor"], tenor)],
        [(rho["quality"], bucket), (1 - rho["quality"], grade)],
        [(unrelated, bucket), (related - unrelated, group), (1 - related, name)],
    ]
    total = np.zeros(len(net))
    for (first, tenors), (second, grades), (third, names) in itertools.product(*steps):
        alike = distinct_rows(bucket, tenors, grades, names)[1]
        total += first * second * third * np.bincount(alike, net)[alike]
    return total
