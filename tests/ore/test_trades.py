"""Each of ORE's trades against the same trade in our own keys, and each refusal by its name."""

from datetime import date

import pytest
import QuantLib as ql
import yaml
from market.support import ql_date
from ore.markup import TODAY, fixed, floating, leg, node, option, portfolio, rules, trade
from products.quantlib_market import TwoMarkets

from cva_cli.ore.importing import ImportRequest, convert

SPAN = "notional: 1e6, start: 2026-09-15, end: 2030-09-15"
FIXED = "side: receive, currency: EUR, fixed_rate: 3%, frequency: 6M, day_count: ACT/360"
AMOUNTS = {"BoughtCurrency": "EUR", "BoughtAmount": 1e6, "SoldCurrency": "USD", "SoldAmount": 1.2e6}
EXCHANGES = node("Exchanges", NotionalInitialExchange="true", NotionalFinalExchange="true")
STEPS = "<Notional>1e6</Notional><Notional>6e5</Notional>"
CAP, FLOOR = node("Caps", Cap=0.022), node("Floors", Floor=0.021)
PREMIUM = node("Premiums", node("Premium", Amount=500, Currency="EUR", PayDate="20260702"))
RESET = node("FXReset", ForeignCurrency="EUR", ForeignAmount=1e6, FXIndex="FX-ECB-EUR-USD", FixingDays=2)
PAID = leg(fixed(), Payer="true", DayCounter="30/360", schedule=rules(tenor="1Y"))


def swap(*legs, **more):
    return "Swap", legs, more


def amortising(kind, value, **more):
    block = node("AmortizationData", Type=kind, Value=value, StartDate="2028-01-01", Frequency="1Y", **more)
    return swap(leg(fixed(), node("Amortizations", block)))


def stepped(*notionals):
    steps = ", ".join(f"{2028 + year}-03-01: {notional}" for year, notional in enumerate(notionals))
    return f"type: swap, {SPAN}, legs: [{{{FIXED}, notional: {{2026-09-15: 1e6, {steps}}}}}]"


# ORE's type, the children and the simple children of its data; and the same trade as a user would write it.
SAME = {
    "vanilla": (swap(PAID, leg(floating())), f"type: swap, side: payer, {SPAN}, fixed_rate: 3%, index: EURIBOR-6M"),
    "dated steps": (
        swap(leg(fixed("<Rate>0.01</Rate>", '<Rate startDate="2027-09-16">0.05</Rate>'))),
        f"type: swap, {SPAN}, fixed_rate: {{2026-09-15: 1%, 2028-03-15: 5%}}, "
        "legs: [{side: receive, currency: EUR, frequency: 6M, day_count: ACT/360}]",
    ),
    "fixed amortisation": (amortising("FixedAmount", 4e5), stepped(6e5, 2e5, 0)),
    "share of the first": (amortising("RelativeToInitialNotional", 0.1), stepped(9e5, 8e5, 7e5)),
    "share of the last": (amortising("RelativeToPreviousNotional", 0.1, EndDate="20300101"), stepped(9e5, 8.1e5)),
    "steps that are not exchanged": (
        swap(leg(fixed(), notionals=STEPS + EXCHANGES)),
        f"type: swap, {SPAN}, legs: [{{{FIXED}, notional: {{2026-09-15: 1e6, 2027-03-15: 6e5}}}}], "
        "flows: [{date: 2026-09-15, amount: -1e6}, {date: 2030-09-16, amount: 6e5}]",
    ),
    "one fixing a year": (
        swap(leg(floating(), schedule=rules(tenor="1Y"))),
        f"type: swap, {SPAN}, legs: [{{side: receive, index: EURIBOR-6M, frequency: 1Y, reset_frequency: 1Y}}]",
    ),
    "overnight": (
        swap(leg(floating(index="EUR-ESTER", Lookback="5D", RateCutoff=2), PaymentLag="2D")),
        f"type: swap, {SPAN}, frequency: 6M, payment_lag: 2, "
        "legs: [{side: receive, index: ESTR, lookback: 5, observation_shift: true, lockout: 2}]",
    ),
    "resetting": (
        swap(
            leg(fixed(), notionals="<Notional>1e6</Notional>" + EXCHANGES),
            leg(floating(index="USD-SOFR"), notionals=RESET + EXCHANGES, Payer="true", Currency="USD"),
        ),
        "type: swap, start: 2026-09-15, end: 2030-09-15, calendar: TARGET, exchange: both, "
        f"legs: [{{{FIXED}, notional: 1e6}}, {{side: pay, index: SOFR, frequency: 6M, fx_reset: true}}]",
    ),
    "zero coupon with its notional": (
        swap(
            leg(
                node("ZeroCouponFixedLegData", node("Rates", Rate=0.03), SubtractNotional="false"),
                schedule=rules(tenor="1T"),
            )
        ),
        f"type: swap, {SPAN}, legs: [{{side: receive, currency: EUR, fixed_rate: 3%, frequency: once, "
        "day_count: ACT/360, compounding: annual, exchange: end}]",
    ),
    "naked collar": (
        swap(leg(floating(CAP, FLOOR, NakedOption="true"))),
        f"type: collar, position: short, {SPAN}, index: EURIBOR-6M, cap: 2.2%, floor: 2.1%",
    ),
    "sold cap": (
        ("CapFloor", (leg(floating(), Payer=None), CAP, PREMIUM), {"LongShort": "Short"}),
        f"type: cap, position: short, {SPAN}, index: EURIBOR-6M, strike: 2.2%, "
        "flows: [{date: 2026-07-02, amount: 500}]",
    ),
    "bermudan": (
        (
            "Swaption",
            (option(PREMIUM, dates=("20270913", "20280913", "20300913"), Style="Bermudan"), PAID, leg(floating())),
            {},
        ),
        f"type: swaption, side: payer, {SPAN}, fixed_rate: 3%, index: EURIBOR-6M, exercise: [2027-09-13, 2028-09-13], "
        "flows: [{date: 2026-07-02, amount: -500}]",
    ),
    "fra": (
        (
            "ForwardRateAgreement",
            (node("StartDate", "2027-03-15"), node("EndDate", "2027-09-15"), node("Index", "EUR-EURIBOR-6M")),
            {"Currency": "EUR", "LongShort": "Short", "Strike": 0.03, "Notional": 1e6},
        ),
        "type: fra, side: receiver, notional: 1e6, start: 2027-03-15, end: 6M, fixed_rate: 3%, index: EURIBOR-6M",
    ),
    "non-deliverable": (
        (
            "FxForward",
            (node("SettlementData", node("Rules", PaymentLag="2D", PaymentCalendar="TARGET"), Currency="EUR"),),
            AMOUNTS | {"ValueDate": "2027-03-11", "Settlement": "Cash"},
        ),
        "type: fx_forward, end: 2027-03-15, fixing_date: 2027-03-11, settlement: cash, currency: EUR, "
        "buy_currency: EUR, buy_amount: 1e6, sell_currency: USD, sell_amount: 1.2e6",
    ),
    "put": (
        ("FxOption", (option(OptionType="Put"),), AMOUNTS),
        "type: fx_option, exercise: 2026-09-11, end: 2026-09-11, settlement: cash, "
        "buy_currency: USD, buy_amount: 1.2e6, sell_currency: EUR, sell_amount: 1e6",
    ),
}

FORWARD, BACKWARD, MF = ql.DateGeneration.Forward, ql.DateGeneration.Backward, ql.ModifiedFollowing
# The start, the end, ORE's further rules, and QuantLib's roll, rule, end-of-month flag and first date.
SCHEDULES = {
    "forward by default": ("2026-09-15", "2030-11-04", {}, (MF, FORWARD, False, ql.Date())),
    "backward": ("2026-09-15", "2030-11-04", {"Rule": "Backward"}, (MF, BACKWARD, False, ql.Date())),
    "month ends": ("2027-02-28", "2030-02-28", {"EndOfMonth": "true"}, (MF, FORWARD, True, ql.Date())),
    "first date": ("2026-09-15", "2030-11-04", {"FirstDate": "20261220"}, (MF, FORWARD, False, ql.Date(20, 12, 2026))),
    "unadjusted": ("2026-08-31", "2030-08-31", {"Convention": "U"}, (ql.Unadjusted, FORWARD, False, ql.Date())),
}

REFUSED = {
    "LegType CMS": swap(leg(node("CMSLegData", Index="EUR-CMS-10Y"))),
    "TradeType EquityOption": ("EquityOption", (), {"Name": "X"}),
    "Index USD-SIFMA": swap(leg(floating(index="USD-SIFMA"))),
    "IsInArrears true": swap(leg(floating(IsInArrears="true"))),
    "IsInArrears false on an overnight": swap(leg(floating(index="EUR-ESTER", IsInArrears="false"))),
    "IncludeSpread": swap(leg(floating(node("Spreads", Spread=0.01), index="EUR-ESTER", IncludeSpread="true"))),
    "Gearings that change": swap(leg(floating(node("Gearings", node("Gearing", "1"), node("Gearing", "2"))))),
    "DayCounter Simple": swap(leg(fixed(), DayCounter="Simple")),
    "Calendar Atlantis": swap(leg(fixed(), schedule=rules(Calendar="TARGET,Atlantis"))),
    "Style American": ("Swaption", (option(Style="American"), PAID), {}),
    "Knockout in FloatingLegData": swap(leg(floating(Knockout=0.05))),
    "Callable in SwapData": swap(PAID, "<Callable/>"),
    "the attribute unit of Rate": swap(leg(fixed('<Rate unit="bp">0.03</Rate>'))),
    "ForeignAmount": swap(PAID, leg(fixed(), notionals=RESET.replace("1000000", "2") + EXCHANGES, Currency="USD")),
    "'3%' is not a plain number": swap(leg(fixed("<Rate>3%</Rate>"))),
    "LegData has it twice": swap(leg(fixed(), "<Payer>true</Payer>")),
    "is a EUR index": swap(leg(floating(), Currency="USD")),
    "EURIBOR-6M is a EUR": swap(leg(floating(), Currency="USD")),
    "before its last night": swap(leg(floating(index="EUR-ESTER"), schedule=rules("20260831", Convention="U"))),
}


@pytest.fixture(scope="module")
def imported(tmp_path_factory):
    shapes = {name: shape for name, (shape, _) in SAME.items()}
    for name, (start, end, more, _) in SCHEDULES.items():
        shapes[name] = swap(leg(fixed(), schedule=rules(start, end, **more), DayCounter="30/360"))
    shapes |= {f"refused {number}": shape for number, shape in enumerate(REFUSED.values())}
    path = tmp_path_factory.mktemp("ore") / "portfolio.xml"
    path.write_text(
        portfolio(*(trade(kind, *parts, name=name, **more) for name, (kind, parts, more) in shapes.items()))
    )
    return convert(ImportRequest(path, skip_unsupported=True))


@pytest.fixture(scope="module")
def trades(imported):
    return {each["id"]: each for each in yaml.safe_load(imported.files["portfolio.yaml"])["trades"]}


@pytest.fixture(scope="module")
def values(trades):
    by_hand = [yaml.safe_load(f"{{id: our {name}, counterparty: Acme, {keys}}}") for name, (_, keys) in SAME.items()]
    return TwoMarkets(TODAY).values([*trades.values(), *by_hand])


@pytest.mark.parametrize("name", SAME)
def test_a_trade_is_worth_the_same_as_in_our_own_keys(values, name):
    assert abs(values[name]) > 100
    assert values[name] == pytest.approx(values[f"our {name}"], abs=1e-6)


def test_options_keep_their_rights(trades):
    assert trades["bermudan"]["exercise"] == [date(2027, 9, 13), date(2028, 9, 13)]  # the last one enters nothing
    assert (trades["bermudan"]["settlement"], trades["put"]["settlement"]) == ("physical", "cash")
    assert (trades["put"]["exercise"], trades["put"]["currency"]) == (date(2026, 9, 11), "USD")


@pytest.mark.parametrize("name", SCHEDULES)
def test_a_schedule_against_quantlib(values, name):
    start, end, _, (roll, *rest) = SCHEDULES[name]
    span = (ql_date(date.fromisoformat(day)) for day in (start, end))
    dates = ql.Schedule(*span, ql.Period("6M"), ql.TARGET(), roll, roll, *rest)
    coupons = ql.FixedRateLeg(dates, ql.Thirty360(ql.Thirty360.USA), [1e6], [0.03], MF)
    assert values[name] == pytest.approx(TwoMarkets(TODAY).value(coupons), abs=1e-6)


def test_each_refusal_is_listed_by_id_with_its_cause(imported, trades):
    rows = imported.files["skipped.csv"].splitlines()[1:]
    assert set(trades) == {*SAME, *SCHEDULES}
    for number, (row, cause) in enumerate(zip(rows, REFUSED, strict=True)):
        assert row.startswith(f"refused {number},Acme,ISDA,")
        assert cause in row
