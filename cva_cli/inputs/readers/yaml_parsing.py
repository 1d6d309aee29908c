"""From YAML text to a tree that knows its lines.

Every scalar stays text until its key says what it is, so NO, 007 and 1e-4 mean what they say. The tree is built from
the C parser's events in a loop: nothing recurses, and the limits are checked as the events arrive.
"""

from itertools import chain
from typing import Any

import yaml
from yaml import events

from cva_cli.base.errors import Findings, InputError, Place, refusal
from cva_cli.inputs.readers.files import Reading, Source
from cva_cli.inputs.readers.open_questions import refuse_open_questions
from cva_cli.inputs.readers.yaml_documents import (
    Document,
    Mapping,
    Origin,
    Sequence,
    key_place,
    new_mapping,
    new_sequence,
)
from cva_cli.inputs.schemas import limits
from cva_cli.inputs.schemas.problems import is_number_tail, quote

_Parser = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NULLS = frozenset({"~", "null", "Null", "NULL"})
_PLAIN_TAGS = frozenset(
    f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "timestamp", "map", "seq")
)
_MERGE = "<<"
_TOO_DEEP = f"the nesting is deeper than the limit of {limits.MAXIMUM_NESTING} levels"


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
