"""ORE's values, each read as ORE reads it.

Its words are not always the market's: a plain 30/360 is the US rule, and ACT/365L is ACT/365F. So they have tables of
their own, and a word that is not listed is refused.
"""

import math
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import date
from typing import TypeVar

from cva_cli.inputs.schemas.limits import FIRST_YEAR, LAST_YEAR
from cva_cli.inputs.schemas.values import Tenor
from cva_cli.ore.elements import UnsupportedError

Meaning = TypeVar("Meaning")

NO_HOLIDAYS: tuple[str, ...] = ("every day",)

_DAY_COUNTS = {
    "ACT/360": "A360, ACT/360, Actual/360",
    "ACT/365F": "A365, A365F, ACT/365, ACT/365.FIXED, ACT/365L, Actual/365 (Fixed)",
    "30U/360": "T360, 30/360, 30/360 US, 30/360 (US), 30U/360, 30US/360, ACT/nACT",
    "30/360": "30/360 (Bond Basis)",
    "30E/360": "30E/360, 30E/360 (Eurobond Basis), 30/360 AIBD (Euro), 30E/360.ICMA, 30E/360 ICMA",
    "30E/360 ISDA": "30E/360.ISDA, 30E/360 ISDA, 30/360 German, 30/360 (German)",
    "ACT/364": "A364, ACT/364, Actual/364",
    "ACT/365NL": "NL/365, Act/365 (NL), Actual/365 (No Leap), Actual/365 (JGB)",
    "ACT/ACT AFB": "ActActAFB, ACT/ACT.AFB, Actual/Actual (AFB)",
    "ACT/ACT ICMA": "ActActISMA, ActActICMA, ACT/ACT.ISMA, ACT/ACT.ICMA, Actual/Actual (ISMA), Actual/Actual (ICMA)",
    "ACT/ACT": "ACT, ACT/ACT, ACT/ACT.ISDA, ActActISDA, Actual/Actual (ISDA), ActualActual (ISDA)",
}
_ROLLS = {
    "following": "F, Following",
    "modified_following": "MF, ModifiedFollowing, Modified Following, MODIFIEDF, MODFOLLOWING",
    "preceding": "P, Preceding",
    "modified_preceding": "MP, ModifiedPreceding, Modified Preceding, MODIFIEDP",
    "unadjusted": "U, Unadjusted, INDIFF, NONE",
}
_CALENDARS = {
    "TARGET": "TARGET, TGT, EUR, EUTA",
    "UK": "UK, GB, GBP, GBLO, LNB, XLON, UK settlement, London stock exchange",
    "US": "US, USD, USNY, NYB, US-SET, US settlement",
    "US Federal Reserve": "US-FED",
    "US Government Bond": "US-GOV, US government bond market",
    "US Libor Impact": "US with Libor impact",
    "US NYSE": "US-NYSE, XNYS, New York stock exchange",
    "US SOFR": "US-SOFR, SOFR fixing calendar",
    "Australia": "AU, AUD, SYB, Australia",
    "Brazil": "BR, BRL",
    "Canada": "CA, CAD, CATO, TRB, Canada",
    "Chile": "CL, CLP",
    "China": "CN, CNY, CNH",
    "Czech Republic": "CZ, CZK",
    "Denmark": "DK, DKK, DEN",
    "Germany": "DE",
    "Hong Kong": "HK, HKD",
    "Hungary": "HU, HUF",
    "India": "IN, INR",
    "Israel": "ILS",
    "Italy": "IT",
    "Japan": "JP, JPY, JPTO, TKB, Japan",
    "Mexico": "MX, MXN",
    "New Zealand": "NZ, NZD",
    "Norway": "NO, NOK",
    "Poland": "PL, PLN",
    "Russia": "RU, RUB",
    "Singapore": "SG, SGD",
    "South Africa": "ZA, ZAR",
    "South Korea": "KR, KRW",
    "Sweden": "SE, SEK, SEST, SS, Sweden",
    "Switzerland": "CH, CHF, CHZU, ZUB, Switzerland",
    "Thailand": "THB",
    "Turkey": "TR, TRY",
    "weekends": "WeekendsOnly",
    "every day": "NullCalendar, Null",
}
_DATES = (
    r"(?P<year>\d{4})(?P<mark>[-/.:]?)(?P<month>\d\d)(?P=mark)(?P<day>\d\d)",
    r"(?P<day>\d\d)(?P<mark>[-/.:])(?P<month>\d\d)(?P=mark)(?P<year>\d{4})",
)


def one_of(what: str, spellings: Mapping[Meaning, str]) -> Callable[[str], Meaning]:
    """A reader of the words listed for each meaning. Any other word is a feature that we lack."""
    meanings = {word.lower(): meaning for meaning, words in spellings.items() for word in words.split(", ")}

    def read(text: str) -> Meaning:
        if text.lower() not in meanings:
            raise UnsupportedError(f"{what} {text}")
        return meanings[text.lower()]

    return read


day_count = one_of("DayCounter", _DAY_COUNTS)
roll = one_of("the business day convention", _ROLLS)
position = one_of("LongShort", {"long": "Long, L", "short": "Short, S"})
settlement = one_of("Settlement", {"physical": "Physical, P", "cash": "Cash, C"})
_calendar = one_of("Calendar", _CALENDARS)


def calendars(text: str) -> tuple[str, ...]:
    """Our names for a calendar, or for the parts of a joint one."""
    return tuple(sorted({_calendar(name.strip()) for name in text.split(",")}))


def flag(text: str) -> bool:
    if text.lower() not in ("true", "y", "yes", "1", "false", "n", "no", "0"):
        raise ValueError("true or false")
    return text.lower() in ("true", "y", "yes", "1")


def number(text: str) -> float:
    if not re.fullmatch(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?", text) or math.isinf(float(text)):
        raise ValueError("a plain number such as 0.025")
    return float(text)


def business_days(text: str) -> int:
    """A lag, which ORE writes as 2 or as 2D."""
    if found := re.fullmatch(r"([0-9]{1,3})[Dd]?", text):
        return int(found[1])
    if re.fullmatch(r"-?[0-9]+[DWMY]?", text.upper()):
        raise UnsupportedError(f"a lag of {text}")
    raise ValueError("a number of days")


def currency(text: str) -> str:
    if not re.fullmatch("[A-Z]{3}", text):  # GBp is pence to ORE, so letter case matters
        raise ValueError("a currency code in capitals, such as EUR")
    return text


def day(text: str) -> date:
    """A date. Where the year comes last, ORE has the day before the month."""
    for found in filter(None, (re.fullmatch(pattern, text) for pattern in _DATES)):
        if FIRST_YEAR <= int(found["year"]) < LAST_YEAR:
            with suppress(ValueError):
                return date(int(found["year"]), int(found["month"]), int(found["day"]))
    raise ValueError("a date such as 2026-06-30 or 20260630")


def period(text: str) -> Tenor:
    """A length of time, such as 6M or 1Y6M."""
    if found := re.fullmatch(r"([0-9]{1,3})Y([0-9]{1,4})M", text.upper()):
        return Tenor(12 * int(found[1]) + int(found[2]), "M")
    for unit in "D", "W", "M", "Y":
        if re.fullmatch(rf"[0-9]{{1,5}}{unit}", text.upper()):
            return Tenor(int(text[:-1]), unit)
    raise ValueError("a period such as 6M")
