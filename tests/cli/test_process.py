"""The command as a real process: cron's environment, pipes, signals, rivals and limits."""

import os
import re
import signal
from pathlib import Path

import pytest

from cva_cli import read_output
from cva_cli.base.cpus import usable_cpus

RUN = "-m", "cva_cli", "run"
LONG = "--set=portfolio.trades.0.end=10Y", "--set=simulation.paths=20000", "--set=simulation.grid=1D", "--threads=2"


def test_a_bare_environment_and_a_closed_pipe(example, start):
    for path in example.glob("*.yaml"):
        path.write_text(path.read_text().replace("Acme", "Société"), "utf-8")
    environment = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    # With these it finds the code under test, and the kernels that are already compiled.
    environment |= {name: os.environ[name] for name in ("PYTHONPATH", "NUMBA_CACHE_DIR") if name in os.environ}
    arguments = example / "run.yaml", "--out", example / "out", "--stdout", "exposure", "--quiet"
    process = start("-X", "importtime", *RUN, *arguments, env=environment, cwd="/")
    process.stdout.close()
    log = process.stderr.read().splitlines()
    assert process.wait() == 0
    assert [line for line in log if not line.startswith("import time:")] == []
    assert "Société" in set(read_output("out")["cva"]["counterparty"])
    imported = {line.split("|")[-1].strip() for line in log}
    assert "numba" in imported
    assert not imported & {"pandas", "matplotlib", "jinja2", "dask", "rich", "pyarrow.compute"}


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGKILL])
def test_a_running_job_holds_its_folder_and_a_signal_leaves_the_earlier_run(cva, example, start, wait_until, number):
    quick = "run", "run.yaml", "--out", "out"
    cva(*quick)
    before = {path: path.read_bytes() for path in (example / "out").iterdir()}
    process = start(*RUN, "run.yaml", "--out", "out", *LONG)
    wait_until(lambda: Path("out/.cva-lock").exists() or process.poll() is not None)
    assert "another cva command" in cva(*quick, status=2).stderr
    process.send_signal(number)
    log = process.communicate()[1]
    if number == signal.SIGKILL:
        assert {path: path.read_bytes() for path in before} == before
        cva(*quick)
        assert set((example / "out").iterdir()) == before.keys()
    else:
        assert process.returncode == 128 + number
        assert log.endswith(f"error: Stopped by {number.name}\n")
        assert {path: path.read_bytes() for path in (example / "out").iterdir()} == before


CAPPED = """
import resource, signal, sys
from cva_cli.cli.app import app
resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_FSIZE, (4000, 4000))
for overrides in sys.argv[1:]:
    print(app(["run", "run.yaml", "--out", "out", "-q", *overrides.split()], standalone_mode=False))
"""


def test_each_limit_is_named_under_a_memory_cap_and_a_write_that_fails_is_explained(cva, example, start):
    cva("run", "run.yaml", "--stdout", "cva")  # fills the compile cache
    expected = {
        "--set simulation.paths=10000001": (2, "10,000,000"),
        "--set simulation.grid=1D --set portfolio.trades.0.end=90Y": (2, "20,000"),
        "--set portfolio.trades.0.end=101Y": (2, "100 years"),
        "--set simulation.paths=10000000 --set simulation.grid=1D --set portfolio.trades.0.end=10Y": (
            2,
            "limit of 32 GiB",
        ),
        "--set simulation.paths=2000000 --set simulation.grid=3M --set portfolio.trades.0.end=10Y": (
            1,
            "Out of memory",
        ),
        "": (1, "cannot write the results to .* File too large"),
    }
    statuses, log = start("-B", "-c", CAPPED, *expected).communicate()
    assert list(map(int, statuses.split())) == [status for status, _ in expected.values()], log
    for line, (_, message) in zip(log.splitlines(), expected.values(), strict=True):
        assert re.search(message, line)
    assert not (example / "out").exists()


@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        ("0::/a/b", {"a/b/cpu.max": "max 100000"}, 8),
        ("0::/a/b", {"a/b/cpu.max": "600000 100000", "a/cpu.max": "250000 100000"}, 3),
        ("0::/", {"cpu.max": "1600000 100000"}, 8),
        ("3:cpu,cpuacct:/x", {"cpu,cpuacct/cpu.cfs_quota_us": "50000", "cpu,cpuacct/cpu.cfs_period_us": "100000"}, 1),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 8),
    ],
)
def test_threads_follow_affinity_and_quota(tmp_path, monkeypatch, membership, files, expected):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)), raising=False)
    for name, text in [("proc/self/cgroup", membership), *((f"sys/fs/cgroup/{n}", t) for n, t in files.items())]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert usable_cpus(tmp_path) == expected


SIGNAL_WHILE_LOADING = """
import signal
from numba.core.codegen import JITCodeLibrary
from cva_cli.__main__ import main
give_machine_code = JITCodeLibrary._object_getbuffer_hook
def interrupted(module):
    if module.name.startswith("_assign"):
        signal.raise_signal(signal.SIGINT)
    return give_machine_code(module)
JITCodeLibrary._object_getbuffer_hook = interrupted
main()
"""


def test_a_signal_while_a_kernel_is_loaded_stops_the_job_like_any_other(cva, example, start):
    cva("run", "run.yaml", "--out", "first")  # so that the kernel is in the cache
    process = start("-c", SIGNAL_WHILE_LOADING, "run", "run.yaml", "--out", "out", *LONG)
    assert process.communicate()[1].endswith("error: Stopped by SIGINT\n")
    assert process.returncode == 128 + signal.SIGINT
