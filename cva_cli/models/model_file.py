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
        if isinstance(value, Spec | dict | list):
            if lines := list(_nested_lines(spec, name)):
                yield f"{name}:"
                yield from (f"  {line}" for line in lines)
        elif isinstance(value, float):
            yield f"{name}: {_writer(spec, name)(value)}"
        elif value is not None:
            yield yaml.safe_dump({name: value}, allow_unicode=True, width=10_000).strip()


def _nested_lines(spec: Spec, name: str) -> Iterator[str]:
    """What stands under a key: a spec, rows of correlations, specs by name, or numbers by pillar."""
    value = getattr(spec, name)
    if isinstance(value, Spec):
        yield from _lines(value)
    elif isinstance(value, list):
        yield from (f"- [{first}, {second}, {_decimal(number)}]" for first, second, number in value)
    elif all(isinstance(entry, Spec) for entry in value.values()):
        for key, entry in value.items():
            yield f"{key}:"
            yield from (f"  {line}" for line in _lines(entry) if not line.startswith("type:"))
    else:
        write = _writer(spec, name)
        yield from (f"{pillar}: {write(number)}" for pillar, number in value.items())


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
