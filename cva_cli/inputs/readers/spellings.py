"""Names in a YAML file, put into the one spelling that the rest of the program knows them by."""

from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from typing import Any, TypeAlias

from cva_cli.base.errors import Findings
from cva_cli.inputs.readers.yaml_documents import Mapping, Sequence, copied, key_place, names_in, new_mapping
from cva_cli.inputs.schemas.index_names import index_speller
from cva_cli.inputs.schemas.notation import Notation
from cva_cli.inputs.schemas.problems import InvalidError, loosely
from cva_cli.inputs.schemas.table_reference import names_table
from cva_cli.inputs.schemas.value_types import NAME

Speller: TypeAlias = Callable[[str], str]


class CounterpartyNames:
    """Gives each counterparty one spelling: that of the first file to name it, in whatever letter case."""

    def __init__(self, known: Iterable[str] = ()) -> None:
        self._spellings: dict[str, list[str]] = {}
        for name in known:  # the market may have two names that differ only in letter case, and they stay apart
            self._spellings.setdefault(loosely(name), []).append(name)

    def __contains__(self, name: str) -> bool:
        return loosely(name) in self._spellings

    def __call__(self, name: str) -> str:
        known = self._spellings.setdefault(loosely(name), [name])
        return known[0] if len(known) == 1 else name


def _spelt(written: Any, spell: Speller) -> Any:
    """What is no name, or needs no change, stays as it is."""
    with suppress(InvalidError):
        name = NAME.read(written, Notation())
        return written if spell(name) == name else spell(name)
    return written


def respelt_keys(section: Any, spell: Speller, findings: Findings | None) -> Any:
    """A mapping by name, with its keys respelt. A name that is then there twice is a fault, or else stays as it was."""
    if not isinstance(section, Mapping):
        return section
    result = new_mapping(section.origin)
    for written, entry in section.items():
        name = _spelt(written, spell)
        if name != written and (name in section or name in result):
            if findings is not None:
                place = key_place(section, written, str(written))
                findings.fault(place, f"{name} is given twice", "Give it once, with one spelling")
                continue
            name = written
        result[name], result.lines[name] = entry, section.lines[written]
    return result


def respelt_values(node: Any, keys: Collection[str], spell: Speller) -> Any:
    """A copy in which the names under these keys are respelt, at any depth."""
    if not isinstance(node, Mapping | Sequence):
        return node
    result = copied(node)
    for key in node if isinstance(node, Mapping) else range(len(node)):
        is_name = key in keys and isinstance(node[key], str)
        result[key] = _spelt(node[key], spell) if is_name else respelt_values(node[key], keys, spell)
    return result


def _parts(section: object) -> list[Any]:
    return list(section) if isinstance(section, Sequence) else [section]


def market_speller(market: dict[Any, Any]) -> Speller:
    """For indices in a market file. Its own indices, and its curves that only discount, keep their names."""
    curves = [item for part in _parts(market.get("curves")) if isinstance(part, Mapping) for item in part.items()]
    discounting = [name for name, entry in curves if isinstance(entry, Mapping) and entry.get("currency")]
    return index_speller([*names_in(market.get("indices")), *discounting])


def written_names(section: object) -> list[str]:
    """The names in a section that is a mapping, or a list of mappings and tables."""
    return [name for part in _parts(section) if not names_table(part) for name in names_in(part)]
