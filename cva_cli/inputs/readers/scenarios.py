"""Reading the scenarios file."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from cva_cli.base.errors import Findings, Place
from cva_cli.inputs.plausibility import HIGH_RATE, warn_of_size
from cva_cli.inputs.readers.files import InputFile, Reading, gathering_faults
from cva_cli.inputs.readers.yaml_documents import Document
from cva_cli.inputs.readers.yaml_parsing import read_document
from cva_cli.inputs.schemas.containers import read_spec
from cva_cli.inputs.schemas.limits import MAXIMUM_YAML_BYTES
from cva_cli.inputs.schemas.problems import InvalidError
from cva_cli.inputs.schemas.scenarios_file import ScenarioSpec, ScenariosSpec


@dataclass(frozen=True, eq=False)
class ScenariosFile:
    """The scenarios, with the file that they came from."""

    scenarios: list[ScenarioSpec]
    file: InputFile
    document: Document

    def place(self, position: int, *keys: object) -> Place:
        """Where keys of the scenario at `position` stand."""
        return self.document.place("scenarios", position, *keys)


def load_scenarios(path: Path | None, findings: Findings) -> ScenariosFile:
    """Read the file, or standard input for None. A faulty scenario goes into `findings`, and then none is returned."""
    reading = Reading(findings)
    with gathering_faults(findings):
        source = reading.open("scenarios", path, MAXIMUM_YAML_BYTES)
        document = read_document(source, reading)
    try:
        scenarios = read_spec(ScenariosSpec, document.root).scenarios
    except InvalidError as error:
        document.report(error.problems, findings)
        scenarios = []
    warn_of_size("a shift", _shifts(scenarios), HIGH_RATE, findings)
    _warn_of_large_fx_moves(scenarios, findings)
    return ScenariosFile(scenarios, source.record, document)


def _warn_of_large_fx_moves(scenarios: list[ScenarioSpec], findings: Findings) -> None:
    """A scale of 10% is a fall of 90%, where a rise of 10% is likelier to be meant."""
    for scenario in scenarios:
        for name, move in scenario.fx.items():
            if not 1 / 3 <= move.scale <= 3:
                findings.warn(f"Scenario {scenario.name} multiplies {name} by {move.scale:g}. A rise of 10% is 1.1.")


def _shifts(scenarios: list[ScenarioSpec]) -> Iterator[tuple[str, float]]:
    """Every amount that a scenario adds, with where it stands."""
    for scenario in scenarios:
        for path, move in scenario.moves():
            if move.shift and path[0] != "fx_volatility":  # which may well move by 15 points
                sizes = move.shift.values() if isinstance(move.shift, dict) else [move.shift]
                yield from ((f"scenario {scenario.name}", size) for size in sizes)
