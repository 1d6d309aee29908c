"""What the manual tells users to type works, and its figures are those of the code."""

import re
import shlex
from pathlib import Path

import cva_cli
from cva_cli.inputs.schemas import limits

DOCS = Path(__file__).parents[2] / "docs"


def block(page, language):
    return re.search(rf"```{language}\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)[1]


def test_the_walk_to_a_report_and_the_python_example(cva, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for line in block("commands.md", "sh").splitlines():
        cva(*shlex.split(line)[1:])
    exec(block("python.md", "python"))
    assert "Acme-ISDA" in capsys.readouterr().out


def test_the_same_walk_in_two_currencies(cva, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cva("init", "demo", "--currencies")
    run_file = tmp_path / "demo" / "run.yaml"
    run_file.write_text(run_file.read_text().replace("paths: 10000", "paths: 512").replace("grid: 3M", "grid: 1Y"))
    for line in block("commands.md", "sh").replace("volatility=1%", "fx.EURUSD.volatility=10%").splitlines()[1:]:
        if "sensitivities" not in line:  # slow, and the report's tests run it in several currencies
            assert "warning" not in cva(*shlex.split(line)[1:]).stderr
    before, after = cva_cli.read_output("out"), cva_cli.read_output("higher")
    assert set(before["trades"].currency) == {"EUR", "USD"}
    assert (after["cva"].cva > before["cva"].cva).all()


def test_the_guides_to_quoting_and_hedging(cva, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cva("init", "demo")
    for page in "quoting-a-trade", "hedging":
        for line in block(f"guides/{page}.md", "sh").splitlines()[1:]:
            cva(*shlex.split(line)[1:], "--set=simulation={paths: 64, grid: 1Y}", "--set=cva.formula=trapezoid")
    compared = cva_cli.read_output("compare")["whatif"].set_index("netting_set").incremental_cva
    assert compared["Acme-ISDA"] < 0 < compared["Borealis-ISDA"]
    assert {"swap", "cds"} <= set(cva_cli.read_output("risk")["hedges"].instrument)


def test_the_readmes_commands(cva, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in block("../README.md", "sh").splitlines():
        cva(*shlex.split(line)[1:])
    assert {"cva.csv", "report.html"} <= {path.name for path in (tmp_path / "out").iterdir()}


def test_what_make_run_runs(cva, tmp_path, monkeypatch):
    monkeypatch.chdir(DOCS.parent)
    arguments = re.search(r"\nrun:.*\n\t\S+/cva (.*) out\n", Path("Makefile").read_text())[1]
    cva(*arguments.split(), tmp_path)
    assert "Spain" in (tmp_path / "cva.csv").read_text()


def test_every_link_leads_somewhere():
    for page in DOCS.parent / "README.md", *DOCS.glob("*.md"):
        for name, anchor in re.findall(r"\]\(([^)#:]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / name if name else page
            assert target.exists(), (page.name, name)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings], (
                    page.name,
                    anchor,
                )


def test_every_column_is_defined(cva, example):
    more = ["--set=limits={Acme: 1e9}", "--set=output.paths=2", "--set=cva.without_netting=true", "--out=out"]
    for command in ["run"], ["sensitivities"], ["stress", "scenarios.yaml"], ["whatif", "new_trades.yaml"]:
        cva(command[0], "run.yaml", *command[1:], *more)
    defined = set(re.findall(r"`(\w+)`", (DOCS / "outputs.md").read_text()))
    for name, table in cva_cli.read_output("out").items():
        columns = () if name.endswith("_terms") else table  # those are keys of the input
        assert {name, *(column.removesuffix("_se").replace("pfe_99", "pfe_95") for column in columns)} <= defined


def test_every_limit_is_stated():
    section = (DOCS / "operations.md").read_text().partition("| what | limit |")[2].partition("\n## ")[0]
    units = {"": 1, " MiB": 2**20, " GiB": 2**30}
    stated = {int(number.replace(",", "")) * units[unit] for number, unit in re.findall(r"(\d[\d,]*)( .iB)?", section)}
    assert stated == {value for name, value in vars(limits).items() if name.isupper() and name != "MEBIBYTE"}
