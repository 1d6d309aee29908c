"""FX spot quotes, the crosses between them, and today's prices.

A quote S is for delivery on its spot day s. With P each currency's discount factor, the price for delivery today is

    S x P_quote(s) / P_base(s)
"""

import math
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple, TypeAlias

from cva_cli.base.errors import Findings
from cva_cli.inputs.load import Inputs
from cva_cli.inputs.schemas.currencies import split_pair
from cva_cli.market.fx.conventions import FxConventions
from cva_cli.market.rates.curve import Curve

# What the quotes round a triangle may differ by, as shares of the rate.
_SNAPSHOT_NOISE = 5e-4  # quotes are not all taken in the same instant, or on the same side
_MOST_ROUNDING = 25e-4  # 1.15 may be 1.1500, whose zeros are lost when it is read
_DAILY_CARRY = 5e-4  # for each day between spot dates, where there are no curves to give the carry


class Spot(NamedTuple):
    """The price of one unit of `base` in `quote`, for spot delivery."""

    base: str
    quote: str
    rate: float

    def inverse(self) -> "Spot":
        return Spot(self.quote, self.base, 1 / self.rate)


Route: TypeAlias = list[Spot]  # each one's quote currency is the next one's base


def routes_from(start: str, spots: Sequence[Spot]) -> dict[str, Route]:
    """The shortest chain of quotes to each currency that can be reached, through the dollar if there is a choice."""
    steps = sorted([*spots, *map(Spot.inverse, spots)], key=lambda spot: (spot.quote != "USD", spot.quote))
    routes: dict[str, Route] = {start: []}
    reached = [start]
    for currency in reached:
        for step in steps:
            if step.base == currency and step.quote not in routes:
                routes[step.quote] = [*routes[currency], step]
                reached.append(step.quote)
    return routes


def price_today(route: Route, discounts: Mapping[str, Curve], conventions: FxConventions) -> float:
    """The price of a route's first currency in its last one, for delivery today. Both need a discount curve.

    A currency in between that has none is crossed out, and the cross is taken to be for its own spot date.
    """
    price, base = 1.0, route[0].base if route else ""
    for step in route:
        price *= step.rate
        if step.quote in discounts:
            day = conventions.spot_days(base, step.quote)
            price *= float(discounts[step.quote].discount(day)[0] / discounts[base].discount(day)[0])
            base = step.quote
    return price


def read_spots(inputs: Inputs) -> tuple[Spot, ...]:
    return tuple(Spot(*split_pair(pair), rate) for pair, rate in inputs.market.fx.items())


def check_triangles(
    inputs: Inputs, discounts: Mapping[str, Curve], conventions: FxConventions, findings: Findings
) -> None:
    """Refuse each quote that contradicts the cross of those before it, by more than rounding and carry explain."""
    written, accepted = inputs.market.fx, list[Spot]()
    for spot in read_spots(inputs):
        route = routes_from(spot.base, accepted).get(spot.quote)
        if route is None:
            accepted.append(spot)
            continue
        loop = [*route, spot.inverse()]
        pairs = [_as_written(step, accepted) for step in route] + [spot.base + spot.quote]
        allowed = _SNAPSHOT_NOISE + min(sum(_rounding(written[pair]) for pair in pairs), _MOST_ROUNDING)
        if all(step.base in discounts for step in loop):
            gain = price_today(loop, discounts, conventions)
        else:
            days = [int(conventions.spot_days(step.base, step.quote)[0]) for step in loop]
            gain, allowed = math.prod(step.rate for step in loop), allowed + _DAILY_CARRY * (max(days) - min(days))
        if abs(math.log(gain)) <= allowed:
            accepted.append(spot)
            continue
        others = " and ".join(f"{pair} {written[pair]:.8g}" for pair in pairs[:-1])
        cause = f"{pairs[-1]} {spot.rate:.8g} contradicts {others}, by which it is {spot.rate * gain:.6g}"
        cure = "Correct one of them, or leave one out, as crosses are derived"
        findings.fault(inputs.place("market", "fx", pairs[-1]), cause, cure)


def _as_written(step: Spot, spots: Sequence[Spot]) -> str:
    """The pair of the quote behind a step, which may have turned it round."""
    return step.base + step.quote if step in spots else step.quote + step.base


def _rounding(rate: float) -> float:
    """Half a unit in the last decimal place of a rate, as a share of it."""
    return 0.5 * 10.0 ** int(Decimal(repr(rate)).as_tuple().exponent) / rate
