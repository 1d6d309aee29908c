"""The run file, apart from the market and the portfolio that it names or holds."""

from collections.abc import Iterator
from typing import Annotated, Literal, TypeAlias, get_args

from pydantic import Field

from cva_cli.inputs.schemas.capital import CapitalSpec
from cva_cli.inputs.schemas.containers import (
    Spec,
    by_name,
    converted,
    either,
    is_list,
    is_mapping,
    listing,
    mapping,
    nested,
    one_or_list,
    tagged,
)
from cva_cli.inputs.schemas.currencies import CURRENCY_CODE
from cva_cli.inputs.schemas.limits import MAXIMUM_DATES, MAXIMUM_PATHS
from cva_cli.inputs.schemas.market_file import HAZARD_RATE
from cva_cli.inputs.schemas.model import MODEL, SPEED, ModelSpec
from cva_cli.inputs.schemas.problems import Problem
from cva_cli.inputs.schemas.table_reference import or_tables
from cva_cli.inputs.schemas.value_types import (
    AMOUNT,
    CORRELATION,
    FLAG,
    FRACTION,
    LEVEL,
    PILLAR,
    TENOR,
    choice,
    integer,
    number,
)
from cva_cli.inputs.schemas.values import Pillar, Tenor

Sampler: TypeAlias = Literal["sobol", "pseudo"]
OptionMethod: TypeAlias = Literal["exact", "least_squares"]
Formula: TypeAlias = Literal["daily", "trapezoid", "end_point", "basel3"]


class GridStep(Spec):
    """A stretch of the grid with one step."""

    step: Annotated[Tenor, TENOR]
    until: Annotated[Pillar | None, PILLAR] = None


def _has_steps(value: object) -> bool:
    return isinstance(value, list | tuple) and any(map(is_mapping, value))


_STEPS = listing(nested(GridStep), longest=MAXIMUM_DATES)
_GRID = either(is_list, either(_has_steps, _STEPS, listing(PILLAR, longest=MAXIMUM_DATES)), TENOR)


class SimulationSpec(Spec):
    """The paths and the grid."""

    paths: Annotated[int, integer(2, MAXIMUM_PATHS)] = 10_000
    seed: Annotated[int, integer(0, 2**63 - 1)] = 42
    grid: Annotated[Tenor | list[Pillar] | list[GridStep], _GRID] = Tenor(3, "M")
    sampler: Annotated[Sampler, choice(Sampler)] = "sobol"
    option_method: Annotated[OptionMethod | None, choice(OptionMethod)] = None
    training_paths: Annotated[int | None, integer(100, MAXIMUM_PATHS)] = None

    def conflicts(self) -> Iterator[Problem]:
        for position, step in enumerate(self.grid[:-1] if isinstance(self.grid, list) else ()):
            if isinstance(step, GridStep) and step.until is None:
                yield Problem("until is missing", "Add it: only the last step runs to the end", ("grid", position))


class ExposureSpec(Spec):
    """What the exposure tables show."""

    pfe_levels: Annotated[list[float], one_or_list(LEVEL, distinct=True)] = Field(default_factory=lambda: [0.95])


class CopulaSpec(Spec):
    """Wrong-way risk by a Gaussian copula."""

    type: Annotated[Literal["copula"], choice(Literal["copula"])] = "copula"
    correlation: Annotated[float, CORRELATION]


class HazardLinkSpec(Spec):
    """Wrong-way risk by a hazard rate that follows the value."""

    type: Annotated[Literal["hazard_link"], choice(Literal["hazard_link"])] = "hazard_link"
    b: Annotated[float, number(-100, 100)]  # per unit of currency


class CirIntensitySpec(Spec):
    """Wrong-way risk by a random intensity."""

    type: Annotated[Literal["cir_intensity"], choice(Literal["cir_intensity"])] = "cir_intensity"
    correlation: Annotated[float, CORRELATION]
    initial: Annotated[float, HAZARD_RATE]
    long_run: Annotated[float, HAZARD_RATE]
    reversion: Annotated[float, SPEED]
    volatility: Annotated[float, number(0, 10, bare=2)]


class DevaluationSpec(Spec):
    """A currency that loses a share of its value against all others when the counterparty defaults."""

    type: Annotated[Literal["devaluation"], choice(Literal["devaluation"])] = "devaluation"
    currency: Annotated[str, CURRENCY_CODE]
    share: Annotated[float, FRACTION]


WrongWaySpec: TypeAlias = CopulaSpec | HazardLinkSpec | CirIntensitySpec | DevaluationSpec
_WRONG_WAY = tagged(*get_args(WrongWaySpec))


class CvaSpec(Spec):
    """How CVA is worked out."""

    formula: Annotated[Formula, choice(Formula)] = "daily"
    without_netting: Annotated[bool, FLAG] = False
    wrong_way: Annotated[dict[str, WrongWaySpec], by_name(_WRONG_WAY)] = Field(default_factory=dict)


class LimitSpec(Spec):
    """A limit on a counterparty's PFE: one amount, or amounts that each hold up to a pillar."""

    pfe: Annotated[float | dict[Pillar, float], either(is_mapping, mapping(PILLAR, AMOUNT), AMOUNT)]
    level: Annotated[float, LEVEL] = 0.95


_LIMIT = either(is_mapping, nested(LimitSpec), converted(AMOUNT, lambda amount: LimitSpec(pfe=amount)))


class OutputSpec(Spec):
    """What is exported besides the usual tables."""

    paths: Annotated[int, integer(0, MAXIMUM_PATHS)] = 0


class RunSpec(Spec):
    """The run file."""

    model: Annotated[ModelSpec, MODEL]
    currency: Annotated[str | None, CURRENCY_CODE] = None  # of every result
    simulation: Annotated[SimulationSpec, nested(SimulationSpec)] = Field(default_factory=SimulationSpec)
    exposure: Annotated[ExposureSpec, nested(ExposureSpec)] = Field(default_factory=ExposureSpec)
    cva: Annotated[CvaSpec, nested(CvaSpec)] = Field(default_factory=CvaSpec)
    limits: Annotated[dict[str, LimitSpec], or_tables(by_name(_LIMIT))] = Field(default_factory=dict)
    default_limit: Annotated[LimitSpec | None, _LIMIT] = None  # of each counterparty that has none under `limits`
    output: Annotated[OutputSpec, nested(OutputSpec)] = Field(default_factory=OutputSpec)
    capital: Annotated[CapitalSpec | None, nested(CapitalSpec)] = None

    @property
    def every_limit(self) -> list[LimitSpec]:
        return [*self.limits.values(), *filter(None, [self.default_limit])]

    def limit_of(self, counterparty: str) -> LimitSpec | None:
        return self.limits.get(counterparty, self.default_limit)

    def conflicts(self) -> Iterator[Problem]:
        if self.output.paths > self.simulation.paths:
            cause = f"{self.output.paths:,} paths are to be exported, but {self.simulation.paths:,} are simulated"
            yield Problem(cause, "Export fewer", ("output", "paths"))
