from datetime import date

import numpy as np
import pytest
import QuantLib as ql
from scipy.optimize import brentq

from cva_cli.base.errors import InputError
from cva_cli.models.lmm.parameters import caplet_volatility
from cva_cli.models.model_file import model_yaml

PUBLISHED = [
    *(0.1641, 0.1641, 0.1641, 0.2015, 0.2189, 0.2365, 0.2550, 0.2212, 0.2255, 0.2298),
    *(0.2341, 0.2097, 0.2083, 0.2077, 0.2051, 0.2007, 0.1982, 0.1959, 0.1938),
]
SHAPE = {"a": -0.02, "b": 0.3, "c": 1.2, "d": 0.15}


def lmm(request=(), **given):
    return {
        "type": "lmm",
        "index": "EURIBOR-3M",
        "correlation_decay": 0.1,
        **given,
        "calibrate": {"to": "caps", **dict(request)},
    }


def market_with(quotes, quoted_as="lognormal", level=0.02):
    return {
        "valuation_date": date(2026, 6, 15),
        "curves": {
            "EURIBOR-3M": {"zero_rates": {"1Y": level, "5Y": level + 0.008}},
            "ESTR": {"zero_rates": {"5Y": 0.01}},
        },
        "discounting": {"EUR": "ESTR"},
        "cap_volatilities": {"EURIBOR-3M": {"type": quoted_as, "quotes": quotes}},
    }


def caplets(table, column):
    return np.asarray(table[column][["caplet" in label for label in table["instrument"]]])


def cap_price(model, count, volatilities, formula=ql.blackFormula, shift=0.0):
    """An at-the-money cap on forwards 1 to `count`, by QuantLib's formula."""
    held = slice(1, count + 1)
    annuities = model.accruals[held] * np.exp(-0.01 * model.days[2 : count + 2] / 365)
    strike = np.average(model.forwards[held], weights=annuities)
    deviations = np.resize(volatilities, count) * np.sqrt(model.days[held] / 365)
    terms = zip(model.forwards[held] + shift, deviations, annuities, strict=True)
    return sum(formula(ql.Option.Call, strike + shift, *term) for term in terms)


def test_published_caplet_volatilities(resolve, published):
    fit = resolve(lmm(), published("caps"))
    assert caplets(fit.table, "market_volatility") == pytest.approx(PUBLISHED, abs=0.002)
    assert np.abs(fit.table["residual"]).max() < 1e-8
    shape = fit.spec.volatility
    assert shape.a + shape.d > 0 and shape.c > 0 and shape.d > 0
    assert resolve(model_yaml(fit.spec), published("caps")).spec == fit.spec


@pytest.mark.parametrize("objective", ["volatility", "price"])
def test_abcd_is_recovered_from_its_own_caps(resolve, objective):
    source = resolve(lmm(volatility=SHAPE, scales={"1Y": 1}), market_with({"1Y": 0.2})).model
    reference = ql.AbcdFunction(*SHAPE.values())
    volatilities = [reference.volatility(0, time, time) for time in source.days[1:20] / 365]

    def flat(count):
        price = cap_price(source, count, volatilities)
        return brentq(lambda trial: cap_price(source, count, trial) - price, 0.01, 1, xtol=1e-14)

    fit = resolve(lmm({"objective": objective}), market_with({f"{3 * n + 3}M": flat(n) for n in range(1, 20)}))
    assert dict(fit.spec.volatility) == pytest.approx(SHAPE, abs=1e-4)
    assert fit.model.scales == pytest.approx(1, abs=1e-5)
    assert not fit.warnings


def test_sparse_normal_quotes_at_negative_rates(resolve):
    quotes = {"1Y": 0.004, "2Y": 0.005, "5Y": 0.0065}
    fit = resolve(lmm(displacement=0.03), market_with(quotes, "normal", level=-0.005))
    stripped, model = caplets(fit.table, "market_volatility"), fit.model
    for count, flat in zip((3, 7, 19), quotes.values(), strict=True):
        quoted = cap_price(model, count, flat, ql.bachelierBlackFormula)
        assert cap_price(model, count, stripped, ql.bachelierBlackFormula) == pytest.approx(quoted, rel=1e-10)
    for forward, time, normal, own in zip(
        model.forwards[1:], model.days[1:] / 365, stripped, caplet_volatility(model)[1:], strict=False
    ):
        price = ql.blackFormula(ql.Option.Call, forward, forward, own * np.sqrt(time), 1.0, 0.03)
        assert price == pytest.approx(normal * np.sqrt(time / (2 * np.pi)), rel=1e-8)
    assert fit.table["model_price"][2] == pytest.approx(cap_price(model, 19, caplet_volatility(model)[1:], shift=0.03))


def test_quotes_with_the_models_own_shift_reprice_exactly(resolve):
    market = market_with({"1Y": 0.15, "2Y": 0.17, "5Y": 0.2}, "shifted_lognormal", level=-0.005)
    market["cap_volatilities"]["EURIBOR-3M"]["shift"] = 0.03
    fit = resolve(lmm(displacement=0.03), market)
    for count, flat in (3, 0.15), (7, 0.17), (19, 0.2):
        own = cap_price(fit.model, count, caplet_volatility(fit.model)[1:], shift=0.03)
        assert own == pytest.approx(cap_price(fit.model, count, flat, shift=0.03), rel=1e-8)


def test_a_given_shape_is_only_scaled(resolve):
    fit = resolve(lmm({"expiries": ["1Y", "24M"]}, volatility=SHAPE), market_with({"1Y": 0.4, "2Y": 0.45, "5Y": 0.3}))
    assert dict(fit.spec.volatility) == SHAPE
    assert caplets(fit.table, "residual") == pytest.approx(np.zeros(7), abs=1e-8)
    assert "abcd is a poor fit" in fit.warnings and "past the longest cap, 2Y" in fit.warnings


def test_a_wild_strip_still_gives_a_positive_volatility(resolve):
    fit = resolve(lmm(), market_with({"6M": 0.9, "1Y": 0.5, "2Y": 0.3, "3Y": 0.4, "5Y": 0.6}))
    assert fit.model.volatility(np.linspace(0, 50, 5001)).min() > 0
    assert np.abs(fit.table["residual"]).max() < 1e-8


@pytest.mark.parametrize(
    ("model", "market", "message"),
    [
        (lmm(), market_with({"1Y": 0.6, "15M": 0.1}), "cap to 15M is too cheap"),
        (lmm(), market_with({"3M": 0.2, "1Y": 0.2}), "3M is not two or more whole periods"),
        (lmm(), market_with({"1Y": 0.2, "14M": 0.2}), "14M is not two or more whole periods"),
        (lmm(displacement=0.03), market_with({"1Y": 0.2}, level=-0.005), "type: normal"),
        (lmm(displacement=0.006), market_with({"1Y": 0.02}, "normal", level=-0.005), "Raise displacement"),
        (lmm({"tenors": ["1Y"]}), market_with({"1Y": 0.2}), "selects swaptions"),
        (lmm(index="ESTR"), market_with({"1Y": 0.2}), "no cap_volatilities for ESTR"),
    ],
)
def test_refusals(resolve, model, market, message):
    with pytest.raises(InputError, match=message):
        resolve(model, market)
