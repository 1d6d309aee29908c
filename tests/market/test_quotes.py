"""Each kind of quote gives the curve that QuantLib's helper for it gives."""

from datetime import date, timedelta

import numpy as np
import pytest
import QuantLib as ql
from market.support import (
    CURVES,
    DAY_COUNTS,
    TODAY,
    assert_matches,
    handle,
    load,
    only_fault,
    ql_curve,
    ql_date,
    ql_today,
    trade,
)

from cva_cli.inputs.schemas.curves import ConvexitySpec
from cva_cli.inputs.schemas.notation import Notation
from cva_cli.inputs.schemas.problems import InvalidError
from cva_cli.inputs.schemas.value_types import PILLAR, TENOR
from cva_cli.market.rates.futures import convexity

ROLL = ql.ModifiedFollowing
SWAPS = {"1Y": 0.02, "1Y3M": 0.0205, "2Y": 0.021, "5Y": 0.024}


def period(tenor):
    return ql.Period("15M" if tenor == "1Y3M" else tenor)


def built(name, quotes, today=TODAY, fixings=None, **settings):
    ql_today(today)
    curves = CURVES | {name: {"quotes": quotes, **settings}}
    return load(curves=curves, valuation_date=today, fixings=fixings).market.curves[name]


def night(rate, lag):
    return ql.DepositRateHelper(rate, ql.Period("1D"), lag, ql.TARGET(), ql.Following, False, ql.Actual360())


@pytest.mark.parametrize("today", [TODAY, date(2026, 4, 2), date(2026, 7, 3)], ids=["plain", "easter", "friday"])
def test_short_deposits_futures_and_dated_fras(today):
    futures = {date(2026, 12, 16): 97.8, date(2027, 3, 17): 97.6}
    fras = {date(2027, 8, 10): 0.025, "2027-12-01 to 2028-03-07": 0.026}
    quotes = {"deposits": {"O/N": 0.019, "TN": 0.0192, "sn": 0.0193, "3M": 0.021}, "futures": futures, "fras": fras}
    curve, index = built("EURIBOR-3M", quotes, today), ql.Euribor3M()
    helpers = [night(0.019, 0), night(0.0192, 1), night(0.0193, 2)]
    helpers += [ql.DepositRateHelper(0.021, ql.Period("3M"), 2, ql.TARGET(), ROLL, False, ql.Actual360())]
    helpers += [ql.FuturesRateHelper(price, ql_date(day), index) for day, price in futures.items()]
    for rate, *days in (0.025, date(2027, 8, 10), date(2027, 11, 10)), (0.026, date(2027, 12, 1), date(2028, 3, 7)):
        terms = *map(ql_date, days), ql.Actual360(), 0.0, ql.Futures.Custom
        helpers.append(ql.FuturesRateHelper(100 - 100 * rate, *terms))
    assert_matches(curve, helpers, today)
    assert curve.labels[:5] == ("ON", "TN", "SN", "3M", "2026-12-16")


@pytest.mark.parametrize("speed", [1e-7, 0.05])
def test_futures_convexity(speed):
    futures = {date(2026, 12, 16): 97.8, date(2031, 3, 19): 97.0}
    curve = built("EURIBOR-3M", {"futures": futures}, convexity={"volatility": 0.01, "mean_reversion": speed})
    for day, price in futures.items():
        days = np.array([(day - TODAY).days, ql.Euribor3M().maturityDate(ql_date(day)) - ql_date(0)])
        forward = np.expm1(np.diff(curve.integral(days))[0]) * 360 / np.diff(days)[0]
        # QuantLib takes the accrual to be the period's model time, which is ACT/365.
        bias = ql.HullWhite.convexityBias(100 - (100 - price) * 365 / 360, *(days / 365), 0.01, speed) * 360 / 365
        assert 1 - price / 100 - forward == pytest.approx(bias, rel=1e-6)


@pytest.mark.parametrize(("start", "end"), [(730, 821), (-30, 61)])
def test_overnight_convexity_from_the_covariance_of_the_short_rate(start, end):
    """With Y the integral of the rate over the period and X that before it, var(Y) + cov(X, Y) is compounded."""
    times, speed = (np.arange(end) + 0.5) / 365, 0.1
    gaps, sums = np.abs(times[:, None] - times), times[:, None] + times
    covariance = 0.01**2 / (2 * speed) * (np.exp(-speed * gaps) - np.exp(-speed * sums)) / 365**2
    inside = np.arange(end) >= start
    variance, earlier = covariance[inside][:, inside].sum(), covariance[inside][:, ~inside].sum()
    model = ConvexitySpec(volatility=0.01, mean_reversion=speed)
    assert convexity(model, "compounded", start, end) == pytest.approx(variance + earlier, rel=1e-3)
    assert convexity(model, "averaged", start, end) == pytest.approx(variance / 2 + earlier, rel=1e-3)


def test_overnight_futures_running_and_to_come():
    today, index = date(2026, 7, 14), ql.Sofr()
    past = [today - timedelta(back) for back in range(1, 40)]
    fixings = {day: 0.039 + day.day * 1e-5 for day in past if index.isValidFixingDate(ql_date(day))}
    months = {date(2026, 7, 1): 96.08, date(2026, 10, 1): 96.2}
    quarters = {date(2026, 6, 17): 96.07, date(2026, 9, 16): 96.22, date(2026, 12, 16): 96.3}
    curve = built("SOFR", {"futures": months | quarters}, today, {"SOFR": fixings})
    index.addFixings([ql_date(day) for day in fixings], list(fixings.values()))
    for kind, prices in (ql.RateAveraging.Simple, months), (ql.RateAveraging.Compound, quarters):
        for day, price in prices.items():
            start = ql_date(day)
            end = start + ql.Period("1M") if prices is months else ql.IMM.nextDate(start)
            dates = [ql_date(each, today) for each in (0, *curve.pillars)]
            ours = ql.DiscountCurve(dates, [1, *curve.discount(curve.pillars)], ql.Actual365Fixed())
            future = ql.OvernightIndexFuture(ql.Sofr(ql.YieldTermStructureHandle(ours)), start, end, handle(0), kind)
            assert future.NPV() == pytest.approx(price, abs=1e-9)


@pytest.mark.parametrize("end_of_month", [False, True])
@pytest.mark.parametrize("lag", [0, 2])
def test_overnight_swaps_with_a_month_end_rule_and_a_payment_lag(end_of_month, lag):
    today = date(2026, 2, 25)  # spot is Friday the 27th, the last business day
    swaps = {"1M": 0.0192, "2M": 0.0193} | SWAPS
    curve = built("ESTR", {"swaps": swaps}, today, end_of_month=end_of_month, payment_lag=lag)
    helpers = [
        ql.OISRateHelper(2, period(tenor), rate, ql.Estr(), paymentLag=lag, endOfMonth=end_of_month)
        for tenor, rate in swaps.items()
    ]
    assert_matches(curve, helpers, today)


@pytest.mark.parametrize("frequency", ["1M", "3M", "1Y"])
@pytest.mark.parametrize("fixings", [None, {"OWN": {date(2026, 2, 25): 0.03}}], ids=["open", "fixed"])
def test_a_swap_booked_with_its_quotes_settings_is_worth_nothing(frequency, fixings):
    index = {"currency": "EUR", "calendar": "TARGET", "day_count": "ACT/360", "tenor": "3M", "spot_lag": 2}
    index |= {"fixing_lag": 2, "fixed_frequency": "1Y", "fixed_day_count": "30/360", "float_frequency": frequency}
    settings = {"end_of_month": True, "payment_lag": 2}
    trades = [trade(id=tenor, end=tenor, fixed_rate=rate, index="OWN", **settings) for tenor, rate in SWAPS.items()]
    curves = CURVES | {"OWN": {"quotes": {"swaps": SWAPS}} | settings}
    loaded = load(trades, curves=curves, indices={"OWN": index}, fixings=fixings, valuation_date=date(2026, 2, 25))
    assert loaded.values == pytest.approx(dict.fromkeys(SWAPS, 0), abs=1e-5)


def test_deposits_and_fras_with_a_month_end_rule():
    today = date(2026, 2, 25)
    curve = built(
        "EURIBOR-3M", {"deposits": {"3M": 0.02}, "fras": {"1x4": 0.021, "5x8": 0.022}}, today, end_of_month=True
    )
    helpers = [ql.FraRateHelper(rate, months, ql.Euribor3M()) for months, rate in [(0, 0.02), (1, 0.021), (5, 0.022)]]
    assert_matches(curve, helpers, today)


@pytest.mark.parametrize("today", [TODAY, date(2026, 2, 25)], ids=["plain", "spot ends the month"])
def test_one_day_swaps(today):
    curve = built("ESTR", {"swaps": {"ON": 0.019, "TN": 0.02, "1D": 0.021}}, today)
    assert_matches(curve, [night(0.019, 0), night(0.02, 1), night(0.021, 2)], today)


SPREADS = {"1Y": 0.0008, "2Y": 0.0009, "5Y": 0.0011, "10Y": 0.001}


def ql_curves():
    return {name: ql_curve(curve["zero_rates"]) for name, curve in CURVES.items()}


@pytest.mark.parametrize(("name", "against"), [("EURIBOR-3M", "EURIBOR-6M"), ("EURIBOR-6M", "EURIBOR-3M")])
def test_tenor_basis_swaps(name, against):
    curve, given = built(name, {"basis_swaps": SPREADS}, basis_swap={"against": against}), ql_curves()
    indices = ql.Euribor3M(given["EURIBOR-3M"]), ql.Euribor6M(given["EURIBOR-6M"])
    terms = 2, ql.TARGET(), ROLL, False, *indices, given["ESTR"], name == "EURIBOR-3M"
    helpers = [
        ql.IborIborBasisSwapRateHelper(handle(spread), ql.Period(tenor), *terms) for tenor, spread in SPREADS.items()
    ]
    assert_matches(curve, helpers, tolerance=2e-8)  # QuantLib puts some pillars a day or two later


def test_a_discount_curve_quoted_against_a_curve_that_it_discounts():
    ql_today()
    curves = {
        "ESTR": {"quotes": {"basis_swaps": SPREADS}, "basis_swap": {"against": "EURIBOR-6M"}},
        "EURIBOR-6M": {"quotes": {"swaps": {"1Y": 0.02, "2Y": 0.021, "5Y": 0.024, "10Y": 0.027}}},
    }
    market = load(curves=curves).market
    handles = {}
    for name, curve in market.curves.items():
        ours = ql.DiscountCurve(
            [ql_date(day) for day in (0, *curve.pillars)], [1, *curve.discount(curve.pillars)], ql.Actual365Fixed()
        )
        ours.enableExtrapolation()
        handles[name] = ql.YieldTermStructureHandle(ours)
    term = ql.Euribor6M(handles["EURIBOR-6M"])
    for tenor, rate in curves["EURIBOR-6M"]["quotes"]["swaps"].items():
        swap = ql.MakeVanillaSwap(
            ql.Period(tenor), term, rate, ql.Period("0D"), discountingTermStructure=handles["ESTR"]
        )
        dates = swap.floatingSchedule()
        overnight = ql.OvernightLeg([1], dates, ql.Estr(handles["ESTR"]), spreads=[SPREADS[tenor]])
        assert swap.fairRate() == pytest.approx(rate, abs=1e-11)
        assert ql.CashFlows.npv(overnight, handles["ESTR"], False) == pytest.approx(swap.floatingLegNPV(), abs=1e-11)


def test_a_basis_between_two_fixed_rates():
    curve = built("EURIBOR-3M", {"basis_swaps": SPREADS}, basis_swap={"against": "EURIBOR-6M", "spread_on": "fixed"})
    given, swaps = ql_curves(), {}
    for tenor, spread in SPREADS.items():
        terms = ql.Period(tenor), ql.Euribor6M(given["EURIBOR-6M"]), 0.0, ql.Period("0D")
        swaps[tenor] = ql.MakeVanillaSwap(*terms, discountingTermStructure=given["ESTR"]).fairRate() - spread
    assert curve.zero_rates == pytest.approx(built("EURIBOR-3M", {"swaps": swaps}).zero_rates, abs=1e-12)


@pytest.mark.parametrize(
    ("name", "theirs"),
    {
        "TONA": ql.Tonar(),
        "SARON": ql.Saron(),
        "AONIA": ql.Aonia(),
        "CORRA": ql.Corra(),
        "FEDFUNDS": ql.FedFunds(),
        "BBSW-3M": ql.Bbsw3M(),
        "BKBM-3M": ql.Bkbm3M(),
        "TIBOR-6M": ql.Tibor(ql.Period("6M")),
        "SHIBOR-3M": ql.Shibor(ql.Period("3M")),
    }.items(),
)
def test_built_in_indices_fix_and_accrue_as_in_quantlib(name, theirs):
    index, days = load().market.indices[name], np.arange(-400, 400, 3)
    starts = index.calendar.adjust(days, "following")
    assert index.fixing(starts).tolist() == [theirs.fixingDate(ql_date(day)) - ql_date(0) for day in starts]
    assert (index.currency, DAY_COUNTS[index.day_count]) == (theirs.currency().code(), theirs.dayCounter())


@pytest.mark.parametrize(
    ("written", "read"), [("1Y3M", "15M"), ("1 year 6 months", "18M"), ("2y0m", "2Y"), ("1W3D", "10D")]
)
def test_tenors_in_parts(written, read):
    assert str(TENOR.read(written, Notation())) == str(PILLAR.read(written, Notation())) == read


@pytest.mark.parametrize("written", ["1M2W", "1Y1Y", "1Y2BD"])
def test_parts_that_make_no_tenor_are_refused(written):
    with pytest.raises(InvalidError, match="do not add up"):
        PILLAR.read(written, Notation())


def test_every_kind_of_quote_from_a_table():
    quotes = {
        "deposits": {"ON": "1.9%"},
        "futures": {"2026-12-16": 97.805},
        "fras": {"1x4": "2.1%", "2027-04-14x2027-07-14": "2.3%"},
        "swaps": {"1Y3M": "2.25%"},
        "basis_swaps": {"5Y": "8bp"},
    }
    table = (
        "instrument;tenor;quote (%)\nDeposit;O/N;1,9\nFuture;16.12.2026;97,805\nFRA;1x4;2,1\n"
        "FRA;14.04.2027 to 14.07.2027;2,3\nSwap;1Y3M;2,25\nBasis swap;5Y;8bp\n"
    )
    entry = {"quotes": "quotes.csv", "basis_swap": {"against": "EURIBOR-6M"}}
    curve = load(curves=CURVES | {"EURIBOR-3M": entry}, tables={"quotes.csv": table}).market.curves["EURIBOR-3M"]
    assert curve.repricing == built("EURIBOR-3M", quotes, basis_swap=entry["basis_swap"]).repricing


BASIS = {"quotes": {"basis_swaps": SPREADS}}


@pytest.mark.parametrize(
    ("curves", "expected"),
    [
        ({"EURIBOR-3M": {"quotes": {"futures": {"2026-12-16": "2.2%"}}}}, "Write the price"),
        ({"EURIBOR-3M": {"quotes": {"futures": {"2026-06-17": 97.8}}}}, "its rate was set on 2026-06-15"),
        ({"ESTR": {"quotes": {"futures": {"2026-06-17": 97.8}}}}, "no fixing for 2026-06-17 and 8 more"),
        ({"ESTR": {"quotes": {"futures": {"2026-06-01": 97.8}}}}, "no fixing for 2026-06-01"),
        ({"ESTR": {"quotes": {"futures": {"2026-03-18": 97.8}}}}, "its rate was set on 2026-06-16"),
        ({"ESTR": {"quotes": {"futures": {"2026-12-15": 97.8}}}}, "starts neither"),
        ({"ESTR": {"quotes": {"fras": {"2026-12-15": 0.02}}}}, "no tenor"),
        ({"ESTR": {"quotes": {"swaps": SWAPS}, "convexity": {"volatility": 0.01}}}, "quotes has no futures"),
        ({"ESTR": {"quotes": {"swaps": SWAPS, "deposits": {"1Y": 0.02}}, "payment_lag": 2}}, "on the same date"),
        ({"ESTR": BASIS}, "basis_swap is missing"),
        ({"ESTR": BASIS | {"basis_swap": {"against": "ESTR"}}}, "cannot be built"),
        ({"ESTR": BASIS | {"basis_swap": {"against": "EURIBOR-1M"}}}, "not an index with a sound curve"),
        ({"ESTR": BASIS | {"basis_swap": {"against": "EURIBOR-3M", "spread_on": "SOFR"}}}, "on neither leg"),
        (
            {
                "ESTR": BASIS | {"basis_swap": {"against": "EURIBOR-3M"}},
                "EURIBOR-3M": BASIS | {"basis_swap": {"against": "ESTR"}},
            },
            "each built from another",
        ),
    ],
)
def test_faulty_quotes(curves, expected):
    assert expected in only_fault(curves=CURVES | curves)


@pytest.mark.parametrize(
    ("quotes", "expected"),
    [
        ({"futures": {"2026-12-14": 97.8}}, "not its last trading day"),
        ({"futures": {"2027-03-17": 97.8}, "swaps": {"1Y": 0.025}, "deposits": {"6M": 0.02}}, "leave one out"),
    ],
)
def test_doubtful_quotes_get_a_warning(quotes, expected):
    assert expected in load(curves=CURVES | {"EURIBOR-3M": {"quotes": quotes}}).findings.warnings[0]
