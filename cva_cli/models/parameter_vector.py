"""Any model's parameters as one vector of numbers, so that two models can be subtracted."""

from collections.abc import Callable
from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np

from cva_cli.base.arrays import Floats
from cva_cli.models.registry import Model


def parameter_vector(model: Model) -> Floats:
    """Every real number that the model holds, in an order that depends only on its form."""
    parts: list[Floats] = []

    def collect(numbers: Floats) -> Floats:
        parts.append(numbers.ravel())
        return numbers

    _mapped(model, collect)
    return np.concatenate(parts)


def with_parameters(model: Model, vector: Floats) -> Model:
    """The model of the same form whose `parameter_vector` this is."""
    numbers = iter(vector.tolist())
    moved: Model = _mapped(model, lambda old: np.fromiter(numbers, np.float64, old.size).reshape(old.shape))
    return moved


def _mapped(value: Any, change: Callable[[Floats], Floats]) -> Any:
    """A copy, with the change made to each real number and each array of them."""
    if isinstance(value, float):
        return float(change(np.array(value)))
    if isinstance(value, np.ndarray) and value.dtype.kind == "f":
        return change(value)
    if isinstance(value, dict):
        return {key: _mapped(item, change) for key, item in value.items()}
    if is_dataclass(value) and not isinstance(value, type):
        return replace(value, **{field.name: _mapped(getattr(value, field.name), change) for field in fields(value)})
    return value
