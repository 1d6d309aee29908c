"""The fast valuation against the slow one, path by path, and against closed forms."""

from datetime import date

import numpy as np
import pytest
import QuantLib as ql
from books import HULL_WHITE, MODELS, TODAY, case_of, job, mixed_swaps, run, swap
from slow_reference import SlowBook, fast_values

from cva_cli.base.errors import Findings, InputError


@pytest.mark.parametrize(
    "parameters",
    [
        {},
        {"mean_reversion": 0},
        {"mean_reversion": -0.05},
        {"mean_reversion": 1.5, "volatility": 0.03},
        {"volatility": {"1Y": 0.02, "2Y": 0.0, "4Y": 0.008}},
    ],
)
def test_every_path_agrees_with_coupon_by_coupon_revaluation(parameters):
    steps = {date(2026, 1, 1): 30_000_000, date(2032, 1, 1): 10_000_000}
    trades = [*mixed_swaps(), swap("long", end="25Y", notional=steps, spread=0.001)]
    case = case_of(job(trades, model=HULL_WHITE | parameters, paths=64, grid="7M"))
    slow = SlowBook(case)
    np.testing.assert_allclose(fast_values(case)[0][:, 0], [slow.value(day) for day in case.grid], rtol=1e-7, atol=1.0)


def test_leaving_out_the_convexity_of_a_payment_lag_moves_values_by_millionths_of_the_notional():
    trades = [swap("overnight", index="ESTR", payment_lag=2), swap("term", payment_lag=2, start=date(2026, 9, 9))]
    case = case_of(job(trades, paths=64, grid="5W"))
    slow = SlowBook(case)
    errors = fast_values(case)[0][:, 0] - [slow.value(day) for day in case.grid]
    assert np.sqrt((errors**2).mean()) < 5e-6 * 20_000_000


def test_the_paths_do_not_depend_on_the_grid():
    coarse, fine = (case_of(job(mixed_swaps(), paths=64, grid=grid)) for grid in ("1Y", "1M"))
    shared = np.intersect1d(coarse.grid, fine.grid, return_indices=True)
    np.testing.assert_allclose(
        fast_values(coarse)[0][shared[1]], fast_values(fine)[0][shared[2]], rtol=1e-12, atol=1e-6
    )


def test_discounted_ee_on_reset_dates_is_the_jamshidian_swaption_price():
    trade = swap(
        "S", start=date(2026, 7, 15), end="8Y", roll="unadjusted", fixing_lag=0, float_frequency="1Y", fixed_rate=0.031
    )
    resets = [date(year, 7, 15) for year in (2027, 2030, 2032)]
    content = job([trade], paths=65536, grid=resets)
    content["market"]["curves"] = {"EURIBOR-6M": {"zero_rates": {"10Y": 0.03}}}
    content["market"]["discounting"] = {"EUR": "EURIBOR-6M"}
    simulated = run(content)["exposure"].iloc[1:]

    ql.Settings.instance().evaluationDate = ql.Date.from_date(TODAY)
    curve = ql.YieldTermStructureHandle(ql.FlatForward(ql.Date.from_date(TODAY), 0.03, ql.Actual365Fixed()))
    calendar, year = ql.NullCalendar(), ql.Period("1Y")
    index = ql.IborIndex("rate", year, 0, ql.EURCurrency(), calendar, ql.Unadjusted, False, ql.Actual360(), curve)
    for reset, (_, row) in zip(map(ql.Date.from_date, resets), simulated.iterrows(), strict=True):
        schedule = ql.MakeSchedule(reset, ql.Date(15, 7, 2034), year, calendar=calendar)
        fixed = schedule, 0.031, ql.Thirty360(ql.Thirty360.BondBasis)
        option = ql.Swaption(
            ql.VanillaSwap(ql.Swap.Payer, 1e7, *fixed, schedule, index, 0, ql.Actual360()), ql.EuropeanExercise(reset)
        )
        option.setPricingEngine(ql.JamshidianSwaptionEngine(ql.HullWhite(curve, 0.03, 0.01)))
        assert row.discounted_ee == pytest.approx(option.NPV(), abs=4 * row.discounted_ee_se)
        assert row.discounted_ee_se < 2e-3 * option.NPV()


@pytest.mark.parametrize("model", MODELS)
def test_the_discounted_mean_value_is_what_the_remaining_flows_are_worth_today(model):
    content = job(mixed_swaps(), model=MODELS[model], paths=8192, grid="7M")
    case, exposure = case_of(content), run(content)["exposure"]
    flows = case.priced_book.positions(case.horizon).flows
    remaining = [flows.value[flows.payment > day].sum() for day in case.grid]
    scale = (exposure.discounted_ee + exposure.discounted_ene).max()
    np.testing.assert_allclose(exposure.discounted_ee - exposure.discounted_ene, remaining, atol=0.01 * scale)


def test_no_volatility_of_variance_is_hull_white():
    variance = {"initial": 1e-4, "long_run": 1e-4, "reversion": 0.5, "volatility": 0}
    cir, plain = (
        case_of(job(mixed_swaps(), model=m, paths=64)) for m in (MODELS["cir"] | {"variance": variance}, HULL_WHITE)
    )
    np.testing.assert_allclose(fast_values(cir), fast_values(plain), rtol=1e-9, atol=0.01)


@pytest.mark.parametrize(
    "model",
    [MODELS["lmm"] | {"volatility": {"a": 0, "b": 0, "c": 1, "d": 0.95}}, HULL_WHITE | {"mean_reversion": -0.6}],
)
def test_exploding_rates_stop_the_run_with_a_reason(model):
    with pytest.raises(InputError, match="explode"):
        run(job([swap("S", end="30Y")], model=model, paths=512))


def test_a_few_exploding_paths_are_warned_of_and_leave_the_discounted_mean_sound():
    model = MODELS["lmm_factors"] | {"volatility": {"a": 0, "b": 0, "c": 1, "d": 0.2}, "displacement": 0}
    content, findings = job([swap("S", end="30Y")], model=model, paths=4096, grid=["28Y"]), Findings()
    row, case = run(content, findings=findings)["exposure"].iloc[1], case_of(content)
    flows = case.priced_book.positions(case.horizon).flows
    assert any("Rates explode on" in warning for warning in findings.warnings)
    assert row.discounted_ee - row.discounted_ene == pytest.approx(
        flows.value[flows.payment > case.grid[1]].sum(), rel=0.05
    )


@pytest.mark.parametrize(("index", "warned"), [("EURIBOR-6M", True), ("EURIBOR-3M", False), ("ESTR", False)])
def test_forwards_that_are_coarser_than_the_books_rates_are_warned_of(index, warned):
    findings = Findings()
    case_of(job([swap("S", index="ESTR")], model=MODELS["lmm"] | {"index": index}), findings)
    assert any("Model a shorter index" in warning for warning in findings.warnings) == warned


def test_a_swap_of_a_hundred_years_can_have_a_payment_lag():
    tables = run(job([swap("S", end="100Y", index="ESTR", payment_lag=2)], paths=64, grid="10Y"))
    assert tables["exposure"].time.max() > 100 and tables["cva"].cva[0] > 0
