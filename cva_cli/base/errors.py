"""Faults in users' input, gathered so that all of them are reported at once."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

from cva_cli.base.fault_groups import grouped, message

_SHEET = " (sheet "


def with_sheet(file: str, sheet: str) -> str:
    """The name of one sheet of a workbook, in messages."""
    return f"{file}{_SHEET}{sheet})"


@dataclass(frozen=True)
class Place:
    """Where a fault is: a file, a line in it, and what stands there, such as "trade S1, fixed_rate".

    A workbook's file is as `with_sheet` gives it.
    """

    file: str
    line: int | None = None
    item: str = ""

    def __str__(self) -> str:
        file, sheet = self.file_and_sheet()
        position = (file if self.line is None else f"{file}:{self.line}") + (f" (sheet {sheet})" if sheet else "")
        return f"{position}: {self.item}" if self.item else position

    def as_fields(self) -> dict[str, object]:
        """For a log that programs read, with the sheet apart from its file."""
        file, sheet = self.file_and_sheet()
        return vars(self) | {"file": file} | ({"sheet": sheet} if sheet else {})

    def file_and_sheet(self) -> tuple[str, str]:
        """The sheet is empty for a file that is no workbook."""
        file, mark, sheet = self.file.partition(_SHEET)
        return (file, sheet.removesuffix(")")) if mark else (file, "")


@dataclass(frozen=True)
class Fault:
    """One thing that is wrong with the input: where it is, what is wrong, and what to do about it."""

    place: Place
    cause: str
    cure: str

    def __str__(self) -> str:
        return f"{self.place}: {self.cause}. {self.cure}."


class InputError(Exception):
    """Bad input or usage. The command ends with exit status 2."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = tuple(faults)
        super().__init__(self.faults)

    def __str__(self) -> str:
        return "\n".join(map(message, grouped(self.faults)))


def refusal(place: Place, cause: str, cure: str) -> InputError:
    """The error for one fault that stops everything."""
    return InputError([Fault(place, cause, cure)])


def counted(count: int, noun: str, plural: str = "") -> str:
    """Such as "1 row" or "1,200 rows"."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def first_few(items: Sequence[object]) -> str:
    """The first five of a list, and how many more it has."""
    shown = ", ".join(map(str, items[:5]))
    return shown if len(items) <= 5 else f"{shown} and {len(items) - 5:,} more"


@dataclass
class Findings:
    """The faults and warnings found so far."""

    faults: list[Fault] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # what was left out just as the user asked

    def fault(self, place: Place, cause: str, cure: str) -> None:
        """Note a fault and carry on, so that the others are found too."""
        self.faults.append(Fault(place, cause, cure))

    def warn(self, warning: str) -> None:
        self.warnings.append(warning)

    @contextmanager
    def recording(self) -> Iterator[None]:
        """Keep the faults of an InputError that is raised inside, and carry on."""
        try:
            yield
        except InputError as error:
            self.faults.extend(error.faults)

    def stop_on_faults(self) -> None:
        """Raise InputError if there are any faults, each of them once."""
        if self.faults:
            raise InputError(dict.fromkeys(self.faults))
