"""Checks between trades, netting sets, credit entries and the run file. None of them needs a calendar."""

import re
from collections import Counter
from collections.abc import Collection, Sequence

from cva_cli.base.errors import Findings, Place, first_few
from cva_cli.inputs.credit_use import CreditUse
from cva_cli.inputs.readers.yaml_documents import Document, names_in
from cva_cli.inputs.schemas.portfolio_file import PortfolioSpec
from cva_cli.inputs.schemas.problems import loosely, nearest, quote
from cva_cli.inputs.schemas.trade import TradeSpec

_MOST_HINTS = 20  # looking for the nearest name is slow, and so many faults have another cause than a slip
_GIVE_CREDIT = "Add one to the market, or name a proxy in the portfolio, as its credit_curve or as default_proxy"
_SEPARATORS = r"[\s_./:,\u2010-\u2015\u2212-]"
_NULL_WORDS = frozenset({"", "?", "na", "null", "none", "nan", "nil", "\\n", "<na>", "(null)", "(none)", "(blank)"})


def _hint(name: str, known: Collection[str]) -> str:
    close = nearest(name, known)
    if close is None or re.findall("[0-9]+", close) != re.findall("[0-9]+", name):  # Fund 12 is no slip for Fund 13
        return ""
    return f", or write {close!r} if that is what you meant"


def _position(trade: TradeSpec) -> Place:
    return Place(trade.file, trade.line)


def _skeleton(name: str) -> str:
    """A name without letter case and separators. One between digits still counts, as A-1-1 is not A-11."""
    return re.sub(rf"(?<=\d)({_SEPARATORS}+)(?=\d)|{_SEPARATORS}+", lambda gap: "-" if gap[1] else "", name.casefold())


def check_ids(trades: Sequence[TradeSpec], findings: Findings) -> set[int]:
    """Returns the positions of the trades that repeat an earlier id."""
    if len({trade.id for trade in trades}) == len(trades):
        return set()
    first: dict[str, TradeSpec] = {}
    repeats = set()
    for row, trade in enumerate(trades):
        if trade.id and (earlier := first.setdefault(trade.id, trade)) is not trade:
            findings.fault(trade.place, f"the id is repeated from {_position(earlier)}", "Give each trade its own")
            repeats.add(row)
    return repeats


def check_netting_sets(trades: Sequence[TradeSpec], portfolio: PortfolioSpec, findings: Findings) -> set[int]:
    """Returns the positions of the trades that do not belong in their netting set."""
    owners = {each.id: (each.counterparty, "under netting_sets") for each in portfolio.netting_sets}
    spellings = {loosely(name): name for name in owners}
    skeletons = {(owner, _skeleton(name)): name for name, (owner, _) in owners.items()}
    named = {trade.netting_set for trade in trades if not trade.standalone}
    misfits = set()
    for row, trade in enumerate(trades):
        name = trade.netting_set
        if not name or not trade.counterparty:
            continue
        if trade.standalone and name in named:
            cause = f"it has no netting_set, and its id is the name of the set {quote(name)} of other trades"
            findings.fault(trade.place, cause, "Put it in that set, or change one of the names")
            misfits.add(row)
        elif name not in owners:
            owners[name] = trade.counterparty, f"in trade {trade.id} ({_position(trade)})"
            if trade.standalone:
                continue
            if (skeleton := _skeleton(name)) in _NULL_WORDS:
                cure = "Leave it blank for a trade outside any set, or list the set under netting_sets if it is real"
                findings.fault(trade.place, f"the netting_set {quote(name)} is a placeholder, not a name", cure)
                misfits.add(row)
                del owners[name]  # so that each of its trades is named, and none for having another counterparty
                continue
            alike = (
                spellings.setdefault(loosely(name), name),
                skeletons.setdefault((trade.counterparty, skeleton), name),
            )
            if other := next((each for each in alike if each != name), None):
                cause = f"the netting sets {quote(name)} and {quote(other)} differ only in letter case or separators"
                findings.fault(trade.place, cause, "Spell them alike if they are one set, or apart if they are two")
        elif owners[name][0] != trade.counterparty:
            owner, where = owners[name]
            cause = f"netting set {quote(name)} has two counterparties: {trade.counterparty} here, and {owner} {where}"
            findings.fault(trade.place, cause, "Correct the counterparty, or use another netting set")
            misfits.add(row)
    return misfits


def warn_of_new_sets(
    new: Sequence[TradeSpec], book: Sequence[TradeSpec], portfolio: PortfolioSpec, findings: Findings
) -> None:
    """A what-if trade in a set of its own gains nothing from netting, so a slip in the name changes the answer."""
    owners = {each.id: each.counterparty for each in portfolio.netting_sets}
    owners |= {trade.netting_set: trade.counterparty for trade in book if not trade.standalone}
    for name, counterparty in {trade.netting_set: trade.counterparty for trade in new if not trade.standalone}.items():
        if name not in owners and (others := [each for each, owner in owners.items() if owner == counterparty]):
            findings.warn(
                f"The book has no netting set {quote(name)}, so its trades do not net with those of "
                f"{counterparty} in {', '.join(others[:_MOST_HINTS])}."
            )


def warn_of_trades_outside_csas(trades: Sequence[TradeSpec], portfolio: PortfolioSpec, findings: Findings) -> None:
    """A blank netting set may be a gap in the export, and then the trade loses its netting and its collateral."""
    csas = {each.counterparty: each.id for each in reversed(portfolio.netting_sets) if each.csa}
    if outside := [trade for trade in (trades if csas else ()) if trade.standalone and trade.counterparty in csas]:
        first = outside[0]
        findings.warn(
            f"Trades with no netting_set are neither netted nor collateralised, though their counterparty has a CSA: "
            f"{first_few([trade.id for trade in outside])}. The first is at {_position(first)}. Give it the "
            f"netting_set {quote(csas[first.counterparty])}, or one of its own if it is outside the CSA."
        )


def check_counterparties(
    trades: Sequence[TradeSpec], credit: Collection[str], own_name: str | None, findings: Findings
) -> None:
    counts = Counter(trade.counterparty for trade in trades if trade.counterparty)
    wrong = {name for name in counts if name not in credit or name == own_name}
    total = len(wrong)
    for trade in trades if wrong else ():
        if (name := trade.counterparty) in wrong:
            wrong.remove(name)
            others = f" ({counts[name]:,} trades name it)" if counts[name] > 1 else ""
            if name == own_name:
                findings.fault(trade.place, f"the counterparty {quote(name)} is our own_name{others}", "Correct one")
            else:
                cure = _GIVE_CREDIT + (_hint(name, credit) if total - len(wrong) <= _MOST_HINTS else "")
                findings.fault(trade.place, f"the counterparty {quote(name)} has no entry under credit{others}", cure)


def check_portfolio(
    portfolio: PortfolioSpec,
    document: Document,
    trades: Sequence[TradeSpec],
    credit: Collection[str] | None,
    findings: Findings,
) -> None:
    """`credit` is None where the market could not be read."""
    own_name = portfolio.own_name
    if credit is not None and own_name is not None and own_name not in credit:
        cure = "Add one to the market" + _hint(own_name, credit)
        findings.fault(document.place("own_name"), f"{quote(own_name)} has no entry under credit", cure)
    used = {trade.netting_set for trade in trades}
    if idle := [each.id for each in portfolio.netting_sets if each.id not in used]:
        listed = first_few(idle)
        findings.warn(f"No trade is in these netting sets, so their terms are not used, unless by a what-if: {listed}.")


def check_run_names(document: Document, portfolio: PortfolioSpec, credit: CreditUse, findings: Findings) -> None:
    """A name that the market or the portfolio knows may be without trades tonight. Any other is a slip."""
    if credit.known is None:
        return
    known = {*credit.known, *portfolio.counterparties, *(each.counterparty for each in portfolio.netting_sets)}
    known.discard(portfolio.own_name or "")
    cva = document.root.get("cva")
    wrong_way = cva.get("wrong_way") if isinstance(cva, dict) else None
    for path, section in ((("cva", "wrong_way"), wrong_way), (("limits",), document.root.get("limits"))):
        idle = [name for name in names_in(section) if name not in credit.traded]
        # Under a default proxy, a counterparty need not be known to any file but that of the trades.
        unknown = [name for name in idle if name not in known and not credit.default_proxy]
        for number, name in enumerate(unknown):
            cure = "Remove it" + (_hint(name, credit.traded) if number < _MOST_HINTS else "")
            findings.fault(document.place(*path, name), f"unknown counterparty {quote(name)}", cure)
        if idle := [name for name in idle if name not in unknown]:
            verbs = ("is", "has") if len(idle) == 1 else ("are", "have")
            findings.warn(f"{first_few(idle)} {verbs[0]} named under {'.'.join(path)}, but {verbs[1]} no trades.")
