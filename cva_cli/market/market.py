"""Today's market, with every curve built."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

import numpy as np

from cva_cli.base.arrays import Dates, Integers
from cva_cli.base.errors import Findings
from cva_cli.inputs.load import Inputs
from cva_cli.inputs.schemas.problems import suggestion
from cva_cli.inputs.schemas.values import Pillar, Tenor
from cva_cli.market.credit.credit_curves import build_credit
from cva_cli.market.credit.survival import CreditCurve
from cva_cli.market.dates.calendar import Calendar
from cva_cli.market.entries import Entries
from cva_cli.market.rates.curve import Curve
from cva_cli.market.rates.fixings import Fixings
from cva_cli.market.rates.indices import Index, build_indices, known_name, unknown_index
from cva_cli.market.rates.rate_curves import build_curves
from cva_cli.market.volatility.volatilities import Volatilities, build_volatilities


@dataclass(frozen=True, eq=False)
class Market:
    """Today's curves, fixings and conventions: all that a valuation reads from the market file."""

    currency: str  # the book's
    calendar: Calendar  # that of the discount curve's index
    indices: dict[str, Index]
    fixings: dict[str, Fixings]  # for every index
    curves: dict[str, Curve]  # by index
    discount_name: str
    discount: Curve
    credit: dict[str, CreditCurve]
    volatilities: Volatilities
    given: Entries  # indices, curves and faulty entries of the file: one that was left out is not also called missing

    @property
    def valuation_date(self) -> date:
        return self.calendar.today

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
    spec = inputs.market
    written = [("indices", name) for name in spec.indices] + [("curves", name) for name in spec.curves]
    given = Entries.of([*written, *inputs.rejected])
    indices = build_indices(inputs, findings)

    def named(section: str, keys: Iterable[str]) -> dict[str, Index]:
        """The index that each key of a section names. Unknown and repeated ones are faults."""
        found: dict[str, Index] = {}
        for key in keys:
            name = known_name(key, indices)
            if name is None and not given.has("indices", key):
                findings.fault(inputs.place("market", section, key), *unknown_index(key, indices))
            elif name is not None and indices[name] in found.values():
                cure = "Give it once, with one spelling"
                findings.fault(inputs.place("market", section, key), f"{name} is given twice", cure)
            elif name is not None:
                found[key] = indices[name]
        return found

    fixings = dict.fromkeys(indices, Fixings())
    wanted = {*indices, *(trade.index for trade in inputs.trades)}
    skipped = [key for key in spec.fixings if known_name(key, wanted) is None]  # a shared file holds other books' too
    if skipped:
        findings.warn(f"The fixings of these unknown indices, which no trade uses, are skipped: {', '.join(skipped)}.")
    for key, index in named("fixings", (key for key in spec.fixings if key not in skipped)).items():
        past = sorted(day for day in spec.fixings[key] if day <= spec.valuation_date)
        days = np.array([index.calendar.day(day) for day in past], np.int64)
        fixings[index.name] = Fixings(days, np.array([spec.fixings[key][day] for day in past]))
    named("swaption_volatilities", spec.swaption_volatilities)
    named("cap_volatilities", spec.cap_volatilities)

    currency, projected = _book_currency(inputs, indices), named("curves", spec.curves)
    swaps = [index for key, index in projected.items() if (quotes := spec.curves[key].quotes) and quotes.swaps]
    discounting = _discounting(inputs, indices, {currency, *(index.currency for index in swaps)}, given, findings)
    curves = build_curves(inputs, projected, discounting, fixings, findings)
    name = discounting.get(currency, "")
    calendar = indices[name].calendar if name else Calendar(spec.valuation_date)
    discount = curves.get(name) or Curve(np.array([365]), ("1Y",), np.zeros(1))
    credit = build_credit(inputs, discount, calendar, findings)
    return Market(
        currency=currency,
        calendar=calendar,
        indices=indices,
        fixings=fixings,
        curves=curves,
        discount_name=name,
        discount=discount,
        credit=credit,
        volatilities=build_volatilities(inputs),
        given=given,
    )


def _book_currency(inputs: Inputs, indices: dict[str, Index]) -> str:
    """The currency of most trades, so that the odd ones out are those refused."""
    trades: Counter[str] = Counter()
    for written, count in Counter(trade.index for trade in inputs.trades).items():
        if name := known_name(written, indices):
            trades[indices[name].currency] += count
    discounted = inputs.market.discounting
    return max(sorted(trades) or discounted, key=lambda currency: (trades[currency], currency in discounted))


def _discounting(
    inputs: Inputs, indices: dict[str, Index], needed: set[str], given: Entries, findings: Findings
) -> dict[str, str]:
    """The name of the index whose curve discounts each currency."""
    spec, names = inputs.market, {}
    for currency, written in spec.discounting.items():
        name, place = known_name(written, indices), inputs.place("market", "discounting", currency)
        if not given.has("curves", written):
            cure = f"{suggestion(written, spec.curves)}, or add it under curves"
            findings.fault(place, f"there is no curve {written}", cure)
        elif name is not None and indices[name].currency != currency:
            cause = f"{name} is a {indices[name].currency} curve"
            findings.fault(place, cause, f"Name a {currency} curve, or correct the currency")
        elif name is not None:
            names[currency] = name
    for currency in sorted(needed - spec.discounting.keys()):
        cure = f"Add {currency}, with the name of the curve that discounts it"
        findings.fault(inputs.place("market", "discounting"), f"there is no entry for {currency}", cure)
    return names
