"""The benchmark book as the peer reads it, and ORE's names for what is in it."""

import sys
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import ORE
import pandas as pd
import yaml

Record = dict[str, Any]
INDICES = {
    "ESTR": "EUR-ESTER",
    "EURIBOR-3M": "EUR-EURIBOR-3M",
    "EURIBOR-6M": "EUR-EURIBOR-6M",
    "SOFR": "USD-SOFR",
    "SONIA": "GBP-SONIA",
}
CALENDARS = {"EUR": "TARGET", "USD": "US-SOFR", "GBP": "UK"}
OVERNIGHT_DAY_COUNTS = {"SOFR": "A360", "SONIA": "A365F"}  # of both legs
SIDES = ("pay", "receive")
COMMON_COLUMNS = {"id", "type", "counterparty", "netting_set", "end"}
SWAP_COLUMNS = {"side", "notional", "start", "fixed_rate", "index"}
FORWARD_COLUMNS = {"buy_currency", "buy_amount", "sell_currency", "sell_amount"}
CROSS_CURRENCY_COLUMNS = [
    {"start", "exchange", "calendar", f"{floating}_index", f"{floating}_notional"}
    | {f"{fixed}_{key}" for key in ("currency", "notional", "fixed_rate", "frequency", "day_count")}
    for floating, fixed in (SIDES, SIDES[::-1])
]
BOND_BASIS = "30/360 (Bond Basis)"  # to ORE, a plain "30/360" is the US rule, which differs at the end of February
# ORE wants volatility surfaces even when it calibrates nothing, and takes each model's curve from a swap index.
SWAP_FLOATING = {"EUR": "EURIBOR-6M", "USD": "SOFR", "GBP": "SONIA"}


@dataclass(frozen=True)
class Case:
    """A run file with its market and trades."""

    today: date
    market: Record
    model: Record  # in the form of `cross_currency`, with the reporting currency first under `rates`
    simulation: Record
    trades: list[Record]
    credit: Record  # only the names that have trades

    @property
    def currencies(self) -> list[str]:
        return list(self.model["rates"])

    @property
    def base(self) -> str:
        return self.currencies[0]

    @property
    def foreign(self) -> list[str]:
        return self.currencies[1:]

    @property
    def curves(self) -> list[str]:
        return [name for name in INDICES if name in self.market["curves"]]


def shift(day: date, tenor: str) -> date:
    """The date one tenor later, unadjusted."""
    return (ORE.Date.from_date(day) + ORE.Period(tenor)).to_date()


def currency_of(index: str) -> str:
    return INDICES[index][:3]


def calendar_of(currency: str) -> ORE.Calendar:
    return ORE.parseCalendar(CALENDARS[currency])


def swap_index(currency: str) -> str:
    """The name of the swap index from which ORE takes a currency's model curve."""
    return f"{currency}-CMS-1Y"


def home_currency(trade: Record) -> str:
    """The currency whose calendar a swap follows. Cross-currency swaps are on TARGET."""
    return currency_of(trade["index"]) if "index" in trade else "EUR"


def is_supported(trade: Record) -> bool:
    """Whether the trade has just the keys of one of the kinds that the peer can restate."""
    columns = set(trade) ^ COMMON_COLUMNS
    if trade["type"] == "fx_forward":
        return columns == FORWARD_COLUMNS
    if trade["type"] != "swap" or not all(name in INDICES and name != "ESTR" for name in indices_of(trade)):
        return False
    terms = trade.get("exchange"), trade.get("calendar"), trade.get("pay_day_count", trade.get("receive_day_count"))
    return columns == SWAP_COLUMNS or (columns in CROSS_CURRENCY_COLUMNS and terms == ("both", "TARGET", "30/360"))


def indices_of(trade: Record) -> list[str]:
    return [value for key, value in trade.items() if key.endswith("index")]


def read_model(run: Record) -> Record:
    """The run's model in the form of `cross_currency`, with the reporting currency first."""
    base, model = run.get("currency", "EUR"), run["model"]
    if model["type"] == "hull_white":
        return {"rates": {base: model}, "fx": {}}
    return model | {"rates": {base: model["rates"][base]} | model["rates"]}


def read_case(path: Path) -> Case:
    run = yaml.safe_load(path.read_text())
    market = yaml.safe_load((path.parent / run["market"]).read_text())
    portfolio_path = path.parent / run["portfolio"]
    portfolio = yaml.safe_load(portfolio_path.read_text())
    table = pd.read_csv(portfolio_path.parent / portfolio["trades"], dtype=str, keep_default_na=False)
    if "netting_sets" in portfolio or run["model"]["type"] not in ("hull_white", "cross_currency"):
        sys.exit("only uncollateralised netting sets under hull_white or cross_currency are supported")
    trades = [{key: value for key, value in row.items() if value} for row in table.to_dict("records")]
    for trade in trades:
        if not is_supported(trade):
            sys.exit(f"only the kinds of trade that books.py writes are supported, not {trade}")
        start = trade.get("start")
        trade["end"] = shift(date.fromisoformat(start), trade["end"]) if start else date.fromisoformat(trade["end"])
    credit = {name: market["credit"][name] for name in table["counterparty"].unique()}
    return Case(market["valuation_date"], market, read_model(run), run["simulation"], trades, credit)
