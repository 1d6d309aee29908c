import hashlib
import json
import stat
from pathlib import Path

import pytest
from output_folders import contribution, names, nights, publish

from cva_cli.base.errors import InputError
from cva_cli.output.destination import dated_folder, open_destination
from cva_cli.output.folder import read_folder


@pytest.fixture
def out(tmp_path):
    publish(tmp_path / "out", "run", 1, ["cva"])
    return tmp_path / "out"


def test_the_manifest_vouches_for_every_file(out):
    assert names(out) == ["cva.csv", "cva.parquet", "manifest.json"]
    manifest = json.loads((out / "manifest.json").read_text())
    hashes = {form: hashlib.sha256((out / f"cva.{form}").read_bytes()).hexdigest() for form in ("parquet", "csv")}
    assert (manifest["format_version"], manifest["tables"]) == (1, {"cva": {"rows": 1, "sha256": hashes}})


@pytest.mark.parametrize("name", ["cva.csv", "cva.parquet", "manifest.json"])
@pytest.mark.parametrize("damage", [Path.unlink, lambda path: path.write_bytes(path.read_bytes()[:-9])])
def test_readers_refuse_a_damaged_folder(out, name, damage):
    damage(out / name)
    with pytest.raises(InputError, match=name):
        read_folder(out)


def test_a_later_format_is_refused(out):
    (out / "manifest.json").write_text('{"format_version": 2}')
    with pytest.raises(InputError, match="format version is 2"):
        read_folder(out)


def test_a_side_command_adds_to_a_run(out):
    publish(out, "stress", 1, ["stress"])
    publish(out, "check", 1, ["checks"])
    folder = read_folder(out)
    assert list(folder.tables) == ["cva", "stress", "checks"]
    assert list(folder.manifest["commands"]) == ["run", "stress", "check"]


def test_a_side_command_on_other_inputs_is_refused(out):
    with pytest.raises(InputError, match=r"different inputs \(changed: market\)"):
        publish(out, "stress", 2, ["stress"])
    assert nights(out) == {"cva.csv": 1}


def test_a_side_command_replaces_its_own_results_in_a_folder_of_its_own(tmp_path):
    publish(tmp_path, "stress", 1, ["stress"])
    publish(tmp_path, "stress", 2, ["stress"])
    assert nights(tmp_path) == {"stress.csv": 2}


def test_a_run_drops_what_other_inputs_made_and_keeps_what_its_own_made(out):
    publish(out, "calibrate", 1, ["calibration"], texts={"model.yaml": "model:"})
    publish(out, "run", 1, ["cva"])
    assert nights(out) == {"cva.csv": 1, "calibration.csv": 1}
    publish(out, "run", 2, ["cva"])
    assert names(out) == ["cva.csv", "cva.parquet", "manifest.json"]


def test_a_run_mends_a_folder_that_has_lost_a_side_table(out):
    publish(out, "stress", 1, ["stress"])
    (out / "stress.csv").unlink()
    publish(out, "run", 1, ["cva"])
    assert list(read_folder(out).tables) == ["cva"]


def test_a_report_goes_when_a_table_that_it_shows_is_replaced(out, monkeypatch):
    monkeypatch.setattr("cva_cli.output.report.page.render_report", lambda _, tables, charted: " ".join(tables))
    with open_destination(out) as destination:
        destination.publish(contribution("stress", 1, ["stress"]), 1, report=True)
    publish(out, "check", 1, ["checks"])
    assert (out / "report.html").read_text() == "cva stress"
    publish(out, "stress", 1, ["stress"], value=7)
    assert not (out / "report.html").exists()


@pytest.mark.parametrize("name", ["trades.csv", "manifest.json"])
def test_a_file_that_we_did_not_write_is_never_replaced(tmp_path, name):
    (tmp_path / name).write_text("{}")
    with pytest.raises(InputError, match=name):
        publish(tmp_path, "run", 1, ["trades"])
    assert (names(tmp_path), (tmp_path / name).read_text()) == ([name], "{}")


def test_our_file_is_spared_once_it_is_an_input_or_has_been_edited(out):
    publish(out, "calibrate", 1, ["calibration"], texts={"model.yaml": "model:"})
    (out / "calibration.csv").write_text("my notes")
    with pytest.raises(InputError, match="it is an input"):
        publish(out, "run", 2, ["cva"], inputs=[out / "cva.csv"])
    publish(out, "run", 2, ["cva"], inputs=[out / "model.yaml"])
    assert names(out) == ["calibration.csv", "cva.csv", "cva.parquet", "manifest.json", "model.yaml"]


def test_the_folder_stays_the_same_folder(out, tmp_path, monkeypatch):
    out.chmod(0o750)
    (tmp_path / "latest").symlink_to(out)
    monkeypatch.chdir(out)
    publish(tmp_path / "latest", "run", 2, ["cva"])
    assert (tmp_path / "latest").is_symlink()
    assert nights(Path()) == {"cva.csv": 2}
    publish(Path(), "run", 3, ["cva"])
    assert nights(Path()) == nights(out) == {"cva.csv": 3}
    assert (stat.S_IMODE(out.stat().st_mode), names(tmp_path)) == (0o750, ["latest", "out"])


def test_a_second_writer_is_refused_and_does_no_harm(out):
    with open_destination(out) as first:
        for _ in range(2):
            with pytest.raises(InputError, match="another cva command"):
                publish(out, "run", 3, ["cva"])
        first.publish(contribution("run", 2, ["cva"]), 1)
    assert nights(out) == {"cva.csv": 2}


def test_a_job_that_fails_leaves_no_new_folder(tmp_path):
    with pytest.raises(ZeroDivisionError), open_destination(tmp_path / "a" / "b"):
        raise ZeroDivisionError
    assert names(tmp_path) == []


def test_a_file_is_no_folder(out):
    with pytest.raises(InputError, match="cannot write to this folder"):
        publish(out / "cva.csv", "run", 1, ["cva"])


def test_the_path_takes_the_valuation_date():
    assert dated_folder(Path("out/{valuation_date}/eur"), "2026-06-30") == Path("out/2026-06-30/eur")
    with pytest.raises(InputError, match=r"Write \{valuation_date\}"):
        dated_folder(Path("out/{date}"), "2026-06-30")
