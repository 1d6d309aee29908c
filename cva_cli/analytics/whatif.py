"""What adding or removing trades would do to the counterparties that they touch."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cva_cli.analytics.agreements import build_agreements
from cva_cli.analytics.case import Case, horizon_of, last_payment
from cva_cli.analytics.grid import build_grid
from cva_cli.analytics.memory import check_memory
from cva_cli.analytics.run import measure_book, warn_of_thin_defaults
from cva_cli.analytics.summaries import Summariser, pfe_name
from cva_cli.base.arrays import Columns, Floats
from cva_cli.base.errors import Findings
from cva_cli.engine.executor import Executor
from cva_cli.engine.statistics import standard_error
from cva_cli.products.resolve import resolve_book
from cva_cli.specs.trade import TradeSpec


def whatif_tables(
    case: Case, added: list[TradeSpec], removed: Sequence[str], executor: Executor, findings: Findings
) -> dict[str, Columns]:
    inputs, gone = case.inputs, set(removed)
    names = sorted({trade.counterparty for trade in added} | {t.counterparty for t in inputs.trades if t.id in gone})
    touched = set(names)
    kept = [trade for trade in inputs.trades if trade.counterparty in touched and trade.id not in gone]
    book = resolve_book([*kept, *added], case.market, findings)
    # Both sides take the grid that a run of the longer book would have.
    grid = build_grid(inputs, case.market, max(last_payment(case.book), last_payment(book)), findings)
    findings.stop_on_faults()
    agreements = build_agreements(inputs.portfolio, case.market, grid)
    horizon = max(case.horizon, horizon_of(grid, book))
    after = replace(case, book=book, grid=grid, horizon=horizon, agreements=agreements)
    check_memory(inputs, after.priced_book, grid, after.horizon, findings)
    findings.stop_on_faults()
    before = replace(after, book=case.priced_book.of(names).book)
    (old_cvas, old_peaks), (new_cvas, new_peaks) = (
        _measure(side, names, executor, findings) for side in (before, after)
    )
    sizes = after.scenarios().sampling.batch_sizes
    increments, annuities = (new_cvas - old_cvas).sum(axis=1) / sizes.sum(), _risky_annuities(after, added, names)
    table: Columns = {
        "counterparty": np.array(names, np.object_),
        "cva_before": old_cvas.sum(axis=1) / sizes.sum(),
        "cva_after": new_cvas.sum(axis=1) / sizes.sum(),
        "incremental_cva": increments,
        "incremental_cva_se": standard_error(new_cvas - old_cvas, sizes),
        "running_spread": np.ma.array(increments / np.where(annuities > 0, annuities, 1), mask=annuities == 0),
    }
    for level, old, new in zip(inputs.run.exposure.pfe_levels, old_peaks.T, new_peaks.T, strict=True):
        name = f"peak_{pfe_name(level)}"
        table |= {f"{name}_before": old, f"{name}_after": new, f"{name}_change": new - old}
    return {"whatif": table}


def _measure(case: Case, names: list[str], executor: Executor, findings: Findings) -> tuple[Floats, Floats]:
    """The CVA's batch sums (names, batches) and the peak PFEs (names, levels): zero for a name without trades."""
    scenarios, levels = case.scenarios(), case.inputs.run.exposure.pfe_levels
    sizes = scenarios.sampling.batch_sizes
    cvas, peaks = np.zeros((len(names), len(sizes))), np.zeros((len(names), len(levels)))
    for part, profiles in measure_book(case, case.priced_book, scenarios, executor, levels, 0):
        rows = [names.index(name) for name in part.counterparties]
        cvas[rows] = Summariser(case, part, profiles, levels, sizes).counterparties().cva_batches
        peaks[rows] = profiles.net.counterparty_tails[:, :, :-1].max(axis=0)
        warn_of_thin_defaults(profiles, findings)
    return cvas, peaks


def _risky_annuities(case: Case, added: list[TradeSpec], names: list[str]) -> Floats:
    """The value of one unit of running spread on the new trades' notionals, paid while the counterparty survives."""
    new, annuities = {trade.id for trade in added}, np.zeros(len(names))
    book = case.book.take(np.array([trade in new for trade in case.book.trades.id], np.bool_))
    for row, name in enumerate(names):
        periods = book.take(book.trades.counterparty == name).periods
        factors = case.market.discount.discount(periods.payment) * case.market.credit[name].survival(periods.payment)
        annuities[row] = np.abs(periods.annuity) @ factors
    return annuities
