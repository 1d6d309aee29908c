"""BA-CVA and SA-CVA against their formulas written out in full, and against runs on markets bumped by hand."""

import itertools
import math
from datetime import timedelta

import numpy as np
import pytest
from books import TODAY, abroad, case_of, changed, cva, job, swap

from cva_cli.analytics.capital.changes import CapitalChanges
from cva_cli.analytics.capital.factors import currency_factors, spread_factors
from cva_cli.analytics.capital.parameters import parameters_of
from cva_cli.analytics.capital.sa_cva import class_capital
from cva_cli.analytics.capital.scope import CreditName
from cva_cli.base.errors import Findings, InputError
from cva_cli.engine.executor import LocalExecutor

BASEL, EU = parameters_of("basel"), parameters_of("eu")
NAMES = {
    "Acme": {"sector": "industrial", "quality": "investment_grade", "group": "PARENT", "region": "EUROPE"},
    "Beta": {"sector": "financial", "quality": "unrated"},
    "Parent": {"sector": "financial", "quality": "investment_grade"},
    "Peer": {"sector": "industrial", "quality": "high_yield", "region": "Europe"},
}
TRADES = [swap("A", end="8Y"), swap("B", counterparty="Beta", netting_set="Beta-ISDA", side="receiver", end="3Y")]
HEDGES = [
    {"id": "own", "counterparty": "Beta", "notional": 1e5, "end": "2Y"},
    {"id": "parent", "counterparty": "Acme", "reference": "Parent", "notional": 2e5, "end": "5Y"},
    {"id": "peer", "counterparty": "Acme", "reference": "Peer", "notional": 1e5, "end": "1Y"},
    {"id": "main", "type": "index", "notional": 3e5, "end": "5Y", "risk_weight": "4%"},
]


def described(trades=TRADES, names=NAMES, settings=None, **more):
    content = job(trades, **{"paths": 64, "grid": "6M"} | more)
    content["portfolio"]["counterparties"] = names
    return content | {"capital": settings}


def weighted(weight, amount, years):
    return weight * years * amount * (1 - math.exp(-0.05 * years)) / (0.05 * years)


def test_ba_cva_reduced_and_full(capital):
    tables = capital(described(settings={"cds_hedges": HEDGES}), "ba_cva")
    eads = tables["sa_ccr"].ead
    acme, beta = weighted(0.03, eads[0], 2925 / 365) / 1.4, weighted(0.12, eads[1], 1098 / 365) / 1.4
    own, parent, peer = weighted(0.12, 1e5, 731 / 365), weighted(0.05, 2e5, 1826 / 365), weighted(0.07, 1e5, 1)
    reduced = math.sqrt((0.5 * (acme + beta)) ** 2 + 0.75 * (acme**2 + beta**2))
    nets, index = np.array([acme - 0.8 * parent - 0.5 * peer, beta - own]), weighted(0.7 * 0.04, 3e5, 1826 / 365)
    hedged = math.sqrt((0.5 * nets.sum() - index) ** 2 + 0.75 * nets @ nets + 0.36 * parent**2 + 0.75 * peer**2)
    totals = tables["cva_capital"].set_index("approach")
    expected = {"ba_cva_reduced": 0.65 * reduced, "ba_cva_full": 0.65 * (0.25 * reduced + 0.75 * hedged)}
    assert totals.capital.to_dict() == pytest.approx(expected)
    assert totals.rwa.tolist() == pytest.approx(12.5 * totals.capital)
    shares = tables["capital_allocation"]
    assert shares.groupby("approach").capital.sum().to_dict() == pytest.approx(expected)
    assert shares.capital[0] == pytest.approx(0.65 * acme * (0.25 * (acme + beta) + 0.75 * acme) / reduced)


@pytest.mark.parametrize("mark", ["clearing_house", "exempt"])
def test_a_name_that_is_left_out_needs_no_sector(capital, mark):
    marked = capital(described(names=NAMES | {"Beta": {mark: True}}), "ba_cva", "sa_cva")
    alone = capital(described(TRADES[:1]), "ba_cva", "sa_cva")
    assert marked["cva_capital"].capital.tolist() == pytest.approx(alone["cva_capital"].capital.tolist())
    assert marked["sa_ccr"].counterparty.tolist() == ["Acme", "Beta"]
    nobody = capital(described(names={name: {mark: True} for name in ("Acme", "Beta")}), "ba_cva", "sa_cva")
    assert nobody["cva_capital"].capital.tolist() == [0, 0]


def sensitivity(**terms):
    return {"hedge_sensitivities": [{"risk_class": "rate_delta", "name": "EUR", "value_change": 1} | terms]}


@pytest.mark.parametrize(
    ("content", "measure", "message"),
    [
        (described(names={"Acme": NAMES["Acme"]}), "ba_cva", "Beta has no sector and no quality"),
        (described(names=NAMES | {"Beta": {"sector": "other"}}), "sa_cva", "Beta has no quality"),
        (described(), "sa-cav", "is not a measure"),
        (described(settings={"cds_hedges": [HEDGES[0] | {"reference": "Peer"}]}), "ba_cva", "shares neither"),
        (described(settings={"cds_hedges": [HEDGES[0] | {"reference": "Who"}]}), "ba_cva", "Who has no sector"),
        (described(settings={"cds_hedges": [HEDGES[0] | {"counterparty": "Peer"}]}), "ba_cva", "Peer has no trades"),
        (described(settings={"cds_hedges": [HEDGES[0]] * 2}), "ba_cva", "own is given twice"),
        (described(settings=sensitivity()), "sa_cva", "tenor is missing"),
        (described(settings=sensitivity(risk_class="fx_delta")), "sa_cva", "EUR is the reporting currency"),
    ],
)
def test_refusals(capital, content, measure, message):
    with pytest.raises(InputError, match=message):
        capital(content, measure)


def test_a_what_if_is_the_difference_of_two_books(capital):
    settings, new = {"cds_hedges": HEDGES[1:]}, [TRADES[0], swap("N", notional=5e6, end="12Y")]
    before, after = (capital(described(trades, settings=settings), "ba_cva") for trades in (TRADES, new))
    changes = CapitalChanges(case_of(described(settings=settings)), ["Acme", "Beta"], LocalExecutor(1), Findings())
    columns = changes.columns(["Acme", "Beta"], case_of(described(new)).inputs.trades)
    assert columns["ead_before"] == pytest.approx(before["sa_ccr"].ead)
    assert columns["ead_after"] == pytest.approx([after["sa_ccr"].ead[0], 0])
    assert columns["ba_cva_change"].sum() == pytest.approx(
        (after["cva_capital"].capital - before["cva_capital"].capital)[1]
    )


def test_a_what_if_scales_the_initial_margin_that_is_stated(capital):
    def content(trades, today):
        return described(trades, csa={"initial_margin": {"method": "schedule", "today": today}})

    doubled = [TRADES[0], TRADES[0] | {"id": "again"}]
    changes = CapitalChanges(case_of(content(TRADES, 2e5)), ["Acme"], LocalExecutor(1), Findings())
    columns = changes.columns(["Acme"], case_of(described(doubled)).inputs.trades)
    assert columns["ead_after"] == pytest.approx(2 * columns["ead_before"])
    tables = capital(content(doubled, 4e5), "sa_ccr", "imm", "sa_cva")
    assert columns["ead_after"] == pytest.approx(tables["sa_ccr"].ead)


def slow_capital(factors, of_cva, of_hedges, rho, gamma):
    weights = np.array([factor.risk_weight for factor in factors])
    net, capitals, sums = weights * (of_cva - of_hedges), {}, {}
    for bucket in {factor.bucket for factor in factors}:
        own = [k for k, factor in enumerate(factors) if factor.bucket == bucket]
        square = sum(rho(factors[j], factors[k]) * net[j] * net[k] for j, k in itertools.product(own, own))
        capitals[bucket] = math.sqrt(square + 0.01 * ((weights * of_hedges)[own] ** 2).sum())
        sums[bucket] = max(-capitals[bucket], min(net[own].sum(), capitals[bucket]))
    crosses = sum(gamma(b, c) * sums[b] * sums[c] for b, c in itertools.permutations(sums, 2))
    return math.sqrt(sum(each**2 for each in capitals.values()) + crosses)


def spread_rho(one, other):
    name = 1 if one.name == other.name else 0.9 if one.group == other.group else 0.8 if one.bucket == "8" else 0.5
    return (
        name * (1 if one.tenor == other.tenor else 0.9) * (1 if one.investment_grade == other.investment_grade else 0.8)
    )


CREDIT = [
    CreditName(name, sector, quality, group, None, False)
    for name, sector, quality, group in [
        ("A", "financial", "investment_grade", "A"),
        ("B", "financial", "high_yield", "A"),
        ("C", "financial", "unrated", "C"),
        ("D", "sovereign", "investment_grade", "A"),
        ("E", "local_government", "unrated", "E"),
        ("S44", "index", "investment_grade", "Main"),
        ("S45", "index", "investment_grade", "Main"),
        ("X", "index", "high_yield", "X"),
    ]
]


@pytest.mark.parametrize(
    ("factors", "rho", "gamma"),
    [
        (
            [factor for name in CREDIT for factor in spread_factors(name, BASEL)],
            spread_rho,
            lambda b, c: 0.45 if "8" in (b, c) else 0.1,
        ),
        (
            [factor for name in ("EUR", "NOK", "USD") for factor in currency_factors("rate_delta", name, "EUR", BASEL)],
            lambda one, other: BASEL.rate_correlations[one.tenor][other.tenor],
            lambda *_: 0.5,
        ),
        ([currency_factors("fx_vega", name, "EUR", BASEL)[0] for name in ("GBP", "USD")], lambda *_: 1, lambda *_: 0.6),
    ],
)
@pytest.mark.parametrize("mean", [0, 2])  # with the second, the sums of buckets are held at their capital
def test_the_capital_of_a_risk_class_and_its_slopes(factors, rho, gamma, mean):
    of_cva, of_hedges, move = np.random.default_rng(3).normal([[mean], [0], [0]], 1, (3, len(factors)))
    result, weights = class_capital(factors, of_cva, of_hedges, BASEL), np.array([f.risk_weight for f in factors])
    assert result.capital == pytest.approx(slow_capital(factors, of_cva, of_hedges, rho, gamma))
    assert result.contributions.sum() == pytest.approx(result.capital)
    assert result.slopes @ (weights * of_cva) + result.hedge_contributions.sum() == pytest.approx(result.capital)
    moved = slow_capital(factors, of_cva + 1e-7 * move, of_hedges, rho, gamma)
    assert result.slopes @ (weights * move) == pytest.approx((moved - result.capital) / 1e-7, rel=1e-4)


def test_what_the_eu_weighs_otherwise():
    state = CreditName("Ruritania", "sovereign", "high_yield", "Ruritania", None, True)
    assert [spread_factors(state, regime)[0].risk_weight for regime in (BASEL, EU)] == [0.02, 0.005]
    assert [len(currency_factors("rate_delta", "DKK", "EUR", regime)) for regime in (BASEL, EU)] == [1, 5]
    pairs = ("DKK", "EUR"), ("EUR", "DKK"), ("DKK", "USD")
    assert [currency_factors("fx_delta", *pair, EU)[0].risk_weight for pair in pairs] == [0.0225, 0.0225, 0.11]


@pytest.fixture(scope="module")
def flat():
    """A book in two currencies, whose curves have one pillar or none."""
    rates = {currency: {"mean_reversion": 0.03, "volatility": 0.01} for currency in ("EUR", "USD")}
    model = {"type": "cross_currency", "rates": rates, "fx": {"EURUSD": {"volatility": 0.08}}}
    content = abroad(described([TRADES[0] | {"index": "SOFR", "fixed_rate": 0.03}, TRADES[1]], model=model, grid="1Y"))
    content["market"]["curves"] |= {
        "SOFR": {"zero_rates": {"1Y": 0.03}},
        "USD-IN-EUR": {"currency": "USD", "zero_rates": {"1Y": 0.03}},
    }
    content["market"]["credit"]["Acme"]["cds"] = {"5Y": 0.02}
    return content


def test_sensitivities_are_those_of_markets_bumped_by_hand(capital, flat):
    tables, base = capital(flat, "sa_cva"), cva(flat).sum()
    changes = tables["sa_cva_sensitivities"].set_index(["risk_class", "name", "tenor"]).cva_change

    def change(path, value, content=flat):
        return cva(changed(content, (path, value))).sum() - base

    def triangle(level, size, tenors, step=30):
        days = {*range(step, 3300, step), *(round(365 * tenor) for tenor in tenors)}
        return {TODAY + timedelta(d): level + size * float(np.interp(d / 365, tenors, [0, 1, 0])) for d in sorted(days)}

    zeros = triangle(0.03, 1e-7, [2, 5, 10])  # small, as the deltas are first-order
    projected = changed(flat, ("market.curves.SOFR.zero_rates", zeros))
    by_rates = change(["market", "curves", "USD-IN-EUR", "zero_rates"], zeros, projected)
    assert changes["rate_delta", "USD", "5Y"] == pytest.approx(1_000 * by_rates, rel=2e-3)
    by_price = change(["market", "fx", "EURUSD"], 1.15 / 1.0001)
    assert changes["fx_delta", "USD", "parallel"] == pytest.approx(100 * by_price, rel=1e-3)
    by_volatility = change(["model", "rates", "USD", "volatility"], 0.0101)
    assert changes["rate_vega", "USD", "parallel"] == pytest.approx(by_volatility)
    by_volatility = change(["model", "fx", "EURUSD", "volatility"], 0.0808)
    assert changes["fx_vega", "USD", "parallel"] == pytest.approx(by_volatility)

    spreads = triangle(0.02, 1e-4, [1, 3, 5], step=365)
    by_spreads = change(["market", "credit", "Acme", "cds"], spreads)
    by_spreads -= change(["market", "credit", "Acme", "cds"], dict.fromkeys(spreads, 0.02))
    assert changes["credit_spread_delta", "Acme", "3Y"] == pytest.approx(by_spreads, rel=0.01)
    of_beta = changes.xs("Beta", level="name").sum()
    assert of_beta == pytest.approx(change(["market", "credit", "Beta", "hazard_rate"], 0.03 + 1e-4 / 0.75))

    total = tables["cva_capital"].capital[0]
    assert tables["sa_cva"].drop_duplicates("risk_class").class_capital.sum() == pytest.approx(total)
    assert tables["sa_cva"].contribution.sum() == pytest.approx(total)


def test_a_perfect_hedge_leaves_a_tenth_of_each_weighted_sensitivity(capital):
    content = described(TRADES[1:])
    factors = capital(content, "sa_cva")["sa_cva_sensitivities"]
    hedges = [
        {"risk_class": row.risk_class, "name": row.name, "value_change": row.cva_change}
        | ({} if row.tenor == "parallel" else {"tenor": row.tenor})
        for row in factors.itertuples()
    ]
    tables = capital(content | {"capital": {"hedge_sensitivities": hedges}}, "sa_cva")
    left = 0.1 * factors.groupby("risk_class").weighted_sensitivity.apply(np.linalg.norm)
    shares = tables["capital_allocation"].set_index("counterparty").capital
    assert shares.Beta == pytest.approx(left.credit_spread_delta)
    assert shares.sum() == pytest.approx(left.sum())


def test_a_hedge_between_two_tenors_is_shared(capital):
    factors = capital(described(TRADES[1:], settings=sensitivity(tenor="7Y")), "sa_cva")["sa_cva_sensitivities"]
    assert factors.hedge_change[:5].tolist() == pytest.approx([0, 0, 0.6, 0.4, 0])


def test_spreads_under_wrong_way_risk(capital):
    content = described(cva={"wrong_way": {"Beta": {"type": "copula", "correlation": 0.5}}})
    factors = capital(content, "sa_cva")["sa_cva_sensitivities"]
    bumped = changed(content, ("market.credit.Beta.hazard_rate", 0.03 + 1e-4 / 0.75))
    assert factors.cva_change[factors.name == "Beta"].sum() == pytest.approx((cva(bumped) - cva(content)).Beta)
