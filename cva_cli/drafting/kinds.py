"""The kinds of table that a draft knows, and which of them an export is."""

from contextlib import suppress
from itertools import pairwise

from cva_cli.drafting import vocabulary
from cva_cli.drafting.exports import Column, Export
from cva_cli.drafting.matching import Kind, Match, matches
from cva_cli.drafting.vocabulary import words
from cva_cli.inputs.readers import market_layouts, record_tables
from cva_cli.inputs.readers.trades import TRADE_LAYOUT
from cva_cli.inputs.schemas.notation import Notation, read_date
from cva_cli.inputs.schemas.problems import InvalidError

_CSA_TERMS = "threshold|own_threshold|minimum_transfer|margin_period|independent_amount|call_frequency"

KINDS = (
    Kind(
        "trades",
        "trades",
        TRADE_LAYOUT,
        vocabulary.TRADES,
        hints="trades deals swaps positions portfolio",
        needs=("notional|buy_amount id|counterparty end|start|index", "index side"),
        index_key="index",
        telling=("index", "side", "type"),
    ),
    Kind(
        "netting_sets",
        "netting sets and their CSAs",
        record_tables.NETTING_SETS,
        vocabulary.NETTING_SETS,
        hints="csa csas collateral netting agreements",
        needs=(f"id|counterparty {_CSA_TERMS}", "id counterparty"),
    ),
    Kind(
        "curves",
        "interest-rate curves",
        market_layouts.ALL_CURVES,
        vocabulary.CURVES,
        hints="curve curves quotes zero discount ois yield",
        needs=("pillar rate|zero_rate|discount_factor",),
        wide={"pillar": "name", "name": "pillar"},
        value="rate",
        index_key="name",
        telling=("name", "pillar", "instrument"),
    ),
    Kind(
        "credit",
        "credit curves",
        market_layouts.ALL_CREDIT,
        vocabulary.CREDIT,
        hints="cds credit spreads hazard",
        needs=("name pillar spread|upfront|hazard_rate",),
        wide={"pillar": "name"},
        value="spread",
        telling=("pillar", "name"),
    ),
    Kind(
        "fixings",
        "fixings",
        market_layouts.ALL_FIXINGS,
        vocabulary.FIXINGS,
        hints="fixing fixings history resets",
        needs=("date rate",),
        wide={"index": "date"},
        value="rate",
        index_key="index",
        telling=("index", "date"),
    ),
    Kind("fx", "FX rates", market_layouts.FX, vocabulary.FX, hints="fx spot", needs=("pair rate",), telling=("pair",)),
    Kind(
        "swaption_volatilities",
        "swaption volatilities",
        market_layouts.SWAPTION_QUOTES,
        vocabulary.SWAPTION_VOLATILITIES,
        hints="volatility swaption swaptions",
        needs=("expiry tenor volatility",),
        wide={"tenor": "expiry"},
        value="volatility",
        telling=("expiry",),
    ),
    Kind(
        "cap_volatilities",
        "cap volatilities",
        market_layouts.CAP_QUOTES,
        vocabulary.CAP_VOLATILITIES,
        hints="cap caps capfloor",
        needs=("pillar volatility",),
    ),
    Kind(
        "fx_volatilities",
        "FX volatilities",
        market_layouts.FX_VOLATILITIES,
        vocabulary.FX_VOLATILITIES,
        hints="volatility",
        needs=("pair pillar volatility",),
        wide={"pillar": "pair", "pair": "pillar"},
        value="volatility",
        telling=("pair", "pillar"),
    ),
    Kind(
        "counterparties",
        "counterparties",
        record_tables.COUNTERPARTIES,
        vocabulary.COUNTERPARTIES,
        hints="counterparties clients static ratings",
        needs=("name sector|quality|group|credit_curve",),
    ),
    Kind(
        "limits",
        "PFE limits",
        record_tables.LIMITS,
        vocabulary.LIMITS,
        hints="limit limits",
        needs=("counterparty pfe",),
        wide={"pillar": "counterparty"},
        value="pfe",
    ),
)
_PILLAR_GAP = 300  # days: a curve has two pillars this far apart
_LEAST_EXPLAINED = 0.2  # the score that each column must earn on average


def readings_of(export: Export) -> list[Match]:
    """What the export could be, the likeliest first."""
    found = [match for kind in KINDS for match in matches(export, kind)]
    found = [match for match in found if match.score >= max(1.5, _LEAST_EXPLAINED * len(export.columns[:20]))]
    dated = next((match.column("date") for match in found if match.kind.section == "fixings"), None)
    if dated and not export.hints & words("discount zero"):  # rates by date are either a curve or its history
        unlikely = "curves" if _is_history(dated) or dated.words & {"fixing", "reset"} else "fixings"
        found = [match for match in found if match.kind.section != unlikely or len(found) == 1]
    return sorted(found, key=lambda match: -match.score)


def _is_history(column: Column) -> bool:
    """Whether the dates lie close together, as those of fixings do and a curve's pillars do not."""
    for order in "day_first", "month_first":
        with suppress(InvalidError):
            days = sorted(
                read_date(cell, Notation(table=True, settings={"date_order": order})) for cell in column.names
            )
            return all((later - earlier).days < _PILLAR_GAP for earlier, later in pairwise(days))
    return False
