"""The terms of a margin agreement, and the days on which they act."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from cva_cli.base.arrays import Flags, Integers

NO_CALL = -1  # stands for the opening balance, where a day of a call is expected


@dataclass(frozen=True, eq=False)
class Timetable:
    """When margin moves, and what a default finds. Agreements with the same days share one. All arrays are by day."""

    calls: Flags
    last_calls: Integers  # the call whose balance is held on a default on that day, or NO_CALL
    cutoffs: Integers  # the last day on which trade flows were paid before that default
    latest_calls: Integers  # the last call up to that day; under daily calls, every day has one

    @property
    def longest_wait(self) -> int:
        """The most days from a call to a default that it covers."""
        return int((np.arange(len(self.calls)) - np.maximum(self.last_calls, 0)).max())


@dataclass(frozen=True)
class InitialMargin:
    """Segregated margin: max(multiple x a measure of the set - threshold, 0), set afresh at each call.

    The measure is the value's standard deviation over a year, what the regulatory schedule asks for, or one.
    """

    method: Literal["model", "schedule", "amount"]
    multiple: float
    threshold: float
    they_post: bool
    we_post: bool
    last_payment: int = 0  # of the set: a call from then on asks for no fixed amount


@dataclass(frozen=True, eq=False)
class Agreement:
    """A CSA. Amounts are in its `currency`, and a side that never posts has an infinite threshold."""

    currency: str
    timetable: Timetable
    returned_from: int  # the first day on which a default finds that all collateral has gone back
    closed_from: int  # the day of the call that returns it
    last_day: int  # on which a default is considered
    threshold: float = 0.0
    own_threshold: float = 0.0
    minimum_transfer: float = 0.0
    own_minimum_transfer: float = 0.0
    rounding: float = 0.0
    independent_amount: float = 0.0
    haircut: float = 0.0
    valuation_percentage: float = 1.0
    balance: float | None = None
    initial_margin: InitialMargin | None = None

    @property
    def remembers(self) -> bool:
        """Whether a balance depends on earlier calls. If not, only the last call before a default needs simulating."""
        return self.minimum_transfer > 0 or self.own_minimum_transfer > 0 or self.rounding > 0

    @property
    def netted_amount(self) -> float:
        """The independent amount as it enters each call. That of a side that posts nothing else stands apart."""
        poster_threshold = self.threshold if self.independent_amount > 0 else self.own_threshold
        return 0.0 if np.isinf(poster_threshold) else self.independent_amount
