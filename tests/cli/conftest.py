import subprocess
import sys
import time

import pytest

SMALLER = [
    ("run.yaml", "paths: 10000", "paths: 256"),
    ("run.yaml", "grid: 3M", "grid: 1Y"),
    ("portfolio.yaml", "end: 10Y", "end: 2Y"),
    ("portfolio.yaml", "end: 2031-09-16", "end: 2027-09-16"),
    ("portfolio.yaml", "end: 7Y", "end: 1Y"),
    ("new_trades.yaml", "end: 10Y", "end: 2Y"),
]


@pytest.fixture
def example(cva, tmp_path, monkeypatch):
    """The working directory holds what `cva init` writes, with fewer paths and dates, and shorter trades."""
    monkeypatch.chdir(tmp_path)
    cva("init", ".")
    for name, old, new in SMALLER:
        text = (tmp_path / name).read_text()
        assert old in text
        (tmp_path / name).write_text(text.replace(old, new))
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
