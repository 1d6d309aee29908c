import math
from datetime import date

import numpy as np
import pytest
import QuantLib as ql

from cva_cli.base.errors import InputError
from cva_cli.models.model_file import model_yaml

TODAY = ql.Date(30, 6, 2026)
CELLS = [(expiry, tenor) for expiry in (1, 3, 5, 7) for tenor in (1, 3, 5, 7, 9)]
SHIFTS = {"shifted_lognormal": 0.03}


def market_with(volatilities, quoted_as="normal", rate=0.025, basis=0.004, **entry):
    quotes, entry = {}, {"shift": SHIFTS.get(quoted_as)} | entry
    for (expiry, tenor), volatility in zip(CELLS, np.broadcast_to(volatilities, len(CELLS)), strict=True):
        quotes.setdefault(f"{expiry}Y", {})[f"{tenor}Y"] = float(volatility)
    return {
        "valuation_date": date(2026, 6, 30),
        "curves": {"EURIBOR-6M": {"zero_rates": {"30Y": rate + basis}}, "ESTR": {"zero_rates": {"30Y": rate}}},
        "discounting": {"EUR": "ESTR"},
        "swaption_volatilities": {"EURIBOR-6M": {"type": quoted_as, "quotes": quotes} | entry},
    }


def hull_white(request=(), **given):
    return {"type": "hull_white", **given, "calibrate": {"to": "swaptions", **dict(request)}}


def cir(mean_reversion=0.04, request=(), **variance):
    model = hull_white(request, mean_reversion=mean_reversion)
    return model | {"type": "hull_white_cir", "variance": {"reversion": 0.4, "volatility": 0.02} | variance}


def test_published_figures(resolve, published):
    free = resolve(hull_white({"objective": "price"}), published("sovereigns"))
    assert free.spec.mean_reversion == pytest.approx(0.0492, abs=5e-5)
    assert free.spec.volatility == pytest.approx(0.01129, abs=5e-6)
    assert len(free.table["instrument"]) == 81
    assert "poor fit" in free.warnings and "swaption 1Y x 1Y" in free.warnings
    held = resolve(hull_white({"objective": "price"}, mean_reversion=0.0425), published("sovereigns"))
    assert (held.spec.mean_reversion, held.spec.volatility) == (0.0425, pytest.approx(0.01063, abs=5e-6))


@pytest.mark.parametrize(
    ("quoted_as", "volatility"), [("normal", 0.008), ("lognormal", 0.3), ("shifted_lognormal", 0.18)]
)
def test_prices_on_two_curves_agree_with_quantlib(resolve, quoted_as, volatility):
    ql.Settings.instance().evaluationDate = TODAY
    discount, projection = (
        ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate, ql.Actual365Fixed())) for rate in (0.025, 0.029)
    )
    handle, calendar = ql.QuoteHandle(ql.SimpleQuote(volatility)), ql.TARGET()
    quoted = ql.BlackSwaptionEngine(discount, handle, ql.Actual365Fixed(), SHIFTS.get(quoted_as, 0.0))
    if quoted_as == "normal":
        quoted = ql.BachelierSwaptionEngine(discount, handle)
    gaussian = ql.Gsr(discount, [], [ql.QuoteHandle(ql.SimpleQuote(0.01))], [ql.QuoteHandle(ql.SimpleQuote(0.04))])
    fit = resolve(hull_white(mean_reversion=0.04, volatility=0.01), market_with(volatility, quoted_as))
    assert "nothing was fitted" in fit.warnings
    for row in (0, 7, 19):
        years, tenor = CELLS[row]
        expiry = calendar.adjust(TODAY + ql.Period(years, ql.Years))
        start = calendar.advance(expiry, 2, ql.Days)
        swap = ql.MakeVanillaSwap(
            ql.Period(tenor, ql.Years),
            ql.Euribor6M(projection),
            None,
            ql.Period("0D"),
            effectiveDate=start,
            discountingTermStructure=discount,
        )
        option = ql.Swaption(swap, ql.EuropeanExercise(expiry))
        option.setPricingEngine(quoted)
        assert fit.table["strike"][row] == pytest.approx(swap.fairRate(), rel=1e-9)
        assert fit.table["market_price"][row] == pytest.approx(option.NPV(), rel=1e-9)
        option.setPricingEngine(ql.Gaussian1dSwaptionEngine(gaussian, 256, 7.0, True, False, discount))
        assert fit.table["model_price"][row] == pytest.approx(option.NPV(), rel=2e-4)


@pytest.mark.parametrize(
    ("mean_reversion", "quoted_as", "objective", "rate"),
    [(0.07, "lognormal", "volatility", 0.025), (0.0, "normal", "price", -0.01), (-0.04, "normal", "volatility", 0.025)],
)
def test_hull_white_is_recovered_from_its_own_quotes(resolve, mean_reversion, quoted_as, objective, rate):
    source = resolve(hull_white(mean_reversion=mean_reversion, volatility=0.009), market_with(0.01, quoted_as, rate))
    market = market_with(source.table["model_volatility"], quoted_as, rate)
    fit = resolve(hull_white({"objective": objective}), market)
    assert (fit.spec.mean_reversion, fit.spec.volatility) == pytest.approx((mean_reversion, 0.009), abs=1e-7)
    assert np.abs(fit.table["residual"]).max() < 1e-7
    assert not fit.warnings
    assert resolve(hull_white(volatility=0.009), market).spec.mean_reversion == pytest.approx(mean_reversion, abs=1e-7)


def test_the_tree_finds_what_the_formula_generated(resolve):
    market = market_with(
        resolve(hull_white(mean_reversion=0.06, volatility=0.009), market_with(0.01)).table["model_volatility"]
    )
    fit = resolve(hull_white({"pricer": "tree", "expiries": ["1Y", "5Y"], "tenors": ["12M", "9Y"]}), market)
    assert list(fit.table["instrument"]) == [f"swaption {e} x {t}" for e in ("1Y", "5Y") for t in ("1Y", "9Y")]
    assert (fit.spec.mean_reversion, fit.spec.volatility) == pytest.approx((0.06, 0.009), rel=2e-3)
    assert fit.spec.volatility != pytest.approx(0.009, rel=1e-7)


@pytest.mark.parametrize(
    ("pricer", "pieces", "tolerance"),
    [
        ("formula", {"1Y": 0.007, "3Y": 0.011, "5Y": 0.008, "7Y": 0.012}, 1e-6),
        ("tree", {"3Y": 0.01, "7Y": 0.008}, 2e-3),
    ],
)
def test_pieces_are_recovered_from_a_coterminal_strip(resolve, pricer, pieces, tolerance):
    source = resolve(hull_white(mean_reversion=0.03, volatility=pieces), market_with(0.01))
    request = {"coterminal": "10Y", "pricer": pricer, "expiries": list(pieces)}
    fit = resolve(hull_white(request, mean_reversion=0.03), market_with(source.table["model_volatility"]))
    assert {str(key): value for key, value in fit.spec.volatility.items()} == pytest.approx(pieces, rel=tolerance)
    assert np.abs(fit.table["residual"]).max() < 1e-8
    assert resolve(model_yaml(fit.spec), market_with(0.01)).spec == fit.spec


def test_a_strip_between_quoted_tenors_is_interpolated_and_says_so(resolve):
    fit = resolve(hull_white({"coterminal": "7Y"}), market_with([0.01 - 0.0002 * tenor for _, tenor in CELLS]))
    assert list(fit.table["instrument"]) == [f"swaption {e}Y x {7 - e}Y (interpolated)" for e in (1, 3, 5)]
    assert list(fit.table["model_volatility"]) == pytest.approx([0.0088, 0.0092, 0.0096])


def test_a_strip_reads_between_expiries_as_quantlibs_matrix_does(resolve):
    volatilities = np.random.default_rng(3).uniform(0.0095, 0.01, len(CELLS))
    years = range(1, 8)
    request = {"coterminal": "9Y", "expiries": [f"{year}Y" for year in years]}
    fit = resolve(hull_white(request), market_with(volatilities))
    ql.Settings.instance().evaluationDate = TODAY
    expiries, tenors = (
        [ql.Period(count, ql.Years) for count in sorted(set(axis))] for axis in zip(*CELLS, strict=True)
    )
    quotes = ql.Matrix(volatilities.reshape(len(expiries), len(tenors)).tolist())
    matrix = ql.SwaptionVolatilityMatrix(
        ql.NullCalendar(), ql.Unadjusted, expiries, tenors, quotes, ql.Actual365Fixed()
    )
    expected = [
        matrix.volatility(TODAY + ql.Period(year, ql.Years), ql.Period(9 - year, ql.Years), 0.0) for year in years
    ]
    assert list(fit.table["model_volatility"]) == pytest.approx(expected, abs=1e-8)
    assert list(map(str, fit.spec.volatility)) == request["expiries"]
    assert fit.table["instrument"][1] == "swaption 2Y x 7Y (interpolated)"


def test_shifted_quotes_give_the_model_that_their_normal_equivalents_do(resolve):
    """At the money, Black's price is (F + shift) erf(deviation / sqrt 8), and Bachelier's is deviation / sqrt(2 pi)."""
    request = hull_white({"objective": "price", "expiries": ["5Y"]}, mean_reversion=0.03)
    shifted = resolve(request, market_with(0.3, "shifted_lognormal", rate=-0.006))
    time = (ql.Date(30, 6, 2031) - TODAY) / 365
    normal = (shifted.table["strike"] + 0.03) * math.erf(0.3 * math.sqrt(time / 8)) * math.sqrt(2 * math.pi / time)
    equivalent = resolve(request, market_with(np.tile(normal, 4), rate=-0.006))
    assert shifted.table["strike"].max() < 0 and set(shifted.table["shift"]) == {0.03}
    assert shifted.spec.volatility == pytest.approx(equivalent.spec.volatility, rel=1e-7)


@pytest.mark.parametrize(
    ("volatility", "quoted_as", "likely"), [(0.008, "lognormal", "normal"), (0.2, "normal", "lognormal")]
)
def test_quotes_that_look_like_another_type_warn(resolve, volatility, quoted_as, likely):
    fit = resolve({"type": "hull_white", "mean_reversion": 0, "volatility": 0}, market_with(volatility, quoted_as))
    assert f"look like {likely} ones" in fit.warnings


def test_a_strip_that_needs_negative_variance_warns(resolve):
    market = market_with([0.004 if expiry == 3 else 0.012 for expiry, _ in CELLS])
    fit = resolve(hull_white({"coterminal": "10Y"}, mean_reversion=0.02), market)
    assert "up to 3Y is on its lower bound" in fit.warnings
    assert list(np.abs(fit.table["residual"]) > 1e-8) == [False, True, False, False]


def test_a_parameter_on_its_bound_warns(resolve):
    fit = resolve(hull_white(volatility=0.0001), market_with(0.02))
    assert "mean_reversion is on its lower bound" in fit.warnings


def test_a_price_beyond_any_lognormal_volatility_leaves_an_empty_cell(resolve):
    market = market_with(0.9, "lognormal", rate=0.001, basis=0.0)
    fit = resolve(hull_white(mean_reversion=0.0, volatility=0.01), market)
    assert fit.table["model_volatility"].mask.all() and "poor fit" in fit.warnings
    assert not resolve(hull_white(), market).table["model_volatility"].mask.any()


@pytest.mark.parametrize("given", [{}, {"initial": 2e-4}, {"long_run": 1e-4}])
def test_the_variance_level_is_recovered(resolve, given):
    levels = {"initial": 1e-4, "long_run": 1e-4} | ({"initial": 2e-4} if given else {})
    source = resolve(cir(**levels), market_with(0.01))
    fit = resolve(cir(**given), market_with(source.table["model_volatility"]))
    assert (fit.model.initial, fit.model.long_run) == pytest.approx(tuple(levels.values()), rel=1e-6)
    assert (fit.model.mean_reversion, fit.model.reversion, fit.model.volatility) == (0.04, 0.4, 0.02)
    assert resolve(model_yaml(fit.spec), market_with(0.01)).spec == fit.spec


def test_cir_without_volatility_of_variance_fits_as_hull_white(resolve):
    market = market_with([0.01 - 0.0002 * tenor for _, tenor in CELLS])
    plain, certain = resolve(hull_white(), market).spec, resolve(cir(None, volatility=0.0), market).model
    assert (certain.mean_reversion, certain.initial) == pytest.approx(
        (plain.mean_reversion, plain.volatility**2), rel=1e-4
    )
    assert resolve(cir(plain.mean_reversion), market).model.initial > 1.1 * certain.initial


@pytest.mark.parametrize(
    ("model", "market", "message"),
    [
        (hull_white(), market_with(0.01) | {"swaption_volatilities": {}}, "has no swaption_volatilities"),
        (hull_white({"index": "ESTR"}), market_with(0.01), "no swaption_volatilities for ESTR"),
        (hull_white({"expiries": ["2Y"], "tenors": ["4Y"]}), market_with(0.01), "no quote for 2Y"),
        (hull_white({"expiries": ["1Y"], "tenors": ["1Y"]}), market_with(0.01), "one quote cannot decide"),
        (hull_white({"coterminal": "30Y"}), market_with(0.01), "no quote is selected"),
        (hull_white({"coterminal": "6Y", "expiries": ["7Y"]}), market_with(0.01), "Leave that expiry out"),
        (hull_white({"coterminal": "10Y"}, volatility=0.01), market_with(0.01), "none is left to bootstrap"),
        (hull_white(), market_with(0.3, "lognormal", rate=-0.01), "type: normal"),
        (hull_white(), market_with(0.3, "lognormal", rate=-0.01), "type: shifted_lognormal"),
        (hull_white(), market_with(0.2, "lognormal", shift=0.03), "Write type: shifted_lognormal"),
        (hull_white(), market_with(0.2, "Shifted Log"), "is not one of lognormal, normal, shifted_lognormal"),
        (hull_white(), market_with(0.2, "SLN"), "shift is missing"),
        (hull_white(), market_with(0.2, "SLN", shift=3), "3 without a unit"),
        (hull_white(), market_with(0.2, "SLN", shift=0.002, rate=-0.01), "at or below minus the shift"),
        (hull_white({"coterminal": "10Y", "expiries": ["8Y"]}, mean_reversion=0), market_with(0.01), "do not span"),
        (
            hull_white({"coterminal": "8Y", "expiries": ["2Y"]}, mean_reversion=0),
            market_with([0.01] * 8 + [0] * 12),
            "zero is",
        ),
        (hull_white({"piecewise": True}), market_with(0.01), "select a strip with coterminal"),
        (hull_white(), market_with(0.0), "zero is not a quote"),
        (cir(request={"pricer": "tree"}), market_with(0.01), "only under hull_white"),
        (cir(reversion=0, initial=1e-4), market_with(0.01), "long_run moves no price"),
        (hull_white({"pricer": "tree"}, mean_reversion=-1, volatility=0.01), market_with(0.01), "too large to price"),
    ],
)
def test_refusals(resolve, model, market, message):
    with pytest.raises(InputError, match=message) as raised:
        resolve(model, market)
    assert all(fault.place.line for fault in raised.value.faults)
