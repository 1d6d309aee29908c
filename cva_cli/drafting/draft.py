"""A whole run file from the user's exports."""

import textwrap
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from cva_cli.base.errors import Findings
from cva_cli.drafting import cells, market, model, portfolio
from cva_cli.drafting.exports import Export, read_exports
from cva_cli.drafting.kinds import readings_of
from cva_cli.drafting.matching import Match
from cva_cli.drafting.table_draft import TableDraft, section
from cva_cli.drafting.valuation_date import valuation_date
from cva_cli.drafting.writing import Asked, answer, note, yaml_lines
from cva_cli.inputs.readers.files import Reading
from cva_cli.inputs.readers.open_questions import MARK, NO_ANSWER

_OPENING = f"# A line marked {MARK.strip()} holds a question and its likely answer. Settle it, and delete the mark."
_CLOSE_CALL = 0.5  # between the scores of two kinds of table


class Draft(NamedTuple):
    """A drafted run file."""

    text: str
    found: list[str]  # a sentence on each export
    warnings: list[str]

    @property
    def questions(self) -> int:
        return sum(line.lstrip().startswith(MARK) for line in self.text.splitlines())


def draft_run(files: Sequence[Path], folder: Path) -> Draft:
    """The run file that reads these exports from `folder`. Raises InputError if a file cannot be read."""
    reading, exports = Reading(Findings()), list[Export]()
    for file in dict.fromkeys(files):
        with reading.findings.recording():
            exports += read_exports(file, folder, reading)
    reading.findings.stop_on_faults()
    by_section, notes, found, others = defaultdict[str, list[Match]](list), [], [], []
    for export in exports:
        readings = readings_of(export)
        if not readings or (readings[0].kind.section == "fx" and by_section["fx"]):  # the market takes one table of fx
            others.append(replace(export, titles=export.opening, columns=[]))
            continue
        best = readings[0]
        by_section[best.kind.section].append(best)
        found.append(f"The {export.label} holds {best.kind.what}")
        if rivals := [each for each in readings if each.kind != best.kind and each.score > best.score - _CLOSE_CALL]:
            notes.append(note(f"Does the {export.label} hold {best.kind.what}, and not {rivals[0].kind.what}?"))
        if repeated := [header for header, count in Counter(c.header for c in export.columns).items() if count > 1]:
            cure = "Settings cannot tell them apart, so rename one in the export and draft again, or ignore both."
            notes.append(note(f"The {export.label} has two columns headed {repeated[0]!r}. {cure}"))
    tables = [match.export for name in dict.fromkeys(["trades", *by_section]) for match in by_section[name]]
    day, dated_by = valuation_date([*tables, *others])
    for export in others:
        found.append(f"The {export.label} {'gives the valuation date' if export is dated_by else 'is left out'}")
        notes.append(_left_out(export, "the rest of it" if export is dated_by else "it"))
    lines = [_OPENING, *notes, *yaml_lines(_run(by_section, day))]
    return Draft("".join(f"{line}\n" for line in lines), found, reading.findings.warnings)


def _left_out(export: Export, what: str) -> str:
    """The line for an export that is no table that we know."""
    if not (seen := export.captions[1:]):
        return f"# The {export.label} is empty."
    opening = textwrap.shorten(", ".join(seen), 60, placeholder=" and so on")
    return note(f"The {export.label} ({opening!r}) is no table that the draft can use. Can {what} be left out?")


def _run(matches: dict[str, list[Match]], day: Any) -> dict[str, Any]:
    """The tree of the run file."""
    tables = defaultdict[str, list[TableDraft]](list)
    for name in matches.keys() - {"trades", "swaption_volatilities", "cap_volatilities"}:
        tables[name] = list(map(TableDraft, matches[name]))
    trades = list(map(portfolio.trades_draft, matches["trades"]))
    for draft in tables["netting_sets"]:
        portfolio.complete_netting_sets(draft, trades)
    for draft in tables["curves"]:
        market.complete_curves(draft)
    for draft in tables["fixings"]:
        market.name_the_index(draft)

    curves = [name for draft in tables["curves"] for name in draft.names("name")]
    have_curves = list(dict.fromkeys(family.currency for name in curves if (family := cells.family_of(name))))
    currencies = portfolio.traded_currencies(trades) or have_curves[:1]
    if valued := [currency for currency in currencies if currency in have_curves]:
        currencies = valued
        for draft in trades:
            portfolio.ask_about_missing_curves(draft, curves, currencies)
    credit, proxy = market.credit(
        tables["credit"], portfolio.counterparties_without_proxy(trades, tables["counterparties"])
    )
    traded = portfolio.traded_indices(trades)
    indices = sorted(curves or traded, key=lambda name: -traded[name])
    no_fx = Asked({currencies[0] + other: NO_ANSWER for other in currencies[1:]}, "No export has the FX spot rates.")
    market_keys = {
        "valuation_date": day,
        "curves": section(tables["curves"])
        or Asked(NO_ANSWER, "No export holds interest-rate curves. Where are they?"),
        "discounting": market.discounting(curves, currencies),
        "fx": section(tables["fx"]) or (no_fx if answer(no_fx) else None),
        "fixings": section(tables["fixings"]),
        "credit": credit,
        "swaption_volatilities": model.rate_volatilities(matches["swaption_volatilities"], indices),
        "cap_volatilities": model.rate_volatilities(matches["cap_volatilities"], indices),
        "fx_volatilities": section(tables["fx_volatilities"]),
    }
    portfolio_keys = {
        "trades": section(trades) or Asked(NO_ANSWER, "No export holds trades. Where are they?"),
        "netting_sets": section(tables["netting_sets"]),
        "counterparties": section(tables["counterparties"]),
        "default_proxy": proxy,
        "reconciliation": portfolio.reconciliation(trades),
    }
    pairs = [pair for draft in tables["fx_volatilities"] for pair in draft.names("pair")]
    run = {
        "currency": Asked(currencies[0], "In which currency are the results to be?") if currencies[1:] else None,
        "portfolio": _given(portfolio_keys),
        "market": _given(market_keys),
        "model": model.model(currencies, market_keys, pairs),
        "limits": section(tables["limits"]),
    }
    return _given(run)


def _given(keys: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if value}
