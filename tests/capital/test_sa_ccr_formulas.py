"""SA-CCR's formulas against the Basel Committee's worked examples (BCBS 279, annex 4), and their properties."""

from dataclasses import fields, replace
from importlib.resources import files

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from cva_cli.analytics.capital.deltas import supervisory_deltas
from cva_cli.analytics.capital.parameters import parameters_of
from cva_cli.analytics.capital.parts import PUT, Parts
from cva_cli.analytics.capital.sa_ccr import Margins, sa_ccr

BASEL = parameters_of("basel")
EXAMPLE = Parts.of(
    np.arange(3),
    currency=[1, 1, 0],
    notional=[10_000, 10_000, 5_000],
    start=[0, 0, 1],
    end=[10, 4, 11],
    maturity=[10, 4, 11],
    direction=[1, -1, 1],
    right=[0, 0, PUT],
    forward=0.06,
    strike=0.05,
    expiry=[0, 0, 1],
)


def one_set(parts, value, *, margined=False, variation=0.0, independent=0.0, floor=0.0, days=10, regime="basel"):
    margins = Margins(*(np.array([each]) for each in (margined, variation + independent, independent, 0, floor, days)))
    deltas, sets = supervisory_deltas(parts, np.zeros(len(parts.trade)), BASEL), np.zeros_like(parts.trade)
    values = np.array([value], float)
    return sa_ccr(parts, deltas, netting_set=sets, values=values, margins=margins, parameters=parameters_of(regime))


def swap(**terms):
    return Parts.of(np.arange(1), **{"notional": 10_000, "end": 10, "maturity": 10, "direction": 1} | terms)


def test_example_1():
    result = one_set(EXAMPLE, 60)
    assert (EXAMPLE.notional * result.durations).round().tolist() == [78_694, 36_254, 37_428]
    assert result.hedging_sets.effective_notional.round().tolist() == [10_083, 59_270]
    assert result.exposures.add_on.round() == 347
    assert result.exposures.ead == pytest.approx(569.470141)


def test_the_rates_of_example_5():
    result = one_set(EXAMPLE, 80, margined=True, variation=50, independent=150, floor=5, days=14)
    assert result.hedging_sets.effective_notional.round().tolist() == [3_579, 21_039]
    assert result.exposures.add_on.round() == 123
    assert result.exposures.replacement_cost == 0


def test_the_multiplier_of_example_5():
    """A swap stands in for the commodities, so that the add-on is the example's."""
    notional = (1_278 + 123) / (0.005 * 7.869387 * 1.5 * (14 / 250) ** 0.5)
    result = one_set(swap(notional=notional), 80, margined=True, variation=50, independent=150, floor=5, days=14)
    assert result.exposures.multiplier.round(3) == 0.958
    assert result.exposures.ead == pytest.approx(1_879, abs=1)


@pytest.mark.parametrize(
    ("value", "variation", "independent", "transfer", "cost"),
    [(80, 80, 10, 1, 0), (80, 79.5, 0, 1, 1), (-50, -50, 0, 0, 0), (-50, -50, -10, 0, 10), (50, 60, 20, 0, 0)],
)
def test_the_five_replacement_costs(value, variation, independent, transfer, cost):
    result = one_set(EXAMPLE, value, margined=True, variation=variation, independent=independent, floor=transfer)
    assert not result.capped
    assert result.exposures.replacement_cost == cost


def test_a_lone_receiver_has_the_exposure_of_a_payer():
    assert one_set(swap(direction=-1), 0).exposures.ead == pytest.approx(1.4 * 0.005 * 78_693.87)


def test_the_cap_leaves_out_variation_margin():
    result = one_set(swap(), -1_500, margined=True, variation=-1_500)
    assert result.capped
    assert (result.exposures.ead.round(1), result.margined_ead.round(1)) == (97.9, 165.3)
    assert result.maturity_factors == 1


def test_the_edges_of_the_buckets():
    ends = Parts.of(np.arange(4), notional=1, end=[0.99, 1, 5, 5.01])
    assert one_set(ends, 0).buckets.tolist() == [0, 1, 1, 2]
    assert one_set(ends, 0, regime="eu").buckets.tolist() == [0, 0, 1, 2]


def test_every_parameter_names_its_paragraph():
    regimes = yaml.safe_load(files("cva_cli.analytics.capital").joinpath("parameters.yaml").read_text())
    for entries in regimes.values():
        for entry in entries.values():
            assert entry.keys() == {"value", "paragraph"}
            assert entry["paragraph"].startswith(("CRE", "MAR", "CRR", "Delegated"))
    for matrix in map(np.array, (BASEL.bucket_correlations, BASEL.rate_correlations, BASEL.spread_bucket_correlations)):
        assert (matrix == matrix.T).all()


@st.composite
def netting_sets(draw):
    """Random parts of every class, with a value and the terms of their collateral."""
    random, count = np.random.default_rng(draw(st.integers(0, 2**32))), draw(st.integers(1, 6))
    start = random.uniform(0, 5, count) * random.integers(2, size=count)
    end = start + random.exponential(3, count)
    parts = Parts.of(
        np.arange(count),
        asset_class=random.integers(3, size=count),
        currency=random.integers(2, size=count),
        notional=random.uniform(0, 1e4, count),
        start=start,
        end=end,
        maturity=end,
        direction=random.choice([-1, 1], count),
        right=random.integers(-1, 2, count),
        forward=random.uniform(0.001, 0.05, count),
        strike=random.uniform(0.001, 0.05, count),
        expiry=start,
    )
    amounts = st.integers(-2_000, 2_000).map(float)
    terms = {"margined": draw(st.booleans()), "variation": draw(amounts), "independent": draw(amounts)}
    return parts, draw(amounts), terms | {"floor": abs(draw(amounts)), "days": draw(st.integers(5, 200))}


@settings(derandomize=True, max_examples=100, deadline=None, database=None)
@given(netting_sets(), st.floats(0, 1), st.floats(0, 3_000))
def test_ead_is_never_negative_ignores_a_split_and_falls_with_collateral(netting_set, share, more):
    parts, value, terms = netting_set
    ead = one_set(parts, value, **terms).exposures.ead
    assert ead >= 0
    first = Parts(*(getattr(parts, column.name)[:1] for column in fields(Parts)))
    rest = replace(parts, notional=parts.notional * np.where(parts.trade == 0, 1 - share, 1))
    split = Parts.in_trade_order([replace(first, notional=first.notional * share), rest])
    assert one_set(split, value, **terms).exposures.ead == pytest.approx(ead)
    for kind in "variation", "independent":
        assert one_set(parts, value, **terms | {kind: terms[kind] + more}).exposures.ead <= ead + 1e-9
