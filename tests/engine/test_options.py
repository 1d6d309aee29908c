"""Options against QuantLib, the trinomial tree and parities, and least squares against the exact values."""

from datetime import date

import numpy as np
import pytest
import QuantLib as ql
from books import HULL_WHITE, MODELS, TODAY, cap, case_of, job, run, swap, swaption
from slow_reference import fast_values

from cva_cli.engine.options.contracts import swaptions_in
from cva_cli.models.hull_white.tree import tree_option

EXERCISES = [date(2028, 9, 13), date(2029, 9, 13), date(2030, 9, 12), date(2031, 9, 11), date(2032, 9, 13)]
# Before, a day before, at and after the first exercise, and then between and after the others.
GRID = ["1Y", date(2028, 9, 12), date(2028, 9, 13), date(2028, 9, 14), "3Y", "4Y", "6Y", "8Y"]
ON_THE_START = {"start": date(2026, 9, 15), "fixing_lag": 0}  # QuantLib's caplets expire as their period starts


def values(trades, **settings):
    """Undiscounted, by trade: (dates, paths)."""
    case = case_of(
        job([trade | {"netting_set": trade["id"]} for trade in trades], **{"paths": 512, "grid": GRID} | settings)
    )
    return dict(zip(case.priced_book.sets, fast_values(case)[0].swapaxes(0, 1), strict=True))


def test_prices_agree_with_quantlib():
    trades = [
        swaption("European"),
        swaption("Bermudan", exercise=EXERCISES, side="receiver"),
        cap("cap", **ON_THE_START),
    ]
    content = job([*trades, cap("floor", type="floor", **ON_THE_START)], paths=16)
    content["market"]["curves"] = {"EURIBOR-6M": {"zero_rates": {"10Y": 0.025}}}
    content["market"]["discounting"] = {"EUR": "EURIBOR-6M"}
    prices = run(content)["trades"].set_index("trade").npv

    ql.Settings.instance().evaluationDate = ql.Date.from_date(TODAY)
    curve = ql.YieldTermStructureHandle(ql.FlatForward(ql.Date.from_date(TODAY), 0.025, ql.Actual365Fixed()))
    model, index = ql.HullWhite(curve, 0.03, 0.01), ql.Euribor6M(curve)

    def underlying(start, side):
        return ql.MakeVanillaSwap(
            ql.Period("5Y"), index, 0.025, ql.Period("0D"), effectiveDate=start, nominal=1e7, swapType=side
        )

    days = [ql.Date.from_date(day) for day in EXERCISES]
    european = ql.Swaption(underlying(ql.Date(15, 9, 2028), ql.Swap.Payer), ql.EuropeanExercise(days[0]))
    european.setPricingEngine(ql.JamshidianSwaptionEngine(model))
    bermudan = ql.Swaption(underlying(ql.Date(15, 9, 2028), ql.Swap.Receiver), ql.BermudanExercise(days))
    bermudan.setPricingEngine(ql.FdHullWhiteSwaptionEngine(model, 400, 400))
    assert prices.European == pytest.approx(european.NPV(), rel=2e-5)
    assert prices.Bermudan == pytest.approx(bermudan.NPV(), rel=5e-4)
    for name, kind in ("cap", ql.Cap), ("floor", ql.Floor):
        strip = kind(underlying(ql.Date(15, 9, 2026), ql.Swap.Payer).floatingLeg(), [0.025])
        strip.setPricingEngine(ql.AnalyticCapFloorEngine(model, curve))
        assert prices[name] == pytest.approx(strip.NPV(), rel=2e-5)


@pytest.mark.parametrize("parameters", [{}, {"mean_reversion": 0, "volatility": {"3Y": 0.012, "5Y": 0.006}}])
def test_a_bermudan_on_two_curves_agrees_with_the_tree(parameters):
    content = job([swaption("B", exercise=EXERCISES)], model=HULL_WHITE | parameters, paths=16)
    case = case_of(content)
    (option,) = swaptions_in(case.priced_book.positions(case.horizon))
    rights = [(day, *option.bonds(k)) for k, day in enumerate(option.days)]
    on_tree = tree_option(case.setup().model, case.market.discount, rights, 800)
    assert run(content)["trades"].npv[0] == pytest.approx(on_tree, rel=1e-3)


def test_cap_less_floor_is_a_swap_on_every_path():
    terms = {"start": date(2026, 3, 13), "end": "7Y"}
    legs = swap("swap", fixed_frequency="6M", fixed_day_count="ACT/360", **terms)
    found = values([cap("cap", **terms), cap("floor", type="floor", **terms), legs])
    np.testing.assert_allclose(found["cap"] - found["floor"], found["swap"], atol=2)
    assert found["cap"].min() >= 0 < found["floor"][-3].max()


def test_payer_less_receiver_is_a_swap_and_short_is_minus_long():
    trades = [
        swaption("payer"),
        swaption("receiver", side="receiver", position="short"),
        swaption("short", position="short"),
    ]
    found = values([*trades, swap("swap", start=date(2028, 9, 15))])
    np.testing.assert_allclose(found["payer"] + found["receiver"], found["swap"], atol=5)
    np.testing.assert_array_equal(found["short"], -found["payer"])
    exercised = found["swap"][3] > 0
    np.testing.assert_allclose(found["payer"][3:], found["swap"][3:] * exercised, atol=1e-6)


def test_a_bermudan_with_one_useful_date_is_the_european():
    """The second date's periods have next to no notional, so backward induction must give the closed form."""
    notional = {date(2028, 1, 1): 10_000_000, date(2032, 9, 1): 0.001}
    dates = {"European": EXERCISES[0], "listed": EXERCISES[:1], "Bermudan": [EXERCISES[0], EXERCISES[-1]]}
    found = values([swaption(name, exercise=days, notional=notional) for name, days in dates.items()])
    np.testing.assert_array_equal(found["listed"], found["European"])
    np.testing.assert_allclose(found["Bermudan"], found["European"], rtol=1e-4, atol=1e-5 * 10_000_000)


def test_cash_settlement_ends_the_exposure_unless_it_falls_in_the_margin_period():
    found = values([swaption("cash", settlement="cash"), swaption("physical")])
    np.testing.assert_array_equal(found["cash"][:3], found["physical"][:3])
    assert not found["cash"][3:].any()
    case = case_of(job([swaption("cash", settlement="cash")], csa={"threshold": 1e12}, paths=512, grid=GRID))
    unpaid = fast_values(case)[1][:, 0]
    np.testing.assert_allclose(unpaid[4], found["physical"][3], rtol=1e-3)
    assert not unpaid[5:].any()


def test_options_that_expire_today_or_have_expired():
    terms = {"start": date(2026, 7, 2), "fixed_rate": 0.01}
    trades = [swaption("today", exercise=TODAY, **terms), swaption("gone", exercise=date(2026, 6, 1), **terms)]
    table = run(job([*trades, swap("swap", **terms)], paths=16))["trades"].set_index("trade")
    assert table.npv.today == pytest.approx(table.npv.swap)
    assert (table.npv.gone, table.status.gone) == (0, "expired")


@pytest.mark.parametrize("model", MODELS)
def test_a_long_option_keeps_its_price_until_it_can_be_exercised(model):
    terms = {"start": date(2028, 9, 15), "end": "3Y", "netting_set": None}
    trades = [swaption("European", **terms), swaption("Bermudan", exercise=EXERCISES[:3], **terms), cap("cap", **terms)]
    tables = run(job(trades, model=MODELS[model], paths=8192, grid=GRID[:2]))
    for name, price in tables["trades"].set_index("trade").npv.items():
        np.testing.assert_allclose(
            tables["exposure"].set_index("netting_set").loc[name].discounted_ee, price, rtol=0.02
        )


def test_least_squares_agrees_with_the_exact_values():
    trades = [
        swaption("European", netting_set=None),
        swaption("Bermudan", exercise=EXERCISES, side="receiver", netting_set=None),
        cap("cap", netting_set=None),
        cap("floor", type="floor", strike=0.02, position="short"),
        swap("hedge", side="receiver"),
    ]
    exact, fitted = (
        run(job(trades, paths=16384, grid="6M", simulation={"option_method": method}))
        for method in ("exact", "least_squares")
    )
    np.testing.assert_allclose(fitted["netting_sets"].cva, exact["netting_sets"].cva, rtol=0.02)
    np.testing.assert_allclose(fitted["trades"].npv, exact["trades"].npv, rtol=0.01)


def test_no_volatility_leaves_the_intrinsic_value():
    trades = [swaption("in", fixed_rate=0.01), swaption("out", fixed_rate=0.06, exercise=EXERCISES)]
    trades += [swap("swap", start=date(2028, 9, 15), fixed_rate=0.01)]
    for method in "exact", "least_squares":
        found = values(
            trades, model=HULL_WHITE | {"volatility": 0}, simulation={"option_method": method, "training_paths": 128}
        )
        np.testing.assert_allclose(found["in"], found["swap"], rtol=1e-6)
        assert np.abs(found["out"]).max() < 1e-3


@pytest.mark.parametrize("model", ["cir", "lmm_factors"])
def test_least_squares_keeps_the_parities_on_every_path(model):
    legs = swap("strip", fixed_frequency="6M", fixed_day_count="ACT/360")
    trades = [cap("cap"), cap("floor", type="floor"), legs, swap("swap", start=date(2028, 9, 15))]
    trades += [swaption("payer"), swaption("receiver", side="receiver")]
    found = values(trades, model=MODELS[model], simulation={"training_paths": 2048})
    np.testing.assert_allclose(found["cap"] - found["floor"], found["strip"], atol=1)
    np.testing.assert_allclose(found["payer"] - found["receiver"], found["swap"], atol=1)
