"""The table `reconciliation`, and the warning for trades that are outside its tolerance."""

from collections.abc import Sequence

import numpy as np

from cva_cli.analytics.case import Case
from cva_cli.analytics.reconciliation.accrued import accrued_interest
from cva_cli.analytics.reconciliation.causes import Reading, common_feature, other_readings
from cva_cli.base.arrays import DAYS_PER_YEAR, Columns, Flags, Floats, Names
from cva_cli.base.errors import Findings, first_few
from cva_cli.inputs.schemas.trade import TradeSpec

_OPTIONS = ("swaption", "cap", "floor", "collar", "fx_option")


def has_own_values(case: Case) -> bool:
    """Whether any trade of the portfolio gives the user's own value."""
    return any(trade.own_value is not None for trade in case.inputs.trades)


def check_value_currencies(case: Case, findings: Findings) -> None:
    """Refuse own values in a currency that the market cannot convert."""
    default = case.inputs.portfolio.reconciliation.currency
    places = {trade.own_value_currency: trade for trade in reversed(case.inputs.trades) if trade.own_value is not None}
    for own, trade in places.items():
        if (currency := own or default) and _price(case, currency) is None:
            place = trade.place if own else case.inputs.place("portfolio", "reconciliation", "currency")
            cause = f"own_value is in {currency}, which has no FX rate against {case.market.currency}"
            findings.fault(place, cause, f"Add {case.market.currency}{currency} under fx")
    findings.stop_on_faults()


def _price(case: Case, currency: str) -> float | None:
    """Of one unit in the run's currency: for delivery today if the market has its curve, and otherwise at spot."""
    return case.market.fx.prices.get(currency) or case.market.fx.spot(currency, case.market.currency)


def _prices(case: Case, currencies: Sequence[str]) -> Floats:
    prices = {currency: _price(case, currency) or 1.0 for currency in set(currencies)}
    return np.array([prices[currency] for currency in currencies])


def reconciliation_table(case: Case, values: Floats, findings: Findings) -> Columns:
    """A row for each trade that has an own value. values: our dirty ones, (trades,) in the order of the book."""
    spec, book, market = case.inputs.portfolio.reconciliation, case.book.trades, case.market
    valued = {trade.id: trade for trade in case.inputs.trades if trade.own_value is not None}
    given = np.array([name in valued for name in book.id.tolist()], np.bool_)
    trades, currencies = [valued[name] for name in book.id[given].tolist()], book.currency[given].tolist()
    stated_in = [
        trade.own_value_currency or spec.currency or own for trade, own in zip(trades, currencies, strict=True)
    ]
    own_prices, stated_prices = _prices(case, currencies), _prices(case, stated_in)
    theirs = np.array([trade.own_value for trade in trades], np.float64) * stated_prices
    theirs *= 1 if spec.seen_by == "us" else -1
    accrued = accrued_interest(trades, market) if trades and spec.price == "clean" else np.zeros(len(trades))
    ours = values[given] - accrued

    # An error of x in a swap's rate moves its value by about x a year of the notional.
    notionals = np.nan_to_num(book.notional[given]) * own_prices
    years = np.maximum(book.end[given] / DAYS_PER_YEAR, 1)
    tolerances = np.maximum(spec.tolerance * notionals * years, spec.minimum)
    outside = np.abs(ours - theirs) > tolerances
    causes = np.full(len(trades), "", np.object_)
    if outside.any():
        if spec.price == "dirty":
            accrued = accrued_interest(trades, market)
        swapped = np.where(stated_prices == own_prices, 1 / own_prices, own_prices / stated_prices)
        readings = other_readings(
            spec, ours=ours, theirs=theirs, accrued=accrued, prices=swapped, currency=market.currency
        )
        causes, advice = _explained(readings, tolerances, outside)
        worst_first = np.argsort(-np.abs(ours - theirs) * outside, kind="stable")[: np.count_nonzero(outside)]
        findings.warn(
            f"{len(worst_first):,} of {len(trades):,} trades differ from their own_value by more than the tolerance, "
            f"the largest first: {first_few(book.id[given][worst_first].tolist())}. {advice or _hint(trades, outside)}"
        )
    if len(lacking := book.id[~given & (book.status == "live")].tolist()):
        findings.warn(f"Trades with no own_value are not reconciled: {first_few(lacking)}")
    return {
        "trade": book.id[given],
        "counterparty": book.counterparty[given],
        "netting_set": book.netting_set[given],
        "type": book.type[given],
        "npv": ours,
        "own_value": theirs,
        "difference": ours - theirs,
        "difference_bp": np.ma.masked_invalid(1e4 * (ours - theirs) / np.where(notionals, notionals, np.nan)),
        "tolerance": tolerances,
        "within_tolerance": ~outside,
        "likely_cause": np.ma.MaskedArray(causes, causes == ""),
    }


def _explained(readings: list[Reading], tolerances: Floats, outside: Flags) -> tuple[Names, str]:
    """The likely cause of each trade's difference, or "", and a sentence on the reading that explains most of them.

    Among many trades a few fit any reading by chance, so a cause must explain a tenth of the trades that are outside
    the tolerance, and the sentence needs half of them.
    """
    fits = [outside & (np.abs(reading.differences) <= tolerances) for reading in readings]
    ranked = sorted(zip(readings, fits, strict=True), key=lambda pair: -np.count_nonzero(pair[1]))
    causes = np.full(len(outside), "", np.object_)
    for reading, fit in reversed(ranked):
        if 10 * np.count_nonzero(fit) >= np.count_nonzero(outside):
            causes[fit] = reading.name
    best, count, total = ranked[0][0], np.count_nonzero(ranked[0][1]), np.count_nonzero(outside)
    share = "They all" if count == total else f"{count:,} of them"
    return causes, f"{share} would agree {best.advice}." if 2 * count >= total else ""


def _hint(trades: Sequence[TradeSpec], outside: Flags) -> str:
    """Where to look when no other reading of the user's values explains the differences."""
    if all(trades[row].type in _OPTIONS for row in np.flatnonzero(outside).tolist()):
        return "They are all options, which are valued with the model's volatility: check its calibration."
    look = "No one cause shows. The table reconciliation lists them, and cva cashflows shows how each was read."
    return common_feature(trades, outside) or look
