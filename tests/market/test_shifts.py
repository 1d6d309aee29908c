"""A shifted market equals the market of a file with the shifted numbers in it."""

import pickle

import numpy as np
import pytest
from market.support import CURVES, load

from cva_cli.base.errors import InputError, Place
from cva_cli.inputs.schemas.scenarios_file import ScenarioSpec
from cva_cli.market.shifts import shift_credit, shift_rates
from cva_cli.market.stress import stress_market

PLACE = Place("scenarios.yaml", 3)
DAYS = np.arange(0, 16000, 100)
CDS = {"365D": 0.01, "1095D": 0.015, "1825D": 0.02}
SURVIVAL = {"365D": 0.99, "1825D": 0.9}


def market_of(rates=lambda name, rates: rates, cds=CDS, recovery=0.4, hazard=0.02, survival=SURVIVAL):
    curves = {}
    for name, curve in CURVES.items():
        values = rates(name, np.array(list(curve["zero_rates"].values()))).tolist()
        curves[name] = {
            "zero_rates": dict(zip(curve["zero_rates"], values, strict=True)),
            "interpolation": "cubic_zero",
        }
    credit = {
        "Acme": {"recovery": recovery, "cds": cds},
        "Flat": {"recovery": 0.5, "hazard_rate": hazard},
        "Listed": {"recovery": 0.5, "survival": survival},
    }
    return load(curves=curves, credit=credit).market


def assert_same(market, expected):
    assert market.discount is market.curves["ESTR"]
    for name, curve in expected.curves.items():
        assert market.curves[name].discount(DAYS) == pytest.approx(curve.discount(DAYS), rel=1e-12)
    for name, curve in expected.credit.items():
        assert market.credit[name].survival(DAYS) == pytest.approx(curve.survival(DAYS), rel=1e-11)
        assert market.credit[name].basel_survival(DAYS) == pytest.approx(curve.basel_survival(DAYS), rel=1e-11)


def stressed(**shifts):
    return stress_market(market_of(), ScenarioSpec(name="test", **shifts), PLACE)


@pytest.mark.parametrize("moved", ["ESTR", "EURIBOR-6M"])
def test_shift_rates(moved):
    market, shift = market_of(), 0.01 * np.eye(6)[1]
    assert_same(shift_rates(market, {moved: shift}, PLACE), market_of(lambda name, z: z + shift * (name == moved)))
    assert_same(market, market_of())


def test_shift_credit_bootstraps_again():
    shifted = shift_credit(market_of(), "Acme", np.array([0, 1e-4, 0]), 0.01, PLACE)
    expected = market_of(cds=CDS | {"1095D": 0.0151}, recovery=0.41).credit["Acme"]
    assert shifted.recovery == pytest.approx(0.41)
    assert shifted.survival(DAYS) == pytest.approx(expected.survival(DAYS), rel=1e-12)


def test_shift_credit_without_quotes():
    market, years = market_of(), np.array([365, 1825])
    shifted = shift_credit(market, "Listed", np.array([0, 0.001]), 0.01, PLACE)
    assert shifted.survival(years) == pytest.approx([0.99, 0.9 * np.exp(-5 * 0.001 / 0.5)])
    assert shift_credit(market, "Flat", np.array([0.001]), 0, PLACE).survival(years) == pytest.approx(
        np.exp([-0.022, -0.11])
    )


def test_parallel_shifts_and_scales():
    assert_same(stressed(rates={"shift": "100bp"}), market_of(lambda _, z: z + 0.01))
    doubled = {"cds": {k: 2 * q for k, q in CDS.items()}, "survival": {k: s**2 for k, s in SURVIVAL.items()}}
    expected = market_of(lambda _, z: z / 2, hazard=0.04, **doubled)
    assert_same(stressed(rates={"scale": 0.5}, credit_spreads={"scale": 2}), expected)


def test_shifts_by_pillar_are_linear_between_and_flat_outside():
    shifts = np.array([0.005, 0.005, 0.005 + 0.005 * (1826 - 731) / (3653 - 731), 0.01, 0.01, 0.01])
    assert_same(stressed(rates={"shift": {"10Y": "100bp", "2Y": "50bp"}}), market_of(lambda _, z: z + shifts))
    credit = stressed(credit_spreads={"shift": {"365D": 0, "1825D": "100bp"}}).credit
    assert credit["Acme"].spreads == pytest.approx([0.01, 0.02, 0.03])
    assert credit["Flat"].survival(np.array([365, 1825])) == pytest.approx(np.exp([-0.02, -5 * 0.04]))


def test_unsound_shifts_are_refused_at_the_callers_place():
    with pytest.raises(InputError) as error:
        stressed(credit_spreads={"shift": "-120bp"})
    assert len(error.value.faults) == 3
    assert all(fault.place == PLACE and "negative hazard rate" in fault.cause for fault in error.value.faults)
    with pytest.raises(InputError, match="overflow"):
        stressed(rates={"shift": "900%"})
    with pytest.raises(InputError, match="recovery of Acme"):
        shift_credit(market_of(), "Acme", np.zeros(3), 0.6, PLACE)


def test_a_market_pickles():
    assert_same(pickle.loads(pickle.dumps(market_of())), market_of())
