"""A set of the market file's entries."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

from cva_cli.inputs.schemas.problems import fold


@dataclass(frozen=True)
class Entries:
    """A set of entries of the market file, each as (section, name) in any letter case and spacing.

    The name "" stands for a whole section.
    """

    folded: frozenset[tuple[str, str]]

    @classmethod
    def of(cls, entries: Iterable[tuple[str, str]]) -> Self:
        return cls(frozenset((section, fold(name)) for section, name in entries))

    def has(self, section: str, name: str) -> bool:
        return (section, fold(name)) in self.folded or (section, "") in self.folded
