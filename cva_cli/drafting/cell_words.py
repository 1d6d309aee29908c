"""The setting `values`: the words in an export's cells that the readers do not know, or that have two meanings."""

import re

from cva_cli.drafting import cells
from cva_cli.drafting.exports import Column
from cva_cli.drafting.matching import WORD_KEYS, Match
from cva_cli.drafting.units import LENGTHS
from cva_cli.drafting.writing import Asked
from cva_cli.inputs.readers.open_questions import NO_ANSWER
from cva_cli.inputs.readers.trade_legs import SIDE_COLUMNS
from cva_cli.inputs.readers.trade_words import SIDELESS_TYPES
from cva_cli.inputs.schemas.currencies import known_pair
from cva_cli.inputs.schemas.index_names import index_family, standard_index
from cva_cli.inputs.schemas.notation import Notation
from cva_cli.inputs.schemas.problems import InvalidError
from cva_cli.inputs.schemas.value_types import ValueType

# Without these words a phrase still means the same, so `Vanilla IRS` is likely a swap, and `Inflation Swap` is not.
_FILLERS = re.compile(
    r"\b(plain|vanilla|standard|ir|interest rate|fixed[-/ ]float(ing)?|fixed|leg|par)\b", re.IGNORECASE
)
_LIKELY = {
    "side": {"buy": "payer", "b": "payer", "sell": "receiver", "s": "receiver"},
    "frequency": {"1": "1Y", "2": "6M", "4": "3M", "3": "3M", "6": "6M", "12": "1Y"},
}
_BOUGHT = "fra", *SIDELESS_TYPES
_FIXED = {"fixed", "fix", "none", "n/a", "-"}  # under the index of a leg


def cell_words(match: Match) -> dict[str, Asked]:
    """By header, the likely meaning of each word that needs one."""
    found = {}
    for column, (key, _) in match.keys.items():
        plain = SIDE_COLUMNS.get(key, key)
        if plain == match.kind.index_key:
            asked = _indices(column, of_a_leg=key != plain or match.column("leg") is not None)
        elif key == "side":
            asked = None if match.column("leg") else _sides(column, match)
        elif plain in WORD_KEYS:
            asked = _unknown_words(column, plain, match.kind.layout.kinds[plain])
        else:
            continue
        if asked:
            found[column.header] = asked
    return found


def _likely(word: str, key: str, kind: ValueType) -> str:
    """A word's meaning, from what it says and never from a similar spelling."""
    listed = _LIKELY.get(key.rpartition("_")[2], {}).get(word.lower())
    return str(cells.meaning(word, kind) or listed or cells.meaning(_FILLERS.sub("", word), kind) or NO_ANSWER)


def _sides(column: Column, match: Match) -> Asked | None:
    """Pay may be said of either leg and by either party, unless the header or the word names the fixed one."""
    kinds, sides = match.kind.layout.kinds, column.names
    if types := match.column("type"):  # the reader knows what it is to buy an FRA or a cap
        pairs = dict.fromkeys(zip(column.cells, types.cells, strict=True))
        rest = {
            str(side).strip()
            for side, written in pairs
            if not (cells.meaning(side, kinds["position"]) and cells.meaning(written, kinds["type"]) in _BOUGHT)
        }
        sides = [side for side in sides if side in rest]
    says_so = all(re.search("payer|receiver|fix|float", side, re.IGNORECASE) for side in sides)
    if ("fixed" in column.words or says_so) and all(cells.meaning(side, kinds["side"]) for side in sides):
        return None
    meanings = {side: _likely(side, "side", kinds["side"]) for side in sides}
    return Asked(meanings, "A payer is a trade on which we pay the fixed rate. Is that the right way round?")


def _unknown_words(column: Column, key: str, kind: ValueType) -> Asked | None:
    problems = {}
    for word in column.names:
        try:
            kind.read(word, Notation(table=True))
        except InvalidError as error:
            if not (key in LENGTHS and cells.number(word)):  # which needs a unit instead
                problems[word] = error.problems[0]
    if not problems:
        return None
    first = next(iter(problems.values()))
    question = f"{first.cause}. What {'does it' if len(problems) == 1 else 'does each'} mean?"
    if key in ("type", "instrument"):
        question += " If none fits, list it under skip."
    return Asked({word: _likely(word, key, kind) for word in problems}, question)


def _indices(column: Column, of_a_leg: bool) -> Asked | None:
    unknown = [name for name in column.names if not (standard_index(name) or index_family(name) or known_pair(name))]
    meanings = {
        name: "" if of_a_leg and name.lower() in _FIXED else cells.likely_index(name) or NO_ANSWER for name in unknown
    }
    question = "Which index is each? One that is not built in needs an entry under the market's indices."
    if not any(meanings.values()):
        question = "Does this stand for a fixed leg, which has no index?"
    return Asked(meanings, question) if meanings else None
