"""Hull and White's two-stage trinomial tree: a pricer that shares no option formula with Jamshidian's.

Stage one lays out a tree for dx = -a x dt + sigma(t) dW, whose branches match each step's mean and variance. Stage two
walks forward with Arrow-Debreu prices and shifts each level's rates so that the tree reprices the discount curve.
Every exercise and every flow falls on a level, and flows are valued by rolling them back through the tree.

Source: Hull and White, Numerical Procedures for Implementing Term Structure Models I (1994).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Protocol

import numpy as np

from cva_cli.base.arrays import DAYS_PER_YEAR, Floats, Integers
from cva_cli.models.hull_white.parameters import HullWhite, decay_integral
from cva_cli.models.known_prices import Exercise

_REACH = 12.0  # standard deviations of x that a level covers at most
_BRANCHES = np.array([[-1], [0], [1]])


class Discounting(Protocol):
    """Anything that gives today's discount factors for some days."""

    def discount(self, days: Integers) -> Floats: ...


@dataclass(frozen=True, eq=False)
class _Step:
    """The branches from one level of the tree to the next."""

    children: Integers  # (3, nodes) positions in the next level
    weights: Floats  # (3, nodes) probability x discount factor
    width: int  # nodes in the next level

    def roll_back(self, values: Floats) -> Floats:
        """(next level's nodes, columns) to (nodes, columns)."""
        return np.asarray(np.einsum("bn,bnc->nc", self.weights, values[self.children]))


def tree_option(model: HullWhite, discount: Discounting, exercises: Sequence[Exercise], steps: int) -> float:
    """Today's price of a European or Bermudan option, on a tree with at least `steps` steps to the last exercise."""
    return float(tree_options(model, discount, [exercises], steps)[0])


def tree_options(model: HullWhite, discount: Discounting, options: Sequence[Sequence[Exercise]], steps: int) -> Floats:
    """The prices (options,) of several options on one tree."""
    rights = [(option, *exercise) for option, exercises in enumerate(options) for exercise in exercises]
    exercise_days = np.array([day for _, day, _, _ in rights])
    events = np.unique(np.concatenate([[0], exercise_days, *(days for _, _, days, _ in rights)])).astype(np.int64)
    levels = _level_days(events, int(exercise_days.max()), steps)
    whole_days = np.arange(events[-1] + 1)
    factors = np.exp(np.interp(levels, whole_days, np.log(discount.discount(whole_days))))
    tree = _grow(model, levels / DAYS_PER_YEAR, factors)

    # The columns rolled back are the flows behind each exercise, then the options.
    amounts = np.zeros((len(levels), len(rights) + len(options)))
    decisions: dict[int, list[tuple[int, int]]] = {}
    for column, (option, day, days, values) in enumerate(rights):
        paid = np.searchsorted(levels, days)
        np.add.at(amounts[:, column], paid, values / factors[paid])
        decisions.setdefault(int(np.searchsorted(levels, day)), []).append((column, len(rights) + option))
    worth = np.zeros((tree[-1].width if tree else 1, amounts.shape[1]))
    for level in reversed(range(len(levels))):
        worth += amounts[level]
        for flows, option in decisions.get(level, ()):
            worth[:, option] += _positive_part(worth[:, flows] - worth[:, option])
        if level:
            worth = tree[level - 1].roll_back(worth)
    return np.maximum(worth[0, len(rights) :], 0.0)


def _level_days(events: Integers, last_exercise: int, steps: int) -> Floats:
    """The events, with even steps between them. Past the last exercise there is no kink, so steps may be longer."""
    pieces = [np.zeros(1)]
    for begin, end in pairwise(events):
        span = last_exercise if end <= last_exercise else events[-1]
        pieces.append(np.linspace(begin, end, 1 + int(np.ceil(steps * (end - begin) / span)))[1:])
    return np.concatenate(pieces)


def _grow(model: HullWhite, times: Floats, factors: Floats) -> list[_Step]:
    """The steps between `times` (levels,), fitted to the discount `factors` (levels,)."""
    decays = np.exp(-model.mean_reversion * np.diff(times))
    durations = decay_integral(model.mean_reversion, np.diff(times))
    totals = model.state_variance(times)
    variances = np.maximum(totals[1:] - decays**2 * totals[:-1], 0.0)
    tree = []
    states, prices, spacing = np.zeros(1), np.ones(1), 0.0
    for decay, duration, variance, total, factor in zip(
        decays, durations, variances, totals[1:], factors[1:], strict=True
    ):
        # A step with next to no variance would multiply the nodes. They follow the drift instead, and the
        # probabilities stay positive because each mean then falls on a node.
        usual, carried = np.sqrt(3 * variance), max(decay * spacing, 1e-100)
        spacing = usual if usual > max(carried / 2, np.sqrt(total) / 100) else max(usual, carried)
        means = states * decay / spacing
        middle = np.rint(means)
        offset = means - middle
        spread = variance / spacing**2 + offset**2
        edge = int(min(middle[-1] + 1, np.ceil(_REACH * np.sqrt(total) / spacing)))
        children = np.clip(middle.astype(np.int64) + _BRANCHES, -edge, edge) + edge
        discounts = np.exp(-states * duration)
        discounts *= factor / (prices @ discounts)
        weights = np.array([(spread - offset) / 2, 1 - spread, (spread + offset) / 2]) * discounts
        tree.append(_Step(children, weights, 2 * edge + 1))
        prices = np.bincount(children.ravel(), (weights * prices).ravel(), 2 * edge + 1).astype(np.float64)
        states = np.arange(-edge, edge + 1) * spacing
    return tree


def _positive_part(gains: Floats) -> Floats:
    """max(gains, 0) on a level's nodes, with the Euler-Maclaurin term for a kink that falls between two of them.

    Without that term the price swings by about 1 / steps as the kink moves across the nodes.
    """
    result = np.maximum(gains, 0.0)
    for node in np.flatnonzero((gains[1:] > 0) != (gains[:-1] > 0)):
        rise = abs(gains[node + 1] - gains[node])
        share = abs(gains[node]) / rise
        result[node : node + 2] += rise * (share**2 - share + 1 / 6) / 2 * np.array([1 - share, share])
    return result
