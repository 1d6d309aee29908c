"""A model's `calibrate` mapping, held against the quotes that the market has."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, TypeVar

from cva_cli.base.errors import Findings, InputError, Place, refusal
from cva_cli.inputs.schemas.model import CalibrateSpec
from cva_cli.inputs.schemas.values import Tenor
from cva_cli.market.dates.pillars import Locator
from cva_cli.market.market import Market
from cva_cli.market.rates.curve import Curve
from cva_cli.market.rates.indices import Index, known_name
from cva_cli.market.volatility.volatilities import RateVolatilities

Quoted = TypeVar("Quoted", bound=RateVolatilities)

_SECTIONS = {"swaptions": "swaption_volatilities", "caps": "cap_volatilities"}


@dataclass(frozen=True, eq=False)
class Request:
    """What one currency's model of rates is to be fitted to."""

    spec: CalibrateSpec
    currency: str
    market: Market
    model_place: Locator  # of the mapping that holds `calibrate`

    @property
    def section(self) -> str:
        """The key of the market file under which the quotes stand."""
        return _SECTIONS[self.spec.to]

    @property
    def has_faulty_quotes(self) -> bool:
        """Whether some quotes could not be read. They are reported already, and must not be called missing too."""
        return self.section in self.market.volatilities.faulty_sections

    @property
    def discount(self) -> Curve:
        """The curve that discounts the quoted options."""
        return self.market.discount_curve(self.currency)

    @property
    def quoted(self) -> RateVolatilities:
        """The matrix of swaptions, or the strip of caps, that it reads."""
        volatilities = self.market.volatilities
        section: Sequence[RateVolatilities] = volatilities.caps if self.spec.to == "caps" else volatilities.swaptions
        return self.quotes_on(self.spec.index, section)

    def place(self, *keys: str) -> Place:
        """Where `calibrate` stands, or a key of it."""
        return self.model_place("calibrate", *keys)

    def refusal(self, cause: str, cure: str) -> InputError:
        """The error for a request that cannot be met."""
        return refusal(self.place(), cause, cure)

    def quotes_on(self, index: str | None, quoted: Sequence[Quoted]) -> Quoted:
        """The quotes on that index, or without one the only quotes that there are in the currency."""
        if index is None:
            quoted = [each for each in quoted if self._currency_of(each) in (self.currency, None)]
        names = [each.index for each in quoted]
        if index is None and len(names) > 1:
            cause = f"the market has {self.section} for {' and '.join(names)}"
            raise self.refusal(cause, "Choose one with calibrate.index")
        name = known_name(index, names) if index else next(iter(names), None)
        if name is None:
            cause = f"the market has no {self.section} for {index or self.currency}"
            raise self.refusal(cause, "Add them, or give the model's parameters and remove calibrate")
        found = quoted[names.index(name)]
        if (currency := self._currency_of(found)) not in (self.currency, None):
            cause = f"{name} is a {currency} index, and this model is of {self.currency} rates"
            raise refusal(found.place("quotes"), cause, f"Calibrate to {self.currency} {self.spec.to}")
        return found

    def _currency_of(self, quoted: RateVolatilities) -> str | None:
        """None for an unknown index, which is reported where it is read."""
        name = known_name(quoted.index, self.market.indices)
        return self.market.indices[name].currency if name else None

    def index_of(self, quoted: RateVolatilities) -> Index:
        """The index of quotes for which `can_price` holds."""
        return self.market.indices[known_name(quoted.index, self.market.indices) or quoted.index]

    def can_price(self, quoted: RateVolatilities) -> bool:
        """Whether the curves of these quotes have been built."""
        market = self.market
        return known_name(quoted.index, market.indices) in market.curves and self.currency in market.discount_curves

    def check_quotes(self, findings: Findings) -> bool:
        """Whether the requested quotes can be priced. If not, the reason is recorded, or was, or is raised."""
        if self.has_faulty_quotes:
            return False
        quoted = self.quoted
        name = known_name(quoted.index, self.market.indices)
        if name and name not in self.market.curves and not self.market.given.has("curves", name):
            findings.fault(quoted.place(), f"there is no curve for {name}", "Add it to curves")
        return self.can_price(quoted)

    def chosen(self, key: Literal["expiries", "tenors"], quoted: Iterable[Tenor], findings: Findings) -> list[Tenor]:
        """The quoted tenors that the request lists under `key`, or all of them, in order. 12M and 1Y are the same."""
        day = self.market.day
        ordered = sorted(quoted, key=lambda tenor: (day(tenor), tenor.unit))
        wanted = getattr(self.spec, key) or ordered
        quoted_days = set(map(day, ordered))
        for tenor in wanted:
            if day(tenor) not in quoted_days:
                cure = f"Choose among {', '.join(map(str, ordered))}"
                findings.fault(self.place(key), f"there is no quote for {tenor}", cure)
        days = set(map(day, wanted))
        return [tenor for tenor in ordered if day(tenor) in days]

    def check_selection(self, findings: Findings) -> None:
        """Record the keys that contradict each other in choosing quotes."""
        spec = self.spec
        if spec.piecewise and spec.to == "swaptions":
            cure = "Remove it. For a piecewise volatility, select a strip with coterminal"
            findings.fault(self.place("piecewise"), "piecewise gives each cap a piece, and these are swaptions", cure)
        if spec.to == "caps":
            for key in ("tenors", "coterminal"):
                if getattr(spec, key) is not None:
                    cure = "Select the caps' maturities with expiries"
                    findings.fault(self.place(key), f"{key} selects swaptions, not caps", cure)
        elif spec.coterminal is not None:
            if spec.tenors is not None:
                findings.fault(self.place("tenors"), "coterminal already sets the tenor of each swaption", "Remove it")
            if spec.coterminal.unit not in "MY":
                cause = f"{spec.coterminal} is not in months or years"
                findings.fault(self.place("coterminal"), cause, "Write it as in 10Y")

    def refuse_tree(self, findings: Findings) -> None:
        """Record a request for the tree, where there is none."""
        if self.spec.pricer == "tree":
            findings.fault(
                self.place("pricer"), "the tree prices only under hull_white, and only swaptions", "Remove it"
            )
