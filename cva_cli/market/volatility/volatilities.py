"""The market's at-the-money volatility quotes, each with its place in the market file for messages."""

from dataclasses import dataclass, field
from functools import partial

from cva_cli.inputs.load import Inputs
from cva_cli.inputs.schemas.market_file import VolatilityType
from cva_cli.inputs.schemas.values import Tenor
from cva_cli.market.dates.pillars import Locator


@dataclass(frozen=True, eq=False)
class RateVolatilities:
    """What the quotes of options on one index share."""

    index: str  # as it is written
    type: VolatilityType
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
class Volatilities:
    """All the volatility quotes of a market."""

    swaptions: list[SwaptionVolatilities] = field(default_factory=list)
    caps: list[CapVolatilities] = field(default_factory=list)
    faulty_sections: frozenset[str] = frozenset()  # those that lost an entry to a fault, which is reported already


def build_volatilities(inputs: Inputs) -> Volatilities:
    """The quotes as they are written. Only those that a calibration selects are turned into prices."""
    spec, place = inputs.market, inputs.documents["market"].place
    return Volatilities(
        swaptions=[
            SwaptionVolatilities(index, entry.type, partial(place, "swaption_volatilities", index), entry.quotes)
            for index, entry in spec.swaption_volatilities.items()
        ],
        caps=[
            CapVolatilities(index, entry.type, partial(place, "cap_volatilities", index), entry.quotes)
            for index, entry in spec.cap_volatilities.items()
        ],
        faulty_sections=frozenset(section for section, _ in inputs.rejected),
    )
