"""The one list of models. Nothing else in the program asks which kind a model is."""

from collections.abc import Iterator
from typing import Any, TypeAlias

from cva_cli.inputs.schemas.model import ModelSpec
from cva_cli.models.cross_currency.parameters import CrossCurrency
from cva_cli.models.definition import ModelDefinition
from cva_cli.models.dynamics import Dynamics
from cva_cli.models.hull_white.definition import HullWhiteDefinition
from cva_cli.models.hull_white.parameters import HullWhite, HullWhiteCir
from cva_cli.models.lmm.parameters import MarketModel

Model: TypeAlias = HullWhite | HullWhiteCir | MarketModel | CrossCurrency
Definition: TypeAlias = ModelDefinition[ModelSpec, Model]


def definitions() -> Iterator[ModelDefinition[Any, Any]]:
    """Every model, the most used first. Each is imported when it is reached, so that a run skips the others."""
    yield HullWhiteDefinition()

    from cva_cli.models.cross_currency.definition import CrossCurrencyDefinition

    yield CrossCurrencyDefinition()

    from cva_cli.models.hull_white.cir_definition import HullWhiteCirDefinition

    yield HullWhiteCirDefinition()

    from cva_cli.models.lmm.definition import MarketModelDefinition

    yield MarketModelDefinition()


def definition_of(model: ModelSpec | Model) -> Definition:
    """The definition of a spec or of a set of parameters. An unknown kind is an error, never a default."""
    for definition in definitions():
        if type(model) in (definition.spec_type, definition.model_type):
            return definition
    raise TypeError(f"{type(model).__name__} is not a known model: add its definition to {__name__}.definitions")


def dynamics_of(model: Model, horizon: int) -> Dynamics:
    """The model, ready to value flows that fall on days up to `horizon`."""
    return definition_of(model).dynamics(model, horizon)
