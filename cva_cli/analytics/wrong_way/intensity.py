"""A CIR++ default intensity, y(t) + shift(t), whose driver is correlated with that of the rates."""

import math
from collections.abc import Iterable, Mapping
from functools import partial

import numpy as np

from cva_cli.base.arrays import DAYS_PER_YEAR, Floats, Integers, Singles
from cva_cli.base.errors import Findings
from cva_cli.base.threads import Threads
from cva_cli.inputs.schemas.run_file import CirIntensitySpec, WrongWaySpec
from cva_cli.market.credit.survival import CreditCurve
from cva_cli.market.market import Market
from cva_cli.models.random.brownian import BLOCK_DAYS, RATES, Brownian, Sampling
from cva_cli.models.random.square_root import STEP_DAYS, SquareRootPaths


def market_hazards(curve: CreditCurve, grid: Integers) -> Floats:
    """The hazard rate on the day that ends on each date."""
    days = np.maximum(grid, 1)
    survivals = np.maximum([curve.survival(days - 1), curve.survival(days)], 1e-300)
    return np.asarray(np.log(survivals[0] / survivals[1]) * DAYS_PER_YEAR)


def forward_intensities(spec: CirIntensitySpec, times: Floats) -> Floats:
    """The hazard rate that y alone would give: the CIR model's instantaneous forward rate."""
    speed = math.sqrt(spec.reversion**2 + 2 * spec.volatility**2)
    decay = np.exp(-speed * times)
    scale = 2 * speed * decay + (spec.reversion + speed) * (1 - decay)
    return np.asarray(
        2 * spec.reversion * spec.long_run * (1 - decay) / scale + spec.initial * decay * (2 * speed / scale) ** 2
    )


def warn_of_negative_intensity(
    specs: Mapping[str, WrongWaySpec], market: Market, grid: Integers, findings: Findings
) -> None:
    for name, spec in specs.items():
        if isinstance(spec, CirIntensitySpec) and spec.volatility > 0:
            days = np.arange(grid[-1] + 1)
            shifts = market_hazards(market.credit[name], days) - forward_intensities(spec, days / DAYS_PER_YEAR)
            if shifts.min() < -1e-9:
                findings.warn(
                    f"{name}: the shift that fits cir_intensity to the credit curve is negative from "
                    f"{market.dates(days[shifts < -1e-9])[0]}, down to {shifts.min():.2%}, so the intensity can turn "
                    "negative, and then counts as zero. Lower initial and long_run."
                )


class _Process:
    def __init__(self, spec: CirIntensitySpec, paths: int) -> None:
        self._correlation = spec.correlation
        self.paths = SquareRootPaths(spec.initial, spec.long_run, spec.reversion, spec.volatility, paths)
        self._before, self._integral = np.zeros(paths), np.zeros(paths)  # of y, to the block's start and end

    def next_block(self, shocks: Singles) -> None:
        self.paths.next_block(self._correlation * shocks[0] + math.sqrt(1 - self._correlation**2) * shocks[1])
        self._before = self._integral
        self._integral = self._before + self.paths.averages().sum(axis=0) * STEP_DAYS / DAYS_PER_YEAR

    def survivals(self, offset: int) -> Floats:
        """exp(-integral of y), `offset` days into the block."""
        return np.asarray(np.exp(-self._before - (self._integral - self._before) * offset / BLOCK_DAYS))

    def likelihoods(self, offset: int, hazard: float) -> Floats:
        """Proportional to max(y + shift, 0) x survival, with the shift fitted on the paths and a mean of one."""
        weights, levels = self.survivals(offset), self.paths.at(offset)
        weights *= np.maximum(levels - np.average(levels, weights=weights) + hazard, 1e-300)
        return np.asarray(weights / weights.mean())


class IntensityPaths:
    """The paths of y for all counterparties."""

    def __init__(self, specs: Iterable[CirIntensitySpec], sampling: Sampling, threads: Threads) -> None:
        own = Sampling(sampling.paths, sampling.seed, False, "default")
        self._drivers = [Brownian(source, range(sampling.paths), RATES) for source in (sampling, own)]
        self._shocks = np.empty((2, BLOCK_DAYS, sampling.paths), np.float32)
        self.processes = {spec: _Process(spec, sampling.paths) for spec in set(specs)}
        self._start, self._threads = -BLOCK_DAYS, threads

    def offset(self, day: int) -> int:
        """Move on to the block of `day`, and give the day's place in it."""
        while self._start + BLOCK_DAYS < max(day, 1):
            self._start += BLOCK_DAYS
            for driver, shocks in zip(self._drivers, self._shocks, strict=True):
                driver.fill(shocks)
            self._threads.map(partial(_Process.next_block, shocks=self._shocks), list(self.processes.values()))
        return day - self._start


class Intensity:
    def __init__(self, spec: CirIntensitySpec, paths: IntensityPaths, curve: CreditCurve, grid: Integers) -> None:
        self._spec, self._paths, self._grid, self._hazards = spec, paths, grid, market_hazards(curve, grid)
        self._likelihoods = np.empty(0)

    def advance(self, date: int, values: Floats) -> None:
        if self._spec.correlation:  # without it, the intensity would add its noise and nothing else
            offset = self._paths.offset(int(self._grid[date]))
            self._likelihoods = self._paths.processes[self._spec].likelihoods(offset, self._hazards[date])
        else:
            self._likelihoods = np.ones(len(values))

    def likelihoods(self, exposures: Floats) -> Floats:
        return self._likelihoods
