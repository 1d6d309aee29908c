"""Discount curves from FX forwards and cross-currency basis swaps, against QuantLib's helpers."""

from datetime import date

import numpy as np
import pytest
import QuantLib as ql
from market.support import (
    CURVES,
    ZERO_RATES,
    assert_matches,
    days_of,
    handle,
    load,
    only_fault,
    ql_curve,
    ql_date,
    ql_today,
)

SOFR = {"6M": 0.039, "2Y": 0.036, "10Y": 0.039}
POINTS = {"1W": 4.4, "1M": 19.5, "6M": 118.0, "1Y": 219.0}
SPREADS = {"2Y": -0.0012, "5Y": -0.0015, "10Y": -0.002}
ROLL = ql.ModifiedFollowing
SETTLEMENT = ql.JointCalendar(ql.TARGET(), ql.UnitedStates(ql.UnitedStates.FederalReserve))


def keys(currency="USD", **entry):
    curves = CURVES | {"SOFR": {"zero_rates": SOFR}, "IMPLIED": {"currency": currency, **entry}}
    return {
        "curves": curves,
        "discounting": {"EUR": "ESTR", "USD": "SOFR", currency: "IMPLIED"},
        "fx": {"EURUSD": 1.15},
    }


@pytest.mark.parametrize("today", [date(2026, 6, 30), date(2026, 2, 25)], ids=["plain", "month end"])
@pytest.mark.parametrize("currency", ["USD", "EUR"])
def test_forward_points(currency, today):
    ql_today(today)
    market = load(**keys(currency, quotes={"fx_forwards": POINTS}, pair="EURUSD"), valuation_date=today).market
    terms = 2, SETTLEMENT, ROLL, True, currency == "USD", ql_curve(ZERO_RATES if currency == "USD" else SOFR, today)
    helpers = [
        ql.FxSwapRateHelper(handle(points / 1e4), handle(1.15), ql.Period(tenor), *terms)
        for tenor, points in POINTS.items()
    ]
    assert_matches(market.curves["IMPLIED"], helpers, today)
    outrights = market.fx_forward("EUR", "USD", market.curves["IMPLIED"].pillars)
    assert outrights == pytest.approx(1.15 + np.array(list(POINTS.values())) / 1e4, abs=1e-13)


def test_points_before_spot_and_for_a_date_from_a_table():
    table = "instrument,pillar,points\nFX forward,ON,0.61\nFX forward,TN,0.625\n"
    table += "FX forward,SN,2.5\nFX forward,2026-12-16,105\n"
    market = load(**keys(quotes="t.csv", pair="EURUSD"), tables={"t.csv": table}).market
    outrights = market.fx_forward("EUR", "USD", np.array([0, 1, 2, 3, 169]))
    assert outrights == pytest.approx(1.15 + np.array([-1.235, -0.625, 0, 2.5, 105]) / 1e4, abs=1e-14)


def test_yen_points_against_a_curve_that_is_itself_implied():
    market = keys(quotes={"fx_forwards": POINTS}, pair="EURUSD")
    yen = {"currency": "JPY", "pair": "USDJPY", "quotes": {"fx_forwards": {"ON": -1.2, "TN": -1.3, "1Y": -480}}}
    market["curves"] = {"YEN": yen} | market["curves"]
    market["discounting"]["JPY"], market["fx"]["EURJPY"] = "YEN", 1.15 * 150
    built = load(**market).market
    assert built.fx_forward("USD", "JPY", built.curves["YEN"].pillars) == pytest.approx(
        [150.013, 150, 145.2], abs=1e-11
    )


@pytest.mark.parametrize("currency", ["USD", "EUR"])
@pytest.mark.parametrize("resets", [None, "SOFR", "euro"])
@pytest.mark.parametrize("euro", ["ESTR", "EURIBOR-3M"])
def test_cross_currency_basis_swaps(currency, resets, euro):
    today = date(2026, 7, 13)
    ql_today(today)
    own, other = ("SOFR", euro) if currency == "USD" else (euro, "SOFR")
    terms = {"index": own, "against": other, "fx_reset": euro if resets == "euro" else resets}
    market = load(**keys(currency, quotes={"basis_swaps": SPREADS}, basis_swap=terms), valuation_date=today).market
    euro_index = (ql.Estr if euro == "ESTR" else ql.Euribor3M)(ql_curve(CURVES[euro]["zero_rates"], today))
    calendar = ql.JointCalendar(ql.TARGET(), ql.Sofr().fixingCalendar())
    collateral = ql_curve(ZERO_RATES if currency == "USD" else SOFR, today)
    shared = 2, calendar, ROLL, False, euro_index, ql.Sofr(ql_curve(SOFR, today)), collateral, currency == "USD", True
    kind = ql.MtMCrossCurrencyBasisSwapRateHelper if resets else ql.ConstNotionalCrossCurrencyBasisSwapRateHelper
    more = [resets == "euro"] * bool(resets)
    helpers = [
        kind(handle(spread), ql.Period(tenor), *shared, *more, ql.Quarterly) for tenor, spread in SPREADS.items()
    ]
    # QuantLib's constant notionals are equal at today's rate and not the spot one, which the next test holds to.
    assert_matches(market.curves["IMPLIED"], helpers, today, 2e-6 if (currency, resets) == ("USD", None) else 1e-9)


def test_a_swap_with_notionals_at_the_spot_rate_is_worth_nothing():
    ql_today()
    market = load(**keys(quotes={"basis_swaps": SPREADS}, basis_swap={"index": "SOFR", "against": "ESTR"})).market
    calendar = ql.JointCalendar(ql.TARGET(), ql.Sofr().fixingCalendar())

    def value(index, notional, spread, tenor):
        dates = ql.MakeSchedule(
            ql_date(2), ql_date(2) + ql.Period(tenor), ql.Period("3M"), calendar=calendar, convention=ROLL
        )
        flows = [(flow.date(), flow.amount()) for flow in ql.OvernightLeg([notional], dates, index, spreads=[spread])]
        days, amounts = zip(*flows, (dates[0], -notional), (dates[len(dates) - 1], notional), strict=True)
        currency = index.currency().code()
        return market.fx.price(currency) * market.discount_curve(currency).discount(np.array(days_of(days))) @ amounts

    for tenor, spread in SPREADS.items():
        euros = value(ql.Estr(ql_curve(ZERO_RATES)), 1, spread, tenor)
        assert euros == pytest.approx(value(ql.Sofr(ql_curve(SOFR)), 1.15, 0, tenor), abs=1e-9)


@pytest.mark.parametrize("currency", ["USD", "EUR"])
@pytest.mark.parametrize("resets", [None, "SOFR"])
def test_a_trade_booked_at_its_quote_is_worth_nothing(currency, resets):
    own, other = ("SOFR", "ESTR") if currency == "USD" else ("ESTR", "SOFR")
    terms = {"index": own, "against": other, "fx_reset": resets}
    market = keys(currency, quotes={"basis_swaps": SPREADS}, basis_swap=terms)
    shared = {"type": "swap", "counterparty": "Acme", "start": "2026-07-02", "calendar": ["TARGET", "US SOFR"]}
    dollars = {"side": "receive", "index": "SOFR", "notional": 1.15e8, "fx_reset": bool(resets)}
    euros = {"side": "pay", "index": "ESTR", "notional": 1e8}
    trades = [
        shared
        | {
            "id": tenor,
            "end": tenor,
            "exchange": "both",
            "frequency": "3M",
            "legs": [dollars, euros | {"spread": spread}],
        }
        for tenor, spread in SPREADS.items()
    ]
    assert load(trades, currency="EUR", **market).values == pytest.approx(dict.fromkeys(SPREADS, 0), abs=1e-3)


def test_dollar_swaps_stay_discounted_on_sofr():
    market = keys(quotes={"basis_swaps": SPREADS}, basis_swap={"index": "SOFR", "against": "ESTR"})
    market["curves"]["SOFR"] = {"quotes": {"swaps": {"1Y": 0.039, "5Y": 0.036, "10Y": 0.04}}}
    alone = load(curves=CURVES | {"SOFR": market["curves"]["SOFR"]}, discounting={"EUR": "ESTR", "USD": "SOFR"})
    assert load(**market).market.curves["SOFR"].repricing == alone.market.curves["SOFR"].repricing


FORWARDS = {"quotes": {"fx_forwards": POINTS}}
BASIS = {"quotes": {"basis_swaps": SPREADS}}


@pytest.mark.parametrize(
    ("market", "expected"),
    [
        (keys(**FORWARDS), "pair is missing"),
        (keys(**FORWARDS, pair="EURGBP"), "does not belong"),
        (keys(**FORWARDS, pair="GBPUSD"), "against GBP, which has no sound discount curve"),
        (keys(**FORWARDS, pair="EURUSD") | {"fx": {}}, "no sound spot rate"),
        (keys("HUF", **FORWARDS, pair="EURHUF") | {"fx": {"EURHUF": 400}}, "pip is missing"),
        (keys(quotes={"fx_forwards": {"ON": 0.6}}, pair="EURUSD"), "Add TN"),
        (keys(quotes={"fx_forwards": {"2026-07-01": 0.6}}, pair="EURUSD"), "not after the spot date"),
        (keys(quotes={"fx_forwards": {"1Y": -20000}}, pair="EURUSD"), "reprices the FX forward 1Y at -20000"),
        (keys(quotes={"swaps": {"1Y": 0.04}}), "need the conventions of an index"),
        (keys(**BASIS, basis_swap={"against": "ESTR"}), "index is missing"),
        (keys(**BASIS, basis_swap={"index": "ESTR", "against": "SOFR"}), "Name a USD index"),
    ],
)
def test_faults(market, expected):
    assert expected in only_fault(**market)


@pytest.mark.parametrize("quotes", [{"1M": 1.152, "1Y": 1.172}, {"1M": 0.002, "1Y": 0.022}])
def test_quotes_that_are_not_points_get_a_warning(quotes):
    assert "read as points" in load(**keys(quotes={"fx_forwards": quotes}, pair="EURUSD")).findings.warnings[0]
