"""Currencies, currency pairs and FX rates as users write them."""

import re

from cva_cli.inputs.schemas.containers import converted
from cva_cli.inputs.schemas.notation import Notation
from cva_cli.inputs.schemas.problems import invalid, quote
from cva_cli.inputs.schemas.value_types import NAME, ValueType, price

# The codes of ISO 4217 that are or were lately in use, and CNH for the offshore yuan.
_CODES = """
    AED AFN ALL AMD ANG AOA ARS AUD AWG AZN BAM BBD BDT BGN BHD BIF BMD BND BOB BRL BSD BTN BWP BYN BZD CAD CDF CHF
    CLF CLP CNH CNY COP CRC CUP CVE CZK DJF DKK DOP DZD EGP ERN ETB EUR FJD FKP GBP GEL GHS GIP GMD GNF GTQ GYD HKD
    HNL HRK HTG HUF IDR ILS INR IQD IRR ISK JMD JOD JPY KES KGS KHR KMF KPW KRW KWD KYD KZT LAK LBP LKR LRD LSL LYD
    MAD MDL MGA MKD MMK MNT MOP MRU MUR MVR MWK MXN MYR MZN NAD NGN NIO NOK NPR NZD OMR PAB PEN PGK PHP PKR PLN PYG
    QAR RON RSD RUB RWF SAR SBD SCR SDG SEK SGD SHP SLE SOS SRD SSP STN SYP SZL THB TJS TMT TND TOP TRY TTD TWD TZS
    UAH UGX USD UYU UZS VES VND VUV WST XAF XAG XAU XCD XCG XDR XOF XPD XPF XPT YER ZAR ZMW ZWG
"""
KNOWN_CURRENCIES = frozenset(_CODES.split())
_PAIR = re.compile(r"([A-Z]{3}) ?[-/_. ]? ?([A-Z]{3})")


def split_pair(pair: str) -> tuple[str, str]:
    """The base currency, whose price the pair gives, and the quote currency, in which it gives it."""
    return pair[:3], pair[3:]


def known_pair(name: object) -> str | None:
    """The pair of two real currencies that a name spells, as EURUSD. An index of six letters, as STIBOR, is none."""
    match = _PAIR.fullmatch(str(name).strip().upper())
    return match[1] + match[2] if match and match[1] != match[2] and {match[1], match[2]} <= KNOWN_CURRENCIES else None


def _read_code(value: object, notation: Notation) -> str:
    code = str(NAME.read(value, notation)).upper()
    if not re.fullmatch("[A-Z]{3}", code):
        raise invalid(f"{quote(value)} is not a currency's code", "Write its three letters, such as EUR")
    return code


def _read_pair(value: object, notation: Notation) -> str:
    match = _PAIR.fullmatch(NAME.read(value, notation).upper())
    if not match or match[1] == match[2]:
        raise invalid(f"{quote(value)} is not a currency pair", "Write the codes of two currencies, as in EURUSD")
    return match[1] + match[2]


CURRENCY = converted(NAME, str.upper)
CURRENCY_CODE = ValueType(_read_code, NAME.schema)  # one that a pair can hold
PAIR = ValueType(_read_pair, NAME.schema)
FX_RATE = price(1e-9, 1e9, "Write an FX rate such as 1.138 or 165.2")
