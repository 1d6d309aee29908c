"""What a change of trades would do to exposure at default and to BA-CVA, for `cva whatif`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cva_cli.analytics.capital.ba_cva import ba_cva_changes
from cva_cli.analytics.capital.basic_approach import standalone_capital, sums_for_names
from cva_cli.analytics.capital.book_exposure import BookExposure, book_exposure
from cva_cli.analytics.capital.cds_hedges import protection_of, read_cds_hedges
from cva_cli.analytics.capital.parameters import capital_settings, parameters_of
from cva_cli.analytics.capital.scope import credit_name, in_scope, missing_keys
from cva_cli.analytics.capital.stated_choices import check_stated_choices
from cva_cli.analytics.case import Case
from cva_cli.analytics.currencies import check_trade_currencies
from cva_cli.base.arrays import Columns, Floats
from cva_cli.base.errors import Findings, first_few
from cva_cli.engine.executor import Executor
from cva_cli.inputs.schemas.trade import TradeSpec
from cva_cli.products.resolve import resolve_book


class CapitalChanges:
    """Holds the whole book's capital as it is, since BA-CVA does not add up by counterparty."""

    def __init__(self, case: Case, touched: Sequence[str], executor: Executor, findings: Findings) -> None:
        """`touched` are all the counterparties whose trades may change. The book is that of the case's inputs."""
        inputs, self._case, self._executor, self._findings = case.inputs, case, executor, findings
        self._parameters = parameters = parameters_of(capital_settings(inputs).regime)
        charged = in_scope(inputs, sorted({*touched, *(trade.counterparty for trade in inputs.trades)}))
        if lacking := [name for name in charged if missing_keys(inputs, name)]:
            findings.warn(
                f"The change in BA-CVA is left out, as it needs the sector and the quality of {first_few(lacking)}."
            )
        self._names = None if lacking else [credit_name(inputs, name) for name in charged]
        check_stated_choices(case, parameters, findings)
        hedges = None if lacking else read_cds_hedges(inputs, case.market, set(charged), parameters, findings)
        findings.stop_on_faults()
        self._protection = None if hedges is None else protection_of(hedges, charged)
        self._before = self._exposure(inputs.trades, None)

    def columns(self, names: Sequence[str], trades: list[TradeSpec]) -> Columns:
        """A row for each of some counterparties, if all their trades were these and no other's changed."""
        after = self._exposure(trades, self._before)
        old, new = (_eads(side, names) for side in (self._before, after))
        changes = np.ma.MaskedArray(np.zeros(len(names)), self._names is None)
        if self._names is not None:
            charged = [each.name for each in self._names]
            before = self._standalone(self._before)
            moved = np.where(np.isin(charged, list(names)), self._standalone(after), before)
            by_name = dict(zip(charged, ba_cva_changes(before, moved, self._protection, self._parameters), strict=True))
            changes[:] = [by_name.get(name, 0.0) for name in names]
        return {"ead_before": old, "ead_after": new, "ead_change": new - old, "ba_cva_change": changes}

    def _standalone(self, exposure: BookExposure | None) -> Floats:
        assert self._names is not None
        return standalone_capital(exposure, self._names, self._parameters) if exposure else np.zeros(len(self._names))

    def _exposure(self, trades: list[TradeSpec], before: BookExposure | None) -> BookExposure | None:
        """None for no trades. The warnings about them are the caller's to give."""
        if not trades:
            return None
        case, own = self._case, Findings()
        book = resolve_book(trades, case.market, own, described=True)
        check_trade_currencies(case.inputs, trades, case.market, book, own)
        own.stop_on_faults()
        case = replace(case, book=book).with_new_horizon()
        return book_exposure(case, self._parameters, self._executor, self._findings, before=before)


def _eads(exposure: BookExposure | None, names: Sequence[str]) -> Floats:
    return sums_for_names(exposure, exposure.result.exposures.ead, names) if exposure else np.zeros(len(names))
