"""Each limit on a file, at its real size, in a process whose memory is capped."""

import subprocess
import sys
import zipfile

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from inputs.sample_job import CSV

from cva_cli.inputs.schemas import limits

CAPPED = """
import resource, sys
from pathlib import Path
from cva_cli.base.errors import Findings, InputError
from cva_cli.inputs.load import load_inputs
resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
for override in sys.argv[2:]:
    try:
        findings = Findings()
        load_inputs(Path(sys.argv[1]), [override], findings)
        findings.stop_on_faults()
    except InputError as error:
        [fault] = error.faults
        print(fault.cause)
"""


def test_file_limits_under_a_memory_cap(job):
    def sparse(name, size):
        with (job.folder / name).open("wb") as file:
            file.truncate(size)

    sparse("large.yaml", limits.MAXIMUM_YAML_BYTES + 1)
    sparse("large.csv", limits.MAXIMUM_TABLE_BYTES + 1)
    job.write("deep.yaml", "a: " + "[" * 1_000_000)
    job.write("blocks.yaml", "- " * 1_000_000)
    job.write("chain.yaml", "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(2000)))
    job.write("laughs.yaml", "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n},' * 9}]\n" for n in range(20)))
    job.write("text.yaml", f"a: &a {'x' * 1_000_000}\nb: [{'*a,' * 10_000}]")
    job.write("circle.yaml", "a: &a [*a]")
    job.write("long.csv", CSV + "\n" * limits.MAXIMUM_TABLE_ROWS)
    job.write("wide.csv", CSV.replace("\n", "," * 100_000 + "\n", 1) + CSV.splitlines(keepends=True)[1] * 5000)
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "id", "stray"
    book.save(job.folder / "sparse.xlsx")
    with zipfile.ZipFile(job.folder / "packed.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.write(job.folder / "large.csv", "xl/sharedStrings.xml")
    pq.write_table(pa.table({"id": pa.nulls(limits.MAXIMUM_TABLE_ROWS + 1)}), job.folder / "long.parquet")

    expected = {
        "market=large.yaml": "limit of 64 MiB",
        "market=/dev/zero": "limit of 64 MiB",
        "market=deep.yaml": "limit of 32 levels",
        "market=blocks.yaml": "limit of 32 levels",
        "market=chain.yaml": "limit of 32 levels",
        "market=laughs.yaml": "aliases expand to more than the limit",
        "market=text.yaml": "aliases expand to more than the limit",
        "market=circle.yaml": "no finished anchor",
        "portfolio.trades=large.csv": "limit of 256 MiB",
        "portfolio.trades=packed.xlsx": "limit of 256 MiB",
        "portfolio.trades=long.csv": "rows, above the limit",
        "portfolio.trades=long.parquet": "rows, above the limit",
        "portfolio.trades=wide.csv": "cells, above the limit",
        "portfolio.trades=sparse.xlsx": "cells, above the limit",
    }
    command = [sys.executable, "-c", CAPPED, job.folder / "run.yaml", *expected]
    causes = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    for said, cause in zip(expected.values(), causes, strict=True):
        assert said in cause


def test_count_of_yaml_values(job, monkeypatch):
    monkeypatch.setattr(limits, "MAXIMUM_YAML_VALUES", 200)
    assert job.faults() == []
    assert "limit of 200 values" in job.fault(f"simulation.grid=[{'1Y,' * 200}]")


@pytest.mark.parametrize(
    ("key", "last", "beyond", "said"),
    [
        ("simulation.paths", limits.MAXIMUM_PATHS, limits.MAXIMUM_PATHS + 1, "limit of 10,000,000"),
        ("simulation.grid", ["1Y"] * limits.MAXIMUM_DATES, ["1Y"] * (limits.MAXIMUM_DATES + 1), "limit of 20,000"),
        ("portfolio.trades.S1.end", "100Y", "1201M", "limit of 100 years"),
        ("market.valuation_date", "2199-12-31", "2200-01-01", "1901 to 2199"),
    ],
    ids=["paths", "dates", "maturity", "year"],
)
def test_value_limits(job, key, last, beyond, said):
    assert job.faults(f"{key}={last}") == []
    assert said in job.fault(f"{key}={beyond}")
