"""The terms of a margin agreement, and the rule of one margin call."""

from dataclasses import dataclass

import numpy as np

from cva_cli.base.arrays import Flags, Floats, Integers
from cva_cli.base.jit import helper

NO_CALL = -1


@dataclass(frozen=True, eq=False)
class Agreement:
    threshold: float  # infinite for a side that never posts
    own_threshold: float
    minimum_transfer: float
    rounding: float
    independent_amount: float
    haircut: float
    balance: float | None
    call_days: Integers
    last_calls: Integers  # (dates,) the call whose balance is held on default at each date, or NO_CALL
    cutoffs: Integers  # (dates,) the last day on which trade flows were paid
    returned: Flags  # (dates,) where all collateral has gone back, after the last trade

    @property
    def remembers(self) -> bool:
        """Whether a balance depends on earlier calls. If not, only the last call before each date needs simulating."""
        return self.minimum_transfer > 0 or self.rounding > 0

    @property
    def rule(self) -> tuple[float, float, float, float]:
        return self.threshold, self.own_threshold, self.minimum_transfer, self.rounding


@helper
def required(value: float, discount: float, threshold: float, own_threshold: float) -> float:
    """The balance that the agreement calls for. It is discounted, like the value, so interest leaves it as it is."""
    return max(value - threshold * discount, 0.0) - max(-value - own_threshold * discount, 0.0)


@helper
def make_call(rules: Floats, row: int, values: Floats, deflators: Floats, bond: float, balances: Floats) -> None:
    """Update the balances (paths,) under rules[row], an Agreement.rule. A discount factor is bond x deflator."""
    threshold, own_threshold, minimum, unit = rules[row, 0], rules[row, 1], rules[row, 2], rules[row, 3]
    if unit == 0:
        for path in range(len(balances)):
            discount, balance = bond * deflators[path], balances[path]
            target = required(values[path], discount, threshold, own_threshold)
            # A product, not a choice: that would compile to a masked store, which some processors are slow at.
            balances[path] = target - (target - balance) * (abs(target - balance) < minimum * discount)
        return
    for path in range(len(balances)):
        discount, balance = bond * deflators[path], balances[path]
        target = required(values[path], discount, threshold, own_threshold)
        # Deliveries round up and returns round down: both favour whoever ends up holding the collateral.
        step = unit * discount * (1.0 if target > 0 else -1.0)
        rounded = balance + step * np.ceil((target - balance) / step - 1e-9) if abs(target) > 1e-9 * unit else 0.0
        balances[path] = rounded - (rounded - balance) * (abs(target - balance) < minimum * discount)
