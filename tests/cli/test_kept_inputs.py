"""`cva run --keep-inputs`, and the commands that start from such a folder."""

import shutil
import zipfile
from pathlib import Path

import pytest

from cva_cli import read_output

TRADES = "id,type,counterparty,side,notional,end,fixed_rate,index\nT1,swap,Acme,payer,{},2Y,2.5%,EURIBOR-6M\n"
PORTFOLIO = "trades: {file: ../tables/market.yaml.csv}\n"
MODEL = "model: {type: hull_white, mean_reversion: 0.03, volatility: 0.9%}"
FEW = "--set=simulation.paths=128", "--set=cva.formula=trapezoid"


def hashes(folder):
    return {path.name: path.read_bytes() for path in Path(folder).glob("*.csv")}


def test_a_moved_folder_alone_gives_the_same_bytes(cva, example, monkeypatch):
    for name, text in {
        "a/book.yaml": PORTFOLIO,
        "tables/market.yaml.csv": TRADES.format(1e6),
        "a/market.yaml": MODEL,
    }.items():
        Path(name).parent.mkdir(exist_ok=True)
        Path(name).write_text(text)
    more = "--set=portfolio=a/book.yaml", f"--set=model={example / 'a/market.yaml'}", "--counterparty=Acme"
    cva("run", "-", *FEW, *more, "--keep-inputs", "--out", "out", stdin=Path("run.yaml").read_text())
    for path in example.iterdir():
        if path.name != "out":
            shutil.rmtree(path) if path.is_dir() else path.unlink()
    Path("far").mkdir()
    Path("out").rename("far/moved")
    monkeypatch.chdir("far")
    cva("run", "moved", "--out", "again")
    assert len(hashes("again")) > 8 and hashes("again") == hashes("moved")
    assert Path("again/inputs.zip").read_bytes() == Path("moved/inputs.zip").read_bytes()
    with zipfile.ZipFile("moved/inputs.zip") as archive:
        assert archive.read("market.yaml.csv").decode() == TRADES.format(1e6)


def test_kept_inputs_go_with_their_run_and_are_refused_once_changed(cva, example):
    cva("run", "run.yaml", *FEW, "--keep-inputs", "--out", "out")
    shutil.copytree("out", "edited")
    with zipfile.ZipFile("edited/inputs.zip", "a") as archive:
        archive.writestr("note", "")
    assert "does not match manifest.json" in cva("validate", "edited", status=2).stderr
    Path("other.zip").write_text("not an archive")
    assert "cva did not write it" in cva("validate", "other.zip", status=2).stderr
    cva("run", "run.yaml", *FEW, "--set=simulation.seed=1", "--out", "out")
    assert not Path("out/inputs.zip").exists()
    assert "its inputs were not kept" in cva("explain", "out", "run.yaml", status=2).stderr


def test_what_if_and_capital_see_the_whole_book_of_a_run_that_selected_a_part(cva, example):
    cva("run", "run.yaml", *FEW, "--counterparty=Borealis", "--keep-inputs", "--out", "out")
    kept = cva("whatif", "out", "new_trades.yaml", "--stdout=whatif")
    assert kept.stdout == cva("whatif", "run.yaml", *FEW, "new_trades.yaml", "--stdout=whatif").stdout
    assert "3 trades with 1 counterparty (2 before the change)" in kept.stderr
    assert "Acme-ISDA" in cva("capital", "out", "--only=sa_ccr", "--stdout=sa_ccr").stdout


def test_two_nights_are_explained_compared_and_reported(cva, example):
    cva("run", "run.yaml", *FEW, "--keep-inputs", "--out", "old")
    cva("run", "run.yaml", *FEW, "--set=portfolio.trades.A1.notional=2e8", "--keep-inputs", "--out", "new")
    printed = cva("explain", "old", "new", "--out", "new", "--report").stdout
    assert "A1 amended Acme" in " ".join(printed.split())
    assert "notional" in cva("diff", "old", "new").stdout
    old, new = read_output("old"), read_output("new")
    moves = new["explain"].groupby("counterparty").cva_change.sum()
    assert moves.tolist() == pytest.approx((new["cva"].cva - old["cva"].cva).tolist(), rel=1e-6)
    assert "Why CVA moved" in Path("new/report.html").read_text()
    assert "A1" in cva("explain", "old", "new", "--counterparty", "ACME", "--stdout", "explain_trades").stdout
    assert "Write 'Acme'" in cva("report", "new", "--counterparty", "Acne", status=2).stderr
    cva("report", "new", "--counterparty", "ACME")
