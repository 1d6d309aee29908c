"""YAML as mappings and lists that know their lines.

Every scalar stays text until its key says what it is, so NO, 007 and 1e-4 mean what they say. The tree is built from
the C parser's events in a loop: nothing recurses, and the limits are checked as the events arrive.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce
from itertools import chain
from operator import getitem
from pathlib import Path
from typing import Any, NamedTuple

import yaml
from yaml import events

from cva_cli.base.errors import Findings, InputError, Place, refusal
from cva_cli.inputs.readers.files import Reading, Source
from cva_cli.inputs.readers.open_questions import refuse_open_questions
from cva_cli.inputs.schemas import limits
from cva_cli.inputs.schemas.notation import Notation
from cva_cli.inputs.schemas.problems import InvalidError, Problem, is_number_tail, quote
from cva_cli.inputs.schemas.value_types import NAME, PILLAR

_Parser = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NULLS = frozenset({"~", "null", "Null", "NULL"})
_PLAIN_TAGS = frozenset(
    f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "timestamp", "map", "seq")
)
_MERGE = "<<"
_TOO_DEEP = f"the nesting is deeper than the limit of {limits.MAXIMUM_NESTING} levels"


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


def read_document(source: Source, reading: Reading) -> Document:
    """Read a YAML file that must hold a mapping."""
    text = reading.text(source)
    refuse_open_questions(text, source.name)
    root = parse_yaml(text, Origin(source.name, source.folder), reading.findings)
    if not isinstance(root, Mapping):
        cause = f"it holds {quote(root)}, not a mapping" if root else "it is empty"
        raise refusal(Place(source.name), cause, "Give a YAML file of key: value pairs")
    return Document(root)


def parse_yaml(text: str, origin: Origin, findings: Findings) -> Any:
    """The text as a tree of `Mapping`, `Sequence`, text and None."""
    try:
        # Text pasted from mail or a web page has non-breaking spaces, which YAML would take for letters.
        return _build(_Parser(text.replace("\xa0", " ")), origin, findings)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else None
        if "nesting depth" in str(error.problem):  # newer parsers look ahead, and meet a limit of their own first
            raise refusal(Place(origin.file, line), _TOO_DEEP, "Flatten it") from None
        context = f" {error.context} from line {error.context_mark.line + 1}" if error.context_mark else ""
        cure = "Check the brackets, quotes and indentation, which takes spaces and no tabs"
        raise refusal(Place(origin.file, line), f"this is not valid YAML: {error.problem}{context}", cure) from None
    except (yaml.YAMLError, UnicodeError):
        cause = "it holds characters that YAML does not allow"
        raise refusal(Place(origin.file), cause, "Give a plain text file without control characters") from None


def _build(parser: Any, origin: Origin, findings: Findings) -> Any:
    """Build the tree from the parser's events."""

    def stop(cause: str, cure: str) -> InputError:
        return refusal(Place(origin.file, event.start_mark.line + 1), cause, cure)

    node: Any = new_sequence(origin)  # the open container; the outermost holds the documents
    key: Any = None  # in an open mapping, the key that awaits its value
    key_line = written = expanded = 0
    stack: list[tuple[Any, Any, int, str | None]] = []
    anchors: dict[str, Any] = {}
    measured: dict[Any, tuple[int, int]] = {}
    while True:
        event = parser.get_event()
        kind = type(event)
        if kind is events.ScalarEvent:
            value, line = event.value, event.start_mark.line + 1
            if event.tag and event.tag not in _PLAIN_TAGS:
                raise stop(f"the tag {quote(event.tag)} is not supported", "Remove it")
            if value in _NULLS and event.implicit[0] and (key is not None or type(node) is Sequence):
                value = None
            if event.anchor:
                anchors[event.anchor] = value
        elif kind is events.MappingStartEvent or kind is events.SequenceStartEvent:
            if event.tag and event.tag not in _PLAIN_TAGS:
                raise stop(f"the tag {quote(event.tag)} is not supported", "Remove it")
            if len(stack) >= limits.MAXIMUM_NESTING:
                raise stop(_TOO_DEEP, "Flatten it")
            line = event.start_mark.line + 1 if key is None else key_line
            stack.append((node, key, line, event.anchor))
            node, key = (new_mapping if kind is events.MappingStartEvent else new_sequence)(origin), None
            continue
        elif kind is events.MappingEndEvent or kind is events.SequenceEndEvent:
            value = node
            if kind is events.MappingEndEvent and _MERGE in value:
                _merge(value, findings)
            node, key, line, anchor = stack.pop()
            key_line = line
            if anchor:
                anchors[anchor] = value
        elif kind is events.AliasEvent:
            if event.anchor not in anchors:
                raise stop(
                    f"the alias *{event.anchor} has no finished anchor above it", f"Define &{event.anchor} first"
                )
            value, line = anchors[event.anchor], event.start_mark.line + 1
            size, depth = _measure(value, measured)
            expanded += size
            if len(stack) + depth > limits.MAXIMUM_NESTING:
                raise stop(_TOO_DEEP, "Flatten it")
            if expanded > limits.MAXIMUM_ALIAS_EXPANSION:
                cause = f"aliases expand to more than the limit of {limits.MAXIMUM_ALIAS_EXPANSION:,} values"
                raise stop(cause, "Use fewer aliases within aliases")
        elif kind is events.StreamEndEvent:
            documents = [position for position, document in enumerate(node) if document != ""]
            if len(documents) > 1:
                raise refusal(
                    Place(origin.file, node.lines[documents[1]]), "a second document starts", "Remove the ---"
                )
            return node[documents[0]] if documents else None
        else:
            continue

        written += 1
        if written > limits.MAXIMUM_YAML_VALUES:
            raise stop(f"it has more than the limit of {limits.MAXIMUM_YAML_VALUES:,} values", "Put trades in a table")
        if key is not None:
            if key not in node:
                node[key], node.lines[key] = value, key_line
            elif not (value == node[key] == "" and is_number_tail(key)):  # the first of those is refused for its comma
                cause = f"the key {quote(key)} is repeated from line {node.lines[key]}"
                findings.fault(Place(origin.file, key_line), cause, "Keep one of them")
            key = None
        elif type(node) is Sequence:
            node.lines[len(node)] = line
            node.append(value)
        elif type(value) is str:
            key, key_line = value, line
        else:
            raise stop(f"{quote(value)} stands where a key is needed", "Write the key as plain text")


def _measure(value: Any, measured: dict[Any, tuple[int, int]]) -> tuple[int, int]:
    """How many values an alias stands for, with long text counting as many, and how deep they nest."""
    if not isinstance(value, Mapping | Sequence):
        return 1 + len(value or "") // 100, 0
    if value not in measured:
        parts = [_measure(part, measured) for part in (chain(*value.items()) if isinstance(value, Mapping) else value)]
        measured[value] = 1 + sum(size for size, _ in parts), 1 + max((depth for _, depth in parts), default=0)
    return measured[value]


def _merge(node: Mapping, findings: Findings) -> None:
    """The mapping's own keys win, and then those of earlier sources."""
    place, sources = key_place(node, _MERGE), node.pop(_MERGE)
    del node.lines[_MERGE]
    for source in sources if isinstance(sources, list) else [sources]:
        if not isinstance(source, Mapping):
            findings.fault(place, f"<< cannot merge {quote(source)}", "Give it the alias of a mapping")
            continue
        for key, value in source.items():
            if key not in node:
                node[key], node.lines[key] = value, source.lines[key]
