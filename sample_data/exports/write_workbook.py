"""Writes nightly.xlsx, a made-up end-of-day export of a small bank. Every name and figure in it is invented.

The column of market values stands for the bank's own system, so it comes from QuantLib and not from cva.
"""

from datetime import date, timedelta
from pathlib import Path

import QuantLib as ql
from openpyxl import Workbook

TODAY = date(2026, 9, 30)
# Par swap rates in percent, by years: against the overnight rate, and against six-month EURIBOR.
QUOTES = {1: (2.01, 2.22), 2: (2.10, 2.31), 3: (2.19, 2.40), 5: (2.37, 2.57), 10: (2.71, 2.88), 15: (2.90, 3.04)}
FIXINGS = {TODAY - timedelta(days): round(2.16 - days / 2000, 3) for days in range(200, -1, -1)}
FIXINGS = {day: rate for day, rate in FIXINGS.items() if ql.TARGET().isBusinessDay(ql.Date.from_date(day))}
DAY_COUNTS = {"30E/360": ql.Thirty360(ql.Thirty360.European), "A360": ql.Actual360()}
# The client, our side of the fixed rate, millions, the start, years, the rate, the margin in bp and the day count.
SWAPS = [
    ("Alder Freight", "Rec", 25, date(2024, 3, 15), 10, 0.0285, 0, "30E/360"),
    ("Alder Freight", "Pay", 10, date(2025, 11, 20), 5, 0.0242, 0, "30E/360"),
    ("Birchwood Water", "Rec", 40, date(2023, 6, 12), 15, 0.0315, 0, "A360"),
    ("Birchwood Water", "Rec", 15, date(2026, 2, 4), 7, 0.0330, 65, "A360"),
    ("Cedar Savings", "Pay", 60, date(2025, 1, 22), 10, 0.0251, 0, "30E/360"),
    ("Cedar Savings", "Pay", 30, date(2026, 5, 6), 4, 0.0236, 0, "30E/360"),
    ("Dunlin Foods", "Rec", 7.5, date(2025, 8, 18), 8, 0.0395, 120, "A360"),
    ("Elm Street Homes", "Rec", 12, date(2026, 7, 8), 12, 0.0388, 90, "A360"),
]
AGREEMENTS = {"Alder Freight": "MA-101", "Birchwood Water": "MA-102", "Cedar Savings": "MA-103"}
AGREEMENTS |= {"Dunlin Foods": "MA-104", "Elm Street Homes": "MA-105"}


def market_values():
    """Each swap's value with its accrued interest, on curves that reprice QUOTES."""

    def curve(helpers):
        return ql.YieldTermStructureHandle(ql.PiecewiseLogLinearDiscount(0, ql.TARGET(), helpers, ql.Actual365Fixed()))

    def schedule(start, years, frequency):
        rolls = ql.ModifiedFollowing, ql.ModifiedFollowing, ql.DateGeneration.Backward, False
        return ql.Schedule(start, start + ql.Period(years, ql.Years), ql.Period(frequency), ql.TARGET(), *rolls)

    ql.Settings.instance().evaluationDate = ql.Date.from_date(TODAY)
    for day, rate in FIXINGS.items():
        ql.Euribor6M().addFixing(ql.Date.from_date(day), rate / 100)
    tenors = {ql.Period(years, ql.Years): rates for years, rates in QUOTES.items()}
    discount = curve([ql.OISRateHelper(2, tenor, rates[0] / 100, ql.Estr()) for tenor, rates in tenors.items()])
    terms = ql.TARGET(), ql.Annual, ql.ModifiedFollowing, ql.Thirty360(ql.Thirty360.BondBasis), ql.Euribor6M()
    terms += ql.QuoteHandle(), ql.Period(0, ql.Days), discount
    index = ql.Euribor6M(curve([ql.SwapRateHelper(rates[1] / 100, tenor, *terms) for tenor, rates in tenors.items()]))
    for _, side, millions, start, years, rate, margin, day_count in SWAPS:
        fixed = schedule(ql.Date.from_date(start), years, "1Y"), rate, DAY_COUNTS[day_count]
        floating = schedule(ql.Date.from_date(start), years, "6M"), index, margin / 1e4, ql.Actual360()
        swap = ql.VanillaSwap(ql.Swap.Payer if side == "Pay" else ql.Swap.Receiver, millions * 1e6, *fixed, *floating)
        swap.setPricingEngine(ql.DiscountingSwapEngine(discount))
        yield round(swap.NPV(), 2)


def swap_rows():
    yield from (["Derivatives by deal"], ["Valuation date", TODAY], [])
    headers = "Deal Ref,Desk,Client Name,Netting Agreement,Deal Type,Direction,Notional (m),Effective,Maturity"
    yield f"{headers},Fixed Coupon,Fixed Basis,Reference Rate,Margin,Market Value".split(",")
    for number, (swap, value) in enumerate(zip(SWAPS, market_values(), strict=True), 1):
        client, side, millions, start, years, rate, margin, day_count = swap
        desk, end = "Treasury" if "Savings" in client else "Corporates", start.replace(year=start.year + years)
        deal = [f"D-{number:04}", desk, client, AGREEMENTS[client], "IRS", side, millions, start, end]
        yield [*deal, rate, day_count, "EUR-EURIBOR-6M", margin, value]
    yield ["Total", *[None] * 5, sum(swap[2] for swap in SWAPS)]


SHEETS = {
    "Deals": swap_rows(),
    "Collateral": [
        ["Netting Agreement", "Client Name", "Client Threshold", "Bank Threshold", "MTA", "Margin Frequency", "MPOR"],
        ["MA-102", "Birchwood Water", 2_000_000, "Unlimited", 250_000, "Weekly", 14],
        ["MA-103", "Cedar Savings", 0, 0, 100_000, "Daily", 10],
    ],
    "Swap rates": [
        ["Curve", "Type", "Term", "Rate (%)"],
        *(["€STR", "Swap", f"{years}Y", rates[0]] for years, rates in QUOTES.items()),
        *(["EUR-EURIBOR-6M", "Swap", f"{years}Y", rates[1]] for years, rates in QUOTES.items()),
    ],
    "CDS": [
        ["Reference Entity", "Recovery Rate", "1Y", "5Y", "10Y", "15Y"],
        ["Alder Freight", 40, 70, 135, 170, 180],
        ["Birchwood Water", 40, 30, 62, 85, 92],
        ["Cedar Savings", 40, 38, 71, 96, 104],
        ["Generic BB", 35, 140, 260, 310, 320],
    ],
    "EURIBOR 6M normal vols": [
        ["Expiry", "2Y", "5Y", "10Y"],
        *(["1Y", 78, 75, 70], ["3Y", 76, 73, 68], ["5Y", 74, 71, 66]),
    ],
    "Fixings": [["Date", "EUR-EURIBOR-6M"], *FIXINGS.items()],
}

if __name__ == "__main__":
    workbook = Workbook()
    workbook.remove(workbook.active)
    for name, rows in SHEETS.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for column in sheet.columns:
            sheet.column_dimensions[column[0].column_letter].width = 19
    for cell in workbook["Deals"]["J"]:
        cell.number_format = "0.00%"
    workbook.save(Path(__file__).with_name("nightly.xlsx"))
