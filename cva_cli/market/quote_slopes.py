"""How the curves' zero rates follow their quotes: the inverse of the bootstrap's Jacobian.

Each curve has one quote for each pillar. With z the zero rates of all the curves and R(z) the quotes that they imply,
the bootstrap solves R(z) = quotes, so a small move of the quotes moves z by (dR/dz)^-1 times it. Taking all the curves
together makes those that lean on a bumped one follow it. A curve that is not bootstrapped is quoted by its zero rates.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from cva_cli.base.arrays import Floats
from cva_cli.base.errors import Findings
from cva_cli.inputs.load import Inputs
from cva_cli.market.market import Market
from cva_cli.market.rates.bootstrap import Quote
from cva_cli.market.rates.curve import Curve
from cva_cli.market.rates.curve_entries import curve_entries
from cva_cli.market.rates.rate_curves import CurvePlan, curve_plans, quotes_of

_STEP = 1e-7  # of a zero rate
_ROUNDING = 1e-7  # a slope below this is what differencing leaves of zero


class QuotedCurve:
    """A built curve, with the quotes that it was built from."""

    def __init__(self, plan: CurvePlan, market: Market) -> None:
        self.plan, self.name, self._market = plan, plan.entry.name, market
        self.quotes: list[Quote[Any]] = []  # in the order of the pillars; none if it is not bootstrapped
        if plan.entry.spec.quotes is not None:
            quotes, _ = quotes_of(plan, market.curves, market.fixings, market.fx)
            self.quotes = sorted(quotes, key=lambda quote: quote.pillar)

    def slopes(self) -> Iterator[tuple[str, Floats]]:
        """Each curve that its quotes read, with their derivatives in that curve's zero rates: (quotes, pillars)."""
        plan, market = self.plan, self._market
        own = market.curves[self.name]
        if not self.quotes:
            yield self.name, np.eye(len(own.pillars))
            return
        # Only basis swaps and FX quotes hold another curve's rates in their terms, which take long to make.
        lasting = None if plan.needs else self.quotes

        def rates_on(curves: Mapping[str, Curve]) -> Any:
            quotes, pricer = quotes_of(plan, curves, market.fixings, market.fx, made=lasting)
            return pricer([quote.terms for quote in sorted(quotes, key=lambda quote: quote.pillar)])

        rates = rates_on(market.curves)
        base, scales = rates(own), np.array([quote.per_yield for quote in self.quotes])[:, None] * _STEP
        yield self.name, np.transpose([rates(curve) - base for curve in _nudged(own)]) / scales
        for name in sorted({*plan.needs, *filter(None, [plan.discount])}):
            moved = [rates_on(market.curves | {name: curve})(own) - base for curve in _nudged(market.curves[name])]
            yield name, np.transpose(moved) / scales


def quoted_curves(inputs: Inputs, market: Market) -> list[QuotedCurve]:
    """Every curve of a market that was built from `inputs` without a fault, in order of name."""
    entries = curve_entries(inputs, market.indices, market.fx.conventions, Findings())
    plans = curve_plans(entries, market.discounting, market.fixings, Findings())
    return sorted((QuotedCurve(plan, market) for plan in plans), key=lambda curve: curve.name)


def zero_rate_slopes(curves: list[QuotedCurve], market: Market) -> Floats:
    """The derivative of each zero rate in each quote: (quotes, pillars), both running through the curves in turn."""
    spans = pillar_spans(curves, market)
    size = max(span.stop for span in spans.values())
    jacobian = np.zeros((size, size))
    for curve in curves:
        for name, slopes in curve.slopes():
            jacobian[spans[curve.name], spans[name]] = slopes
    inverse = np.linalg.inv(jacobian).T
    return np.where(np.abs(inverse) > _ROUNDING, inverse, 0.0)


def pillar_spans(curves: list[QuotedCurve], market: Market) -> dict[str, slice]:
    """Where each curve's pillars stand among those of all of them."""
    edges = np.cumsum([0, *(len(market.curves[curve.name].pillars) for curve in curves)]).tolist()
    return {curve.name: slice(edges[row], edges[row + 1]) for row, curve in enumerate(curves)}


def _nudged(curve: Curve) -> Iterator[Curve]:
    """The curve with each zero rate in turn raised by the step."""
    return (replace(curve, zero_rates=curve.zero_rates + step) for step in _STEP * np.eye(len(curve.pillars)))
