"""Limits by tenor, of zero and by default, against a run that values every day."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from books import job, run, swap

from cva_cli.base.errors import InputError

DAILY = {"formula": "daily"}


def owed(amount, first, last):
    """Two fees that leave us owed an amount from one date until the other."""
    return [{"date": first, "amount": -amount}, {"date": last, "amount": amount}]


def test_a_low_peak_between_two_dates_breaches_a_later_and_lower_band():
    fees = owed(10e6, date(2026, 8, 10), date(2026, 8, 14)) + owed(2e6, date(2027, 2, 8), date(2027, 2, 12))
    trades = [swap("S", end="1Y", flows=fees), swap("T", end="1Y", flows=fees, counterparty="Beta", netting_set="B")]
    limits = {"Acme": {"pfe": {"2Y": 1.5e6, "6M": 20e6}}, "Beta": {"pfe": {"6M": 100e6, "2Y": 10e6}}}
    tables = run(job(trades, limits=limits, cva=DAILY))
    acme, beta = tables["limits"].itertuples()
    assert tables["exposure"].pfe_95.max() < 1e6
    assert (acme.breached, acme.limit, acme.first_breach_date.date()) == (True, 1.5e6, date(2027, 2, 8))
    assert (acme.peak_pfe, acme.tightest_pfe) == pytest.approx((10e6, 2e6), rel=0.06)
    assert acme.utilisation == acme.tightest_pfe / 1.5e6
    assert not beta.breached and beta.utilisation == pytest.approx(0.2, rel=0.06)
    assert tables["limit_bands"].breached.tolist() == [False, True, False] + [False] * 3


def test_each_band_has_the_peak_and_the_breach_of_a_one_day_grid():
    trades = [swap("S", end="18M", side="receiver")]
    profile = run(job(trades, grid="1D"))["counterparty_exposure"].set_index("date").pfe_95
    first, second, beyond = profile[:"2026-12-31"], profile["2027-01-01":"2027-09-30"], profile["2027-10-01":]
    amounts = {date(2026, 12, 31): float(1.02 * first.max()), date(2027, 9, 30): float(0.98 * second.max())}
    tables = run(job(trades, cva=DAILY, default_limit={"pfe": amounts}))
    bands, limit = tables["limit_bands"], tables["limits"].iloc[0]
    assert bands.peak_pfe.tolist() == pytest.approx([first.max(), second.max(), beyond.max()], rel=1e-3)
    assert bands.breached.tolist() == [False, True, True]
    assert bands.first_breach_date[2] == pd.Timestamp("2027-10-01")
    assert limit.first_breach_date == second.index[second > 0.98 * second.max()][0]
    assert (limit.source, limit.limit) == ("default", 0) and np.isnan(limit.utilisation)


def test_zero_is_a_limit_and_a_counterparty_without_one_is_listed():
    never_owed = swap("S", end="1Y", flows=[{"date": date(2027, 9, 1), "amount": -5e6}])
    trades = [never_owed, swap("T", end="1Y", counterparty="Beta", netting_set="B")]
    acme, beta = run(job(trades, limits={"Acme": 0}))["limits"].itertuples()
    assert (acme.breached, acme.utilisation, acme.source) == (False, 0, "own")
    assert (beta.breached, beta.source) == (False, "none") and np.isnan(beta.limit) and beta.peak_pfe > 0
    assert run(job(trades, limits={"Acme": 1}, default_limit=0))["limits"].breached.tolist() == [False, True]


def test_two_pillars_on_one_date_are_refused():
    with pytest.raises(InputError, match="12M and 1Y fall on the same date"):
        run(job([swap("S")], limits={"Acme": {"pfe": {"12M": 1, "1Y": 2}}}))
