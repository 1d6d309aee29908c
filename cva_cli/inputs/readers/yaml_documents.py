"""YAML as mappings and lists that know their lines."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any, NamedTuple

from cva_cli.base.errors import Findings, Place
from cva_cli.inputs.schemas.notation import Notation
from cva_cli.inputs.schemas.problems import InvalidError, Problem, quote
from cva_cli.inputs.schemas.value_types import NAME, PILLAR


class Origin(NamedTuple):
    """The file that a node stands in: its name in messages, and the folder that its relative paths start from."""

    file: str
    folder: Path


class Mapping(dict[Any, Any]):
    """A YAML mapping that knows its file and the line of each key."""

    __slots__ = ("lines", "origin")
    __hash__ = object.__hash__  # type: ignore[assignment]  # so that it can be one of a column's distinct cells
    origin: Origin
    lines: dict[Any, int | Place]  # of each key; a Place for one that was set from outside the file


class Sequence(list[Any]):
    """A YAML list that knows its file and the line of each item."""

    __slots__ = ("lines", "origin")
    __hash__ = object.__hash__  # type: ignore[assignment]
    origin: Origin
    lines: dict[Any, int | Place]  # of each position


def new_mapping(origin: Origin) -> Mapping:
    node = Mapping()
    node.origin, node.lines = origin, {}
    return node


def new_sequence(origin: Origin) -> Sequence:
    node = Sequence()
    node.origin, node.lines = origin, {}
    return node


def copied(node: Any) -> Any:
    """A shallow copy, to change where an alias may share the original."""
    copy = type(node)(node)
    copy.origin, copy.lines = node.origin, dict(node.lines)
    return copy


def key_place(node: Mapping | Sequence, key: object, item: str = "") -> Place:
    """Where a key of a mapping, or a position in a list, was written."""
    position = node.lines[key]
    if isinstance(position, Place):
        return Place(position.file, position.line, item)
    return Place(node.origin.file, position, item)


@dataclass(frozen=True, eq=False)
class Document:
    """A file's top mapping, or one held inside the run file."""

    root: Mapping

    def at(self, *path: object) -> Any:
        """The value that the keys lead to."""
        return reduce(getitem, path, self.root)

    def place(self, *path: object) -> Place:
        """Where the keys lead, or the nearest line that is known."""
        node: Any = self.root
        found, labels = Place(self.root.origin.file), []
        for part in path:
            key = _written_key(node, part)
            label = f"item {part + 1}" if isinstance(part, int) else _label(part)
            if key is None:
                node = None
            else:
                found, node = key_place(node, key), node[key]
                if isinstance(part, int) and isinstance(node, dict):
                    label = _label(node.get("id") or node.get("name") or label)
            labels.append(label)
        return Place(found.file, found.line, ".".join(labels))

    def report(self, problems: Iterable[Problem], findings: Findings) -> None:
        """Turn problems into faults, by finding the line that each one's keys lead to."""
        for problem in problems:
            findings.fault(self.place(*problem.path), problem.cause, problem.cure)


def names_in(section: object) -> list[str]:
    """The keys of a mapping by name, whether or not their entries are sound."""
    names = []
    for key in section if isinstance(section, dict) else ():
        with suppress(InvalidError):
            names.append(NAME.read(key, Notation()))
    return names


def _label(part: object) -> str:
    """A key as it is shown in a message."""
    text = "x".join(map(str, part)) if isinstance(part, tuple) else str(part)
    return text if text.isprintable() and len(text) < 80 and not isinstance(part, dict | list) else quote(part)


def _written_key(node: object, part: object) -> Any:
    """The key as the user wrote it, for a part that may since have been read as a date, a tenor or a name."""
    if not isinstance(node, Mapping | Sequence):
        return None
    for key in (part, _label(part)):
        if key in node.lines:
            return key
    if isinstance(node, Mapping) and len(node) < 1000:
        for key in node:
            with suppress(InvalidError):
                if (NAME if isinstance(part, str) else PILLAR).read(key, Notation()) == part:
                    return key
    return None
