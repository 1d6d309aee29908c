"""Why our values and the user's may differ: other readings of theirs, and what the trades that differ share."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from cva_cli.base.arrays import Flags, Floats
from cva_cli.inputs.schemas.reconciliation import ReconciliationSpec
from cva_cli.inputs.schemas.trade import TradeSpec

_FEWEST_ALIKE = 3  # fewer trades than this have something in common by chance
_MOST = 0.8


class Reading(NamedTuple):
    """Another way to take the user's values, and the differences that it leaves."""

    name: str  # as the column `likely_cause` has it
    advice: str
    differences: Floats  # (trades,)


def other_readings(
    spec: ReconciliationSpec, *, ours: Floats, theirs: Floats, accrued: Floats, prices: Floats, currency: str
) -> list[Reading]:
    """All arrays are (trades,), with amounts in the run's `currency`.

    prices: what `theirs` is multiplied by if it was stated in the run's currency and taken for the trade's, or back.
    """
    other_price = "clean" if spec.price == "dirty" else "dirty"
    other_side = "counterparty" if spec.seen_by == "us" else "us"
    repriced = ours - accrued if other_price == "clean" else ours + accrued
    sides = "check that `side` is that of the fixed rate as we see it"
    in_currency = "remove reconciliation.currency" if spec.currency else f"set reconciliation.currency: {currency}"
    return [
        Reading(
            "accrued", f"if your values are {other_price}: set reconciliation.price: {other_price}", repriced - theirs
        ),
        Reading("sign", f"with the sign reversed: {sides}, or set reconciliation.seen_by: {other_side}", ours + theirs),
        Reading(
            "sign_and_accrued",
            f"if your values are {other_price} and have the other sign: {sides}, or set reconciliation: "
            f"{{seen_by: {other_side}, price: {other_price}}}",
            repriced + theirs,
        ),
        Reading("currency", f"in another currency: {in_currency}", ours - theirs * prices),
        *(
            Reading("scale", f"if your values are {words}: check the `units` of own_value and notional", differences)
            for words, differences in (
                ("1,000 times larger", ours - theirs * 1e3),
                ("a million times larger", ours - theirs * 1e6),
            )
        ),
    ]


_FEATURES: dict[str, Callable[[TradeSpec], object]] = {
    "type": lambda trade: trade.type,
    "index": lambda trade: trade.index,
    "side": lambda trade: trade.side,
    "fixed_day_count": lambda trade: trade.conventions.fixed_day_count,
    "fixed_frequency": lambda trade: trade.conventions.fixed_frequency,
    "day_count": lambda trade: trade.conventions.day_count,
    "float_frequency": lambda trade: trade.conventions.float_frequency,
    "a": lambda trade: "spread" if trade.spread else None,  # reads "have a spread"
}


def common_feature(trades: Sequence[TradeSpec], outside: Flags) -> str | None:
    """A sentence on a key's value that most trades outside the tolerance have, and few of the others."""
    failed = [trades[row] for row in np.flatnonzero(outside).tolist()]
    for key, feature in _FEATURES.items():
        value, count = Counter(map(feature, failed)).most_common(1)[0]
        if value is not None and count >= max(_FEWEST_ALIKE, _MOST * len(failed)):
            having = sum(feature(trade) == value for trade in trades)
            others_passed = len(trades) - having - (len(failed) - count)
            if count >= _MOST * having and others_passed >= max(1, _MOST * (len(trades) - having)):
                return f"{count:,} of them have {key} {value}, and most trades without it agree: check how it is read."
    return None
