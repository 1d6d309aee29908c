"""The terms of trades and of netting sets as text, so that two runs can be compared key by key.

A book is written out by column, and a key that no trade gives costs next to nothing.
"""

from collections.abc import Iterator, Sequence
from dataclasses import fields
from operator import attrgetter
from typing import Any, TypeAlias

import numpy as np

from cva_cli.analytics.case import Case
from cva_cli.base.arrays import Columns, Integers
from cva_cli.inputs.schemas.containers import Spec
from cva_cli.inputs.schemas.trade import Conventions, LegSpec, TradeSpec

Terms: TypeAlias = dict[str, list[str]]  # by key, a text for each row; empty where the key has its default

TERM_TABLES = "trade_terms", "netting_set_terms"
_NOT_TERMS = {"id", "standalone", "file", "line", "own_value", "own_value_currency", "carried"}
_ALWAYS = "counterparty", "netting_set", "type"


def term_tables(case: Case) -> dict[str, Columns]:
    """The tables `trade_terms` and `netting_set_terms`, for the trades of the case's book."""
    book, specs = case.priced_book, case.inputs.trades
    ids = list(map(attrgetter("id"), specs))
    positions = dict(zip(ids, range(len(ids)), strict=True))
    # Trades are read several times faster in the order in which they lie in memory, which is the file's.
    order = np.array([positions[name] for name in book.book.trades.id.tolist()], np.int64)
    trades = _table({"trade": ids} | trade_terms(specs), order)
    csas = {each.id: dict(_given_keys(each.csa)) for each in case.inputs.portfolio.netting_sets if each.csa}
    keys = dict.fromkeys(key for name in book.sets for key in csas.get(name, ()))
    sets = {"counterparty": book.owners.tolist(), "netting_set": book.sets.tolist()}
    sets["csa"] = [as_text(name in csas) for name in book.sets]
    sets |= {key: [csas.get(name, {}).get(key, "") for name in book.sets] for key in keys}
    return dict(zip(TERM_TABLES, (trades, _table(sets, np.arange(len(book.sets)))), strict=True))


def _table(terms: Terms, rows: Integers) -> Columns:
    """Some rows of the terms, with empty cells masked."""
    table: Columns = {}
    for key, texts in terms.items():
        column = np.fromiter(texts, np.object_, len(texts))
        table[key] = np.ma.array(column, mask=column == "")[rows] if "" in texts else column[rows]
    return table


def trade_terms(trades: Sequence[TradeSpec]) -> Terms:
    """Every key that some trade gives. Those of a leg are named as in `legs.1.spread`, counting from 1."""
    terms = {key: list(map(attrgetter(key), trades)) for key in _ALWAYS} | _leg_terms(trades, TradeSpec())
    legs, no_leg = list(map(attrgetter("legs"), trades)), LegSpec()
    for number in range(max(map(len, legs), default=0)):
        own = _leg_terms([each[number] if number < len(each) else no_leg for each in legs], no_leg)
        terms |= {f"legs.{number + 1}.{key}": texts for key, texts in own.items()}
    return terms


def _leg_terms(legs: Sequence[LegSpec], blank: LegSpec) -> Terms:
    """The keys in which some of the legs, or of the trades, differ from a `blank` one."""
    terms: Terms = {}
    keys = [each.name for each in fields(blank) if each.name not in {*_NOT_TERMS, *_ALWAYS, "legs", "conventions"}]
    for key in _keys_in_use(legs, blank, keys):
        terms |= _column(key, list(map(attrgetter(key), legs)), getattr(blank, key))
    conventions = list(map(attrgetter("conventions"), legs))
    distinct = dict(zip(map(id, conventions), conventions, strict=True)).values()
    for key in Conventions._fields:
        if any(getattr(each, key) is not None for each in distinct):
            terms |= _column(key, list(map(attrgetter(key), conventions)), None)
    return terms


def _keys_in_use(legs: Sequence[LegSpec], blank: LegSpec, keys: list[str]) -> list[str]:
    """In one pass, which compares all the keys that no leg has given so far at once."""
    unused, rest = list(keys), iter(legs)
    while unused:
        values_of = attrgetter(*unused, "__class__")  # always a tuple
        defaults = values_of(blank)
        if (values := next(filter(defaults.__ne__, map(values_of, rest)), None)) is None:
            break
        unused = [key for key, value, default in zip(unused, values, defaults, strict=False) if value == default]
    return [key for key in keys if key not in unused]


def _column(key: str, values: list[Any], default: object) -> Terms:
    """One key's texts. Each distinct value is written once."""
    try:
        texts = {value: as_text(value) for value in set(values)} | {default: ""}
    except TypeError:  # steps by date cannot be looked up
        return {key: ["" if value == default else as_text(value) for value in values]}
    return {key: list(map(texts.__getitem__, values))}


def _given_keys(spec: Spec, prefix: str = "") -> Iterator[tuple[str, str]]:
    """The keys that differ from their defaults, so that a release with more keys gives the same terms."""
    for key, value in spec:
        if isinstance(value, Spec):
            yield f"{prefix}{key}", as_text(True)
            yield from _given_keys(value, f"{prefix}{key}.")
        elif value != type(spec).model_fields[key].default:
            yield f"{prefix}{key}", as_text(value)


def as_text(value: object) -> str:
    """A value much as YAML would have it. A number keeps every digit."""
    if isinstance(value, float):
        return repr(float(value) + 0.0).removesuffix(".0")
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key}: {as_text(item)}" for key, item in sorted(value.items())) + "}"
    if isinstance(value, tuple):
        return "[" + ", ".join(as_text(item) for item in value if item is not None) + "]"
    return str(value)


def amended_ids(old: Sequence[TradeSpec], new: Sequence[TradeSpec]) -> set[str]:
    """The ids of the trades whose terms differ, for two lists that have the same ids in the same order."""
    before, after, blank = trade_terms(old), trade_terms(new), [""] * len(old)
    amended: set[str] = set()
    for key in before | after:
        one, other = before.get(key, blank), after.get(key, blank)
        if one != other:
            amended.update(trade.id for trade, was, now in zip(old, one, other, strict=True) if was != now)
    return amended
