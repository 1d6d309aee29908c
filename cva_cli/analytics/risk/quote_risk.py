"""Risk to the market's quotes, by the chain rule from the risk to zero rates and to the model's parameters.

A quote moves the zero rates through the bootstrap, and the fitted parameters through the calibration. So its risk is a
weighted sum of the changes under bumps of those, most of which the table `sensitivities` has made already.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

import numpy as np

from cva_cli.analytics.case import Case
from cva_cli.analytics.risk.variations import Variation
from cva_cli.base.arrays import Floats
from cva_cli.base.errors import Findings
from cva_cli.inputs.schemas.model import ModelSpec
from cva_cli.market.market import Market
from cva_cli.market.quote_slopes import QuotedCurve, pillar_spans, quoted_curves, zero_rate_slopes
from cva_cli.market.shifts import BASIS_POINT, with_rates
from cva_cli.market.volatility.quote_bumps import volatility_bumps
from cva_cli.models.definition import PARALLEL
from cva_cli.models.parameter_vector import parameter_vector, with_parameters
from cva_cli.models.registry import Model

Key: TypeAlias = tuple[str, str, str]  # the risk, the name and the bucket of a row of `sensitivities`

SMALL_MOVE = 1e-6  # of a quote: the first order then leaves out a ten-thousandth, and rounding far less
_MODEL_STEP = 2e-3  # of a parameter's size, where no row of the table bumps it alone
_NEGLIGIBLE = 1e-3  # a way in which the parameters move is left out if it is below this share of the largest


@dataclass(frozen=True, eq=False)
class CurveQuotes:
    """The quotes of all the curves, and how the zero rates follow them."""

    case: Case
    curves: list[QuotedCurve]
    slopes: Floats  # (quotes, pillars)

    @staticmethod
    def of(case: Case) -> "CurveQuotes":
        curves = quoted_curves(case.inputs, case.market)
        return CurveQuotes(case, curves, zero_rate_slopes(curves, case.market))

    def keys(self, risk: str) -> list[Key]:
        """The rows of the quotes, or those of their pillars, which have the same labels."""
        return [(risk, each.name, label) for each in self.curves for label in self.case.market.curves[each.name].labels]

    def market(self, quote: int, size: float) -> Market:
        """The curves after a small rise of one quote. A curve that does not follow it is the same object."""
        market, moves = self.case.market, size * self.slopes[quote]
        shifts = {name: moves[span] for name, span in pillar_spans(self.curves, market).items() if moves[span].any()}
        return with_rates(market, shifts, self.case.inputs.place("market", "curves"))


@dataclass(frozen=True, eq=False)
class QuoteRisk:
    """The rows of the quotes, as sums of the changes under some variations."""

    keys: list[Key]
    more_variations: list[Variation]  # to be made after those of the table's own rows
    weights: Floats  # (keys, all the variations)
    curve_quotes: CurveQuotes

    def changes(self, by_variation: Floats) -> Floats:
        """From (all the variations, ...) to (keys, ...)."""
        return np.tensordot(self.weights, by_variation, 1)


def quote_risk(case: Case, model: Model, bumps: Mapping[Key, Variation], findings: Findings) -> QuoteRisk:
    """`bumps` are the table's own, in order: a basis point at each curve's pillars, and the model's volatilities."""
    curve_quotes, columns = CurveQuotes.of(case), {key: column for column, key in enumerate(bumps)}
    keys, more = curve_quotes.keys("rate_quote"), list[Variation]()
    through_model = np.zeros((len(keys), len(bumps)))
    if case.definition.calibrates(case.inputs.run.model):
        volatility_keys, moves = _parameter_moves(case, curve_quotes)
        more, through_model = _model_weights(case, model, moves, list(bumps.values()))
        keys += volatility_keys
    elif next(volatility_bumps(case.market.volatilities, BASIS_POINT), None):
        findings.warn(
            "The model is not calibrated, so the volatility quotes do not move CVA and have no rows. "
            f"For their risk, add {case.definition.calibration_example}, and leave out the parameters to be fitted."
        )
    weights = through_model.copy()
    weights[: len(curve_quotes.slopes), [columns[key] for key in curve_quotes.keys("rate")]] += curve_quotes.slopes
    rows = dict(_with_totals(keys, weights))
    for key, total in rows.items():
        if key[::2] == ("rate_quote", PARALLEL):
            _use_parallel_bumps(total, case.market, columns)
    return QuoteRisk(list(rows), more, np.array(list(rows.values())), curve_quotes)


def _parameter_moves(case: Case, curve_quotes: CurveQuotes) -> tuple[list[Key], Floats]:
    """The keys of the volatility quotes, and what a basis point on each quote does to the fit: (quotes, parameters).

    The curves' quotes come first. A matrix or a strip that the calibration does not read is left out.
    """
    inputs, market, size = case.inputs, case.market, SMALL_MOVE
    refit = case.definition.recalibration(inputs.run.model, market, partial(inputs.place, "run", "model"))
    fitted = refit(market)

    def parameters(spec: ModelSpec) -> Floats:
        """On today's curves, whose own moves are in the rate rows."""
        return parameter_vector(case.definition.build(spec, market, case.horizon, case.model_place))

    base = parameters(fitted)

    def move(nearby: Market) -> Floats:
        spec = refit(nearby)
        return 0 * base if spec == fitted else (parameters(spec) - base) * (BASIS_POINT / size)

    keys, moves = [], [move(curve_quotes.market(quote, size)) for quote in range(len(curve_quotes.slopes))]
    for name, bumps in volatility_bumps(market.volatilities, size):
        own = {bucket: move(replace(market, volatilities=bumped)) for bucket, bumped in bumps}
        if np.any(list(own.values())):
            keys += [("volatility_quote", name, bucket) for bucket in own]
            moves += own.values()
    return keys, np.array(moves)


def _model_weights(case: Case, model: Model, moves: Floats, made: list[Variation]) -> tuple[list[Variation], Floats]:
    """The further models to simulate, and each of the `moves` as a sum of the made and the further ones.

    A parameter that is bumped alone already needs no more. The others move in few ways, whatever the number of quotes,
    and a singular value decomposition finds those.
    """
    base, rest, weights = parameter_vector(model), moves.copy(), np.zeros((len(moves), len(made)))
    for column, variation in enumerate(made):
        step = parameter_vector(variation.model or model) - base
        if len(moved := np.flatnonzero(step)) == 1:
            weights[:, column], rest[:, moved[0]] = rest[:, moved[0]] / step[moved[0]], 0.0
    if not rest.any():
        return [], weights
    # A parameter near zero, as a mean reversion can be, takes its size from how far the quotes move it.
    sizes = np.maximum(np.abs(base), 100 * np.abs(rest).max(axis=0)) * rest.any(axis=0)
    shares, strengths, directions = np.linalg.svd(rest / np.where(sizes > 0, sizes, 1), full_matrices=False)
    kept = strengths > _NEGLIGIBLE * strengths[0]
    lengths = _MODEL_STEP / np.abs(directions[kept]).max(axis=1)
    steps = directions[kept] * lengths[:, None] * sizes
    more = [Variation(case.market, with_parameters(model, base + step)) for step in steps]
    return more, np.hstack([weights, shares[:, kept] * strengths[kept] / lengths])


def _use_parallel_bumps(weights: Floats, market: Market, columns: dict[Key, int]) -> None:
    """Take what a curve's pillars have in common from its parallel bump.

    Under monotone convex interpolation a curve is not linear in its pillars, so their bumps do not add up to that one.
    """
    for name, curve in market.curves.items():
        pillars = [columns["rate", name, label] for label in curve.labels]
        weights[columns["rate", name, PARALLEL]] = common = np.median(weights[pillars])
        weights[pillars] -= common


def _with_totals(keys: list[Key], weights: Floats) -> Iterator[tuple[Key, Floats]]:
    """Each row, and after those of one name their sum."""
    first = 0
    for row, (risk, name, _) in enumerate(keys):
        yield keys[row], weights[row]
        if row + 1 == len(keys) or keys[row + 1][:2] != (risk, name):
            yield (risk, name, PARALLEL), weights[first : row + 1].sum(axis=0)
            first = row + 1
