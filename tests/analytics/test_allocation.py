"""Each trade's `cva_contribution` against the change in CVA when its notional is bumped.

Contributions are made to add up to the CVA, so their sum shows nothing.
"""

from datetime import date

import numpy as np
import pytest
from books import cap, case_of, job, mixed_swaps, run, swap, swaption
from slow_reference import SlowBook

BUMP = 1e-5
DAILY_BUMP = 5e-3  # well above the rounding of single precision
SWAPS = mixed_swaps(3)
TRADES = [*SWAPS, swaption("option", end="2Y", position="short"), cap("cap", end="3Y")]
INTENSITY = {"type": "cir_intensity", "correlation": 0.9, "initial": 0.01, "long_run": 0.01}
INTENSITY |= {"reversion": 0.3, "volatility": 0.07}
RIGHT_WAY = INTENSITY | {"correlation": -0.9}
WRONG_WAY = {"copula": {"type": "copula", "correlation": 0.5}, "intensity": INTENSITY}


def scaled(trade, scale):
    return trade | {"notional": trade["notional"] * scale}


def contributions_and_derivatives(
    trades, csa=lambda trade, bump: None, wrong_way=None, mirrored=False, formula="trapezoid"
):
    """One run holds the book and every bump of it, each with a copy of the counterparty.

    `csa` gives the CSA of the book in which a trade is bumped. If `mirrored`, a second netting set takes the other side
    of each bump, so that the counterparty's value stays as it is.
    """
    content = job(trades, grid="6M", paths=1024, cva={"formula": formula, "wrong_way": {}})
    portfolio, credit = content["portfolio"] | {"netting_sets": [], "trades": []}, content["market"]["credit"]
    size = DAILY_BUMP if formula == "daily" else BUMP
    books = {f"{trade['id']} {bump:+}": (trade, bump) for trade in trades for bump in (size, -size)}
    for name, (bumped, bump) in (books | {"base": (trades[0], 0)}).items():
        credit[name], own = credit["Acme"], {"counterparty": name, "netting_set": name}
        for trade in trades:
            portfolio["trades"].append(scaled(trade, 1 + bump * (trade is bumped)) | own | {"id": name + trade["id"]})
        if mirrored and bump:
            other_side = bumped["side"] if bump < 0 else {"payer": "receiver", "receiver": "payer"}[bumped["side"]]
            mirror = {"id": f"{name} mirror", "netting_set": f"{name} mirror", "side": other_side}
            portfolio["trades"].append(scaled(bumped, BUMP) | own | mirror)
        if (terms := csa(bumped, bump)) is not None:
            portfolio["netting_sets"].append({"id": name, "counterparty": name, "csa": terms})
        if wrong_way:
            content["cva"]["wrong_way"][name] = wrong_way
    tables = run(content | {"portfolio": portfolio})
    cvas, contributions = tables["netting_sets"].set_index("netting_set").cva, tables["trades"].set_index("trade")
    contributions = contributions.cva_contribution[[f"base{trade['id']}" for trade in trades]].to_numpy()
    assert contributions.sum() == pytest.approx(cvas["base"], rel=1e-12)
    up, down = cvas[list(books)].to_numpy().reshape(-1, 2).T
    return contributions, (up - down) / (2 * size)


def assert_match(contributions, derivatives, tolerance=1e-3):
    np.testing.assert_allclose(contributions, derivatives, rtol=0, atol=tolerance * np.abs(derivatives).max())


@pytest.mark.parametrize("csa", [None, {}, {"call_frequency": "1M", "haircut": 0.1}])
def test_a_contribution_is_the_derivative_in_the_trades_size(csa):
    assert_match(*contributions_and_derivatives(TRADES, lambda *_: csa))


@pytest.mark.parametrize(
    ("csa", "wrong_way"), [(None, None), ({}, None), ({"flows_in_margin_period": "paid"}, None), (None, RIGHT_WAY)]
)
def test_also_when_every_day_counts(csa, wrong_way):
    trades = [swap("payer", end="2Y"), swap("overnight", end="1Y", index="ESTR", side="receiver"), cap("cap", end="2Y")]
    assert_match(*contributions_and_derivatives(trades, lambda *_: csa, wrong_way, formula="daily"), tolerance=2e-3)


def test_a_hedge_bears_none_of_an_amount_that_we_post():
    trades = [swap("payer", notional=50_000_000), swap("hedge", side="receiver", notional=20_000_000)]
    csa = {"posting": "own_only", "own_threshold": 1e9, "independent_amount": -3_000_000}
    tables = run(job(trades, csa=csa))
    assert run(job(trades[:1], csa=csa))["cva"].cva[0] > tables["cva"].cva[0]
    assert tables["trades"].set_index("trade").cva_contribution["hedge"] < 0


@pytest.mark.parametrize("model", WRONG_WAY)
def test_also_under_wrong_way_risk(model):
    """An intensity does not depend on the trades, and the copula only on their ranks, which a small bump keeps."""
    contributions, derivatives = contributions_and_derivatives(SWAPS, wrong_way=WRONG_WAY[model])
    assert_match(contributions, derivatives)
    with pytest.raises(AssertionError):
        assert_match(contributions_and_derivatives(SWAPS)[0], derivatives, tolerance=0.02)


def test_under_a_hazard_link_it_is_the_derivative_with_the_likelihoods_held():
    link = {"type": "hazard_link", "b": 3e-7}
    assert_match(*contributions_and_derivatives(SWAPS, wrong_way=link, mirrored=True))


def test_under_a_threshold_it_is_the_derivative_when_each_paths_threshold_grows_with_its_value():
    """So each trade bears the collateral in proportion to its part in the value at the last call."""
    csa = {"threshold": 400_000, "own_threshold": 100_000, "margin_period": "14D", "call_frequency": "1D"}
    content = job(SWAPS, csa=csa | {"flows_in_margin_period": "paid"}, grid="6M", paths=512)
    tables, case = run(content), case_of(content)
    book, calls = SlowBook(case), np.maximum(case.grid - 14, 0)
    now, at_call = (
        np.array([[book.value(day, trades=[name]) for day in days] for name in book.trades])
        for days in (case.grid, calls)
    )
    interest = np.array([book.rates.interest(call, day) for call, day in zip(calls, case.grid, strict=True)])
    discounts = 1 / np.array([book.rates.interest(0, day) for day in case.grid])
    losses = -0.6 * np.diff(tables["counterparty_exposure"].survival)

    def cva(sizes):
        called = np.tensordot(sizes, at_call, 1)
        growth = np.divide(called, at_call.sum(axis=0), out=np.ones_like(called), where=called != 0)
        balance = np.maximum(called - 400_000 * growth, 0) - np.maximum(-called - 100_000 * growth, 0)
        ee = (discounts * np.maximum(np.tensordot(sizes, now, 1) - balance * interest, 0)).mean(axis=1)
        return losses @ (ee[1:] + ee[:-1]) / 2

    assert cva(np.ones(3)) == pytest.approx(tables["cva"].cva[0], rel=1e-6)
    assert tables["cva"].cva[0] < 0.8 * tables["cva"].cva_uncollateralised[0]
    derivatives = [(cva(1 + bump) - cva(1 - bump)) / (2 * BUMP) for bump in BUMP * np.eye(3)]
    assert_match(tables["trades"].set_index("trade").cva_contribution[list(book.trades)], derivatives)


def test_under_a_threshold_and_wrong_way_risk_at_once():
    """In a set of one swap in three sizes, the value grows alike on all paths, so a bump can scale the CSA along."""
    sizes = {"large": 3e7, "small": 1e7, "hedge": -2e7}
    trades = [swap(name, notional=abs(size), side="payer" if size > 0 else "receiver") for name, size in sizes.items()]

    def csa(trade, bump):
        growth = 1 + bump * sizes[trade["id"]] / sum(sizes.values())
        return {"threshold": 300_000 * growth, "own_threshold": 100_000 * growth}

    assert_match(*contributions_and_derivatives(trades, csa, INTENSITY))


def test_contributions_add_up_under_any_csa():
    csa = {"threshold": 300_000, "minimum_transfer": 100_000, "independent_amount": -50_000}
    tables = run(job(SWAPS, csa=csa, paths=256, cva={"wrong_way": {"Acme": WRONG_WAY["copula"]}}))
    assert tables["trades"].cva_contribution.sum() == pytest.approx(tables["cva"].cva[0], rel=1e-12)


def test_random_contributions_that_add_up_do_not_pass():
    contributions, derivatives = contributions_and_derivatives(SWAPS)
    for shares in np.random.default_rng(1).normal(1, 1, (50, len(SWAPS))):
        with pytest.raises(AssertionError):
            assert_match(contributions.sum() * shares / shares.sum(), derivatives)


def test_an_exercise_still_counts_on_an_anchor_after_a_later_option_has_taken_its_slot():
    """The swap ends days after the anchor of 30 September, which is off the grid. The cash is set before the next."""
    trades = [
        swaption("physical", start=date(2026, 10, 2), exercise=date(2026, 9, 30), end="1Y", fixed_rate=0.02),
        swaption("cash", start=date(2027, 11, 17), exercise=date(2027, 11, 15), end="1Y", settlement="cash"),
        swap("swap", end="2Y"),
    ]
    contributions = [
        run(job(trades, grid=grid, paths=1024, cva={"formula": "daily"}))["trades"].cva_contribution.to_numpy()
        for grid in ("3M", "6M")
    ]
    assert_match(*contributions)
