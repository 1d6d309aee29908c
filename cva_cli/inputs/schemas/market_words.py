"""The market's usual words for ours, and those that have two meanings and so are asked about.

A word is listed only if its meaning is certain. Letter case, spaces and punctuation do not count.
"""

from collections.abc import Mapping
from typing import NamedTuple


class Words(NamedTuple):
    """Other people's words for one set of ours."""

    synonyms: Mapping[str, str]  # theirs: ours
    ambiguous: Mapping[str, str]  # theirs: what it can mean


def spellings(words: Mapping[str, str]) -> dict[str, str]:
    """Turn a mapping round, whose values are several spellings between commas."""
    return {written.strip(): word for word, others in words.items() for written in others.split(",")}


def _words(synonyms: Mapping[str, str], ambiguous: Mapping[str, str] | None = None) -> Words:
    return Words(spellings(synonyms), spellings(ambiguous or {}))


TRADE_TYPES = _words(
    {
        "swap": "IRS, OIS, interest rate swap, IR swap, vanilla swap, overnight index swap, overnight indexed swap, "
        "basis swap, tenor basis swap, cross currency swap, CCS, CCIRS, XCCY, XCCY swap",
        "swaption": "swap option, SWPT, European swaption, Bermudan swaption",
        "cap": "interest rate cap, IR cap",
        "floor": "interest rate floor, IR floor",
        "fra": "forward rate agreement",
        "fx_forward": "FX fwd, FX outright, outright, FX outright forward",
        "fx_option": "FXO",
    },
    {
        "cap, floor or collar": "cap/floor",
        "fra or fx_forward": "forward, fwd",
        "swaption or fx_option": "option",
        "fx_swap or a swap with legs in two currencies": "currency swap",
    },
)

_BOUGHT, _SOLD = "buy, B, bought, buyer, purchase, purchased", "sell, sold, seller, written"
_PAID, _RECEIVED = "pay, P, paid, paying, pays", "receive, rec, recv, rcv, R, received, receiving, receives"
_PAYER = "pay fixed, pay fix, fixed payer, receive float, receive floating, rec float"
_RECEIVER = "receive fixed, receive fix, rec fixed, rec fix, fixed receiver, pay float, pay floating"
_BUYING_A_SWAP = {"payer or receiver, as systems differ on which leg is bought": f"{_BOUGHT}, {_SOLD}, S, long, short"}

POSITIONS = _words({"long": f"{_BOUGHT}, L", "short": f"{_SOLD}, S"})
LEG_SIDES = _words({"pay": _PAID, "receive": _RECEIVED})
SWAP_SIDES = _words({"payer": f"{_PAID}, {_PAYER}", "receiver": f"{_RECEIVED}, {_RECEIVER}"}, _BUYING_A_SWAP)
ANY_SIDES = _words({"pay": _PAID, "receive": _RECEIVED, "payer": _PAYER, "receiver": _RECEIVER}, _BUYING_A_SWAP)
SETTLEMENTS = _words({"physical": "delivery, physical delivery, physically settled", "cash": "cash settled"})

ROLLS = _words(
    {
        "following": "F, fol, foll, follow, following business day",
        "modified_following": "MF, mod following, mod follow, mod foll, mod fol, modified follow, "
        "modified following business day",
        "preceding": "P, prec, previous, preceding business day",
        "modified_preceding": "MP, mod preceding, mod prec, modified previous",
        "unadjusted": "U, none, no adjustment, no adjust, unadj",
    },
    {"modified_following or modified_preceding": "modified, mod"},
)
STUBS = _words(
    {
        "short_front": "short initial, short first, short start",
        "long_front": "long initial, long first, long start",
        "short_back": "short final, short last, short end",
        "long_back": "long final, long last, long end",
    },
    {"short_front or long_front": "front, initial", "short_back or long_back": "back, final"},
)


def _actual(*denominators: str) -> str:
    return ", ".join(f"{actual}/{each}" for actual in ("Actual", "ACT", "A") for each in denominators)


DAY_COUNTS = _words(
    {
        "ACT/360": _actual("360"),
        "ACT/365F": _actual("365", "365F", "365 Fixed"),
        "ACT/ACT": _actual("A", "ACT", "Actual", "ACT ISDA", "Actual ISDA"),
        "30/360": "30/360 ISDA, 30/360 bond basis, bond basis, 30A/360, 360/360",
        "30E/360": "30E/360 Eurobond basis, Eurobond basis, 30/360 Eurobond basis, 30/360 ICMA, 30/360 ISMA, "
        "30E/360 ICMA, 30S/360, 30/360 European",
        "30U/360": "30/360 US, 30US/360, 30/360 SIA",
        "30E/360 ISDA": "30/360 German, 30E/360 German",
        "ACT/ACT ICMA": _actual("ACT ICMA", "Actual ICMA", "ACT ISMA", "Actual ISMA", "ACT Bond", "Actual Bond"),
        "ACT/ACT AFB": _actual("ACT AFB", "Actual AFB"),
        "ACT/365NL": "NL/365, " + _actual("365NL", "365 No Leap"),
        "ACT/364": _actual("364"),
        "ACT/365.25": _actual("365.25"),
        "BUS/252": "Business/252, BD/252",
    },
    {
        "30/360, 30U/360 or 30E/360": "T360, Thirty/360",
        "ACT/ACT, as ISDA once defined it, or ACT/365F": _actual("365 ISDA"),
        "30/360 or ACT/ACT ICMA": "bond",
        "ACT/360 or ACT/365F": "money market, MM",
    },
)

FREQUENCIES = _words(
    {
        "1Y": "annual, annually, yearly, A, ann",
        "6M": "semi-annual, semi-annually, semi, half-yearly, S, SA",
        "3M": "quarterly, Q, qtr",
        "1M": "monthly, M",
        "2W": "fortnightly",
        "1W": "weekly, W",
        "1BD": "daily",
    },
    {"6M or 2Y": "biannual, biannually", "2M or twice a month": "bimonthly", "2W or twice a week": "biweekly"},
)
ONCE = "once", "at maturity", "maturity", "term", "1T"

POSTINGS = _words(
    {
        "two_way": "bilateral, 2-way, both, mutual",
        "counterparty_only": "call only, receive only",
        "own_only": "post only, deliver only",
    },
    {"counterparty_only or own_only": "unilateral, one-way, 1-way"},
)
UNLIMITED = "unlimited", "infinity", "infinite", "inf", ".inf", "∞"

INSTRUMENTS = _words(
    {
        "deposits": "deposit, depo, dep, cash, MM, money market",
        "fras": "FRA",
        "futures": "future, fut",
        "swaps": "swap, IRS, OIS",
        "basis_swaps": "basis swap, basis",
        "fx_forwards": "FX forward, FX fwd, FX swap, forward points, FX points",
    }
)
VOLATILITY_TYPES = _words(
    {
        "normal": "Bachelier, bp vol",
        "lognormal": "Black",
        "shifted_lognormal": "SLN, shifted, shifted Black, displaced lognormal, lognormal shifted, shift lognormal",
    }
)
UNITS = _words(
    {
        "%": "percent, pct",
        "bp": "bps, basis points",
        "decimal": "none",
        "thousand": "thousands, k",
        "million": "millions, mm, mn, mio",
        "billion": "billions, bn",
        "BD": "business days",
        "D": "calendar days",
        "W": "weeks",
        "M": "months",
        "Y": "years",
    },
    {"BD for business days, or D for calendar days": "days"},
)
