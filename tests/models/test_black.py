import numpy as np
import pytest
import QuantLib as ql

from cva_cli.models.black import bachelier_deviation, bachelier_price, black_deviation, black_price, invert

STRIKES = np.array([0.01, 0.025, 0.03, 0.035, 0.06])


@pytest.mark.parametrize("deviation", [0.0, 0.01, 0.3, 3.0])
def test_black_agrees_with_quantlib(deviation):
    expected = [ql.blackFormula(ql.Option.Call, strike, 0.03, deviation) for strike in STRIKES]
    assert black_price(0.03, STRIKES, deviation) == pytest.approx(expected, abs=1e-15)


@pytest.mark.parametrize("forward", [-0.005, 0.03])
@pytest.mark.parametrize("deviation", [0.0, 0.001, 0.05])
def test_bachelier_agrees_with_quantlib(forward, deviation):
    expected = [ql.bachelierBlackFormula(ql.Option.Call, strike, forward, deviation) for strike in STRIKES]
    assert bachelier_price(forward, STRIKES, deviation) == pytest.approx(expected, abs=1e-15)


def test_implied_deviations_undo_the_prices():
    assert black_deviation(0.03, black_price(0.03, 0.03, 0.4)) == pytest.approx(0.4, rel=1e-10)
    assert bachelier_deviation(bachelier_price(0.03, 0.03, 0.02)) == pytest.approx(0.02, rel=1e-10)
    prices = black_price(0.03, STRIKES, 0.4)
    assert invert(lambda trial: black_price(0.03, STRIKES, trial), prices, 20.0) == pytest.approx(0.4, rel=1e-10)


def test_no_black_volatility_reaches_the_forward():
    assert np.isnan(black_deviation(0.03, 0.031))


def test_a_lognormal_call_struck_below_zero_is_always_exercised():
    assert black_price(0.03, -0.01, 0.5) == pytest.approx(0.04)
