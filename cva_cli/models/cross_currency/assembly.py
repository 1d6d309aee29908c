"""From the cross-currency model as the user wrote it to its parameters, and what can be wrong with its currencies."""

from cva_cli.base.errors import Findings, Place
from cva_cli.inputs.schemas.currencies import split_pair
from cva_cli.inputs.schemas.model import CrossCurrencySpec
from cva_cli.market.dates.pillars import Locator
from cva_cli.market.market import Market
from cva_cli.models.cross_currency.correlations import correlation_matrix
from cva_cli.models.cross_currency.parameters import CrossCurrency, FxVolatility
from cva_cli.models.hull_white.assembly import hull_white, volatility_pieces


def model_currencies(spec: CrossCurrencySpec, home: str) -> tuple[str, ...]:
    """The reporting currency, and then the others as they are written, so that adding one moves no other's driver."""
    return home, *(currency for currency in spec.rates if currency != home)


def foreign_currency(pair: str, home: str) -> str:
    """The other currency of a pair that holds the reporting one."""
    base, quote = split_pair(pair)
    return quote if base == home else base


def cross_currency(spec: CrossCurrencySpec, market: Market, place: Place) -> CrossCurrency:
    """The parameters of a spec that has every rate's. A pair whose volatility is still to be fitted has none."""
    currencies = model_currencies(spec, market.currency)
    fx = {
        foreign_currency(pair, market.currency): FxVolatility(
            pair, *volatility_pieces(entry.volatility or 0.0, market, place)
        )
        for pair, entry in spec.fx.items()
    }
    return CrossCurrency(
        currencies=currencies,
        rates={currency: hull_white(spec.rates[currency], market, place) for currency in currencies},
        fx={currency: fx[currency] for currency in currencies[1:]},
        correlations=correlation_matrix(spec, currencies),
    )


def check_currencies(spec: CrossCurrencySpec, home: str, place: Locator, findings: Findings) -> bool:
    """Whether each currency has its rates, and each foreign one a single pair against `home`. Faults are recorded."""
    faults = len(findings.faults)
    # The currency that all the pairs hold is the one that the model was written for.
    shared = [currency for currency in spec.rates if all(currency in split_pair(pair) for pair in spec.fx)]
    restate = f", or set the run's currency to {shared[0]}" if shared else ""
    if home not in spec.rates:
        findings.fault(place("rates"), f"there are no rates for {home}, the reporting currency", f"Add them{restate}")
        return False
    pairs: dict[str, str] = {}
    for pair in spec.fx:
        if home not in split_pair(pair):
            cause = f"{pair} is not against {home}, the reporting currency"
            findings.fault(place("fx", pair), cause, f"Give each other currency's pair with {home}{restate}")
        elif (currency := foreign_currency(pair, home)) not in spec.rates:
            findings.fault(place("fx", pair), f"there are no rates for {currency}", f"Add {currency} under rates")
        elif pairs.setdefault(currency, pair) != pair:
            findings.fault(place("fx", pair), f"{pair} is {pairs[currency]} the other way round", "Keep one of them")
    for currency in spec.rates:
        if currency != home and not any(currency in split_pair(pair) for pair in spec.fx):
            cure = f"Add {home}{currency}: {{volatility: ...}} under fx"
            findings.fault(place("rates", currency), f"{currency} has no FX volatility", cure)
    return len(findings.faults) == faults
