"""Risk to quotes against markets that are built again from bumped files, and hedges against ordinary trades."""

import copy
from datetime import date

import numpy as np
import pytest
from books import HULL_WHITE, case_of, changed, frames, job, plus, run, swap

from cva_cli.analytics.risk.quote_risk import CurveQuotes
from cva_cli.analytics.risk.sensitivities import sensitivity_tables
from cva_cli.analytics.run import run_tables
from cva_cli.base.errors import Findings
from cva_cli.engine.executor import LocalExecutor
from cva_cli.models.parameter_vector import parameter_vector
from cva_cli.products.pricing import price_flows

CURVES = {
    "ESTR": {"quotes": {"swaps": {"1Y": 0.02, "3Y": 0.022, "7Y": 0.025}}},
    "EURIBOR-6M": {
        "quotes": {"deposits": {"6M": 0.021}, "fras": {"6x12": 0.022}, "swaps": {"3Y": 0.024, "5Y": 0.026, "7Y": 0.027}}
    },
    "EURIBOR-3M": {
        "quotes": {"futures": {date(2026, 9, 16): 97.9}, "basis_swaps": {"3Y": 0.001, "7Y": 0.0008}},
        "basis_swap": {"against": "EURIBOR-6M"},
    },
}
DOLLARS = {
    "SOFR": {"zero_rates": {"1Y": 0.038, "7Y": 0.04}},
    "USD-IN-EUR": {
        "currency": "USD",
        "pair": "EURUSD",
        "quotes": {"fx_forwards": {"1Y": 210.0}, "basis_swaps": {"3Y": -0.001, "7Y": -0.002}},
        "basis_swap": {"index": "SOFR", "against": "ESTR"},
    },
}
MATRIX = {"1Y": {"2Y": 0.0085, "5Y": 0.008}, "3Y": {"2Y": 0.0082, "5Y": 0.0074}}
VOLATILITIES = {
    "swaption_volatilities": {"EURIBOR-6M": {"type": "normal", "quotes": MATRIX}},
    "cap_volatilities": {
        "EURIBOR-6M": {"type": "lognormal", "quotes": {"1Y": 0.25, "2Y": 0.3, "3Y": 0.305, "4Y": 0.29, "6Y": 0.27}}
    },
}
STRIP = {"type": "hull_white", "calibrate": {"to": "swaptions", "coterminal": "6Y"}}
TWO_CURRENCIES = {
    "type": "cross_currency",
    "rates": {"EUR": STRIP, "USD": HULL_WHITE},
    "fx": {"EURUSD": {"calibrate": {"to": "fx_options"}}},
    "correlations": [["EUR", "USD", 0.5], ["EUR", "EURUSD", 0.3], ["USD", "EURUSD", -0.3]],
}
BOOK = [
    swap("A", end="6Y"),
    swap("B", index="EURIBOR-3M", side="receiver", end="4Y", notional=4e6),
    swap("C", counterparty="Beta", netting_set="B", side="receiver", end="3Y", notional=5e6),
]
FORWARD = {"id": "F", "type": "fx_forward", "counterparty": "Acme", "netting_set": "ISDA", "end": "4Y"}
FORWARD |= {"buy_currency": "USD", "buy_amount": 6e6, "sell_currency": "EUR", "sell_amount": 4.8e6}


def quoted(model, trades=BOOK, *, dollars=False):
    content = job(trades, model=model, paths=256, grid="1Y")
    del content["market"]["fixings"]
    content["market"] |= {"curves": CURVES | (DOLLARS if dollars else {})} | VOLATILITIES
    if dollars:
        content["currency"] = "EUR"
        content["market"] |= {"discounting": {"EUR": "ESTR", "USD": "USD-IN-EUR"}, "fx": {"EURUSD": 1.15}}
        content["market"]["fx_volatilities"] = {"EURUSD": {"2Y": 0.08, "5Y": 0.085}}
    return content


def bumped(content, *changes):
    """A copy with an amount added to the market's number at each (keys, amount)."""
    return changed(content, *((("market", *keys), plus(amount)) for keys, amount in changes))


def rate_bumps(content, size):
    """Every curve's quotes by name and bucket, each with what is added to it for a rise of `size` in its rate."""
    for name, curve in content["market"]["curves"].items():
        tables = {("zero_rates",): curve.get("zero_rates", {})}
        tables |= {("quotes", kind): quotes for kind, quotes in curve.get("quotes", {}).items()}
        for path, quotes in tables.items():
            scale = {"futures": -100, "fx_forwards": 1.171 * 1e4}.get(path[-1], 1)  # the outright of a year, in points
            yield from (((name, str(key)), (("curves", name, *path, key), scale * size)) for key in quotes)


def risks(content, findings=None):
    return frames(sensitivity_tables(case_of(content), LocalExecutor(1), findings or Findings(), quotes=True))


def book_cva(content):
    return run(content)["cva"].cva.sum()


@pytest.fixture(scope="module")
def abroad():
    content = quoted(TWO_CURRENCIES, [*BOOK, FORWARD], dollars=True)
    return content, risks(content), book_cva(content)


@pytest.mark.parametrize("interpolation", ["log_linear", "cubic_zero"])
def test_zero_rates_follow_each_kind_of_quote_as_a_new_bootstrap_has_them(interpolation):
    content = quoted(HULL_WHITE, dollars=True)
    curves = {name: curve | {"interpolation": interpolation} for name, curve in content["market"]["curves"].items()}
    if interpolation == "cubic_zero":  # a discount curve that is quoted against one that it discounts
        curves["ESTR"] |= {"quotes": {"basis_swaps": {"3Y": 0.002}}, "basis_swap": {"against": "EURIBOR-6M"}}
    content["market"]["curves"] = curves
    quotes = CurveQuotes.of(case := case_of(content))

    def zero_rates(market):
        return np.concatenate([market.curves[name].zero_rates for name in sorted(curves)])

    slopes = dict(zip((key[1:] for key in quotes.keys("")), quotes.slopes, strict=True))
    bumps = list(rate_bumps(content, 1e-6))
    assert len(bumps) == len(slopes)
    # All at once, each by an amount of its own, so that no error in one slope could hide behind another's.
    amounts = np.random.default_rng(1).uniform(-1, 1, len(bumps))
    changes = [(keys, size * amount) for (_, (keys, size)), amount in zip(bumps, amounts.tolist(), strict=True)]
    moved = (zero_rates(case_of(bumped(content, *changes)).market) - zero_rates(case.market)) / 1e-6
    np.testing.assert_allclose(amounts @ [slopes[key] for key, _ in bumps], moved, atol=1e-4)


@pytest.mark.parametrize(
    ("model", "quote"),
    [
        ({"calibrate": {"to": "swaptions", "objective": "price"}}, ("3Y", "5Y")),
        ({"mean_reversion": 0.03, "calibrate": {"to": "caps", "piecewise": True}}, ("4Y",)),
        (
            {"type": "hull_white_cir", "mean_reversion": 0.03, "calibrate": {"to": "swaptions"}}
            | {"variance": {"reversion": 0.5, "volatility": 0.005}},
            ("1Y", "2Y"),
        ),
        ({"type": "lmm", "index": "EURIBOR-6M", "correlation_decay": 0.1, "calibrate": {"to": "caps"}}, ("4Y",)),
    ],
)
def test_parameters_follow_a_quote_as_a_new_calibration_has_them(model, quote):
    content = quoted({"type": "hull_white"} | model)
    case, section = case_of(content), "swaption_volatilities" if len(quote) == 2 else "cap_volatilities"
    refit = case.definition.recalibration(case.inputs.run.model, case.market, lambda *_: case.model_place)

    def parameters(spec):
        return parameter_vector(case.definition.build(spec, case.market, case.horizon, case.model_place))

    quotes = (section, "EURIBOR-6M", "quotes", *quote), ("curves", "EURIBOR-6M", "quotes", "swaps", "3Y")
    up, down = (case_of(bumped(content, *((keys, size) for keys in quotes))) for size in (2e-5, -2e-5))
    expected = parameters(up.fit.spec) - parameters(down.fit.spec)
    assert expected.any()
    found = parameters(refit(up.market)) - parameters(refit(down.market))
    np.testing.assert_allclose(found, expected, rtol=0.02, atol=1e-3 * np.abs(expected).max())


def test_a_quotes_risk_is_that_of_bumping_it_in_the_file(abroad):
    content, tables, base = abroad
    found = tables["sensitivities"].groupby(["risk", "name", "bucket"]).cva_change.sum()
    wanted = [("ESTR", "3Y"), ("EURIBOR-6M", "5Y"), ("SOFR", "7Y")]
    bumps = {("rate_quote", *key): bump for key, bump in rate_bumps(content, 1e-4) if key in wanted}
    swaption = "swaption_volatilities", "EURIBOR-6M", "quotes", "1Y", "5Y"
    bumps["volatility_quote", "EURIBOR-6M", "1Yx5Y"] = swaption, 1e-4
    bumps["volatility_quote", "EURUSD", "2Y"] = ("fx_volatilities", "EURUSD", "2Y"), 1e-4
    for key, bump in bumps.items():
        assert found[key] == pytest.approx(book_cva(bumped(content, bump)) - base, rel=0.03), key
    assert list(found["volatility_quote", "EURIBOR-6M"].index) == ["1Yx2Y", "1Yx5Y", "3Yx2Y", "3Yx5Y", "parallel"]


def test_the_market_models_risk_to_a_cap_is_that_of_bumping_it_in_the_file():
    model = {"type": "lmm", "index": "EURIBOR-6M", "correlation_decay": 0.1, "factors": 1, "calibrate": {"to": "caps"}}
    content = quoted(model | {"volatility": {"a": 0.0, "b": 0.0, "c": 1.0, "d": 0.28}}, [swap("A", end="3Y")])
    content["market"]["curves"] = {name: {"quotes": {"swaps": {"5Y": 0.025}}} for name in ("ESTR", "EURIBOR-6M")}
    found, base = risks(content)["sensitivities"].set_index(["risk", "name", "bucket"]).cva_change, book_cva(content)
    for key, keys in {
        ("volatility_quote", "EURIBOR-6M", "2Y"): ("cap_volatilities", "EURIBOR-6M", "quotes", "2Y"),
        ("rate_quote", "EURIBOR-6M", "5Y"): ("curves", "EURIBOR-6M", "quotes", "swaps", "5Y"),
    }.items():
        assert found[key] == pytest.approx(book_cva(bumped(content, (keys, 1e-4))) - base, rel=0.03)


def booked(hedge):
    """A row of `hedges` as an ordinary trade. A deposit or a future is booked as the FRA on its period."""
    trade = {"id": f"{hedge.name} {hedge.bucket}", "counterparty": "Acme", "netting_set": "Hedges"}
    if hedge.instrument == "fx_forward":
        own, other = ("buy", "sell") if hedge.side == "buy" else ("sell", "buy")
        trade |= {f"{own}_currency": hedge.currency, f"{own}_amount": hedge.notional, "end": hedge.end.date()}
        return trade | {
            "type": "fx_forward",
            f"{other}_currency": "EUR",
            f"{other}_amount": hedge.notional * hedge.quote,
        }
    sides = ["pay", "receive"][:: -1 if hedge.side in ("receive_spread", "receiver", "lend", "buy") else 1]
    trade |= {"type": "swap", "notional": hedge.notional, "end": hedge.bucket}
    if hedge.instrument == "basis_swap":
        legs = [{"index": "EURIBOR-3M", "spread": hedge.quote}, {"index": "EURIBOR-6M"}]
    elif hedge.instrument == "cross_currency_swap":
        shared = {"frequency": "3M", "exchange": "both"}
        legs = [shared | {"index": "ESTR", "spread": hedge.quote, "notional": hedge.notional / 1.15}]
        legs += [shared | {"index": "SOFR", "notional": trade.pop("notional")}]
    else:
        trade |= {"side": "payer" if sides[0] == "pay" else "receiver", "index": hedge.name, "fixed_rate": hedge.quote}
        starts = {"deposit": date(2026, 7, 2), "fra": date(2027, 1, 4), "future": date(2026, 9, 16)}
        if hedge.instrument in starts:
            trade |= {"type": "fra", "start": starts[hedge.instrument], "end": hedge.end.date()}
        return trade | ({"fixed_rate": 1 - hedge.quote / 100} if hedge.instrument == "future" else {})
    return trade | {"legs": [leg | {"side": side} for leg, side in zip(legs, sides, strict=True)]}


def offsets(content, hedges, base, *moves):
    """For each move, the share of CVA's change that the hedges gain when they are priced as trades."""
    case = case_of(
        content | {"portfolio": {"trades": list(map(booked, hedges.query("instrument != 'cds'").itertuples()))}}
    )
    for changes in moves:
        moved = case_of(bumped(content, *changes))
        gain = price_flows(case.book, moved.market).value.sum() - price_flows(case.book, case.market).value.sum()
        yield gain / (run_tables(moved, LocalExecutor(1), Findings())["cva"]["cva"].sum() - base)


@pytest.mark.parametrize("curves", ["quotes", "zero rates", "monotone convex"])
def test_the_suggested_swaps_offset_a_shift_of_ten_basis_points(curves):
    content, findings = quoted(HULL_WHITE, [swap("A", end="7Y", fixed_rate=0.015), BOOK[1]]), Findings()
    if curves == "zero rates":
        content["market"]["curves"] = job([])["market"]["curves"]
    if curves == "monotone convex":  # close pillars, between which the bumps of single ones do not add up
        swaps = {f"{years}Y": 0.03 - 0.01 * 0.88**years for years in range(1, 15)}
        curve = {"interpolation": "monotone_convex", "quotes": {"swaps": swaps}}
        content["market"]["curves"] = {name: copy.deepcopy(curve) for name in ("ESTR", "EURIBOR-6M")}
        content["portfolio"]["trades"] = [swap("A", start=date(2026, 10, 20), end="13Y", fixed_rate=0.015)]
    hedges = risks(content, findings)["hedges"]
    shift = [bump for _, bump in rate_bumps(content, 1e-3) if "basis_swaps" not in bump[0]]
    assert list(offsets(content, hedges, book_cva(content), shift)) == pytest.approx([1], abs=0.05)
    assert any("The model is not calibrated" in warning for warning in findings.warnings)


def test_the_hedges_offset_each_curve_and_the_fx_rate_together(abroad):
    content, tables, base = abroad
    bumps = list(rate_bumps(content, 1e-4))
    moves = [[bump for (curve, _), bump in bumps if curve == name] for name in ("ESTR", "EURIBOR-3M", "USD-IN-EUR")]
    shares = offsets(content, tables["hedges"], base, *moves, [(("fx", "EURUSD"), 0.002)])
    assert list(shares) == pytest.approx([1] * 4, abs=0.04)


@pytest.mark.parametrize(
    "quotes", [{"cds": {"1Y": 0.01, "5Y": 0.02}}, {"coupon": 0.05, "upfronts": {"2Y": 0.02, "5Y": 0.15}}]
)
def test_the_suggested_cds_offset_a_steeper_credit_curve(quotes):
    content, findings = job(BOOK, paths=256, grid="1Y"), Findings()
    content["market"] |= {"cds_dates": "from_today"}
    content["market"]["credit"]["Acme"] = {"recovery": 0.4} | quotes
    hedges = risks(content, findings)["hedges"].query("instrument == 'cds'")
    moved = bumped(content, (("credit", "Acme", list(quotes)[-1], "5Y"), 2e-4))

    def value(market):
        """Day by day: the protection, less a premium that is paid as it accrues."""
        total = 0.0
        for hedge in hedges.itertuples():
            days = np.arange((hedge.end.date() - market.valuation_date).days + 1)
            survival, factors = market.credit["Acme"].survival(days), market.discount.discount(days[1:])
            worth = factors @ (-0.6 * np.diff(survival) - quotes.get("coupon", hedge.quote) / 360 * survival[1:])
            total += worth * hedge.notional * (1 if hedge.side == "buy" else -1)
        return total

    gain = value(case_of(moved).market) - value(case_of(content).market)
    assert gain == pytest.approx(book_cva(moved) - book_cva(content), rel=0.02)
    assert set(hedges.name) == {"Acme"}
    assert any("no CDS quotes for Beta" in warning for warning in findings.warnings)


def test_a_name_with_a_proxy_is_hedged_in_the_proxys_cds():
    content = job(BOOK, paths=256, grid="1Y")
    del content["market"]["credit"]["Beta"]
    content["portfolio"]["counterparties"] = {"Beta": {"credit_curve": "Acme", "spread_scale": 3}}
    hedges = risks(content)["hedges"].query("instrument == 'cds'").set_index(["name", "bucket"])
    moved = bumped(content, (("credit", "Acme", "cds", "5Y"), 1e-4))
    assert hedges.index.tolist() == [("Acme", "1Y"), ("Acme", "5Y")]
    assert hedges.cva_change["Acme", "5Y"] == pytest.approx(book_cva(moved) - book_cva(content), rel=0.002)


def test_jump_to_default_is_the_loss_on_what_is_owed_today_less_the_cva():
    trades = [swap("in", fixed_rate=0.0, end="2Y"), swap("out", fixed_rate=0.05, end="2Y", netting_set="Other")]
    trades += [swap("alone", fixed_rate=0.0, end="2Y", counterparty="Beta", netting_set="B")]
    content = job(trades, csa={"balance": 100_000}, paths=64, cva={"formula": "daily"})
    content["market"]["curves"] = {name: {"zero_rates": {"5Y": 0.02}} for name in ("ESTR", "EURIBOR-6M")}
    table = frames(sensitivity_tables(case_of(content), LocalExecutor(1), Findings()))["jump_to_default"]
    plain = run(content)
    npv = plain["trades"].set_index("trade").npv
    losses = np.array([0.6 * (npv["in"] - 100_000), 0.75 * npv.alone])
    np.testing.assert_allclose(table.jump_to_default, losses - plain["cva"].cva, rtol=1e-6)
