"""The scenarios file."""

import math
from collections.abc import Iterator
from typing import Annotated

from cva_cli.inputs.schemas.containers import Spec, either, is_mapping, listing, mapping, nested
from cva_cli.inputs.schemas.problems import Problem
from cva_cli.inputs.schemas.value_types import NAME, PILLAR, number
from cva_cli.inputs.schemas.values import Pillar

_SHIFT = number(-10, 10, bare=1)


class ShiftSpec(Spec):
    """A move of one kind of input: an amount to add, which may be by pillar, or a factor."""

    shift: Annotated[float | dict[Pillar, float] | None, either(is_mapping, mapping(PILLAR, _SHIFT), _SHIFT)] = None
    scale: Annotated[float | None, number(0, 100, bare=math.inf)] = None

    def conflicts(self) -> Iterator[Problem]:
        return self.exactly_one("shift", "scale")


class ScenarioSpec(Spec):
    """One named set of moves."""

    name: Annotated[str, NAME]
    rates: Annotated[ShiftSpec | None, nested(ShiftSpec)] = None
    credit_spreads: Annotated[ShiftSpec | None, nested(ShiftSpec)] = None
    volatility: Annotated[ShiftSpec | None, nested(ShiftSpec)] = None

    def conflicts(self) -> Iterator[Problem]:
        if self.volatility and isinstance(self.volatility.shift, dict):
            yield Problem("volatility does not shift by pillar", "Give one number", ("volatility", "shift"))


class ScenariosSpec(Spec):
    """The whole scenarios file."""

    scenarios: Annotated[list[ScenarioSpec], listing(nested(ScenarioSpec))]

    def conflicts(self) -> Iterator[Problem]:
        seen = set()
        for position, scenario in enumerate(self.scenarios):
            if scenario.name in seen:
                yield Problem("the name is repeated", "Give each scenario its own", ("scenarios", position))
            seen.add(scenario.name)
