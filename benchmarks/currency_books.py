"""What turns the benchmark book into one in several currencies. All quotes are made up."""

from datetime import date, timedelta
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np


class Currency(NamedTuple):
    code: str
    index: str  # overnight
    price: float  # of a euro
    spread: float  # of its rates over ESTR
    rate_volatility: float
    fx_volatility: float


_FURTHER_PRICES = {"JPY": 170, "CHF": 0.94, "CAD": 1.6, "AUD": 1.75, "NZD": 1.9, "SEK": 11, "NOK": 11.6, "DKK": 7.46}
_FURTHER_PRICES |= {
    "PLN": 4.3,
    "CZK": 25,
    "HUF": 400,
    "SGD": 1.5,
    "HKD": 9,
    "CNY": 8.3,
    "MXN": 22,
    "ZAR": 21,
    "INR": 99,
}
_FURTHER = [Currency(code, f"{code}-ON", price, 0.01, 0.009, 0.1) for code, price in _FURTHER_PRICES.items()]
CURRENCIES = [
    Currency("EUR", "ESTR", 1.0, 0.0, 0.008, 0.0),
    Currency("USD", "SOFR", 1.15, 0.015, 0.010, 0.08),
    Currency("GBP", "SONIA", 0.86, 0.018, 0.009, 0.065),
    *_FURTHER,
]
_CONVENTIONS = {"calendar": "TARGET", "day_count": "ACT/360", "tenor": "overnight", "spot_lag": 2}
_CONVENTIONS |= {"fixed_frequency": "1Y", "fixed_day_count": "ACT/360"}


def add_currencies(market: dict[str, Any], foreign: list[Currency]) -> None:
    """Give each foreign currency a curve, a year of fixings and an FX rate."""
    home = market["curves"]["ESTR"]["zero_rates"]
    past = [day for age in range(380, 0, -1) if (day := market["valuation_date"] - timedelta(age)).weekday() < 5]
    for each in foreign:
        market["curves"][each.index] = {"zero_rates": {p: round(rate + each.spread, 6) for p, rate in home.items()}}
        market["discounting"][each.code] = each.index
        market["fixings"][each.index] = dict.fromkeys(past, round(0.0195 + each.spread, 6))
        market.setdefault("fx", {})[f"EUR{each.code}"] = each.price
        if each in _FURTHER:
            market.setdefault("indices", {})[each.index] = {"currency": each.code} | _CONVENTIONS


def cross_currency_model(foreign: list[Currency]) -> dict[str, Any]:
    """All short rates have a correlation of 0.6 with each other, and all FX rates one of 0.4."""
    every, pairs = [CURRENCIES[0], *foreign], [f"EUR{each.code}" for each in foreign]
    return {
        "type": "cross_currency",
        "rates": {each.code: {"mean_reversion": 0.03, "volatility": each.rate_volatility} for each in every},
        "fx": {pair: {"volatility": each.fx_volatility} for pair, each in zip(pairs, foreign, strict=True)},
        "correlations": [
            *([one.code, other.code, 0.6] for one, other in combinations(every, 2)),
            ["USD", "EURUSD", -0.2],
            *([one, other, 0.4] for one, other in combinations(pairs, 2)),
        ],
    }


def in_some_currency(
    swap: dict[str, Any], foreign: tuple[Currency, Currency], today: date, rng: np.random.Generator
) -> dict[str, Any]:
    """The euro swap as it is, or a foreign swap, an FX forward or a cross-currency swap of about its size."""
    kind = rng.choice(["home", "first", "second", "forward", "cross"], p=[0.4, 0.25, 0.15, 0.15, 0.05])
    if kind == "home":
        return swap
    if kind in ("first", "second"):
        currency = foreign[0 if kind == "first" else 1]
        return swap | {"index": currency.index, "fixed_rate": round(swap["fixed_rate"] + currency.spread, 5)}
    currency = foreign[0 if rng.random() < 0.7 else 1]
    amount = round(swap["notional"] * currency.price * rng.normal(1, 0.04))
    if kind == "forward":
        return _fx_forward(swap, currency, amount, end=today + timedelta(int(rng.integers(30, 1100))))
    return _cross_currency_swap(swap, currency, amount)


def _header(swap: dict[str, Any]) -> dict[str, Any]:
    return {key: swap[key] for key in ("id", "type", "counterparty", "netting_set")}


def _fx_forward(swap: dict[str, Any], currency: Currency, amount: int, end: date) -> dict[str, Any]:
    home, abroad = ("buy", "sell") if swap["side"] == "payer" else ("sell", "buy")
    row = _header(swap) | {"type": "fx_forward", "end": end - timedelta(max(0, end.weekday() - 4))}
    row |= {f"{home}_currency": "EUR", f"{home}_amount": swap["notional"]}
    return row | {f"{abroad}_currency": currency.code, f"{abroad}_amount": amount}


def _cross_currency_swap(swap: dict[str, Any], currency: Currency, amount: int) -> dict[str, Any]:
    """Floating euros against a fixed foreign rate."""
    home, abroad = ("pay", "receive") if swap["side"] == "payer" else ("receive", "pay")
    row = _header(swap) | {"start": swap["start"], "end": swap["end"], "exchange": "both", "calendar": "TARGET"}
    row |= {f"{home}_index": swap["index"], f"{home}_notional": swap["notional"]}
    fixed = {
        "currency": currency.code,
        "notional": amount,
        "fixed_rate": round(swap["fixed_rate"] + currency.spread, 5),
    }
    fixed |= {"frequency": "1Y", "day_count": "30/360"}
    return row | {f"{abroad}_{key}": value for key, value in fixed.items()}
