"""Several currencies: spot dates, today's prices, fixings, and their bumps."""

from datetime import date

import numpy as np
import pytest
from market.support import CURVES, load, only_fault, read, trade

from cva_cli.base.errors import InputError, Place
from cva_cli.inputs.schemas.containers import read_spec
from cva_cli.inputs.schemas.problems import InvalidError
from cva_cli.inputs.schemas.scenarios_file import ScenarioSpec
from cva_cli.market.shifts import shift_fx, shift_rates
from cva_cli.market.stress import stress_market

PLACE = Place("scenarios.yaml", 3)
RATES = {"EUR": 0.02, "USD": 0.04, "GBP": 0.05, "CAD": 0.03}
FX = {"EURUSD": 1.15, "GBPUSD": 1.34, "USDCAD": 1.38}


def keys(fx=FX, currencies=RATES, **more):
    """Flat discount curves with no index."""
    curves = {f"{each} CSA": {"currency": each, "zero_rates": {"1Y": RATES[each]}} for each in currencies}
    return {"curves": CURVES | curves, "discounting": {each: f"{each} CSA" for each in currencies}, "fx": fx} | more


def carry(base, quote, days):
    return np.exp((RATES[quote] - RATES[base]) * days / 365)


@pytest.mark.parametrize(
    ("pair", "dealt", "delivered"),
    [
        ("EURUSD", "2026-06-30", "2026-07-02"),
        ("USDCAD", "2026-06-29", "2026-06-30"),
        ("CADUSD", "2026-06-30", "2026-07-02"),  # over Canada Day
        ("EURCAD", "2026-06-25", "2026-06-29"),  # a cross of a next-day currency takes two
        ("EURUSD", "2026-11-25", "2026-11-27"),  # Thanksgiving in between is counted
        ("USDMXN", "2026-11-25", "2026-11-30"),  # but not for the peso
        ("EURUSD", "2026-11-24", "2026-11-27"),  # nothing is delivered on it
        ("EURGBP", "2026-11-24", "2026-11-27"),  # not even a cross
        ("EURUSD", "2026-07-01", "2026-07-03"),  # the Fed stays open before a Saturday holiday
        ("GBPUSD", "2026-08-28", "2026-09-02"),  # a London holiday in between is not counted
    ],
)
def test_spot_dates(pair, dealt, delivered):
    market = load().market
    days = market.fx.conventions.spot_days(pair[:3], pair[3:], np.array([market.day(date.fromisoformat(dealt))]))
    assert str(market.dates(days)[0]) == delivered


@pytest.mark.parametrize("currency", ["EUR", "USD", "CAD"])
@pytest.mark.parametrize("fx", [FX, {"usd/eur": 1 / 1.15, "USD-GBP": 1 / 1.34, "CADUSD": 1 / 1.38}])
def test_each_quote_is_the_forward_for_its_spot_date(currency, fx):
    index = {"EUR": "ESTR", "USD": "SOFR", "CAD": "CORRA"}[currency]
    market = read([trade(index=index)], currency, **keys(fx, valuation_date=date(2026, 6, 25))).market
    assert market.currencies == (currency, *sorted(RATES.keys() - {currency}))
    for (pair, rate), spot in zip(FX.items(), [4, 4, 1], strict=True):
        base, quote, days = pair[:3], pair[3:], np.array([0, spot, 700])
        assert market.fx_forward(base, quote, days) == pytest.approx(rate * carry(base, quote, days - spot), rel=1e-14)


def test_a_cross_needs_no_curve_for_the_currency_in_between():
    market = load(**keys(currencies=["EUR", "GBP"])).market
    assert market.currencies == ("EUR", "GBP")
    assert market.fx.price("GBP") == pytest.approx(1.34 / 1.15 / carry("GBP", "EUR", 2), rel=1e-14)
    assert market.missing_currency("USD")[0] == "USD has no discount curve"
    assert market.missing_currency("JPY")[0] == "JPY has no discount curve and no FX rate against EUR"
    assert market.missing_currency("GBP") is None


def test_a_book_in_several_currencies_must_name_the_one_to_report_in():
    market = keys()
    market["curves"]["SOFR"] = CURVES["ESTR"]
    faults = read([trade(), trade(id="U", index="SOFR")], **market).findings.faults
    assert "currency is missing, and the book has trades in EUR, USD" in str(faults[0])


@pytest.mark.parametrize("currencies", [RATES, ["EUR"]])
def test_quotes_must_agree_round_a_triangle(currencies):
    for cross in {"EURGBP": 0.8582}, {"EURGBP": 0.86}, {"USDEUR": 0.8696}, {"GBPCAD": 1.8492}:
        load(**keys(FX | cross, currencies))
    fault = only_fault(**keys(FX | {"EURGBP": 0.8655}, currencies))
    assert "EURGBP 0.8655 contradicts EURUSD 1.15 and GBPUSD 1.34, by which it is 0.858209" in fault
    assert "USDEUR 1.15 contradicts EURUSD" in only_fault(**keys(FX | {"USDEUR": 1.15}, currencies))
    precise = {"EURUSD": 1.1512, "GBPUSD": 1.3407, "EURGBP": 0.8597}  # 0.12% off
    assert "contradicts" in only_fault(**keys(precise, currencies))


def test_a_triangle_allows_for_the_carry_between_spot_dates():
    """The lira settles on Friday against the dollar, and on Monday against the euro."""
    market = keys({"EURUSD": 1.1512, "USDTRY": 45.123}, valuation_date=date(2026, 6, 25))
    market["curves"]["Lira"] = {"currency": "TRY", "zero_rates": {"1Y": "40%"}}
    market["discounting"]["TRY"] = "Lira"
    market["fx"]["EURTRY"] = round(1.1512 * 45.123 * float(np.exp(0.36 * 3 / 365)), 4)
    load(**market)
    market["fx"]["EURTRY"] = round(1.1512 * 45.123, 4)
    assert "contradicts" in only_fault(**market)


TABLE = "index,date,rate\nEUR/USD,2026-06-15,1.138\nEURJPY,2026-06-15,165.2\nESTR,2026-06-15,1.9%\n"
HISTORIES = {"EURUSD": {"2026-06-15": 1.138}, "eur/jpy": {"2026-06-15": 165.2}, "ESTR": {"2026-06-15": "1.9%"}}


@pytest.mark.parametrize(
    ("fixings", "table"),
    [
        (HISTORIES, ""),
        ("table.csv", TABLE),
        ("table.csv", TABLE.replace(",", ";").replace(".", ",")),
        ("table.csv", TABLE.replace("%", "").replace("rate", "rate (%)")),
        (dict.fromkeys(HISTORIES, "table.csv"), TABLE),
        (HISTORIES | {"EURUSD": "table.csv"}, "date,rate\n2026-06-15,1.138\n"),
    ],
)
def test_fx_fixings_either_way_round_and_by_cross(fixings, table):
    market, _, findings = load(fixings=fixings, tables={"table.csv": table})
    days = np.array([-15, -14])
    for base, quote, rate in ("EUR", "USD", 1.138), ("USD", "EUR", 1 / 1.138), ("USD", "JPY", 165.2 / 1.138):
        assert market.fx.fixings(base, quote, days) == pytest.approx([rate, np.nan], nan_ok=True)
    assert market.fixings["ESTR"].rates == pytest.approx([0.019])
    assert findings.warnings == []


def test_spot_quotes_from_a_table():
    table = {"fx.csv": 'pair,spot\nEUR/USD,1.150\nUSDIDR,"16,250.5"\n'}
    assert load(fx="fx.csv", tables=table).market.fx.spot("EUR", "IDR") == pytest.approx(1.15 * 16250.5)


def test_an_inverted_fixing_gets_a_warning():
    warning = load(**keys(fixings={"USDEUR": {"2026-06-15": 1.138}})).findings.warnings[0]
    assert "last fixing of USDEUR is 1.138, but its spot rate is 0.869565" in warning


@pytest.mark.parametrize(
    ("market", "expected"),
    [
        ({"fx": {"EUREUR": 1}}, "not a currency pair"),
        ({"fx": {"EURUSD": 0}}, "out of range"),
        ({"fx": {"EURUSD": "115%"}}, "has a unit"),
        ({"fx": {"EURUSD": 1.15, "EUR/USD": 1.15}}, "EURUSD is given twice"),
        ({"fx": "t.csv", "tables": {"t.csv": 'pair,rate\nUSDKRW,"1,350"\n'}}, "can be read as"),
        ({"fixings": {"ESTR": {"2026-06-15": 1.9}}}, "without a unit"),
        ({"fixings": "t.csv", "tables": {"t.csv": TABLE.replace("%", "")}}, "without a unit"),
        ({"curves": CURVES | {"ESTR": CURVES["ESTR"] | {"currency": "USD"}}}, "ESTR is a EUR index"),
        ({"curves": CURVES | {"USD-IN-EUR": CURVES["ESTR"]}}, "give its currency"),
        ({"currency": "EUR."}, "not a currency's code"),
        ({"currency": "CHF"}, "no entry for CHF"),
    ],
)
def test_faults(market, expected):
    assert expected in str(read(**market).findings.faults[0])


def stressed(market, **moves):
    return stress_market(market, read_spec(ScenarioSpec, {"name": "test", **moves}), PLACE)


def price_moves(moved, market):
    return {each: round(moved.fx.price(each) / market.fx.price(each), 12) for each in ("USD", "GBP", "CAD")}


def test_one_currency_moves_alone_though_the_others_are_quoted_against_it():
    market = load(**keys()).market
    assert price_moves(shift_fx(market, "USD", 1.01), market) == {"USD": 1.01, "GBP": 1, "CAD": 1}
    moved = stressed(market, fx={"EURUSD": {"scale": 1.25}, "gbp": {"scale": 1.1}, "CADEUR": {"scale": 0.9}})
    assert price_moves(moved, market) == {"USD": 0.8, "GBP": 1.1, "CAD": 0.9}
    assert price_moves(stressed(market, fx={"EUR": {"scale": 2}}), market) == {"USD": 0.5, "GBP": 0.5, "CAD": 0.5}


def test_rates_of_one_currency_move_and_spot_quotes_stay():
    market, days = load(**keys()).market, np.array([2, 367])
    for moved in stressed(market, rates={"USD": {"shift": "1%"}}), shift_rates(market, {"USD CSA": 0.01}, PLACE):
        assert moved.fx_forward("EUR", "USD", days) == pytest.approx([1.15, 1.15 * np.exp(0.03)], rel=1e-14)
        assert moved.fx_forward("EUR", "GBP", days) == pytest.approx(market.fx_forward("EUR", "GBP", days), rel=1e-14)


def test_volatility_moves_by_currency_and_by_pair():
    moves = {"volatility": {"usd": {"scale": 2}}, "fx_volatility": {"GBPEUR": {"shift": "1%"}}}
    read = dict(read_spec(ScenarioSpec, {"name": "test", **moves}).moves())
    assert read.keys() == {("volatility", "USD"), ("fx_volatility", "GBPEUR")}
    assert (read["volatility", "USD"].scale, read["fx_volatility", "GBPEUR"].shift) == (2, 0.01)


@pytest.mark.parametrize(
    ("moves", "expected"),
    [
        ({"fx": {"USD": {"shift": "10%"}}}, "moves by a scale"),
        ({"fx": {"scale": 1.1}}, "no currency is named"),
        ({"fx": {"GBPUSD": {"scale": 1.1}}}, "does not say how either currency moves against EUR"),
        ({"fx": {"USD": {"scale": 1.1}, "EURUSD": {"scale": 1.1}}}, "moves USD twice"),
        ({"fx": {"JPY": {"scale": 1.1}}}, "JPY, which has no discount curve or no FX rate"),
        ({"rates": {"JPY": {"scale": 1.1}}}, "JPY, which has no curve"),
        ({"fx_volatility": {"EUR": {"scale": 1.1}}}, "the reporting currency"),
        ({"fx_volatility": {"shift": {"1Y": 0.01}}}, "does not shift by pillar"),
    ],
)
def test_unclear_scenarios_are_refused(moves, expected):
    with pytest.raises((InputError, InvalidError), match=expected):
        stressed(load(**keys()).market, **moves)
