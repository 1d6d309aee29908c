"""What a wrong-way model must say."""

from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import Floats, Integers


class Weighing(NamedTuple):
    """How a default is spread over the paths."""

    likelihoods: Floats  # how much likelier than average a default is on each path, with a mean of one: (days, paths)
    # Likelihoods are fitted across all the paths, which takes noise out of their sum that a batch alone still shows.
    # This is each path's effect on the others (its influence function), with a mean of zero: (days, sets, paths).
    influence: Floats | float


class WrongWayModel:
    """As it stands, a default is as likely on every path. It serves a devaluation, which moves the exposure instead."""

    def advance(self, dates: Integers, values: Floats) -> None:
        """Move through the next dates, given the counterparty's undiscounted value before collateral: (days, paths)."""

    def weigh(self, exposures: Floats, ranked: Floats) -> Weighing:
        """For those dates. exposures: what counts in CVA, (days, sets, paths). ranked: their undiscounted sum."""
        return Weighing(np.ones(ranked.shape), 0.0)


def scaled_to_one(likelihoods: Floats, centres: Floats) -> Weighing:
    """For likelihoods that are divided by their own mean: the delta method for a ratio. centres: (days, sets)."""
    return Weighing(likelihoods, centres[:, :, None] * (1 - likelihoods[:, None]))
