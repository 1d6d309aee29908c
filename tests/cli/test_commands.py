import csv
import io
import json
from pathlib import Path

import pandas as pd
import pytest
import yaml

import cva_cli
from cva_cli.cli.file_commands import FileKind

CONFIGS = Path(__file__).parents[2] / "configs"
RUN = "run", "run.yaml"


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def manifest(folder):
    return json.loads(Path(folder, "manifest.json").read_text())


def test_every_command_adds_to_one_folder_and_a_new_run_clears_it(cva, example):
    assert cva(*RUN, "--out", "out").stdout == ""
    before = (example / "out/cva.parquet").read_bytes()
    cva("check", "run.yaml", "--out", "out")
    cva("sensitivities", "run.yaml", "--out", "out")
    cva("stress", "run.yaml", "scenarios.yaml", "--out", "out")
    cva("whatif", "run.yaml", "new_trades.yaml", "--out", "out")
    cva("report", "out")
    assert {"cva", "exposure", "checks", "sensitivities", "stress", "whatif"} < cva_cli.read_output("out").keys()
    assert (example / "out/cva.parquet").read_bytes() == before
    assert "crisis" in (example / "out/report.html").read_text()

    other = "--out", "out", "--set", "simulation.seed=1"
    assert "different inputs (changed: --set)" in cva("check", "run.yaml", *other, status=2).stderr
    cva(*RUN, *other)
    assert list(manifest("out")["commands"]) == ["run"]
    assert not {"report.html", "stress.csv"} & {path.name for path in (example / "out").iterdir()}


def test_the_same_seed_gives_the_same_bytes_on_any_threads(cva, example):
    for threads in "13":
        cva(*RUN, "--set", "simulation.paths=4000", "--out", threads, "--threads", threads)
    assert manifest("1")["tables"] == manifest("3")["tables"]


def test_the_python_call_the_folder_and_standard_output_agree(cva, example):
    printed = cva(*RUN, "--out", "out", "--stdout", "trades").stdout
    assert printed == (example / "out/trades.csv").read_text()
    frames, stored = cva_cli.run("run.yaml"), cva_cli.read_output("out")
    assert frames.keys() == stored.keys()
    for name, frame in frames.items():
        pd.testing.assert_frame_equal(frame, stored[name])
    lines = cva(*RUN, "--stdout", "cva", "--stdout-format", "jsonl").stdout.splitlines()
    assert [json.loads(line)["cva"] for line in lines] == frames["cva"]["cva"].tolist()


def test_the_python_call_raises_and_warns(example):
    with pytest.raises(cva_cli.InputError, match="pathz"):
        cva_cli.run("run.yaml", overrides=["simulation.pathz=1"])
    with pytest.warns(UserWarning, match="Acme is over its PFE limit"):
        assert cva_cli.run("run.yaml", overrides=["limits.Acme=1", "default_limit=1e9"])["limits"]["breached"].any()
    assert not hasattr(cva_cli, "execute")


def test_a_selected_counterparty_keeps_its_figures(cva, example):
    whole = rows(cva(*RUN, "--stdout", "cva").stdout)
    assert rows(cva(*RUN, "--stdout", "cva", "--counterparty", "Borealis").stdout) == whole[1:]


def test_files_come_from_standard_input(cva, example):
    piped = cva("run", "-", "--stdout", "cva", stdin=(example / "run.yaml").read_text())
    assert piped.stdout == cva(*RUN, "--stdout", "cva").stdout
    whatif = "whatif", "run.yaml", "--stdout", "whatif"
    piped = cva(*whatif, "-", stdin=(example / "new_trades.yaml").read_text())
    assert piped.stdout == cva(*whatif, "new_trades.yaml").stdout


def test_removing_a_counterpartys_only_trade_removes_its_cva(cva, example):
    for limit, status in (1e9, 0), (0, 3):
        options = "--fail-on-breach", f"--set=default_limit={limit}", "--stdout=whatif"
        cva("whatif", "run.yaml", "new_trades.yaml", *options, status=status)
    [row] = rows(cva("whatif", "run.yaml", "--remove", "B1", "--stdout", "whatif").stdout)
    assert float(row["incremental_cva"]) == -float(row["cva_before"]) < 0


def test_the_folder_is_named_after_the_expected_date(cva, example):
    cva(*RUN, "--out", "out/{valuation_date}", "--expect-date", "2026-06-30")
    assert manifest("out/2026-06-30")["valuation_date"] == "2026-06-30"


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("run missing.yaml --out out", "cannot read missing.yaml"),
        ("run run.yaml", "nowhere to put the results"),
        ("run run.yaml --report --stdout cva", "Give --out DIR"),
        ("run run.yaml --out out --expect-date 2026-07-01", "market.yaml:2"),
        ("run run.yaml --out out --expect-date soon", "write a date"),
        ("run run.yaml --out out --stdout stress", "no table stress"),
        ("run run.yaml --out out --counterparty Nobody", "Nobody"),
        ("run run.yaml --out out --threads 0", "--threads"),
        ("run run.yaml --out out --set model.volatility=2.5", "volatility"),
        ("run run.yaml --out out/a --set model.mean_reversion=-1 --set model.volatility=20%", "model"),
        ("run run.yaml --out market.yaml/out", "cannot write to this folder"),
        ("validate run.yaml --set simulation.grid=soon", "grid"),
        ("calibrate run.yaml --out out", "nothing to calibrate"),
        ("stress run.yaml market.yaml --out out", "scenarios"),
        ("stress - - --out out", "only one of the files"),
        ("whatif run.yaml --out out", "nothing is added or removed"),
        ("whatif run.yaml new_trades.yaml --out out --netting-set Acme", "Name one of its sets: Acme-ISDA"),
        ("whatif run.yaml new_trades.yaml --out out --fail-on-breach", "the run has no limits"),
        ("whatif run.yaml --out out --remove A9", "no trade 'A9'"),
        ("report out", "no such folder"),
        ("diff . .", "no manifest.json"),
        ("init .", "exists already"),
    ],
)
def test_bad_input_gives_status_2_and_writes_nothing(cva, example, command, message):
    before = {path: path.read_bytes() for path in example.iterdir()}
    result = cva(*command.split(), status=2)
    assert message in result.stderr
    assert result.stdout == ""
    assert {path: path.read_bytes() for path in example.iterdir()} == before


def test_an_input_in_the_output_folder_is_not_replaced(cva, example):
    trades = "id,type,counterparty,side,notional,end,fixed_rate,index\nT,swap,Acme,payer,1000,2Y,par,ESTR\n"
    (example / "trades.csv").write_text(trades)
    assert "it is an input" in cva(*RUN, "--out", ".", "--set", "portfolio={trades: trades.csv}", status=2).stderr
    assert (example / "trades.csv").read_text() == trades


def test_a_breach_gives_status_3_with_everything_written(cva, example):
    assert cva(*RUN, "--out", "out", "--set", "limits.Acme=1", "--quiet", status=3).stderr == ""
    assert cva_cli.read_output("out")["limits"]["breached"].tolist() == [True, False]
    assert "over its PFE limit" in manifest("out")["warnings"][0]


def test_a_failed_check_gives_status_3(cva, example, monkeypatch):
    monkeypatch.setattr("cva_cli.analytics.checks.table._multiplier", lambda *_: 0.0)
    assert "checks failed" in cva("check", "run.yaml", "--out", "out", status=3).stderr


def test_a_bug_gives_status_1_and_spares_the_earlier_run(cva, example, monkeypatch):
    cva(*RUN, "--out", "out")
    before = manifest("out")
    monkeypatch.setattr("cva_cli.jobs.plans.run_tables", lambda *_: 1 / 0)
    assert "ZeroDivisionError" in cva(*RUN, "--out", "out", status=1).stderr
    assert manifest("out") == before


def test_every_line_of_a_json_log_is_an_object(cva, example):
    done = [json.loads(line) for line in cva(*RUN, "--out", "out", "--log-format", "json").stderr.splitlines()]
    assert (done[-1]["level"], done[-1]["folder"]) == ("info", "out")
    refused = cva("validate", "run.yaml", "--log-format", "json", "--expect-date", "2026-07-01", status=2)
    fault = json.loads(refused.stderr)
    assert (fault["level"], fault["file"], fault["line"]) == ("error", "market.yaml", 2)


def test_diff_prints_and_writes(cva, example):
    cva(*RUN, "--out", "old")
    cva(*RUN, "--out", "new", "--set", "market.credit.Borealis.hazard_rate=9%", "--set", "portfolio.trades.0.id=Z9")
    printed = cva("diff", "old", "new").stdout
    assert printed.index("Borealis") < printed.index("Acme") < printed.index("Z9")
    cva("diff", "old", "new", "--out", "new")
    tables = cva_cli.read_output("new")
    assert tables["diff"]["cva_new"].sum() == pytest.approx(tables["cva"]["cva"].sum())
    assert "different inputs" in cva("diff", "old", "new", "--out", "old", status=2).stderr


def test_a_calibrated_model_is_ready_to_use(cva, tmp_path):
    run_file, few = CONFIGS / "calibrate_coterminal.yaml", ("--set", "simulation.paths=64", "--stdout", "cva")
    cva("calibrate", run_file, "--out", tmp_path)
    assert "calibrate" not in yaml.safe_load((tmp_path / "model.yaml").read_text())["model"]
    reused = cva("run", run_file, *few, "--set", f"model={tmp_path / 'model.yaml'}")
    assert reused.stdout == cva("run", run_file, *few).stdout


@pytest.mark.parametrize("kind", FileKind)
def test_schema_prints_json(cva, kind):
    assert json.loads(cva("schema", kind).stdout)["title"] == f"cva {kind} file"


def test_version(cva):
    assert cva("--version").stdout == f"cva {cva_cli.__version__}\n"


@pytest.mark.parametrize("path", sorted(CONFIGS.rglob("*.*")), ids=lambda path: path.stem)
def test_every_file_in_configs_runs(cva, tmp_path, path):
    book = CONFIGS / "sovereigns.yaml"
    commands = {"configs": ["run"], "scenarios": ["stress", book], "trades": ["whatif", book]}
    few = "--set", "simulation.paths=64"
    cva(*commands[path.parent.name], path, "--out", tmp_path, *few, status=3 if path.stem == "limits" else 0)
    assert all(len(table) for table in cva_cli.read_output(tmp_path).values())
