"""The user's own values and columns, and the warning for a selection that drops results."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cva_cli
from cva_cli.analytics.reconciliation.causes import other_readings
from cva_cli.inputs.schemas.reconciliation import ReconciliationSpec

# With zero rates, a swap is worth its fixed coupons and the floating one that is running, undiscounted.
RUN = """
market:
  valuation_date: 2026-06-30
  curves: {EURIBOR-6M: {zero_rates: {30Y: 0}}}
  discounting: {EUR: EURIBOR-6M}
  fx: {EURUSD: 1.25}
  fixings: {EURIBOR-6M: {2026-03-13: 0}}
  credit: {Acme: {recovery: 40%, hazard_rate: 1%}, Bolt: {recovery: 40%, hazard_rate: 1%}}
portfolio:
  trades: {file: trades.csv, carry: [Sales Desk, Status]}
model: {type: hull_white, mean_reversion: 0.03, volatility: 0.8%}
simulation: {paths: 64, grid: 1Y}
cva: {formula: trapezoid}
"""
NOTIONALS = [1e6, -2e6, 3e6, 4e6, -5e6]  # positive where we receive 3.6% on ACT/360, from 2026-03-17 to 2028-03-17
DIRTY = [notional * 0.036 * 731 / 360 for notional in NOTIONALS]
CLEAN = [notional * 0.036 * (731 - 105) / 360 for notional in NOTIONALS]


@pytest.fixture
def book(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(own_values, **columns):
        Path("run.yaml").write_text(RUN)
        trades = {
            "id": list("EDCBA"),
            "counterparty": ["Acme", "Bolt", "Acme", "Bolt", "Acme"],
            "side": ["receiver" if notional > 0 else "payer" for notional in NOTIONALS],
            "notional": list(map(abs, NOTIONALS)),
            "own_value": own_values,
            "Sales Desk": ["e", "d", "c", "", "a"],
        }
        same = {"type": "swap", "start": "2026-03-17", "end": "2028-03-17", "fixed_rate": "3.6%", "Status": "Live"}
        same |= {"index": "EURIBOR-6M", "fixed_day_count": "ACT/360"}
        pd.DataFrame(trades | same | columns).to_csv("trades.csv", index=False)

    return write


def test_values_that_agree_and_carried_columns(cva, book):
    book(DIRTY)
    assert "warning" not in cva("run", "run.yaml", "--out", "out").stderr
    tables = cva_cli.read_output("out")
    assert tables["reconciliation"].difference.abs().max() < 1e-6
    assert tables["reconciliation"].set_index("trade").tolerance["E"] == pytest.approx(1e6 * 1e-4 * 626 / 365)
    trades = tables["trades"].set_index("trade")
    assert list(trades.columns[-2:]) == ["sales_desk", "own_status"]
    assert trades.sales_desk.fillna("blank").to_dict() == {"A": "a", "B": "blank", "C": "c", "D": "d", "E": "e"}


@pytest.mark.parametrize(
    ("values", "cause", "setting"),
    [
        (CLEAN, "accrued", "{price: clean}"),
        ([-value for value in DIRTY], "sign", "{seen_by: counterparty}"),
        ([-value for value in CLEAN], "sign_and_accrued", "{seen_by: counterparty, price: clean}"),
        ([value * 1.25 for value in DIRTY], None, "{currency: USD}"),
    ],
)
def test_a_likely_cause_is_named_and_its_setting_cures_it(cva, book, values, cause, setting):
    book(values)
    log = cva("run", "run.yaml", "--out", "out").stderr
    assert "5 of 5 trades differ" in log
    assert ("They all would agree" if cause else "No one cause shows") in log
    assert set(cva_cli.read_output("out")["reconciliation"].likely_cause.fillna("")) == {cause or ""}
    assert "differ" not in cva("run", "run.yaml", "--out", "out", "--set", f"portfolio.reconciliation={setting}").stderr
    assert cva_cli.read_output("out")["reconciliation"].difference.abs().max() < 1e-6


def test_an_overnight_coupon_has_accrued_its_fixings_and_a_share_of_its_spread(cva, book):
    book([0] * 5, index="ESTR", start="2026-06-22", spread="1%")
    fixings = ", ".join(f"2026-06-{day}: 5%" for day in (22, 23, 24, 25, 26, 29))
    settings = [f"market.fixings.ESTR={{{fixings}}}", "market.curves.ESTR={zero_rates: {30Y: 2%}}"]
    cva(
        "run",
        "run.yaml",
        "--out=out",
        *(f"--set={each}" for each in [*settings, "portfolio.reconciliation.price=clean"]),
    )
    dirty, clean = (
        cva_cli.read_output("out")[name].set_index("trade").npv["E"] for name in ("trades", "reconciliation")
    )
    compounded = (1 + 0.05 / 360) ** 5 * (1 + 0.05 * 3 / 360) - 1
    assert dirty - clean == pytest.approx(1e6 * ((0.036 - 0.01) * 8 / 360 - compounded))


def test_values_in_the_runs_currency_or_in_thousands_are_recognised():
    ours = np.array([1e5, -3e5])
    for theirs, cause in (ours * 0.8, "currency"), (ours / 1000, "scale"):
        readings = other_readings(
            ReconciliationSpec(), ours=ours, theirs=theirs, accrued=np.zeros(2), prices=np.full(2, 1.25), currency="EUR"
        )
        assert [each.name for each in readings if np.abs(each.differences).max() < 1] == [cause]


def test_what_the_differing_trades_share_is_named(cva, book):
    book(DIRTY, fixed_day_count=["30/360"] * 3 + ["ACT/360"] * 2)
    assert "3 of them have fixed_day_count 30/360" in cva("run", "run.yaml", "--stdout", "cva").stderr


def test_values_need_an_fx_rate_and_a_carried_column_must_exist(cva, book):
    book(DIRTY, own_value_currency="GBP")
    assert "Add EURGBP under fx" in cva("validate", "run.yaml", status=2).stderr
    assert "'Desk' to carry" in cva("validate", "run.yaml", "--set=portfolio.trades.carry=Desk", status=2).stderr


def test_a_selection_names_what_it_drops_from_the_folder(cva, book):
    book(DIRTY)
    run = "run", "run.yaml", "--out", "out", "--set", "limits={Bolt: 1}"
    cva(*run, status=3)
    log = cva(*run, "--counterparty", "Acme").stderr
    assert "1 other counterparty (Bolt)" in log
    assert "1 limit breach (Bolt)" in log
    assert "drops" not in cva(*run, "--counterparty", "Acme").stderr
