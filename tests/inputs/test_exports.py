"""Each kind of table, in the shapes that systems export, means what the same data means in YAML."""

import csv
import io
import re

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from inputs.sample_job import CSV, content

from cva_cli.analytics.case import prepare_case

# For each kind: its key, the same data in YAML, the table's settings, and its rows.
KINDS = {
    "netting sets": (
        "portfolio.netting_sets",
        """[{id: ISDA, counterparty: Acme, csa: {threshold: 2500000, minimum_transfer: 250000, margin_period: 10BD}},
            {id: B, counterparty: Müller, csa: {posting: own_only, call_frequency: 1W, margin_period: 20BD}},
            {id: C, counterparty: Müller}, {id: D, counterparty: Müller}]""",
        "columns: {Threshold (EUR m): threshold, Direction: posting}, units: {MPOR: BD}",
        """Netting Set|Counterparty|Threshold (EUR m)|Own Threshold|MTA|MPOR|Call Frequency|Direction
           ISDA|ACME|2.5|0|250000|10.0|Daily|Bilateral
           B|Müller|Unlimited|0||20|Weekly|Bilateral
           C|Müller||||||
           D|Müller|Infinity|Infinity|0|10|Daily|Bilateral""",
    ),
    "counterparties": (
        "portfolio.counterparties",
        """{Acme: {sector: financial, quality: investment_grade, exempt: true},
            Müller: {sector: industrial, quality: unrated, credit_curve: Acme, spread_scale: 1.5}}""",
        "columns: {Rating: quality}, values: {Sector: {Steel: industrial}, Proxy: {own: ''}}",
        """Counterparty|Sector|Rating|Exempt|Proxy|Spread Scale
           Acme|Financials|BBB-|Y|own|
           müller|Steel|NR|N|ACME|1.5""",
    ),
    "limits": (
        "limits",
        "{Acme: {pfe: {1Y: 5e6, 5Y: 2.5e6}, level: 99%}, Müller: 0}",
        "units: {Limit: million, Level: '%'}",
        """Counterparty|Tenor|Limit|Level
           Acme|1Y|5|99
           acme|5Yr|2.5|99
           Müller||0|""",
    ),
    "wide limits": (
        "limits",
        "{Acme: {pfe: {1Y: 5e6, 5Y: 2.5e6}}, Müller: {pfe: {1Y: 1e6}}}",
        "units: {limit: million}",
        "Name|1Y|5Y\nAcme|5|2.5\nMüller|1|",
    ),
    "swaptions": (
        "market.swaption_volatilities",
        "{EURIBOR-6M: {type: normal, quotes: {1M: {1Y: 68.5bp, 10Y: 72bp}, 5Y: {10Y: 70bp}}}}",
        "units: {volatility: bp}",
        "Expiry|1Y|10Yr\n1Mo|68.5|72\n5Yr||70",
    ),
    "long swaptions": (
        "market.swaption_volatilities",
        "{EURIBOR-6M: {type: normal, quotes: {1M: {1Y: 68.5bp, 10Y: 72bp}, 5Y: {10Y: 70bp}}}}",
        "",
        "Expiry|Tenor|Vol (bps)\n1M|1Y|68.5\n1M|10Y|72\n5Y|10Y|70",
    ),
    "caps": (
        "market.cap_volatilities",
        "{EURIBOR-6M: {type: normal, quotes: {2Y: 61.5bp, 5Y: 70bp}}}",
        "",
        "Maturity|Volatility (bp)\n2Y|61.5\n5Y|70",
    ),
    "FX volatilities": (
        "market.fx_volatilities",
        "{EURUSD: {1Y: 7.5%, 5Y: 8%}, GBPUSD: {1Y: 9%}}",
        "units: {vol: '%'}",
        "Pair|1Y|5Y\nEUR/USD|7.5|8\nGBPUSD|9|",
    ),
    "CDS": (
        "market.credit",
        """{Acme: {recovery: 40%, cds: {1Y: 80.5bp, 5Y: 160bp}}, Müller: {recovery: 25%, cds: {5Y: 3%}},
            Bank: {recovery: 40%, cds: {1Y: 20bp}}}""",
        "units: {Recovery: '%', CDS: bp}, columns: {Five: 5Y}, ignore: [Rating]",
        "Name|Rating|Recovery|1Y|Five\nAcme|A|40|80.5|160\nMüller|B|25||300\nBank|A|40|20|\nTiny|NR|40||",
    ),
    "fixings": (
        "market.fixings",
        "{EURIBOR-6M: {2026-03-12: 2.18%, 2026-03-13: 2.2%}, EURUSD: {2026-03-12: 1.15}, ESTR: {2026-03-13: 1.9%}}",
        "units: {rate: '%'}",
        "Date|EUR006M|ESTRON Index|EURUSD\n2026-03-12|2.18||1.15\n2026-03-13|2.2|1.9|",
    ),
    "quotes": (
        "market.curves",
        """{ESTR: {quotes: {deposits: {ON: 1.9%}, swaps: {2Y: 2.05%}}},
            EURIBOR-6M: {quotes: {futures: {2026-12-16: 97.85}, swaps: {2Y: 2.3%}}}}""",
        "columns: {Mid: rate}, units: {Mid: '%'}, skip: {Source: [stale]}, ignore: [Source]",
        """Curve|Instrument|Tenor|Mid|Source
           EUR-ESTR|Depo|O/N|1.9|live
           EUR-ESTR|OIS|2Y|2.05|live
           EUR-ESTR|OIS|2Y|9.5|stale
           EUR-EURIBOR-6M|Fut|2026-12-16|97.85|live
           EUR006M|IRS|2Y|2.3|live""",
    ),
    "zero rates": (
        "market.curves",
        "{ESTR: {zero_rates: {1Y: 2%, 10Y: 2.6%}}, EURIBOR-6M: {zero_rates: {1Y: 2.25%}}}",
        "holds: zero_rates",
        "Tenor|EUR-EuroSTR (%)|EUR006M (bp)\n1Y|2|225\n10Y|2.6|",
    ),
}


def as_text(rows, delimiter=","):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    return text.getvalue()


def continental(rows):
    commas = [[re.sub(r"^(\d+)\.(\d+)$", r"\1,\2", cell) for cell in row] for row in rows]
    return as_text([["Export"], [], *commas], ";").encode("cp1252")


def shouted(rows):
    return as_text([[f" {cell.upper()} " for cell in rows[0]], *rows[1:], []], "\t").encode("utf-16")


def workbook(rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in ["Export"], [], *rows:
        book.active.append([float(cell) if re.fullmatch(r"[\d.]+", cell) else cell or None for cell in row])
    book.save(file)
    return file.getvalue()


def parquet(rows):
    file = io.BytesIO()
    pq.write_table(pa.table({name: cells for name, *cells in zip(*rows, strict=True)}), file)
    return file.getvalue()


def meaning(inputs):
    """What was read, with its numbers rounded to what is written."""
    dumped = str([spec.model_dump() for spec in (inputs.run, inputs.market, inputs.portfolio)])
    return re.sub(r"\d+\.\d+(e-\d+)?", lambda number: f"{float(number[0]):.12g}", dumped)


@pytest.mark.parametrize("kind", KINDS)
def test_a_table_in_any_form_equals_its_yaml(job, kind):
    key, as_yaml, settings, text = KINDS[kind]
    expected = meaning(job.load(f"{key}={as_yaml}"))
    assert expected != meaning(job.load())
    reference = f"{{file: table, {settings}}}"
    if key.endswith(("swaption_volatilities", "cap_volatilities")):
        reference = f"{{EUR006M: {{type: normal, quotes: {reference}}}}}"
    for form in as_text, continental, shouted, workbook, parquet:
        job.write("table", form([line.strip().split("|") for line in text.splitlines()]))
        assert meaning(job.load(f"{key}={reference}")) == expected, form.__name__


def test_a_list_joins_tables_and_entries(job):
    job.write("curves.csv", "name,pillar,zero_rate\nESTR,1Y,2%\nESTR,10Y,2.6%\n")
    parts = "curves.csv, {€STR: {interpolation: linear_zero}, EURIBOR-6M: {zero_rates: {1Y: 2%}}}"
    curves = job.load(f"market.curves=[{parts}]").market.curves
    assert (curves["ESTR"].interpolation, len(curves["ESTR"].zero_rates), len(curves)) == ("linear_zero", 2, 2)
    assert "'1Y' is repeated from curves.csv:2" in job.fault(
        "market.curves=[curves.csv, {ESTR: {zero_rates: {1Y: 3%}}}]"
    )


def test_a_table_of_limits_can_give_the_default(job):
    job.write("limits.csv", "counterparty,limit\nAcme,5\nDefault,2\n")
    run = job.load("limits=limits.csv").run
    assert (list(run.limits), run.limit_of("Müller").pfe) == (["Acme"], 2)
    assert "given twice" in job.fault("limits=limits.csv", "default_limit=3")


@pytest.mark.parametrize(
    "text",
    ["Report\nAs of:,30/06/2026\n", "Positions\nAs of 30 Jun 2026\n", "id;As of\n1;2026-06-30\n2;2026-06-30\n"],
)
def test_the_valuation_date_comes_from_a_labelled_cell(job, text):
    job.write("export.csv", text)
    reference = "market.valuation_date={file: export.csv, label: as of}"
    assert str(job.load(reference).market.valuation_date) == "2026-06-30"
    job.write("export.csv", "id;As of\n1;2026-06-30\n2;2026-06-29\n")
    assert "both 2026-06-29 and 2026-06-30" in job.fault(reference)


@pytest.mark.parametrize(
    ("header", "ours", "cells"),
    [
        ("Coupon (% p.a.)", "fixed_rate", ("2.1", "-0.25")),
        ("Coupon_pct", "fixed_rate", ("2.1", "-0.25")),
        ("CouponBps", "fixed_rate", ("210", "-25")),
        ("Coupon [%] leg 1", "fixed_rate", ("2.1", "-25bp")),
        ("Nominal (EUR m)", "notional", ("25", "0.00125")),
        ("Nominal in thousands", "notional", ("25000", "1.25")),
        ("Nominal (TEUR)", "notional", ("25000", "1.25")),
        ("Nominal in Mio. EUR", "notional", ("25", "0.00125")),
        ("Nominal (millions of euros)", "notional", ("25", "0.00125")),
        ("Coupon (b.p.)", "fixed_rate", ("210", "-25")),
        ("Coupon GBP", "fixed_rate", ("0.021", "-0.0025")),
        ("Nominal ('000)", "notional", ("25000", "1.25")),
    ],
)
def test_a_mapped_header_keeps_its_unit(job, header, ours, cells):
    expected, rows = content(job.load().trades), list(csv.reader(io.StringIO(CSV)))
    position = rows[0].index(ours)
    for row, cell in zip(rows, (header, *cells), strict=True):
        row[position] = cell
    job.write("trades.csv", as_text(rows))
    assert (
        content(job.load(f'portfolio.trades={{file: trades.csv, columns: {{"{header}": {ours}}}}}').trades) == expected
    )
    assert job.findings.warnings == []


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ("units: {fixed_rte: '%'}", "units names 'fixed_rte', which is no column"),
        ("units: {fixed_rate: million}", "does not apply to fixed_rate"),
        ("units: {end: days}", "can mean BD for business days, or D"),
        ("values: {sid: {P: payer}}", "values names 'sid'"),
        ("skip: {desk: [x]}", "skip names 'desk'"),
        ("constants: {type: cap}", "which the table has"),
        ("holds: spread", "not wide"),
    ],
)
def test_a_setting_that_does_nothing_is_refused(job, settings, said):
    job.write("trades.csv", CSV)
    assert said in job.fault(f"portfolio.trades={{file: trades.csv, {settings}}}")


@pytest.mark.parametrize(("header", "ours"), [("Nominal (mill.)", "notional"), ("Coupon (% fixed)", "fixed_rate")])
def test_a_unit_that_is_not_understood_is_named(job, header, ours):
    job.write("trades.csv", CSV.replace(ours, header))
    setting = f"portfolio.trades={{file: trades.csv, columns: {{'{header}': {ours}}}"
    job.load(setting + "}")
    assert f"'{header}' seems to state a unit" in job.findings.warnings[0]
    job.load(setting + f", units: {{{ours}: decimal}}}}")
    assert job.findings.warnings == []


def test_a_fraction_under_a_header_in_percent_is_named(job):
    job.write("sets.csv", "id;counterparty;threshold;Valuation Percentage (%)\nISDA;Acme;0;0,98\n")
    job.load("portfolio.netting_sets=sets.csv")
    assert "is read as 0.98 %" in job.findings.warnings[0]


@pytest.mark.parametrize(
    ("setting", "table", "said"),
    [
        ("limits", "name,Limit (USD m)\nAcme,5", "names USD, but is read in EUR"),
        ("limits", "name,1Y (USD m),5Y (USD m)\nAcme,5,3", "names USD, but is read in EUR"),
        ("limits", "name,Limit (EUR m)\nAcme,5", ""),
        ("portfolio.netting_sets", "id,counterparty,MTA (kUSD),currency\nISDA,Acme,5,EUR", "for some is EUR"),
    ],
)
def test_a_header_in_another_currency_than_its_amounts_is_named(job, setting, table, said):
    job.write("table.csv", table)
    prepare_case(job.load(f"{setting}=table.csv"), job.findings)
    assert [said in each for each in job.findings.warnings if "table.csv" in each] == [True] * bool(said)


def test_skipped_rows_are_counted(job):
    job.write("trades.csv", CSV + "Total,25001250\n")
    trades = job.load("portfolio.trades={file: trades.csv, skip: {id: total, index: [ESTR]}}").trades
    assert [trade.id for trade in trades] == ["S1"]
    [note] = job.findings.notes
    assert note.startswith("Skipped 2 rows") and "1 where id is 'total', 1 where index is 'ESTR'" in note
    assert not job.findings.warnings
    job.load("portfolio.trades={file: trades.csv, skip: {id: [T*, S2*]}}")
    assert "look like data: S2." in job.findings.warnings[0]


def test_rates_of_all_curves_must_say_what_they_are(job):
    job.write("curves.csv", "Tenor,ESTR,EUR006M\n1Y,2%,2.2%\n")
    assert "can be quotes or zero rates" in job.fault("market.curves=curves.csv")
    curves = job.load("market.curves={file: curves.csv, constants: {instrument: swap}}").market.curves
    assert list(curves["EURIBOR-6M"].quotes.swaps.values()) == [0.022]
