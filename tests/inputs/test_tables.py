import csv
import io
import zipfile
from datetime import date, datetime
from decimal import Decimal

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from inputs.sample_job import CSV, content
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from cva_cli.inputs.schemas.values import Tenor

TABLE = "portfolio.trades=table"
HEADER, *ROWS = csv.reader(io.StringIO(CSV))


def written(delimiter=",", **columns):
    """The sample trades, with some columns replaced or added."""
    table = dict(zip(HEADER, zip(*ROWS, strict=True), strict=True)) | columns
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows([table, *zip(*table.values(), strict=True)])
    return text.getvalue()


def workbook(*, epoch=None, title=(), **columns):
    book = openpyxl.Workbook()
    book.epoch = epoch or book.epoch
    book.active.append(["Notes", "none"])
    sheet = book.create_sheet("Book")
    table = dict(zip(HEADER, zip(*ROWS, strict=True), strict=True))
    table |= {
        "notional": (25e6, 1250),
        "start": (date(2027, 3, 15), datetime(2027, 4, 3)),
        "fixed_rate": (0.021, -0.0025),
    }
    table |= columns
    for row in [*title, list(table), *zip(*table.values(), strict=True)]:
        sheet.append(row)
    for cell in sheet["I"]:
        cell.number_format = "0.00%"
    return book


def saved(book):
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def parquet(**columns):
    file = io.BytesIO()
    pq.write_table(pa.table(dict(zip(HEADER, map(list, zip(*ROWS, strict=True)), strict=True)) | columns), file)
    return file.getvalue()


FORMS = {
    "clean": CSV,
    **{name: CSV.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")},
    "tabs": written("\t"),
    "old Mac": CSV.replace("\n", "\r"),
    "European": written(";", notional=("25.000.000,00", "1.250"), fixed_rate=("2,1 %", "-0,0025")),
    "thousands": written(notional=("25,000,000", "1,250")),
    "exponent": written(notional=("25e6", "1.25E+03")),
    "letter case": CSV.upper().replace("S1", " S1 ").replace("FIXED_RATE", " Fixed Rate").replace("R-6M", "r 6m"),
    "title": "sep=;\nSwap book;30 June\n\n" + written(";").replace("\r\n", ";;\n;;;\n\n"),
    "day first": written(start=("15/03/2027", "03/04/2027")),
    "month first": written(start=("03/15/2027", "4/3/2027")),
    "mixed dates": written(start=("15-Mar-2027", "20270403"), end=("10y", "05.04.2032")),
    "serials": written(start=("46461", "46480")),
    "unit in the header": written(fixed_rate=("2.1", "-0.25")).replace("fixed_rate", "Fixed rate (%)"),
    "Excel": saved(workbook(title=[["Swap book"], []])),
    "Excel serials": saved(workbook(start=(46461, 46480))),
    "Excel serials from 1904": saved(workbook(epoch=CALENDAR_MAC_1904, start=(44999, 45018))),
    "Parquet": parquet(
        notional=[Decimal("25000000.00"), Decimal("1250.00")],
        netting_set=["ISDA", None],
        start=pa.array([datetime(2027, 3, 15), datetime(2027, 4, 3)], pa.timestamp("ns")),
        fixed_rate=pa.array([0.021, -0.0025], pa.float32()),
        __index_level_0__=[4, 9],
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_form_gives_the_trades_of_the_yaml_list(job, form):
    job.write("table", FORMS[form])
    assert content(job.load(TABLE).trades) == content(job.load().trades)


@pytest.mark.parametrize(
    ("table", "said", "setting"),
    [
        (written(start=("2027-03-15", "03/04/2027")), "date_order: day_first", "date_order: day_first"),
        (written(start=("2027-03-15", "04/03/2027")), "date_order: month_first", "date_order: month_first"),
        (written(start=("15-Mar-27", "03-Apr-27")), "two digits", "date_order: day_first"),
        (written(notional=("25000000", "1,250")), "decimal: point", "decimal: point"),
        (written(";", notional=("25000000", "1.250")), "decimal: comma", None),
        (written(Desk=("a", "b")), "table:1: unknown column 'Desk'", "ignore: [desk]"),
        (CSV.replace("notional", "Nominal"), "Write 'notional'", "columns: {Nominal: notional}"),
        (CSV.replace("netting_set", "netting_sets"), "Write 'netting_set'", "columns: {netting_sets: netting_set}"),
    ],
)
def test_refusal_names_the_setting_that_resolves_it(job, table, said, setting):
    job.write("table", table)
    assert said in job.fault(TABLE)
    if setting is None:
        job.write("table", table.replace("0.0", "0,0"))
    trades = job.load(f"portfolio.trades={{file: table, {setting or 'decimal: comma'}}}").trades
    assert content(trades) == content(job.load().trades)


BAD_TABLES = {
    "table:3: trade S2, start: '04/13/2027' and '15/03/2027'": written(start=("15/03/2027", "04/13/2027")),
    "do not agree on decimal": written(notional=("25,000,000", "1,25")),
    "table:2: the row has 11 cells": CSV.replace("0.021", "0,021"),
    "table:3: the row has 9 cells": CSV.removesuffix(",ESTR\n"),
    "table:2: this row is not valid CSV": CSV.replace("S1", '"S1'),
    "table:1: this row looks like data": ",".join(ROWS[0]) + "\n" + CSV,
    "table:5: trade S2, fixed_rate": CSV.replace("S1,", '"S1\n\n",').replace("-0.0025", "2.5"),
    "unknown column 'column 11'": written(**{"": ("", "x")}),
    "given twice": written(Notional=("1", "2")),
    "table:3: the file is UTF-8 but for some bytes": ("ééé\n" + CSV).encode().replace(b"S1", b"S\xe9"),
    "it is empty": "",
    "table:3 (sheet Book): trade S2, spread: the cell holds #ERROR": saved(workbook(spread=(None, "#N/A"))),
    "table:2 (sheet Book): trade S1, spread: the cell holds #FORMULA": saved(workbook(spread=("=1/100", None))),
    "trade S1, fixed_rate: 2.1 without a unit": saved(workbook(fixed_rate=(2.1, 0.01))),
    "table:2: trade S2, spread: 'nan' is not a finite": parquet(spread=[0.0, float("nan")]),
    "cannot be read as Parquet": parquet()[:-20],
    "cannot be read as an Excel workbook": saved(workbook())[:-100],
}


@pytest.mark.parametrize("said", BAD_TABLES)
def test_bad_table(job, said):
    job.write("table", BAD_TABLES[said])
    assert said in job.fault(TABLE)


def headed(header, value, number_format):
    book = workbook(fixed_rate=(value, "-0.25%"))
    book["Book"]["I1"], book["Book"]["I2"].number_format = header, number_format
    return book


@pytest.mark.parametrize(
    ("unit", "value", "number_format"),
    [
        ("bp", 0.029, "0.00%"),
        ("bp", 0.029, "0.000%;[Red]-0.000%"),
        ("bp", 290, "General"),
        ("%", 0.029, "0%"),
        ("%", 2.9, "0.00"),
        ("%", 2.9, '0.00"%"'),
        ("%", 2.9, "0.00\\%"),
        ("%", "2.9", "0.00%"),
    ],
)
def test_excel_cell_under_a_unit_is_read_as_it_is_shown(job, unit, value, number_format):
    job.write("table", saved(headed(f"fixed_rate ({unit})", value, number_format)))
    assert [trade.fixed_rate for trade in job.load(TABLE).trades] == pytest.approx([0.029, -0.0025])


def test_a_unit_is_refused_once_where_percent_cells_cannot_be_found(job):
    book = headed("fixed_rate (%)", 0.029, "0%")
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(saved(book))) as old, zipfile.ZipFile(file, "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b'<c r="I2"', b"<c"))
    job.write("table", file.getvalue())
    assert "percent cells cannot be told" in job.fault(TABLE)


def test_merged_cells_are_filled_down_but_not_across(job):
    book = workbook(title=[["Swap book"]])
    for cells in ("A1:J1", "C3:C4", "D3:D5"):
        book["Book"].merge_cells(cells)
    job.write("table", saved(book))
    assert [(trade.counterparty, trade.netting_set) for trade in job.load(TABLE).trades] == [("Acme", "ISDA")] * 2
    book = workbook()
    book["Book"].merge_cells("C2:D2")
    job.write("table", saved(book))
    assert job.fault(TABLE).startswith("table:2 (sheet Book): netting_set: the cell is merged")


@pytest.mark.parametrize("column", ["id", "counterparty", "netting_set", "index"])
@pytest.mark.parametrize("error", ["#N/A", "#REF!", "#DIV/0!", "#NAME?", "#NV", "#N/A Invalid Security", "#####"])
def test_a_spreadsheet_error_is_not_a_name(job, column, error):
    job.write("table", written(**{column: (ROWS[0][HEADER.index(column)], error)}))
    assert "a spreadsheet's error" in job.fault(TABLE)


@pytest.mark.parametrize("word", ["N/A", "NULL", "-", "None", "nan", "n.a."])
def test_a_null_word_is_a_netting_set_only_if_listed(job, word):
    job.write("table", written(netting_set=(word, word)))
    assert ["is a placeholder" in fault for fault in job.faults(TABLE)] == [True, True]
    job.write("table", written(netting_set=(word, "")))
    assert job.load(TABLE, f"portfolio.netting_sets.0.id='{word}'").trades[0].netting_set == word


@pytest.mark.parametrize("word", ["NA", "NO", "null", "#12"])
def test_other_names_stay_text(job, word):
    job.edit("market.yaml", "Müller", f"'{word}'")
    job.write("table", written(id=("S1", word), counterparty=("Acme", word)))
    trade = job.load(TABLE).trades[1]
    assert (trade.id, trade.counterparty, trade.netting_set) == (word, word, word)


@pytest.mark.parametrize(
    ("columns", "refused"),
    [
        *[({"netting_set": ("Acme-ISDA", name)}, True) for name in ("Acme_ISDA", "Acme ISDA", "acmeisda")],
        ({"netting_set": ("A-1-1", "A_1.1")}, True),
        ({"netting_set": ("A-1-1", "A-11")}, False),
        ({"netting_set": ("A-1", "A_1"), "counterparty": ("Acme", "Müller")}, False),
        ({"netting_set": ("", ""), "id": ("A-1", "A_1")}, False),
    ],
)
def test_netting_sets_that_differ_only_in_separators(job, columns, refused):
    job.write("table", written(**{"counterparty": ("Acme", "Acme")} | columns))
    assert ["separators" in fault for fault in job.faults(TABLE)] == [True] * refused


@pytest.mark.parametrize(
    ("start", "end"), [(("03.15.2027", "04.03.2027"), "04.05.2032"), (("2027-03-15", "04.03.2027"), "04/15/2032")]
)
def test_dotted_dates_are_not_day_first_beside_a_column_that_is_month_first(job, start, end):
    job.write("table", written(start=start, end=("10Y", end)))
    assert "date_order: month_first" in job.fault(TABLE)
    trade = job.load("portfolio.trades={file: table, date_order: month_first}").trades[1]
    assert (trade.start, trade.end.month) == (date(2027, 4, 3), 4)


def test_a_short_year_beside_a_named_month(job):
    job.write("table", written(end=("15-Jul-29", "15-Jul-36")))
    assert [trade.end for trade in job.load(TABLE).trades] == [date(2029, 7, 15), date(2036, 7, 15)]
    job.write("table", written(end=("15-Jul-29", "10Y")))
    assert "2029-07-15 or as 2015-07-29" in job.fault(TABLE)
    job.write("table", written(end=("15-Jul-99", "10Y")))
    assert "two digits" in job.fault(TABLE)


def test_a_column_without_its_unit_is_offered_a_header(job):
    job.write("table", written(fixed_rate=("2.1", "-0.25")))
    assert "'fixed_rate (%)'" in job.fault(TABLE)


@pytest.mark.parametrize("key", ["fixings", "fixings.EURIBOR-6M"])
def test_a_repeated_fixing_must_agree(job, key):
    table = "index,date,rate\nEURIBOR-6M,2026-03-12,2.18%\nEURIBOR-6M,2026-03-12,"
    job.write("table", table + "0.0218")
    assert job.load(f"market.{key}=table").market == job.load().market
    job.write("table", table + "2.19%")
    assert "repeated from line 2" in job.fault(f"market.{key}=table")


def test_two_likely_sheets(job):
    book = workbook()
    book.copy_worksheet(book["Book"])["F2"] = 7
    job.write("table", saved(book))
    assert "sheet: ..." in job.fault(TABLE)
    assert job.load("portfolio.trades={file: table, sheet: Book Copy}").trades[0].notional == 7


@pytest.mark.parametrize(
    ("name", "page"), [("Müller", "cp1252"), ("Łódź", "cp1250"), ("Щит", "cp1251"), ("東京", "cp932")]
)
def test_code_page_follows_the_known_names_and_is_reported(job, name, page):
    job.edit("market.yaml", "Müller", name)
    job.write("table", CSV.replace("Müller", name).encode(page))
    assert job.load(TABLE).trades[1].counterparty == name
    assert page in job.findings.warnings[0]
    assert job.load(f"portfolio.trades={{file: table, encoding: {page}}}").trades[1].counterparty == name
    assert job.findings.warnings == []


STEPS = {date(2027, 3, 15): 3e6, date(2030, 4, 3): 1250.0}
EXERCISES = (date(2027, 3, 15), date(2028, 4, 3))
OPTIONS = {"type": ["swaption", "swap"]}


@pytest.mark.parametrize(
    "table",
    [
        written(
            **OPTIONS, notional=("2027-03-15: 3e6; 2030-04-03: 1250", "1"), exercise=("2028-04-03; 2027-03-15", "")
        ),
        written(
            **OPTIONS, notional=("{2027-03-15: 3e6, 2030-04-03: 1250}", "1"), exercise=("[2027-03-15, 2028-04-03]", "")
        ),
        written(
            **OPTIONS, notional=("15/03/2027=3,000,000|03/04/2030=1,250", "1"), exercise=("15/03/2027|03/04/2028", "")
        ),
        parquet(
            **OPTIONS,
            notional=pa.array([list(STEPS.items())] * 2, pa.map_(pa.date32(), pa.float64())),
            exercise=[list(EXERCISES), None],
        ),
    ],
    ids=["semicolons", "as in YAML", "local forms", "Parquet"],
)
def test_lists_in_a_cell(job, table):
    job.write("table", table)
    trade = job.load(TABLE).trades[0]
    assert (trade.notional, trade.exercise) == (STEPS, EXERCISES)


CDS = "Counterparty;Tenor;Recovery;Spread (bp)\nAcme;5Y;40%;160\nMüller;1Y;25%;12.000,5\nACME;1y;0,4;80\nBank;1Y;0;1\n"


@pytest.mark.parametrize(
    ("key", "table"),
    [
        ("fixings", "Index,Date,Rate\neuribor 6m,12-Mar-2026,2.18%\n"),
        ("fixings.EURIBOR-6M", "date\trate\n20260312\t0,0218\n"),
        ("curves.ESTR.zero_rates", "tenor,zero rate\n10Y,0.026\n1Y,2%\n"),
        ("curves.ESTR.zero_rates", "curve,pillar,rate\nESTR,10Y,0.026\nSOFR,1Y,4%\nestr,1Y,2%\n"),
        ("credit.Acme.cds", "tenor,spread\n1Y,80bp\n5Y,1.6%\n"),
        ("credit.Acme.cds", "name,tenor,spread\nAcme,1Y,80bp\nOther,1Y,1bp\nAcme,5Y,1.6%\n"),
        ("credit.Bank.survival", "pillar,survival\n1Y,0.99\n"),
    ],
)
def test_market_table_equals_its_yaml(job, key, table):
    job.write("table", table)
    inputs = job.load(f"market.{key}=table")
    assert inputs.market == job.load().market
    assert ".".join(key.split(".")[:2]) in inputs.files


def test_quotes_table(job):
    job.write("table", "instrument,tenor,rate\nSwap,2Y,0.6%\nFRA,1x7,0.4%\ndeposit,6M,0.3%\n")
    quotes = job.load("market.curves.ESTR={quotes: table}").market.curves["ESTR"].quotes
    assert (quotes.deposits, quotes.fras, quotes.swaps) == (
        {Tenor(6, "M"): 0.003},
        {(1, 7): 0.004},
        {Tenor(2, "Y"): 0.006},
    )


def test_one_table_for_all_credit(job):
    job.write("table", CDS)
    inputs = job.load("market.credit=table")
    assert inputs.market.credit["Acme"] == job.load().market.credit["Acme"]
    assert inputs.market.credit["Müller"].cds == {Tenor(1, "Y"): 1.20005}
    place = inputs.place("market", "credit", "Acme", "cds", Tenor(1, "Y"))
    assert (place.file, place.line) == (str(job.folder / "table"), 4)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("1y", "5Y", "table:4: Acme: 5Y is repeated from line 2"),
        ("0,4", "0,3", "table:4: Acme: the recovery differs"),
        (";80", ";", "table:4: spread: the cell is blank"),
    ],
)
def test_bad_credit_row_rejects_only_its_name(job, old, new, said):
    job.write("table", CDS.replace(old, new))
    assert job.fault("market.credit=table").startswith(said)
    assert list(job.remainder("market.credit=table").market.credit) == ["Müller", "Bank"]


def test_a_stray_spelling_in_a_credit_table_gets_a_warning(job):
    job.write("table", CDS.replace("ACME", "Acme."))
    job.load("market.credit=table")
    assert "'Acme' and 'Acme.'" in job.findings.warnings[0]


def test_shared_table_without_the_name(job):
    job.write("table", "name,tenor,spread\nAcne,1Y,80bp\n")
    assert "no rows for 'Acme'" in job.fault("market.credit.Acme.cds=table")
