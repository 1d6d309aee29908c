"""The table `hedges`: the trades that gain what the book's CVA rises by, whichever quote moves.

With A[q, h] the gain of a unit of hedge h when quote q is bumped, the notionals solve A notionals = the CVA's changes.
Solving them together takes in what one hedge does to another's risk, such as an FX forward's to both its curves.
A CDS at its quote is worth nothing on any curves, so each name's are solved apart.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cva_cli.analytics.case import Case
from cva_cli.analytics.risk.quote_risk import SMALL_MOVE, CurveQuotes, Key
from cva_cli.base.arrays import Columns, Floats, Names
from cva_cli.base.errors import Findings, first_few
from cva_cli.market.credit.cds import protection_slopes
from cva_cli.market.credit.survival import CreditCurve
from cva_cli.market.hedge_instruments import SPOT, Instrument, curve_instruments, fx_forward
from cva_cli.market.market import Market
from cva_cli.market.shifts import BASIS_POINT, FX_STEP, shift_fx
from cva_cli.models.definition import PARALLEL, WHOLE

_NOTHING = 1e-5  # a hedge whose gain is below this share of the largest is not worth a row
# The sides of a positive and of a negative notional.
_SIDES = {
    "deposit": ("borrow", "lend"),
    "fra": ("payer", "receiver"),
    "future": ("sell", "buy"),
    "swap": ("payer", "receiver"),
    "basis_swap": ("pay_spread", "receive_spread"),
    "cross_currency_swap": ("pay_spread", "receive_spread"),
    "fx_forward": ("buy", "sell"),
    "cds": ("buy", "sell"),
}


class _Hedge(NamedTuple):
    """An instrument, with the amount of it to deal."""

    instrument: Instrument
    notional: float  # signed
    cva_change: float  # the book's, for the bump of the instrument's own quote


def hedge_table(case: Case, quotes: CurveQuotes, sensitivities: Columns, findings: Findings) -> Columns:
    """From the finished table `sensitivities`, with its rows for the quotes."""
    risks: dict[Key, float] = defaultdict(float)
    columns = (sensitivities[name].tolist() for name in ("risk", "name", "bucket", "cva_change"))
    for risk, name, bucket, change in zip(*columns, strict=True):
        risks[risk, name, bucket] += change
    hedges = [*_market_hedges(case.market, quotes, risks), *_credit_hedges(case, risks, findings)]
    instruments, notionals = [hedge.instrument for hedge in hedges], np.array([hedge.notional for hedge in hedges])

    def names(key: str) -> Names:
        return np.array([getattr(instrument, key) or "" for instrument in instruments], np.object_)

    return {
        "instrument": names("kind"),
        "name": names("name"),
        "bucket": names("bucket"),
        "side": np.array([_SIDES[hedge.instrument.kind][hedge.notional < 0] for hedge in hedges], np.object_),
        "notional": np.abs(notionals),
        "currency": names("currency"),
        "against": np.ma.masked_where(names("against") == "", names("against")),
        "end": case.market.dates(np.array([instrument.end for instrument in instruments], np.int64)),
        "quote": np.array([instrument.rate for instrument in instruments], np.float64),
        "cva_change": np.array([hedge.cva_change for hedge in hedges], np.float64),
    }


def _market_hedges(market: Market, quotes: CurveQuotes, risks: dict[Key, float]) -> Iterator[_Hedge]:
    """Those of the curves and the FX rates."""
    instruments = [each for curve in quotes.curves for each in curve_instruments(curve, market)]
    keys: list[Key] = [("rate_quote", each.name, each.bucket) for each in instruments]
    positions = {key: position for position, key in enumerate(quotes.keys("rate_quote"))}
    markets = [(quotes.market(positions[key], SMALL_MOVE), BASIS_POINT / SMALL_MOVE) for key in keys]
    for currency in market.currencies[1:]:
        day = int(market.fx.conventions.spot_days(currency, market.currency)[0])
        instruments.append(fx_forward(market, currency, market.currency, day, name=currency, bucket=SPOT))
        keys.append(("fx", currency, WHOLE))
        markets.append((shift_fx(market, currency, 1 + FX_STEP), 1.0))
    if not instruments:
        return
    gains = np.diag([BASIS_POINT * each.annuity for each in instruments])
    values = [each.value(market) if each.value else 0.0 for each in instruments]
    for row, (moved, scale) in enumerate(markets):
        curves = {name for name, curve in moved.curves.items() if curve is not market.curves[name]}
        for column, each in enumerate(instruments):
            if each.value and (keys[row][0] == "fx" or each.reads & curves):
                gains[row, column] += scale * (each.value(moved) - values[column])
    targets = risks | _adding_up(quotes.keys("rate_quote"), risks)
    for hedge in _solved(instruments, gains, np.array([targets.get(key, 0.0) for key in keys])):
        yield hedge._replace(cva_change=risks.get(keys[instruments.index(hedge.instrument)], 0.0))


def _adding_up(keys: list[Key], risks: dict[Key, float]) -> dict[Key, float]:
    """The risks of the curves' quotes, with any gap between their sum and the parallel row shared out by size.

    The hedges then offset a parallel shift, also where a curve is not linear in its quotes.
    """
    shared: dict[Key, float] = {}
    for name in dict.fromkeys(name for _, name, _ in keys):
        own = [key for key in keys if key[1] == name]
        changes = np.array([risks.get(key, 0.0) for key in own])
        if changes.any():
            gap = risks["rate_quote", name, PARALLEL] - changes.sum()
            shared |= zip(own, changes + gap * np.abs(changes) / np.abs(changes).sum(), strict=True)
    return shared


def _credit_risks(case: Case, risks: dict[Key, float]) -> Iterator[tuple[str, CreditCurve, Floats]]:
    """Each entry under `credit` that is in use, its curve, and the book's risk to each of its spreads.

    A name with a proxy has no CDS of its own, so its risk counts as the proxy's, times its scale.
    """
    credit, proxies = case.market.credit, case.inputs.proxies
    curves, changes = dict[str, CreditCurve](), dict[str, Floats]()
    for name in case.priced_book.counterparties.tolist():
        entry, scale = (proxies[name].credit_curve, proxies[name].spread_scale) if name in proxies else (name, 1.0)
        curve = credit[name]
        own = scale * np.array([risks.get(("credit_spread", name, label), 0.0) for label in curve.labels])
        if own.any():
            # An entry that is itself given a proxy or a scale has no curve in the market as it is quoted.
            unscaled = curve if curve.spreads is None else replace(curve, spreads=curve.spreads / scale)
            curves[entry], changes[entry] = unscaled if entry in proxies else credit[entry], changes.get(entry, 0) + own
    return ((entry, curves[entry], changes[entry]) for entry in sorted(curves))


def _credit_hedges(case: Case, risks: dict[Key, float], findings: Findings) -> Iterator[_Hedge]:
    """The CDS of each name that has quotes."""
    market, unquoted = case.market, []
    for name, curve, changes in _credit_risks(case, risks):
        if curve.spreads is None:
            unquoted.append(name)
            continue
        rates = curve.spreads if curve.upfronts is None else curve.upfronts.quotes
        instruments = [
            Instrument("cds", name, label, market.currency, end, rate)
            for label, end, rate in zip(curve.labels, curve.pillars.tolist(), rates.tolist(), strict=True)
        ]
        yield from _solved(
            instruments, BASIS_POINT * protection_slopes(curve, market.discount, market.calendar), changes
        )
    if unquoted:
        findings.warn(f"There are no CDS quotes for {first_few(unquoted)}, so the hedges leave that credit risk open.")


def _solved(instruments: list[Instrument], gains: Floats, changes: Floats) -> Iterator[_Hedge]:
    """gains: (quotes, hedges). Least squares shares a risk between two hedges that are one trade."""
    sizes = np.maximum(np.abs(gains).max(axis=0), 1e-300)
    amounts = np.linalg.lstsq(gains / sizes, changes, rcond=1e-6)[0]
    for position in np.flatnonzero(np.abs(amounts) > _NOTHING * np.abs(amounts).max()).tolist():
        yield _Hedge(instruments[position], float(amounts[position] / sizes[position]), float(changes[position]))
