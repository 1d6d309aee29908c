from datetime import date
from itertools import pairwise

import numpy as np
import pytest
import QuantLib as ql

from cva_cli.base.errors import InputError
from cva_cli.models.model_file import model_yaml

TODAY = ql.Date(30, 6, 2026)
YEARS = (1, 2, 5, 10)


def market_with(volatilities, quoted_as="normal", index="EURIBOR-6M", maturities=None, **entry):
    maturities = maturities or [f"{years}Y" for years in YEARS]
    quotes = dict(zip(maturities, np.broadcast_to(volatilities, len(maturities)).tolist(), strict=True))
    return {
        "valuation_date": date(2026, 6, 30),
        "curves": {"EURIBOR-6M": {"zero_rates": {"1Y": 0.02, "30Y": 0.035}}, "ESTR": {"zero_rates": {"30Y": 0.02}}},
        "discounting": {"EUR": "ESTR"},
        "cap_volatilities": {index: {"type": quoted_as, "quotes": quotes, **entry}},
    }


def hull_white(request=(), **given):
    return {"type": "hull_white", **given, "calibrate": {"to": "caps", **dict(request)}}


def quantlib_curve(curve):
    days = np.concatenate([[0], curve.pillars])
    dates = [TODAY + int(day) for day in days]
    return ql.YieldTermStructureHandle(ql.DiscountCurve(dates, curve.discount(days).tolist(), ql.Actual365Fixed()))


def quantlib_schedule(years, months):
    calendar, roll = ql.TARGET(), ql.ModifiedFollowing
    spot = calendar.advance(TODAY, 2, ql.Days)
    end = spot + ql.Period(years, ql.Years)
    return ql.Schedule(spot, end, ql.Period(months, ql.Months), calendar, roll, roll, ql.DateGeneration.Forward, False)


def quantlib_cap(years, projection, discount):
    """At the money, and without its first caplet."""
    ql.Settings.instance().evaluationDate = TODAY
    leg = ql.IborLeg([1.0], quantlib_schedule(years, 6), ql.Euribor6M(projection))[1:]
    strike = ql.Cap(leg, [0.0]).atmRate(discount.currentLink())
    return strike, ql.Cap(leg, [strike])


@pytest.mark.parametrize(
    ("quoted_as", "volatility", "shift"),
    [("normal", 0.008, 0), ("lognormal", 0.3, 0), ("shifted_lognormal", 0.15, 0.02)],
)
def test_quoted_prices_on_two_curves_agree_with_quantlib(resolve, quoted_as, volatility, shift):
    fit = resolve(hull_white(mean_reversion=0.04), market_with(volatility, quoted_as, shift=shift))
    projection, discount = (quantlib_curve(fit.market.curves[name]) for name in ("EURIBOR-6M", "ESTR"))

    def price(cap, flat):
        handle = ql.QuoteHandle(ql.SimpleQuote(flat))
        if quoted_as == "normal":
            cap.setPricingEngine(ql.BachelierCapFloorEngine(discount, handle))
        else:
            cap.setPricingEngine(ql.BlackCapFloorEngine(discount, handle, ql.Actual365Fixed(), shift))
        return cap.NPV()

    for row, years in enumerate(YEARS):
        strike, cap = quantlib_cap(years, projection, discount)
        assert fit.table["strike"][row] == pytest.approx(strike, rel=1e-9)
        assert fit.table["market_price"][row] == pytest.approx(price(cap, volatility), rel=1e-9)
        assert fit.table["model_price"][row] == pytest.approx(price(cap, fit.table["model_volatility"][row]), rel=1e-9)


def test_model_prices_agree_with_quantlibs_gaussian_model(resolve):
    """There, each caplet is a swaption into one period. It projects over the index's tenor, so the curve is flat."""
    market = market_with(0.01)
    market["curves"]["EURIBOR-6M"] = {"zero_rates": {"30Y": 0.025}}
    fit = resolve(hull_white(mean_reversion=0.04, volatility=0.01), market)
    projection, discount = (quantlib_curve(fit.market.curves[name]) for name in ("EURIBOR-6M", "ESTR"))
    strike, _ = quantlib_cap(2, projection, discount)
    gaussian = ql.Gsr(discount, [], [ql.QuoteHandle(ql.SimpleQuote(0.01))], [ql.QuoteHandle(ql.SimpleQuote(0.04))], 5.0)
    index, day_count, price = ql.Euribor6M(projection), ql.Actual360(), 0.0
    for start, end in pairwise(list(quantlib_schedule(2, 6))[1:]):
        period = ql.Schedule([start, end])
        swap = ql.VanillaSwap(ql.Swap.Payer, 1.0, period, strike, day_count, period, index, 0.0, day_count)
        caplet = ql.Swaption(swap, ql.EuropeanExercise(index.fixingDate(start)))
        caplet.setPricingEngine(ql.Gaussian1dSwaptionEngine(gaussian, 256, 7.0, True, False, discount))
        price += caplet.NPV()
    assert fit.table["model_price"][1] == pytest.approx(price, rel=2e-4)


def test_an_overnight_cap_holds_the_variance_within_each_period(resolve):
    """The log of a period's growth is a sum of daily shocks, whose variances are added up here one by one."""
    fit = resolve(hull_white(mean_reversion=0.1, volatility={"4M": 0.02, "1Y": 0.008}), market_with(0.01, index="ESTR"))
    days = np.array([day - TODAY for day in quantlib_schedule(1, 3)])
    strike, model_price, market_price = fit.table["strike"][0], 0.0, 0.0
    for start, end in pairwise(days):
        shocks = np.arange(end) + 0.5
        loadings = (np.exp(-0.1 * np.maximum(start - shocks, 0) / 365) - np.exp(-0.1 * (end - shocks) / 365)) / 0.1
        variance = np.sum((np.where(shocks < 122, 0.02, 0.008) * loadings) ** 2) / 365
        accrual, growth, factor = (end - start) / 360, np.exp(0.02 * (end - start) / 365), np.exp(-0.02 * end / 365)
        model_price += ql.blackFormula(ql.Option.Call, 1 + accrual * strike, growth, np.sqrt(variance), factor)
        deviation = 0.01 * np.sqrt((2 * start + end) / 3 / 365)
        market_price += ql.bachelierBlackFormula(
            ql.Option.Call, strike, (growth - 1) / accrual, deviation, accrual * factor
        )
    assert fit.table["model_price"][0] == pytest.approx(model_price, rel=2e-5)
    assert fit.table["market_price"][0] == pytest.approx(market_price, rel=1e-9)


@pytest.mark.parametrize(("quoted_as", "objective"), [("normal", "price"), ("lognormal", "volatility")])
def test_a_constant_volatility_and_the_reversion_are_recovered(resolve, quoted_as, objective):
    source = resolve(hull_white(mean_reversion=0.06, volatility=0.009), market_with(0.01, quoted_as))
    fit = resolve(hull_white({"objective": objective}), market_with(source.table["model_volatility"], quoted_as))
    assert (fit.spec.mean_reversion, fit.spec.volatility) == pytest.approx((0.06, 0.009), abs=1e-7)
    assert not fit.warnings


@pytest.mark.parametrize(
    ("index", "pillars"), [("EURIBOR-6M", ["6M", "1Y", "18M", "54M"]), ("ESTR", ["1Y", "18M", "2Y", "5Y"])]
)
def test_pieces_are_recovered_and_end_with_each_caps_last_fixing(resolve, index, pillars):
    pieces, maturities = dict(zip(pillars, (0.006, 0.011, 0.008, 0.012), strict=True)), ["1Y", "18M", "2Y", "5Y"]
    source = resolve(hull_white(mean_reversion=0.03, volatility=pieces), market_with(0.01, "normal", index, maturities))
    market = market_with(source.table["model_volatility"], "normal", index, maturities)
    fit = resolve(hull_white({"piecewise": True}, mean_reversion=0.03), market)
    assert {str(key): value for key, value in fit.spec.volatility.items()} == pytest.approx(pieces, rel=1e-6)
    assert resolve(model_yaml(fit.spec), market).spec == fit.spec


@pytest.mark.parametrize(
    ("model", "market", "message"),
    [
        (hull_white(), market_with(0.01, maturities=["6M", "1Y"]), "6M is not two or more whole periods"),
        (hull_white(), market_with(0.01, index="ESTR", maturities=["4M", "1Y"]), "4M is not one or more whole"),
        (hull_white(), market_with(0.01, index="EURIBOR-3M"), "no curve for EURIBOR-3M"),
        (hull_white(), market_with(0.01, index="SOFR"), "no cap_volatilities for EUR"),
        (hull_white({"expiries": "5Y"}), market_with(0.01), "one quote cannot decide"),
        (hull_white({"pricer": "tree"}), market_with(0.01), "only swaptions"),
        (hull_white({"coterminal": "5Y"}), market_with(0.01), "selects swaptions"),
        (hull_white({"piecewise": True}, volatility=0.01), market_with(0.01), "none is left to bootstrap"),
    ],
)
def test_refusals(resolve, model, market, message):
    with pytest.raises(InputError, match=message):
        resolve(model, market)
