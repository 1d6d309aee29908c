"""What is wrong with a value, before it is known in which file and line the value stands."""

import re
from collections.abc import Callable, Collection, Iterable
from difflib import get_close_matches
from itertools import islice
from typing import NamedTuple

_LONGEST_QUOTE = 60
_LONGEST_LIST = 25
_MOST_COMPARED = 2000

COMMA_CURE = "Inside { } a comma ends a value, so write numbers there without commas, and with a decimal point"


class Problem(NamedTuple):
    """What is wrong with a value, and what to do about it. It becomes a `Fault` once its place is known."""

    cause: str
    cure: str
    path: tuple[object, ...] = ()  # the keys that lead to it from the value being read
    ambiguous: bool = False  # the rest of its column, or a setting of its table, may yet decide it
    unitless: bool = False  # a unit in the header of its column would cure it


class TableAdvice(NamedTuple):
    """How a cure tells the user to give a table a setting, which depends on how the table came to be named."""

    action: str
    key: str = ""  # written before the table's mapping

    def to_set(self, *settings: str, opens_sentence: bool = False) -> str:
        """The words that offer each of the `settings`, such as "decimal: comma", as an alternative."""
        action = self.action[0].upper() + self.action[1:] if opens_sentence else self.action
        return f"{action} " + " or ".join(f"{self.key}{{file: ..., {setting}}}" for setting in settings)


NAMED_IN_YAML = TableAdvice("name the table in YAML as")
# No YAML file names the table of a what-if, so a setting needs one to be written.
NAMED_ON_COMMAND_LINE = TableAdvice("name the table in a small YAML file, and give that instead:", key="trades: ")


class InvalidError(ValueError):
    """One or more problems in a value."""

    def __init__(self, problems: Iterable[Problem]) -> None:
        self.problems = list(problems)
        super().__init__(self.problems)

    def under(self, *keys: object) -> list[Problem]:
        """The problems, as seen from the value that holds this one under `keys`."""
        return [problem._replace(path=(*keys, *problem.path)) for problem in self.problems]


def invalid(cause: str, cure: str) -> InvalidError:
    """The error for a value with one problem."""
    return InvalidError([Problem(cause, cure)])


def quote(value: object) -> str:
    """A user's value in a message: short, on one line, and free of control characters."""
    if isinstance(value, dict):
        return "a mapping"
    if isinstance(value, list | tuple):
        return "a list"
    if value is None or value == "":
        return "an empty value"
    text = str(value)
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "...")


def is_number_tail(key: object) -> bool:
    """Whether a key looks like what YAML splits off `2,5%` or `10,000` inside { }."""
    return bool(re.fullmatch(r"[0-9][0-9.]{0,6} ?(%|bps?)?", str(key)))


def fold(name: str) -> str:
    """A name without its letter case, spaces, hyphens and underscores."""
    return "".join(name.casefold().replace("_", "").replace("-", "").split())


def loosely(name: str) -> str:
    """A name without its letter case and doubled spaces."""
    return " ".join(name.casefold().split())


def respelling(known: Collection[str], simplify: Callable[[str], str]) -> Callable[[str], str]:
    """Turns a name into the one known name that it matches once simplified, if there is just one."""
    matches: dict[str, str | None] = {}
    for name in known:
        matches[simplify(name)] = None if simplify(name) in matches else name
    return lambda name: matches.get(simplify(name)) or name


def nearest(name: object, known: Iterable[str]) -> str | None:
    """The known name that a misspelt one most likely means, if any is close."""
    folded = {fold(each): each for each in islice(known, _MOST_COMPARED)}
    wanted = fold(str(name))[:_LONGEST_QUOTE]
    close = get_close_matches(wanted, folded, n=1) or [each for each in folded if len(each) > 1 and each in wanted]
    return folded[close[0]] if close else None


def suggestion(name: object, known: Iterable[str]) -> str:
    """The cure for a name that is not known."""
    names = list(known)
    if close := nearest(name, names):
        return f"Write {close!r} if that is what you meant"
    if not names:
        return "Remove it"
    return "Use one of " + ", ".join(names[:_LONGEST_LIST]) + (" and so on" if len(names) > _LONGEST_LIST else "")
