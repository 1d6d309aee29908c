from datetime import date
from typing import get_args

import numpy as np
import pytest
import QuantLib as ql
from market.support import CURVES, TODAY, ZERO_RATES, load, only_fault, ql_curve, ql_date, ql_today, read, trade

from cva_cli.inputs.schemas.curves import Interpolation
from cva_cli.inputs.schemas.values import Tenor
from cva_cli.market.rates.curve import Curve
from cva_cli.products.par import par_rates

METHODS = get_args(Interpolation)
OVERNIGHT = {"1W": 0.0193, "3M": 0.0194, "1Y": 0.0199, "18M": 0.0203, "3Y": 0.0218, "10Y": 0.0268, "30Y": 0.0287}
TERM = {
    "deposits": {"6M": 0.0216},
    "fras": {"1x7": 0.0218, "3x9": 0.0221, "9x15": 0.0229},
    "swaps": {"2Y": 0.0231, "5Y": 0.0258, "7Y": 0.0274, "12Y": 0.0301, "20Y": 0.0315, "30Y": 0.031},
}
DAYS = np.arange(0, 18000, 37)


def quoted(method="log_linear", level=0.0):
    """The discount curve comes second, though it is needed first."""

    def moved(quotes):
        return {key: quote + level for key, quote in quotes.items()}

    return {
        "EURIBOR-6M": {"quotes": {kind: moved(quotes) for kind, quotes in TERM.items()}, "interpolation": method},
        "ESTR": {"quotes": {"swaps": moved(OVERNIGHT)}, "interpolation": method},
    }


def ql_factors(curve):
    return [curve.discount(ql_date(day), True) for day in DAYS]


def test_log_linear_matches_quantlib_beyond_the_last_pillar_too():
    assert load().market.discount.discount(DAYS) == pytest.approx(ql_factors(ql_curve(ZERO_RATES)), rel=1e-13)


@pytest.mark.parametrize(("method", "kind"), [("linear_zero", ql.ZeroCurve), ("cubic_zero", ql.NaturalCubicZeroCurve)])
def test_zero_rate_interpolations_match_quantlib(method, kind):
    shuffled = dict(reversed(ZERO_RATES.items()))
    ours = load(curves=CURVES | {"ESTR": {"zero_rates": shuffled, "interpolation": method}}).market.discount
    dates = [ql_date(0), *(ql_date(0) + ql.Period(pillar) for pillar in ZERO_RATES)]
    theirs = kind(dates, [ZERO_RATES["6M"], *ZERO_RATES.values()], ql.Actual365Fixed())
    assert ours.labels == tuple(ZERO_RATES)
    assert ours.discount(DAYS) == pytest.approx(ql_factors(theirs), rel=1e-12)


def hagan_west_excess(g0, g1, x):
    """The paper's four regions, one by one."""
    if (g0 < 0 and -g0 / 2 <= g1 <= -2 * g0) or (g0 > 0 and -g0 / 2 >= g1 >= -2 * g0):
        return g0 * (1 - 4 * x + 3 * x**2) + g1 * (3 * x**2 - 2 * x)
    if (g0 < 0 and g1 > -2 * g0) or (g0 > 0 and g1 < -2 * g0):
        eta = (g1 + 2 * g0) / (g1 - g0)
        return np.where(x <= eta, g0, g0 + (g1 - g0) * ((x - eta) / (1 - eta)) ** 2)
    if (g0 > 0 > g1 > -g0 / 2) or (g0 < 0 < g1 < -g0 / 2):
        eta = 3 * g1 / (g1 - g0)
        return np.where(x < eta, g1 + (g0 - g1) * ((eta - x) / eta) ** 2, g1)
    eta, a = g1 / (g0 + g1), -g0 * g1 / (g0 + g1)
    return a + np.where(x < eta, (g0 - a) * ((eta - x) / eta) ** 2, (g1 - a) * ((x - eta) / (1 - eta)) ** 2)


@pytest.mark.parametrize("seed", range(5))
def test_monotone_convex_has_the_forwards_of_hagan_and_west(seed):
    random = np.random.default_rng(seed)
    widths, means = random.integers(100, 900, 12), random.normal(0, 0.01, 12)
    pillars = np.cumsum(widths)
    curve = Curve(pillars, (), np.cumsum(means * widths) / pillars, "monotone_convex")
    nodes = list(np.interp(pillars[:-1], pillars - widths / 2, means))
    nodes = [means[0] - (nodes[0] - means[0]) / 2, *nodes, means[-1] - (nodes[-1] - means[-1]) / 2]
    x = np.linspace(0.01, 0.99, 30)
    for i in range(12):
        days = pillars[i] - widths[i] * (1 - x)
        forwards = (curve.integral(days + 1e-3) - curve.integral(days - 1e-3)) * 365 / 2e-3
        expected = means[i] + hagan_west_excess(nodes[i] - means[i], nodes[i + 1] - means[i], x)
        assert forwards == pytest.approx(expected, abs=1e-8)
    assert curve.integral(pillars - 1e-6) == pytest.approx(np.cumsum(means * widths) / 365, abs=1e-9)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("pillars", [[365], [365, 730], [30, 365, 730, 3650]])
@pytest.mark.parametrize("rate", [-0.005, 0.0, 0.03])
def test_flat_rates_stay_flat(method, pillars, rate):
    curve = Curve(np.array(pillars), (), np.full(len(pillars), rate), method)
    assert curve.discount(DAYS) == pytest.approx(np.exp(-rate * DAYS / 365), rel=1e-12)


@pytest.mark.parametrize("method", METHODS)
def test_discount_factors_come_back(method):
    factors = {date(2027, 3, 1): 1.004, "2Y": 1.006, "10Y": 0.93}
    market = load(curves=CURVES | {"ESTR": {"discount_factors": factors, "interpolation": method}}).market
    assert market.discount.discount(np.array([0, 244, 731, 3653])) == pytest.approx([1, *factors.values()], rel=1e-14)


@pytest.mark.parametrize("discounting", ["ESTR", "EURIBOR-6M"])
def test_bootstrap_matches_quantlib(discounting):
    ql_today()
    helpers = [
        ql.OISRateHelper(2, ql.Period(tenor), quote, ql.Estr(), endOfMonth=False) for tenor, quote in OVERNIGHT.items()
    ]
    overnight = ql.PiecewiseLogLinearDiscount(ql_date(0), helpers, ql.Actual365Fixed())
    discount = ql.YieldTermStructureHandle(overnight) if discounting == "ESTR" else ql.YieldTermStructureHandle()
    index, fixed = ql.Euribor6M(), (ql.TARGET(), ql.Annual, ql.ModifiedFollowing, ql.Thirty360(ql.Thirty360.BondBasis))
    helpers = [ql.DepositRateHelper(TERM["deposits"]["6M"], index)]
    helpers += [ql.FraRateHelper(quote, int(key[0]), index) for key, quote in TERM["fras"].items()]
    helpers += [
        ql.SwapRateHelper(quote, ql.Period(tenor), *fixed, index, ql.QuoteHandle(), ql.Period(0, ql.Days), discount)
        for tenor, quote in TERM["swaps"].items()
    ]
    term = ql.PiecewiseLogLinearDiscount(ql_date(0), helpers, ql.Actual365Fixed())
    market = load(curves=quoted(), discounting={"EUR": discounting}).market
    assert market.curves["EURIBOR-6M"].discount(DAYS) == pytest.approx(ql_factors(term), abs=1e-10)
    if discounting == "ESTR":
        assert market.discount.discount(DAYS) == pytest.approx(ql_factors(overnight), abs=1e-10)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("level", [0.0, -0.025, 0.3])
@pytest.mark.parametrize("fixings", [{}, {"EURIBOR-6M": {TODAY: 0.02}, "ESTR": {TODAY: 0.02}}], ids=["open", "fixed"])
def test_a_swap_booked_at_its_quote_is_at_par(method, level, fixings):
    swaps = {"ESTR": OVERNIGHT, "EURIBOR-6M": TERM["swaps"]}
    if level > 0.1:  # so far out, a few basis points of slope outweigh what is left of the discount factor
        swaps = {
            name: {key: quote for key, quote in quotes.items() if key in ("1W", "2Y", "3Y", "5Y")}
            for name, quotes in swaps.items()
        }
    curves = quoted(method, level)
    for name, quotes in swaps.items():
        curves[name]["quotes"]["swaps"] = {tenor: quote + level for tenor, quote in quotes.items()}
    trades = [trade(id=f"{name} {tenor}", index=name, end=tenor) for name in swaps for tenor in swaps[name]]
    market, book, _ = load(trades, curves=curves, fixings=fixings)
    expected = [swaps[name][tenor] + level for name, tenor in map(str.split, book.trades.id)]
    assert par_rates(book, market).tolist() == pytest.approx(expected, abs=1e-10)
    rows = market.curves["EURIBOR-6M"].repricing
    assert [row.instrument for row in rows[:5]] == ["deposit 6M", "FRA 1x7", "FRA 3x9", "FRA 9x15", "swap 2Y"]
    assert [row.repriced for row in rows] == pytest.approx([row.quote for row in rows], abs=1e-10)


def test_the_standard_swap_has_the_periods_of_a_plain_trade():
    market, book, _ = load([trade(end="27M")])
    index = market.indices["EURIBOR-6M"]
    fixed, floating = index.standard_swap(int(index.spot()[0]), Tenor(27, "M"))
    assert book.periods.accrual_start.tolist() == [*fixed.start, *floating.start]
    assert book.periods.payment.tolist() == [*fixed.end, *floating.end]
    assert book.periods.annuity[:3] == pytest.approx(-1e6 * fixed.accrual)


@pytest.mark.parametrize(
    ("curve", "expected"),
    [
        ({"zero_rates": {"1Y": 0.02, "12M": 0.02}}, "1Y and 12M fall on the same date"),
        ({"zero_rates": {TODAY: 0.02, "1Y": 0.02}}, "2026-06-30 is not after the valuation date"),
        ({"discount_factors": {date(2150, 1, 1): 0.1}}, "beyond the limit of 100 years"),
        ({"discount_factors": {"1D": 0.99, "2D": 0.5}}, "overflow"),
        ({"quotes": {"deposits": {"1Y": 0.02}, "swaps": {"1Y": 0.02}}}, "deposit 1Y and swap 1Y fall on the same date"),
        ({"quotes": {"swaps": {"2Y": 0.02, "9Y": 0.02, "10Y": 0.25, "15Y": 0.02}}}, "reprices the swap 10Y"),
        ({"zero_rates": {"1Y": 2.5}}, "without a unit"),
    ],
)
def test_a_faulty_curve_gives_one_fault(curve, expected):
    fault = only_fault(curves=CURVES | {"ESTR": curve})
    assert expected in fault
    assert "ESTR" in fault


def test_faults_in_several_curves_come_together():
    curves = {name: {"zero_rates": {"0D": 0.02}} for name in CURVES}
    assert len(read(curves=curves).findings.faults) == 3


@pytest.mark.parametrize(
    ("market", "expected"),
    [
        ({"discounting": {"EUR": "EONIA"}}, "there is no curve EONIA"),
        ({"discounting": {"USD": "SOFR"}, "curves": CURVES | {"SOFR": CURVES["ESTR"]}}, "no entry for EUR"),
        ({"discounting": {"EUR": "SOFR"}, "curves": CURVES | {"SOFR": CURVES["ESTR"]}}, "SOFR is a USD curve"),
        ({"curves": CURVES | {"EURIBOR-9M": CURVES["ESTR"]}}, "EURIBOR-9M is not a known index"),
        ({"curves": CURVES | {"estr": CURVES["ESTR"]}}, "ESTR is given twice"),
        ({"holidays": {"TARGT": [TODAY]}}, "Use TARGET"),
    ],
)
def test_names_that_lead_nowhere_are_refused(market, expected):
    assert expected in only_fault(**market)


def test_the_market_takes_the_currency_of_the_book():
    curves, discounting = CURVES | {"SOFR": CURVES["EURIBOR-3M"]}, {"EUR": "ESTR", "USD": "SOFR"}
    market = load([trade(index="SOFR")], curves=curves, discounting=discounting).market
    assert (market.currency, market.discount_name, market.calendar.name) == ("USD", "SOFR", "US SOFR")
    assert market.discount is market.curves["SOFR"]


def test_fixings_of_an_unknown_index_are_skipped_unless_a_trade_uses_it():
    fixings = {"ZARONIA": {TODAY: 0.005}}
    assert "skipped: ZARONIA" in load(fixings=fixings).findings.warnings[0]
    faults = read([trade(index="ZARONIA")], fixings=fixings).findings.faults
    assert any("fixings.ZARONIA: ZARONIA is not a known index" in str(fault) for fault in faults)


@pytest.mark.parametrize("today", [TODAY, "0D"])
def test_a_factor_of_one_today_is_dropped(today):
    def given(factors):
        curves = CURVES | {"ESTR": {"discount_factors": factors}}
        return {"curves": curves, "credit": {"Acme": {"recovery": 0.4, "survival": dict(factors)}}}

    market = load(**given({today: 1, "1Y": 0.98})).market
    assert market.discount.labels == market.credit["Acme"].labels == ("1Y",)
    assert market.discount.discount(np.array([365])) == pytest.approx(0.98)
    for factors in ({today: 0.99, "1Y": 0.98}, {today: 1}):
        faults = read(**given(factors)).findings.faults
        assert ["not after the valuation date" in fault.cause for fault in faults] == [True, True]
