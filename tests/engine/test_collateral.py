"""Margin calls against a slow day-by-day replay, and the limits in which the answer is known."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from books import MODELS, cap, case_of, cva, job, mixed_swaps, run, swap, swaption
from slow_reference import SlowBook, fast_values, replay_margin

from cva_cli.base.errors import Findings

SHORT_BOOK = [
    swap("A", end="18M", start=date(2026, 8, 17), notional=100_000_000),
    swap("B", end="15M", start=date(2026, 4, 9), index="ESTR", side="receiver", notional=30_000_000),
    swap("C", end="1Y", start=date(2026, 7, 21), index="EURIBOR-3M", side="receiver"),
]
GRID = [f"{months}M" for months in range(2, 25, 2)]  # the last two dates are after the final return


def assert_agrees_with_the_replay(csa, model="hull_white", tolerance=100):
    case = case_of(job(SHORT_BOOK, csa=csa, model=MODELS[model], paths=64, grid=GRID))
    replay_margin(SlowBook(case), csa).assert_matches(fast_values(case)[1][:, 0], csa, tolerance)


@pytest.mark.parametrize(
    "csa",
    [
        {},
        {"minimum_transfer": 100_000},
        {"minimum_transfer": 30_000, "threshold": 200_000, "own_threshold": 50_000, "balance": 500_000},
        {"rounding": 25_000, "minimum_transfer": 10_000, "call_frequency": "1W"},
        {"posting": "counterparty_only", "haircut": 0.1, "independent_amount": 40_000, "call_frequency": "1M"},
        {"posting": "own_only", "independent_amount": -40_000, "flows_in_margin_period": "paid"},
        {"posting": "own_only", "independent_amount": 40_000, "haircut": 0.1, "valuation_percentage": 0.9},
        {"independent_amount": 200_000, "threshold": 500_000, "own_threshold": 100_000, "final_return": False},
        {"independent_amount": 300_000, "threshold": 100_000, "haircut": 0.2, "minimum_transfer": 50_000},
        {"independent_amount": -150_000, "own_threshold": 50_000, "minimum_transfer": 40_000, "balance": 70_000},
        {"minimum_transfer": 20_000, "own_minimum_transfer": 150_000, "final_return": False},
        {"valuation_percentage": 0.8, "own_minimum_transfer": 60_000, "rounding": 10_000, "balance": -200_000},
    ],
)
def test_every_path_agrees_with_a_slow_replay_of_every_call(csa):
    assert_agrees_with_the_replay(csa)


@pytest.mark.parametrize("model", MODELS)
def test_no_threshold_and_no_margin_period_leave_no_exposure(model):
    trades = [*SHORT_BOOK, swaption("option", end="1Y"), cap("cap", end="2Y")]
    csa = {"margin_period": "0D"}
    tables = run(job(trades, csa=csa, model=MODELS[model], paths=256, grid="1Y", simulation={"training_paths": 512}))
    assert (tables["exposure"][["ee", "ene", "pfe_95"]].abs() < 1e-6).all(axis=None)
    assert tables["cva"].cva_uncollateralised[0] > 1000
    np.testing.assert_allclose(tables["exposure"].expected_collateral[0], tables["cva"].npv[0])


def test_a_huge_threshold_gives_the_uncollateralised_result():
    csa = {"threshold": 1e12, "own_threshold": 1e12, "margin_period": "0D", "minimum_transfer": 1000}
    margined, plain = run(job(mixed_swaps(years=(2, 3)), csa=csa)), run(job(mixed_swaps(years=(2, 3))))
    pd.testing.assert_frame_equal(margined["exposure"], plain["exposure"], rtol=1e-12)
    pd.testing.assert_frame_equal(margined["cva"], plain["cva"], rtol=1e-12)


def test_one_run_shows_what_collateral_and_netting_save():
    table = run(job(mixed_swaps(years=(2, 3)), csa={"threshold": 100_000}, cva={"without_netting": True}))["cva"].iloc[
        0
    ]
    assert table.cva_uncollateralised == pytest.approx(cva(job(mixed_swaps(years=(2, 3)))).Acme, rel=1e-12)
    assert table.cva_without_netting == pytest.approx(
        cva(job(mixed_swaps(years=(2, 3), netting_set=None))).Acme, rel=1e-12
    )
    assert table.cva < table.cva_uncollateralised < table.cva_without_netting


def test_a_paid_coupon_makes_a_spike_and_an_unpaid_one_does_not():
    trade, grid = swap("S", start=date(2026, 7, 15), fixed_rate=0.05), [date(2027, 7, 9), date(2027, 7, 20)]
    paid, unpaid = (
        run(job([trade], csa={"flows_in_margin_period": flows}, grid=grid))["exposure"].ee
        for flows in ("paid", "unpaid")
    )
    assert paid[2] > 10 * paid[1]
    assert unpaid[2] == pytest.approx(unpaid[1], rel=0.2)


@pytest.mark.parametrize("model", [name for name in MODELS if name != "hull_white"])
def test_running_sums_give_what_valuing_every_call_in_full_gives(model):
    assert_agrees_with_the_replay({"minimum_transfer": 100_000}, model, tolerance=100 if model == "cir" else 1000)


def test_under_daily_calls_a_margin_period_in_calendar_days_keeps_its_length_over_a_weekend():
    grid = [date(2026, 9, 22), date(2026, 9, 23), date(2026, 9, 24)]  # ten days after a Saturday, a Sunday and a Monday
    ee = run(job([swap("S")], csa={"margin_period": "10D"}, grid=grid, paths=32768))["exposure"].ee
    np.testing.assert_allclose(ee[1:3], ee[3], rtol=0.025)


@pytest.mark.parametrize("final_return", [True, False])
def test_collateral_that_outlives_its_trades_is_returned_or_warned_of(final_return):
    csa, findings = (
        {"minimum_transfer": 200_000, "independent_amount": -10_000, "final_return": final_return},
        Findings(),
    )
    alone, other = [swap("S", end="2Y")], swap("long", end="10Y", counterparty="Beta", netting_set=None)
    short, long = cva(job(alone, csa=csa)).Acme, run(job([*alone, other], csa=csa), findings=findings)["cva"].cva[0]
    assert long == pytest.approx(short, rel=1e-12) if final_return else long > 1.5 * short
    assert any("final_return" in warning for warning in findings.warnings) != final_return


def test_an_independent_amount_counts_toward_the_threshold():
    """Where the counterparty alone would post, 2m against a threshold of 5m is a threshold of 3m."""
    trades, csa = [swap("S", notional=200_000_000)], {"own_threshold": 1e12}
    with_amount = cva(job(trades, csa=csa | {"threshold": 5_000_000, "independent_amount": 2_000_000})).Acme
    assert with_amount == pytest.approx(cva(job(trades, csa=csa | {"threshold": 3_000_000})).Acme, rel=1e-9)


def test_a_valuation_percentage_that_matches_the_haircut_makes_up_for_it():
    trades, csa, findings = [swap("S")], {"posting": "counterparty_only"}, Findings()
    both = run(job(trades, csa=csa | {"haircut": 0.02, "valuation_percentage": 0.98}), findings=findings)["cva"].cva[0]
    assert both == pytest.approx(cva(job(trades, csa=csa)).Acme, rel=1e-9) and not findings.warnings
    assert run(job(trades, csa=csa | {"haircut": 0.02}), findings=findings)["cva"].cva[0] > 1.03 * both
    assert "valuation_percentage: 98%" in findings.warnings[0]


def test_a_side_that_never_posts_holds_nothing_once_our_independent_amount_is_back():
    csa = {"posting": "own_only", "independent_amount": -500_000, "minimum_transfer": 100_000}
    deep = swap("S", notional=100_000_000, fixed_rate=-0.1)
    assert not run(job([deep], csa=csa, paths=64, grid=["1Y", "2Y"]))["exposure"].expected_collateral.any()
