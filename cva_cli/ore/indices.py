"""ORE's interest rate indices, with the conventions that it builds in."""

import re
from typing import Any, NamedTuple

from cva_cli.inputs.schemas.index_names import standard_index
from cva_cli.inputs.schemas.values import Tenor
from cva_cli.market.rates.built_in_indices import FAMILIES
from cva_cli.ore import words
from cva_cli.ore.elements import UnsupportedError


class _Family(NamedTuple):
    """An overnight index, or term indices that differ only in their tenor."""

    calendar: str
    day_count: str
    fixing_lag: int = 0
    fixed_frequency: str = "1Y"  # of its quoted swaps. No imported trade relies on it, as each leg states its own
    fixed_day_count: str | None = None


_OVERNIGHT = {
    "AUD-AONIA": _Family("Australia", "ACT/365F"),
    "CAD-CORRA": _Family("Canada", "ACT/365F"),
    "CHF-SARON": _Family("Switzerland", "ACT/360"),
    "CHF-TOIS": _Family("Switzerland", "ACT/360", 1),
    "DKK-DKKOIS": _Family("Denmark", "ACT/360", 1),
    "EUR-EONIA": _Family("TARGET", "ACT/360"),
    "EUR-ESTER": _Family("TARGET", "ACT/360"),
    "GBP-SONIA": _Family("UK", "ACT/365F"),
    "HKD-HONIA": _Family("Hong Kong", "ACT/365F"),
    "JPY-TONAR": _Family("Japan", "ACT/365F"),
    "NZD-OCR": _Family("New Zealand", "ACT/365F"),
    "SEK-SIOR": _Family("Sweden", "ACT/360", 1),
    "SGD-SORA": _Family("Singapore", "ACT/365F"),
    "THB-THOR": _Family("Thailand", "ACT/365F", fixed_frequency="3M"),
    "USD-FedFunds": _Family("US Federal Reserve", "ACT/360"),
    "USD-SOFR": _Family("US SOFR", "ACT/360"),
}
_TERM = {
    "AUD-BBSW": _Family("Australia", "ACT/365F", 0, "3M"),
    "CAD-CDOR": _Family("Canada", "ACT/365F", 0, "6M"),
    "CHF-LIBOR": _Family("UK", "ACT/360", 2, "1Y", "30/360"),
    "CNY-SHIBOR": _Family("China IB", "ACT/360", 1, "3M", "ACT/365F"),
    "CZK-PRIBOR": _Family("Czech Republic", "ACT/360", 2),
    "DKK-CIBOR": _Family("Denmark", "ACT/360", 2, "1Y", "30/360"),
    "EUR-EURIBOR": _Family("TARGET", "ACT/360", 2, "1Y", "30/360"),
    "GBP-LIBOR": _Family("UK", "ACT/365F", 0, "6M"),
    "HKD-HIBOR": _Family("Hong Kong", "ACT/365F", 0, "3M"),
    "HUF-BUBOR": _Family("Hungary", "ACT/360", 2, "1Y", "ACT/365F"),
    "JPY-EYTIBOR": _Family("Japan", "ACT/360", 2, "6M", "ACT/365F"),
    "JPY-LIBOR": _Family("UK", "ACT/360", 2, "6M", "ACT/365F"),
    "JPY-TIBOR": _Family("Japan", "ACT/365F", 2, "6M"),
    "KRW-CD": _Family("South Korea", "ACT/365F", 1, "3M"),
    "NOK-NIBOR": _Family("Norway", "ACT/360", 2, "1Y", "30/360"),
    "PLN-WIBOR": _Family("Poland", "ACT/365F", 2, "1Y", "ACT/ACT"),
    "RUB-MOSPRIME": _Family("Russia", "ACT/ACT", 1),
    "SEK-STIBOR": _Family("Sweden", "ACT/360", 2, "1Y", "30/360"),
    "SGD-SIBOR": _Family("Singapore", "ACT/365F", 2, "6M"),
    "USD-LIBOR": _Family("UK", "ACT/360", 2, "6M", "30/360"),
    "USD-SOFR": _Family("US SOFR", "ACT/360", 2),
    "ZAR-JIBAR": _Family("South Africa", "ACT/365F", 0, "3M"),
}
_BUILT_IN = {f"{each.name}-{months}M" if months else each.name for each in FAMILIES for months in each.months or (0,)}


class OreIndex(NamedTuple):
    """One of ORE's indices, under the name that it has in our files."""

    name: str
    currency: str
    tenor: Tenor | None  # None: overnight
    family: _Family

    def definition(self) -> dict[str, Any] | None:
        """Its entry under `indices` in the market file, or None if it is built in."""
        if self.name in _BUILT_IN:
            return None
        family = self.family
        return {
            "currency": self.currency,
            "calendar": family.calendar,
            "day_count": family.day_count,
            "tenor": str(self.tenor or "overnight"),
            "spot_lag": family.fixing_lag,
            **({"fixing_lag": family.fixing_lag} if self.tenor else {}),
            "fixed_frequency": family.fixed_frequency,
            "fixed_day_count": family.fixed_day_count or family.day_count,
        }


def find_index(written: str) -> OreIndex | None:
    """The index of this name, or None if we do not know it."""
    for name, family in _OVERNIGHT.items():
        if written.upper() == name.upper():
            return OreIndex(_our_name(name), name[:3], None, family)
    name, _, length = written.upper().rpartition("-")
    if name not in _TERM or not re.fullmatch("[1-9][0-9]?[WM]|1Y", length):
        return None
    family, tenor = _TERM[name], words.period(length.replace("1Y", "12M"))
    return OreIndex(_our_name(f"{name}-{tenor}"), name[:3], tenor, family)


def _our_name(name: str) -> str:
    """That of the same built-in index, or else ORE's own."""
    ours = standard_index(name)
    return ours if ours is not None and ours in _BUILT_IN else name


def known_index(written: str) -> OreIndex:
    if (index := find_index(written)) is None:
        raise UnsupportedError(f"Index {written}")
    return index
