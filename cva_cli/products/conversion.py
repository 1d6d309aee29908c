"""Amounts that are stated in one currency and paid in another, and amounts in two currencies that look mixed up."""

import numpy as np

from cva_cli.base.arrays import Columns, Flags, Floats, Integers
from cva_cli.products.resolution import Resolution

_AMOUNTS = ("known", "annuity", "notional", "face")
_FAR = 0.15  # in the logarithm of an FX rate
_ABSURD = float(np.log(3))


def converted(
    rows: Columns,
    marked: Flags,
    pair: tuple[str, str],
    fixing: Integers,
    *,
    positions: Integers,
    resolution: Resolution,
) -> Columns:
    """Convert the marked rows from the pair's first currency to its second, at the rate fixed on the day `fixing`.

    A past fixing is applied at once. Today's is too if it is given, and any other is left to the market.
    """
    fx, (stated, paid) = resolution.market.fx, pair
    rate = np.ones(len(marked))
    begun = np.flatnonzero(marked & (fixing <= 0))
    rate[begun] = fx.fixings(stated, paid, fixing[begun])
    lacking = np.isnan(rate) & (fixing < 0)
    resolution.refuse_missing_fixings(stated + paid, positions[lacking], fixing[lacking], reported=fx.faulty_fixings)
    pending = marked & ((fixing > 0) | (np.isnan(rate) & ~lacking))
    rate[np.isnan(rate)] = 1.0
    fixing = fixing * pending
    return (rows | {key: rows[key] * rate for key in _AMOUNTS if key in rows}) | {
        "converted": pending,
        "fx_currency": resolution.currency_code(stated, positions[pending]) * pending,
        "fx_fixing": fixing,
        "fx_delivery": fx.conventions.spot_days(stated, paid, fixing) * pending,
    }


def note_inverted(
    pair: tuple[str, str], rates: Floats, days: Integers, positions: Integers, resolution: Resolution
) -> None:
    """Note the trades whose own `rates` for the pair, for delivery on `days`, look like a slip.

    Such a rate is far from the forward and much nearer to its inverse, or to 1, or is a multiple of the forward.
    """
    market = resolution.market
    if not set(pair) <= set(market.currencies):
        return
    forward, rate = np.log(market.fx_forward(*pair, np.maximum(days, 0))), np.log(rates)
    gap = np.abs(rate - forward)
    slip = ((gap > _FAR) & (np.abs(rate + forward) < gap / 3)) | (gap > _ABSURD) | ((rate == 0) & (gap > _FAR / 3))
    resolution.doubt(
        "The amounts in two currencies are so far from the forward FX rate that it looks inverted or left out. Check "
        "which amount is in which currency, in",
        positions[slip],
    )
