"""Every currency that a trade, a CSA or a wrong-way model names must be one that the model simulates."""

from collections.abc import Sequence

import numpy as np

from cva_cli.base.errors import Findings, first_few
from cva_cli.inputs.load import Inputs
from cva_cli.inputs.schemas.run_file import DevaluationSpec
from cva_cli.inputs.schemas.trade import TradeSpec
from cva_cli.market.market import Market
from cva_cli.models.registry import definition_of
from cva_cli.products.book import Book
from cva_cli.products.pricing import price_flows


def _modelled(inputs: Inputs, market: Market) -> tuple[str, ...] | None:
    """None where the model is at fault, and has been reported."""
    return (
        None
        if ("model", "") in inputs.rejected
        else definition_of(inputs.run.model).currencies(inputs.run.model, market)
    )


def _cure(inputs: Inputs, currency: str) -> str:
    if inputs.run.model.type == "cross_currency":
        return f"Add {currency} under the model's rates, and its pair under fx"
    return "Use model: {type: cross_currency}, with the rates of each currency and the volatility of each FX rate"


def check_trade_currencies(
    inputs: Inputs, trades: Sequence[TradeSpec], market: Market, book: Book, findings: Findings
) -> None:
    """For a book that was resolved from `trades`."""
    modelled = _modelled(inputs, market)
    if modelled is None or set(market.currencies) <= set(modelled) or not len(book.periods.trade):
        return
    flows = price_flows(book, market)
    for code, currency in enumerate(market.currencies):
        uses = (flows.currency == code) | ((flows.fx_currency == code) & (flows.fx_fixing > 0))
        if currency not in modelled and uses.any():
            ids = book.trades.id[np.unique(flows.trade[uses])].tolist()
            place = next(trade.place for trade in trades if trade.id == ids[0])
            findings.fault(
                place,
                f"the model has no {currency}, which is the currency of {first_few(ids)}",
                _cure(inputs, currency),
            )


def check_other_currencies(inputs: Inputs, market: Market, findings: Findings) -> None:
    """Those of CSAs, of devaluations and in the headers of amounts."""
    for currency, where in inputs.headed_currencies.items():
        if currency != market.currency:
            findings.warn(
                f"{where} names {currency}, but is read in {market.currency}, the run's currency. Convert the amounts "
                f"or, for CSAs and hedges, set constants: {{currency: {currency}}}."
            )
    modelled = _modelled(inputs, market)
    named: dict[tuple[object, ...], str] = {
        ("run", "cva", "wrong_way", name, "currency"): spec.currency
        for name, spec in inputs.run.cva.wrong_way.items()
        if isinstance(spec, DevaluationSpec)
    }
    for position, netting_set in enumerate(inputs.portfolio.netting_sets):
        if netting_set.csa and netting_set.csa.currency:
            named["portfolio", "netting_sets", position, "csa", "currency"] = netting_set.csa.currency
    for (part, *keys), currency in named.items():
        if missing := market.missing_currency(currency):
            findings.fault(inputs.place(str(part), *keys), *missing)
        elif modelled is not None and currency not in modelled:
            findings.fault(inputs.place(str(part), *keys), f"the model has no {currency}", _cure(inputs, currency))
