"""The engine against the slow reference, path by path: every model and every product, with and without a CSA."""

from datetime import date

import numpy as np
import pytest
from books import MODELS, cap, case_of, job, mixed_swaps, swap, swaption
from slow_reference import SlowBook, fast_values, replay_margin

UNDERLYING = {"start": date(2026, 12, 15), "end": "2Y", "fixed_frequency": "6M", "fixed_rate": 0.023}
EXERCISES = [date(2026, 12, 10), date(2027, 3, 1), date(2027, 12, 10)]
OPTIONS = [
    swaption("European", exercise=EXERCISES[0], **UNDERLYING),
    swaption("cash", exercise=EXERCISES[0], settlement="cash", side="receiver", position="short", **UNDERLYING),
    cap("cap", start=date(2026, 3, 13), end="18M", strike=0.021),
    cap("floor", type="floor", start=date(2026, 9, 15), end="1Y", index="EURIBOR-3M", position="short"),
]
BERMUDANS = [
    swaption("Bermudan", exercise=EXERCISES, **UNDERLYING),
    swaption("cash Bermudan", exercise=EXERCISES, settlement="cash", side="receiver", **UNDERLYING),
]
# Around the first exercise, in the margin period after it and after a payment, and past the last decision.
GRID = ["3M", date(2026, 12, 9), date(2026, 12, 10), date(2026, 12, 17), date(2027, 3, 8), date(2027, 6, 18)]
GRID += [date(2027, 7, 30), date(2027, 9, 20), date(2027, 12, 14), "2Y"]
OTHER_MODELS = [name for name in MODELS if name != "hull_white"]


def small_case(trades, model="hull_white", **settings):
    settings = {"paths": 64, "grid": GRID, "simulation": {"training_paths": 256}} | settings
    return case_of(job(trades, model=MODELS[model], **settings))


def by_trade(trades, model="hull_white", **settings):
    """For each trade: its id, and its values (dates, paths) from the engine and from the slow reference."""
    case = small_case([trade | {"netting_set": trade["id"]} for trade in trades], model, **settings)
    slow = SlowBook(case)
    for name, fast in zip(case.priced_book.sets, fast_values(case)[0].swapaxes(0, 1), strict=True):
        yield name, fast, slow.values([name])


@pytest.mark.parametrize("model", OTHER_MODELS)
def test_swaps_under_the_other_models(model):
    case = small_case(mixed_swaps(), model, grid="7M")
    np.testing.assert_allclose(fast_values(case)[0][:, 0], SlowBook(case).values(), rtol=1e-7, atol=1.0)


def test_options_under_hull_white():
    for name, fast, slow in by_trade(OPTIONS + BERMUDANS):
        np.testing.assert_allclose(fast, slow, rtol=0, atol=10, err_msg=name)  # a millionth of the notional
        assert (slow[:2] * (-1 if name in ("cash", "floor") else 1) >= 0).all() and np.abs(slow).max() > 10_000


def test_options_under_hull_white_and_a_csa():
    csa = {"threshold": 20_000, "call_frequency": "1M"}
    case = small_case([*OPTIONS, *BERMUDANS, swap("hedge", end="2Y", side="receiver")], csa=csa, paths=32)
    np.testing.assert_allclose(fast_values(case)[1][:, 0], replay_margin(SlowBook(case), csa).net_values, atol=40)


def test_options_under_a_minimum_transfer():
    """For the calls between the dates, an option is priced afresh only every few days, to 1e-4 of its notional."""
    csa = {"minimum_transfer": 80_000, "call_frequency": "1W"}
    case = small_case([*OPTIONS, *BERMUDANS], csa=csa, paths=32)
    replay_margin(SlowBook(case), csa).assert_matches(fast_values(case)[1][:, 0], csa, tolerance=1000, flipped=0.08)


@pytest.mark.parametrize("model", OTHER_MODELS)
def test_options_under_the_other_models_and_a_csa_after_their_last_decision(model):
    """Until then least squares only estimates their values. The dates have flows unpaid, of cash settlement too."""
    csa = {"threshold": 20_000, "call_frequency": "1W"}
    late = swaption("late", exercise=date(2027, 6, 14), settlement="cash", **UNDERLYING)
    case = small_case(OPTIONS, model, csa=csa)
    slow = replay_margin(SlowBook(case), csa).net_values
    assert np.isfinite(slow[-4:]).all() and slow[-4:].std(axis=1).min() > 1000
    np.testing.assert_allclose(fast_values(case)[1][-4:, 0], slow[-4:], rtol=0, atol=1)
    case = small_case([late], model, csa=csa | {"threshold": 1e12})
    unpaid = SlowBook(case).value(case.grid[6], cutoff=case.grid[6] - 14)
    assert unpaid.max() > 10_000
    np.testing.assert_allclose(fast_values(case)[1][6, 0], unpaid, rtol=0, atol=1)


@pytest.mark.parametrize("model", OTHER_MODELS)
def test_a_bermudan_under_least_squares_ends_as_nothing_or_as_a_swap_that_was_worth_entering(model):
    case = small_case(BERMUDANS[:1], model)
    trade, fast = SlowBook(case).trades["Bermudan"], fast_values(case)[0][:, 0]
    days, exercises = case.grid[-2:], trade.exercises
    worth = np.array([trade.entered(day, trade.world, day, day) for day in exercises])
    swaps = np.array([[trade.entered(exercise, trade.world, day, day) for day in days] for exercise in exercises])
    entered = (np.abs(swaps - fast[-2:]).max(axis=1) < 1) & (worth > 0)
    lapsed = ~fast[-2:].any(axis=0) & (worth[-1] <= 0)
    assert (entered.any(axis=0) | lapsed).all()
    assert entered.any() and lapsed.any()


def test_least_squares_estimates_open_rights_to_a_few_percent():
    simulation = {"option_method": "least_squares", "training_paths": 16384}
    for name, fast, slow in by_trade(OPTIONS + BERMUDANS, simulation=simulation, grid=GRID[:2]):
        errors, size = fast - slow, np.sqrt((slow**2).mean())
        assert np.sqrt((errors**2).mean()) < 0.025 * size and np.abs(errors).max() < 0.12 * size, name
