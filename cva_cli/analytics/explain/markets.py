"""Markets and models between two runs: the old one's entries on the new date, and then the new one's kind by kind.

The steps work on what the user wrote and not on what was built from it, so a curve is bootstrapped again and a model
fitted again at each of them. A move in rates alone then leaves nothing for credit or for volatility to explain.
"""

from collections.abc import Mapping
from datetime import date, timedelta
from typing import Any, TypeVar, cast

from cva_cli.analytics.case import Case
from cva_cli.inputs.schemas.containers import Spec
from cva_cli.inputs.schemas.currencies import known_pair, split_pair
from cva_cli.inputs.schemas.curves import CurveSpec
from cva_cli.inputs.schemas.market_file import MarketSpec
from cva_cli.inputs.schemas.model import CrossCurrencySpec, HullWhiteSpec, ModelSpec
from cva_cli.inputs.schemas.problems import fold
from cva_cli.inputs.schemas.values import Pillar
from cva_cli.market.rates.indices import known_name

Value = TypeVar("Value")
Histories = dict[str, dict[date, float]]  # fixings by index or pair, and by date

VOLATILITIES = "swaption_volatilities", "cap_volatilities", "fx_volatilities"


def moved_on(old: Value, new: object, elapsed: timedelta) -> Value:
    """An old entry for use on the new date. Its dates move on with it, unless the new run has the very same entry."""
    return old if old == new or not elapsed else cast(Value, _moved(old, elapsed))


def _moved(value: Any, elapsed: timedelta) -> Any:
    """The value with each date in it, at any depth, that much later."""
    if isinstance(value, date):
        return value + elapsed
    if isinstance(value, Spec):
        return value.model_copy(update={key: _moved(getattr(value, key), elapsed) for key in value.model_fields_set})
    if isinstance(value, dict):
        return {_moved(key, elapsed): _moved(item, elapsed) for key, item in value.items()}
    return type(value)(_moved(item, elapsed) for item in value) if type(value) in (list, tuple) else value


def joined(first: Mapping[str, Value], second: Mapping[str, Value]) -> dict[str, Value]:
    """The entries of the first, and those of the second that it lacks under any spelling."""
    known = set(map(fold, first))
    return {**first, **{key: value for key, value in second.items() if fold(key) not in known}}


def on_new_date(old: Case, new: MarketSpec) -> MarketSpec:
    """The old quotes on the new date, with the fixings since, and with any entry that only the new market has."""
    spec = old.inputs.market
    elapsed = new.valuation_date - spec.valuation_date

    def held(section: str) -> dict[str, Any]:
        later = getattr(new, section)
        return {key: moved_on(entry, later.get(key), elapsed) for key, entry in getattr(spec, section).items()}

    curves = held("curves")
    for key, curve in curves.items():
        if curve.quotes and curve != spec.curves[key]:
            curves[key] = _as_zero_rates(old, key, new.valuation_date)
    credit = new.credit | {name: entry for name, entry in held("credit").items() if name in old.inputs.credit.needed}
    sections = {section: joined(held(section), getattr(new, section)) for section in VOLATILITIES}
    sections |= {key: joined(getattr(spec, key), getattr(new, key)) for key in ("discounting", "indices")}
    sections["holidays"] = spec.holidays | {
        key: days for key, days in new.holidays.items() if not old.market.calendars.find(key)
    }
    sections |= {"curves": joined(curves, new.curves), "credit": credit}
    rest = {"fx": _linked(spec.fx, new.fx), "fixings": _fixings_since(spec, new), "cds_dates": spec.cds_dates}
    return new.model_copy(update=sections | rest)


def _as_zero_rates(old: Case, key: str, today: date) -> CurveSpec:
    """A curve's zero rates by maturity. Instruments with fixed dates, such as futures, cannot move on by a day."""
    spec, curve = old.inputs.market.curves[key], old.market.curves[known_name(key, old.market.curves) or key]
    pillars = zip(curve.pillars.tolist(), curve.zero_rates.tolist(), strict=True)
    rates: dict[Pillar, float] = {today + timedelta(day): rate for day, rate in pillars}
    return CurveSpec.model_construct(zero_rates=rates, interpolation=spec.interpolation, currency=spec.currency)


def _fixings_since(old: MarketSpec, new: MarketSpec) -> Histories:
    """The old fixings, with the new ones in their gaps. On an unchanged date, today's own is a move in the market."""
    today, later = old.valuation_date, {fold(name): history for name, history in new.fixings.items()}
    waiting = today if today == new.valuation_date else None
    histories = {
        name: {day: rate for day, rate in later.get(fold(name), {}).items() if day != waiting}
        | {day: rate for day, rate in history.items() if day <= today}
        for name, history in old.fixings.items()
    }
    others = {name: {day: rate for day, rate in own.items() if day != waiting} for name, own in new.fixings.items()}
    return joined(histories, others)


def _linked(first: Mapping[str, float], second: Mapping[str, float]) -> dict[str, float]:
    """The FX quotes of the first, and those of the second that link currencies which are not yet linked."""
    quotes: dict[str, float] = {}
    linked: dict[str, set[str]] = {}
    for position, (pair, rate) in enumerate([*first.items(), *second.items()]):
        base, quote = split_pair(pair)
        if position < len(first) or quote not in linked.get(base, ()):
            group = linked.get(base, {base}) | linked.get(quote, {quote})
            quotes[pair] = rate
            linked |= dict.fromkeys(group, group)
    return quotes


def with_new_rates(market: MarketSpec, new: MarketSpec) -> MarketSpec:
    """With the new curves and the new fixings of interest rates. An entry that has gone stays until the last step."""
    sections = {key: joined(getattr(new, key), getattr(market, key)) for key in ("curves", "discounting", "indices")}
    fixings = joined({name: own for name, own in new.fixings.items() if not known_pair(name)}, market.fixings)
    return market.model_copy(update=sections | {"fixings": fixings})


def with_new_fx(market: MarketSpec, new: MarketSpec) -> MarketSpec:
    """With the new spot rates and their fixings."""
    return market.model_copy(update={"fx": _linked(new.fx, market.fx), "fixings": joined(new.fixings, market.fixings)})


def with_new_volatilities(market: MarketSpec, new: MarketSpec) -> MarketSpec:
    return market.model_copy(update={key: joined(getattr(new, key), getattr(market, key)) for key in VOLATILITIES})


def with_new_credit(market: MarketSpec, new: MarketSpec) -> MarketSpec:
    return market.model_copy(update={"credit": market.credit | new.credit, "cds_dates": new.cds_dates})


def with_parameters_of(model: ModelSpec, source: ModelSpec, currency: str) -> ModelSpec | None:
    """A model of the same kind and currencies with the parameters of `source`, or None if it cannot take them."""
    if isinstance(model, HullWhiteSpec) and isinstance(source, CrossCurrencySpec):
        return source.rates[currency]
    if not isinstance(model, CrossCurrencySpec):
        return source if type(source) is type(model) else None
    if isinstance(source, HullWhiteSpec):
        return model.model_copy(update={"rates": model.rates | {currency: source}})
    if not isinstance(source, CrossCurrencySpec):
        return None
    if source.rates.keys() == model.rates.keys():
        return source
    rates = {name: source.rates.get(name, own) for name, own in model.rates.items()}
    return model.model_copy(
        update={"rates": rates, "fx": {pair: source.fx.get(pair, own) for pair, own in model.fx.items()}}
    )
