import itertools
import re

import numpy as np
import pytest
import yaml
from models.currency_models import CORRELATIONS, FX, RATES, integrated_variance, market, model

from cva_cli.base.errors import InputError, Place
from cva_cli.models.cross_currency.correlations import nearest_correlations
from cva_cli.models.cross_currency.forward_variance import forward_variance
from cva_cli.models.cross_currency.parameters import Driver
from cva_cli.models.definition import VolatilityShift
from cva_cli.models.model_file import model_yaml
from cva_cli.models.registry import definition_of

PLACE = Place("scenarios.yaml")
CODES = "EUR USD GBP JPY CHF AUD CAD NZD SEK NOK DKK PLN CZK HUF ZAR MXN SGD HKD KRW INR"


def test_drivers_come_as_written_and_signs_follow_the_price_in_the_reporting_currency(resolve):
    fit = resolve(model(rates={name: RATES[name] for name in ("USD", "EUR", "GBP")}), market())
    built = fit.model
    assert built.drivers == (("rate", "EUR"), ("fx", "USD"), ("rate", "USD"), ("fx", "GBP"), ("rate", "GBP"))
    assert built.correlation(Driver("rate", "USD"), Driver("fx", "USD")) == 0.3
    assert built.correlation(Driver("fx", "GBP"), Driver("rate", "GBP")) == 0.25
    assert built.correlation(Driver("fx", "GBP"), Driver("rate", "EUR")) == -0.1
    assert built.correlation(Driver("fx", "USD"), Driver("fx", "GBP")) == 0.45
    assert not fit.warnings
    again = resolve(model_yaml(fit.spec), market())
    assert again.spec == fit.spec and again.model.drivers == built.drivers


@pytest.mark.parametrize("reversions", [(0.03, 0.05, 0.0), (1e-9, -1e-7, 0.9), (0.08, -0.08, 1e-5)])
def test_forward_variance_agrees_with_a_numerical_integral(resolve, reversions):
    rates = {name: RATES[name] | {"mean_reversion": each} for name, each in zip(RATES, reversions, strict=True)}
    built = resolve(model(rates=rates), market()).model
    days = np.array([(0, 1, 3), (0, 365, 367), (100, 500, 4000), (700, 10950, 10952), (9000, 9001, 16384)])
    for base, quote in itertools.permutations(RATES, 2):
        found = forward_variance(built, base, quote, start=days[:, 0], expiry=days[:, 1], delivery=days[:, 2])
        assert found == pytest.approx([integrated_variance(built, base, quote, *row) for row in days], rel=1e-9)
    late = forward_variance(
        built, "USD", "GBP", start=np.array([[0], [400], [900]]), expiry=np.array([400, 800]), delivery=802
    )
    assert (late > 0).tolist() == [[True, True], [False, True], [False, False]]


def test_correlations_that_are_left_out_are_zero_with_one_warning(resolve):
    fit = resolve(model(correlations=[["EUR", "USD", 1]]), market())  # singular, and valid
    assert np.count_nonzero(fit.model.correlations) == 5 + 2
    assert fit.warnings.count("left out") == 1 and "EUR and GBP" in fit.warnings and "5 more" in fit.warnings


def test_highams_published_example():
    nearest = nearest_correlations(np.array([[1.0, 1, 0], [1, 1, 1], [0, 1, 1]]))
    assert nearest[np.triu_indices(3, 1)] == pytest.approx([0.7607, 0.1573, 0.7607], abs=5e-5)


def many_currencies(count):
    """A model whose correlations are drawn one by one, which no matrix has, and its market."""
    codes = CODES.split()[1:count]
    pairs = [f"EUR{code}" if position % 2 else f"{code}EUR" for position, code in enumerate(codes)]
    random = np.random.default_rng(count)
    rows = [[*names, float(random.choice([-0.9, 0.8]))] for names in itertools.combinations(["EUR", *codes, *pairs], 2)]
    curves = {f"{code}-CURVE": {"currency": code, "zero_rates": {"5Y": 0.03}} for code in codes}
    quotes = market(
        curves={"ESTR": {"zero_rates": {"5Y": 0.02}}} | curves,
        discounting={"EUR": "ESTR"} | {code: f"{code}-CURVE" for code in codes},
        fx=dict.fromkeys(pairs, 1.1),
    )
    rates = {code: dict(RATES["EUR"]) for code in ["EUR", *codes]}
    return model(rates=rates, fx={pair: {"volatility": 0.1} for pair in pairs}, correlations=rows), quotes


@pytest.mark.parametrize("count", [3, 20])
def test_the_offered_correlations_can_be_pasted_and_pass(resolve, count):
    invalid, quotes = many_currencies(count)
    with pytest.raises(InputError, match="not positive semidefinite") as raised:
        resolve(invalid, quotes)
    offered = yaml.safe_load(re.search(r"correlations: \[.*\]", str(raised.value))[0])
    fit = resolve(invalid | offered, quotes)
    assert not fit.warnings and 0 <= np.linalg.eigvalsh(fit.model.correlations)[0] + 1e-12 < 2e-3
    assert [row[:2] for row in offered["correlations"]] == [row[:2] for row in invalid["correlations"]]
    assert np.dot(*([row[2] for row in each["correlations"]] for each in (offered, invalid))) > 0


def without(mapping, key):
    return {name: value for name, value in mapping.items() if name != key}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rates": without(RATES, "EUR")}, "no rates for EUR, the reporting currency"),
        ({"rates": without(RATES, "GBP")}, "fx.GBPEUR: there are no rates for GBP"),
        ({"fx": without(FX, "GBPEUR")}, "GBP has no FX volatility"),
        ({"fx": FX | {"GBPEUR": {}}}, "volatility is missing"),
        ({"fx": FX | {"GBPEUR": {"volatility": 8}}}, "8 without a unit means 800%"),
        ({"fx": FX | {"GBPEUR": {"volatility": {"1Y": 0.1, "12M": 0.1}}}}, "same date"),
        ({"fx": {"EURUSD": FX["EURUSD"], "GBPUSD": FX["GBPEUR"]}}, "GBPUSD is not against EUR.*currency to USD"),
        ({"fx": FX | {"USDEUR": FX["GBPEUR"]}}, "USDEUR is EURUSD the other way round"),
        ({"rates": RATES | {"JPY": RATES["EUR"]}, "fx": FX | {"EURJPY": FX["GBPEUR"]}}, "JPY has no discount curve"),
        ({"correlations": [*CORRELATIONS, ["USD", "EUR", 0.6]]}, "USD and EUR is already given"),
        ({"correlations": [*CORRELATIONS, ["usd/eur", "USD", 0.3]]}, "already given, as that of USD and EURUSD"),
        ({"correlations": [["EURUSD", "USDEUR", -1]]}, "are the same rate"),
        ({"correlations": [["EUR", "JPY", 0.1]]}, "JPY is neither a currency under rates nor a pair"),
        ({"correlations": [["EUR", "GBPUSD", 0.1]]}, "a cross follows from"),
        ({"correlations": [["EUR", "USD", 0, 6]]}, "a list of three items"),
        ({"correlations": [["EUR", "USD", 60]]}, "out of range"),
    ],
)
def test_refusals(resolve, changes, message):
    with pytest.raises(InputError, match=message) as raised:
        resolve(model(**changes), market())
    assert all(fault.place.line for fault in raised.value.faults)


def volatilities(built):
    by_name = built.rates | {fx.pair: fx for fx in built.fx.values()}
    return {(name, piece): value for name, each in by_name.items() for piece, value in enumerate(each.volatilities)}


def moves(before, after):
    old = volatilities(before)
    return {key: round(value - old[key], 12) for key, value in volatilities(after).items() if value != old[key]}


def test_each_bump_moves_only_what_its_row_names(resolve):
    fit = resolve(model(), market())
    bumps = definition_of(fit.spec).volatility_bumps(fit.spec, fit.model, 1e-4, PLACE)
    found = {(bump.risk, bump.name, bump.bucket): moves(fit.model, bump.model) for bump in bumps}
    assert len(found) == 12
    assert found["volatility", "EUR", "all"] == found["volatility", "EUR", "parallel"] == {("EUR", 0): 1e-4}
    assert found["volatility", "USD", "10Y"] == {("USD", 1): 1e-4}
    assert found["fx_volatility", "EURUSD", "1Y"] == {("EURUSD", 0): 1e-4}
    assert found["fx_volatility", "EURUSD", "parallel"] == {("EURUSD", 0): 1e-4, ("EURUSD", 1): 1e-4}


def test_a_stress_moves_all_of_a_kind_or_the_one_that_it_names(resolve):
    def stress(fit, **shift):
        return definition_of(fit.spec).stressed(fit.model, VolatilityShift(**shift), fit.market, PLACE)

    fit = resolve(model(), market())
    assert {name for name, _ in moves(fit.model, stress(fit, scale=2))} == set(RATES)
    assert {name for name, _ in moves(fit.model, stress(fit, scale=2, risk="fx_volatility"))} == set(FX)
    assert moves(fit.model, stress(fit, scale=2, risk="fx_volatility", name="EURGBP")) == {("GBPEUR", 0): 0.065}
    for each in fit, resolve({"type": "hull_white", **RATES["EUR"]}, market()):
        with pytest.raises(InputError, match="no rates for JPY"):
            stress(each, scale=2, name="JPY")
        with pytest.raises(InputError, match="the model has no"):
            stress(each, scale=2, risk="fx_volatility", name="GBPUSD")
