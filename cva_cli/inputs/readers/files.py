"""Reading input files: their bytes within a limit, their hashes, and their text."""

import codecs
import gc
import hashlib
import io
import re
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

from cva_cli.base.errors import Fault, Findings, InputError, Place, refusal
from cva_cli.inputs.schemas.limits import MAXIMUM_TABLE_CELLS, MAXIMUM_TABLE_ROWS, MEBIBYTE
from cva_cli.inputs.schemas.problems import quote

STANDARD_INPUT = "<stdin>"

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CODE_PAGES = [f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1257, 1255, 1256, 1258, 932, 936, 949, 950)]


@dataclass(frozen=True)
class InputFile:
    """What the manifest records of an input file."""

    path: str
    sha256: str


@dataclass(frozen=True, eq=False)
class Source:
    """An input file's bytes, with its name and place."""

    name: str  # in messages
    folder: Path  # where its relative paths start
    content: bytes
    record: InputFile


def read_source(path: Path | None, limit: int, named_at: Place | None = None) -> Source:
    """A file, or standard input for None. It is read once, so that its hash is that of what was used."""
    name = source_key(path)
    try:
        if path is None:
            content = sys.stdin.buffer.read(limit + 1)
        else:
            with path.open("rb") as file:
                size = path.stat().st_size  # zero for a pipe
                if size > limit:
                    raise too_large(name, limit)
                content = file.read(limit + 1 if size == 0 else size + 1)
    except (OSError, ValueError, AttributeError) as error:  # the last: standard input is closed
        cause = f"cannot read {name}: {getattr(error, 'strerror', None) or error}"
        cure = "Check the path" + (", which counts from the file that gives it" if named_at else "")
        raise refusal(named_at or Place(name), cause, cure) from None
    if len(content) > limit:
        raise too_large(name, limit)
    record = InputFile(name if path is None else str(path.resolve()), hashlib.sha256(content).hexdigest())
    return Source(name, Path() if path is None else path.parent, content, record)


def source_key(path: Path | None) -> str:
    """The path by which a file is asked for, as text."""
    return STANDARD_INPUT if path is None else str(path)


def too_large(name: str, limit: int) -> InputError:
    """The error for a file of more than `limit` bytes."""
    cause = f"its size is above the limit of {limit // MEBIBYTE} MiB"
    return refusal(Place(name), cause, "Check that it is the right file, or split the book")


def check_size(name: str, rows: int, cells: int) -> None:
    """Refuse a table with more rows or cells than the limits allow."""
    for count, limit, what in ((rows, MAXIMUM_TABLE_ROWS, "rows"), (cells, MAXIMUM_TABLE_CELLS, "cells")):
        if count > limit:
            cause = f"it has {count:,} {what}, above the limit of {limit:,}"
            raise refusal(Place(name), cause, "Remove stray cells, or split the book")


@contextmanager
def gathering_faults(findings: Findings) -> Iterator[None]:
    """While files are read: an InputError that escapes carries every fault found so far.

    The garbage collector rests meanwhile, as it would scan a growing heap that has no cycles.
    """
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    except InputError as error:
        raise InputError(dict.fromkeys([*findings.faults, *error.faults])) from None
    finally:
        if collecting:
            gc.enable()


@dataclass
class Reading:
    """What is gathered while one job's files are read."""

    findings: Findings
    files: dict[str, InputFile] = field(default_factory=dict)
    rejected: set[tuple[str, str]] = field(default_factory=set)
    names: Collection[str] = ()  # those met so far, which can tell a later file's code page
    sources: dict[str, Source] = field(default_factory=dict)  # by `source_key`; one that is here is not read again
    entries: Collection[str] = ()  # the names that the market file gives, which can head a wide table's columns
    unquoted: dict[str, float | None] = field(default_factory=dict)  # the recovery of each name listed with no quotes
    credit_faults: dict[Fault, str] = field(default_factory=dict)  # those that concern only this name's credit
    workbooks: dict[str, Any] = field(default_factory=dict)  # what is known of each by its hash, for its other sheets
    # Amounts that are read in the run's currency: by currency that a header names, the first such column.
    headed_currencies: dict[str, str] = field(default_factory=dict)

    def open(self, role: str, path: Path | None, limit: int, named_at: Place | None = None) -> Source:
        """Read a file, and record it under its `role`. `named_at` is where another file gives its path."""
        source = self.sources.get(source_key(path)) or read_source(path, limit, named_at)
        self.sources[source_key(path)] = source
        self.files[role] = source.record
        return source

    def add_faults(self, findings: Findings, credit_name: str | None) -> None:
        """Take over some faults, which may concern only one name's credit."""
        self.findings.faults += findings.faults
        if credit_name is not None:
            self.credit_faults |= dict.fromkeys(findings.faults, credit_name)

    def text(self, source: Source, encoding: str | None = None) -> str:
        """A file's text: by its byte-order mark, else in `encoding`, else in UTF-16, UTF-8 or a code page as fits."""
        content = source.content
        encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), encoding)
        if encoding is None and content[:200].count(0) > len(content[:200]) // 5:
            encoding = "utf-16-le" if content[1:200:2].count(0) > content[:200:2].count(0) else "utf-16-be"
        try:
            text = content.decode(encoding or "utf-8")
        except LookupError:
            raise refusal(
                Place(source.name), f"unknown encoding {quote(encoding)}", "Name one such as cp1252"
            ) from None
        except UnicodeError:
            if encoding:
                raise refusal(Place(source.name), f"it is not text in {encoding}", "Save it as UTF-8") from None
            text = self._legacy_text(source)
        return text.lstrip("\ufeff").removesuffix("\x1a")

    def _legacy_text(self, source: Source) -> str:
        """A file does not say which Windows code page it is in, so the choice is always reported."""
        sample = b"".join(islice((line for line in io.BytesIO(source.content) if not line.isascii()), 1000))[:100_000]
        as_utf8 = sample.decode(errors="replace")
        if 2 * as_utf8.count("\ufffd") < sum(not character.isascii() for character in as_utf8):
            line = source.content.decode(errors="replace").partition("\ufffd")[0].count("\n") + 1
            cure = "Type this line again and save the file as UTF-8 or, for a table, set its encoding"
            raise refusal(
                Place(source.name, line), "the file is UTF-8 but for some bytes, the first of them here", cure
            )
        readings = {}
        for page in _CODE_PAGES:
            with suppress(UnicodeError):
                readings[page] = codecs.getincrementaldecoder(page)().decode(sample)
        names = [name for name in self.names if not name.isascii()]
        matches = {page: sum(name in text for name in names) for page, text in readings.items()}
        likeliest = [page for page, count in matches.items() if count == max(matches.values())]
        # Western text has its accents among plain letters; whole words of other bytes are another script.
        if len(likeliest) > 1 and (likeliest[0] != "cp1252" or re.search(rb"[\x80-\xff]{4}", sample)):
            from charset_normalizer import from_bytes

            best = from_bytes(sample, cp_isolation=likeliest).best()
            likeliest = [best.encoding] if best else likeliest
        with suppress(UnicodeError, LookupError, StopIteration):
            text = source.content.decode(likeliest[0])
            example = next(word for word in re.split(r"[,;\t\r\n]", readings[likeliest[0]]) if not word.isascii())
            self.findings.warn(
                f"{source.name} is not UTF-8 and was read as {likeliest[0]}, which gives {quote(example)}. "
                "If that is wrong, save it as UTF-8 or, for a table, set its encoding."
            )
            return text
        raise refusal(Place(source.name), "it is not text in UTF-8, UTF-16 or a Windows code page", "Save it as UTF-8")
