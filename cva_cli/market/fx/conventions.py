"""When an FX deal settles.

Source: Clark, Foreign Exchange Option Pricing (2011), chapter 1.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

import numpy as np

from cva_cli.base.arrays import Integers
from cva_cli.market.dates.calendar import TODAY, Calendar
from cva_cli.market.dates.named_calendars import Calendars
from cva_cli.market.rates.indices import Index

_NEXT_DAY_AGAINST_USD = frozenset({"CAD", "KZT", "PHP", "PKR", "RUB", "TRY"})
_WAIT_FOR_US_HOLIDAYS = frozenset({"ARS", "CLP", "MXN"})  # for these, a US holiday before spot does not count either

# fmt: off
_CALENDARS = {
    "ARS": "Argentina", "AUD": "Australia", "BRL": "Brazil", "BWP": "Botswana", "CAD": "Canada", "CHF": "Switzerland",
    "CLP": "Chile", "CNH": "Hong Kong", "CNY": "China", "CZK": "Czech Republic", "DKK": "Denmark", "EUR": "TARGET",
    "GBP": "UK", "HKD": "Hong Kong", "HUF": "Hungary", "IDR": "Indonesia", "ILS": "Israel", "INR": "India",
    "ISK": "Iceland", "JPY": "Japan", "KRW": "South Korea", "MKD": "North Macedonia", "MXN": "Mexico",
    "MYR": "Malaysia", "NOK": "Norway", "NZD": "New Zealand", "PHP": "Philippines", "PLN": "Poland", "RON": "Romania",
    "RSD": "Serbia", "RUB": "Russia", "SAR": "Saudi Arabia", "SEK": "Sweden", "SGD": "Singapore", "THB": "Thailand",
    "TRY": "Turkey", "TWD": "Taiwan", "UAH": "Ukraine", "USD": "US Federal Reserve", "UZS": "Uzbekistan",
    "ZAR": "South Africa",
}
# fmt: on


@dataclass(frozen=True, eq=False)
class FxConventions:
    """The settlement calendars of currencies, and the spot dates of pairs. A pair may be given either way round."""

    today: date
    calendars: dict[str, Calendar]  # by currency; any other rests only at weekends

    def calendar(self, *currencies: str) -> Calendar:
        """The days on which all these currencies settle. For a pair, they are the days on which it fixes."""
        first, *others = (self.calendars.get(currency) or Calendar(self.today) for currency in currencies)
        return first.joint(*others) if others else first

    def spot_lag(self, base: str, quote: str) -> int:
        """The business days from a deal to its delivery."""
        return 1 if "USD" in (base, quote) and {base, quote} & _NEXT_DAY_AGAINST_USD else 2

    def spot_days(self, base: str, quote: str, days: Integers = TODAY) -> Integers:
        """When a spot deal struck on each day is delivered.

        Each currency but the dollar counts the lag on its own calendar. Delivery is on the first day from the later
        of these on which both currencies settle, and the dollar too, even for a cross.
        """
        lag, ready = self.spot_lag(base, quote), days
        for currency in {base, quote} - {"USD"}:
            counted = (currency, "USD") if currency in _WAIT_FOR_US_HOLIDAYS else (currency,)
            ready = np.maximum(ready, self.calendar(*counted).offset(days, lag))
        return self.calendar(base, quote, "USD").adjust(ready, "following")

    def fixing_days(self, base: str, quote: str, deliveries: Integers) -> Integers:
        """When the rate is fixed for a settlement on each day: the spot lag before it, on the pair's calendar."""
        return self.calendar(base, quote).offset(deliveries, -self.spot_lag(base, quote))


def build_conventions(today: date, calendars: Calendars, indices: Iterable[Index]) -> FxConventions:
    """A currency with no built-in calendar takes that of its first index."""
    found = {currency: calendar for currency, name in _CALENDARS.items() if (calendar := calendars.find(name))}
    for index in indices:
        found.setdefault(index.currency, index.calendar)
    return FxConventions(today, found)
