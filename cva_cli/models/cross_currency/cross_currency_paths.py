"""Paths of the cross-currency model, under the reporting currency's risk-neutral measure.

Each currency's rates are Hull-White's. The FX factor Z of models.dynamics has no drift, dZ / Z = sigma_X dW_X, and
by Girsanov's theorem a foreign rate's shock has the mean -correlation x sigma_X dt (Brigo and Mercurio, Interest Rate
Models, 2006, section 14.2). Both are exact over a day, so Z M is an exact martingale.

The drivers are correlated by Cholesky's factor in the model's own order. So a currency's paths depend on those listed
before it, and never on which of them the book needs.
"""

import copy
import math
from collections.abc import Collection

import numpy as np

from cva_cli.base.aligned import aligned_empty, aligned_zeros
from cva_cli.base.arrays import DAYS_PER_YEAR, Floats, Integers, Singles
from cva_cli.base.jit import kernel
from cva_cli.base.scratch import scratch
from cva_cli.base.vector_math import exponentials
from cva_cli.models.cross_currency.forward_variance import forward_variance
from cva_cli.models.cross_currency.parameters import CrossCurrency, Driver
from cva_cli.models.dynamics import Drivers, RatePaths
from cva_cli.models.hull_white.short_rate_paths import ShortRateDynamics, ShortRateState, by_day
from cva_cli.models.random.brownian import BLOCK_DAYS, Brownian, RandomSource, Sampling


class CrossCurrencyDynamics:
    """The model, ready up to a horizon. A currency's nodes are worked out when it is first needed."""

    def __init__(self, model: CrossCurrency, horizon: int) -> None:
        self.model, self._horizon = model, horizon
        self.loadings = _cholesky(model.correlations)  # of each driver on the independent ones
        days = np.arange(horizon + 2 * BLOCK_DAYS)
        self.fx_volatilities = {name: by_day(fx.volatilities, fx.breaks, days) for name, fx in model.fx.items()}
        self._rates: dict[str, ShortRateDynamics] = {}

    def rates(self, currency: str) -> ShortRateDynamics:
        if currency not in self._rates:
            self._rates[currency] = rates = ShortRateDynamics(self.model.rates[currency], self._horizon)
            if currency in self.model.fx:
                rates.foreign_drifts = rates.volatilities * self.shock_drifts(currency)
        return self._rates[currency]

    def drivers(self, currencies: Collection[str], *, options: bool) -> Drivers:
        numbers = [number for number, driver in enumerate(self.model.drivers) if driver.currency in currencies]
        return Drivers(numbers, self.model.correlations[np.ix_(numbers, numbers)])

    def shock_drifts(self, currency: str) -> Floats:
        """By day, what a foreign rate's Brownian motion gains a year."""
        return (
            -self.model.correlation(Driver("rate", currency), Driver("fx", currency)) * self.fx_volatilities[currency]
        )

    def forward_variance(
        self, pair: tuple[str, str], days: Integers, expiries: Integers, deliveries: Integers
    ) -> Floats:
        """That of the logarithm of a forward FX rate, from each day to each expiry."""
        return forward_variance(self.model, *pair, start=days, expiry=expiries, delivery=deliveries)

    def paths(self, sampling: Sampling, numbers: Integers, currencies: Collection[str]) -> "CrossCurrencyPaths":
        return CrossCurrencyPaths(self, sampling, numbers, currencies)


def _cholesky(correlations: Floats) -> Floats:
    """The lower factor, also of a singular matrix: a driver that the earlier ones fix has none of its own."""
    factor = np.zeros_like(correlations)
    for row in range(len(factor)):
        for column in range(row + 1):
            rest = correlations[row, column] - math.fsum(factor[row, :column] * factor[column, :column])
            if column == row:
                factor[row, row] = math.sqrt(rest) if rest > 1e-12 else 0.0
            elif factor[column, column]:
                factor[row, column] = rest / factor[column, column]
    return factor


class CrossCurrencyPaths:
    """Some of the model's currencies on a tile of paths."""

    exploded = 0

    def __init__(
        self, dynamics: CrossCurrencyDynamics, sampling: Sampling, numbers: Integers, currencies: Collection[str]
    ) -> None:
        self._dynamics, self._start, drivers = dynamics, -BLOCK_DAYS, dynamics.model.drivers
        rows = [row for row, driver in enumerate(drivers) if driver.currency in currencies]
        ranks = np.flatnonzero(dynamics.loadings[rows].any(axis=0)).tolist()
        self._sources = [Brownian(sampling, numbers, RandomSource(" ".join(drivers[k]), k, major=k > 0)) for k in ranks]
        self._loadings = {drivers[row]: dynamics.loadings[row, ranks].astype(np.float32) for row in rows}
        self._rates = {name: ShortRateState(dynamics.rates(name), len(numbers)) for name in currencies}
        foreign = [name for name in currencies if name in dynamics.model.fx]
        self._shock_means = {name: dynamics.shock_drifts(name) / math.sqrt(DAYS_PER_YEAR) for name in foreign}
        self._log_factors = {name: aligned_zeros((BLOCK_DAYS + 1, len(numbers)), np.float64) for name in foreign}
        self._paths = len(numbers)

    def next_block(self) -> None:
        self._start += BLOCK_DAYS
        days = slice(self._start, self._start + BLOCK_DAYS)
        independent = aligned_empty((len(self._sources), BLOCK_DAYS, self._paths), np.float32)
        shocks = aligned_empty(independent.shape[1:], np.float32)
        for source, own in zip(self._sources, independent, strict=True):
            source.fill(own)
        for currency, state in self._rates.items():
            means = self._shock_means[currency][days] if currency in self._shock_means else _NO_MEANS
            _correlate(self._loadings[Driver("rate", currency)], independent, means, shocks)
            state.evolve(shocks)
        for currency, log_factors in self._log_factors.items():
            _correlate(self._loadings[Driver("fx", currency)], independent, _NO_MEANS, shocks)
            _evolve_fx(self._dynamics.fx_volatilities[currency][days], shocks, log_factors)

    def rates(self, currency: str) -> RatePaths:
        return self._rates[currency]

    def fx_factors(self, currency: str, days: Integers) -> Floats | None:
        if currency == self._dynamics.model.currencies[0]:
            return None
        return exponentials(self._log_factors[currency], days - self._start)

    def nudged(self, driver: int, days: Integers, moves: Floats) -> "CrossCurrencyPaths":
        moved, (kind, currency) = copy.copy(self), self._dynamics.model.drivers[driver]
        if kind == "rate":
            moved._rates = self._rates | {currency: self._rates[currency].with_rate_moves(days, moves)}
        else:
            logs = self._log_factors[currency].copy()
            logs[days - self._start] += np.log1p(moves * self._dynamics.fx_volatilities[currency][days])[:, None]
            moved._log_factors = self._log_factors | {currency: logs}
        return moved


_NO_MEANS = np.zeros(BLOCK_DAYS)


def _correlate(loadings: Singles, independent: Singles, means: Floats, out: Singles) -> None:
    """out = the day's mean + loadings x the independent shocks, which are (sources, days, paths)."""
    _add_sources(np.flatnonzero(loadings), loadings, independent, means, out)


@kernel
def _add_sources(used: Integers, loadings: Singles, independent: Singles, means: Floats, out: Singles) -> None:
    whole = len(used) - len(used) % 4  # four at a time saves stores
    for day in range(BLOCK_DAYS):
        total = out[day]
        for path in range(len(total)):
            total[path] = means[day]
        for k in range(0, whole, 4):
            a, b, c, d = used[k], used[k + 1], used[k + 2], used[k + 3]
            wa, wb, wc, wd = loadings[a], loadings[b], loadings[c], loadings[d]
            for path in range(len(total)):
                near = wa * independent[a, day, path] + wb * independent[b, day, path]
                total[path] += near + wc * independent[c, day, path] + wd * independent[d, day, path]
        for source in used[whole:]:
            loading = loadings[source]
            for path in range(len(total)):
                total[path] += loading * independent[source, day, path]


@kernel
def _evolve_fx(volatilities: Floats, shocks: Singles, log_factors: Floats) -> None:
    """log Z on each day of the next block: (BLOCK_DAYS + 1, paths), starting where the last block ended."""
    level = scratch(log_factors.shape[1], np.float64)
    for path in range(len(level)):
        level[path] = log_factors[-1, path]
    for day, volatility in enumerate(volatilities):
        deviation = volatility / math.sqrt(DAYS_PER_YEAR)
        for path in range(len(level)):
            log_factors[day + 1, path] = level[path] = level[path] + deviation * (shocks[day, path] - deviation / 2)
