"""Trades from their mappings in the portfolio file, by what each key promises. Dates come from QuantLib.

None of the product's reading of trades is used. A swap gives `legs`, each with its `frequency`, and starts after
today. Every leg is on TARGET and accrues on ACT/360, and every FX rate is fixed two TARGET days before delivery.
"""

from itertools import pairwise
from math import prod

import numpy as np
import QuantLib as ql
from scipy.stats import norm

from slow_reference.payments import Growth, Payment, on_growth
from slow_reference.trade import SlowTrade

CALENDAR = ql.TARGET()
TERM_RATES = {"EURIBOR-3M": ql.Euribor3M(), "EURIBOR-6M": ql.Euribor6M()}
CURRENCIES = {"ESTR": "EUR", "SOFR": "USD", "SONIA": "GBP"} | dict.fromkeys(TERM_RATES, "EUR")


def contract_trade(world, terms):
    contract = _Contract(world.market, terms)
    payments = list(getattr(contract, terms["type"])())
    for fee in terms.get("flows", ()):
        payments.append(_known(fee["currency"], contract.day(fee["date"]), fee["amount"]))
    break_day = contract.day(terms["break_date"]) if "break_date" in terms else np.inf
    return SlowTrade(world, payments, break_day=break_day)


def _known(currency, due, amount):
    return Payment(currency, due, lambda *_: amount)


class _Contract:
    """Has a method for each type of trade, which yields its payments."""

    def __init__(self, market, terms):
        self.market, self.terms, self.today = market, terms, ql.Date.from_date(market.valuation_date)

    def day(self, date):
        return ql.Date.from_date(date) - self.today

    def two_days_before(self, day):
        return CALENDAR.advance(self.today + day, -2, ql.Days) - self.today

    def periods(self, frequency):
        start, end = (ql.Date.from_date(self.terms[key]) for key in ("start", "end"))
        dates = ql.MakeSchedule(start, end, ql.Period(frequency), calendar=CALENDAR, convention=ql.ModifiedFollowing)
        return list(pairwise(date - self.today for date in dates))

    def growth(self, index, start, end, over_tenor=False):
        fixing = self.two_days_before(start) if index in TERM_RATES else None
        if over_tenor:
            end = TERM_RATES[index].maturityDate(self.today + start) - self.today
        return Growth(CURRENCIES[index], self.market.curves[index], start, end, fixing)

    def fra(self):
        terms = self.terms
        start, end = self.day(terms["start"]), self.day(terms["end"])
        growth, years = self.growth(terms["index"], start, end), (end - start) / 360
        notional = terms["notional"] * (1 if terms["side"] == "payer" else -1)

        def amount(world, day):
            rate = (growth(world, day) - 1) / years
            return notional * years * (rate - terms["fixed_rate"]) / (1 + years * rate)

        yield Payment(growth.currency, start, amount)

    def swap(self):
        shared = {"notional": self.terms["notional"], "exchange": self.terms.get("exchange")}
        legs = [{"currency": CURRENCIES.get(leg.get("index"))} | shared | leg for leg in self.terms["legs"]]
        for own_keys, leg, other in zip(self.terms["legs"], legs, legs[::-1], strict=True):
            for number, (start, end) in enumerate(self.periods(leg["frequency"])):
                stated = number == 0 and "notional" in own_keys
                notional = self._notional(leg, other, start, resets=leg.get("fx_reset") and not stated)
                yield from self._period(leg, notional, start, end)

    def _notional(self, leg, other, start, resets):
        sign, fixing = 1 if leg["side"] == "receive" else -1, self.two_days_before(start)
        if not resets:
            return lambda *_: sign * leg["notional"]
        pair = other["currency"], leg["currency"]
        return lambda world, day: sign * other["notional"] * world.forward(*pair, min(day, fixing), start)

    def _period(self, leg, notional, start, end):
        """With an exchange, each period is a loan of its notional. Neighbours' repayments and loans then cancel."""
        interest = self._interest(leg, start, end)
        yield Payment(leg["currency"], end, lambda world, day: notional(world, day) * interest(world, day))
        if leg.get("exchange") == "both":
            yield Payment(leg["currency"], start, lambda world, day: -notional(world, day))
            yield Payment(leg["currency"], end, notional)

    def _interest(self, leg, start, end):
        """The period's coupon on a notional of one."""
        years, index = (end - start) / 360, leg.get("index")
        if index is None:
            return lambda *_: leg["fixed_rate"] * years
        tenor, frequency = TERM_RATES[index].tenor() if index in TERM_RATES else None, ql.Period(leg["frequency"])
        gearing, spread = leg.get("gearing", 1), leg.get("spread", 0)
        if tenor and tenor < frequency:
            resets = [(first, last) for first, last in self.periods(str(tenor)) if start <= first < end]
            parts = [(self.growth(index, first, last, over_tenor=True), last - first) for first, last in resets]
        else:
            parts = [(self.growth(index, start, end, over_tenor=bool(tenor and tenor > frequency)), end - start)]

        def accrued(growth, days, grown):
            """The interest over a reset's own days, at the rate that is quoted over the growth's."""
            return (grown - 1) * days / (growth.end - growth.start)

        if "cap" in leg or "floor" in leg:
            [(growth, days)] = parts
            bounds = leg.get("floor", -np.inf) * years, leg.get("cap", np.inf) * years
            return on_growth(
                growth, lambda grown: np.clip(gearing * accrued(growth, days, grown) + spread * years, *bounds), end
            )

        def compounded(world, day):
            return prod(1 + accrued(growth, days, growth(world, day)) for growth, days in parts) - 1

        return lambda world, day: gearing * compounded(world, day) + spread * years

    def _exchange(self):
        terms = self.terms
        pair = terms["buy_currency"], terms["sell_currency"]
        return pair, terms["buy_amount"], terms["sell_amount"], self.day(terms["end"])

    def fx_forward(self):
        pair, bought, sold, end = self._exchange()
        if self.terms.get("settlement") != "cash":
            yield from (_known(pair[0], end, bought), _known(pair[1], end, -sold))
            return
        assert self.terms["currency"] == pair[1]
        fixing = self.two_days_before(end)
        yield Payment(pair[1], end, lambda world, day: bought * world.forward(*pair, min(day, fixing), end) - sold)

    def fx_option(self):
        """Until expiry, Black's formula on the forward, which is lognormal under the sold currency's measure."""
        pair, bought, sold, end = self._exchange()
        expiry, in_cash = self.day(self.terms["exercise"]), self.terms.get("settlement") == "cash"
        sign = -1 if self.terms.get("position") == "short" else 1
        assert not in_cash or self.terms["currency"] == pair[1]

        def amount(world, day):
            worth = bought * world.forward(*pair, min(day, expiry), end)
            if day < expiry:
                deviation = np.sqrt(world.forward_variance(*pair, day, expiry, end))
                upper = np.log(worth / sold) / deviation + deviation / 2
                return sign * (worth * norm.cdf(upper) - sold * norm.cdf(upper - deviation))
            return sign * (worth > sold) * (worth * in_cash - sold)

        def delivered(world, day):
            return sign * bought * (bought * world.forward(*pair, expiry, end) > sold) if day >= expiry else 0.0

        yield Payment(pair[1], end, amount)
        if not in_cash:
            yield Payment(pair[0], end, delivered)
