"""The columns of the market's tables."""

import re
from dataclasses import replace
from typing import Literal

from cva_cli.inputs.readers.tables import Layout, Wide
from cva_cli.inputs.schemas.currencies import FX_RATE, PAIR
from cva_cli.inputs.schemas.curves import DISCOUNT_FACTOR, QUOTE_KEY
from cva_cli.inputs.schemas.market_file import CDS_SPREAD, HAZARD_RATE, SURVIVAL, UPFRONT
from cva_cli.inputs.schemas.market_words import INSTRUMENTS
from cva_cli.inputs.schemas.table_reference import names_table
from cva_cli.inputs.schemas.value_types import (
    DATE,
    FRACTION,
    LOGNORMAL_VOLATILITY,
    NAME,
    NORMAL_VOLATILITY,
    PILLAR,
    RATE,
    TENOR,
    ValueType,
    choice,
)
from cva_cli.inputs.schemas.volatilities import FX_VOLATILITY

_PILLARS = {"tenor": "pillar", "date": "pillar", "maturity": "pillar"}
_CURVES = _PILLARS | {"curve": "name", "index": "name"}
_CREDIT = _PILLARS | {"counterparty": "name"}
_QUOTED = {"quote": "rate", "price": "rate", "points": "rate"}
_VOLATILITIES = {"index": "name", "vol": "volatility"}
_INSTRUMENT = choice(Literal["deposits", "fras", "futures", "swaps", "basis_swaps", "fx_forwards"], INSTRUMENTS)


def _by_pillar(*values: str) -> Wide:
    return Wide(axes=("pillar", "name"), values=values, names="name")


def _points(value: str, kind: ValueType, synonyms: dict[str, str], pillar: ValueType = PILLAR) -> Layout:
    """The layout of a table with one value for each pillar."""
    return Layout({"name": NAME, "pillar": pillar, value: kind}, ("pillar", value), synonyms, _by_pillar(value))


# In each layout the first column names whose row it is, the last holds the value, and those between are its keys.
FIXINGS = Layout(
    {"index": NAME, "date": DATE, "rate": RATE},
    ("date", "rate"),
    {"pair": "index"},
    Wide(axes=("date", "index"), values=("rate",), names="index"),
)
ALL_FIXINGS = replace(FIXINGS, required=list(FIXINGS.kinds))
FX = Layout({"pair": PAIR, "rate": FX_RATE}, ("pair", "rate"), {"spot": "rate"})
QUOTES = Layout(
    {"name": NAME, "instrument": _INSTRUMENT, "pillar": QUOTE_KEY, "rate": RATE},
    ("instrument", "pillar", "rate"),
    _CURVES | _QUOTED,
    _by_pillar("rate"),
)
SWAPTION_QUOTES = Layout(
    {"name": NAME, "expiry": TENOR, "tenor": TENOR, "volatility": LOGNORMAL_VOLATILITY},
    ("expiry", "tenor", "volatility"),
    _VOLATILITIES | {"swap_tenor": "tenor", "expiry/tenor": "expiry", "expiry\\tenor": "expiry"},
    Wide(axes=("tenor", "expiry"), values=("volatility",), corner="expiry"),
)
CAP_QUOTES = _points("volatility", LOGNORMAL_VOLATILITY, _PILLARS | _VOLATILITIES, TENOR)
FX_VOLATILITY_QUOTES = Layout(
    {"pair": PAIR, "pillar": PILLAR, "volatility": FX_VOLATILITY},
    ("pillar", "volatility"),
    _PILLARS | {"expiry": "pillar", "vol": "volatility"},
    Wide(axes=("pillar", "pair"), values=("volatility",), names="pair"),
)
FX_VOLATILITIES = replace(FX_VOLATILITY_QUOTES, required=list(FX_VOLATILITY_QUOTES.kinds))

# By section, the keys of an entry that can name a table. None stands for the entry itself.
ENTRIES: dict[str, dict[str | None, Layout]] = {
    "curves": {
        "zero_rates": _points("zero_rate", RATE, _CURVES | {"rate": "zero_rate"}),
        "discount_factors": _points("discount_factor", DISCOUNT_FACTOR, _CURVES),
        "quotes": QUOTES,
    },
    "credit": {
        "cds": _points("spread", CDS_SPREAD, _CREDIT | {"cds": "spread"}),
        "upfronts": _points("upfront", UPFRONT, _CREDIT),
        "hazard_rate": _points("hazard_rate", HAZARD_RATE, _CREDIT),
        "survival": _points("survival", SURVIVAL, _CREDIT),
    },
    "fixings": {None: FIXINGS},
    "swaption_volatilities": {"quotes": SWAPTION_QUOTES},
    "cap_volatilities": {"quotes": CAP_QUOTES},
    "fx_volatilities": {None: FX_VOLATILITY_QUOTES},
}
# Normal volatilities need their unit from a far smaller size on.
NORMAL = {
    layout: replace(layout, kinds={**layout.kinds, "volatility": NORMAL_VOLATILITY})
    for layout in (SWAPTION_QUOTES, CAP_QUOTES)
}

# In these two tables each row fills one of several columns of values, which decides the key that it goes under.
CURVE_KEYS = {"rate": "quotes", "zero_rate": "zero_rates", "discount_factor": "discount_factors"}
ALL_CURVES = Layout(
    dict(QUOTES.kinds) | {"zero_rate": RATE, "discount_factor": DISCOUNT_FACTOR},
    ("name", "pillar"),
    _CURVES | _QUOTED | {key: name for name, key in CURVE_KEYS.items()},
    _by_pillar(*CURVE_KEYS),
)
CREDIT_KEYS = {"spread": "cds", "upfront": "upfronts", "hazard_rate": "hazard_rate", "survival": "survival"}
ALL_CREDIT = Layout(
    {"name": NAME, "pillar": PILLAR, "recovery": FRACTION, "coupon": CDS_SPREAD}
    | {"spread": CDS_SPREAD, "upfront": UPFRONT, "hazard_rate": HAZARD_RATE, "survival": SURVIVAL},
    ("name", "pillar", "recovery"),
    _CREDIT | {key: name for name, key in CREDIT_KEYS.items()},
    _by_pillar(*CREDIT_KEYS),
)

# The table that can stand for a whole section.
SECTIONS = {"curves": ALL_CURVES, "credit": ALL_CREDIT, "fixings": ALL_FIXINGS, "fx_volatilities": FX_VOLATILITIES}


def is_table(key: str | None, value: object) -> bool:
    """Whether a key of an entry names a table. A single hazard rate is text too, but has no file's extension."""
    if key == "hazard_rate" and isinstance(value, str):
        return re.search(r"\.[A-Za-z]{3,7}\s*$", value) is not None
    return names_table(value)
