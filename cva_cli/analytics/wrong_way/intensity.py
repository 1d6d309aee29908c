"""A CIR++ default intensity, y(t) + shift(t), whose driver is correlated with that of the rates.

Brigo and Pallavicini, "Counterparty risk under correlation between default and interest rates" (2007).
"""

import math
from collections.abc import Iterable, Mapping
from functools import partial

import numpy as np

from cva_cli.analytics.wrong_way.dependence import Weighing, WrongWayModel, scaled_to_one
from cva_cli.analytics.xva.subsample import Subset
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
    specs: Mapping[str, WrongWaySpec], market: Market, last_day: int, findings: Findings
) -> None:
    for name, spec in specs.items():
        if isinstance(spec, CirIntensitySpec) and spec.volatility > 0:
            days = np.arange(last_day + 1)
            shifts = market_hazards(market.credit[name], days) - forward_intensities(spec, days / DAYS_PER_YEAR)
            if shifts.min() < -1e-9:
                findings.warn(
                    f"{name}: the shift that fits cir_intensity to the credit curve is negative from "
                    f"{market.dates(days[shifts < -1e-9])[0]}, down to {shifts.min():.2%}, so the intensity can turn "
                    "negative, and then counts as zero. Lower initial and long_run."
                )


class _Process:
    """The paths of one y, and of its integral, through the current block."""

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

    def __init__(self, specs: Iterable[CirIntensitySpec], subset: Subset, threads: Threads) -> None:
        sampling, numbers = subset.sampling, subset.numbers
        self.processes = {spec: _Process(spec, len(numbers)) for spec in set(specs)}
        own = Sampling(sampling.paths, sampling.seed, False, "default")
        self._drivers = [Brownian(source, numbers, RATES) for source in (sampling, own) if self.processes]
        self._shocks = np.empty((len(self._drivers), BLOCK_DAYS, len(numbers)), np.float32)
        self.start, self._threads = -BLOCK_DAYS, threads  # the day before the current block

    def advance_to(self, day: int) -> None:
        """Move forward to the block of `day`."""
        while self.processes and self.start + BLOCK_DAYS < max(day, 1):
            self.start += BLOCK_DAYS
            for driver, shocks in zip(self._drivers, self._shocks, strict=True):
                driver.fill(shocks)
            self._threads.map(partial(_Process.next_block, shocks=self._shocks), list(self.processes.values()))


class Intensity(WrongWayModel):
    """One counterparty's default, on paths that are in the block of the dates that it is asked for."""

    def __init__(self, spec: CirIntensitySpec, paths: IntensityPaths, curve: CreditCurve, days: Integers) -> None:
        self._spec, self._paths, self._days, self._hazards = spec, paths, days, market_hazards(curve, days)
        self._likelihoods: Floats = np.empty(0)

    def advance(self, dates: Integers, values: Floats) -> None:
        self._likelihoods = np.ones(values.shape)
        process, offsets = self._paths.processes[self._spec], self._days[dates] - self._paths.start
        for row, date in enumerate(
            dates if self._spec.correlation else ()
        ):  # or it would add its noise and nothing else
            self._likelihoods[row] = process.likelihoods(int(offsets[row]), self._hazards[date])

    def weigh(self, exposures: Floats, ranked: Floats) -> Weighing:
        return scaled_to_one(self._likelihoods, exposures.mean(axis=2))
