"""The volatility quotes of a draft, and the model that is fitted to them."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

from cva_cli.drafting import cells
from cva_cli.drafting.matching import Match
from cva_cli.drafting.table_draft import TableDraft
from cva_cli.drafting.units import LOGNORMAL_VOLATILITY, NORMAL_VOLATILITY, bare_numbers
from cva_cli.drafting.vocabulary import words
from cva_cli.drafting.writing import Asked, answer
from cva_cli.inputs.readers.open_questions import NO_ANSWER

_OWNERS = {words(header) for header in ("currency", "index", "underlying index", "curve")}


def rate_volatilities(matches: Sequence[Match], indices: Sequence[str]) -> dict[str, Any]:
    """The market's swaption or cap volatilities. indices: the ones that have curves, the most traded first."""
    entries: dict[str, Any] = {}
    for match in matches:
        owner = next((each for each in match.export.columns if each.words in _OWNERS and each.names), None)
        # One table may hold several currencies, and then each entry skips the others' rows.
        for name in owner.names if owner else [""]:
            quote_type = _quote_type(match)
            draft = TableDraft(match, NORMAL_VOLATILITY if answer(quote_type) == "normal" else LOGNORMAL_VOLATILITY)
            draft.leave_out("name")
            if owner:
                draft.accounted.add(owner)
                draft.skip |= {owner.header: others} if (others := [n for n in owner.names if n != name]) else {}
            entry = {"type": quote_type, "quotes": draft.settings()}
            index = _index(
                [name] if owner else match.export.captions, [each for each in indices if each not in entries]
            )
            if not isinstance(index, Asked) and index not in entries:
                entries[index] = entry
            else:
                key = answer(index) if answer(index) not in entries else f"{NO_ANSWER} {len(entries) + 1}"
                entries[key] = Asked(entry, f"On which index are the options of the {match.export.label}?")
    return entries


def _index(captions: Sequence[str], indices: Sequence[str]) -> str | Asked:
    """The index that a caption names, or else a likely one: the most traded term index of its currency."""
    for caption in captions:
        if (named := cells.likely_index(caption)) and named.partition("-")[0].lower() in caption.lower():
            return named
    currency = cells.currency_in(" ".join(captions))
    families = {name: family for name in indices if (family := cells.family_of(name))}
    own = [name for name, family in families.items() if currency in (None, family.currency)]
    # Euro swaptions are quoted on six-month EURIBOR, whatever the book trades.
    return Asked(min(own, key=lambda name: (name != "EURIBOR-6M", not families[name].months), default=NO_ANSWER), "")


def _quote_type(match: Match) -> str | Asked:
    """The type that the export states, or else the one that suits the size of its quotes."""
    columns = [column] if (column := match.column("volatility")) else list(match.wide)
    said = match.export.hints.union(*(each.words for each in columns))
    normal, lognormal = said & {"normal", "bachelier"} and "log" not in said, said & {"lognormal", "log", "black"}
    if bool(normal) != bool(lognormal) and not said & {"shifted", "shift", "sln", "displaced"}:
        return "normal" if normal else "lognormal"
    if size := cells.typical_size(bare_numbers(columns)):
        is_normal = cells.likely_unit(size, NORMAL_VOLATILITY)[1] < cells.likely_unit(size, LOGNORMAL_VOLATILITY)[1]
    else:
        stated = [
            read[0] * (1 if read[1] or each.percent_rows else cells.UNIT_FACTORS.get(each.unit, 1))
            for each in columns
            for read in filter(None, map(cells.number, each.distinct))
        ]
        is_normal = cells.typical_size(stated) < 0.04
    question = "Are these volatilities normal, lognormal, or shifted_lognormal with a shift?"
    return Asked("normal" if is_normal else "lognormal", question)


def model(currencies: Sequence[str], market: Mapping[str, Any], quoted_pairs: Sequence[str]) -> Any:
    """Hull-White for each currency, fitted wherever the drafted `market` has quotes. The run's currency is first."""
    rates = {currency: _hull_white(currency, market) for currency in currencies or [""]}
    if len(rates) == 1:
        (only,) = rates.values()
        whole = {"type": "hull_white"} | answer(only)
        return Asked(whole, only.question) if isinstance(only, Asked) else whole
    fx: dict[str, Any] = {}
    for other in currencies[1:]:
        pair = currencies[0] + other
        if quoted := [each for each in quoted_pairs if each in (pair, other + currencies[0])]:
            fx[quoted[0]] = {"calibrate": {"to": "fx_options"}}
        else:
            fx[pair] = Asked({"volatility": "9%"}, f"No export has {pair} volatilities. This figure is made up.")
    correlations = [[first, second, "0"] for first, second in combinations([*rates, *fx], 2)]
    question = "No export gives the correlations of the short rates and FX rates. What are they?"
    return {"type": "cross_currency", "rates": rates, "fx": fx, "correlations": Asked(correlations, question)}


def _hull_white(currency: str, market: Mapping[str, Any]) -> dict[str, Any] | Asked:
    for section, options in ("swaption_volatilities", "swaptions"), ("cap_volatilities", "caps"):
        quoted = market.get(section, {})
        own = [name for name in quoted if not (family := cells.family_of(name)) or family.currency == currency]
        if own:
            return {"calibrate": {"to": options} | ({"index": own[0]} if len(own) > 1 else {})}
    question = f"No export has volatilities of {currency or 'interest'} rates to fit to. These figures are made up."
    return Asked({"mean_reversion": "0.03", "volatility": "0.8%"}, question)
