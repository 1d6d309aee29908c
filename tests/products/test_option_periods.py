from datetime import date

import numpy as np
import pytest
from market.support import TODAY, load, only_fault, trade

from cva_cli.products.flows import Payoff


def swaption(*exercise, **terms):
    return trade(**{"type": "swaption", "start": date(2027, 9, 15), "exercise": list(exercise), **terms})


def strip(kind, **terms):
    return trade(**{"id": kind, "type": kind, "side": None, "fixed_rate": None, "strike": 0.025, **terms})


@pytest.mark.parametrize("settlement", ["physical", "cash"])
def test_a_swaption_holds_its_swap_from_the_holders_side(settlement):
    option = swaption(date(2027, 9, 13), id="option", settlement=settlement, position="short")
    loaded = load([option, trade(id="swap", start=date(2027, 9, 15))])
    trades, expiry = loaded.book.trades, loaded.market.day(date(2027, 9, 13))
    assert loaded.values["option"] == loaded.values["swap"]
    assert (trades.cash_settled[0], trades.exercises.tolist()) == (settlement == "cash", [(expiry,), ()])
    own = loaded.book.periods.trade == 0
    assert (set(loaded.book.periods.payoff[own]), set(loaded.book.periods.position[own])) == ({Payoff.SWAPTION}, {-1})
    assert trades.last_payment[0] == (expiry if settlement == "cash" else trades.last_payment[1])


def test_each_leg_is_entered_from_the_exercise_date():
    market, book, _ = load([swaption(date(2030, 3, 15))])
    starts, fixed = market.dates(book.periods.accrual_start).astype(str), book.periods.annuity != 0
    assert starts[fixed].tolist() == ["2030-09-16", "2031-09-15"]
    assert starts[~fixed].tolist() == ["2030-03-15", "2030-09-16", "2031-03-17", "2031-09-15", "2032-03-15"]


def test_a_seasoned_bermudan_is_taken_as_not_exercised_and_needs_no_fixing():
    dates = date(2025, 9, 11), date(2026, 9, 11), date(2027, 9, 13)
    seasoned = swaption(*dates, id="option", start=date(2025, 9, 15))
    loaded = load([seasoned, trade(id="swap", start=date(2026, 9, 15), end="4Y")])
    assert loaded.values["option"] == loaded.values["swap"]
    assert loaded.book.trades.exercises[0] == tuple(map(loaded.market.day, dates[1:]))
    assert loaded.findings.warnings == [
        "Bermudans with exercise dates that have passed are taken as not exercised: option"
    ]


def test_a_swaption_expires_the_day_after_its_last_exercise_date():
    start = date(2026, 7, 2)
    _, book, findings = load([swaption(date(2026, 6, 29), id="A", start=start), swaption(TODAY, id="B", start=start)])
    assert book.trades.status.tolist() == ["expired", "live"]
    assert book.trades.exercises.tolist() == [(), (0,)]
    assert set(book.periods.trade) == {1}
    assert len(findings.warnings) == 1 and "expired" in findings.warnings[0]


@pytest.mark.parametrize("late", [date(2031, 9, 16), date(2032, 3, 16), date(2040, 1, 1)])
def test_exercise_after_the_last_period_of_a_leg_starts_is_refused(late):
    fault = only_fault([swaption(date(2031, 9, 15), late)])
    assert f"trade T: the exercise date {late} is after the swap's last period starts, on 2031-09-15" in fault


def test_the_periods_of_a_cap_and_a_floor_are_those_of_a_swap():
    terms = {"start": date(2025, 3, 17), "spread": 0.001}
    swap = trade(id="swap", fixed_frequency="6M", fixed_day_count="ACT/360", **terms)
    trades = [strip("cap", **terms), strip("floor", position="short", **terms), swap]
    loaded = load(trades, fixings={"EURIBOR-6M": {date(2026, 3, 13): 0.03}})
    assert loaded.values["cap"] == -loaded.values["floor"] == pytest.approx(loaded.values["swap"])
    assert set(zip(loaded.book.periods.trade, loaded.book.periods.payoff, strict=True)) == {
        (0, Payoff.CAPLET),
        (1, Payoff.CAPLET),
        (2, Payoff.LINEAR),
    }
    periods = loaded.book.periods
    assert np.count_nonzero(periods.trade == 0) == 8
    assert (periods.known[0], periods.notional[0]) == (pytest.approx(1e6 * (0.031 - 0.025) * 184 / 360), 0)


def test_a_strike_at_par_is_the_swap_rate_on_the_floating_schedule():
    swap = trade(id="swap", fixed_frequency="6M", fixed_day_count="ACT/360", fixed_rate="par")
    rates = load([strip("cap", strike="par"), strip("floor", strike="par"), swap]).book.trades.fixed_rate
    assert rates[:2] == pytest.approx(rates[2], abs=1e-15)
    assert 0.02 < rates[2] < 0.03
