"""The variance of a forward FX rate under stochastic rates, with which Black's formula prices an FX option.

The price of currency b in currency q for delivery at T is F = X_b P_b(t, T) / (X_q P_q(t, T)). It is a lognormal
martingale under q's forward measure for T:

    dF / F = sigma_Xb dW_Xb - sigma_Xq dW_Xq - sigma_b B_b(T - t) dW_b + sigma_q B_q(T - t) dW_q

The reporting currency has no X term. While the volatilities are constant, each product of two terms has an integral
in closed form.

Source: Amin and Jarrow, Pricing Foreign Currency Options under Stochastic Interest Rates (1991).
"""

from functools import lru_cache
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import DAYS_PER_YEAR, Floats, Integers
from cva_cli.models.cross_currency.parameters import CrossCurrency, Driver
from cva_cli.models.hull_white.loading_integrals import loading_integral, loading_product_integral


class _Term(NamedTuple):
    """One term of dF / F."""

    driver: Driver
    volatilities: Floats  # with the term's sign: (pieces,)
    break_days: Integers  # (pieces - 1,)
    reversion: float | None  # that of the term's B; None for an FX rate, which has none


def forward_variance(
    model: CrossCurrency,
    base: str,
    quote: str,
    *,
    start: Integers | int,
    expiry: Integers | int,
    delivery: Integers | int,
) -> Floats:
    """The variance of log F that accrues from `start` to `expiry`, and zero from then on.

    The days broadcast. None is negative, and no expiry is after its delivery. The pair's order does not matter.
    """
    terms = [*_terms(model, base, 1.0), *_terms(model, quote, -1.0)]
    last = int(np.max(delivery, initial=0))
    edges = np.unique(np.concatenate([[0, last], *(np.minimum(term.break_days, last) for term in terms)]))
    products = list(product(terms, repeat=2))
    days = 1 << last.bit_length()  # there are few sizes, so that the integrals are reused
    integrals = np.array([_integrals(one.reversion, other.reversion, days) for one, other in products])
    correlations = np.array([model.correlation(one.driver, other.driver) for one, other in products])
    variance = np.zeros(np.broadcast(start, expiry, delivery).shape)
    for begin, end in pairwise(edges):  # no volatility changes between two edges
        levels = [term.volatilities[np.searchsorted(term.break_days, begin, "right")] for term in terms]
        # What these volatilities would add up to over the last n days before delivery: (days,).
        accrued = np.einsum("p,pd->d", correlations * np.outer(levels, levels).ravel(), integrals)
        near = np.maximum(delivery - np.clip(expiry, begin, end), 0)
        far = np.maximum(delivery - np.clip(start, begin, end), near)
        variance += accrued[far] - accrued[near]
    return np.maximum(variance, 0.0)


def _terms(model: CrossCurrency, currency: str, sign: float) -> list[_Term]:
    """The terms of X P(t, T) in one currency."""
    rates = model.rates[currency]
    terms = [_Term(Driver("rate", currency), -sign * rates.volatilities, _days(rates.breaks), rates.mean_reversion)]
    if currency != model.currencies[0]:
        fx = model.fx[currency]
        terms.append(_Term(Driver("fx", currency), sign * fx.volatilities, _days(fx.breaks), None))
    return terms


def _days(years: Floats) -> Integers:
    return np.rint(years * DAYS_PER_YEAR).astype(np.int64)


@lru_cache(maxsize=256)
def _integrals(first: float | None, second: float | None, days: int) -> Floats:
    """The integral of the product of two terms' B, or 1 for None, from 0 to each whole day: (days,)."""
    times = np.arange(days) / DAYS_PER_YEAR
    reversions = [reversion for reversion in (first, second) if reversion is not None]
    if len(reversions) == 2:
        return loading_product_integral(reversions[0], reversions[1], times)
    return loading_integral(reversions[0], times) if reversions else times
