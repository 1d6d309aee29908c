"""Warnings of quotes that give a curve, but likely not the one that was meant."""

from datetime import date

import numpy as np

from cva_cli.base.arrays import DAYS_PER_YEAR
from cva_cli.base.errors import Findings
from cva_cli.inputs.schemas.currencies import split_pair
from cva_cli.inputs.schemas.values import Tenor
from cva_cli.market.fx.fx_rates import FxRates
from cva_cli.market.rates.curve import Curve
from cva_cli.market.rates.curve_entries import CurveEntry
from cva_cli.market.rates.futures import is_third_wednesday

_OWN_FUTURES_DATES = ("AUD", "NZD")  # bank bill futures do not start on third Wednesdays
_FORWARD_JUMP = 0.02


def warn_of_quotes(entry: CurveEntry, curve: Curve, fx: FxRates, findings: Findings) -> None:
    """Warn of futures on odd dates or tenors, of points that are not points, and of quotes that crowd each other."""
    quotes, index = entry.spec.quotes, entry.index
    if quotes is None:
        return
    starts = [key for key in quotes.futures if isinstance(key, date)]
    if starts and index and index.tenor:
        odd = [day for day in starts if not is_third_wednesday(day)]
        if odd and index.currency not in _OWN_FUTURES_DATES:
            findings.warn(
                f"The future {odd[0]} of {entry.name} does not start on a third Wednesday. "
                "Its date must be the start of its period, and not its last trading day."
            )
        if index.tenor not in (Tenor(1, "M"), Tenor(3, "M")):
            findings.warn(
                f"The futures of {entry.name} are taken to run for {index.tenor}, but listed ones run for 3M."
            )
    if entry.spec.pair and (spot := fx.spot(*split_pair(entry.spec.pair))) and not entry.spec.pip:
        points = np.array(list(quotes.fx_forwards.values()))
        outrights = np.all(np.abs(points / spot - 1) < 0.25)
        if curve.pillars[-1] > 25 and (outrights or 0 < np.abs(points).max() < 0.25):
            findings.warn(
                f"The fx_forwards of {entry.name} look like outright rates or their differences from spot, "
                "but are read as points. Give points, or write pip: 1 for differences."
            )
    if quotes.kinds & {"futures", "fx_forwards", "basis_swaps"}:
        _warn_of_jumps(entry.name, curve, findings)


def _warn_of_jumps(name: str, curve: Curve, findings: Findings) -> None:
    """Two kinds of quote that end a few days apart put all their disagreement into the forward rate between them."""
    days = np.append(0, curve.pillars)
    forwards = np.diff(curve.integral(days)) / np.diff(days) * DAYS_PER_YEAR
    kinds = [row.instrument.rpartition(" ")[0] for row in curve.repricing]
    for after in range(1, len(kinds)):
        if kinds[after] != kinds[after - 1] and abs(forwards[after] - forwards[after - 1]) > _FORWARD_JUMP:
            first, second = (row.instrument for row in curve.repricing[after - 1 : after + 1])
            findings.warn(
                f"The forward rate of {name} is {forwards[after]:.2%} from the end of the {first} to that of the "
                f"{second}, after {forwards[after - 1]:.2%}. Check both, or leave one out."
            )
