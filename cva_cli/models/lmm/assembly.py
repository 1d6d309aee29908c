"""From the market model as the user wrote it to its numbers on one market."""

import numpy as np

from cva_cli.base.arrays import DAYS_PER_YEAR, Floats, Integers
from cva_cli.base.errors import Place, refusal
from cva_cli.inputs.schemas.model import MarketModelSpec
from cva_cli.inputs.schemas.values import Tenor
from cva_cli.market.dates.calendar import TODAY
from cva_cli.market.dates.pillars import sorted_points
from cva_cli.market.market import Market
from cva_cli.market.rates.indices import Index, known_name
from cva_cli.models.lmm.parameters import Abcd, MarketModel


def market_model(spec: MarketModelSpec, market: Market, horizon: int, place: Place) -> MarketModel:
    """The parameters of a spec that has them all. The forwards reach past the day `horizon`."""
    assert spec.volatility is not None
    days, accruals, forwards = forward_rates(spec, market, horizon, place)
    scales = np.ones(len(forwards))
    if spec.scales is not None:
        pieces = sorted_points(spec.scales, market.calendar, lambda *_: place)
        scales = pieces.values[np.searchsorted(pieces.days[:-1], days[:-1])]
    volatility = Abcd(**dict(spec.volatility))
    factors = None if spec.factors is None else min(spec.factors, len(forwards))
    return MarketModel(
        days=days,
        accruals=accruals,
        forwards=forwards,
        volatility=volatility,
        scales=scales,
        correlation_decay=spec.correlation_decay,
        factors=factors,
        displacement=spec.displacement,
    )


def forward_rates(spec: MarketModelSpec, market: Market, horizon: int, place: Place) -> tuple[Integers, Floats, Floats]:
    """The market model's days (forwards + 1,), accruals and forward rates (forwards,)."""
    index = model_index(spec, market)
    tenor = forward_tenor(index)
    multiples = np.arange(int(1.1 * horizon / DAYS_PER_YEAR / tenor.rough_years) + 4)
    days = market.advance(TODAY, tenor, multiples)
    days = days[: max(int(np.searchsorted(days, horizon, side="right")), 2) + 1]
    accruals = index.accrual(days[:-1], days[1:])
    factors = market.curves[index.name].discount(days)
    forwards = (factors[:-1] / factors[1:] - 1) / accruals
    lowest = int(np.argmin(forwards))
    if forwards[lowest] <= -spec.displacement:
        cause = (
            f"the {index.name} forward from {market.dates(days)[lowest]} is {forwards[lowest]:.4%}, "
            f"at or below minus the displacement of {spec.displacement:.4%}"
        )
        enough = np.ceil(1 - 100 * forwards[lowest])
        raise refusal(place, cause, f"Set displacement well above {abs(forwards[lowest]):.4%}, such as {enough:g}%")
    if spec.displacement * accruals.max() >= 1:
        cause = f"a displacement of {spec.displacement:.0%} lets a discount factor turn negative"
        raise refusal(place, cause, f"Keep displacement below {1 / accruals.max():.0%}")
    return days, accruals, forwards


def model_index(spec: MarketModelSpec, market: Market) -> Index:
    """The index whose forward rates are modelled."""
    return market.indices[known_name(spec.index, market.indices) or spec.index]


def forward_tenor(index: Index) -> Tenor:
    """The length of an index's forwards. An overnight rate is modelled as compounded over quarters."""
    return index.tenor or Tenor(3, "M")
