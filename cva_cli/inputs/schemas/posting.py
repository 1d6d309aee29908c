"""Who posts under a CSA. Systems often say that a side never does by giving it an unlimited threshold."""

from contextlib import suppress
from typing import Any, Literal, TypeAlias

from cva_cli.inputs.schemas.containers import either
from cva_cli.inputs.schemas.market_words import POSTINGS, UNLIMITED
from cva_cli.inputs.schemas.notation import Notation
from cva_cli.inputs.schemas.problems import InvalidError, fold
from cva_cli.inputs.schemas.value_types import AMOUNT, LARGEST_AMOUNT, ValueType, choice

Posting: TypeAlias = Literal["two_way", "counterparty_only", "own_only"]


def _is_unlimited(value: object) -> bool:
    return isinstance(value, str) and not value.startswith("-") and fold(value) in UNLIMITED


POSTING = choice(Posting, POSTINGS)
# The word is kept as it is read, so that a table's cell can be read again as part of its CSA.
THRESHOLD = either(_is_unlimited, ValueType(lambda *_: UNLIMITED[0], lambda: {"type": ["string", "number"]}), AMOUNT)


def with_unlimited_thresholds(csa: ValueType) -> ValueType:
    """The type of a CSA in which an unlimited threshold becomes `posting`. With nothing to post, it is None."""

    def read(value: Any, notation: Notation) -> Any:
        keys = ("threshold", "own_threshold") if isinstance(value, dict) else ()
        unlimited = [key for key in keys if _is_unlimited(value.get(key))]
        if not unlimited:
            return csa.read(value, notation)
        terms = {key: each for key, each in value.items() if key not in unlimited}
        spec = csa.read(terms, notation)
        they_post = spec.posting != "own_only" and "threshold" not in unlimited
        we_post = spec.posting != "counterparty_only" and "own_threshold" not in unlimited
        if they_post or we_post:
            with suppress(InvalidError):  # a balance of the side that no longer posts is still returned
                return csa.read(terms | {"posting": "counterparty_only" if they_post else "own_only"}, notation)
        elif not (spec.independent_amount or spec.balance or terms.get("initial_margin") is not None):
            return None
        return spec.model_copy(update=dict.fromkeys(unlimited, LARGEST_AMOUNT))

    return ValueType(read, csa.schema)
