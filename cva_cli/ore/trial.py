"""A trial of the converted trades on a stand-in market, so that nothing is written that `cva` would refuse."""

from bisect import bisect_right
from collections.abc import Iterator
from datetime import date, timedelta
from itertools import accumulate
from pathlib import Path
from tempfile import TemporaryDirectory

from cva_cli.base.errors import Fault, Findings, Place, first_few
from cva_cli.inputs.load import load_inputs
from cva_cli.inputs.schemas.limits import MAXIMUM_YEARS
from cva_cli.market.market import build_market
from cva_cli.ore.converted import Converted, History, Keys
from cva_cli.ore.yaml_text import dumped, portfolio_head
from cva_cli.products.resolve import resolve_book

_MISSING_FIXING = "fixing is missing"


def try_trades(
    texts: dict[Converted, str], csas: dict[str, Keys], today: date | None, fixings: dict[str, History], ours: Findings
) -> None:
    """Mark the trades that do not resolve into cash flows, given the text of each. Warn of missing fixings."""
    trades, findings = list(texts), Findings()
    head = portfolio_head(trades, csas)
    first_lines = list(accumulate((text.count("\n") for text in texts.values()), initial=head.count("\n") + 1))
    with TemporaryDirectory() as name:
        run, portfolio = Path(name, "run.yaml"), Path(name, "portfolio.yaml")
        portfolio.write_text(head + "".join(texts.values()), encoding="utf-8")
        run.write_text(dumped(_stand_in_run(trades, csas, today, fixings)), encoding="utf-8")
        inputs = load_inputs(run, (), findings)
        resolve_book(inputs.trades, build_market(inputs, findings), findings)
    lacking = []
    for fault in findings.faults:
        row = bisect_right(first_lines, fault.place.line or 0) - 1
        if fault.place.file != str(portfolio) or row < 0:
            ours.faults.append(
                Fault(Place("once converted", None, fault.place.item), fault.cause, "Correct ORE's file")
            )
        elif _MISSING_FIXING in fault.cause:
            lacking.append(fault.cause)
        else:
            trade = trades[row]
            key = fault.place.item.removeprefix(trade.place.item)
            trade.refusal = trade.refusal or Fault(trade.place, f"once converted{key}: {fault.cause}", "Correct it")
    if today and lacking:
        causes = first_few(list(dict.fromkeys(lacking)))
        ours.warn(f"Give ORE's past fixings with --fixings, or add them to the market file: {causes}")


def _stand_in_run(
    trades: list[Converted], csas: dict[str, Keys], today: date | None, fixings: dict[str, History]
) -> Keys:
    """A run with flat curves, whose values mean nothing. Without a valuation date, it is before the trades start."""
    indices = {index for trade in trades for index in trade.indices}
    currencies = {currency for trade in trades for currency in trade.currencies}
    base, *others = sorted(currencies | {csa["currency"] for csa in csas.values()})
    if today is None:
        dates = list(_dates([trade.keys for trade in trades]))
        today = max(min(dates) - timedelta(30), max(dates) - timedelta(365 * (MAXIMUM_YEARS - 1)))
    flat = {"zero_rates": {"1Y": 0.01}}
    market = {
        "valuation_date": today,
        "indices": {index.name: index.definition() for index in indices if index.definition()},
        "curves": {index.name: flat for index in indices}
        | {f"{currency}-DISCOUNT": flat | {"currency": currency} for currency in (base, *others)},
        "discounting": {currency: f"{currency}-DISCOUNT" for currency in (base, *others)},
        "fx": {base + currency: 1.5 for currency in others},
        "fixings": fixings,
        "credit": {trade.counterparty: {"recovery": 0.4, "hazard_rate": 0.01} for trade in trades},
    }
    return {
        "portfolio": "portfolio.yaml",
        "currency": base,
        "model": {"type": "hull_white", "mean_reversion": 0.03, "volatility": 0.01},
        "market": {key: value for key, value in market.items() if value},
    }


def _dates(value: object) -> Iterator[date]:
    """Every date among some keys' values."""
    if isinstance(value, date):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _dates(item)
