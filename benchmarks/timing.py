"""Timing whole processes."""

import os
import re
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

Command = list[object]


@dataclass(frozen=True)
class Timing:
    """A command's wall time, and the most memory that its processes held together."""

    seconds: float
    gigabytes: float


def measure(command: Command, **variables: object) -> Timing:
    """Run the command once, with these environment variables added. A failure ends the benchmark."""
    # An installed package has its byte code, so a setting that stops Python from keeping it would only add noise.
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    environment |= {name: str(value) for name, value in variables.items()}
    with tempfile.TemporaryFile("w+") as log:
        start = time.perf_counter()
        process = subprocess.Popen(list(map(str, command)), stdout=log, stderr=log, env=environment)
        ended, samples = threading.Event(), [0]
        threading.Thread(target=sample_memory, args=(process.pid, ended, samples)).start()
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - start, status
        ended.set()
        if status:
            log.seek(0)
            sys.exit(f"{' '.join(map(str, command))} failed:\n{log.read()}")
    largest_process = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Timing(seconds, max(largest_process, *samples) / 1e9)


def sample_memory(parent: int, ended: threading.Event, samples: list[int]) -> None:
    """Note each second's bytes while the process has children. Linux's Pss counts a page that they share only once."""
    while not ended.wait(1):
        with suppress(OSError, TypeError):  # another system, or a process that has just ended
            children = Path(f"/proc/{parent}/task/{parent}/children").read_text().split()
            rollups = [Path(f"/proc/{each}/smaps_rollup").read_text() for each in children and [parent, *children]]
            samples.append(1024 * sum(int(re.search(r"Pss: +(\d+)", text)[1]) for text in rollups))


def medians(jobs: dict[str, Command], repeats: int) -> dict[str, Timing]:
    """Round by round, so that a slow spell of the machine falls on all jobs alike. The first round warms the cache."""
    rounds = []
    for number in range(repeats + 1):
        print(f"round {number} of {repeats}", file=sys.stderr)
        rounds.append({name: measure(command) for name, command in jobs.items()})
    return {
        name: Timing(statistics.median(r[name].seconds for r in rounds[1:]), max(r[name].gigabytes for r in rounds[1:]))
        for name in jobs
    }
