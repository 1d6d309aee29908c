"""A draft as YAML text: short, with each question on a marked line of its own."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from cva_cli.inputs.readers.open_questions import MARK, NO_ANSWER, QUESTION_START

_WIDTH = 120
_PLAIN = re.compile(r"[\w(€./](?:[\w ./()+%€&-]*[\w.)+%-])?")
_FEW = 2  # settled entries that may as well have a line each


@dataclass(frozen=True)
class Asked:
    """A value that the user must confirm or correct: the likely answer, and the question."""

    answer: Any
    question: str


def answer(value: Any) -> Any:
    """The value, or the likely one if it is asked about."""
    return value.answer if isinstance(value, Asked) else value


def note(question: str) -> str:
    """A marked line that holds only a question, and becomes a comment once it is settled."""
    return f"{MARK}{QUESTION_START.lstrip()}{question}"


def yaml_lines(mapping: dict[str, Any], indent: str = "") -> Iterator[str]:
    """The lines of a tree of mappings, lists and text, in which any value may be `Asked`."""
    for key, value in mapping.items():
        yield from _entry(f"{_scalar(key)}:", value, indent)


def _entry(head: str, value: Any, indent: str) -> Iterator[str]:
    """One entry of a mapping, whose `head` is its key and a colon, or of a list, whose `head` is a dash."""
    inner = indent + "  "
    if isinstance(value, dict) and len(value) == 1 and _is_short_question(only := next(iter(value.values()))):
        value = Asked(dict.fromkeys(value, only.answer), only.question)
    if _is_short_question(value) and head == "-" and len(value.answer) == 1:
        yield f"{indent}{MARK}- {_flow(value.answer)[1:-1]}{QUESTION_START}{value.question}"
    elif _is_short_question(value):
        yield f"{indent}{MARK}{head} {_flow(value.answer)}{QUESTION_START}{value.question}"
    elif isinstance(value, Asked):
        yield f"{indent}{MARK}{head}{QUESTION_START}{value.question}"
        yield from yaml_lines(value.answer, inner)
    elif not _asks(value) and (len(f"{indent}{head} {_flow(value)}") <= _WIDTH or _is_indivisible(value)):
        yield f"{indent}{head} {_flow(value)}"
    elif isinstance(value, list) and all(isinstance(item, str) for item in value):
        yield from _wrapped(f"{indent}{head} [", list(map(_scalar, value)), "]", inner)
    elif isinstance(value, list):
        yield f"{indent}{head}"
        for item in value:
            yield from _entry("-", item, inner)
    elif _is_long_table_of_words(value):
        yield from _flow_over_lines(head, value, indent)
    else:
        lines = list(yaml_lines(value, inner))
        if head == "-" and not lines[0].lstrip().startswith(MARK):
            yield f"{indent}- {lines.pop(0).lstrip()}"
        else:
            yield f"{indent}{head}"
        yield from lines


def _is_indivisible(value: Any) -> bool:
    """Whether the value stays on one line however long it is, as the place of the valuation date does."""
    return isinstance(value, str) or (isinstance(value, dict) and "label" in value)


def _is_short_question(value: Any) -> bool:
    """Whether the value is asked about as a whole, and holds no further question."""
    return isinstance(value, Asked) and not _asks(value.answer)


def _asks(value: Any) -> bool:
    parts = value.values() if isinstance(value, dict) else value if isinstance(value, list) else ()
    return isinstance(value, Asked) or any(map(_asks, parts))


def _is_long_table_of_words(mapping: dict[str, Any]) -> bool:
    """Whether it is a mapping such as `columns`, which a line for each entry would make too long."""
    settled = [value for value in mapping.values() if not isinstance(value, Asked)]
    return len(settled) > _FEW and "file" not in mapping and all(isinstance(answer(v), str) for v in mapping.values())


def _flow_over_lines(head: str, mapping: dict[str, Any], indent: str) -> Iterator[str]:
    """The questions come first, so that deleting one's line never takes the closing brace with it."""
    inner, opening = indent + "  ", f"{indent}{head} {{"
    if asked := {key: value for key, value in mapping.items() if isinstance(value, Asked)}:
        yield opening
        for key, value in asked.items():
            yield f"{inner}{MARK}{_scalar(key)}: {_flow(value.answer)},{QUESTION_START}{value.question}"
    entries = [f"{_scalar(key)}: {_flow(value)}" for key, value in mapping.items() if key not in asked]
    yield from _wrapped(inner if asked else opening, entries, "}", inner)


def _wrapped(opening: str, items: list[str], closing: str, indent: str) -> Iterator[str]:
    line = opening + items[0]
    for item in items[1:]:
        if len(line) + len(item) + len(", ,") > _WIDTH:
            yield line + ","
            line = indent + item
        else:
            line += f", {item}"
    yield line + closing


def _flow(value: Any) -> str:
    """A value on one line."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_scalar(key)}: {_flow(item)}" for key, item in value.items()) + "}"
    return "[" + ", ".join(map(_flow, value)) + "]" if isinstance(value, list) else _scalar(value)


def _scalar(text: str) -> str:
    """Text, in quotes wherever YAML would take it for something else."""
    if text == NO_ANSWER or (_PLAIN.fullmatch(text) and text.lower() != "null"):
        return text
    return "'" + text.replace("'", "''") + "'" if text.isprintable() else json.dumps(text)
