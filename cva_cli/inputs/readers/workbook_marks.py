"""What the reader of workbooks does not tell, taken from an .xlsx file's own XML: size, errors and percent formats."""

import io
import re
import zipfile
from collections.abc import Collection, Iterator, Sequence
from datetime import date
from typing import Any, NamedTuple, TypeAlias

from cva_cli.inputs.readers.files import Source, check_size, too_large
from cva_cli.inputs.schemas.limits import MAXIMUM_TABLE_BYTES
from cva_cli.inputs.schemas.notation import SERIAL_EPOCH

Position: TypeAlias = tuple[int, int]  # row and column, from 0

_REFERENCE = rb"\br=[\"']([A-Z]{1,3})([0-9]{1,10})[\"']"
_ERROR_CELL = re.compile(rb"<(?:\w+:)?c (?=[^>]*\bt=[\"']e[\"'])[^>]*" + _REFERENCE)
_UNCOMPUTED_CELL = re.compile(
    rb"<c (?![^>]*\bt=\"str\")[^>]*" + _REFERENCE + rb"[^>]*><f[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>"
)

# Cells that the reader would return as blank, and so as a default. No kind of value accepts what stands in for them.
BROKEN_CELLS = {"#ERROR\0": _ERROR_CELL, "#FORMULA NOT COMPUTED\0": _UNCOMPUTED_CELL}


class Marks(NamedTuple):
    """A sheet's broken cells, each with its row, column and stand-in text, and its numbers shown as percentages."""

    broken: Sequence[tuple[int, int, str]] = ()
    percent: Collection[Position] | None = None


def inspect_workbook(source: Source) -> tuple[dict[str, Marks], date]:
    """Hold an .xlsx file to the limits before it is unpacked. Returns each sheet's marks, and day zero."""
    from xml.etree.ElementTree import fromstring

    with zipfile.ZipFile(io.BytesIO(source.content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAXIMUM_TABLE_BYTES:
            raise too_large(source.name, MAXIMUM_TABLE_BYTES)
        book = fromstring(archive.read("xl/workbook.xml"))
        links = fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.get("Id"): link.get("Target", "") for link in links}

        def part(target: str) -> bytes:
            return archive.read(target[1:] if target.startswith("/") else f"xl/{target}")

        sources = [link.get("Target", "") for link in links if link.get("Type", "").endswith("/styles")]
        styles = _percent_styles(fromstring(part(sources[0]))) if sources else []
        marks = {}
        for sheet in book.iterfind(".//{*}sheet"):
            content = part(targets[next(value for key, value in sheet.items() if key.endswith("}id"))])
            # The reader allocates the whole rectangle. Cells that are only formatted close at once, and do not count.
            references = re.findall(_REFERENCE + rb"[^>/]*>", content)
            height = max((int(row) for _, row in references), default=0)
            width = max(map(_column_number, {letters for letters, _ in references}), default=0)
            check_size(source.name, height, height * width)
            marks[sheet.get("name", "")] = Marks(list(_broken_cells(content)), _percent_cells(content, styles))
    from_1904 = any(each.get("date1904") in ("1", "true") for each in book.iterfind("{*}workbookPr"))
    return marks, date(1904, 1, 1) if from_1904 else SERIAL_EPOCH


def _broken_cells(content: bytes) -> Iterator[tuple[int, int, str]]:
    """The row, column and stand-in text of each cell of a sheet's XML that holds an error or no result."""
    for stand_in, pattern in BROKEN_CELLS.items():
        for letters, row in pattern.findall(content):
            yield int(row) - 1, _column_number(letters) - 1, stand_in


def _percent_styles(styles: Any) -> list[int]:
    """The numbers of the cell styles that show 0.029 as 2.9%. A quoted or escaped % does not scale."""
    codes = {"9": "0%", "10": "0.00%"}  # built in
    codes |= {each.get("numFmtId"): each.get("formatCode", "") for each in styles.iterfind("{*}numFmts/{*}numFmt")}
    percent = {number for number, code in codes.items() if "%" in re.sub(r'"[^"]*"|[\\_*].', "", code)}
    return [
        number for number, each in enumerate(styles.iterfind("{*}cellXfs/{*}xf")) if each.get("numFmtId") in percent
    ]


def _percent_cells(content: bytes, styles: list[int]) -> set[Position] | None:
    """The numbers that a sheet's XML shows as percentages, or None if that cannot be known."""
    if not styles:
        return set()
    if 0 in styles or re.search(rb"<(?:\w+:)?c (?![^>]*\br=)", content):  # cells need not state a style or a position
        return None
    styled = rb"<(?:\w+:)?c (?=[^>]*\bs=[\"'](?:%s)[\"'])" % "|".join(map(str, styles)).encode()
    numbers = re.findall(styled + rb"(?![^>]*\bt=[\"'][^n])[^>]*" + _REFERENCE, content)
    return {(int(row) - 1, _column_number(letters) - 1) for letters, row in numbers}


def _column_number(letters: bytes) -> int:
    """1 for column A, 27 for AA."""
    return sum((letter - ord("A") + 1) * int(26**power) for power, letter in enumerate(reversed(letters)))
