"""Whole runs in several currencies, against identities that no martingale test would show."""

from datetime import date

import numpy as np
import pytest
from books import CORRELATIONS, CURRENCIES, FORWARD, HULL_WHITE, RATES, abroad, case_of, job, run, swap

from cva_cli import InputError
from cva_cli.base.errors import Findings

DOLLAR_SWAP = swap("dollars", index="SOFR", start=date(2026, 1, 20), end="3Y", fixed_rate=0.04)


def run_in(currency, trades, model=CURRENCIES, **settings):
    """The tables, and today's price of that currency in euros."""
    content = abroad(job(trades, model=model, **{"paths": 16384, "grid": "5M"} | settings), currency)
    return run(content), 1.0 if currency == "EUR" else case_of(abroad(job(trades, model=CURRENCIES))).market.fx.price(
        "USD"
    )


def assert_same_discounted_ee(one, other):
    (first, first_price), (second, second_price) = ((tables["exposure"], price) for tables, price in (one, other))
    gaps = first_price * first.discounted_ee - second_price * second.discounted_ee
    errors = np.hypot(first_price * first.discounted_ee_se, second_price * second.discounted_ee_se)
    assert (gaps.abs() <= 4 * errors + 0.01).all()
    assert errors.max() < 0.015 * first_price * first.discounted_ee.max()


@pytest.mark.parametrize("csa", [None, {"currency": "USD", "threshold": 50_000, "margin_period": "14D"}])
def test_a_set_in_one_foreign_currency_is_its_own_run_at_todays_rate(csa):
    alone = run_in("USD", [DOLLAR_SWAP], HULL_WHITE | RATES["USD"], csa=csa and csa | {"call_frequency": "1D"})
    assert_same_discounted_ee(run_in("EUR", [DOLLAR_SWAP], csa=csa and csa | {"call_frequency": "1D"}), alone)


def test_the_reporting_currency_does_not_matter():
    trades = [DOLLAR_SWAP, FORWARD, swap("euros", side="receiver", end="2Y")]
    assert_same_discounted_ee(run_in("EUR", trades), run_in("USD", trades))


def test_a_currency_that_a_counterparty_does_not_trade_changes_nothing():
    wider = CURRENCIES | {
        "rates": RATES | {"GBP": RATES["USD"]},
        "fx": CURRENCIES["fx"] | {"EURGBP": {"volatility": 0.07}},
    }
    wider["correlations"] = [*CORRELATIONS, ["GBP", "USD", 0.4], ["EURGBP", "EURUSD", 0.3]]
    other = swap("sterling", index="SONIA", counterparty="Beta", netting_set=None, end="3Y")
    settings = {"paths": 512, "cva": {"formula": "daily"}}
    narrow, wide = run_in("EUR", [FORWARD], **settings)[0], run_in("EUR", [FORWARD, other], wider, **settings)[0]
    assert wide["cva"].cva[0] == pytest.approx(narrow["cva"].cva[0], rel=1e-9)


def test_euro_trades_keep_the_figures_of_a_model_of_one_currency():
    one, several = (
        run_in("EUR", [swap("S")], model, paths=512)[0] for model in (HULL_WHITE | RATES["EUR"], CURRENCIES)
    )
    assert several["cva"].cva[0] == pytest.approx(one["cva"].cva[0], rel=1e-6)


def test_every_day_counts_in_several_currencies():
    later = swap("takes the grid past the last margin period", end="5M", counterparty="Beta", netting_set=None)
    trades, csa = (
        [FORWARD | {"end": "4M"}, later],
        {"currency": "USD", "threshold": 300_000, "minimum_transfer": 100_000},
    )
    daily = run_in("EUR", trades, csa=csa, paths=4096, cva={"formula": "daily"})[0]["cva"].iloc[0]
    plain = run_in("EUR", trades, csa=csa, paths=4096, grid="1D")[0]["cva"].iloc[0]
    assert daily.cva == pytest.approx(plain.cva, abs=3.5 * np.hypot(daily.cva_se, plain.cva_se))
    assert daily.cva_se < 0.02 * daily.cva


@pytest.mark.parametrize("formula", ["trapezoid", "daily"])
def test_a_devaluation_is_a_forward_that_sells_that_much_less(formula):
    link = {"Acme": {"type": "devaluation", "currency": "USD", "share": 0.25}}
    devalued = run_in("EUR", [FORWARD], paths=2048, cva={"formula": formula, "wrong_way": link})[0]["cva"].iloc[0]
    smaller = FORWARD | {"sell_amount": 0.75 * FORWARD["sell_amount"]}
    plain = run_in("EUR", [smaller], paths=2048, cva={"formula": formula})[0]["cva"].iloc[0]
    assert devalued.cva == pytest.approx(plain.cva, rel=1e-9 if formula == "trapezoid" else 0.01)
    assert devalued.cva > 2 * devalued.cva_independent


@pytest.mark.parametrize(
    ("trade", "settings"),
    [
        (swap("S", index="SONIA"), {}),
        (FORWARD, {"csa": {"currency": "GBP"}}),
        (FORWARD, {"cva": {"wrong_way": {"Acme": {"type": "devaluation", "currency": "GBP", "share": 0.1}}}}),
    ],
)
def test_a_currency_with_no_model_is_refused_by_name(trade, settings):
    with pytest.raises(InputError, match="the model has no GBP"):
        case_of(abroad(job([trade], model=CURRENCIES, **settings)), Findings())


def test_a_cash_settled_option_is_at_risk_until_it_is_paid():
    option = FORWARD | {"type": "fx_option", "settlement": "cash", "exercise": date(2026, 12, 30), "end": "1Y"}
    later = swap("later", end="2Y", notional=1)
    alone, with_later = (
        run_in("EUR", trades, paths=512, cva={"formula": "daily"})[0]["cva"].cva[0]
        for trades in ([option], [option, later])
    )
    assert alone == pytest.approx(with_later, rel=1e-3)


@pytest.mark.parametrize("exercise", [date(2026, 6, 29), date(2026, 6, 30)])
@pytest.mark.parametrize(("fixing", "dollars"), [(1.25, 600_000), (1.1, 0)])
def test_a_cash_settled_option_that_has_fixed_is_a_known_payment(exercise, fixing, dollars):
    option = FORWARD | {"type": "fx_option", "settlement": "cash", "exercise": exercise, "end": date(2026, 7, 2)}
    content = abroad(job([option | {"position": "short"}], model=CURRENCIES, paths=32))
    content["market"]["fixings"]["EURUSD"] = {exercise: fixing}
    assert run(content)["trades"].npv_in_currency[0] == pytest.approx(-dollars * np.exp(-0.04 * 2 / 365))
