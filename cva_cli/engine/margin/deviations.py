"""The standard deviation of netting sets' values over the next instant, from each path's own derivatives.

With d the derivatives of a value in the model's drivers and C their correlations, it is sqrt(d' C d) over a year. A
derivative is the change in the value, by the same plan on the same path, when the state is nudged along one driver.
What the path remembers stays as it is, so this serves every product under every model.
"""

import math
from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import DAYS_PER_YEAR, Floats, Integers, Reals, Singles
from cva_cli.engine.plans import Gradient
from cva_cli.engine.tile import Tile
from cva_cli.engine.valuation import Valuation
from cva_cli.models.dynamics import Drivers

# In a day's standard deviations: far above the rounding of values of that precision, and far below their curvature.
_NUDGES = {np.float64: 0.02, np.float32: 0.25}


class _Kept(NamedTuple):
    """A tile under one driver's nudge."""

    twin: Tile
    values: Reals
    slopes: Reals  # of the deviation, in the nudged value in the agreement's currency: (days, sets, paths)
    per_factor: Reals | None  # what turns a nudged value into that currency


class Deviations:
    """The plan for some sets on some days. Values count in the currency of each set's agreement."""

    def __init__(
        self, valuation: Valuation, drivers: Drivers, currencies: list[str] | None, *, attributes: bool
    ) -> None:
        """valuation: of those sets alone. currencies: of each set, or None if all are in the reporting one."""
        self.valuation, self._drivers, self._currencies, self._attributes = valuation, drivers, currencies, attributes
        self._days: Integers = valuation.request.days
        # Up on one day and down on the next, so that what curvature adds to the derivatives cancels over time.
        self._moves = (1 - 2 * (self._days % 2)) * _NUDGES[valuation.precision] / math.sqrt(DAYS_PER_YEAR)
        self._kept: dict[int, tuple[Reals | None, list[_Kept]]] = {}

    def on(self, tile: Tile, values: Reals) -> Reals:
        """From the sets' discounted values, (days, sets, paths), to their discounted deviations."""
        per_move, per_factor = (1 / self._moves).astype(values.dtype)[:, None, None], self._per_factor(tile)
        base = values if per_factor is None else values * per_factor
        derivatives, kept = np.empty((len(self._drivers.numbers), *values.shape), values.dtype), []
        for driver, derivative in zip(self._drivers.numbers, derivatives, strict=True):
            twin = tile.twin(driver, tile.paths.nudged(driver, self._days, self._moves))
            nudged, scales = self.valuation.values_on(twin), self._per_factor(twin)
            own = nudged[:, : values.shape[1]]
            np.subtract(own if scales is None else own * scales, base, out=derivative)
            derivative *= per_move
            kept += [_Kept(twin, nudged, derivative, scales)] * self._attributes
        if len(derivatives) == 1:
            deviations = np.abs(derivatives[0])
            slopes = np.sign(derivatives) if self._attributes else derivatives
        else:
            slopes = np.tensordot(self._drivers.correlations.astype(values.dtype), derivatives, 1)
            deviations = np.sqrt(np.maximum(np.einsum("k...,k...->...", derivatives, slopes), 0))
            slopes /= np.where(deviations > 0, deviations, 1)
        if self._attributes:
            slopes *= per_move
            self._kept[tile.number] = (
                per_factor,
                [each._replace(slopes=own) for each, own in zip(kept, slopes, strict=True)],
            )
        return np.asarray(deviations)

    def pass_back(self, tile: Tile, figure: int, weights: Singles) -> tuple[Singles, list[list[Gradient]]]:
        """From weights on the deviations to those on the values, and the gradients of the nudged valuations."""
        (per_factor, kept), on_values, gradients = self._kept[tile.number], np.zeros_like(weights), []
        for twin, values, slopes, scales in kept:
            own = np.multiply(weights, slopes, dtype=np.float32)
            on_values -= own
            if scales is not None:
                own *= scales
            gradients.append(self.valuation.gradients_on(twin, values, own, figure))
        if per_factor is not None:
            on_values *= per_factor
        return on_values, gradients

    def _per_factor(self, tile: Tile) -> Floats | None:
        if self._currencies is None:
            return None
        inverses = {currency: 1 / tile.fx_factors(currency, self._days) for currency in set(self._currencies)}
        return np.stack([inverses[currency] for currency in self._currencies], axis=1)
