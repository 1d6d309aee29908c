"""ORE's swaps, swaptions, caps, floors and FRAs, as our keys."""

from cva_cli.ore import words
from cva_cli.ore.converted import Converted, Keys, given
from cva_cli.ore.elements import Element, UnsupportedError
from cva_cli.ore.floating_rates import is_like
from cva_cli.ore.indices import known_index
from cva_cli.ore.legs import Leg, read_leg, read_legs
from cva_cli.ore.options import read_option, read_premiums
from cva_cli.ore.schedules import advance
from cva_cli.ore.steps import as_steps, by_period

_SETTLEMENT_METHOD = words.one_of(
    "SettlementMethod",
    {"value": "PhysicalOTC, PhysicalCleared, CollateralizedCashPrice", "par_yield": "ParYieldCurve"},
)


def swap(data: Element, trade: Converted) -> Keys:
    legs = read_legs(data, trade)
    if data.get("Settlement", words.settlement, "physical") == "cash" and len(trade.currencies) > 1:
        raise UnsupportedError("Settlement Cash in a cross-currency swap")
    if not any(leg.naked for leg in legs):
        return {"type": "swap"} | _with_legs(legs)
    if len(legs) > 1:
        raise UnsupportedError("NakedOption beside other legs")
    keys = legs[0].keys
    # Whoever receives a naked collar has the floor and has sold the cap, which is the reverse of our collar.
    long = (keys["side"] == "receive") != ("cap" in keys and "floor" in keys)
    return _strip(keys, "long" if long else "short")


def swaption(data: Element, trade: Converted) -> Keys:
    terms = data.child("OptionData")
    option = read_option(terms, trade, default_settlement="physical")
    terms.pass_over("OptionType")  # the legs say who pays
    method = terms.get("SettlementMethod", _SETTLEMENT_METHOD, "par_yield")
    if option.settlement == "cash" and method == "par_yield":
        trade.warnings.append("Cash settlement by par yield is taken as paying the swap's value")
    if option.settlement == "cash" and option.payments not in ([], option.exercises):
        trade.warnings.append("A swaption's cash is taken as paid on exercise, and not on the dates of PaymentData")
    premiums = len(trade.flows)
    legs = read_legs(data, trade, option.exercises)
    if len(trade.flows) > premiums or any(leg.naked for leg in legs):
        raise UnsupportedError("Cashflow legs, Exchanges or a NakedOption in a swaption")
    last_start = max(leg.schedule.dates[-2] for leg in legs)
    exercises = [day for day in option.exercises if day <= last_start] or option.exercises  # later ones enter nothing
    keys = {"type": "swaption", "position": option.position, "settlement": option.settlement}
    return keys | {"exercise": exercises if len(exercises) > 1 else exercises[0]} | _with_legs(legs)


def cap_floor(data: Element, trade: Converted) -> Keys:
    position = data.need("LongShort", words.position)
    element = data.child("LegData")
    element.pass_over("Payer")  # LongShort decides
    leg = read_leg(element, trade, paid=False)
    if "index" not in leg.keys or leg.keys.keys() & {"cap", "floor", "exchange", "fx_reset"} or trade.flows:
        raise UnsupportedError("a CapFloor whose leg is not a plain floating one")
    read_premiums(data, position, trade)
    strikes = {tag.lower(): by_period(data.items(f"{tag}s", tag), leg.schedule) for tag in ("Cap", "Floor")}
    if not any(strikes.values()):
        raise data.fault("it has neither Caps nor Floors", "Add one of them")
    return _strip(leg.keys | given({key: as_steps(each, leg.schedule) for key, each in strikes.items()}), position)


def forward_rate_agreement(data: Element, trade: Converted) -> Keys:
    index, currency = data.need("Index", known_index), data.need("Currency", words.currency)
    trade.indices.add(index)
    trade.currencies.add(currency)
    start, calendars = data.need("StartDate", words.day), (index.family.calendar,)
    end = advance(data.need("EndDate", words.day), calendars, 0, "modified_following")
    if not index.tenor or not is_like((end - start).days / 365.25, index.tenor):
        raise UnsupportedError("a ForwardRateAgreement whose period is not its index's tenor")
    return {
        "type": "fra",
        "side": "payer" if data.need("LongShort", words.position) == "long" else "receiver",
        "currency": currency,
        "notional": data.need("Notional", words.number),
        "start": start,
        "end": end,
        "roll": None if advance(start, calendars, 0, "following") == start else "unadjusted",  # ORE leaves the start
        "fixed_rate": data.need("Strike", words.number),
        "index": index.name,
    }


def _with_legs(legs: list[Leg]) -> Keys:
    """The key `legs`. What they all share stands once, on the trade."""
    shared = {
        key: legs[0].keys[key]
        for key in ("currency", "notional", "start", "end", "calendar", "roll", "exchange")
        if all(key in leg.keys and leg.keys[key] == legs[0].keys[key] for leg in legs)
    }
    return shared | {"legs": [{key: value for key, value in leg.keys.items() if key not in shared} for leg in legs]}


def _strip(leg: Keys, position: str) -> Keys:
    """The cap, the floor or the collar that a leg's keys `cap` and `floor` describe."""
    keys = {key: value for key, value in leg.items() if key != "side"}
    if "cap" in keys and "floor" in keys:
        return {"type": "collar", "position": position} | keys
    kind = "cap" if "cap" in keys else "floor"
    return {"type": kind, "position": position, "strike": keys.pop(kind)} | keys
