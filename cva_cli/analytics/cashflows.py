"""The table `cashflows`: every remaining flow of a book, so that a user can see how each trade was read."""

import numpy as np

from cva_cli.analytics.case import Case
from cva_cli.base.arrays import Columns, Flags, Floats, Integers
from cva_cli.base.errors import Findings
from cva_cli.market.market import Market
from cva_cli.products.book import NO_DATE, STRUCK_KINDS, Book, Descriptions, Kind
from cva_cli.products.flows import Payoff
from cva_cli.products.pricing import conversion_rates, expected_amounts, forwards
from cva_cli.products.resolve import resolve_book


def cashflow_tables(case: Case) -> dict[str, Columns]:
    """The case's trades are resolved again, as other jobs have no use for the periods' descriptions."""
    wanted = set(case.book.trades.id)
    trades = [trade for trade in case.inputs.trades if trade.id in wanted]
    return {"cashflows": cashflow_table(resolve_book(trades, case.market, Findings(), described=True), case.market)}


def cashflow_table(book: Book, market: Market) -> Columns:
    """Amounts are in our signs, at today's forward rates. The book must have been resolved with its descriptions.

    What depends on an option that is still open has no value here, as that takes a model.
    """
    trades, periods, described = book.trades, book.periods, book.descriptions
    assert described is not None
    growth, _, price = forwards(book, market)
    stated, conversion = expected_amounts(periods, growth), conversion_rates(book, market)
    is_caplet = periods.payoff == Payoff.CAPLET
    projected = (periods.notional != 0) & (periods.overnight | (periods.fixing > 0))
    undecided = (periods.payoff != Payoff.LINEAR) & (projected | ~is_caplet)
    paid = np.where(is_caplet, np.maximum(stated, 0), stated) * periods.position + 0.0  # never -0.0
    accrues = described.face != 0

    def dates(days: Integers, shown: Flags) -> np.ma.MaskedArray:
        return np.ma.MaskedArray(market.dates(days * shown), ~shown)

    def numbers(values: Floats | Integers, shown: Flags) -> np.ma.MaskedArray:
        return np.ma.MaskedArray(values, ~shown)

    table: Columns = {
        "trade": trades.id[periods.trade],
        "counterparty": trades.counterparty[periods.trade],
        "netting_set": trades.netting_set[periods.trade],
        "leg": numbers(described.leg, described.leg != 0),
        "kind": np.array([kind.name.lower() for kind in Kind], object)[described.kind],
        "currency": np.array(market.currencies, object)[periods.currency],
        "start": dates(periods.accrual_start, accrues),
        "end": dates(described.accrual_end, accrues),
        "fixing": dates(described.fixing_day, described.fixing_day != NO_DATE),
        "payment": market.dates(periods.payment),
        "notional": numbers(np.abs(described.face) * conversion, accrues),
        "accrual": numbers(described.accrual, accrues),
        "rate": np.ma.masked_invalid(_rates(described, stated)),
        "strike": numbers(described.strike, np.isin(described.kind, STRUCK_KINDS)),
        "amount": paid * conversion,
        "projected": (periods.notional != 0) | periods.converted,
        "optional": undecided,
        "discount_factor": price
        / conversion
        / np.array(list(map(market.fx.price, market.currencies)))[periods.currency],
        "value": numbers(paid * price, ~undecided),
    }
    # A period with several resets is one flow. Fees come after the legs.
    order = np.lexsort((periods.accrual_start, periods.payment, described.leg, described.leg == 0, periods.trade))
    return {name: column[order[~periods.compounds[order]]] for name, column in table.items()}


def _rates(described: Descriptions, amounts: Floats) -> Floats:
    """(periods,): the whole rate at which each coupon accrues, with gearing and spread. NaN for any other flow."""
    accrues = described.face * described.accrual != 0
    interest, years = amounts / np.where(accrues, described.face, np.nan), np.where(accrues, described.accrual, np.nan)
    rates = interest / years + described.strike
    fra, compounded = described.kind == Kind.FRA, described.kind == Kind.COMPOUNDED
    rates[fra] /= 1 - interest[fra]  # its interest is years x (rate - strike) / (1 + years x rate)
    rates[compounded] = (1 + interest[compounded]) ** (1 / years[compounded]) - 1
    return np.asarray(np.round(rates, 14))  # so that a rate of 2.5% reads as it was written
