"""One cause said once: the faults that share it become one message, with their count and their first places."""

import re
from collections.abc import Callable, Hashable, Iterable
from dataclasses import replace
from pathlib import PurePath
from typing import TYPE_CHECKING, TypeAlias

if TYPE_CHECKING:
    from cva_cli.base.errors import Fault

Group: TypeAlias = "list[Fault]"

_SHOWN = 5  # places
_MANY_NUMBERS = 4  # so many faults that differ only in a number have one cause
_MANY_NAMES = 10  # and so many causes that differ only in a name are one
_NUMBER = re.compile(r"(?<![\w/-])-?[0-9][0-9.,e+-]*(?:%|bp)?(?![\w/])")
_NAME = re.compile(r"""'[^']*'|"[^"]*"|\S*[^a-z_\s,.;:()]\S*""")
_ASIDE = re.compile(r" \([^()]*\)$")


def _column(fault: "Fault") -> str:
    """The key in an item such as "trade S1, fixed_rate"."""
    _, comma, key = fault.place.item.rpartition(", ")
    return key if comma and fault.place.item.startswith("trade") else ""


def _but_for_names(fault: "Fault") -> str:
    return re.sub(r"#(?: #)+", "#", _NAME.sub("#", _ASIDE.sub("", fault.cause)))


def _joined(
    groups: list[Group], likeness: Callable[["Fault"], Hashable], many: Callable[[list[Group]], bool]
) -> list[Group]:
    """Join the groups of one file and column that are alike, where they are `many` and not all in one place."""
    alike: dict[Hashable, list[Group]] = {}
    for group in groups:
        alike.setdefault((group[0].place.file, _column(group[0]), likeness(group[0])), []).append(group)
    joined = []
    for similar in alike.values():
        faults = [fault for group in similar for fault in group]
        joined += [faults] if many(similar) and len({fault.place for fault in faults}) > 1 else similar
    return joined


def grouped(faults: Iterable["Fault"]) -> list[Group]:
    """The faults by cause, in order. A few that differ in a number or a name are each worth their own message."""
    order = {fault: position for position, fault in enumerate(dict.fromkeys(faults))}
    groups = _joined([[fault] for fault in order], lambda fault: (fault.cause, fault.cure), bool)
    groups = _joined(
        groups, lambda fault: _NUMBER.sub("#", fault.cause), lambda alike: sum(map(len, alike)) >= _MANY_NUMBERS
    )
    groups = _joined(groups, _but_for_names, lambda alike: len(alike) >= _MANY_NAMES)
    return sorted((sorted(group, key=order.__getitem__) for group in groups), key=lambda group: order[group[0]])


def message(group: Group) -> str:
    """The first fault in full, and where the next few are."""
    first, *others = group
    if not others:
        return str(first)
    file = PurePath(first.place.file_and_sheet()[0]).name
    items = ("" if fault.place.item == first.place.item else fault.place.item for fault in others)
    places = [
        replace(fault.place, file=file, item=item) for fault, item in zip(others[: _SHOWN - 1], items, strict=False)
    ]
    rest = f"; and {len(group) - _SHOWN:,} more" if len(group) > _SHOWN else ""
    return f"{first} This is the first of {len(group):,} such faults, with {'; '.join(map(str, places))}{rest}."
