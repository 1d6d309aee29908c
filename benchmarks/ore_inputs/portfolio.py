"""ORE's files of trades and netting sets."""

from datetime import date

import ORE

from ore_inputs.case import (
    BOND_BASIS,
    CALENDARS,
    INDICES,
    OVERNIGHT_DAY_COUNTS,
    SIDES,
    Case,
    Record,
    calendar_of,
    currency_of,
    home_currency,
)
from ore_inputs.markup import fields, node


def live_start(trade: Record, tenor: str, today: date) -> date:
    """The unadjusted start of the first unpaid period. The optimised swap engine wants a fixing for every period."""
    calendar, step, end = calendar_of(home_currency(trade)), ORE.Period(tenor), ORE.Date.from_date(trade["end"])
    periods = 1
    while calendar.adjust(end - step * periods, ORE.ModifiedFollowing).to_date() > today:
        periods += 1
    return max((end - step * periods).to_date(), date.fromisoformat(trade["start"]))


def swap_legs(trade: Record) -> dict[str, Record]:
    """The terms of each leg, by side."""
    if "index" not in trade:
        return {s: {k.removeprefix(f"{s}_"): v for k, v in trade.items() if k.startswith(f"{s}_")} for s in SIDES}
    floating = {"index": trade["index"], "notional": trade["notional"]}
    fixed = {"currency": home_currency(trade), "notional": trade["notional"], "fixed_rate": trade["fixed_rate"]}
    fixed |= {"frequency": "1Y", "day_count": OVERNIGHT_DAY_COUNTS.get(trade["index"], "30/360")}
    return dict(zip(SIDES if trade["side"] == "payer" else SIDES[::-1], (fixed, floating), strict=True))


def leg(trade: Record, side: str, terms: Record, today: date) -> str:
    if index := terms.get("index"):
        overnight = index in OVERNIGHT_DAY_COUNTS
        kind, currency, day_count = "Floating", currency_of(index), OVERNIGHT_DAY_COUNTS.get(index, "A360")
        tenor = "1Y" if overnight else index.removeprefix("EURIBOR-")
        coupons = node("FloatingLegData", Index=INDICES[index], FixingDays=0 if overnight else 2)
    else:
        kind, currency, tenor = "Fixed", terms["currency"], terms["frequency"]
        day_count = terms["day_count"].replace("30/360", BOND_BASIS)
        coupons = node("FixedLegData", node("Rates", Rate=terms["fixed_rate"]))
    start, calendar = live_start(trade, tenor, today), CALENDARS[home_currency(trade)]
    dates = fields(StartDate=start, EndDate=trade["end"], Tenor=tenor, Rule="Backward", EndOfMonth=False)
    exchanges = node("Exchanges", NotionalInitialExchange=True, NotionalFinalExchange=True)
    return node(
        "LegData",
        fields(LegType=kind, Payer=side == "pay", Currency=currency, DayCounter=day_count, PaymentConvention="MF"),
        node("Notionals", exchanges if "exchange" in trade else "", Notional=terms["notional"]),
        node("ScheduleData", node("Rules", dates, Calendar=calendar, Convention="MF", TermConvention="MF")),
        coupons,
    )


def trade_xml(trade: Record, today: date) -> str:
    if trade["type"] == "fx_forward":
        bought = fields(BoughtCurrency=trade["buy_currency"], BoughtAmount=trade["buy_amount"])
        sold = fields(SoldCurrency=trade["sell_currency"], SoldAmount=trade["sell_amount"])
        settlement = node("SettlementData", Date=trade["end"])
        kind, data = "FxForward", node("FxForwardData", bought, sold, settlement, ValueDate=trade["end"])
    else:
        kind, data = "Swap", node("SwapData", *(leg(trade, *one, today) for one in swap_legs(trade).items()))
    envelope = node("Envelope", CounterParty=trade["counterparty"], NettingSetId=trade["netting_set"])
    return node(f'Trade id="{trade["id"]}"', envelope, data, TradeType=kind)


def netting_sets(case: Case) -> str:
    names = sorted({trade["netting_set"] for trade in case.trades})
    return node("NettingSetDefinitions", *(node("NettingSet", NettingSetId=n, ActiveCSAFlag=False) for n in names))
