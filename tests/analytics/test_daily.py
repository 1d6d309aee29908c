"""The formula `daily` against `trapezoid` on a grid of one day, which values every day in full on every path."""

from datetime import date, timedelta

import numpy as np
import pytest
from books import MODELS, TODAY, cap, job, run, swap, swaption

DAILY = {"formula": "daily"}
TRADES = [
    swap("term", end="6M", index="EURIBOR-3M", fixed_rate=0.021, notional=20_000_000),
    swap(
        "overnight",
        start=date(2025, 8, 11),
        end="18M",
        index="ESTR",
        side="receiver",
        notional=4_000_000,
        fixed_rate=0.02,
    ),
]
OPTIONS = [
    swaption(
        "option", start=date(2026, 9, 15), exercise=date(2026, 9, 11), end="6M", index="EURIBOR-3M", fixed_rate=0.021
    ),
    cap("cap", end="6M", index="EURIBOR-3M", strike=0.021),
]
# A grid ends with the book, but a margined set is at risk for one margin period more. This takes the grid that far.
LATER = swap("later", end="9M", counterparty="Beta", netting_set=None)
SPIKY = {"flows_in_margin_period": "paid", "minimum_transfer": 5000}


def assert_agree(daily, plain, columns=("cva", "dva"), most_noise=0.015):
    for column in columns:
        error = np.hypot(daily[f"{column}_se"], plain[f"{column}_se"])
        assert daily[column] == pytest.approx(plain[column], abs=3.5 * error), column
        assert error < most_noise * plain[column], column


def daily_and_plain(trades, grid="3M", cva=(), **settings):
    daily = run(job(trades, grid=grid, cva=DAILY | dict(cva), paths=4096, **settings))
    return daily["cva"].iloc[0], run(job(trades, grid="1D", cva=cva, paths=4096, **settings))["cva"].iloc[0]


@pytest.mark.parametrize("model", MODELS)
def test_coarse_grids_give_what_a_grid_of_one_day_does(model):
    daily, plain = daily_and_plain(TRADES, model=MODELS[model])
    assert_agree(daily, plain)
    for column in "epe", "eepe", "peak_pfe_95":
        assert daily[column] == pytest.approx(plain[column], rel=0.025), column
    yearly = run(job(TRADES, grid="1Y", cva=DAILY, paths=4096, model=MODELS[model]))["cva"].iloc[0]
    assert yearly.cva == pytest.approx(daily.cva, rel=0.003 if model == "lmm_factors" else 1e-9)


def test_a_sum_over_the_coarse_grid_does_not():
    coarse, plain = (run(job(TRADES, grid=grid, paths=4096))["cva"].iloc[0] for grid in ("1Y", "1D"))
    with pytest.raises(AssertionError):
        assert_agree(coarse, plain)


@pytest.mark.parametrize("csa", [{}, SPIKY, {"threshold": 20_000, "balance": 0, "independent_amount": -5000}])
def test_under_a_csa(csa):
    daily, plain = daily_and_plain([*TRADES, LATER], csa=csa)
    assert_agree(daily, plain, most_noise=0.03)
    assert daily.cva_uncollateralised == pytest.approx(plain.cva_uncollateralised, rel=0.02)
    assert daily.peak_pfe_95 == pytest.approx(plain.peak_pfe_95, rel=0.05)


@pytest.mark.parametrize("csa", [None, {"minimum_transfer": 5000}])
def test_with_options(csa):
    assert_agree(*daily_and_plain([*OPTIONS, LATER | {"end": "10M"}], csa=csa), columns=["cva"])


@pytest.mark.parametrize("link", [{"type": "copula", "correlation": 0.5}, {"type": "hazard_link", "b": 1e-5}])
def test_under_wrong_way_risk(link):
    daily, plain = daily_and_plain(TRADES, cva={"wrong_way": {"Acme": link}})
    assert_agree(daily, plain, columns=["cva"], most_noise=0.03)
    assert daily.cva > 1.1 * daily.cva_independent


def test_the_standard_error_covers_the_correction():
    rows = [run(job(TRADES[:1], cva=DAILY, simulation={"seed": seed}))["cva"].iloc[0] for seed in range(20)]
    assert 0.6 < np.mean([row.cva_se for row in rows]) / np.std([row.cva for row in rows], ddof=1) < 1.7


def test_a_grid_that_stops_early_cuts_only_the_rows():
    whole, short = (run(job(TRADES, grid=grid, cva=DAILY)) for grid in ("3M", ["1M", "2M"]))
    assert len(short["exposure"]) == 3
    assert short["cva"].cva[0] == pytest.approx(whole["cva"].cva[0], rel=1e-9)
    for tables in whole, short:
        assert tables["counterparty_exposure"].cva_contribution.sum() == pytest.approx(tables["cva"].cva[0], rel=1e-9)


def test_a_limit_sees_a_peak_between_two_dates():
    """Two fees that nearly cancel leave us owed ten million for four days."""
    fees = [{"date": date(2026, 11, 9), "amount": -10_000_000}, {"date": date(2026, 11, 13), "amount": 10_000_000}]
    content = job([swap("S", end="1Y", flows=fees)], limits={"Acme": 5_000_000}, cva=DAILY)
    tables = run(content)
    limit = tables["limits"].iloc[0]
    assert tables["exposure"].pfe_95.max() < 1_000_000 and limit.breached
    assert limit.peak_pfe == pytest.approx(10_000_000, rel=0.02)
    assert limit.first_breach_date.date() == date(2026, 11, 9) <= limit.peak_date.date() < date(2026, 11, 13)


def test_a_peak_does_not_depend_on_the_other_levels():
    one, two = (run(job(TRADES, cva=DAILY, exposure={"pfe_levels": levels})) for levels in ([0.95], [0.95, 0.6, 0.999]))
    assert one["cva"].peak_pfe_95[0] == two["cva"].peak_pfe_95[0]


@pytest.mark.parametrize("start", [date(2026, 7, 2), date(2026, 1, 2)], ids=["spot date", "coupon"])
def test_with_a_frozen_market_cva_moves_little_from_day_to_day(start):
    def cva_on(day, formula):
        content = job([swap("S", start=start, index="EURIBOR-3M")], cva={"formula": formula}, paths=2048)
        market = content["market"]
        market["curves"] = {name: {"zero_rates": {"1Y": 0.025}} for name in market["curves"]}
        past = [each for each in (day - timedelta(age) for age in range(1, 200)) if each.weekday() < 5]
        market |= {"valuation_date": day, "fixings": {"EURIBOR-3M": dict.fromkeys(past, 0.0247)}}
        return run(content)["cva"].cva[0]

    def spread(formula):
        cvas = [cva_on(TODAY + timedelta(days), formula) for days in (-1, 1, 2, 3)]
        return np.ptp(cvas) / np.mean(cvas)

    assert spread("daily") < 0.015 < spread("trapezoid")


@pytest.mark.parametrize("csa", [None, {}])
def test_a_limit_that_is_close_is_held_against_every_day(csa):
    plain = run(job([*TRADES, LATER], csa=csa, grid="1D"))
    profile = plain["counterparty_exposure"].query("counterparty == 'Acme'")
    amount = 0.98 * profile.pfe_95.max()
    tables = run(job(TRADES, csa=csa, cva=DAILY, limits={"Acme": float(amount)}))
    limit = tables["limits"].iloc[0]
    assert limit.peak_pfe == tables["cva"].peak_pfe_95[0] == pytest.approx(profile.pfe_95.max(), rel=1e-3)
    assert limit.first_breach_date == profile.date[profile.pfe_95 > amount].iloc[0]
    assert tables["cva"].eepe[0] == pytest.approx(plain["cva"].eepe[0], rel=0.02 if csa is None else 0.003)


def test_strong_right_way_risk_is_not_lost_in_the_noise_of_the_independent_cva():
    link = {"Acme": {"type": "copula", "correlation": -0.7}}
    daily, plain = daily_and_plain([swap("S", end="9M", index="EURIBOR-3M", fixed_rate=0.021)], cva={"wrong_way": link})
    assert daily.cva < 0.03 * daily.cva_independent
    assert_agree(daily, plain, columns=["cva"], most_noise=0.05)


@pytest.mark.parametrize("csa", [None, {}])
def test_a_plain_sets_figures_do_not_depend_on_its_counterpartys_other_sets(csa):
    own, settings = [swap("own", netting_set="own", end="2Y")], {"paths": 256, "cva": {"formula": "daily"}}
    alone = run(job(own, **settings))["netting_sets"]
    beside = run(job([*own, swap("other", end="29M", index="EURIBOR-3M")], csa=csa, **settings))["netting_sets"]
    for name in "cva", "dva", "epe", "eepe":
        assert beside.set_index("netting_set")[name]["own"] == pytest.approx(alone[name][0], rel=1e-9)
