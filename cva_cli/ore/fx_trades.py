"""ORE's FX forwards, swaps and options, as our keys."""

from cva_cli.ore import words
from cva_cli.ore.converted import Converted, Keys
from cva_cli.ore.elements import Element, UnsupportedError
from cva_cli.ore.options import read_option
from cva_cli.ore.schedules import advance

_IS_CALL = words.one_of("OptionType", {True: "Call", False: "Put"})


def fx_forward(data: Element, trade: Converted) -> Keys:
    keys = {"type": "fx_forward"} | _amounts(data, trade, "Bought", "Sold")
    end = value_date = data.need("ValueDate", words.day)
    currency, fx_index, terms = keys["sell_currency"], "", data.find("SettlementData")
    if not (terms and (terms.find("Date") or terms.find("Rules"))):
        trade.warnings.append(
            "A forward with no settlement date pays on its ValueDate, where ORE may add the pair's spot days"
        )
    if terms:
        currency, fx_index = terms.get("Currency", words.currency, currency), terms.get("FXIndex", str, "")
        if rules := terms.find("Rules"):
            calendars = rules.get("PaymentCalendar", words.calendars, words.NO_HOLIDAYS)
            lag = rules.get("PaymentLag", words.business_days, 0)
            end = advance(value_date, calendars, lag, rules.get("PaymentConvention", words.roll, "unadjusted"))
        end = terms.get("Date", words.day, end)
    if data.get("Settlement", words.settlement, "physical") == "physical":
        return keys | {"end": end}
    if fx_index:
        trade.fx_indices.add(fx_index)
    return keys | {"end": end, "settlement": "cash", "currency": currency, "fixing_date": value_date}


def fx_swap(data: Element, trade: Converted) -> Keys:
    if data.get("Settlement", words.settlement, "physical") == "cash":
        raise UnsupportedError("Settlement Cash in an FxSwap")
    return {
        "type": "fx_swap",
        **_amounts(data, trade, "NearBought", "NearSold"),
        "start": data.need("NearDate", words.day),
        "end": data.need("FarDate", words.day),
        "far_buy_amount": data.need("FarBoughtAmount", words.number),
        "far_sell_amount": data.need("FarSoldAmount", words.number),
    }


def fx_option(data: Element, trade: Converted) -> Keys:
    """A call is the right to buy ORE's bought currency, and a put the right to sell it. Cash is in the other one."""
    terms = data.child("OptionData")
    option, call = read_option(terms, trade, default_settlement="cash"), terms.need("OptionType", _IS_CALL)
    if len(option.exercises) > 1 or len(option.payments) > 1:
        raise UnsupportedError("an FxOption with several dates")
    amounts = _amounts(data, trade, "Bought", "Sold") if call else _amounts(data, trade, "Sold", "Bought")
    if fx_index := data.get("FXIndex", str, ""):
        trade.fx_indices.add(fx_index)
    return {
        "type": "fx_option",
        "position": option.position,
        **amounts,
        "exercise": option.exercises[0],
        "end": (option.payments or option.exercises)[0],
        "settlement": option.settlement,
        "currency": amounts["sell_currency" if call else "buy_currency"],
    }


def _amounts(data: Element, trade: Converted, bought: str, sold: str) -> Keys:
    """The two currencies and their amounts, from the elements whose tags begin with `bought` and `sold`."""
    keys: Keys = {}
    for side, prefix in ("buy", bought), ("sell", sold):
        keys[f"{side}_currency"] = data.need(f"{prefix}Currency", words.currency)
        keys[f"{side}_amount"] = data.need(f"{prefix}Amount", words.number)
        trade.currencies.add(keys[f"{side}_currency"])
    return keys
