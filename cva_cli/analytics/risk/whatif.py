"""What adding or removing trades would do to the counterparties that they touch."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cva_cli.analytics.case import Case, agreements_of, horizon_of, last_payment
from cva_cli.analytics.currencies import check_trade_currencies
from cva_cli.analytics.exposure.limit_tables import limit_use
from cva_cli.analytics.exposure.statistics import standard_error
from cva_cli.analytics.exposure.summaries import pfe_name
from cva_cli.analytics.grid import build_grid
from cva_cli.analytics.measurement import PfeProfile
from cva_cli.analytics.memory import check_memory
from cva_cli.analytics.run import measure_book
from cva_cli.base.arrays import Columns, Floats
from cva_cli.base.errors import Findings
from cva_cli.engine.executor import Executor
from cva_cli.inputs.schemas.trade import TradeSpec
from cva_cli.products.pricing import price_flows
from cva_cli.products.resolve import resolve_book


def whatif_tables(
    case: Case, added: list[TradeSpec], removed: Sequence[str], executor: Executor, findings: Findings
) -> dict[str, Columns]:
    """The table `whatif`, from a run of the touched counterparties before the change and one after it."""
    inputs, gone = case.inputs, set(removed)
    names = sorted({trade.counterparty for trade in added} | {t.counterparty for t in inputs.trades if t.id in gone})
    before, after = replace(case, book=case.priced_book.of(names).book), _changed(case, names, added, gone, findings)
    (old_cvas, old_peaks, _), (new_cvas, new_peaks, pfes) = (
        _measure(side, names, executor, findings) for side in (before, after)
    )
    for name in names:
        if (use := limit_use(case, name, pfes.get(name))) and use.breached:
            findings.warn(f"{name} would be over its PFE limit, and peak at {use.extent}.")
    sizes = after.setup().sampling.batch_sizes
    increments, annuities = (new_cvas - old_cvas).sum(axis=1) / sizes.sum(), _risky_annuities(after, added, names)
    table: Columns = {
        "counterparty": np.array(names, np.object_),
        "cva_before": old_cvas.sum(axis=1) / sizes.sum(),
        "cva_after": new_cvas.sum(axis=1) / sizes.sum(),
        "incremental_cva": increments,
        "incremental_cva_se": standard_error(new_cvas - old_cvas, sizes),
        "running_spread": np.ma.array(increments / np.where(annuities > 0, annuities, 1), mask=annuities == 0),
    }
    for level, old, new in zip(inputs.run.exposure.pfe_levels, old_peaks.T, new_peaks.T, strict=False):
        name = f"peak_{pfe_name(level)}"
        table |= {f"{name}_before": old, f"{name}_after": new, f"{name}_change": new - old}
    return {"whatif": table}


def _changed(case: Case, names: list[str], added: list[TradeSpec], gone: set[str], findings: Findings) -> Case:
    """The named counterparties' trades after the change, on the grid that a run of the whole new book would have."""
    inputs, touched = case.inputs, set(names)
    kept = [trade for trade in inputs.trades if trade.counterparty in touched and trade.id not in gone]
    book = resolve_book([*kept, *added], case.market, findings)
    rest = case.priced_book.of(set(case.priced_book.counterparties) - touched).book
    book_end = max(last_payment(rest), last_payment(book))
    grid = build_grid(inputs, case.market, book_end, findings)
    check_trade_currencies(inputs, [*kept, *added], case.market, book, findings)
    findings.stop_on_faults()
    horizon = max(horizon_of(inputs, grid, rest), horizon_of(inputs, grid, book))
    agreements = agreements_of(inputs, case.market, book, grid=grid, horizon=horizon, book_end=book_end)
    changed = replace(case, book=book, grid=grid, horizon=horizon, agreements=agreements)
    check_memory(inputs, changed.priced_book, grid, horizon, findings)
    findings.stop_on_faults()
    return changed


def _measure(
    case: Case, names: list[str], executor: Executor, findings: Findings
) -> tuple[Floats, Floats, dict[str, PfeProfile]]:
    """The CVA's batch sums (names, batches) and the peak PFEs (names, levels): zero for a name without trades."""
    setup, pfes = case.setup(), dict[str, PfeProfile]()
    cvas, peaks = np.zeros((len(names), len(setup.sampling.batch_sizes))), np.zeros((len(names), len(case.levels)))
    for part, measured, summariser in (
        measure_book(case, setup, executor, 0, findings) if len(case.book.trades.id) else ()
    ):
        rows = [names.index(name) for name in part.counterparties]
        cvas[rows] = summariser.counterparties().cva_batches
        peaks[rows] = measured.counterparties.peaks
        pfes |= zip(part.counterparties, measured.counterparties.pfes, strict=True)
    return cvas, peaks, pfes


def _risky_annuities(case: Case, added: list[TradeSpec], names: list[str]) -> Floats:
    """The value of one unit of running spread on the new trades' notionals, paid while the counterparty survives."""
    new, annuities = {trade.id for trade in added}, np.zeros(len(names))
    book = case.book.take(np.array([trade in new for trade in case.book.trades.id], np.bool_))
    for row, name in enumerate(names):
        own = book.take(book.trades.counterparty == name)
        flows = price_flows(own, case.market)
        paid = flows.payment <= own.trades.break_day[flows.trade]
        annuities[row] = (flows.annuity * paid) @ case.market.credit[name].survival(flows.payment)
    return annuities
