"""The market's at-the-money volatility quotes, each with its place in the market file for messages."""

from dataclasses import dataclass, field
from functools import partial

from cva_cli.base.errors import Findings
from cva_cli.inputs.load import Inputs
from cva_cli.inputs.schemas.currencies import split_pair
from cva_cli.inputs.schemas.values import Pillar, Tenor
from cva_cli.inputs.schemas.volatilities import VolatilityType
from cva_cli.market.dates.pillars import Locator

_BETWEEN_TYPES = 0.05  # normal volatilities of rates are seldom above this, and lognormal ones seldom below
_ONLY_NORMAL = 0.02  # a single lognormal one below this is in doubt


@dataclass(frozen=True, eq=False)
class RateVolatilities:
    """What the quotes of options on one index share."""

    index: str  # as it is written
    type: VolatilityType
    shift: float  # zero unless the type is shifted_lognormal
    place: Locator  # of this entry of the market file, or of further keys under it


@dataclass(frozen=True, eq=False)
class SwaptionVolatilities(RateVolatilities):
    """A swaption matrix. Its rows need not all have the same tenors."""

    quotes: dict[Tenor, dict[Tenor, float]]  # by expiry, then by the swap's tenor


@dataclass(frozen=True, eq=False)
class CapVolatilities(RateVolatilities):
    """Flat cap volatilities: each prices every caplet of its cap."""

    quotes: dict[Tenor, float]  # by maturity


@dataclass(frozen=True, eq=False)
class FxVolatilities:
    """The lognormal volatilities of options on one pair. At the money they are the same either way round."""

    pair: str
    place: Locator
    quotes: dict[Pillar, float]  # by expiry


@dataclass(frozen=True, eq=False)
class Volatilities:
    """All the volatility quotes of a market."""

    swaptions: list[SwaptionVolatilities] = field(default_factory=list)
    caps: list[CapVolatilities] = field(default_factory=list)
    fx: list[FxVolatilities] = field(default_factory=list)
    faulty_sections: frozenset[str] = frozenset()  # those that lost an entry to a fault, which is reported already

    def fx_of(self, pair: str) -> FxVolatilities | None:
        """The quotes of a pair, whichever way round they are written."""
        return next((each for each in self.fx if set(split_pair(each.pair)) == set(split_pair(pair))), None)


def build_volatilities(inputs: Inputs, findings: Findings) -> Volatilities:
    """The quotes as they are written. Only those that a calibration selects are turned into prices."""
    spec, place = inputs.market, inputs.documents["market"].place
    volatilities = Volatilities(
        swaptions=[
            SwaptionVolatilities(
                index, entry.type, entry.shift or 0.0, partial(place, "swaption_volatilities", index), entry.quotes
            )
            for index, entry in spec.swaption_volatilities.items()
        ],
        caps=[
            CapVolatilities(
                index, entry.type, entry.shift or 0.0, partial(place, "cap_volatilities", index), entry.quotes
            )
            for index, entry in spec.cap_volatilities.items()
        ],
        fx=[
            FxVolatilities(pair, partial(place, "fx_volatilities", pair), quotes)
            for pair, quotes in spec.fx_volatilities.items()
        ],
        faulty_sections=frozenset(section for section, _ in inputs.rejected),
    )
    for quoted in volatilities.fx:
        if (first := volatilities.fx_of(quoted.pair)) and first is not quoted:
            findings.fault(quoted.place(), f"{quoted.pair} is {first.pair} the other way round", "Keep one of them")
    for matrix in volatilities.swaptions:
        _warn_of_type(matrix, "swaption", [quote for row in matrix.quotes.values() for quote in row.values()], findings)
    for flat in volatilities.caps:
        _warn_of_type(flat, "cap", list(flat.quotes.values()), findings)
    return volatilities


def _warn_of_type(quoted: RateVolatilities, instrument: str, quotes: list[float], findings: Findings) -> None:
    """Quotes under the wrong `type` are often fitted well, by a model whose volatility is far from the market's."""
    highest, lowest = max(quotes), min(filter(None, quotes), default=0.0)
    looks_normal = highest < _BETWEEN_TYPES
    if highest > 0 and looks_normal != (quoted.type == "normal"):
        findings.warn(
            f"The {quoted.index} {instrument} volatilities have type: {quoted.type}, but at up to {highest:.2%} they "
            f"look like {'normal' if looks_normal else 'lognormal'} ones. Check their type and their unit."
        )
    elif quoted.type != "normal" and 0 < lowest < _ONLY_NORMAL:
        findings.warn(
            f"The {quoted.index} {instrument} volatilities have type: {quoted.type}, but {1e4 * lowest:.4g}bp among "
            "them looks like a normal one. Check its type and its unit."
        )
