"""Options that the short-rate models price without simulation, for `cva check`."""

from collections.abc import Sequence

import numpy as np

from cva_cli.base.arrays import DAYS_PER_YEAR, Floats, Integers
from cva_cli.market.rates.curve import Curve
from cva_cli.models.hull_white.jamshidian import flows_option, positive_parts
from cva_cli.models.hull_white.parameters import HullWhite, HullWhiteCir, decay_integral
from cva_cli.models.hull_white.tree import tree_option, tree_options
from cva_cli.models.hull_white.variance_law import variance_rule
from cva_cli.models.known_prices import (
    MOST_OPTIONS,
    SCHEME_ERROR,
    Exercise,
    KnownOption,
    KnownPrices,
    PayerSwap,
    ReferencePrice,
)

_TREE_STEPS = 600
_TREE_ERROR = 5e-3  # as a share of the price


def hull_white_swaptions(model: HullWhite, curve: Curve, last_day: int) -> list[KnownOption]:
    """Swaptions on what is left of one swap on each of its reset dates, by Jamshidian's formula and on the tree."""
    days = _reset_days(last_day)
    if len(days) < 3:
        return []
    swap, expiries = _par_swap(curve, days), days[1:-1]
    exercises = [swap.exercise(expiry) for expiry in expiries.tolist()]
    by_formula = np.array([_european(model, exercise) for exercise in exercises])
    on_tree = tree_options(model, curve, [[exercise] for exercise in exercises], _TREE_STEPS)
    prices = [
        _known_prices("swaption_formula", expiries, by_formula, 0.0),
        _known_prices("swaption_tree", expiries, on_tree, _TREE_ERROR),
    ]
    return [KnownOption(swap, prices)]


def cir_swaptions(model: HullWhiteCir, curve: Curve, last_day: int) -> list[KnownOption]:
    """A swaption for each expiry. The formula holds at the money, so each has a swap of its own."""
    days, options = _reset_days(last_day), []
    for first in range(1, len(days) - 1):
        swap = _par_swap(curve, days[first:])
        price = np.array([_european_under_cir(model, swap.exercise(int(days[first])))])
        options.append(
            KnownOption(swap, [_known_prices("swaption_formula", days[first : first + 1], price, SCHEME_ERROR)])
        )
    return options


def reference_price(model: HullWhite, curve: Curve, exercises: Sequence[Exercise], *, bermudan: bool) -> ReferencePrice:
    """A Bermudan's price on the tree, or that of a strip of European options by Jamshidian's formula."""
    if bermudan:
        return ReferencePrice(tree_option(model, curve, exercises, _TREE_STEPS), _TREE_ERROR)
    return ReferencePrice(sum(_european(model, exercise) for exercise in exercises), 0.0)


def _reset_days(last_day: int) -> Integers:
    """Even periods from today to that day, of about half a year unless that makes too many."""
    periods = int(np.clip(last_day // 182, 2, MOST_OPTIONS))
    return np.unique(np.linspace(0, last_day, periods + 1).astype(np.int64))


def _par_swap(curve: Curve, days: Integers) -> PayerSwap:
    """A payer swap on a notional of one, which resets and pays on `days`."""
    factors, accruals = curve.discount(days), np.diff(days) / DAYS_PER_YEAR
    coupons = accruals * factors[1:] * (factors[0] - factors[-1]) / (accruals @ factors[1:])
    return PayerSwap(days[:-1], days[1:], value=-np.diff(factors) - coupons, floating=factors[:-1] * (days[:-1] > 0))


def _known_prices(check: str, expiries: Integers, prices: Floats, error: float) -> KnownPrices:
    return KnownPrices(check, "payer swap at par", expiries, prices, allowance=error * prices + 1e-6)


def _european(model: HullWhite, exercise: Exercise) -> float:
    expiry, days, values = exercise
    return flows_option(model, expiry / DAYS_PER_YEAR, days / DAYS_PER_YEAR, values)


def _european_under_cir(model: HullWhiteCir, exercise: Exercise) -> float:
    if max(model.initial, model.long_run * model.reversion) == 0:
        return 0.0
    day, days, values = exercise
    expiry = day / DAYS_PER_YEAR
    loadings = decay_integral(model.mean_reversion, days / DAYS_PER_YEAR - expiry)
    (variances,), (weights,) = variance_rule(model, np.array([expiry]), float(loadings.max()))
    return float(weights @ positive_parts(np.outer(np.sqrt(variances), loadings), np.tile(values, (len(weights), 1))))
