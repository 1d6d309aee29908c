"""ORE's LegData, as our leg keys."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

from cva_cli.ore import words
from cva_cli.ore.converted import Converted, Keys, given
from cva_cli.ore.elements import Element, UnsupportedError
from cva_cli.ore.floating_rates import floating_keys
from cva_cli.ore.schedules import Schedule, advance, calendar_key, read_schedule
from cva_cli.ore.steps import amortised, as_steps, by_period

_LEG_TYPE = words.one_of("LegType", {name: name for name in ("Fixed", "Floating", "ZeroCouponFixed")})
_COMPOUNDING = words.one_of("Compounding", {"annual": "Compounded", "none": "Simple"})
_EXCHANGES = {(False, False): None, (True, False): "start", (False, True): "end", (True, True): "both"}
_RESET_LAG = 2


@dataclass(frozen=True, eq=False)
class Leg:
    """A converted leg, with what its trade must know of it."""

    keys: Keys
    schedule: Schedule
    naked: bool  # only its cap and its floor are paid
    follows: tuple[str, float] | None  # the currency and the amount from which its notional is reset


@dataclass(frozen=True)
class _Payments:
    """When a leg pays."""

    calendars: tuple[str, ...]
    roll: str
    lag: int

    def adjust(self, day: date) -> date:
        return advance(day, self.calendars, 0, self.roll)

    def moves(self, days: Sequence[date]) -> bool:
        """Whether any of these is no day for a payment."""
        return any(self.adjust(day) != day for day in days)


def read_legs(data: Element, trade: Converted, exercises: Sequence[date] = ()) -> list[Leg]:
    """The legs that accrue. Those that only list amounts go into the trade's flows."""
    elements = data.every("LegData")
    if not elements:
        raise data.fault("LegData is missing", "Add it")
    legs = []
    for element in elements:
        paid = element.need("Payer", words.flag)
        if element.child("LegType").text == "Cashflow":
            _read_cashflows(element, trade, paid)
        else:
            legs.append(read_leg(element, trade, paid, exercises))
    if not legs:
        raise UnsupportedError("a trade with only Cashflow legs")
    for leg in legs:
        others = [(other.keys["currency"], other.keys.get("notional")) for other in legs if other is not leg]
        if leg.follows and others != [leg.follows]:
            raise UnsupportedError("an FXReset whose ForeignAmount is not the other leg's notional")
    return legs


def _read_cashflows(element: Element, trade: Converted, paid: bool) -> None:
    sign, currency = -1 if paid else 1, element.need("Currency", words.currency)
    element.pass_over("LegType", "DayCounter", "PaymentConvention")  # ORE pays on the dates as they stand
    for amount in element.child("CashflowData").items("Cashflow", "Amount"):
        if (day := amount.attribute("date", words.day) or amount.attribute("Date", words.day)) is None:
            raise amount.fault("its date is missing", "Add it")
        trade.add_flow(day, sign * amount.value(words.number), currency)


def read_leg(element: Element, trade: Converted, paid: bool, exercises: Sequence[date] = ()) -> Leg:
    """One leg that accrues. `exercises` are the dates on which a swaption enters it."""
    kind = element.need("LegType", _LEG_TYPE)
    currency, schedule = element.need("Currency", words.currency), read_schedule(element.child("ScheduleData"))
    trade.currencies.add(currency)
    if "Indexings" in (child.tag for child in element.children if not child.is_empty):
        raise UnsupportedError("Indexings")
    element.refuse_unless("StrictNotionalDates", words.flag, False)
    element.refuse_unless("NotionalPaymentLag", words.business_days, 0)
    payment_calendars = element.get("PaymentCalendar", words.calendars, None)
    payments = _Payments(
        calendars=payment_calendars or schedule.calendars,
        roll=element.get("PaymentConvention", words.roll, "following"),
        lag=element.get("PaymentLag", words.business_days, 0),
    )
    data = element.child(f"{kind}LegData")
    # Under a rule, we would move an exercise on a period's unadjusted start back to its adjusted one. ORE does not.
    near_miss = any(0 < (day - start).days < 7 for day in exercises for start in schedule.dates)
    own_calendar = payments.calendars != schedule.calendars and (payments.lag or payments.moves(schedule.dates))
    if near_miss or own_calendar:
        schedule = replace(schedule, rule_keys=None)
    if kind == "ZeroCouponFixed" and len(schedule.dates) > 2:
        raise UnsupportedError("a ZeroCouponFixed leg with several periods")

    keys: Keys = {"side": "pay" if paid else "receive", "currency": currency}
    stated = element.child("Notionals")
    notionals = by_period(stated.every("Notional"), schedule)
    for block in element.items("Amortizations", "AmortizationData") if notionals else ():
        notionals = amortised(notionals, block, schedule)
    keys["notional"] = as_steps(notionals, schedule)
    if kind == "Floating":
        keys |= floating_keys(data, schedule, trade)
    else:
        data.child("Rates")
        keys["fixed_rate"] = as_steps(by_period(data.items("Rates", "Rate"), schedule), schedule)
    keys["day_count"] = element.need("DayCounter", words.day_count)
    if keys["day_count"] == "30E/360 ISDA" and (schedule.dates[-1] + timedelta(1)).timetuple()[1:3] == (3, 1):
        raise UnsupportedError("30E/360 ISDA to the end of February, which ORE takes as the 30th")
    keys |= _date_keys(schedule, payments)

    reset = stated.find("FXReset")
    exchange, flows = _exchanges(stated.find("Exchanges"), notionals, schedule, payments)
    if reset and (flows or exchange != "both"):
        raise UnsupportedError("an FXReset without both exchanges of notional")
    if (exchange or flows) and not payment_calendars and payments.moves(schedule.dates):
        trade.warnings.append("Notionals are paid on business days, where ORE moves them only under a PaymentCalendar")
    if kind == "ZeroCouponFixed":
        keys["compounding"] = data.get("Compounding", _COMPOUNDING, "annual")
        if not data.get("SubtractNotional", words.flag, True) and notionals:
            flows.append((advance(schedule.dates[-1], payments.calendars, payments.lag, payments.roll), notionals[0]))
    for day, amount in flows:
        trade.add_flow(day, -amount if paid else amount, currency)
    keys |= {"exchange": exchange, "fx_reset": True if reset else None}
    naked = data.get("NakedOption", words.flag, False) and (keys.get("cap"), keys.get("floor")) != (None, None)
    return Leg(given(keys), schedule, naked, _reset_source(reset, schedule, trade) if reset else None)


def _date_keys(schedule: Schedule, payments: _Payments) -> Keys:
    """Our keys for the dates on which a leg accrues and pays."""
    moved = payments.moves(schedule.dates)
    return (schedule.rule_keys or schedule.listed_keys()) | {
        "calendar": calendar_key(payments.calendars if payments.lag or moved else schedule.calendars),
        "payment_lag": payments.lag or None,
        "payment_roll": payments.roll if moved else None,
    }


def _exchanges(
    element: Element | None, notionals: list[float], schedule: Schedule, payments: _Payments
) -> tuple[str | None, list[tuple[date, float]]]:
    """Our key `exchange` or, where that cannot say it, the dated amounts that the leg's receiver gets."""
    if element is None:
        return None, []
    initial, final, steps = (
        element.get(f"Notional{when}Exchange", words.flag, False) for when in ("Initial", "Final", "Amortizing")
    )
    held = [0.0, *notionals, 0.0] if notionals else [0.0] * (len(schedule.dates) + 1)
    changes = [(payments.adjust(day), held[row] - held[row + 1]) for row, day in enumerate(schedule.dates)]
    between = [(day, amount) for day, amount in changes[1:-1] if amount]
    if steps == final or not between:
        return _EXCHANGES[initial, final], []
    return None, changes[:1] * initial + between * steps + changes[-1:] * final


def _reset_source(reset: Element, schedule: Schedule, trade: Converted) -> tuple[str, float]:
    trade.fx_indices.add(reset.need("FXIndex", str))
    reset.refuse_unless("FixingDays", words.business_days, _RESET_LAG)
    if reset.get("FixingCalendar", words.calendars, schedule.calendars) != schedule.calendars:
        trade.warnings.append("FX resets fix two business days ahead on the leg's calendar, and not on FixingCalendar")
    return reset.need("ForeignCurrency", words.currency), reset.need("ForeignAmount", words.number)
