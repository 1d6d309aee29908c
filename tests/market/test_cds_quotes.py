"""Standard CDS dates, upfronts and hazard rates by pillar."""

from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql
from market.support import CURVES, TODAY, ZERO_RATES, load, only_fault, ql_curve, ql_date, ql_today

from cva_cli.base.errors import Place
from cva_cli.inputs.schemas.scenarios_file import ScenarioSpec
from cva_cli.inputs.schemas.values import Tenor
from cva_cli.market.credit.standard_dates import standard_maturity
from cva_cli.market.dates.calendar import Calendar
from cva_cli.market.shifts import shift_credit, shift_rates
from cva_cli.market.stress import stress_market

SPREADS = {"6M": 0.008, "1Y": 0.01, "3Y": 0.02, "5Y": 0.03}
UPFRONTS = {"1Y": -0.01, "3Y": 0.06, "5Y": 0.12}
DAYS, PLACE = np.arange(0, 2000, 50), Place("scenarios.yaml")


def market_of(entry, **more):
    return load(credit={"Acme": {"recovery": 0.4} | entry}, **{"cds_dates": "standard"} | more).market


def test_standard_maturities_on_every_day_of_a_year():
    for today in (TODAY + timedelta(day) for day in range(366)):
        for months in 3, 6, 60:
            theirs = ql.cdsMaturity(ql_date(today), ql.Period(months, ql.Months), ql.DateGeneration.CDS2015)
            assert standard_maturity(Calendar(today), Tenor(months, "M")) == theirs - ql_date(today)


@pytest.mark.parametrize("today", [TODAY, date(2026, 9, 18), date(2026, 9, 21), date(2027, 3, 19), date(2028, 3, 20)])
@pytest.mark.parametrize("entry", [{"cds": SPREADS}, {"upfronts": UPFRONTS, "coupon": 0.05}], ids=["par", "upfront"])
def test_standard_contracts_reprice_in_the_isda_model(today, entry):
    curve = market_of(entry, valuation_date=today).credit["Acme"]
    ql_today(today)
    days = np.append(0, curve.pillars)
    hazards = -np.diff(np.log(curve.survival(days))) * 365 / np.diff(days)
    survival = ql.HazardRateCurve([ql_date(day, today) for day in days], [hazards[0], *hazards], ql.Actual365Fixed())
    survival.enableExtrapolation()
    engine = ql.IsdaCdsEngine(ql.DefaultProbabilityTermStructureHandle(survival), 0.4, ql_curve(ZERO_RATES, today))
    for tenor, spread, row in zip(curve.labels, curve.spreads, curve.repricing, strict=True):
        swap = ql.MakeCreditDefaultSwap(
            ql.Period(tenor), 0.05, dateGenerationRule=ql.DateGeneration.CDS2015, pricingEngine=engine
        )
        assert swap.fairSpread() == pytest.approx(spread, rel=3e-4)
        assert "cds" in entry or swap.fairUpfront() == pytest.approx(UPFRONTS[tenor], abs=5e-5)
        assert row.repriced == pytest.approx(entry.get("cds", UPFRONTS)[tenor], abs=1e-12)


@pytest.mark.parametrize("dates", ["standard", "from_today"])
def test_upfronts_bump_and_stress_as_the_par_spreads_that_they_imply(dates):
    quoted = market_of({"upfronts": UPFRONTS, "coupon": 0.05}, cds_dates=dates)
    par = market_of({"cds": dict(zip(UPFRONTS, quoted.credit["Acme"].spreads.tolist(), strict=True))}, cds_dates=dates)
    for move in (
        lambda market: market.credit["Acme"].basel_survival,
        lambda market: market.credit["Acme"].survival,
        lambda market: shift_credit(market, "Acme", np.array([0, 1e-4, 0]), 0, PLACE).survival,
        lambda market: (
            stress_market(market, ScenarioSpec(name="x", credit_spreads={"scale": 2}), PLACE).credit["Acme"].survival
        ),
    ):
        assert move(quoted)(DAYS) == pytest.approx(move(par)(DAYS), rel=1e-11)


def test_upfronts_stay_put_when_rates_or_recovery_move():
    entry = {"upfronts": UPFRONTS, "coupon": 0.05}
    market, higher = market_of(entry), {"zero_rates": {tenor: rate + 0.01 for tenor, rate in ZERO_RATES.items()}}
    moved = shift_credit(shift_rates(market, {"ESTR": 0.01}, PLACE), "Acme", np.zeros(3), 0.1, PLACE)
    expected = market_of(entry | {"recovery": 0.5}, curves=CURVES | {"ESTR": higher}).credit["Acme"]
    assert moved.survival(DAYS) == pytest.approx(expected.survival(DAYS), rel=1e-11)


def test_hazard_rates_hold_up_to_their_pillars():
    market = market_of({"hazard_rate": {"3Y": "4%", "1Y": "1%"}})
    theirs = ql.HazardRateCurve([ql_date(day) for day in (0, 365, 1096)], [0.01, 0.01, 0.04], ql.Actual365Fixed())
    expected = np.array([theirs.survivalProbability(ql_date(day), True) for day in DAYS])
    assert market.credit["Acme"].survival(DAYS) == pytest.approx(expected, rel=1e-13)
    bumped = shift_credit(market, "Acme", np.full(2, 0.006), 0, PLACE)
    assert bumped.basel_survival(DAYS) == pytest.approx(expected * np.exp(-0.01 * DAYS / 365), rel=1e-13)


def test_each_kind_from_tables():
    entries = {
        "Acme": {"recovery": 0.4, "upfronts": {"1Y": "1%", "5Y": "12%"}, "coupon": "500bp"},
        "Borealis": {"recovery": 0.4, "hazard_rate": {"1Y": "1%", "5Y": "2%"}},
    }
    tables = {
        "u.csv": "tenor,upfront (%)\n1Y,1\n5Y,12\n",
        "h.csv": "tenor,hazard rate\n1Y,1%\n5Y,2%\n",
        "all.csv": "name,tenor,recovery,spread,upfront,coupon,hazard_rate\nAcme,1Y,40%,,1%,500bp,\n"
        "Acme,5Y,40%,,12%,500bp,\nBorealis,1Y,40%,,,,1%\nBorealis,5Y,40%,,,,2%\nCorvus,5Y,40%,1%,,,\n",
    }
    own = {"Acme": entries["Acme"] | {"upfronts": "u.csv"}, "Borealis": entries["Borealis"] | {"hazard_rate": "h.csv"}}
    expected = load(credit=entries).market.credit
    for credit in own, "all.csv":
        curves = load(credit=credit, tables=tables).market.credit
        assert all((curves[name].survival(DAYS) == expected[name].survival(DAYS)).all() for name in entries)


def test_upfronts_with_no_word_on_their_dates_get_a_warning():
    credit = {"Acme": {"recovery": 0.4, "upfronts": UPFRONTS, "coupon": 0.05}}
    assert "cds_dates: standard" in load(credit=credit).findings.warnings[0]


@pytest.mark.parametrize(
    ("entry", "expected"),
    [
        ({"upfronts": UPFRONTS}, "coupon is missing"),
        ({"cds": SPREADS, "coupon": 0.01}, "coupon is given without upfronts"),
        ({"upfronts": {"1Y": 12}, "coupon": 0.05}, "without a unit"),
        ({"upfronts": {"1Y": "-8%"}, "coupon": 0.05}, "1Y upfront of -8% implies a negative hazard rate"),
        ({"upfronts": {"1Y": "10%", "5Y": "70%"}, "coupon": 0.05}, "5Y upfront of 70% is too high"),
        ({"cds": {"1M": 0.01}}, "no standard CDS of 1M"),
        ({"cds": {"5Y": 0.01, "2031-06-20": 0.01}}, "on the same date"),
    ],
)
def test_faults(entry, expected):
    assert expected in only_fault(credit={"Acme": {"recovery": 0.4} | entry}, cds_dates="standard")
