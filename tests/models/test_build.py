import pickle
import re
import subprocess
import sys
from datetime import date
from typing import get_args

import numpy as np
import pytest
import QuantLib as ql
import yaml
from books import MARKET_MODEL, case_of, job, swap

from cva_cli.base.errors import InputError, Place
from cva_cli.inputs.schemas.model import ModelSpec
from cva_cli.models.definition import VolatilityShift
from cva_cli.models.lmm.parameters import caplet_volatility
from cva_cli.models.model_file import model_yaml
from cva_cli.models.registry import definition_of, definitions, dynamics_of

PLACE = Place("scenarios.yaml")
PIECEWISE = {"type": "hull_white", "mean_reversion": -1e-7, "volatility": {"5Y": "30%", date(2027, 1, 31): 1e-5}}
CIR = {
    "type": "hull_white_cir",
    "mean_reversion": 0.0,
    "variance": {"initial": 4e-6, "long_run": 9e-6, "reversion": 1, "volatility": "150%"},
}
LMM = {
    "type": "lmm",
    "index": "euribor 6m",
    "volatility": {"a": -0.02, "b": 0.3, "c": 1.2, "d": 0.15},
    "scales": {"1Y": 0.9, "2Y": 1.1},
    "correlation_decay": 0.1,
    "factors": 3,
}


def market(rate=0.02):
    curves = {"EURIBOR-6M": {"zero_rates": {"10Y": rate}}}
    return {"valuation_date": date(2026, 1, 31), "curves": curves, "discounting": {"EUR": "EURIBOR-6M"}}


def shift_volatility(model, shift, scale, place):
    return definition_of(model).shifted(model, VolatilityShift(shift, scale), place)


def volatility_buckets(spec):
    return definition_of(spec).volatility_buckets(spec)


def test_every_spec_has_a_definition_and_an_unknown_model_is_an_error():
    assert {definition.spec_type for definition in definitions()} == set(get_args(ModelSpec))
    with pytest.raises(TypeError, match="Place is not a known model"):
        dynamics_of(PLACE, 365)


def test_pieces_come_in_order_of_date(resolve):
    fit = resolve(PIECEWISE, market())
    assert (list(fit.model.volatilities), list(fit.model.breaks)) == ([1e-5, 0.3], [1.0])
    assert volatility_buckets(fit.spec) == ["2027-01-31", "5Y"]
    assert volatility_buckets(resolve(CIR, market()).spec) == []


def test_market_model_forwards_match_the_curve_past_the_horizon(resolve):
    model = resolve(LMM, market()).model
    assert list(model.days[:3]) == [0, 181, 365]
    assert model.days[-2] <= 5 * 365 < model.days[-1]
    assert model.accruals == pytest.approx(np.diff(model.days) / 360)
    assert np.cumprod(1 + model.accruals * model.forwards) == pytest.approx(np.exp(0.02 * model.days[1:] / 365))
    assert list(model.scales) == [0.9] * 3 + [1.1] * 7


def test_caplet_volatility_agrees_with_quantlib(resolve):
    model = resolve(LMM, market()).model
    reference = ql.AbcdFunction(*LMM["volatility"].values())
    expected = model.scales[1:] * [reference.volatility(0, time, time) for time in model.days[1:-1] / 365]
    assert caplet_volatility(model)[1:] == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("model", [PIECEWISE, CIR, LMM])
def test_model_file_reads_back_as_the_same_model(resolve, model):
    spec = resolve(model, market()).spec
    text = model_yaml(spec)
    assert resolve(text, market()).spec == spec
    assert not re.search(r"\de[-+]?\d", text)
    assert yaml.safe_load(text)["model"]["type"] == model["type"]


def test_shifts(resolve):
    moved = shift_volatility(resolve(PIECEWISE, market()).model, np.array([0.0, 0.01]), 2.0, PLACE)
    assert moved.volatilities == pytest.approx([2e-5, 0.61])
    moved = shift_volatility(resolve(CIR, market()).model, 0.001, 1.0, PLACE)
    assert (moved.initial, moved.long_run, moved.volatility) == pytest.approx((9e-6, 16e-6, 1.5))


@pytest.mark.parametrize("shape", [LMM["volatility"], dict.fromkeys("abcd", 0)])
def test_a_shift_moves_every_caplet_volatility(resolve, shape):
    model = resolve(LMM | {"volatility": shape}, market()).model
    moved = shift_volatility(model, 0.01, 1.5, PLACE)
    assert caplet_volatility(moved)[1:] == pytest.approx(1.5 * caplet_volatility(model)[1:] + 0.01)


@pytest.mark.parametrize("model", [PIECEWISE, CIR, LMM])
def test_a_shift_below_zero_is_refused(resolve, model):
    with pytest.raises(InputError, match="smaller shift"):
        shift_volatility(resolve(model, market()).model, -0.5, 1.0, PLACE)


@pytest.mark.parametrize(
    ("model", "rate", "message"),
    [
        (LMM, -0.004, "Set displacement well above 0.39"),
        (LMM | {"index": "EURIBOR-3M"}, 0.02, "no curve for EURIBOR-3M"),
        (LMM | {"volatility": {"a": 0.1, "b": -1, "c": 1, "d": 0.1}}, 0.02, "cannot be negative"),
        (PIECEWISE | {"volatility": {"1Y": 0.01, "12M": 0.01}}, 0.02, "same date"),
    ],
)
def test_refusals(resolve, model, rate, message):
    with pytest.raises(InputError, match=message):
        resolve(model, market(rate))


def test_building_a_model_does_not_load_the_optimiser():
    code = "import sys, cva_cli.models.registry; print([m for m in sys.modules if 'scipy.optimize' in m])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_exact_options_need_hull_white():
    with pytest.raises(InputError, match="option_method: lmm has no exact option values"):
        case_of(job([swap("S")], model=MARKET_MODEL, simulation={"option_method": "exact"}))


def test_a_market_with_volatilities_can_be_sent_to_a_worker():
    content = job([swap("S")])
    content["market"]["cap_volatilities"] = {"EURIBOR-6M": {"type": "normal", "quotes": {"2Y": 0.008}}}
    (caps,) = pickle.loads(pickle.dumps(case_of(content).market)).volatilities.caps
    assert list(caps.quotes.values()) == [0.008]
    assert caps.place("quotes").item.endswith("quotes")
