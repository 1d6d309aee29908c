"""A model written back as the `model` mapping of a run file."""

from collections.abc import Callable, Iterator
from decimal import Decimal

import yaml

from cva_cli.inputs.schemas.containers import Spec
from cva_cli.inputs.schemas.model import ModelSpec
from cva_cli.inputs.schemas.notation import Notation
from cva_cli.inputs.schemas.problems import InvalidError


def model_yaml(spec: ModelSpec) -> str:
    """YAML that reads back as `spec`. Numbers have no exponent, which some YAML readers take for text."""
    return "model:\n" + "".join(f"  {line}\n" for line in _lines(spec))


def _lines(spec: Spec) -> Iterator[str]:
    """The keys that have a value, one to a line, with nested mappings indented."""
    for name, value in spec:
        if isinstance(value, Spec):
            yield f"{name}:"
            yield from (f"  {line}" for line in _lines(value))
        elif isinstance(value, dict):
            write = _writer(spec, name)
            yield f"{name}:"
            yield from (f"  {pillar}: {write(number)}" for pillar, number in value.items())
        elif isinstance(value, float):
            yield f"{name}: {_writer(spec, name)(value)}"
        elif value is not None:
            yield yaml.safe_dump({name: value}, allow_unicode=True, width=10_000).strip()


def _writer(spec: Spec, name: str) -> Callable[[float], str]:
    """Decimals, except for a value so large that the reader asks for a % to confirm it."""
    value = getattr(spec, name)
    written = {key: _decimal(number) for key, number in value.items()} if isinstance(value, dict) else _decimal(value)
    try:
        type(spec).model_fields[name].metadata[0].read(written, Notation())
    except InvalidError:
        return lambda number: f"{Decimal(repr(number)).scaleb(2):f}%"
    return _decimal


def _decimal(number: float) -> str:
    return f"{Decimal(repr(number)):f}"
