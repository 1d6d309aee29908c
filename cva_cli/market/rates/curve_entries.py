"""What each entry under `curves` is a curve of, and which of them discount."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

from cva_cli.base.errors import Findings
from cva_cli.inputs.load import Inputs
from cva_cli.inputs.schemas.curves import CurveSpec
from cva_cli.inputs.schemas.problems import suggestion
from cva_cli.market.dates.calendar import Calendar
from cva_cli.market.dates.pillars import Locator
from cva_cli.market.entries import Entries
from cva_cli.market.fx.conventions import FxConventions
from cva_cli.market.rates.indices import Index, is_defined, known_name, unknown_index


@dataclass(frozen=True, eq=False)
class CurveEntry:
    """A curve as the market file gives it, yet to be built."""

    name: str
    spec: CurveSpec
    currency: str
    calendar: Calendar
    index: Index | None  # None: it only discounts
    place: Locator

    @property
    def from_fx_quotes(self) -> bool:
        return self.index is None and self.spec.quotes is not None


def curve_entries(
    inputs: Inputs, indices: dict[str, Index], conventions: FxConventions, findings: Findings
) -> dict[str, CurveEntry]:
    """The entries that name an index or a currency, by the name of the index or else by their own."""
    entries: dict[str, CurveEntry] = {}
    for key, spec in inputs.market.curves.items():
        index = indices.get(known_name(key, indices) or "")
        place = partial(inputs.place, "market", "curves", key)
        if earlier := known_name(key, entries):
            findings.fault(place(), f"{earlier} is given twice", "Give it once, with one spelling")
        elif index is not None:
            if spec.currency not in (None, index.currency):
                cure = "Remove the key, or give the curve another name"
                findings.fault(place("currency"), f"{index.name} is a {index.currency} index", cure)
            entries[index.name] = CurveEntry(index.name, spec, index.currency, index.calendar, index, place)
        elif spec.currency is not None:
            entries[key] = CurveEntry(key, spec, spec.currency, conventions.calendar(spec.currency), None, place)
        elif not is_defined(key, inputs):
            cause, cure = unknown_index(key, indices)
            findings.fault(place(), cause, f"{cure}. If the curve only discounts, give its currency")
    return entries


def discount_names(
    inputs: Inputs, entries: Mapping[str, CurveEntry], reporting: str, findings: Findings
) -> dict[str, str]:
    """By currency, the name of the curve that discounts it."""
    spec, names = inputs.market, {}
    for currency, written in spec.discounting.items():
        name, place = known_name(written, entries), inputs.place("market", "discounting", currency)
        if known_name(written, spec.curves) is None and not Entries.of(inputs.rejected).has("curves", written):
            cure = f"{suggestion(written, spec.curves)}, or add it under curves"
            findings.fault(place, f"there is no curve {written}", cure)
        elif name is not None and entries[name].currency != currency:
            cause = f"{name} is a {entries[name].currency} curve"
            findings.fault(place, cause, f"Name a {currency} curve, or correct the currency")
        elif name is not None:
            names[currency] = name
    with_swaps = {
        entry.currency for entry in entries.values() if entry.index and entry.spec.kinds & {"swaps", "basis_swaps"}
    }
    for currency in sorted({reporting, *with_swaps} - spec.discounting.keys()):
        cure = f"Add {currency}, with the name of the curve that discounts it"
        findings.fault(inputs.place("market", "discounting"), f"there is no entry for {currency}", cure)
    return names
