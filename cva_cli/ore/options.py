"""ORE's OptionData and premiums, which swaptions, caps and FX options share."""

from datetime import date
from typing import NamedTuple

from cva_cli.ore import words
from cva_cli.ore.converted import Converted
from cva_cli.ore.elements import Element, UnsupportedError
from cva_cli.ore.schedules import advance

_STYLE = words.one_of("Style", {"european": "European", "bermudan": "Bermudan"})


class Option(NamedTuple):
    """The terms that every kind of option has."""

    position: str
    settlement: str
    exercises: list[date]
    payments: list[date]  # when cash is paid for each exercise, if that is stated


def read_option(data: Element, trade: Converted, default_settlement: str) -> Option:
    style, position = data.need("Style", _STYLE), data.need("LongShort", words.position)
    exercises = sorted({each.value(words.day) for each in data.child("ExerciseDates").every("ExerciseDate")})
    if not exercises or (style == "european" and len(exercises) > 1):
        raise data.fault(f"it has {len(exercises)} exercise dates", "Correct ExerciseDates or Style")
    data.refuse_unless("NoticePeriod", words.business_days, 0)
    data.refuse_unless("MidCouponExercise", words.flag, False)
    # The first only concerns American options, and we always exercise what is in the money.
    data.pass_over("PayOffAtExpiry", "AutomaticExercise")
    read_premiums(data, position, trade)
    payments = []
    if stated := data.find("PaymentData"):
        payments = [each.value(words.day) for each in stated.items("Dates", "Date")]
        if rules := stated.find("Rules"):
            rules.refuse_unless("RelativeTo", str, "Expiry", "Exercise")
            calendars, roll = rules.need("Calendar", words.calendars), rules.need("Convention", words.roll)
            lag = rules.need("Lag", words.business_days)
            payments = payments or [advance(day, calendars, lag, roll) for day in exercises]
    return Option(position, data.get("Settlement", words.settlement, default_settlement), exercises, payments)


def read_premiums(data: Element, position: str, trade: Converted) -> None:
    """Add the premiums to the trade's flows. ORE's are what the holder pays, in a list or in an older flat form."""
    listed = [(premium, "") for premium in data.items("Premiums", "Premium")]
    if amount := data.find("PremiumAmount"):
        if listed:
            raise UnsupportedError("PremiumAmount together with Premiums")
        if amount.parsed(amount.text, words.number):
            listed = [(data, "Premium")]
    if not listed:
        data.pass_over("PremiumAmount", "PremiumCurrency", "PremiumPayDate")
    for premium, prefix in listed:
        paid, day = premium.need(f"{prefix}Amount", words.number), premium.need(f"{prefix}PayDate", words.day)
        trade.add_flow(day, -paid if position == "long" else paid, premium.need(f"{prefix}Currency", words.currency))
