"""A file in a folder's place stands for a read-only one, as that stops the superuser too."""

import logging
import os
import shutil
import stat
import tempfile

import pytest

from cva_cli.base import cache_folders, kernel_cache, quantlib_cache
from cva_cli.base.jit import kernel

HELPER = "from cva_cli.base.jit import helper\n@helper\ndef factor():\n    return {}\n"
KERNEL = """
import logging, sys
import numpy as np
from cva_cli.base.jit import kernel
from cva_cli.base.scratch import scratch
from cva_cli.factor import factor

@kernel
def scaled(x):
    return scratch(1, np.int64)[0] + factor() * x

logging.basicConfig(level=logging.INFO)
print(scaled(2), scaled(0.5), "scipy.linalg" in sys.modules)
"""


def test_two_first_runs_on_a_read_only_install_then_a_change_in_a_helpers_file(tmp_path, start):
    package = tmp_path / "cva_cli"
    shutil.copytree(cache_folders.PACKAGE / "base", package / "base", ignore=shutil.ignore_patterns("__pycache__"))
    for path in package / "__init__.py", package / "__pycache__", tmp_path / "home":
        path.touch()
    (package / "factor.py").write_text(HELPER.format(10))
    (package / "scaled.py").write_text(KERNEL)

    def launch():
        return start("-m", "cva_cli.scaled", cwd=tmp_path, env={"HOME": tmp_path / "home", "TMPDIR": tmp_path})

    first_runs = [process.communicate() for process in [launch(), launch()]]
    assert all(printed.startswith("20 5.0") for printed, _ in first_runs)
    assert any(log.count("Compiling") == 1 for _, log in first_runs)
    cache = tmp_path / f"cva-{os.getuid()}"
    assert (stat.S_IMODE(cache.stat().st_mode), len(list(cache.iterdir()))) == (0o700, 2)
    (package / "factor.py").write_text(HELPER.format(10) + "UNUSED = 1\n")
    assert launch().communicate() == ("20 5.0 False\n", "")
    (package / "factor.py").write_text(HELPER.format(30))
    assert launch().communicate()[0].startswith("60 15.0")


@pytest.fixture
def nowhere_but_temporary(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "file"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "file"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    kernel_cache._say_once.cache_clear()
    return tmp_path / f"cva-{os.getuid()}"


def double(x):
    return 2 * x


def test_a_damaged_file_is_compiled_again(nowhere_but_temporary):
    assert kernel(double)(2) == 4
    [path] = nowhere_but_temporary.iterdir()
    path.write_bytes(path.read_bytes()[:-100])
    for hits in 0, 1:
        compiled = kernel(double)
        assert (compiled(2), len(compiled.stats.cache_hits)) == (4, hits)


def test_a_kernel_from_the_cache_can_be_called_by_a_new_one(nowhere_but_temporary):
    assert kernel(double)(2) == 4
    inner = kernel(double)
    outer = kernel(lambda x: inner(x) + 1)
    assert (outer(2), len(inner.stats.cache_hits)) == (5, 1)


def test_quantlib_is_asked_again_only_for_other_arguments_or_after_a_new_install(nowhere_but_temporary, monkeypatch):
    asked = []

    def answer(year):
        asked.append(year)
        return [year, 1]

    def in_a_new_run(year):
        return quantlib_cache.from_quantlib(answer)(year)

    assert [in_a_new_run(year) for year in (2026, 2026, 2027)] == [[2026, 1], [2026, 1], [2027, 1]]
    monkeypatch.setattr(quantlib_cache, "_quantlib_stamp", lambda: "another release")
    assert (in_a_new_run(2026), asked) == ([2026, 1], [2026, 2027, 2026])


@pytest.mark.parametrize("linked", [False, True])
def test_a_folder_that_others_could_have_prepared_is_not_used(nowhere_but_temporary, tmp_path, caplog, linked):
    if linked:
        (tmp_path / "elsewhere").mkdir(0o700)
        nowhere_but_temporary.symlink_to("elsewhere")
    else:
        nowhere_but_temporary.mkdir()
        nowhere_but_temporary.chmod(0o777)
    with caplog.at_level(logging.WARNING):
        assert kernel(double)(2) == 4
    assert "cannot be kept" in caplog.text
    assert list(nowhere_but_temporary.iterdir()) == []
