"""XML elements that know their line and whether they were read, so that none is passed over unnoticed."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar
from xml.sax import ContentHandler, SAXParseException

from defusedxml import DefusedXmlException
from defusedxml.expatreader import create_parser

from cva_cli.base.errors import InputError, Place, refusal
from cva_cli.inputs.readers.files import Reading
from cva_cli.inputs.schemas.limits import MAXIMUM_NESTING, MAXIMUM_XML_BYTES, MAXIMUM_XML_ELEMENTS
from cva_cli.inputs.schemas.problems import quote

Value = TypeVar("Value")

# Features that we lack, whose elements ORE writes even where a trade does not use them.
_HARMLESS_IF_EMPTY = re.compile(
    "Indexings|PaymentDates|PaymentSchedule|FixingSchedule|ResetSchedule|LastRecentPeriod(Calendar)?|ExerciseFee.*"
    "|EndOfMonthConvention|ExercisePrices|ExerciseData|PayoffType2?|SettlementData|FXReset|Notice(Calendar|Convention)"
)


class UnsupportedError(Exception):
    """A feature that is sound in ORE, but that we cannot express exactly. The message is its name."""


@dataclass(slots=True, eq=False)
class Element:
    """One element. Its values are read by functions from text, which raise ValueError with what they expect."""

    tag: str
    attributes: dict[str, str]
    file: str
    line: int
    children: list["Element"]
    text: str = ""
    visited: bool = False

    def fault(self, cause: str, cure: str) -> InputError:
        return refusal(Place(self.file, self.line, self.tag), cause, cure)

    def parsed(self, text: str, reader: Callable[[str], Value]) -> Value:
        """Some text of this element, read as a value."""
        try:
            return reader(text)
        except ValueError as expected:
            raise self.fault(f"{quote(text)} is not {expected}", "Correct it") from None

    def value(self, reader: Callable[[str], Value]) -> Value:
        """This element's text, which then counts as read."""
        text, self.text = self.text, ""
        return self.parsed(text, reader)

    def attribute(self, name: str, reader: Callable[[str], Value]) -> Value | None:
        text = self.attributes.pop(name, "").strip()
        return self.parsed(text, reader) if text else None

    def every(self, tag: str) -> list["Element"]:
        """The children with this tag."""
        found = [child for child in self.children if child.tag == tag]
        for child in found:
            child.visited = True
        return found

    def find(self, tag: str) -> "Element | None":
        """The only child with this tag, or None if it is absent or empty."""
        found = self.every(tag)
        if len(found) > 1:
            raise found[1].fault(f"{self.tag} has it twice", "Keep one of them")
        return found[0] if found and not found[0].is_empty else None

    def child(self, tag: str) -> "Element":
        """The only child with this tag, which must be there."""
        if (found := self.find(tag)) is None:
            raise self.fault(f"{tag} is missing", "Add it")
        return found

    def items(self, list_tag: str, tag: str) -> list["Element"]:
        """The items of a list that may be absent, such as each Rate of Rates."""
        listed = self.find(list_tag)
        return listed.every(tag) if listed else []

    def need(self, tag: str, reader: Callable[[str], Value]) -> Value:
        """The value of a child that must be there."""
        return self.child(tag).value(reader)

    def get(self, tag: str, reader: Callable[[str], Value], default: Value) -> Value:
        """The value of a child that may be absent or empty."""
        found = self.find(tag)
        return found.value(reader) if found else default

    def refuse_unless(self, tag: str, reader: Callable[[str], Value], *neutral: Value) -> None:
        """Refuse a feature that we lack, unless its element is absent or holds a value that turns it off."""
        if found := self.find(tag):
            written = found.text
            if found.value(reader) not in neutral:
                raise UnsupportedError(f"{tag} {written}")

    def pass_over(self, *tags: str) -> None:
        """Drop children that are known to have no bearing on any result."""
        self.children = [child for child in self.children if child.tag not in tags]

    @property
    def is_empty(self) -> bool:
        return not self.text and not self.attributes and all(child.is_empty for child in self.children)

    def refuse_unread(self) -> None:
        """Refuse whatever has been neither read nor passed over."""
        if unread := list(dict.fromkeys(self._unread())):
            raise UnsupportedError(", ".join(unread))

    def _unread(self) -> Iterator[str]:
        yield from (f"the attribute {name} of {self.tag}" for name in self.attributes)
        if self.text:
            yield f"the text {quote(self.text)} in {self.tag}"
        for child in self.children:
            if child.visited:
                yield from child._unread()
            elif not (child.is_empty and _HARMLESS_IF_EMPTY.fullmatch(child.tag)):
                yield f"{child.tag} in {self.tag}"


def read_xml(path: Path, root_tag: str, item_tag: str, reading: Reading) -> list[Element]:
    """The items of a file that lists them under one root, such as each Trade of a Portfolio."""
    source = reading.open(root_tag, path, MAXIMUM_XML_BYTES)
    declared = re.match(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']((?!utf)[\w.-]+)", source.content, re.IGNORECASE)
    text = reading.text(source, declared[1].decode() if declared else None)
    content = text.lstrip()  # ORE allows blank lines before the declaration, though XML does not
    root = _TreeBuilder(source.name, text.count("\n", 0, len(text) - len(content))).build(content)
    if root.tag != root_tag:
        raise root.fault(f"the file holds {root.tag} and not {root_tag}", "Check that it is the right file")
    for child in root.children:
        if child.tag != item_tag:
            raise child.fault(f"only {item_tag} can stand in {root_tag}", "Correct it, or remove it")
    return root.children


class _TreeBuilder(ContentHandler):
    """Parses within the limits. A document type is refused, so nothing is expanded and no other file is opened."""

    def __init__(self, file: str, lines_before: int) -> None:
        super().__init__()
        self._file, self._lines_before, self._count = file, lines_before, 0
        self._parser: Any = create_parser(forbid_dtd=True)
        self._open = [Element("", {}, file, 0, [])]
        self._texts: list[list[str]] = [[]]

    @property
    def _line(self) -> int:
        return int(self._parser.getLineNumber()) + self._lines_before

    def build(self, text: str) -> Element:
        self._parser.setContentHandler(self)
        try:
            self._parser.feed(text)
            self._parser.close()
        except SAXParseException as error:
            place = Place(self._file, (error.getLineNumber() or 1) + self._lines_before)
            cure = "Check that it is the right file, and that it is whole"
            raise refusal(place, f"this is not valid XML: {error.getMessage()}", cure) from None
        except DefusedXmlException:
            cause = "it has a DOCTYPE, which is not safe to read"
            raise refusal(Place(self._file, self._line), cause, "Remove it, and write out any entities") from None
        return self._open[0].children[0]

    def startElement(self, name: str, attrs: Any) -> None:
        self._count += 1
        if len(self._open) > MAXIMUM_NESTING:
            cause = f"its elements are nested deeper than the limit of {MAXIMUM_NESTING}"
            raise refusal(Place(self._file, self._line), cause, "Check that it is the right file")
        if self._count > MAXIMUM_XML_ELEMENTS:
            cause = f"it has more elements than the limit of {MAXIMUM_XML_ELEMENTS:,}"
            raise refusal(Place(self._file, self._line), cause, "Split the book")
        attributes = {key: value for key, value in attrs.items() if not key.startswith("xmlns")}
        element = Element(name, attributes, self._file, self._line, [])
        self._open[-1].children.append(element)
        self._open.append(element)
        self._texts.append([])

    def characters(self, content: str) -> None:
        self._texts[-1].append(content)

    def endElement(self, name: str) -> None:
        self._open.pop().text = "".join(self._texts.pop()).strip()
