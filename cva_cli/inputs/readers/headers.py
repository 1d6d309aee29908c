"""A table's headers: the unit that one states, and which of our columns it is."""

import re
import unicodedata
from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from cva_cli.base.errors import Fault, Place
from cva_cli.inputs.readers.sheets import HEADER_ROWS, Cell, Rows
from cva_cli.inputs.readers.tables import Layout, is_blank
from cva_cli.inputs.schemas.currencies import KNOWN_CURRENCIES, known_pair
from cva_cli.inputs.schemas.index_names import standard_index
from cva_cli.inputs.schemas.notation import Notation
from cva_cli.inputs.schemas.problems import InvalidError, TableAdvice, fold, nearest, quote, suggestion
from cva_cli.inputs.schemas.table_reference import TableSpec

_UNIT_WORDS = {
    "%": "%|pct|per ?cent|prozent",
    "bp": r"bps?|b\.p|basis[ _]?points?",
    "thousand": "k|tsd|t(?=eur|usd|chf)|x ?1,?000|thousands?|'?000'?s|'000|(?<=[(\\[ ])000",
    "million": "m|mm|mn|mln|mio|millions?",
    "billion": "bn|bln|mrd|billions?",
    "BD": "bd|business[ _]days",
    "W": "weeks",
    "M": "months",
    "Y": "years|yrs",
}
_CURRENCY = f"(?:(?:{'|'.join(sorted(KNOWN_CURRENCIES))}|euros?|dollars|[€$£¥])[ _,)]*)?"
_ANY_UNIT = "|".join(f"(?P<unit{number}>{words})" for number, words in enumerate(_UNIT_WORDS.values()))
_STATED = rf"(?:in[ _])?{_CURRENCY}(?:in[ _])?(?:{_ANY_UNIT})\.?[ _,]*(?:of[ _])?{_CURRENCY}(?:p\.? ?a\.?|per annum)?"
_IN_CAMEL_CASE = "(?-i:(?<=[a-z])(?=Pct|Percent|Bp|MM|Mio|Million|Thousand))"
_WITH_UNIT = (
    rf"(?P<before>.*?)[(\[] *{_STATED} *[)\]](?P<after>.*)",
    rf"(?P<before>.+?)(?:[ _,(\[]+|(?=%)|{_IN_CAMEL_CASE}){_STATED}[)\]]?(?P<after>)",
    r"(?P<before>)(?P<unit0>%) ?(?P<after>.+)",
)
_LIKE_A_PILLAR = re.compile(r"[0-9]|^[OTS]/?N$", re.IGNORECASE)
_WIDE = 0.5  # added to the count of known names in a header that also spreads a key over its columns


@lru_cache(maxsize=4096)
def split_unit(header: str) -> tuple[str, str]:
    """A header without the unit that it states, and that unit: `Notional (EUR m)` gives Notional and million."""
    for pattern in _WITH_UNIT if len(header) < 200 and not header.isdigit() else ():
        if match := re.fullmatch(pattern, unicodedata.normalize("NFKC", header).strip(), re.IGNORECASE):
            unit = next(unit for number, unit in enumerate(_UNIT_WORDS) if match.groupdict().get(f"unit{number}"))
            return " ".join(f"{match['before']} {match['after']}".split()), unit
    return header, ""


def titles(row: Sequence[Cell]) -> list[str]:
    """The headers in a row, each on one line. One that is blank goes by its number."""
    return [" ".join(str(cell).split()) or f"column {position}" for position, cell in enumerate(row, 1)]


class Column(NamedTuple):
    """One of the user's columns."""

    position: int
    header: str
    unit: str  # as the header states it


class Matched(NamedTuple):
    """What a header's columns are."""

    found: dict[str, Column]  # by our name
    axis: str  # in a wide table, our name for the key that the other headers hold
    spread: list[tuple[str, Column]]  # each of those keys, with its column of values
    faults: list[Fault]


class Headers:
    """Matches a table's headers to a layout."""

    def __init__(self, layout: Layout, spec: TableSpec, advice: TableAdvice, names: Collection[str] = ()) -> None:
        """`names` are those of the market's entries, which can head the columns of a wide table."""
        self._layout, self._spec, self._advice = layout, spec, advice
        self._ours = {fold(name): name for name in layout.kinds}
        self._ours |= {fold(other): name for other, name in layout.synonyms.items()}
        self._mapped = {fold(theirs): ours for theirs, ours in spec.columns.items()}
        self._ignored, self._carried = set(map(fold, spec.ignore)), set(map(fold, spec.carry))
        self._names = set(map(fold, names))

    def ours(self, name: str) -> str | None:
        """Our column of this name, or of which it is a synonym."""
        return self._ours.get(fold(name))

    def _meaning(self, header: str) -> tuple[str, str]:
        """What a header says once it is mapped, and its unit."""
        if fold(header) in self._mapped:
            return self._mapped[fold(header)], split_unit(header)[1]
        is_whole = self.ours(header) or (self._layout.wide and re.fullmatch("[0-9]+ ?[A-Za-z]+", header))
        return (header, "") if is_whole else split_unit(header)

    def best_row(self, rows: Rows) -> tuple[float, int]:
        """How well the likeliest header fits, and its row. The fit counts our names in it."""
        best, top = 0.0, 0
        for number, row in enumerate(rows[:HEADER_ROWS]):
            # No row fits better than its width, so the data below a header that is all ours is never tried.
            if len(row) > best and (fit := self._fit(titles(row[:500]))) > best:
                best, top = fit, number
        return best, top

    def _fit(self, headers: list[str]) -> float:
        meanings = {position: self._meaning(header)[0] for position, header in enumerate(headers)}
        known = {name for name in map(self.ours, meanings.values()) if name}
        if self._layout.wide is None or not (known or self._layout.wide.corner):
            return len(known)
        _, keys = self._wide_keys(known, {at: each for at, each in meanings.items() if not self.ours(each)})
        if not known:
            return 1 + _WIDE if len(keys) > 1 and headers[min(keys) - 1] == f"column {min(keys)}" else 0
        return len(known) + _WIDE * bool(keys)

    def _wide_keys(self, known: Collection[str], others: dict[int, str]) -> tuple[str, list[int]]:
        """The key that the `others` among the headers hold, and the positions of those that do."""
        wide = self._layout.wide
        if wide is None or any(name in known for name in wide.values):
            return "", []
        others = {at: each for at, each in others.items() if each != f"column {at + 1}"}
        for axis in (axis for axis in wide.axes if axis not in known):
            if axis != wide.names:
                keys = [at for at, each in others.items() if self._is_key(axis, each)]
            else:  # any text is a name, so some of them must be known
                keys = list(others) if self._spec.holds or any(map(self._is_name, others.values())) else []
            if keys:
                return axis, keys
        return "", []

    def _is_key(self, axis: str, header: str) -> bool:
        try:
            self._layout.kinds[axis].read(header, Notation(table=True))
        except InvalidError as error:
            return error.problems[0].ambiguous
        return _LIKE_A_PILLAR.search(header) is not None

    def _is_name(self, header: str) -> bool:
        return fold(header) in self._names or bool(standard_index(header) or known_pair(header))

    def match(self, row: Sequence[Cell], filled: Sequence[bool], place: Place) -> Matched:
        """The columns of the header `row`. `filled` says which of them hold anything."""
        found: dict[str, Column] = {}
        others: dict[int, tuple[str, Column]] = {}
        faults = []
        for position, header in enumerate(titles(row)):
            meaning, unit = self._meaning(header)
            if fold(header) in self._ignored or (is_blank(row[position]) and not filled[position]):
                continue
            if (name := self.ours(meaning)) in found:
                faults.append(Fault(place, f"the column {name} is given twice", "Remove one, or list it under ignore"))
            elif name is not None:
                found[name] = Column(position, header, unit)
            elif fold(header) not in self._carried:
                others[position] = meaning, Column(position, header, unit)
        axis, keys = self._wide_keys(found, {position: meaning for position, (meaning, _) in others.items()})
        spread = [others.pop(position) for position in keys]
        corner = self._layout.wide.corner if self._layout.wide and keys else ""
        if corner not in ("", axis, *found) and keys[0] - 1 in others and is_blank(row[keys[0] - 1]):
            found[corner] = others.pop(keys[0] - 1)[1]

        names, used = list(self._layout.kinds), {key for key, _ in spread}
        for ours in self._mapped.values():
            if not self.ours(ours) and ours not in used and not axis:
                cause = f"a column is mapped to {quote(ours)}, which is not known"
                faults.append(Fault(place, cause, suggestion(ours, names)))
        hints = {column.header: nearest(split_unit(column.header)[0], names) for _, column in others.values()}
        faults += (self._unknown(header, close, place) for header, close in hints.items())
        matched = Matched(found, axis, spread, faults)
        for name in self.missing(matched):
            if name not in hints.values():
                settings = f"columns: {{YOUR HEADER: {name}}}", f"constants: {{{name}: ...}}"
                faults.append(
                    Fault(place, f"the column {name} is missing", f"Add it, or {self._advice.to_set(*settings)}")
                )
        return matched

    def missing(self, matched: Matched) -> Iterator[str]:
        """The columns that the layout needs, and that neither the table nor its settings give."""
        given = {*matched.found, *map(self.ours, self._spec.constants | self._spec.copies)}
        given |= {matched.axis, *self._layout.wide.values} if matched.axis and self._layout.wide else set()
        return (name for name in self._layout.required if name not in given)

    def _unknown(self, header: str, close: str | None, place: Place) -> Fault:
        if fold(header) in map(fold, self._spec.skip):
            cure = "To use it only for skip, list it under ignore too; or else map it under columns"
            return Fault(place, f"unknown column {quote(header)}", cure)
        names = ", ".join(self._layout.kinds)
        cure = f"Write {close!r} if that is what you meant, or" if close else f"Use one of {names}; or"
        if close and split_unit(header)[1]:  # a plain new header would lose the unit, which a mapped one keeps
            cure = f"Write {f'{close} ({split_unit(header)[1]})'!r} if that is what you meant, or"
        settings = f"ignore: [{quote(header)}]", f"columns: {{{quote(header)}: {close or '...'}}}"
        return Fault(place, f"unknown column {quote(header)}", f"{cure} {self._advice.to_set(*settings)}")
