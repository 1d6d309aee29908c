"""`cva explain`, against the difference between two plain runs."""

from datetime import date, timedelta

import pytest
from books import HULL_WHITE, TODAY, abroad, case_of, changed, cva, frames, funded, job, swap, swaption

from cva_cli.analytics.explain import revaluation
from cva_cli.analytics.explain.tables import Side, explain_tables
from cva_cli.base.errors import Findings
from cva_cli.engine.executor import LocalExecutor

TOMORROW = TODAY + timedelta(1)
TWO_CURRENCIES = {
    "type": "cross_currency",
    "rates": {"EUR": HULL_WHITE, "USD": HULL_WHITE | {"volatility": 0.012}},
    "fx": {"EURUSD": {"volatility": 0.08}},
}
DOLLARS = swap("U", counterparty="Beta", netting_set="B", index="SOFR", fixed_rate=0.04, end="2Y")


def book(*more, **run):
    trades = [swap("A", start=date(2026, 1, 2), end="3Y"), swap("B", counterparty="Beta", netting_set="B", end="2Y")]
    content = job([*trades, *more], **{"paths": 128, "grid": "6M", "csa": {"threshold": 50_000}} | run)
    content["market"]["fixings"] = {"EURIBOR-6M": {date(2025, 12, 30): 0.021, TODAY: 0.022}}
    return content


def explain(old, new, singly=3, stored=None, findings=None):
    sides = Side(case_of(old), stored), Side(case_of(new), None)
    tables = frames(explain_tables(*sides, LocalExecutor(1), findings or Findings(), singly=singly))
    return tables["explain"].pivot(index="counterparty", columns="cause", values="cva_change"), tables["explain_trades"]


def move(old, new):
    return cva(new).sub(cva(old), fill_value=0)


def assert_adds_up(causes, old, new):
    assert causes.sum(axis=1).to_dict() == pytest.approx(move(old, new).to_dict(), abs=1e-6 * cva(new).max())


EDITS = {
    "time": [("market.valuation_date", TOMORROW)],
    "trades": [("portfolio.trades.0.notional", 100_000_000)],
    "agreements": [("portfolio.netting_sets.0.csa.threshold", 0)],
    "rates": [("market.curves.ESTR.zero_rates.3Y", 0.03)],
    "fx": [("market.fx.EURUSD", 1.05)],
    "volatility": [("model.fx.EURUSD.volatility", 0.2), ("model.rates.EUR", HULL_WHITE | {"mean_reversion": 0.2})],
    "credit": [("market.credit.Beta.recovery", 0.5)],
    "settings": [("simulation.paths", 256), ("cva.wrong_way", {"Beta": {"type": "copula", "correlation": 0.3}})],
}


@pytest.fixture(scope="module")
def two_currencies():
    content = abroad(book(DOLLARS, model=TWO_CURRENCIES))
    del content["market"]["fixings"]["SOFR"], content["market"]["fixings"]["SONIA"]
    content["market"]["fixings"]["SOFR"] = {TODAY: 0.04}
    return content


@pytest.mark.parametrize("cause", EDITS)
def test_a_cause_alone_lands_wholly_in_its_own_row(two_currencies, cause):
    old, before = two_currencies, cva(two_currencies)
    causes, _ = explain(old, new := changed(old, *EDITS[cause]))
    assert causes[cause].abs().max() > 0.1
    assert causes[cause].to_dict() == pytest.approx((cva(new) - before).to_dict(), abs=1e-6 * before.max())
    assert not causes.drop(columns=cause).to_numpy().any()


def test_all_causes_at_once_add_up_and_the_first_is_as_it_is_alone(two_currencies):
    old = two_currencies
    causes, _ = explain(old, new := changed(old, *(edit for edits in EDITS.values() for edit in edits)))
    assert_adds_up(causes, old, new)
    assert causes.any().all()
    assert causes.time.to_dict() == pytest.approx(move(old, changed(old, *EDITS["time"])).to_dict(), abs=0.01)


@pytest.mark.parametrize(("cause", "names"), [("fx", ["Beta"]), ("credit", ["Beta"]), ("agreements", ["Acme"])])
def test_a_step_values_only_whom_it_touches(two_currencies, monkeypatch, cause, names):
    valued, reprice = [], revaluation.reprice

    def watched(repricings, executor):
        valued.append(list(repricings[0].book.counterparties))
        return reprice(repricings, executor)

    monkeypatch.setattr(revaluation, "reprice", watched)
    explain(two_currencies, changed(two_currencies, *EDITS[cause]))
    assert valued == [["Acme", "Beta"], names]


def test_a_real_night():
    """A coupon is paid and another fixes, and trades mature, go, come and move. One is with a new counterparty."""
    alone = {"counterparty": "Beta", "netting_set": None}
    ending = swap("Ends", start=date(2026, 1, 2), end="6M", side="receiver", fixed_rate=0.05, **alone)
    gone = swap("Gone", index="ESTR", start=TODAY, end="1Y", **alone)  # whose fixings do not come either
    mistyped = swap("Typo", index="EURIBOR-3M", end="1Y", start=date(2026, 7, 3), **alone)
    old = book(ending, gone, mistyped, swap("Moves", end="1Y", **alone), cva={"formula": "daily"})
    arrivals = [swap("New", counterparty="Gamma", netting_set="G", end="4Y"), swap("Moves", end="1Y")]
    new = book(mistyped | {"start": date(2026, 8, 3)}, *arrivals, cva={"formula": "daily"})
    new["market"]["valuation_date"] = date(2026, 7, 3)
    new["market"]["credit"]["Gamma"] = {"recovery": 0.4, "hazard_rate": 0.02}
    new["portfolio"]["netting_sets"].append({"id": "G", "counterparty": "Gamma", "csa": {}})
    causes, trades = explain(old, new)
    assert_adds_up(causes, old, new)
    assert not causes.drop(columns=["time", "trades"]).to_numpy().any()
    assert causes.time["Gamma"] == 0
    named = trades.dropna().set_index(["counterparty", "trade"])
    assert named.status.to_dict() == {
        ("Acme", "Moves"): "amended",
        ("Beta", "Moves"): "amended",
        ("Beta", "Typo"): "amended",
        ("Beta", "Ends"): "matured",
        ("Beta", "Gone"): "removed",
        ("Gamma", "New"): "new",
    }
    assert trades.groupby("counterparty").cva_change.sum().to_dict() == pytest.approx(causes.trades.to_dict())
    for name, trade in ("Ends", ending), ("Gone", gone):
        own = cva(changed(old, ("portfolio.trades", [trade])))["Beta"]
        assert named.cva_change["Beta", name] == pytest.approx(-own, rel=1e-3)


def test_the_smaller_trades_share_a_row_and_one_that_ran_off_is_only_named():
    expiring = swaption("Expires", exercise=TODAY, start=date(2026, 7, 2), end="1Y")
    more = [swap(f"N{size}", notional=size * 1e6, end="1Y") for size in (1, 3, 2)]
    causes, trades = explain(book(expiring), changed(book(expiring, *more), *EDITS["time"]), singly=1)
    assert trades.trade.fillna("").tolist() == ["Expires", "N1", "N2", "N3", ""]
    assert trades.cva_change.notna().tolist() == [False, False, False, True, True]
    assert trades.cva_change.sum() == pytest.approx(causes.trades["Acme"])


@pytest.mark.parametrize("cause", ["rates", "volatility"])
def test_a_calibrated_model_follows_the_quotes_of_each_step(cause):
    old = book(model={"type": "hull_white", "mean_reversion": 0.03, "calibrate": {"to": "swaptions"}})
    old["market"]["swaption_volatilities"] = {"EURIBOR-6M": {"type": "lognormal", "quotes": {"1Y": {"2Y": 0.3}}}}
    key = {"rates": "curves.EURIBOR-6M.zero_rates.3Y", "volatility": "swaption_volatilities.EURIBOR-6M.quotes.1Y.2Y"}
    causes, _ = explain(old, new := changed(old, (f"market.{key[cause]}", {"rates": 0.03, "volatility": 0.4}[cause])))
    assert_adds_up(causes[[cause]], old, new)
    assert not causes.drop(columns=cause).to_numpy().any()


def test_pillars_and_futures_with_dates_that_lapse_overnight():
    def on(today, start):
        return [
            ("market.valuation_date", today),
            (
                "market.curves.ESTR",
                {"discount_factors": {today + timedelta(1): 0.99994, today + timedelta(2000): 0.88}},
            ),
            ("market.curves.EURIBOR-3M", {"quotes": {"futures": {start: 97.8}, "swaps": {"5Y": 0.025}}}),
            ("model.volatility", {today + timedelta(1): 0.01, today + timedelta(900): 0.011}),
        ]

    old, new = changed(book(), *on(TODAY, date(2026, 7, 2))), changed(book(), *on(date(2026, 7, 3), date(2026, 9, 16)))
    causes, _ = explain(old, new)
    assert_adds_up(causes, old, new)
    assert not causes.volatility.any() and causes.rates.abs().max() < 1e-6 * causes.time.abs().max()


def test_the_first_trade_in_another_currency(two_currencies):
    causes, trades = explain(book(), two_currencies)
    assert_adds_up(causes, book(), two_currencies)
    assert trades.trade.tolist() == ["U"] and causes.trades["Beta"] > 0
    assert not causes.drop(columns=["trades", "settings"]).to_numpy().any()


@pytest.mark.parametrize(("day", "cause"), [(date(2025, 12, 30), "rates"), (date(2025, 12, 1), None)])
def test_a_corrected_fixing_is_rates_and_an_unused_one_is_nothing(day, cause):
    new = book()
    new["market"]["fixings"]["EURIBOR-6M"][day] = 0.05
    causes, _ = explain(book(), new)
    assert list(causes.columns[causes.any()]) == ([cause] if cause else [])


def test_another_releases_figure_is_explained_under_settings():
    findings, stored = Findings(), cva(book()).to_dict()
    causes, _ = explain(book(), book(), stored=stored | {"Acme": stored["Acme"] + 100}, findings=findings)
    assert causes.settings.to_dict() == pytest.approx({"Acme": -100, "Beta": 0}, abs=0.01)
    assert "OLD holds for Acme." in findings.warnings[0]


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (("portfolio.default_proxy", {"credit_curve": "Acme", "spread_scale": 2}), "credit"),
        (("market.credit.Tiny", {"recovery": 0.4, "hazard_rate": 0.1}), "credit"),
        (("portfolio.trades.2.counterparty", "Tinier"), "trades"),
        (("portfolio.counterparties", {"Tiny": {"sector": "financial"}}), None),
    ],
)
def test_a_proxy_is_credit(edit, cause):
    old = changed(book(swap("T", counterparty="Tiny", netting_set="T", end="2Y")), ("portfolio.default_proxy", "Beta"))
    causes, _ = explain(old, new := changed(old, edit))
    assert_adds_up(causes, old, new)
    assert list(causes.columns[causes.any()]) == ([cause] if cause else [])


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (("portfolio.netting_sets.0.csa.initial_margin.today", 20_000), "agreements"),
        (("portfolio.netting_sets.0.csa.initial_margin", {"method": "schedule"}), "agreements"),
        (("portfolio.trades.0.notional", 20_000_000), "trades"),
        (("market.funding.borrowing_spread", 0.02), None),
    ],
)
def test_initial_margin_is_an_agreement_and_funding_moves_no_cva(edit, cause):
    old = funded(book(csa={"threshold": 50_000, "initial_margin": {"today": 50_000}}))
    causes, _ = explain(old, new := changed(old, edit))
    assert_adds_up(causes, old, new)
    assert list(causes.columns[causes.any()]) == ([cause] if cause else [])
