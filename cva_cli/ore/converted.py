"""What converting one trade gives."""

from dataclasses import dataclass, field
from datetime import date
from typing import Any, TypeAlias

from cva_cli.base.errors import Fault, Place
from cva_cli.ore.indices import OreIndex

Keys: TypeAlias = dict[str, Any]  # as our files have them
History: TypeAlias = dict[date, float]


@dataclass(eq=False)
class Converted:
    """A trade in our keys, with what it needs from the market. The converters fill it in as they read."""

    id: str
    place: Place
    counterparty: str = ""
    netting_set: str = ""
    keys: Keys = field(default_factory=dict)
    flows: list[Keys] = field(default_factory=list)
    currencies: set[str] = field(default_factory=set)
    indices: set[OreIndex] = field(default_factory=set)
    fx_indices: set[str] = field(default_factory=set)  # such as FX-ECB-EUR-USD
    fixings: dict[OreIndex, History] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    refusal: Fault | None = None

    def refuse_feature(self, feature: str) -> None:
        """Refuse it for a feature that we lack, unless it is refused already."""
        self.refusal = self.refusal or Fault(self.place, f"we cannot express {feature}", "Remove the trade")

    def add_flow(self, day: date, amount: float, currency: str) -> None:
        """A known amount that we receive, or pay if it is negative."""
        if amount:
            self.currencies.add(currency)
            self.flows.append({"date": day, "amount": amount, "currency": currency})

    def entry(self) -> Keys:
        """Its entry under `trades` in the portfolio file."""
        head = {"id": self.id, "type": self.keys["type"], "counterparty": self.counterparty}
        return given(head | {"netting_set": self.netting_set or None} | self.keys | {"flows": self.flows or None})


def given(keys: Keys) -> Keys:
    """The keys that have a value."""
    return {key: value for key, value in keys.items() if value is not None}
