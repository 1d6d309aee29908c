"""Each counterparty's adjustments and PFE, as a run gives them: what stress and what-if compare."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cva_cli.analytics.case import Case
from cva_cli.analytics.exposure.limit_tables import limit_use
from cva_cli.analytics.exposure.limits import LimitUse
from cva_cli.analytics.exposure.over_time import PfeProfile
from cva_cli.analytics.exposure.statistics import standard_error
from cva_cli.analytics.measurement import Purpose
from cva_cli.analytics.priced_book import PricedBook
from cva_cli.analytics.run import measure_book
from cva_cli.base.arrays import Columns, Floats, Integers
from cva_cli.base.errors import Findings
from cva_cli.engine.executor import Executor
from cva_cli.engine.margin.agreement import Agreement
from cva_cli.engine.setup import SimulationSetup
from cva_cli.products.book import Book


class CounterpartyResult(NamedTuple):
    """The adjustments and the PFE of one counterparty."""

    adjustments: dict[str, Floats]  # by column name, summed over each batch's paths: (batches,)
    peaks: Floats  # of PFE, at the case's levels
    pfe: PfeProfile | None  # None if it has no trades

    @staticmethod
    def without_trades(case: Case) -> "CounterpartyResult":
        return CounterpartyResult({}, np.zeros(len(case.levels)), None)


def measure_counterparties(
    case: Case, book: PricedBook, setup: SimulationSetup, executor: Executor, findings: Findings
) -> Iterator[CounterpartyResult]:
    """Those of each of a book's counterparties in turn, under the case's settings."""
    if not len(book.book.trades.id):
        return
    for part, measured in measure_book(case, setup, executor, findings, book=book, purpose=Purpose.COMPARISON):
        sums = {name: np.add.reduceat(by_set, part.set_starts[:-1]) for name, by_set in measured.adjustments.items()}
        for row, pfe in enumerate(measured.counterparties.pfes):
            yield CounterpartyResult({name: each[row] for name, each in sums.items()}, pfe.quantiles.max(axis=0), pfe)


def measure_cases(cases: Sequence[Case], executor: Executor, findings: Findings) -> list[dict[str, CounterpartyResult]]:
    """By counterparty, for cases that differ in their trades. Those on the same days share one simulation."""
    groups: dict[tuple[bytes, int], list[int]] = defaultdict(list)
    for number, case in enumerate(cases):
        groups[case.grid.tobytes(), case.horizon].append(number)
    by_case: list[dict[str, CounterpartyResult]] = [{} for _ in cases]
    for numbers in groups.values():
        first, books = cases[numbers[0]], [cases[number].priced_book for number in numbers]
        rows = [(number, name) for number, book in zip(numbers, books, strict=True) for name in book.counterparties]
        results = measure_counterparties(first, _side_by_side(books), first.setup(), executor, findings)
        for (number, name), own in zip(rows, results, strict=True):
            by_case[number][name] = own
    return by_case


def _side_by_side(books: Sequence[PricedBook]) -> PricedBook:
    """One book, in which a counterparty can stand several times. A netting set that comes again gets a new name."""
    parts, agreements, seen = [], dict[str, Agreement](), set[str]()
    for number, book in enumerate(books):
        names = {name: f"{name} (changed, {number})" if name in seen else name for name in book.sets.tolist()}
        seen.update(names.values())
        agreements |= {new: book.agreements[old] for old, new in names.items() if old in book.agreements}
        renamed = np.array([names[name] for name in book.book.trades.netting_set], np.object_)
        parts.append(replace(book.book, trades=replace(book.book.trades, netting_set=renamed)))
    versions = np.repeat(np.arange(len(books)), [len(part.trades.id) for part in parts])
    return replace(books[0], book=Book.joined(parts), agreements=agreements, versions=versions)


def adjustment_sums(results: Sequence[CounterpartyResult], name: str, batches: int) -> Floats:
    """Each counterparty's adjustment of that name, summed over each batch's paths: (rows, batches)."""
    return np.array([each.adjustments[name] if each.pfe else np.zeros(batches) for each in results])


def with_error(name: str, sums: Floats, batch_sizes: Integers) -> Columns:
    """The column of a mean over the paths, and that of its standard error, from sums (rows, batches)."""
    return {name: sums.sum(axis=-1) / batch_sizes.sum(), f"{name}_se": standard_error(sums, batch_sizes)}


def limit_uses(case: Case, names: Sequence[str], results: Sequence[CounterpartyResult]) -> list[LimitUse | None]:
    """None for a counterparty that has no limit."""
    return [limit_use(case, name, each.pfe) for name, each in zip(names, results, strict=True)]


def limit_columns(uses: Sequence[LimitUse | None], ending: str = "") -> Columns:
    """The share of each limit that is used, and whether it is breached."""
    shares = np.array([use.utilisation if use else None for use in uses], np.float64)
    breached = np.array([bool(use and use.breached) for use in uses], np.bool_)
    return {f"utilisation{ending}": np.ma.masked_invalid(shares), f"breached{ending}": breached}
