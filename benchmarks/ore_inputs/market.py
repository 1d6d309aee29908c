"""ORE's files of quotes, fixings, conventions and curves."""

import itertools
import math

import ORE

from ore_inputs.case import (
    BOND_BASIS,
    INDICES,
    SWAP_FLOATING,
    Case,
    calendar_of,
    currency_of,
    shift,
    swap_index,
)
from ore_inputs.markup import fields, node

SPOT_DAYS = 2  # the book's valuation date has no holiday before its spot date
UNUSED_VOLATILITY = 0.01


def curve_quotes(case: Case, name: str) -> dict[str, float]:
    """The curve's discount factors at its pillars, by ORE's key."""
    pillars = {shift(case.today, tenor): rate for tenor, rate in case.market["curves"][name]["zero_rates"].items()}
    prefix = f"DISCOUNT/RATE/{currency_of(name)}/{name}"
    return {f"{prefix}/{d}": math.exp(-r * (d - case.today).days / 365) for d, r in pillars.items()}


def fx_quotes(case: Case) -> dict[str, float]:
    """For delivery today: ORE's model starts from the quote as it stands, whatever its spot lag."""

    def short_rate(currency: str) -> float:
        return next(iter(case.market["curves"][case.market["discounting"][currency]]["zero_rates"].values()))

    quotes = {}
    for currency in case.foreign:
        carry = math.exp((short_rate(currency) - short_rate(case.base)) * SPOT_DAYS / 365)
        quotes[f"FX/RATE/{currency}/{case.base}"] = carry / case.market["fx"][case.base + currency]
    return quotes


def cds_quotes(case: Case, name: str) -> dict[str, float]:
    return {f"CDS/CREDIT_SPREAD/{name}/SR/EUR/{tenor}": spread for tenor, spread in case.credit[name]["cds"].items()}


def recovery_key(name: str) -> str:
    return f"RECOVERY_RATE/RATE/{name}/SR/EUR"


def market_data(case: Case) -> str:
    """Every quote, one to a line."""
    quotes = {f"SWAPTION/RATE_NVOL/{currency}/1Y/1Y/ATM": UNUSED_VOLATILITY for currency in case.currencies}
    quotes |= {f"FX_OPTION/RATE_LNVOL/{currency}/{case.base}/1Y/ATM": UNUSED_VOLATILITY for currency in case.foreign}
    quotes |= fx_quotes(case) | {recovery_key(name): credit["recovery"] for name, credit in case.credit.items()}
    for name in case.curves:
        quotes |= curve_quotes(case, name)
    for name in case.credit:
        quotes |= cds_quotes(case, name)
    return "".join(f"{case.today} {key} {value!r}\n" for key, value in quotes.items())


def fixing_data(case: Case) -> str:
    calendars = {name: calendar_of(currency_of(name)) for name in case.market["fixings"]}
    return "".join(
        f"{day} {INDICES[name]} {rate!r}\n"
        for name, history in case.market["fixings"].items()
        for day, rate in history.items()
        if calendars[name].isBusinessDay(ORE.Date.from_date(day))
    )


def conventions(case: Case) -> str:
    cds = fields(Id="CDS", SettlementDays=0, Calendar="NullCalendar", Frequency="Quarterly", Rule="Backward")
    accrual = fields(PaymentConvention="Unadjusted", DayCounter="A360", SettlesAccrual=True, PaysAtDefaultTime=True)
    fixed = fields(FixedCalendar="TARGET", FixedFrequency="Annual", FixedConvention="MF", FixedDayCounter=BOND_BASIS)
    swaps = (
        node("Swap", fixed, Id=f"{currency}-SWAP", Index=INDICES[SWAP_FLOATING[currency]])
        + node("SwapIndex", Id=swap_index(currency), Conventions=f"{currency}-SWAP")
        for currency in case.currencies
    )
    pairs = (
        node("FX", Id=f"{one}-{other}-FX", SpotDays=0, SourceCurrency=one, TargetCurrency=other, PointsFactor=1)
        for one, other in itertools.combinations(reversed(case.currencies), 2)
    )
    return node("Conventions", node("CDS", cds, accrual), *swaps, *pairs)


def curve_config(case: Case) -> str:
    """How ORE builds each curve and surface from the quotes."""

    def quote_list(quotes: dict[str, float]) -> str:
        return node("Quotes", *(fields(Quote=key) for key in quotes))

    def header(name: str, currency: str) -> str:
        return fields(CurveId=name, CurveDescription=name, Currency=currency)

    yields = (
        node(
            "YieldCurve",
            header(name, currency_of(name)),
            node("Segments", node("Direct", quote_list(curve_quotes(case, name)), Type="Discount")),
            fields(InterpolationVariable="Discount", InterpolationMethod="LogLinear", YieldCurveDayCounter="A365F"),
            DiscountCurve="",
        )
        for name in case.curves
    )
    defaults = (
        node(
            "DefaultCurve",
            header(name, "EUR"),
            quote_list(cds_quotes(case, name)),
            fields(Type="SpreadCDS", Conventions="CDS", DayCounter="A365F", RecoveryRate=recovery_key(name)),
            DiscountCurve=f"Yield/EUR/{case.market['discounting']['EUR']}",
        )
        for name in case.credit
    )
    surfaces = (
        node(
            "SwaptionVolatility",
            fields(CurveId=currency, CurveDescription=currency, Dimension="ATM", VolatilityType="Normal"),
            fields(DayCounter="A365F", Calendar="TARGET", BusinessDayConvention="MF"),
            fields(OptionTenors="1Y", SwapTenors="1Y"),
            fields(ShortSwapIndexBase=swap_index(currency), SwapIndexBase=swap_index(currency)),
        )
        for currency in case.currencies
    )
    fx_surfaces = (
        node(
            "FXVolatility",
            fields(CurveId=currency + case.base, CurveDescription=currency, Dimension="ATM", Expiries="1Y"),
            FXSpotID=f"FX/{currency}/{case.base}",
        )
        for currency in case.foreign
    )
    return node(
        "CurveConfiguration",
        node("YieldCurves", *yields),
        node("DefaultCurves", *defaults),
        node("SwaptionVolatilities", *surfaces),
        node("FXVolatilities", *fx_surfaces),
    )


def todays_market(case: Case) -> str:
    """Which curve serves which purpose."""
    discounting = {c: case.market["discounting"][c] for c in case.currencies}
    discounts = (node(f'DiscountingCurve currency="{c}"', f"Yield/{c}/{name}") for c, name in discounting.items())
    forwards = (node(f'Index name="{INDICES[name]}"', f"Yield/{currency_of(name)}/{name}") for name in case.curves)
    defaults = (node(f'DefaultCurve name="{name}"', f"Default/EUR/{name}") for name in case.credit)
    swaps = (node(f'SwapIndex name="{swap_index(c)}"', Discounting=INDICES[name]) for c, name in discounting.items())
    surfaces = (node(f'SwaptionVolatility key="{c}"', f"SwaptionVolatility/{c}/{c}") for c in case.currencies)
    pairs = {c + case.base: f"{c}/{case.base}" for c in case.foreign}
    spots = (node(f'FxSpot pair="{pair}"', f"FX/{key}") for pair, key in pairs.items())
    fx_surfaces = (node(f'FxVolatility pair="{pair}"', f"FXVolatility/{key}/{pair}") for pair, key in pairs.items())
    return node(
        "TodaysMarket",
        node('DiscountingCurves id="default"', *discounts),
        node('IndexForwardingCurves id="default"', *forwards),
        node('DefaultCurves id="default"', *defaults),
        node('SwapIndexCurves id="default"', *swaps),
        node('SwaptionVolatilities id="default"', *surfaces),
        node('FxSpots id="default"', *spots),
        node('FxVolatilities id="default"', *fx_surfaces),
    )
