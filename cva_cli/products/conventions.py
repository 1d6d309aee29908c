"""The conventions of a trade's legs, with every default filled in from the trade, its indices and its currency."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from cva_cli.inputs.schemas.problems import InvalidError, invalid
from cva_cli.inputs.schemas.trade import Conventions, Exchange, Frequency, TradeSpec
from cva_cli.inputs.schemas.trade_rules import OVERNIGHT_KEYS, TERM_KEYS
from cva_cli.inputs.schemas.values import SCHEDULE_DAY_COUNTS, DayCount, Roll, Tenor
from cva_cli.market.dates.calendar import Calendar
from cva_cli.market.dates.schedules import Rules, in_months
from cva_cli.market.market import Market
from cva_cli.market.rates.indices import Index, known_name, unknown_index


class OvernightRules(NamedTuple):
    """How the nights of a period make up its rate. Counts are in business days."""

    lookback: int = 0
    observation_shift: bool = False
    lockout: int = 0
    averaging: bool = False


@dataclass(frozen=True, eq=False)
class LegConventions:
    """All that one leg has in common across the trades of a group."""

    number: int  # from 1
    index: Index | None  # None for a fixed leg
    currency: str
    calendar: Calendar
    spot: int  # the day on which it starts unless a start is given
    day_count: DayCount
    frequency: Frequency | None  # None where `dates` gives the schedule
    rules: Rules
    stub_stated: bool
    payment_lag: int
    payment_roll: Roll
    compounds_annually: bool
    reset_frequency: Tenor | None  # None unless it is stated
    fixing_lag: int | None  # None: the index's
    stub_indices: tuple[Index, ...]  # shortest first
    overnight: OvernightRules
    exchange: Exchange
    fx_reset: bool


@dataclass(frozen=True)
class _Written:
    """What is written for one leg."""

    index: Index | None
    own: Conventions
    has_dates: bool


def leg_conventions(trade: TradeSpec, market: Market) -> list[LegConventions]:
    """One for each leg; the flat keys of a swap give a fixed leg and then a floating one.

    Raises InvalidError, which has no problems where the cause is a fault of the market that has been reported.
    """
    if trade.legs:
        written = [_Written(_index(leg.index, market), leg.conventions, bool(leg.dates)) for leg in trade.legs]
    else:
        floating = _Written(_index(trade.index, market), Conventions(), bool(trade.dates))
        written = [replace(floating, index=None), floating] if trade.type in ("swap", "swaption") else [floating]
    _check_index_keys(trade.conventions, [leg.index for leg in written if leg.index])
    currencies = _currencies(trade.conventions, written)
    legs = [_filled(trade, number, written, currencies, market) for number in range(len(written))]
    if trade.type == "swaption" and len(set(currencies)) > 1:
        raise invalid(f"its legs are in {' and '.join(sorted(set(currencies)))}", "A swaption has one currency")
    resetting = sum(leg.fx_reset for leg in legs)
    if resetting and (resetting > 1 or len(legs) != 2 or len(set(currencies)) != 2):
        cure = "Give it to one of two legs in different currencies"
        raise invalid("fx_reset finds no other leg to take its notional from", cure)
    return legs


def _index(written: str | None, market: Market) -> Index | None:
    if written is None:
        return None
    if (name := known_name(written, market.indices)) is not None:
        return market.indices[name]
    raise InvalidError([]) if market.given.has("indices", written) else invalid(*unknown_index(written, market.indices))


def _check_index_keys(given: Conventions, indices: list[Index]) -> None:
    """Refuse a key for overnight rates, or one for term rates, that none of these indices can take."""
    for keys, overnight in (OVERNIGHT_KEYS, True), (TERM_KEYS, False):
        if indices and not any((index.tenor is None) == overnight for index in indices):
            for key in sorted(keys):
                if getattr(given, key):
                    kind = "the term index" if overnight else "the overnight index"
                    cure = "Remove it, or write lookback instead" if key == "fixing_lag" else "Remove it"
                    raise invalid(f"{key} does not apply to {kind} {indices[0].name}", cure)


def _currencies(shared: Conventions, legs: list[_Written]) -> list[str]:
    """Each leg's currency: the one stated, its index's, or the trade's only one."""
    stated = []
    for leg in legs:
        currency = leg.own.currency or shared.currency
        if leg.index and currency not in (None, leg.index.currency):
            cause = f"the currency is {currency}, but {leg.index.name} is a {leg.index.currency} index"
            raise invalid(cause, "Correct one of them: a rate is paid in its own currency")
        stated.append(leg.index.currency if leg.index else currency)
    known = {currency for currency in stated if currency}
    if None in stated and len(known) != 1:
        raise invalid(f"the currency of leg {stated.index(None) + 1} is missing", "Add it")
    return [currency or min(known) for currency in stated]


def _filled(
    trade: TradeSpec, number: int, legs: list[_Written], currencies: list[str], market: Market
) -> LegConventions:
    index, own, has_dates = legs[number].index, legs[number].own, legs[number].has_dates
    currency, shared = currencies[number], trade.conventions
    _check_index_keys(own, [index] if index else [])

    def stated(*keys: str) -> Any:
        """The leg's own value before the trade's, and of each the first of these keys that it gives."""
        values = (getattr(place, key) for place in (own, shared) for key in keys)
        return next((value for value in values if value is not None), None)

    # A fixed leg takes its defaults from the floating leg in its currency.
    guide = index or next((leg.index for leg in legs if leg.index and leg.index.currency == currency), None)
    frequency: Any
    if index:
        frequency = stated("float_frequency", "frequency") or index.float_frequency
        day_count = stated("day_count") or index.day_count
    else:
        frequency = stated("fixed_frequency", "frequency") or (guide and guide.fixed_frequency)
        day_count = stated("fixed_day_count", "day_count") or (guide and guide.fixed_day_count)
    frequency = "once" if trade.type == "fra" else frequency
    for key, found in ("frequency", frequency or has_dates), ("day_count", day_count):
        if not found:
            raise invalid(f"the {key} of leg {number + 1} is missing", f"Add it: no {currency} index here gives one")
    home = guide.calendar if guide else market.fx.conventions.calendar(currency)
    calendar = market.calendars.named(names) if (names := stated("calendar")) else home
    spots = [int(leg.index.spot()[0]) for leg in legs if leg.index]
    term, overnight = bool(index and index.tenor), OvernightRules()
    if index and not term:
        overnight = OvernightRules(**{key: stated(key) for key in OVERNIGHT_KEYS if stated(key)})
    leg = LegConventions(
        number=number + 1,
        index=index,
        currency=currency,
        calendar=calendar,
        spot=max(spots or [_spot_without_index(currencies, market)]),
        day_count=day_count,
        frequency=None if has_dates else frequency,
        rules=Rules(stated("roll") or Rules.roll, stated("stub") or Rules.stub, bool(stated("end_of_month"))),
        stub_stated=stated("stub") is not None,
        payment_lag=stated("payment_lag") or 0,
        payment_roll=stated("payment_roll") or "unadjusted",
        compounds_annually=not index and stated("compounding") == "annual",
        reset_frequency=stated("reset_frequency") if term else None,
        fixing_lag=stated("fixing_lag"),
        stub_indices=_stub_indices(stated("stub_indices") or (), currency, market) if term else (),
        overnight=overnight,
        exchange=stated("exchange") or "none",
        fx_reset=bool(stated("fx_reset")),
    )
    _check_leg(leg)
    return leg


def _spot_without_index(currencies: list[str], market: Market) -> int:
    """That of the currency's indices, or of the currency pair."""
    first, last = min(currencies), max(currencies)
    index = next((index for index in market.indices.values() if index.currency == first), None)
    days = index.spot() if index and first == last else market.fx.conventions.spot_days(first, last)
    return int(days[0])


def _stub_indices(names: tuple[str, ...], currency: str, market: Market) -> tuple[Index, ...]:
    by_length = {}
    for index in filter(None, (_index(name, market) for name in names)):
        if index.tenor is None or index.currency != currency:
            raise invalid(f"{index.name} under stub_indices is no {currency} term index", "Name two that are")
        if index.tenor.rough_years in by_length:
            raise invalid(f"two of stub_indices have the tenor {index.tenor}", "Name a shorter and a longer index")
        by_length[index.tenor.rough_years] = index
    return tuple(by_length[length] for length in sorted(by_length))


def _check_leg(leg: LegConventions) -> None:
    """Refuse conventions that contradict each other."""
    resets, frequency = leg.reset_frequency, leg.frequency
    if resets and isinstance(frequency, Tenor) and resets.rough_years > 1.01 * frequency.rough_years:
        cause = f"the reset_frequency {resets} is longer than the frequency {frequency}"
        raise invalid(cause, "Correct one of them: each period needs a reset of its own")
    if leg.index and leg.day_count in SCHEDULE_DAY_COUNTS:
        raise invalid(f"{leg.day_count} is only for a fixed leg", "Write it as fixed_day_count, or correct it")
    if leg.day_count == "ACT/ACT ICMA" and not (isinstance(frequency, Tenor) and in_months(frequency)):
        raise invalid("ACT/ACT ICMA needs regular periods", "Give the leg a frequency in months or years")
    if leg.overnight.observation_shift and not leg.overnight.lookback:
        raise invalid("observation_shift is set, but there is no lookback", "Give its business days under lookback")
