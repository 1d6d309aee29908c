"""ORE's portfolio file: each trade converted, or marked with why it is refused."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from cva_cli.base.errors import Findings, InputError, Place
from cva_cli.inputs.readers.files import Reading
from cva_cli.ore import fx_trades, rate_trades
from cva_cli.ore.converted import Converted, Keys
from cva_cli.ore.elements import Element, UnsupportedError, read_xml
from cva_cli.ore.netting import netting_set_id

_CONVERTERS: dict[str, Callable[[Element, Converted], Keys]] = {
    "Swap": rate_trades.swap,
    "CrossCurrencySwap": rate_trades.swap,
    "Swaption": rate_trades.swaption,
    "CapFloor": rate_trades.cap_floor,
    "ForwardRateAgreement": rate_trades.forward_rate_agreement,
    "FxForward": fx_trades.fx_forward,
    "FxSwap": fx_trades.fx_swap,
    "FxOption": fx_trades.fx_option,
}


def read_portfolio(path: Path, reading: Reading) -> list[Converted]:
    """Every trade, in the file's order."""
    findings, trades = reading.findings, dict[str, Converted]()
    for element in read_xml(path, "Portfolio", "Trade", reading):
        name = element.attribute("id", str) or ""
        trade = Converted(name, Place(element.file, element.line, f"trade {name}".strip()))
        if not name or name in trades:
            cause = f"its id is also on line {trades[name].place.line}" if name else "its id is missing"
            findings.fault(trade.place, cause, "Give each trade an id of its own")
            continue
        trades[name] = trade
        try:
            _convert(element, trade)
        except UnsupportedError as feature:
            trade.refuse_feature(str(feature))
        except InputError as error:
            fault = error.faults[0]
            trade.refusal = replace(fault, place=replace(fault.place, item=f"{trade.place.item}, {fault.place.item}"))
    if not trades and not findings.faults:
        findings.fault(Place(str(path)), "there are no trades", "Check that it is the right file")
    _check_netting_sets(list(trades.values()), findings)
    return list(trades.values())


def _convert(element: Element, trade: Converted) -> None:
    kind, envelope = element.need("TradeType", str), element.child("Envelope")
    trade.counterparty, trade.netting_set = envelope.need("CounterParty", str), netting_set_id(envelope)
    envelope.pass_over("AdditionalFields", "PortfolioIds", "Portfolio")  # the user's own labels
    if kind not in _CONVERTERS:
        raise UnsupportedError(f"TradeType {kind}")
    for action in element.items("TradeActions", "TradeAction"):
        action.refuse_unless("Type", str, "Break")
        action.pass_over("Owner", "Schedule")
        trade.warnings.append(
            "Break clauses are rights that ORE uses only with exerciseNextBreak, so they are left out. Add break_date "
            "where one will be used"
        )
    older_form = element.find("SwapData") if kind == "CrossCurrencySwap" else None
    trade.keys = _CONVERTERS[kind](older_form or element.child(f"{kind}Data"), trade)
    element.refuse_unread()


def _check_netting_sets(trades: list[Converted], findings: Findings) -> None:
    first: dict[str, Converted] = {}
    for trade in trades:
        if (
            trade.netting_set
            and (other := first.setdefault(trade.netting_set, trade)).counterparty != trade.counterparty
        ):
            cause = f"the netting set {trade.netting_set} is also that of {other.counterparty}, in trade {other.id}"
            findings.fault(trade.place, cause, "Give each counterparty netting sets of its own")
