"""`cva init --from`: a settled draft reads other banks' exports as the same book written by hand."""

import re
import shlex
import shutil
from datetime import datetime
from pathlib import Path

import numpy as np
import openpyxl
import other_banks
import pytest
import yaml

import cva_cli
from cva_cli.analytics.cashflows import cashflow_tables
from cva_cli.jobs.plans import validate
from cva_cli.jobs.request import Request

PROJECT = Path(__file__).parents[2]
WORKBOOK = PROJECT / "sample_data" / "exports" / "nightly.xlsx"


def settle(run_file):
    """Accept every likely answer."""
    run_file.write_text(run_file.read_text().replace("?? ", ""))


def case_of(run_file):
    return validate(Request(run_file))[0]


@pytest.mark.parametrize(
    ("write", "curves"),
    [
        (other_banks.german_csv_files, "zero_rates"),
        (other_banks.legs_workbook, "quotes"),
        (other_banks.warehouse_files, "zero_rates"),
    ],
)
def test_a_settled_draft_is_the_run_written_by_hand(cva, tmp_path, write, curves):
    cva("init", tmp_path / "draft", "--from", *write(tmp_path))
    settle(tmp_path / "draft" / "run.yaml")
    (tmp_path / "plain.yaml").write_text(yaml.safe_dump(other_banks.plain_run(curves)))
    drafted, plain = case_of(tmp_path / "draft" / "run.yaml"), case_of(tmp_path / "plain.yaml")
    assert drafted.market.valuation_date == other_banks.TODAY
    flows = [cashflow_tables(case)["cashflows"] for case in (drafted, plain)]
    assert list(flows[0]["netting_set"]) == list(flows[1]["netting_set"])
    np.testing.assert_allclose(*(np.sort(table["value"].filled()) for table in flows), rtol=1e-9)
    assert drafted.inputs.portfolio.netting_sets == plain.inputs.portfolio.netting_sets
    for name, entry in plain.inputs.market.credit.items():
        assert drafted.inputs.market.credit[name].cds == pytest.approx(entry.cds)
        assert drafted.inputs.market.credit[name].recovery == pytest.approx(entry.recovery)


def test_each_open_question_is_refused_with_its_line(cva, tmp_path):
    cva("init", tmp_path, "--from", WORKBOOK)
    lines = (tmp_path / "run.yaml").read_text().splitlines()
    asked = {number: line for number, line in enumerate(lines, 1) if line.lstrip().startswith("?? ")}
    # The workbook states the units of notionals, fixed rates and swap quotes, and no others.
    units = re.findall(r"(\w+): '?(%|bp|BD)", "\n".join(line.partition("#")[0] for line in asked.values()))
    assert units == [("Margin", "bp"), ("MPOR", "BD"), ("rate", "%"), ("spread", "bp"), ("volatility", "bp")]
    for command in ["validate"], ["run", "--out", tmp_path / "out"]:
        log = cva(command[0], tmp_path / "run.yaml", *command[1:], status=2).stderr.splitlines()
        for message, (number, line) in zip(log, asked.items(), strict=True):
            assert f"run.yaml:{number}: open question: {line.partition('  # ')[2].rstrip('.')}" in message
    assert not (tmp_path / "out").exists()
    assert "exists already" in cva("init", tmp_path, "--from", WORKBOOK, status=2).stderr


def test_the_settled_draft_reads_the_next_nights_export(cva, tmp_path):
    export = shutil.copy(WORKBOOK, tmp_path)
    cva("init", tmp_path, "--from", export)
    settle(tmp_path / "run.yaml")
    workbook = openpyxl.load_workbook(export)
    deals = workbook["Deals"]
    deals["B2"] = datetime(2026, 10, 1)
    deals.append(["D-0009", "Corporates", "Fir Lane", "MA-106", *(cell.value for cell in deals[5][4:])])
    workbook["Collateral"].append(["MA-106", "Fir Lane", 0, 0, 0, "Daily", 10])
    workbook.save(export)
    case = case_of(tmp_path / "run.yaml")
    assert str(case.market.valuation_date) == "2026-10-01"
    assert case.book.trades.notional[case.book.trades.id == "D-0009"] == 25e6
    assert "MA-106" in case.agreements


def test_what_the_draft_cannot_place_is_asked_about(cva, tmp_path):
    (tmp_path / "book.csv").write_text(
        "Deal No,Cpty,Product,Pay/Rec,Nominal,Maturity,Fixed Rate (%),Index,Fixed DCC,Step-up\n"
        "1,Acme,IRS,Pay,1000000,03/04/2031,2.5,EUR006M,T360,0\n"
        "2,Acme,Inflation Swap,Pay,1000000,05/06/2031,2.5,USD-SOFR,A360,0\n"
        "Rows: 2\n"
    )
    (tmp_path / "curve.csv").write_text("Tenor,EUR006M\n1Y,2.1\n10Y,2.9\n")
    (tmp_path / "staff.csv").write_text("Surname,Phone\nSmith,12\n")
    cva("init", tmp_path, "--from", *tmp_path.glob("*.csv"))
    log = cva("validate", tmp_path / "run.yaml", status=2).stderr
    for expected in (
        "{T360: ...}",
        "{Inflation Swap: ...}",
        "Can 'Step-up' be left unread",
        "'03/04/2031' written day_first or month_first",
        "No export has a curve for USD-SOFR",
        "['Rows:*']",
        "'staff.csv'",
        "valuation_date: ...",
    ):
        assert expected in log


def test_the_guides_commands_give_a_report_that_agrees_with_quantlib(cva, tmp_path, monkeypatch):
    guide = (PROJECT / "docs" / "guides" / "own-exports.md").read_text()
    shutil.copytree(WORKBOOK.parent, tmp_path / "sample_data" / "exports")
    monkeypatch.chdir(tmp_path)
    for line in "".join(re.findall(r"```sh\n(.*?)```", guide, re.DOTALL)).splitlines():
        program, *arguments = shlex.split(line)
        if program == "sed":
            assert Path(arguments[-1]).read_text() == re.search(r"```text\n(.*?)```", guide, re.DOTALL)[1]
            settle(Path(arguments[-1]))
        else:
            cva(*arguments, *["--set=simulation.paths=256", "--set=simulation.grid=1Y"] * (arguments[0] == "run"))
    differences = cva_cli.read_output("out")["reconciliation"].difference
    assert len(differences) == 8
    assert differences.abs().max() < 0.01
    assert "Reconciliation" in Path("out/report.html").read_text()
    assert "Skipped 1 row" in Path("out/report.html").read_text()
