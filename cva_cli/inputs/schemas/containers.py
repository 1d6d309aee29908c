"""Value types that hold other values, and the base of the pydantic models. Each reports every problem that it holds."""

from collections.abc import Callable, Iterator
from typing import Any, Self, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from cva_cli.inputs.schemas.notation import Notation
from cva_cli.inputs.schemas.problems import (
    COMMA_CURE,
    InvalidError,
    Problem,
    fold,
    invalid,
    is_number_tail,
    quote,
    suggestion,
)
from cva_cli.inputs.schemas.value_types import NAME, Schema, ValueType


class Spec(BaseModel):
    """A mapping with known keys. An optional key whose value is null counts as absent."""

    # Deferred, so that a run pays only for the models that its files use.
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)

    def conflicts(self) -> Iterator[Problem]:
        """What is wrong between keys that are each sound."""
        return iter(())

    @model_validator(mode="after")
    def _refuse_conflicts(self) -> Self:
        if problems := list(self.conflicts()):
            raise InvalidError(problems)
        return self

    def exactly_one(self, *keys: str) -> Iterator[Problem]:
        """A problem unless just one of the keys is given."""
        given = [key for key in keys if getattr(self, key) is not None]
        if len(given) != 1:
            cause = f"{' and '.join(given)} are given together" if given else f"none of {', '.join(keys)} is given"
            yield Problem(cause, "Give exactly one")


AnySpec = TypeVar("AnySpec", bound=Spec)


def read_spec(spec: type[AnySpec], value: object) -> AnySpec:
    """Validate with pydantic, and put its errors into our words."""
    if isinstance(value, spec):
        return value
    fields = spec.model_fields
    if not isinstance(value, dict):
        cure = f"Write key: value pairs, with keys among {', '.join(fields)}"
        raise invalid(f"{quote(value)} stands where a mapping is needed", cure)
    absent = {key for key, item in value.items() if item is None and key in fields and not fields[key].is_required()}
    try:
        return spec.model_validate({key: item for key, item in value.items() if key not in absent})
    except ValidationError as error:
        problems = []
        for each in error.errors():
            path = each["loc"]
            if each["type"] == "value_error":
                problems += each["ctx"]["error"].under(*path)
            elif each["type"] == "missing":
                problems.append(Problem(f"{path[0]} is missing", "Add it"))
            else:
                problems.append(unknown_key(path[0], list(fields)))
        raise InvalidError(problems) from None


def unknown_key(key: object, known: list[str]) -> Problem:
    """The problem of a key that is not `known`, with the likeliest cure."""
    cure = COMMA_CURE if is_number_tail(key) else suggestion(key, known)
    return Problem(f"unknown key {quote(key)}", cure, (key,))


def object_schema(properties: dict[str, Schema], required: list[str]) -> Schema:
    """The JSON Schema of a mapping with these keys and no others. An optional one may be null."""
    nullable = {
        key: each if key in required else {"anyOf": [each, {"type": "null"}]} for key, each in properties.items()
    }
    return {"type": "object", "properties": nullable, "required": required, "additionalProperties": False}


def nested(spec: type[Spec]) -> ValueType:
    """The type of a mapping with the keys of `spec`."""

    def schema() -> Schema:
        found = spec.model_json_schema()
        return object_schema(found["properties"], found.get("required", []))

    return ValueType(lambda value, _: read_spec(spec, value), schema)


def tagged(*specs: type[Spec]) -> ValueType:
    """One of several mappings, told apart by their key `type`."""
    by_type = {get_args(spec.model_fields["type"].annotation)[0]: spec for spec in specs}
    folded = {fold(name): spec for name, spec in by_type.items()}

    def read(value: object, _: Notation) -> Spec:
        if isinstance(value, specs):
            return value
        given = value.get("type") if isinstance(value, dict) else None
        if given is None:
            raise invalid("type is missing", f"Write a mapping whose type is one of {', '.join(by_type)}")
        if not isinstance(given, str) or fold(given) not in folded:
            raise InvalidError([Problem(f"unknown type {quote(given)}", suggestion(quote(given), by_type), ("type",))])
        return read_spec(folded[fold(given)], value)

    return ValueType(read, lambda: {"required": ["type"], "anyOf": [nested(spec).schema() for spec in specs]})


def mapping(keys: ValueType, values: ValueType, *, empty: bool = False) -> ValueType:
    """The type of a mapping whose keys the user chooses, such as pillars. With `empty` it may have none."""

    def read(value: object, notation: Notation) -> dict[Any, Any]:
        if not isinstance(value, dict):
            raise invalid(f"{quote(value)} stands where a mapping is needed", "Write key: value pairs")
        if not value and not empty:
            raise invalid("the mapping is empty", "Give at least one entry")
        result: dict[Any, Any] = {}
        problems: list[Problem] = []

        def attempt(kind: ValueType, part: object, written: object) -> Any:
            try:
                return kind.read(part, notation)
            except InvalidError as error:
                problems.extend(error.under(written))
                return None

        previous = None
        for written, item in value.items():
            if item == "" and previous is not None and is_number_tail(written):
                problems[:] = [problem for problem in problems if problem.path != (previous,)]
                cause = f"{quote(f'{value[previous]},{written}')} is split at its comma"
                problems.append(Problem(cause, COMMA_CURE, (previous,)))
                continue
            key, previous = attempt(keys, written, written), written
            if key is not None and key in result:
                problems.append(Problem(f"{key} is given twice", "Keep one of them", (written,)))
            result[key] = attempt(values, item, written)
        if problems:
            raise InvalidError(problems)
        return result

    return ValueType(read, lambda: {"type": "object", "additionalProperties": values.schema()})


def by_name(values: ValueType) -> ValueType:
    """The type of a mapping from names to `values`, which may be empty."""
    return mapping(NAME, values, empty=True)


def listing(items: ValueType, *, empty: bool = False, distinct: bool = False, longest: int | None = None) -> ValueType:
    """The type of a list. With `empty` it may have no items, and with `distinct` none may repeat."""

    def read(value: object, notation: Notation) -> list[Any]:
        if not isinstance(value, list | tuple):
            raise invalid(f"{quote(value)} stands where a list is needed", "Write the items in [ ], with commas")
        if not value and not empty:
            raise invalid("the list is empty", "Give at least one item")
        if longest is not None and len(value) > longest:
            raise invalid(f"the list has {len(value):,} items, above the limit of {longest:,}", "Shorten it")
        result, problems, seen = [], [], set()
        for position, written in enumerate(value):
            try:
                result.append(item := items.read(written, notation))
                if distinct and item in seen:
                    raise invalid(f"{item} is given twice", "Keep one of them")
                if distinct:
                    seen.add(item)
            except InvalidError as error:
                problems += error.under(position)
        if problems:
            raise InvalidError(problems)
        return result

    return ValueType(read, lambda: {"type": "array", "items": items.schema()})


def either(test: Callable[[object], bool], passed: ValueType, otherwise: ValueType) -> ValueType:
    """The shape of the value picks the kind, so that a message speaks only of the form that the user meant."""
    return ValueType(
        lambda value, notation: (passed if test(value) else otherwise).read(value, notation),
        lambda: {"anyOf": [passed.schema(), otherwise.schema()]},
    )


def converted(kind: ValueType, convert: Callable[[Any], object]) -> ValueType:
    """The type that reads as `kind` does, and then applies `convert`."""
    return ValueType(lambda value, notation: convert(kind.read(value, notation)), kind.schema)


def is_mapping(value: object) -> bool:
    return isinstance(value, dict | Spec)


def is_list(value: object) -> bool:
    return isinstance(value, list | tuple)


def one_or_list(items: ValueType, *, distinct: bool = False) -> ValueType:
    """The type of a list for which a single item may stand."""
    return either(is_list, listing(items, distinct=distinct), converted(items, lambda item: [item]))
