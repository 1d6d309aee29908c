"""Supervisory deltas (CRE52.38 to CRE52.40), with the shift that lets rates be negative."""

from collections.abc import Mapping

import numpy as np

from cva_cli.analytics.capital.parameters import Parameters
from cva_cli.analytics.capital.parts import AssetClass, Parts
from cva_cli.base.arrays import Flags, Floats
from cva_cli.models.black import normal_cdf

_ZERO = 1e-12  # a rate this small is a zero that rounding has moved


def _open_rate_options(parts: Parts) -> Flags:
    return np.asarray((parts.right != 0) & (parts.expiry > 0) & (parts.asset_class != AssetClass.FX))


def lowest_rates(parts: Parts, currencies: tuple[str, ...]) -> dict[str, float]:
    """The lowest forward or strike of the open rate options, in each currency where that is not above zero."""
    options, lowest = _open_rate_options(parts), np.full(len(currencies), np.inf)
    np.minimum.at(lowest, parts.currency[options], np.minimum(parts.forward, parts.strike)[options])
    return {name: round(rate, 12) for name, rate in zip(currencies, lowest.tolist(), strict=True) if rate < _ZERO}


def rate_shifts(
    parts: Parts, by_currency: Mapping[str, float], currencies: tuple[str, ...], parameters: Parameters
) -> Floats:
    """What is added to each part's forward and strike: (parts,). The EU has its own rule, and no `by_currency`."""
    if parameters.shift_by_option:
        shifts = np.maximum(parameters.lowest_shifted_rate - np.minimum(parts.forward, parts.strike), 0)
    else:
        shifts = np.array([by_currency.get(name, 0.0) for name in currencies])[parts.currency]
    return np.asarray(shifts * _open_rate_options(parts))


def supervisory_deltas(parts: Parts, shifts: Floats, parameters: Parameters) -> Floats:
    """(parts,): the direction, and for an option that times right x N(right x score), where

        score = (log((P + shift) / (K + shift)) + s^2 T / 2) / (s sqrt(T))

    An option that is decided takes the limit: all of its notional in the money, and none out of it.
    """
    chances = np.where(parts.right * (parts.forward - parts.strike) > 0, 1.0, 0.0)
    rows = np.flatnonzero((parts.right != 0) & (parts.expiry > 0))
    of_fx = parts.asset_class[rows] == AssetClass.FX
    deviations = np.where(of_fx, parameters.fx_volatility, parameters.rate_volatility) * np.sqrt(parts.expiry[rows])
    moneyness = np.log((parts.forward + shifts)[rows] / (parts.strike + shifts)[rows])
    chances[rows] = normal_cdf(parts.right[rows] * (moneyness / deviations + deviations / 2))
    return np.asarray(parts.direction * np.where(parts.right != 0, parts.right * chances, 1.0))
