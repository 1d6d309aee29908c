"""Faults in users' input, gathered so that all of them are reported at once."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Place:
    """Where a fault is: a file, a line in it, and what stands there, such as "trade S1, fixed_rate"."""

    file: str
    line: int | None = None
    item: str = ""

    def __str__(self) -> str:
        position = self.file if self.line is None else f"{self.file}:{self.line}"
        return f"{position}: {self.item}" if self.item else position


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
        return "\n".join(map(str, self.faults))


def refusal(place: Place, cause: str, cure: str) -> InputError:
    """The error for one fault that stops everything."""
    return InputError([Fault(place, cause, cure)])


@dataclass
class Findings:
    """The faults and warnings found so far."""

    faults: list[Fault] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def fault(self, place: Place, cause: str, cure: str) -> None:
        """Note a fault and carry on, so that the others are found too."""
        self.faults.append(Fault(place, cause, cure))

    def warn(self, message: str) -> None:
        self.warnings.append(message)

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
