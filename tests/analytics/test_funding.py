"""FCA, FBA and MVA against identities and plain sums."""

import numpy as np
import pytest
from books import FUNDING, case_of, funded, job, mixed_swaps, run, swap

from cva_cli import InputError
from cva_cli.base.errors import Findings

EQUAL = {"borrowing_spread": 0.01, "lending_spread": 0.01}
DAILY = {"formula": "daily"}
THRESHOLDS = {"threshold": 100_000, "own_threshold": 30_000, "minimum_transfer": 20_000}


def funded_job(trades, funding=FUNDING, *, riskless=False, **settings):
    content = funded(job(trades, **{"paths": 512} | settings), funding)
    if riskless:
        content["market"]["credit"] = {name: {"recovery": 0.4, "hazard_rate": 0} for name in ("Acme", "Beta", "Bank")}
    return content


def test_with_equal_spreads_and_no_default_cost_less_benefit_is_the_spread_on_the_expected_value():
    tables = run(funded_job(mixed_swaps(4), EQUAL, riskless=True))
    exposure, (row,) = tables["exposure"], tables["cva"].itertuples()
    value = exposure.discounted_ee - exposure.discounted_ene
    assert row.fca - row.fba == pytest.approx(0.01 * np.trapezoid(value, exposure.time), rel=1e-9)
    assert min(row.fca, row.fba, row.fca_se, row.fba_se) > 0 == row.mva


def test_a_pillars_spread_is_that_of_its_whole_term_and_both_parties_must_survive():
    content = funded_job([swap("S")], {"borrowing_spread": {"1Y": 0.005, "5Y": 0.013}, "lending_spread": 0})
    tables, credit = run(content), case_of(content).market.credit
    times, ee = tables["exposure"].time.to_numpy(), tables["exposure"].discounted_ee.to_numpy()
    days = np.round(365 * times).astype(int)
    ee = ee * credit["Acme"].survival(days) * credit["Bank"].survival(days)
    forwards = np.where(times[1:] <= 1, 0.005, (0.013 * 1826 - 0.005 * 365) / (1826 - 365))
    assert tables["cva"].fca[0] == pytest.approx(forwards * np.diff(times) @ (ee[1:] + ee[:-1]) / 2, rel=1e-9)


@pytest.mark.parametrize("cva", [{}, DAILY])
def test_reversing_a_book_swaps_cost_and_benefit(cva):
    trades, turned = mixed_swaps(3, years=(1, 2)), {"payer": "receiver", "receiver": "payer"}
    mirrored = THRESHOLDS | {"threshold": 30_000, "own_threshold": 100_000}
    one = run(funded_job(trades, EQUAL, csa=THRESHOLDS, cva=cva))["cva"]
    other = run(funded_job([each | {"side": turned[each["side"]]} for each in trades], EQUAL, csa=mirrored, cva=cva))[
        "cva"
    ]
    assert (one.fca[0], one.fba[0]) == pytest.approx((other.fba[0], other.fca[0]), rel=1e-6)
    assert one.fca[0] > 1.2 * one.fba[0] > 0


@pytest.mark.parametrize("frequency", ["1BD", "1M"])
def test_daily_is_a_grid_of_one_day_and_funding_moves_no_other_figure(frequency):
    csa = THRESHOLDS | {"call_frequency": frequency, "initial_margin": {"threshold": 20_000}}
    trades = [
        swap("S", end="6M", index="EURIBOR-3M", notional=300_000_000),
        swap("other", end="8M", netting_set="plain"),
    ]
    daily, grid = (
        run(funded_job(trades, csa=csa, paths=128, **own))["netting_sets"] for own in ({"cva": DAILY}, {"grid": "1D"})
    )
    for name in "fca", "fba", "mva":
        assert daily[name].tolist() == pytest.approx(grid[name].tolist(), rel=0.01)
    assert daily.cva.equals(run(job(trades, csa=csa, paths=128, cva=DAILY))["netting_sets"].cva)


def test_only_calls_that_are_not_daily_leave_anything_to_fund():
    daily, monthly = (
        run(funded_job([swap("S")], csa={"call_frequency": each}, grid="25D"))["cva"] for each in ("1BD", "1M")
    )
    assert daily.fca[0] == daily.fba[0] == 0
    # What is left is the move since the last call, which is as often up as down.
    assert monthly.fca[0] / 0.009 == pytest.approx(monthly.fba[0] / 0.005, rel=0.1)
    assert 0.05 < monthly.fca[0] / run(funded_job([swap("S")], grid="25D"))["cva"].fca[0] < 0.2


@pytest.mark.parametrize("cva", [{}, DAILY])
def test_the_whole_book_nets_across_counterparties(cva):
    payer, receiver = swap("P", end="2Y"), swap("R", end="2Y", side="receiver", counterparty="Beta", netting_set=None)
    offset = run(funded_job([payer, receiver], riskless=True, cva=cva))
    (book,), by_name = offset["portfolio_funding"].itertuples(), offset["cva"]
    assert book.fca == book.fba == 0
    assert book.fca_without_netting == pytest.approx(by_name.fca.sum())
    alone = run(funded_job([payer], csa=THRESHOLDS, cva=cva))
    for name in "fca", "fba", "fca_se":
        assert alone["portfolio_funding"][name][0] == pytest.approx(alone["cva"][name][0], rel=0.01)


@pytest.mark.parametrize(("csa", "figures"), [(None, ["fca", "fba"]), ({"initial_margin": {}}, ["mva"])])
@pytest.mark.parametrize("cva", [{}, DAILY])
def test_a_trades_share_is_the_derivative_in_its_size(csa, figures, cva):
    trades = mixed_swaps(3, years=(1, 2))
    tables = run(funded_job(trades, csa=csa, cva=cva))
    larger = run(funded_job([trades[0] | {"notional": trades[0]["notional"] * 1.002}, *trades[1:]], csa=csa, cva=cva))
    for name in figures:
        shares, total = tables["trades"][f"{name}_contribution"], tables["cva"][name][0]
        assert shares.sum() == pytest.approx(total)
        assert shares[0] == pytest.approx((larger["cva"][name][0] - total) / 0.002, abs=0.01 * total)


def test_a_run_without_the_keys_has_none_of_the_columns():
    tables = run(job([swap("S")], csa={}, paths=64))
    assert "portfolio_funding" not in tables
    assert not [
        name for table in tables.values() for name in table if name.startswith(("fca", "mva")) or "initial" in name
    ]


@pytest.mark.parametrize(
    ("funding", "words"),
    [
        ({}, "funding is empty"),
        (None, "funding is empty"),
        (FUNDING | {"lending_spread": -0.001}, "lending_spread.*negative"),
        (FUNDING | {"borrowing_spread": {"1Y": 0.05, "2Y": 0.01}}, "negative spread"),
    ],
)
def test_faults_are_named(funding, words):
    with pytest.raises(InputError, match=words):
        case_of(funded_job([swap("S")], funding))


def test_a_missing_spread_is_warned_of():
    case_of(funded_job([swap("S")], {"borrowing_spread": 0.01}), findings := Findings())
    assert "no lending_spread" in findings.warnings[0]
