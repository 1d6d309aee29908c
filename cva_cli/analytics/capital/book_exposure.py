"""SA-CCR for a whole book: its trades are taken apart and valued, and set against their collateral."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from cva_cli.analytics.capital.deltas import lowest_rates, rate_shifts, supervisory_deltas
from cva_cli.analytics.capital.fx_parts import cross_currency_parts, exchange_parts
from cva_cli.analytics.capital.held_margin import held_margins
from cva_cli.analytics.capital.legs import legs_of
from cva_cli.analytics.capital.margins import margins_of
from cva_cli.analytics.capital.parameters import Parameters, capital_settings
from cva_cli.analytics.capital.parts import Parts
from cva_cli.analytics.capital.rate_parts import caplet_parts, swap_parts
from cva_cli.analytics.capital.sa_ccr import Margins, SaCcr, sa_ccr
from cva_cli.analytics.capital.values import trade_values
from cva_cli.analytics.case import Case
from cva_cli.analytics.priced_book import PricedBook
from cva_cli.base.arrays import DAYS_PER_YEAR, Floats
from cva_cli.base.errors import Findings
from cva_cli.engine.executor import Executor
from cva_cli.products.pricing import expected_amounts, forwards


@dataclass(frozen=True, eq=False)
class BookExposure:
    """The exposure at default of every netting set, with all that went into it."""

    book: PricedBook
    parts: Parts
    currency_shifts: dict[str, float]
    shifts: Floats  # (parts,)
    deltas: Floats  # (parts,)
    values: Floats  # (sets,)
    margins: Margins
    result: SaCcr
    effective_maturities: Floats  # (sets,), as BA-CVA takes them

    def by_counterparty(self, by_set: Floats) -> Floats:
        """Add up (sets,) to (counterparties,)."""
        return np.add.reduceat(by_set, self.book.set_starts[:-1])


def book_exposure(
    case: Case,
    parameters: Parameters,
    executor: Executor,
    findings: Findings,
    *,
    before: BookExposure | None = None,
) -> BookExposure:
    """The case's book must have its descriptions. If trades have been changed, `before` is of the book as it was."""
    book, market, priced = case.book, case.market, case.priced_book
    growth, _, prices = forwards(book, market)
    amounts = expected_amounts(book.periods, growth)
    period_values = amounts * prices
    legs = legs_of(book, market, period_values, prices)
    changes_currency = (np.diff(legs.trade) == 0) & (np.diff(legs.currency) != 0)
    crosses = np.isin(legs.trade, legs.trade[1:][changes_currency])
    parts = Parts.in_trade_order(
        [
            swap_parts(legs.take(~crosses), book, market),
            cross_currency_parts(legs.take(crosses), book, market),
            exchange_parts(book, market, period_values),
            caplet_parts(book, market, amounts),
        ]
    )
    by_currency = _currency_shifts(case, parts, before.currency_shifts if before else {}, parameters, findings)
    shifts = rate_shifts(parts, by_currency, market.currencies, parameters)
    deltas = supervisory_deltas(parts, shifts, parameters)
    values = np.add.reduceat(trade_values(case, period_values, executor), priced.trade_starts[:-1])
    margins = margins_of(case, values, held_margins(case, as_booked=before is None), parameters)
    netting_set = priced.trade_starts.searchsorted(parts.trade, "right") - 1
    return BookExposure(
        book=priced,
        parts=parts,
        currency_shifts=by_currency,
        shifts=shifts,
        deltas=deltas,
        values=values,
        margins=margins,
        result=sa_ccr(parts, deltas, netting_set=netting_set, values=values, margins=margins, parameters=parameters),
        effective_maturities=_effective_maturities(priced, parts, parameters),
    )


def _currency_shifts(
    case: Case, parts: Parts, least: Mapping[str, float], parameters: Parameters, findings: Findings
) -> dict[str, float]:
    """Under Basel's rule: the shifts that the run file states, and the lowest that will do where it states none."""
    if parameters.shift_by_option:
        return {}
    stated, shifts = capital_settings(case.inputs).rate_shifts, dict(least)
    for currency, lowest in lowest_rates(parts, case.market.currencies).items():
        needed = parameters.lowest_shifted_rate - lowest
        if currency in stated and stated[currency] + lowest <= 0:
            cause = (
                f"a {currency} option has a forward or a strike of {lowest:z.3%}, which this does not lift above zero"
            )
            place = case.inputs.place("run", "capital", "rate_shifts", currency)
            findings.fault(place, cause, f"Write {needed:.2%} or more")
        elif currency not in stated and needed > shifts.get(currency, 0):
            shifts[currency] = needed
            findings.warn(
                f"A {currency} option has a forward or a strike of {lowest:z.3%}, so SA-CCR shifts those of every "
                f"{currency} option by {needed:.3%}. To keep the shift from moving with the book, or to use your "
                "supervisor's, state it under capital.rate_shifts."
            )
    findings.stop_on_faults()
    return shifts | stated


def _effective_maturities(book: PricedBook, parts: Parts, parameters: Parameters) -> Floats:
    """Each set's maturities, averaged by notional (CRE32.49). One that has only fees left takes the last of them."""
    trades, starts = book.book.trades, book.trade_starts[:-1]
    notionals = np.zeros(len(trades.id))
    np.maximum.at(notionals, parts.trade, parts.trade_notional)
    weighted, total = np.add.reduceat(notionals * trades.last_payment, starts), np.add.reduceat(notionals, starts)
    days = np.divide(weighted, total, out=book.lives.astype(np.float64), where=total > 0)
    return np.asarray(np.maximum(days / DAYS_PER_YEAR, parameters.shortest_effective_maturity))
