import re
from datetime import date

import numpy as np
import pytest
import QuantLib as ql
import yaml
from models.currency_models import FX, RATES, ZERO_RATES, integrated_variance, market, model

from cva_cli.base.errors import InputError
from cva_cli.inputs.schemas.values import Tenor
from cva_cli.market.volatility.fx_expiries import option_days
from cva_cli.models.model_file import model_yaml

TODAY = date(2026, 6, 30)
QUOTES = {"10Y": 0.105, "1W": 0.07, "1M": 0.072, "1Y": 0.075, "5Y": 0.084}
# From the spot date, Thursday 2 July. 3 August is a Monday, and 2 July 2027 a Friday.
DATES = {
    "1W": (date(2026, 7, 7), date(2026, 7, 9)),
    "1M": (date(2026, 7, 30), date(2026, 8, 3)),
    "1Y": (date(2027, 6, 30), date(2027, 7, 2)),
    "5Y": (date(2031, 6, 30), date(2031, 7, 2)),
    "10Y": (date(2036, 6, 30), date(2036, 7, 2)),
}
SWAPTIONS = {
    "ESTR": {"type": "normal", "quotes": {"1Y": {"5Y": 0.0075}, "5Y": {"5Y": 0.007}}},
    "SOFR": {"type": "shifted_lognormal", "shift": 0.01, "quotes": {"1Y": {"5Y": 0.21}, "5Y": {"5Y": 0.19}}},
}


def fitted_pair(pair="EURUSD", **request):
    return {pair: {"calibrate": {"to": "fx_options", **request}}, "GBPEUR": FX["GBPEUR"]}


def test_fx_options_reprice_with_the_rates_share_of_their_variance(resolve):
    fit = resolve(model(fx=fitted_pair()), market(fx_volatilities={"EURUSD": QUOTES}))
    assert list(fit.table["instrument"]) == [f"fx_option {pillar}" for pillar in DATES]
    assert not fit.warnings
    spot = 1.15 * np.exp(-0.02 * 2 / 365)
    for row, (pillar, dates) in enumerate(DATES.items()):
        expiry, delivery = ((day - TODAY).days for day in dates)
        deviation = QUOTES[pillar] * np.sqrt(expiry / 365)
        assert integrated_variance(fit.model, "EUR", "USD", 0, expiry, delivery) == pytest.approx(
            deviation**2, rel=1e-8
        )
        forward, factor = spot * np.exp(0.02 * delivery / 365), np.exp(-ZERO_RATES["SOFR"] * delivery / 365)
        price = ql.blackFormula(ql.Option.Call, forward, forward, deviation, factor)
        assert (fit.table["strike"][row], spot * fit.table["model_price"][row]) == pytest.approx(
            (forward, price), rel=1e-8
        )
    assert abs(fit.model.fx["USD"].volatilities[-1] - np.sqrt(2 * 0.105**2 - 0.084**2)) > 0.01


def test_one_quote_gives_one_piece(resolve):
    fit = resolve(model(fx=fitted_pair(expiries="5Y")), market(fx_volatilities={"EURUSD": QUOTES}))
    assert integrated_variance(fit.model, "EUR", "USD", 0, 1826, 1828) == pytest.approx(0.084**2 * 1826 / 365)


def test_the_fit_is_the_same_either_way_round_and_in_either_reporting_currency(resolve):
    rates = {name: RATES[name] for name in ("EUR", "USD")}
    rows = [["EUR", "USD", 0.6], ["EUR", "EURUSD", 0.15], ["USD", "EURUSD", -0.3]]

    def volatility(pair, quoted, currency):
        fx = {pair: {"calibrate": {"to": "fx_options"}}}
        fit = resolve(
            model(rates=rates, fx=fx, correlations=rows), market(fx_volatilities={quoted: QUOTES}), currency=currency
        )
        return fit.spec.fx[pair].volatility

    plain = volatility("EURUSD", "EURUSD", "EUR")
    assert volatility("USDEUR", "EURUSD", "EUR") == pytest.approx(plain)
    assert volatility("EURUSD", "usd/eur", "USD") == pytest.approx(plain)


def test_quotes_over_a_weekend_and_at_a_month_end(resolve):
    quotes = {"1D": 0.04, "1W": 0.07, "2W": 0.072, "1M": 0.074, date(2026, 12, 16): 0.08}
    friday = resolve(
        model(fx=fitted_pair()), market(valuation_date=date(2026, 6, 26), fx_volatilities={"EURUSD": quotes})
    )
    assert list(map(str, friday.spec.fx["EURUSD"].volatility)) == ["3D", "1W", "2W", "1M", "2026-12-16"]
    assert np.abs(friday.table["residual"]).max() < 1e-9
    days = option_days(friday.market.fx.conventions, "EUR", "USD", Tenor(1, "M"))  # spot is 30 June
    assert friday.market.dates(np.array(days)).tolist() == [date(2026, 7, 29), date(2026, 7, 31)]


@pytest.mark.parametrize(
    ("quotes", "warning"),
    [
        ({"1Y": 0.02, "20Y": 0.02}, "EURUSD: Calibration: the 20Y quote of 2.00% is missed.*rates alone give"),
        ({"1Y": 0.12, "2Y": 0.06}, "the 2Y quote of 6.00% is missed.*beside the shorter quotes"),
    ],
)
def test_a_quote_that_is_out_of_reach_is_named(resolve, quotes, warning):
    fit = resolve(model(fx=fitted_pair()), market(fx_volatilities={"EURUSD": quotes}))
    assert re.search(warning, fit.warnings)
    assert abs(fit.table["residual"][0]) < 1e-9 and fit.table["residual"][1] > 0.01


def test_each_currency_is_fitted_as_in_a_run_of_its_own(resolve):
    request = {"calibrate": {"to": "swaptions"}}
    quotes = market(swaption_volatilities=SWAPTIONS, fx_volatilities={"EURUSD": QUOTES})
    rates = {"USD": request, "GBP": RATES["GBP"], "EUR": request}
    fit = resolve(model(rates=rates, fx=fitted_pair(expiries=["12M", "5Y"])), quotes)
    assert list(fit.table["name"]) == ["USD", "USD", "EUR", "EUR", "EURUSD", "EURUSD"]
    assert np.abs(fit.table["residual"]).max() < 1e-7
    in_dollars = quotes | {"curves": {"SOFR": quotes["curves"]["SOFR"]}, "discounting": {"USD": "SOFR"}, "fx": {}}
    alone = resolve({"type": "hull_white", **request}, in_dollars)
    assert alone.spec == fit.spec.rates["USD"]
    assert list(alone.table["market_price"]) == list(fit.table["market_price"][:2])

    text = model_yaml(fit.spec)
    assert list(yaml.safe_load(text)["model"]["rates"]) == list(rates) and "calibrate" not in text
    assert resolve(text, market()).spec == fit.spec
    with pytest.raises(InputError, match=r"model.yaml:\d+.*GBPEUR is not against USD.*currency to EUR"):
        resolve(text, market(), currency="USD")


@pytest.mark.parametrize(
    ("changes", "quotes", "message"),
    [
        ({"fx": fitted_pair()}, {"GBPUSD": QUOTES}, "no fx_volatilities for EURUSD"),
        ({"fx": fitted_pair()}, {"EURUSD": QUOTES, "USDEUR": QUOTES}, "USDEUR is EURUSD the other way round"),
        ({"fx": fitted_pair()}, {"EURUSD": {"1Y": "7.5"}}, "7.5 without a unit"),
        ({"fx": fitted_pair()}, {"EURUSD": {"1Y": 0}}, "zero is not a quote"),
        ({"fx": fitted_pair()}, {"EURUSD": {"1Y": 0.1, "12M": 0.1}}, "same date"),
        ({"fx": fitted_pair()}, {"EURUSD": {date(2026, 1, 5): 0.1}}, "not after the valuation date"),
        ({"fx": fitted_pair(expiries="2Y")}, {"EURUSD": QUOTES}, "no quote for 2Y"),
        ({"rates": RATES | {"GBP": {"calibrate": {"to": "swaptions"}}}}, {}, "no swaption_volatilities for GBP"),
        ({"rates": RATES | {"GBP": {"calibrate": {"to": "swaptions", "index": "SOFR"}}}}, {}, "SOFR is a USD index"),
    ],
)
def test_refusals(resolve, changes, quotes, message):
    with pytest.raises(InputError, match=message) as raised:
        resolve(model(**changes), market(swaption_volatilities=SWAPTIONS, fx_volatilities=quotes))
    assert len(raised.value.faults) == 1 and raised.value.faults[0].place.line
