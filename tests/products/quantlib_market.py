"""A market in euros and dollars with two years of fixings, both as a market file has it and in QuantLib."""

from datetime import date, timedelta

import numpy as np
import QuantLib as ql
from market.support import ZERO_RATES, load, ql_curve, ql_date, ql_today

from cva_cli.products.flows import Payoff
from cva_cli.products.pricing import price_flows

START, END = date(2025, 9, 15), date(2028, 9, 15)
# Before the start, on a Sunday, on a fixing date, and before, on and after the payment of 2026-09-15.
VALUATION_DATES = [date(2025, 6, 2), date(2026, 8, 2), *(date(2026, 9, day) for day in (11, 14, 15, 16))]
NOTIONAL = 1e8
TARGET, FOLLOWING = ql.TARGET(), ql.ModifiedFollowing

_INDICES = {
    "ESTR": (ql.Estr, 0.0),
    "EURIBOR-1M": (ql.Euribor1M, 0.0005),
    "EURIBOR-3M": (ql.Euribor3M, 0.0012),
    "EURIBOR-6M": (ql.Euribor6M, 0.0022),
    "SOFR": (ql.Sofr, 0.015),
}
SPOT = 1.15  # EURUSD


def fx_fixing(day):
    return round(1.15 + 0.05 * float(np.sin(day.toordinal() / 40)), 4)


class TwoMarkets:
    def __init__(self, today):
        ql_today(today)
        self.today = today
        rates = {
            name: {pillar: rate + basis for pillar, rate in ZERO_RATES.items()} for name, (_, basis) in _INDICES.items()
        }
        self.curves = {name: ql_curve(own, today) for name, own in rates.items()}
        self.indices = {name: kind(self.curves[name]) for name, (kind, _) in _INDICES.items()}
        past = [today - timedelta(age) for age in range(1, (today - START).days + 20)]
        fixings = {"EURUSD": {day: fx_fixing(day) for day in past}}
        for name, index in self.indices.items():
            days = [day for day in past if index.isValidFixingDate(ql_date(day))]
            fixings[name] = {
                day: round(0.02 + _INDICES[name][1] + 0.003 * float(np.sin(day.toordinal())), 6) for day in days
            }
            index.addFixings(list(map(ql_date, days)), list(fixings[name].values()))
        self.file = {
            "valuation_date": today,
            "curves": {name: {"zero_rates": own} for name, own in rates.items()},
            "discounting": {"EUR": "ESTR", "USD": "SOFR"},
            "fx": {"EURUSD": SPOT},
            "fixings": fixings if past else {},
        }

    def load(self, trades, **market):
        return load(trades, currency="EUR", **self.file | market)

    def values(self, trades):
        """Our value of each trade in euros, by id, with each caplet at what it pays at today's forward rate."""
        market, book, _ = self.load(trades)
        flows = price_flows(book, market)
        values = np.where(flows.payoff == Payoff.CAPLET, np.maximum(flows.value, 0), flows.value) * flows.position
        return dict(zip(book.trades.id, np.bincount(flows.trade, values, len(book.trades.id)), strict=True))

    def forward(self, delivery):
        """EURUSD."""
        euro, dollar, spot = self.curves["ESTR"], self.curves["SOFR"], fx_spot_date(ql_date(self.today))
        return SPOT * euro.discount(delivery) / euro.discount(spot) * dollar.discount(spot) / dollar.discount(delivery)

    def value(self, flows, currency="EUR"):
        """QuantLib's value of a leg, in euros."""
        value = ql.CashFlows.npv(flows, self.curves["ESTR" if currency == "EUR" else "SOFR"], False)
        return value if currency == "EUR" else value / self.forward(ql_date(self.today))


def fx_spot_date(day):
    return ql.JointCalendar(TARGET, ql.UnitedStates(ql.UnitedStates.FederalReserve)).adjust(
        TARGET.advance(day, 2, ql.Days)
    )


def schedule(frequency, start=START, end=END, calendar=TARGET, rule=ql.DateGeneration.Backward, regular=()):
    stated = [ql_date(day) if day else ql.Date() for day in regular]
    span = ql_date(start), ql_date(end), ql.Period(frequency)
    return ql.Schedule(*span, calendar, FOLLOWING, FOLLOWING, rule, False, *stated)


def swap(*legs, **terms):
    """A trade with these legs, which are received unless they say otherwise. A term given as None is left out."""
    base = {"id": "T", "type": "swap", "counterparty": "Acme", "notional": NOTIONAL, "start": START, "end": END}
    trade = base | {"legs": [{"side": "receive"} | leg for leg in legs] or None} | terms
    return {key: value for key, value in trade.items() if value is not None}
