"""Paths of Hull-White, with deterministic or CIR variance v, in the Markov form of Cheyette (1992).

dx = (y - a x) dt + sqrt(v) dW        dy = (v - 2 a y) dt
M(t, T) = exp(-integral of x - B x - B^2 y / 2),  B = (1 - exp(-a (T - t))) / a
"""

import copy
import math
from collections.abc import Collection
from typing import NamedTuple, Self

import numpy as np

from cva_cli.base.aligned import aligned_empty, aligned_zeros
from cva_cli.base.arrays import DAYS_PER_YEAR, Floats, Integers, Reals, Singles
from cva_cli.base.jit import helper, kernel
from cva_cli.base.scratch import scratch
from cva_cli.base.vector_math import exp, exp_single, expm1_single, exponentials
from cva_cli.models.accrual_variance import AccrualLaw
from cva_cli.models.dynamics import Drivers, Maturities, OneCurrencyPaths, RateDynamics, RatePaths
from cva_cli.models.hull_white.maturity_nodes import FINE, ROUGH, panels
from cva_cli.models.hull_white.parameters import HullWhite, HullWhiteCir, decay_integral
from cva_cli.models.random.brownian import BLOCK_DAYS, RATES, VARIANCE, Brownian, Sampling
from cva_cli.models.random.square_root import STEP_DAYS, STEPS, SquareRootPaths

_RATE_DRIVER, _VARIANCE_DRIVER = 0, 1
_YEARS_AHEAD = 14 / DAYS_PER_YEAR  # the usual horizon of initial margin


class ShortRateDynamics(RateDynamics):
    """Either model, with its maturity nodes up to a horizon."""

    def __init__(self, model: HullWhite | HullWhiteCir, horizon: int) -> None:
        self.model = model
        self.random_variance = isinstance(model, HullWhiteCir)
        days = np.arange(horizon + 2 * BLOCK_DAYS)
        self.loadings = decay_integral(model.mean_reversion, days / DAYS_PER_YEAR)  # B, by days to maturity
        self.volatilities = np.ones(len(days))  # by day; under CIR, a factor on each path's own
        if isinstance(model, HullWhite):
            self.volatilities = by_day(model.volatilities, model.breaks, days)
        self.maturities, self.node_times = panels(model, horizon, FINE)
        self._rough_maturities, self.rough_node_times = panels(model, horizon, ROUGH)
        self.accrual = AccrualLaw(self.volatilities, days, self.loadings)

    @property
    def rough_maturities(self) -> Maturities:
        return self._rough_maturities

    def own_paths(self, sampling: Sampling, numbers: Integers) -> "ShortRatePaths":
        return ShortRatePaths(self, sampling, numbers)

    def drivers(self, currencies: Collection[str], *, options: bool) -> Drivers:
        numbers = [_RATE_DRIVER, _VARIANCE_DRIVER] if options and self.random_variance else [_RATE_DRIVER]
        return Drivers(numbers, np.eye(len(numbers)))

    def state_variances(self, days: Integers) -> Floats:
        """y, under a deterministic variance."""
        assert isinstance(self.model, HullWhite)
        return self.model.state_variance(days / DAYS_PER_YEAR)


def by_day(pieces: Floats, breaks: Floats, days: Integers) -> Floats:
    """A piecewise volatility over the day that follows each of `days`."""
    return pieces[np.searchsorted(breaks, (days + 0.5) / DAYS_PER_YEAR)]


class _State(NamedTuple):
    """By day of the block. A deterministic y is the same on all paths, so it is a level times one row of ones."""

    x: Floats  # (days, paths)
    log_deflators: Floats  # log M(t, t): (days, paths)
    y: Floats  # (days or 1, paths)
    y_levels: Floats  # (days,)


class ShortRateState(RatePaths):
    """The state of one currency through the current block, for shocks that come from outside."""

    def __init__(self, dynamics: ShortRateDynamics, paths: int) -> None:
        self._dynamics, self._start = dynamics, -BLOCK_DAYS
        self._roots = np.ones((STEPS, paths))  # of the random variance, over each of its steps
        x, log_deflators = aligned_zeros((2, BLOCK_DAYS + 1, paths), np.float64)
        self._state = _State(x, log_deflators, np.ones((1, paths)), np.zeros(len(x)))
        if dynamics.random_variance:
            self._state = _State(x, log_deflators, aligned_zeros(x.shape, np.float64), np.ones(len(x)))

    def evolve(self, shocks: Singles) -> None:
        """Simulate the next block. shocks: of unit variance under the currency's own measure, (BLOCK_DAYS, paths)."""
        self._start += BLOCK_DAYS
        volatilities = self._dynamics.volatilities[self._start :]
        _evolve(self._dynamics.model.mean_reversion, volatilities, self._roots, shocks, self._state)

    def with_rate_moves(self, days: Integers, moves: Floats) -> Self:
        """The state on some days alone, with x moved on each by that day's volatility times its move."""
        moved, rows = copy.copy(self), days - self._start
        moved._state = self._state._replace(x=np.empty_like(self._state.x))
        moved._state.x[rows] = self._state.x[rows] + moves[:, None] * np.sqrt(self._coming_variances(days))
        return moved

    def _coming_variances(self, days: Integers) -> Floats:
        """A random variance can be near zero for a moment, so it counts at its expected mean over the days ahead."""
        model, variances = self._dynamics.model, self.variances(days)
        if isinstance(model, HullWhite):
            return variances
        kept = decay_integral(model.reversion, _YEARS_AHEAD) / _YEARS_AHEAD
        return np.asarray(model.long_run + kept * (variances - model.long_run))

    def bond_ratios(self, days: Integers, out: Reals) -> None:
        dynamics = self._dynamics
        times = dynamics.node_times[dynamics.maturities.first[days[0]] :]
        fill = _bonds if out.dtype == np.float64 else _single_bonds
        fill(dynamics.model.mean_reversion, times, self._start, self._state, days, out)

    def rough_bond_ratios(self, days: Integers, out: Singles) -> None:
        dynamics = self._dynamics
        times = dynamics.rough_node_times[dynamics.rough_maturities.first[days[0]] :]
        _single_bonds(dynamics.model.mean_reversion, times, self._start, self._state, days, out)

    def deflators(self, days: Integers) -> Floats:
        return exponentials(self._state.log_deflators, days - self._start)

    def growth(self, periods: Integers, slots: Integers, out: Singles) -> None:
        _growth(self._dynamics.loadings, self._start, self._state, periods, slots, out)

    def rate_deviations(self, days: Integers) -> Floats:
        return np.asarray(self._state.x[days - self._start])

    def variances(self, days: Integers) -> Floats:
        return np.repeat(self._dynamics.volatilities[days, None] ** 2, self._state.x.shape[1], axis=1)


class ShortRatePaths(ShortRateState, OneCurrencyPaths):
    """That state with drivers of its own. Parameters that would explode are refused before any path is drawn."""

    def __init__(self, dynamics: ShortRateDynamics, sampling: Sampling, numbers: Integers) -> None:
        super().__init__(dynamics, len(numbers))
        self._driver = Brownian(sampling, numbers, RATES)
        self._shocks = aligned_empty((BLOCK_DAYS, len(numbers)), np.float32)
        self._variance: tuple[SquareRootPaths, Brownian] | None = None
        self._nudged_variances: dict[int, Floats] = {}  # by day
        model = dynamics.model
        if isinstance(model, HullWhiteCir):
            process = SquareRootPaths(model.initial, model.long_run, model.reversion, model.volatility, len(numbers))
            self._variance = process, Brownian(sampling, numbers, VARIANCE)

    def next_block(self) -> None:
        if self._variance:
            process, driver = self._variance
            driver.fill(self._shocks)
            process.next_block(self._shocks)
            self._roots = np.sqrt(process.averages())
        self._driver.fill(self._shocks)
        self.evolve(self._shocks)

    def nudged(self, driver: int, days: Integers, moves: Floats) -> Self:
        model = self._dynamics.model
        if driver == _RATE_DRIVER or not isinstance(model, HullWhiteCir):
            return self.with_rate_moves(days, moves)
        moved, variances = copy.copy(self), self.variances(days)
        variances = np.maximum(variances + model.volatility * moves[:, None] * np.sqrt(variances), 0)
        moved._nudged_variances = dict(zip(days.tolist(), variances, strict=True))
        return moved

    def variances(self, days: Integers) -> Floats:
        if self._nudged_variances:
            return np.array([self._nudged_variances[day] for day in days.tolist()])
        if self._variance:
            return np.array([self._variance[0].at(day - self._start) for day in days.tolist()])
        return super().variances(days)


@helper
def _decay_integral(rate: float, time: float) -> float:
    return time if abs(rate) < 1e-100 else -math.expm1(-rate * time) / rate


@kernel
def _evolve(reversion: float, volatilities: Floats, roots: Floats, shocks: Singles, state: _State) -> None:
    """Exact Gaussian steps of one day, given the variance.

    The integral of x takes its conditional mean given the day's shock. What that leaves out has a variance of
    v dt^3 / 12, about 1e-13, and is left out of the drift too, so M is an exact martingale.
    """
    step = 1 / DAYS_PER_YEAR
    decay, span = math.exp(-reversion * step), _decay_integral(reversion, step)
    deviation = math.sqrt(_decay_integral(2 * reversion, step))
    coupling = span * span / (2 * deviation)  # the integral's covariance with the shock, for a unit volatility
    # A loop that reads one row of an array and writes another does not vectorise, so the state runs in a copy.
    paths, random_y = state.x.shape[1], len(state.y) > 1
    x, y, log_deflator = scratch(paths, np.float64), scratch(paths, np.float64), scratch(paths, np.float64)
    for path in range(paths):
        x[path], y[path], log_deflator[path] = state.x[-1, path], state.y[-1, path], state.log_deflators[-1, path]
    level = state.y_levels[-1]
    for day in range(BLOCK_DAYS):
        root, shock = roots[day // STEP_DAYS * random_y], shocks[day]
        s, c, drift = volatilities[day] * deviation, volatilities[day] * coupling, span * level
        for path in range(paths):
            integral = span * (x[path] + drift / 2 * y[path]) + c * root[path] * (shock[path] + c / 2 * root[path])
            state.log_deflators[day + 1, path] = log_deflator[path] = log_deflator[path] - integral
            change = s * root[path] * (shock[path] + c * root[path])
            state.x[day + 1, path] = x[path] = decay * (x[path] + drift * y[path]) + change
        for path in range(paths if random_y else 0):
            state.y[day + 1, path] = y[path] = decay * decay * y[path] + (s * root[path]) ** 2
        state.y_levels[day + 1] = level = level if random_y else decay * decay * level + s * s


@helper
def _on_day(state: _State, row: int) -> tuple[Floats, Floats, Floats, float]:
    """x, log M(t, t), and y as a row times a level."""
    return state.x[row], state.log_deflators[row], state.y[min(row, len(state.y) - 1)], state.y_levels[row]


@kernel
def _bonds(reversion: float, node_times: Floats, start: int, state: _State, days: Integers, out: Reals) -> None:
    """M(day, node) in double precision."""
    for position, day in enumerate(days):
        x, log_deflator, y, level = _on_day(state, day - start)
        for node in range(out.shape[1]):
            loading = _decay_integral(reversion, node_times[node] - day / DAYS_PER_YEAR)
            half = loading / 2 * level
            for path in range(len(x)):
                out[position, node, path] = exp(log_deflator[path] - loading * (x[path] + half * y[path]))


@kernel
def _single_bonds(reversion: float, node_times: Floats, start: int, state: _State, days: Integers, out: Reals) -> None:
    """The same in single precision."""
    paths = out.shape[2]
    x, log_deflator, y = scratch(paths, np.float32), scratch(paths, np.float32), scratch(paths, np.float32)
    for position, day in enumerate(days):
        own = _on_day(state, day - start)
        for path in range(paths):
            x[path], log_deflator[path], y[path] = own[0][path], own[1][path], own[2][path] * own[3]
        for node in range(out.shape[1]):
            loading = np.float32(_decay_integral(reversion, node_times[node] - day / DAYS_PER_YEAR))
            half = np.float32(loading / 2)
            for path in range(paths):
                out[position, node, path] = exp_single(log_deflator[path] - loading * (x[path] + half * y[path]))


@kernel
def _growth(loadings: Floats, start: int, state: _State, periods: Integers, slots: Integers, out: Singles) -> None:
    """As RatePaths.growth."""
    for period in range(len(slots)):
        fixing, slot = periods[period, 0], slots[period]
        near, far = loadings[periods[period, 1] - fixing], loadings[periods[period, 2] - fixing]
        x, _, y, level = _on_day(state, fixing - start)
        mean = (far + near) / 2 * level
        for path in range(out.shape[1]):
            out[slot, path] = expm1_single(np.float32((far - near) * (x[path] + mean * y[path])))
