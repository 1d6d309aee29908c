"""Time whole `cva` processes, and the Open Source Risk Engine (ORE) beside them, and print each target's ratio.

ORE runs if the Python in $ORE_PYTHON, or else this one, has the package open-source-risk-engine.
"""

import argparse
import csv
import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from books import write_book
from timing import Command, Timing, measure, medians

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
ORE_PYTHON = os.environ.get("ORE_PYTHON", sys.executable)
PLAIN, FIRST_RUN, LARGE_ORE = "10,000 swaps", "first run", "ORE, 1,000 swaps"
MILLION, LEAST_SQUARES = "1,000,000 swaps", "options by least squares"


class Row(NamedTuple):
    """A line of the results: a job, the job that it is compared with, and its targets."""

    job: str
    base: str | None = None
    ratio: float | None = None  # the most that its time may be, as a multiple of the base's
    gigabytes: float | None = None
    seconds: float | None = None
    throughput: float | None = None  # the least multiple of the trades a second of the base, which has a hundredth


ROWS = [
    Row("end_point", "ORE, 100 swaps", throughput=550, gigabytes=1),
    Row(PLAIN, "end_point", ratio=1.5, gigabytes=1),
    Row("3,000 counterparties", PLAIN, ratio=3.5, gigabytes=1.5),
    Row("with CSAs", PLAIN, ratio=2.5, gigabytes=1.5),
    Row("with initial margin", "with CSAs", ratio=2),
    Row("3 currencies, end_point", "ORE, 100 trades in 3 currencies", throughput=250, gigabytes=1.5),
    Row("100,000 swaps", PLAIN, ratio=6, gigabytes=2.5),
    Row(MILLION, PLAIN, ratio=60, gigabytes=8),
    Row("all sensitivities", PLAIN, ratio=2.5),
    Row("sensitivities with CSAs", "with CSAs", ratio=4),
    Row("with options", PLAIN, ratio=3, gigabytes=1.5),
    Row("sensitivities with options", "with options", ratio=4),
    Row(LEAST_SQUARES, "with options", ratio=5),
    Row("with options and CSAs", "with CSAs", ratio=2),
    Row("SA-CCR and BA-CVA", PLAIN, ratio=0.7),
    Row("what-if", "base imports", ratio=1.5),
    Row("one swap", "base imports", ratio=1.2),
    Row("cva --help", seconds=0.3),
    Row(FIRST_RUN, PLAIN),
    Row("10 times the paths", PLAIN, ratio=10),
    Row("10 times the dates", PLAIN, ratio=10),
    Row("under CIR", PLAIN, ratio=3, gigabytes=2),
    Row("under the market model", PLAIN, ratio=15, gigabytes=2),
    Row("with funding", PLAIN),
    Row("with floors", PLAIN),
    Row("3 currencies", PLAIN),
    Row("20 currencies", "3 currencies"),
    Row(LARGE_ORE, "1,000 swaps, end_point"),
]


def jobs_in(folder: Path) -> dict[str, Callable[[], Command]]:
    """Each job's command, by name. A book is written only once a command asks for it."""
    cva, new = [sys.executable, "-m", "cva_cli"], folder / "new.yaml"
    new.write_text(NEW_TRADE)

    @cache
    def book(trades: int = 10_000, counterparties: int | None = None, **kinds: Any) -> Path:
        name = "-".join(
            [
                str(trades),
                *([str(counterparties)] if counterparties else []),
                *(f"{kind}-{value}" for kind, value in kinds.items()),
            ]
        )
        return write_book(folder / name, trades, counterparties or max(trades // 100, 1), **kinds)

    def run(run_file: Path, *settings: str) -> Command:
        return [*cva, "run", run_file, *(f"--set={setting}" for setting in settings), "--out", run_file.parent / "out"]

    def other(command: str, run_file: Path) -> Command:
        return [*cva, command, run_file, "--out", run_file.parent / command]

    def ore(run_file: Path) -> Command:
        peer = Path(__file__).with_name("ore_peer.py")
        return [ORE_PYTHON, peer, run_file, run_file.parent / "ore", "--engine", "amccg"]

    end_point = "cva.formula=end_point"  # as ORE sums its CVA
    return {
        PLAIN: lambda: run(book()),
        "3,000 counterparties": lambda: run(book(10_000, 3000)),
        MILLION: lambda: run(book(1_000_000)),
        "end_point": lambda: run(book(), end_point),
        "1,000 swaps, end_point": lambda: run(book(1000), end_point),
        "100,000 swaps": lambda: run(book(100_000)),
        "10 times the paths": lambda: run(book(), "simulation.paths=100000"),
        "10 times the dates": lambda: run(book(), "simulation.grid=9D"),
        "with CSAs": lambda: run(book(csa=True)),
        "with initial margin": lambda: run(book(csa=True, initial_margin=True)),
        "with funding": lambda: run(book(funding=True)),
        LEAST_SQUARES: lambda: run(book(options=True), "simulation.option_method=least_squares"),
        "under CIR": lambda: run(book(), CIR),
        "under the market model": lambda: run(book(), MARKET_MODEL),
        "with options": lambda: run(book(options=True)),
        "with options and CSAs": lambda: run(book(options=True, csa=True)),
        "with floors": lambda: run(book(floors=True)),
        "3 currencies": lambda: run(book(currencies=3)),
        "3 currencies, end_point": lambda: run(book(currencies=3), end_point),
        "20 currencies": lambda: run(book(currencies=20)),
        "all sensitivities": lambda: other("sensitivities", book()),
        "sensitivities with CSAs": lambda: other("sensitivities", book(csa=True)),
        "sensitivities with options": lambda: other("sensitivities", book(options=True)),
        "SA-CCR and BA-CVA": lambda: [*other("capital", book(sectors=True)), "--only=sa_ccr,ba_cva"],
        "what-if": lambda: [*other("whatif", book()), new],
        "one swap": lambda: run(book(1)),
        "base imports": lambda: [sys.executable, "-c", IMPORTS],
        "cva --help": lambda: [*cva, "--help"],
        FIRST_RUN: lambda: run(book()),
        "ORE, 100 swaps": lambda: ore(book(100)),
        "ORE, 100 trades in 3 currencies": lambda: ore(book(100, currencies=3)),
        LARGE_ORE: lambda: ore(book(1000)),
    }


def time_jobs(names: list[str], folder: Path, repeats: int) -> dict[str, Timing]:
    """The first run, which has an empty compile cache, and the jobs that take minutes are timed once."""
    commands = {name: command() for name, command in jobs_in(folder).items() if name in names}
    empty_cache = {"NUMBA_CACHE_DIR": folder / "numba", "XDG_CACHE_HOME": folder / "cache", "TMPDIR": folder}
    once = {FIRST_RUN: empty_cache, LARGE_ORE: {}, MILLION: {}, LEAST_SQUARES: {}}
    timings = medians({name: command for name, command in commands.items() if name not in once}, repeats)
    return timings | {name: measure(commands[name], **once[name]) for name in once if name in commands}


def cvas(path: Path) -> dict[str, float]:
    with path.open(newline="") as file:
        return {row["netting_set"]: float(row["cva"]) for row in csv.DictReader(file)}


def assess(row: Row, timings: dict[str, Timing], folder: Path) -> tuple[str, dict[str, bool]]:
    """The row's figure in words, and whether it meets each of its targets."""
    own, figure, targets = timings[row.job], "", {}
    base = timings[row.base].seconds if row.base in timings else math.nan
    ratio = own.seconds / base
    if math.isnan(base):
        figure = f"not compared with {row.base}" if row.base else ""
    elif row.job == FIRST_RUN:
        figure, targets = f"{own.seconds - base:.1f} s of compiling", {"20 s": own.seconds - base <= 20}
    elif row.job == LARGE_ORE:
        ours, theirs = cvas(folder / "1000/out/netting_sets.csv"), cvas(folder / "1000/ore/ore_cva.csv")
        gap = max(abs(ours[name] / theirs[name] - 1) for name in ours)
        figure, targets = (
            f"{ratio:.0f} x our time, CVAs within {gap:.2%}",
            {"at least 80": ratio >= 80, "1%": gap <= 0.01},
        )
    elif row.throughput:
        figure = f"{100 / ratio:.0f} x ORE's trades a second"
        targets = {f"at least {row.throughput}": 100 / ratio >= row.throughput}
    else:
        figure = f"{ratio:.2f} x {row.base}"
        targets = {f"at most {row.ratio}": ratio <= row.ratio} if row.ratio else {}
    if row.gigabytes:
        targets[f"{row.gigabytes} GB"] = own.gigabytes <= row.gigabytes
    if row.seconds:
        targets[f"{row.seconds} s"] = own.seconds <= row.seconds
    return figure, targets


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--repeats", type=int, default=5)
    choices = [row.job for row in ROWS]
    only = f"only this row, and what it is compared with; may repeat. The rows: {'; '.join(choices)}"
    parser.add_argument("--only", action="append", choices=choices, metavar="ROW", help=only)
    parser.add_argument("--skip-large-ore", action="store_true", help="leave out ORE's 1,000 swaps, which take minutes")
    options = parser.parse_args()

    has_ore = not subprocess.run([ORE_PYTHON, "-c", "import ORE"], capture_output=True, check=False).returncode
    if not has_ore:
        print("ORE is skipped, as it is not installed: pip install open-source-risk-engine, or set ORE_PYTHON.")
    rows = {row.job: row for row in ROWS if row.job in (options.only or choices)}
    if options.skip_large_ore or not has_ore:
        rows.pop(LARGE_ORE, None)
    bases = [row.base for row in rows.values() if row.base and (has_ore or not row.base.startswith("ORE"))]
    rows |= {name: Row(name) for name in bases if name not in rows}
    with tempfile.TemporaryDirectory() as scratch:
        timings = time_jobs(list(rows), Path(scratch), options.repeats)
        for name, row in rows.items():
            timing, (figure, targets) = timings[name], assess(row, timings, Path(scratch))
            verdict = "" if not targets else "met" if all(targets.values()) else "MISSED"
            cost = f"{timing.seconds:8.2f} s{timing.gigabytes:6.2f} GB"
            print(f"{name:32}{cost}  {figure:40}{', '.join(targets):22}{verdict}")


if __name__ == "__main__":
    main()
