"""Hull-White, with or without CIR variance, fitted to at-the-money swaptions."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from cva_cli.base.arrays import DAYS_PER_YEAR, Floats
from cva_cli.base.errors import Findings, Place
from cva_cli.inputs.schemas.model import HullWhiteCirSpec, HullWhiteSpec
from cva_cli.inputs.schemas.values import Pillar
from cva_cli.market.market import Market
from cva_cli.models.assembly import hull_white, hull_white_cir
from cva_cli.models.calibration.search import Parameter, by_name, minimise, rounded
from cva_cli.models.calibration.swaptions import Swaptions
from cva_cli.models.parameters import HullWhite

_MEAN_REVERSION = Parameter("mean_reversion", 0.03, -0.3, 3.0, 0.1)
_HIGHEST_VOLATILITY = 0.2
_SWEEPS = 30


def fit_hull_white(
    spec: HullWhiteSpec, swaptions: Swaptions, market: Market, place: Place, findings: Findings
) -> HullWhiteSpec:
    """The mean reversion and a constant volatility, or whichever of them is missing."""
    assert spec.calibrate is not None
    objective = spec.calibrate.objective

    def errors(pricer: Callable[[HullWhite], Floats]) -> Callable[[dict[str, float]], Floats]:
        return lambda values: swaptions.quotes.errors(
            pricer(hull_white(spec.model_copy(update=values), market, place)), objective
        )

    free = [_MEAN_REVERSION] if spec.mean_reversion is None else []
    if spec.volatility is None:
        guess = _first_volatility(swaptions, spec.mean_reversion)
        free.append(Parameter("volatility", guess, 0.0, _HIGHEST_VOLATILITY, guess))
    if spec.calibrate.pricer == "tree":  # the formula's answer is a close and cheap start
        free = minimise(errors(swaptions.by_formula), free, Findings())
    found = minimise(errors(swaptions.pricer(spec.calibrate.pricer)), free, findings)
    return spec.model_copy(update=by_name(found))


def bootstrap_volatility(spec: HullWhiteSpec, strip: Swaptions, market: Market, findings: Findings) -> HullWhiteSpec:
    """One piece of volatility up to each expiry of the strip, each set so that its swaption reprices."""
    assert spec.mean_reversion is not None and spec.calibrate is not None
    breaks = np.array([market.day(expiry) for expiry in strip.expiries[:-1]]) / DAYS_PER_YEAR
    guess = _first_volatility(strip, spec.mean_reversion)
    model = HullWhite(spec.mean_reversion, np.full(len(strip.expiries), guess), breaks)
    # A pillar is unadjusted and an expiry is not, so a swaption may feel a day or two of the next piece.
    for _ in range(_SWEEPS):
        before = model.volatilities.copy()
        for piece, target in enumerate(strip.quotes.prices):
            model.volatilities[piece] = _solve_piece(model, piece, strip.pricer(spec.calibrate.pricer, piece), target)
        if np.allclose(before, model.volatilities, rtol=0, atol=1e-8):
            break
    volatility: dict[Pillar, float] = dict(zip(strip.expiries, map(rounded, model.volatilities), strict=True))
    for pillar, value in volatility.items():
        if value in (0.0, _HIGHEST_VOLATILITY):
            bound = f"{'upper' if value else 'lower'} bound of {value:g}"
            findings.warn(f"Calibration: the volatility up to {pillar} is on its {bound}, so that swaption is missed.")
    return spec.model_copy(update={"volatility": volatility})


def fit_variance(spec: HullWhiteCirSpec, swaptions: Swaptions, findings: Findings) -> HullWhiteCirSpec:
    """One level for whichever of `initial` and `long_run` are missing, and the mean reversion if it is missing."""
    assert spec.calibrate is not None
    objective = spec.calibrate.objective
    missing = [name for name in ("initial", "long_run") if getattr(spec.variance, name) is None]
    level = f"the square root of variance.{' and '.join(missing)}"  # prices are nearly linear in the root

    def filled(values: dict[str, float]) -> HullWhiteCirSpec:
        variance = spec.variance.model_copy(update={name: rounded(values[level] ** 2) for name in missing})
        mean_reversion = values.get("mean_reversion", spec.mean_reversion)
        return spec.model_copy(update={"variance": variance, "mean_reversion": mean_reversion})

    def errors(values: dict[str, float]) -> Floats:
        return swaptions.quotes.errors(swaptions.under_cir(hull_white_cir(filled(values))), objective)

    free = [_MEAN_REVERSION] if spec.mean_reversion is None else []
    if missing:
        guess = _first_volatility(swaptions, spec.mean_reversion)
        free.append(Parameter(level, guess, 1e-4 * guess, _HIGHEST_VOLATILITY, guess))
    return filled(by_name(minimise(errors, free, findings)))


def _first_volatility(swaptions: Swaptions, mean_reversion: float | None) -> float:
    """Near enough to start from, since prices are about proportional to the volatility."""
    reversion = _MEAN_REVERSION.value if mean_reversion is None else mean_reversion
    prices = swaptions.by_formula(HullWhite(reversion, np.array([1e-4]), np.empty(0)))
    return float(np.clip(1e-4 / np.median(prices / swaptions.quotes.prices), 1e-8, _HIGHEST_VOLATILITY / 2))


def _solve_piece(model: HullWhite, piece: int, pricer: Callable[[HullWhite], Floats], target: float) -> float:
    from scipy.optimize import brentq

    @cache
    def miss(volatility: float) -> float:
        volatilities = model.volatilities.copy()
        volatilities[piece] = volatility
        return float(pricer(replace(model, volatilities=volatilities))[0] - target)

    # The later sweeps barely move a piece, and a narrow bracket saves them most of their pricing.
    present = float(model.volatilities[piece])
    for reach in (0.01 * present, present, _HIGHEST_VOLATILITY):
        low, high = max(present - reach, 0.0), min(present + reach, _HIGHEST_VOLATILITY)
        if miss(low) < 0 < miss(high):
            return float(brentq(miss, low, high, xtol=1e-11))
    return 0.0 if miss(0.0) >= 0 else _HIGHEST_VOLATILITY
