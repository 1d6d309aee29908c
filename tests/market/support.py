"""Markets and books read from YAML as a user's would be, and their counterparts in QuantLib."""

import tempfile
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np
import QuantLib as ql
import yaml

from cva_cli.base.errors import Findings
from cva_cli.inputs.load import load_inputs
from cva_cli.market.market import Market, build_market
from cva_cli.products.book import Book
from cva_cli.products.pricing import price_flows
from cva_cli.products.resolve import resolve_book

TODAY = date(2026, 6, 30)
ZERO_RATES = {"6M": 0.0195, "2Y": 0.0206, "5Y": 0.0234, "10Y": 0.0268, "20Y": 0.0294, "40Y": 0.0275}
BASIS = {"ESTR": 0.0, "EURIBOR-3M": 0.0012, "EURIBOR-6M": 0.0022}
CURVES = {
    name: {"zero_rates": {pillar: rate + basis for pillar, rate in ZERO_RATES.items()}} for name, basis in BASIS.items()
}
SWAP = {"type": "swap", "side": "payer", "fixed_rate": 0.025}

DAY_COUNTS = {
    "ACT/360": ql.Actual360(),
    "ACT/365F": ql.Actual365Fixed(),
    "30/360": ql.Thirty360(ql.Thirty360.BondBasis),
    "30E/360": ql.Thirty360(ql.Thirty360.European),
    "ACT/ACT": ql.ActualActual(ql.ActualActual.ISDA),
}
ROLLS = {
    "following": ql.Following,
    "modified_following": ql.ModifiedFollowing,
    "preceding": ql.Preceding,
    "modified_preceding": ql.ModifiedPreceding,
    "unadjusted": ql.Unadjusted,
}


class Loaded(NamedTuple):
    market: Market
    book: Book
    findings: Findings

    @property
    def values(self):
        """Today's value of each trade's periods, by id."""
        values = np.bincount(
            self.book.periods.trade, price_flows(self.book, self.market).value, len(self.book.trades.id)
        )
        return dict(zip(self.book.trades.id, values, strict=True))


def trade(**terms):
    """A 5Y payer swap from spot. A term given as None is left out."""
    base = {"id": "T", "counterparty": "Acme", "notional": 1_000_000, "end": "5Y", "index": "EURIBOR-6M", **SWAP}
    return {key: value for key, value in (base | terms).items() if value is not None}


def read(trades=None, currency=None, tables=(), **market):
    """The inputs, with these keys of the market file replaced. `tables` are further files, by name."""
    credit = market.pop("credit", {})
    credit = credit if isinstance(credit, str) else {"Acme": {"recovery": 0.4, "hazard_rate": 0.02}} | credit
    files = {
        "market": {"valuation_date": TODAY, "curves": CURVES, "discounting": {"EUR": "ESTR"}, "credit": credit}
        | market,
        "portfolio": {"trades": trades or [trade()]},
        "run": {
            "market": "market.yaml",
            "portfolio": "portfolio.yaml",
            "currency": currency,
            "model": {"type": "hull_white", "mean_reversion": 0.03, "volatility": 0.01},
        },
    }
    findings = Findings()
    with tempfile.TemporaryDirectory() as folder:
        for name, content in files.items():
            (Path(folder) / f"{name}.yaml").write_text(yaml.dump(content, Dumper=yaml.CSafeDumper, sort_keys=False))
        for name, text in dict(tables).items():
            (Path(folder) / name).write_text(text)
        inputs = load_inputs(Path(folder) / "run.yaml", [], findings)
    built = build_market(inputs, findings)
    return Loaded(built, resolve_book(inputs.trades, built, findings), findings)


def load(trades=None, **market):
    loaded = read(trades, **market)
    loaded.findings.stop_on_faults()
    return loaded


def only_fault(trades=None, **market):
    """The one fault in these inputs, which knows its line."""
    faults = read(trades, **market).findings.faults
    assert len(faults) == 1, faults
    assert faults[0].place.line is not None
    return str(faults[0])


def ql_date(day, today=TODAY):
    return ql.Date.from_date(day if isinstance(day, date) else today + timedelta(int(day)))


def days_of(dates, today=TODAY):
    return [day - ql_date(today) for day in dates]


def ql_curve(zero_rates, today=TODAY):
    """Log-linear in discount factors."""
    origin = ql_date(today)
    dates = [origin + ql.Period(pillar) for pillar in zero_rates]
    factors = [np.exp(-rate * (day - origin) / 365) for day, rate in zip(dates, zero_rates.values(), strict=True)]
    curve = ql.DiscountCurve([origin, *dates], [1.0, *factors], ql.Actual365Fixed())
    curve.enableExtrapolation()
    return ql.YieldTermStructureHandle(curve)


def ql_today(today=TODAY):
    """QuantLib's date and fixings are global."""
    ql.Settings.instance().evaluationDate = ql_date(today)
    ql.IndexManager.instance().clearHistories()


def handle(value):
    return ql.QuoteHandle(ql.SimpleQuote(value))


def assert_matches(curve, helpers, today=TODAY, tolerance=1e-10):
    """Our curve is the one that QuantLib bootstraps from its helpers, and it reprices its own quotes."""
    theirs = ql.PiecewiseLogLinearDiscount(ql_date(today), helpers, ql.Actual365Fixed())
    days = np.union1d(curve.pillars, np.arange(0, curve.pillars[-1], 11))
    expected = [theirs.discount(ql_date(day, today)) for day in days]
    np.testing.assert_allclose(curve.discount(days), expected, rtol=0, atol=tolerance)
    assert all(abs(row.repriced - row.quote) < 1e-10 * row.unit for row in curve.repricing)
