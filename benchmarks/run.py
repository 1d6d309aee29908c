"""Time whole `cva` processes, and the Open Source Risk Engine (ORE) beside them, and print each target's ratio.

ORE runs if the Python in $ORE_PYTHON, or else this one, has the package open-source-risk-engine.
"""

import argparse
import csv
import os
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

from books import write_book

CIR = (
    "model={type: hull_white_cir, mean_reversion: 0.03, "
    "variance: {initial: 0.000064, long_run: 0.000064, reversion: 1.0, volatility: 0.008}}"
)
MARKET_MODEL = (
    "model={type: lmm, index: EURIBOR-3M, volatility: {a: -0.02, b: 0.3, c: 1.2, d: 0.15}, "
    "correlation_decay: 0.1, factors: 3}"
)
NEW_TRADE = (
    "trades: [{id: NEW, type: swap, counterparty: CP0001, netting_set: CP0001-ISDA, side: payer, "
    "notional: 50000000, end: 10Y, fixed_rate: par, index: EURIBOR-6M}]"
)
IMPORTS = "import typer, pydantic, numpy, pandas, yaml, pyarrow, numba"
PLAIN, SMALL_ORE = "10,000 swaps", "ORE, 100 swaps"
ORE_PYTHON = os.environ.get("ORE_PYTHON", sys.executable)
# What is timed, what it is compared with, the largest ratio, and the most gigabytes.
TARGETS = [
    ("100,000 swaps", PLAIN, 10, 2.5),
    ("10 times the paths", PLAIN, 10, None),
    ("10 times the dates", PLAIN, 10, None),
    ("with CSAs", PLAIN, 4, 1.5),
    ("under CIR", PLAIN, 3, 2),
    ("under the market model", PLAIN, 15, 2),
    ("with options", PLAIN, 3, 1.5),
    ("all sensitivities", PLAIN, 8, None),
    ("what-if", PLAIN, 1, None),
    ("one swap", "base imports", 1.5, None),
]


@dataclass(frozen=True)
class Timing:
    seconds: float
    gigabytes: float


def measure(command: list[object], **variables: object) -> Timing:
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


def commands(folder: Path) -> dict[str, list[object]]:
    cva = [sys.executable, "-m", "cva_cli"]

    def job(name: str, book: Path, *more: object, command: str = "run") -> tuple[str, list[object]]:
        return name, [*cva, command, book, *more, "--out", folder / "out" / name]

    plain, new = write_book(folder / "plain", 10_000, 100), folder / "new.yaml"
    new.write_text(NEW_TRADE)
    jobs = [
        job(PLAIN, plain),
        job("1,000 swaps", write_book(folder / "1000", 1000, 10), "--set", "cva.formula=end_point"),
        job("100,000 swaps", write_book(folder / "large", 100_000, 1000)),
        job("10 times the paths", plain, "--set", "simulation.paths=100000"),
        job("10 times the dates", plain, "--set", "simulation.grid=9D"),
        job("with CSAs", write_book(folder / "csa", 10_000, 100, csa=True)),
        job("under CIR", plain, "--set", CIR),
        job("under the market model", plain, "--set", MARKET_MODEL),
        job("with options", write_book(folder / "options", 10_000, 100, options=True)),
        job("all sensitivities", plain, command="sensitivities"),
        job("what-if", plain, new, command="whatif"),
        job("one swap", write_book(folder / "one", 1, 1)),
    ]
    return dict(jobs) | {"base imports": [sys.executable, "-c", IMPORTS], "cva --help": [*cva, "--help"]}


def medians(jobs: dict[str, list[object]], repeats: int) -> dict[str, Timing]:
    """Round by round, so that a slow spell of the machine falls on all jobs alike. The first round warms the cache."""
    rounds = []
    for number in range(repeats + 1):
        print(f"round {number} of {repeats}", file=sys.stderr)
        rounds.append({name: measure(command) for name, command in jobs.items()})
    return {
        name: Timing(statistics.median(r[name].seconds for r in rounds[1:]), max(r[name].gigabytes for r in rounds[1:]))
        for name in jobs
    }


def report(name: str, timing: Timing, figure: str = "", target: str = "", met: bool | None = None) -> None:
    verdict = {None: "", True: "met", False: "MISSED"}[met]
    print(f"{name:24}{timing.seconds:8.2f} s{timing.gigabytes:6.2f} GB  {figure:40}{target:22}{verdict}", flush=True)


def cvas(path: Path) -> dict[str, float]:
    with path.open(newline="") as file:
        return {row["netting_set"]: float(row["cva"]) for row in csv.DictReader(file)}


def ore_command(book: Path) -> list[object]:
    return [ORE_PYTHON, Path(__file__).with_name("ore_peer.py"), book, book.parent / "ore", "--engine", "amccg"]


def compare_with_ore(folder: Path, timings: dict[str, Timing]) -> None:
    small = timings[SMALL_ORE]
    ratio = 100 * small.seconds / timings[PLAIN].seconds
    report(SMALL_ORE, small, f"{ratio:.0f} x its trades per second", "at least 350", ratio >= 350)
    large = measure(ore_command(folder / "1000" / "run.yaml"))
    ours, theirs = (
        cvas(folder / "out" / "1,000 swaps" / "netting_sets.csv"),
        cvas(folder / "1000" / "ore" / "ore_cva.csv"),
    )
    ratio, gap = (
        large.seconds / timings["1,000 swaps"].seconds,
        max(abs(ours[name] / theirs[name] - 1) for name in ours),
    )
    figure = f"{ratio:.0f} x faster, CVAs within {gap:.2%}"
    report("ORE, 1,000 swaps", large, figure, "at least 80, 1%", ratio >= 80 and gap <= 0.01)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--repeats", type=int, default=5)
    repeats = parser.parse_args().repeats
    has_ore = not subprocess.run([ORE_PYTHON, "-c", "import ORE"], capture_output=True, check=False).returncode
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        jobs = commands(folder)
        if has_ore:
            jobs = {SMALL_ORE: ore_command(write_book(folder / "100", 100, 1))} | jobs
        timings = medians(jobs, repeats)
        report(PLAIN, timings[PLAIN], "", "1 GB", timings[PLAIN].gigabytes <= 1)
        for name in "1,000 swaps", "base imports":
            report(name, timings[name])
        for name, base, largest, gigabytes in TARGETS:
            ratio, target = timings[name].seconds / timings[base].seconds, f"at most {largest}"
            met = ratio <= largest and timings[name].gigabytes <= (gigabytes or float("inf"))
            report(
                name, timings[name], f"{ratio:.2f} x {base}", target + (f", {gigabytes} GB" if gigabytes else ""), met
            )
        report("cva --help", timings["cva --help"], "", "0.3 s", timings["cva --help"].seconds <= 0.3)
        cold = measure(jobs[PLAIN], NUMBA_CACHE_DIR=folder / "numba", XDG_CACHE_HOME=folder / "cache", TMPDIR=folder)
        compiling = cold.seconds - timings[PLAIN].seconds
        report("first run", cold, f"{compiling:.1f} s of compiling", "20 s", compiling <= 20)
        if has_ore:
            compare_with_ore(folder, timings)
        else:
            print("ORE is skipped, as it is not installed: pip install open-source-risk-engine, or set ORE_PYTHON.")


if __name__ == "__main__":
    main()
