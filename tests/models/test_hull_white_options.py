"""Jamshidian's formula and the trinomial tree, against QuantLib, quadrature and each other."""

from types import SimpleNamespace

import numpy as np
import pytest
import QuantLib as ql

from cva_cli.models.hull_white.jamshidian import flows_option
from cva_cli.models.hull_white.parameters import HullWhite, decay_integral
from cva_cli.models.hull_white.tree import tree_option

TODAY = ql.Date(15, 1, 2021)
CURVE = SimpleNamespace(discount=lambda days: np.exp(-0.03 * days / 365))
MODELS = {
    "constant": HullWhite(0.05, np.array([0.01]), np.empty(0)),
    "no reversion": HullWhite(0.0, np.array([0.01]), np.empty(0)),
    "negative reversion": HullWhite(-0.08, np.array([0.01]), np.empty(0)),
    "strong reversion": HullWhite(1.5, np.array([0.03]), np.empty(0)),
    "piecewise": HullWhite(0.03, np.array([0.015, 0.004, 0.012]), np.array([1.3, 3.1])),
    "quiet spells": HullWhite(0.03, np.array([0.0, 0.012, 0.0]), np.array([1.0, 4.0])),
    "no volatility": HullWhite(0.03, np.array([0.0]), np.empty(0)),
}


def payer(first, last, strike):
    """The exercise into a yearly payer swap between two whole years."""
    days = 365 * np.arange(first, last + 1)
    amounts = np.append(1.0, np.full(last - first, -strike))
    amounts[-1] -= 1
    return 365 * first, days, amounts * CURVE.discount(days)


def formula(model, exercise):
    day, days, values = exercise
    return flows_option(model, day / 365, days / 365, values)


def quantlib_price(years, last, strike, engine):
    curve = ql.YieldTermStructureHandle(ql.FlatForward(TODAY, 0.03, ql.Actual365Fixed()))
    count = ql.Actual365Fixed()
    index = ql.IborIndex(
        "yearly", ql.Period("365D"), 0, ql.EURCurrency(), ql.NullCalendar(), ql.Unadjusted, False, count, curve
    )
    schedule = ql.Schedule([TODAY + 365 * year for year in range(years[0], last + 1)])
    swap = ql.VanillaSwap(ql.Swap.Payer, 1.0, schedule, strike, count, schedule, index, 0.0, count)
    dates = [TODAY + 365 * year for year in years]
    option = ql.Swaption(swap, ql.BermudanExercise(dates) if dates[1:] else ql.EuropeanExercise(dates[0]))
    option.setPricingEngine(engine(ql.HullWhite(curve, 0.05, 0.01)))
    ql.Settings.instance().evaluationDate = TODAY
    return option.NPV()


@pytest.mark.parametrize("strike", [0.01, 0.03, 0.06])
def test_formula_agrees_with_quantlib(strike):
    expected = quantlib_price([5], 15, strike, ql.JamshidianSwaptionEngine)
    assert formula(MODELS["constant"], payer(5, 15, strike)) == pytest.approx(expected, abs=1e-8)


def test_bermudan_agrees_with_quantlib():
    expected = quantlib_price(range(1, 10), 10, 0.03, lambda model: ql.FdHullWhiteSwaptionEngine(model, 400, 400))
    price = tree_option(MODELS["constant"], CURVE, [payer(year, 10, 0.03) for year in range(1, 10)], 300)
    assert price == pytest.approx(expected, rel=2e-4)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("strike", [0.02, 0.0305, 0.04])
def test_tree_agrees_with_the_formula(name, strike):
    exercise = payer(5, 15, strike)
    price = tree_option(MODELS[name], CURVE, [exercise], 300)
    assert price == pytest.approx(formula(MODELS[name], exercise), rel=3e-4, abs=2e-7)


@pytest.mark.parametrize("name", MODELS)
def test_payer_less_receiver_is_the_swap(name):
    day, days, values = payer(5, 15, 0.025)
    difference = formula(MODELS[name], (day, days, values)) - formula(MODELS[name], (day, days, -values))
    assert difference == pytest.approx(values.sum(), abs=1e-14)


def test_an_option_that_expires_today_is_worth_its_payoff():
    exercise = payer(0, 5, 0.02)
    assert formula(MODELS["constant"], exercise) == pytest.approx(exercise[2].sum())
    assert tree_option(MODELS["constant"], CURVE, [exercise], 50) == pytest.approx(exercise[2].sum())


@pytest.mark.parametrize("sign", [1, -1])
def test_flows_with_two_roots_agree_with_quadrature(sign):
    model, times, values = MODELS["no reversion"], np.array([5.0, 15.0, 25.0]), sign * np.array([1.0, -2.0, 1.0])
    states = np.linspace(-10, 10, 200_001)
    deviations = (decay_integral(0.0, times - 5) * 0.01 * np.sqrt(5))[:, None]
    payoff = values @ np.exp(-deviations * states - deviations**2 / 2)
    assert np.count_nonzero(np.diff(payoff > 0)) == 2
    expected = np.trapezoid(np.maximum(payoff, 0) * np.exp(-(states**2) / 2), states) / np.sqrt(2 * np.pi)
    assert flows_option(model, 5.0, times, values) == pytest.approx(expected, rel=1e-7)


def test_a_vast_variance_leaves_the_positive_flows():
    model = HullWhite(-0.2, np.array([0.02]), np.empty(0))
    assert formula(model, payer(30, 60, 0.03)) == pytest.approx(CURVE.discount(30 * 365))
