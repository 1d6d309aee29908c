"""The market's curves, fixings and credit in a draft."""

import re
from collections.abc import Sequence
from typing import Any

from cva_cli.base.errors import first_few
from cva_cli.drafting import cells
from cva_cli.drafting.table_draft import TableDraft, section
from cva_cli.drafting.units import bare_numbers
from cva_cli.drafting.vocabulary import words
from cva_cli.drafting.writing import Asked
from cva_cli.inputs.readers.open_questions import NO_ANSWER
from cva_cli.inputs.readers.tables import is_blank
from cva_cli.inputs.schemas.currencies import known_pair
from cva_cli.inputs.schemas.problems import loosely

_CONTINUOUS = "Are these zero rates, continuously compounded on ACT/365F?"
_NOT_SPREADS = {"hazard": "hazard_rate", "survival": "survival", "upfront": "upfront", "upfronts": "upfront"}
_STAND_IN = "Unrated"
_GENERIC = words("proxy generic default unrated nr itraxx cdx index bbb bb")
_LEGAL_FORMS = re.compile(r"\b(the|ltd|limited|plc|inc|corp|corporation|co|llc|lp|ag|gmbh|se|sa|spa|nv|bv|ab|as)\b")


def name_the_index(draft: TableDraft) -> None:
    """A table of one curve, or of one index's fixings, may say which only in its sheet's name."""
    key = draft.match.kind.index_key
    if not draft.match.column(key) and draft.match.across != key:
        named = (known_pair(caption) or cells.likely_index(caption) for caption in draft.export.captions)
        question = f"Which index is the {draft.export.label} for?"
        draft.constants[key] = Asked(next(filter(None, named), NO_ANSWER), question)


def complete_curves(draft: TableDraft) -> None:
    """Settle whether a table holds quotes, zero rates or discount factors."""
    name_the_index(draft)
    match = draft.match
    # Discount factors need no convention, and quotes give risk that can be hedged.
    order = ["rate"] * match.has("instrument rate") + ["discount_factor", "zero_rate", "rate"]
    held = next(filter(match.has, order), "rate")
    for key in {"rate", "discount_factor", "zero_rate"} - {held}:
        draft.leave_out(key)
    if held != "rate":
        draft.leave_out("instrument")
    column, said = match.column(held), draft.export.hints
    if held == "zero_rate" and column and not (said | column.words) & {"continuous", "continuously", "cc"}:
        draft.columns[column.header] = Asked(held, _CONTINUOUS)
    if held != "rate" or match.has("instrument"):
        return
    numbers = bare_numbers([column] if column else match.wide)
    if numbers and 0.9 < max(numbers) < 1.1 and min(numbers) > 0.05:
        likely, question = "discount_factor", "Are these discount factors?"
        draft.units.pop(column.header if column else "rate", None)
    elif said & {"zero", "zeros", "zc"}:
        likely, question = "zero_rate", _CONTINUOUS
    else:
        instead = f"map {column.header!r} to zero_rate" if column else "write holds: zero_rates"
        draft.constants["instrument"] = Asked("swap", f"Are these par swap rates? For zero rates, {instead} instead.")
        return
    if column:
        draft.columns[column.header] = Asked(likely, question)
    else:
        draft.holds = Asked(f"{likely}s", question)


def discounting(curves: Sequence[str], currencies: Sequence[str]) -> Asked:
    """Each currency's overnight curve, or else its first."""
    chosen = {}
    for currency in currencies:
        own = [(family, name) for name in curves if (family := cells.family_of(name)) and family.currency == currency]
        chosen[currency] = min(own, key=lambda pair: bool(pair[0].months))[1] if own else NO_ANSWER
    return Asked(chosen or NO_ANSWER, "Which curve discounts each currency?")


def credit(drafts: list[TableDraft], unproxied: Sequence[str]) -> tuple[Any, Asked | str | None]:
    """The market's `credit` and the portfolio's `default_proxy`, for the counterparties that have no proxy."""
    quoted: dict[str, str] = {}
    for draft in drafts:
        if not draft.match.has("recovery"):
            draft.constants["recovery"] = Asked("40%", "No column gives the recovery. What do the quotes assume?")
        if draft.match.wide and (held := [key for word, key in _NOT_SPREADS.items() if word in draft.export.hints]):
            draft.holds = Asked(held[0], "Are these spread, upfront, hazard_rate or survival?")
        names = _quoted_names(draft)
        quoted |= {loosely(name): name for name in [*names, *_same_names(draft, names, unproxied)]}
    if not (lacking := [name for name in unproxied if loosely(name) not in quoted]):
        return section(drafts), None
    who = f"{len(lacking):,} of the counterparties {'has' if len(lacking) == 1 else 'have'} no credit quotes"
    who += f", such as {lacking[0]!r}"
    traded = set(map(loosely, unproxied))
    if generic := [name for key, name in quoted.items() if key not in traded and words(name) & _GENERIC]:
        return section(drafts), Asked(generic[0], f"{who}. Which curve stands in for each name that has none?")
    placeholder = {_STAND_IN: {"recovery": "40%", "cds": {"5Y": "200bp", "30Y": "200bp"}}}
    question = f"{who}. What curve stands in for them? These figures are made up."
    return section(drafts, Asked(placeholder, question)), _STAND_IN


def _quoted_names(draft: TableDraft) -> list[str]:
    """Those with a quote, as a wide table may have a blank row for the others."""
    column = draft.match.column("name")
    assert column is not None
    if not draft.match.wide:
        return column.names
    rows = zip(column.cells, *(each.cells for each in draft.match.wide), strict=True)
    return [str(name).strip() for name, *quotes in rows if not all(map(is_blank, quotes))]


def _same_names(draft: TableDraft, names: Sequence[str], counterparties: Sequence[str]) -> list[str]:
    """Ask whether `ACME LIMITED` is `Acme Ltd`, which would otherwise get the proxy. Returns those counterparties."""

    def core(name: str) -> str:
        return "".join(filter(str.isalnum, _LEGAL_FORMS.sub("", name.casefold().replace(".", ""))))

    exact = set(map(loosely, names)) & set(map(loosely, counterparties))
    by_core = {core(name): name for name in counterparties if loosely(name) not in exact}
    same = {name: by_core[core(name)] for name in names if loosely(name) not in exact and core(name) in by_core}
    if same and (column := draft.match.column("name")):
        draft.values[column.header] = Asked(same, f"Are {first_few(list(map(repr, same)))} these counterparties?")
    return list(same.values())
