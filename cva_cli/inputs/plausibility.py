"""Warnings of likely slips. 0.5 for 0.5% cannot be refused, as rates of 50% exist."""

import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import TypeAlias

from cva_cli.base.errors import Findings, first_few
from cva_cli.inputs.readers.bare_rates import BARE_CDS_SPREADS, warn_of_bare
from cva_cli.inputs.readers.yaml_documents import Document
from cva_cli.inputs.schemas.currencies import known_pair
from cva_cli.inputs.schemas.market_file import CreditSpec, MarketSpec
from cva_cli.inputs.schemas.run_file import RunSpec
from cva_cli.inputs.schemas.trade import TradeSpec
from cva_cli.inputs.schemas.values import Pillar

Values: TypeAlias = Iterable[tuple[str, float]]  # where each stands, and its size

HIGH_RATE = 0.15
_HIGH_SPREAD = 0.5
_LOW_SPREAD = 1e-4
_HIGH_BASIS = 0.03
_WRITE_UNIT = "If {:g}% was meant, write the %."


def warn_of_size(what: str, values: Values, bound: float, findings: Findings, cure: str = _WRITE_UNIT) -> None:
    """One warning for all the values of a kind."""
    if high := [(where, value) for where, value in values if abs(value) >= bound]:
        (where, value), others = high[0], f" and {len(high) - 1:,} more of that size" if len(high) > 1 else ""
        findings.warn(f"There is {what} of {100 * value:.4g}% in {where}{others}. {cure.format(value)}")


def warn_of_high_rates(market: MarketSpec | None, trades: Sequence[TradeSpec], findings: Findings) -> None:
    """Warn of rates in the market and the trades that look like percentages without their sign."""
    rates = list(_market_rates(market)) if market else []
    for trade in trades:
        for leg in trade.legs or (trade,):
            for written in leg.fixed_rate, leg.spread, leg.cap, leg.floor, trade.strike:
                if not written:
                    continue
                rate = _largest(written.values()) if type(written) is dict else written
                if type(rate) is float and abs(rate) >= HIGH_RATE:
                    rates.append((f"trade {trade.id}", rate))
    warn_of_size("a rate", rates, HIGH_RATE, findings)


def _largest(rates: Iterable[float]) -> float:
    return max(rates, key=abs)


def _market_rates(market: MarketSpec) -> Iterator[tuple[str, float]]:
    """Every interest rate in the market file, with where it stands."""
    for name, curve in market.curves.items():
        kinds = ("deposits", "fras", "swaps") if curve.quotes else ()
        for points in (curve.zero_rates or {}, *(getattr(curve.quotes, kind) for kind in kinds)):
            yield from ((f"curve {name}", rate) for rate in points.values())
    for name, history in market.fixings.items():
        if not known_pair(name):
            yield from ((f"the fixings of {name}", rate) for rate in history.values())


def warn_of_curves(market: MarketSpec, findings: Findings) -> None:
    """Warn of unlikely credit spreads, and of high rates implied by discount factors and survival probabilities."""

    def implied(factors: Iterable[tuple[str, dict[Pillar, float] | None]]) -> Iterator[tuple[str, float]]:
        """The continuously compounded rate to each pillar."""
        for where, points in factors:
            for pillar, factor in (points or {}).items():
                years = (pillar - market.valuation_date).days / 365 if isinstance(pillar, date) else pillar.rough_years
                if years > 0:
                    yield f"{where} at {pillar}", -math.log(factor) / years

    zero_rates = implied((f"curve {name}", curve.discount_factors) for name, curve in market.curves.items())
    warn_of_size("an implied zero rate", zero_rates, HIGH_RATE, findings, "Check that discount_factors holds no rates.")
    credit = [(f"the credit of {name}", entry) for name, entry in market.credit.items()]
    spreads = [(where, rate) for where, entry in credit for rate in _credit_rates(entry)]
    basis = [
        (f"curve {name}", spread)
        for name, curve in market.curves.items()
        for spread in (curve.quotes.basis_swaps.values() if curve.quotes else ())
    ]
    warn_of_size("a basis spread", basis, _HIGH_BASIS, findings, "Check its unit: such spreads are quoted in bp.")
    warn_of_size("a spread or hazard rate", spreads, _HIGH_SPREAD, findings)
    _warn_of_tiny_spreads(market, findings)
    hazards = implied((where, entry.survival) for where, entry in credit)
    cure = "Check that survival holds no default probabilities."
    warn_of_size("an implied hazard rate", hazards, _HIGH_SPREAD, findings, cure)


def _warn_of_tiny_spreads(market: MarketSpec, findings: Findings) -> None:
    """A decimal such as 0.012 in a column of basis points would all but remove the name's CVA."""
    tiny = [
        name
        for name, entry in market.credit.items()
        if any(0 < spread < _LOW_SPREAD for spread in (entry.cds or {}).values())
    ]
    if tiny:
        findings.warn(f"There are CDS spreads below 1bp in the credit of {first_few(tiny)}. Check their unit.")


def warn_of_bare_spreads(market: Document, findings: Findings) -> None:
    """Warn of CDS spreads in YAML such as 0.45, which is 45%. Those of a table are looked at as it is read."""
    credit, (low, high), found = market.root.get("credit"), BARE_CDS_SPREADS, []
    for name, entry in credit.items() if isinstance(credit, dict) else ():
        quotes = entry.get("cds") if isinstance(entry, dict) else None
        for pillar, written in quotes.items() if isinstance(quotes, dict) else ():
            try:
                spread = float(str(written).replace(",", "."))
            except ValueError:  # it has a unit
                continue
            if isinstance(written, str) and low <= spread < high:
                found.append((market.place("credit", name, "cds", pillar), spread))
    warn_of_bare("CDS spread", found, "", findings)


def _credit_rates(entry: CreditSpec) -> list[float]:
    """Every hazard rate, spread and coupon of a credit entry."""
    hazards = entry.hazard_rate.values() if isinstance(entry.hazard_rate, dict) else [entry.hazard_rate or 0]
    return [*hazards, *(entry.cds or {}).values(), entry.coupon or 0]


def warn_of_fast_reversion(run: RunSpec, findings: Findings) -> None:
    """Warn of a mean reversion that looks like a percentage without its sign."""
    by_currency = {f" of {currency}": rates for currency, rates in getattr(run.model, "rates", {}).items()}
    for whose, rates in (by_currency or {"": run.model}).items():
        speed = getattr(rates, "mean_reversion", None)
        if speed is not None and speed > 1:
            findings.warn(f"The mean reversion{whose} is {100 * speed:g}% a year. {_WRITE_UNIT.format(speed)}")
