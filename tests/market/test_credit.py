from datetime import date

import numpy as np
import pytest
import QuantLib as ql
from market.support import CURVES, ZERO_RATES, days_of, load, only_fault, ql_curve, ql_date, ql_today

SOUND = {"6M": 0.0092, "1Y": 0.0104, "3Y": 0.018, "5Y": 0.02325, "10Y": 0.0265}
DISTRESSED = {"6M": 0.95, "1Y": 0.9, "2Y": 0.88, "5Y": 0.88}
DAYS = np.arange(0, 5000, 50)


def credit(**terms):
    return {"Acme": {"recovery": 0.4, **terms}}


def test_cds_bootstrap_reprices_in_quantlib():
    curve = load(credit=credit(cds=SOUND)).market.credit["Acme"]
    ql_today()
    days = np.append(0, curve.pillars)
    hazards = -np.diff(np.log(curve.survival(days))) * 365 / np.diff(days)
    survival = ql.HazardRateCurve([ql_date(day) for day in days], [hazards[0], *hazards], ql.Actual365Fixed())
    engine = ql.MidPointCdsEngine(ql.DefaultProbabilityTermStructureHandle(survival), 0.4, ql_curve(ZERO_RATES))
    for tenor, quote in SOUND.items():
        dates = ql.MakeSchedule(ql_date(0), ql_date(0) + ql.Period(tenor), ql.Period("3M"), forwards=True)
        terms = ql.Protection.Buyer, 1.0, quote, dates, ql.Unadjusted, ql.Actual360(), True, True, ql_date(0)
        swap = ql.CreditDefaultSwap(*terms, ql.FaceValueClaim(), ql.Actual360(), False)
        swap.setPricingEngine(engine)
        assert swap.fairSpread() == pytest.approx(quote, rel=2e-4)


@pytest.mark.parametrize("rate", [-0.01, 0.05])
@pytest.mark.parametrize("quotes", [SOUND, DISTRESSED, {"1M": 0.01, date(2031, 6, 20): 0.02}])
def test_cds_bootstrap_reprices_by_plain_summation(rate, quotes):
    market = load(credit=credit(cds=quotes), curves=CURVES | {"ESTR": {"zero_rates": {"40Y": rate}}}).market
    curve = market.credit["Acme"]
    premiums = np.array(days_of(ql_date(0) + ql.Period(3 * quarter, ql.Months) for quarter in range(41)))
    for end, quote in zip(curve.pillars, quotes.values(), strict=True):
        paid = np.append(premiums[premiums < end], end)
        edges = np.arange(20 * end + 1) / 20
        middles = (edges[1:] + edges[:-1]) / 2
        whole_days = np.arange(end + 1)
        survival = np.exp(np.interp(edges, whole_days, np.log(curve.survival(whole_days))))
        defaults = -np.diff(survival) * np.exp(-rate * middles / 365)
        accrued = middles - paid[np.searchsorted(paid, middles) - 1]
        coupons = np.diff(paid) * curve.survival(paid[1:]) * np.exp(-rate * paid[1:] / 365)
        assert 0.6 * defaults.sum() * 360 / (coupons.sum() + accrued @ defaults) == pytest.approx(quote, rel=1e-7)
    assert [row.repriced for row in curve.repricing] == pytest.approx(list(quotes.values()), abs=1e-12)
    assert (curve.average_hazards > 1).all() == (quotes is DISTRESSED)


def test_flat_quotes_hold_when_next_to_nothing_survives():
    curve = load(credit=credit(cds=dict.fromkeys(["1Y", "5Y", "10Y", "30Y"], "300%"))).market.credit["Acme"]
    assert curve.average_hazards == pytest.approx(3 / 0.6 * 365 / 360, rel=0.01)


def test_zero_spreads_mean_no_default():
    assert (load(credit=credit(cds={"1Y": 0, "5Y": 0})).market.credit["Acme"].survival(DAYS) == 1).all()


def test_a_curve_does_not_depend_on_the_other_names():
    others = {f"N{i}": {"recovery": 0.01 * i, "cds": {k: q * (1 + i) / 8 for k, q in SOUND.items()}} for i in range(37)}
    together = load(credit=others).market.credit
    for name in "N0", "N17", "N36":
        alone = load(credit={name: others[name]}).market.credit[name]
        assert np.array_equal(alone.survival(DAYS), together[name].survival(DAYS))


def test_a_hazard_rate_and_survival_probabilities():
    flat = load(credit=credit(hazard_rate="150%")).market.credit["Acme"]
    assert flat.survival(DAYS) == pytest.approx(np.exp(-1.5 * DAYS / 365), rel=1e-12)
    given = load(credit=credit(survival={"300D": 0.8, "100D": 0.9, "200D": 0.9})).market.credit["Acme"]
    days = np.array([0, 50, 100, 150, 300, 400])
    assert given.survival(days) == pytest.approx([1, 0.9**0.5, 0.9, 0.9, 0.8, 0.8**2 / 0.9])
    assert np.array_equal(given.basel_survival(days), given.survival(days))
    assert flat.repricing == given.repricing == ()


def test_basel_spreads_are_linear_between_pillars_and_flat_outside():
    curve = load(credit=credit(cds={"365D": 0.01, "1095D": 0.02})).market.credit["Acme"]
    expected = np.exp(-np.array([0.01 * 0.2, 0.015 * 2, 0.02 * 10]) / 0.6)
    assert curve.basel_survival(np.array([73, 730, 3650])) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ({"cds": {"5Y": 0.02, "1Y": 0.05, "3Y": 0.01}}, "Acme's 3Y CDS quote of 100bp implies a negative hazard rate"),
        ({"cds": {"5Y": 0.01, "6Y": 0.5}}, "Acme's 6Y CDS quote of 5000bp is too high"),
        ({"cds": {"1Y": 0.01, "12M": 0.01}}, "fall on the same date"),
        ({"survival": {"1Y": 0.9, "2Y": 0.95}}, "survival rises from 0.9 at 1Y to 0.95 at 2Y"),
        ({"survival": {date(2026, 1, 1): 1.0}}, "is not after the valuation date"),
    ],
)
def test_faulty_credit_is_refused_by_pillar(terms, expected):
    assert expected in only_fault(credit=credit(**terms))
