"""Hull-White fitted to at-the-money swaptions or caps."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import TypeAlias

import numpy as np

from cva_cli.base.arrays import DAYS_PER_YEAR, Columns, Floats
from cva_cli.base.errors import Findings, Place, refusal
from cva_cli.inputs.schemas.model import HullWhiteSpec
from cva_cli.inputs.schemas.values import Pillar
from cva_cli.market.market import Market
from cva_cli.models.calibration.request import Request
from cva_cli.models.calibration.search import Parameter, by_name, minimise, rounded
from cva_cli.models.hull_white.assembly import hull_white
from cva_cli.models.hull_white.caps import Caps, requested_caps
from cva_cli.models.hull_white.parameters import HullWhite
from cva_cli.models.hull_white.swaptions import Swaptions, requested_swaptions

Options: TypeAlias = Swaptions | Caps

MEAN_REVERSION = Parameter("mean_reversion", 0.03, -0.3, 3.0, 0.1)
HIGHEST_VOLATILITY = 0.2
_SWEEPS = 30


def check_calibration(spec: HullWhiteSpec, request: Request, findings: Findings) -> None:
    """Record the faults of the request, and raise InputError with those of the quotes that it selects."""
    request.check_selection(findings)
    if request.spec.to == "caps":
        request.refuse_tree(findings)
    if is_bootstrap(request) and spec.volatility is not None:
        place = request.place("piecewise" if request.spec.to == "caps" else "coterminal")
        findings.fault(place, "the volatility is given, so none is left to bootstrap", "Remove one of the two")
    if request.check_quotes(findings):
        if is_bootstrap(request):
            requested_options(request, strip=True)
        if spec.mean_reversion is None or not is_bootstrap(request):
            options = requested_options(request, strip=False)
            if spec.mean_reversion is None and spec.volatility is None:
                require_two_quotes(options, request)


def require_two_quotes(options: Options, request: Request) -> None:
    """Refuse to fit both the mean reversion and a volatility to one quote."""
    if len(options.quotes.labels) == 1:
        cause = "one quote cannot decide both the mean reversion and the volatility"
        raise request.refusal(cause, "Give mean_reversion, or select more quotes")


def calibrate(spec: HullWhiteSpec, request: Request, findings: Findings) -> tuple[HullWhiteSpec, Columns]:
    """The spec with every parameter filled, and the table `calibration`."""
    market, place = request.market, request.model_place()
    options = requested_options(request, strip=is_bootstrap(request))
    try:
        if is_bootstrap(request):
            if spec.mean_reversion is None:  # the pieces reprice under any, so a constant volatility has to choose
                spec = fit_hull_white(spec, requested_options(request, strip=False), market, place, findings)
            spec = bootstrap_volatility(spec, options, market, findings)
        else:
            spec = fit_hull_white(spec, options, market, place, findings)
        return spec, options.quotes.rows(options.pricer(request.spec.pricer)(hull_white(spec, market, place)))
    except OverflowError:
        cure = "Use pricer: formula, or check the parameters that are given"
        raise refusal(place, "the rates in the tree are too large to price with", cure) from None


def is_bootstrap(request: Request) -> bool:
    """Whether each quote gets a piece of volatility of its own."""
    return request.spec.piecewise if request.spec.to == "caps" else request.spec.coterminal is not None


def requested_options(request: Request, *, strip: bool) -> Options:
    """The options for a bootstrap if `strip`, or else those for least squares. Caps serve as both."""
    if request.spec.to == "caps":
        return requested_caps(request)
    return requested_swaptions(request, request.spec.coterminal if strip else None)


def fit_hull_white(
    spec: HullWhiteSpec, options: Options, market: Market, place: Place, findings: Findings
) -> HullWhiteSpec:
    """The mean reversion and a constant volatility, or whichever of them is missing."""
    assert spec.calibrate is not None
    objective = spec.calibrate.objective

    def errors(pricer: Callable[[HullWhite], Floats]) -> Callable[[dict[str, float]], Floats]:
        return lambda values: options.quotes.errors(
            pricer(hull_white(spec.model_copy(update=values), market, place)), objective
        )

    free = free_parameters(spec, options)
    if spec.calibrate.pricer == "tree":  # the formula's answer is a close and cheap start
        free = minimise(errors(options.by_formula), free, Findings())
    found = minimise(errors(options.pricer(spec.calibrate.pricer)), free, findings)
    return spec.model_copy(update=by_name(found))


def free_parameters(spec: HullWhiteSpec, options: Options) -> list[Parameter]:
    """Those that the spec leaves out, each where the search for it starts."""
    free = [MEAN_REVERSION] if spec.mean_reversion is None else []
    if spec.volatility is None:
        guess = first_volatility(options, spec.mean_reversion)
        free.append(Parameter("volatility", guess, 0.0, HIGHEST_VOLATILITY, guess))
    return free


def bootstrap_volatility(spec: HullWhiteSpec, strip: Options, market: Market, findings: Findings) -> HullWhiteSpec:
    """One piece of volatility for each option of the strip, set so that the option reprices."""
    assert spec.mean_reversion is not None and spec.calibrate is not None
    breaks = np.array([market.day(end) for end in strip.piece_ends[:-1]]) / DAYS_PER_YEAR
    guess = first_volatility(strip, spec.mean_reversion)
    model = HullWhite(spec.mean_reversion, np.full(len(strip.piece_ends), guess), breaks)
    # A pillar is unadjusted and an expiry is not, so an option may feel a day or two of the next piece.
    for _ in range(_SWEEPS):
        before = model.volatilities.copy()
        for piece, target in enumerate(strip.quotes.prices):
            model.volatilities[piece] = _solve_piece(model, piece, strip.pricer(spec.calibrate.pricer, piece), target)
        if np.allclose(before, model.volatilities, rtol=0, atol=1e-8):
            break
    volatility: dict[Pillar, float] = dict(zip(strip.piece_ends, map(rounded, model.volatilities), strict=True))
    for pillar, value in volatility.items():
        if value in (0.0, HIGHEST_VOLATILITY):
            bound = f"{'upper' if value else 'lower'} bound of {value:g}"
            findings.warn(f"Calibration: the volatility up to {pillar} is on its {bound}, so that quote is missed.")
    return spec.model_copy(update={"volatility": volatility})


def first_volatility(options: Options, mean_reversion: float | None) -> float:
    """A volatility near enough to start from, since prices are about proportional to the volatility."""
    reversion = MEAN_REVERSION.value if mean_reversion is None else mean_reversion
    prices = options.by_formula(HullWhite(reversion, np.array([1e-4]), np.empty(0)))
    return float(np.clip(1e-4 / np.median(prices / options.quotes.prices), 1e-8, HIGHEST_VOLATILITY / 2))


def _solve_piece(model: HullWhite, piece: int, pricer: Callable[[HullWhite], Floats], target: float) -> float:
    """The volatility of one piece at which the price is `target`, by Brent's method; or else the nearer bound."""
    from scipy.optimize import brentq

    @cache
    def miss(volatility: float) -> float:
        volatilities = model.volatilities.copy()
        volatilities[piece] = volatility
        return float(pricer(replace(model, volatilities=volatilities))[0] - target)

    # The later sweeps barely move a piece, and a narrow bracket saves them most of their pricing.
    present = float(model.volatilities[piece])
    for reach in (0.01 * present, present, HIGHEST_VOLATILITY):
        low, high = max(present - reach, 0.0), min(present + reach, HIGHEST_VOLATILITY)
        if miss(low) < 0 < miss(high):
            return float(brentq(miss, low, high, xtol=1e-11))
    return 0.0 if miss(0.0) >= 0 else HIGHEST_VOLATILITY
