"""Paths of the LIBOR market model, under the spot measure.

With F_k = L_k + displacement, and q the last forward that has fixed:

    d log F_k = sigma_k (sum over q < j <= k of rho_jk sigma_j tau_j F_j / (1 + tau_j L_j) - sigma_k / 2) dt
                + sigma_k dW_k
    M(t, T_k) = the product over j < k of (1 + tau_j L_j(0)) / (1 + tau_j L_j(t))

M is linear in the maturity between tenor dates, which keeps it a martingale and every curve exact. The steps are the
predictor-corrector of Hunter, Jaeckel and Joshi (Risk, 2001).
"""

import copy
import itertools
import math
from collections.abc import Collection
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from cva_cli.base.arrays import DAYS_PER_YEAR, Floats, Integers, Reals, Singles
from cva_cli.base.jit import helper, kernel
from cva_cli.base.scratch import scratch
from cva_cli.base.vector_math import exp
from cva_cli.models.accrual_variance import AccrualLaw
from cva_cli.models.dynamics import HIGHEST_RATE, Drivers, Maturities, OneCurrencyPaths, RateDynamics
from cva_cli.models.lmm.parameters import MarketModel
from cva_cli.models.random.brownian import BLOCK_DAYS, Brownian, RandomSource, Sampling


class Forwards(NamedTuple):
    """What the kernels know of each forward.

    W_k = the sum over f of loadings[k, f] x motion[rows[k] + f], and for j <= k,
    rho_jk = loadings[j] . loadings[k] x the product of carries[j + 1 : k + 1]. With factors, the carries are one.
    At full rank there is one loading, of one: exponential correlation is a chain, so it costs no more than a factor.
    """

    accruals: Floats
    growths: Floats  # 1 + tau L(0)
    floors: Floats  # 1 - tau displacement
    loadings: Floats  # (forwards, factors)
    rows: Integers
    carries: Floats


class TimeStep(NamedTuple):
    """One predictor-corrector step. Steps end on every tenor date and at the end of every block."""

    begin: int  # days into the block
    end: int
    fixed: int  # q
    volatilities: Floats  # (forwards,), per square root of a day
    before: Floats  # log F: (forwards, paths)
    after: Floats
    rolled: Floats  # M(T_q, T_q): (paths,)


class ForwardRateDynamics(RateDynamics):
    """The model, with its tenor dates as the maturity nodes."""

    def __init__(self, model: MarketModel, horizon: int) -> None:
        self.model = model
        self.volatilities = lru_cache(maxsize=64)(self._volatilities)  # every tile takes the same steps
        count = len(model.forwards)
        days = np.arange(horizon + 1)
        first = np.minimum(np.searchsorted(model.days, days, "right") - 1, count - 1)
        share = (days - model.days[first]) / np.diff(model.days)[first]
        self.maturities = Maturities(first, np.stack([1 - share, share], axis=1))
        times = model.days[:-1] / DAYS_PER_YEAR
        self.chained = model.factors is None or model.factors >= count - 1
        if self.chained:
            carries = np.exp(-model.correlation_decay * np.diff(times, prepend=0.0))
            structure = np.ones((count, 1)), np.arange(count), carries
        else:
            structure = _principal_loadings(model, times), np.zeros(count, np.int64), np.ones(count)
        growths, floors = 1 + model.accruals * model.forwards, 1 - model.accruals * model.displacement
        self.forwards = Forwards(model.accruals, growths, floors, *structure)
        self.accrual = _accrual_law(model, horizon)

    def own_paths(self, sampling: Sampling, numbers: Integers) -> "ForwardRatePaths":
        return ForwardRatePaths(self, sampling, numbers)

    def drivers(self, currencies: Collection[str], *, options: bool) -> Drivers:
        """The factors; or at full rank each forward's own, but the first, which has fixed."""
        if not self.chained:
            return Drivers(range(self.forwards.loadings.shape[1]), np.eye(self.forwards.loadings.shape[1]))
        times = self.model.days[1:-1] / DAYS_PER_YEAR
        return Drivers(range(1, len(times) + 1), np.exp(-self.model.correlation_decay * np.abs(times[:, None] - times)))

    def _volatilities(self, begin: int, end: int) -> Floats:
        """Each forward's root mean square volatility over the days from `begin` to `end`, by Simpson's rule."""
        model = self.model
        left = np.maximum(model.days[:-1] - np.array([[begin], [(begin + end) / 2], [end]]), 0) / DAYS_PER_YEAR
        early, middle, late = model.volatility(left) ** 2
        return np.asarray(model.scales * np.sqrt((early + 4 * middle + late) / (6 * DAYS_PER_YEAR)))


def _accrual_law(model: MarketModel, horizon: int) -> AccrualLaw:
    """Only the forwards that have not fixed move, and over one period they move as the next of them does today."""
    days = np.arange(horizon + 1)
    following = np.minimum(np.searchsorted(model.days, days, "right"), len(model.forwards) - 1)
    accruals, forwards = model.accruals[following], model.forwards[following]
    lognormal = model.scales[following] * model.volatility(np.maximum(model.days[following] - days, 0) / DAYS_PER_YEAR)
    years = np.diff(model.days)[following] / DAYS_PER_YEAR
    volatilities = lognormal * (forwards + model.displacement) * accruals / (1 + accruals * forwards) / years
    return AccrualLaw(volatilities, model.days[following], days / DAYS_PER_YEAR)


def _principal_loadings(model: MarketModel, times: Floats) -> Floats:
    """The leading principal components of the correlation, scaled to keep each forward's variance."""
    values, vectors = np.linalg.eigh(np.exp(-model.correlation_decay * np.abs(times[:, None] - times)))
    loadings = (vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1][:, : model.factors]
    loadings = loadings * np.where(loadings[0] < 0, -1, 1)
    return np.ascontiguousarray(loadings / np.linalg.norm(loadings, axis=1, keepdims=True))


class ForwardRatePaths(OneCurrencyPaths):
    """Every forward on a tile of paths, through the current block."""

    def __init__(self, dynamics: ForwardRateDynamics, sampling: Sampling, numbers: Integers) -> None:
        self._dynamics = dynamics
        model = dynamics.model
        count = len(model.forwards) if dynamics.chained else dynamics.forwards.loadings.shape[1]
        self._drivers = [Brownian(sampling, numbers, RandomSource(f"factor {rank + 1}", rank)) for rank in range(count)]
        self._shocks = np.empty((BLOCK_DAYS, len(numbers)), np.float32)
        self._motion = np.zeros((count, BLOCK_DAYS + 1, len(numbers)), np.float32)  # since the block began
        self._start = -BLOCK_DAYS
        self._nudged_steps: dict[int, TimeStep] = {}  # by day
        self._capped, self.exploded = np.zeros(len(numbers), np.bool_), 0
        today = np.repeat(np.log(model.forwards + model.displacement)[:, None], len(numbers), axis=1)
        self._steps = [
            TimeStep(
                begin=0,
                end=0,
                fixed=0,
                volatilities=np.empty(0),
                before=today,
                after=today,
                rolled=np.ones(len(numbers)),
            )
        ]

    def next_block(self) -> None:
        self._start += BLOCK_DAYS
        dynamics, start = self._dynamics, self._start
        tenor_days, forwards = dynamics.model.days[:-1] - start, dynamics.forwards
        first = int(np.searchsorted(tenor_days, 0, "right")) if dynamics.chained else 0
        for row, driver in zip(range(first, len(self._motion)), self._drivers, strict=False):
            driver.fill(self._shocks)
            _accumulate(
                self._shocks, forwards.carries[row] if dynamics.chained and row > first else 0.0, row, self._motion
            )
        last, self._steps = self._steps[-1], []
        edges = [0, *tenor_days[(tenor_days > 0) & (tenor_days < BLOCK_DAYS)].tolist(), BLOCK_DAYS]
        for begin, end in itertools.pairwise(edges):
            fixed = int(np.searchsorted(tenor_days, begin, "right")) - 1
            rolled = last.rolled if fixed == last.fixed else last.rolled * self._ratio(last)
            volatilities = dynamics.volatilities(start + begin, start + end)
            last = TimeStep(begin, end, fixed, volatilities, before=last.after, after=last.after.copy(), rolled=rolled)
            _evolve(forwards, last, self._motion)
            self._steps.append(last)
        if last.after.max() > math.log(HIGHEST_RATE):
            self._capped |= (last.after > math.log(HIGHEST_RATE)).any(axis=0)
            self.exploded = int(self._capped.sum())
            np.minimum(last.after, math.log(HIGHEST_RATE), out=last.after)

    def bond_ratios(self, days: Integers, out: Reals) -> None:
        first = self._dynamics.maturities.first[days[0]]
        count = self._dynamics.maturities.nodes - first
        out[:, count:] = 0
        for day, rows in zip(days.tolist(), out, strict=True):
            _bonds(self._dynamics.forwards, self._step(day), self._motion, day - self._start, first, rows[:count])

    def deflators(self, days: Integers) -> Floats:
        maturities, nodes = self._dynamics.maturities, np.empty((len(days), 2, self._motion.shape[2]))
        for day, rows in zip(days.tolist(), nodes, strict=True):
            _bonds(
                self._dynamics.forwards, self._step(day), self._motion, day - self._start, maturities.first[day], rows
            )
        near, far = maturities.weights[days].T[:, :, None]
        return np.asarray(near * nodes[:, 0] + far * nodes[:, 1])

    def growth(self, periods: Integers, slots: Integers, out: Singles) -> None:
        forwards, maturities = self._dynamics.forwards, self._dynamics.maturities
        stops = periods[:, 0].searchsorted([self._start + step.end for step in self._steps], "right").tolist()
        for step, first, stop in zip(self._steps, [0, *stops], stops, strict=False):
            _growth(
                forwards,
                step,
                self._motion,
                start=self._start,
                first=maturities.first,
                weights=maturities.weights,
                periods=periods[first:stop],
                slots=slots[first:stop],
                out=out,
            )

    def rate_deviations(self, days: Integers) -> Floats:
        lengths = np.diff(self._dynamics.model.days) / DAYS_PER_YEAR
        return np.array([-np.log(self._ratio(step)) / lengths[step.fixed] for step in map(self._step, days.tolist())])

    def variances(self, days: Integers) -> None:
        return None

    def nudged(self, driver: int, days: Integers, moves: Floats) -> Self:
        dynamics, moved = self._dynamics, copy.copy(self)
        forwards = np.arange(len(dynamics.model.forwards))
        loadings = forwards == driver if dynamics.chained else dynamics.forwards.loadings[:, driver]
        moved._nudged_steps = {}
        for day, move in zip(days.tolist(), moves.tolist(), strict=True):
            step, unfixed = self._step(day), forwards > dynamics.maturities.first[day]
            shifts = (move * math.sqrt(DAYS_PER_YEAR) * step.volatilities * loadings * unfixed)[:, None]
            moved._nudged_steps[day] = step._replace(before=step.before + shifts, after=step.after + shifts)
        return moved

    def _step(self, day: int) -> TimeStep:
        if self._nudged_steps:
            return self._nudged_steps[day]
        return next(step for step in self._steps if day - self._start <= step.end)

    def _ratio(self, step: TimeStep) -> Floats:
        """M(t, T_(q+1)) / M(t, T_q)."""
        forwards, q = self._dynamics.forwards, step.fixed
        return np.asarray(forwards.growths[q] / (forwards.floors[q] + forwards.accruals[q] * np.exp(step.after[q])))


@kernel
def _accumulate(shocks: Singles, carry: float, row: int, motion: Singles) -> None:
    """motion[row] = carry x motion[row - 1] + sqrt(1 - carry^2) x the running sum of the shocks."""
    own = math.sqrt(1 - carry * carry)
    total = scratch(shocks.shape[1], np.float64)
    for day in range(BLOCK_DAYS):
        previous, out = motion[row - 1, day + 1], motion[row, day + 1]
        for path in range(len(total)):
            total[path] += shocks[day, path]
            out[path] = carry * previous[path] + own * total[path]


@helper
def _drift(forwards: Forwards, step: TimeStep, k: int, logs: Floats, sums: Floats, work: Floats, out: Floats) -> None:
    """Add forward k, at `logs`, to the running sums (factors, paths), and half of its drift over the step to out."""
    volatility, accrual, floor, carry = (
        step.volatilities[k],
        forwards.accruals[k],
        forwards.floors[k],
        forwards.carries[k],
    )
    for path in range(len(out)):
        interest = accrual * exp(logs[path])
        work[path] = volatility * interest / (floor + interest)
    for factor in range(len(sums)):
        loading = forwards.loadings[k, factor]
        weight = volatility * loading * (step.end - step.begin) / 2
        for path in range(len(out)):
            sums[factor, path] = carry * sums[factor, path] + loading * work[path]
            out[path] += weight * sums[factor, path]


@kernel
def _evolve(forwards: Forwards, step: TimeStep, motion: Singles) -> None:
    """Fill step.after, with the mean of the drifts at the step's start and at the predicted end."""
    factors, paths = forwards.loadings.shape[1], motion.shape[2]
    early_sums, late_sums = scratch((factors, paths), np.float64), scratch((factors, paths), np.float64)
    half_drift, predicted, work = scratch(paths, np.float64), scratch(paths, np.float64), scratch(paths, np.float64)
    for k in range(step.fixed + 1, len(step.after)):
        after, volatility = step.after[k], step.volatilities[k]
        for factor in range(factors):
            weight, row = volatility * forwards.loadings[k, factor], forwards.rows[k] + factor
            for path in range(paths):
                after[path] += weight * (motion[row, step.end, path] - motion[row, step.begin, path])
        for path in range(paths):
            half_drift[path] = 0.0
        _drift(forwards, step, k, logs=step.before[k], sums=early_sums, work=work, out=half_drift)
        convexity = volatility * volatility * (step.end - step.begin) / 2
        for path in range(paths):
            after[path] += half_drift[path] - convexity
            predicted[path] = after[path] + half_drift[path]
        _drift(forwards, step, k, logs=predicted, sums=late_sums, work=work, out=after)


@kernel
def _bonds(forwards: Forwards, step: TimeStep, motion: Singles, offset: int, first: int, out: Reals) -> None:
    """M at the nodes from `first` on, `offset` days into the block. Inside a step, log F is a Brownian bridge."""
    paths = out.shape[1]
    share = (offset - step.begin) / (step.end - step.begin)
    bond, logs = scratch(paths, np.float64), scratch(paths, np.float64)
    for path in range(paths):
        bond[path] = out[0, path] = step.rolled[path]
    for k in range(step.fixed, first + len(out) - 1):
        for path in range(paths):
            logs[path] = (1 - share) * step.before[k, path] + share * step.after[k, path]
        for factor in range(forwards.loadings.shape[1] if k > step.fixed else 0):
            weight, row = step.volatilities[k] * forwards.loadings[k, factor], forwards.rows[k] + factor
            for path in range(paths):
                chord = (1 - share) * motion[row, step.begin, path] + share * motion[row, step.end, path]
                logs[path] += weight * (motion[row, offset, path] - chord)
        growth, floor, accrual = forwards.growths[k], forwards.floors[k], forwards.accruals[k]
        for path in range(paths):
            bond[path] *= growth / (floor + accrual * exp(logs[path]))
            out[k + 1 - first, path] = bond[path]


@kernel
def _growth(
    forwards: Forwards,
    step: TimeStep,
    motion: Singles,
    start: int,
    first: Integers,
    weights: Floats,
    periods: Integers,
    slots: Integers,
    out: Singles,
) -> None:
    """For periods in order of fixing, all within the step. Those that fix on one day share their bonds."""
    last = 0
    for period in range(len(slots)):
        last = max(last, first[periods[period, 1]], first[periods[period, 2]])
    nodes = scratch((max(last - step.fixed, 0) + 2, out.shape[1]), np.float64)
    for period, slot in enumerate(slots):
        fixing, near, far = periods[period, 0], periods[period, 1], periods[period, 2]
        if period == 0 or fixing != periods[period - 1, 0]:
            _bonds(forwards, step, motion, fixing - start, step.fixed, nodes)
        i, j, u, w = first[near] - step.fixed, first[far] - step.fixed, weights[near, 1], weights[far, 1]
        for path in range(out.shape[1]):
            ratio = ((1 - u) * nodes[i, path] + u * nodes[i + 1, path]) / (
                (1 - w) * nodes[j, path] + w * nodes[j + 1, path]
            )
            out[slot, path] = ratio - 1
