"""The built-in indices by their ISDA, ORE and ticker names, such as EUR-EuroSTR-COMPOUND, EUR-EURIBOR-3M or EUR006M."""

import re
from collections.abc import Callable, Iterable
from functools import lru_cache

from cva_cli.inputs.schemas.problems import fold

# Each is matched without its punctuation: the currency, and the names that may follow it.
_OVERNIGHT = {
    "ESTR": ("EUR", "ESTR|ESTER|EUROSTR"),
    "SOFR": ("USD", "SOFR|SOFRRATE"),
    "SONIA": ("GBP", "SONIA|WMBASONIA|SONION"),
    "FEDFUNDS": ("USD", "FEDFUNDS?|FEDERALFUNDS|FEDL01|EFFR|FEDERALFUNDSH15(?=OIS)"),
    "TONA": ("JPY", "TONAR?|MUTKCALM"),
    "AONIA": ("AUD", "AONIA|RBACOR"),
    "CORRA": ("CAD", "CORRA|CAONREPO"),
    "SARON": ("CHF", "SARON|SRFXON3"),
    "SORA": ("SGD", "SORA"),
}
_TERM = {
    "EURIBOR": ("EUR", "EURIBOR|EUR(?=0[01][0-9]M)"),
    "TIBOR": ("JPY", "TIBOR"),
    "SHIBOR": ("CNY", "SHIBOR"),
    "BBSW": ("AUD", "BBSW|BBRBBSW"),
    "HIBOR": ("HKD", "HIBOR(?:HKAB)?"),
    "STIBOR": ("SEK", "STIBOR(?:SIDE)?|STIB"),
    "NIBOR": ("NOK", "NIBOR(?:OIBOR|NIBR)?"),
    "BKBM": ("NZD", "BKBM(?:FRA)?|BBRFRA"),
}
_TENOR = "(?:0*([1-9][0-9]?)([MY]))?"
_SOURCE = "(?:REUTERS|TELERATE|BLOOMBERG)?"


def _letters(written: str) -> str:
    """A name in capitals, without punctuation and without the word that closes a ticker."""
    name = re.sub(r" INDEX$", "", written.strip().upper().replace("€", "E"))
    return re.sub(r"[-_\s./]", "", name)


@lru_cache(maxsize=1024)
def _family_and_months(written: str) -> tuple[str, int | None] | None:
    """The months are 0 for an overnight index, and None where a term index is named without them."""
    name = _letters(written)
    if "COMPOUNDED" in name:  # a published index of compounded rates is not the rate
        return None
    for family, (currency, names) in _OVERNIGHT.items():
        if re.fullmatch(f"(?:{currency})?(?:{names})(?:ON|1D)?(?:OIS)?(?:COMPOUND)?", name):
            return family, 0
    for family, (currency, names) in _TERM.items():
        if match := re.fullmatch(f"(?:{currency})??{_TENOR}(?:{names}){_SOURCE}{_TENOR}{_SOURCE}", name):
            if match[1] and match[3]:
                return None
            count, unit = match[1] or match[3], match[2] or match[4]
            return family, int(count) * (12 if unit == "Y" else 1) if count else None
    return None


def standard_index(written: str) -> str | None:
    """Our name for an index. None if it is of no built-in family, or lacks its tenor."""
    family, months = _family_and_months(written) or ("", None)
    return None if months is None else f"{family}-{months}M" if months else family


def index_family(written: str) -> str | None:
    """The family of a term index that is named without its tenor, as EUR-EURIBOR-Reuters is."""
    family, months = _family_and_months(written) or (None, 0)
    return family if months is None else None


def index_speller(own_names: Iterable[str]) -> Callable[[str], str]:
    """Turns an index's name into ours, unless it is one that the user has defined."""
    own = set(map(fold, own_names))

    def spell(written: str) -> str:
        return written if fold(written) in own else standard_index(written) or written

    return spell
