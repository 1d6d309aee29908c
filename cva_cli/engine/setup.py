"""All that a simulation depends on apart from the book, so that any process can make its paths again."""

from dataclasses import dataclass

import numpy as np

from cva_cli.base.arrays import Integers
from cva_cli.models.random.brownian import Sampling
from cva_cli.models.registry import Model


@dataclass(frozen=True, eq=False)
class SimulationSetup:
    """The model, the random numbers and the days."""

    model: Model
    sampling: Sampling
    training: Sampling | None  # the paths for least-squares Monte Carlo; None for exact option values
    grid: Integers  # the days of the exposure tables, from 0
    horizon: int  # LOOK_AHEAD days past the last of those, of the flows' days, and of the days with an exposure
    daily: bool  # whether a default is considered on every day, or on the grid alone
    funding: bool = False  # whether snapshots hold the values that are to be funded

    @property
    def default_days(self) -> Integers:
        """The days on which a default is considered."""
        return np.arange(self.horizon + 1) if self.daily else self.grid
