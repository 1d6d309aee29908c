"""The trades and netting sets of a draft."""

from collections import Counter
from collections.abc import Collection, Sequence

from cva_cli.drafting import cells, vocabulary
from cva_cli.drafting.matching import OF_A_LEG, Candidate, Evidence, Match
from cva_cli.drafting.table_draft import TableDraft
from cva_cli.drafting.writing import Asked, answer
from cva_cli.inputs.readers.tables import is_blank
from cva_cli.inputs.readers.trade_legs import SIDES
from cva_cli.inputs.schemas.index_names import standard_index
from cva_cli.inputs.schemas.problems import loosely

_DEAD = vocabulary.words("cancelled canceled cancel terminated dead void deleted matured expired novated storniert")
_INDEX_KEYS = ("index", *(f"{side}_index" for side in SIDES))
_CURRENCY_KEYS = ("currency", "buy_currency", "sell_currency", *(f"{side}_currency" for side in SIDES))


def trades_draft(match: Match) -> TableDraft:
    """A table of trades, with a question for what it needs and lacks, and for rows that may be no live trades."""
    _reconsider(match)
    draft = TableDraft(match)
    if (column := match.column("own_value")) and (currency := cells.currency_in(column.header)):
        draft.constants |= {} if match.has("own_value_currency") else {"own_value_currency": currency}
    column = match.column("notional")
    if column and (currency := cells.currency_in(column.header)) and set(traded_currencies([draft])) - {currency}:
        question = f"Is {column.header!r} in each trade's own currency, and not converted to {currency}?"
        draft.columns[column.header] = Asked("notional", question)
    if not match.has("type"):
        draft.constants["type"] = Asked(_likely_type(draft), "No column gives the type. Is every trade of this one?")
    needed = ["id", "counterparty", "end"]
    if not match.has("buy_amount"):
        needed.append("notional")
        if not any(key.startswith(SIDES) for key, _ in match.keys.values()) and not match.has("strike|cap"):
            needed += ["side", "fixed_rate", "index"]
    for key in needed:
        draft.ask_for_column(key)
    if not match.has("netting_set"):
        question = "No column names a netting set. Do all of a counterparty's trades net? If none do, delete the line."
        draft.copies["netting_set"] = Asked("counterparty", question)
    for column in draft.unused:
        if column.words in vocabulary.STATUS:
            dead = [name for name in column.names if vocabulary.words(name) & _DEAD] or ["Cancelled"]
            seen = ", ".join(column.names[:8])
            draft.ask_to_skip(column.header, dead, f"Which statuses are no live trades? Today's are {seen}.")
    return draft


def _reconsider(match: Match) -> None:
    """Some headers take their meaning from the other columns."""
    if match.has("buy_amount") and not match.has("index"):  # the two amounts of an FX trade imply its rate
        match.reassign("fixed_rate", None)
        match.reassign("strike", None)
        if not match.has("end"):
            match.reassign("start", "end")
    if match.has("fixed_rate index") and not match.has("side"):
        match.reassign("position", "side")
    if match.has("leg"):
        match.reassign("side", "side")
        for key, plain in OF_A_LEG.items():
            if (column := match.column(key)) and "fixed" not in column.words and not match.has(plain):
                match.keys[column] = Candidate(plain, Evidence.SURE)


def _likely_type(draft: TableDraft) -> str:
    match, said = draft.match, draft.export.hints
    if match.has("buy_amount"):
        return "fx_option" if match.has("exercise") else "fx_forward"
    if match.has("exercise"):
        return "swaption"
    if match.has("strike"):
        return "floor" if said & {"floor", "floors"} else "cap"
    return "fra" if said & {"fra", "fras"} else "swap"


def complete_netting_sets(draft: TableDraft, trades: Sequence[TableDraft]) -> None:
    """Where the trades net by counterparty, their CSAs are found by that name too."""
    if trades and all("netting_set" in each.copies for each in trades) and draft.match.has("counterparty"):
        draft.leave_out("id")
        draft.copies["id"] = "counterparty"
    for key in "id", "counterparty":
        draft.ask_for_column(key)
    stated = {cells.currency_in(column.header) for column in draft.match.keys} - {None}
    if len(stated) == 1 and not draft.match.has("currency"):
        question = "Is this the currency of the CSAs' collateral, as well as of their amounts?"
        draft.constants["currency"] = Asked(stated.pop(), question)
    if column := draft.match.column("threshold"):
        ours = draft.match.has("own_threshold")
        if ours and isinstance(draft.columns.get(column.header), Asked):  # beside ours, it can only be theirs
            draft.columns[column.header] = "threshold"
        elif not ours and column.words == {"threshold"}:
            draft.columns.pop(column.header, None)
            question = "Does the one threshold hold for both sides? If it is the counterparty's alone, delete the line."
            draft.copies["own_threshold"] = Asked("threshold", question)


def reconciliation(trades: Sequence[TableDraft]) -> dict[str, str]:
    """What the header of the user's own values says of them."""
    columns = filter(None, (draft.match.column("own_value") for draft in trades))
    return {"price": "clean"} if any("clean" in column.words for column in columns) else {}


def _cell_counts(draft: TableDraft, keys: Sequence[str]) -> Counter[str]:
    """How many trades have each word under these keys, with the likely meaning in place of one that is asked about."""
    counts: Counter[str] = Counter()
    for column in filter(None, map(draft.match.column, keys)):
        meanings = answer(draft.values.get(column.header, {}))
        for cell, count in Counter(column.cells).items():
            counts[meanings.get(str(cell).strip(), str(cell).strip())] += count
    del counts[""]
    return counts


def traded_indices(trades: Sequence[TableDraft]) -> Counter[str]:
    """How many trades there are on each index."""
    counts: Counter[str] = Counter()
    for draft in trades:
        for name, count in _cell_counts(draft, _INDEX_KEYS).items():
            counts[standard_index(name) or name] += count
    return counts


def traded_currencies(trades: Sequence[TableDraft]) -> list[str]:
    """Those of the trades, the commonest first."""
    counts: Counter[str] = Counter()
    for name, count in traded_indices(trades).items():
        if family := cells.family_of(name):
            counts[family.currency] += count
    for draft in trades:
        for code, count in _cell_counts(draft, _CURRENCY_KEYS).items():
            counts[code.upper()] += count
    return [currency for currency, _ in counts.most_common()]


def ask_about_missing_curves(draft: TableDraft, curves: Collection[str], currencies: Collection[str]) -> None:
    """Propose to skip the trades that no curve of the exports can value. currencies: those that have a curve."""
    skipped: set[int] = set()
    for key in *_CURRENCY_KEYS, *_INDEX_KEYS:
        if not (column := draft.match.column(key)):
            continue
        meanings = answer(draft.values.get(column.header, {}))
        if key in _CURRENCY_KEYS:
            lacking = {name for name in column.names if name.upper() not in currencies}
        else:
            lacking = {name for name in column.names if _lacks_curve(meanings.get(name, name), curves, currencies)}
        rows = {row for row, cell in enumerate(column.cells) if str(cell).strip() in lacking} - skipped
        if rows:
            names = sorted({str(column.cells[row]).strip() for row in rows})
            question = (
                f"No export has a curve for {', '.join(names)}. Leave out {len(rows):,} of the trades, and so misstate "
                "their counterparties' CVA? If not, add the curve and delete the line."
            )
            draft.ask_to_skip(column.header, names, question)
            skipped |= rows


def _lacks_curve(written: str, curves: Collection[str], currencies: Collection[str]) -> bool:
    if index := standard_index(written):
        return index not in curves
    family = cells.family_of(written)
    return family is not None and family.currency not in currencies


def counterparties_without_proxy(trades: Sequence[TableDraft], listed: Sequence[TableDraft]) -> list[str]:
    """Those of the trades to which no table of counterparties gives a `credit_curve`."""
    proxied = set()
    for draft in listed:
        if (names := draft.match.column("name")) and (proxies := draft.match.column("credit_curve")):
            rows = zip(names.cells, proxies.cells, strict=True)
            proxied |= {loosely(str(name)) for name, proxy in rows if not is_blank(proxy)}
    traded = {loosely(name): name for draft in trades for name in draft.names("counterparty")}
    return [name for key, name in traded.items() if key not in proxied]
