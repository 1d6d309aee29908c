"""What each continuation goes on to pay on the training paths, which is what least squares regresses.

A Bermudan's comes from Longstaff and Schwartz's backward induction (Review of Financial Studies, 2001).
"""

import copy
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import Integers, Singles
from cva_cli.engine.linear.slots import block_of
from cva_cli.engine.options.contracts import Option, Rights
from cva_cli.engine.options.features import Swaps
from cva_cli.engine.options.splines import evaluate_splines, fit_splines
from cva_cli.engine.options.training import TrainingPaths


class _Decided(NamedTuple):
    """A right on its own day."""

    right: int
    payoffs: Singles  # as TrainingPaths.payoffs
    features: Singles | None  # for a Bermudan, those of its next right: (1, 4, paths)
    variances: Singles


class Payoffs:
    """For the Rights of some options, by their numbers. A pass moves it forward together with its `training` paths.

    A right's payoffs are (2, paths): the discounted ones of the option from that right on, and those of its first swap.
    A strip has too many rights to keep them all. It keeps their sum, and takes each caplet out as its block comes.
    """

    def __init__(self, options: list[Option], rights: Rights, swaps: Swaps, training: TrainingPaths) -> None:
        self._options, self._rights, self._swaps, self.training = options, rights, swaps, training
        self._in_strip = np.array([option.is_strip for option in options])[rights.option]
        self._blocks = block_of(rights.day)
        self._of_swaptions: dict[int, Singles] = {}  # by right
        self._after_block: dict[int, Singles] = {}  # by strip, of its caplets in later blocks than the current one
        self._in_block: dict[int, Singles] = {}  # of the current block's caplets, by right
        self._deltas = np.zeros(len(rights.day))  # today, of each caplet
        waiting: dict[int, list[_Decided]] = defaultdict(list)  # the rights so far of each swaption
        for block in np.unique(self._blocks).tolist():
            complete = []
            for each in self._decide(block, np.flatnonzero(self._blocks == block)):
                number = int(rights.option[each.right])
                if self._in_strip[each.right]:
                    self._after_block[number] = self._after_block.get(number, 0) + each.payoffs
                    self._deltas[each.right] = _delta(each.payoffs)
                    continue
                waiting[number].append(each)
                self._of_swaptions[each.right] = each.payoffs
                complete += [waiting.pop(number)] if each.features is None else []
            training.threads.map(self._induct, complete)

    def from_today(self) -> "Payoffs":
        fresh = copy.copy(self)
        fresh.training, fresh._after_block = self.training.from_today(), dict(self._after_block)
        return fresh

    def advance_to(self, block: int) -> None:
        """Move the training paths forward, and take the caplets that fix on the way out of their strips' sums."""
        for each in range(self.training.block + 1, block + 1):
            caplets = self._decide(each, np.flatnonzero(self._in_strip & (self._blocks == each)))
            self._in_block = {caplet.right: caplet.payoffs for caplet in caplets}
            for right, payoffs in self._in_block.items():
                number = int(self._rights.option[right])
                self._after_block[number] = self._after_block[number] - payoffs  # a new array, as passes share the old
        self.training.advance_to(block)

    def of(self, right: int) -> Singles:
        """For a right that is decided in the current block or later."""
        if not self._in_strip[right]:
            return self._of_swaptions[right]
        number = int(self._rights.option[right])
        payoffs = self._after_block[number]
        while right in self._in_block and self._rights.option[right] == number:
            payoffs, right = payoffs + self._in_block[right], right + 1
        return payoffs

    def delta_today(self, right: int) -> float:
        """The derivative in its first swap's value. A strip's is the mean of its caplets', by their sizes."""
        if not self._in_strip[right]:
            return _delta(self.of(right))
        flows = self._options[self._rights.option[right]].flows
        sizes = (np.abs(flows.floating) * (flows.end - flows.start))[self._rights.right[right] :]
        return float(np.average(self._deltas[right : right + len(sizes)], weights=sizes))

    def _decide(self, block: int, rights: Integers) -> list[_Decided]:
        """Enter a block, for some of its rights. They come back in order of day."""
        training, swaps, days = self.training, self._swaps, self._rights.day[rights]

        def on(day: int) -> list[_Decided]:
            due, decided = rights[days == day], []
            entered = self._in_strip[due].astype(np.int64)  # a caplet is its strip's second swap
            state = training.on(day, swaps.stop[due, entered].max())
            for right, swap in zip(due.tolist(), entered.tolist(), strict=True):
                option = self._options[self._rights.option[right]]
                payoffs = training.payoffs(option, self._rights.right[right], state.value(swaps, right, swap), state)
                followed = swaps.counts[right] == 2 and not option.is_strip
                following = state.features(swaps, np.array([right + 1])) if followed else None
                decided.append(_Decided(right, payoffs, following, state.variances))
            return decided

        training.advance_to(block)
        return [each for own in training.threads.map(on, np.unique(days).tolist()) for each in own]

    def _induct(self, rights: list[_Decided]) -> None:
        """Turn each right's own exercise value into the payoff of the best policy from that right on."""
        held = np.empty(self.training.sampling.paths, np.float32)
        for (_, payoffs, features, variances), following in zip(rights[-2::-1], rights[:0:-1], strict=True):
            assert features is not None
            counts = self._swaps.counts[[following.right]]
            hinges = fit_splines(features, counts, variances, [following.payoffs]).hinges()
            evaluate_splines(hinges, 0, features[0], variances, held)
            payoffs[0] = np.where(payoffs[0] > held, payoffs[0], following.payoffs[0])


def _delta(payoffs: Singles) -> float:
    """The slope of an option's payoffs on its swap's, (2, paths): its delta by Stein's lemma, if those are normal."""
    own, swap = payoffs - payoffs.mean(axis=1, keepdims=True)
    varies = payoffs[1].min() < payoffs[1].max()
    return float(np.clip(own @ swap / (swap @ swap), 0, 1)) if varies else float(payoffs[0].any())
