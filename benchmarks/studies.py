"""Print the tables of docs/performance.md that are not timings of whole processes."""

import statistics
import tempfile
import time
import warnings
from pathlib import Path

from books import write_book

import cva_cli

CONFIGS = Path(__file__).parents[1] / "configs"
SEEDS = range(32)
ON_THE_GRID = "cva.formula=trapezoid"  # so that every path is valued on the same days


def error_against_paths() -> None:
    print("Spain's CVA in sovereigns.yaml: the spread across seeds, and the mean cva_se")
    for paths in 1000, 4000, 10_000, 40_000:
        cells = []
        for sampler in "sobol", "pseudo":
            settings = [ON_THE_GRID, f"simulation.paths={paths}", f"simulation.sampler={sampler}"]
            runs = [
                cva_cli.run(
                    CONFIGS / "sovereigns.yaml",
                    overrides=[*settings, f"simulation.seed={seed}"],
                    counterparties=["Spain"],
                )
                for seed in SEEDS
            ]
            cvas, errors = ([run["cva"][column][0] for run in runs] for column in ("cva", "cva_se"))
            mean = statistics.mean(cvas)
            cells.append(f"{sampler} {statistics.stdev(cvas) / mean:.3%} ({statistics.mean(errors) / mean:.3%})")
        print(f"{paths:8,} paths", *cells, sep="    ")


def least_squares() -> None:
    print("options.yaml at 50,000 paths: least squares against exact")
    exact, fitted = (
        cva_cli.run(
            CONFIGS / "options.yaml",
            overrides=[ON_THE_GRID, "simulation.paths=50000", f"simulation.option_method={method}"],
        )
        for method in ("exact", "least_squares")
    )
    for table, key, column in ("netting_sets", "netting_set", "cva"), ("trades", "trade", "npv"):
        for name, ratio in zip(exact[table][key], fitted[table][column] / exact[table][column], strict=True):
            print(f"    {column} of {name}: {ratio - 1:+.2%}")


def cost_against_trades() -> None:
    print("One netting set: the processor time that a further path costs, over 30 years")

    def seconds(book: Path, paths: int) -> float:
        start = time.process_time()
        cva_cli.run(book, overrides=[ON_THE_GRID, f"simulation.paths={paths}"], threads=1)
        return time.process_time() - start

    with tempfile.TemporaryDirectory() as scratch:
        for trades in 100, 1000, 10_000, 100_000:
            book = write_book(Path(scratch, str(trades)), trades, 1)
            few, many = (min(seconds(book, paths) for _ in range(3)) for paths in (1024, 51_200))
            print(f"{trades:8,} trades  {(many - few) / (51_200 - 1024) * 1e6:.0f} microseconds")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    error_against_paths()
    least_squares()
    cost_against_trades()
