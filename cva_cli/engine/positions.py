"""The engine's input: netting sets of flows that are already priced on today's curves."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cva_cli.base.arrays import Flags, Floats, Integers, Names
from cva_cli.engine.margin.agreement import Agreement
from cva_cli.products.flows import Flows


@dataclass(frozen=True, eq=False)
class Positions:
    flows: Flows
    # (trades,)
    netting_set: Integers
    exercises: Names
    cash_settled: Flags
    # (sets,)
    agreements: list[Agreement | None]
    curve: Integers  # the row of `discounts`
    base: Integers  # an earlier set without an agreement, whose value this one's flows add to; or -1
    discounts: Floats  # P(0, day): (curves, days)

    @property
    def sets(self) -> int:
        return len(self.agreements)

    @property
    def trades(self) -> int:
        return len(self.netting_set)

    @staticmethod
    def side_by_side(parts: Sequence["Positions"]) -> "Positions":
        """Several books as one, to be valued on the same paths. `base` already counts sets across all of them."""
        if len(parts) == 1:
            return parts[0]
        trades, sets, curves = np.cumsum([(0, 0, 0), *((p.trades, p.sets, len(p.discounts)) for p in parts)], 0).T
        return Positions(
            flows=Flows.joined(
                [replace(part.flows, trade=part.flows.trade + trades[k]) for k, part in enumerate(parts)]
            ),
            netting_set=np.concatenate([part.netting_set + sets[k] for k, part in enumerate(parts)]),
            exercises=np.concatenate([part.exercises for part in parts]),
            cash_settled=np.concatenate([part.cash_settled for part in parts]),
            agreements=[agreement for part in parts for agreement in part.agreements],
            curve=np.concatenate([part.curve + curves[k] for k, part in enumerate(parts)]),
            base=np.concatenate([part.base for part in parts]),
            discounts=np.concatenate([part.discounts for part in parts]),
        )
