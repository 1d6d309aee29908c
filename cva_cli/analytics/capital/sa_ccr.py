"""The standardised approach to counterparty credit risk: from parts, values and collateral to exposure at default.

    EAD = alpha x (replacement cost + multiplier x add-on)

Source: Basel Committee on Banking Supervision, the Basel Framework, chapter CRE52.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cva_cli.analytics.capital.parameters import Parameters
from cva_cli.analytics.capital.parts import AssetClass, Parts
from cva_cli.base.arrays import Flags, Floats, Integers
from cva_cli.engine.linear.keys import distinct_rows


class Margins(NamedTuple):
    """Each netting set's collateral today, in the reporting currency and after haircuts. All arrays are (sets,)."""

    margined: Flags  # whether the counterparty must post variation margin
    collateral: Floats  # C: all that we hold, less what we have posted and could lose
    independent: Floats  # NICA: the part of it that is not variation margin
    threshold: Floats  # the counterparty's, less any independent amount that it absorbs
    minimum_transfer: Floats
    margin_period: Floats  # of risk, in business days


class HedgingSets(NamedTuple):
    """In order of netting set. All arrays are (hedging sets,), but for the buckets."""

    example: Integers  # one of its parts
    netting_set: Integers
    buckets: Floats  # the sums of the parts' effective notionals: (hedging sets, 3). FX has only the first
    effective_notional: Floats
    factor: Floats
    add_on: Floats


class Exposures(NamedTuple):
    """All arrays are (sets,)."""

    collateral: Floats
    replacement_cost: Floats
    add_on: Floats
    multiplier: Floats
    ead: Floats


@dataclass(frozen=True, eq=False)
class SaCcr:
    """Every step of the calculation. A set whose EAD is capped shows the steps of its unmargined one."""

    durations: Floats  # (parts,), 1 for FX
    buckets: Integers  # (parts,), from 0
    maturity_factors: Floats  # (parts,)
    effective_notionals: Floats  # (parts,)
    hedging_set_of_part: Integers
    hedging_sets: HedgingSets
    exposures: Exposures
    margined_ead: Floats  # (sets,), of no meaning where a set is not margined
    unmargined_ead: Floats
    capped: Flags


def sa_ccr(
    parts: Parts, deltas: Floats, *, netting_set: Integers, values: Floats, margins: Margins, parameters: Parameters
) -> SaCcr:
    """`deltas` and `netting_set` are (parts,), and `values` (sets,)."""
    of_fx, shortest = parts.asset_class == AssetClass.FX, parameters.shortest_days / parameters.days_per_year
    rate = parameters.duration_rate
    durations = np.maximum((np.exp(-rate * parts.start) - np.exp(-rate * parts.end)) / rate, shortest)
    durations[of_fx] = 1.0
    positions, buckets = deltas * parts.notional * durations, _buckets(parts.end, parameters) * ~of_fx
    examples, hedging_set = distinct_rows(
        netting_set, parts.asset_class, parts.currency, parts.quote_currency, parts.first_index, parts.second_index
    )
    by_class = np.array([parameters.rate_factor, parameters.rate_factor * parameters.basis_share, parameters.fx_factor])

    def hedging_sets(maturity_factors: Floats) -> HedgingSets:
        sums = np.zeros((len(examples), 3))
        np.add.at(sums, (hedging_set, buckets), positions * maturity_factors)
        effective = np.sqrt(np.maximum(((sums @ parameters.bucket_correlations) * sums).sum(axis=1), 0))
        factors = by_class[parts.asset_class[examples]]
        return HedgingSets(examples, netting_set[examples], sums, effective, factors, factors * effective)

    def exposures(with_margin: Flags) -> tuple[Floats, HedgingSets, Exposures]:
        """With the formulas for margined sets in those marked."""
        maturity_factors = np.where(
            with_margin[netting_set],
            parameters.margined_scale * np.sqrt(margins.margin_period / parameters.days_per_year)[netting_set],
            np.sqrt(np.clip(parts.maturity, shortest, 1)),
        )
        own = hedging_sets(maturity_factors)
        # Without its agreement, a margined set would hold no variation margin.
        collateral = np.where(margins.margined & ~with_margin, margins.independent, margins.collateral)
        uncalled = (margins.threshold + margins.minimum_transfer - margins.independent) * with_margin
        add_ons = np.bincount(own.netting_set, own.add_on, len(values)).astype(np.float64)
        return maturity_factors, own, _exposures(values, collateral, uncalled, add_ons, parameters)

    margined_ead, unmargined_ead = (
        exposures(marked)[2].ead for marked in (margins.margined, np.zeros_like(margins.margined))
    )
    capped = margins.margined & (unmargined_ead < margined_ead)
    maturity_factors, own, final = exposures(margins.margined & ~capped)
    return SaCcr(
        durations=durations,
        buckets=buckets,
        maturity_factors=maturity_factors,
        effective_notionals=positions * maturity_factors,
        hedging_set_of_part=hedging_set,
        hedging_sets=own,
        exposures=final,
        margined_ead=margined_ead,
        unmargined_ead=unmargined_ead,
        capped=capped,
    )


def _buckets(ends: Floats, parameters: Parameters) -> Integers:
    """0, 1 or 2, by the end of the period that a rate is for."""
    short, long = parameters.bucket_edges
    past_first = ends > short if parameters.first_bucket_has_edge else ends >= short
    return np.asarray(past_first.astype(np.int64) + (ends > long))


def _exposures(
    values: Floats, collateral: Floats, uncalled: Floats, add_ons: Floats, parameters: Parameters
) -> Exposures:
    """`uncalled` is the largest exposure that brings no call for margin. With the floor f (CRE52.18 and CRE52.23),

    replacement cost = max(V - C, uncalled, 0)
    multiplier = min(1, f + (1 - f) exp((V - C) / (2 (1 - f) add-on)))
    """
    floor, excess = parameters.multiplier_floor, np.maximum(collateral - values, 0)
    cost = np.maximum(np.maximum(values - collateral, uncalled), 0)
    scale = 2 * (1 - floor) * add_ons
    exponent = np.divide(excess, scale, out=np.where(excess > 0, np.inf, 0.0), where=scale > 1e-100)
    multiplier = floor + (1 - floor) * np.exp(-exponent)
    return Exposures(collateral, cost, add_ons, multiplier, parameters.alpha * (cost + multiplier * add_ons))
