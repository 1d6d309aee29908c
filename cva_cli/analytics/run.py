"""The main job: the exposure and CVA tables of a book."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from cva_cli.analytics.carried import carried_columns
from cva_cli.analytics.case import Case
from cva_cli.analytics.columns import by_date, stacked, text
from cva_cli.analytics.dispatch import dispatch
from cva_cli.analytics.exposure.book_tables import BookTotals, curve_table, path_table
from cva_cli.analytics.exposure.limit_tables import limit_tables
from cva_cli.analytics.exposure.over_time import PfeProfile
from cva_cli.analytics.exposure.summaries import Summariser, pfe_name
from cva_cli.analytics.funding_tables import FundingTotals
from cva_cli.analytics.measurement import Measured, MeasurementTask, Purpose, measure
from cva_cli.analytics.memory import counterparty_bytes, split_book
from cva_cli.analytics.priced_book import PricedBook
from cva_cli.analytics.proxies import proxy_columns
from cva_cli.analytics.reconciliation.table import has_own_values, reconciliation_table
from cva_cli.analytics.sides import side_of
from cva_cli.analytics.terms import term_tables
from cva_cli.analytics.xva.allocation import allocate
from cva_cli.analytics.xva.figures import FUNDING_FIGURES
from cva_cli.base.arrays import Columns, Floats
from cva_cli.base.errors import Findings, first_few
from cva_cli.engine.executor import Executor
from cva_cli.engine.setup import SimulationSetup
from cva_cli.models.dynamics import HIGHEST_RATE
from cva_cli.products.par import par_rates


def run_tables(case: Case, executor: Executor, findings: Findings) -> dict[str, Columns]:
    """All the tables of `cva run`, by name."""
    run, book, setup = case.inputs.run, case.priced_book, case.setup()
    alone = _standalone_cvas(case, book, setup, executor) if run.cva.without_netting else None
    kept = min(run.output.paths, run.simulation.paths)
    totals, pieces = BookTotals(case, setup), defaultdict[str, list[Columns]](list)
    funding, pfes = FundingTotals(case, setup), dict[str, PfeProfile]()
    for part, measured in measure_book(case, setup, executor, findings, kept_paths=kept):
        totals.add(measured.profiles)
        funding.add(measured)
        pfes |= zip(part.counterparties, measured.counterparties.pfes, strict=True)
        for name, table in _part_tables(case, part, measured, setup).items():
            pieces[name].append(table)
    tables = {name: stacked(pieces.pop(name)) for name in list(pieces)}  # so that only one table is held twice
    if alone is not None:
        tables["netting_sets"]["cva_without_netting"] = by_set = np.add.reduceat(alone, book.trade_starts[:-1])
        tables["cva"]["cva_without_netting"] = np.add.reduceat(by_set, book.set_starts[:-1])
        for table in tables["cva"], tables["netting_sets"]:  # columns keep the order in which releases added them
            table |= {name: table.pop(name) for name in list(table) if name.removesuffix("_se") in FUNDING_FIGURES}
    tables |= limit_tables(case, pfes, findings)
    for name in map(pfe_name, case.levels[len(run.exposure.pfe_levels) :]):
        for table in tables.values():
            for column in name, f"peak_{name}", f"{name}_uncollateralised":
                table.pop(column, None)
    tables |= totals.tables(findings) | funding.tables() | {"curves": curve_table(case)} | term_tables(case)
    sides = {trade.id: side_of(trade) for trade in case.inputs.trades}
    tables["trades"]["side"] = np.array([sides[name] for name in tables["trades"]["trade"]], np.object_)
    tables["cva"] |= proxy_columns(case, tables["cva"]["counterparty"])
    tables["trades"] |= carried_columns(case, tables["trades"])
    if has_own_values(case):
        tables["reconciliation"] = reconciliation_table(case, tables["trades"]["npv"], findings)
    if case.fit.calibration:
        tables["calibration"] = case.fit.calibration
    return tables


def measure_book(
    case: Case,
    setup: SimulationSetup,
    executor: Executor,
    findings: Findings,
    *,
    kept_paths: int = 0,
    book: PricedBook | None = None,
    purpose: Purpose = Purpose.RUN,
) -> Iterator[tuple[PricedBook, Measured]]:
    """One part of the book after another. The book is the case's own, unless another is given."""
    book, run = book or case.priced_book, case.inputs.run
    ranges = split_book(book, counterparty_bytes(book, setup), executor.workers, daily_markets=int(setup.daily))
    executor.expect(len(ranges))
    limits = {name: limit for name in book.counterparties if (limit := case.limit(name))}
    tasks = (
        MeasurementTask(
            book=book.part(*span),
            setup=setup,
            cva=run.cva,
            own_name=case.inputs.portfolio.own_name,
            levels=case.levels,
            limits=limits,
            kept_paths=kept_paths,
            purpose=purpose,
        )
        for span in ranges
    )
    stranded, thin = [], list[str]()
    for span, measured in zip(ranges, dispatch(case, executor, measure, tasks), strict=True):
        stranded += measured.stranded_sets
        thin += sorted(measured.thin_defaults)
        if measured.exploded:
            findings.warn(
                f"Rates explode on {measured.exploded:,} of the paths, and are held at {HIGHEST_RATE:,.0%} there. CVA "
                "is sound, but late undiscounted EE and ENE can rest on those paths. A displacement would help."
            )
        yield book.part(*span), measured
    if stranded:
        findings.warn(
            f"Part of the CVA of {first_few(stranded)} comes from collateral that is still out after the last trade "
            "has matured, and it grows with the longest trade of the book. If the CSA returns it then, remove "
            "final_return."
        )
    if thin:
        findings.warn(
            f"On some dates, the wrong-way model puts the default of {first_few(thin)} on fewer than 10 paths, so "
            "the CVA is unreliable. Use more paths or a weaker dependence."
        )


def _standalone_cvas(case: Case, book: PricedBook, setup: SimulationSetup, executor: Executor) -> Floats:
    """Each trade's CVA as a netting set of its own."""
    from cva_cli.analytics.risk.repricing import Repricing, reprice  # few runs need it

    (repriced,) = reprice(
        [Repricing(case, book.without_netting(), [case.market], replace(setup, funding=False))], executor
    )
    return np.asarray(repriced.cva[0].sum(axis=-1) / setup.sampling.paths)


def _part_tables(case: Case, book: PricedBook, measured: Measured, setup: SimulationSetup) -> dict[str, Columns]:
    """The rows of the tables that are by counterparty, netting set or trade."""
    summariser = Summariser(case, book, measured, setup.sampling.batch_sizes)
    sets, counterparties, trades = summariser.netting_sets(), summariser.counterparties(), book.book.trades
    set_keys, keys = {"counterparty": book.owners, "netting_set": book.sets}, {"counterparty": book.counterparties}
    currency = case.market.currency
    tables: dict[str, Columns] = {
        "cva": {
            **keys,
            "currency": text(currency, len(book.counterparties)),
            **counterparties.totals,
            **counterparties.funding,
        },
        "netting_sets": {
            **set_keys,
            "currency": text(currency, len(book.sets)),
            "margined": book.margined,
            **sets.totals,
            **sets.funding,
        },
        "exposure": by_date(case, set_keys, sets.exposure | sets.margin),
        "counterparty_exposure": by_date(case, keys, counterparties.exposure | counterparties.margin),
        "trades": {
            "trade": trades.id,
            "counterparty": trades.counterparty,
            "netting_set": trades.netting_set,
            "type": trades.type,
            "status": trades.status,
            "npv": measured.trade_values,
            "fixed_rate": np.ma.masked_invalid(trades.fixed_rate),
            "par_rate": par_rates(book.book, case.market),
            "cva_contribution": allocate(measured.contributions["cva"], book.trade_starts, sets.totals["cva"]),
            "currency": trades.currency,
            "notional": np.ma.masked_invalid(trades.notional),
            "end": case.market.dates(trades.end),
            "npv_in_currency": measured.trade_values / [case.market.fx.prices.get(own, 1.0) for own in trades.currency],
        },
    }
    for name in FUNDING_FIGURES if sets.funding else ():
        shares = measured.contributions.get(name, np.zeros(len(trades.id)))
        tables["trades"][f"{name}_contribution"] = allocate(shares, book.trade_starts, sets.funding[name])
    if case.inputs.run.output.paths:
        tables["paths"] = path_table(case, set_keys, measured.profiles)
    return tables
