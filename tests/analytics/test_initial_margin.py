"""Initial margin against how often it is exceeded, closed forms, and the schedule worked by hand."""

from datetime import date
from statistics import NormalDist
from types import SimpleNamespace

import numpy as np
import pytest
from books import CURRENCIES, FORWARD, HULL_WHITE, MODELS, abroad, cap, case_of, job, run, swap, swaption

from cva_cli import InputError
from cva_cli.analytics.initial_margin import todays_margins
from cva_cli.base.errors import Findings
from cva_cli.base.threads import Threads
from cva_cli.engine.simulation import Simulation
from cva_cli.engine.snapshot import Basis

FORTNIGHT = {"margin_period": "2W"}
MARGINED = FORTNIGHT | {"initial_margin": {}}
FX_OPTION = FORWARD | {"id": "option", "type": "fx_option", "exercise": date(2028, 6, 28)}


def exceeded(content):
    """The share of paths on which the margin of either side fails to cover a default, over the grid's dates."""
    case, shares = case_of(content), []

    def observe(snapshot):
        if snapshot.days[0] and snapshot.days[0] < 500:
            shares.append((snapshot.values[Basis.NET] != 0).mean() / 2)

    with Threads(1) as threads:
        simulation = Simulation(case.priced_book.positions(case.horizon), case.setup(), threads)
        simulation.run_on_dates([SimpleNamespace(observe=observe)], lambda _: None)
    return np.mean(shares)


def today(content):
    case = case_of(content)
    return todays_margins(case.priced_book, case.setup())["ISDA"]


@pytest.mark.parametrize("model", MODELS)
def test_a_swaps_margin_is_exceeded_on_one_path_in_a_hundred(model):
    trades, model = [swap("S", end="3Y", index="ESTR")], MODELS[model]
    if "variance" in model:  # one that is wild enough to reach zero has fatter tails over a fortnight
        model = model | {"variance": model["variance"] | {"volatility": 0.008}}
    assert exceeded(job(trades, csa=MARGINED, model=model, paths=4096)) == pytest.approx(0.01, abs=0.0025)


@pytest.mark.parametrize(
    "trade",
    [swaption("O", end="2Y"), FORWARD, FX_OPTION, swap("S", index="SOFR", end="3Y")],
    ids=lambda trade: trade["id"],
)
@pytest.mark.parametrize("currency", ["EUR", "USD"])
def test_so_is_that_of_options_and_fx(trade, currency):
    model = CURRENCIES | {"fx": {"EURUSD": {"volatility": 0.08}}}
    content = abroad(job([trade], csa=MARGINED | {"currency": currency}, model=model, paths=4096))
    # Curvature fattens one tail and thins the other.
    assert exceeded(content) == pytest.approx(0.01, abs=0.005 if "exercise" in trade else 0.0025)


@pytest.mark.parametrize("cva", [{}, {"formula": "daily"}])
def test_margin_cuts_the_exposure_of_a_near_normal_value_by_the_closed_forms_factor(cva):
    normal, trades = NormalDist(), [swap("S", start=date(2027, 6, 30), end="1Y")]
    score = normal.inv_cdf(0.99)
    factor = normal.pdf(0) / (normal.pdf(score) - 0.01 * score)
    without, covered = (
        run(job(trades, csa=csa, paths=8192, grid="1M", cva=cva))["cva"] for csa in (FORTNIGHT, MARGINED)
    )
    assert factor == pytest.approx(118, abs=0.5)
    for name in "cva", "dva":
        assert without[name][0] / covered[name][0] == pytest.approx(factor, rel=0.12)


def test_todays_margin_is_the_quantile_of_the_move_in_one_cash_flow():
    flow = swap("fee", notional=1, flows=[{"date": date(2031, 6, 30), "amount": 1e8}])
    content = job([flow], csa={"initial_margin": {"level": 0.997, "horizon": "1W", "threshold": 1000}}, paths=64)
    tables, reversion = run(content), HULL_WHITE["mean_reversion"]
    loading = -np.expm1(-reversion * 1826 / 365) / reversion
    expected = NormalDist().inv_cdf(0.997) * tables["trades"].npv[0] * loading * 0.01 * np.sqrt(7 / 365) - 1000
    assert today(content) == pytest.approx((expected, expected), rel=1e-4)
    for name in "exposure", "counterparty_exposure", "portfolio_exposure":
        first, later = tables[name].iloc[0], tables[name].iloc[8]
        assert (first.expected_initial_margin, first.initial_margin_95) == pytest.approx((expected, expected), rel=1e-4)
        assert 0 < later.expected_initial_margin < later.initial_margin_95 < expected


@pytest.mark.parametrize("method", ["exact", "least_squares"])
@pytest.mark.parametrize(
    "trade", [swaption("O", end="2Y", fixed_rate=0.028), cap("C", end="3Y")], ids=["swaption", "cap"]
)
def test_an_options_margin_today_is_what_it_is_tomorrow(trade, method):
    tomorrow = run(job([trade], csa=MARGINED, paths=64, grid=[date(2026, 7, 1)]))["exposure"].expected_initial_margin[1]
    settings = {"option_method": method} | ({"training_paths": 2048} if method == "least_squares" else {})
    margin = today(job([trade], csa=MARGINED, paths=64, simulation=settings))
    assert margin.held == pytest.approx(tomorrow, rel=0.01 if method == "exact" else 0.1)


def test_least_squares_gives_the_exact_margin_while_the_paths_are_still_close_together():
    def margins(method):
        settings, grid = {"option_method": method}, [date(2026, 7, 4), date(2026, 7, 14)]
        content = job(
            [swaption("O", end="3Y", fixed_rate=0.028)], csa=MARGINED, paths=64, grid=grid, simulation=settings
        )
        return run(content)["exposure"].expected_initial_margin[1:3].tolist()

    assert margins("least_squares") == pytest.approx(margins("exact"), rel=0.15)


def test_a_cleared_set_keeps_its_cva_and_loses_its_dva():
    cleared = FORTNIGHT | {"initial_margin": {"posting": "own_only"}}
    without, with_margin = (run(job([swap("S")], csa=csa))["cva"] for csa in (FORTNIGHT, cleared))
    assert with_margin.cva[0] == pytest.approx(without.cva[0], rel=1e-12)
    assert with_margin.dva[0] < 0.02 * without.dva[0]


def test_today_scales_the_model_to_the_margin_that_is_held():
    def posted(**terms):
        return run(job([swap("S")], csa={"initial_margin": terms}, paths=64), findings=findings)[
            "exposure"
        ].expected_initial_margin

    findings = Findings()
    model, scaled = posted(), posted(today=300_000, threshold=0)
    assert scaled.to_numpy() == pytest.approx(model.to_numpy() * 300_000 / model[0])
    assert posted(today=300_000, threshold=50_000)[0] == pytest.approx(300_000)
    assert not findings.warnings
    posted(today=300)
    assert "scaled by" in findings.warnings[0]


def test_a_fixed_amount_costs_the_spread_on_it_until_the_set_ends():
    content = job([swap("S", end="2Y")], csa={"initial_margin": {"amount": 2e6}}, paths=256, cva={"formula": "daily"})
    content["market"]["funding"] = {"borrowing_spread": 0.01, "lending_spread": 0}
    case, tables = case_of(content), run(content)
    days, market = np.arange(case.priced_book.lives[0]), case.market
    weights = (
        market.discount.discount(days) * market.credit["Acme"].survival(days) * market.credit["Bank"].survival(days)
    )
    assert tables["cva"].mva[0] == pytest.approx(0.01 * 2e6 * weights.sum() / 365, rel=0.002)
    assert tables["exposure"].expected_initial_margin[:8].tolist() == pytest.approx([2e6] * 8)
    assert tables["cva"].cva[0] == 0


def test_a_fixed_amount_ends_with_its_set_even_with_no_final_return():
    trades = [swap("S", end="1Y"), swap("longer", end="3Y", counterparty="Beta", netting_set="B")]
    tables = run(job(trades, csa={"initial_margin": {"amount": 2e6}, "final_return": False}, paths=64, grid="6M"))
    posted = tables["exposure"].query("netting_set == 'ISDA'").expected_initial_margin
    assert posted[:5].tolist() == pytest.approx([2e6, 2e6, 2e6, 0, 0])


def test_the_schedule_by_hand():
    steps = {date(2026, 7, 2): 10e6, date(2027, 7, 2): 4e6}
    trades = [
        swap("long", end="7Y", fixed_rate=0.0, notional=20e6),
        swap("short", side="receiver", end="3Y", fixed_rate=0.0, notional=steps, start=date(2026, 7, 2)),
        FORWARD,
        FX_OPTION,
    ]
    content = abroad(job(trades, csa={"initial_margin": {"method": "schedule"}}, model=CURRENCIES, paths=64))
    content["market"]["funding"] = {"borrowing_spread": 0.01, "lending_spread": 0}
    tables = run(content)
    values = tables["trades"].set_index("trade").npv.drop("forward")  # which is exempt
    gross, ratio = 0.04 * 20e6 + 0.02 * 10e6 + 0.06 * 10e6, values.sum() / values.clip(lower=0).sum()
    assert today(content) == pytest.approx((gross * (0.4 + 0.6 * ratio), 0.4 * gross))
    posted = tables["exposure"].set_index("date").initial_margin_95
    assert posted["2028-09-30"] == pytest.approx(0.4 * (0.02 * 20e6 + 0.01 * 4e6))
    assert posted["2031-09-30"] == pytest.approx(0.01 * 20e6)  # one trade has a ratio of one on most paths
    shares = tables["trades"].set_index("trade").mva_contribution
    assert shares["long"] > shares["option"] > shares["short"] > shares["forward"] == 0


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"amount": -1}, "amount.*negative"),
        ({"today": -1}, "today.*negative"),
        ({"level": 0.5}, "level.*out of range"),
        ({"level": "100%"}, "level.*out of range"),
        ({"amount": 1e6, "level": 0.95}, "level is set, but amount"),
        ({"method": "schedule", "horizon": "1W"}, "horizon is set"),
    ],
)
def test_faults_are_named(terms, words):
    with pytest.raises(InputError, match=words):
        case_of(job([swap("S")], csa={"initial_margin": terms}))
