"""The tables of a run, against their definitions applied to the exported paths."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from books import MODELS, cap, case_of, job, mixed_swaps, run, swap, swaption

from cva_cli.analytics import memory
from cva_cli.base.errors import Findings, InputError

BOOK = [*mixed_swaps(4), *mixed_swaps(2, 2, netting_set=None), *mixed_swaps(3, 3, counterparty="Beta", netting_set="B")]


@pytest.fixture(scope="module")
def tables():
    levels = {"pfe_levels": [0.95, 0.975]}
    return run(job(BOOK, csa={"threshold": 200_000}, paths=600, grid="6M", exposure=levels, output={"paths": 600}))


@pytest.mark.parametrize(
    ("table", "keys"),
    [
        ("exposure", ["counterparty", "netting_set"]),
        ("counterparty_exposure", ["counterparty"]),
        ("portfolio_exposure", []),
    ],
)
def test_exposure_columns_follow_their_definitions(tables, table, keys):
    paths = tables["paths"].assign(net=lambda p: p.value - p.collateral)
    paths = paths.assign(ee=paths.net.clip(lower=0), ene=(-paths.net).clip(lower=0), expected_value=paths.net)
    paths = paths.assign(
        discounted_ee=paths.ee * paths.discount_factor, discounted_ene=paths.ene * paths.discount_factor
    )
    paths = paths.assign(ee_uncollateralised=paths.value.clip(lower=0), expected_collateral=paths.collateral)
    columns = [
        "expected_value",
        "ee",
        "ene",
        "discounted_ee",
        "discounted_ene",
        "ee_uncollateralised",
        "expected_collateral",
    ]
    by_date = paths.groupby([*keys, "date", "path"])[columns].sum().groupby([*keys, "date"])
    expected = by_date.mean().assign(pfe_95=by_date.ee.quantile(0.95), pfe_97_5=by_date.ee.quantile(0.975))
    expected["ee_conditional"] = by_date.ee.agg(lambda ee: ee[ee > 0].mean() if ee.any() else 0)
    expected["pfe_95_uncollateralised"] = by_date.ee_uncollateralised.quantile(0.95)
    found = tables[table].set_index([*keys, "date"])[expected.columns]
    # Flows that are unpaid in a margin period are in the exposure, but not in the exported value.
    clean = ~expected.index.get_level_values("date").isin(unpaid_dates(tables))
    assert clean.mean() > 0.5
    pd.testing.assert_frame_equal(found.loc[expected.index][clean], expected[clean], rtol=1e-9, atol=1e-6)


def unpaid_dates(tables):
    case = case_of(job(BOOK[:4], grid="6M"))
    lags = case.grid[:, None] - case.book.periods.payment
    return case.market.dates(case.grid[((lags >= 0) & (lags < 20)).any(axis=1)])


@pytest.mark.parametrize("formula", ["trapezoid", "end_point", "basel3"])
def test_cva_dva_and_averages_follow_their_formulas(formula):
    tables = run(job(mixed_swaps(), grid="6M", cva={"formula": formula}))
    profile, totals = tables["counterparty_exposure"], tables["cva"].iloc[0]
    times, theirs = profile.time.to_numpy(), profile.survival.to_numpy()
    if formula == "basel3":
        np.testing.assert_allclose(theirs, np.exp(-np.interp(times, [1, 1826 / 365], [0.01, 0.02]) * times / 0.6))
    ours = np.exp(-0.01 * times)

    def terms(column, survival):
        exposure = profile[column].to_numpy()
        if formula == "basel3":
            discounts = tables["curves"].query("curve == 'ESTR'").set_index("date").discount_factor[profile.date]
            exposure = discounts.to_numpy() * profile[column.removeprefix("discounted_")].to_numpy()
        return (
            -0.6 * np.diff(survival) * (exposure[1:] if formula == "end_point" else (exposure[1:] + exposure[:-1]) / 2)
        )

    owed, owing = terms("discounted_ee", theirs), terms("discounted_ene", ours)
    assert (totals.cva, totals.dva) == pytest.approx((owed.sum(), owing.sum()))
    assert totals.bilateral_cva == pytest.approx(owed @ ours[:-1] - owing @ theirs[:-1])
    assert profile.cva_contribution.sum() == pytest.approx(totals.cva)
    assert totals.eepe == pytest.approx(np.diff(times[:3]) @ profile.ee.cummax()[1:3])
    assert totals.epe == pytest.approx(np.average(profile.ee[1:], weights=np.diff(times)), rel=0.1)
    assert totals.peak_pfe_95 == profile.pfe_95.max()


@pytest.mark.parametrize("sampler", ["sobol", "pseudo"])
def test_the_standard_error_matches_the_spread_between_seeds(sampler):
    runs = pd.concat(
        run(
            job(
                [swap("S", end="2Y", fixed_rate=0.018)],
                paths=10_000,
                grid="3M",
                simulation={"seed": seed, "sampler": sampler},
            )
        )["cva"]
        for seed in range(16)
    )
    assert 0.55 < runs.cva.std() / np.sqrt((runs.cva_se**2).mean()) < 1.6
    assert (runs.cva.std() < 1e-3 * runs.cva.mean()) == (sampler == "sobol")


@pytest.mark.parametrize(("model", "formula"), [*((model, "trapezoid") for model in MODELS), ("hull_white", "daily")])
def test_numbers_do_not_depend_on_threads_order_parts_or_the_rest_of_the_book(model, formula, monkeypatch):
    soon = {"start": date(2026, 12, 15), "exercise": date(2026, 12, 11)}
    own = [*mixed_swaps(4, years=(1, 1)), swaption("option", netting_set=None, end="6M", **soon)]
    others = [
        *mixed_swaps(3, 2, years=(1, 1), counterparty="Beta", netting_set="B"),
        cap("cap", end="18M", counterparty="Beta", netting_set="B"),
    ]
    settings = {"model": MODELS[model], "paths": 2100, "csa": {"minimum_transfer": 100_000}, "grid": ["5M", "1Y", "2Y"]}
    settings |= {"simulation": {"training_paths": 256}, "cva": {"formula": formula}}
    whole = run(job(own + others, **settings))
    for name, table in run(job(others[::-1] + own[::-1], **settings), threads=3).items():
        pd.testing.assert_frame_equal(table, whole[name], check_exact=True)
    alone = run(job(own, **settings))
    monkeypatch.setattr(memory, "_PART_BYTES", 1e5)
    in_parts = run(job(own + others, **settings))
    for name in "cva", "netting_sets", "exposure", "counterparty_exposure", "trades":
        pd.testing.assert_frame_equal(alone[name], whole[name].query("counterparty == 'Acme'"), check_exact=True)
        pd.testing.assert_frame_equal(in_parts[name], whole[name], check_exact=True)
    pd.testing.assert_frame_equal(in_parts["portfolio_exposure"], whole["portfolio_exposure"], rtol=1e-9, atol=1e-6)


def test_a_matured_book_counts_as_zero():
    tables = run(job([swap("old", start=date(2015, 1, 15))], csa={"minimum_transfer": 1, "independent_amount": -1000}))
    assert tables["trades"].status[0] == "matured"
    figures = tables["cva"].drop(columns=["counterparty", "currency", "trades", "proxy", "spread_scale"])
    assert not figures.to_numpy().any()


def test_limits_find_the_first_breach_at_their_own_level():
    profile = run(job(BOOK, exposure={"pfe_levels": [0.99]}))["counterparty_exposure"].query("counterparty == 'Acme'")
    amount = 0.9 * profile.pfe_99.max()
    tables = run(job(BOOK, limits={"Acme": {"pfe": float(amount), "level": 0.99}, "Beta": 1e10}))
    acme, beta = (row for _, row in tables["limits"].iterrows())
    assert (acme.breached, beta.breached) == (True, False)
    assert acme.first_breach_date == profile.date[profile.pfe_99 > amount].min()
    assert acme.utilisation == pytest.approx(1 / 0.9)
    assert "pfe_99" not in tables["exposure"]


@pytest.mark.parametrize(
    ("grid", "dates"),
    [
        ("1Y", ["2027-06-30", "2028-06-30", "2029-06-30"]),
        (
            [{"step": "5M", "until": "1Y"}, {"step": "9M"}],
            ["2026-11-30", "2027-04-30", "2027-06-30", "2028-03-30", "2028-12-30"],
        ),
        (["3Y", date(2026, 8, 1), "1W"], ["2026-07-07", "2026-08-01", "2029-06-30"]),
    ],
)
def test_grids(grid, dates):
    case = case_of(job([swap("S", end="2Y")], grid=grid))
    assert case.market.dates(case.grid).astype(str).tolist() == ["2026-06-30", *dates]


def test_a_grid_that_ends_early_is_warned_of_and_one_in_the_past_refused():
    findings = Findings()
    case_of(job([swap("S")], grid=["1Y"]), findings)
    assert "before the last payment" in findings.warnings[0]
    with pytest.raises(InputError, match="2020-01-01 is before the valuation date"):
        case_of(job([swap("S")], grid=[date(2020, 1, 1), "9Y"]))
