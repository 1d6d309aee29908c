"""The keys of funding and of initial margin."""

import math
from collections.abc import Iterator
from typing import Annotated, Literal, TypeAlias

from cva_cli.inputs.schemas.containers import Spec, either, is_mapping, mapping
from cva_cli.inputs.schemas.posting import POSTING, Posting
from cva_cli.inputs.schemas.problems import Problem
from cva_cli.inputs.schemas.value_types import AMOUNT, PILLAR, choice, number, tenor
from cva_cli.inputs.schemas.values import Pillar, Tenor

MarginMethod: TypeAlias = Literal["model", "schedule"]

_SPREAD = number(0, 1, bare=0.25)
_SPREADS = either(is_mapping, mapping(PILLAR, _SPREAD), _SPREAD)


class FundingSpec(Spec):
    """What we pay to borrow and earn by lending, over the discount curve."""

    borrowing_spread: Annotated[float | dict[Pillar, float] | None, _SPREADS] = None
    lending_spread: Annotated[float | dict[Pillar, float] | None, _SPREADS] = None

    def conflicts(self) -> Iterator[Problem]:
        if self.borrowing_spread is None and self.lending_spread is None:
            yield Problem("funding is empty", "Give borrowing_spread and lending_spread, such as 90bp, or remove it")


class InitialMarginSpec(Spec):
    """Segregated initial margin, under a CSA."""

    method: Annotated[MarginMethod, choice(MarginMethod)] = "model"
    level: Annotated[float, number(0.5, 1, bare=math.nextafter(1, 2), exclude=(0.5, 1))] = 0.99
    horizon: Annotated[Tenor, tenor(years=1)] = Tenor(2, "W")
    posting: Annotated[Posting, POSTING] = "two_way"
    threshold: Annotated[float, AMOUNT] = 0.0
    amount: Annotated[float | None, AMOUNT] = None
    today: Annotated[float | None, AMOUNT] = None

    def conflicts(self) -> Iterator[Problem]:
        if self.amount is not None:
            idle, reason = ["method", "level", "horizon", "threshold", "today"], "amount fixes the margin"
        else:
            idle, reason = ["level", "horizon"] * (self.method == "schedule"), "the schedule has no use for it"
        # The manifest's settings state every key, and must read back.
        for key in idle:
            if getattr(self, key) != type(self).model_fields[key].default:
                yield Problem(f"{key} is set, but {reason}", "Remove it", (key,))
