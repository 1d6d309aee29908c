"""The day counts beyond the usual five, against QuantLib."""

from datetime import date

import numpy as np
import pytest
import QuantLib as ql
from market.support import TODAY, load, only_fault, ql_date, trade

from cva_cli.market.dates.calendar import Calendar
from cva_cli.market.dates.day_counts import year_fraction

TARGET = Calendar(TODAY, "TARGET")
COUNTERS = {
    "30U/360": ql.Thirty360(ql.Thirty360.USA),
    "ACT/ACT AFB": ql.ActualActual(ql.ActualActual.AFB),
    "ACT/365NL": ql.Actual365Fixed(ql.Actual365Fixed.NoLeap),
    "ACT/364": ql.Actual364(),
    "ACT/365.25": ql.Actual36525(),
    "BUS/252": ql.Business252(ql.TARGET()),
}


@pytest.mark.parametrize("name", COUNTERS)
def test_periods_around_month_ends_match_quantlib(name):
    firsts = [TARGET.day(date(year, month, 1)) for year in (2024, 2027, 2028, 2029) for month in (1, 3, 9)]
    days = np.add.outer(firsts, [-2, -1, 0, 14]).ravel()
    start, end = (days[each] for each in np.triu_indices(len(days), 1))
    expected = [COUNTERS[name].yearFraction(ql_date(a), ql_date(b)) for a, b in zip(start, end, strict=True)]
    np.testing.assert_allclose(year_fraction(name, TARGET, start, end), expected, rtol=0, atol=1e-13)


@pytest.mark.parametrize("name", ["ACT/ACT ICMA", "30E/360 ISDA"])
@pytest.mark.parametrize("stub", ["short_front", "long_front", "short_back", "long_back"])
def test_fixed_coupons_with_stubs_match_quantlib(name, stub):
    start, end = (date(2026, 10, 20), date(2029, 2, 28))
    terms = {"start": start, "end": end, "fixed_frequency": "6M", "stub": stub, "roll": "unadjusted"}
    loaded = load([trade(**terms, fixed_day_count=name, fixed_rate=0.02, notional=1e6, side="receiver")])
    known = loaded.book.periods.known
    ours = known[known > 0]

    rule = ql.DateGeneration.Backward if stub.endswith("front") else ql.DateGeneration.Forward
    first = ql_date(date(2027, 8, 28)) if stub == "long_front" else ql.Date()
    last = ql_date(date(2028, 4, 20)) if stub == "long_back" else ql.Date()
    dates = ql_date(start), ql_date(end), ql.Period("6M"), ql.NullCalendar(), ql.Unadjusted, ql.Unadjusted
    schedule = ql.Schedule(*dates, rule, False, first, last)
    icma, german = ql.ActualActual(ql.ActualActual.ISMA), ql.Thirty360(ql.Thirty360.ISDA, ql_date(end))
    coupons = ql.FixedRateLeg(schedule, icma if name == "ACT/ACT ICMA" else german, [1e6], [0.02])
    np.testing.assert_allclose(ours, [coupon.amount() for coupon in coupons], rtol=1e-12)


def test_a_day_count_of_fixed_legs_is_refused_elsewhere():
    assert "only for a fixed leg" in only_fault([trade(day_count="ACT/ACT ICMA")])
    assert "needs regular periods" in only_fault([trade(fixed_day_count="ACT/ACT ICMA", fixed_frequency="once")])


def test_a_currency_is_checked_against_an_index_by_another_name():
    assert "the currency is USD, but EURIBOR-6M" in only_fault([trade(index="EUR006M", currency="USD")])


def test_one_normal_quote_among_lognormal_ones_is_named():
    quotes = {"type": "lognormal", "quotes": {"1Y": {"5Y": "30%", "10Y": "68bp"}}}
    assert "68bp among" in "".join(load(swaption_volatilities={"EUR006M": quotes}).findings.warnings)
