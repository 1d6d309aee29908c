"""Which column of an export is which of ours, given the kind of table that it is."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

from cva_cli.drafting import cells
from cva_cli.drafting.exports import Column, Export
from cva_cli.drafting.vocabulary import phrases, run_together, words
from cva_cli.inputs.readers.sheets import Cell
from cva_cli.inputs.readers.tables import Layout
from cva_cli.inputs.readers.trade_legs import SIDE_COLUMNS, SIDES
from cva_cli.inputs.schemas.currencies import known_pair
from cva_cli.inputs.schemas.index_names import index_family
from cva_cli.inputs.schemas.problems import fold
from cva_cli.inputs.schemas.value_types import DATE, TENOR

# The keys whose cells are words from a list. An unknown word there can be mapped, so it does not rule the key out.
WORD_KEYS = {"type", "side", "position", "settlement", "roll", "stub", "posting", "instrument", "sector", "quality"}
WORD_KEYS |= {"day_count", "fixed_day_count", "compounding", "exchange", "call_frequency"}
WORD_KEYS |= {"frequency", "fixed_frequency", "float_frequency", "reset_frequency"}
# On one leg, a plain `rate`, `basis` or `frequency` is that leg's own.
OF_A_LEG = {"fixed_day_count": "day_count", "fixed_frequency": "frequency"}


class Evidence(IntEnum):
    """How well a column is known to be a key."""

    HEADER_ALONE = 1  # its cells do not bear it out
    CELLS_ALONE = 2
    LIKELY = 3
    SURE = 4


class Candidate(NamedTuple):
    """A key that a column may be."""

    key: str
    evidence: Evidence


@dataclass(frozen=True, eq=False)
class Kind:
    """A kind of table, and how to tell it."""

    section: str  # the key under which the run file names it
    what: str
    layout: Layout
    vocabulary: Mapping[str, str]
    hints: str  # words that its sheet's name or titles may have
    needs: tuple[str, ...]  # for each long form, the keys that it must have; `a|b` is either
    wide: Mapping[str, str] = field(default_factory=dict)  # by the key that runs across the header, those it needs
    value: str = ""  # the key of a wide table's cells
    index_key: str = ""  # the key whose cells name indices
    telling: tuple[str, ...] = ()  # the keys that their cells alone can tell

    @cached_property
    def by_words(self) -> dict[frozenset[str], list[Candidate]]:
        """The keys that each phrase can mean."""
        found: dict[frozenset[str], list[Candidate]] = {}
        for key, listed in self.vocabulary.items():
            for phrase, sure in phrases(listed) if key in self.layout.kinds else ():
                if all(key != earlier.key for earlier in found.setdefault(phrase, [])):
                    found[phrase].append(Candidate(key, Evidence.SURE if sure else Evidence.LIKELY))
        for name, key in self.read_unmapped.items():
            if key not in SIDE_COLUMNS:
                found.setdefault(words(name), [Candidate(key, Evidence.SURE)])
        return found

    @cached_property
    def read_unmapped(self) -> dict[str, str]:
        """The headers that the reader knows without being told, and their keys."""
        return {key: key for key in self.layout.kinds} | dict(self.layout.synonyms)

    def accepts(self, key: str) -> Callable[[Cell], bool]:
        """A test of whether a cell suits the key."""
        key = SIDE_COLUMNS.get(key, key)
        if key == self.index_key:
            return lambda cell: bool(cells.likely_index(str(cell)) or index_family(str(cell)) or known_pair(cell))
        if key == "pair":
            return lambda cell: known_pair(cell) is not None
        kind = self.layout.kinds[key]
        takes_figures = any(cells.could_be(figure, kind) for figure in ("0.5", "100", "1Y")) and key != "pillar"
        return lambda cell: cells.could_be(cell, kind) or (takes_figures and _is_plain_number(cell))


def _is_plain_number(cell: Cell) -> bool:
    return cells.number(cell) is not None


@dataclass(frozen=True, eq=False)
class Match:
    """An export, taken as one kind of table."""

    export: Export
    kind: Kind
    keys: dict[Column, Candidate]
    across: str = ""  # in a wide table, the key that its headers give
    wide: dict[Column, str] = field(default_factory=dict)  # the tenor or the name that each of those columns is for

    def column(self, key: str) -> Column | None:
        return next((column for column, candidate in self.keys.items() if candidate.key == key), None)

    def reassign(self, old: str, new: str | None) -> None:
        """Take the column of one key for another, which is then only likely, or for none."""
        if (column := self.column(old)) and new:
            self.keys[column] = Candidate(new, Evidence.LIKELY)
        elif column:
            del self.keys[column]

    def has(self, needs: str) -> bool:
        """Whether it has each of the keys, written as in `Kind.needs`."""
        given = {SIDE_COLUMNS.get(key, key) for key, _ in self.keys.values()}
        return all(given.intersection(need.split("|")) for need in needs.split())

    @property
    def score(self) -> float:
        """How well the kind explains the export, in columns that are sure."""
        told = sum(key in (self.kind.index_key, "pair") and evidence > 1 for key, evidence in self.keys.values())
        hinted = bool(self.export.hints & words(self.kind.hints))
        evidence = sum(candidate.evidence for candidate in self.keys.values()) / Evidence.SURE
        return evidence + len(self.wide) + told + 1.5 * hinted


def matches(export: Export, kind: Kind) -> Iterator[Match]:
    """Each way, long or wide, in which the export could be a table of this kind."""
    match = Match(export, kind, _assigned(export.columns, kind))
    if any(map(match.has, kind.needs)):
        yield match
    for across, needs in kind.wide.items():
        wide = {column: name for column in export.columns if (name := _wide_header(column, across, kind))}
        if wide:
            match = Match(
                export, kind, _assigned([each for each in export.columns if each not in wide], kind), across, wide
            )
            if match.has(needs) and not match.column(across) and not match.column(kind.value):
                yield match


def _wide_header(column: Column, across: str, kind: Kind) -> str | None:
    """The tenor, index or pair that a column of numbers is headed by."""
    if not _suits(column, _is_plain_number):
        return None
    if across == kind.index_key:
        return known_pair(column.bare_header) or cells.likely_index(column.bare_header)
    if across == "pair":
        return known_pair(column.bare_header)
    return column.bare_header if cells.could_be(column.bare_header, TENOR) else cells.tenor_in(column.header)


def _suits(column: Column, accepts: Callable[[Cell], bool], share: float = 0.5) -> bool:
    sample = column.distinct[: cells.SAMPLE]
    return sum(map(accepts, sample)) >= share * len(sample)


def _assigned(columns: list[Column], kind: Kind) -> dict[Column, Candidate]:
    """A key for each column that has one. The best evidence chooses first, and a key with a rival is not sure."""
    has_legs = "pay_index" in kind.read_unmapped and all(
        any(_leg_key(each, side, kind) for each in columns) for side in SIDES
    )
    offers = [(candidate, column) for column in columns for candidate in _candidates(column, kind, has_legs)]
    offers.sort(key=lambda offer: (-offer[0].evidence, not offer[1].distinct))
    chosen: dict[Column, Candidate] = {}
    for candidate, column in offers:
        if column not in chosen and all(candidate.key != taken.key for taken in chosen.values()):
            chosen[column] = candidate
    for candidate, rival in offers:
        for column, taken in chosen.items():
            if rival not in chosen and rival.distinct and taken == candidate:
                chosen[column] = Candidate(taken.key, min(taken.evidence, Evidence.LIKELY))
    return {column: chosen[column] for column in columns if column in chosen}


def _leg_key(column: Column, side: str, kind: Kind) -> str | None:
    """The key that a header such as `Rec Leg Ccy` stands for."""
    for key, _ in kind.by_words.get(column.words - {side}, ()) if side in column.words else ():
        own = OF_A_LEG.get(key, key) if "fixed" not in column.words else key
        if f"{side}_{own}" in SIDE_COLUMNS:
            return f"{side}_{own}"
    return None


def _candidates(column: Column, kind: Kind, has_legs: bool) -> Iterator[Candidate]:
    for key, evidence in _by_header(column, kind, has_legs):
        plain = SIDE_COLUMNS.get(key, key)
        if _suits(column, kind.accepts(key), share=0.3 if plain == kind.index_key else 0.5):
            yield Candidate(
                key, Evidence.SURE if plain in (kind.index_key, "pair", "date") and column.distinct else evidence
            )
        elif plain in WORD_KEYS or plain == kind.index_key:
            yield Candidate(key, Evidence.HEADER_ALONE)
    if column.distinct and not _suits(column, _is_plain_number):
        for key in kind.telling:
            dated = key in ("pillar", "date") or not _suits(column, lambda cell: cells.could_be(cell, DATE))
            if dated and not has_legs and _suits(column, kind.accepts(key), share=0.8):
                yield Candidate(key, Evidence.CELLS_ALONE)


def _by_header(column: Column, kind: Kind, has_legs: bool) -> list[Candidate]:
    """The keys that the column's header can mean."""
    if column.bare_header in kind.layout.kinds:  # letter for letter, so the file was written for us
        return [Candidate(column.bare_header, Evidence.SURE)]
    if has_legs and (keys := [key for side in SIDES if (key := _leg_key(column, side, kind))]):
        return [Candidate(keys[0], Evidence.SURE)]
    if found := kind.by_words.get(column.words) or kind.by_words.get(run_together(column.bare_header)):
        return found
    if known := [key for name, key in kind.read_unmapped.items() if fold(name) == fold(column.bare_header)]:
        return [Candidate(known[0], Evidence.SURE)]
    # `Notional EUR` may be a converted figure, but the draft passes on the currency of a value.
    rest = column.words - {(cells.currency_in(column.header) or "").lower()}
    return [
        Candidate(key, evidence if key == "own_value" else Evidence.LIKELY)
        for key, evidence in kind.by_words.get(rest, ())
    ]
