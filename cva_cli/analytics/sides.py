"""Which way round a trade is, in a word or two."""

from cva_cli.inputs.schemas.trade import FX_TYPES, TradeSpec

_OF_THE_FIXED_RATE = {"pay": "payer", "receive": "receiver"}


def side_of(trade: TradeSpec) -> str:
    """Such as `payer` of the fixed rate, `pay SOFR` in a basis swap, `buy USD`, `short` or `long receiver`."""
    if trade.type in FX_TYPES:
        return (
            f"{trade.position} {trade.buy_currency} call" if trade.type == "fx_option" else f"buy {trade.buy_currency}"
        )
    if trade.type in ("cap", "floor", "collar"):
        return trade.position
    side = _side_of_legs(trade) if trade.legs else _OF_THE_FIXED_RATE.get(trade.side or "", trade.side or "")
    return f"{trade.position} {side}" if trade.type == "swaption" else side


def _side_of_legs(trade: TradeSpec) -> str:
    fixed = [leg for leg in trade.legs if leg.index is None]
    if len(fixed) == 1:
        return _OF_THE_FIXED_RATE.get(fixed[0].side or "", fixed[0].side or "")
    leg = next((leg for leg in trade.legs if leg.side in ("pay", "payer")), trade.legs[0])
    return f"{leg.side} {leg.index or leg.conventions.currency or 'fixed'}"
