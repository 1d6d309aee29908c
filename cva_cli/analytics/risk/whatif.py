"""What adding or removing trades would do to the counterparties that they touch."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cva_cli.analytics.case import Case
from cva_cli.analytics.columns import stacked, text
from cva_cli.analytics.exposure.summaries import pfe_name
from cva_cli.analytics.risk.counterparty_results import (
    CounterpartyResult,
    adjustment_sums,
    limit_columns,
    limit_uses,
    measure_cases,
    with_error,
)
from cva_cli.analytics.risk.proposals import Proposal, changed_case, touched_by
from cva_cli.analytics.sides import side_of
from cva_cli.analytics.xva.figures import figures_of
from cva_cli.base.arrays import Columns, Floats, Integers
from cva_cli.base.errors import Findings
from cva_cli.engine.executor import Executor
from cva_cli.inputs.schemas.trade import TradeSpec
from cva_cli.products.book import Book
from cva_cli.products.pricing import price_flows

# What each adjustment counts for in the total. DVA is left out, as FBA pays for much the same thing.
_IN_TOTAL = {"cva": 1, "fca": 1, "fba": -1, "mva": 1}


class _Side(NamedTuple):
    """The book before a change or after it, with the results of each counterparty that the change touches."""

    case: Case
    results: list[CounterpartyResult]


def whatif_tables(
    case: Case, proposals: Sequence[Proposal], executor: Executor, findings: Findings
) -> dict[str, Columns]:
    """The tables `whatif` and `whatif_trades`. The case's focus is the counterparties that the proposals touch."""
    afters = [changed_case(case, proposal, findings) for proposal in proposals]
    old, *new = measure_cases([case, *afters], executor, findings)
    sizes = case.setup().sampling.batch_sizes
    nothing, rows, trades = CounterpartyResult.without_trades(case), [], []
    for proposal, after, own in zip(proposals, afters, new, strict=True):
        old_side, new_side = (
            _Side(side, [results.get(name, nothing) for name in proposal.counterparties])
            for side, results in ((case, old), (after, own))
        )
        rows.append(_rows(proposal, old_side, new_side, sizes) | _limits(proposal, old_side, new_side, findings))
        trades.append(_trades("add", proposal.added, after))
    trades.append(_trades("remove", proposals[0].removed, case))  # they all remove the same
    if any(each.sector for each in case.inputs.portfolio.counterparties.values()):
        from cva_cli.analytics.capital.changes import CapitalChanges  # here, as it is much to import

        capital = CapitalChanges(case, sorted(touched_by(proposals)), executor, findings)
        for table, proposal in zip(rows, proposals, strict=True):
            table |= capital.columns(proposal.counterparties, proposal.trades_after(case.inputs.trades))
    return {"whatif": stacked(rows), "whatif_trades": stacked(trades)}


def _rows(proposal: Proposal, before: _Side, after: _Side, sizes: Integers) -> Columns:
    """A row for each counterparty that the proposal touches."""
    case, names = after.case, proposal.counterparties
    funded = figures_of(case.market)[1:]
    old, new = (
        {name: adjustment_sums(side.results, name, len(sizes)) for name in ("cva", "dva", *funded)}
        for side in (before, after)
    )
    changes = {name: new[name] - old[name] for name in new}
    if funded:
        changes["total"] = np.sum([sign * changes[name] for name, sign in _IN_TOTAL.items()], axis=0)
    annuities = _risky_annuities(case, proposal.added, names)

    def as_spread(column: str, name: str) -> Columns:
        spreads = with_error(column, changes[name] / np.where(annuities > 0, annuities, 1)[:, None], sizes)
        return {key: np.ma.array(values, mask=annuities == 0) for key, values in spreads.items()}

    running = as_spread("running_spread", "cva")
    table: Columns = {
        "counterparty": np.array(names, np.object_),
        "cva_before": old["cva"].sum(axis=1) / sizes.sum(),
        "cva_after": new["cva"].sum(axis=1) / sizes.sum(),
        **with_error("incremental_cva", changes["cva"], sizes),
        "running_spread": running["running_spread"],
    }
    old_peaks, new_peaks = (np.transpose([each.peaks for each in side.results]) for side in (before, after))
    for level, old_peak, new_peak in zip(case.inputs.run.exposure.pfe_levels, old_peaks, new_peaks, strict=False):
        name = f"peak_{pfe_name(level)}"
        table |= {f"{name}_before": old_peak, f"{name}_after": new_peak, f"{name}_change": new_peak - old_peak}
    table |= running
    table["netting_set"] = np.ma.array(text(proposal.netting_set or "", len(names)), mask=not proposal.netting_set)
    for name in list(changes)[1:]:
        table |= with_error(f"incremental_{name}", changes[name], sizes) | as_spread(f"{name}_spread", name)
    return table


def _limits(proposal: Proposal, before: _Side, after: _Side, findings: Findings) -> Columns:
    """The use of each counterparty's limit, if the run has any. A breach is also a warning."""
    if not after.case.inputs.run.every_limit:
        return {}
    names, where = proposal.counterparties, f" with the trades in {proposal.netting_set}" * bool(proposal.netting_set)
    old, new = (limit_uses(side.case, names, side.results) for side in (before, after))
    for name, was, use in zip(names, old, new, strict=True):
        if use is None:
            findings.warn(f"There is no PFE limit for {name}. Add one under limits, or set default_limit.")
        elif use.breached:
            already = f" It is over it already, and peaks at {was.extent}." if was and was.breached else ""
            findings.warn(f"{name} would be over its PFE limit{where}, and peak at {use.extent}.{already}")
    return limit_columns(old, "_before") | limit_columns(new, "_after")


def _own_book(trades: Sequence[TradeSpec], case: Case) -> Book:
    """Those trades, out of the case's book."""
    ids = {trade.id for trade in trades}
    return case.book.take(np.array([name in ids for name in case.book.trades.id], np.bool_))


def _risky_annuities(case: Case, added: list[TradeSpec], names: list[str]) -> Floats:
    """The value of one unit of running spread on the new trades' notionals, paid while the counterparty survives."""
    book, annuities = _own_book(added, case), np.zeros(len(names))
    for row, name in enumerate(names):
        own = book.take(book.trades.counterparty == name)
        flows = price_flows(own, case.market)
        paid = flows.payment <= own.trades.break_day[flows.trade]
        annuities[row] = (flows.annuity * paid) @ case.market.credit[name].survival(flows.payment)
    return annuities


def _trades(action: str, specs: Sequence[TradeSpec], case: Case) -> Columns:
    """The rows of `whatif_trades` for trades that are in the case's book."""
    trades, sides = _own_book(specs, case).trades, {spec.id: side_of(spec) for spec in specs}
    return {
        "trade": trades.id,
        "action": text(action, len(trades.id)),
        "counterparty": trades.counterparty,
        "netting_set": trades.netting_set,
        "type": trades.type,
        "side": np.array([sides[name] for name in trades.id], np.object_),
        "currency": trades.currency,
        "notional": np.ma.masked_invalid(trades.notional),
        "end": case.market.dates(trades.end),
        "fixed_rate": np.ma.masked_invalid(trades.fixed_rate),
    }
