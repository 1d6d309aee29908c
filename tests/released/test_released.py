"""What users stored with a release still opens whole."""

import json
from pathlib import Path

import pandas as pd
import pytest

import cva_cli
from cva_cli.jobs.execution import execute
from cva_cli.jobs.folder_jobs import compare_folders
from cva_cli.jobs.plans import plan_run
from cva_cli.jobs.request import Request
from cva_cli.output.folder import read_folder
from cva_cli.output.report.page import render_report

RELEASES = sorted(Path(__file__).parent.glob("format_*"))


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


def test_an_output_folder_opens_whole(release):
    tables, folder = cva_cli.read_output(release / "out"), read_folder(release / "out")
    listed = json.loads((release / "out" / "manifest.json").read_text())["tables"]
    assert {name: len(table) for name, table in tables.items()} == {name: t["rows"] for name, t in listed.items()}
    assert "Acme" in render_report(folder.manifest, folder.tables)


@pytest.mark.parametrize("overrides", [[], ["model=out/model.yaml"]])
def test_inputs_and_a_calibrated_model_still_give_every_column(release, overrides):
    """A stored run has the CVA formula in its manifest, which may no longer be the default."""
    stored, formula = (
        cva_cli.read_output(release / "out"),
        read_folder(release / "out").manifest["settings"]["cva"]["formula"],
    )
    now = cva_cli.run(release / "run.yaml", overrides=[*overrides, f"cva.formula={formula}"])
    for name in stored.keys() - {"calibration"} if overrides else stored:
        pd.testing.assert_series_equal(now[name][stored[name].columns].dtypes, stored[name].dtypes)
    assert now["cva"].cva[0] == pytest.approx(stored["cva"].cva[0], abs=6 * stored["cva"].cva_se[0])


def test_a_stored_folder_can_be_compared_with_a_run_of_today(release, tmp_path):
    cva = execute(plan_run(Request(release / "run.yaml")), tmp_path).tables["cva"]["cva"].to_pylist()
    tables = compare_folders(release / "out", tmp_path, out=tmp_path, accept=lambda _: None).tables
    assert sorted(tables["diff"]["cva_new"].to_pylist()) == sorted(cva)
    assert set(tables["diff"]["status"].to_pylist()) == {"kept"} and not tables["diff_trades"].num_rows
    folder = read_folder(tmp_path)
    assert "Since the earlier run" in render_report(folder.manifest, folder.tables)
