import subprocess
import sys
import time

import pytest
from typer.testing import CliRunner

from cva_cli.cli.app import app


@pytest.fixture
def cva():
    """Runs a command in this process, and checks its exit status."""

    def invoke(*arguments, status=0, stdin=None):
        result = CliRunner().invoke(app, list(map(str, arguments)), input=stdin, catch_exceptions=False)
        assert result.exit_code == status, result.stderr
        return result

    return invoke


@pytest.fixture
def example(cva, tmp_path, monkeypatch):
    """The working directory holds what `cva init` writes, with fewer paths."""
    monkeypatch.chdir(tmp_path)
    cva("init", ".")
    run_file = tmp_path / "run.yaml"
    run_file.write_text(run_file.read_text().replace("paths: 10000", "paths: 256").replace("grid: 3M", "grid: 1Y"))
    return tmp_path


@pytest.fixture
def start():
    """Starts Python processes, and kills those that outlive the test."""
    started = []

    def launch(*arguments, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
        started.append(subprocess.Popen([sys.executable, *map(str, arguments)], **options))
        return started[-1]

    yield launch
    for process in started:
        with process:
            process.kill()


@pytest.fixture
def wait_until():
    def wait(condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.02)

    return wait
