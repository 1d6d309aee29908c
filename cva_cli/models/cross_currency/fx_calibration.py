"""A pair's piecewise volatility, bootstrapped from at-the-money FX options.

A quote is the volatility of the forward FX rate, and the two currencies' interest rates supply a part of that. Each
piece is set so that the whole variance of forward_variance.py is the quote's. That variance is a parabola in the piece.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from cva_cli.base.arrays import DAYS_PER_YEAR, Columns, Floats, Integers
from cva_cli.base.errors import Findings, refusal
from cva_cli.inputs.schemas.currencies import split_pair
from cva_cli.inputs.schemas.model import FxCalibrateSpec, FxSpec
from cva_cli.inputs.schemas.values import Pillar, Tenor
from cva_cli.market.dates.pillars import Locator, date_order
from cva_cli.market.market import Market
from cva_cli.market.volatility.fx_expiries import option_days
from cva_cli.models.calibration.quotes import Convention, Quotes
from cva_cli.models.calibration.search import rounded
from cva_cli.models.calibration.verdict import judge_fit
from cva_cli.models.cross_currency.assembly import foreign_currency
from cva_cli.models.cross_currency.forward_variance import forward_variance
from cva_cli.models.cross_currency.parameters import CrossCurrency, FxVolatility

_SWEEPS = 50


@dataclass(frozen=True, eq=False)
class _FxOptions:
    """The quoted options on one pair, in order of expiry. All are (quotes,)."""

    pair: str
    pillars: list[Pillar]  # as quoted
    expiries: Integers
    deliveries: Integers
    volatilities: Floats

    @property
    def quoted_variances(self) -> Floats:
        return self.volatilities**2 * self.expiries / DAYS_PER_YEAR

    def variances(
        self, model: CrossCurrency, fx: FxVolatility, *, start: Integers | int = 0, stop: Integers | None = None
    ) -> Floats:
        """The variance of each option's log forward under this volatility, or its part from `start` to `stop`."""
        model = replace(model, fx=model.fx | {foreign_currency(self.pair, model.currencies[0]): fx})
        until = self.expiries if stop is None else np.minimum(self.expiries, stop)
        return forward_variance(model, *split_pair(self.pair), start=start, expiry=until, delivery=self.deliveries)


def check_fx_calibration(pair: str, request: FxCalibrateSpec, market: Market, place: Locator) -> None:
    """Raise InputError with the faults of the quotes that the request, which stands at `place`, selects."""
    if "fx_volatilities" not in market.volatilities.faulty_sections:
        _requested_options(pair, request, market, place)


def calibrate_fx(
    pair: str, spec: FxSpec, model: CrossCurrency, market: Market, place: Locator, findings: Findings
) -> tuple[FxSpec, Columns]:
    """The pair's spec with its volatility filled, and its rows of the table `calibration`. `model` has the rates."""
    assert spec.calibrate is not None
    options = _requested_options(pair, spec.calibrate, market, place)
    fitted, fx = spec, model.fx[foreign_currency(pair, market.currency)]
    if spec.volatility is None:
        pillars, break_days = _pieces(options, market)
        fx = _bootstrap(options, model, break_days)
        fitted = spec.model_copy(update={"volatility": dict(zip(pillars, fx.volatilities.tolist(), strict=True))})
        _warn_of_misses(options, model, fx, findings)
    table = _rows(options, options.variances(model, fx), market)
    judge_fit(spec, fitted, table, findings)
    return fitted, table


def refit_fx(pair: str, spec: FxSpec, market: Market, place: Locator) -> Callable[[CrossCurrency, Market], FxSpec]:
    """From the rates' models and a market with the same options to the pair's spec with its volatility filled."""
    assert spec.calibrate is not None
    options = _requested_options(pair, spec.calibrate, market, place)
    pillars, break_days = _pieces(options, market)

    def refit(model: CrossCurrency, nearby: Market) -> FxSpec:
        quoted = nearby.volatilities.fx_of(pair)
        assert quoted is not None
        moved = replace(options, volatilities=np.array([quoted.quotes[pillar] for pillar in options.pillars]))
        volatilities = _bootstrap(moved, model, break_days).volatilities.tolist()
        return spec.model_copy(update={"volatility": dict(zip(pillars, volatilities, strict=True))})

    return refit


def _pieces(options: _FxOptions, market: Market) -> tuple[list[Pillar], Integers]:
    """Where each option's piece of volatility ends, and the days between the pieces."""
    quoted = zip(options.pillars, options.expiries.tolist(), strict=True)
    pillars = [_piece_end(pillar, expiry, market) for pillar, expiry in quoted]
    return pillars, np.array([market.day(pillar) for pillar in pillars[:-1]], np.int64)


def _requested_options(pair: str, request: FxCalibrateSpec, market: Market, place: Locator) -> _FxOptions:
    quoted = market.volatilities.fx_of(pair)
    if quoted is None:
        cure = "Add them, either way round, or give the pair's volatility and remove calibrate"
        raise refusal(place(), f"the market has no fx_volatilities for {pair}", cure)
    findings, by_day = Findings(), {market.day(pillar): pillar for pillar in quoted.quotes}
    for pillar in request.expiries or ():
        if market.day(pillar) not in by_day:
            cure = f"Choose among {', '.join(map(str, quoted.quotes))}"
            findings.fault(place("expiries"), f"there is no quote for {pillar}", cure)
    wanted = set(map(market.day, request.expiries or quoted.quotes))
    pillars = [pillar for pillar in quoted.quotes if market.day(pillar) in wanted]
    for pillar in pillars:
        if quoted.quotes[pillar] == 0:
            findings.fault(quoted.place(pillar), "a volatility of zero is not a quote", "Remove it, or give the quote")
    findings.stop_on_faults()
    days = np.array([option_days(market.fx.conventions, *split_pair(pair), pillar) for pillar in pillars])
    order = date_order(days[:, 0].tolist(), pillars, lambda position: quoted.place(pillars[position]))
    ordered = [pillars[position] for position in order]
    ends = [
        market.day(_piece_end(pillar, expiry, market))
        for pillar, expiry in zip(ordered, days[order, 0].tolist(), strict=True)
    ]
    for row in np.flatnonzero(np.diff(ends) <= 0):
        cause = f"{ordered[row]} and {ordered[row + 1]} are too close to have a piece of volatility each"
        raise refusal(quoted.place(ordered[row + 1]), cause, "Keep one of them")
    volatilities = np.array([quoted.quotes[pillar] for pillar in ordered])
    return _FxOptions(pair, ordered, days[order, 0], days[order, 1], volatilities)


def _piece_end(pillar: Pillar, expiry: int, market: Market) -> Pillar:
    """A piece ends at its quote's pillar. A holiday is much of a short tenor, so that one ends on the expiry itself."""
    short = isinstance(pillar, Tenor) and pillar.unit not in "MY"
    return Tenor(expiry, "D") if short and market.day(pillar) != expiry else pillar


def _bootstrap(options: _FxOptions, model: CrossCurrency, break_days: Integers) -> FxVolatility:
    """One piece for each option, set so that it reprices, or else so that it comes nearest."""
    begins, ends = np.append(0, break_days)[:, None], np.append(break_days, options.expiries[-1])[:, None]

    def shares(volatility: float) -> Floats:
        """What each piece adds to each option's variance at this volatility: (pieces, options)."""
        flat = FxVolatility(options.pair, np.array([volatility]), np.empty(0))
        return options.variances(model, flat, start=begins, stop=ends)

    # Each share is constant + slope x volatility + curvature x volatility^2.
    below, constant, above = shares(-1.0), shares(0.0), shares(1.0)
    slopes, curvatures = (above - below) / 2, (above + below) / 2 - constant
    wanted, volatilities = options.quoted_variances - constant.sum(axis=0), options.volatilities.copy()
    # A pillar is unadjusted and an expiry is not, so an option may feel a few days of the next piece.
    for _ in range(_SWEEPS):
        before = volatilities.copy()
        for piece in range(len(volatilities)):
            volatilities[piece] = 0.0
            miss = volatilities @ slopes[:, piece] + volatilities**2 @ curvatures[:, piece] - wanted[piece]
            volatilities[piece] = _upper_root(curvatures[piece, piece], slopes[piece, piece], miss)
        if np.allclose(before, volatilities, rtol=0, atol=1e-12):
            break
    return FxVolatility(options.pair, np.array(list(map(rounded, volatilities))), break_days / DAYS_PER_YEAR)


def _upper_root(curvature: float, slope: float, constant: float) -> float:
    """The larger root of a parabola, or else its lowest point; zero at least."""
    if curvature <= 0:  # the option expires before its piece begins
        return 0.0
    return max((math.sqrt(max(slope**2 - 4 * curvature * constant, 0.0)) - slope) / (2 * curvature), 0.0)


def _warn_of_misses(options: _FxOptions, model: CrossCurrency, fx: FxVolatility, findings: Findings) -> None:
    """Name each option that no volatility makes cheap enough, and say what stands in the way."""
    years = options.expiries / DAYS_PER_YEAR
    fitted = np.sqrt(options.variances(model, fx) / years)
    from_rates = np.sqrt(options.variances(model, replace(fx, volatilities=0 * fx.volatilities)) / years)
    for row in np.flatnonzero(np.abs(fitted - options.volatilities) > 1e-6):
        if from_rates[row] > options.volatilities[row]:
            reason = f"the interest rates alone give {from_rates[row]:.2%}. Check their volatilities and correlations"
        else:
            reason = "it is too low beside the shorter quotes and the interest rates' share. Check the quotes"
        findings.warn(
            f"Calibration: the {options.pillars[row]} quote of {options.volatilities[row]:.2%} is missed, "
            f"at {fitted[row]:.2%}: {reason}."
        )


def _rows(options: _FxOptions, variances: Floats, market: Market) -> Columns:
    """Calls struck at the forward. Their prices are shares of today's value of the pair's first currency."""
    base, quote = split_pair(options.pair)
    spot = market.fx.price(base) / market.fx.price(quote)
    quotes = Quotes(
        name=options.pair,
        labels=[f"fx_option {pillar}" for pillar in options.pillars],
        convention=Convention("lognormal"),
        volatilities=options.volatilities,
        strikes=market.fx_forward(base, quote, options.deliveries),
        expiries=options.expiries / DAYS_PER_YEAR,
        annuities=market.discount_curve(quote).discount(options.deliveries) / spot,
    )
    return quotes.rows(quotes.prices_at(quotes.strikes, np.sqrt(variances / quotes.expiries)))
