"""What banks' exports call the columns that our tables have.

A header is compared as a set of words, so `Fixed Leg DCC`, `DayCountFixed` and `FIX_DAY_CNT` are one. The names that
the readers know by themselves are not repeated here. Under each key, the phrases before the `?` can mean nothing else.
Those after it are only likely, and are asked about.
"""

import re
import unicodedata
from collections.abc import Iterator

_ABBREVIATIONS = {
    short: whole
    for whole, shorts in {
        "agreement": "agr agmt agrmt",
        "amount": "amt",
        "convention": "conv",
        "count": "cnt",
        "counterparty": "cpty cp ctpy cparty ctp cpt",
        "currency": "ccy cur curr crncy",
        "date": "dt",
        "day count": "dcc dc dcf daycount",
        "effective": "eff",
        "fixed": "fix fxd",
        "float": "floating flt variable",
        "frequency": "freq frq",
        "id": "no nr num number ref reference code identifier",
        "index": "idx",
        "instrument": "instr inst",
        "maturity": "mat",
        "minimum": "min",
        "notional": "nominal principal ntl notl",
        "pay": "payer paid",
        "payment": "pmt pymt",
        "receive": "rec rcv recv receiver received",
        "spread": "sprd spd",
        "threshold": "thresh thr",
        "volatility": "vol vols volatilities",
        "our": "own bank we",
        "trade": "trd",
        "": "of the in",
    }.items()
    for short in shorts.split()
}


def words(header: str) -> frozenset[str]:
    """The words of a header or a sheet's name: in lower case, without accents, and with abbreviations written out."""
    parted = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", header)
    plain = unicodedata.normalize("NFKD", parted.replace("#", " id ")).encode("ascii", "ignore").decode().lower()
    found = frozenset(" ".join(_ABBREVIATIONS.get(word, word) for word in re.findall("[a-z0-9]+", plain)).split())
    return found if found <= {"leg", "id"} else found - {"leg"}  # `Fixed Leg Rate` says no more than `Fixed Rate`


def run_together(text: str) -> frozenset[str]:
    """The text as one word, as in a database's `MATURITYDATE`."""
    return frozenset(["".join(filter(str.isalnum, text.lower()))])


def phrases(listed: str) -> Iterator[tuple[frozenset[str], bool]]:
    """The words of each phrase of an entry below, and whether it is sure."""
    sure, _, likely = listed.partition("?")
    for part, is_sure in (sure, True), (likely, False):
        for phrase in filter(str.strip, part.split(",")):
            yield words(phrase), is_sure
            yield run_together(phrase), is_sure


_COUNTERPARTY = (
    "counterparty name, counterparty, counterparty short name, kontrahent, gegenpartei, contrepartie, client,"
    " client name, customer, customer name ? counterparty id, client id, party, name, legal entity, entity"
)
_NETTING_SET = (
    "netting set, netting set id, netting id, master agreement, master agreement id, netting agreement, agreement,"
    " agreement id, isda id, isda, rahmenvertrag ? csa id, csa, netting group, agreement name, collateral agreement"
)
_PILLAR = "term, maturity date, end date, pillar date, laufzeit, echeance ? expiry, period, bucket, point, years"
_QUOTE = (
    "mid, mid rate, mid quote, par rate, market quote ? value, last, px last, px mid, close, level, satz, kurs, taux"
)
_CURVE = "curve name, curve id, index name, kurve, courbe ? ticker, id"
_NAME = f"name, entity, reference entity, entity name, issuer, issuer name, obligor, {_COUNTERPARTY}, ticker"
_PAIR = "currency pair, fx pair, cross ? ticker, symbol, name, currency"
_VOLATILITY = "volatility, atm volatility, normal volatility, black volatility, implied volatility ? mid, quote, value"

TRADES = {
    "id": "trade id, deal id, transaction id, id, contract id, ticket id, ticket, geschaftsnummer"
    " ? trade, deal, contract, external id, uti, position id",
    "leg": "leg id",
    "type": "product, product type, trade type, deal type, instrument, instrument type, produkt, produit ? typology",
    "counterparty": _COUNTERPARTY,
    "netting_set": _NETTING_SET,
    "side": "pay receive, pay receive fixed, fixed side, fixed direction, direction, p r, richtung, sens"
    " ? pay fixed, buy sell, b s",
    "position": "long short, buy sell, bought sold, b s",
    "currency": "trade currency, deal currency, notional currency, wahrung, waehrung, devise",
    "notional": "notional, notional amount, face amount, face value, nominalbetrag, notionnel"
    " ? current notional, outstanding notional, original notional, amount, size, quantity, volume",
    "start": "start date, effective date, effective, startdatum, beginn, date debut ? value date, from",
    "end": "end date, maturity, maturity date, termination date, enddatum, falligkeit, faelligkeit, echeance"
    " ? tenor, term, to, value date, delivery date, settlement date, expiry date, expiry",
    "fixed_rate": "fixed rate, fixed coupon, festzins, festsatz, taux fixed, taux fixe"
    " ? rate, coupon, swap rate, deal rate, contract rate",
    "index": "float index, float rate index, float rate option, rate index, reference rate, reference index,"
    " index name, benchmark, referenzzins, indice ? float rate, underlying",
    "spread": "float spread, margin, float margin, index spread, marge, aufschlag",
    "fixed_frequency": "fixed frequency, fixed pay frequency, fixed payment frequency"
    " ? fixed period, fixed tenor, frequency, pay frequency, payment frequency, coupon frequency",
    "float_frequency": "float frequency, float pay frequency, float payment frequency ? float period",
    "reset_frequency": "reset frequency, float reset frequency, fixing frequency, index tenor, designated maturity"
    " ? float tenor",
    "fixed_day_count": "fixed day count, fixed basis, fixed day count convention, fixed day count fraction,"
    " fixed accrual basis ? day count, basis, day count convention, zinsmethode",
    "day_count": "float day count, float basis, float day count convention, float day count fraction,"
    " float accrual basis",
    "roll": "bdc, business day convention, bus day convention, business day adjustment, date adjustment"
    " ? roll convention, adjustment, convention",
    "calendar": "calendars, holiday calendar, payment calendar, business centers, business centres ? holidays",
    "payment_lag": "payment delay, pay lag, pay delay",
    "fixing_lag": "fixing days, reset lag",
    "end_of_month": "eom",
    "stub": "stub type",
    "gearing": "leverage, multiplier",
    "strike": "strike rate, strike price",
    "cap": "cap rate, cap strike",
    "floor": "floor rate, floor strike",
    "exercise": "exercise date, exercise dates, option expiry, option expiry date ? expiry, expiry date",
    "settlement": "settlement type, settlement method ? delivery",
    "break_date": "mandatory break, mandatory break date ? next break date, break",
    "buy_currency": "bought currency, currency purchased",
    "buy_amount": "bought amount, buy notional, amount purchased",
    "sell_currency": "sold currency",
    "sell_amount": "sold amount, sell notional",
    "own_value": "mtm, npv, pv, mark to market, market value, present value, fair value, dirty pv, dirty npv,"
    " dirty mtm, dirty value, marktwert, barwert, clean pv, clean npv, clean mtm, clean value ? value, valuation, mv",
    "own_value_currency": "mtm currency, npv currency, pv currency, valuation currency, market value currency",
}
NETTING_SETS = {
    "id": _NETTING_SET.replace("csa id, csa,", "csa id,"),
    "counterparty": _COUNTERPARTY,
    "csa": "has csa, csa flag, collateralised, collateralized, margined",
    "threshold": "counterparty threshold, their threshold, client threshold, threshold receive ? threshold, freibetrag",
    "own_threshold": "our threshold, threshold pay",
    "minimum_transfer": "mta, minimum transfer amount, counterparty mta, their mta, mta receive, mindesttransferbetrag",
    "own_minimum_transfer": "our mta, our minimum transfer amount, mta pay",
    "rounding": "rounding amount, rundung",
    "independent_amount": "independent amount held ? ia, counterparty ia, independent amount",
    "call_frequency": "margin frequency, margin call frequency, valuation frequency, frequency, margining frequency",
    "margin_period": "mpor, mpr, margin period risk, mpor days ? cure period, close out period",
    "posting": "direction, csa direction ? csa type, type",
    "balance": "collateral held ? collateral balance, balance, vm balance, collateral, variation margin",
    "currency": "csa currency, base currency, collateral currency, agreement currency, wahrung",
    "valuation_percentage": "valuation percent",
}
CURVES = {
    "name": _CURVE,
    "instrument": "instrument type, type, quote type, product",
    "pillar": _PILLAR,
    "rate": _QUOTE,
    "zero_rate": "zero, zero coupon rate, zc rate, nullkuponzins ? spot rate, yield",
    "discount_factor": "df, discount, diskontfaktor",
}
CREDIT = {
    "name": _NAME,
    "pillar": _PILLAR,
    "recovery": "recovery rate, rr, assumed recovery ? receive rate",
    "spread": "cds spread, par spread, credit spread, mid spread ? mid, quote, value, rate",
    "upfront": "points upfront",
    "coupon": "running coupon, running spread",
    "hazard_rate": "hazard, default intensity",
}
FIXINGS = {
    "index": "index name, rate index, benchmark, name, indice ? ticker, curve",
    "date": "fixing date, datum ? reset date, publication date, day",
    "rate": "fixing, fixing rate, fixing value, value, satz, taux ? close, last, px last, mid",
}
FX = {"pair": _PAIR, "rate": f"spot rate, fx rate, exchange rate, fx spot, {_QUOTE}"}
SWAPTION_VOLATILITIES = {
    "expiry": "option expiry, option tenor, option term, expiry tenor, option ? maturity",
    "tenor": "swap tenor, underlying tenor, swap term, swap length ? underlying, term, swap",
    "volatility": _VOLATILITY,
}
CAP_VOLATILITIES = {"pillar": _PILLAR, "volatility": f"cap volatility, flat volatility, {_VOLATILITY}"}
FX_VOLATILITIES = {"pair": _PAIR, "pillar": f"expiry, {_PILLAR}", "volatility": _VOLATILITY}
COUNTERPARTIES = {
    "name": _NAME,
    "sector": "industry, industry sector, branche",
    "quality": "rating, credit rating, external rating, credit quality,"
    " s p rating, moody s rating, fitch rating ? internal rating",
    "group": "parent, parent name, ultimate parent, group name",
    "credit_curve": "proxy, proxy curve, cds curve, cds proxy ? cds ticker, cds name, curve",
    "spread_scale": "proxy scale, spread multiplier ? scale, multiplier",
}
LIMITS = {
    "counterparty": _COUNTERPARTY,
    "pfe": "pfe limit ? limit, limit amount, credit limit, line",
    "level": "confidence, confidence level, quantile",
    "pillar": _PILLAR,
}


def _set_of(listed: str) -> frozenset[frozenset[str]]:
    return frozenset(phrase for phrase, _ in phrases(listed))


# Columns that change no figure. Of a trade, the LABELS are carried through to the results.
LABELS = _set_of(
    "book, book id, book name, trading book, desk, trading desk, portfolio, strategy, business unit, business line,"
    " cost centre, cost center, folder, branch, buch, handelsbuch"
)
STATUS = _set_of("status, trade status, deal status, state")
REMARKS = _set_of(
    "trade date, deal date, booking date, entry date, trader, sales, salesperson, user, comment, comments, note, notes,"
    " description, source, ticker, ric, bloomberg ticker, bbg ticker, isin, lei, counterparty lei, uti, usi, country,"
    " timestamp, time, last update, updated, version, dv01, pv01, bpv, accrued, accrued interest, bid, ask, rating,"
    " sector, region, seniority, red id, governing law, handelstag, abschlussdatum"
)
VALUATION_DATES = _set_of(
    "as, as at, as date, asof, asof date, valuation date, cob, cob date, close business, business date, position date,"
    " reporting date, eod date, market date, market data date, curve date, stichtag, bewertungstag, bewertungsdatum,"
    " date valorisation"
)
# What tells the header from the rows around it.
KNOWN = _set_of(",".join([*TRADES.values(), *NETTING_SETS.values(), *CURVES.values()]).replace("?", ","))
KNOWN |= _set_of("date, tenor, rate, currency, recovery, curve, index, pair, spot, sector, rating")
