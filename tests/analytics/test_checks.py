"""The checks pass on sound models, and fail on broken ones."""

from datetime import date

import pytest
from books import MODELS, cap, case_of, frames, job, mixed_swaps, swaption

from cva_cli.analytics.checks import check_tables
from cva_cli.base.errors import Findings
from cva_cli.engine.executor import LocalExecutor
from cva_cli.engine.options.training import TrainingPaths
from cva_cli.models.hull_white import short_rate_paths
from cva_cli.models.lmm import forward_rate_paths


def checks(model, trades=()):
    content = job([*mixed_swaps(4, years=(2, 3)), *trades], model=MODELS[model], paths=8192, grid="1Y")
    return frames(check_tables(case_of(content), LocalExecutor(1), Findings()))["checks"]


@pytest.mark.parametrize("model", MODELS)
def test_a_sound_model_passes_every_kind_of_check(model):
    bermudan = swaption("B", exercise=[date(2027, 9, 13), date(2028, 9, 13)], start=date(2027, 9, 15), end="2Y")
    table = checks(model, [cap("cap", start=date(2027, 7, 5), end="2Y"), bermudan])
    options = {"hull_white": {"swaption_formula", "swaption_tree"}, "cir": {"swaption_formula"}}.get(model, {"caplet"})
    assert (
        set(table.check)
        == {"discount_factor", "bond_price", "netting_set_value", "option_value", "cds_repricing"} | options
    )
    assert table.passed.all(), table[~table.passed]


def test_a_model_without_its_convexity_drift_fails(monkeypatch):
    evolve = short_rate_paths._evolve

    def without_convexity(*arguments):
        evolve(*arguments)
        arguments[-1].y_levels[:] = 0

    monkeypatch.setattr(short_rate_paths, "_evolve", without_convexity)
    assert {"discount_factor", "bond_price"} <= set(checks("hull_white").query("not passed").check)


def test_a_volatility_that_is_five_percent_out_fails(monkeypatch):
    volatilities = forward_rate_paths.ForwardRateDynamics._volatilities
    monkeypatch.setattr(
        forward_rate_paths.ForwardRateDynamics, "_volatilities", lambda *days: 1.05 * volatilities(*days)
    )
    assert set(checks("lmm_factors").query("not passed").check) == {"caplet"}


def test_a_regression_that_misprices_its_options_fails(monkeypatch):
    payoffs = TrainingPaths.payoffs
    monkeypatch.setattr(TrainingPaths, "payoffs", lambda *right: payoffs(*right) * [[1.3], [1]])
    assert set(checks("cir", [swaption("option", end="1Y")]).query("not passed").check) == {"option_value"}
