"""The changes of the book that a what-if prices, each as a case of the counterparties that it touches."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cva_cli.analytics.agreements import uses_schedule
from cva_cli.analytics.case import Case, agreements_of, horizon_of, last_payment
from cva_cli.analytics.currencies import check_trade_currencies
from cva_cli.analytics.grid import build_grid
from cva_cli.analytics.memory import check_memory
from cva_cli.base.errors import Findings, Place
from cva_cli.inputs.crosschecks import check_counterparties
from cva_cli.inputs.load import Inputs
from cva_cli.inputs.schemas.problems import loosely, quote, suggestion
from cva_cli.inputs.schemas.trade import TradeSpec
from cva_cli.products.resolve import resolve_book


@dataclass(frozen=True, eq=False)
class Proposal:
    """Trades to add and trades to take out."""

    added: list[TradeSpec]
    removed: list[TradeSpec]
    netting_set: str | None = None  # the one that the new trades were put in, in place of their own

    @property
    def counterparties(self) -> list[str]:
        """Those that it touches, in order."""
        return sorted({trade.counterparty for trade in [*self.added, *self.removed]})

    def trades_after(self, book: Sequence[TradeSpec]) -> list[TradeSpec]:
        """All the trades of those counterparties, once the change is made."""
        touched, gone = set(self.counterparties), {trade.id for trade in self.removed}
        return [*(trade for trade in book if trade.counterparty in touched and trade.id not in gone), *self.added]


def proposals_of(
    inputs: Inputs, added: list[TradeSpec], removed: Collection[str], netting_sets: Sequence[str], findings: Findings
) -> list[Proposal]:
    """One for each of `netting_sets`, or without any the one that leaves the new trades where their file has them."""
    ids = set(removed)
    gone = [trade for trade in inputs.trades if trade.id in ids]
    if not netting_sets:
        return [Proposal(added, gone)]
    owners = {trade.netting_set: trade.counterparty for trade in [*added, *inputs.trades] if not trade.standalone}
    owners |= {each.id: each.counterparty for each in inputs.portfolio.netting_sets}
    proposals, spellings = [], {loosely(name): name for name in owners}
    for name in dict.fromkeys(each if each in owners else spellings.get(loosely(each), each) for each in netting_sets):
        if name in owners:
            placed = [replace(each, counterparty=owners[name], netting_set=name, standalone=False) for each in added]
            proposals.append(Proposal(placed, gone, name))
        elif not findings.faults or proposals:  # the set may be that of a faulty trade
            own = [each for each, owner in owners.items() if owner == name]
            cure = f"Name one of its sets: {', '.join(own)}" if own else suggestion(name, owners)
            cause = f"there is no netting set {quote(name)}"
            findings.fault(Place("--netting-set"), cause, f"{cure}, or list a new one under netting_sets")
    placed = [trade for proposal in proposals for trade in proposal.added]
    inputs.credit.add_trades(placed, findings)  # a listed set may be that of a name with no trades yet
    if (known := inputs.credit.known) is not None:
        check_counterparties(placed, known, inputs.portfolio.own_name, findings)
    return proposals


def touched_by(proposals: Sequence[Proposal]) -> set[str]:
    return {name for proposal in proposals for name in proposal.counterparties}


def changed_case(case: Case, proposal: Proposal, findings: Findings) -> Case:
    """The touched counterparties' trades after the change, on the grid that a run of the whole new book would have."""
    inputs, market, touched = case.inputs, case.market, set(proposal.counterparties)
    check_trade_currencies(inputs, proposal.added, market, resolve_book(proposal.added, market, findings), findings)
    findings.stop_on_faults()
    told = Findings()  # the warnings about these trades have been given
    book = resolve_book(proposal.trades_after(inputs.trades), market, told, uses_schedule(inputs.portfolio))
    findings.faults += told.faults
    untouched = case.book.take(np.array([name not in touched for name in case.book.trades.counterparty], np.bool_))
    books = [book, untouched] if case.end_of_the_rest is None else [book, untouched, case.end_of_the_rest]
    book_end = max(map(last_payment, books))
    grid = build_grid(inputs, market, book_end, findings)
    findings.stop_on_faults()
    horizon = max(horizon_of(inputs, grid, each) for each in books)
    agreements = agreements_of(inputs, market, book, grid=grid, horizon=horizon, book_end=book_end)
    changed = replace(case, book=book, grid=grid, horizon=horizon, agreements=agreements)
    check_memory(inputs, changed.priced_book, grid, horizon, findings)
    findings.stop_on_faults()
    return changed
