"""The options of a book, path by path: who has exercised, and what each is worth on a day."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cva_cli.base.arrays import Flags, Floats, Integers
from cva_cli.base.jit import kernel
from cva_cli.engine.linear.ledger import Ledger, LinePlan
from cva_cli.engine.linear.sparse import Sparse, from_sorted
from cva_cli.engine.options.contracts import Continuation, Option, OptionPricer
from cva_cli.engine.positions import Positions
from cva_cli.engine.tile import Tile

_UNUSED = -1
Rights = NDArray[np.int16]  # the right that each path has used, by option: (options, paths)


class Live(NamedTuple):
    """The options that have a value on a day. Their rights from `begin` to `stop` are decided and not yet paid."""

    number: Integers
    holds_all_rights: Flags
    begin: Integers
    stop: Integers
    first_row: Integers  # where the lines of those rights start among the day's line values


@dataclass(frozen=True, eq=False)
class OptionPlan:
    live: Live  # those with rights still to decide come first
    open: int  # how many they are
    continuation: Continuation | None
    lines: Integers
    cutoffs: Integers
    trades: Integers
    holders: Sparse  # the positions: (sets, live options)


@dataclass(frozen=True, eq=False)
class ExercisePlan:
    numbers: Integers  # of the options, those with later rights first
    rights: Integers
    open: int
    continuation: Continuation | None
    swaps: LinePlan


class Holdings:
    def __init__(self, options: list[Option], positions: Positions, pricer: OptionPricer, tiles: list[Tile]) -> None:
        self._pricer = pricer
        self._trades = np.array([option.trade for option in options])
        self._sets = positions.netting_set[self._trades]
        self._positions = np.array([option.position for option in options])
        self._holds_all = np.array([option.holds_all_rights for option in options])
        self._first_lines = np.array([option.first_line for option in options])
        # One entry for each right. `ends` is its last payment, which is the exercise itself under cash settlement.
        self._starts = np.cumsum([0, *(len(option.days) for option in options)])
        self._days = np.concatenate([option.days for option in options])
        self._ends = np.concatenate([_last_payments(option) for option in options])
        self._owners = np.repeat(np.arange(len(options)), np.diff(self._starts))
        self._exercisable = ~self._holds_all[self._owners]
        self._used = [np.full((len(options), tile.width), _UNUSED, np.int16) for tile in tiles]
        cash = np.array([option.cash_settled for option in options])
        self._cash_rows = np.where(cash, np.cumsum(cash) - 1, -1)
        self._cash = [np.zeros((cash.sum(), tile.width)) for tile in tiles]

    @property
    def exercise_days(self) -> Integers:
        return np.unique(self._days[self._exercisable])

    def plan_exercise(self, ledger: Ledger) -> ExercisePlan:
        day = ledger.day
        due = np.flatnonzero(self._exercisable & (self._days == day))
        last = due + 1 == self._starts[self._owners[due] + 1]
        due = np.concatenate([due[~last], due[last]])
        numbers, later = self._owners[due], int((~last).sum())
        rights = due - self._starts[numbers]
        continuation = self._pricer.continuation(day, numbers[:later]) if later else None
        swaps = ledger.plan(self._first_lines[numbers] + rights, np.full(len(due), day))
        return ExercisePlan(numbers, rights, later, continuation, swaps)

    def exercise(self, plan: ExercisePlan, tile: Tile) -> None:
        swaps, _ = tile.value(plan.swaps)
        held = np.empty((plan.open, tile.width))
        if plan.continuation:
            plan.continuation(tile.paths, held)
        _exercise(
            plan.numbers, plan.rights, swaps, held, self._used[tile.number], self._cash_rows, self._cash[tile.number]
        )

    def plan(self, day: int, sets: Integers, cutoffs: Integers) -> OptionPlan | None:
        """For the options in `sets`, which rise. Their lines follow the sets' own in the day's line values."""
        holder = np.minimum(np.searchsorted(sets, self._sets), len(sets) - 1)
        stop = np.add.reduceat(self._days <= day, self._starts[:-1])
        begin = np.add.reduceat(self._ends <= cutoffs[holder][self._owners], self._starts[:-1])
        wanted, undecided = sets[holder] == self._sets, stop < np.diff(self._starts)
        open_ones = np.flatnonzero(wanted & undecided)
        numbers = np.concatenate([open_ones, np.flatnonzero(wanted & ~undecided & (begin < stop))])
        if not len(numbers):
            return None
        begin, stop, holder = begin[numbers], stop[numbers], holder[numbers]
        counts = np.where(self._cash_rows[numbers] >= 0, 0, stop - begin)
        first_rows = np.cumsum(counts) - counts
        lines = np.repeat(self._first_lines[numbers] + begin - first_rows, counts) + np.arange(counts.sum())
        order = np.argsort(numbers)
        return OptionPlan(
            Live(numbers, self._holds_all[numbers], begin, stop, len(sets) + first_rows),
            len(open_ones),
            self._pricer.continuation(day, open_ones) if len(open_ones) else None,
            lines,
            np.repeat(cutoffs[holder], counts),
            self._trades[numbers],
            from_sorted(holder[order], order, self._positions[numbers[order]], len(sets)),
        )

    def value(self, plan: OptionPlan, tile: Tile, lines: Floats) -> Floats:
        """The discounted values to the holder: (live options, paths)."""
        values = np.empty((len(plan.trades), tile.width))
        values[plan.open :] = 0
        if plan.continuation:
            plan.continuation(tile.paths, values[: plan.open])
        _apply_decisions(plan.live, lines, self._used[tile.number], self._cash_rows, self._cash[tile.number], values)
        return values


def _last_payments(option: Option) -> Integers:
    if not option.holds_all_rights and not option.cash_settled:
        return np.full(len(option.days), option.flows.payment.max())
    return option.flows.payment if option.holds_all_rights else option.days


@kernel
def _exercise(
    numbers: Integers, rights: Integers, swaps: Floats, held: Floats, used: Rights, cash_rows: Integers, cash: Floats
) -> None:
    for row, number in enumerate(numbers):
        for path in range(swaps.shape[1]):
            if used[number, path] == _UNUSED and swaps[row, path] > (held[row, path] if row < len(held) else 0.0):
                used[number, path] = rights[row]
                if cash_rows[number] >= 0:
                    cash[cash_rows[number], path] = swaps[row, path]


@kernel
def _apply_decisions(live: Live, lines: Floats, used: Rights, cash_rows: Integers, cash: Floats, out: Floats) -> None:
    for row, number in enumerate(live.number):
        values, rights = out[row], used[number]
        if not live.holds_all_rights[row] and live.stop[row]:
            for path in range(len(values)):
                values[path] *= rights[path] == _UNUSED
        for right in range(live.begin[row], live.stop[row]):
            in_cash = cash_rows[number] >= 0
            given = cash[cash_rows[number]] if in_cash else lines[live.first_row[row] + right - live.begin[row]]
            if live.holds_all_rights[row]:
                for path in range(len(values)):
                    values[path] += given[path] if given[path] > 0 else 0.0
            else:
                for path in range(len(values)):
                    values[path] += given[path] * (rights[path] == right)
