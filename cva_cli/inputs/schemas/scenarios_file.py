"""The scenarios file."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from cva_cli.base.errors import Findings, InputError, Place
from cva_cli.inputs.plausibility import HIGH_RATE, warn_of_size
from cva_cli.inputs.readers.files import InputFile, Reading
from cva_cli.inputs.readers.yaml_documents import Document, read_document
from cva_cli.inputs.schemas.containers import Spec, either, is_mapping, listing, mapping, nested, read_spec
from cva_cli.inputs.schemas.limits import MAXIMUM_YAML_BYTES
from cva_cli.inputs.schemas.problems import InvalidError, Problem
from cva_cli.inputs.schemas.value_types import NAME, PILLAR, number
from cva_cli.inputs.schemas.values import Pillar

_SHIFT = number(-10, 10, bare=1)


class ShiftSpec(Spec):
    shift: Annotated[float | dict[Pillar, float] | None, either(is_mapping, mapping(PILLAR, _SHIFT), _SHIFT)] = None
    scale: Annotated[float | None, number(0, 100, bare=math.inf)] = None

    def conflicts(self) -> Iterator[Problem]:
        return self.exactly_one("shift", "scale")


class ScenarioSpec(Spec):
    name: Annotated[str, NAME]
    rates: Annotated[ShiftSpec | None, nested(ShiftSpec)] = None
    credit_spreads: Annotated[ShiftSpec | None, nested(ShiftSpec)] = None
    volatility: Annotated[ShiftSpec | None, nested(ShiftSpec)] = None

    def conflicts(self) -> Iterator[Problem]:
        if self.volatility and isinstance(self.volatility.shift, dict):
            yield Problem("volatility does not shift by pillar", "Give one number", ("volatility", "shift"))


class ScenariosSpec(Spec):
    scenarios: Annotated[list[ScenarioSpec], listing(nested(ScenarioSpec))]

    def conflicts(self) -> Iterator[Problem]:
        seen = set()
        for position, scenario in enumerate(self.scenarios):
            if scenario.name in seen:
                yield Problem("the name is repeated", "Give each scenario its own", ("scenarios", position))
            seen.add(scenario.name)


@dataclass(frozen=True, eq=False)
class ScenariosFile:
    scenarios: list[ScenarioSpec]
    file: InputFile
    document: Document

    def place(self, position: int, *keys: object) -> Place:
        return self.document.place("scenarios", position, *keys)


def load_scenarios(path: Path | None, findings: Findings) -> ScenariosFile:
    """A faulty scenario goes into `findings`, and then none is returned."""
    reading = Reading(findings)
    try:
        source = reading.open("scenarios", path, MAXIMUM_YAML_BYTES)
        document = read_document(source, reading)
    except InputError as error:
        raise InputError([*findings.faults, *error.faults]) from None
    try:
        scenarios = read_spec(ScenariosSpec, document.root).scenarios
    except InvalidError as error:
        document.report(error.problems, findings)
        scenarios = []
    warn_of_size("a shift", _shifts(scenarios), HIGH_RATE, findings)
    return ScenariosFile(scenarios, source.record, document)


def _shifts(scenarios: list[ScenarioSpec]) -> Iterator[tuple[str, float]]:
    for scenario in scenarios:
        for move in (scenario.rates, scenario.credit_spreads, scenario.volatility):
            if move and move.shift:
                sizes = move.shift.values() if isinstance(move.shift, dict) else [move.shift]
                yield from ((f"scenario {scenario.name}", size) for size in sizes)
