"""From a short-rate model as the user wrote it to its parameters."""

from typing import TypeAlias

import numpy as np

from cva_cli.base.arrays import DAYS_PER_YEAR, Floats
from cva_cli.base.errors import Findings, Place
from cva_cli.inputs.schemas.model import HullWhiteCirSpec, HullWhiteSpec
from cva_cli.inputs.schemas.values import Pillar
from cva_cli.market.dates.pillars import Locator, sorted_points
from cva_cli.market.market import Market
from cva_cli.models.hull_white.parameters import HullWhite, HullWhiteCir

Volatility: TypeAlias = float | dict[Pillar, float]  # as written: one number, or pieces that each hold up to a pillar


def check_pieces(volatility: Volatility | None, market: Market, place: Locator, findings: Findings) -> None:
    """Record pillars that are past, too far out or on one date."""
    if isinstance(volatility, dict):
        with findings.recording():
            sorted_points(volatility, market.calendar, place)


def in_date_order(volatility: Volatility | None, market: Market) -> Volatility | None:
    """The same volatility, with its pieces sorted if it has any."""
    if not isinstance(volatility, dict):
        return volatility
    return {pillar: volatility[pillar] for pillar in sorted(volatility, key=market.day)}


def piece_labels(volatility: Volatility | None) -> list[str]:
    """The pillars as text; none for a constant volatility."""
    return [str(pillar) for pillar in volatility] if isinstance(volatility, dict) else []


def volatility_pieces(volatility: Volatility, market: Market, place: Place) -> tuple[Floats, Floats]:
    """A constant or piecewise volatility as its values (pieces,) and the years between them (pieces - 1,)."""
    if not isinstance(volatility, dict):
        return np.array([volatility]), np.empty(0)
    pieces = sorted_points(volatility, market.calendar, lambda *_: place)
    return pieces.values, pieces.days[:-1] / DAYS_PER_YEAR


def hull_white(spec: HullWhiteSpec, market: Market, place: Place) -> HullWhite:
    """The parameters of a spec that has them all."""
    assert spec.mean_reversion is not None and spec.volatility is not None
    return HullWhite(spec.mean_reversion, *volatility_pieces(spec.volatility, market, place))


def hull_white_cir(spec: HullWhiteCirSpec) -> HullWhiteCir:
    """The parameters of a spec that has them all."""
    variance = spec.variance
    assert spec.mean_reversion is not None and variance.initial is not None and variance.long_run is not None
    return HullWhiteCir(
        mean_reversion=spec.mean_reversion,
        initial=variance.initial,
        long_run=variance.long_run,
        reversion=variance.reversion,
        volatility=variance.volatility,
    )
