"""Today's market, with every curve built."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

import numpy as np

from cva_cli.base.arrays import Dates, Floats, Integers
from cva_cli.base.errors import Findings
from cva_cli.inputs.load import Inputs
from cva_cli.inputs.schemas.currencies import known_pair
from cva_cli.inputs.schemas.problems import fold
from cva_cli.inputs.schemas.values import Pillar, Tenor
from cva_cli.market.book_usage import index_names, trades_by_currency
from cva_cli.market.credit.credit_curves import build_credit
from cva_cli.market.credit.survival import CreditCurve
from cva_cli.market.dates.calendar import Calendar
from cva_cli.market.dates.named_calendars import Calendars, build_calendars
from cva_cli.market.entries import Entries
from cva_cli.market.funding import Funding, build_funding
from cva_cli.market.fx.conventions import build_conventions
from cva_cli.market.fx.fx_rates import FxRates, read_fx_rates
from cva_cli.market.fx.spots import check_triangles
from cva_cli.market.rates.curve import Curve
from cva_cli.market.rates.curve_entries import curve_entries, discount_names
from cva_cli.market.rates.fixings import Fixings
from cva_cli.market.rates.indices import Index, build_indices, indices_named, known_name
from cva_cli.market.rates.rate_curves import build_curves
from cva_cli.market.volatility.volatilities import Volatilities, build_volatilities


@dataclass(frozen=True, eq=False)
class Market:
    """Today's curves, FX rates, fixings and conventions: all that a valuation reads from the market file."""

    currency: str  # the reporting one
    calendar: Calendar  # that of the discount curve
    calendars: Calendars
    indices: dict[str, Index]
    fixings: dict[str, Fixings]  # for every index
    curves: dict[str, Curve]  # by the name of its index, or by its own if it only discounts
    curve_currencies: dict[str, str]  # by the name of the curve
    discounting: dict[str, str]  # by currency, the name of its discount curve
    discount: Curve  # of the reporting currency
    fx: FxRates
    credit: dict[str, CreditCurve]
    funding: Funding | None
    volatilities: Volatilities
    given: Entries  # indices, curves and faulty entries of the file: one that was left out is not also called missing

    @property
    def valuation_date(self) -> date:
        return self.calendar.today

    @property
    def discount_name(self) -> str:
        return self.discounting.get(self.currency, "")

    @property
    def currencies(self) -> tuple[str, ...]:
        """The reporting currency and then, sorted, every other that has a discount curve and an FX rate."""
        return tuple(self.fx.prices)

    @property
    def discount_curves(self) -> dict[str, Curve]:
        """By currency."""
        return {currency: self.curves[name] for currency, name in self.discounting.items() if name in self.curves}

    def discount_curve(self, currency: str) -> Curve:
        return self.discount if currency == self.currency else self.curves[self.discounting[currency]]

    def fx_forward(self, base: str, quote: str, days: Integers) -> Floats:
        """The price of `base` in `quote` for delivery on each day."""
        carry = self.discount_curve(base).discount(days) / self.discount_curve(quote).discount(days)
        return self.fx.price(base) / self.fx.price(quote) * carry

    def missing_currency(self, currency: str) -> tuple[str, str] | None:
        """Why a currency is not among `currencies`, as a cause and a cure. None if it is, or if that is reported."""
        if currency in self.currencies:
            return None
        lacks, cures = [], []
        if not self.given.has("discounting", currency):
            lacks.append("discount curve")
            cures.append(f"{currency} under discounting")
        if self.fx.spot(self.currency, currency) is None and not self.given.has("fx", currency):
            lacks.append(f"FX rate against {self.currency}")
            cures.append(f"{self.currency}{currency} under fx")
        if not lacks:
            return None
        return f"{currency} has no {' and no '.join(lacks)}", f"Add {' and '.join(cures)} in the market file"

    def day(self, pillar: Pillar) -> int:
        """The day of a date, or of a tenor from today, unadjusted."""
        return self.calendar.day(pillar)

    def advance(self, days: Integers, tenor: Tenor, multiples: Integers | int) -> Integers:
        """days + multiples x tenor, unadjusted and broadcast."""
        return self.calendar.advance(days, tenor, multiples)

    def dates(self, days: Integers | int) -> Dates:
        return self.calendar.dates(days)


def build_market(inputs: Inputs, findings: Findings) -> Market:
    """Build every curve of the market file.

    What is at fault goes into `findings` and is left out. The rest then serves only to find further faults.
    """
    spec, given = inputs.market, _given(inputs)
    calendars = build_calendars(inputs, findings)
    indices = build_indices(inputs, calendars, findings)

    def named(section: str, keys: Iterable[str]) -> dict[str, Index]:
        return indices_named(inputs, section, keys, indices, findings)

    fixings = dict.fromkeys(indices, Fixings())
    for key, index in named("fixings", _wanted_fixings(inputs, indices, findings)).items():
        fixings[index.name] = Fixings.up_to(spec.valuation_date, spec.fixings[key])
    named("swaption_volatilities", spec.swaption_volatilities)
    named("cap_volatilities", spec.cap_volatilities)

    currency = _reporting_currency(inputs, indices, findings)
    conventions = build_conventions(spec.valuation_date, calendars, indices.values())
    fx = read_fx_rates(inputs, currency, conventions, findings)
    entries = curve_entries(inputs, indices, conventions, findings)
    discounting = discount_names(inputs, entries, currency, findings)
    curves = build_curves(entries, discounting, fixings, fx, findings)
    discounts = {each: curves[name] for each, name in discounting.items() if name in curves}
    check_triangles(inputs, discounts, conventions, findings)

    calendar = entries[discounting[currency]].calendar if currency in discounting else Calendar(spec.valuation_date)
    discount = discounts.get(currency) or Curve(np.array([365]), ("1Y",), np.zeros(1))
    return Market(
        currency=currency,
        calendar=calendar,
        calendars=calendars,
        indices=indices,
        fixings=fixings,
        curves=curves,
        curve_currencies={name: entries[name].currency for name in curves},
        discounting=discounting,
        discount=discount,
        volatilities=build_volatilities(inputs, findings),
        fx=fx.priced_on(discounts),
        credit=build_credit(inputs, discount, calendar, findings),
        funding=build_funding(inputs, calendar, findings),
        given=given,
    )


def _given(inputs: Inputs) -> Entries:
    """What the market file holds, sound or not. A faulty FX quote might have priced any currency."""
    spec = inputs.market
    sections: dict[str, Iterable[str]] = {
        "indices": spec.indices,
        "curves": spec.curves,
        "discounting": spec.discounting,
    }
    written = [(section, name) for section, names in sections.items() for name in names]
    return Entries.of([*written, *((section, "" if section == "fx" else name) for section, name in inputs.rejected)])


def _wanted_fixings(inputs: Inputs, indices: dict[str, Index], findings: Findings) -> list[str]:
    """The keys of the interest-rate fixings, less those of other books that share the file."""
    keys = [key for key in inputs.market.fixings if not known_pair(key)]
    wanted = {*indices, *index_names(inputs.trades)}
    if skipped := [key for key in keys if known_name(key, wanted) is None]:
        findings.warn(f"The fixings of these unknown indices, which no trade uses, are skipped: {', '.join(skipped)}.")
    return [key for key in keys if key not in skipped]


def _reporting_currency(inputs: Inputs, indices: dict[str, Index], findings: Findings) -> str:
    """The run's currency, or else the book's. A book in several gets that of most trades, to find further faults."""
    if inputs.run.currency is not None:
        return inputs.run.currency
    trades = trades_by_currency(inputs.trades, {fold(name): index.currency for name, index in indices.items()})
    # Without FX rates, the trades in the other currencies are refused by name.
    if len(trades) > 1 and inputs.market.fx and ("currency", "") not in inputs.rejected:
        cause = f"currency is missing, and the book has trades in {', '.join(sorted(trades))}"
        findings.fault(inputs.place("run", "currency"), cause, "Add it: every result is stated in that currency")
    discounted = inputs.market.discounting
    return max(sorted(trades) or discounted, key=lambda currency: (trades[currency], currency in discounted))
