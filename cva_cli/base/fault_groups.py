"""One cause said once: the faults that share it become one message, with their count and their first places."""

import re
from collections.abc import Callable, Hashable, Iterable
from typing import TYPE_CHECKING, TypeAlias

if TYPE_CHECKING:
    from cva_cli.base.errors import Fault

Group: TypeAlias = "list[Fault]"

_SHOWN = 5
_NUMBER = re.compile(r"(?<![\w/-])-?[0-9][0-9.,e+-]*(?:%|bp)?(?![\w/])")
_NAME = re.compile(r"""'[^']*'|"[^"]*"|\S*[^a-z_\s,.;:()]\S*""")
_HINT = re.compile(r", or write .* if that is what you meant| \([0-9,]+ trades name it\)")


def _column(fault: "Fault") -> str:
    """The key in an item such as "trade S1, fixed_rate"."""
    return (
        fault.place.item.rpartition(", ")[2]
        if fault.place.item.startswith("trade") and ", " in fault.place.item
        else ""
    )


def _wording(fault: "Fault") -> str:
    return f"{fault.cause}. {fault.cure}"


def _but_for_numbers(fault: "Fault") -> str:
    return _NUMBER.sub("#", _wording(fault))


def _but_for_names(fault: "Fault") -> str:
    return re.sub(r"#(?: #)+", "#", _NAME.sub("#", _HINT.sub("", _wording(fault))))


def _joined(groups: list[Group], likeness: Callable[["Fault"], str], least: int) -> list[Group]:
    """Join the groups that are alike, where at least `least` of them are, on different lines."""
    alike: dict[Hashable, list[Group]] = {}
    for group in groups:
        alike.setdefault((group[0].place.file, _column(group[0]), likeness(group[0])), []).append(group)
    absorbed = set()
    for first, *others in alike.values():
        if len({(each[0].place.line, each[0].place.item) for each in (first, *others)}) >= least:
            first += (fault for other in others for fault in other)
            absorbed |= set(map(id, others))
    return [group for group in groups if id(group) not in absorbed]


def grouped(faults: Iterable["Fault"]) -> list[Group]:
    """The faults by cause, in order. A few that differ in a number or a name are each worth their own message."""
    groups = [[fault] for fault in faults]
    for likeness, least in (_wording, 2), (_but_for_numbers, 4), (_but_for_names, 2 * _SHOWN):
        groups = _joined(groups, likeness, least)
    return groups


def message(group: Group) -> str:
    """The first fault in full, and where the next few are."""
    first, *others = group
    if not others:
        return str(first)
    places = "; ".join(str(fault.place) for fault in others[: _SHOWN - 1])
    rest = f"; and {len(group) - _SHOWN:,} more" if len(group) > _SHOWN else ""
    return f"{first} This is the first of {len(group):,} such faults. The others are at {places}{rest}."
