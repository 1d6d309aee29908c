"""One small book and its market, as three quite different systems might export them, and as plain YAML."""

from datetime import date

import pandas as pd
from openpyxl import Workbook

TODAY = date(2026, 6, 30)
# id, counterparty, whether we pay fixed, notional, start, end, fixed rate, index, spread
TRADES = [
    ("T1", "Müller AG", True, 25e6, date(2026, 7, 2), date(2031, 7, 2), 0.02375, "EURIBOR-6M", 0.0),
    ("T2", "Müller AG", False, 12.5e6, date(2026, 9, 15), date(2033, 9, 15), 0.0310, "EURIBOR-6M", 0.004),
    ("T3", "Total", False, 40e6, date(2026, 4, 7), date(2030, 4, 7), 0.0215, "EURIBOR-6M", 0.0),
    ("T4", "Nordkraft Ltd", True, 8e6, date(2026, 8, 3), date(2029, 8, 3), 0.0205, "ESTR", 0.001),
]
ZEROS = {"ESTR": {"1Y": 0.0195, "5Y": 0.02325, "10Y": 0.027}, "EURIBOR-6M": {"1Y": 0.0215, "5Y": 0.025, "10Y": 0.029}}
CDS = {"Müller AG": (0.006, 0.012), "Total": (0.002, 0.0045), "Nordkraft Ltd": (0.015, 0.026)}
FIXINGS = {date(2026, 4, 1): 0.02135, date(2026, 4, 2): 0.0214, date(2026, 6, 30): 0.0217}


def plain_run(kind="zero_rates"):
    """The run that each bank's settled draft must equal. With `quotes`, ZEROS are par swap rates."""
    keys = "id", "counterparty", "side", "notional", "start", "end", "fixed_rate", "index", "spread"
    trades = [dict(zip(keys, trade, strict=True)) for trade in TRADES]
    for trade in trades:
        trade |= {"type": "swap", "side": "payer" if trade["side"] else "receiver", "fixed_day_count": "ACT/360"}
        trade["netting_set"] = trade["counterparty"]
    csa = {"threshold": 500_000, "own_threshold": 500_000, "minimum_transfer": 100_000}
    return {
        "market": {
            "valuation_date": TODAY,
            "curves": {name: {kind: {"swaps": rates} if kind == "quotes" else rates} for name, rates in ZEROS.items()},
            "discounting": {"EUR": "ESTR"},
            "fixings": {"EURIBOR-6M": FIXINGS},
            "credit": {name: {"recovery": 0.4, "cds": {"1Y": one, "10Y": ten}} for name, (one, ten) in CDS.items()},
        },
        "portfolio": {"trades": trades, "netting_sets": [{"id": "Total", "counterparty": "Total", "csa": csa}]},
        "model": {"type": "hull_white", "mean_reversion": 0.03, "volatility": 0.008},
    }


def german_csv_files(folder):
    """Semicolons, decimal commas, dotted dates, percent, notionals in thousands, and a file for each curve."""

    def write(name, *rows):
        def text(cell):
            if isinstance(cell, date):
                return f"{cell:%d.%m.%Y}"
            return f"{cell:.3f}".replace(".", ",") if isinstance(cell, float) else str(cell)

        (folder / name).write_text("".join(";".join(map(text, row)) + "\r\n" for row in rows), encoding="utf-8-sig")
        return folder / name

    header = "Geschäftsnummer Kontrahent Richtung Nominal Beginn Fälligkeit Festzins Referenzzins Marge Zinsmethode"
    rows = [
        (name, who, "Pay" if pays else "Receive", size / 1e3, start, end, 100 * rate, index, 100 * spread, "Act/360")
        for name, who, pays, size, start, end, rate, index, spread in TRADES
    ]
    curves = [
        write(f"zero {name}.csv", ("Laufzeit", "Satz"), *((tenor, 100 * rate) for tenor, rate in rates.items()))
        for name, rates in ZEROS.items()
    ]
    quotes = [
        (who, tenor, 1e4 * spread) for who, two in CDS.items() for tenor, spread in zip(("1Y", "10Y"), two, strict=True)
    ]
    return [
        write("bestand.csv", ("Stichtag", TODAY), (), header.split(), *rows, ("Summe", "", "", 85500.0, *[""] * 6)),
        *curves,
        write("cds.csv", ("Name", "Laufzeit", "Spread"), *quotes),
        write("euribor6m.csv", ("Datum", "Fixing"), *((day, 100 * rate) for day, rate in FIXINGS.items())),
        write("sicherheiten.csv", ("Kontrahent", "Threshold", "MTA"), ("Total", "500.000,00", "100.000,00")),
    ]


def legs_workbook(folder):
    """Pay and receive legs side by side, a sheet for each product, cancelled trades, and curves side by side."""

    def deals(kept):
        yield from ([f"Open positions as of {TODAY:%d-%b-%Y}"], [])
        legs = [f"{side} {key}" for side in ("Pay", "Rec") for key in ("Index", "Rate", "Spread (bp)", "Basis")]
        yield ["Status", "Cpty", "Ticket", "Product Type", "Notional\n(EUR m)", "Eff Dt", "Mat Dt", *legs, "Trader"]
        for name, who, pays, size, start, end, rate, index, spread in filter(kept, TRADES):
            fixed, floating = ["FIXED", f"{rate:.3%}", None, "A360"], [index, None, 1e4 * spread, "A360"]
            row = [who, name, "Vanilla IRS", size / 1e6, start, end, *(fixed + floating if pays else floating + fixed)]
            yield ["VERIFIED", *row, "kb"]
        yield ["CANCELED", *row, "kb"]

    sheets = {
        "Read me": [["Contact market risk with any questions"]],
        "Mkt": [["Tenor", "EUR OIS", "EUR 6M"], *([t, *(100 * z[t] for z in ZEROS.values())] for t in ZEROS["ESTR"])],
        "IRS": deals(lambda trade: trade[7] != "ESTR"),
        "OIS": deals(lambda trade: trade[7] == "ESTR"),
        "Names": [
            ["Issuer", "CDS 1Y", "CDS 10Y", "RR"],
            *([who.replace("Ltd", "Limited"), 100 * one, 100 * ten, 0.4] for who, (one, ten) in CDS.items()),
        ],
        "Resets": [["Ticker", "Day", "PX_LAST"], *(["EUR006M Index", day, 100 * r] for day, r in FIXINGS.items())],
        "Margin": [
            ["CSA ID", "Cpty", "Their Threshold (k)", "Our Threshold (k)", "MTA (k)"],
            ["C1", "Total", 500, 500, 100],
        ],
        "Sheet1": [],
    }
    workbook = Workbook()
    workbook.remove(workbook.active)
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows:
            sheet.append(row)
    workbook.save(folder / "positions.xlsx")
    return [folder / "positions.xlsx"]


def warehouse_files(folder):
    """Parquet with a date in every row and decimals for rates, and American CSV."""
    names = "TradeRef CptyName Direction NotionalAmt EffectiveDate MATURITYDATE FixedRate FloatIndex FloatSpread"
    trades = pd.DataFrame(TRADES, columns=names.split())
    trades["Direction"] = trades["Direction"].map({True: "PAY_FIXED", False: "RECEIVE_FIXED"})
    trades = trades.assign(NettingSetId=trades["CptyName"], FixedDayCount="Actual/360", ProductType="IRS", Flag="N")
    trades.assign(COBDate=TODAY).to_parquet(folder / "a.parquet")
    tables = {
        "b": pd.DataFrame(
            [(f"EUR-{name}", tenor, rate) for name, rates in ZEROS.items() for tenor, rate in rates.items()],
            columns=["CURVE_ID", "TERM", "ZERO_RATE"],
        ),
        "c": pd.DataFrame(
            [(who, *two, "40%") for who, two in CDS.items()], columns=["OBLIGOR", "1Y", "10Y", "RECOVERY"]
        ),
        "d": pd.DataFrame({"DATE": [f"{day:%m/%d/%Y}" for day in FIXINGS], "EUR-EURIBOR-6M": FIXINGS.values()}),
        "e": pd.DataFrame(
            [("Total", "Total", "500,000", "500,000", "100,000.00")],
            columns=["NETTING_SET_ID", "CPTY_NAME", "THRESHOLD_RCV", "THRESHOLD_PAY", "MIN_TRANSFER_AMT"],
        ),
    }
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    return [folder / "a.parquet", *(folder / f"{name}.csv" for name in tables)]
