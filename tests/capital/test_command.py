"""The guide's commands, run on the example."""

import re
import shlex
from pathlib import Path

import pyarrow.parquet as pq

import cva_cli
from cva_cli.cli.terminal_summaries import print_summaries
from cva_cli.jobs.outcome import Outcome

DOCS = Path(__file__).parents[2] / "docs"
GUIDE = (DOCS / "guides" / "capital.md").read_text()


def test_the_guide(cva, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    start, whole, *_ = "".join(re.findall(r"```sh\n(.*?)```", GUIDE, re.DOTALL)).splitlines()
    cva(*shlex.split(start)[1:])
    run_file = tmp_path / "demo" / "run.yaml"
    hedges = re.findall(r"```yaml\n(.*?)```", GUIDE, re.DOTALL)[1]
    run_file.write_text(run_file.read_text().replace("paths: 10000", "paths: 64") + hedges)
    cva(*shlex.split(whole)[1:], "--set=cva.formula=trapezoid")

    tables, defined = (
        cva_cli.read_output("out"),
        set(re.findall(r"`(\w+)`", (DOCS / "reference/outputs.md").read_text())),
    )
    assert len(tables) == 9
    for name, table in tables.items():
        assert {name, *(column.removesuffix("_se") for column in table)} <= defined
    print_summaries(Outcome({name: pq.read_table(f"out/{name}.parquet") for name in tables}, None))
    terminal, report = capsys.readouterr().out, (tmp_path / "out" / "report.html").read_text()
    for figure in *tables["sa_ccr"].ead, tables["cva_capital"].capital[0]:
        assert all(f"{figure:,.0f}" in text for text in (GUIDE, terminal, report))
    assert "Credit spread delta" in report
