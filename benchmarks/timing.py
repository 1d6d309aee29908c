"""Timing whole processes."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass

Command = list[object]


@dataclass(frozen=True)
class Timing:
    """A process's wall time and its largest resident memory."""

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
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.perf_counter() - start, status
        if status:
            log.seek(0)
            sys.exit(f"{' '.join(map(str, command))} failed:\n{log.read()}")
    return Timing(seconds, usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024))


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
